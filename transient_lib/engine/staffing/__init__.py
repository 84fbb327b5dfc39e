"""The servers for each interval that serve a target share of its arrivals within a limit.

Taking the fewest for one interval after another makes a zigzag: a lean interval leaves a backlog,
the next needs a crowd, and when the crowd leaves, its overtime lets the third be lean again. So the
search shapes a smooth plan first, and only then takes servers away. If that still leaves a zigzag,
it looks for a steadier plan that has none to spare either.
"""

from typing import Any

import numpy as np

from ...support import checks
from ...support.checks import Floats, Ints
from ...support.progress import Progress
from ..intervals import checked_edges
from ..limits import DEFAULT_LIMITS, Limits, checked_limits
from ..model import Model
from .descent import descended, shaped
from .goal import Goal
from .steadying import steadied

_HIGHEST_TARGET = 0.999999


def fewest_servers(
    model: Model,
    edges: Any,
    *,
    wait_limit: float,
    target: float,
    least: int = 0,
    limits: Limits = DEFAULT_LIMITS,
    progress: bool = True,
) -> Ints:
    """A count for each interval, from an empty start. The model's own servers play no part.

    Every interval meets the target, and some interval would miss it if any one count above `least`
    (and above 1 in the last interval) were lower by one. An interval with no arrivals gets `least`.
    """
    bounds, wait_limit = checked_edges(edges), checks.number("wait_limit", wait_limit)
    if checks.number("target", target, positive=True) > _HIGHEST_TARGET:
        expected = f"a share such as 0.8, and at most {_HIGHEST_TARGET}: no staff can promise all"
        raise checks.refuse("target", expected, target)
    with Progress("staffing", progress) as bar:
        goal = Goal(model, bounds, wait_limit, target, least, checked_limits(limits), bar)
        smooth = shaped(goal)
        plan = descended(goal, smooth)
        # A plan may swing as much as the load does, and whole numbers make it waver by one.
        load = goal.arrivals * model.mean_batch / (np.diff(bounds) * goal.service)
        fair = max(_swing(smooth, past=1), _swing(load, past=1)) + max(2, len(plan) / 5)
        if _swing(plan, past=1) > fair and wait_limit < np.diff(bounds).min():
            others = (descended(goal, steadied(goal, smooth, choices)) for choices in (2, 3))
            plan = min(plan, *others, key=_swing)
    return plan


def _swing(plan: Ints | Floats, past: int = 0) -> float:
    """How many servers come or go between the intervals, `past` the first few at each edge."""
    return float(np.maximum(np.abs(np.diff(plan)) - past, 0).sum())
