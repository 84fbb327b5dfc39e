"""An estimate of a solve's size, made before it starts.

A fluid model with a diffusion band around it. It picks the first cut in the states and refuses
hopeless requests early. Accuracy never rests on it: the solver raises the cut when mass gets near.
"""

import math
from dataclasses import dataclass, replace

import numpy as np

from ..support.checks import Floats
from .limits import Limits
from .methods import collocation, squaring
from .model import Model
from .spells import Law
from .states import count_states, levels_of

_LOG_TOLERANCE = 32.0  # the band ends where the tail is exp(-32)
TAILS = 1e-15  # a `tol` below the rounding of large probabilities must be meant for small ones
WORTH_SETTLING = 20_000  # steps; fewer are cheaper to take than to compute the limit law


@dataclass(frozen=True)
class Size:
    """The most customers that matter, and the steps, multiplications and states."""

    levels: float
    steps: float
    work: float
    states: float = 0.0


def estimate_size(
    model: Model,
    start: int,
    times: Floats,
    *,
    begin: float = 0.0,
    mean: float | None = None,
    room: float = 0.0,
    tails: bool = False,
) -> Size:
    """The size of a solve to the sorted `times`, from at most `start` customers at `begin`.

    Long steps are counted on where they are cheaper and need no more than `room` numbers, but for
    `tails` only those of squaring.
    """
    batch, theta, spare_batches = model.mean_batch, model.abandonment, 6 * len(model.batch)
    batch_square = sum(size * size * p for size, p in enumerate(model.batch, 1))
    top = levels = float(start)
    mean = top if mean is None else mean
    steps = work = states = 0.0
    for opens, closes, arrival, duty in model.spells(begin, float(times[-1])):
        mu, servers = duty.service, duty.servers
        span, inflow = closes - opens, arrival * batch
        drift, offered = inflow - servers * mu, inflow / mu
        noise = arrival * batch_square + min(servers, max(offered, mean, 1)) * mu / model.phases
        relaxation = _relaxation(duty, mean, drift, noise)

        age = min(span, _LOG_TOLERANCE / model.catastrophe) if model.catastrophe else span
        spread = math.hypot(top - mean, math.sqrt(2 * _LOG_TOLERANCE * noise * age))
        filled = mean + inflow * age
        if drift < 0:
            rest = min(offered, filled)
            crowd = math.sqrt(2 * _LOG_TOLERANCE * rest * batch_square / batch)
            tail = min(spread, crowd + _LOG_TOLERANCE * noise / (2 * -drift))
            drained = mean + drift * age if age else mean
            later, reach = max(drained, rest), max(drained + spread, rest + tail)
        else:
            later = min(filled, max(mean, servers) + drift * age)
            reach = later + spread
        if theta and servers < math.inf:  # the line is then like a queue with a server for each
            kept, base = math.exp(-theta * span), max(mean, servers)
            line = max((base - servers) * kept - drift * math.expm1(-theta * span) / theta, 0)
            crowd = math.sqrt(_LOG_TOLERANCE * (arrival * batch_square + inflow) / theta)
            crowd += max(top - base, 0) * math.sqrt(kept) + _LOG_TOLERANCE * len(model.batch) / 3
            later, reach = min(later, servers + line), min(reach, servers + line + crowd)
            spread = min(spread, reach - later)
        if model.catastrophe and drift >= 0:
            later, spread = min(later, inflow / model.catastrophe), math.inf
        highest = min(max(top, reach), model.capacity)
        travel = abs(min(later, model.capacity) - mean)
        mean, top = min(later, model.capacity), min(reach, model.capacity)
        # A leg's series runs past its end, and a cut that is too low costs a second try.
        spare = 0.25 * min(spread, highest - (servers if model.phases > 1 else 0))
        cut = highest + max(spare, 0) if highest < math.inf else math.inf
        levels = max(levels, cut)
        states = max(states, count_states(duty, min(cut + spare_batches, model.capacity)))

        rate = arrival + duty.fastest(highest + 1) + model.catastrophe
        stepped = min(span, relaxation + WORTH_SETTLING / rate) if rate else 0.0
        if rate * span > WORTH_SETTLING and duty.settles(arrival) and highest < math.inf:
            memory = duty.memory(arrival, 2 * model.phases * highest, 1e-13)
            if memory < span:  # only the times before it need steps
                early = int(times.searchsorted(opens + memory))
                stepped = min(stepped, max(0, float(times[early - 1]) - opens) if early else 0)
        held = count_states(duty, highest + 1) * min(1, 2 * (spread + 1) / (highest + 1))
        count = rate * stepped
        ways = len(model.batch) + min(servers, model.phases)
        cost = count * held * (1 + ways)
        if room and count > WORTH_SETTLING and held < math.inf:
            shape, whole = (held, *reach_of_jumps(duty, highest + 1)), count_states(duty, highest)
            costs = [math.inf]
            if not tails and 3 * collocation.storage(*shape) <= room:
                # A step can carry the mass about as far as it is spread.
                long_steps = collocation.STEPS + 3 * travel / math.sqrt(noise * stepped + 1)
                costs.append(long_steps * collocation.work(*shape))
            if highest == model.capacity and squaring.storage(whole, len(times)) <= room:
                costs.append(squaring.work(whole, ways, count, len(times)))
            if min(costs) < cost:
                count, cost = WORTH_SETTLING, min(costs)
        steps, work = steps + count, work + cost
    return Size(min(levels + spare_batches, model.capacity), steps, work, states)


