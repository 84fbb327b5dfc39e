"""Argument checks. Each returns the value in working form, or raises a ValueError that names it."""

import math
import reprlib
from datetime import date, timedelta
from numbers import Real
from typing import Any

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.float64]
Ints = NDArray[np.int64]


def refuse(name: str, expected: str, value: Any) -> ValueError:
    """The error for an argument that is not what it must be."""
    shown = value.item() if isinstance(value, np.generic) else value
    hint = _hint_for_a_time(name, value)
    return ValueError(f"{name} must be {expected}, got {reprlib.repr(shown)}{hint}")


def _hint_for_a_time(name: str, value: Any) -> str:
    """How to turn a date or a duration, or a list of them, into what the argument takes."""
    first = value[0] if isinstance(value, list | tuple) and value else value
    kind, minute = getattr(getattr(first, "dtype", None), "kind", ""), 'pd.Timedelta("1min")'
    if kind == "M" or isinstance(first, date):
        mend = f"(pd.to_datetime({name}) - opening) / {minute}"
    elif kind == "m" or isinstance(first, timedelta):
        mend = f"pd.to_timedelta({name}) / {minute}"
        if name in ("arrival", "service", "abandonment", "catastrophe", "rates"):
            mend = f"{minute} / pd.to_timedelta({name}), since a rate is one over a mean time"
    else:
        return ""
    return f". Times and rates are plain numbers in one unit. For minutes, pass {mend}"


def _as_float(value: Any) -> float:
    if type(value) is float:
        return value
    if isinstance(value, np.ndarray) and value.ndim == 0:
        value = value.item()
    if isinstance(value, bool | np.timedelta64) or not isinstance(value, Real):
        return math.nan
    try:
        return float(value)
    except OverflowError:
        return math.inf


def number(name: str, value: Any, *, positive: bool = False) -> float:
    """A finite number, at least 0 (or above it)."""
    x = _as_float(value)
    if not (math.isfinite(x) and (x > 0 if positive else x >= 0)):
        raise refuse(name, "a finite number " + ("above 0" if positive else "of 0 or more"), value)
    return x


def whole(name: str, value: Any, *, least: int = 0) -> int:
    """A whole number, at least `least`."""
    x = _as_float(value)
    if not (x.is_integer() and x >= least):
        raise refuse(name, f"a whole number of {least} or more", value)
    return int(value)


def reals(name: str, values: Any) -> Floats:
    """A fresh array, of any shape, of finite numbers."""
    try:
        array = np.asarray(values)
        if array.dtype == object and not _hint_for_a_time(name, values):
            array = np.vectorize(_as_float, otypes=[float])(array)
    except (TypeError, ValueError):
        raise refuse(name, "numbers", values) from None
    if array.dtype.kind not in "iuf":
        raise refuse(name, "numbers", values)
    array = array.astype(float)
    if not np.isfinite(array).all():
        raise refuse(name, "finite numbers", np.asarray(values)[~np.isfinite(array)].flat[0])
    return array


def numbers(name: str, values: Any, *, positive: bool = False) -> Floats:
    """A fresh array, of any shape, of finite numbers at least 0 (or above it)."""
    array = reals(name, values)
    bad = array <= 0 if positive else array < 0
    if bad.any():
        raise refuse(name, "above 0" if positive else "0 or more", array[bad].flat[0])
    return array


def wholes(name: str, values: Any, *, least: int = 0) -> Ints:
    """A fresh array, of any shape, of whole numbers at least `least`."""
    array = reals(name, values)
    bad = (array < least) | (array != np.floor(array)) | (array > 2**53)
    if bad.any():
        raise refuse(name, f"whole numbers of {least} or more", array[bad].flat[0])
    return array.astype(np.int64)


def sequence(name: str, values: Any) -> Floats:
    """One or more finite numbers, at least 0, in a flat array."""
    array = np.atleast_1d(numbers(name, values))
    if array.ndim != 1 or array.size == 0:
        raise refuse(name, "a number or a flat, non-empty list of numbers", values)
    return array


def distribution(name: str, values: Any, *, first: int = 0) -> Floats:
    """The probabilities of first, first + 1, ..., from a list, or from a dict or Series by number.

    They must sum to 1 within 1e-6, and come back rescaled, less any trailing zeros.
    """
    if hasattr(values, "items"):
        held = wholes(f"{name}'s keys", [key for key, _ in values.items()], least=first)
        chances = sequence(name, [chance for _, chance in values.items()])
        if held.ndim != 1 or held.max() > 1e7:
            raise refuse(f"{name}'s keys", "numbers up to 1e7", values)
        array = np.bincount(held - first, chances).astype(float)
    else:
        array = sequence(name, values)
    total = math.fsum(array) if array.max() < 1e100 else math.inf
    if abs(total - 1) > 1e-6:
        raise refuse(name, f"probabilities that sum to 1 (these sum to {total:.9g})", values)
    return array[: np.flatnonzero(array)[-1] + 1] / total


def times(values: Any) -> tuple[Floats, Floats, Ints | slice]:
    """The times as asked, the distinct ones in order, and the rows of those that give the first."""
    asked = sequence("times", values)
    return asked, *in_order(asked)


def in_order(values: Floats) -> tuple[Floats, Ints | slice]:
    """The distinct values in ascending order, and the rows of those that give `values` back."""
    if (values[1:] > values[:-1]).all():
        return values, slice(None)
    return np.unique(values, return_inverse=True)


def flag(name: str, value: Any) -> bool:
    """True or False."""
    if not isinstance(value, bool | np.bool_):
        raise refuse(name, "True or False", value)
    return bool(value)
