"""The numbering of a queue's states.

A state is the number of customers and, since servers are alike, how many servers have each number
of phases left. With s[j] servers that have more than j phases left, the combinatorial number system
ranks the states by (customers, s[0], s[1], ...). So service always lowers the rank, raising the cut
renumbers nothing, and with one server the rank is the number of phases of work in the system.
Pickled results hold their laws in this order, so it must not change.
"""

import math
from bisect import bisect_left

import numpy as np

from ..support.checks import Floats, Ints
from ..support.compiled import when_worthwhile
from .model import Model


def count_states(model: Model, levels: float) -> float:
    """The number of states with at most `levels` customers."""
    if not math.isfinite(levels):
        return math.inf
    if model.phases == 1:
        return levels + 1
    busy, k = int(min(model.servers, levels)), model.phases
    if min(busy, k) * math.log10(busy + k) > 290:
        return math.inf
    return math.comb(busy + k, k) + (levels - busy) * float(math.comb(busy + k - 1, k - 1))


def levels_of(model: Model, size: int) -> int:
    """The number of customers in the last of the first `size` states."""
    if model.phases == 1:
        return size - 1
    return bisect_left(range(size), True, key=lambda levels: count_states(model, levels) >= size)


def all_busy(model: Model) -> Ints:
    """The states in which every server is busy and nobody waits."""
    below = count_states(model, model.servers - 1) if model.servers else 0
    return np.arange(int(below), int(count_states(model, model.servers)))


class States:
    """The states with at most `levels` customers, and where an arrival or a phase's end leads.

    Attributes
    ----------
    first : `first[n]` is the first state with n customers; `first[-1]` is the number of states.
    customers : the number in the system, by state.
    joined : the state after one more customer arrives; at the top level, the same state.
    phase_ends : source, target, the servers at work and the phases that they will have left, for
        every way that a phase can end.
    """

    def __init__(self, model: Model, levels: int) -> None:
        busy = int(min(model.servers, levels))
        k, size = model.phases, int(count_states(model, levels))
        self.levels, self.size = levels, size
        self.first, self.customers = np.arange(levels + 2), np.arange(size)
        self.joined = np.minimum(self.customers + 1, levels)
        ends = np.zeros((4, size * min(k, busy)), dtype=np.int64)
        if k > 1:
            binomial, s = np.zeros((k + 1, busy + 2), np.int64), np.zeros(k + 1, np.int64)
            count = _list(binomial, s, self.first, self.customers, self.joined, ends)
        elif count := levels * min(busy, 1):  # a state is its number of customers
            present = self.customers[1:]
            ends[:3, :count] = present, present - 1, np.minimum(present, busy)
        self.phase_ends = ends[:, :count]

    def just_begun(self, customers: Floats) -> Floats:
        """The law by state, from a law of the number in the system with all services fresh."""
        law = np.zeros(self.size)
        law[self.first[1 : len(customers) + 1] - 1] = customers
        return law


@when_worthwhile
def _list(binomial: Ints, s: Ints, first: Ints, customers: Ints, joined: Ints, ends: Ints) -> int:
    """Fill in the last four, with the first two as scratch. Returns the number of `ends`."""
    k, busy, levels = len(s) - 1, binomial.shape[1] - 2, len(first) - 2
    # With nobody waiting, a state's rank is the sum over j of binomial[j, s[j]].
    for m in range(busy + 2):
        binomial[k, m] = 1
    for j in range(k - 1, -1, -1):
        for m in range(1, busy + 2):
            binomial[j, m] = binomial[j, m - 1] + binomial[j + 1, m]
    width = binomial[0, busy + 1] - binomial[0, busy]  # of each level at which all servers are busy
    for n in range(levels + 2):
        first[n] = binomial[0, min(n, busy)] + width * max(n - busy, 0)

    count = 0
    for n in range(levels + 1):
        for j in range(k):
            s[j] = 0 if j else min(n, busy)
        for state in range(first[n], first[n + 1]):
            customers[state] = n
            started, own = 0, count  # `started`: what one more fresh service adds to the rank
            for j in range(k):
                started += binomial[j + 1, s[j] + 1]
                if s[j] > s[j + 1]:
                    ends[0, count], ends[2, count], ends[3, count] = state, s[j] - s[j + 1], j
                    ends[1, count] = state - binomial[j + 1, s[j]]
                    count += 1
            if n > busy and s[0] > s[1]:  # a server that finishes starts on the next customer
                ends[1, own] = state - width + started - binomial[1, s[0] + 1]
            joined[state] = state if n == levels else state + (started if n < busy else width)

            j = k - 1  # turn s on to the next rank, like an odometer
            while j and s[j] == s[j - 1]:
                s[j] = 0
                j -= 1
            s[j] += 1
    return count
