"""The workloads: our call, the peers' calls, and a reference from another method."""

from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import Any, NamedTuple

import mpmath
import nilt
import numpy as np
import pandas as pd
import peers
from scipy.linalg import expm

from transient_lib import Queue, Schedule, invert, transient_law
from transient_lib.formulas.mm1 import clarke
from transient_lib.support.checks import Floats

Call = Callable[[], Any]
SEVERN = pd.read_csv(Path(__file__).parents[1] / "data/severn.csv").vehicles.to_numpy() / 240
LSODA = {"LSODA (solve_ivp)": "LSODA", "LSODA (odeint)": "odeint"}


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


def _mean_from(truth: Floats) -> Callable[[Any], float]:
    """The largest error of L, which is the second of the measures."""
    return lambda measures: np.abs(np.asarray(measures)[:, 1] - truth[:, 1]).max()


def _measures(queue: peers.Erlang, driver: str, rates: Any, times: Floats, rtol: float) -> Floats:
    return queue.measures(queue.laws(driver, rates, times, rtol))


def _one_server(name: str, ours: Call, mu: float, k: int, levels: int, *spells: Any) -> Workload:
    queue = peers.Erlang(mu, k, 1, levels)
    calls = {peer: partial(_measures, queue, d, *spells, 1e-10) for peer, d in LSODA.items()}
    truth = _measures(peers.Erlang(mu, k, 1, 2 * levels), "expm_multiply", *spells, 0)
    return Workload(name, {"transient_lib": ours} | calls, _mean_from(truth))


def w2() -> Workload:
    return _one_server("W2", _erlang_measures, 1, 10, 230, [0.99], np.linspace(10, 1000, 100))


def w3() -> Workload:
    def ours() -> pd.DataFrame:
        lane = Queue(Schedule(60 * np.arange(24), SEVERN), 9, phases=2)
        return lane.transient(np.arange(1, 1441)).measures

    return _one_server("W3", ours, 9, 2, 550, SEVERN, np.arange(1.0, 61))


def w4() -> Workload:
    # The cut and the tolerance are the loosest round ones that keep every entry within 1e-8.
    queue = peers.Erlang(1, 1, 1, 6000)

    def ours(method: str) -> pd.DataFrame:
        return Queue(0.999, 1).transient([1e6], method=method, progress=False).pmf

    calls: dict[str, Call] = {"transient_lib": partial(ours, "auto")}
    for peer, driver in LSODA.items():
        calls[peer] = partial(queue.laws, driver, [0.999], np.array([1e6]), 1e-5)
    for method in "laplace", "uniformization":
        calls[f"transient_lib, {method}"] = partial(ours, method)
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


def w6() -> Workload:
    def ours() -> pd.DataFrame:
        return Queue(3.996, 1, servers=4, phases=2).transient([1e5], progress=False).pmf

    def peer(queue: peers.Erlang, rtol: float) -> Floats:
        return queue.pmf(queue.laws("odeint", [3.996], np.array([1e5]), rtol))

    # The cut and the tolerance are about the loosest that keep the error within 1e-8.
    calls = {
        "transient_lib": ours,
        "LSODA (odeint)": partial(peer, peers.Erlang(1, 2, 4, 4200), 5e-10),
    }
    truth = peer(peers.Erlang(1, 2, 4, 5200), 1e-12)
    return Workload("W6", calls, _l1_from(np.pad(truth, [(0, 0), (0, 5000)])))


def w7() -> Workload:
    rates = np.array([[0, 2e-6, 0], [1e3, 0, 1e-6], [0, 0, 0]])
    generator = rates - np.diag(rates.sum(axis=1))
    calls = {
        "transient_lib": lambda: transient_law(generator, [1e7]),
        "dense expm": lambda: expm(generator * 1e7),
    }
    with mpmath.workdps(60):
        exact = mpmath.matrix(rates.tolist())
        exact -= mpmath.diag(exact * mpmath.ones(3, 1))
        truth = float(mpmath.expm(exact * 10**7)[0, 2])
    return Workload("W7", calls, lambda found: abs(np.asarray(found)[0, 2] / truth - 1))


def w8() -> Workload:
    # Of SciPy's integrators and expm_multiply, RK45 was the quickest to keep L within 1e-7.
    day = SEVERN / 9 * 10 / 4, np.arange(1.0, 61)
    peer = partial(_measures, peers.Erlang(1 / 4, 3, 10, 230), "RK45", *day, 1e-7)
    truth = _measures(peers.Erlang(1 / 4, 3, 10, 270), "expm_multiply", *day, 0)
    return Workload("W8", {"transient_lib": partial(_day, 10, 3), "RK45": peer}, _mean_from(truth))


WORKLOADS = [w1, w2, w3, w4, w5, w6, w7, w8]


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
    "W8: M/E3/10 over a day, each minute": partial(_day, 10, 3),
}
