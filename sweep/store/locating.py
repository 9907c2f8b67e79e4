"""Finds a study's default folder, and runs of its cases in the default folders of its earlier versions."""

import logging
from collections.abc import Iterable, Iterator
from contextlib import suppress
from functools import partial
from pathlib import Path

from sim.errors import InputError
from sweep.files import default_folder, default_folders
from sweep.provenance import code_digest
from sweep.store.encoding import Stretch
from sweep.store.manifest import Manifest
from sweep.store.matching import Match
from sweep.store.parts import Parts
from sweep.store.rewriting import rewritten
from sweep.store.verifying import sound_part
from sweep.study.identity import digest_of

SIZING_PREFIX = "size-"


def results_folder(wanted: Manifest) -> Path:
    """The default folder that has most of the study's runs and none of another, or else a new one."""
    name, digest = wanted.study.name, wanted.digest
    matches = {match.folder: match for match in _matches(default_folders(name), wanted)}
    if taking := [match for match in matches.values() if match.is_meant_for_the_study and match.cases]:
        own = default_folder(name, digest)
        return max(taking, key=lambda match: (match.held.total(), match.folder == own)).folder
    # The folder of this hash may have grown by a case that the study has lost again.
    while (folder := default_folder(name, digest)) in matches and not matches[folder].takes_the_study:
        digest = digest_of(digest)
    return folder


def shard_folder(wanted: Manifest, runs: range) -> Path:
    """Each shard has its own default folder, so that all can be written or copied to one place."""
    whole = default_folder(wanted.study.name, wanted.digest)
    return whole.with_name(f"{whole.name}-runs-{runs.start}-{runs.stop - 1}")


def related_folders(name: str) -> list[Path]:
    """The default folders of `run` and of `size` for a study of this name."""
    return [*default_folders(name), *default_folders(SIZING_PREFIX + name)]


def copy_runs(
    sources: Iterable[Path], parts: Parts, manifest: Manifest, cases: Iterable[str], runs: range
) -> None:
    """Commit whatever the cases lack and one of the other folders has, if this very code computed it."""
    wanted = {case for case in cases if parts.missing(case, runs)}
    for match in _matches(sources, manifest) if wanted else ():
        earlier, copied = match.earlier, 0
        if not (earlier and earlier.code and earlier.code.digest == code_digest()) or earlier.earlier_code:
            continue
        for path, contents in match.parts.items():
            names = {
                name.case: match.cases[name] for name in contents.cases if match.cases.get(name) in wanted
            }
            gaps = {case: parts.missing(case, runs) for case in names.values()}
            if not any(gaps.values()) or (part := sound_part(path)) is None:
                continue
            part = rewritten(part, names, manifest, partial(_is_in_a_gap, gaps))
            if part.contents.spans:
                parts.commit(part)
                copied += sum(span.stop - span.start for span in part.contents.spans)
        if copied:
            logging.getLogger("crowdsweep").info("%s runs were copied from %s.", f"{copied:,}", match.folder)


def _is_in_a_gap(gaps: dict[str, list[Stretch]], case: str, run: int, status: str) -> bool:
    return status != "failed" and any(gap.start <= run < gap.stop for gap in gaps[case])


def _matches(folders: Iterable[Path], wanted: Manifest) -> Iterator[Match]:
    for folder in folders:
        # One that cannot be read is no reason to refuse a study that need not use it.
        with suppress(InputError):
            match = Match.of(folder, wanted)
            _ = match.cases
            yield match
