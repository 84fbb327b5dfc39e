"""A queue's checked parameters, in the form that the solution methods read."""

import math
from dataclasses import dataclass

import numpy as np

from ..support.checks import Floats

Spell = tuple[float, float, float]  # begin, end, arrival rate


@dataclass(frozen=True, eq=False)
class Model:
    """Arrivals come at `rates[i]` from `starts[i]` on; `batch[j]` is P(batch size = j + 1).

    `servers` and `capacity` may be infinite.
    """

    starts: Floats
    rates: Floats
    service: float
    servers: float
    phases: int
    capacity: float
    catastrophe: float
    batch: tuple[float, ...]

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
        plain = self.capacity == math.inf and self.catastrophe == 0 and len(self.batch) == 1
        return plain and self.servers == 1 and len(self.rates) == 1

    def spells(self, horizon: float) -> list[Spell]:
        """The stretches of constant arrival rate that make up [0, horizon]."""
        begins = self.starts[: max(1, self.starts.searchsorted(horizon))].tolist()
        return list(zip(begins, [*begins[1:], horizon], self.rates.tolist(), strict=False))

    def settles(self, arrival: float) -> bool:
        """Whether the queue has a limit law under a constant arrival rate."""
        drains = arrival * self.mean_batch < self.servers * self.service
        return drains or self.capacity < math.inf or self.catastrophe > 0

    def memory(self, arrival: float, top: float, distance: float) -> float:
        """A time after which two starts in states up to `top` are within `distance` in L1.

        It comes from a coupling (docs/method.md), and is infinite where we know none.
        """
        needed = math.log(2 / distance)
        time = needed / self.catastrophe if self.catastrophe else math.inf
        if self.phases == 1 or self.servers == 1:
            log_z = 2.0 ** np.arange(-30, 2, 0.25) / (self.phases * len(self.batch))
            jumps = self.phases * np.arange(1, len(self.batch) + 1)
            rise = arrival * (np.expm1(np.outer(log_z, jumps)) @ self.batch)
            fall = self.phase_rate * np.minimum(1, -self.servers * np.expm1(-log_z))
            decay = (fall + self.catastrophe) * (1 - 1e-12) - rise  # the margin covers rounding
            spread = needed + top * log_z - np.log(np.minimum(np.expm1(log_z), 1))
            time = min(time, np.min(spread[decay > 0] / decay[decay > 0], initial=math.inf))
        return float(time)
