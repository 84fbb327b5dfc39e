"""Programs and files made with a release keep working. tests/release.py made the fixtures."""

import dataclasses
import json
import os
import pickle
import subprocess
import sys
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from release import QUEUES, READINGS, evaluate, parameters, plain, solve

from transient_lib import Limits, Schedule

RELEASE = Path(__file__).parent / "released/9117958"
ANSWERS, SIGNATURES = (
    json.loads((RELEASE / name).read_text(encoding="utf-8"))
    for name in ("answers.json", "signatures.json")
)


def table(answer):
    axes = answer["labels"] if len(answer["labels"]) == 2 else [[0], *answer["labels"]]
    return pd.DataFrame(np.atleast_2d(answer["values"]), index=axes[0], columns=axes[1])


def assert_agrees(answer, stored):
    found = plain(answer)
    assert found["type"] == stored["type"]
    if "labels" not in stored:
        np.testing.assert_allclose(found["values"], stored["values"], rtol=1e-8, atol=1e-11)
        return
    new, old = table(found), table(stored)
    assert new.index.equals(old.index)
    if old.columns.dtype.kind != "i":  # a pmf's columns end where its mass does; others are fixed
        assert new.columns.equals(old.columns)
    new, old = new.align(old, axis=1, fill_value=0)
    np.testing.assert_allclose(new, old, rtol=1e-8, atol=1e-11)


@pytest.fixture
def stored():
    return pickle.loads((RELEASE / "objects.pickle").read_bytes())


@pytest.mark.parametrize("call", ANSWERS)
def test_a_released_call_gives_its_answer(call):
    assert_agrees(evaluate(call), ANSWERS[call])


def test_a_changed_answer_is_noticed():
    call = "Queue(0.9, 1.3).busy_period([1, 4])"
    with pytest.raises(AssertionError):
        assert_agrees(evaluate(call) + 1e-7, ANSWERS[call])


@pytest.mark.parametrize("name", SIGNATURES)
def test_released_arguments_keep_their_names_and_places(name):
    old, new = SIGNATURES[name], parameters(name)
    placed = [entry for entry in old if entry[1] != "KEYWORD_ONLY"]
    assert new[: len(placed)] == placed
    assert [entry for entry in old if entry not in new] == []
    assert [entry for entry in new if entry not in old and entry[2]] == [], "newly required"


def test_a_pickled_schedule_and_limits_open(stored):
    assert stored["schedule"] == Schedule([0, 60], [1.2, 0.5])
    assert stored["limits"] == Limits(states=1e5, work=float("inf"))


@pytest.mark.parametrize("again", [False, True], ids=["opened", "stored again"])
@pytest.mark.parametrize("use", ["unused", "used"])
@pytest.mark.parametrize("name", QUEUES)
def test_pickled_queues_and_results_open_whole(stored, name, use, again):
    stored = pickle.loads(pickle.dumps(stored)) if again else stored
    queue, result = stored[f"{name} queue, {use}"], stored[f"{name} result, {use}"]
    assert queue == evaluate(QUEUES[name]) == dataclasses.replace(queue)
    assert hash(queue) == hash(evaluate(QUEUES[name]))
    solutions = {
        "transient([3, 0, 1, 3], start=2)": [result, queue.transient([3, 0, 1, 3], start=2)],
        "steady_state(limits=Limits())": [stored[f"{name} steady state, {use}"]],
    }
    for question, found in solutions.items():
        for solution in found:
            for reading in READINGS:
                answer = evaluate(f"solution.{reading}", solution=solution)
                assert_agrees(answer, ANSWERS[f"{QUEUES[name]}.{question}.{reading}"])
    assert result.error.between(0, 1e-11).all()
    if queue.servers == 1:
        np.testing.assert_allclose(result.phase_pmf.sum(axis=1), 1, rtol=1e-11)


def test_the_released_flags_write_the_released_table(tmp_path):
    solve(tmp_path / "severn.csv")
    new, old = (pd.read_csv(folder / "severn.csv") for folder in (tmp_path, RELEASE))
    pd.testing.assert_frame_equal(new, old, rtol=1e-8, atol=1e-11)


@pytest.mark.book
@pytest.mark.parametrize("path", sorted(RELEASE.glob("notebooks/*")), ids=lambda path: path.stem)
def test_a_users_copy_of_a_released_notebook_runs(path, tmp_path):
    cells = json.loads(path.read_text(encoding="utf-8"))["cells"]
    script = tmp_path / "notebook.py"
    script.write_text("\n".join("".join(cell["source"]) for cell in cells), encoding="utf-8")
    environment = os.environ | {"MPLBACKEND": "agg", "PYTHONUTF8": "1"}
    run = subprocess.run(
        [sys.executable, script], cwd=tmp_path, env=environment, capture_output=True
    )
    assert run.returncode == 0, run.stderr.decode()
