"""Laws by state at many times, each kept only on the states that hold its mass."""

from collections.abc import Iterable, Iterator
from itertools import groupby
from typing import NamedTuple

import numpy as np

from ..support.checks import Floats, Ints
from ..support.compiled import in_place, summing
from .limits import Limits, enforce


class Block(NamedTuple):
    """Laws at consecutive requested times, on the states from `lo` on, and their error bound.

    Where averages are asked for, `mean` is the law averaged over the last `duration`.
    """

    lo: int
    rows: Floats
    error: Floats | float
    mean: Floats | None = None
    duration: float = 0.0


class Laws:
    """The rows of a run of blocks, as one table that is `width` states wide."""

    def __init__(self, blocks: Iterable[Block], times: int, limits: Limits) -> None:
        self._parts: list[tuple[slice, int, Floats]] = []
        self.asked, self.limits = times, limits
        self.count, self.width, errors = 0, 1, np.empty(times)
        for lo, rows, error, *_ in blocks:
            if len(rows):
                self.width = max(self.width, lo + rows.shape[1])
                enforce(limits, output=times * self.width)
                place = slice(self.count, self.count + len(rows))
                # Rows that are a small part of the kernel's sums should not keep those alive.
                small = 3 * rows.size < 2 * getattr(rows.base, "size", 0)
                self._parts.append((place, lo, rows.copy() if small else rows))
                errors[place], self.count = error, place.stop
        self.error = errors[: self.count]

    def blocks(self) -> list[tuple[int, Floats, Floats]]:
        """The first state, the rows and their errors, block by block."""
        return [(lo, rows, self.error[place]) for place, lo, rows in self._parts]

    def split(self, keys: Ints) -> Iterator[tuple[int, slice, "Laws"]]:
        """The runs of rows with one key, which never changes within a block."""
        if keys[0] == keys[-1]:
            yield int(keys[0]), slice(None), self
            return
        for key, run in groupby(self._parts, lambda part: int(keys[part[0].start])):
            parts = list(run)
            place = slice(parts[0][0].start, parts[-1][0].stop)
            blocks = (Block(lo, rows, self.error[rows_of]) for rows_of, lo, rows in parts)
            yield key, place, Laws(blocks, place.stop - place.start, self.limits)

    def last(self) -> tuple[int, Floats]:
        """The first state of the last law, and its probabilities from there on."""
        _, lo, rows = self._parts[-1]
        return lo, rows[-1]

    def table(self, width: int, first: Ints | None = None) -> Floats:
        """The laws in `width` columns: by state, or summed from `first[n]` up to `first[n + 1]`."""
        rows = self._parts[0][-1]
        if first is None and rows.shape == (self.count, width) and rows.flags.writeable:
            # The one part is the table.
            return rows if rows.max() <= 1 else np.minimum(rows, 1, out=rows)
        table = np.zeros((self.count, width))
        for place, lo, rows in self._parts:
            if first is None:
                np.minimum(rows, 1, out=table[place, lo : lo + rows.shape[1]])
            else:
                lowest = first.searchsorted(lo, side="right") - 1
                _collect(rows, first[lowest:] - lo, table[place, lowest:])
        return table

    def means(self, values: Floats) -> Floats:
        """The mean under each law of each column of `values`, which has a row for each state."""
        return np.concatenate([p @ values[lo : lo + p.shape[1]] for _, lo, p in self._parts])

    def paired(self, values: Floats) -> Floats:
        """The mean under each law of its own row of `values`, or of the only one."""
        if len(values) == 1:
            return self.means(values[0])
        means = [np.vecdot(p, values[at, lo : lo + p.shape[1]]) for at, lo, p in self._parts]
        return np.concatenate(means)

    def variances(self, values: Floats) -> Floats:
        """The variance of `values` under each law."""
        variances = np.empty(self.count)
        for place, lo, rows in self._parts:
            _variances(rows, values[lo:], variances[place])
        return variances


@in_place
def _collect(rows: Floats, first: Ints, table: Floats) -> None:
    for row in range(len(rows)):
        n = 0
        while first[n] < rows.shape[1]:
            total = 0.0
            for state in range(max(first[n], 0), min(first[n + 1], rows.shape[1])):
                total += rows[row, state]
            table[row, n] = min(total, 1.0)
            n += 1


@summing
def _variances(rows: Floats, values: Floats, variances: Floats) -> None:
    """About the mean, since E[N^2] - E[N]^2 would cancel in a long backlog."""
    for row in range(len(rows)):
        mass = mean = variance = 0.0
        for state in range(rows.shape[1]):
            mass += rows[row, state]
            mean += rows[row, state] * values[state]
        mean /= mass
        for state in range(rows.shape[1]):
            variance += rows[row, state] * (values[state] - mean) ** 2
        variances[row] = variance
