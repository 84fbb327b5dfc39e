"""Small probabilities are right in proportion, or come with a warning."""

import math
import warnings

import numpy as np
import oracle
import pytest
from flint import arb, arb_mat
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import special, stats
from test_error_bound import queues

from transient_lib import Limits, Queue, Schedule
from transient_lib.formulas.mm1 import clarke
from transient_lib.formulas.passage import passage_cdf

pytestmark = pytest.mark.filterwarnings("error")


@pytest.fixture(autouse=True, scope="module")
def enough_bits():
    before, oracle.ctx.prec = oracle.ctx.prec, 600
    yield
    oracle.ctx.prec = before


def passage(queue, t, start, level):
    """The chances of having passed and of not, in ball arithmetic."""

    def passed(state):
        n = oracle.customers(state)
        return n >= level if level > start else n <= level

    states, moves = [oracle.admit(queue, (0, ()), start)], []
    for i, state in enumerate(states):
        for target, rate in oracle.transitions(queue, queue.arrival, state):
            if not passed(target) and target not in states:
                states.append(target)
            moves.append((i + 1, 0 if passed(target) else states.index(target) + 1, rate))
    generator = arb_mat(len(states) + 1, len(states) + 1)
    for i, j, rate in moves:
        generator[i, j] += rate
        generator[i, i] -= rate
    row = (generator * arb(t)).exp().tolist()[1]
    return float(row[0]), float(sum(row[1:]))


@settings(max_examples=30)
@given(
    queues(capacities=(7,), phases=(1, 2), servers=(1, 2), varying=False),
    st.sampled_from([(0, 7), (2, 4), (7, 0), (5, 3)]),
    st.lists(st.floats(-12, 9), min_size=1, max_size=3),
)
def test_passages_against_ball_arithmetic(queue, ends, powers):
    times, (start, level) = 10.0 ** np.array(powers) / queue.service, ends
    truth = np.transpose([passage(queue, t, start, level) for t in times])
    for survival in False, True:
        with warnings.catch_warnings(record=True, action="always") as caught:
            found = queue.first_passage(times, start=start, level=level, survival=survival)
        assert not caught or truth[int(survival)].min() < 1e-92
        np.testing.assert_allclose(found, truth[int(survival)], rtol=4e-7, atol=1e-92)


@pytest.mark.parametrize("others", [[], [1000], [0, 1, 1e9]])
def test_a_rare_passage_whatever_else_is_asked(others):
    found = Queue(0.5, 1).first_passage([100, *others], start=0, level=50)
    assert found[100] == pytest.approx(3.066969934e-15, rel=1e-8, abs=0)


def test_a_passage_at_the_edge_of_the_promise():
    """Long after the start, level n is reached at the rate (1 - rho)^2 rho^n."""
    found = Queue(0.25, 1).first_passage(1e12, start=0, level=168).iloc[0]
    assert found == pytest.approx(1e12 * 0.75**2 * 0.25**168, rel=1e-7, abs=0)
    assert Queue(3, 1e-30).first_passage(1, start=0, level=86).iloc[0] == pytest.approx(
        stats.poisson.sf(85, 3), rel=1e-7, abs=0
    )


def test_survival():
    found = Queue(0.8, 1).first_passage(700, start=0, level=4, survival=True)
    assert found.name == "survival"
    assert found[700] == pytest.approx(3.105247019e-22, rel=1e-8, abs=0)
    assert Queue(1, 1, capacity=3).first_passage(5, start=0, level=4, survival=True)[5] == 1
    assert Queue(1, 1).first_passage([0, 5], start=2, level=2, survival=True).tolist() == [0, 0]


def test_a_long_busy_period():
    """Its chance of lasting is a series of Bessel functions, by reflection."""
    t, k = 700, np.arange(1, 400)
    found = Queue(0.25, 1).busy_period([1, t, 1e9], survival=True)
    truth = (k / (0.25 * t) * 0.5**k * special.ive(k, t)).sum() * math.exp(-0.25 * t)
    assert found[t] == pytest.approx(truth, rel=1e-7, abs=0)
    assert found[1e9] == 0
    critical = Queue(1, 1).busy_period(1e6, survival=True)[1e6]
    assert critical == pytest.approx(special.ive([0, 1], 2e6).sum(), rel=1e-7)


