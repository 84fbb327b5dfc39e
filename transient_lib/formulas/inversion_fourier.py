"""The Fourier series on a Bromwich line, with one line for all the times in an octave.

This is the Euler method of Abate and Whitt (1995) with two changes. The series need not alternate,
so many times share one set of transform values; and its partial sums are averaged with Kaiser's
window in place of binomial weights. It reads the transform in the right half-plane only.
"""

from collections.abc import Callable
from functools import cache

import numpy as np
from numpy.typing import NDArray

from ..support.checks import Floats, Ints
from ..support.compiled import in_place

__all__: list[str] = []

Complexes = NDArray[np.complex128]
Transform = Callable[[Complexes], Complexes]

# The series for (end/2, end] has period 4 end. Aliasing is then exp(-30) and rounding grows by
# at most exp(30/4): both come to about 1e-13.
_DAMPING = 30.0
# A window this long and this steep hides the jump at t = 0 from an eighth of a period away.
_WINDOW, _STEEPNESS = 84, 32.0
FEWEST_TERMS = 96
_MOST_TERMS = 6144
# Octaves end at this irrational multiple of a power of 2, clear of kinks at round times.
_SEAM = 2**0.3
_OTHER_OCTAVES = 20  # looked at beyond the times asked for
_TILE = 256  # times that are summed together


def octaves(times: Floats) -> Ints:
    """The number of the octave that holds each time."""
    return np.ceil(np.log2(times / _SEAM)).astype(np.int64)


def octave_end(octave: Ints | int) -> Floats:
    """The last time in an octave."""
    return np.ldexp(_SEAM, octave)


def nodes(terms: int) -> Complexes:
    """Where to read the transform for the octave that ends at 1; divide by any other end."""
    return (_DAMPING + 2j * np.pi * np.arange(terms, dtype=complex)) / 4


def waves(fractions: Floats, terms: int) -> Complexes:
    """exp(s t), with a row for each t and a column for each of the `nodes`."""
    factors = np.empty((len(fractions), terms), complex)
    factors[:, 0] = np.exp(_DAMPING / 4 * fractions)
    factors[:, 1:] = np.exp(0.5j * np.pi * fractions)[:, None]
    return np.cumprod(factors, axis=1, out=factors)


