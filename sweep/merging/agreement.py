"""Whether folders hold the same study. Their manifests decide, so this needs no study file and no plug-in."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property

from sim.errors import InputError
from sweep.store.manifest import Manifest
from sweep.store.verifying import Verified
from sweep.study.identity import Identities, identities_of, in_words

_REMEDY = "Nothing was changed. Leave one of the two out."


@dataclass(frozen=True)
class Source:
    """A folder to merge."""

    stored: Verified

    def __str__(self) -> str:
        return str(self.stored.folder)

    @property
    def manifest(self) -> Manifest:
        return self.stored.manifest

    @cached_property
    def cases(self) -> list[str]:
        """Those that have runs; all, if none has."""
        held = {case for contents in self.stored.parts.values() for case in contents.statuses}
        return [case for case in self.manifest.study.cases if case in held or not held]

    @cached_property
    def identities(self) -> Identities:
        manifest = self.manifest
        if manifest.identities.cases:
            return manifest.identities
        # Format 1 has one digest for all cases.
        return Identities.of(
            identities_of(manifest.study), dict.fromkeys(manifest.study.cases, manifest.digest)
        )

    def metrics_of(self, case: str) -> set[str]:
        return set(self.manifest.metrics) - set((self.manifest.absent_metrics or {}).get(case, ()))


def agree(sources: Sequence[Source], candidates: Sequence[Source]) -> tuple[Source, list[dict[str, str]]]:
    """The first candidate whose study has the cases of all sources, and its names for those of each."""
    refusals = []
    for lead in candidates:
        try:
            return lead, [_names_in(lead, source) for source in sources]
        except InputError as refusal:
            refusals.append(refusal)
    raise refusals[0]


def _names_in(lead: Source, source: Source) -> dict[str, str]:
    ours, theirs = lead.manifest, source.manifest
    for what, own, other in (
        ("the version of the numerics", ours.numerics_version, theirs.numerics_version),
        ("seed", ours.study.seed, theirs.study.seed),
    ):
        if own != other:
            raise InputError(f"{source}: {what} is {other} there and {own} in {lead}. {_REMEDY}")
    # Cases that differ in name alone have one digest.
    free: dict[str, list[str]] = {}
    for name, own_case in ours.identities.cases.items():
        free.setdefault(own_case.digest, []).extend([name] * (name not in source.cases))
    names = {case: _name_in(lead, source, case, free) for case in source.cases}
    if ours.study.questions.stop != theirs.study.questions.stop:
        raise InputError(
            f"{source}: its [stop] is not that of {lead}, and the intervals depend on it. "
            "Run the same study file into both folders, which keeps their runs, and merge again."
        )
    for case, name in names.items() if None not in (ours.absent_metrics, theirs.absent_metrics) else ():
        if odd := source.metrics_of(case) ^ lead.metrics_of(name):
            raise InputError(
                f"{source}: it differs from {lead} in having the column {min(odd)}, as another release wrote "
                "it. Run the study into both with one release, which keeps their runs, and merge again."
            )
    return names


def _name_in(lead: Source, source: Source, case: str, free: Mapping[str, list[str]]) -> str:
    digest, ours = source.identities.cases[case].digest, lead.identities.cases
    if case in ours and (ours[case].digest == digest or not _differences(lead, case, source, case)):
        return case
    if free.get(digest):
        return free[digest].pop(0)
    name = source.manifest.study.name
    if case in ours or name != lead.manifest.study.name:
        differences = _differences(lead, case if case in ours else next(iter(ours)), source, case)
        where = f" In case {case}:" * (len(source.manifest.study.cases) > 1)
        raise InputError(
            f"{source}: this folder holds another study, {name!r}, than {lead}.{where} "
            f"{in_words(differences)}. {_REMEDY}"
        )
    raise InputError(
        f"{source}: this folder has the case {case}, which the study in {lead} lacks. Nothing was changed. "
        f"Run a study with the cases of both into {lead}, with --case {lead.cases[0]} so that it need not "
        "compute the others, and merge again."
    )


def _differences(lead: Source, name: str, source: Source, case: str) -> list[str]:
    ours = lead.identities.values_of(name)
    theirs = source.identities.values_of(case)
    return [
        f"{path} is {theirs.get(path, 'not given')} there and {ours.get(path, 'not given')} in {lead}"
        for path in theirs | ours
        if theirs.get(path) != ours.get(path)
    ]
