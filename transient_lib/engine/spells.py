"""The pieces of a solve: a law by state, and the stretches of time that it is carried across."""

from collections.abc import Callable, Iterator, Sequence
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from ..support.checks import Floats
from ..support.compiled import ROUNDOFF

if TYPE_CHECKING:
    from .transitions import Chain


class Law(NamedTuple):
    """The probabilities `mass` of the states from `lo` on, within `error` of a true law in L1."""

    lo: int
    mass: Floats
    error: float = 0.0

    def gap(self, other: "Law") -> Floats:
        """How far the two differ in each state, from the first state of either."""
        first = min(self.lo, other.lo)
        gap = np.zeros(max(law.lo + len(law.mass) for law in (self, other)) - first)
        for sign, (lo, mass, _) in (1, self), (-1, other):
            gap[lo - first : lo - first + len(mass)] += sign * mass
        return np.abs(gap)

    def rescaled(self) -> "Law":
        """With a mass of 1, so that the errors so far cannot hide that a queue has settled."""
        total = float(self.mass.sum())
        return Law(self.lo, self.mass / total, self.error + abs(1 - total) + ROUNDOFF)


# From the chain so far and the law on it, the next chain and the law on that. The map must be
# stochastic, so that it enlarges no error, and must add its own rounding to the law's error.
HandOver = Callable[["Chain", Law], tuple["Chain", Law]]


class Spell(NamedTuple):
    """A stretch of constant rates. Without a `hand_over` at its beginning, the chain stays."""

    begin: float
    end: float
    arrival: float
    hand_over: HandOver | None = None


def with_times(
    spells: Sequence[Spell], times: Floats, *, before: bool = False
) -> Iterator[tuple[Spell, Floats]]:
    """Each spell, and those of the ascending `times` that fall in it, counted from its beginning.

    The instant of a hand-over belongs to the new spell, unless the law just `before` is wanted.
    """
    done = 0
    for spell, following in zip(spells, [*spells[1:], None], strict=True):
        handed = following is not None and following.hand_over is not None and not before
        due = int(times.searchsorted(spell.end, side="left" if handed else "right"))
        yield spell, times[done:due] - spell.begin
        done = due


class Crossing:
    """How far a solve has come through one spell, on a clock that starts with the spell.

    `marks` are the `wanted` times, and then the spell's end if that is not one of them. Those
    before `done` are behind us. With `averages`, no move may pass a mark.
    """

    def __init__(self, spell: Spell, wanted: Floats, averages: bool) -> None:
        self.begin, self.span = spell.begin, spell.end - spell.begin
        ends_there = len(wanted) and wanted[-1] == self.span
        self.marks = wanted if ends_there else np.append(wanted, self.span)
        self.wanted, self.averages = len(wanted), averages
        self.now, self.done = 0.0, 0

    @property
    def open(self) -> bool:
        """Whether any mark is still ahead."""
        return self.done < len(self.marks)

    @property
    def free(self) -> float:
        """The longest move that may be made."""
        return (float(self.marks[self.done]) if self.averages else self.span) - self.now

    def stops(self, longest: float, most: int) -> Floats:
        """The marks within `longest` from now, `most` of them at most; if none, that time."""
        due = int(self.marks.searchsorted(self.now + longest, side="right"))
        due = min(due, self.done + (1 if self.averages else most))
        return self.marks[self.done : due] if due > self.done else np.array([self.now + longest])

    def move(self, stops: Floats) -> int:
        """Go to the last of `stops`. Returns how many of them, from the first on, are wanted."""
        passed = len(stops) if stops[0] == self.marks[self.done] else 0
        rows = max(0, min(passed, self.wanted - self.done))
        self.now, self.done = float(stops[-1]), self.done + passed
        return rows
