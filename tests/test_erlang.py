"""The M/E_k/1 closed forms and method="bessel" against matrix exponentials and the engine."""

import math

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose
from scipy.linalg import expm

from transient_lib import Queue
from transient_lib.engine.methods.bessel import solve
from transient_lib.engine.model import Model
from transient_lib.formulas.erlang import (
    empty_probability,
    mean_wait,
    phase_probability,
    phase_recursion,
    steady_probability,
)

RATES = [(0.8, 1.7), (1.2, 1.2), (1.3, 0.7)]
PHASES = [1, 2, 3, 5]
QUEUE = {"arrival": 0.8, "service": 1.7, "phases": 3}


def close(value, expected, atol):
    assert_allclose(value, expected, rtol=0, atol=atol)


def transitions(lam, mu, k, t, customers=30):
    size = k * customers + 1
    rates = lam * np.eye(size, k=k) + k * mu * np.eye(size, k=-1)
    return expm(t * (rates - np.diag(rates.sum(axis=1))))


def model(lam, mu, k):
    return Model(np.zeros(1), np.array([lam], dtype=float), mu, 1, k, math.inf, 0.0, (1.0,))


@pytest.mark.parametrize("k", PHASES)
@pytest.mark.parametrize(("lam", "mu"), [*RATES, (0, 2)])
def test_closed_forms_match_the_matrix_exponential(lam, mu, k):
    queue = {"arrival": lam, "service": mu, "phases": k}
    for t in (0, 0.01, 2.5):
        exact = transitions(lam, mu, k, t)
        j = np.arange(len(exact))
        close(phase_recursion(j[: 4 * k], t, **queue), exact[0, : 4 * k], 1e-12)
        for a in (0, 1, 3):
            close(phase_probability(j, t, **queue, start=a), exact[a * k], 1e-12)
            close(empty_probability(t, **queue, start=a), exact[a * k, 0], 1e-12)
            close(mean_wait(t, **queue, start=a), exact[a * k] @ j / (k * mu), 1e-11)


@pytest.mark.parametrize("k", PHASES)
@pytest.mark.parametrize(("lam", "mu"), RATES)
def test_closed_forms_match_the_engine(lam, mu, k):
    queue, j, t = {"arrival": lam, "service": mu, "phases": k}, np.arange(3 * k), 20
    empty, loaded = (Queue(**queue).transient([t], start=a) for a in (0, 6))
    close(phase_recursion(j, t, **queue), empty.phase_pmf.loc[t, j], 1e-10)
    close(phase_probability(j, t, **queue, start=6), loaded.phase_pmf.loc[t, j], 1e-10)
    close(empty_probability(t, **queue, start=6), loaded.measures.p0[t], 1e-10)
    close(mean_wait(t, **queue, start=6), loaded.measures.Wq[t], 1e-9)
    if lam < mu:
        close(steady_probability(j, **queue), Queue(**queue).steady_state().phase_pmf[j], 1e-10)


@pytest.mark.parametrize("k", [*PHASES, 40])
@pytest.mark.parametrize("lam", [0, 1e-200, 1e-6, 0.8, 1.699])
def test_steady_state_balances_the_flow_across_each_cut(lam, k):
    expected = [1 - lam / 1.7]
    for _ in range(150):
        expected.append(lam / (k * 1.7) * math.fsum(expected[-k:]))
    close(steady_probability(np.arange(151), arrival=lam, service=1.7, phases=k), expected, 1e-13)


def test_long_times_reach_the_steady_state():
    queue, j = {"arrival": 0.2, "service": 1.7, "phases": 10}, np.arange(60)
    close(phase_probability(j, 900, **queue, start=4), steady_probability(j, **queue), 1e-9)
    close(empty_probability(5800, **queue), 1 - 0.2 / 1.7, 1e-12)
    close(mean_wait(5800, **queue), 11 / 20 * 0.2 / (1.7 * 1.5), 1e-9 / 1.7)


@pytest.mark.parametrize(
    ("j", "t", "lam", "a", "expected"),
    [(0, 400, 0.95, 0, 0.0597013548624), (60, 50, 2, 0, 0.0247161312699), (0, 2000, 0, 5, 1)],
)
def test_points_where_the_unscaled_terms_overflow(j, t, lam, a, expected):
    close(phase_probability(j, t, arrival=lam, service=1, phases=1, start=a), expected, 1e-12)


