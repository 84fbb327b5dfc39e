"""The law of plain M/E_k/1 from its closed form in Bessel functions."""

import numpy as np

from ...formulas.erlang_sums import Erlang
from ...formulas.mm1 import clarke
from ...support.checks import Floats
from ..model import Model

_ELSEWHERE = 'use method="auto"'
_MOST_CELLS = 1e8  # times, by states, by starting states
_MOST_TERMS = 2e8  # of Clarke's series


def solve(model: Model, times: Floats, start: Floats, *, states: int, step: float | None) -> Floats:
    """P(j phases in the system) for j < `states`, in a row for each of the sorted `times`.

    `start[a]` is P(a customers at time 0). For k = 1 this is Clarke's series, and otherwise
    (3.8.7-9) of Leonenko (2005), corrected. Each entry is within 1e-9, or ValueError is raised.
    With `step` the integral is taken by the trapezoid rule, as in the thesis: the error is then of
    order step², and the rows do not sum to 1 exactly.
    """
    arrival, counts = float(model.rates[0]), np.flatnonzero(start)
    if len(times) * states * len(counts) > _MOST_CELLS:
        raise ValueError(
            f"{len(times)} times, {states} states and {len(counts)} starting states are too many "
            f'for method="bessel"; {_ELSEWHERE}'
        )
    levels = np.arange(states)
    if model.phases == 1 and step is None:
        law = _clarke(arrival, model.service, levels, times, start)
    else:
        queue = Erlang.checked(arrival, model.service, model.phases, counts.tolist(), start[counts])
        step = queue.afford(queue.times(times), step)
        law = np.array([queue.law(levels, t, step) for t in times])
    missing = np.abs(1 - law.sum(axis=1)).max()
    if step is None and not missing <= 1e-8:
        raise ValueError(f"{states} states miss {missing:.1e} of the probability; {_ELSEWHERE}")
    return law


def _clarke(
    arrival: float, service: float, levels: np.ndarray, times: Floats, start: Floats
) -> Floats:
    counts = np.flatnonzero(start)
    # A pass takes some 100 sqrt(events) terms; past 1e10 events `clarke` makes none.
    events = np.minimum(times, 1e10 / (arrival + service)) * (arrival + service)
    if len(counts) * np.sum(100 * np.sqrt(events) + 2000) > _MOST_TERMS:
        raise ValueError(
            f"Clarke's series is too long for {len(times)} times up to t = {times.max():g} and "
            f"{len(counts)} starting states; {_ELSEWHERE}"
        )
    law = np.zeros((len(times), len(levels)))
    for a in counts.tolist():
        try:
            given = clarke(levels, times[:, None], arrival=arrival, service=service, start=a)
        except ValueError as error:
            raise ValueError(f"{error}; {_ELSEWHERE}") from None
        law += start[a] * given
    return law
