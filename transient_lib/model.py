"""A queue's checked parameters, in the form that the solution methods read."""

import math
from dataclasses import dataclass

from .checks import Floats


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

    def settles(self, arrival: float) -> bool:
        """Whether the queue has a limit law under a constant arrival rate."""
        drains = arrival * self.mean_batch < self.servers * self.service
        return drains or self.capacity < math.inf or self.catastrophe > 0
