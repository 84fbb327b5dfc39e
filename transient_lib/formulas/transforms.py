"""Laplace transforms of the M/E_k/1 queue (M/M/1 with one phase), after Leonenko (2005).

All rest on one number, eta(s) = s + arrival (1 - G(s)), where G is the busy period's transform.
We solve for eta, not for the root y0 = 1 / (1 + eta / (k mu)) of (3.3.9): long times need small s,
where y0 is close to 1 and 1 - y0 would lose its digits.

s may be complex. With one phase it may lie anywhere off the cut on the negative real axis, as
Talbot's contour needs; with more it must have a positive real part.
"""

import math
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray
from scipy.special import expm1, log1p  # unlike numpy's, accurate for small complex arguments

from ..support import checks
from .arguments import broadcast, plain, rates, whole_up_to

__all__ = ["empty_transform", "inner_root", "number_transform", "wait_transform"]

Numbers = NDArray[Any]


def inner_root(s: ArrayLike, *, arrival: float, service: float, phases: int = 1) -> Any:
    """y0(s), the zero of the denominator of (3.3.9) inside the unit circle; Section 4.2.

    It is the transform of the time to clear one phase of work, so y0^k is the busy period's.
    """
    s, lam, mu, k = _checked(s, arrival, service, phases)
    return plain(1 / (1 + _eta(s, lam, mu, k) / (k * mu)))


def empty_transform(
    s: ArrayLike, *, arrival: float, service: float, phases: int = 1, start: int = 0
) -> Any:
    """The transform of P(the system is empty at t): (3.3.10), from `start` customers."""
    s, lam, mu, k = _checked(s, arrival, service, phases)
    work, eta = _work(k, start), _eta(s, lam, mu, k)
    return plain(np.exp(-work * log1p(eta / (k * mu))) / eta)


def wait_transform(
    s: ArrayLike, *, arrival: float, service: float, phases: int = 1, start: int = 0
) -> Any:
    """The transform of Wq(t): (4.2.3) and (5.2.21), from `start` customers.

    The two terms of (4.2.3) cancel at small s, so we subtract them by hand.
    """
    s, lam, mu, k = _checked(s, arrival, service, phases)
    work, eta = _work(k, start), _eta(s, lam, mu, k)
    v = eta / (k * mu)
    return plain((lam * _remainder(v, k) / s + _remainder(v, work)) / eta / s)


def number_transform(
    z: ArrayLike, s: ArrayLike, *, arrival: float, service: float, phases: int = 1
) -> Any:
    """The transform of E z^N(t), N the number in the system, from empty: (5.2.17), for |z| <= 1.

    As printed it is 0/0 where z = G(s). We divide the common factor out, which leaves sums of k
    terms.
    """
    s, lam, mu, k = _checked(s, arrival, service, phases)
    z = _finite("z", z)
    broadcast(z=z, s=s)  # only to check: the root is found once for each s
    if (outside := np.abs(z) > 1 + 1e-12).any():
        raise checks.refuse("z", "within the unit circle", z[outside][0])
    whole_up_to("phases", phases, 10_000, least=1)
    eta, rate = _eta(s, lam, mu, k), k * mu
    x, y = 1 / (1 + (s + lam * (1 - z)) / rate), 1 / (1 + eta / rate)
    # After the loop, powers = x + ... + x^k and mixed = x y (x^k - y^k) / (x - y).
    power, powers, mixed = np.ones_like(x), np.zeros_like(x), np.zeros_like(x)
    for _ in range(k):
        power = power * x
        powers, mixed = powers + power, y * (mixed + power)
    if (np.abs(rate - lam * mixed) < 1e-8 * rate).any():
        raise checks.refuse("s", "further from 0 for z so near 1", s.flat[np.abs(s).argmin()])
    return plain((1 + lam * z * powers / (rate - lam * mixed)) / eta)


def _finite(name: str, values: ArrayLike) -> Numbers:
    """An array of finite numbers, real or complex."""
    try:
        array = np.asarray(values)
    except ValueError:
        raise checks.refuse(name, "numbers", values) from None
    if array.dtype.kind != "c":
        return checks.reals(name, values)
    if not np.isfinite(array).all():
        raise checks.refuse(name, "finite numbers", array[~np.isfinite(array)][0])
    return array.astype(complex, copy=False)


def _checked(
    s: ArrayLike, arrival: float, service: float, phases: int
) -> tuple[Numbers, float, float, int]:
    lam, mu = rates(arrival, service)
    k, points = checks.whole("phases", phases, least=1), _finite("s", s)
    if lam > 1e100 * mu:
        raise checks.refuse("arrival", "at most 1e100 times the service rate", arrival)
    bad = (points.real <= 0) & ((points.imag == 0) | (k > 1))
    if bad.any():
        where = "of positive real part" if k > 1 else "above 0, or off the real axis"
        raise checks.refuse("s", where, points[bad][0])
    if (extreme := (np.abs(points) > 1e140 * mu) | (np.abs(points) < 1e-140 * mu)).any():
        raise checks.refuse("s", "within a factor of 1e140 of service", points[extreme][0])
    return points, lam, mu, k


def _work(k: int, start: int) -> float:
    """The phases in the system at time 0."""
    if (work := k * checks.whole("start", start)) > 1e308:
        raise checks.refuse("start", "at most 1e308 phases of work", start)
    return float(work)


def _remainder(v: Numbers, k: float) -> Numbers:
    """(1 + v)^-k - 1 + k v, by its series where the terms would cancel."""
    v = np.asarray(v)
    result = np.asarray(expm1(-k * log1p(v)) + k * v)
    if (small := np.abs(k * v) < 0.05).any() and k:
        x, total = v[small], np.zeros_like(v[small])
        for i in range(14, 1, -1):
            total = -(k + i - 1) / i * x * (1 + total)
        result[small] = -k * x * total
    return result


def _eta(s: Numbers, lam: float, mu: float, k: int) -> Numbers:
    """The solution of eta = s + lam - lam (1 + eta / (k mu))^-k that tends to s + lam."""
    if k == 1:
        # (5.2.19), with the square root in two factors: its cut then joins the branch points.
        high = (math.sqrt(lam) + math.sqrt(mu)) ** 2
        root = np.sqrt(s + (lam - mu) / high * (lam - mu)) * np.sqrt(s + high)
        plus, minus = root + (s + (lam - mu)), root - (s + (lam - mu))
        safe = np.abs(plus) >= np.abs(minus)
        return np.where(safe, plus / 2, 2 * mu * (s / np.where(safe, s, minus)))
    # Newton's method from G = 0. At a load of 1 and tiny s it only halves the error for a while.
    flat, idle = s.ravel(), (mu - lam) / mu
    eta, active = flat + lam, np.arange(flat.size)
    for _ in range(1000):
        x, v = eta[active], eta[active] / (k * mu)
        log = log1p(v)
        excess = np.where(
            np.abs(k * v) < 1, idle * x + lam * _remainder(v, k), x + lam * expm1(-k * log)
        )
        slope = np.where(
            np.abs(k * v) < 1,
            idle - lam / mu * expm1(-(k + 1) * log),
            1 - lam / mu * np.exp(-(k + 1) * log),
        )
        step = (excess - flat[active]) / slope
        eta[active] = x - step
        active = active[~(np.abs(step) <= 1e-9 * np.abs(x))]
        if not active.size:
            return eta.reshape(s.shape)
    raise checks.refuse("s", "a point where Newton's method converges", flat[active[0]])
