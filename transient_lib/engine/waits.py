"""The wait before service of a customer who arrives now, first come first served.

Later arrivals stand behind that customer, so the wait depends on the present state alone. It ends
when service, with arrivals and catastrophes switched off, brings the system below `servers`.
"""

import numpy as np
from scipy import sparse, special

from ..support.checks import Floats
from .model import Model
from .poisson import poisson_weights
from .states import States


class Waits:
    """Waits by state, and their average over a law, on the states up to `levels` customers."""

    def __init__(self, model: Model, levels: int) -> None:
        self.model = model
        self.states = States(model, int(min(levels + len(model.batch), model.capacity)))
        self._queued = self.states.customers >= model.servers
        self._rate = model.servers * model.phase_rate  # of phase ends, while the customer waits

    def _phases_ahead(self) -> Floats | None:
        """The number of phase ends to wait for, where the state fixes it."""
        if not self._queued.any():
            return np.zeros(self.states.size)
        if self.model.servers > 1 and self.model.phases > 1:
            return None
        return np.maximum(np.arange(self.states.size) - (self.model.servers - 1.0), 0)

    def _next_phase_end(self) -> sparse.csr_array:
        source, target, servers = self.states.phase_ends
        chance = servers / self.model.servers * self._queued[source]
        return sparse.csr_array((chance, (source, target)), shape=(self.states.size,) * 2)

    def mean(self) -> Floats:
        """The mean wait, by state."""
        ahead = self._phases_ahead()
        if ahead is None:
            from scipy.sparse.linalg import spsolve_triangular

            system = sparse.eye_array(self.states.size, format="csr") - self._next_phase_end()
            system.indices, system.indptr = (  # SciPy before 1.17 takes no others
                index.astype(np.intc) for index in (system.indices, system.indptr)
            )
            ahead = spsolve_triangular(system, self._queued.astype(float))
        return ahead / self._rate

    def tail(self, x: float) -> Floats:
        """P(wait > x), by state."""
        tail, ahead = np.zeros(self.states.size), self._phases_ahead()
        if ahead is not None:
            tail[self._queued] = special.gammaincc(ahead[self._queued], self._rate * x)
            return tail
        most = self.states.levels * self.model.phases  # no wait outlasts this many phase ends
        if special.gammaincc(most, self._rate * x) < 1e-16:
            return tail
        (values, origin, begin, end, _), _ = poisson_weights(np.array([self._rate * x]), 1e-16)
        waiting, step = self._queued.astype(float), self._next_phase_end()
        for n in range(min(end[0], most)):
            if n >= begin[0]:
                tail += values[n - origin[0]] * waiting
            waiting = step @ waiting
        return tail

    def for_typical_customer(self, by_state: Floats) -> Floats:
        """Columns for `average`: the value summed over the admitted part of a batch, and that part.

        A customer waits behind those of the same batch who stand in front.
        """
        room = self.states.customers < self.model.capacity
        total, found = np.zeros((self.states.size, 2)), np.arange(self.states.size)
        for present in np.cumsum(self.model.batch[::-1])[::-1]:
            total[:, 0] += present * (room * by_state)[found]
            total[:, 1] += present * room[found]
            found = self.states.joined[found]
        return total

    def average(self, sums: Floats, by_state: Floats) -> Floats:
        """The mean over admitted customers, from `law @ for_typical_customer(by_state)`.

        A system that is certainly full admits nobody: it gets the value of its last place.
        """
        last_place = np.full(len(sums), by_state[self.states.first[-2] - 1])
        return np.divide(sums[:, 0], sums[:, 1], out=last_place, where=sums[:, 1] > 0)
