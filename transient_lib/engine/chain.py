"""A queue's Markov chain: its transitions, the cut in its states, and its changes of duty."""

import math
from collections.abc import Iterator

import numpy as np

from ..support.checks import Floats, Ints
from ..support.compiled import ROUNDOFF
from .handover import handed_over
from .limits import Limits, enforce
from .model import Model
from .sizing import steady_levels
from .spells import Law
from .states import States, count_states
from .transitions import Chain


class QueueChain(Chain):
    """One duty of a queue, which turns away what would take it past `levels` customers.

    Passage times make the states with at most `floor` or at least `ceiling` customers absorbing.
    """

    def __init__(
        self, model: Model, levels: float, limits: Limits, *, floor: int = -1, ceiling: int = -1
    ) -> None:
        levels = min(levels, model.capacity)
        size = count_states(model, levels)
        ways = sum(p > 0 for p in model.batch) + min(model.servers, model.phases)
        ways += model.abandonment > 0
        # Building holds about ten numbers a transition, and looks at each phase of each state.
        enforce(limits, states=size, output=10 * size * ways, work=1000 * size * model.phases)
        self.model, self.limits, self.floor, self.ceiling = model, limits, floor, ceiling
        self.absorbing = floor >= 0 or ceiling >= 0
        self.states = states = States(model, math.ceil(levels))

        open_states = landing = np.arange(states.first[-2])
        parts: list[tuple[Ints, Ints, Floats, Floats]] = []
        for probability in model.batch:
            landing = states.joined[landing]
            if probability:
                zero = np.zeros(len(landing))
                parts.append((open_states, landing, zero, zero + probability))
        source, target, servers, _ = states.phase_ends
        ending = servers * model.phase_rate
        if model.abandonment and states.levels > model.servers:
            waiting = np.arange(states.first[int(model.servers) + 1], states.size)
            leaving = (states.customers[waiting] - model.servers) * model.abandonment
            if model.phases == 1 and model.servers:  # the same move as the end of a service
                ending[waiting - 1] += leaving
            else:
                width = states.size - states.first[-2]
                parts.append((waiting, waiting - width, leaving, np.zeros(len(waiting))))
        parts.append((source, target, ending, np.zeros(len(source))))
        reset = model.catastrophe
        if reset and ceiling >= 0:  # a reset would reach the absorbed mass too
            source, zero = np.arange(1, states.size), np.zeros(states.size - 1)
            parts.append((source, np.zeros_like(source), zero + reset, zero))
            reset = 0.0
        columns = [np.concatenate(column) for column in zip(*parts, strict=True)]
        if self.absorbing:
            level = states.customers[columns[0]]
            moving = (level > floor) & ((level < ceiling) | (ceiling < 0))
            columns = [column[moving] for column in columns]
        super().__init__(states.size, *columns, reset=reset)
        if states.levels < model.capacity:
            self.exact = int(states.first[max(0, states.levels - len(model.batch) + 1)])

    def grown(self) -> "QueueChain":
        levels, model = self.states.levels, self.model
        # Below the number of servers, the states grow as the k-th power of the level.
        power = model.phases if levels < model.servers else 1
        levels += levels // (2 * power) + len(model.batch)
        return QueueChain(model, levels, self.limits, floor=self.floor, ceiling=self.ceiling)

    def handed_over(self, law: Law, duty: Model, levels: float) -> tuple["QueueChain", Law]:
        """The chain of the next duty, cut at `levels`, and what the change makes of `law`."""
        chain = QueueChain(duty, levels, self.limits, floor=self.floor, ceiling=self.ceiling)
        if self.states.levels != self.ceiling:
            return chain, handed_over(law, self.model, duty)
        # What has reached the ceiling stays there, whoever leaves.
        below = max(int(self.states.first[-2]) - law.lo, 0)
        mass = np.zeros(int(count_states(duty, self.ceiling)))
        mass[-1] = math.fsum(law.mass[below:])
        if law.mass[:below].any():
            law = handed_over(law._replace(mass=law.mass[:below]), self.model, duty)
            mass[law.lo : law.lo + len(law.mass)] += law.mass
        return chain, Law(0, mass, law.error + ROUNDOFF)

    def cuts(self, arrival: float, limits: Limits) -> Iterator[Chain]:
        if self.absorbing or not self.model.settles(arrival):
            return
        chain = QueueChain(self.model, steady_levels(self.model, arrival), limits)
        while True:
            yield chain
            chain = chain.grown()

    def memory(self, arrival: float, top: int, distance: float) -> float:
        return self.model.memory(arrival, top, distance)
