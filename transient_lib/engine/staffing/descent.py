"""From a guess to a smooth plan near the target, and from that to one with no server to spare."""

from itertools import chain
from typing import NamedTuple

import numpy as np
from scipy import special

from ...support.checks import Floats, Ints
from ..course import Position
from .goal import TOL, Goal

_ROUGH = 1e-3  # of the share that may miss: each interval's tolerance while a plan is shaped
_MOST_ROUNDS = 20


def shaped(goal: Goal) -> Ints:
    """Move all intervals towards the target at once, until the moves are small."""
    plan = goal.guess
    (margins, steps, moves), gain = np.zeros((3, len(plan))), np.ones(len(plan))
    for _ in range(_MOST_ROUNDS):
        position = goal.empty
        for i in goal.intervals():
            position, margins[i] = goal.margin(plan, i, position, _ROUGH * (1 - goal.target))
        before, steps = steps, _steps(goal, plan, margins, goal.service)
        gain[steps * moves < 0] /= 2
        gain[(steps * before > 0.7 * before**2) & (np.abs(moves) > 1)] *= 2  # that did little
        moves = np.maximum(np.ceil(gain * steps), np.maximum(goal.least, plan // 2) - plan)
        plan = plan + moves.astype(np.int64)
        if np.abs(moves).max() <= 1:
            break
    return plan


def _steps(goal: Goal, plan: Ints, margins: Floats, service: Floats) -> Floats:
    """About how many more servers would bring the margins to 0, if the neighbours got as many.

    That is fewer than an interval would need on its own, so these steps feed no zigzag.
    """
    shares, root = np.clip(goal.target + margins, 1e-12, 1 - 1e-12), np.sqrt(plan + 1)
    slope = np.minimum(goal.limit, 1 / service) * service + 2 / root  # of Erlang C's log odds
    return np.clip((special.logit(goal.target) - special.logit(shares)) / slope, -root, root)


def descended(goal: Goal, plan: Ints) -> Ints:
    """Raise the intervals that miss, then take servers away for as long as none does."""
    descent = _Descent(goal, plan.copy())
    descent.repair()
    while descent.trim():
        pass
    return descent.plan


class _Miss(NamedTuple):
    """A trial that fell `short`, and the `position` and the plan's `counts` that it rested on."""

    short: float
    position: Position
    counts: Ints


class _Descent:
    """A plan, with its `positions` at each edge and its `margins` in each interval."""

    def __init__(self, goal: Goal, plan: Ints) -> None:
        self.goal, self.plan = goal, plan
        self.positions, self.margins = [goal.empty] * (len(plan) + 1), np.zeros(len(plan))
        self.misses: dict[int, _Miss] = {}
        # The limits of an interval's arrivals reach up to `lasts`; from `firsts` on they reach it.
        self.lasts = goal.edges[:-1].searchsorted(goal.edges[1:] + goal.limit) - 1
        self.firsts = self.lasts.searchsorted(np.arange(len(plan)))

    def _solve(self, i: int) -> None:
        self.positions[i + 1], self.margins[i] = self.goal.margin(self.plan, i, self.positions[i])

    def repair(self) -> None:
        """Raise each interval that misses. Enough servers of its own always mend it."""
        for last in self.goal.intervals():
            i = last
            while i <= last:
                self._solve(i)
                if self.margins[i] >= 0:
                    i += 1
                else:
                    step = _steps(self.goal, self.plan[i], self.margins[i], self.goal.service[i])
                    self.plan[i] += max(1, int(step))
                    i = self.firsts[i]

    def trim(self) -> bool:
        """Take a server from each interval in turn that can spare one. True if any could."""
        # Ahead of us the plan is as it was: from the `known` positions on, it has this `slack`.
        known, slack = list(self.positions), np.minimum.accumulate(self.margins[::-1])[::-1]
        trimmed, solved = False, len(self.plan)
        for i in self.goal.intervals():
            worth_trying = self.plan[i] > self.goal.least[i] and not self._still_misses(i)
            if worth_trying and (reached := self._try_fewer(i, known, slack)):
                trimmed, solved = True, reached
            if i >= solved:
                self._solve(i)
                if _distance(self.positions[i + 1], known[i + 1]) < TOL / len(self.plan):
                    solved = len(self.plan)  # the change is forgotten, as after a night
        return trimmed

    def _try_fewer(self, i: int, known: list[Position], slack: Floats) -> int:
        """Take a server from interval i, if the target is then met everywhere.

        Returns the edge up to which that had to be solved; or 0 if the server is needed.
        """
        first, positions, margins = self.firsts[i], [self.positions[i]], {}
        self.plan[i] -= 1
        for j in chain([i], range(first, i), range(i + 1, len(self.plan))):
            start = self.positions[j] if j <= i else positions[-1]
            position, margins[j] = self.goal.margin(self.plan, j, start)
            if margins[j] < 0:
                self.plan[i] += 1
                counts = self.plan[first : self.lasts[j] + 1].copy()
                self.misses[i] = _Miss(-margins[j], self.positions[first], counts)
                return 0
            if j >= i:
                positions.append(position)
            if i < j < len(slack) - 1 and _distance(position, known[j + 1]) <= 2 * slack[j + 1]:
                break
        self.positions[i : i + len(positions)] = positions
        self.margins[list(margins)] = list(margins.values())
        return i + len(positions) - 1

    def _still_misses(self, i: int) -> bool:
        """Whether too little has changed for the last trial in interval i to come out otherwise."""
        if i not in self.misses:
            return False
        first, (short, position, counts) = self.firsts[i], self.misses[i]
        same = np.array_equal(self.plan[first : first + len(counts)], counts)
        return same and _distance(position, self.positions[first]) < 2 * short


def _distance(one: Position, other: Position) -> float:
    """In L1. Laws under different numbers of servers count as wholly apart."""
    if one.duty.servers != other.duty.servers:
        return 2.0
    return float(one.law.gap(other.law).sum())
