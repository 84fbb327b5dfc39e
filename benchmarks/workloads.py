"""The five workloads: our call, the peers' calls, and a reference from another method."""

from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import Any, NamedTuple

import nilt
import numpy as np
import pandas as pd
import peers

from transient_lib import Queue, Schedule, invert
from transient_lib.formulas.mm1 import clarke
from transient_lib.support.checks import Floats

Call = Callable[[], Any]
SEVERN = pd.read_csv(Path(__file__).parents[1] / "data/severn.csv").vehicles.to_numpy() / 240


class Workload(NamedTuple):
    """The first of `calls` is ours. `error` takes what a call returned."""

    name: str
    calls: dict[str, Call]
    error: Callable[[Any], float]


def _l1_from(truth: Floats) -> Callable[[Any], float]:
    """The largest L1 error of a row."""

    def error(found: Any) -> float:
        gap = truth.copy()
        gap[:, : found.shape[1]] -= np.asarray(found)
        return np.abs(gap).sum(axis=1).max()

    return error


def w1() -> Workload:
    times = np.linspace(0.5, 100, 200)
    calls = {
        "transient_lib": lambda: Queue(0.9, 1).transient(times).pmf,
        "dense expm": lambda: peers.dense_stepping(0.9, 0.5, 200, 80),
    }
    truth = clarke(np.arange(200), times[:, None], arrival=0.9, service=1)
    return Workload("W1", calls, _l1_from(truth))


def _erlang(name: str, ours: Call, size: int, **problem: Any) -> Workload:
    def peer(driver: str, size: int) -> Floats:
        laws = peers.through_spells(driver, size=size, **problem)
        return peers.measures(laws, problem["mu"], problem["k"])

    calls = {f"LSODA ({d})": partial(peer, d, size) for d in ("solve_ivp", "odeint")}
    means = peer("expm_multiply", 2 * size)[:, 1]
    return Workload(
        name, {"transient_lib": ours} | calls, lambda m: np.abs(np.asarray(m)[:, 1] - means).max()
    )


def w2() -> Workload:
    times = np.linspace(10, 1000, 100)

    def ours() -> pd.DataFrame:
        return Queue(0.99, 1, phases=10).transient(times).measures

    return _erlang("W2", ours, 2300, rates=[0.99], mu=1, k=10, times=times)


def w3() -> Workload:
    def ours() -> pd.DataFrame:
        lane = Queue(Schedule(60 * np.arange(24), SEVERN), 9, phases=2)
        return lane.transient(np.arange(1, 1441)).measures

    return _erlang("W3", ours, 1100, rates=SEVERN, mu=9, k=2, times=np.arange(1.0, 61))


def w4() -> Workload:
    # The cut and the tolerance are the loosest round ones that keep every entry within 1e-8.
    peer = partial(peers.through_spells, rates=[0.999], mu=1, k=1, times=np.array([1e6]))
    solve = partial(Queue(0.999, 1).transient, [1e6], progress=False)
    calls = {"transient_lib": lambda: solve(method="laplace").pmf}
    calls |= {
        f"LSODA ({d})": partial(peer, d, size=6000, rtol=1e-5) for d in ("solve_ivp", "odeint")
    }
    calls["transient_lib, default method"] = lambda: solve().pmf
    truth = clarke(np.arange(20_000), 1e6, arrival=0.999, service=1)

    def error(found: Any) -> float:
        row = np.asarray(found)[0]
        return np.abs(np.pad(row, (0, len(truth) - len(row))) - truth).max()

    return Workload("W4", calls, error)


def w5() -> Workload:
    times, lam = np.linspace(0.1, 100, 1000), 0.9
    edge = 2 * lam**0.5

    def p0(s: Any) -> Any:
        a = s + lam + 1
        return 2 / (a - 2 + np.sqrt(a - edge) * np.sqrt(a + edge))

    calls = {
        "transient_lib": lambda: invert(p0, times),
        "nilt-python, Talbot": lambda: nilt.invert(p0, times, method=nilt.Talbot()),
        # The fewest points, in an even number, that make it as accurate as we are.
        "nilt-python, Talbot tuned": lambda: nilt.invert(p0, times, method=nilt.Talbot(N=20)),
    }
    truth = clarke(0, times, arrival=lam, service=1)
    return Workload("W5", calls, lambda found: np.abs(found - truth).max())


WORKLOADS = [w1, w2, w3, w4, w5]


def _erlang_measures(horizon: float = 1000, phases: int = 10, times: int = 100) -> pd.DataFrame:
    grid = np.linspace(0, horizon, times + 1)[1:]
    return Queue(0.99, 1, phases=phases).transient(grid, progress=False).measures


def _day(servers: int, phases: int) -> pd.DataFrame:
    """The Severn profile, scaled to the same loads, with services of four minutes."""
    demand = Schedule(60 * np.arange(24), SEVERN / 9 * servers / 4)
    queue = Queue(demand, 1 / 4, servers=servers, phases=phases)
    return queue.transient(np.arange(1, 1441), progress=False).measures


SCALING: dict[str, Call] = {
    "W2": _erlang_measures,
    "W2, ten times the horizon": partial(_erlang_measures, horizon=10_000),
    "W2, ten times the phases": partial(_erlang_measures, phases=100),
    "W2, ten times the output times": partial(_erlang_measures, times=1000),
    "M/M/500 over a day, each minute": partial(_day, 500, 1),
    "M/E3/10 over a day, each minute": partial(_day, 10, 3),
}
