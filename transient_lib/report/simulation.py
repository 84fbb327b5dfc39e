"""A seeded run of the same queue in Ciw, as a check that shares no code with the engine."""

import math
from typing import NamedTuple

import numpy as np

from ..queues import Queue
from ..support.checks import Floats, Ints


class Run(NamedTuple):
    """The number in the system at each requested time, and the wait of each admitted customer."""

    customers: Ints
    waits: Floats


def simulate(queue: Queue, times: Floats, *, seed: int) -> Run:
    """One run from empty, with arrivals up to the last of `times`, until all are served."""
    import ciw

    model = queue._model
    if model.catastrophe:
        raise ValueError("catastrophe must be 0 in a simulation: Ciw has no catastrophes")
    ciw.seed(seed)
    _, ends, rates = zip(*model.spells(float(np.max(times))), strict=True)
    sizes = list(range(1, len(model.batch) + 1))
    network = ciw.create_network(
        arrival_distributions=[ciw.dists.PoissonIntervals(list(rates), list(ends), ends[-1])],
        batching_distributions=[ciw.dists.Pmf(sizes, list(model.batch))],
        service_distributions=[ciw.dists.Gamma(model.phases, 1 / model.phase_rate)],
        number_of_servers=[model.servers],
        system_capacity=model.capacity,
    )
    simulation = ciw.Simulation(network)
    simulation.simulate_until_max_time(math.inf)
    served = simulation.get_all_records(only=["service"])
    arrived, left = (
        np.sort([r.arrival_date for r in served]),
        np.sort([r.exit_date for r in served]),
    )
    present = arrived.searchsorted(times, side="right") - left.searchsorted(times, side="right")
    return Run(np.asarray(present), np.array([r.waiting_time for r in served]))
