"""The queue that a user describes, and the questions that it answers."""

import math
from collections.abc import Mapping
from dataclasses import KW_ONLY, dataclass, fields
from functools import cached_property
from typing import Any, Literal

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from .engine import passage_times, solver, staffing
from .engine.advice import advising_on
from .engine.laws import Laws
from .engine.limits import DEFAULT_LIMITS, Limits, checked_limits
from .engine.model import MOST_SERVERS, Model, Shift
from .result import Result, SteadyState
from .schedule import Schedule
from .support import checks

Distribution = ArrayLike | Mapping[int, float]
_Steps = tuple[tuple[float, ...], tuple[float, ...]]  # starts and values

_SCALE = 1e100  # rates within this of 1 can be multiplied and divided without overflow


def _rate(name: str, value: Any, *, positive: bool = False) -> float:
    rate = checks.number(name, value, positive=positive)
    if rate > _SCALE or (positive and rate < 1 / _SCALE):
        raise checks.refuse(name, "between 1e-100 and 1e100: change the unit of time", value)
    return rate


def _count(name: str, value: Any, *, or_infinite: bool = False) -> Any:
    if or_infinite and isinstance(value, float) and value == math.inf:
        return math.inf
    count = checks.whole(name, value, least=1)
    if count > 2**53:
        raise checks.refuse(name, "at most 2**53", value)
    return count


def _is_schedule(name: str, value: Any) -> bool:
    if callable(value) and name != "servers":
        raise checks.refuse(name, "a number, or Schedule.from_function(rate, until)", value)
    if isinstance(value, list | tuple | dict) or getattr(value, "ndim", 0) > 0:
        raise checks.refuse(name, "a number, or Schedule(starts, values)", value)
    return isinstance(value, Schedule)


def _rates(name: str, value: Any, *, positive: bool = False) -> float | Schedule:
    if not _is_schedule(name, value):
        return _rate(name, value, positive=positive)
    for rate in min(value.rates), max(value.rates):
        _rate(name, rate, positive=positive)
    return value


def _servers(value: Any) -> float | Schedule:
    if not _is_schedule("servers", value):
        return _count("servers", value, or_infinite=True)
    counts = checks.wholes("servers", value.rates)
    if counts.max() > MOST_SERVERS:
        raise checks.refuse("servers", f"at most {MOST_SERVERS:,} in a Schedule", counts.max())
    if not counts[-1]:
        raise checks.refuse("servers", "1 or more at the end, or the line never clears", value)
    return value


def _steps(value: float | Schedule) -> _Steps:
    return (value.starts, value.rates) if isinstance(value, Schedule) else ((0.0,), (value,))


def _shifts(servers: _Steps, services: _Steps) -> list[Shift]:
    """Two schedules as one, with a new shift wherever either has a step."""
    counts, rates = dict(zip(*servers, strict=True)), dict(zip(*services, strict=True))
    shifts = [Shift(0.0, counts[0], rates[0])]
    for start in sorted(counts | rates)[1:]:
        last = shifts[-1]
        shifts.append(Shift(start, counts.get(start, last.servers), rates.get(start, last.service)))
    return shifts


