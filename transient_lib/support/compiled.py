"""How this package compiles a function."""

from collections.abc import Callable
from functools import partial
from typing import Any

from numba import njit

ROUNDOFF = 2.0**-53


def _compile(function: Callable[..., Any], *, liberties: set[str]) -> Callable[..., Any]:
    """Compile on first use, and keep the result on disk where any folder can be written."""
    options: dict[str, Any] = {"nogil": True, "fastmath": liberties, "error_model": "numpy"}
    try:
        return njit(cache=True, **options)(function)
    except RuntimeError:  # a read-only install and no home folder
        return njit(**options)(function)


# Fused multiply-adds only remove roundings, so the error bound survives them.
compiled = partial(_compile, liberties={"contract"})
# Sums may also be reordered, and so vectorised. For results that the bound does not rest on.
summing = partial(_compile, liberties={"contract", "reassoc"})
