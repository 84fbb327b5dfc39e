"""The inner loop: iterate a stochastic matrix, and sum the iterates with weights.

Only a window of states that hold mass is stepped. The last RING iterates are kept, so that one
sweep over them serves eight terms of every sum. Indices are unsigned in the hot loops, which lets
the compiler drop its check for negative ones and vectorise.
"""

import numpy as np
from numba import uint64

from ..support.checks import Floats, Ints
from ..support.compiled import in_place
from .transitions import IRREGULAR, PAIRED, UNIFORM

RING = 8
LEG, ALL = RING, RING + 1  # rows of `windows`: the states in the sums of this leg, and of all
LANES = 16  # rows are padded to a multiple of this, so that the vector loops leave no remainder
_TILE = 256  # states; a tile of the ring fits in the first-level cache
_PERIODS = 64  # in a tile of a periodic run
_BURST = 100_000_000  # multiplications between returns to Python, where Ctrl-C is heard


def rows(count: int, size: int) -> Floats:
    """Zeros, each row on a cache line's boundary: a vector that straddles one costs two loads."""
    width = size + -size % LANES
    flat = np.zeros(count * width + 8)
    first = -flat.ctypes.data % 64 // 8
    return flat[first : first + count * width].reshape(count, width)


@in_place
def advance(
    ring: Floats,
    windows: Ints,
    n: int,
    last: int,
    matrix: tuple[Ints, Ints, Floats, Floats, float],
    shape: tuple[int, int, int, Ints, int | None],
    weights: tuple[Floats, Ints, Ints, Ints, Ints],
    slack: float,
    sums: Floats,
) -> tuple[int, float, float]:
    """Go on from iterate `n` towards `last` for one burst, adding weighted iterates into `sums`.

    Row r of `ring` is zero outside `windows[r]`, and one more row is scratch. Each step may drop
    `slack` of mass at either edge. Returns the iterate reached (-1 if mass came to the cut), the
    mass dropped, and the work done.
    """
    pointer, source, move, stay, reset = matrix
    up, down, exact, runs, period = shape
    values, origin, begin, end, restarts = weights
    weighted = begin[0] & -RING  # before this, two rows of the ring take turns
    dropped = work = 0.0
    first_row = leg = 0 * n  # a plain 0 would have `_weigh` compiled twice
    while work < _BURST:
        old = n & (RING - 1 if n >= weighted else 1)
        if (n >= weighted) & ((old == RING - 1) | (n == last - 1)):
            while end[first_row] <= n - old:
                first_row += 1
            work += _weigh(ring, windows, n - old, values, origin, begin, end, first_row, sums)
        n += 1
        if n == last:
            break

        new = n & (RING - 1 if n >= weighted else 1)
        law = ring[new]
        while leg < len(restarts) and restarts[leg, 0] < n:
            leg += 1
        restart = leg < len(restarts) and restarts[leg, 0] == n
        if restart:
            lo, hi = windows[LEG, 0], windows[LEG, 1]
            windows[LEG, 0], windows[LEG, 1] = hi, lo
            for s in range(uint64(lo), uint64(hi)):
                law[s] = sums[restarts[leg, 1], s]
        else:
            lo = 0 if reset else max(0, windows[old, 0] - down)
            hi = min(len(stay), windows[old, 1] + up)
            multiply(ring[old], law, lo, hi, pointer, source, move, stay, runs, period)
            if reset:
                law[0] += reset
        for s in range(uint64(windows[new, 0]), uint64(min(lo, windows[new, 1]))):
            law[s] = 0.0
        for s in range(uint64(max(hi, windows[new, 0])), uint64(windows[new, 1])):
            law[s] = 0.0
        work += pointer[hi] - pointer[lo] + hi - lo + 100  # a step costs something, however small

        above = below = 0.0
        while (hi > lo + 1) & (above + law[hi - 1] <= slack):
            hi -= 1
            above += law[hi]
            law[hi] = 0.0
        while (hi > lo + 1) & (below + law[lo] <= slack):
            below += law[lo]
            law[lo] = 0.0
            lo += 1
        dropped += above + below
        windows[new, 0], windows[new, 1] = lo, hi
        if hi > exact:
            return -1, dropped, work
    return n, dropped, work


