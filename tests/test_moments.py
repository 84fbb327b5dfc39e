import math

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose
from scipy.special import perm

from transient_lib import Queue
from transient_lib.formulas.moments import (
    damping_level,
    factorial_moment,
    mean_length,
    relaxation_time,
    two_exponentials,
)
from transient_lib.formulas.passage import passage_density

RATES = [(0, 2), (0.3, 1), (2.7, 3), (2, 2), (1.5, 0.5)]
TIMES = [0, 0.1, 3, 40]


@pytest.mark.parametrize(("arrival", "service"), RATES)
@pytest.mark.parametrize("start", [0, 1, 12])
def test_mean_matches_the_engine(arrival, service, start):
    true = Queue(arrival, service).transient(TIMES, start=start).measures["L"]
    found = mean_length(TIMES, arrival=arrival, service=service, start=start)
    assert_allclose(found, true, rtol=1e-10, atol=1e-10)


@pytest.mark.parametrize(("arrival", "service"), RATES)
@pytest.mark.parametrize("k", [1, 2, 4])
def test_factorial_moments_match_the_engine(arrival, service, k):
    pmf = Queue(arrival, service).transient(TIMES, tol=1e-14).pmf
    found = factorial_moment(k, TIMES, arrival=arrival, service=service)
    assert_allclose(found, pmf @ perm(pmf.columns.to_numpy(), k), rtol=1e-7, atol=1e-9)


def test_hard_cases():
    assert mean_length(5, arrival=1 - 1e-8, service=1) == pytest.approx(2.05487682283, abs=1e-11)
    assert mean_length(1e5, arrival=0.9, service=1, start=500) == pytest.approx(9, abs=1e-9)
    assert mean_length(2, arrival=1, service=3, start=10**9) == pytest.approx(10**9 - 4, abs=1e-6)
    assert mean_length(1e4, arrival=2, service=1) == pytest.approx(1e4 + 1, abs=1e-7)
    assert factorial_moment(3, 2000, arrival=1, service=2) == pytest.approx(6)


@pytest.mark.parametrize(("arrival", "service"), [(0.5, 1), (1.8, 3)])
def test_the_mean_undershoots_only_from_below_the_damping_level(arrival, service):
    rates = {"arrival": arrival, "service": service}
    level, late = damping_level(**rates), 8 * relaxation_time(**rates)
    under, over = (mean_length(late, **rates, start=f(level)) for f in (math.floor, math.ceil))
    assert under < arrival / (service - arrival) < over


def test_relaxation_time_is_the_decay_rate_of_the_busy_period():
    t = np.array([1000, 1001])
    decay = np.diff(np.log(t**1.5 * passage_density(t, arrival=1, service=3)))
    assert -1 / decay[0] == pytest.approx(relaxation_time(arrival=1, service=3), rel=1e-6)


@given(st.floats(0.01, 0.99), st.floats(1e-3, 1e3), st.floats(1.5, 100))
@settings(max_examples=60, deadline=None)
def test_a_mixture_is_recovered_from_its_moments(weight, short, ratio):
    weights, means = np.array([weight, 1 - weight]), np.array([ratio * short, short])
    moments = [math.factorial(k) * weights @ means**k for k in (1, 2, 3)]
    assert_allclose(two_exponentials(*moments), (weights, means), rtol=1e-7)


@pytest.mark.parametrize(
    ("call", "name"),
    [
        (lambda: two_exponentials(1, 2, 6), "m2"),
        (lambda: two_exponentials(1, 4, 24), "m3"),
        (lambda: two_exponentials(math.nan, 4, 30), "m1"),
        (lambda: damping_level(arrival=1, service=1), "arrival"),
        (lambda: relaxation_time(arrival=2, service=1), "arrival"),
        (lambda: mean_length(-1, arrival=1, service=2), "t"),
        (lambda: mean_length(1e12, arrival=1, service=2), "t"),
        (lambda: mean_length(1, arrival=1, service=2, start=0.5), "start"),
        (lambda: mean_length(1, arrival=1, service=math.inf), "service"),
        (lambda: factorial_moment(0, 1, arrival=1, service=2), "k"),
        (lambda: factorial_moment(10**9, 1, arrival=1, service=2), "k"),
    ],
)
def test_bad_input_is_named(call, name):
    with pytest.raises(ValueError, match=f"^{name} must"):
        call()
