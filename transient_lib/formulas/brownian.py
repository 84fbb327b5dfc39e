"""Reflected Brownian motion as an approximate queue, after Abate and Whitt (1988), section 10.

Space counts customers and time is ordinary. The drift is `arrival - service`. The `variance` per
unit of time defaults to `arrival + service`, that of a busy M/M/1 queue; the paper's scaling
amounts to `2 * service`, which is the same at load 1. Any load will do.
"""

import math

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import erfcx, ndtr

from ..support.checks import Floats, number, numbers, refuse
from .arguments import broadcast, plain, rates

__all__ = ["brownian_cdf", "brownian_density", "brownian_mean"]

_WIDEST = 1e150  # squares of this still fit a float


def _standardise(
    y: Floats, t: Floats, arrival: float, service: float, start: float, variance: float | None
) -> tuple[Floats, Floats, Floats, Floats]:
    """The standard deviation at t > 0, and in that unit the start, the drift so far and y."""
    arrival, service = rates(arrival, service)
    start = number("start", start)
    variance = number(
        "variance", arrival + service if variance is None else variance, positive=True
    )
    y, t = broadcast(y=y, t=t)
    with np.errstate(all="ignore"):
        sd = math.sqrt(variance) * np.sqrt(t)
        a, b, c = start / sd, (arrival - service) * t / sd, y / sd
        out_of_range = ~(a + np.abs(b) + c + 1 / sd < _WIDEST)
    if out_of_range.any():
        expected = f"a time at which start, y and the drift are within {_WIDEST:g} deviations"
        raise refuse("t", expected, t[out_of_range].flat[0])
    return sd, a, b, c


def _normal(x: Floats) -> Floats:
    return np.exp(-x * x / 2) / math.sqrt(2 * math.pi)


def _image(a: Floats | float, b: Floats, c: Floats) -> Floats:
    """exp(2bc) Phi(-a - b - c), the paths reflected in the barrier, with no factor overflowing."""
    depth = a + b + c
    scaled = np.exp(-((c - a - b) ** 2) / 2 - 2 * a * c) * erfcx(np.abs(depth) / math.sqrt(2)) / 2
    return np.where(depth > 0, scaled, np.exp(np.minimum(2 * b * c, 0)) * ndtr(-depth))


def brownian_density(
    y: ArrayLike,
    t: ArrayLike,
    *,
    arrival: float,
    service: float,
    start: float = 0,
    variance: float | None = None,
) -> Floats | float:
    """The density at level y and time t > 0: the heavy-traffic limit in Theorem 10.1."""
    y, t = numbers("y", y), numbers("t", t, positive=True)
    sd, a, b, c = _standardise(y, t, arrival, service, start, variance)
    density = _normal(c - a - b) * (1 + np.exp(-2 * a * c)) - 2 * b * _image(a, b, c)
    return plain(np.maximum(density, 0) / sd)


def brownian_cdf(
    y: ArrayLike,
    t: ArrayLike,
    *,
    arrival: float,
    service: float,
    start: float = 0,
    variance: float | None = None,
) -> Floats | float:
    """The chance of being at or under level y at time t: the integral of Theorem 10.1."""
    y, t = numbers("y", y), numbers("t", t)
    _, a, b, c = _standardise(y, np.where(t > 0, t, 1), arrival, service, start, variance)
    cdf = np.maximum(ndtr(c - a - b) - _image(a, b, c), 0)
    return plain(np.where(t > 0, cdf, y >= float(start)))


def brownian_mean(
    t: ArrayLike,
    *,
    arrival: float,
    service: float,
    start: float = 0,
    variance: float | None = None,
) -> Floats | float:
    """The mean level at time t: the first moment of the density in Theorem 10.1."""
    t = numbers("t", t)
    sd, a, b, _ = _standardise(
        np.zeros(()), np.where(t > 0, t, 1), arrival, service, start, variance
    )
    free = (a + b) * ndtr(a + b) + _normal(a + b)
    # The barrier's push is a difference quotient in the drift; near load 1 we take its limit.
    level = np.abs(b) < 1e-5
    quotient = (_image(0.0, -b, a) - ndtr(-a - b)) / np.where(level, 1, 2 * b)
    limit = _normal(a + b) * (1 - a * math.sqrt(math.pi / 2) * erfcx(a / math.sqrt(2)))
    return plain(np.where(t > 0, sd * (free + np.where(level, limit, quotient)), float(start)))
