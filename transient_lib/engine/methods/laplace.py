"""The law of M/E_k/1 by inverting its double transform: Leonenko (2005), (3.3.9) and Chapter 5.

Let G(y, t) be the generating function of the phases of work, and phi(y) the exponent of the walk
that steps up k at the arrival rate and down 1 at the phase rate, with no barrier at 0. Then

    G(y, t) = G(y, 0) exp(t phi) - k mu (1/y - 1) B(t),   where B has transform p0*(s) / (s - phi).

We invert B by a Fourier series at points y round the unit circle, and an FFT gives the
probabilities. The work grows with the number of states, and hardly with the time.
"""

import math

import numpy as np
from scipy import fft
from scipy.special import expm1, log1p

from ...formulas import inversion_fourier as line
from ...formulas.inversion_fourier import Complexes
from ...formulas.transforms import empty_transform
from ...support.checks import Floats
from ..model import Model

# The estimated L1 error that we accept in a row.
_TOLERANCE = 1e-9
# Limits that keep a call to some seconds and some hundreds of megabytes.
_MOST_STATES, _MOST_CELLS, _MOST_TERMS, _MOST_WORK = 4_000_000, 30_000_000, 25_000, 4e8
# Where |phi| is over 8 |s|, fourteen terms of the geometric series give 1 / (s - phi).
_FAR, _POWERS = 8, 14
_BLOCK = 2**17


