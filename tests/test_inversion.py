"""`invert` on known pairs, and on transforms that defeat the classical methods."""

import cmath
import doctest
import math
import subprocess
import sys
import warnings

import mpmath
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose
from scipy import special, stats

from transient_lib import invert
from transient_lib.formulas import inversion

METHODS = ["fourier", "euler", "talbot", "gaver", "post_widder"]
PAIRS = {
    "decay": (lambda s: 1 / (s + 1), lambda t: np.exp(-t)),
    "ramp": (lambda s: s**-2, lambda t: t),
    "root": (lambda s: s**-0.5, lambda t: (np.pi * t) ** -0.5),
    "log": (lambda s: special.log1p(1 / s), lambda t: -np.expm1(-t) / t),
    "diffusion": (lambda s: np.exp(-np.sqrt(s)) / s, lambda t: special.erfc(0.5 / np.sqrt(t))),
}
AWKWARD = {
    "sine": (lambda s: 1 / (s * s + 1), np.sin),
    "ripple": (lambda s: 1 / s + 1e-4 / (s * s + 1), lambda t: 1 + 1e-4 * np.sin(t)),
    "growth": (lambda s: 1 / (s - 0.01), lambda t: np.exp(0.01 * t)),
    "bessel": (lambda s: 1 / np.sqrt(s * s + 1), special.j0),
    "kink": (lambda s: (s - 1 + 2 * np.exp(-s)) / s**2, lambda t: abs(t - 1)),
}
decay = PAIRS["decay"][0]


@pytest.mark.parametrize("name", PAIRS)
@pytest.mark.parametrize(
    ("method", "error"),
    [
        ("fourier", 1e-11),
        ("euler", 5e-8),
        ("talbot", 1e-11),
        ("gaver", 1e-4),
        ("post_widder", 1e-3),
    ],
)
def test_known_pairs(name, method, error):
    transform, f = PAIRS[name]
    t = np.geomspace(0.01, 1e4, 13)
    assert_allclose(
        invert(transform, t, method=method, tol=2 * error), f(t), rtol=error, atol=error
    )


@pytest.mark.parametrize("name", AWKWARD)
@pytest.mark.parametrize("method", ["fourier", "euler", "talbot"])
def test_right_or_says_otherwise(name, method):
    transform, f = AWKWARD[name]
    for t in [0.9, 1, 1.1, 10, 300, 2e4]:
        with warnings.catch_warnings(record=True) as said:
            warnings.simplefilter("always")
            try:
                value = invert(transform, t, method=method)
            except ValueError:
                continue
        assert said or value == pytest.approx(f(t), rel=1e-6, abs=1e-6)


def test_series_lengthens_for_oscillation_and_jumps():
    t = np.array([0.5, 0.9, 1.1, 3, 100, 700])
    assert_allclose(invert(AWKWARD["sine"][0], t), np.sin(t), rtol=0, atol=1e-9)
    assert_allclose(invert(lambda s: np.exp(-s) / s, t), t > 1, rtol=0, atol=1e-6)


def outcome(transform, t, **options):
    with warnings.catch_warnings(record=True) as said:
        warnings.simplefilter("always")
        return invert(transform, t, **options), bool(said)


@pytest.mark.parametrize("method", ["fourier", "euler", "gaver"])
@pytest.mark.parametrize("t", [0.2, 0.99, 1.5])
def test_no_verdict_depends_on_the_units(method, t):
    def uniform(width, height):
        return lambda s: -height * special.expm1(-width * s) / s

    units = [(1, 1), (1e6, 1e-6), (1e-5, 1e5), (3600, 1e-30), (1, 1e30)]
    found = [outcome(uniform(a, b), a * t, method=method) for a, b in units]
    assert len({warned for _, warned in found}) == 1
    for (value, warned), (_, height) in zip(found, units, strict=True):
        assert warned or value / height == pytest.approx(float(t < 1), abs=1e-6)


@pytest.mark.parametrize(
    "transform",
    [
        lambda s: cmath.exp(-cmath.sqrt(s)) / s,
        lambda s: mpmath.exp(-mpmath.sqrt(s)) / s,
        lambda s: mpmath.mpf(1) * np.exp(-np.sqrt(s)) / s,
        lambda s: np.exp(-np.sqrt(s)) / s if s != 0 else math.inf,
    ],
)
@pytest.mark.parametrize("method", ["fourier", "euler", "talbot"])
def test_a_transform_of_one_number_serves(transform, method):
    t = np.array([0.5, 2])
    assert_allclose(invert(transform, t, method=method), PAIRS["diffusion"][1](t), rtol=1e-7)


@pytest.mark.parametrize("options", [{}, {"method": "talbot"}])
@pytest.mark.parametrize(
    "transform",
    [
        lambda s: np.prod([k / (s + k) for k in (1, 2)]) / s,
        lambda s: np.sum([2 / (s + 1), -2 / (s + 2)]) / s,
        lambda s: np.sum([2, -2] / (s + np.array([1, 2]))) / s,
    ],
)
def test_a_sum_or_product_for_one_number_does_not_take_in_the_others(transform, options):
    t = np.array([0.5, 2])
    assert_allclose(invert(transform, t, **options), np.expm1(-t) ** 2, rtol=1e-9)


@pytest.mark.parametrize("transform", [lambda s: None, lambda s: "F", lambda s: [s, s]])
def test_a_transform_that_returns_no_number(transform):
    with pytest.raises(ValueError, match="must be one number for each s"):
        invert(transform, 1)


