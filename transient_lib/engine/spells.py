"""The pieces of a solve: a law by state, and the stretches of time that it is carried across."""

from collections.abc import Callable, Iterator, Sequence
from typing import TYPE_CHECKING, NamedTuple

from ..support.checks import Floats

if TYPE_CHECKING:
    from .chain import Chain


class Law(NamedTuple):
    """The probabilities `mass` of the states from `lo` on, within `error` of a true law in L1."""

    lo: int
    mass: Floats
    error: float = 0.0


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
