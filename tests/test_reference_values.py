"""Values computed apart from this project, each for a kind of input that breaks other solvers."""

import math
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from scipy import stats

from transient_lib import Queue, Schedule
from transient_lib.report.verdicts import matches

PLAIN = [
    (Queue(0.9, 1), 0, 0, 0, "1.000000000000"),
    (Queue(0.9, 1), 0, 1, 0, "0.559449121663"),
    (Queue(0.9, 1), 0, 100, 0, "0.118816262815"),
    (Queue(0.95, 1), 0, 400, 0, "0.0597013548624"),
    (Queue(2, 1), 0, 50, 60, "0.0247161312699"),
    (Queue(0, 1), 5, 2000, 0, "1.000000000000"),
]
OTHERS = [
    (Queue(4, 1, capacity=100), 0, 20, 80, "0.00575883907258"),
    (Queue(1, 10, capacity=50), 50, 5, 5, "0.0539872383992"),
    (Queue(2, 3, capacity=4, catastrophe=0.5), 4, 0.7, 4, "0.211438118546"),
    (Queue(0.4, 1, batch=(0.5, 0.3, 0.2)), 0, 5, 0, "0.466976165620"),
]


@pytest.mark.parametrize(("queue", "start", "t", "n", "value"), PLAIN + OTHERS)
def test_probabilities(queue, start, t, n, value):
    result = queue.transient([t], start=start)
    assert abs(result.pmf.loc[t, n] - float(value)) < 1e-12
    assert result.error[t] < 1e-11


@pytest.mark.parametrize("method", ["bessel", "laplace"])
@pytest.mark.parametrize(("queue", "start", "t", "n", "value"), PLAIN)
def test_other_methods_agree_and_claim_no_bound(method, queue, start, t, n, value):
    result = queue.transient([t], start=start, method=method)
    assert abs(result.pmf.loc[t, n] - float(value)) < 1e-9
    assert result.error.isna().all()


def test_load_near_one_for_a_million_service_times():
    result = Queue(0.999, 1).transient([1e6], progress=False)
    assert abs(result.pmf.iloc[0, 0] - 0.00119953133248) < 1e-12
    assert abs(result.pmf.iloc[0].sum() - 1) <= result.error.iloc[0] < 1e-8


def test_a_tolerance_below_rounding_gets_an_honest_bound():
    result = Queue(1, 3).transient([3], tol=1e-25)
    assert abs(result.pmf.loc[3, 0] - 0.671721970339107) < 2e-15 < result.error[3] < 1e-12


@pytest.mark.parametrize(
    ("queue", "t", "value"),
    [
        (Queue(1 - 1e-8, 1), 5, "2.05487682283"),
        (Queue(0.99, 1, phases=10), 1000, "22.0207779041"),
        (Queue(0.4, 1, batch=(0.5, 0.3, 0.2)), 5, "1.47272931"),
    ],
)
def test_means(queue, t, value):
    assert matches(value, queue.transient([t]).measures.L[t])


def test_maximum_backlog():
    assert matches("0.2923973193", Queue(0.95, 1).maximum([5]).loc[5, 2])


def test_two_erlang_servers():
    result = Queue(1.7, 1, servers=2, phases=3).transient([4], start=3)
    found = [result.measures.L[4], result.measures.Wq[4], result.wait_tail(1)[4]]
    np.testing.assert_allclose(found, [3.25026147, 1.05124929, 0.40960637], rtol=0, atol=1e-8)


@pytest.mark.parametrize(
    ("booths", "values"),
    [
        (1, ["169.7258913", "18.94176464", "0.75731411"]),
        (4, ["654.9249636", "18.21319343", "0.87042245"]),
    ],
)
def test_severn_at_noon(booths, values):
    day = pd.read_csv(Path(__file__).parents[1] / "data/severn.csv")
    demand = Schedule(60 * day.hour, day.vehicles / 240 * booths)
    result = Queue(demand, 9, servers=booths, phases=2).transient([720], progress=False)
    found = [result.measures.Lq[720], result.measures.Wq[720], result.wait_tail(15)[720]]
    assert all(map(matches, values, found))


def erlang_b(servers, offered):
    return stats.poisson.pmf(servers, offered) / stats.poisson.cdf(servers, offered)


@pytest.mark.parametrize(("servers", "offered", "phases"), [(1, 0.4, 3), (4, 6, 3), (500, 510, 1)])
def test_erlang_b_whatever_the_service_law(servers, offered, phases):
    queue = Queue(2.5 * offered, 2.5, servers=servers, capacity=servers, phases=phases)
    for pmf in queue.steady_state().pmf, queue.transient([1e9]).pmf.iloc[0]:
        assert pmf[servers] == pytest.approx(erlang_b(servers, offered), rel=1e-10)


@pytest.mark.parametrize(("servers", "offered"), [(1, 0.8), (7, 6.5), (500, 480)])
def test_erlang_c(servers, offered):
    mu, b = 0.25, erlang_b(servers, offered)
    delayed = b / (1 - offered / servers * (1 - b))
    drain = mu * (servers - offered)
    queue = Queue(mu * offered, mu, servers=servers)
    late, steady = queue.transient([1e9], start=3), queue.steady_state()
    for wait in late.measures.Wq.iloc[0], steady.measures.Wq:
        assert wait == pytest.approx(delayed / drain, rel=1e-9)
    for tail in late.wait_tail(0.3).iloc[0], steady.wait_tail(0.3):
        assert tail == pytest.approx(delayed * math.exp(-0.3 * drain), rel=1e-9)


@pytest.mark.parametrize("phases", [1, 2])
def test_unlimited_servers_hold_a_poisson_number(phases):
    lam, mu, t = 12, 1.5, 0.9
    mean = lam / (phases * mu) * stats.gamma.cdf(phases * mu * t, np.arange(1, phases + 1)).sum()
    result = Queue(lam, mu, servers=math.inf, phases=phases).transient([t])
    pmf = result.pmf.loc[t]
    assert np.abs(pmf - stats.poisson.pmf(pmf.index, mean)).sum() <= result.error[t]
    assert result.measures.Lq[t] == result.measures.Wq[t] == result.wait_tail(0)[t] == 0
