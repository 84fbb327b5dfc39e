"""Generators in the form that the kernel steps through."""

import math
from collections.abc import Iterator

import numpy as np

from ..support.checks import Floats, Ints
from ..support.compiled import ROUNDOFF, compiled
from .handover import handed_over
from .limits import Limits, enforce
from .model import Model
from .sizing import steady_levels
from .spells import Law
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
        self.pointer, self.source, self.fixed, self.per_arrival = _by_target(
            size, source, target, fixed, per_arrival
        )
        self.exit_fixed, self.exit_per_arrival, self.up, self.down, self.degree = _survey(
            self.pointer, self.source, self.fixed, self.per_arrival
        )
        self.regular = _regular_run(
            self.pointer,
            self.source,
            self.fixed,
            self.per_arrival,
            self.exit_fixed,
            self.exit_per_arrival,
        )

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


@compiled
def _by_target(
    size: int, source: Ints, target: Ints, fixed: Floats, per_arrival: Floats
) -> tuple[Ints, Ints, Floats, Floats]:
    """A stable counting sort. The transitions into j come to lie from pointer[j] on."""
    pointer = np.zeros(size + 2, dtype=np.int64)
    for j in target:
        pointer[j + 2] += 1
    for j in range(size):
        pointer[j + 2] += pointer[j + 1]
    sources, fixeds, shares = np.empty_like(source), np.empty_like(fixed), np.empty_like(fixed)
    for e, j in enumerate(target):
        place = pointer[j + 1]
        sources[place], fixeds[place], shares[place] = source[e], fixed[e], per_arrival[e]
        pointer[j + 1] += 1
    return pointer[:-1], sources, fixeds, shares


@compiled
def _survey(
    pointer: Ints, source: Ints, fixed: Floats, per_arrival: Floats
) -> tuple[Floats, Floats, int, int, int]:
    """The exit rates but for resets; the longest jumps up and down; most ways in plus most out."""
    size = len(pointer) - 1
    exit_fixed, exit_per_arrival = np.zeros(size), np.zeros(size)
    ways_out = np.zeros(size, dtype=np.int64)
    up = down = most_in = most_out = 0
    for j in range(size):
        most_in = max(most_in, pointer[j + 1] - pointer[j])
        for e in range(pointer[j], pointer[j + 1]):
            i = source[e]
            exit_fixed[i] += fixed[e]
            exit_per_arrival[i] += per_arrival[e]
            ways_out[i] += 1
            up, down, most_out = max(up, j - i), max(down, i - j), max(most_out, ways_out[i])
    return exit_fixed, exit_per_arrival, up, down, most_in + most_out


@compiled
def _regular_run(
    pointer: Ints, source: Ints, fixed: Floats, per_arrival: Floats, exit_a: Floats, exit_b: Floats
) -> tuple[int, int]:
    """The longest run of states whose transitions are alike but for a shift: one stencil serves."""
    best_lo = best_hi = lo = 0
    for i in range(1, len(pointer) - 1):
        count = pointer[i + 1] - pointer[i]
        alike = count >= 2 and count == pointer[i] - pointer[i - 1]
        alike = alike and exit_a[i] == exit_a[i - 1] and exit_b[i] == exit_b[i - 1]
        e = pointer[i]
        while alike and e < pointer[i + 1]:
            alike = source[e] == source[e - count] + 1 and fixed[e] == fixed[e - count]
            alike = alike and per_arrival[e] == per_arrival[e - count]
            e += 1
        if not alike:
            lo = i
        elif i + 1 - lo > best_hi - best_lo:
            best_lo, best_hi = lo, i + 1
    return best_lo, best_hi
