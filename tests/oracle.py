"""An independent queue: states found by search, the matrix exponential in ball arithmetic."""

import math
from collections import defaultdict

import numpy as np
from flint import arb, arb_mat, ctx

ctx.prec = 128
BEYOND = "beyond"  # absorbs what passes the oracle's own cut


def customers(state):
    return state[0] + len(state[1])


def admit(queue, state, count):
    """A state is (the number waiting, the phases left at each busy server)."""
    waiting, busy = state
    count = min(count, (queue.capacity or math.inf) - customers(state))
    starting = int(min(count, queue.servers - len(busy)))
    return waiting + count - starting, tuple(sorted(busy + (queue.phases,) * starting))


def phase_ends(queue, state):
    waiting, busy = state
    for i, left in enumerate(busy):
        others = busy[:i] + busy[i + 1 :]
        if left > 1:
            yield waiting, tuple(sorted((*others, left - 1)))
        else:
            yield admit(queue, (0, others), waiting)


def transitions(queue, arrival, state):
    batch = [arb(p) for p in queue.batch or [1]]
    for size, p in enumerate(batch, 1):
        yield admit(queue, state, size), arb(arrival) * p / sum(batch)
    for target in phase_ends(queue, state):
        yield target, arb(queue.service) * queue.phases
    yield (0, ()), arb(queue.catastrophe)


def law(queue, t, start=0, cut=math.inf):
    """The law by state at time t, as balls."""
    states = [admit(queue, (0, ()), start), BEYOND]
    for state in states:
        for target, _ in transitions(queue, 1, state) if state != BEYOND else ():
            if target not in states and customers(target) <= cut:
                states.append(target)
    index = {state: i for i, state in enumerate(states)}
    starts = getattr(queue.arrival, "starts", [0])
    rates = getattr(queue.arrival, "rates", [queue.arrival])
    row = arb_mat([[1] + [0] * (len(states) - 1)])
    for begin, end, arrival in zip(starts, [*starts[1:], math.inf], rates, strict=True):
        if begin < t:
            generator = arb_mat(len(states), len(states))
            for state, i in index.items():
                for target, rate in transitions(queue, arrival, state) if state != BEYOND else ():
                    generator[i, index.get(target, 1)] += rate
                    generator[i, i] -= rate
            row *= (generator * (arb(min(t, end)) - arb(begin))).exp()
    return {state: row[0, i] for state, i in index.items()}


def distance(pmf, truth):
    """An upper bound on the L1 distance from `pmf` to the true law of the number in the system."""
    gaps = defaultdict(arb, {n: arb(p) for n, p in enumerate(pmf)})
    for state, p in truth.items():
        if state != BEYOND:
            gaps[customers(state)] -= p
    return float((sum(abs(gap) for gap in gaps.values()) + truth[BEYOND]).upper())


def phases_to_wait(queue, state):
    """The law of the number of phase ends until a server is free, by following every path."""
    chances, paths = [], {state: 1.0}
    while paths:
        chances.append(sum(p for s, p in paths.items() if customers(s) < queue.servers))
        later = defaultdict(float)
        for s, p in paths.items():
            for target in phase_ends(queue, s) if customers(s) >= queue.servers else ():
                later[target] += p / queue.servers
        paths = later
    return np.array(chances)
