"""What a release promises, as calls. `python tests/release.py FOLDER` stores a release's answers.

Run it once, at the released commit. tests/test_released.py holds every later commit to the folder.
"""

import dataclasses
import importlib
import inspect
import json
import math
import pickle
import re
import sys
from pathlib import Path

import numpy as np
import pandas as pd

import transient_lib
from transient_lib.cli import main

ROOT = Path(__file__).parents[1]
NOTEBOOKS = ["00", "06", "11", "12"]

QUEUES = {
    "plain": "Queue(0.9, 1.3)",
    "erlang": "Queue(2.1, 1.5, phases=3, capacity=6)",
    "shared": "Queue(Schedule([0, 2], [2.6, 0.7]), 0.8, servers=2, phases=2, batch=[0.6, 0.4])",
    "struck": "Queue(3, 0.5, servers=math.inf, catastrophe=0.2)",
}
READINGS = ["pmf", "measures", "wait_tail(0.4)"]
RATES = "arrival=0.9, service=1.3"
CALLS = [
    *(f"{q}.transient([3, 0, 1, 3], start=2).{r}" for q in QUEUES.values() for r in READINGS),
    *(f"{q}.steady_state(limits=Limits()).{r}" for q in QUEUES.values() for r in READINGS),
    *(f"{q}.first_passage([1, 4], start=1, level=4)" for q in QUEUES.values()),
    *(f"{q}.busy_period([1, 4])" for q in QUEUES.values()),
    *(f"{q}.maximum([0.5], start=1)" for q in QUEUES.values()),
    "Queue(1, 2, phases=2).transient(1, start={0: 0.5, 2: 0.5}, progress=False).phase_pmf",
    "Queue(1, 2, phases=2).steady_state().phase_pmf",
    "Queue(1, 2).transient([1], tol=1e-13, method='uniformization').error < 1e-12",
    "Queue(1, 2, phases=2).transient([1], method='euler', step=0.01).measures",
    "Queue(1, 2, phases=2).transient([1], method='bessel').measures",
    "Queue(1, 2, phases=2).transient([1], method='bessel', step=0.1).measures",
    "Queue(1, 2, phases=2).transient([1], method='laplace').measures",
    "Queue(1, 2).transient([0, 1, 2]).plot(band=0.5).lines[0].get_ydata()",
    "Schedule.from_function(lambda t: 1 + t, 2, step=0.5).rates",
    "Limits(states=10, steps=20, work=math.inf, output=40).output",
    "transient_law([[-1, 1], [3, -3]], [0.2, 50], start=1, tol=1e-13, limits=Limits())",
    *(
        f"invert(lambda s: 1 / (s + 1), [0.5, 2], method={method!r}, tol=1e-3)"
        for method in ("fourier", "euler", "talbot", "gaver", "post_widder")
    ),
    *(
        f"mm1.{name}([0, 3], 2, {RATES})"
        for name in ("sharma", "conolly_langaris", "sharma_bunday")
    ),
    *(
        f"{name}([0, 3], 2, {RATES}, start=2)"
        for name in ("mm1.clarke", "mm1.parthasarathy", "mm1.tarabia", "mm1.takacs")
    ),
    f"catalan.leguesdron([0, 3], 2, {RATES}, start=2)",
    f"catalan.step_law([0, 3], 5, {RATES}, start=2)",
    f"catalan.busy_period_series([0.5, 2], {RATES})",
    f"catalan.number_served([1, 3], {RATES})",
    f"finite.finite_queue([0, 3], 2, {RATES}, capacity=4, catastrophe=0.2, start=2)",
    f"finite.finite_steady_state([0, 3], {RATES}, capacity=4, catastrophe=0.2)",
    f"finite.finite_rounding_error([0, 3], 2, {RATES}, capacity=4, start=2) < 1e-12",
    f"passage.passage_cdf([0.5, 2], {RATES}, start=2)",
    f"passage.passage_density([0.5, 2], {RATES}, start=2)",
    f"passage.passage_moment(2, {RATES}, start=3, level=1)",
    f"moments.mean_length([0.5, 2], {RATES}, start=2)",
    f"moments.factorial_moment(2, [0.5, 2], {RATES})",
    f"moments.relaxation_time({RATES})",
    f"moments.damping_level({RATES})",
    "moments.two_exponentials(1, 3, 15)",
    f"brownian.brownian_cdf([0.5, 2], 3, {RATES}, start=1)",
    f"brownian.brownian_density([0.5, 2], 3, {RATES}, start=1, variance=2)",
    f"brownian.brownian_mean([0.5, 2], {RATES}, start=1)",
    "duals.birth_death([1, 2], [3, 4], catastrophe=0.5)",
    "duals.siegmund_dual(duals.birth_death([1, 2], [3, 4]))",
    "duals.from_dual(duals.siegmund_dual([[0.7, 0.3], [0.2, 0.8]]))",
    "paths.count_paths(7, 2, start=1, ceiling=3)",
    "bessel.first_type([0, 2], 1.5, phases=2, scaled=True)",
    "bessel.second_type([0, 2], 1, 1.5, phases=2)",
    f"bessel.phase_walk([-1, 2], 1.5, {RATES}, phases=2)",
    f"erlang.phase_probability([0, 3], 2, {RATES}, phases=2, start=1)",
    f"erlang.phase_recursion([0, 3], 2, {RATES}, phases=2)",
    f"erlang.empty_probability([0.5, 2], {RATES}, phases=2, start=1)",
    f"erlang.mean_wait([0.5, 2], {RATES}, phases=2, start=1)",
    f"erlang.steady_probability([0, 3], {RATES}, phases=2)",
    f"transforms.inner_root([0.5, 2], {RATES}, phases=2)",
    f"transforms.empty_transform([0.5, 2], {RATES}, phases=2, start=1)",
    f"transforms.wait_transform([0.5, 2], {RATES}, phases=2, start=1)",
    f"transforms.number_transform(0.4, [0.5, 2], {RATES}, phases=2)",
    f"fits.relaxation_time({RATES}, phases=2, rule='newell')",
    f"fits.fit_double_exponential({RATES}, phases=2).wait([2, 9]).round(3)",
    "fits.DoubleExponential(load=0.5, form='constant', c=1, w1=0.6, k1=1, w2=0.4, k2=3).empty(2)",
]
SOLVE = "--service-time 1/9min --servers 4 --phases 2 --wait-limit 30s --target 80%"