def size_by_method(
    model: Model, start: int, times: Floats, limits: Limits, *, method: str, tol: float, step: float
) -> Size:
    """The size of a solve from time 0. Only "euler" has a `step`."""
    room = limits.output if method == "auto" else 0.0
    size = estimate_size(model, start, times, room=room, tails=tol < TAILS)
    if method != "euler":
        return size
    steps, each = float(times[-1]) / step, size.work / size.steps if size.steps else 2 * size.states
    return replace(size, steps=steps, work=steps * each)


def most_customers(model: Model, start: Floats | Law) -> int:
    """The highest number in the system that a start allows."""
    if isinstance(start, Law):
        return levels_of(model, start.lo + len(start.mass))
    return len(start) - 1


def reach_of_jumps(duty: Model, levels: float) -> tuple[float, float]:
    """About the most states that an arrival goes up, and that any other move goes down."""
    states = count_states(duty, levels)
    width = count_states(duty, levels + 1) - states if states < 1e15 else states
    return width * len(duty.batch), width if duty.servers > 1 or duty.abandonment else 1


def levels_ahead(law: Law, before: Model, duty: Model, begin: float, end: float) -> float:
    """Where to cut a duty's chain for [begin, end], from a law on the states of `before`."""
    middle = law.lo + int(law.mass.cumsum().searchsorted(0.5))
    top, mean = (levels_of(before, size) for size in (law.lo + len(law.mass), middle + 1))
    return estimate_size(duty, top, np.array([end]), begin=begin, mean=min(mean, top)).levels


def steady_levels(model: Model, arrival: float) -> float:
    """The most customers that matter in the limit law, under a constant arrival rate."""
    constant = replace(model, starts=np.zeros(1), rates=np.array([arrival]))
    return estimate_size(constant, 0, np.array([1e50 / model.service])).levels


def _relaxation(model: Model, mean: float, drift: float, noise: float) -> float:
    """About how long the queue takes to come within the tolerance of its limit law."""
    times = [_LOG_TOLERANCE / rate for rate in (model.catastrophe, model.abandonment) if rate]
    distance = mean if drift < 0 else model.capacity
    if drift:
        times.append((distance + 2 * _LOG_TOLERANCE * noise / abs(drift)) / abs(drift))
    if noise:
        times.append(2 * _LOG_TOLERANCE * model.capacity * model.capacity / (math.pi**2 * noise))
    return min(times, default=0.0) + _LOG_TOLERANCE / model.service
