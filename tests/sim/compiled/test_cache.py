import importlib.util
import shutil
import sys

import numba
import pytest

from sim.compiled import cache, internals
from sim.errors import CrowdsweepError

SOURCE = """
from sim.compiled.kernel import inline_kernel, kernel

@inline_kernel
def half(x):
    return x / 2

@kernel
def quarter(x):
    return half(half(x))
"""


@pytest.fixture
def folder(tmp_path, monkeypatch):
    monkeypatch.setattr(cache, "cache_folder", lambda: tmp_path / "cache")
    return tmp_path / "cache"


def was_loaded(place, monkeypatch, source=SOURCE, expected=2):
    """Use the kernel as a new process would, from a file in this folder."""
    place.mkdir(exist_ok=True)
    (place / "own_kernels.py").write_text(source)
    specification = importlib.util.spec_from_file_location("own_kernels", place / "own_kernels.py")
    module = importlib.util.module_from_spec(specification)
    monkeypatch.setitem(sys.modules, "own_kernels", module)
    specification.loader.exec_module(module)
    assert module.quarter(8.0) == expected
    return bool(module.quarter._cache_hits)


def test_installations_share_a_kernel_only_if_its_source_is_the_same(tmp_path, folder, monkeypatch):
    assert not was_loaded(tmp_path / "one", monkeypatch)
    assert was_loaded(tmp_path / "other", monkeypatch)
    assert not was_loaded(tmp_path / "changed", monkeypatch, SOURCE.replace("x / 2", "x / 4"), 0.5)


@pytest.mark.parametrize(
    "damage",
    [
        lambda content: b"",
        lambda content: content[:-100],
        lambda content: content[:900] + bytes([content[900] ^ 1]) + content[901:],
    ],
    ids=["emptied", "cut short", "one bit"],
)
def test_a_damaged_entry_is_compiled_again(damage, tmp_path, folder, monkeypatch):
    was_loaded(tmp_path, monkeypatch)
    (entry,) = folder.rglob("*.nbc")
    entry.write_bytes(damage(entry.read_bytes()))
    assert not was_loaded(tmp_path, monkeypatch)
    assert was_loaded(tmp_path, monkeypatch)


def test_a_cache_that_cannot_be_written_costs_no_run(tmp_path, folder, monkeypatch):
    was_loaded(tmp_path, monkeypatch)
    shutil.rmtree(folder)
    folder.write_text("not a folder")
    assert not was_loaded(tmp_path, monkeypatch)


def test_a_missing_name_of_numba_is_named():
    with pytest.raises(CrowdsweepError, match=rf"Numba {numba.__version__} has no numba.core.caching.Gone"):
        internals._internal("caching", "Gone")
