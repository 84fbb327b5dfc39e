"""How each form of `mm1` is summed at one time t > 0, for states n and a start a.

Each function returns the probabilities and an estimate of their rounding error: a few units in
the last place of the terms' absolute values.
"""

import math
from itertools import accumulate

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import gammaln, xlogy

from ..support.checks import Floats, Ints, refuse
from .free_walk import Window, free_walk, reach
from .poisson import poisson

__all__: list[str] = []

Summed = tuple[Floats, ArrayLike]

_EPS = float(np.finfo(float).eps)
_SERIES_EVENTS = 5000
_MOST_STATES = 5000
_NODES, _WEIGHTS = np.polynomial.legendre.leggauss(16)


def clarke(n: Ints, t: float, lam: float, mu: float, a: int) -> Summed:
    """Three terms of the free walk."""
    rho, tail_from = lam / mu, n + a + 2
    low, high = reach(lam * t, mu * t)
    if high < -tail_from.max() or low > n.max():  # the walk has left these states behind
        return _limit(n, lam, mu), 0.0
    _at_most(1e10, t, lam, mu)
    w = free_walk(lam * t, mu * t)
    if rho <= 1:
        tail = rho**n * w.cumulative(-tail_from)
    else:
        # rho^n w(-k) = rho^(n-k) w(k), and only the second is safe here.
        sums = accumulate(w.values[::-1], lambda later, term: term + later / rho)
        discounted = Window(w.first, np.fromiter(sums, float, w.values.size)[::-1])
        tail = discounted(tail_from) * rho ** -(a + 2)
    return w(n - a) + _mirrored(w, rho, n, n + a + 1) + (mu - lam) / mu * tail, 0.0


def parthasarathy(n: Ints, t: float, lam: float, mu: float, a: int) -> Summed:
    """The integral for p_0, then p_n = rho p_(n-1) + flow_n / mu."""
    _at_most(_SERIES_EVENTS, t, lam, mu)
    _few_states(n, a)
    rho = lam / mu

    def flow(k: Ints, time: float) -> Floats:
        w = free_walk(lam * time, mu * time)
        down = w(k - a) - _mirrored(w, rho, k, k + a) if a else 0.0
        return mu * down + lam * (_mirrored(w, rho, k, k + a + 1) - w(k - a - 1))

    # The walk spreads as the root of time, so the panels are even in that.
    panels = math.ceil(math.sqrt((lam + mu) * t) / 2) + 1
    times, weights = _gauss(t * np.linspace(0, 1, panels + 1) ** 2)
    p0 = (a == 0) + weights @ [flow(np.array(1), time) for time in times]
    steps = flow(np.arange(1, n.max() + 1), t) / mu
    p = np.fromiter(accumulate(steps, lambda p, step: rho * p + step, initial=p0), float)
    return p[n], 8 * _EPS * (panels + n) * max(rho, 1) ** (n + 1.0)


def sharma(n: Ints, t: float, lam: float, mu: float, a: int) -> Summed:
    """The double series, with exp(-(lam + mu) t) shared between two Poisson laws."""
    _at_most(1e8, t, lam, mu)
    rho, (l, arrivals), (m, services) = lam / mu, poisson(lam * t), poisson(mu * t)
    # The inner sum is a difference of two Poisson distribution functions. Moving l on by one in
    # the first of them turns its factor l / (mu t) into rho.
    cdf = Window(int(m[0]), services).cumulative
    series = np.array([arrivals @ (rho * cdf(j + l + 1) - cdf(j + l - 1)) for j in n])
    rounding = 4 * _EPS * math.sqrt(services.size) * (1 + rho) * rho**n
    return rho**n * ((mu - lam) / mu + series), rounding


