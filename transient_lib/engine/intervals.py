"""Waits averaged over intervals, streamed so that a year needs no more memory than a day.

While no wait reaches a change of shift, its value by state is constant, and the law's average over
time is all that is needed. Nearer to a change both move, and their product is integrated by a
Gauss-Legendre rule with enough nodes to be exact but for rounding (docs/method.md).
"""

import math
from collections.abc import Iterator, Sequence
from dataclasses import replace
from functools import cache
from itertools import pairwise
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from ..support import checks
from ..support.checks import Floats
from ..support.compiled import ROUNDOFF
from ..support.progress import Progress
from . import solver
from .chain import QueueChain
from .handover import busy_leavers, handed_over
from .laws import Block, Laws
from .limits import DEFAULT_LIMITS, Limits, enforce
from .line import enough_for
from .model import Model, Shift
from .sizing import estimate_size, levels_ahead
from .spells import Law, Spell
from .states import States, count_states, levels_of
from .sweep import DEFAULT_TOL, sweep
from .waits import Question, Waits, average

_LONGEST_PANEL = 4096.0  # mean number of events under one Gauss-Legendre rule


class Position(NamedTuple):
    """The law just before an instant, and the duty whose states it is on."""

    duty: Model
    law: Law


def checked_edges(edges: Any) -> Floats:
    """The ends of adjoining intervals."""
    bounds = checks.sequence("edges", edges)
    if len(bounds) < 2 or bounds[0] != 0 or (np.diff(bounds) <= 0).any():
        raise checks.refuse("edges", "two or more increasing times that begin with 0", edges)
    return bounds


def interval_means(
    model: Model,
    edges: ArrayLike,
    *,
    wait_limit: float,
    start: ArrayLike = 0,
    limits: Limits = DEFAULT_LIMITS,
    progress: bool = True,
) -> pd.DataFrame:
    """A row for each interval between `edges`, which increase from 0.

    Exact averages over the interval's arrivals, or over its time if it has none:

    - `Wq` and `wait_tail`, of a customer who never gives up;
    - `time_in_line`, `served_within` and `abandoned`, of all who arrive.

    `Lq_end` is the mean queue at its end, before any change of staff. `overtime` is the mean time
    that those who leave in it or at its end go on serving. `error` bounds the L1 error of the laws.
    """
    bounds = checked_edges(edges)
    wait_limit = checks.number("wait_limit", wait_limit)
    customers = solver.start_law(start, model.capacity, limits)
    size = estimate_size(model, len(customers) - 1, bounds[1:], room=limits.output)
    enforce(limits, states=size.states, steps=size.steps, work=size.work)
    position = Position(
        model.duty(0), Law(0, States(model, len(customers) - 1).just_begun(customers))
    )
    questions = [Question(), Question(wait_limit)]
    if model.abandonment:
        questions += [question._replace(patient=False) for question in questions]

    course, rows = Course(model, questions, DEFAULT_TOL / bounds[-1], limits), []
    with Progress("solving", progress) as bar:
        for begin, end in pairwise(bounds.tolist()):
            overtime, totals = 0.0, np.zeros((len(questions), 3))
            pieces = course.across(position, begin, end)
            for now, position, part in pieces:
                totals += part
                overtime += _overtime(model, position, now, limits)
                bar.show(now / bounds[-1])
            rows.append((_queued(position), overtime, position.law.error, *average(totals)))
    table = np.array(rows).T
    wait, tail, in_line, missed = *table[3:5], *table[-2:]
    return pd.DataFrame(
        {
            "Lq_end": table[0],
            "Wq": wait,
            "wait_tail": np.minimum(tail, 1),
            "time_in_line": in_line,
            "served_within": np.maximum(1 - missed, 0),
            "abandoned": np.minimum(model.abandonment * in_line, 1),
            "overtime": table[1],
            "error": table[2],
        }
    )


