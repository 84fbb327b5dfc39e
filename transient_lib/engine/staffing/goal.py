"""What a plan must do, how one is held to it, and a first guess."""

import math
from collections.abc import Iterator
from itertools import pairwise

import numpy as np
from scipy import special

from ...support.checks import Floats, Ints
from ...support.progress import Progress
from ..course import Course, Position
from ..erlang import erlang_servers
from ..limits import LimitError, Limits, enforce
from ..model import MOST_SERVERS, Model, Shift
from ..sizing import estimate_size
from ..spells import Law
from ..waits import Question

TOL = 1e-8  # on each share, and added to the target so that a plan is sure to meet it
_SOLVES = 8  # of the whole plan: about what a search costs


class Goal:
    """A share `target` of each interval's `arrivals` is to be served within `limit`.

    An interval's *margin* is its share less the target, times the chance of admission. That is
    linear in the law, so an L1 change of d in the law moves no later margin by more than d / 2.
    """

    def __init__(
        self,
        model: Model,
        edges: Floats,
        limit: float,
        target: float,
        least: int,
        limits: Limits,
        bar: Progress,
    ) -> None:
        self.model, self.edges, self.limit, self.target = model, edges, limit, target + TOL
        self.empty = Position(model.with_shifts([Shift(0.0, 0, 1.0)]), Law(0, np.ones(1)))
        self._limits, self._bar, self._passes = limits, bar, 0.0
        self._starts = np.union1d(edges[:-1], [change.start for change in model.changes])
        self._services = [model.at(start).service for start in self._starts]
        self._owners = edges[:-1].searchsorted(self._starts, side="right") - 1

        self.arrivals, offered, self.service = _lagged_load(model, edges)
        if not offered.max() < MOST_SERVERS / 2:
            raise LimitError(
                f"an interval brings work for {offered.max():.3g} servers, too many to plan for. "
                "Check the units of arrival and service"
            )
        self.least = np.append(np.full(len(offered) - 1, least), max(least, 1))
        guess = erlang_servers(
            offered,
            limit=np.minimum(limit, edges[-1]) * self.service,
            target=target,
            abandonment=model.abandonment / self.service,
            phases=model.phases,
        )
        guess = np.minimum(guess, model.capacity).astype(np.int64)
        self.guess = np.maximum(guess * (self.arrivals > 0), self.least)
        size = estimate_size(
            self._staffed(self.guess, 0.0, math.inf), 0, edges[1:], room=limits.output
        )
        advice = "Use fewer phases" if model.phases > 1 else "Check the units of the rates"
        enforce(limits, advice, states=size.states)
        advice += ", or plan for a shorter time"
        # Before each change, every node of the quadrature follows the line for one wait limit.
        ends = self.guess[:-1] * self.service[:-1] * min(limit, edges[-1])
        ends = model.phases * np.minimum(ends, size.levels)
        work = size.work + 200 * float(ends**1.5 @ np.sqrt(self.guess[:-1]))
        enforce(limits, advice, steps=_SOLVES * size.steps, work=_SOLVES * work)

    def intervals(self, cost: float = 1.0) -> Iterator[int]:
        """One pass over the intervals. More may follow, so it fills a share of the bar's rest."""
        for i in range(len(self.guess)):
            self._bar.show(1 - 0.75 ** (self._passes + cost * i / len(self.guess)))
            yield i
        self._passes += cost

    def margin(
        self, plan: Ints, i: int, position: Position, tol: float = 0.0
    ) -> tuple[Position, float]:
        """The position at the end of interval i, and its margin: 1 if nobody arrives."""
        begin, end = self.edges[i : i + 2].tolist()
        position, surplus = self.surplus(plan, position, begin, end, tol)
        return position, surplus / self.arrivals[i] if self.arrivals[i] else 1.0

    def surplus(
        self, plan: Ints, position: Position, begin: float, end: float, tol: float = 0.0
    ) -> tuple[Position, float]:
        """The position at `end`, and the arrivals since `begin` times their margin."""
        if begin == end:
            return position, 0.0
        model = self._staffed(plan, begin, end + self.limit)
        tol = tol / (end - begin) or TOL / self.edges[-1]
        course = Course(model, [Question(self.limit, patient=False)], tol, self._limits)
        pieces = list(course.across(position, begin, end))
        missed, admitted, last_place = np.sum([totals[0] for *_, totals in pieces], axis=0)
        if not admitted:
            missed, admitted = last_place, 1.0
        margin = ((1 - self.target) * admitted - missed) / model.mean_batch
        return pieces[-1][1], margin * model.arrivals(begin, end)

    def _staffed(self, plan: Ints, begin: float, end: float) -> Model:
        """The model under a plan, as far as [begin, end] goes."""
        first, last = self._starts.searchsorted([begin, end], side="right")
        held = slice(first - 1, last)
        starts, counts = self._starts[held].tolist(), plan[self._owners[held]].tolist()
        return self.model.with_shifts(map(Shift, starts, counts, self._services[held]))


def _lagged_load(model: Model, edges: Floats) -> tuple[Floats, Floats, Floats]:
    """By interval: the arrivals, how many of unlimited servers they find busy, and their rate.

    This is the modified offered load of Jennings, Mandelbaum, Massey and Whitt (1996).
    """
    busy, rows = 0.0, []
    for begin, end in pairwise(edges.tolist()):
        spells = []
        for opens, closes, arrival, duty in model.spells(begin, end):
            level = arrival * model.mean_batch / (duty.service + model.catastrophe)
            age = (closes - opens) * (duty.service * 2 / (1 + 1 / model.phases) + model.catastrophe)
            mean = level + (busy - level) * special.exprel(-age)
            spells.append((arrival * (closes - opens), max(mean, 1e-9), duty.service))
            busy = level + (busy - level) * math.exp(-age)
        table = np.array(spells)
        arrivals = table[:, 0].sum()
        rows.append(
            (arrivals, *(table[:, 0] @ table[:, 1:] / arrivals if arrivals else table[0, 1:]))
        )
    arrivals, offered, service = np.array(rows).T
    return arrivals, offered, service
