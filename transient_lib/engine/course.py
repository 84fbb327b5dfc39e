"""A law carried through time, with the waits of all who arrive on the way.

While no wait reaches a change of shift, its value by state is constant, and the law's average over
time is all that is needed. Nearer to a change both move, and their product is integrated by a
Gauss-Legendre rule with enough nodes to be exact but for rounding (docs/shifts.md).
"""

import math
from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from ..formulas.quadrature import gauss_legendre
from ..support.checks import Floats
from .chain import QueueChain
from .handover import handed_over
from .laws import Block, Laws
from .limits import Limits, enforce
from .model import Model
from .sizing import levels_ahead
from .spells import Law, Spell
from .states import levels_of
from .sweep import sweep
from .waits import Question, Waits

_LONGEST_PANEL = 4096.0  # mean number of events under one Gauss-Legendre rule


class Position(NamedTuple):
    """The law just before an instant, and the duty whose states it is on."""

    duty: Model
    law: Law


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
                shares, weights = gauss_legendre(max(nodes, 1))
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
        steps = rate * (end - now) * (1 + len(self.questions))
        enforce(self.limits, "Check the units of the rates", steps=steps)
        end = max(min(end, now + _LONGEST_PANEL / (rate or 1e-300)), math.nextafter(now, math.inf))
        return end, nodes_for(rate * (end - now))

    def _carry(
        self, chain: QueueChain, law: Law, arrival: float, span: float, times: Floats | None
    ) -> tuple[Laws, Law]:
        """The laws at `times` or, with none, the mean law over `span`; and the law after it."""
        blocks = sweep(
            chain,
            [Spell(0.0, span, arrival)],
            law.rescaled(),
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
        after = Law(lo, rows[-1], float(np.max(errors)))
        if times is None:
            return Laws([Block(0, mean[None], after.error)], 1, self.limits), after
        kept[-1] = Block(lo, rows[:-1], after.error)
        return Laws(kept, len(times), self.limits), after


def nodes_for(events: float) -> int:
    """Enough nodes for a piece with at most so many events in the mean."""
    return 4 * math.ceil(math.sqrt(events) + 1)
