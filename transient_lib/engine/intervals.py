"""Waits averaged over intervals, streamed so that a year needs no more memory than a day."""

import math
from dataclasses import replace
from itertools import pairwise
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from ..support import checks
from ..support.checks import Floats
from ..support.progress import Progress
from . import solver
from .course import Course, Position
from .handover import busy_leavers
from .limits import DEFAULT_LIMITS, Limits, enforce
from .line import enough_for
from .model import Model, Shift
from .sizing import estimate_size
from .spells import Law
from .states import States, count_states
from .sweep import DEFAULT_TOL
from .waits import Question, Waits, average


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