def listed():
    """The formula modules that docs/interface.md lists, and their functions."""
    page = (ROOT / "docs/interface.md").read_text(encoding="utf-8").split("## Closed forms")[1]
    rows = re.findall(r"^\| `(\w+)` \| (.*) \|$", page, re.M)
    return {module: re.findall(r"\w+", names) for module, names in rows}


def evaluate(call, **more):
    names = {name: getattr(transient_lib, name) for name in transient_lib.__all__}
    names |= {name: importlib.import_module(f"transient_lib.formulas.{name}") for name in listed()}
    return eval(call, names | {"math": math} | more)


def plain(answer):
    """An answer as JSON holds it: its type, its labels and its values."""
    if dataclasses.is_dataclass(answer):
        answer = dataclasses.astuple(answer)
    found = {"type": type(answer).__name__, "values": np.asarray(answer, dtype=float).tolist()}
    if isinstance(answer, pd.Series | pd.DataFrame):
        found["labels"] = [axis.tolist() for axis in answer.axes]
    return found


def parameters(name):
    found = inspect.signature(evaluate(name)).parameters.values()
    return [[p.name, p.kind.name, p.default is p.empty] for p in found]


def callables():
    names = ["Limits", "Queue", "Schedule", "Schedule.from_function", "invert", "transient_law"]
    questions = ["transient", "steady_state", "first_passage", "busy_period", "maximum"]
    names += [f"Queue.{question}" for question in questions]
    names += ["Result.wait_tail", "Result.plot", "SteadyState.wait_tail"]
    return names + [f"{module}.{name}" for module, own in listed().items() for name in own]


def objects():
    """Things that a user may have pickled. A used one carries whatever it had computed."""
    found = {"schedule": evaluate("Schedule([0, 60], [1.2, 0.5])")}
    found["limits"] = evaluate("Limits(states=1e5, work=math.inf)")
    for name, call in QUEUES.items():
        found[f"{name} queue, unused"] = evaluate(call)
        found[f"{name} queue, used"] = queue = evaluate(call)
        for use in ("unused", "used"):
            found[f"{name} result, {use}"] = queue.transient([3, 0, 1, 3], start=2)
            found[f"{name} steady state, {use}"] = queue.steady_state()
        for kind in ("result", "steady state"):
            for reading in READINGS:
                evaluate(f"solution.{reading}", solution=found[f"{name} {kind}, used"])
    return found


def solve(csv):
    assert main(["solve", str(ROOT / "data/severn.csv"), *SOLVE.split(), "--csv", str(csv)]) == 0


def store(folder):
    import nbformat

    def write(name, entries):
        lines = ",\n".join(f"{json.dumps(key)}: {json.dumps(x)}" for key, x in entries.items())
        (folder / name).write_text(f"{{\n{lines}\n}}\n", encoding="utf-8")

    (folder / "notebooks").mkdir(parents=True, exist_ok=True)
    write("answers.json", {call: plain(evaluate(call)) for call in CALLS})
    write("signatures.json", {name: parameters(name) for name in callables()})
    (folder / "objects.pickle").write_bytes(pickle.dumps(objects()))
    solve(folder / "severn.csv")
    for number in NOTEBOOKS:
        (path,) = ROOT.glob(f"notebooks/{number}_*.ipynb")
        notebook = nbformat.read(path, 4)
        notebook.cells = [cell for cell in notebook.cells if cell.cell_type == "code"]
        for cell in notebook.cells:
            cell.outputs, cell.execution_count = [], None
        nbformat.write(notebook, folder / "notebooks" / path.name)


if __name__ == "__main__":
    store(Path(sys.argv[1]))
