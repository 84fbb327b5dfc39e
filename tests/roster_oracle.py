"""A queue with shifts and impatience, built again from its description, in ball arithmetic.

A state is (the number waiting, the phases left at each busy server). Leavers are listed subset by
subset, and a customer's wait is followed forwards: the engine does neither.
"""

import math
from collections import defaultdict
from itertools import combinations, pairwise

from flint import arb, arb_mat, ctx

ctx.prec = 128


def value(setting, t):
    starts, rates = getattr(setting, "starts", [0]), getattr(setting, "rates", [setting])
    return [rate for start, rate in zip(starts, rates, strict=True) if start <= t][-1]


def customers(state):
    return state[0] + len(state[1])


def seated(queue, t, waiting, busy):
    starting = int(min(waiting, value(queue.servers, t) - len(busy)))
    return waiting - starting, tuple(sorted((*busy, *[queue.phases] * starting)))


def departures(queue, t, state):
    waiting, busy = state
    for i, left in enumerate(busy):
        others = (*busy[:i], *busy[i + 1 :], *[left - 1] * (left > 1))
        yield seated(queue, t, waiting, others), arb(value(queue.service, t)) * queue.phases
    if waiting:
        yield (waiting - 1, busy), waiting * arb(queue.abandonment)


def moves(queue, t, state):
    batch, room = [arb(p) for p in queue.batch or [1]], queue.capacity - customers(state)
    for size, p in enumerate(batch, 1):
        rate = arb(value(queue.arrival, t)) * p / sum(batch)
        yield seated(queue, t, state[0] + min(size, room), state[1]), rate
    yield from departures(queue, t, state)
    yield (0, ()), arb(queue.catastrophe)


def changed(queue, before, t, state):
    """The equally likely states after the change at t."""
    waiting, busy = state
    old, new = int(value(queue.servers, before)), int(value(queue.servers, t))
    if new >= old:
        return [seated(queue, t, waiting, busy)]
    if queue.shift_end == "requeue":
        staying = combinations(busy, min(new, len(busy)))
        return [(waiting + len(busy) - len(kept), kept) for kept in staying]
    desks = (*busy, *[0] * (old - len(busy)))
    return [(waiting, tuple(filter(None, kept))) for kept in combinations(desks, new)]


def evolve(queue, law, begin, end, moves, relabel=lambda t, state: state):
    """Carry a measure across [begin, end]. States that are strings have no part in a change."""
    settings = queue.arrival, queue.service, queue.servers
    cuts = {s for setting in settings for s in getattr(setting, "starts", []) if begin < s <= end}
    for now, later in pairwise(sorted({begin, end} | cuts)):
        states, rates = list(law), defaultdict(arb)
        for i, state in enumerate(states):
            for target, rate in moves(now, state):
                if target not in states:
                    states.append(target)
                rates[i, states.index(target)] += rate
                rates[i, i] -= rate if target != "time" else 0
        generator = arb_mat(len(states), len(states))
        for place, rate in rates.items():
            generator[place] = rate
        row = arb_mat([[law.get(state, 0) for state in states]])
        row *= (generator * (arb(later) - arb(now))).exp()
        law = defaultdict(arb)
        for i, state in enumerate(states):
            targets = [state] if isinstance(state, str) else changed(queue, now, later, state)
            for target in targets:
                law[relabel(later, target)] += row[0, i] / len(targets)
    return law


def law(queue, t, start=0):
    """The law by state at time t of a queue with a capacity."""
    first = {seated(queue, 0, start, ()): arb(1)}
    return evolve(queue, first, 0, t, lambda now, state: moves(queue, now, state))


def distance(pmf, truth):
    """An upper bound on the L1 distance from `pmf` to the true law of the number in the system."""
    gaps = defaultdict(arb, {n: arb(p) for n, p in enumerate(pmf)})
    for state, p in truth.items():
        gaps[customers(state)] -= p
    return float(sum(abs(gap) for gap in gaps.values()).upper())


def fate(queue, t, truth, span, *, patient):
    """The chances that an arrival at t is "served" or "gone" within `span`; its "time" in line."""

    def relabel(now, state):
        waits = isinstance(state, str) or customers(state) >= value(queue.servers, now)
        return state if waits else "served"

    def own(now, state):
        if not isinstance(state, str):
            for target, rate in departures(queue, now, state):
                yield relabel(now, target), rate
            yield "gone", arb(0 if patient else queue.abandonment)
            yield "time", arb(1)

    found = defaultdict(arb)
    for state, p in truth.items():
        for size, chance in enumerate(queue.batch or [1], 1):
            for ahead in range(min(size, queue.capacity - customers(state))):
                found[relabel(t, seated(queue, t, state[0] + ahead, state[1]))] += p * chance
    end, total = evolve(queue, found, t, t + span, own, relabel), sum(found.values())
    return {name: float(end.get(name, arb(0)) / total) for name in ("served", "gone", "time")}


def passage(queue, t, start, level):
    """P(the number in the system has reached or passed `level` by t)."""

    def relabel(_, state):
        done = state == "there" or math.copysign(1, level - start) * (customers(state) - level) >= 0
        return "there" if done else state

    def own(now, state):
        for target, rate in moves(queue, now, state) if state != "there" else ():
            yield relabel(now, target), rate

    return float(evolve(queue, {seated(queue, 0, start, ()): arb(1)}, 0, t, own, relabel)["there"])
