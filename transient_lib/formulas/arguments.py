"""What the formulas share in taking their arguments and handing back their values."""

from collections.abc import Callable
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ..support.checks import Floats, number, reals, refuse, whole

__all__: list[str] = []


def rates(arrival: float, service: float) -> tuple[float, float]:
    """The arrival rate, which may be 0, and the service rate, which may not."""
    return number("arrival", arrival), number("service", service, positive=True)


def whole_up_to(name: str, value: Any, most: int, *, least: int = 0) -> int:
    """A whole number from `least` to `most`."""
    if (count := whole(name, value, least=least)) > most:
        raise refuse(name, f"at most {most}", value)
    return count


def real(name: str, value: Any) -> float:
    """One finite number, of either sign."""
    if (array := reals(name, value)).ndim:
        raise refuse(name, "one number", value)
    return float(array)


def one_of(name: str, value: str, choices: tuple[str, ...]) -> str:
    """One of some names."""
    if not isinstance(value, str) or value not in choices:
        raise refuse(name, f"one of {', '.join(map(repr, choices))}", value)
    return value


def broadcast(**arrays: NDArray[Any]) -> tuple[NDArray[Any], ...]:
    """The arrays, in their common shape."""
    try:
        return np.broadcast_arrays(*arrays.values())
    except ValueError:
        shapes = tuple(array.shape for array in arrays.values())
        raise refuse(" and ".join(arrays), "shapes that broadcast", shapes) from None


def plain(values: NDArray[Any]) -> Any:
    """An array as it is, and a scalar as Python's own number."""
    return values if values.ndim else values.item()


def at_each(times: Floats, value: Callable[[float], float]) -> Floats | float:
    """A function of one time, over an array of any shape."""
    values = np.array([value(t) for t in times.ravel().tolist()], dtype=float)
    return plain(values.reshape(times.shape))
