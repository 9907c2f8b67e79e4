from collections import Counter

import numpy as np
import pytest
from scipy import stats

from tests.sweep.studies import load

WIDTH, LIMIT = "exits.east.width", "time_limit"
VARY = f"""
[vary]
"{WIDTH}" = {{ dist = "uniform", low = 1, high = 2 }}
"{LIMIT}" = {{ dist = "uniform", low = 1, high = 2 }}
"""


def shares(study, runs):
    return np.array([[study.inputs("base", run)[path] - 1 for path in (WIDTH, LIMIT)] for run in range(runs)])


@pytest.mark.parametrize("kind", ["monte-carlo", "latin-hypercube", "sobol", "saltelli"])
def test_blocks_are_uniform_independent_and_unchanged_by_extending(tmp_path, kind):
    more = f'{VARY}\n[design]\nkind = "{kind}"\nblock = 8'
    short, long = (load(tmp_path, more=more, runs=runs) for runs in (40, 4000))
    points = shares(long, 400 * long.block_runs)
    assert (shares(short, 40) == points[:40]).all()
    assert not (shares(short.with_seed(2), 40) == points[:40]).any()
    firsts = points[:: long.block_runs]
    assert all(stats.kstest(column, "uniform").pvalue > 0.001 for column in firsts.T)
    assert abs(np.corrcoef(firsts.T)[0, 1]) < 0.15
    assert abs(np.corrcoef(firsts[1:, 0], firsts[:-1, 0])[0, 1]) < 0.15
    assert long.scenario("base", 77).time_limit == long.inputs("base", 77)[LIMIT]


@pytest.mark.parametrize("kind", ["latin-hypercube", "sobol"])
def test_each_block_has_a_point_in_each_stratum(tmp_path, kind):
    study = load(tmp_path, more=f'{VARY}\n[design]\nkind = "{kind}"\nblock = 16', runs=50)
    assert study.runs == 64
    for block in shares(study, 64).reshape(4, 16, 2):
        assert (np.arange(16) == np.sort((block * 16).astype(int), axis=0).T).all()
        if kind == "sobol":
            assert len({tuple(cell) for cell in (block * 4).astype(int)}) == 16


def test_a_saltelli_row_mixes_its_two_points(tmp_path):
    study = load(tmp_path, more=f'{VARY}\n[design]\nkind = "saltelli"')
    rows = [study.inputs("base", run) for run in range(5, 10)]
    assert [row["design.role"] for row in rows] == ["A", "B", "replicate", f"AB:{WIDTH}", f"AB:{LIMIT}"]
    assert [row["design.point"] for row in rows] == [5, 6, 5, 8, 9]
    assert {row["design.block"] for row in rows} == {1}
    a, b, again, first, second = shares(study, 10)[5:].tolist()
    assert (again, first, second) == (a, [b[0], a[1]], [a[0], b[1]])
    assert a != b


def test_replicates_share_their_draws(tmp_path):
    study = load(tmp_path, more=f"{VARY}\n[design]\nreplicates = 3")
    points = shares(study, 900)
    assert (points == np.repeat(points[::3], 3, axis=0)).all()
    assert len(np.unique(points, axis=0)) == 300


def test_a_whole_number_takes_both_ends_as_often_as_the_middle(tmp_path):
    study = load(tmp_path, more='[vary]\n"groups.crowd.count" = { dist = "uniform", low = 3, high = 5 }')
    counts = Counter(study.inputs("base", run)["groups.crowd.count"] for run in range(3000))
    assert sorted(counts) == [3, 4, 5]
    assert stats.chisquare(list(counts.values())).pvalue > 0.001
