"""One customer's way through the line, while the staff and the service rate stay as they are.

All servers are busy meanwhile, and later arrivals stand behind. So the customer's state is that of
the servers and the number ahead in line, and it only ever falls. A *value* is a mean by that state:
of a `reward` earned per unit of time in line, which the customer leaves unserved at the rate
`leaving`, plus what is held at the end.
"""

import math

import numpy as np
from scipy import special

from ..support.checks import Floats, Ints
from ..support.compiled import in_place
from .limits import Limits, enforce
from .model import Model
from .states import States, count_states

LOG_NEGLIGIBLE = 37.0  # a chance of exp(-37) is below the rounding of 1
_LONGEST_HOP = 256.0  # steps in the mean, so that the first Poisson weight is far from underflow
_FLOOR = 1e-150  # added at each step to keep clear of subnormal numbers, which are slow
_ADVICE = "It is the waits that need them, and the limits are those that the solve was given"


def enough_for(events: float) -> float:
    """The mean of a Poisson count that all but surely reaches `events`."""
    return events + math.sqrt(2 * LOG_NEGLIGIBLE * events) + LOG_NEGLIGIBLE


class Line:
    """The waits in a duty for up to `levels` customers in the system, which fill `depth` places.

    Values have three axes: a time, the state of the servers, and the number ahead in line.
    """

    def __init__(self, duty: Model, levels: int, limits: Limits) -> None:
        self.duty, self.limits = duty, limits
        self.depth, self.width = int(max(levels - duty.servers + 1, 0)), 1
        self._lasting: dict[tuple[float, float], Floats] = {}
        if self.depth:
            enforce(limits, _ADVICE, states=count_states(duty, levels))
            self.width, ends, servers = _phase_ends(duty)
            self._ends = *ends, servers * duty.phase_rate

    @property
    def _deserted(self) -> float:
        """A time by which all who were ahead in line have gone, but with a negligible chance."""
        if self.depth == 1 or not self.duty.abandonment:
            return math.inf
        return (LOG_NEGLIGIBLE + math.log(self.depth)) / self.duty.abandonment

    def longest(self, leaving: float) -> float:
        """A time that no wait outlasts, but with a negligible chance."""
        duty = self.duty
        if not self.depth:
            return 0.0
        times = [LOG_NEGLIGIBLE / leaving if leaving else math.inf]
        if duty.servers:
            rate, in_service = duty.servers * duty.phase_rate, duty.servers * (duty.phases - 1) + 1
            times.append(enough_for(in_service + (self.depth - 1) * duty.phases) / rate)
            times.append(self._deserted + enough_for(in_service) / rate)
        return min(times)

    def full(self, value: float) -> Floats:
        """The same value in every state."""
        return np.full((1, self.width, self.depth), value)

    def _phases_ahead(self) -> Floats | None:
        """The number of phase ends to wait for, where the state fixes it."""
        duty = self.duty
        if duty.abandonment or not duty.servers or min(duty.servers, duty.phases) > 1:
            return None
        return np.arange(1.0, self.width * self.depth + 1).reshape(1, self.depth, self.width).mT

    def lasting(self, limit: float, leaving: float) -> Floats:
        """If the duty lasts, the chance of being `late`; with no limit, the mean time in line."""
        if (limit, leaving) not in self._lasting:
            ahead, rate = self._phases_ahead(), self.duty.servers * self.duty.phase_rate
            if not self.depth:
                values = self.full(0.0)
            elif ahead is not None:
                values = (
                    ahead / rate if limit == math.inf else special.gammaincc(ahead, rate * limit)
                )
            elif limit == math.inf:
                values = self.full(0.0)
                _mean(values[0], *self._ends, self.duty.abandonment, rate + leaving)
            else:
                values = self.late(np.array([limit]), leaving)
            self._lasting[limit, leaving] = values
        return self._lasting[limit, leaving]

    def late(self, spans: Floats, leaving: float) -> Floats:
        """The chance of not being served within each of `spans`."""
        return self.earlier(self.full(1.0), spans, leaving, leaving)

    def earlier(self, values: Floats, spans: Floats, leaving: float, reward: float) -> Floats:
        """The values `spans` before an end at which they are `values`: a row for each, or one."""
        found = np.empty((len(spans), self.width, self.depth))
        over = spans >= self.longest(leaving)
        if over.any():
            found[over] = reward * self.lasting(math.inf, leaving) if reward else 0.0
        rows = np.flatnonzero(~over)
        rows = rows[spans[rows].argsort()]
        if not len(rows):
            return found
        # From one row of values, each time is reached from the one before it.
        shared = len(values) == 1
        lengths = np.diff(spans[rows], prepend=0.0) if shared else spans[rows]
        # Once the line ahead is deserted only its head matters, however fast the others gave up.
        alone = np.maximum(lengths - self._deserted, 0)
        lengths = np.minimum(lengths, self._deserted)
        rate = self.duty.fastest(self.duty.servers + self.depth - 1) + leaving
        rate = rate or 1 / (float(lengths.max()) or 1)
        steps = rate * float(lengths.sum())
        enforce(self.limits, _ADVICE, steps=steps, work=steps * found[0].size * self.duty.phases)
        *ends, rates = self._ends
        gives_up = np.arange(self.depth) * self.duty.abandonment
        stay = np.maximum(rate - leaving - self.duty.fastest(self.duty.servers) - gives_up, 0)
        step = *ends, rates / rate, gives_up / rate, stay / rate, reward / rate + _FLOOR
        room, last = np.zeros((2, self.width, self.depth + 1)), values[0]
        for i, (row, mean) in enumerate(zip(rows.tolist(), (rate * lengths).tolist(), strict=True)):
            found[row] = last if shared else values[row]
            last = found[row]
            if alone[i]:
                head = Line(self.duty, int(self.duty.servers), self.limits)
                last[:] = head.earlier(last[None, :, :1], alone[i : i + 1], leaving, reward)[0]
            for _ in range(hops := math.ceil(mean / _LONGEST_HOP)):
                _hop(last, mean / hops, *step, room)
        found[found < 1e30 * _FLOOR] = 0.0
        return found


