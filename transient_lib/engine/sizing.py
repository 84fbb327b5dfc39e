"""An estimate of a solve's size, made before it starts.

A fluid model with a diffusion band around it. It picks the first cut in the states and refuses
hopeless requests early. Accuracy never rests on it: the solver raises the cut when mass gets near.
"""

import math
from dataclasses import dataclass, replace

import numpy as np

from ..support.checks import Floats
from .model import Model
from .states import count_states

_LOG_TOLERANCE = 32.0  # the band ends where the tail is exp(-32)
WORTH_SETTLING = 20_000  # steps; fewer are cheaper to take than to compute the limit law


@dataclass(frozen=True)
class Size:
    """The most customers that matter, and the steps and multiplications of uniformization."""

    levels: float
    steps: float
    work: float


def estimate_size(model: Model, start: int, times: Floats) -> Size:
    """The size of a solve from at most `start` customers to the sorted `times`."""
    mu, servers, batch = model.service, model.servers, model.mean_batch
    batch_square = sum(size * size * p for size, p in enumerate(model.batch, 1))
    mean = top = levels = float(start)
    steps = work = 0.0
    for begin, end, arrival in model.spells(float(times[-1])):
        span, inflow = end - begin, arrival * batch
        drift, offered = inflow - servers * mu, inflow / mu
        noise = arrival * batch_square + min(servers, max(offered, mean, 1)) * mu / model.phases
        relaxation = _relaxation(model, mean, drift, noise)

        age = min(span, _LOG_TOLERANCE / model.catastrophe) if model.catastrophe else span
        spread = math.hypot(top - mean, math.sqrt(2 * _LOG_TOLERANCE * noise * age))
        filled = mean + inflow * age
        if drift < 0:
            rest = min(offered, filled)
            crowd = math.sqrt(2 * _LOG_TOLERANCE * rest * batch_square / batch)
            tail = min(spread, crowd + _LOG_TOLERANCE * noise / (2 * -drift))
            drained = mean + drift * age if age else mean
            mean, reach = max(drained, rest), max(drained + spread, rest + tail)
        else:
            mean = min(filled, max(mean, servers) + drift * age)
            reach = mean + spread
        if model.catastrophe and drift >= 0:
            mean, spread = min(mean, inflow / model.catastrophe), math.inf
        highest = min(max(top, reach), model.capacity)
        mean, top = min(mean, model.capacity), min(reach, model.capacity)
        # A leg's series runs past its end, and a cut that is too low costs a second try.
        spare = 0.25 * min(spread, highest - (servers if model.phases > 1 else 0))
        levels = max(levels, highest + max(spare, 0)) if highest < math.inf else math.inf

        rate = arrival + min(servers, highest + 1) * model.phase_rate + model.catastrophe
        stepped = min(span, relaxation + WORTH_SETTLING / rate)
        if rate * span > WORTH_SETTLING and model.settles(arrival) and highest < math.inf:
            memory = model.memory(arrival, 2 * model.phases * highest, 1e-13)
            if memory < span:  # only the times before it need steps
                early = int(times.searchsorted(begin + memory))
                stepped = min(stepped, max(0, float(times[early - 1]) - begin) if early else 0)
        held = count_states(model, highest + 1) * min(1, 2 * (spread + 1) / (highest + 1))
        steps += rate * stepped
        work += rate * stepped * held * (1 + len(model.batch) + min(servers, model.phases))
    return Size(min(levels + 6 * len(model.batch), model.capacity), steps, work)


def steady_levels(model: Model, arrival: float) -> float:
    """The most customers that matter in the limit law, under a constant arrival rate."""
    constant = replace(model, starts=np.zeros(1), rates=np.array([arrival]))
    return estimate_size(constant, 0, np.array([1e50 / model.service])).levels


def _relaxation(model: Model, mean: float, drift: float, noise: float) -> float:
    """About how long the queue takes to come within the tolerance of its limit law."""
    times = [_LOG_TOLERANCE / model.catastrophe if model.catastrophe else math.inf]
    distance = mean if drift < 0 else model.capacity
    if drift:
        times.append((distance + 2 * _LOG_TOLERANCE * noise / abs(drift)) / abs(drift))
    times.append(2 * _LOG_TOLERANCE * model.capacity * model.capacity / (math.pi**2 * noise))
    return min(times) + _LOG_TOLERANCE / model.service
