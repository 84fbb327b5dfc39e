"""Ending a long spell early, once the law provably stays where it is."""

import math
from collections.abc import Iterator
from dataclasses import replace
from functools import cached_property

import numpy as np

from .laws import Block
from .limits import LimitError
from .spells import Crossing, Law
from .steady_state import Limit, limit_law, trimmed
from .walk import Walk

_STILL = 1e-3  # a law that changes by more in one move is not worth comparing with its limit


class Settling:
    """Watches one spell. The jump may cost four `share`s, besides the errors made so far."""

    def __init__(self, walk: Walk, crossing: Crossing, share: float) -> None:
        self.walk, self.crossing, self.share = walk, crossing, share
        self._before: Law | None = None
        self._moving = 1.0
        squared = crossing.now > 0  # for as many events as squaring can span
        memory = walk.chain.memory(walk.arrival, walk.chain.size, share)
        self._near = squared or memory <= crossing.span

    @cached_property
    def limit(self) -> Limit | None:
        """The limit law, if there is one and it costs less than the spell's steps."""
        walk, arrival, span = self.walk, self.walk.arrival, self.crossing.span
        worth = max(walk.fastest * span / 4, 4 * walk.chain.size)
        limits = replace(walk.limits, states=min(walk.limits.states, worth))
        try:
            return limit_law(walk.chain, arrival, self.share / span / 2, limits)
        except LimitError:
            return None

    def settled(self) -> bool:
        """Whether the law, after a jump to the limit if need be, may stand for all the marks."""
        law = Law(self.walk.lo, self.walk.mass)
        if self._before is not None and self._before.mass is not law.mass:
            self._near = self._near or self._before.gap(law).sum() < _STILL
        self._before = law
        return self._absorbed() or (self._near and self._jump())

    def outlook(self) -> float:
        """About when the spell will be over, if mass goes on being absorbed as it has been."""
        if not 0 < self._moving < 0.5:
            return self.crossing.span
        return min(self.crossing.span, self.crossing.now * math.log(self.share, self._moving))

    def stay(self) -> Iterator[Block]:
        """The present law at the remaining times."""
        walk, crossing = self.walk, self.crossing
        rows = np.broadcast_to(walk.mass, (crossing.wanted - crossing.done, len(walk.mass)))
        if not crossing.averages:
            yield Block(walk.lo, rows, walk.error)
            return
        for i, duration in enumerate(
            np.diff(crossing.marks[crossing.done :], prepend=crossing.now)
        ):
            yield Block(walk.lo, rows[i : i + 1], walk.error, walk.mass, duration)

    def _absorbed(self) -> bool:
        """Whether almost all the mass is on states that are never left."""
        walk, chain, held = self.walk, self.walk.chain, slice(self.walk.lo, self.walk.hi)
        exits = chain.exit_fixed[held] + walk.arrival * chain.exit_per_arrival[held]
        moving = float(walk.mass[exits > 0].sum())
        if chain.reset:
            moving = max(moving, float(walk.mass[walk.lo == 0 :].sum()))
        self._moving = moving
        if moving <= self.share:
            walk.cut += 2 * moving
        return moving <= self.share

    def _jump(self) -> bool:
        """Jump to the limit law if the chain is provably near it from the next mark on."""
        walk, crossing, limit = self.walk, self.crossing, self.limit
        if limit is None:
            return False
        # Errors made since the last jump keep the two laws apart however long we go on.
        cut = walk.cut - walk.at_last_jump[0]
        rounding = walk.rounding - walk.at_last_jump[1] + limit.rounding
        gap = Law(0, limit.law).gap(Law(walk.lo, walk.mass))
        if walk.tails:  # but only in proportion to each probability, or a tail has yet to fill
            gap[: len(limit.law)] -= rounding * limit.law
        distance = float(np.maximum(gap, 0).sum()) * (1 + 1e-6)
        ahead = 0.0 if crossing.averages else float(crossing.marks[crossing.done]) - crossing.now
        if ahead >= walk.chain.memory(walk.arrival, len(gap), self.share):
            missing = 0.0 if walk.tails else abs(1 - math.fsum(walk.mass))
            distance = min(distance, self.share + missing)
        if distance > 2 * self.share + cut + (0.0 if walk.tails else rounding):
            return False
        walk.cut += distance + 2 * self.share  # one share leaks past the cut, one is trimmed
        walk.rounding += 2.02 * limit.rounding + (rounding if walk.tails else 0.0)
        walk.at_last_jump = walk.cut, walk.rounding
        walk.move_to(0, trimmed(limit.law, self.share))
        return True