@cache
def weights(terms: int) -> Floats:
    """Two rows of weights on the terms: for the sum, and for an estimate of its error.

    The estimate is the change on dropping the last eighth of the terms, times 8 so that it
    covers a series that converges as slowly as 1 / terms.
    """

    def taper(length: int) -> Floats:
        window = np.kaiser(max(_WINDOW, length // 2), _STEEPNESS)
        shares = np.pad(window / window.sum(), (length - len(window), terms - length))
        return np.cumsum(shares[::-1])[::-1]

    full, short = taper(terms), taper(terms * 7 // 8)
    both = np.array([full, 8 * (full - short)]) / 2
    both[:, 0] /= 2
    return both


def fourier(
    transform: Transform, times: Floats, growth: float, tol: float
) -> tuple[Floats, Floats, Floats]:
    """f at positive times, an estimate of each error as a share of f's size, and that size.

    The series is lengthened until the estimates are within `tol`, or for as long as is sensible.
    Octaves are counted from the last time, so nothing depends on the units of t or of f.
    """
    octave = octaves(times / times.max())
    first = octave.min() - _OTHER_OCTAVES
    ends = times.max() * octave_end(np.arange(first, octave.max() + _OTHER_OCTAVES))
    rung, heights = octave - first, _heights(transform, ends, growth)

    def attempt(chosen: Ints, terms: int) -> tuple[Floats, Floats]:
        used = slice(rung[chosen].min() - _OTHER_OCTAVES, rung[chosen].max() + 1)
        ladder = ends[used], heights[used], rung[chosen] - used.start
        return _series(transform, times[chosen], ladder, growth, terms, tol)

    order, (values, errors) = rung.argsort(kind="stable"), np.empty((2, len(times)))
    values[order], errors[order] = attempt(order, terms := FEWEST_TERMS)
    while terms < _MOST_TERMS and (poor := order[errors[order] > tol]).size:
        again, estimates = attempt(poor, terms := 4 * terms)
        better = estimates < errors[poor]
        values[poor[better]], errors[poor[better]] = again[better], estimates[better]
    return values, errors, np.maximum(np.abs(values), heights[rung])


def _heights(transform: Transform, ends: Floats, growth: float) -> Floats:
    """The scale of f, for each octave: its height if it is bounded, and else its size there.

    |F(s)| / t, for an s near 1 / t, is a mean of f up to about t. Means that keep rising towards
    the earliest or the latest time belong to a singularity or a trend, and set no height.
    """
    means = np.abs(transform(growth + (1 + 1j) / ends[:, None])[:, 0]) / ends
    means[~(means < np.inf)] = 0
    singular = np.argmin(np.append(means[:-1] > 1.02 * means[1:], False))
    trend = np.argmin(np.append((means[1:] > 1.02 * means[:-1])[::-1], False))
    height = means[singular : len(means) - trend].max(initial=1e-300)
    return np.maximum(means, height)


def _series(
    transform: Transform,
    times: Floats,
    ladder: tuple[Floats, Floats, Ints],
    growth: float,
    terms: int,
    tol: float,
) -> tuple[Floats, Floats]:
    """f and its error, from so many terms. `ladder` has the octaves, and the one of each time."""
    ends, heights, rung = ladder
    samples = transform(growth + nodes(terms) / ends[:, None]) / ends[:, None]

    fractions = times / ends[rung]
    angles, sums = np.pi / 2 * fractions, np.zeros((2, 2, len(times)))
    _power_sums(samples, weights(terms), rung, np.array([np.cos(angles), np.sin(angles)]), sums)
    (values, _), change = sums * np.exp(_DAMPING / 4 * fractions + growth * times)
    # The modulus, since the real part of an oscillating change can vanish by chance.
    errors = np.hypot(*change) / np.maximum(heights[rung], np.abs(values))
    errors = np.maximum(errors, _seam_errors(samples, ends, heights, growth, tol)[rung - 1])
    return values, np.where(np.isfinite(values + errors), errors, np.inf)


@in_place
def _power_sums(samples: Complexes, both: Floats, rung: Ints, z: Floats, sums: Floats) -> None:
    """For each time, the two weighted sums of its octave's samples times 1, z, z^2, ...

    Real and imaginary parts are kept apart, so that Horner's rule runs on many times at once.
    """
    first = 0
    for last in range(1, len(rung) + 1):
        if last == len(rung) or rung[last] != rung[first] or last == first + _TILE:
            x, y = z[0][first:last], z[1][first:last]
            for row in range(2):
                re, im = sums[row, 0][first:last], sums[row, 1][first:last]
                for n in range(samples.shape[1] - 1, -1, -1):
                    term = both[row, n] * samples[rung[first], n]
                    for i in range(len(x)):
                        a, b = re[i], im[i]
                        re[i] = term.real + a * x[i] - b * y[i]
                        im[i] = term.imag + a * y[i] + b * x[i]
            first = last


def _seam_errors(
    samples: Complexes, ends: Floats, heights: Floats, growth: float, tol: float
) -> Floats:
    """At the end of each octave, the evidence so far that the series has lost a part of f.

    A singularity to the right of the line, or above its last node, leaves a series that converges
    well to the wrong function. But the lines of early times lie far to the right and reach high,
    so on the way from there two neighbouring octaves must have disagreed.
    """
    terms = samples.shape[1]
    edges = (samples @ (waves(np.array([1, 0.5]), terms) * weights(terms)[0]).T).real
    before, after = np.exp(growth * ends[:-1]) * [edges[:-1, 0], edges[1:, 1]]
    gaps = np.abs(before - after) / np.maximum(heights[:-1], np.abs(before))
    gaps[np.isnan(gaps)] = np.inf
    # Many formulas drown in rounding at huge s, so start from the first seam that is clean.
    trusted = np.logical_or.accumulate(gaps < tol / 100)
    return np.maximum(gaps, np.maximum.accumulate(np.where(trusted, gaps, 0)))
