"""The queue that a demand file and the command's options describe, under any staffing."""

import re
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from ..engine.intervals import interval_means
from ..engine.limits import LimitError
from ..engine.model import MOST_SERVERS
from ..profiles import Demand, duration, spell, spell_range
from ..queues import Queue
from ..schedule import Schedule
from ..support import checks
from ..support.checks import Floats, Ints


@dataclass(frozen=True, eq=False)
class Scenario:
    """All but the servers. Durations are in minutes, and there is a service time per interval."""

    demand: Demand
    service_times: Floats
    phases: int
    wait_limit: float
    patience: float | None
    shift_end: Any
    progress: bool

    @property
    def offered(self) -> Floats:
        """The servers that each interval's arrivals would keep busy."""
        return self.demand.rates * self.service_times

    @property
    def in_services(self) -> dict[str, Any]:
        """The wait limit and the rate of giving up, with the mean service as the unit of time."""
        times = self.service_times
        return {"limit": self.wait_limit / times, "abandonment": times / (self.patience or np.inf)}

    @property
    def formula(self) -> str:
        """The name of the steady-state formula that applies."""
        return "Erlang A" if self.patience else "Erlang C"

    @cached_property
    def edges(self) -> Floats:
        """Where the intervals and the gaps between them begin and end."""
        return np.union1d(self.demand.starts, self.demand.ends)

    def on_duty(self, servers: Ints) -> Ints:
        """Who is at work: through a closed interval, the last servers stay to clear the line."""
        closed = (servers == 0) & (self.demand.arrivals == 0)
        return pd.Series(servers).mask(closed).ffill().bfill().to_numpy(np.int64)

    def queue(self, servers: Ints | None = None) -> Queue:
        """Nobody arrives in a gap. There, and after the file, the last servers work on."""
        demand, starts = self.demand, self.demand.starts
        rates = np.zeros(len(self.edges) - 1)
        rates[self.edges.searchsorted(starts)] = demand.rates
        staff: float | Schedule = 1
        if servers is not None:
            counts = np.append(self.on_duty(servers), servers[servers > 0][-1])
            staff = _steps(np.append(starts, demand.ends[-1]), counts)
        return Queue(
            Schedule(self.edges[:-1], rates),
            _steps(starts, 1 / self.service_times),
            servers=staff,
            phases=self.phases,
            abandonment=1 / (self.patience or np.inf),
            shift_end=self.shift_end,
        )

    def outcome(self, servers: Ints) -> "Outcome":
        """Solve the queue, from empty, with so many servers in each interval."""
        load = self.offered[servers > 0] / servers[servers > 0]
        with self.within_limits(f"up to {servers.max()} servers (peak load {load.max():.3g})"):
            means = interval_means(
                self.queue(servers)._model,
                self.edges,
                wait_limit=self.wait_limit,
                progress=self.progress,
            )
        rows = means.iloc[self.edges.searchsorted(self.demand.starts)].reset_index(drop=True)
        rows = rows.rename(columns={"time_in_line": "mean_wait", "served_within": "within_limit"})
        return Outcome(self.demand, servers, rows, means.overtime.sum() / 60, means.error.max())

    @contextmanager
    def within_limits(self, size: str) -> Iterator[None]:
        """Give a refusal the command's advice: the engine's names options that it lacks."""
        try:
            yield
        except LimitError as error:
            raise ValueError(
                f"too large to solve with {size} and --phases {self.phases}: "
                f"{error.excess}; check the service time, "
                f"or use {'fewer phases or ' * (self.phases > 1)}a shorter file"
            ) from None

    def describe(self, servers: Ints) -> str:
        """The servers, their service and the customers' patience, in a phrase."""
        counts, service = self.on_duty(servers), spell_range(60 * self.service_times)
        staff = " to ".join(dict.fromkeys(f"{n:,}" for n in (counts.min(), counts.max())))
        law = "exponential" if self.phases == 1 else f"{self.phases} Erlang phases"
        patience = f", mean patience {spell(60 * self.patience)}" if self.patience else ""
        return f"{staff} server{'s' * (staff != '1')}, mean service {service} ({law}){patience}"