def solve(model: Model, times: Floats, start: Floats, *, states: int) -> Floats:
    """P(j phases in the system), with a row for each of the sorted times.

    `start[a]` is P(a customers at time 0), and the first `states` states must hold all the mass.
    """
    states = max(states, (len(start) - 1) * model.phases + 1)
    if states > _MOST_STATES or states * len(times) > _MOST_CELLS:
        raise _declined(f"would need {states:,} states at each of {len(times):,} times")
    if max(times[-1] * model.phase_rate, model.rates[0] / model.phase_rate) > 1e90:
        raise _declined("cannot span such extreme rates and times")
    circle = _Circle(model, start, states)
    law = np.zeros((len(times), states))
    law[:, : len(start) * model.phases : model.phases] = start
    # Before this, the chance that anything has happened is below rounding.
    moving = np.flatnonzero(times * (model.rates[0] + model.phase_rate) > 1e-17)
    scaled, plan = times * model.phase_rate, []
    octaves = line.octaves(scaled[moving])
    for octave in np.unique(octaves):
        rows, end = moving[octaves == octave], float(line.octave_end(octave))
        for part in np.array_split(rows, min(len(rows), 1 + len(rows) * states // (16 * _BLOCK))):
            terms = circle.fewest_terms(scaled[part[0]], end)
            circle.charge(len(part), end, terms)
            plan.append((part, end, terms))
    for part, end, terms in plan:
        law[part] = circle.law(scaled[part], end, terms)
    return law[:, : np.flatnonzero(law.any(axis=0))[-1] + 1]


def _declined(reason: str) -> ValueError:
    return ValueError(f"method='laplace' {reason}; use method='auto'")


class _Circle:
    """The queue at points y on half the unit circle, in units where the phase rate is 1."""

    def __init__(self, model: Model, start: Floats, states: int) -> None:
        self.k, self.states, self.start = model.phases, states, start
        self.arrival = float(model.rates[0]) / model.phase_rate
        # Mass beyond `states` would wrap round unseen, but for a margin in which it shows.
        self.size = fft.next_fast_len(states + states // 16 + 2 * self.k, real=True)
        angle = 2 * np.pi / self.size * np.arange(self.size // 2 + 1)
        self.down = expm1(1j * angle)
        self.phi = self.down + self.arrival * expm1(-1j * self.k * angle)
        work = np.zeros(self.size)
        work[: len(start) * self.k : self.k] = start
        self.initial = fft.rfft(work) if len(start) > 1 else np.ones(1)
        self.work = 0.0

    def fewest_terms(self, time: float, end: float) -> int:
        """Enough terms to pass every oscillation exp(t phi) that is still alive at `time`.

        With many phases the law rings at multiples of the service rate. A series that stopped
        short of those frequencies would seem to converge, and be wrong.
        """
        frequency = np.abs(self.phi.imag[self.phi.real * time > -25]).max()
        return line.FEWEST_TERMS * 2 ** math.ceil(math.log2(max(1, frequency * end / 90)))

    def charge(self, rows: int, end: float, terms: int) -> None:
        """Count the work of a series before it is done."""
        near = np.count_nonzero(np.abs(self.phi) < _FAR * np.pi / 2 * terms / end)
        products = terms * (near + np.count_nonzero(self.start)) + 4 * len(self.phi)
        self.work += products * (1 + rows / 16)
        if terms > _MOST_TERMS or self.work > _MOST_WORK:
            raise _declined("would need too long a series to follow this queue at these times")

    def law(self, times: Floats, end: float, terms: int) -> Floats:
        """The probabilities at times in the octave that ends at `end`."""
        while True:
            barrier, change = self._barrier(times, end, terms)
            # By Parseval's identity this is at least the L1 norm of the change in the law.
            if np.sqrt(2 * (np.abs(self.down * change) ** 2).sum(axis=1)).max() <= _TOLERANCE:
                break
            terms *= 2
            self.charge(len(times), end, terms)
        exponents = times[:, None] * self.phi
        free = np.exp(exponents, out=np.zeros_like(exponents), where=exponents.real > -45)
        law = fft.irfft(self.initial * free - self.down * barrier, self.size)
        if not np.abs(law[:, self.states :].sum(axis=1)).max() <= _TOLERANCE:
            raise _declined(f"found mass beyond its {self.states:,} states")
        # Rounding is as often up as down: cutting only the negative half would bias the moments.
        noise = np.maximum(-2 * law.min(axis=1, keepdims=True), 1e-16)
        return np.where(law > noise, np.minimum(law, 1), 0)[:, : self.states]

    def _barrier(self, times: Floats, end: float, terms: int) -> tuple[Complexes, Complexes]:
        """B at each time and point, and an estimate of its error."""
        s = line.nodes(terms) / end
        reach = abs(s[-1])
        is_near = np.abs(self.phi) < _FAR * reach
        near, far = np.flatnonzero(is_near), np.flatnonzero(~is_near)
        samples = line.waves(times / end, terms) * (self._empty(s) / (2 * end))
        weighted = (line.weights(terms)[:, None, :] * samples).reshape(-1, terms)

        # B is complex, so the series runs over the conjugate nodes too.
        sums = np.empty((len(weighted), len(self.phi)), complex)
        both, nodes = np.hstack([weighted, weighted.conj()]), np.append(s, s.conj())
        for part in np.array_split(near, 1 + len(near) * terms // _BLOCK):
            sums[:, part] = both @ np.reciprocal(nodes[:, None] - self.phi[part])
        moments = 2 * (weighted @ np.vander(s / reach, _POWERS, increasing=True)).real
        for part in np.array_split(far, 1 + len(far) * _POWERS // _BLOCK):
            powers = np.empty((_POWERS, len(part)), complex)
            powers[0] = reach / self.phi[part]
            for i in range(1, _POWERS):
                np.multiply(powers[i - 1], powers[0], out=powers[i])
            sums[:, part] = (moments / -reach @ powers.view(float)).view(complex)
        return sums[: len(times)], sums[len(times) :]

    def _empty(self, s: Complexes) -> Complexes:
        """p0*(s): each customer present at the start adds a busy period before the first rest."""
        arrival, service, k = self.arrival, 1 / self.k, self.k
        empty = empty_transform(s, arrival=arrival, service=service, phases=k)
        if len(self.start) == 1:
            return empty
        log_busy = -k * log1p(1 / empty)
        present = np.flatnonzero(self.start)
        parts = np.array_split(present, 1 + len(present) * len(s) // _BLOCK)
        return empty * sum(self.start[part] @ np.exp(part[:, None] * log_busy) for part in parts)
