"""Rates written with letters, so that a diagram's labels come out of matrix arithmetic.

Duals and uniformization only add and subtract rates, so linear combinations are all that we need.
"""

from collections import defaultdict
from collections.abc import Mapping
from dataclasses import dataclass
from numbers import Real
from typing import Any


@dataclass(frozen=True, repr=False)
class Symbolic:
    """A linear combination of letters. The letter "" stands for 1; `str` gives TeX."""

    terms: tuple[tuple[str, Any], ...]

    def __add__(self, other: Any) -> Any:
        if not isinstance(other, Symbolic | Real):
            return NotImplemented
        total = defaultdict(int, self.terms)
        for letter, weight in other.terms if isinstance(other, Symbolic) else [("", other)]:
            total[letter] += weight
        return _combination(total)

    def __mul__(self, other: Any) -> Any:
        if not isinstance(other, Real):
            return NotImplemented
        return _combination({letter: weight * other for letter, weight in self.terms})

    __radd__ = __add__
    __rmul__ = __mul__

    def __neg__(self) -> Any:
        return self * -1

    def __sub__(self, other: Any) -> Any:
        return self + -other

    def __rsub__(self, other: Any) -> Any:
        return -self + other

    def __repr__(self) -> str:
        text = ""
        for letter, weight in sorted(self.terms, key=lambda term: term[1] < 0):
            size = "" if letter and abs(weight) == 1 else f"{float(abs(weight)):g}"
            text += ("-" if weight < 0 else "+") + size + letter
        return text.removeprefix("+")


def _combination(weights: Mapping[str, Any]) -> Any:
    """A plain number once every letter has cancelled."""
    terms = tuple(sorted((letter, weight) for letter, weight in weights.items() if weight))
    return Symbolic(terms) if any(letter for letter, _ in terms) else weights.get("", 0)


def symbols(names: str) -> list[Any]:
    r"""One rate for each TeX name in `names`: ``lam, mu = symbols(r"\lambda \mu")``."""
    return [Symbolic(((name, 1),)) for name in names.split()]
