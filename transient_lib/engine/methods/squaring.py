"""Squaring the transition matrix of a small chain, with a bound on the error of every entry.

Nothing is subtracted, and each row is rescaled to sum to 1, so a probability keeps its relative
accuracy however small it is and however stiff the chain. docs/method.md derives the bound.
"""

import math

import numpy as np

from ...support.checks import Floats, Ints
from ...support.compiled import ROUNDOFF, in_place
from ..laws import Block
from ..spells import Crossing
from ..walk import Walk

_TINY = 1e-150  # less is dropped, so that no product underflows
_TERMS = 97  # of the first series: 1 / 97! is below _TINY
MOST_EVENTS = 1e40  # what was dropped may double with each squaring, and must stay below any `tol`
_MOST_ROWS = 4096
_BURST = 200_000_000  # multiplications between returns to Python, where Ctrl-C is heard


def work(states: float, ways: float, events: float, times: int) -> float:
    """The multiplications, with so many `ways` out of a state."""
    rows = times + states * math.ceil(times / _MOST_ROWS)
    return rows * states * (4 * states * math.log2(4 * events + 1) + _TERMS * (ways + 3))


def nanoseconds(states: float, ways: float, events: float, times: int) -> float:
    """About how long that takes."""
    return 2e4 + work(states, ways, events, times) * (0.08 + 2 / states)


def storage(states: float, times: int) -> float:
    """The numbers that it holds."""
    return states * (6 * states + 4 * min(times, _MOST_ROWS))


def leap(walk: Walk, crossing: Crossing) -> Block | None:
    """Go to the next marks, as many as make a block. None if the chain had to grow first.

    A cut chain must have no resets, since the states past `exact` are made to keep their mass.
    """
    chain, size = walk.chain, walk.chain.size
    stops = crossing.stops(MOST_EVENTS / walk.fastest, _MOST_ROWS)
    # A power of two divides exactly, and twice the fastest rate keeps the diagonal from cancelling.
    rate = math.ldexp(2, math.frexp(walk.fastest)[1])
    ticks = rate * (stops - crossing.now)
    squarings = max(math.frexp(ticks[-1])[1], 0)
    walk.spend(squarings, work(size, len(chain.source) / size, ticks[-1], len(stops)))

    # The matrix for one tick, and below it a law for each stop. `errors` bounds each entry's.
    both = np.zeros((4, size + len(stops), size))
    terms = np.zeros((2, size, size + 1))
    terms[0, walk.lo : walk.hi, size] = walk.mass
    move, stay = walk.rates / rate, 1 - walk.exits / rate
    if chain.exact < size:
        move[chain.source >= chain.exact], stay[chain.exact :] = 0, 1
    degree = chain.degree + (size if chain.reset else 0)
    _series(chain.pointer, chain.source, move, stay, chain.reset / rate, degree, ticks, terms, both)
    burst, sums = 1 + _BURST // (both.size * size), np.empty((4, size))
    for done in range(0, squarings, burst):
        _square(both, ticks, done, min(done + burst, squarings), sums)
        share = min((done + burst) / squarings, 1)
        walk.report(crossing.begin + crossing.now + share * (stops[-1] - crossing.now))

    side = 2 * (squarings % 2)
    laws, errors = both[side, size:], both[side + 1, size:]
    cut, bounds = 0.0, 1.01 * errors.sum(axis=1)
    allowed = walk.allowance(crossing.begin + crossing.now, float(stops[-1]) - crossing.now) / 2
    if chain.exact < size:
        cut = 1.01 * float((laws + errors)[:, chain.exact :].sum(axis=1).max())
        if cut > allowed:
            walk.use(chain.grown())
            return None
    if walk.tails:  # the bound must then hold for each entry in proportion, too
        relative = ((errors - allowed / size) / (laws + _TINY)).max(axis=1)
        cut, bounds = cut + allowed, np.maximum(bounds, 1.01 * np.minimum(relative, 2))
    error = walk.error + cut + bounds
    walk.charge(cut, float(bounds[-1]))
    walk.move_to(0, laws[-1, : chain.exact])
    rows = crossing.move(stops)
    return Block(0, laws[:rows, : chain.exact], error[:rows])


@in_place
def _series(
    pointer: Ints,
    source: Ints,
    move: Floats,
    stay: Floats,
    reset: float,
    degree: int,
    ticks: Floats,
    terms: Floats,
    both: Floats,
) -> None:
    """Uniformize over one tick, and for the laws over the fraction of a tick that each needs.

    Two `terms` take turns. They are transposed, for vector loops, and the last column is the law's.
    """
    size, values, errors = len(stay), both[0], both[1]
    for i in range(size):
        terms[0, i, i] = 1.0
    for k in range(_TERMS + 1):
        term, later = terms[k % 2], terms[1 - k % 2]
        rounding = ROUNDOFF * (k * (2 * degree + 20) + _TERMS + 8)
        for i in range(len(values)):
            part = 1.0 if i < size else ticks[i - size] % 1
            weight, row = math.exp(-part) * part ** float(k), term[:, min(i, size)]
            for j in range(size):
                values[i, j] += weight * row[j]
                errors[i, j] += weight * row[j] * rounding + (_TINY if k == 0 else 0.0)
        for j in range(size):
            into, chance = later[j], stay[j] / (k + 1)
            for i in range(size + 1):
                into[i] = chance * term[j, i]
            for e in range(pointer[j], pointer[j + 1]):
                chance, origin = move[e] / (k + 1), term[source[e]]
                for i in range(size + 1):
                    into[i] += chance * origin[i]
        for j in range(size if reset else 0):
            for i in range(size + 1):
                later[0, i] += reset / (k + 1) * term[j, i]


@in_place
def _square(both: Floats, ticks: Floats, first: int, last: int, sums: Floats) -> None:
    """Square again and again. A law is multiplied by those powers that make up its ticks."""
    size = both.shape[2]
    product, direct, centred, passed = sums[0], sums[1], sums[2], sums[3]
    for power in range(first, last):
        side = 2 * (power % 2)
        old, old_errors, new, new_errors = (
            both[side],
            both[side + 1],
            both[2 - side],
            both[3 - side],
        )
        for i in range(len(old)):
            row, row_errors = old[i], old_errors[i]
            if i >= size and ticks[i - size] * 0.5 ** float(power) % 2 < 1:
                for k in range(size):
                    new[i, k], new_errors[i, k] = row[k], row_errors[k]
                continue
            for k in range(size):
                product[k] = direct[k] = centred[k] = passed[k] = 0.0
            before = after = terms = 0.0
            for j in range(size):
                p, e = row[j], row_errors[j]
                before, terms = before + p, terms + (p > 0)
                for k in range(size):
                    product[k] += p * old[j, k]
                    direct[k] += e * old[j, k]
                    centred[k] += e * abs(old[j, k] - row[k])
                    passed[k] += (p + e) * old_errors[j, k]
            for k in range(size):
                after += product[k]
            # A row's errors sum to almost 0, so they fade as the rows of the matrix grow alike.
            defect = abs(before - 1) + terms * ROUNDOFF
            scale = 1 / after if i < size else 1.0
            rounding = abs(scale - 1) + (terms + 2) * ROUNDOFF
            for k in range(size):
                faded = centred[k] + defect * row[k]
                carried = faded if (i < size) & (faded < direct[k]) else direct[k]
                new[i, k] = product[k] * scale if product[k] > _TINY else 0.0
                new_errors[i, k] = carried + passed[k] + rounding * product[k] + _TINY
