"""The closed forms of the M/M/1 queue, against the matrix exponential and ball arithmetic."""

import math

import numpy as np
import pytest
from flint import arb, ctx
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.linalg import expm

from transient_lib.formulas import mm1
from transient_lib.formulas.free_walk import free_walk
from transient_lib.formulas.mm1 import clarke

ANY_START = [mm1.clarke, mm1.parthasarathy, mm1.takacs, mm1.tarabia]
EMPTY_START = [mm1.sharma, mm1.conolly_langaris, mm1.sharma_bunday]
FORMS = ANY_START + EMPTY_START


def by_expm(t, lam, mu, start, size=70):
    generator = np.diag([lam] * (size - 1), 1) + np.diag([mu] * (size - 1), -1)
    return expm(t * (generator - np.diag(generator.sum(axis=1))))[start]


def by_balls(n, t, lam, mu, a, terms):
    """(1.3.11) as it is written, in ball arithmetic."""
    with ctx.workprec(300):
        t, lam, mu = arb(t), arb(lam), arb(mu)
        x, beta, rho = 2 * t * (lam * mu).sqrt(), (lam / mu).sqrt(), lam / mu
        last = n + a + 2 + terms
        above, here, tail = x.bessel_i(last + 1), x.bessel_i(last), arb(0)
        for k in range(last, n + a + 1, -1):
            tail += here / beta**k
            above, here = here, above + 2 * k / x * here
        ends = beta ** (n - a) * x.bessel_i(abs(n - a)) + beta ** (n - a - 1) * here
        p = (-(lam + mu) * t).exp() * (ends + (1 - rho) * rho**n * tail)
        assert p.rel_accuracy_bits() > 55
        return float(p)


@pytest.mark.parametrize("form", FORMS)
@pytest.mark.parametrize(("lam", "mu"), [(0.8, 1.7), (1.2, 1.2), (1.3, 0.7), (1 - 1e-8, 1)])
def test_every_form_agrees_with_the_matrix_exponential(form, lam, mu):
    times, n = np.array([2.5, 0, 0.4, 2.5, 1e-9]), np.arange(7)
    for start in (0, 1, 4) if form in ANY_START else (0,):
        options = {"start": start} if start else {}
        found = form(n, times[:, None], arrival=lam, service=mu, **options)
        wanted = [by_expm(t, lam, mu, start)[n] for t in times]
        np.testing.assert_allclose(found, wanted, rtol=0, atol=1e-12)


@pytest.mark.parametrize(
    ("n", "t", "lam", "start", "wanted"),
    [
        (0, 0, 0.9, 0, 1),
        (0, 1, 0.9, 0, 0.559449121663),
        (0, 100, 0.9, 0, 0.118816262815),
        (0, 400, 0.95, 0, 0.0597013548624),
        (60, 50, 2, 0, 0.0247161312699),
        (80, 20, 4, 0, 0.00575883907258),
        (0, 1e6, 0.999, 0, 0.00119953133248),
        (0, 2000, 0, 5, 1),
        (0, 500, 0.1, 0, 0.9),
        (3, 1e9, 0.5, 7, 0.0625),
        (3, 1e300, 0.5, 7, 0.0625),
        (3, 1e300, 1.5, 7, 0),
        (10**15, 5, 1.5, 0, 0),
    ],
)
def test_clarke_gives_the_reference_values(n, t, lam, start, wanted):
    found = clarke(n, t, arrival=lam, service=1, start=start)
    assert type(found) is float
    assert found == pytest.approx(wanted, rel=1e-11, abs=0)


@pytest.mark.parametrize(
    ("n", "t", "lam", "mu", "a"),
    [
        (1000, 1000, 2, 1, 0),
        (0, 300, 2, 1, 3),
        (2, 450, 0.3, 2.5, 1000),
        (150, 2, 0.5, 1, 0),
        (30, 1000, 3, 3, 50),
        (495, 0.5, 1000, 1e-3, 0),
    ],
)
def test_clarke_keeps_relative_accuracy_where_its_factors_overflow(n, t, lam, mu, a):
    found = clarke(n, t, arrival=lam, service=mu, start=a)
    assert found == pytest.approx(by_balls(n, t, lam, mu, a, 3000), rel=1e-12, abs=0)


