from importlib import import_module

import numpy as np

from sim.compiled import cache
from sim.compiled.parallel import compiling_on
from sim.continuous.model import _compile_routing
from tests.sweep.studies import wait_until

KERNELS = """
from typing import NamedTuple
from sim.compiled.kernel import inline_kernel, kernel
from sim.compiled.references import by_reference

@by_reference
class State(NamedTuple):
    values: object

@kernel
def first(state: State):
    return state.values[0]

@kernel
def deep(state: State):
    return 2 * state.values[1]

@inline_kernel
def between(state: State):
    return deep(state)

@kernel
def later(state: State):
    return between(state) + 1
"""


def test_a_helper_compiles_the_kernels_that_come_later(tmp_path, monkeypatch):
    (tmp_path / "three_kernels.py").write_text(KERNELS)
    monkeypatch.syspath_prepend(tmp_path)
    monkeypatch.setenv("PYTHONPATH", str(tmp_path))
    monkeypatch.setattr(cache, "cache_folder", lambda: tmp_path)
    module, announced = import_module("three_kernels"), []
    state = module.State(np.array([3.0, 4.0]))
    with compiling_on(2, announced.append):
        assert not announced
        assert module.first(state) == 3
        wait_until(lambda: list(tmp_path.rglob("later-*.nbc")), seconds=60)
        assert (module.later(state), module.deep(state)) == (9, 8)
    assert announced == [2]
    assert not module.later.stats.cache_misses and not module.deep.stats.cache_misses


def test_the_room_in_which_a_helper_compiles_routing_can_be_run():
    _compile_routing()
