"""Counts of lattice paths, by the reflection principle."""

import math

from ..support import checks
from .arguments import whole_up_to

__all__ = ["count_paths"]

_MOST_STEPS = 5000


def count_paths(steps: int, end: int, *, start: int = 0, ceiling: int | None = None) -> int:
    """The exact number of paths of +1 and -1 steps from `start` to `end` that never touch -1.

    With a `ceiling` H they never touch H either. These are the counts of Krinik et al. (2004):
    one reflection in section 3, and repeated reflections before Proposition 1 in section 4.

    Examples
    --------
    >>> [count_paths(2 * n, 0) for n in range(6)]  # the Catalan numbers
    [1, 1, 2, 5, 14, 42]
    """
    n = whole_up_to("steps", steps, _MOST_STEPS)
    k, j = checks.whole("end", end), checks.whole("start", start)
    # A ceiling that no path can reach is as good as none.
    H = max(j, k) + n + 1 if ceiling is None else checks.whole("ceiling", ceiling, least=1)
    if (n + k - j) % 2 or max(j, k) >= H:
        return 0

    def images(ups: int) -> int:
        """Free paths from a starting point and from its translates by multiples of 2 (H + 1)."""
        return sum(math.comb(n, g) for g in range(ups % (H + 1), n + 1, H + 1))

    return images((n + k - j) // 2) - images((n + k + j + 2) // 2)
