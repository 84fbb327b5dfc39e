"""How large a solve may be."""

import math
from dataclasses import dataclass, fields

from ..support import checks

_ADVICE = {
    "states": "Use fewer phases or servers, a smaller start, an earlier time or a capacity",
    "steps": "Use an earlier time or steady_state(), or try method='laplace' for one server",
    "work": "Ask for an earlier time, use fewer phases, or try method='laplace' for one server",
    "output": "Use fewer times, phases, servers or batch sizes",
}
_UNITS = {
    "states": "states",
    "steps": "steps",
    "work": "multiplications",
    "output": "stored numbers",
}


class LimitError(ValueError):
    """A solve that would pass one of its limits."""


@dataclass(frozen=True, kw_only=True)
class Limits:
    """Sizes past which a solve is refused. Any of them may be `math.inf`.

    Attributes
    ----------
    states : states of the Markov chain.
    steps : steps of the uniformized chain, about the total event rate times the horizon.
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
    """Refuse a size over its limit. The message's second sentence says what to change."""
    for name, size in needed.items():
        limit = getattr(limits, name)
        if not size <= limit:
            about = f"about {size:.2g}" if 1.1 * limit < size < 1e300 else "too many"
            raise LimitError(
                f"this needs {about} {_UNITS[name]}, and the limit is {limit:.2g}. "
                f"{advice or _ADVICE[name]}; or pass limits=Limits({name}=...)"
            )
