"""A queue's checked parameters, in the form that the solution methods read."""

import math
from bisect import bisect_right
from collections.abc import Iterable
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import groupby
from operator import itemgetter
from typing import NamedTuple

import numpy as np

from ..support.checks import Floats

MOST_SERVERS = 1_000_000  # where their number changes, since they leave one at a time


class Shift(NamedTuple):
    """The number of servers and the service rate that hold from `start` on."""

    start: float
    servers: float
    service: float


@dataclass(frozen=True, eq=False)
class Model:
    """Arrivals come at `rates[i]` from `starts[i]` on; `batch[j]` is P(batch size = j + 1).

    `service` and `servers` are those of shift 0, and shift i begins with `changes[i - 1]`. A model
    with no changes is a *duty*: only that has one numbering of states and one chain.
    `servers` may be 0, and it and `capacity` may be infinite.
    """

    starts: Floats
    rates: Floats
    service: float
    servers: float
    phases: int
    capacity: float
    catastrophe: float
    batch: tuple[float, ...]
    abandonment: float = 0.0
    requeue: bool = False
    changes: tuple[Shift, ...] = ()

    @property
    def phase_rate(self) -> float:
        """The rate at which one busy server completes a phase."""
        return self.phases * self.service

    @property
    def mean_batch(self) -> float:
        """Customers per arrival."""
        return math.fsum(size * p for size, p in enumerate(self.batch, 1))

    @property
    def is_erlang_single_server(self) -> bool:
        """Whether this is plain M/E_k/1 (or M/M/1), the model that the closed forms cover."""
        losses = self.capacity < math.inf or self.catastrophe or self.abandonment
        steady = len(self.rates) == 1 and not self.changes
        return steady and not losses and self.servers == 1 and len(self.batch) == 1

    def with_shifts(self, shifts: Iterable[Shift]) -> "Model":
        """The same queue under these shifts. One that changes nothing is dropped."""
        first, *changes = (next(alike) for _, alike in groupby(shifts, itemgetter(1, 2)))
        return replace(self, servers=first.servers, service=first.service, changes=tuple(changes))

    def shift_at(self, time: float) -> int:
        """The shift in force. At the instant of a change, it is the new one."""
        return bisect_right(self.changes, time, key=itemgetter(0))

    def span(self, shift: int) -> tuple[float, float]:
        """When a shift begins and ends."""
        begin = self.changes[shift - 1].start if shift else 0.0
        return begin, self.changes[shift].start if shift < len(self.changes) else math.inf

    def duty(self, shift: int) -> "Model":
        """The queue as it would be if this shift lasted for ever."""
        if not self.changes:
            return self
        if shift not in self._duties:
            held = self.changes[shift - 1] if shift else self
            self._duties[shift] = replace(
                self, servers=held.servers, service=held.service, changes=()
            )
        return self._duties[shift]

    @cached_property
    def _duties(self) -> dict[int, "Model"]:
        return {}

    def at(self, time: float) -> "Model":
        """The duty in force."""
        return self.duty(self.shift_at(time))

    def spells(self, begin: float, end: float) -> list[tuple[float, float, float, "Model"]]:
        """The beginning, end, arrival rate and duty of each stretch of constant rates.

        A change at `end` gives a last stretch of no length. Those of one shift share their duty.
        """
        spells = []
        for shift in range(self.shift_at(begin), self.shift_at(end) + 1):
            duty, (opens, closes) = self.duty(shift), self.span(shift)
            opens, closes = max(opens, begin), min(closes, end)
            first = int(self.starts.searchsorted(opens, side="right"))
            cuts = self.starts[first : self.starts.searchsorted(closes)].tolist()
            rates = self.rates[first - 1 : first + len(cuts)].tolist()
            for stretch in zip([opens, *cuts], [*cuts, closes], rates, strict=True):
                spells.append((*stretch, duty))
        return spells

    def arrivals(self, begin: float, end: float) -> float:
        """The mean number of arrivals between two times."""
        return sum((closes - opens) * rate for opens, closes, rate, _ in self.spells(begin, end))

    def fastest(self, levels: float) -> float:
        """The highest rate at which phases end and customers give up, among `levels` customers."""
        busy = min(self.servers, levels)
        leaving = self.abandonment * (levels - busy) if self.abandonment and busy < levels else 0
        return busy * self.phase_rate + leaving

    def settles(self, arrival: float) -> bool:
        """Whether a duty has a limit law under a constant arrival rate."""
        drains = arrival * self.mean_batch < self.servers * self.service
        return drains or self.capacity < math.inf or self.catastrophe > 0 or self.abandonment > 0

    def escape(self, chance: float) -> float:
        """A length of line that an overloaded queue ever works off with at most this `chance`.

        It comes from a martingale (docs/method.md), and is infinite where we know none.
        """
        arrival = float(self.rates.min())
        if self.changes or self.settles(arrival):
            return math.inf
        log_z = 2.0 ** np.arange(-30, 4, 0.125) / self.phases
        jumps = self.phases * np.arange(1, len(self.batch) + 1)
        rise = arrival * (-np.expm1(-np.outer(log_z, jumps)) @ self.batch)
        fall = self.servers * self.phase_rate * np.expm1(log_z) * (1 + 1e-12)
        return float(np.min(-math.log(chance) / log_z[rise > fall], initial=math.inf)) / self.phases

    def memory(self, arrival: float, top: float, distance: float) -> float:
        """A time after which two starts in a duty's states up to `top` are within `distance` in L1.

        It comes from a coupling (docs/method.md), and is infinite where we know none.
        """
        needed = math.log(2 / distance)
        time = needed / self.catastrophe if self.catastrophe else math.inf
        if self.phases == 1 or self.servers == 1:
            log_z = 2.0 ** np.arange(-30, 2, 0.25) / (self.phases * len(self.batch))
            jumps = self.phases * np.arange(1, len(self.batch) + 1)
            rise = arrival * (np.expm1(np.outer(log_z, jumps)) @ self.batch)
            leaving = self.abandonment / self.service if self.phases == 1 else 0.0
            fall = self.phase_rate * np.minimum(1, leaving - self.servers * np.expm1(-log_z))
            decay = (fall + self.catastrophe) * (1 - 1e-12) - rise  # the margin covers rounding
            spread = needed + top * log_z - np.log(np.minimum(np.expm1(log_z), 1))
            time = min(time, np.min(spread[decay > 0] / decay[decay > 0], initial=math.inf))
        return float(time)
