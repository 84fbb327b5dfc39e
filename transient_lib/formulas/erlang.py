"""The transient M/E_k/1 queue in closed form: Leonenko (2005), sections 3.3 to 3.8.

The state is j = k(n-1) + s, the phases of work in the system, when n customers are present and the
one in service has s phases to go. Write w_j(t) = exp(-(λ + kμ) t) β^j Ĩ_n^{k,s}(αt), which is
`bessel.free_walk`. Each term of its series is the Poisson probability of m arrivals times that of
km - j completed phases. We sum it in that form, for all j at once, and nothing can overflow.
"""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from functools import lru_cache

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import roots_legendre

from ..checks import Floats, Ints, number, numbers, refuse, whole, wholes
from .bessel import free_walk

__all__ = ["empty_probability", "mean_wait", "phase_probability", "phase_recursion"]

_MOST_EVENTS = 1e5  # (λ + kμ) t, up to which the tests find nine decimals
_MOST_NODES = 10**5
_MOST_PHASES = 10**6
_MOST_WORK = 2e9  # terms of the series in one call: some ten seconds
_ELSEWHERE = 'use Queue.transient with method="uniformization"'


def empty_probability(
    t: ArrayLike, *, arrival: float, service: float, phases: int, start: int = 0
) -> Floats | float:
    """P(the system is empty at time t), by Luchak's series (3.3.18) and (3.8.7).

        p0(t) = sum over ν > ak of ν w_{-ν}(t) / (kμt)

    Parameters
    ----------
    t : times of any shape, with (λ + kμ) t up to 1e5.
    arrival, service, phases : λ, μ and k. Any load will do.
    start : a, the customers at time 0, with service just beginning.

    The error is absolute, and under 1e-12.
    """
    queue = Erlang.checked(arrival, service, phases, [start])
    return queue.empty(queue.times(t))[()]


def phase_probability(
    j: ArrayLike,
    t: ArrayLike,
    *,
    arrival: float,
    service: float,
    phases: int,
    start: int = 0,
    step: float | None = None,
) -> Floats | float:
    """p_{n,s}(t), where j = k(n-1) + s, by the first method: (3.4.11-12) and (3.8.8-9).

        p_j(t) = w_{j-ak}(t) + kμ ∫ p0(z) (w_j(t-z) - w_{j+1}(t-z)) dz, over 0 < z < t

    The first term is corrected: (3.8.8-9) have β^j in it for β^(j-ak). j = 0 gives Luchak's p0.
    At k = 1, j counts customers. `j` and `t` broadcast; the model is as in `empty_probability`.

    Without `step` the integral is taken by Gauss's rule, and the absolute error is under 1e-10.
    With it, the trapezoid rule on equal panels no longer than `step` gives the thesis's tables.
    Its error is of order step², and a value that it puts below 0 is returned as 0.
    """
    queue = Erlang.checked(arrival, service, phases, [start])
    levels, times = np.broadcast_arrays(wholes("j", j), queue.times(t))
    distinct = np.unique(times)
    step = queue.afford(distinct, step)
    values = np.empty(times.shape)
    for time in distinct:
        values[times == time] = queue.law(levels[times == time], time, step)
    return values[()]


