"""The inner loop: iterate a stochastic matrix, and sum the iterates with weights.

Only a window of states that hold mass is stepped. The last RING iterates are kept, so that one
sweep over them serves eight terms of every sum. Indices are unsigned in the hot loops, which lets
the compiler drop its check for negative ones and vectorise.
"""

from numba import uint64

from ..support.checks import Floats, Ints
from ..support.compiled import compiled

RING = 8
LEG, ALL = RING, RING + 1  # rows of `windows`: the states in the sums of this leg, and of all
LANES = 16  # rows are padded to a multiple of this, so that the vector loops leave no remainder
_TILE = 256  # states; a tile of the ring fits in the first-level cache
_BURST = 100_000_000  # multiplications between returns to Python, where Ctrl-C is heard


@compiled
def advance(
    ring: Floats,
    windows: Ints,
    n: int,
    last: int,
    matrix: tuple[Ints, Ints, Floats, Floats, float],
    shape: tuple[int, int, int, int, int],
    weights: tuple[Floats, Ints, Ints, Ints, Ints],
    slack: float,
    sums: Floats,
) -> tuple[int, float, float]:
    """Go on from iterate `n` towards `last` for one burst, adding weighted iterates into `sums`.

    Row r of `ring` is zero outside `windows[r]`. Each step may drop `slack` of mass at either edge.
    Returns the iterate reached (-1 if mass came to the cut), the mass dropped, and the work done.
    """
    pointer, source, move, stay, reset = matrix
    up, down, exact, regular_lo, regular_hi = shape
    _, _, begin, end, restarts = weights
    weighted = begin[0] - begin[0] % RING  # before this, two rows of the ring take turns
    dropped = work = 0.0
    first_row = leg = 0
    while work < _BURST:
        old = n % RING if n >= weighted else n % 2
        if n >= weighted and (old == RING - 1 or n == last - 1):
            while end[first_row] <= n - old:
                first_row += 1
            work += _weigh(ring, windows, n - old, weights, first_row, sums)
        n += 1
        if n == last:
            break

        new = n % RING if n >= weighted else n % 2
        while leg < len(restarts) and restarts[leg, 0] < n:
            leg += 1
        restart = leg < len(restarts) and restarts[leg, 0] == n
        if restart:
            lo, hi = windows[LEG, 0], windows[LEG, 1]
            windows[LEG, 0], windows[LEG, 1] = hi, lo
        else:
            lo, hi = (
                0 if reset else max(0, windows[old, 0] - down),
                min(len(stay), windows[old, 1] + up),
            )
        for i in range(windows[new, 0], min(lo, windows[new, 1])):
            ring[new, i] = 0.0
        for i in range(max(hi, windows[new, 0]), windows[new, 1]):
            ring[new, i] = 0.0

        if restart:
            for s in range(uint64(lo), uint64(hi)):
                ring[new, s] = sums[restarts[leg, 1], s]
        else:
            a, b = min(max(lo, regular_lo), hi), max(min(hi, regular_hi), lo)
            for left, right in ((lo, a), (b, hi)):
                for s in range(uint64(left), uint64(right)):
                    total = stay[s] * ring[old, s]
                    for f in range(uint64(pointer[s]), uint64(pointer[s + uint64(1)])):
                        total += move[f] * ring[old, uint64(source[f])]
                    ring[new, s] = total
            if a < b:
                e, here, count = pointer[a], uint64(a), uint64(b - a)
                p, q, r = move[e], move[e + 1], stay[a]
                from_p, from_q = uint64(source[e]), uint64(source[e + 1])
                for s in range(count):
                    inflow = p * ring[old, from_p + s] + q * ring[old, from_q + s]
                    ring[new, here + s] = inflow + r * ring[old, here + s] if r else inflow
                for e in range(pointer[a] + 2, pointer[a + 1]):
                    p, from_p = move[e], uint64(source[e])
                    for s in range(count):
                        ring[new, here + s] += p * ring[old, from_p + s]
            ring[new, 0] += reset
        work += pointer[hi] - pointer[lo] + hi - lo + 100  # a step costs something, however small

        shed = 0.0
        while hi > lo + 1 and shed + ring[new, hi - 1] <= slack:
            hi -= 1
            shed += ring[new, hi]
            ring[new, hi] = 0.0
        dropped += shed
        shed = 0.0
        while hi > lo + 1 and shed + ring[new, lo] <= slack:
            shed += ring[new, lo]
            ring[new, lo] = 0.0
            lo += 1
        dropped += shed
        windows[new, 0], windows[new, 1] = lo, hi
        if hi > exact:
            return -1, dropped, work
    return n, dropped, work


@compiled
def _weigh(
    ring: Floats,
    windows: Ints,
    n: int,
    weights: tuple[Floats, Ints, Ints, Ints, Ints],
    first_row: int,
    sums: Floats,
) -> int:
    """Add iterates n, ..., n + RING - 1 into the sums that have terms among them."""
    values, origin, begin, end, _ = weights
    lo, hi = ring.shape[1], 0
    for r in range(RING):
        if windows[r, 0] < windows[r, 1]:
            lo, hi = min(lo, windows[r, 0]), max(hi, windows[r, 1])
    for r in (LEG, ALL):
        windows[r, 0], windows[r, 1] = min(lo, windows[r, 0]), max(hi, windows[r, 1])
    lo, hi = lo - lo % LANES, hi + -hi % LANES

    def weight(j: int, m: int) -> float:
        return values[uint64(m - origin[j])] if begin[j] <= m < end[j] else 0.0

    last_row = first_row
    while last_row < len(begin) and begin[last_row] < n + RING:
        last_row += 1
    for tile in range(lo, hi, _TILE):
        for j in range(first_row, last_row):
            w0, w1, w2, w3 = weight(j, n), weight(j, n + 1), weight(j, n + 2), weight(j, n + 3)
            w4, w5, w6, w7 = weight(j, n + 4), weight(j, n + 5), weight(j, n + 6), weight(j, n + 7)
            for s in range(uint64(tile), uint64(min(tile + _TILE, hi))):
                even = w0 * ring[0, s] + w2 * ring[2, s] + w4 * ring[4, s] + w6 * ring[6, s]
                odd = w1 * ring[1, s] + w3 * ring[3, s] + w5 * ring[5, s] + w7 * ring[7, s]
                sums[j, s] += even + odd
    return (last_row - first_row) * (hi - lo)
