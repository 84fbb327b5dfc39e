"""A seeded run of the same queue in Ciw, as a check that shares no code with the engine."""

import math
import random
from typing import Any, NamedTuple

import numpy as np

from ..engine.model import Model
from ..queues import Queue
from ..support.checks import Floats, Ints

_FOR_EVER = 1e300  # Ciw's schedules go round, so the last shift needs an end


class Run(NamedTuple):
    """The number in the system at each requested time; and each admitted customer's arrival time
    and wait until service first begins, which is infinite for one who gives up before.
    """

    customers: Ints
    waits: Floats
    arrivals: Floats


def simulate(queue: Queue, times: Floats, *, seed: int) -> Run:
    """One run from empty, with arrivals up to the last of `times`, until all have left."""
    import ciw

    model = queue._model
    if model.catastrophe:
        raise ValueError("catastrophe must be 0 in a simulation: Ciw has no catastrophes")
    shifts = [model.duty(shift).servers for shift in range(len(model.changes) + 1)]
    if len(set(shifts)) > 1 and model.capacity < math.inf and not model.requeue:
        raise ValueError(
            "capacity must be None to simulate shift_end='finish': in Ciw, the customers of those "
            "who leave would still take up places"
        )

    class Arrivals(ciw.dists.PoissonIntervals):
        def __deepcopy__(self, memo: Any) -> "Arrivals":
            return self  # it serves one run, and Python 3.14 cannot copy the iterator inside

    class Service(ciw.dists.Distribution):
        def sample(self, t: float = 0.0, ind: Any = None) -> float:
            return _service_time(model, t)

    ciw.seed(seed)
    spells = [spell for spell in model.spells(0.0, float(np.max(times))) if spell[0] < spell[1]]
    ends, rates = [spell[1] for spell in spells], [spell[2] for spell in spells]
    closes = [*(change.start for change in model.changes), _FOR_EVER]
    patience = {"reneging_time_distributions": [ciw.dists.Exponential(model.abandonment or 1)]}
    network = ciw.create_network(
        arrival_distributions=[Arrivals(rates, ends, ends[-1])],
        batching_distributions=[ciw.dists.Pmf([*range(1, len(model.batch) + 1)], [*model.batch])],
        service_distributions=[Service()],
        number_of_servers=[
            ciw.Schedule([*map(int, shifts)], closes) if len(set(shifts)) > 1 else _whole(shifts[0])
        ],
        system_capacity=model.capacity,
        **(patience if model.abandonment else {}),
    )
    begun: dict[int, float] = {}
    uncounted: dict[int, float] = {}
    node = type(
        "Node", (ciw.Node,), {"change_shift": lambda n: _change(n, model, begun, uncounted)}
    )
    simulation = ciw.Simulation(network, node_class=node)
    simulation.simulate_until_max_time(_FOR_EVER)

    records = simulation.get_all_records(only=["service", "renege"])
    arrivals = np.array([r.arrival_date for r in records])
    left = np.sort([uncounted.get(r.id_number, r.exit_date) for r in records])
    starts = [r.service_start_date if r.record_type == "service" else math.inf for r in records]
    starts = [begun.get(r.id_number, start) for r, start in zip(records, starts, strict=True)]
    come, gone = (dates.searchsorted(times, side="right") for dates in (np.sort(arrivals), left))
    return Run(np.asarray(come - gone), starts - arrivals, arrivals)


def _whole(servers: float) -> float:
    return int(servers) if servers < math.inf else servers


def _service_time(model: Model, start: float) -> float:
    """A service that proceeds at each shift's rate in turn."""
    shift, spent = model.shift_at(start), 0.0
    time = random.gammavariate(model.phases, 1 / model.duty(shift).phase_rate)
    while time > (left := model.span(shift)[1] - start - spent):
        time = (time - left) * model.duty(shift).service / model.duty(shift + 1).service
        shift, spent = shift + 1, spent + left
    return spent + time


def _change(node: Any, model: Model, begun: dict[int, float], uncounted: dict[int, float]) -> None:
    """Let only the difference come or go, where Ciw would replace all the servers.

    Notes when each customer who is handed back had `begun`, and when one becomes `uncounted`.
    """
    node.schedule.get_next_shift()
    node.c, node.next_shift_change = node.schedule.c, node.schedule.next_shift_change_date
    on_duty = [server for server in node.servers if not server.offduty]
    random.shuffle(on_duty)
    if model.requeue:
        on_duty.sort(key=lambda server: not server.busy)
    for server in on_duty[node.c :]:
        customer, server.shift_end = server.cust, node.now
        if customer and not model.requeue:
            server.offduty, uncounted[customer.id_number] = True, node.now
            continue
        if customer:
            begun.setdefault(customer.id_number, customer.service_start_date)
            customer.server = customer.service_time = False
            if model.abandonment:
                customer.reneging_date = node.get_reneging_date(customer)
        node.kill_server(server)
    node.add_new_servers(node.c - len(on_duty))
    node.begin_service_if_possible_change_shift()