def test_the_advice_on_a_real_transform_works():
    with pytest.raises(ValueError, match=r"cmath for math, and compare s\.real"):
        invert(lambda s: 1 / math.sqrt(s) if s > 0 else 0, 1)
    mended = invert(lambda s: 1 / cmath.sqrt(s) if s.real > 0 else 0, 1)
    assert mended == pytest.approx(math.pi**-0.5, rel=1e-10)


def test_talbot_warns_on_crossing_a_cut():
    def empty(root):
        return lambda s: 2 / (s - 0.1 + root(s + 1.9, 2 * math.sqrt(0.9)))

    with pytest.warns(RuntimeWarning, match="branch cut"):
        invert(empty(lambda a, b: np.sqrt(a * a - b * b)), 1, method="talbot")
    mended = invert(empty(lambda a, b: np.sqrt(a - b) * np.sqrt(a + b)), [1, 100], method="talbot")
    assert_allclose(mended, [0.559449121663, 0.118816262815], rtol=0, atol=1e-11)


@pytest.mark.parametrize("method", METHODS)
def test_growth_is_noticed_and_mended(method):
    with pytest.warns(RuntimeWarning, match="growth="):
        invert(lambda s: 1 / (s - 1), 12, method=method)
    mended = invert(lambda s: 1 / (s - 1), 12, method=method, growth=1)
    assert mended == pytest.approx(math.exp(12), rel=1e-6)


def test_overstated_growth_warns():
    with pytest.warns(RuntimeWarning):
        invert(decay, 10, growth=5)


@pytest.mark.parametrize("n", [1, 15, 1000])
def test_post_widder_is_the_nth_derivative(n):
    value = invert(decay, 2, method="post_widder", order=n, tol=None)
    assert value == pytest.approx((1 + 2 / (n + 1)) ** -(n + 1), abs=1e-11)


def test_gaver_needs_digits():
    def transform(s):
        return mpmath.exp(-mpmath.sqrt(s)) / s

    value = invert(transform, 2, method="gaver", order=20, digits=45, tol=1e-11)
    assert value == pytest.approx(special.erfc(0.5 / math.sqrt(2)), abs=1e-14)
    with pytest.warns(RuntimeWarning, match="digits"):
        invert(decay, 2, method="gaver", order=20)


@pytest.mark.parametrize("how", [{}, {"method": "euler", "order": 30}])
@pytest.mark.parametrize("n", [0, 1, 7, 40])
def test_two_dimensions(how, n):
    t = np.array([0.5, 3, 20])
    values = invert(lambda z, s: 1 / (s + 2 - 2 * z), t, coefficient=n, **how)
    assert_allclose(values, stats.poisson.pmf(n, 2 * t), rtol=0, atol=2e-8)


@settings(max_examples=40)
@given(st.floats(1e-3, 1e3), st.integers(1, 60), st.floats(0.01, 5))
def test_erlang_distribution(rate, k, multiple):
    t = multiple * k / rate
    value = invert(lambda s: (rate / (rate + s)) ** k / s, t, tol=1e-10)
    assert value == pytest.approx(special.gammainc(k, rate * t), abs=1e-9)


def test_shapes_order_and_time_zero():
    t = np.array([[3, 0], [0.5, 3]])
    assert_allclose(invert(decay, t, initial=1), np.exp(-t), rtol=0, atol=1e-11)
    assert type(invert(decay, 1)) is float
    assert invert(decay, 0, initial=-2) == -2
    assert invert(decay, []).shape == (0,)


def test_many_times_share_their_transform_values():
    sizes, t = [], np.linspace(0.1, 100, 10_000)
    values = invert(lambda s: sizes.append(s.size) or decay(s), t)
    assert_allclose(values, np.exp(-t), rtol=0, atol=1e-10)
    assert sum(sizes) < len(t) / 3


@pytest.mark.parametrize(
    ("name", "value"),
    [("times", t) for t in (0, -1, math.nan, math.inf, "1", 1e300, None)]
    + [
        ("transform", f)
        for f in (3, lambda s: None, lambda s: math.exp(-s), lambda s: s * math.nan)
    ]
    + [("method", "weeks"), ("method", ["euler"]), ("order", 5), ("growth", -1), ("digits", 30)]
    + [("initial", math.nan), ("initial", [1, 2]), ("tol", 0), ("coefficient", 10**9)],
)
def test_bad_input(name, value):
    with pytest.raises(ValueError, match=name):
        invert(**{"transform": decay, "times": 1, name: value})


@pytest.mark.parametrize("order", [0, 2.5, 10**9])
def test_bad_order(order):
    with pytest.raises(ValueError, match="order"):
        invert(decay, 1, method="euler", order=order)


def test_documented_example():
    assert doctest.testmod(inversion) == (0, 1)


def test_mpmath_is_imported_only_for_digits():
    code = "import sys, transient_lib as t; t.invert(lambda s: 1 / s, 1); print(*sys.modules)"
    run = subprocess.run([sys.executable, "-c", code], capture_output=True, text=True, check=True)
    assert "mpmath" not in run.stdout.split()


def test_many_times_in_any_order():
    t = np.random.default_rng(0).uniform(0.01, 9, 2000)
    assert_allclose(invert(lambda s: 1 / (s + 1), t), np.exp(-t), rtol=0, atol=1e-11)
