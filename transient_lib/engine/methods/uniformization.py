"""Uniformization with a bound on its error. docs/method.md derives the bound.

Time is covered in legs. One leg iterates the uniformized chain once, and gives the law at all the
requested times that it spans. The kernel takes a stage of many legs in one call.
"""

import math
from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from ...support.checks import Floats
from ..laws import Block
from ..limits import LimitError, enforce
from ..poisson import poisson_weights, with_time_average
from ..sizing import WORTH_SETTLING
from ..steady_state import Limit, limit_law, trimmed
from ..walk import Walk

_LONGEST_STAGE = 65_536  # steps
_MOST_ROWS = 1024
_TRIAL = 5e8  # multiplications, under a second, before we assume that every step is due


class Uniformization:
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
        long = walk.fastest(arrival) * span > WORTH_SETTLING + 10 * walk.chain.up * walk.chain.down
        limit, advice = self._limit(arrival, span) if long else (None, "")
        work_before = walk.work
        now, done = 0.0, 0
        while done < len(marks):
            ahead = 0.0 if self.averages else float(marks[done]) - now
            if (long and self._absorbed(arrival)) or (
                limit and self._settle(limit, arrival, ahead)
            ):
                yield from self._stay(now, marks[done:], len(wanted) - done)
                return
            rate = walk.fastest(arrival) or 1 / (span or 1)
            if long and not limit and now and walk.work - work_before > _TRIAL:
                work = work_before + (walk.work - work_before) * span / now
                enforce(walk.limits, advice, steps=walk.steps + rate * (span - now), work=work)
            # Short stages at first, where the queue may soon settle.
            first = min(2000, 10 + _TRIAL / (walk.chain.size * walk.chain.degree + 1))
            longest = min(_LONGEST_STAGE, first + now * rate) if long else _LONGEST_STAGE
            due = int(marks.searchsorted(now + longest / rate, side="right"))
            due = min(due, done + (1 if self.averages else _MOST_ROWS))
            stops = marks[done:due] if due > done else np.array([now + longest / rate])

            rows = min(due, len(wanted)) - done
            block = self._stage(arrival, rate, stops - now, begin + now, rows)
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

    def _limit(self, arrival: float, span: float) -> tuple[Limit | None, str]:
        """The limit law, if it costs less than the spell's steps; or else advice for a refusal."""
        walk, leak = self.walk, self.share / span / 2
        worth = max(walk.fastest(arrival) * span / 4, 4 * walk.chain.size)
        limits = replace(walk.limits, states=min(walk.limits.states, worth))
        try:
            return limit_law(walk.chain, arrival, leak, limits), ""
        except LimitError:
            return None, "The limit law is too large to spare them: use fewer phases or servers"

    def _absorbed(self, arrival: float) -> bool:
        """Whether so little can still move that the present law may stand."""
        moving = self.walk.moving(arrival)
        if moving <= self.share:
            self.walk.cut += 2 * moving
        return moving <= self.share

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
