"""The M/E_k/1 transforms against the generator's resolvent, polynomial roots and the engine."""

import math
from functools import partial

import mpmath
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose

from transient_lib import Queue, invert
from transient_lib.formulas.transforms import (
    empty_transform,
    inner_root,
    number_transform,
    wait_transform,
)

LOADS = [0, 0.4, 1, 1.7]


@pytest.mark.parametrize("k", [1, 2, 3, 5])
@pytest.mark.parametrize("rho", LOADS)
@pytest.mark.parametrize("start", [0, 3])
def test_inverses_are_the_engines(k, rho, start):
    model, t = {"arrival": 2.5 * rho, "service": 2.5, "phases": k}, [0.01, 1, 30]
    truth = Queue(**model).transient(t, start=start).measures
    for transform, name in [(empty_transform, "p0"), (wait_transform, "Wq")]:
        values = invert(partial(transform, **model, start=start), t, tol=1e-10)
        assert_allclose(values, truth[name], rtol=1e-9, atol=1e-9)


@pytest.mark.parametrize("k", [1, 2, 3, 5])
@pytest.mark.parametrize("rho", LOADS)
def test_double_transform_is_the_resolvent(k, rho):
    mu, s, j = 0.5, 0.7 + 0.4j, np.arange(200)
    moves = rho * mu * np.eye(200, k=k) + k * mu * np.eye(200, k=-1)
    law = np.linalg.solve(np.diag(s + moves.sum(axis=1)) - moves.T, j == 0)
    model = {"arrival": rho * mu, "service": mu, "phases": k}
    z = np.array([0, -0.9, 0.3 + 0.5j, inner_root(s, **model) ** k])  # the last is 0/0 as printed
    truth = z[:, None] ** -(-j // k) @ law
    assert_allclose(number_transform(z, s, **model), truth, rtol=1e-11)
    assert number_transform(1, s, **model) == pytest.approx(1 / s, rel=1e-12)


@settings(max_examples=60)
@given(st.integers(1, 12), st.floats(0.01, 30), st.floats(1e-3, 50), st.floats(-200, 200))
def test_newton_finds_the_inner_root(k, lam, x, y):
    s, mu = complex(x, y), 1.5
    roots = np.roots([-lam, *[0] * (k - 1), s + lam + k * mu, -k * mu])
    found = inner_root(s, arrival=lam, service=mu, phases=k)
    assert found == pytest.approx(min(roots, key=abs), abs=1e-10)


@pytest.mark.parametrize("k", [1, 4])
@pytest.mark.parametrize("rho", [0.5, 1 - 1e-8, 1, 3])
@pytest.mark.parametrize("s", [1e-20, 1e-8, 1e12])
def test_no_digits_are_lost_at_extreme_s(k, rho, s):
    with mpmath.workdps(120):
        lam = mpmath.mpf(rho)
        eta = s + lam
        for _ in range(60):
            y = 1 / (1 + eta / k)
            eta -= (eta - s - lam + lam * y**k) / (1 - lam * y ** (k + 1))
        truth = [float(1 / eta), float((1 / eta - (1 - lam) / s) / s)]
    found = [f(s, arrival=rho, service=1, phases=k) for f in (empty_transform, wait_transform)]
    assert_allclose(found, truth, rtol=1e-12)


def test_one_phase_continues_to_the_left_for_talbot():
    transform = partial(empty_transform, arrival=0.999, service=1)
    assert invert(transform, 1e6, method="talbot") == pytest.approx(0.00119953133248, abs=1e-13)


@pytest.mark.parametrize(
    ("name", "value"),
    [("s", s) for s in (0, -1, -1 + 1j, math.nan, complex(1, math.inf), "1", 1e300, [[1], [1, 2]])]
    + [("arrival", -1), ("service", 0), ("phases", 1.5), ("start", -1)],
)
def test_bad_input(name, value):
    with pytest.raises(ValueError, match=f"^{name} must"):
        wait_transform(**{"s": 1, "arrival": 1, "service": 2, "phases": 2, name: value})


def test_double_transform_refuses_where_it_diverges_or_cancels():
    with pytest.raises(ValueError, match=r"^z must"):
        number_transform(1.5, 1, arrival=1, service=2)
    with pytest.raises(ValueError, match=r"^s must"):
        number_transform(1, 1e-13, arrival=3, service=2)