def test_clarke_gives_a_whole_law():
    n = np.arange(120_000)
    p = clarke(n, 1e5, arrival=2, service=1, start=10)
    assert p.sum() == pytest.approx(1, abs=1e-13)
    # The mean is start + (lam - mu) t + the services lost while idle, rho^-start / (rho - 1).
    assert p @ n == pytest.approx(10 + 1e5 + 2.0**-10, abs=1e-8)
    near_one = clarke(n[:60], 5, arrival=1 - 1e-8, service=1)
    assert near_one @ n[:60] == pytest.approx(2.05487682283, abs=1e-11)


@pytest.mark.parametrize("form", [mm1.clarke, mm1.parthasarathy, mm1.tarabia])
def test_without_arrivals_the_queue_drains_as_a_poisson_count(form):
    left = [math.exp(-3) * 3 ** (5 - n) / math.factorial(5 - n) for n in range(1, 6)]
    found = form(np.arange(7), 1.5, arrival=0, service=2, start=5)
    np.testing.assert_allclose(found, [1 - sum(left), *left, 0], rtol=0, atol=1e-14)


@pytest.mark.parametrize("form", FORMS)
def test_no_form_overflows_at_780_events(form):
    assert form(0, 400, arrival=0.95, service=1) == pytest.approx(0.0597013548624, abs=1e-11)


def test_takacs_finds_the_narrow_feature_near_a_load_of_one():
    assert mm1.takacs(0, 1, arrival=0.9999, service=1) == pytest.approx(0.523812187463, abs=1e-12)
    assert mm1.takacs(0, 1e6, arrival=0.999, service=1) == pytest.approx(0.00119953133248)


@pytest.mark.parametrize("form", [mm1.sharma, mm1.takacs, mm1.parthasarathy, mm1.conolly_langaris])
def test_a_form_that_cancels_says_so(form):
    with pytest.raises(ValueError, match="cancels at n = 80, t = 20"):
        form([1, 80], 20, arrival=4, service=1)


@settings(max_examples=120, deadline=None)
@given(
    form=st.sampled_from(FORMS[1:]),
    n=st.integers(0, 90),
    events=st.floats(0, 150),
    rho=st.floats(0, 1) | st.floats(1, 30),
    mu=st.floats(1e-3, 1e3),
    start=st.integers(0, 60),
)
def test_a_form_is_accurate_or_refuses(form, n, events, rho, mu, start):
    model = {"arrival": rho * mu, "service": mu} | ({"start": start} if form in ANY_START else {})
    t = events / (mu * (1 + rho))
    try:
        found = form(n, t, **model)
    except ValueError as error:
        refusal = str(error)
    else:
        refusal = None
        assert found == pytest.approx(clarke(n, t, **model), abs=1e-9)
    assert refusal is None or "cancels" in refusal


@settings(max_examples=40, deadline=None)
@given(ups=st.floats(0, 1e4), downs=st.floats(0, 1e4))
def test_the_free_walk_has_the_mean_and_variance_of_its_two_counts(ups, downs):
    walk = free_walk(ups, downs)
    centred = walk.indices - (ups - downs)
    assert walk.values @ centred == pytest.approx(0, abs=1e-10)
    assert walk.values @ centred**2 == pytest.approx(ups + downs, rel=1e-12, abs=1e-13)


@pytest.mark.parametrize("form", FORMS)
def test_shapes_broadcast(form):
    assert form([[0], [1]], [0.5, 1, 2], arrival=1, service=2).shape == (2, 3)
    assert form([], 1, arrival=1, service=2).shape == (0,)


@pytest.mark.parametrize(
    ("name", "value"),
    [
        *(("n", bad) for bad in (-1, 0.5, math.nan, "3", None, [0, 1, 2])),
        *(("t", bad) for bad in (-1, math.inf, math.nan, 1j, 1e308, 1e12)),
        *(("arrival", bad) for bad in (-1, math.nan, [1, 2], True)),
        *(("service", bad) for bad in (0, math.inf, 5e-324)),
        *(("start", bad) for bad in (-1, 1.5, [0, 1], 10**30)),
    ],
)
def test_bad_arguments_are_named(name, value):
    arguments = {"n": 0, "t": [1, 2], "arrival": 1, "service": 1} | {name: value}
    with pytest.raises(ValueError, match=rf"\b{name}\b.*must be"):
        clarke(**arguments)


@pytest.mark.parametrize("form", FORMS[1:])
def test_huge_arguments_are_answered_or_refused_at_once(form):
    for n, t, wanted in [(0, 1e15, 0.5), (10**15, 1, 0)]:
        try:
            found = form(n, t, arrival=1, service=2)
        except ValueError:
            continue
        assert found == pytest.approx(wanted, abs=1e-12)
