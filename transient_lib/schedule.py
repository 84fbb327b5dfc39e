"""A rate, or a number of servers, that changes in steps."""

import math
import reprlib
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from .support import checks

_MOST_SAMPLES = 10_000_000


@dataclass(frozen=True, init=False, repr=False)
class Schedule:
    """The rate `rates[i]` from time `starts[i]` on. The first start is 0; the last rate holds on.

    As a queue's `servers`, its `rates` are the numbers of servers.

    >>> Schedule([0, 60], [1.2, 0.5])
    Schedule(starts=(0.0, 60.0), rates=(1.2, 0.5))
    """

    starts: tuple[float, ...]
    rates: tuple[float, ...]

    def __init__(self, starts: ArrayLike, rates: ArrayLike) -> None:
        begins, levels = checks.sequence("starts", starts), checks.sequence("rates", rates)
        if begins[0] != 0 or (np.diff(begins) <= 0).any():
            raise checks.refuse("starts", "increasing times that begin with 0", starts)
        if len(levels) != len(begins):
            raise checks.refuse("rates", f"one for each of the {len(begins)} starts", rates)
        object.__setattr__(self, "starts", tuple(begins.tolist()))
        object.__setattr__(self, "rates", tuple(levels.tolist()))

    def __repr__(self) -> str:
        return f"Schedule(starts={reprlib.repr(self.starts)}, rates={reprlib.repr(self.rates)})"

    @classmethod
    def from_function(
        cls, rate: Callable[[float], float], until: float, *, step: float | None = None
    ) -> "Schedule":
        """Sample `rate(t)` at the middle of each `step` (by default a thousandth) of [0, until].

        A result's error bound is for the stepwise rate. Its distance from the smooth rate's answer
        falls as the square of the step.
        """
        if not callable(rate):
            raise checks.refuse("rate", "a function of time", rate)
        until = checks.number("until", until, positive=True)
        step = until / 1000 if step is None else checks.number("step", step, positive=True)
        if until > step * _MOST_SAMPLES:
            raise checks.refuse("step", f"at least until / {_MOST_SAMPLES:,}", step)
        starts = step * np.arange(max(1, math.ceil(until / step - 1e-9)))
        middles = ((starts + np.append(starts[1:], until)) / 2).tolist()
        return cls(starts, [checks.number(f"rate({t:g})", rate(t)) for t in middles])