def _queued(position: Position) -> float:
    duty, (lo, mass, _) = position
    if lo + len(mass) <= (served := count_states(duty, duty.servers)):
        return 0.0
    width = count_states(duty, duty.servers + 1) - served
    return float(mass @ np.maximum((np.arange(lo, lo + len(mass)) - served) // width + 1, 0))


def _overtime(model: Model, position: Position, now: float, limits: Limits) -> float:
    """The mean time that those who leave at `now` take to finish their customers."""
    shift, before = model.shift_at(now), position.duty
    if model.requeue or model.span(shift)[0] != now or model.at(now).servers >= before.servers:
        return 0.0
    leavers = busy_leavers(position.law, before, model.at(now))
    # A service's remainder is the wait behind it at one server, under the service rates to come.
    alone = replace(model, abandonment=0.0, batch=(1.0,), capacity=math.inf)
    shifts, ended = [], 0.0
    while ended < enough_for(model.phases):
        begin, end = model.span(shift)
        shifts.append(Shift(begin, 1, model.duty(shift).service))
        ended, shift = ended + model.phases * shifts[-1].service * (end - begin), shift + 1
    remainder = Waits(alone.with_shifts(shifts), 0, limits).in_line(Question(), 0, np.array([now]))
    return float(leavers @ remainder[0, :, 0])


class Course:
    """Carries a law through a model's time, and totals the `questions` over its arrivals.

    The cuts in the series and the states may cost `tol` per unit of time.
    """

    def __init__(
        self, model: Model, questions: Sequence[Question], tol: float, limits: Limits
    ) -> None:
        self.model, self.questions, self.tol, self.limits = model, questions, tol, limits
        self.waits = Waits(model, 0, limits)
        self._chain: QueueChain | None = None

    def across(
        self, position: Position, begin: float, end: float
    ) -> Iterator[tuple[float, Position, Floats]]:
        """Piece by piece: the time reached, the position, and its part in the mean totals."""
        spells = [spell for spell in self.model.spells(begin, end) if spell[0] < spell[1]]
        arrivals = self.model.arrivals(begin, end)
        for now, closes, arrival, duty in spells:
            weight = arrival / arrivals if arrivals else 1 / (end - begin)
            shift, law = self.model.shift_at(now), handed_over(position.law, position.duty, duty)
            chain = self._chain_for(duty, levels_ahead(law, duty, duty, now, closes))
            self._cover(levels_of(duty, law.lo + len(law.mass)))
            while now < closes:
                stop, nodes = self._piece(shift, arrival, now, closes)
                shares, weights = _gauss_legendre(max(nodes, 1))
                times = (stop - now) * shares
                laws, later = self._carry(chain, law, arrival, stop - now, times if nodes else None)
                if self._cover(levels_of(duty, laws.width)):
                    sooner, needed = self._piece(shift, arrival, now, closes)
                    if sooner < stop or needed > nodes:  # the line grew longer than was allowed for
                        continue
                totals = [self.waits.totals(q, shift, now + times, laws) for q in self.questions]
                part = weight * (stop - now) * (weights @ totals)
                now, law, position = stop, later, Position(duty, later)
                yield now, position, part

    def _chain_for(self, duty: Model, levels: float) -> QueueChain:
        """The last chain if it will do, else a new one."""
        chain = self._chain
        if not (chain and chain.model is duty and levels <= chain.states.levels):
            chain = self._chain = QueueChain(duty, levels, self.limits)
        return chain

    def _cover(self, levels: int) -> bool:
        """Make the waits fit up to `levels` customers. True if they did not."""
        needed = min(levels + len(self.model.batch), self.model.capacity)
        if needed <= self.waits.levels <= 2 * needed + 100:
            return False
        self.waits = Waits(self.model, levels + levels // 8 + 8, self.limits)
        return True

    def _piece(self, shift: int, arrival: float, now: float, end: float) -> tuple[float, int]:
        """How far one rule serves, and its nodes: none where the values by state are constant."""
        model, closes = self.model, self.model.span(shift)[1]
        if closes == math.inf:
            return end, 0
        line = self.waits.line(shift)
        calm = closes - max(min(q.limit, line.longest(q.leaving(model))) for q in self.questions)
        if now < calm:
            return min(end, calm), 0

        later = 0.0
        for limit in {q.limit for q in self.questions} - {math.inf}:
            last = model.shift_at(now + limit)
            last += model.span(last)[1] - limit <= now  # by rounding
            end = min(end, model.span(last)[1] - limit)  # a value jumps as its limit meets a change
            later = max(later, model.duty(last).fastest(self.waits.levels) + model.abandonment)
        rate = arrival + model.catastrophe + line.duty.fastest(self.waits.levels + 1) + later
        end = max(min(end, now + _LONGEST_PANEL / (rate or 1e-300)), math.nextafter(now, math.inf))
        return end, 4 * math.ceil(math.sqrt(rate * (end - now)) + 1)

    def _carry(
        self, chain: QueueChain, law: Law, arrival: float, span: float, times: Floats | None
    ) -> tuple[Laws, Law]:
        """The laws at `times` or, with none, the mean law over `span`; and the law after it."""
        # Starting from mass 1 keeps the errors so far out of the test for a settled queue.
        total = float(law.mass.sum())
        blocks = sweep(
            chain,
            [Spell(0.0, span, arrival)],
            Law(law.lo, law.mass / total),
            np.array([span]) if times is None else np.append(times, span),
            self.limits,
            tol=max(self.tol * span, 1e-30) / 2,
            progress=False,
            averages=times is None,
        )
        kept: list[Block] = []
        mean = np.zeros(0)
        for _, block in blocks:
            kept = [*kept, block] if times is not None else [block]
            if block.mean is not None:
                hi = block.lo + len(block.mean)
                mean = np.append(mean, np.zeros(max(hi - len(mean), 0)))
                mean[block.lo : hi] += block.duration / span * block.mean
        lo, rows, errors, *_ = kept[-1]
        error = float(np.max(errors))
        after = Law(lo, rows[-1], law.error + abs(1 - total) + ROUNDOFF + error)
        if times is None:
            return Laws([Block(0, mean[None], after.error)], 1, self.limits), after
        kept[-1] = Block(lo, rows[:-1], error)
        return Laws(kept, len(times), self.limits), after


@cache
def _gauss_legendre(nodes: int) -> tuple[Floats, Floats]:
    """The nodes and the weights of the mean over [0, 1]."""
    points, weights = np.polynomial.legendre.leggauss(nodes)
    return (points + 1) / 2, weights / 2