@dataclass(frozen=True, eq=False)
class Outcome:
    """What one staffing delivers.

    `rows` has the waits in each interval. `overtime` is the expected server-hours that leavers
    spend on their last customers, and `error` bounds the L1 error of every law behind these.
    """

    demand: Demand
    servers: Ints
    rows: pd.DataFrame
    overtime: float
    error: float

    @property
    def hours(self) -> float:
        """The server-hours within the file's intervals."""
        return float(self.servers @ (self.demand.ends - self.demand.starts)) / 60

    @property
    def shares(self) -> pd.Series:
        """The share served within the limit, in each interval that has arrivals."""
        # Rounded, so that noise does not choose between intervals that are alike.
        return self.rows.within_limit[self.demand.arrivals > 0].round(9)

    def overall(self, column: str) -> float:
        """A column of `rows`, averaged over all arrivals."""
        return float(np.average(self.rows[column], weights=self.demand.arrivals))


def _steps(starts: Floats, values: ArrayLike) -> float | Schedule:
    levels = np.asarray(values, dtype=float)
    return Schedule(starts, levels) if np.ptp(levels) else float(levels[0])


def checked_scenario(
    demand: Demand,
    *,
    service_time: str | None = None,
    phases: int = 1,
    wait_limit: str = "20s",
    patience: str | None = None,
    shift_end: str = "finish",
    progress: bool = True,
) -> Scenario:
    """The scenario for these options of the command, or a refusal that names one."""
    times = demand.service_times
    if times is None:
        times = np.full(len(demand.starts), duration("--service-time", service_time) / 60)
    elif service_time is not None:
        raise ValueError("give --service-time or --service-time-column, not both")
    if shift_end not in ("finish", "requeue"):
        raise checks.refuse("--shift-end", "finish or requeue", shift_end)
    scenario = Scenario(
        demand,
        times,
        checks.whole("--phases", phases, least=1),
        duration("--wait-limit", wait_limit, positive=False) / 60,
        None if patience is None else duration("--patience", patience) / 60,
        shift_end,
        progress,
    )
    if scenario.patience and scenario.patience < 1 / 60:  # the solver's steps would be as short
        raise checks.refuse("--patience", "at least 1s", patience)
    if not demand.arrivals.any():
        raise ValueError("every count is 0, so nobody waits; is --count-column the right one?")
    if not (offered := scenario.offered).max() <= MOST_SERVERS:
        raise ValueError(
            f"the interval at {demand.labels[offered.argmax()]} brings work for "
            f"{offered.max():.3g} servers; check its count and "
            f"--service-time{'-column' * (service_time is None)}"
        )
    return scenario


def checked_count(flag: str, count: Any, *, least: int) -> int:
    """A number of servers."""
    if checks.whole(flag, count, least=least) > MOST_SERVERS:
        raise checks.refuse(flag, f"at most {MOST_SERVERS:,}", count)
    return int(count)


def given_servers(demand: Demand, servers: int | None) -> Ints | None:
    """The user's servers in each interval, from the flag or from the file."""
    if demand.servers is None:
        count = None if servers is None else checked_count("--servers", servers, least=1)
        return None if count is None else np.full(len(demand.starts), count)
    if servers is not None:
        raise ValueError("give --servers or --servers-column, not both")
    if not demand.servers.any():
        raise ValueError("the servers are 0 in every interval; is --servers-column the right one?")
    if demand.servers.max() > MOST_SERVERS:
        raise ValueError(
            f"the interval at {demand.labels[demand.servers.argmax()]} has more than "
            f"{MOST_SERVERS:,} servers; is --servers-column the right one?"
        )
    return demand.servers


def checked_target(target: Any) -> float:
    """The share in a text such as 80%."""
    match = re.fullmatch(r"(\d+(?:\.\d+)?) ?%", target.strip()) if isinstance(target, str) else None
    if match and float(match[1]) == 100:
        raise ValueError(
            "--target 100% cannot be met: with any number of servers, some arrivals find all "
            "busy; ask for less, such as 99%"
        )
    if not match or not 0 < float(match[1]) <= 99.9999:
        raise checks.refuse(
            "--target", "a percentage above 0%, up to 99.9999%, such as 80%", target
        )
    return float(match[1]) / 100