@settings(max_examples=40, deadline=None)
@given(st.floats(0, 3), st.floats(0.2, 3), st.integers(1, 7), st.integers(0, 25), st.floats(0, 25))
def test_law_has_unit_mass_and_the_mean_of_the_work_balance(lam, mu, k, a, t):
    queue, j = {"arrival": lam, "service": mu, "phases": k, "start": a}, np.arange(200 * k)
    law = phase_probability(j, t, **queue)
    assert law.min() >= 0
    close(law.sum(), 1, 1e-11)
    close(law @ j / (k * mu), mean_wait(t, **queue), 1e-10)


def test_trapezoid_rule_gives_the_thesis_and_is_of_second_order():
    thesis = {"arrival": 0.5, "service": 1, "phases": 3, "step": 0.1}
    cut = np.floor(1e5 * phase_probability([0, 1, 2, 3], 0.5, **thesis))
    assert cut.tolist() == [79047, 2509, 5902, 10145]  # Table 3.9.2
    assert math.floor(1e5 * mean_wait(0.9, **thesis)) == 28878  # Table 3.9.13
    exact = transitions(0.8, 1.7, 3, 1.3)[0, 2]
    errors = [phase_probability(2, 1.3, **QUEUE, step=h) - exact for h in (0.02, 0.01)]
    close(errors[0] / errors[1], 4, 0.02)


def test_second_method_is_accurate_or_refuses_in_overload():
    queue, refused = {"arrival": 4, "service": 1, "phases": 2}, []
    for j in range(0, 120, 6):
        try:
            close(phase_recursion(j, 3, **queue), phase_probability(j, 3, **queue), 1e-9)
        except ValueError:
            refused.append(j)
    assert 6 < refused[0] < 30  # rounding grows by 1 + sqrt(3) with each phase
    assert refused == list(range(refused[0], 120, 6))


def test_shapes():
    for formula in (phase_probability, phase_recursion):
        assert isinstance(formula(1, 1, **QUEUE), float)
        assert formula([], 1, **QUEUE).shape == (0,)
        grid = formula([[1], [4]], [2, 0, 2], **QUEUE)
        close(grid[1], [formula(4, 2, **QUEUE), 0, formula(4, 2, **QUEUE)], 1e-15)
    for formula in (empty_probability, mean_wait, steady_probability):
        assert isinstance(formula(1, **QUEUE), float)
        assert formula([], **QUEUE).shape == (0,)
    assert phase_probability(2**53, 1, **QUEUE) == steady_probability(2**53, **QUEUE) == 0


@pytest.mark.parametrize(
    ("name", "bad"),
    [("j", -1), ("j", 0.5), ("service", 0), ("arrival", math.nan), ("phases", 1.5)]
    + [("start", a) for a in (-1, 10**30, "1")]
    + [("t", t) for t in (-1, math.inf, None, 1e300)]
    + [("step", h) for h in (0, math.nan, 0.5, 1e-300)],
)
def test_bad_arguments_are_named(name, bad):
    with pytest.raises(ValueError, match=f"^{name} must"):
        phase_probability(**{"j": 1, "t": 1.0} | QUEUE | {name: bad})


def test_no_steady_state_at_load_one():
    with pytest.raises(ValueError, match="arrival must be below service"):
        steady_probability(0, arrival=2, service=2, phases=3)


@pytest.mark.parametrize("k", PHASES)
@pytest.mark.parametrize(("lam", "mu"), [*RATES, (0, 2)])
def test_method_from_a_random_start(lam, mu, k):
    times, start = np.array([0, 0.4, 2.5]), np.array([0.2, 0, 0.5, 0.3])
    exact = [start @ transitions(lam, mu, k, t)[: 4 * k : k] for t in times]
    close(solve(model(lam, mu, k), times, start, states=30 * k + 1, step=None), exact, 1e-12)
    coarse = solve(model(lam, mu, k), times, start, states=30 * k + 1, step=0.05)
    assert coarse.min() >= 0
    error = np.abs(coarse - exact).max()
    assert error < 5e-3
    assert (error > 1e-7) == (lam > 0)  # with no arrivals the integrand is 0


@pytest.mark.parametrize(
    ("k", "times", "states"),
    [
        (3, [1e6], 100),  # too late
        (3, np.arange(1, 2000), 100),  # too many times
        (3, [5], 4),  # too few states
        (1, [1e14], 100),
        (1, np.linspace(1e8, 1e9, 500), 100),
        (2, [1], 10**9),
    ],
)
def test_method_refuses_and_points_to_the_default(k, times, states):
    with pytest.raises(ValueError, match=r'method="auto"|default method'):
        solve(model(1, 1, k), np.array(times, dtype=float), np.ones(1), states=states, step=None)
