"""Checks everything first, then copies parts one by one, so that the same command resumes after a kill."""

import logging
from collections.abc import Mapping, Sequence
from contextlib import ExitStack
from dataclasses import replace
from pathlib import Path

from sim.errors import InputError
from sweep.files import lock_folder, require_utf8
from sweep.merging.agreement import Source, agree
from sweep.merging.overlaps import SourcePart, compare_copies
from sweep.provenance import Code
from sweep.store.assets import store_assets
from sweep.store.inventory import Inventory
from sweep.store.manifest import CALIBRATION_NAME, FORMAT_VERSION, MANIFEST_NAME, CaseProgress, Manifest
from sweep.store.parts import Parts
from sweep.store.rewriting import is_current, rewritten
from sweep.store.verifying import verified

log = logging.getLogger("crowdsweep")

_OTHER_CODE = (
    "The merged folders were computed by different code with the same version of the numerics; "
    "manifest.json lists it. Their runs could be compared only where they overlap."
)


def merge_folders(folders: Sequence[Path], out: Path, command: str) -> None:
    """Give `out` each run of the folders once. The runs that it has stay, and count like theirs."""
    others = {folder.resolve(): folder for folder in folders if folder.resolve() != out.resolve()}
    for folder in others.values():
        require_utf8(folder.absolute())
    with ExitStack() as stack:
        # A refusal must not leave a new folder behind.
        if existed := out.exists():
            stack.enter_context(lock_folder(out))
        is_input = any(folder.resolve() == out.resolve() for folder in folders)
        own = [_own_runs(out)] if is_input or _holds_results(out) else []
        sources = [*own, *(Source(verified(folder)) for folder in others.values())]
        lead, names = agree(sources, own or sorted(sources, key=lambda one: -len(one.manifest.study.cases)))
        stored = []
        for source, cases in zip(sources, names, strict=True):
            source.stored.verify_people()
            stored += [
                SourcePart(path, contents, {case: cases[case] for case in contents.statuses})
                for path, contents in source.stored.parts.items()
            ]
        manifest = _merged_manifest(lead, sources, names, command)
        mended = compare_copies(stored, manifest.metrics)
        if not existed:
            stack.enter_context(lock_folder(out))
            if _holds_results(out):
                raise InputError(f"{out}: another crowdsweep has just written here. Merge again.")
        try:
            parts = _fill(out, manifest, stored, mended)
        except OSError as error:
            raise InputError(
                f"{error.filename}: cannot be used ({error.strerror}). Choose another --out."
            ) from None
        _count(manifest, parts)
        manifest.finished = True
        manifest.write(out / MANIFEST_NAME)
    runs = sum(parts.heights.values())
    repeats = sum(span.stop - span.start for part in stored for span in part.spans) - runs
    log.info("%s: %s runs%s.", out, f"{runs:,}", f"; {repeats:,} repeats were left out" * bool(repeats))


def _holds_results(out: Path) -> bool:
    if (out / CALIBRATION_NAME).exists():
        raise InputError(f"{out}: this folder holds a calibration. Choose another --out.")
    return (out / MANIFEST_NAME).exists() or any(out.glob("runs/*.parquet"))


def _own_runs(out: Path) -> Source:
    stored = verified(out)
    stored.inventory()
    return Source(stored)


def _merged_manifest(
    lead: Source, sources: Sequence[Source], names: Sequence[Mapping[str, str]], command: str
) -> Manifest:
    manifest, all_of = lead.manifest.model_copy(), [source.manifest for source in sources]
    manifest.format_version, manifest.command, manifest.finished = FORMAT_VERSION, command, False
    manifest.identities = lead.identities
    manifest.study = study = replace(manifest.study, runs=max(one.study.runs for one in all_of))
    # Under [stop] each case has its own count.
    wanted = dict.fromkeys(study.cases, 0 if study.questions.stop else study.runs)
    for source, cases in zip(sources, names, strict=True):
        for case, name in cases.items():
            wanted[name] = max(wanted[name], source.manifest.progress.get(case, CaseProgress()).wanted)
    manifest.progress = {case: CaseProgress(wanted=runs) for case, runs in wanted.items()}
    # A time that an earlier release left empty does not lie after the end of its run.
    timeless = {metric.name for one in all_of for metric in one.declarations if not metric.is_moment}
    manifest.declarations = [
        replace(metric, is_moment=False) if metric.name in timeless else metric
        for metric in manifest.declarations
    ]
    warnings = [warning for one in (lead.manifest, *all_of) for warning in one.warnings]
    unknown = Code(digest="unknown")
    codes = {code.digest: code for one in all_of for code in (*one.earlier_code, one.code or unknown)}
    del codes[(manifest.code or unknown).digest]
    if codes.keys() - {code.digest for code in manifest.earlier_code}:
        warnings.append(_OTHER_CODE)
    manifest.earlier_code, manifest.warnings = list(codes.values()), list(dict.fromkeys(warnings))
    if other := next((one for one in sources if one.manifest.study.questions != study.questions), None):
        log.warning("%s has other limits or questions than %s, whose own are kept.", other, lead)
    return manifest


def _fill(out: Path, manifest: Manifest, stored: Sequence[SourcePart], mended: set[tuple[str, int]]) -> Parts:
    store_assets(out, manifest.study)
    manifest.write(out / MANIFEST_NAME)

    def stands(case: str, run: int, status: str) -> bool:
        """A failure may be the machine's, so it gives way to a copy that worked."""
        return status != "failed" or (case, run) not in mended

    def is_new(case: str, run: int, status: str) -> bool:
        return stands(case, run, status) and not parts.has(case, run)

    parts = Parts(out, manifest)
    incoming = [one for one in stored if one.path not in parts.heights]
    if outdone := [one for one in stored if one.path in parts.heights and _has_any(one, mended)]:
        for one in outdone:
            kept = rewritten(one.read(), one.names, manifest, stands)
            if kept.contents.spans != one.contents.spans:
                parts.commit(kept)
                one.path.unlink()
        parts = Parts(out, manifest)
    digests = manifest.schemas.digests
    for one in incoming:
        if not any(parts.missing(case, range(start, stop)) for case, start, stop in one.spans):
            continue
        part = one.read()
        is_as_wanted = (
            is_current(part, one.names, manifest) and one.contents.digests.items() <= digests.items()
        )
        if not is_as_wanted or any(map(parts.holder_of, one.spans)) or _has_any(one, mended):
            part = rewritten(part, one.names, manifest, is_new)
        if part.contents.spans:
            parts.commit(part)
    return parts


def _has_any(part: SourcePart, mended: set[tuple[str, int]]) -> bool:
    has_failures = any("failed" in statuses for statuses in part.contents.statuses.values())
    return has_failures and any(
        (case, run) in mended for case, start, stop in part.spans for run in range(start, stop)
    )


def _count(manifest: Manifest, inventory: Inventory) -> None:
    study = manifest.study
    for case, progress in manifest.progress.items():
        pieces, statuses = inventory.pieces[case], inventory.statuses[case]
        progress.runs, progress.statuses = statuses.total(), dict(statuses)
        if pieces and pieces[-1].stop > progress.wanted:
            # The manifest of a killed run lags behind its parts.
            looks = study.questions.stop.looks(study.runs) if study.questions.stop else []
            ends = (look for look in map(study.whole_blocks, looks) if look >= pieces[-1].stop)
            progress.wanted = next(ends, study.whole_blocks(pieces[-1].stop))