def _phase_ends(duty: Model) -> tuple[int, tuple[Ints, Ints, Ints], Ints]:
    """How many states the busy servers have; for each way that a phase can end, the state before,
    the state after and whether the line moves up; and the servers who may end it so.
    """
    if duty.phases == 1:
        only = np.zeros(1, dtype=np.int64)
        return 1, (only, only, only + 1), only + int(duty.servers)
    states = States(duty, int(duty.servers) + 1)  # one customer waits, to show any move
    full, waiting, _ = states.first[-3:].tolist()
    source, target, servers, _ = states.phase_ends[:, states.phase_ends[0] >= waiting]
    width, moves_up = waiting - full, (target < waiting).astype(np.int64)
    return width, (source - waiting, (target - full) % width, moves_up), servers


@in_place
def _mean(
    mean: Floats,
    source: Ints,
    target: Ints,
    moves_up: Ints,
    rates: Floats,
    abandonment: float,
    rate: float,
) -> None:
    """By substitution, since every move leads to a state that is already done."""
    for ahead in range(mean.shape[1]):
        e = 0
        for state in range(mean.shape[0]):
            total = 1 + ahead * abandonment * mean[state, max(ahead - 1, 0)]
            while e < len(source) and source[e] == state:
                if ahead >= moves_up[e]:
                    total += rates[e] * mean[target[e], ahead - moves_up[e]]
                e += 1
            mean[state, ahead] = total / (rate + ahead * abandonment)


@in_place
def _hop(
    values: Floats,
    mean: float,
    source: Ints,
    target: Ints,
    moves_up: Ints,
    chance: Floats,
    gives_up: Floats,
    stay: Floats,
    reward: float,
    room: Floats,
) -> None:
    """Uniformization backwards, in place, over a Poisson number of steps.

    In `room`, place 0 is that of a customer who has been served, and stays 0.
    """
    width, depth = values.shape
    old, new, n, weight = room[0], room[1], 0, math.exp(-mean)
    for state in range(width):
        for w in range(depth):
            old[state, w + 1] = values[state, w]
            values[state, w] *= weight
    while n < mean or weight > 1e-17:
        n += 1
        weight *= mean / n
        for state in range(width):
            for w in range(depth):
                new[state, w + 1] = (
                    stay[w] * old[state, w + 1] + gives_up[w] * old[state, w] + reward
                )
        for e in range(len(source)):
            into, out_of, p = new[source[e], 1:], old[target[e], 1 - moves_up[e] :], chance[e]
            for w in range(depth):
                into[w] += p * out_of[w]
        for state in range(width):
            for w in range(depth):
                values[state, w] += weight * new[state, w + 1]
        old, new = new, old
