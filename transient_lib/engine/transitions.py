"""Any finite Markov chain, in the form that the methods step through."""

import math
from collections.abc import Iterator

import numpy as np

from ..support.checks import Floats, Ints
from ..support.compiled import in_place, when_worthwhile
from .limits import Limits

# Kinds of run. In a uniform run, each state has the rates of the one before, from sources one
# further on. A periodic run repeats in that way with a longer period. In a paired run, there are
# two ways into each state, and only the rates differ.
IRREGULAR, PAIRED, UNIFORM, PERIODIC = range(4)


class Chain:
    """A finite Markov chain, as its transitions sorted by target.

    A transition has the rate `fixed + arrival * per_arrival`. Apart from those, every state jumps
    to state 0 at the rate `reset`. A chain cut from a larger one agrees with it on the states
    below `exact`.

    Attributes
    ----------
    pointer : the transitions into j lie from `pointer[j]` on.
    exit_fixed, exit_per_arrival : the rates of leaving each state, but for resets.
    up, down : the longest jumps.
    degree : the most ways into a state, plus the most ways out of one.
    runs : rows of (first state, end, kind) that cover the states.
    period : that of the periodic run, if there is one.
    """

    def __init__(
        self,
        size: int,
        source: Ints,
        target: Ints,
        fixed: Floats,
        per_arrival: Floats,
        *,
        reset: float = 0.0,
    ) -> None:
        self.size = self.exact = size
        self.reset = reset
        counts = np.zeros((2, size + 2), dtype=np.int64)
        rates, exits = np.empty((2, len(source))), np.zeros((2, size))
        self.source = np.empty(len(source), dtype=np.int64)
        self.up, self.down, self.degree = _sort(
            source, target, fixed, per_arrival, counts, self.source, rates, exits
        )
        self.pointer = counts[0, :-1]
        self.fixed, self.per_arrival = rates[0], rates[1]
        self.exit_fixed, self.exit_per_arrival = exits[0], exits[1]
        self.runs, self.period = self._runs(rates, exits)

    def _runs(self, rates: Floats, exits: Floats) -> tuple[Ints, int | None]:
        period, size = 1, self.size
        lo, hi = _longest_run(self.pointer, self.source, rates, exits, 1)
        if 2 * (hi - lo) < size and self.up > 1:  # several Erlang servers repeat by the level
            period = self.up
            lo, hi = _longest_run(self.pointer, self.source, rates, exits, period)
        if hi - lo < 4 * period:
            lo, hi, period = size, size, 1
        a = b = 0
        if lo > 16:
            a, b = _longest_run(self.pointer[: lo + 1], self.source, rates[:0], exits[:0], 1)
            if b - a < 8 or self.pointer[a + 1] - self.pointer[a] != 2:
                a = b = 0
        kinds = IRREGULAR, PAIRED, IRREGULAR, UNIFORM if period == 1 else PERIODIC, IRREGULAR
        runs = zip((0, a, b, lo, hi), (a, b, lo, hi, size), kinds, strict=True)
        return np.array([run for run in runs if run[0] < run[1]]), period if period > 1 else None

    def rates(self, arrival: float) -> Floats:
        """The rate of each transition."""
        return self.fixed + arrival * self.per_arrival

    def band(self, rates: Floats, lo: int, hi: int, scale: float = 1.0) -> tuple[Floats, Floats]:
        """`scale` times the rates within the states from `lo` to `hi`, and out of them.

        The rate from lo + i to lo + j is at `[i, j - i + down]` of the first.
        """
        band, leaving = np.zeros((hi - lo, self.up + self.down + 1)), np.zeros(hi - lo)
        first, last = max(0, lo - self.down), min(self.size, hi + self.up)
        _spread(self.pointer, self.source, rates, scale, first, last, lo, self.down, band, leaving)
        return band, leaving

    def grown(self) -> "Chain":
        """The same chain with a higher cut. Only a cut chain is asked for it."""
        raise NotImplementedError

    def cuts(self, arrival: float, limits: Limits) -> Iterator["Chain"]:
        """Ever higher cuts on which to seek the limit law; none if there can be no such law."""
        yield self

    def memory(self, arrival: float, top: int, distance: float) -> float:
        """A time after which two starts in states up to `top` differ by at most `distance`."""
        return math.inf


@when_worthwhile
def _sort(
    source: Ints,
    target: Ints,
    fixed: Floats,
    per_arrival: Floats,
    counts: Ints,
    sources: Ints,
    rates: Floats,
    exits: Floats,
) -> tuple[int, int, int]:
    """A stable counting sort by target, into the last four. Returns `up`, `down` and `degree`."""
    up = down = most_in = most_out = 0
    for e in range(len(source)):
        i, j = source[e], target[e]
        counts[0, j + 2] += 1
        counts[1, i] += 1
        exits[0, i] += fixed[e]
        exits[1, i] += per_arrival[e]
        up, down = max(up, j - i), max(down, i - j)
        most_in, most_out = max(most_in, counts[0, j + 2]), max(most_out, counts[1, i])
    for j in range(2, counts.shape[1]):
        counts[0, j] += counts[0, j - 1]
    for e in range(len(source)):
        place = counts[0, target[e] + 1]
        sources[place], rates[0, place], rates[1, place] = source[e], fixed[e], per_arrival[e]
        counts[0, target[e] + 1] = place + 1
    return up, down, most_in + most_out


@when_worthwhile
def _longest_run(
    pointer: Ints, source: Ints, rates: Floats, exits: Floats, period: int
) -> tuple[int, int]:
    """The longest run of states whose ways in, `rates` and `exits` repeat with the `period`."""
    best_lo = best_hi = lo = 0
    for j in range(period, len(pointer) - 1):
        count, back = pointer[j + 1] - pointer[j], pointer[j] - pointer[j - period]
        alike = (count > (period == 1)) & (count == pointer[j + 1 - period] - pointer[j - period])
        for e in range(pointer[j], pointer[j + 1] * alike):
            alike &= source[e] == source[e - back] + period
            for k in range(len(rates)):
                alike &= (rates[k, e] == rates[k, e - back]) & (exits[k, j] == exits[k, j - period])
        if not alike:
            lo = j + 1 - period
        elif (j + 1 - lo > best_hi - best_lo) & (j + 1 - lo >= 2 * period):
            best_lo, best_hi = lo, j + 1
    return best_lo, best_hi


@in_place
def _spread(
    pointer: Ints,
    source: Ints,
    rates: Floats,
    scale: float,
    first: int,
    last: int,
    lo: int,
    down: int,
    band: Floats,
    leaving: Floats,
) -> None:
    for target in range(first, last):
        for e in range(pointer[target], pointer[target + 1]):
            i, j = source[e] - lo, target - lo
            if 0 <= i < len(band) and 0 <= j < len(band):
                band[i, j - i + down] += scale * rates[e]
            elif 0 <= i < len(band):
                leaving[i] += scale * rates[e]
