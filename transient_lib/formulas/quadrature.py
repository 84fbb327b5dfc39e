"""Gauss's rule, for the closed forms' integrals and the engine's averages over time."""

from functools import lru_cache

from scipy.special import eval_legendre, roots_legendre

from ..support.checks import Floats

__all__: list[str] = []


@lru_cache(maxsize=256)
def gauss_legendre(order: int) -> tuple[Floats, Floats]:
    """The nodes and the weights of the mean over [0, 1]."""
    x, _ = roots_legendre(order)
    # scipy's own weights lose digits near the ends, just where a settled queue's integrand lives.
    slopes = order * (eval_legendre(order - 1, x) - x * eval_legendre(order, x))
    return (x + 1) / 2, (1 - x) * (1 + x) / slopes**2