@in_place
def multiply(
    old: Floats,
    new: Floats,
    lo: int,
    hi: int,
    pointer: Ints,
    source: Ints,
    move: Floats,
    stay: Floats,
    runs: Ints,
    period: int | None,
) -> None:
    """`old` times the matrix, into `new[lo:hi]`, by the quickest loop that fits each run."""
    for run in range(len(runs)):
        a, b, kind = max(lo, runs[run, 0]), min(hi, runs[run, 1]), runs[run, 2]
        if a >= b:
            continue
        e, here, count = pointer[a], uint64(a), uint64(b - a)
        if kind == IRREGULAR:
            for s in range(here, uint64(b)):
                total = stay[s] * old[s]
                for f in range(uint64(pointer[s]), uint64(pointer[s + uint64(1)])):
                    total += move[f] * old[uint64(source[f])]
                new[s] = total
        elif kind == PAIRED:
            from_p, from_q = uint64(source[e]), uint64(source[e + 1])
            for s in range(count):
                f = uint64(e) + s + s
                inflow = move[f] * old[from_p + s] + move[f + uint64(1)] * old[from_q + s]
                new[here + s] = inflow + stay[here + s] * old[here + s]
        elif kind == UNIFORM:
            p, q, r = move[e], move[e + 1], stay[a]
            from_p, from_q = uint64(source[e]), uint64(source[e + 1])
            for s in range(count):
                inflow = p * old[from_p + s] + q * old[from_q + s]
                new[here + s] = inflow + r * old[here + s] if r else inflow
            for f in range(e + 2, pointer[a + 1]):
                p, from_p = move[f], uint64(source[f])
                for s in range(count):
                    new[here + s] += p * old[from_p + s]
        elif period is not None:  # known when compiling, which spares most queues the wait
            _periodic_step(old, new, a, b, period, pointer, source, move, stay)


@in_place
def _periodic_step(
    old: Floats,
    new: Floats,
    lo: int,
    hi: int,
    period: int,
    pointer: Ints,
    source: Ints,
    move: Floats,
    stay: Floats,
) -> None:
    """States a period apart share a stencil, which stays in registers, four terms at a time."""
    tile = lo
    while tile < hi:
        stop = min(tile + period * _PERIODS, hi)
        for state in range(lo, min(lo + period, hi)):
            e, last = pointer[state], pointer[state + 1] - 1
            r, kept = stay[state], old
            while e <= last:
                f, g, h = min(e + 1, last), min(e + 2, last), min(e + 3, last)
                p0, p1 = move[e], move[f] * (e < f)
                p2, p3 = move[g] * (f < g), move[h] * (g < h)
                i0, i1 = uint64(source[e]), uint64(source[f])
                i2, i3, here = uint64(source[g]), uint64(source[h]), uint64(state)
                s = uint64(tile - lo)
                while s < uint64(max(stop - state, 0)):
                    total = p0 * old[i0 + s] + p1 * old[i1 + s] + p2 * old[i2 + s]
                    total += p3 * old[i3 + s]
                    new[here + s] = total + r * kept[here + s] if r else total
                    s += uint64(period)
                e, r, kept = e + 4, 1.0, new
        tile = stop


@in_place
def _weigh(
    ring: Floats,
    windows: Ints,
    n: int,
    values: Floats,
    origin: Ints,
    begin: Ints,
    end: Ints,
    first_row: int,
    sums: Floats,
) -> int:
    """Add iterates n, ..., n + RING - 1 into the sums that have terms among them."""
    lo, hi = ring.shape[1], 0
    for r in range(RING):
        if windows[r, 0] < windows[r, 1]:
            lo, hi = min(lo, windows[r, 0]), max(hi, windows[r, 1])
    for r in range(LEG, ALL + 1):
        windows[r, 0], windows[r, 1] = min(lo, windows[r, 0]), max(hi, windows[r, 1])
    lo, hi = lo & -LANES, (hi + LANES - 1) & -LANES

    last_row, w = first_row, ring[RING]
    while last_row < len(begin) and begin[last_row] < n + RING:
        last_row += 1
    for tile in range(lo, hi, _TILE):
        for j in range(first_row, last_row, 2):  # two sums at once halve the loads
            for r in range(2 * RING):
                row, m = uint64(j + (r >= RING)), n + (r & (RING - 1))
                due = row < uint64(last_row) and (begin[row] <= m) & (m < end[row])
                w[r] = values[uint64(m - origin[row])] if due else 0.0
            a0, a1, a2, a3, a4, a5, a6, a7 = w[0], w[1], w[2], w[3], w[4], w[5], w[6], w[7]
            b0, b1, b2, b3, b4, b5, b6, b7 = w[8], w[9], w[10], w[11], w[12], w[13], w[14], w[15]
            a, b = sums[j], sums[j + 1]
            for s in range(uint64(tile), uint64(min(tile + _TILE, hi))):
                p0, p1, p2, p3 = ring[0, s], ring[1, s], ring[2, s], ring[3, s]
                p4, p5, p6, p7 = ring[4, s], ring[5, s], ring[6, s], ring[7, s]
                x = a[s] + a0 * p0 + a1 * p1 + a2 * p2 + a3 * p3
                y = b[s] + b0 * p0 + b1 * p1 + b2 * p2 + b3 * p3
                a[s] = x + a4 * p4 + a5 * p5 + a6 * p6 + a7 * p7
                b[s] = y + b4 * p4 + b5 * p5 + b6 * p6 + b7 * p7
    return (last_row - first_row) * (hi - lo)
