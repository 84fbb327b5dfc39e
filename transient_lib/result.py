"""What a solution offers: the law, its measures, waiting times and a plot."""

import math
from dataclasses import dataclass
from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from .engine.handover import handed_over
from .engine.laws import Block, Laws
from .engine.limits import Limits
from .engine.model import MOST_SERVERS, Model
from .engine.spells import Law
from .engine.states import States, levels_of
from .engine.waits import Question, Waits, average
from .support import checks
from .support.checks import Floats
from .support.compiled import ROUNDOFF

if TYPE_CHECKING:
    from matplotlib.axes import Axes

    from .queues import Queue

_MEASURES = pd.Index(["p0", "L", "Lq", "variance", "Wq", "W"])
_COPY_ON_WRITE = int(pd.__version__.split(".")[0]) >= 3


@dataclass(frozen=True)
class _InShift:
    """The laws at those times that fall in one shift, and so are on one numbering of states."""

    shift: int
    duty: Model
    times: Floats
    laws: Laws
    levels: int

    @cached_property
    def states(self) -> States:
        return States(self.duty, self.levels)


class _Solution:
    """Laws by state, and what follows from them. Each thing is computed on first use."""

    def __init__(self, queue: "Queue", laws: Laws, times: Floats) -> None:
        """`laws` has a row for each of the distinct `times`, in ascending order."""
        self._queue, self._model, self._laws, self._times = queue, queue._model, laws, times
        self._distinct, self._rows = checks.in_order(times)

    def __setattr__(self, name: str, value: Any) -> None:
        if not name.startswith("_"):
            raise AttributeError(f"a {type(self).__name__} cannot be changed")
        super().__setattr__(name, value)

    def __getstate__(self) -> dict[str, Any]:
        """The queue and plain arrays, so that a pickle outlives any change in the engine."""
        return {"queue": self._queue, "times": self._times, "laws": self._laws.blocks()}

    def __setstate__(self, state: dict[str, Any]) -> None:
        if "queue" not in state:
            from .released import stored_solution

            state = stored_solution(state)
        times, blocks = np.array(state["times"]), (Block(*block) for block in state["laws"])
        laws = Laws(blocks, len(times), Limits(output=math.inf))
        _Solution.__init__(self, state["queue"], laws, times)

    @cached_property
    def _shifts(self) -> list[_InShift]:
        model, found = self._model, []
        changes = [change.start for change in model.changes]
        for shift, place, laws in self._laws.split(
            np.searchsorted(changes, self._distinct, "right")
        ):
            duty = model.duty(shift)
            found.append(
                _InShift(shift, duty, self._distinct[place], laws, levels_of(duty, laws.width))
            )
        return found

    @cached_property
    def _levels(self) -> int:
        if not self._model.changes:
            return levels_of(self._model, self._laws.width)
        return max(part.levels for part in self._shifts)

    @cached_property
    def _waits(self) -> Waits:
        return Waits(self._model, self._levels, self._laws.limits)

    @cached_property
    def _pmf(self) -> Floats:
        capacity = self._model.capacity
        small = capacity <= 1e4 and capacity * self._laws.asked <= 1e7
        last = int(capacity) if small else self._levels
        if self._model.phases == 1:
            return self._laws.table(last + 1)[self._rows]
        tables = [part.laws.table(last + 1, part.states.first) for part in self._shifts]
        return np.concatenate(tables)[self._rows]

    @cached_property
    def _measures(self) -> Floats:
        tables = []
        for part in self._shifts:
            n = part.states.customers.astype(float)
            means = part.laws.means(
                np.column_stack([n == 0, n, np.maximum(n - part.duty.servers, 0)])
            )
            wait = self._answer(Question(), part)
            columns = [np.minimum(means[:, 0], 1), means[:, 1:], part.laws.variances(n), wait]
            tables.append(np.column_stack([*columns, wait + 1 / part.duty.service]))
        return np.concatenate(tables)[self._rows]

    @cached_property
    def _error(self) -> Floats:
        """By distinct time. A pmf's sums over phases add to the error of the law by state."""
        if self._model.phases == 1:
            return self._laws.error
        return self._laws.error + ROUNDOFF * max(
            np.diff(p.states.first).max() for p in self._shifts
        )

    def _answer(self, question: Question, part: _InShift) -> Floats:
        return average(self._waits.totals(question, part.shift, part.times, part.laws))

    def _answers(self, question: Question) -> Floats:
        return np.concatenate([self._answer(question, part) for part in self._shifts])[self._rows]

    def _abandoned(self) -> Floats:
        if not self._model.abandonment:
            return np.zeros(len(self._times))
        return np.minimum(self._model.abandonment * self._answers(Question(patient=False)), 1)

    def _late(self, x: Any, *, patient: bool) -> pd.DataFrame:
        """P(service does not begin within x), with a column for each x."""
        limits = checks.sequence("x", x) if np.iterable(x) else np.array([checks.number("x", x)])
        late = [self._answers(Question(limit, patient)) for limit in limits.tolist()]
        return pd.DataFrame(np.minimum(late, 1).T, self._index, pd.Index(limits, name="x"))

    def _phases(self) -> Floats:
        if self._model.servers != 1 or any(shift.servers != 1 for shift in self._model.changes):
            raise checks.refuse("servers", "1 for phase_pmf", self._queue.servers)
        return self._laws.table(self._laws.width)[self._rows]

    def _as_start(self, model: Model) -> Law:
        """The law at the latest time, on the states that `model` begins with."""
        before, (lo, mass) = self._shifts[-1].duty, self._laws.last()
        mass = np.trim_zeros(np.maximum(mass, 0), "b")
        if before.phases != model.phases:
            raise ValueError(
                f"start must be the result of a queue with phases={model.phases}, got one with "
                f"phases={before.phases}; pass a row of its pmf to begin every service afresh"
            )
        if (levels := levels_of(before, lo + len(mass))) > model.capacity:
            raise ValueError(
                f"start must be of at most {model.capacity:g} customers, got a result with up to "
                f"{levels}; solve that queue with this capacity too"
            )
        if before.servers > max(model.servers, MOST_SERVERS) and not model.requeue:
            raise ValueError(
                f"start must be the result of a queue with at most {MOST_SERVERS:,} servers, got "
                f"one with {before.servers:g}; pass shift_end='requeue' to keep all its customers"
            )
        return handed_over(Law(lo, mass, float(self._laws.error[-1])).rescaled(), before, model)

    @property
    def _index(self) -> pd.Index:
        return pd.Index(self._times, name="t", copy=True)

    def __repr__(self) -> str:
        return f"{self._heading()}\n{self._summary()!r}"

    def _repr_html_(self) -> str:
        return f"<p>{self._heading()}</p>\n{self._summary().to_html(max_rows=12)}"

    def _heading(self) -> str:
        offers = [name for name in vars(type(self)) if not name.startswith("_")]
        return f"{type(self).__name__} with {', '.join(offers)}. Its measures:"

    def _summary(self) -> pd.DataFrame:
        return pd.DataFrame(self._measures, index=self._index, columns=_MEASURES.copy(), copy=True)


