"""From a model and checked arguments to its laws: size the problem, then run a method."""

from collections.abc import Iterable, Iterator
from typing import Any

import numpy as np

from ..support import checks
from ..support.checks import Floats
from .chain import QueueChain
from .laws import Block
from .limits import Limits, checked_limits, enforce
from .model import Model
from .sizing import Size, estimate_size
from .spells import Law, Spell
from .states import count_states
from .steady_state import limit_law, trimmed
from .sweep import DEFAULT_TOL, sweep


def start_law(start: Any, capacity: float, limits: Limits) -> Floats:
    """The law of the number at time 0, from a number, a list, or a dict or Series by number."""
    checked_limits(limits)
    if np.iterable(start):
        law = checks.distribution("start", start)
    else:
        customers = checks.whole("start", start)
        enforce(limits, states=customers)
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


def _first_chain(
    model: Model, start: Floats, size: Size, limits: Limits, *, rows: int, **absorbing: int
) -> tuple[QueueChain, Law]:
    """The chain to begin with and the start on it, once the solve is known to be within limits."""
    states = count_states(model, size.levels)
    enforce(limits, states=states, steps=size.steps, work=size.work, output=rows * states)
    chain = QueueChain(model, size.levels, limits, **absorbing)
    return chain, Law(0, chain.states.just_begun(start))


def uniformized(
    model: Model,
    start: Floats,
    times: Floats,
    limits: Limits,
    *,
    method: str = "auto",
    tol: float = DEFAULT_TOL,
    progress: bool = True,
    averages: bool = False,
    stored: bool = False,
    **absorbing: int,
) -> Iterator[Block]:
    """The laws at the ascending `times`, a block at a time. `stored` if all will be kept."""
    size, rows = estimate_size(model, len(start) - 1, times), len(times) if stored else 1
    chain, law = _first_chain(model, start, size, limits, rows=rows, **absorbing)
    spells = [Spell(*spell) for spell in model.spells(float(times[-1]))]
    blocks = sweep(
        chain,
        spells,
        law,
        times,
        limits,
        method=method,
        tol=tol,
        progress=progress,
        averages=averages,
    )
    return (block for _, block in blocks)


def solve(
    model: Model,
    start: Floats,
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
    if model.is_erlang_single_server:
        offered += ["bessel", "laplace"]
    if not isinstance(method, str) or method not in offered:
        raise checks.refuse("method", f"one of {', '.join(offered)} for this queue", method)
    if step is not None and method not in ("euler", "bessel"):
        raise checks.refuse("step", f"left out with method={method!r}", step)

    if method in ("auto", "uniformization"):
        return uniformized(
            model, start, times, limits, method=method, tol=tol, progress=progress, stored=True
        )
    size = estimate_size(model, len(start) - 1, times)
    if method == "euler":
        step = checks.number("step", step, positive=True)
        chain, law = _first_chain(model, start, size, limits, rows=len(times))
        steps = float(times[-1]) / step
        per_step = size.work / size.steps if size.steps else len(chain.source)
        enforce(limits, "Use a longer step or an earlier time", steps=steps, work=steps * per_step)
        spells = [Spell(*spell) for spell in model.spells(float(times[-1]))]
        blocks = sweep(
            chain, spells, law, times, limits, method=method, step=step, tol=tol, progress=progress
        )
        return (block for _, block in blocks)

    states = model.phases * (1.1 * size.levels + 10)
    enforce(limits, states=states, output=states * len(times))
    if method == "bessel":
        from .methods import bessel

        table = bessel.solve(model, times, start, states=int(states), step=step)
    else:
        from .methods import laplace

        table = laplace.solve(model, times, start, states=int(states))
    return [Block(0, table, np.nan)]


def solve_steady(model: Model, limits: Limits) -> Block:
    """The limit law by state, under the last arrival rate."""
    arrival = float(model.rates[-1])
    if not model.settles(arrival):
        load = arrival * model.mean_batch / (model.servers * model.service)
        raise ValueError(
            f"there is no steady state: the load is {load:.6g}, and with no capacity or "
            "catastrophe it must be below 1"
        )
    chain = QueueChain(model, 1, limits)
    limit = limit_law(chain, arrival, 1e-20 * arrival, limits)
    if limit is None:
        raise ValueError("the rates are too far apart for a steady state in floating point")
    return Block(0, trimmed(limit.law, 1e-20)[None], limit.rounding)
