"""From a model and checked arguments to its laws: size the problem, then run a method."""

import warnings
from collections.abc import Iterable, Iterator
from functools import partial
from typing import Any

import numpy as np

from ..support import checks
from ..support.checks import Floats
from .advice import advising_on_steady_state
from .chain import QueueChain
from .laws import Block
from .limits import LimitError, Limits, checked_limits, enforce
from .model import Model
from .sizing import TAILS, estimate_size, levels_ahead, most_customers, size_by_method
from .spells import Law, Spell
from .steady_state import limit_law, trimmed
from .sweep import DEFAULT_TOL, sweep


def start_law(start: Any, capacity: float, limits: Limits) -> Floats:
    """The law of the number at time 0, from a number, a list, or a dict or Series by number."""
    checked_limits(limits)
    if np.iterable(start):
        law = checks.distribution("start", start)
    else:
        customers = checks.whole("start", start)
        if customers > capacity:
            raise checks.refuse("start", f"at most {capacity:g}", start)
        enforce(limits, "Use a smaller start", states=customers)
        law = np.zeros(customers + 1)
        law[-1] = 1
    if len(law) - 1 > capacity:
        raise checks.refuse("start", f"at most {capacity:g}", start)
    return law


def tolerance(tol: Any) -> float:
    """A checked `tol`."""
    value = checks.number("tol", tol, positive=True)
    if not 1e-100 <= value <= 0.1:
        raise checks.refuse("tol", "between 1e-100 and 0.1", tol)
    return value


def spells_until(model: Model, horizon: float) -> list[Spell]:
    """The spells of [0, horizon]. The first of each later shift brings in that shift's chain."""

    def hand_over(duty: Model, begin: float, chain: Any, law: Law) -> tuple[QueueChain, Law]:
        end = min(model.span(model.shift_at(begin))[1], horizon)
        return chain.handed_over(law, duty, levels_ahead(law, chain.model, duty, begin, end))

    spells: list[Spell] = []
    before = None
    for begin, end, arrival, duty in model.spells(0.0, horizon):
        change = partial(hand_over, duty, begin) if spells and duty is not before else None
        spells.append(Spell(begin, end, arrival, change))
        before = duty
    return spells


def stepped(
    model: Model,
    start: Floats | Law,
    times: Floats,
    limits: Limits,
    *,
    method: str = "auto",
    tol: float = DEFAULT_TOL,
    step: float = 0.0,
    progress: bool = True,
    **absorbing: int,
) -> Iterator[Block]:
    """The laws at the ascending `times`, a block at a time, on the states of the duty in force.

    A start is a law by state, or that of the number in the system with all services fresh.
    `absorbing` is as in `QueueChain`. Without it, there must be room to keep all the laws.
    """
    how: dict[str, Any] = {"method": method, "tol": tol, "step": step}
    top = most_customers(model, start)
    size = size_by_method(model, top, times, limits, **how)
    output = size.states * (1 if absorbing else len(times))
    enforce(limits, states=size.states, steps=size.steps, work=size.work, output=output)

    duty, levels = model.duty(0), size.levels
    if model.changes:
        levels = min(levels, estimate_size(duty, top, np.array([model.span(0)[1]])).levels)
    chain = QueueChain(duty, levels, limits, **absorbing)
    law = start if isinstance(start, Law) else Law(0, chain.states.just_begun(start))
    spells = spells_until(model, float(times[-1]))
    blocks = sweep(chain, spells, law, times, limits, **how, tails=tol < TAILS, progress=progress)
    return (block for _, block in blocks)


def solve(
    model: Model,
    start: Floats | Law,
    times: Floats,
    limits: Limits,
    *,
    method: str,
    tol: float,
    step: float | None,
    progress: bool,
) -> Iterable[Block]:
    """The laws at the ascending `times`, by the named method."""
    offered = ["auto", "uniformization", "euler"]
    if model.is_erlang_single_server and not isinstance(start, Law):
        offered += ["bessel", "laplace"]
    if not isinstance(method, str) or method not in offered:
        scope = "to go on from a result" if isinstance(start, Law) else "for this queue"
        raise checks.refuse("method", f"one of {', '.join(offered)} {scope}", method)
    if step is not None and method not in ("euler", "bessel"):
        raise checks.refuse("step", f"left out with method={method!r}", step)

    if method not in ("bessel", "laplace"):
        step = checks.number("step", step, positive=True) if method == "euler" else 0.0
        return stepped(
            model, start, times, limits, method=method, tol=tol, step=step, progress=progress
        )

    assert not isinstance(start, Law)
    states = model.phases * (1.1 * estimate_size(model, len(start) - 1, times).levels + 10)
    enforce(limits, states=states, output=states * len(times))
    if method == "bessel":
        from .methods import bessel

        table = bessel.solve(model, times, start, states=int(states), step=step)
    else:
        from .methods import laplace

        table = laplace.solve(model, times, start, states=int(states))
    return [Block(0, table, np.nan)]


def solve_steady(model: Model, limits: Limits) -> Block:
    """The limit law by state, under the last shift and arrival rate."""
    model, arrival = model.at(np.inf), float(model.rates[-1])
    if not model.settles(arrival):
        load = arrival * model.mean_batch / (model.servers * model.service)
        raise ValueError(
            f"there is no steady state: the load is {load:.6g}, and with no capacity, "
            "catastrophe or abandonment it must be below 1"
        )

    def down_to(smallest: float) -> Block:
        # Probabilities near the cut are disturbed by it, so it lies well beyond those kept.
        leak = smallest * (1e-10 if model.capacity < np.inf else 1) * arrival
        limit = limit_law(QueueChain(model, 1, limits), arrival, leak, limits)
        if limit is None:
            raise ValueError("the rates are too far apart for a steady state in floating point")
        return Block(0, trimmed(limit.law, smallest)[None], limit.rounding)

    with advising_on_steady_state(model, limits):
        if model.capacity == np.inf:
            return down_to(1e-20)
        try:  # the chance of a full system matters, however small
            return down_to(1e-100)
        except LimitError as error:
            law = down_to(1e-20)
            message = f"probabilities below 1e-20 are left out. For those, {error}"
            warnings.warn(message, RuntimeWarning, stacklevel=3)
            return law