def takacs(n: Ints, t: float, lam: float, mu: float, a: int) -> Summed:
    """Gauss's rule, on panels that follow the oscillation and close in on y = 0.

    Near a load of 1 the integrand has a feature of width |1 - rho| there, which an adaptive rule
    steps over.
    """
    _few_states(n, a)
    root = math.sqrt(lam / mu)
    gap = (mu - lam) / mu / (1 + root)  # 1 - sqrt(rho)
    even = np.linspace(0, np.pi, (int(n.max()) + a) // 2 + 9)
    y, weights = _gauss(np.concatenate([[0], even[1] * 2.0 ** np.arange(-50, 0), even[1:]]))
    half = np.sin(y / 2)

    def wave(k: int) -> Floats:
        return gap * np.sin((k + 1) * y) - 2 * half * np.cos((k + 0.5) * y)

    g = gap * gap + 4 * root * half**2
    decay = mu * t * g
    slowest = mu * t * gap * gap  # kept outside, where it offsets the power of rho
    kernel = 2 / np.pi * weights * np.exp(-mu * t * (4 * root * half**2)) / g
    scale = np.exp(xlogy(n - a, root) - slowest)
    from_start = kernel * wave(a)
    integral = np.array([from_start @ wave(j) for j in n])
    # Rounding k y shifts the phase of a wave by about k ulps, and the exponents round likewise.
    size = kernel * (abs(gap) + 2 * half) ** 2
    rounding = 4 * _EPS * scale * (size.sum() * (n + a + 4) + size @ np.minimum(decay, 745))
    return _limit(n, lam, mu) + scale * integral, rounding


def conolly_langaris(n: Ints, t: float, lam: float, mu: float, a: int) -> Summed:
    """The recurrence, on m! C(m, n) / (lam + mu)^m, which a Poisson law then weighs."""
    _at_most(_SERIES_EVENTS, t, lam, mu)
    rho, (steps, weights) = lam / mu, poisson((lam + mu) * t)
    top = min(int(n.max()), 1000)  # further than the recurrence keeps any digits
    k = np.arange((steps[-1] + top) // 2 + 1)
    growth = 2 * (2 * k + 1) / (k + 2) * (rho / (1 + rho)) / (1 + rho)
    catalan = rho / (1 + rho) * np.cumprod(np.append(1, growth))
    now = min(rho, 1) - np.append(0, np.repeat(np.cumsum(catalan), 2))
    before, factor = now, 1.0
    noise = noise_before = 4 * _EPS * math.sqrt(k.size)
    series, rounding = np.zeros(top + 2), np.full(top + 2, np.inf)
    for j in range(top + 1):
        series[j], rounding[j] = weights @ now[steps], noise
        before, now = now, (1 + rho) * now[1:] - factor * before[: now.size - 1]
        noise_before, noise = noise, (1 + rho) * noise + factor * noise_before
        factor = rho
    at = np.minimum(n, top + 1)
    return _limit(n, lam, mu) + series[at], rounding[at]


def tarabia(n: Ints, t: float, lam: float, mu: float, a: int) -> Summed:
    """The counts of paths of m steps, in logarithms, which a Poisson law then weighs."""
    _at_most(_SERIES_EVENTS, t, lam, mu)
    up, down = lam / (lam + mu), mu / (lam + mu)
    steps, weights = poisson((lam + mu) * t)
    m = steps[:, None]
    most = int(m.max())
    log_factorial = gammaln(np.arange(most + 1) + 1)

    def paths(r: Ints, ups: Ints) -> Floats:
        """binom(m, r) up^ups down^(m - ups), or 0 where there is no such path."""
        exists = (r >= 0) & (r <= m) & (ups >= 0) & (ups <= m)
        r, ups = np.where(exists, r, 0), np.where(exists, ups, 0)
        ways = log_factorial[m] - log_factorial[r] - log_factorial[m - r]
        return np.where(exists, np.exp(ways + xlogy(ups, up) + xlogy(m - ups, down)), 0.0)

    def probability(j: int) -> float:
        s, odd = np.divmod(m - j + a, 2)
        r = np.arange(max(0, (most - j - a) // 2 + 1))  # the series' r, less a
        ballot = paths(r, j + r) * (m - 2 * r + 1) / np.maximum(m - r + 1, 1)
        total = np.where(r + a < s + odd, ballot, 0.0).sum(axis=1, keepdims=True)
        last = paths(s, j - a + s) - paths(s - a - 1, j - a + s)
        return float(weights @ (total + np.where(odd, 0.0, last)).ravel())

    return np.array([probability(int(j)) for j in n]), 4 * _EPS * log_factorial[-1]


def _limit(n: Ints, lam: float, mu: float) -> Floats:
    return (mu - lam) / mu * (lam / mu) ** n if lam < mu else np.zeros(n.shape)


def _mirrored(w: Window, rho: float, n: Ints, k: Ints) -> Floats:
    """rho^n w(-k) for k >= n. It equals rho^(n-k) w(k): take the one with no large power."""
    return rho**n * w(-k) if rho <= 1 else rho ** (n - k) * w(k)


def _gauss(edges: Floats) -> tuple[Floats, Floats]:
    """Nodes and weights of Gauss's rule on each panel."""
    half = np.diff(edges)[:, None] / 2
    return (edges[:-1, None] + half * (1 + _NODES)).ravel(), (half * _WEIGHTS).ravel()


def _at_most(events: float, t: float, lam: float, mu: float) -> None:
    if (lam + mu) * t > events:
        limit = f"at most {events / (lam + mu):g} for this form ({events:g} expected events)"
        raise refuse("t", limit, t)


def _few_states(n: Ints, a: int) -> None:
    for name, value in (("n", n.max()), ("start", a)):
        if value > _MOST_STATES:
            raise refuse(name, f"at most {_MOST_STATES} for this form", value)
