"""The one way that this package compiles a function."""

from collections.abc import Callable
from typing import Any

from numba import njit

ROUNDOFF = 2.0**-53

# Fused multiply-adds only remove roundings, so the error bound survives them. No other liberty.
_OPTIONS: dict[str, Any] = {"nogil": True, "fastmath": {"contract"}, "error_model": "numpy"}


def compiled(function: Callable[..., Any]) -> Callable[..., Any]:
    """Compile on first use, and keep the result on disk where any folder can be written."""
    try:
        return njit(cache=True, **_OPTIONS)(function)
    except RuntimeError:  # a read-only install and no home folder
        return njit(**_OPTIONS)(function)
