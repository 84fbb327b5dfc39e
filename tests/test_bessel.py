"""The generalised Bessel functions against ball arithmetic, scipy and Poisson probabilities."""

import math

import numpy as np
import pytest
from flint import arb
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose
from scipy.special import ive
from scipy.stats import poisson

from transient_lib.formulas.bessel import first_type, phase_walk, second_type


def ball_series(n, s, t, k):
    """(2.3.2) times exp(-t), term by term."""
    half = arb(t) / 2
    terms = (
        half ** (n + k - s + r * (k + 1)) / arb.fac_ui(k * (r + 1) - s) / arb.fac_ui(n + r)
        for r in range(max(0, -n), max(0, -n) + int(t) + 40)
    )
    return float(sum(terms) * (-arb(t)).exp())


@pytest.mark.parametrize("k", [1, 2, 3, 5])
@pytest.mark.parametrize("t", [1e-3, 1.7, 40, 900])
def test_second_type_has_relative_accuracy(k, t):
    for n in (-7, -1, 0, 1, 4, 30):
        for s in {1, k}:
            value = second_type(n, s, t, phases=k, scaled=True)
            assert_allclose(value, ball_series(n, s, t, k), rtol=2e-11)


@pytest.mark.parametrize("k", [1, 2, 3, 5])
def test_first_type_is_its_series(k):
    for n in (0, 1, 6):
        terms = (
            1.25 ** (n + r * (k + 1)) / math.factorial(r) / math.factorial(n + r * k)
            for r in range(20)
        )
        assert_allclose(first_type(n, 2.5, phases=k), math.fsum(terms), rtol=1e-13)


def test_one_phase_is_the_modified_bessel_function():
    n, t = np.arange(-40, 41, 5)[:, None], np.array([0, 0.1, 3, 700, 1e5])
    assert_allclose(first_type(n, t, phases=1, scaled=True), ive(n, t), rtol=1e-9)
    assert_allclose(second_type(n, 1, t, phases=1, scaled=True), ive(n, t), rtol=1e-9)


@settings(max_examples=40, deadline=None)
@given(st.integers(1, 8), st.floats(0, 30), st.floats(0.8, 1.1))
def test_generating_function(k, t, y):
    n, s = np.arange(-120, 140)[:, None], np.arange(1, k + 1)
    total = np.sum(y ** (k * (n - 1.0) + s) * second_type(n, s, t, phases=k))
    assert_allclose(total, math.exp(t / 2 * (y**k + 1 / y)), rtol=1e-11)


@pytest.mark.parametrize(
    ("lam", "mu", "k", "t"), [(0.8, 1.7, 3, 1.3), (0, 2, 2, 3), (1.3, 0.7, 5, 400), (50, 0.1, 2, 9)]
)
def test_walk_is_a_difference_of_poisson_counts(lam, mu, k, t):
    j, m = round(k * (lam - mu) * t) + np.arange(-60, 61, 3), np.arange(1200)[:, None]
    expected = (poisson.pmf(m, lam * t) * poisson.pmf(k * m - j, k * mu * t)).sum(axis=0)
    value = phase_walk(j, t, arrival=lam, service=mu, phases=k)
    assert_allclose(value, expected, rtol=1e-10, atol=1e-300)


def test_shapes_and_extremes():
    assert isinstance(first_type(1, 2, phases=2), float)
    assert first_type([], 2, phases=2).shape == (0,)
    assert second_type([[0], [1]], [1, 2, 3], 0, phases=3).tolist() == [[0, 0, 1], [0, 0, 0]]
    assert first_type([-(10**9), 10**9], 50, phases=4).tolist() == [0, 0]
    with pytest.raises(ValueError, match=r"scaled=True.*900"):
        first_type(0, [1, 900], phases=2)


@pytest.mark.parametrize(
    ("name", "bad"),
    [("n", 0.5), ("n", 1e12), ("s", 0), ("s", 4), ("phases", 0), ("phases", 10**30)]
    + [("t", t) for t in (-1, math.nan, math.inf, 1j, "2", 1e300)],
)
def test_bad_arguments_are_named(name, bad):
    with pytest.raises(ValueError, match=f"^{name} must"):
        second_type(**{"n": 1, "s": 1, "t": 1.0, "phases": 3} | {name: bad})
