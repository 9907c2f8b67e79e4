"""The writer of a results folder's Parquet parts."""

import logging
import zlib
from collections.abc import Collection, Mapping
from pathlib import Path

from sweep.files import UNFINISHED_SUFFIX, write_atomically
from sweep.store.encoding import Contents, Part, arrow_schema, encode_part, read_schema
from sweep.store.inventory import Inventory
from sweep.store.manifest import Manifest
from sweep.store.rewriting import is_current, rewritten
from sweep.store.verifying import PART_NAME, refuse_foreign, sound_contents, sound_part

log = logging.getLogger("crowdsweep")

# Resuming reads this much of `people` in full, newest first. Of the rest it checks length and ending.
_PEOPLE_BYTES_READ = 1_000_000_000

Retried = Mapping[Path, Collection[tuple[str, int]]]


class Parts(Inventory):
    """The committed runs of one study. Only the holder of the folder's lock may make one."""

    def __init__(self, folder: Path, manifest: Manifest, retried: Retried | None = None) -> None:
        """Take stock. Damaged parts are set aside and `retried` runs removed: both count as missing."""
        super().__init__()
        self._folder, self._manifest = folder, manifest
        self._schema = arrow_schema(manifest.columns)
        self._unread = _PEOPLE_BYTES_READ
        for table in ("runs", "people") if manifest.people_columns else ("runs",):
            (folder / table).mkdir(exist_ok=True)
        paths = sorted(folder.glob("runs/*.parquet"), reverse=True)
        names = (PART_NAME.fullmatch(path.name) for path in paths)
        self._serial = max((int(name[1]) + 1 for name in names if name), default=0)
        for path in paths:
            self._take_in(path, (retried or {}).get(path, ()))
        self._remove_leftovers()
        if not any(folder.glob("runs/*.parquet")):
            # So that a reader finds the columns, not an error, before the first runs arrive.
            self.commit(encode_part(manifest.schemas, []))

    def commit(self, part: Part) -> None:
        """Store a part. Its `runs` file comes last and marks it finished."""
        name = f"{self._serial:06d}-{zlib.crc32(part.runs):08x}.parquet"
        self._serial += 1
        if part.people:
            write_atomically(self._folder / "people" / name, part.people)
        write_atomically(self._folder / "runs" / name, part.runs)
        self.add(self._folder / "runs" / name, part.contents)

    def _take_in(self, path: Path, retried: Collection[tuple[str, int]]) -> None:
        content = path.read_bytes()
        if not PART_NAME.fullmatch(path.name):
            return self._set_aside(path, "is not one of this study's parts")
        if (contents := sound_contents(path, content)) is None:
            return self._set_aside(path, "is damaged, so its runs will be computed again")
        cases = {one.case: case for one in contents.cases if (case := self._manifest.case_of(one))}
        if len(cases) < len(contents.cases):
            refuse_foreign([path])
        has_no_people = "has a damaged or missing part in people/, so its runs will be computed again"
        if not self._has_people(path.name, contents):
            return self._set_aside(path, has_no_people)
        if any(self.holder_of(span._replace(case=cases[span.case])) for span in contents.spans):
            return self._set_aside(path, "repeats runs of another part")
        if not (retried or self._manifest.is_being_rewritten) and all(
            old == new for old, new in cases.items()
        ):
            if read_schema(content).equals(self._schema):
                return self.add(path, contents)
            return self._set_aside(
                path, "has the columns of another study, so its runs will be computed again"
            )
        if (part := sound_part(path)) is None:
            return self._set_aside(path, has_no_people)
        if not retried and is_current(part, cases, self._manifest):
            return self.add(path, contents)
        # The new part comes first, so a kill in between leaves a repeat and no gap.
        part = rewritten(part, cases, self._manifest, lambda case, run, _: (case, run) not in retried)
        if part.contents.spans:
            self.commit(part)
        return path.unlink()

    def _has_people(self, name: str, contents: Contents) -> bool:
        path = self._folder / "people" / name
        if not contents.people_bytes:
            return True
        if not path.is_file() or path.stat().st_size != contents.people_bytes:
            return False
        self._unread -= contents.people_bytes
        if self._unread >= 0:
            return zlib.crc32(path.read_bytes()) == contents.people_checksum
        with path.open("rb") as file:
            file.seek(contents.people_bytes - 4)
            return file.read() == b"PAR1"

    def _set_aside(self, path: Path, reason: str) -> None:
        aside = self._folder / "damaged"
        aside.mkdir(exist_ok=True)
        for table in ("runs", "people"):
            if (file := self._folder / table / path.name).exists():
                file.replace(aside / f"{table}-{path.name}")
        log.warning("%s %s. It is now in %s.", path, reason, aside)

    def _remove_leftovers(self) -> None:
        """What a killed driver left half done."""
        for path in (*self._folder.glob("runs/*"), *self._folder.glob("people/*")):
            ours = PART_NAME.fullmatch(path.name.removesuffix(UNFINISHED_SUFFIX))
            if ours and (
                path.suffix == UNFINISHED_SUFFIX or not (self._folder / "runs" / path.name).exists()
            ):
                path.unlink()