def phase_recursion(
    j: ArrayLike, t: ArrayLike, *, arrival: float, service: float, phases: int
) -> Floats | float:
    """p_{n,s}(t) from an empty start, by the second method (section 3.5), corrected.

    The differences (3.5.8), times exp(-(λ + kμ) t), are the slopes of the probabilities:

        p_j'(t) = λ (w_{j-k}(t) - w_j(t)) + kμ ∫ p0'(z) (w_j(t-z) - w_{j+1}(t-z)) dz

    The forward equations, solved for p_{j+1}, then climb from p0: (3.5.14-16). The absolute error
    is under 1e-9. Above load 1 the climb amplifies rounding geometrically, and ValueError is raised
    for a j where that accuracy would be lost. `phase_probability` has no such limit.
    """
    queue = Erlang.checked(arrival, service, phases, [0])
    levels, times = np.broadcast_arrays(wholes("j", j), queue.times(t))
    top, distinct = int(levels.max(initial=0)), np.unique(times)
    events = queue.rate * distinct
    if (top + 2 * queue.k) * np.sum((events + 30) * 100) > _MOST_WORK / 10:
        raise ValueError(f"j up to {top} at these times t is too much work; use phase_probability")
    # The climb is linear, so its answer to a constant forcing tells what it makes of rounding.
    growth = _climb(queue, 0.0, np.ones(top), stop=1e6).max()
    if growth * 1e-15 * (10 + events.max(initial=0)) > 1e-9:
        raise refuse("j", "low enough for this recursion to be stable (see phase_probability)", top)
    values = np.empty(times.shape)
    for time in distinct:
        law = _climb(queue, float(queue.empty(np.array(time))), _slopes(queue, top, time))
        values[times == time] = law[levels[times == time]]
    return np.clip(values, 0, 1)[()]


def mean_wait(
    t: ArrayLike,
    *,
    arrival: float,
    service: float,
    phases: int,
    start: int = 0,
    step: float | None = None,
) -> Floats | float:
    """Wq(t), the mean wait before service of a customer who arrives at t: (3.6.5) and (3.8.12).

        Wq(t) = a/μ + (λ/μ - 1) t + ∫ p0(z) dz, over 0 < z < t

    That is the work at the start, plus what came, less the time that the server was busy.
    The error is under 1e-12 t. `step` and the model are as in `phase_probability`.
    """
    queue = Erlang.checked(arrival, service, phases, [start])
    times = queue.times(t)
    step = queue.afford(times.ravel(), step, law=False)
    rules = (queue.rule(time, step) for time in times.flat)
    idle = np.reshape([weights @ queue.empty(nodes) for nodes, weights in rules], times.shape)
    brought = (queue.starts[0] + queue.up * times) * queue.k / queue.down
    return np.maximum(brought - times + idle, 0)[()]


