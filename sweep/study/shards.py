"""`--shard`: the range of a study's runs that one of several machines computes."""

import re

from sim.errors import InputError
from sweep.study.study import Study

_SHARD = re.compile(r"\s*([0-9]{1,15})\s*([/-])\s*([0-9]{1,15})\s*")


def shard_runs(study: Study, shard: str) -> range:
    """The runs of `K/N`, the Kth of N equal ranges, or of `FIRST-LAST`.

    They are whole blocks of the design, so that a shard on its own is a fair sample too.
    """
    try:
        if not (written := _SHARD.fullmatch(shard)):
            raise InputError(
                "write K/N for the Kth of N equal ranges, as in 2/4, or FIRST-LAST, as in 250-499."
            )
        if study.questions.stop:
            raise InputError(
                "under [stop] each range of runs depends on the ones before it. "
                "Give each machine its own cases with --case, or remove [stop]."
            )
        return (_equal_range if written[2] == "/" else _given_range)(study, int(written[1]), int(written[3]))
    except InputError as error:
        raise error.within(f"--shard {shard}") from None


def _equal_range(study: Study, number: int, count: int) -> range:
    size, blocks = study.block_runs, study.runs // study.block_runs
    if not 1 <= number <= count:
        raise InputError("shards are numbered from 1 up to their count. Write, say, 1/4 to 4/4.")
    if count > blocks:
        raise InputError(
            f"the study has only {blocks:,} {'runs' if size == 1 else f'blocks of {size} runs'}. "
            f"Use fewer shards, or --runs {count * size} or more."
        )
    return range((number - 1) * blocks // count * size, number * blocks // count * size)


def _given_range(study: Study, first: int, last: int) -> range:
    size = study.block_runs
    if first > last:
        raise InputError(f"the first run comes after the last. Write {last}-{first}.")
    if last >= study.runs:
        raise InputError(
            f"the study's runs are 0-{study.runs - 1}. Choose among those, or raise --runs everywhere."
        )
    if first % size or (last + 1) % size:
        raise InputError(
            f"the design's runs come in blocks of {size}, which must stay whole. "
            f"Write {first - first % size}-{study.whole_blocks(last + 1) - 1}."
        )
    return range(first, last + 1)