@dataclass(frozen=True)
class Queue:
    """Poisson arrivals, Erlang service, and one line for all servers, first come first served.

    Parameters
    ----------
    arrival : a rate, or a `Schedule` of rates. With `batch` it counts batches.
    service : one over the mean service time, or a `Schedule` of such rates.
    servers : a whole number, or `math.inf`; or a `Schedule` of whole numbers, the last above 0.
    phases : the Erlang phases of a service, each of rate `phases * service`. 1 is exponential.
    capacity : the most customers in the system, or None. Of a batch, those who fit are admitted.
    catastrophe : the rate at which the system is emptied.
    batch : the probabilities of batch sizes 1, 2, ..., as a list, or a dict or Series by size.
    abandonment : the rate at which each customer in line gives up.
    shift_end : what a busy server does when due to leave. "finish": serves its customer to the end,
        who is no longer counted. "requeue": hands the customer back to the head of the line.

    >>> result = Queue(0.9, 1).transient([1, 100])
    >>> result.measures.p0.round(6).tolist()
    [0.559449, 0.118816]
    """

    arrival: float | Schedule
    service: float | Schedule
    _: KW_ONLY
    servers: float | Schedule = 1
    phases: int = 1
    capacity: int | None = None
    catastrophe: float = 0.0
    batch: Distribution | None = None
    abandonment: float = 0.0
    shift_end: Literal["finish", "requeue"] = "finish"

    def __post_init__(self) -> None:
        checked: dict[str, Any] = {
            "arrival": _rates("arrival", self.arrival),
            "service": _rates("service", self.service, positive=True),
            "servers": _servers(self.servers),
            "phases": _count("phases", self.phases),
            "catastrophe": _rate("catastrophe", self.catastrophe),
            "abandonment": _rate("abandonment", self.abandonment),
        }
        if checked["abandonment"]:
            _rate("abandonment", self.abandonment, positive=True)
        if not (isinstance(self.shift_end, str) and self.shift_end in ("finish", "requeue")):
            raise checks.refuse("shift_end", "'finish' or 'requeue'", self.shift_end)
        if self.capacity is not None:
            capacity = _count("capacity", self.capacity, or_infinite=True)
            checked["capacity"] = None if capacity == math.inf else capacity
        if self.batch is not None:
            checked["batch"] = tuple(checks.distribution("batch", self.batch, first=1).tolist())
        self.__dict__.update(checked)

    def __getstate__(self) -> dict[str, Any]:
        return {field.name: getattr(self, field.name) for field in fields(self)}

    def __setstate__(self, state: dict[str, Any]) -> None:
        self.__dict__.update({f.name: state.get(f.name, f.default) for f in fields(self)})

    @cached_property
    def _model(self) -> Model:
        (starts, rates), services, servers = map(_steps, (self.arrival, self.service, self.servers))
        first, *changes = shifts = _shifts(servers, services)
        model = Model(
            starts=np.array(starts, dtype=float),
            rates=np.array(rates, dtype=float),
            service=first.service,
            servers=first.servers,
            phases=self.phases,
            capacity=self.capacity or math.inf,
            catastrophe=self.catastrophe,
            batch=self.batch if isinstance(self.batch, tuple) else (1.0,),
            abandonment=self.abandonment,
            requeue=self.shift_end == "requeue",
        )
        return model.with_shifts(shifts) if changes else model

    def transient(
        self,
        times: ArrayLike,
        *,
        start: Distribution | Result | SteadyState = 0,
        tol: float = solver.DEFAULT_TOL,
        method: str = "auto",
        step: float | None = None,
        limits: Limits = DEFAULT_LIMITS,
        progress: bool = True,
    ) -> Result:
        """The queue at each of `times`, which may come in any order and repeat.

        Parameters
        ----------
        start : customers at time 0, those in service just beginning; or the probabilities of
            0, 1, ... customers, as a list, a dict or a Series; or a `Result` or `SteadyState`, to
            go on from its latest time with its services under way. That time becomes time 0.
        tol : the most probability that cutting the series and the states may cost. Below
            1e-15 it buys small tails: each probability is within `tol` plus `error` times itself.
        method : "auto", which picks spell by spell between "uniformization" and long steps, and
            like it bounds its error; "euler"; and for plain M/M/1 and M/E_k/1, "bessel" and
            "laplace".
        step : the step of "euler". With "bessel", a trapezoid step in place of exact integration.
        limits : sizes past which the solve is refused.
        progress : whether a solve of over two seconds shows a bar on standard error.
        """
        asked, distinct, _ = checks.times(times)
        model, limits, tol = self._model, checked_limits(limits), solver.tolerance(tol)
        if isinstance(start, Result | SteadyState):
            law: Any = start._as_start(model)
        else:
            law = solver.start_law(start, model.capacity, limits)
        step = None if step is None else _rate("step", step, positive=True)
        how: dict[str, Any] = {"method": method, "tol": tol, "step": step}
        with advising_on(model, law, asked, limits, offers=("times", "capacity"), **how):
            progress = checks.flag("progress", progress)
            blocks = solver.solve(model, law, distinct, limits, **how, progress=progress)
            return Result(self, Laws(blocks, len(asked), limits), asked)

    def steady_state(self, *, limits: Limits = DEFAULT_LIMITS) -> SteadyState:
        """The limit law and its measures; under schedules, for their last values."""
        limit = solver.solve_steady(self._model, checked_limits(limits))
        return SteadyState(self, Laws([limit], 1, limits), np.array([math.inf]))

    def staffing(
        self,
        edges: ArrayLike,
        *,
        wait_limit: float,
        target: float,
        min_servers: int = 0,
        limits: Limits = DEFAULT_LIMITS,
        progress: bool = True,
    ) -> Schedule:
        """The servers for each interval between `edges`, which increase from 0, starting empty.

        In each interval, the share `target` of arrivals begins service within `wait_limit`, and
        some interval would miss that if any one had a server fewer. Other plans may cost less,
        above all those that zigzag for the overtime. The queue's own `servers` play no part.

        >>> Queue(Schedule([0, 30], [2, 5]), 0.25).staffing([0, 30, 60], wait_limit=0.5, target=0.8)
        Schedule(starts=(0.0, 30.0), rates=(10.0, 23.0))
        """
        least = checks.whole("min_servers", min_servers)
        if least > MOST_SERVERS:
            raise checks.refuse("min_servers", f"at most {MOST_SERVERS:,}", min_servers)
        counts = staffing.fewest_servers(
            self._model,
            edges,
            wait_limit=wait_limit,
            target=target,
            least=least,
            limits=limits,
            progress=checks.flag("progress", progress),
        )
        return Schedule(np.asarray(edges)[:-1], counts)

    def first_passage(
        self,
        times: ArrayLike,
        *,
        start: int,
        level: int,
        survival: bool = False,
        limits: Limits = DEFAULT_LIMITS,
    ) -> pd.Series:
        """P(by time t the number in the system has gone from `start` to `level`, or past it).

        With `survival`, the probability that it has not. Either has six significant digits down
        to 1e-90, and further if that takes little work, or comes with a warning. Below 1e-272 it
        underflows to 0.
        """
        start, level = checks.whole("start", start), checks.whole("level", level)
        law = solver.start_law(start, self._model.capacity, limits)
        return self._passage(times, law, level, limits, survival)

    def busy_period(
        self, times: ArrayLike, *, survival: bool = False, limits: Limits = DEFAULT_LIMITS
    ) -> pd.Series:
        """P(the system is empty again by time t), after an arrival to an empty system at time 0.

        `survival` and the accuracy are as in `first_passage`.
        """
        model = self._model
        admitted = np.minimum(np.arange(1, len(model.batch) + 1), model.capacity).astype(int)
        law = np.bincount(admitted, model.batch).astype(float)
        return self._passage(times, law, 0, checked_limits(limits), survival)

    def _passage(
        self, times: ArrayLike, law: Any, level: int, limits: Limits, survival: bool
    ) -> pd.Series:
        asked, distinct, rows = checks.times(times)
        survival = checks.flag("survival", survival)
        chances = passage_times.passage_law(
            self._model, law, level, distinct, limits, survival=survival
        )
        name = "survival" if survival else "cdf"
        return pd.Series(chances[rows], index=pd.Index(asked, name="t"), name=name)

    def maximum(
        self, times: ArrayLike, *, start: Distribution = 0, limits: Limits = DEFAULT_LIMITS
    ) -> pd.DataFrame:
        """P(the most customers in the system during [0, t] is n), with a column for each n."""
        asked, distinct, rows = checks.times(times)
        if isinstance(start, Result | SteadyState):
            raise ValueError(
                "start must be a number or a distribution, since only transient goes on from a "
                "result. Pass its pmf at one time, to begin every service afresh"
            )
        law = solver.start_law(start, self._model.capacity, limits)
        pmf = passage_times.maximum_pmf(self._model, law, distinct, limits)
        return pd.DataFrame(pmf[rows], index=pd.Index(asked, name="t"))
