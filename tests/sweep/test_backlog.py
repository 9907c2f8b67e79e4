from types import SimpleNamespace

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from sweep.execution import backlog as module
from sweep.execution.backlog import Backlog
from sweep.execution.chunk import ChunkResult, Cost, Span, count_of, split
from sweep.execution.pool.growth import Growth


def computed(chunk, cost):
    """What an actor would report if each run of a case took `cost[case]` seconds."""
    spent, count = 0.0, 0
    for case, start, stop in chunk.spans:
        if spent <= chunk.seconds:
            fitting = min(stop - start, int((chunk.seconds - spent) / cost[case]) + 1)
            count, spent = count + fitting, spent + fitting * cost[case]
    done, rest = split(chunk.spans, count)
    runs = {case: count_of(span for span in done if span.case == case) for case, *_ in done}
    costs = {case: Cost(count, count * cost[case], cost[case]) for case, count in runs.items()}
    return ChunkResult(done, None, rest, costs, None), spent


def backlog_for(cases):
    return Backlog([Cost() for _ in range(cases)], Cost())


@settings(max_examples=30)
@given(
    st.lists(st.tuples(st.integers(1, 300), st.floats(1e-4, 5)), min_size=1, max_size=5),
    st.integers(1, 50),
    st.randoms(use_true_random=True),
)
def test_every_run_is_handed_out_until_it_is_done_once(cases, workers, random):
    backlog, done = backlog_for(len(cases)), []
    backlog.add(Span(case, 0, runs) for case, (runs, _) in enumerate(cases))
    losses = 5
    while task := backlog.take(workers):
        if losses and not task.job.losses and random.random() < 0.2:
            losses -= 1
            assert backlog.retry(task.job, "died")
            continue
        result, _ = computed(task.job, {case: cost for case, (_, cost) in enumerate(cases)})
        backlog.learn(result)
        done += [(case, run) for case, start, stop in result.done for run in range(start, stop)]
    assert sorted(done) == [(case, run) for case, (runs, _) in enumerate(cases) for run in range(runs)]
    assert backlog.demand() == 0


def test_chunks_grow_from_a_second_to_thirty_and_shrink_at_the_end(monkeypatch):
    clock = SimpleNamespace(now=1.0, monotonic=lambda: clock.now)
    monkeypatch.setattr(module, "time", clock)
    backlog, lengths = backlog_for(1), []
    backlog.add([Span(0, 0, 1_000_000)])
    while task := backlog.take(8):
        result, seconds = computed(task.job, [0.02])
        clock.now += seconds / 8
        backlog.learn(result)
        lengths.append(seconds)
    assert lengths[1] == pytest.approx(1)
    assert max(lengths) == pytest.approx(30)
    assert lengths[-1] < 0.3
    assert len(lengths) < 1000


def test_long_runs_go_out_one_by_one_and_ask_for_more_cores_before_any_is_back(monkeypatch):
    clock = SimpleNamespace(now=1.0, monotonic=lambda: clock.now)
    monkeypatch.setattr(module, "time", clock)
    backlog, growth = backlog_for(1), Growth()
    backlog.add([Span(0, 0, 240)])
    assert [count_of(backlog.take(8).job.spans) for _ in range(8)] == [1] * 8
    assert growth.room(clock.now, 8, backlog.seconds()) == 8
    clock.now += 5
    assert growth.room(clock.now, 8, backlog.seconds()) == 16
    assert backlog.demand() == 232


@pytest.mark.parametrize(("batch_seconds", "batches", "most"), [(10, 1, 8), (10, 6, 16), (0.3, 600, 8)])
def test_many_short_batches_ask_for_more_cores_unless_those_would_idle(batch_seconds, batches, most):
    growth = Growth()
    times = [step / 2 for step in range(round(2 * batch_seconds * batches))]
    rooms = [growth.room(now, 8, 8 * (batch_seconds - now % batch_seconds)) for now in times]
    assert max(rooms) == most
    assert growth.is_asking(times[-1] + 10) == (most > 8)
    assert not growth.is_asking(times[-1] + 100)
