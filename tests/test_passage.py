import math

import mpmath
import numpy as np
import pytest
from flint import arb, ctx
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose
from scipy.integrate import quad
from scipy.linalg import expm

from transient_lib.formulas.passage import passage_cdf, passage_density, passage_moment

RATES = [(0, 2), (0.3, 1), (2.7, 3), (2, 2), (1.5, 0.5)]


def walk(arrival, service, size):
    """The generator of a walk on `size` states that is killed on leaving them."""
    return (
        arrival * np.eye(size, k=1)
        + service * np.eye(size, k=-1)
        - (arrival + service) * np.eye(size)
    )


@pytest.mark.parametrize(("arrival", "service"), RATES)
@pytest.mark.parametrize("t", [0, 0.2, 6])
def test_law_matches_the_absorbing_chain(arrival, service, t):
    alive = expm(walk(arrival, service, 90) * t)
    for start in (1, 2, 7):
        model = {"arrival": arrival, "service": service, "start": start}
        assert passage_cdf(t, **model) == pytest.approx(1 - alive[start - 1].sum(), abs=1e-13)
        density = service * alive[start - 1, 0]
        assert passage_density(t, **model) == pytest.approx(density, abs=1e-13)


@pytest.mark.parametrize(
    ("arrival", "t", "start"),
    [(0.5, 1e-3, 30), (0.5, 4000, 2000), (0.5, 2000, 1), (1, 1e6, 3), (3, 40, 60), (1e-9, 50, 40)],
)
def test_density_keeps_its_digits_where_the_bessel_factors_overflow(arrival, t, start):
    with ctx.workprec(20_000 if start > 1000 else 200):
        root = arb(arrival).sqrt()
        bessel = (2 * root * t).bessel_i(start) * (-(1 + arb(arrival)) * t).exp()
        true = float(start / arb(t) * bessel / root**start)
    assert true > 0
    found = passage_density(t, arrival=arrival, service=1, start=start)
    assert_allclose(found, true, rtol=1e-10)


@pytest.mark.parametrize(("arrival", "t", "start"), [(0.5, 1, 40), (0.5, 4000, 2000), (2, 30, 50)])
def test_cdf_is_the_integral_of_the_density_even_when_tiny(arrival, t, start):
    model = {"arrival": arrival, "service": 1, "start": start}
    area = quad(lambda u: passage_density(u, **model), t / 4, t, epsabs=0, epsrel=1e-11)[0]
    assert_allclose(np.diff(passage_cdf([t / 4, t], **model)), area, rtol=1e-9)


def test_an_overloaded_queue_may_never_empty():
    assert passage_cdf(500, arrival=3, service=1.5, start=4) == pytest.approx(0.5**4)


@given(st.floats(0, 5), st.floats(0.01, 5), st.integers(1, 30), st.floats(0, 100))
@settings(max_examples=60, deadline=None)
def test_cdf_rises_with_time_and_falls_with_the_start(arrival, service, start, t):
    rates = {"arrival": arrival, "service": service}
    now, later = passage_cdf([t, t + 1], **rates, start=start)
    assert 0 <= passage_cdf(t, **rates, start=start + 1) <= now + 1e-14
    assert now - 1e-14 <= later <= 1


@pytest.mark.parametrize(("arrival", "service"), RATES[1:])
@pytest.mark.parametrize(("start", "level"), [(0, 1), (0, 5), (3, 6)])
def test_moments_up_solve_the_linear_system(arrival, service, start, level):
    generator = walk(arrival, service, level)
    generator[0, 0] += service
    moment = np.ones(level)
    for k in range(1, 6):
        moment = k * np.linalg.solve(-generator, moment)
        found = passage_moment(k, arrival=arrival, service=service, start=start, level=level)
        assert found == pytest.approx(moment[start], rel=1e-10)


@pytest.mark.parametrize(("arrival", "service"), [(0, 2), (0.3, 1), (2.7, 3)])
@pytest.mark.parametrize(("start", "level"), [(1, 0), (6, 0), (9, 4)])
def test_moments_down_are_derivatives_of_the_transform(arrival, service, start, level):
    def generating(s):
        b = mpmath.mpf(arrival) + service - s
        root = mpmath.sqrt(b * b - 4 * mpmath.mpf(arrival) * service)
        return (2 * service / (b + root)) ** (start - level)

    for k in (1, 2, 5, 30):
        found = passage_moment(k, arrival=arrival, service=service, start=start, level=level)
        assert found == pytest.approx(float(mpmath.diff(generating, 0, k)), rel=1e-11)


def test_edge_cases():
    assert passage_moment(1, arrival=1, service=1) == math.inf
    assert passage_moment(2, arrival=0, service=1, level=2) == math.inf
    assert passage_moment(3, arrival=1, service=1, start=2, level=2) == 0
    assert passage_moment(1, arrival=1, service=3, start=10**12) == pytest.approx(5e11)
    assert passage_cdf(1, arrival=1, service=2, start=10**30) == 0
    assert passage_density(5e-324, arrival=1, service=2) == 2
    assert isinstance(passage_cdf(1, arrival=1, service=2), float)
    assert passage_density(np.ones((2, 3)), arrival=1, service=2).shape == (2, 3)
    assert passage_cdf([], arrival=1, service=2).shape == (0,)


@pytest.mark.parametrize("function", [passage_cdf, passage_density])
@pytest.mark.parametrize(
    ("name", "value"),
    [
        *[("t", bad) for bad in (-1, math.nan, math.inf, "1", 1e300)],
        *[("arrival", -1), ("service", 0), ("start", 0), ("start", 1.5)],
    ],
)
def test_bad_input_is_named(function, name, value):
    with pytest.raises(ValueError, match=f"^{name} must"):
        function(**{"t": 1, "arrival": 1, "service": 2, name: value})


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"k": 0}, "k must"),
        ({"k": 31}, "k must"),
        ({"level": -1}, "level must"),
        ({"level": 10**9}, "level must"),
        ({"level": 2000}, "overflows"),
    ],
)
def test_impossible_moments_are_refused(change, message):
    with pytest.raises(ValueError, match=message):
        passage_moment(**{"k": 2, "arrival": 1, "service": 2, **change})


def test_a_moment_ignores_the_precision_of_mpmath():
    with mpmath.workdps(3):
        assert passage_moment(1, arrival=0.9, service=1.6, start=3) == pytest.approx(3 / 0.7, 1e-14)