@dataclass(frozen=True, eq=False)
class Erlang:
    """The sums behind the formulas, for `starts[i]` customers at time 0 with chance `shares[i]`."""

    up: float
    down: float
    k: int
    starts: Ints
    shares: Floats

    @classmethod
    def checked(
        cls, arrival: float, service: float, phases: int, starts: list[int], shares: ArrayLike = 1
    ) -> "Erlang":
        """From a caller's arguments."""
        k, counts = whole("phases", phases, least=1), [whole("start", a) for a in starts]
        if k * max(1, *counts) > _MOST_PHASES:
            name, value = ("phases", k) if k > _MOST_PHASES else ("start", max(counts))
            raise refuse(name, f"at most {_MOST_PHASES} phases of work ({_ELSEWHERE})", value)
        rates = number("arrival", arrival), k * number("service", service, positive=True)
        if not math.isfinite(sum(rates)):
            raise refuse("arrival + phases * service", "finite", sum(rates))
        return cls(*rates, k, np.array(counts), np.atleast_1d(np.asarray(shares, dtype=float)))

    @property
    def rate(self) -> float:
        """λ + kμ, the rate of the free walk's jumps."""
        return self.up + self.down

    def times(self, t: ArrayLike) -> Floats:
        """`t`, if the series can reach it."""
        times = numbers("t", t)
        if self.rate * float(times.max(initial=0)) > _MOST_EVENTS:
            limit = f"at most {_MOST_EVENTS / self.rate:.6g} for the Bessel series ({_ELSEWHERE})"
            raise refuse("t", limit, times.max())
        return times

    def afford(self, times: Floats, step: float | None, *, law: bool = True) -> float | None:
        """`step`, if it resolves the integrand and the work at all these times is within reason."""
        nodes = _gauss_order(self.rate * times)
        if step is not None:
            step = number("step", step, positive=True)
            if self.rate * step > 1 + 1e-9:
                limit = f"at most {1 / self.rate:.6g}, the mean time between events"
                raise refuse("step", limit, step)
            if float(times.max(initial=0)) > _MOST_NODES * step:
                raise refuse("step", f"at least t / {_MOST_NODES} ({_ELSEWHERE})", step)
            nodes = times / step + 1
        arrivals, services = 2 * _reach(self.up * times), 2 * _reach(self.down * times)
        terms = nodes * (5 * services + arrivals * (5 + len(self.starts)))
        if law:
            terms += (nodes / 8 + len(self.starts)) * arrivals * services
        if terms.sum() > _MOST_WORK:
            raise ValueError(
                f"the Bessel series needs about {terms.sum():.0e} terms for {len(times)} times "
                f"up to t = {times.max():g}; ask for fewer or earlier times, or {_ELSEWHERE}"
            )
        return step

    def rule(self, t: float, step: float | None) -> tuple[Floats, Floats]:
        """Nodes and weights on [0, t]: Gauss's, or with a step the trapezoid rule's."""
        if step is None:
            nodes, weights = _gauss(int(_gauss_order(np.array(self.rate * t))))
            return t * nodes, t * weights
        panels = max(1, math.ceil(t / step - 1e-9))
        weights = np.full(panels + 1, t / panels)
        weights[[0, -1]] /= 2
        return np.linspace(0, t, panels + 1), weights

    def empty(self, times: Floats) -> Floats:
        """p0. Given m arrivals, the sum over ν is a difference of two Poisson tails."""
        flat, values = times.ravel(), np.zeros(times.size)
        for part, (m, arrivals), (d, services) in self._blocks(flat):
            tails = np.cumsum(services[:, ::-1], axis=1)[:, ::-1]
            # ν / (kμt) times P(km + ν phases) is (1 - km / (d + 1)) P(d), with d = km + ν - 1.
            shared = np.cumsum((services / (d + 1))[:, ::-1], axis=1)[:, ::-1]
            for a, share in zip(self.starts, self.shares, strict=True):
                live = self.k * (m + a) <= d[-1]
                at = np.maximum(self.k * (m[live] + a) - d[0], 0)
                given = tails[:, at] - self.k * m[live] * shared[:, at]
                values[part] += share * (arrivals[:, live] * given).sum(axis=1)
        return np.clip(values, 0, 1).reshape(times.shape)

    def law(self, j: Ints, t: float, step: float | None) -> Floats:
        """P(j phases at time t), for a flat array of j."""
        nodes, weights = self.rule(t, step)
        empty = self.empty(np.append(nodes, t))
        idle = self._walks(t - nodes, self.down * weights * empty[:-1])
        free = self._walks(np.array([t]), np.ones(1))
        values = _read(*idle, j) - _read(*idle, j + 1)
        for a, share in zip(self.starts, self.shares, strict=True):
            values += share * _read(*free, j - self.k * a)
        return np.where(j == 0, empty[-1], np.clip(values, 0, 1))

    def _walks(self, times: Floats, weights: Floats) -> tuple[int, Floats]:
        """The sum of weights[i] w_j(times[i]), as its lowest j and the values from there up."""
        last = times.max()
        low = -math.ceil(self.down * last + _reach(self.down * last))
        size = self.k * math.ceil(self.up * last + _reach(self.up * last)) - low + 1
        if size > 20 * _MOST_PHASES:
            raise refuse("t", f"early enough for fewer phases to arrive ({_ELSEWHERE})", last)
        total = np.zeros(size)
        for part, (m, arrivals), (d, services) in self._blocks(times):
            joint = (weights[part, None] * arrivals).T @ services[:, ::-1]
            for first, row in zip(self.k * m - d[-1] - low, joint, strict=True):
                total[first : first + len(d)] += row
        return low, total

    def _blocks(
        self, times: Floats
    ) -> Iterator[tuple[Ints, tuple[Ints, Floats], tuple[Ints, Floats]]]:
        """Groups of nearby times, each with the laws of its arrivals and its completed phases."""
        # On the scale of its square root a Poisson count has the same spread at every time.
        bands = np.sqrt(self.rate * times) // 8
        for band in np.unique(bands):
            members = np.flatnonzero(bands == band)
            for part in np.array_split(members, math.ceil(len(members) / 256)):
                yield part, _poisson(self.up * times[part]), _poisson(self.down * times[part])


