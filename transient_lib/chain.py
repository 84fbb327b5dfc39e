"""Generators in the form that the kernel steps through."""

import math
from collections.abc import Iterator

import numpy as np

from .checks import Floats, Ints
from .forecast import steady_levels
from .limits import Limits, enforce
from .model import Model
from .states import States, count_states


class Chain:
    """A finite Markov chain, as its transitions sorted by target.

    A transition has the rate `fixed + arrival * per_arrival`. Apart from those, every state jumps
    to state 0 at the rate `reset`. A chain cut from a larger one agrees with it on the states
    below `exact`.
    """

    def __init__(
        self,
        size: int,
        source: Ints,
        target: Ints,
        fixed: Floats,
        per_arrival: Floats,
        *,
        reset: float = 0.0,
    ) -> None:
        self.size = self.exact = size
        self.reset = reset
        order = target.argsort(kind="stable")
        self.source, self.fixed, self.per_arrival = source[order], fixed[order], per_arrival[order]
        inflows = np.bincount(target, minlength=size)
        self.pointer = np.zeros(size + 1, dtype=np.int64)
        inflows.cumsum(out=self.pointer[1:])
        self.exit_fixed = np.bincount(source, fixed, size) + reset
        self.exit_per_arrival = np.bincount(source, per_arrival, size).astype(float, copy=False)
        jumps = target - source
        self.up, self.down = int(jumps.max(initial=0)), -int(jumps.min(initial=0))
        # The longest sum into a state plus the longest out of one: it sets the rounding error.
        self.degree = int(inflows.max() + np.bincount(source, minlength=size).max())

    def grown(self) -> "Chain":
        """The same chain with a higher cut. Only a cut chain is asked for it."""
        raise NotImplementedError

    def cuts(self, arrival: float, limits: Limits) -> Iterator["Chain"]:
        """Ever higher cuts on which to seek the limit law; none if there can be no such law."""
        yield self

    def memory(self, arrival: float, top: int, distance: float) -> float:
        """A time after which two starts in states up to `top` differ by at most `distance`."""
        return math.inf


class QueueChain(Chain):
    """A queue that turns away what would take it past `levels` customers.

    Passage times make the states with at most `floor` or at least `ceiling` customers absorbing.
    """

    def __init__(
        self, model: Model, levels: float, limits: Limits, *, floor: int = -1, ceiling: int = -1
    ) -> None:
        levels = min(levels, model.capacity)
        size, unqueued = (count_states(model, n) for n in (levels, min(levels, model.servers)))
        # Building takes about ten numbers a transition, and a few for each phase of each state.
        transitions = size * (np.count_nonzero(model.batch) + min(model.servers, model.phases))
        enforce(limits, states=size, output=10 * transitions + 4 * unqueued * model.phases)
        self.model, self.limits, self.floor, self.ceiling = model, limits, floor, ceiling
        self.states = states = States(model, math.ceil(levels))

        open_states = landing = np.arange(states.first[-2])
        parts: list[tuple[Ints, Ints, Floats, Floats]] = []
        for probability in model.batch:
            landing = states.joined[landing]
            if probability:
                zero = np.zeros(len(landing))
                parts.append((open_states, landing, zero, zero + probability))
        source, target, servers = states.phase_ends()
        parts.append((source, target, servers * model.phase_rate, np.zeros(len(source))))
        reset = model.catastrophe
        if reset and ceiling >= 0:  # a reset would reach the absorbed mass too
            source = np.arange(1, states.size)
            parts.append((source, 0 * source, np.full(len(source), reset), 0.0 * source))
            reset = 0.0
        columns = [np.concatenate(column) for column in zip(*parts, strict=True)]
        if floor >= 0 or ceiling >= 0:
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

    def cuts(self, arrival: float, limits: Limits) -> Iterator[Chain]:
        if not self.model.settles(arrival) or self.ceiling >= 0 or self.floor > 0:
            return
        chain = QueueChain(self.model, steady_levels(self.model, arrival), limits, floor=self.floor)
        while True:
            yield chain
            chain = chain.grown()

    def memory(self, arrival: float, top: int, distance: float) -> float:
        return self.model.memory(arrival, top, distance) if self.floor < 0 else math.inf
