"""Proofs that P_ij(t) need not be unimodal, against Conjecture 10.1 of Abate and Whitt (1988).

Every value is a ball that contains the true probability of the infinite queue, and a comparison
of balls is true only when it holds for all their points. Time is in mean services.
"""

import itertools

import pytest
from flint import arb, ctx, fmpq, fmpz_poly

from transient_lib import Queue


@pytest.fixture(autouse=True)
def _precision():
    with ctx.workprec(200):
        yield


def transition(i, j, t, rho):
    """Uniformization: paths counted in integers, no state cut off, the Poisson tail in the ball."""
    up, down = rho.p, rho.q
    ticks = arb((1 + rho) * t)
    last = int(2 * float(ticks)) + 100
    paths, weight = fmpz_poly([0] * i + [1]), (-ticks).exp()
    total = mass = arb(0)
    for n in range(last):
        total += weight * paths[j] / (up + down) ** n
        mass += weight
        paths = up * paths.left_shift(1) + down * (paths.right_shift(1) + paths[0])
        weight *= ticks / (n + 1)
    return total + (1 - mass) * arb(0).union(1)


def slope(i, j, t, rho):
    """P_ij'(t) over a positive factor: a finite sum of Bessel functions, with no series to cut."""
    root = arb(rho).sqrt()
    nu, d, m = 2 * root * t, abs(i - j), i + j
    free = root * (nu.bessel_i(abs(d - 1)) + nu.bessel_i(d + 1)) - (1 + rho) * nu.bessel_i(d)
    return free + nu.bessel_i(m) - 2 * root * nu.bessel_i(m + 1) + rho * nu.bessel_i(m + 2)


HALF = fmpq(1, 2)


def test_p21_at_load_one_half_has_two_peaks():
    p = [transition(2, 1, t, HALF) for t in (0, 1, fmpq(11, 2), 40, 80)]
    assert p[0] < p[1] > p[2] < p[3] > p[4]
    assert p[2] < fmpq(1, 4) < p[3]
    assert all(ball.rad() < 1e-20 for ball in p)


def test_its_slope_changes_sign_three_times():
    rise, fall, second_rise, second_fall = (slope(2, 1, t, HALF) for t in (HALF, 3, 10, 60))
    assert rise > 0 > fall
    assert second_rise > 0 > second_fall


@pytest.mark.parametrize(
    ("i", "j", "rho", "times"),
    [(3, 2, HALF, (3, 80)), (9, 18, fmpq(9, 10), (80, 300)), (1, 2, fmpq(13, 50), (10, 1000))],
)
def test_other_curves_fall_and_rise_again(i, j, rho, times):
    fall, rise = (slope(i, j, t, rho) for t in times)
    assert fall < 0 < rise


@pytest.mark.parametrize(("i", "j", "t"), [(2, 1, 3), (2, 1, 10), (0, 4, 2), (3, 3, 1)])
def test_the_two_certificates_agree(i, j, t):
    here, above = (transition(i, n, t, HALF) for n in (j, j + 1))
    forward_equation = HALF * transition(i, j - 1, t, HALF) - (1 + HALF) * here + above
    factor = arb(HALF).sqrt() ** (j - i) * arb(-(1 + HALF) * t).exp()
    assert abs(factor * slope(i, j, t, HALF) - forward_equation) < 1e-20


def test_a_proved_case_shows_no_second_turn():
    p = [transition(0, 3, t, HALF) for t in (0, 1, fmpq(11, 2), 40, 80)]
    assert all(earlier < later for earlier, later in itertools.pairwise(p))


def test_the_engine_lies_within_its_bound_of_the_certificate():
    result = Queue(0.5, 1).transient([1, 5.5, 40], start=2)
    for t, p, bound in zip((1, fmpq(11, 2), 40), result.pmf[1], result.error, strict=True):
        assert abs(transition(2, 1, t, HALF) - p) < bound
