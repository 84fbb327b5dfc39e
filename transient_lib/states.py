"""The numbering of a queue's states.

A state is the number of customers and, since servers are alike, how many servers have each number
of phases left. With s[j] servers that have more than j phases left, the combinatorial number system
ranks the states by (customers, s[0], s[1], ...). So service always lowers the rank, raising the cut
renumbers nothing, and with one server the rank is the number of phases of work in the system.
"""

import math
from bisect import bisect_left

import numpy as np

from .checks import Floats, Ints
from .model import Model


def count_states(model: Model, levels: float) -> float:
    """The number of states with at most `levels` customers."""
    if not math.isfinite(levels):
        return math.inf
    busy, k = int(min(model.servers, levels)), model.phases
    if min(busy, k) * math.log10(busy + k) > 290:
        return math.inf
    return math.comb(busy + k, k) + (levels - busy) * float(math.comb(busy + k - 1, k - 1))


def levels_of(model: Model, size: int) -> int:
    """The number of customers in the last of the first `size` states."""
    return bisect_left(range(size), True, key=lambda levels: count_states(model, levels) >= size)


class States:
    """The states with at most `levels` customers, and where an arrival or a phase's end leads.

    Attributes
    ----------
    first : `first[n]` is the first state with n customers; `first[-1]` is the number of states.
    customers : the number in the system, by state.
    joined : the state after one more customer arrives; at the top level, the same state.
    """

    def __init__(self, model: Model, levels: int) -> None:
        k, busy = model.phases, int(min(model.servers, levels))
        self.levels, self._busy = levels, busy
        self._binomials = np.empty((k, busy + 2), dtype=np.int64)
        self._binomials[-1] = np.arange(busy + 2)
        for j in range(k - 2, -1, -1):
            self._binomials[j] = np.cumsum(self._binomials[j + 1])

        # `_full` starts the level at which all servers are busy; every level above repeats it.
        self._full, unqueued = self._binomials[0, -2:]
        self._width = unqueued - self._full
        queued = unqueued + self._width * np.arange(1, levels - busy + 1)
        self.first: Ints = np.concatenate([self._binomials[0], queued])
        self.size = int(self.first[-1])
        self.customers: Ints = np.repeat(np.arange(levels + 1), self.first[1:] - self.first[:-1])

        self._servers = np.zeros((k + 1, unqueued), dtype=np.int64)  # the s[j] of each state
        rest = np.arange(unqueued)
        for j in range(k):
            self._servers[j] = self._binomials[j].searchsorted(rest, side="right") - 1
            rest -= self._binomials[j, self._servers[j]]

        self.joined: Ints = np.arange(self.size)
        self.joined[self._full : self.first[-2]] += self._width
        self.joined[: self._full] = self._rank(self._servers[:k, : self._full] + 1)

    def _rank(self, servers: Ints) -> Ints:
        return np.take_along_axis(self._binomials, servers, axis=1).sum(axis=0)

    def phase_ends(self) -> tuple[Ints, Ints, Ints]:
        """Source, target and the number of servers at work, for every way that a phase can end."""
        at_work = self._servers[:-1] - self._servers[1:]
        source, phase = np.nonzero(at_work.T)
        count, ahead = at_work[phase, source], self._servers[phase, source]
        target = source + self._binomials[phase, ahead - 1] - self._binomials[phase, ahead]

        # With a queue, a server that finishes starts on the next customer at once.
        full = source.searchsorted(self._full)
        refilled = target[full:].copy()
        leaves = phase[full:] == 0
        if self.levels > self._busy:
            refilled[leaves] = self.joined[refilled[leaves]] - self._width
        shifts = self._width * np.arange(1, self.levels - self._busy + 1)[:, None]
        return (
            np.concatenate([source, (source[full:] + shifts).ravel()]),
            np.concatenate([target, (refilled + shifts).ravel()]),
            np.concatenate([count, count[None, full:].repeat(len(shifts), axis=0).ravel()]),
        )

    def just_begun(self, customers: Floats) -> Floats:
        """The law by state, from a law of the number in the system with all services fresh."""
        law = np.zeros(self.size)
        law[self.first[1 : len(customers) + 1] - 1] = customers
        return law
