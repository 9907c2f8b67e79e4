"""Which of a folder's runs are those of a study, whatever its questions and its other cases.

A folder takes a study if every case that it has runs of is among the study's, under any name.
"""

from collections import Counter
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, replace
from functools import cached_property
from pathlib import Path

from sim.errors import InputError
from sweep.store.encoding import Contents, StoredName
from sweep.store.manifest import CALIBRATION_NAME, MANIFEST_NAME, Manifest, read_manifest
from sweep.store.verifying import footers, refuse_foreign
from sweep.study.identity import Identities, identities_of, in_words


@dataclass(frozen=True)
class Match:
    """A folder beside the study of the manifest `wanted`."""

    folder: Path
    wanted: Manifest
    earlier: Manifest | None
    parts: Mapping[Path, Contents]

    @classmethod
    def of(cls, folder: Path, wanted: Manifest) -> "Match":
        """Raises `InputError` if the folder cannot be read, or holds something that no study can extend."""
        try:
            if (folder / CALIBRATION_NAME).exists():
                raise InputError(f"{folder}: this folder holds a calibration. {_REMEDY}")
            earlier = read_manifest(folder) if (folder / MANIFEST_NAME).exists() else None
            own = earlier or wanted
            parts = footers(folder, lambda contents: all(map(own.case_of, contents.cases)))
            is_foreign = not (earlier or parts) and any(folder.glob("runs/*.parquet"))
        except OSError as error:
            raise InputError(f"{folder}: cannot be read ({error.strerror}). Choose another --out.") from None
        if is_foreign:
            raise InputError(f"{folder}: this folder holds the runs of another study. {_REMEDY}")
        try:
            if earlier:
                earlier.require_reproducible()
        except InputError as error:
            raise error.within(folder) from None
        return cls(folder, wanted, earlier, parts)

    @cached_property
    def held(self) -> Counter[StoredName]:
        """How many runs the parts hold under each name."""
        held: Counter[StoredName] = Counter()
        for contents in self.parts.values():
            held.update({name: sum(contents.statuses[name.case].values()) for name in contents.cases})
        return held

    @cached_property
    def cases(self) -> dict[StoredName, str]:
        """The study's case for each of those names that has one."""
        if self.earlier is None:
            return self._by_digest_alone()
        stored = {name: case for name in self.held if (case := self.earlier.case_of(name))}
        digests = {case: self._identities.cases[case].digest for case in stored.values()}
        same = {case: case for case in digests if self._is_the_same(case, digests[case])}
        found = same | self._renamed({case: digests[case] for case in digests if case not in same}, same)
        return {name: found[case] for name, case in stored.items() if case in found}

    @property
    def stored_runs(self) -> Counter[str]:
        """By the study's case."""
        runs: Counter[str] = Counter()
        for name, case in self.cases.items():
            runs[case] += self.held[name]
        return runs

    def lacks_any(self, cases: Iterable[str], runs: range) -> bool:
        """Whether any of these runs of the study's cases is not stored."""
        stored: Counter[str | None] = Counter()
        for contents in self.parts.values():
            names = {name.case: self.cases.get(name) for name in contents.cases}
            for case, start, stop in contents.spans:
                stored[names[case]] += len(range(max(start, runs.start), min(stop, runs.stop)))
        return any(stored[case] < len(runs) for case in cases)

    @property
    def takes_the_study(self) -> bool:
        return len(self.cases) == len(self.held)

    @property
    def is_meant_for_the_study(self) -> bool:
        """Whether it would take the study, but for parts that are strangers to its own manifest too."""
        earlier = self.earlier
        return all(name in self.cases or (earlier and not earlier.case_of(name)) for name in self.held)

    def require_own(self) -> None:
        """Raise `InputError`, with the values that differ, unless the folder takes the study."""
        if self.takes_the_study:
            return
        name = next(name for name in self.held if name not in self.cases)
        if self.earlier is None:
            raise InputError(f"{self.folder}: this folder holds the runs of another study. {_REMEDY}")
        case_of = self.earlier.case_of
        refuse_foreign(path for path, contents in self.parts.items() if not all(map(case_of, contents.cases)))
        case = case_of(name)
        assert case is not None
        study = self.wanted.study
        if study.name != self.earlier.study.name:
            cause = f"another study, {self.earlier.study.name!r}"
        elif case in study.cases:
            cause = "another study of this name"
        else:
            cause = f"the case {case}, which the study lacks"
        nearest = case if case in study.cases else None
        if nearest is None and not self.cases:
            nearest = study.case_names[0]
        if nearest and (differences := self._differences(case, nearest)):
            cause += f"{f'. In case {case}' * (len(self.earlier.study.cases) > 1)}: {in_words(differences)}"
        raise InputError(f"{self.folder}: this folder holds {cause}. {_REMEDY}")

    def merged(self) -> Manifest:
        """The study's manifest, with all that it takes over from the folder's."""
        manifest, earlier = self.wanted.model_copy(), self.earlier
        cases = dict(manifest.identities.cases)
        for name, case in self.cases.items():
            # Its values are the same, but may have another digest once a release has added a key.
            if (
                earlier
                and name.case == case
                and (own := earlier.identities.cases.get(case))
                and own.digest == name.digest
            ):
                cases[case] = cases[case].model_copy(update={"digest": own.digest})
        manifest.identities = manifest.identities.model_copy(update={"cases": cases})
        manifest.former_names = {
            str(name): case for name, case in self.cases.items() if manifest.case_of(name) != case
        }
        manifest.is_being_rewritten = bool(self.parts) and (
            earlier is None
            or earlier.is_being_rewritten
            or any(name.case != case for name, case in self.cases.items())
            or _layout(earlier) != _layout(manifest)
        )
        if earlier and self.held:
            declared = {metric.name: metric for metric in earlier.declarations}
            # Stored runs mean what they meant when they were stored. One that lacks a time for being older
            # than its column does not have it after its end.
            added = self._added_metrics(earlier)
            manifest.declarations = [
                replace(
                    one,
                    is_moment=one.is_moment
                    and declared.get(one.name, one).is_moment
                    and one.name not in added,
                )
                for one in manifest.declarations
            ]
            kept = {earlier.case_of(name): case for name, case in self.cases.items()}
            manifest.progress = {kept[case]: each for case, each in earlier.progress.items() if case in kept}
            for key in ("versions", "platform", "code", "earlier_code", "warnings"):
                setattr(manifest, key, getattr(earlier, key))
            if added:
                manifest.warnings = [*manifest.warnings, _lacking_note(added, self.held.total())]
        return manifest

    def _added_metrics(self, earlier: Manifest) -> list[str]:
        """Those that a later release fills for a case whose stored runs lack them."""
        absent = self.wanted.absent_metrics or {}
        return [
            name
            for name in self.wanted.metrics
            if name not in earlier.metrics
            and any(name not in absent.get(case, ()) for case in self.stored_runs)
        ]

    @cached_property
    def _identities(self) -> Identities:
        assert self.earlier is not None
        stored = self.earlier.identities
        return stored if stored.cases else Identities.of(identities_of(self.earlier.study))

    def _is_the_same(self, case: str, digest: str) -> bool:
        own = self.wanted.identities.cases.get(case)
        return own is not None and (own.digest == digest or not self._differences(case, case))

    def _differences(self, stored: str, case: str) -> list[str]:
        return identities_of(self.wanted.study, [case])[case].differences(self._identities.values_of(stored))

    def _renamed(self, digests: Mapping[str, str], taken: Iterable[str]) -> dict[str, str]:
        """For stored cases, by their digests, the study's cases that are the same under other names."""
        free: dict[str, list[str]] = {}
        taken = set(taken)
        for case, own in self.wanted.identities.cases.items():
            free.setdefault(own.digest, []).extend([case] * (case not in taken))
        return {case: free[digest].pop(0) for case, digest in digests.items() if free.get(digest)}

    def _by_digest_alone(self) -> dict[StoredName, str]:
        """Without a manifest."""
        return {name: name.case for name in self.held if self.wanted.case_of(name)}


_REMEDY = "Nothing was changed. Choose another --out, or leave --out away to get a folder of its own."


def _lacking_note(metrics: list[str], runs: int) -> str:
    names = ", ".join(metrics[:4]) + f" and {len(metrics) - 4:,} more" * (len(metrics) > 4)
    return (
        f"{runs:,} runs were stored by a release that did not have {names}, so they have no value there. "
        "To get these for all runs, run the study with another --out."
    )


def _layout(manifest: Manifest) -> list[list[tuple[str, str]]]:
    return [list(columns.items()) for columns in (manifest.columns, manifest.people_columns)]
