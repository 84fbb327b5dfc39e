"""Long implicit steps, each a polynomial in time whose residual bounds its error.

Radau collocation finds the polynomial, in Legendre's basis, by complex solves on a band. The bound
(docs/method.md) is measured afterwards, and so rests on none of that.
"""

from functools import cache
from typing import Any, NamedTuple

import numpy as np
from numba import uint64

from ...support.checks import Floats
from ...support.compiled import ROUNDOFF, in_place
from .. import kernel
from ..laws import Block
from ..limits import enforce
from ..spells import Crossing
from ..walk import Walk

DEGREE = 12  # even, so that the solves come in conjugate pairs
STEPS = 25  # about how many cross a spell, as they lengthen, if the mass does not travel
MOST_EVENTS = 1e140  # a pivot is about as large, and is squared
_ORDERS = np.arange(DEGREE + 1)
_NORMS = np.sqrt(2.0 * _ORDERS + 1)  # the polynomials are orthonormal on [0, 1]: these are at 1
_TRIMMED = 1e-16  # the mass dropped at either edge; more would leave a jump for the next step
_SPARE = 0.3  # room for a step beyond the expected move, as a share of the law's width, at first
_MOST_ROUNDING = 1e-2


def work(states: float, up: float, down: float) -> float:
    """The multiplications of one step."""
    return states * DEGREE * (2 * (up + 2) * (down + 2) + 4 * DEGREE)


def nanoseconds(states: float, up: float, down: float) -> float:
    """About how long one step takes."""
    return 3e5 + states * DEGREE * (25 + up * (down / 2 + 5))


def storage(states: float, up: float, down: float) -> float:
    """The numbers that one step holds."""
    return states * (3 * (up + down + 1) + 5 * DEGREE)


class _Scheme(NamedTuple):
    """The collocation equations, made block triangular. Their unknowns are y; y[-1] is the law."""

    shifts: list[complex]  # one for each pair of unknowns
    coupling: Floats  # a pair's right side, from the later unknowns
    forcing: Floats  # and from a constant inflow
    coefficients: Floats  # of the polynomial, from y
    derivative: Floats  # the coefficients of a derivative, from a polynomial's


@cache
def _scheme() -> _Scheme:
    from scipy.linalg import schur

    at_end, at_start = _NORMS, _NORMS * (-1.0) ** _ORDERS
    derivative = np.triu(np.outer(at_end, at_end) - np.outer(at_start, at_start))
    # In Galerkin's form: a polynomial of one degree less, which may jump at the start.
    triangle, basis = schur((derivative + np.outer(at_start, at_start))[:-1, :-1])
    # Scaled so, each block of the diagonal multiplies as a complex number does.
    scale = np.ones(DEGREE)
    scale[1::2] = np.sqrt(-triangle.diagonal(1)[::2] / triangle.diagonal(-1)[::2])
    triangle, into = scale[:, None] * triangle / scale, scale[:, None] * basis.T
    shifts = triangle.diagonal()[::2] + 1j * triangle.diagonal(-1)[::2]

    coefficients = np.zeros((DEGREE + 1, DEGREE + 1))
    coefficients[:-1, :-1] = basis / scale
    # Radau's polynomial, which is 0 at every node, closes that jump.
    jump = np.eye(DEGREE + 1)[-1] - at_start @ coefficients
    coefficients[-2:] += np.outer([-0.5, 0.5] / _NORMS[-2:], jump)
    coupling = np.column_stack([-triangle, into @ at_start[:-1]])
    return _Scheme(shifts.tolist(), coupling, into[:, 0], coefficients, derivative)


def _legendre(places: Floats) -> Floats:
    """The polynomials at `places`, a row for each. The last place is 1."""
    if len(places) == 1:
        return _NORMS[None]
    return np.asarray(np.polynomial.legendre.legvander(2 * places - 1, DEGREE) * _NORMS, float)


