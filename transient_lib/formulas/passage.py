"""First-passage times of the M/M/1 queue, after Abate and Whitt (1988), section 3.

The paper scales time and keeps the load under 1. Here time is ordinary and any load will do.
"""

import math
from fractions import Fraction
from itertools import accumulate

import numpy as np
from numpy.typing import ArrayLike

from ..support.checks import Floats, numbers, refuse, whole
from .arguments import at_each, rates, whole_up_to
from .free_walk import Window, free_walk, reach

__all__ = ["passage_cdf", "passage_density", "passage_moment"]

_MOST_STATES = 5_000_000
_MOST_LEVELS = 10_000
HIGHEST_MOMENT = 30


def _steps_down(t: float, arrival: float, service: float) -> Window:
    """The law (7.2) of services less arrivals by time t, with no barrier at 0."""
    low, high = reach(service * t, arrival * t)
    if not (low > -_MOST_STATES and high < _MOST_STATES):
        raise refuse("t", f"short enough for the queue to span under {_MOST_STATES} states", t)
    return free_walk(service * t, arrival * t)


def descents(t: float, arrival: float, service: float) -> Floats:
    """F(t; n, 0) for n = 0, 1, ... to underflow. Either rate may be 0; neither is checked.

    A walk that has been n steps down is there or lower now, or it came back; by reflection, each
    k > n adds rho^(k-n) P(k steps down) for the second kind. Above load 1, F is rho^-n times the
    same function with the rates exchanged.
    """
    slow, fast = sorted((arrival, service))
    law, load = _steps_down(t, slow, fast), slow / fast
    first = max(law.first, 0)
    inwards = law.values[first - law.first :][::-1]
    came_back = accumulate(inwards[:-1].tolist(), lambda total, p: load * (total + p), initial=0.0)
    window = np.minimum(np.cumsum(inwards) + list(came_back), 1)[::-1]
    cdf = np.concatenate([np.ones(first), window])
    return cdf * (service / fast) ** np.arange(cdf.size)


def passage_density(
    t: ArrayLike, *, arrival: float, service: float, start: int = 1
) -> Floats | float:
    """The density of the time to empty from `start` customers; by default the busy period's.

    Theorem 3.1(b), in the form (7.4): start / t times the chance that the walk with no barrier
    is `start` steps down at t. Above load 1 the density integrates to rho^-start.
    """
    times, start = numbers("t", t), whole("start", start, least=1)
    arrival, service = rates(arrival, service)

    def density(t: float) -> float:
        if max(arrival, service) * t < 1e-300:
            return service if start == 1 else 0.0
        law = _steps_down(t, arrival, service)
        return start * (float(law(start)) / t) if start < _MOST_STATES else 0.0

    return at_each(times, density)


def passage_cdf(t: ArrayLike, *, arrival: float, service: float, start: int = 1) -> Floats | float:
    """F(t; start, 0): the chance that the queue has emptied by t; by default the busy period's.

    The integral of Theorem 3.1(b). The passage from i down to j has the law of start = i - j.
    Small values keep their relative accuracy.
    """
    times, start = numbers("t", t), whole("start", start, least=1)
    arrival, service = rates(arrival, service)
    return at_each(times, lambda t: descents(t, arrival, service)[start : start + 1].sum())


def passage_moment(
    k: int, *, arrival: float, service: float, start: int = 1, level: int = 0
) -> float:
    """E[T^k] for the time T that the queue takes from `start` to `level`, down or up.

    Down, this is Riordan's recurrence (Theorem 3.2) and Corollary 3.1.1. Up, it extends (3.3)
    and (3.4) to any order. The moment is infinite on the way down at a load of 1 or more, and on
    the way up with no arrivals.
    """
    k, start, level = (
        whole_up_to("k", k, HIGHEST_MOMENT, least=1),
        whole("start", start),
        whole("level", level),
    )
    arrival, service = rates(arrival, service)
    if level == start:
        return 0.0
    if level > max(start, _MOST_LEVELS):
        raise refuse("level", f"at most {_MOST_LEVELS} on the way up", level)
    rate = service - arrival if level < start else arrival
    if rate <= 0:
        return math.inf
    with np.errstate(over="ignore", invalid="ignore"):
        if level < start:
            series = _descent_series(k, (service + arrival) / rate, start - level)
        else:
            series = _ascent_series(k, service / arrival, start, level)
    try:
        return float(Fraction(series[k]) * math.factorial(k) / Fraction(rate) ** k)
    except (OverflowError, ValueError):  # the moment, or already the series
        raise ValueError(
            f"moment k={k} from start={start} to level={level} overflows a float"
        ) from None


def _product(a: Floats, b: Floats) -> Floats:
    return np.convolve(a, b)[: a.size]


def _descent_series(k: int, spread: float, steps: int) -> Floats:
    """E[T^n] / n! up to n = k for `steps` busy periods, each of mean 1."""
    m = [1.0, 1.0]
    for n in range(k - 1):
        m.append((2 * n + 1) * spread * m[n + 1] - (n * n - 1) * m[n])
    one = np.array([moment / math.factorial(n) for n, moment in enumerate(m)])
    series = one
    for bit in f"{steps:b}"[1:]:
        series = _product(series, series)
        if bit == "1":
            series = _product(series, one)
    return series


def _ascent_series(k: int, odds: float, start: int, level: int) -> Floats:
    """E[T^n] / n! up to n = k for the climb, with arrivals at rate 1 and services at `odds`.

    One step up has the generating function u_j = 1 / (1 - s - odds (u_{j-1} - 1)). Its series has
    only positive terms, so nothing cancels near load 1 as it does in (3.3) and (3.4).
    """
    series = step = np.eye(k + 1)[0]
    for j in range(level):
        delay = odds * step[1:]
        delay[0] += 1
        step = np.ones(k + 1)
        for n in range(1, k + 1):
            step[n] = delay[:n] @ step[:n][::-1]
        if j >= start:
            series = _product(series, step)
    return series
