"""`method="laplace"` against uniformization, ball arithmetic and reference values."""

import math

import numpy as np
import oracle
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from transient_lib import Queue
from transient_lib.engine.methods.laplace import solve
from transient_lib.engine.model import Model


def distance(queue, times, start):
    """The largest L1 distance from the engine's law by phase."""
    ours = queue.transient(times, start=start, method="laplace").phase_pmf
    assert (ours.to_numpy() >= 0).all()
    return (
        ours.sub(queue.transient(times, start=start).phase_pmf, fill_value=0)
        .abs()
        .sum(axis=1)
        .max()
    )


@pytest.mark.parametrize("k", [1, 2, 3, 5])
@pytest.mark.parametrize("rho", [0, 0.4, 1, 2.5])
@pytest.mark.parametrize("start", [0, 7, [0.2, 0, 0.5, 0.3]])
def test_agrees_with_the_engine(k, rho, start):
    assert distance(Queue(3 * rho, 3, phases=k), [4, 0, 1e-300, 1e-9, 0.3, 4, 60], start) < 1e-10


@pytest.mark.parametrize(
    ("queue", "times", "start"),
    [
        (Queue(1, 2, phases=3), [500, 1000, 1100], 1000),
        (Queue(2, 1), [5000], 0),
        (Queue(50, 1, phases=5), [1, 30], 3),
        (Queue(0.8, 1, phases=100), [0.99, 2, 5], 2),
        (Queue(1, 1, phases=200), [60], 3),
    ],
)
def test_large_starts_overload_and_many_phases(queue, times, start):
    assert distance(queue, times, start) < 1e-9


@settings(max_examples=25)
@given(
    st.floats(0, 3), st.floats(1e-3, 1e3), st.integers(1, 8), st.floats(0, 80), st.integers(0, 60)
)
def test_any_queue(rho, mu, k, services, start):
    assert distance(Queue(rho * mu, mu, phases=k), [services / mu], start) < 1e-9


def test_against_ball_arithmetic():
    queue = Queue(1.2, 1.5, phases=2)
    pmf = queue.transient(1.5, start=2, method="laplace").pmf.iloc[0]
    assert oracle.distance(pmf, oracle.law(queue, 1.5, start=2, cut=24)) < 1e-11


def test_a_million_service_times_near_saturation():
    pmf = Queue(0.999, 1).transient(1e6, method="laplace").pmf.iloc[0]
    assert pmf[0] == pytest.approx(0.00119953133248, abs=1e-13)
    assert pmf.sum() == pytest.approx(1, abs=1e-11)


def test_reaches_the_steady_state():
    pmf = Queue(1, 2).transient(1e15, method="laplace").pmf.iloc[0]
    np.testing.assert_allclose(pmf[:30], 0.5 ** np.arange(1, 31), rtol=0, atol=1e-12)


@pytest.mark.parametrize(("t", "states"), [(100, 60), (1e9, 10**9), (1e200, 100), (3e6, 3_100_000)])
def test_declines_what_it_cannot_do(t, states):
    model = Model(np.zeros(1), np.array([2.0]), 1.0, 1, 1, math.inf, 0.0, (1.0,))
    with pytest.raises(ValueError, match="auto"):
        solve(model, np.array([t]), np.ones(1), states=states)
