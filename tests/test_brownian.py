import math

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose
from scipy.integrate import quad

from transient_lib import Queue
from transient_lib.formulas.brownian import brownian_cdf, brownian_density, brownian_mean


@pytest.mark.parametrize("arrival", [0.5, 3 - 1e-4, 3 - 1e-5, 3 - 1e-11, 3, 5])
@pytest.mark.parametrize("start", [0, 2.5])
def test_cdf_and_mean_are_integrals_of_the_density(arrival, start):
    model = {"t": 1.7, "arrival": arrival, "service": 3, "start": start}
    mass = quad(lambda y: brownian_density(y, **model), 0, 4)[0]
    mean = quad(lambda y: y * brownian_density(y, **model), 0, 60)[0]
    assert brownian_cdf(4, **model) == pytest.approx(mass, abs=1e-12)
    assert brownian_mean(**model) == pytest.approx(mean, abs=1e-9)


@pytest.mark.parametrize("arrival", [1.9, 2, 2.1])
@pytest.mark.parametrize("start", [0, 30])
def test_it_approximates_the_queue_near_load_one(arrival, start):
    result = Queue(arrival, 2).transient([400], start=start)
    pmf = result.pmf.iloc[0]
    # State n stands for the interval from n to n + 1.
    model = {"t": 400, "arrival": arrival, "service": 2, "start": start + 0.5}
    assert_allclose(brownian_cdf(pmf.index + 1, **model), pmf.cumsum(), rtol=0, atol=5e-4)
    assert brownian_mean(**model) - 0.5 == pytest.approx(result.measures["L"].iloc[0], abs=0.02)


def test_limits():
    model = {"arrival": 1, "service": 3, "start": 7, "variance": 6}
    y = np.array([0, 1, 40])
    assert_allclose(brownian_density(y, 1e9, **model), np.exp(-y / 1.5) / 1.5, rtol=1e-9)
    assert_allclose(brownian_mean([0, 1e-12, 1e9], **model), [7, 7, 1.5], rtol=1e-9)
    assert brownian_cdf([6.9, 7], 0, **model).tolist() == [0, 1]
    assert brownian_cdf(1e6, 1e6, arrival=2, service=1) == pytest.approx(0.5, abs=1e-3)


@given(*[st.floats(0, 1e6)] * 3, st.floats(1e-9, 1e9))
@settings(max_examples=80, deadline=None)
def test_no_overflow_and_no_impossible_value(y, start, arrival, t):
    model = {"arrival": arrival, "service": 2, "start": start}
    assert 0 <= brownian_density(y, t, **model) < math.inf
    assert 0 <= brownian_cdf(y, t, **model) <= brownian_cdf(y + 1, t, **model) + 1e-12 <= 1 + 1e-12
    assert brownian_mean(t, **model) >= max(start + (arrival - 2) * t, 0) * (1 - 1e-9)


def test_levels_and_times_broadcast():
    assert brownian_density([[0], [1]], [1, 2, 3], arrival=1, service=2).shape == (2, 3)
    assert isinstance(brownian_mean(1, arrival=1, service=2), float)


@pytest.mark.parametrize(
    ("name", "value"),
    [
        *[("y", -1), ("t", 0), ("t", math.nan), ("t", 1e308)],
        *[("arrival", "1"), ("service", 0), ("start", -1), ("variance", 0)],
    ],
)
def test_bad_input_is_named(name, value):
    with pytest.raises(ValueError, match=f"^{name} must"):
        brownian_density(**{"y": 1, "t": [1, 2], "arrival": 1, "service": 2, name: value})