def test_digits_that_a_limit_forbids_are_warned_of():
    queue = Queue(0.5, 1)
    with pytest.warns(RuntimeWarning, match=r"certain only to .*Limits\(work=") as caught:
        queue.first_passage(100, start=0, level=50, limits=Limits(work=1e5))
    assert caught[0].filename == __file__
    queue.first_passage(100, start=0, level=50, limits=Limits(work=1e7))


@pytest.mark.parametrize(("arrival", "servers"), [(10, 52), (0.1, 40), (300, 60)])
def test_erlang_loss(arrival, servers):
    pmf = Queue(arrival, 1, servers=servers, capacity=servers).steady_state().pmf
    terms = [arb(arrival) ** n / arb.fac_ui(n) for n in range(servers + 1)]
    np.testing.assert_allclose(pmf, [float(term / sum(terms)) for term in terms], rtol=1e-12)
    if servers == 52:
        assert pmf[52] == pytest.approx(5.628682978e-21, rel=1e-9, abs=0)


def test_a_steady_state_with_a_far_capacity():
    options = {"phases": 2, "batch": (0.5, 0.5)}
    near, far = (Queue(0.1, 1, capacity=n, **options).steady_state().pmf for n in (400, 10**9))
    assert far.iloc[-1] < 1e-95
    np.testing.assert_allclose(far, near[: len(far)], rtol=1e-8)
    with pytest.warns(RuntimeWarning, match=r"below 1e-20 are left out.*Limits\(states="):
        Queue(0.5, 1, capacity=300).steady_state(limits=Limits(states=200))


@pytest.mark.parametrize("method", ["auto", "uniformization"])
def test_tol_buys_a_tail_that_fills_long_after_the_bulk_has_settled(method):
    queue, t = Queue(0.9, 1), 22_000
    result = queue.transient([t, 3 * t], tol=1e-100, method=method)
    truth = clarke(np.arange(1900), t, arrival=0.9, service=1)
    assert truth[-1] < 0.99 * 0.1 * 0.9**1899
    np.testing.assert_allclose(result.pmf.loc[t, :1899], truth, rtol=1e-7, atol=1e-100)


def test_a_rare_busy_period_on_a_chain_with_a_cut():
    """The mean busy period is 900. A capacity of 45 is out of reach, so the oracle may have it."""
    times, options = [1e3, 2e5], {"servers": math.inf}
    found = Queue(9, 1, **options).busy_period(times, survival=True)
    truth = [passage(Queue(9, 1, capacity=45, **options), t, 1, 0)[1] for t in times]
    assert truth[1] < 1e-50
    np.testing.assert_allclose(found, truth, rtol=1e-7)


def test_below_the_promise_there_are_digits_or_a_warning():
    queue, times = Queue(0.5, 1), [1e-9, 1e-3, 0.1, 100]
    found = queue.first_passage(times, start=50, level=0)
    np.testing.assert_allclose(found, passage_cdf(times, arrival=0.5, service=1, start=50), 1e-7)
    assert found[1e-9] == 0 < found[1e-3] < 1e-200
    assert Queue(1, 1e-30).first_passage(1, start=0, level=150)[1] == pytest.approx(
        stats.poisson.sf(149, 1), rel=1e-7, abs=0
    )
    with pytest.warns(RuntimeWarning, match="the probability 0 at t = 1e.09 is certain only to"):
        assert Queue(0.9, 1).busy_period(1e9, survival=True).iloc[0] == 0


@pytest.mark.parametrize(("load", "start"), [(1.01, 3), (2, 1), (2, 200), (1000, 20)])
def test_in_overload_the_chance_of_ever_emptying(load, start):
    queue, times = Queue(load, 1), [1e9, 1e15]
    ever, never = (
        queue.first_passage(times, start=start, level=0, survival=flag) for flag in (False, True)
    )
    np.testing.assert_allclose(ever, float(load) ** -start, rtol=4e-7)
    np.testing.assert_allclose(never, 1 - float(load) ** -start, rtol=4e-7)


def test_an_escape_changes_no_passage():
    """A capacity that is out of reach has all the mass followed."""
    options = {"servers": 3, "phases": 2, "batch": (0.5, 0.5)}
    arrival, times = Schedule([0, 5], [9, 4]), [2, 50, 400]
    free, capped = (
        Queue(arrival, 1, capacity=capacity, **options).first_passage(times, start=30, level=2)
        for capacity in (None, 10**6)
    )
    np.testing.assert_allclose(free, capped, rtol=1e-7)