class Collocation:
    """Steps through one spell. `length` is that of the next step to be tried."""

    def __init__(self, walk: Walk, crossing: Crossing) -> None:
        self.walk, self.crossing, self.length = walk, crossing, 0.0
        self._speeds = np.zeros(2)  # at which the lower and the upper edge last moved outward
        self._spare = _SPARE
        self._ideal = np.inf  # the length that the last step should have had

    def propose(self) -> None:
        """Guess a first length: part of the time so far, and of that in which the law changes."""
        walk, now = self.walk, self.crossing.now
        still = np.zeros((1, len(walk.mass)))
        change = sum(self._residual(walk.lo, walk.mass[None], still, 1.0))
        self.length, self._ideal = min(0.5 * now, 0.5 / (change + 1e-300)), np.inf

    def step(self) -> Block | None:
        """Try one step, and set the length of the next. None if it was too long or too narrow."""
        walk, crossing = self.walk, self.crossing
        free = crossing.free
        end = crossing.now + (self.length if free > 2 * self.length else free / 2)
        if free <= 1.1 * self.length:
            end = float(crossing.marks[crossing.done if crossing.averages else -1])
        length = end - crossing.now
        lo, hi = self._window(length)
        walk.spend(1, work(hi - lo, walk.chain.up, walk.chain.down))
        terms = self._polynomial(lo, hi, length)
        inside, outside = self._residual(lo, terms, _scheme().derivative @ terms, length)

        magnitudes = np.abs(terms)
        sizes = magnitudes.sum(axis=1)
        events = length * float((magnitudes @ walk.exits[lo:hi]).sum())
        allowed = walk.allowance(crossing.begin + crossing.now, length)
        # Rounding alone leaves a residual in proportion to the events in the step, so we aim no
        # lower. The last term tells the error of truncation without that noise.
        aim = allowed + min(ROUNDOFF * (2 * events + 1000), 1e-10)
        excess = 10 * float(sizes[-1]) / aim + 1e-300
        if not (excess <= 8 and inside <= allowed + ROUNDOFF * (64 * events + 40_000)):
            self.length = length * max(0.2, min(0.8 * excess ** (-1 / DEGREE), 0.7))
            return None
        if outside > aim / 4:
            self._spare, self.length = 2 * self._spare, 0.9 * length
            return None
        ideal = length * excess ** (-1 / DEGREE)
        trend = min(max(ideal / self._ideal, 1), 1.6)  # a law that is spreading keeps slowing down
        self.length, self._ideal = max(min(ideal * trend, 4 * length), self.length / 2), ideal

        # The rounding of u Q, and then that of u', of the polynomial's values and of the times.
        rounding = events * (2 * walk.chain.degree + 14)
        slopes = _ORDERS * (_ORDERS + 1) * (DEGREE + 10 + 4 * end / length)
        rounding += float(sizes @ (_NORMS * (3 * DEGREE + 12 + slopes)))
        start = (_NORMS * (-1.0) ** _ORDERS) @ terms
        start[walk.lo - lo : walk.hi - lo] -= walk.mass
        error = 1.01 * (float(np.abs(start).sum()) + inside + outside + ROUNDOFF * rounding)
        walk.charge(min(error, allowed), max(error - allowed, 0) + 2.02 * _TRIMMED)
        return self._accept(lo, terms, end)

    def _window(self, length: float) -> tuple[int, int]:
        """The states that the law may reach in a step."""
        walk = self.walk
        room = 1.3 * length * self._speeds + self._spare * (len(walk.mass) + 20 * walk.chain.up)
        lo = 0 if walk.chain.reset else max(0, walk.lo - int(room[0]) - 1)
        # A higher cut means a new chain, so the margin is given up until it has proved needed.
        walk.cover(walk.hi + int(room[1] * (1 if self._spare > _SPARE else 0.3)) + 1)
        hi = min(walk.hi + int(room[1]) + 1, walk.chain.exact)
        enforce(walk.limits, output=storage(hi - lo, walk.chain.up, walk.chain.down))
        return lo, hi

    def _polynomial(self, lo: int, hi: int, length: float) -> Floats:
        """The coefficients of the step, a row for each, if mass that leaves the window is lost."""
        walk, chain, scheme = self.walk, self.walk.chain, _scheme()
        band, lost = chain.band(walk.rates, lo, hi, length)
        lost += length * chain.reset
        y = np.zeros((DEGREE + 1, hi - lo))
        y[-1, walk.lo - lo : walk.hi - lo] = walk.mass
        factors, columns = np.empty(band.shape, complex), np.empty((2, hi - lo), complex)
        for pair in range(DEGREE - 2, -1, -2):
            two, later = slice(pair, pair + 2), slice(pair + 2, None)
            np.matmul(scheme.coupling[two, later], y[later], out=y[two])
            if chain.reset:
                y[two, 0] += length * chain.reset * scheme.forcing[two]
            shift, down = scheme.shifts[pair // 2], np.uint64(chain.down)
            if chain.up == chain.down == 1:
                _solve_birth_death(band, lost, shift, y[pair], y[pair + 1], *columns)
            else:
                _solve(band, down, lost, shift, y[pair], y[pair + 1], factors, *columns)
        return scheme.coefficients @ y

    def _residual(
        self, lo: int, terms: Floats, slopes: Floats, length: float
    ) -> tuple[float, float]:
        """Bounds on the integral of |u' - u Q| over the step: within the window, and outside."""
        walk, chain, hi = self.walk, self.walk.chain, lo + terms.shape[1]
        first, last = max(0, lo - chain.down), min(chain.size, hi + chain.up)
        matrix = chain.pointer, chain.source, walk.rates, -walk.exits, chain.runs, chain.period
        term, flow, squares = np.zeros(chain.size), np.empty(chain.size), np.zeros(last - first)
        for k, slope in enumerate(slopes):
            term[lo:hi] = terms[k]
            kernel.multiply(term, flow, first, last, *matrix)
            if chain.reset and not k:
                flow[0] += chain.reset
            residual = flow[first:last]
            residual *= length
            flow[lo:hi] -= slope
            squares += np.square(residual, out=residual)
        roots = np.sqrt(squares, out=squares)  # by Cauchy and Schwarz, state by state
        outside = roots[: lo - first].sum() + roots[hi - first :].sum()
        return float(roots[lo - first : hi - first].sum()), float(outside)

    def _accept(self, lo: int, terms: Floats, end: float) -> Block:
        """Move to `end`, and read the polynomial at the wanted times on the way."""
        walk, crossing = self.walk, self.crossing
        if walk.rounding > _MOST_ROUNDING:
            raise ValueError(
                f"by time {crossing.begin + end:.3g} the chain has not settled, and has moved so "
                f"often that rounding could cost {_MOST_ROUNDING:g}. Use an earlier time"
            )
        now, length = crossing.now, end - crossing.now
        stops = crossing.marks[crossing.done : crossing.marks.searchsorted(end, side="right")]
        if crossing.averages:
            stops = stops[:1]
        wanted = crossing.move(stops) if len(stops) else 0
        crossing.now = end
        enforce(walk.limits, output=wanted * terms.shape[1])
        places = np.append(stops[:wanted] - now, length) / length
        laws = _legendre(places) @ terms
        np.maximum(laws, 0, out=laws)  # which can only bring them nearer the truth

        law = laws[-1]
        first = int(law.cumsum().searchsorted(_TRIMMED))
        last = len(law) - int(law[::-1].cumsum().searchsorted(_TRIMMED))
        moved = np.array([walk.lo - lo - first, lo + last - walk.hi])
        self._speeds, self._spare = np.maximum(moved, 0) / length, max(0.05, self._spare * 0.6)
        walk.move_to(lo + first, law[first:last])
        walk.report(crossing.begin + end)
        if crossing.averages:
            return Block(lo, laws[:wanted], walk.error, np.maximum(terms[0], 0), length)
        return Block(lo, laws[:wanted], walk.error)


@in_place
def _solve(
    band: Floats,
    down: Any,
    lost: Floats,
    shift: complex,
    real: Floats,
    imaginary: Floats,
    factors: Any,
    surplus: Any,
    x: Any,
) -> None:
    """Solve x (shift - Q) = real + i imaginary, in place. The last three are scratch.

    As in the elimination for the limit law, a pivot is summed from what leaves its state. Taken
    from the diagonal, it would lose the shift, which is tiny beside the rates, and with it mass.
    """
    size: Any = uint64(len(band))  # unsigned, as in the kernel
    width: Any = uint64(band.shape[1])
    one: Any = uint64(1)
    for n in range(size):
        surplus[n], x[n] = shift + lost[n], complex(real[n], imaginary[n])
        for j in range(width):
            factors[n, j] = band[n, j]
    for back in range(size):
        n = size - one - back
        pivot = extra = surplus[n]
        for j in range(down):
            pivot += factors[n, j]
        scale = 1 / (pivot.real * pivot.real + pivot.imag * pivot.imag)
        inverse = complex(pivot.real * scale, -pivot.imag * scale)
        x[n] = value = x[n] * inverse
        for j in range(down - min(down, n), down):
            x[n + j - down] += value * factors[n, j]
        for gap in range(one, min(width - down, n + one)):
            share = factors[n - gap, down + gap]
            if share:
                factors[n - gap, down + gap] = share = share * inverse
                surplus[n - gap] += share * extra
                if down == one:  # as for one server: a loop would cost more than its work
                    factors[n - gap, gap] += share * factors[n, 0]
                    continue
                for j in range(down):
                    factors[n - gap, gap + j] += share * factors[n, j]
    for n in range(size):
        value = x[n]
        for gap in range(one, min(width - down, n + one)):
            value += x[n - gap] * factors[n - gap, down + gap]
        x[n], real[n], imaginary[n] = value, value.real, value.imag


@in_place
def _solve_birth_death(
    band: Floats, lost: Floats, shift: complex, real: Floats, imaginary: Floats, shares: Any, x: Any
) -> None:
    """The same for three diagonals. What one state passes to the next stays in registers."""
    surplus = inflow = value = 0j
    for back in range(len(band)):
        n = len(band) - 1 - back
        death, birth = band[n, 0], band[n - 1, 2]  # at n = 0 it wraps round, and meets only a 0
        surplus += shift + lost[n]
        conjugate = complex(surplus.real + death, -surplus.imag)
        scale = 1 / (conjugate.real * conjugate.real + conjugate.imag * conjugate.imag)
        inverse = complex(conjugate.real * scale, conjugate.imag * scale)
        x[n] = solved = (complex(real[n], imaginary[n]) + inflow) * inverse
        shares[n], inflow, surplus = birth * inverse, death * solved, surplus * conjugate
        surplus = complex(birth * surplus.real * scale, birth * surplus.imag * scale)
    for n in range(len(band)):
        value = x[n] + value * shares[n]
        real[n], imaginary[n] = value.real, value.imag
