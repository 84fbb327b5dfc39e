"""How large a solve may be."""

import math
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass, fields

from ..support import checks

_OUT_OF_REACH = {
    "states": 1e10,
    "steps": 1e14,
    "work": 1e17,
    "output": 1e12,
}  # terabytes, or months
_UNITS = {
    "states": "states",
    "steps": "steps",
    "work": "multiplications",
    "output": "stored numbers",
}


class LimitError(ValueError):
    """A solve that would pass its `limit`. The message's first sentence says by how much."""

    def __init__(self, excess: str, advice: str = "", way_on: str = "", limit: str = "") -> None:
        self.excess, self.advice, self.way_on, self.limit = excess, advice, way_on, limit
        super().__init__(". ".join(filter(None, [excess, advice, way_on])))


@dataclass(frozen=True, kw_only=True)
class Limits:
    """Sizes past which a solve is refused. Any of them may be `math.inf`.

    Attributes
    ----------
    states : states of the Markov chain.
    steps : steps of the method. Uniformization takes about one for each event.
    work : multiplications over all steps.
    output : numbers held at once: times by states, or the chain's own tables.
    """

    states: float = 4e6
    steps: float = 1e9
    work: float = 2e12
    output: float = 2.5e8

    def __post_init__(self) -> None:
        for field in fields(self):
            value = getattr(self, field.name)
            if not (isinstance(value, float) and value == math.inf):
                object.__setattr__(
                    self, field.name, checks.number(field.name, value, positive=True)
                )


DEFAULT_LIMITS = Limits()


def checked_limits(limits: object) -> Limits:
    """A user's `limits` argument."""
    if not isinstance(limits, Limits):
        raise checks.refuse("limits", "a Limits", limits)
    return limits


def enforce(limits: Limits, advice: str = "", **needed: float) -> None:
    """Refuse a size over its limit. Without `advice`, it is left to an enclosing `advising`."""
    over = [kind for kind, size in needed.items() if not size <= getattr(limits, kind)]
    if not over:
        return
    name, *others = over
    size, limit = needed[name], getattr(limits, name)
    about = f"about {size:.2g}" if 1.1 * limit < size < 1e300 else "too many"
    way_on = f"To allow it, pass limits=Limits({name}=...)"
    if others:
        way_on += f", and raise {' and '.join(others)} too"
    if any(not needed[kind] <= _OUT_OF_REACH[kind] for kind in over):
        way_on = f"It is too large for a higher Limits({name}=...) to help"
    excess = f"this needs {about} {_UNITS[name]}, and the limit is {limit:.2g}"
    raise LimitError(excess, advice, way_on, name)


@contextmanager
def advising(remedies: Callable[[str], list[str]]) -> Iterator[None]:
    """Add to a refusal what the caller could use instead, given the name of the limit."""
    try:
        yield
    except LimitError as error:
        if error.advice or not (found := remedies(error.limit)):
            raise
        advice = "Use " + " or ".join(filter(None, [", ".join(found[:-1]), found[-1]]))
        raise LimitError(error.excess, advice, error.way_on, error.limit) from None
