"""The classical inversion formulas, unchecked. Equation numbers are those of Leonenko (2005).

Each is a rule f(t) = Re sum_k weight_k F(node_k / t) / t, and is given by its nodes and weights.
"""

import math
from collections.abc import Callable
from fractions import Fraction
from typing import Any

import numpy as np

from ..support.checks import Floats
from .inversion_fourier import Complexes, Transform

__all__: list[str] = []

Rule = tuple[Any, Any]
_BLOCK = 2**18


def euler(n: int) -> Rule:
    """(5.2.8) and (5.2.9): the binomial mean of partial sums n to n + 11, with A = 18.4."""
    A, m = 18.4, 11
    k = np.arange(n + m + 1)
    shares = np.array([0] * n + [math.comb(m, j) for j in range(m + 1)]) / 2**m
    weights = math.exp(A / 2) * (-1.0) ** k * np.cumsum(shares[::-1])[::-1]
    weights[0] /= 2
    return A / 2 + 1j * np.pi * k, weights


def talbot(points: int) -> Rule:
    """The fixed Talbot contour of Abate and Valko (2004), which wraps the negative real axis."""
    angle = np.pi * np.arange(1, points) / points
    cot = 1 / np.tan(angle)
    nodes = 0.4 * points * np.append(1, angle * (cot + 1j))
    slopes = np.append(0.5, 1 + 1j * (angle * (1 + cot**2) - cot))
    return nodes, 0.4 * slopes * np.exp(nodes)


def post_widder(n: int) -> Rule:
    """(5.2.1), with the nth derivative taken by Cauchy's integral round s = (n + 1) / t."""
    z, weights = circle(n)
    return (n + 1) * (1 - z), (n + 1) * weights


def circle(n: int) -> Rule:
    """Points and weights that pick the coefficient of z^n from a series with bounded coefficients.

    This is the inner sum of (5.2.14) with l2 = 3: aliasing is 1e-14, and rounding grows 200-fold.
    """
    if n == 0:
        return np.zeros(1, complex), np.ones(1, complex)
    points = 6 * n
    k, radius = np.arange(points), 1e-14 ** (1 / points)
    turns = np.exp(-2j * np.pi * (k % 6) / 6)
    return radius * np.exp(2j * np.pi * k / points), turns / (points * radius**n)


def gaver(n: int) -> Rule:
    """Gaver's functionals (5.2.12) of orders 1 to n, combined as in Theorem 5.2.3."""
    return math.log(2) * np.arange(1, 2 * n + 1), math.log(2) * np.array(_stehfest(n), float)


def _stehfest(n: int) -> list[Fraction]:
    """The exact weight on F(i ln 2 / t), for i = 1, ..., 2n."""
    totals = [0] * (2 * n)
    for k in range(1, n + 1):
        outer = (-1) ** (n - k) * k ** (n + 1) * math.comb(n, k) * math.comb(2 * k, k)
        for j in range(k + 1):
            totals[k + j - 1] += outer * (-1) ** j * math.comb(k, j)
    return [Fraction(total, math.factorial(n)) for total in totals]


def apply(rule: Rule, transform: Transform, times: Floats, growth: float) -> Floats:
    """A rule's value at each of some positive times."""
    nodes, weights = rule
    parts = np.array_split(times, min(len(times), 1 + len(times) * len(nodes) // _BLOCK))
    sums = [(transform(growth + nodes / part[:, None]) @ weights).real for part in parts]
    return np.exp(growth * times) * np.concatenate(sums) / times


def coefficient_of(transform: Callable[[Complexes, Complexes], Complexes], n: int) -> Transform:
    """The coefficient of z^n in transform(z, s), as a function of s."""
    z, weights = circle(n)

    def coefficient(s: Complexes) -> Complexes:
        parts = np.array_split(s.ravel(), min(s.size, 1 + s.size * len(z) // _BLOCK))
        sums = [transform(z, part[:, None]) @ weights for part in parts]
        return np.concatenate(sums).reshape(s.shape)

    return coefficient


def precise_gaver(
    transform: Callable[[Any], Any], times: Floats, growth: float, n: int, digits: int
) -> Floats:
    """`gaver` in arithmetic of so many digits; the transform gets one mpmath number at a time."""
    import mpmath

    with mpmath.workdps(digits):
        weights = [mpmath.mpf(w.numerator) / w.denominator for w in _stehfest(n)]

        def at(t: float) -> float:
            step = mpmath.ln2 / t
            values = [transform(growth + i * step) for i in range(1, 2 * n + 1)]
            return float(mpmath.re(mpmath.exp(growth * t) * step * mpmath.fdot(weights, values)))

        return np.array([at(t) for t in times.tolist()])
