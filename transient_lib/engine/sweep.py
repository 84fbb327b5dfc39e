"""One solve, spell by spell, under one tolerance, one set of limits and one progress bar."""

import math
from collections.abc import Iterator, Sequence

from ..support.checks import Floats
from ..support.progress import Progress
from .laws import Block
from .limits import Limits, enforce
from .methods import collocation, euler, squaring, uniformization
from .methods.uniformization import LONGEST_STAGE
from .settling import Settling
from .sizing import WORTH_SETTLING
from .spells import Crossing, Law, Spell, with_times
from .transitions import Chain
from .walk import Walk

DEFAULT_TOL = 1e-12
_TRIAL = 5e8  # multiplications, under a second, before we assume that every step is due


def sweep(
    chain: Chain,
    spells: Sequence[Spell],
    start: Law,
    times: Floats,
    limits: Limits,
    *,
    method: str = "auto",
    tol: float = DEFAULT_TOL,
    tails: bool = False,
    step: float = 0.0,
    progress: bool = True,
    averages: bool = False,
) -> Iterator[tuple[int, Block]]:
    """The laws at the ascending `times`, from `start` on `chain` where the first spell begins.

    The spells adjoin, and the last ends at the last time. Each block comes with the index of
    its spell, which tells whose states it is on. With `averages`, a block has the mean law since
    the block before, and at most one row: at the instant of a hand-over, the law just before it.
    With `tails`, each probability is also within `tol`, plus the bound times its own size.
    """
    with Progress("solving", progress) as bar:
        # The start's error is added afterwards: a large or unknown one would pass for settling.
        walk = Walk(chain, Law(start.lo, start.mass), spells, limits, bar, tol=tol, tails=tails)
        for index, (spell, wanted) in enumerate(with_times(spells, times, before=averages)):
            walk.enter(spell)
            crossing = Crossing(spell, wanted, averages)
            for block in _cross(walk, crossing, method, step, tol / len(spells)):
                yield index, block._replace(error=block.error + start.error)


def _cross(walk: Walk, crossing: Crossing, method: str, step: float, tol: float) -> Iterator[Block]:
    """The laws at the wanted times of one spell."""
    if method == "euler":
        yield euler.cross(walk, crossing, step, tol)
    elif walk.fastest * crossing.span > WORTH_SETTLING + 10 * walk.chain.up * walk.chain.down:
        yield from _LongSpell(walk, crossing, method).cross(tol / 8)
    else:
        while crossing.open:
            if block := uniformization.stage(walk, crossing, LONGEST_STAGE):
                yield block


class _LongSpell:
    """Crosses a spell of many events, each move by the method that looks cheapest from there."""

    def __init__(self, walk: Walk, crossing: Crossing, method: str) -> None:
        self.walk, self.crossing, self.auto = walk, crossing, method == "auto"
        self._work, self._rounding = walk.work, walk.rounding  # when the spell began
        self._spent = 0.0  # nanoseconds, by estimate
        self._retry = 0.0  # no implicit step is tried before this time

    def cross(self, share: float) -> Iterator[Block]:
        """The laws at the wanted times. A jump to the limit law is paid for in such shares."""
        walk, crossing = self.walk, self.crossing
        while crossing.open and walk.chain.exact == walk.chain.size and self._squares():
            if block := squaring.leap(walk, crossing):
                yield block
        if not crossing.open:
            return
        settling = Settling(walk, crossing, share)
        implicit = collocation.Collocation(walk, crossing)
        while crossing.open:
            if settling.settled():
                yield from settling.stay()
                return
            before, price, even = crossing.now, self._price(), self._break_even()
            if implicit.length < even and before >= max(2 * even, self._retry):
                implicit.propose()
                self._retry = 1.4 * before
            if self._squares():
                block = squaring.leap(walk, crossing)
            elif even <= min(implicit.length, 2 * crossing.free):
                block = implicit.step()
                self._spent += price * even
            else:
                block = self._stage(settling, even)
                self._spent += price * (crossing.now - before)
            if block:
                yield block

    def _price(self) -> float:
        """The nanoseconds that uniformization takes for a unit of time."""
        step = 25 + len(self.walk.mass) * uniformization.pace(self.walk.chain)
        return step * self.walk.fastest

    def _break_even(self) -> float:
        """The length from which an implicit step is the cheaper; infinite if none may be taken."""
        walk = self.walk
        shape = 1.3 * len(walk.mass) + 20 * walk.chain.up, walk.chain.up, walk.chain.down
        if (
            not self.auto
            or walk.tails
            or walk.fastest * self.crossing.now > collocation.MOST_EVENTS
            or 2 * collocation.storage(*shape) > walk.limits.output
        ):
            return math.inf
        return max(collocation.nanoseconds(*shape) / self._price(), 1e-9 * self.crossing.now)

    def _squaring_time(self) -> float:
        """The nanoseconds that squaring would take from here; infinite if it may not be used."""
        walk, crossing, chain = self.walk, self.crossing, self.walk.chain
        times, rate = len(crossing.marks) - crossing.done, walk.fastest
        events = min(rate * (crossing.span - crossing.now), squaring.MOST_EVENTS)
        shape = chain.size, len(chain.source) / chain.size, events, times
        if (
            not self.auto
            or crossing.averages
            or (chain.reset and chain.exact < chain.size)
            or rate * crossing.now >= squaring.MOST_EVENTS / 2
            or squaring.storage(chain.size, times) > walk.limits.output
            or walk.work + squaring.work(*shape) > walk.limits.work
        ):
            return math.inf
        return squaring.nanoseconds(*shape)

    def _squares(self) -> bool:
        """Whether to square. The other methods may soon be done, so they get as long a try."""
        # Only squaring's bound does not grow with the events: 1e-6 of that is worth a second.
        patience = 1e6 + 1e15 * (self.walk.rounding - self._rounding)
        rest = self._price() * (self.crossing.span - self.crossing.now)
        return self._squaring_time() < min(rest, self._spent + patience)

    def _stage(self, settling: Settling, even: float) -> Block | None:
        """A stage of uniformization, unless its pace so far shows the spell to be hopeless."""
        walk, crossing, now = self.walk, self.crossing, self.crossing.now
        rate, worked = walk.fastest, walk.work - self._work
        stuck = now * rate > walk.limits.steps  # long steps came this far, and have given out
        slow = now and worked > _TRIAL
        if (stuck or slow) and self._squaring_time() == math.inf and (stuck or not settling.limit):
            due = min(settling.outlook(), max(collocation.STEPS * even, 2 * now))
            steps, work = walk.steps + rate * (due - now), self._work + worked * due / now
            enforce(walk.limits, steps=steps, work=work)
        # Short stages at first, where the chain may soon settle or grow smooth.
        first = min(2000, 10 + _TRIAL / (walk.chain.size * walk.chain.degree + 1))
        return uniformization.stage(walk, crossing, min(LONGEST_STAGE, first + now * rate))
