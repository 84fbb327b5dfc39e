"""The limit law, by the elimination of Grassmann, Taksar and Heyman (1985) on a band.

The method never subtracts, so every probability, however small, has a bounded relative error.
"""

from typing import NamedTuple

import numpy as np

from ..support.checks import Floats
from ..support.compiled import ROUNDOFF, in_place
from .limits import Limits, enforce
from .transitions import Chain

_UNDERFLOW = 1e-290  # probabilities below this may have been lost
_BURST = 200_000_000  # multiplications between returns to Python, where Ctrl-C is heard


class Limit(NamedTuple):
    """The stationary law of a cut chain, and a bound on its rounding error in L1."""

    law: Floats
    rounding: float


def limit_law(chain: Chain, arrival: float, leak: float, limits: Limits) -> Limit | None:
    """The stationary law of the first cut at which arrivals are turned away at a rate below `leak`.

    None if the chain has no limit law, or if some state never leads to state 0.
    """
    for cut in chain.cuts(arrival, limits):
        band = cut.up + cut.down + 1
        work = cut.size * cut.up * cut.down
        enforce(limits, output=cut.size * band, work=work)
        law = _solve(cut, arrival)
        if law is None:
            return None
        per_state = 2 * cut.up * (cut.down + 4) + band + 2 * cut.degree + 12
        rounding = 2 * ROUNDOFF * cut.size * per_state
        turned_away = arrival * (law[cut.exact :].sum() * (1 + 2 * rounding) + _UNDERFLOW)
        if cut.exact == cut.size or turned_away <= leak:
            return Limit(law, rounding)
        if arrival * 2 * _UNDERFLOW > leak:
            return None
    return None


def trimmed(law: Floats, slack: float) -> Floats:
    """`law` less an upper tail of mass at most `slack`."""
    return law[: max(1, len(law) - law[::-1].cumsum().searchsorted(slack, side="right"))]


def _solve(chain: Chain, arrival: float) -> Floats | None:
    band, _ = chain.band(chain.rates(arrival), 0, chain.size)
    to_zero, outflow = np.full(chain.size, chain.reset), np.zeros(chain.size)
    burst = max(1, _BURST // (chain.up * chain.down + 1))
    for top in range(chain.size - 1, 0, -burst):
        _eliminate(band, chain.down, to_zero, outflow, top, max(0, top - burst))
    if not (outflow[1:] > 0).all():
        return None
    law = np.zeros(chain.size)
    _substitute(band, chain.down, outflow, law)
    return law / law.sum() if np.isfinite(law).all() else None


@in_place
def _eliminate(
    band: Floats, down: int, to_zero: Floats, outflow: Floats, top: int, bottom: int
) -> None:
    """Remove the states from `top` down to just above `bottom`, rerouting what entered them."""
    up = band.shape[1] - down - 1
    for n in range(top, bottom, -1):
        leaving = band[n, :down]
        outflow[n] = to_zero[n]
        for j in range(down):
            outflow[n] += leaving[j]
        for gap in range(1, min(up, n) + 1):
            if band[n - gap, down + gap] > 0 and outflow[n] > 0:
                share = band[n - gap, down + gap] / outflow[n]
                rerouted = band[n - gap, gap:]
                for j in range(down):
                    rerouted[j] += share * leaving[j]
                to_zero[n - gap] += share * to_zero[n]


@in_place
def _substitute(band: Floats, down: int, outflow: Floats, law: Floats) -> None:
    up = band.shape[1] - down - 1
    law[0] = 1.0
    lowest = 0
    for n in range(1, len(band)):
        for gap in range(1, min(up, n) + 1):
            law[n] += law[n - gap] * band[n - gap, down + gap]
        law[n] /= outflow[n]
        if law[n] < 1e-305:  # subnormal numbers are slow, and can stop decaying
            law[n] = 0.0
        if law[n] > 2.0**64:  # a full queue's law grows geometrically
            scale = 2.0 ** -int(np.log2(min(law[n], 1e300)))
            for i in range(lowest, n + 1):
                law[i] *= scale
            while law[lowest] == 0:
                lowest += 1