class Result(_Solution):
    """A queue at the requested times, as `Queue.transient` returns it. Rows are in their order."""

    @cached_property
    def _pmf_frame(self) -> pd.DataFrame:
        return pd.DataFrame(self._pmf, index=self._index, copy=False)

    @property
    def pmf(self) -> pd.DataFrame:
        """P(n customers in the system), a column for each n. Past the last lies at most `error`."""
        return self._pmf_frame.copy(deep=not _COPY_ON_WRITE)

    @property
    def phase_pmf(self) -> pd.DataFrame:
        """For one server, P(j phases of work in the system): j = k (n - 1) + s, s phases to go."""
        return pd.DataFrame(self._phases(), index=self._index, copy=True)

    @property
    def measures(self) -> pd.DataFrame:
        """The columns p0, L, Lq, variance (of the number in the system), Wq and W.

        Wq is the mean wait until service first begins, of a customer who arrives at t and never
        gives up. W = Wq + 1 / service, at the service rate of time t. With a capacity, the customer
        is one who is admitted; with batches, one picked at random, who waits behind part of the
        batch too; with catastrophes, one whom none strikes.
        """
        return self._summary()

    @property
    def error(self) -> pd.Series:
        """An upper bound on the L1 error of each row of `pmf`. NaN for a method that has none."""
        return pd.Series(self._error[self._rows], index=self._index, name="error", copy=True)

    @property
    def abandoned(self) -> pd.Series:
        """P(a customer who arrives at t gives up before service first begins)."""
        return pd.Series(self._abandoned(), index=self._index, name="abandoned")

    def wait_tail(self, x: ArrayLike) -> Any:
        """P(the customer of `measures` waits longer than x). A list gives a column for each x."""
        late = self._late(x, patient=True)
        return late if np.iterable(x) else late.iloc[:, 0].rename("wait_tail")

    def served_within(self, x: ArrayLike) -> Any:
        """P(service begins within x, for a customer who may give up). x is as in `wait_tail`."""
        served = 1 - self._late(x, patient=False)
        return served if np.iterable(x) else served.iloc[:, 0].rename("served_within")

    def plot(self, ax: "Axes | None" = None, *, band: float = 0.9) -> "Axes":
        """Draw the mean number in the system, in a band that holds `band` of the probability."""
        import matplotlib.pyplot as plt

        if not checks.number("band", band, positive=True) < 1:
            raise checks.refuse("band", "between 0 and 1", band)
        if ax is None:
            ax = plt.subplots()[1]
        elif not isinstance(ax, plt.Axes):
            raise checks.refuse("ax", "a matplotlib Axes", ax)
        times, rows = np.unique(self._times, return_index=True)
        cdf = self._pmf[rows].cumsum(axis=1)
        low, high = ((cdf < q).sum(axis=1) for q in ((1 - band) / 2, (1 + band) / 2))
        marker = "o" if len(times) == 1 else None
        (line,) = ax.plot(times, self._measures[rows, 1], marker=marker, label="mean")
        label = f"central {100 * band:g}%"
        ax.fill_between(times, low, high, color=line.get_color(), alpha=0.18, lw=0, label=label)
        ax.set(xlabel="time", ylabel="customers in the system")
        ax.legend()
        return ax


