"""What a change in the number of servers does to a queue's state.

Newcomers begin on the head of the line. Leavers go one at a time, each picked at random. Under
"finish" a busy one takes its customer along; under "requeue" the idle go first, and a busy one's
customer rejoins the line. Every map here is stochastic, and none subtracts.
"""

import numpy as np

from ..support.checks import Floats, Ints
from ..support.compiled import ROUNDOFF, in_place
from .model import Model
from .spells import Law
from .states import States, all_busy, count_states, levels_of


def handed_over(law: Law, before: Model, after: Model) -> Law:
    """A law on the states of the duty `before`, as it is just after the change to `after`."""
    leave = after.servers < before.servers
    if after.servers == before.servers or (before.phases == 1 and (after.requeue or not leave)):
        return law
    levels = levels_of(before, law.lo + len(law.mass))
    mass = np.zeros(int(count_states(before, levels)))
    mass[law.lo : law.lo + len(law.mass)] = law.mass
    if leave:
        servers = int(min(before.servers, levels) if after.requeue else before.servers)
        states, counts, without = _in_service(before, levels)
        stay = int(after.servers)
        _leave(mass, servers, stay, after.requeue, states.first, states.customers, counts, without)
        rounding = 1.01 * ROUNDOFF * (before.phases + 3) * max(servers - stay, 0)
        return Law(0, np.trim_zeros(mass, "b"), law.error + rounding)
    if levels <= before.servers:
        return law

    # A state with nobody waiting has one number under any staff. Let the others join it again.
    states, level = States(after, levels), all_busy(before)
    moved, first = np.zeros(states.size), int(level[0])
    moved[:first] = mass[:first]
    for row in mass[first:].reshape(-1, len(level)):
        moved[level], level = row, states.joined[level]
    return Law(0, moved, law.error)


def just_before(values: Floats, before: Model, after: Model, depth: int) -> Floats:
    """The mean of `values` after the change, for a customer in line before it; 0 if served by it.

    The axes are any, the state of the busy servers, and the number ahead in line, up to `depth`.
    """
    old, new = int(before.servers), int(after.servers)
    ahead = old - new if after.requeue or new > old else 0  # how far the line grows, or shrinks
    if ahead + depth <= 0:
        return np.zeros((len(values), len(all_busy(before)), depth))
    values = values[:, :, max(ahead, 0) : ahead + depth]
    if before.phases > 1 and new > old:
        states, level = States(after, new), all_busy(before)
        for _ in range(old, new):
            level = states.joined[level]
        values = values[:, level - states.first[new]]
    elif before.phases > 1:
        states, counts, without = _in_service(before, old)
        for c in range(new + 1, old + 1):
            level = np.arange(states.first[c], states.first[c + 1])
            left = (without[level] - states.first[c - 1]) * (counts[level] > 0)
            values = np.einsum("sj,rsjw->rsw", counts[level] / c, values[:, left])
    found = np.zeros((*values.shape[:2], depth))
    found[:, :, max(-ahead, 0) :] = values
    return found


def busy_leavers(law: Law, before: Model, after: Model) -> Floats:
    """The mean number of servers who leave with 1, 2, ... phases of a service to finish."""
    held = np.arange(law.lo, law.lo + len(law.mass))
    states, counts, _ = _in_service(before, levels_of(before, held[-1] + 1))
    full, width = states.first[-2], states.first[-1] - states.first[-2]
    held = np.where(held < full, held, full + (held - full) % width)
    return (1 - after.servers / before.servers) * (law.mass @ counts[held])


def _in_service(duty: Model, levels: float) -> tuple[States, Ints, Ints]:
    """The states with nobody waiting, and two tables by state and by j.

    They are the servers with j + 1 phases left, and the state without one of them and its customer.
    """
    states = States(duty, int(min(duty.servers, levels)))
    source, target, servers, phase = states.phase_ends
    counts, without = np.zeros((2, states.size, duty.phases), dtype=np.int64)
    counts[source, phase], without[source, phase] = servers, target
    for j in range(1, duty.phases):  # as if it ended one phase, and then the rest
        without[:, j] = without[without[:, j], j - 1]
    return states, counts, without


@in_place
def _leave(
    law: Floats,
    servers: int,
    stay: int,
    requeue: bool,
    first: Ints,
    busy: Ints,
    counts: Ints,
    without: Ints,
) -> None:
    """In place, since no state moves to a higher number."""
    for c in range(servers, stay, -1):
        full, width, narrower = len(law), 1, 0  # where all c are busy, if they can be
        if c + 1 < len(first):
            full, width, narrower = first[c], first[c + 1] - first[c], first[c] - first[c - 1]
        for state in range(full if requeue else 0, len(law)):
            if law[state]:
                waiting = (state - full) // width if state > full else 0
                serving, each = state - waiting * width, law[state] / c
                law[state] = each * (c - busy[serving])
                for j in range(counts.shape[1]):
                    if counts[serving, j]:
                        target = without[serving, j] + (waiting + requeue) * narrower
                        law[target] += each * counts[serving, j]
