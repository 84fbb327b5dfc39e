"""Uniformization with a bound on its error. docs/method.md derives the bound.

Time is covered in legs. One leg iterates the uniformized chain once, and gives the law at all the
requested times that it spans. The kernel takes a stage of many legs in one call.
"""

import math
from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from ..chain import Chain
from ..checks import Floats
from ..forecast import WORTH_SETTLING
from ..laws import Block
from ..limits import LimitError, Limits, enforce
from ..model import Spell
from .poisson import poisson_weights, with_time_average
from .stationary import Limit, limit_law, trimmed
from .walk import Walk

_LONGEST_STAGE = 65_536  # steps
_MOST_ROWS = 1024


def sweep(
    chain: Chain,
    spells: list[Spell],
    law: Floats,
    times: Floats,
    *,
    tol: float,
    limits: Limits,
    progress: bool,
    averages: bool = False,
) -> Iterator[Block]:
    """The laws at the ascending `times`, in order, from `law` at time 0."""
    with Walk(chain, law, float(times[-1]), limits, progress) as walk:
        solve = _Sweep(walk, tol, len(spells), averages)
        done = 0
        for begin, end, arrival in spells:
            due = int(times.searchsorted(end, side="right"))
            yield from solve.cross(begin, end - begin, arrival, times[done:due] - begin)
            done = due


class _Sweep:
    """Spends the tolerance: a quarter on the legs, the rest on jumps to the limit law."""

    def __init__(self, walk: Walk, tol: float, spells: int, averages: bool) -> None:
        self.walk, self.averages = walk, averages
        self.budget = tol / 4
        self.share = tol / (8 * spells)
        self.settled_error = 0.0

    def cross(self, begin: float, span: float, arrival: float, wanted: Floats) -> Iterator[Block]:
        """Cross one spell, giving the laws at the `wanted` times since its beginning."""
        walk = self.walk
        marks = wanted if len(wanted) and wanted[-1] == span else np.append(wanted, span)
        limit = self._limit(arrival, span)
        now, done = 0.0, 0
        while done < len(marks):
            ahead = 0.0 if self.averages else float(marks[done]) - now
            if limit is not None and self._settle(limit, arrival, ahead):
                yield from self._stay(now, marks[done:], len(wanted) - done)
                return
            rate = walk.fastest(arrival) or 1 / (span or 1)
            # Short stages at first, where the queue may soon settle.
            longest = _LONGEST_STAGE if limit is None else min(_LONGEST_STAGE, 2000 + now * rate)
            due = int(marks.searchsorted(now + longest / rate, side="right"))
            due = min(due, done + (1 if self.averages else _MOST_ROWS))
            stops = marks[done:due] if due > done else np.array([now + longest / rate])

            block = self._stage(
                arrival, rate, stops - now, begin + now, min(due, len(wanted)) - done
            )
            if block is not None:
                yield block
                now, done = float(stops[-1]), due

    def _stage(
        self, arrival: float, rate: float, lengths: Floats, now: float, wanted: int
    ) -> Block | None:
        """The laws after the first `wanted` of `lengths`; None if the chain had to grow."""
        walk, length = self.walk, float(lengths[-1])
        remaining = max(walk.horizon - now, length)
        allowed = self.budget * min(0.5, max(length / remaining if length else 0.0, 1e-9))
        # A leg's series runs past its last time, so short legs waste steps; but each time needs
        # terms as the root of the leg's length, so long ones waste sums. About four times is best.
        leg = 20 + 4.5 * rate * length / len(lengths)
        weights, series_error = poisson_weights(rate * lengths, allowed / 2, leg)
        ends = weights.end[:wanted]
        if self.averages:
            weights = with_time_average(weights)
        cut, rounding = walk.cut, walk.rounding
        mixed = walk.mix(arrival, rate, weights, allowed / 2, (now, now + length))
        if mixed is None:
            return None
        walk.cut += series_error
        self.budget -= walk.cut - cut
        lo, sums = mixed
        errors = walk.cut + rounding + walk.step_rounding * ends
        if self.averages:
            return Block(lo, sums[1 : 1 + wanted], errors, sums[0], length)
        return Block(lo, sums[:wanted], errors)

    def _limit(self, arrival: float, span: float) -> Limit | None:
        """The limit law, for a spell long enough to repay it. Without one, every step is due."""
        walk = self.walk
        steps = walk.fastest(arrival) * span
        if steps <= WORTH_SETTLING + 10 * walk.chain.up * walk.chain.down:
            return None
        states = min(walk.limits.states, max(steps / 4, 4 * walk.chain.size))
        try:
            limit = limit_law(
                walk.chain, arrival, self.share / span / 2, replace(walk.limits, states=states)
            )
        except LimitError:
            limit = None
        if limit is None:
            enforce(walk.limits, steps=walk.steps + steps)
        return limit

    def _settle(self, limit: Limit, arrival: float, ahead: float) -> bool:
        """Jump to the limit law if the queue is provably near it from `ahead` on."""
        walk, hi = self.walk, self.walk.lo + len(self.walk.mass)
        gap = np.zeros(max(hi, len(limit.law)))
        gap[: len(limit.law)] = limit.law
        gap[walk.lo : hi] -= walk.mass
        distance = float(np.abs(gap).sum()) * (1 + 1e-6)
        if ahead >= walk.chain.memory(arrival, len(gap), self.share):
            distance = min(distance, self.share + abs(1 - math.fsum(walk.mass)))
        # Errors made since the last jump keep the two laws apart however long we go on.
        if distance > 2 * self.share + walk.error - self.settled_error + limit.rounding:
            return False
        walk.cut += distance + 2 * self.share  # one share leaks past the cut, one is trimmed
        walk.rounding += 2.02 * limit.rounding
        self.settled_error = walk.error
        walk.move_to(0, trimmed(limit.law, self.share))
        return True

    def _stay(self, now: float, marks: Floats, wanted: int) -> Iterator[Block]:
        """The present law at the first `wanted` of the `marks`."""
        walk = self.walk
        rows = np.broadcast_to(walk.mass, (wanted, len(walk.mass)))
        if not self.averages:
            yield Block(walk.lo, rows, walk.error)
            return
        for i, duration in enumerate(np.diff(marks, prepend=now)):
            yield Block(walk.lo, rows[i : i + 1], walk.error, walk.mass, duration)
