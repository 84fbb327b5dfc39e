"""The M/M/1/H sum, against the matrix exponential in ball arithmetic."""

import flint
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose

from transient_lib.formulas.finite import finite_queue, finite_rounding_error, finite_steady_state

MODEL = {"arrival": 2, "service": 3, "capacity": 4, "catastrophe": 0.5}


def exact(t, start, arrival, service, capacity, catastrophe):
    with flint.ctx.workprec(200):
        Q = flint.arb_mat(capacity + 1, capacity + 1)
        for i in range(capacity + 1):
            for j, rate in (
                (min(i + 1, capacity), arrival),
                (max(i - 1, 0), service),
                (0, catastrophe),
            ):
                Q[i, j] += rate
                Q[i, i] -= rate
        return np.array((Q * t).exp().tolist()[start], dtype=float)


@settings(max_examples=150, deadline=None)
@given(
    load=st.sampled_from([1, 1 - 1e-9, 1 + 1e-12, 1e-3, 1e3]) | st.floats(0.05, 20),
    service=st.floats(0.1, 10),
    capacity=st.integers(1, 20),
    catastrophe=st.sampled_from([0, 1e-14]) | st.floats(0.01, 10),
    t=st.just(0) | st.floats(0.01, 30),
    fill=st.floats(0, 1),
)
def test_the_error_is_within_its_estimate(load, service, capacity, catastrophe, t, fill):
    model = {"arrival": load * service, "service": service, "capacity": capacity}
    model |= {"catastrophe": catastrophe, "start": round(fill * capacity)}
    n = np.arange(capacity + 1)
    error = abs(finite_queue(n, t, **model, tol=1e300) - exact(t, **model))
    assert (error <= finite_rounding_error(n, t, **model)).all()


@pytest.mark.parametrize("arrival", [2, 3, 5])
@pytest.mark.parametrize("catastrophe", [0, 0.5])
@pytest.mark.parametrize("start", [0, 1, 4])
def test_every_start_and_load(arrival, catastrophe, start):
    model = MODEL | {"arrival": arrival, "catastrophe": catastrophe}
    times = np.array([0, 0.7, 200])
    law = finite_queue(range(5), times[:, None], **model, start=start)
    assert_allclose(law, [exact(t, start, **model) for t in times], rtol=0, atol=1e-14)
    assert_allclose(finite_steady_state(range(5), **model), law[-1], rtol=1e-13)


def test_the_point_where_theorem_6_gives_0_149297():
    value = finite_queue(4, 0.7, **MODEL, start=4)
    assert type(value) is float
    assert value == pytest.approx(0.211438118546, abs=1e-12)


@pytest.mark.parametrize(
    ("n", "t", "model"),
    [
        (80, 20, {"arrival": 4, "service": 1, "capacity": 100}),
        (5, 5, {"arrival": 1, "service": 10, "capacity": 50, "start": 50}),
        (5000, 1, {"arrival": 4, "service": 1, "capacity": 5000}),
    ],
)
def test_lost_digits_are_refused(n, t, model):
    with pytest.raises(ValueError, match=f"loses its digits at n={n}, t={t} "):
        finite_queue(n, t, **model)


def test_a_large_capacity_gives_the_unbounded_queue():
    value = finite_queue(0, 1e6, arrival=0.999, service=1, capacity=100_000)
    assert value == pytest.approx(0.00119953133248, abs=1e-13)


def test_the_steady_state_keeps_its_relative_accuracy():
    value = finite_steady_state(1200, arrival=3, service=2, capacity=1200, catastrophe=0.5)
    assert value == pytest.approx(7.4028012e-151, rel=1e-7, abs=0)


def test_edges():
    assert finite_queue([5, 10**9], 1, **MODEL).tolist() == [0, 0]
    assert finite_queue([], 1, **MODEL).shape == (0,)
    assert finite_queue(2, 1e308, **MODEL) == finite_steady_state(2, **MODEL)


@pytest.mark.parametrize("name", ["n", "t", "start", "tol", *MODEL])
@pytest.mark.parametrize("value", [-1, np.nan, np.inf, "1", None])
def test_bad_input_is_named(name, value):
    with pytest.raises(ValueError, match=f"^{name} must be"):
        finite_queue(**{"n": 1, "t": 1, **MODEL, name: value})


@pytest.mark.parametrize(
    ("name", "value"),
    [("start", 5), ("arrival", 0), ("arrival", 1e200), ("capacity", 10**12)],
)
def test_input_out_of_range_is_named(name, value):
    with pytest.raises(ValueError, match=f"^{name} must be"):
        finite_queue(**{"n": [0, 1], "t": 1, **MODEL, name: value})
