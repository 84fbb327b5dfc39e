"""Moments of the M/M/1 queue over time, after Abate and Whitt (1988), sections 4 to 8.

The paper scales time and keeps the load under 1. Here time is ordinary.
"""

import math

import numpy as np
from numpy.typing import ArrayLike

from ..support.checks import Floats, number, numbers, refuse, whole
from .arguments import at_each, rates, whole_up_to
from .passage import HIGHEST_MOMENT, descents

__all__ = [
    "damping_level",
    "factorial_moment",
    "mean_length",
    "relaxation_time",
    "two_exponentials",
]


def _tail_from_empty(t: float, arrival: float, service: float) -> Floats:
    """P(n or more at t), n = 1, 2, ...: rho^n F(t; n, 0) is F with the rates exchanged."""
    return descents(t, service, arrival)[1:]


def mean_length(t: ArrayLike, *, arrival: float, service: float, start: int = 0) -> Floats | float:
    """The mean number in the system at t, at any load.

    The decomposition (2.12): the mean from empty, which rises (Corollary 4.2.5), plus what is
    left of the `start` customers, which falls (Theorem 6.1).
    """
    times, start = numbers("t", t), whole("start", start)
    arrival, service = rates(arrival, service)

    def mean(t: float) -> float:
        gone = descents(t, arrival, service)[1 : start + 1].sum() if start else 0.0
        return _tail_from_empty(t, arrival, service).sum() + (start - gone)

    return at_each(times, mean)


def factorial_moment(k: int, t: ArrayLike, *, arrival: float, service: float) -> Floats | float:
    """E[Q (Q - 1) ... (Q - k + 1)] at t for a queue that starts empty, at any load.

    Theorem 5.2, summed in the time domain from the tail in Corollary 4.2.5(a). `k` is one order.
    """
    k, times = whole_up_to("k", k, HIGHEST_MOMENT, least=1), numbers("t", t)
    arrival, service = rates(arrival, service)

    def moment(t: float) -> float:
        terms = _tail_from_empty(t, arrival, service)
        n = np.arange(1, terms.size + 1)
        for factor in range(1, k):
            terms = terms * np.maximum(n - factor, 0)
        return k * terms.sum()

    return at_each(times, moment)


def _root_gap(arrival: float, service: float) -> float:
    """sqrt(service) - sqrt(arrival) for a queue that settles, without the cancellation."""
    arrival, service = rates(arrival, service)
    if arrival >= service:
        raise refuse("arrival", f"below service ({service:g}) for the queue to settle", arrival)
    return (service - arrival) / (math.sqrt(service) + math.sqrt(arrival))


def relaxation_time(*, arrival: float, service: float) -> float:
    """The tau of (3.1): the distance from steady state falls as t^(-3/2) exp(-t / tau).

    This is exact, for M/M/1. `fits.relaxation_time` gives rules of thumb for M/E_k/1, and differs.
    """
    gap = _root_gap(arrival, service)
    return 1 / gap / gap


def damping_level(*, arrival: float, service: float) -> float:
    """The critical damping level sqrt(rho) / (1 - sqrt(rho)) of Corollary 8.2.2.

    From a start at or above it the mean falls for ever. From any other non-empty start the mean
    dips under its limit and climbs back.
    """
    gap = _root_gap(arrival, service)
    return math.sqrt(arrival) / gap


def two_exponentials(m1: float, m2: float, m3: float) -> tuple[Floats, Floats]:
    """The weights and means of the mixture of two exponentials with these first three moments.

    This is the H2 fit of section 6; its tail is `weights @ exp(-t / means)`, the longer mean
    first. It exists when m2 > 2 m1^2 and 2 m1 m3 > 3 m2^2.
    """
    m1 = number("m1", m1, positive=True)
    m2, m3 = number("m2", m2, positive=True), number("m3", m3, positive=True)
    # Moments of the random mean, in units of m1: the fit is its two-point Gauss rule.
    second, third = m2 / m1 / m1 / 2, m3 / m1 / m1 / m1 / 6
    if not second > 1:
        raise refuse("m2", f"above 2 m1^2 = {2 * m1 * m1:g} for two exponentials to fit", m2)
    if not second * second < third < 1e100:
        least = 1.5 * m2 / m1 * m2
        raise refuse("m3", f"above 1.5 m2^2 / m1 = {least:g} and under 6e100 m1^3", m3)
    variance = second - 1
    skew = (third - 3 * second + 2) / variance
    far = (abs(skew) + math.sqrt(skew * skew + 4 * variance)) / 2
    above, below = (far, variance / far) if skew > 0 else (variance / far, far)
    short = (third - second * second) / variance / (1 + above)
    return np.array([below, above]) / (above + below), m1 * np.array([1 + above, short])
