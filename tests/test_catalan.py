"""The Catalan series against exact rationals, matrix exponentials and ball arithmetic."""

import math
from collections import Counter
from fractions import Fraction

import numpy as np
import pytest
from flint import arb, ctx
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose
from scipy.linalg import expm

from transient_lib.formulas.catalan import busy_period_series, leguesdron, number_served, step_law

RATES = [(2, 3), (0.3, 0.5), (1.5, 1.5), (3, 2), (0, 2)]
MODEL = {"arrival": 2, "service": 3}


def generator(arrival, service, size=80):
    rates = arrival * np.eye(size, k=1) + service * np.eye(size, k=-1)
    return rates - np.diag(rates.sum(axis=1))


def walk(start, steps, p, *, absorb=False):
    """The exact law of the uniformized chain, one step at a time."""
    law = Counter({start: Fraction(1)})
    for _ in range(steps):
        after = Counter()
        for state, mass in law.items():
            up = 0 if absorb and state == 0 else p
            after[state + 1] += up * mass
            after[max(state - 1, 0)] += (1 - up) * mass
        law = after
    return law


@settings(max_examples=60, deadline=None)
@given(st.integers(0, 9), st.integers(1, 9), st.integers(0, 12), st.integers(0, 30))
def test_step_law_is_the_law_of_the_walk(arrival, service, start, steps):
    exact = walk(start, steps, Fraction(arrival, arrival + service))
    ours = step_law(range(50), steps, arrival=arrival, service=service, start=start)
    assert_allclose(ours, [float(exact[n]) for n in range(50)], rtol=1e-12)


@pytest.mark.parametrize("start", [0, 1, 6])
@pytest.mark.parametrize(("arrival", "service"), RATES)
def test_law_is_the_matrix_exponential(arrival, service, start):
    times = np.array([0, 0.1, 0.7, 3])
    ours = leguesdron(range(30), times[:, None], arrival=arrival, service=service, start=start)
    exact = [expm(generator(arrival, service) * t)[start, :30] for t in times]
    assert_allclose(ours, exact, rtol=0, atol=1e-13)


@pytest.mark.parametrize(
    ("n", "t", "arrival", "start", "value"),
    [
        (0, 400, 0.95, 0, 0.0597013548624),  # exp(-780) underflows
        (0, 600, 0.95, 0, 0.0559672794329),  # the binomials overflow
        (60, 50, 2, 0, 0.0247161312699),  # Sharma's series cancels
        (0, 500, 0, 5, 1),
    ],
)
def test_points_where_plain_floats_fail(n, t, arrival, start, value):
    ours = leguesdron(n, t, arrival=arrival, service=1, start=start)
    assert ours == pytest.approx(value, rel=1e-11)


@pytest.mark.parametrize(
    ("n", "t", "arrival", "start"), [(70, 1, 0.5, 0), (0, 100, 4, 0), (2, 60, 4, 3), (1, 2, 1, 50)]
)
def test_far_tails_keep_their_relative_accuracy(n, t, arrival, start):
    with ctx.workprec(300):
        rho = arb(arrival)
        root = rho.sqrt()

        def term(power, order):
            return root**power * (2 * t * root).bessel_i(abs(order))

        tail = sum(term(2 * n - k, k) for k in range(n + start + 2, n + start + 400))
        head = term(n - start, n - start) + term(n - start - 1, n + start + 1)
        exact = float((-(1 + rho) * t).exp() * (head + (1 - rho) * tail))
    assert 0 < exact < 1e-20
    assert_allclose(leguesdron(n, t, arrival=arrival, service=1, start=start), exact, rtol=1e-11)


def test_a_load_whose_powers_overflow_still_gives_a_law():
    law = leguesdron(range(700), 4, arrival=100, service=1)
    assert law.sum() == pytest.approx(1, abs=1e-11)


@pytest.mark.parametrize(("arrival", "service"), [(2, 3), (1, 1), (5, 2), (0, 1)])
def test_number_served_counts_first_passages(arrival, service):
    p = Fraction(arrival, arrival + service)
    ended = [0] + [walk(1, 2 * k - 1, p, absorb=True)[0] for k in range(1, 12)]
    ours = number_served(range(12), arrival=arrival, service=service)
    assert_allclose(ours, np.diff(ended, prepend=0).astype(float), rtol=1e-13)


def test_number_served_at_its_largest_argument():
    k = 10**6
    with ctx.workprec(100):
        exact = float(arb(2 * k - 1).gamma() / arb(k).gamma() ** 2 / k / arb(2) ** (2 * k - 1))
    assert_allclose(number_served(k, arrival=1, service=1), exact, rtol=1e-8)


@pytest.mark.parametrize(("arrival", "service"), RATES)
def test_busy_period_is_the_time_to_absorption(arrival, service):
    stopped = generator(arrival, service)
    stopped[0] = 0
    times = [3, 0, 0.1, 0.7]
    ours = busy_period_series(times, arrival=arrival, service=service)
    assert_allclose(ours, [expm(stopped * t)[1, 0] for t in times], rtol=0, atol=1e-13)


def test_an_overloaded_busy_period_may_never_end():
    assert busy_period_series(1000, arrival=5, service=2) == pytest.approx(0.4, abs=1e-10)


def test_shapes():
    assert type(leguesdron(1, 1, **MODEL)) is float
    assert type(step_law(1, 1, **MODEL)) is float
    assert type(number_served(1, **MODEL)) is float
    assert type(busy_period_series(1, **MODEL)) is float
    assert leguesdron([[0], [1]], [1, 2, 3], **MODEL).shape == (2, 3)
    assert leguesdron([], 1, **MODEL).shape == busy_period_series([], **MODEL).shape == (0,)


def test_extreme_arguments_need_no_extreme_work():
    assert leguesdron(10**15, 1, **MODEL) == 0
    far = leguesdron(10**15, 1, start=10**15, **MODEL)
    assert far == pytest.approx(expm(generator(2, 3))[40, 40], rel=1e-12)
    assert leguesdron(0, 0, arrival=1e308, service=1e308) == 1
    assert leguesdron(1, 1e-300, arrival=1e300, service=1e-300) == pytest.approx(math.exp(-1))


@pytest.mark.parametrize("bad", [math.nan, math.inf, -1, "1", None, True])
@pytest.mark.parametrize(
    ("function", "arguments"),
    [
        (leguesdron, {"n": 1, "t": 1, "start": 1}),
        (step_law, {"n": 1, "steps": 1, "start": 1}),
        (number_served, {"k": 1}),
        (busy_period_series, {"t": 1}),
    ],
)
def test_bad_arguments_are_named(function, arguments, bad):
    for name in arguments | MODEL:
        with pytest.raises(ValueError, match=f"^{name} must be"):
            function(**(arguments | MODEL | {name: bad}))


@pytest.mark.parametrize(
    ("name", "call"),
    [
        ("t", lambda: leguesdron(0, 1e308, **MODEL)),
        ("n and t", lambda: leguesdron([0, 1], [1, 2, 3], **MODEL)),
        ("t", lambda: busy_period_series(4001, **MODEL)),
        ("n", lambda: leguesdron(0.5, 1, **MODEL)),
        ("start", lambda: leguesdron(0, 1, start=10**30, **MODEL)),
        ("service", lambda: leguesdron(0, 1, arrival=1, service=0)),
        ("steps", lambda: step_law(0, 10**9, **MODEL)),
        ("k", lambda: number_served(10**7, **MODEL)),
    ],
)
def test_arguments_out_of_reach_are_refused(name, call):
    with pytest.raises(ValueError, match=f"^{name} must be"):
        call()
