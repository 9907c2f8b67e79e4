"""Whether the files of a results folder are whole, and its own. Nothing here changes one."""

import re
import zlib
from collections.abc import Callable, Iterable, Mapping, Sequence
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path
from typing import NoReturn, TypeVar

from sim.errors import CrowdsweepError, InputError
from sim.run import NUMERICS_VERSION
from sweep.store.encoding import Contents, Part, arrow_schema, read_contents, read_schema
from sweep.store.inventory import Inventory
from sweep.store.manifest import Manifest, read_manifest

Found = TypeVar("Found")

PART_NAME = re.compile(r"(\d+)-([0-9a-f]{8})\.parquet")
"""A serial number and the CRC-32 of the `runs` file."""
_READERS = 4


@dataclass(frozen=True)
class Verified:
    """A folder at one moment. Its `runs` files are whole, and have the cases and columns of its manifest."""

    folder: Path
    manifest: Manifest
    parts: Mapping[Path, Contents]
    """Those that hold a run."""
    stray_files: Sequence[str]
    """What is in `runs/` but is no part, such as a copy made by a synchronised drive."""

    def inventory(self) -> Inventory:
        """Raises `InputError` if a run is stored twice."""
        inventory, repeats = Inventory(), {}
        for path, contents in self.parts.items():
            if holder := next(filter(None, map(inventory.holder_of, contents.spans)), None):
                repeats[path] = holder
            else:
                inventory.add(path, contents)
        if repeats:
            _refuse(
                list(repeats),
                f"some of its runs are stored twice, also in {next(iter(repeats.values())).name}",
                "`crowdsweep merge` this folder into a new one, which has each run once.",
            )
        return inventory

    def verify_people(self) -> None:
        """Raise `InputError` unless every `people` file is there and whole."""

        def is_whole(path: Path) -> bool:
            with suppress(FileNotFoundError):
                return zlib.crc32(people_file(path).read_bytes()) == self.parts[path].people_checksum
            return False

        paths = [path for path, contents in self.parts.items() if contents.people_bytes]
        if damaged := [path for path, whole in _each(is_whole, paths).items() if not whole]:
            _refuse(
                [people_file(path) for path in damaged],
                "this part is damaged or missing",
                _mending(self.manifest, "its namesake in runs/"),
            )


def verified(folder: Path) -> Verified:
    """Raises `InputError` with the name of every part that is damaged or not the folder's own."""
    try:
        return _verified(folder)
    except InputError:
        # A writer may have added a case between the reading of the manifest and that of the parts.
        return _verified(folder)


def _verified(folder: Path) -> Verified:
    manifest = read_manifest(folder)
    if manifest.is_being_rewritten:
        raise CrowdsweepError(
            f"{folder}: its parts are being given the columns of an edited study. Try again in "
            f"a moment; if that was interrupted, repeat the command: {manifest.command}"
        )
    files, schema = sorted(folder.glob("runs/*.parquet")), arrow_schema(manifest.columns)

    def read(path: Path) -> tuple[Contents | None, bool] | None:
        with suppress(FileNotFoundError):  # A writer has just replaced it.
            content = path.read_bytes()
            contents = sound_contents(path, content)
            return contents, contents is not None and read_schema(content).equals(schema)
        return None

    found = _each(read, [file for file in files if PART_NAME.fullmatch(file.name)])
    if damaged := [path for path, one in found.items() if one and one[0] is None]:
        _refuse(damaged, "this part is damaged", _mending(manifest, "it"))
    held = {path: (one[0], one[1]) for path, one in found.items() if one and one[0] and one[0].spans}
    refuse_foreign(
        path
        for path, (contents, has_columns) in held.items()
        if not has_columns or any(manifest.case_of(name) != name.case for name in contents.cases)
    )
    stray = [file.name for file in files if file not in found]
    return Verified(folder, manifest, {path: contents for path, (contents, _) in held.items()}, stray)


def refuse_foreign(paths: Iterable[Path]) -> None:
    """Raise `InputError` if there are any."""
    if foreign := list(paths):
        remedy = "Move it out of the folder." if len(foreign) == 1 else "Move them all out of the folder."
        _refuse(foreign, "this part belongs to another study, or to another version of this one", remedy)


def sound_contents(path: Path, content: bytes) -> Contents | None:
    """The footer of a `runs` file, unless the file fails the checksum in its name."""
    name = PART_NAME.fullmatch(path.name)
    return read_contents(content) if name and zlib.crc32(content) == int(name[2], 16) else None


def sound_part(path: Path) -> Part | None:
    """Both files of a part, unless one is missing or fails its checksum."""
    try:
        runs = path.read_bytes()
        if (contents := sound_contents(path, runs)) is None:
            return None
        people = people_file(path).read_bytes() if contents.people_bytes else b""
    except OSError:
        return None
    return Part(contents, runs, people) if zlib.crc32(people) == contents.people_checksum else None


def footers(folder: Path, is_expected: Callable[[Contents], bool]) -> dict[Path, Contents]:
    """What each part says that it holds. One that says something unexpected must be whole to be believed."""
    found = {}
    for path in sorted(folder.glob("runs/*.parquet")):
        # Another command may be rewriting the folder.
        with suppress(FileNotFoundError), path.open("rb") as file:
            contents = read_contents(file) if PART_NAME.fullmatch(path.name) else None
            if contents and (is_expected(contents) or sound_contents(path, path.read_bytes())):
                found[path] = contents
    return found


def people_file(runs_file: Path) -> Path:
    return runs_file.parent.with_name("people") / runs_file.name


def _each(read: Callable[[Path], Found], paths: Sequence[Path]) -> dict[Path, Found]:
    threads = ThreadPoolExecutor(_READERS)
    try:
        return dict(zip(paths, threads.map(read, paths), strict=True))
    except OSError as error:
        raise InputError(f"{error.filename}: cannot be read ({error.strerror}). Restore it.") from None
    finally:
        threads.shutdown(cancel_futures=True)


def _mending(manifest: Manifest, what: str) -> str:
    if manifest.numerics_version != NUMERICS_VERSION:
        return f"Restore it from a copy; or delete {what}, and the other runs can be read."
    return f"Restore it from a copy; or delete {what} and run the study again, which recomputes its runs."


def _refuse(paths: Sequence[Path], cause: str, remedy: str) -> NoReturn:
    # All of them, or the remedy would take as many attempts as there are files.
    others = ", ".join(path.name for path in paths[1:])
    raise InputError(f"{paths[0]}: {cause}. {f'So it is with {others}. ' * bool(others)}{remedy}")