def _read(low: int, values: Floats, j: Ints) -> Floats:
    inside = (j >= low) & (j < low + len(values))
    return np.where(inside, values.take(j - low, mode="clip"), 0.0)


def _reach(mean: Floats | float) -> Floats:
    """A Poisson count strays further than this from its mean with probability under 1e-18."""
    return 9 * np.sqrt(mean) + 16


def _poisson(means: Floats) -> tuple[Ints, Floats]:
    """The counts that matter, and a row of their probabilities for each mean."""
    least, most = means.min(), means.max()
    counts = np.arange(max(0, math.floor(least - _reach(least))), math.ceil(most + _reach(most)))
    # Ratios of neighbours keep the digits that n log(mean) - log(n!) loses for a large mean.
    logs = np.zeros((len(means), len(counts)))
    with np.errstate(divide="ignore"):
        np.cumsum(np.log(means[:, None] / counts[1:]), axis=1, out=logs[:, 1:])
    weights = np.exp(logs - logs.max(axis=1, keepdims=True))
    return counts, weights / weights.sum(axis=1, keepdims=True)


def _gauss_order(events: Floats) -> Floats:
    """Nodes enough for full accuracy.

    The integrand is a mixture of beta densities of degree near M = (λ + kμ) t, on which the error
    of N nodes falls like exp(-4 N² / M).
    """
    return 8 * np.ceil((3.2 * np.sqrt(events) + 12) / 8)


@lru_cache(maxsize=256)
def _gauss(order: int) -> tuple[Floats, Floats]:
    nodes, weights = roots_legendre(order)
    return (nodes + 1) / 2, weights / 2


def _slopes(queue: Erlang, top: int, t: float) -> Floats:
    """p_j'(t) / (kμ) for j below `top`."""
    k, theta = queue.k, queue.up / queue.down
    nodes, weights = queue.rule(t, None)
    # Row 2k + i holds w_i. The columns are the times z, which read backwards are t - z, and then t.
    orders = np.arange(-2 * k, max(top, 1) + 1)[:, None]
    rates = {"arrival": queue.up, "service": queue.down / k}
    w = np.asarray(free_walk(orders, np.append(nodes, t), **rates, phases=k))
    at = 2 * k  # the row of w_0

    def drift(x: int) -> Floats:
        """The slope of P(the walk is at x or below), over kμ."""
        return w[at + x + 1, :-1] - theta * w[at + x - k + 1 : at + x + 1, :-1].sum(axis=0)

    # Luchak's series sums to P(walk <= 0) - ρ P(walk <= -k - 1).
    slope = drift(0) - k * theta * drift(-k - 1)
    j = at + np.arange(top)
    pushed = (w[j, -2::-1] - w[j + 1, -2::-1]) @ (queue.down * weights * slope)
    return theta * (w[j - k, -1] - w[j, -1]) + pushed


def _climb(queue: Erlang, empty: float, slopes: Floats, stop: float = math.inf) -> Floats:
    """p_0, p_1, ... from kμ p_{j+1} = p_j' + (λ + kμ) p_j - λ p_{j-k}, until one passes `stop`."""
    theta, p = queue.up / queue.down, [empty]
    for j, slope in enumerate(slopes.tolist()):
        p.append(slope + (theta + (j > 0)) * p[j] - theta * (p[j - queue.k] if j >= queue.k else 0))
        if p[-1] > stop:
            break
    return np.array(p)
