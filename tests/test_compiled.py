"""A fault in the cache of compiled code costs a compilation, and nothing else."""

import gc
import importlib
import io
import subprocess
import sys

import numpy as np
import pytest
from numba.core import config

import transient_lib
from transient_lib.support.compiled import when_worthwhile

USER = """
from .support.compiled import compiled
from . import _probe_other
from ._probe_other import RING, helper

@compiled
def answer(x):
    return RING * x + helper(x) + _probe_other.OFFSET
"""
OTHER = """
from .support.compiled import compiled
RING, OFFSET, INNER = {}, {}, {}

@compiled
def helper(x):
    return INNER * x
"""


@pytest.fixture
def run(tmp_path, monkeypatch):
    """Imports two modules anew, as a later process would. Gives the answer, and if it was kept."""
    monkeypatch.setattr(transient_lib, "__path__", [*transient_lib.__path__, str(tmp_path)])
    monkeypatch.setattr(config, "CACHE_DIR", str(tmp_path / "cache"))
    monkeypatch.setattr(sys, "dont_write_bytecode", True)
    (tmp_path / "_probe.py").write_text(USER)
    (tmp_path / "_probe_other.py").write_text(OTHER.format(8, 0, 0))

    def fresh():
        importlib.invalidate_caches()
        answer = importlib.import_module("transient_lib._probe").answer
        found = answer(1), bool(answer.stats.cache_hits)
        for name in "_probe", "_probe_other":
            del sys.modules[f"transient_lib.{name}"], vars(transient_lib)[name]
        return found

    return fresh


def flipped(data):
    place = len(data) // 3
    return (
        data[:place] + bytes(255 - byte for byte in data[place : place + 64]) + data[place + 64 :]
    )


@pytest.mark.parametrize("ending", ["nbi", "nbc"])
def test_a_damaged_cache_is_replaced(run, tmp_path, ending):
    assert run() == (8, False)
    for damage in (lambda _: b""), (lambda data: data[: len(data) // 2]), flipped:
        assert run() == (8, True)
        for path in tmp_path.rglob(f"*.{ending}"):
            path.write_bytes(damage(path.read_bytes()))
        assert run() == (8, False)
    assert run() == (8, True)


def test_a_cache_that_cannot_be_written(run, tmp_path):
    run()
    for path in list(tmp_path.rglob("*.nb?")):
        path.unlink()
        path.mkdir()  # unlike permissions, this stops every user
    assert run() == (8, False)


def test_no_folder_for_a_cache(run, tmp_path, monkeypatch):
    for name in "cache", "__pycache__", "home":
        (tmp_path / name).touch()
    for name in "HOME", "XDG_CACHE_HOME":
        monkeypatch.setenv(name, str(tmp_path / "home"))
    assert run() == (8, False)


@pytest.mark.parametrize("upgrade", [(9, 0, 0), (8, 1, 0), (8, 0, 1)])
def test_a_change_in_another_file_is_noticed(run, tmp_path, upgrade):
    run()
    (tmp_path / "_probe_other.py").write_text(OTHER.format(*upgrade))
    assert run() == (9, False)


@pytest.mark.parametrize("terminal", [True, False])
def test_only_a_terminal_hears_of_compiling(run, monkeypatch, terminal):
    screen = io.StringIO()
    monkeypatch.setattr(screen, "isatty", lambda: terminal)
    monkeypatch.setattr(sys, "stderr", screen)
    run()
    run()
    assert screen.getvalue().count("compiling") == terminal
    assert gc.isenabled()


def test_loops_give_the_same_bits_interpreted_and_compiled():
    code = (
        "from transient_lib import Queue\n"
        "def law(): return Queue(1.9, 0.7, servers=3, phases=2).transient(2, start=1).pmf\n"
        "first = law()\n"
        "Queue(1.9, 0.7, servers=3, phases=2).transient(1, start=20_000)  # worth compiling for\n"
        "assert law().equals(first)"
    )
    subprocess.run([sys.executable, "-c", code], check=True)


def test_a_loop_is_compiled_once_it_has_had_enough_work():
    @when_worthwhile
    def first(values):
        return values[0]

    # Compiled code hands back Python's own floats.
    kinds = [type(first(np.ones(size))) for size in (10, 10, 10**6, 10)]
    assert kinds == [np.float64, np.float64, float, float]
