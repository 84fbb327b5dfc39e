"""What to change in a question about a queue, when it is too large to answer.

A change is advised only if the call offers it, and if the size of the changed problem, estimated
again, is smaller and within the limits.
"""

from collections.abc import Collection
from contextlib import AbstractContextManager
from dataclasses import replace
from typing import Any

import numpy as np

from ..support.checks import Floats
from .limits import Limits, advising
from .model import Model
from .sizing import TAILS, most_customers, reach_of_jumps, size_by_method, steady_levels
from .spells import Law
from .states import count_states


def advising_on(
    model: Model,
    start: Floats | Law,
    times: Floats,
    limits: Limits,
    *,
    offers: Collection[str],
    method: str = "auto",
    tol: float = TAILS,
    step: float | None = None,
) -> AbstractContextManager[None]:
    """Advise on a solve to `times`. It `offers` fewer "times" to store, or a "capacity" to set."""

    def needs(model: Model, top: int, last: float, rows: int, method: str, tol: float) -> Any:
        until = np.unique(np.minimum(times, last))
        size = size_by_method(model, top, until, limits, method=method, tol=tol, step=step or 1.0)
        output = rows * size.states
        return {"states": size.states, "steps": size.steps, "work": size.work, "output": output}

    def remedies(limit: str) -> list[str]:
        top, last = most_customers(model, start), float(times.max())
        call: dict[str, Any] = {"model": model, "top": top, "last": last, "method": method}
        call |= {"rows": len(times) if "times" in offers else 1, "tol": tol}
        changes: dict[str, dict[str, Any]] = {
            'method="auto"': {"method": "auto"},
            f"a tol of {TAILS:g} or more": {"tol": TAILS},
            "fewer times": {"rows": 1},
            "an earlier time": {"last": 0.0},
            "a smaller start": {"top": 0},
        }
        for name, changed in _smaller(model, top).items():
            if "capacity" in offers or "capacity" not in name:
                changes[name] = {"model": changed}
        asked = needs(**call)
        sizes = {name: needs(**call | change) for name, change in changes.items()}
        return _helpful(sizes, asked, limit, limits)

    return advising(remedies)


def advising_on_steady_state(model: Model, limits: Limits) -> AbstractContextManager[None]:
    """Advise on the limit law of a duty."""

    def needs(duty: Model) -> dict[str, float]:
        levels = steady_levels(duty, float(duty.rates[-1]))
        states, (up, down) = count_states(duty, levels), reach_of_jumps(duty, levels)
        return {"states": states, "work": states * up * down, "output": states * (up + down + 20)}

    def remedies(limit: str) -> list[str]:
        sizes = {name: needs(changed) for name, changed in _smaller(model, 0).items()}
        return _helpful(sizes, needs(model), limit, limits)

    return advising(remedies)


def _smaller(model: Model, start: int) -> dict[str, Model]:
    """Queues with fewer states. A capacity is not advised where it would leave servers idle."""
    least = max(start, 1, model.servers if model.servers < np.inf else 1)
    capped = replace(model, capacity=min(least, model.capacity))
    name = "a capacity" if model.capacity == np.inf else "a smaller capacity"
    return {"fewer phases": replace(model, phases=1), name: capped}


def _helpful(
    sizes: dict[str, dict[str, float]], asked: dict[str, float], limit: str, limits: Limits
) -> list[str]:
    return [
        name
        for name, size in sizes.items()
        if size[limit] < 0.8 * asked[limit]
        and all(needed <= getattr(limits, kind) for kind, needed in size.items())
    ]