class SteadyState(_Solution):
    """The limit of a `Result` as time grows, as `Queue.steady_state` returns it."""

    @property
    def pmf(self) -> pd.Series:
        """P(n customers in the system), by n."""
        return pd.Series(self._pmf[0], name="pmf", copy=True)

    @property
    def phase_pmf(self) -> pd.Series:
        """For one server, P(j phases of work in the system), by j."""
        return pd.Series(self._phases()[0], name="phase_pmf", copy=True)

    @property
    def measures(self) -> pd.Series:
        """p0, L, Lq, variance, Wq and W, as in `Result.measures`."""
        return pd.Series(self._measures[0], index=_MEASURES.copy(), name="measures", copy=True)

    @property
    def abandoned(self) -> float:
        """P(a customer gives up before service begins)."""
        return float(self._abandoned()[0])

    def wait_tail(self, x: ArrayLike) -> Any:
        """P(a customer who never gives up waits longer than x). A list gives a Series by x."""
        late = self._late(x, patient=True).iloc[0]
        return late.rename("wait_tail") if np.iterable(x) else float(late.iloc[0])

    def served_within(self, x: ArrayLike) -> Any:
        """P(service begins within x, for a customer who may give up). x is as in `wait_tail`."""
        served = 1 - self._late(x, patient=False).iloc[0]
        return served.rename("served_within") if np.iterable(x) else float(served.iloc[0])
