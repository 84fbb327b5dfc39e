"""The sums and integrals behind formulas/erlang.py and method="bessel".

Each term of w_j(t) = exp(-(λ + kμ) t) β^j Ĩ_n^{k,s}(αt) is the Poisson probability of m arrivals
times that of km - j completed phases. In that form nothing can overflow, and one matrix product
gives the integral in (3.4.11) for every j at once.
"""

import math
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from ..support.checks import Floats, Ints, number, numbers, refuse, whole
from .arguments import rates
from .free_walk import Window
from .poisson import poisson, spread
from .quadrature import gauss_legendre

__all__: list[str] = []

_MOST_EVENTS = 1e5  # (λ + kμ) t, up to which the tests find nine decimals
_MOST_NODES = 10**5
_MOST_PHASES = 10**6
_MOST_WORK = 4e9  # terms of the series in one call: some ten seconds
_OVERHEAD = 2e5  # what each time costs before its first term
_ELSEWHERE = "use Queue.transient with its default method"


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
        lam, mu = rates(arrival, service)
        if not math.isfinite(lam + k * mu):
            raise refuse("arrival + phases * service", "finite", lam + k * mu)
        return cls(lam, k * mu, k, np.array(counts), np.atleast_1d(np.asarray(shares, dtype=float)))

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
        arrivals, services = 2 * spread(self.up * times), 2 * spread(self.down * times)
        terms = _OVERHEAD + nodes * (5 * services + arrivals * (5 + len(self.starts)))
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
            nodes, weights = gauss_legendre(int(_gauss_order(np.array(self.rate * t))))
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
        values = idle(j) - idle(j + 1)
        for a, share in zip(self.starts, self.shares, strict=True):
            values += share * free(j - self.k * a)
        return np.where(j == 0, empty[-1], np.clip(values, 0, 1))

    def _walks(self, times: Floats, weights: Floats) -> Window:
        """The sum of weights[i] w_j(times[i]), as a function of j."""
        last = times.max()
        low = -math.ceil(self.down * last + spread(self.down * last))
        size = self.k * math.ceil(self.up * last + spread(self.up * last)) - low + 1
        if size > 20 * _MOST_PHASES:
            raise refuse("t", f"early enough for fewer phases to arrive ({_ELSEWHERE})", last)
        total = np.zeros(size)
        for part, (m, arrivals), (d, services) in self._blocks(times):
            weighted, backwards = (weights[part, None] * arrivals).T, services[:, ::-1].copy()
            for rows in (slice(i, i + 64) for i in range(0, len(m), 64)):
                joint = weighted[rows] @ backwards  # of m arrivals, and of d phases completed
                for first, row in zip(self.k * m[rows] - d[-1] - low, joint, strict=True):
                    total[first : first + len(d)] += row
        return Window(low, total)

    def _blocks(
        self, times: Floats
    ) -> Iterator[tuple[Ints, tuple[Ints, Floats], tuple[Ints, Floats]]]:
        """Groups of nearby times, each with the laws of its arrivals and its completed phases."""
        # On the scale of its square root a Poisson count has the same spread at every time.
        bands = np.sqrt(self.rate * times) // 8
        for band in np.unique(bands):
            members = np.flatnonzero(bands == band)
            for part in np.array_split(members, math.ceil(len(members) / 256)):
                yield part, poisson(self.up * times[part]), poisson(self.down * times[part])


def _gauss_order(events: Floats) -> Floats:
    """Nodes enough for full accuracy.

    The integrand is a mixture of beta densities of degree near M = (λ + kμ) t, on which the error
    of N nodes falls like exp(-4 N² / M).
    """
    return 8 * np.ceil((3.2 * np.sqrt(events) + 12) / 8)
