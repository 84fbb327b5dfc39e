"""A law on the move: the state of a solve between two moves of a method."""

from collections.abc import Sequence

from ..support.checks import Floats
from ..support.progress import Progress
from .limits import Limits, enforce
from .spells import Law, Spell
from .transitions import Chain


class Walk:
    """The law `mass` on the states from `lo` on, with the errors made in getting there.

    `cut` bounds what the tolerance has paid for; `rounding` bounds the rest. With `tails`, each
    probability must also be within `cut`, plus `rounding` times its own size.
    At the present `arrival` rate, the chain's transitions have the `rates`, and its states are left
    at the rates `exits`, of which `fastest` is the highest.
    """

    def __init__(
        self,
        chain: Chain,
        law: Law,
        spells: Sequence[Spell],
        limits: Limits,
        progress: Progress,
        *,
        tol: float,
        tails: bool,
    ) -> None:
        self._origin, self.horizon = spells[0].begin, spells[-1].end
        self.arrival, self.limits, self._progress = spells[0].arrival, limits, progress
        self.tails, self._budget = tails, tol / 4
        self.cut = self.rounding = self.steps = self.work = 0.0
        self.at_last_jump = 0.0, 0.0  # to a limit law: `cut` and `rounding`
        self._take(chain, law)

    @property
    def error(self) -> float:
        """The bound on the L1 error."""
        return self.cut + self.rounding

    @property
    def hi(self) -> int:
        """The end of the states that hold mass."""
        return self.lo + len(self.mass)

    def enter(self, spell: Spell) -> None:
        """Go on at this spell's rate, with what its hand-over makes of the chain and the law."""
        before, self.arrival = self.arrival, spell.arrival
        if spell.hand_over:
            self._take(*spell.hand_over(self.chain, Law(self.lo, self.mass, self.error)))
        elif spell.arrival != before:
            self.use(self.chain)

    def _take(self, chain: Chain, law: Law) -> None:
        self.use(chain)
        self.rounding = law.error - self.cut
        held = law.mass.nonzero()[0]
        self.move_to(law.lo + int(held[0]), law.mass[held[0] : held[-1] + 1])

    def use(self, chain: Chain) -> None:
        """Go on with this chain."""
        self.chain, self.rates = chain, chain.rates(self.arrival)
        self.exits = chain.exit_fixed + self.arrival * chain.exit_per_arrival + chain.reset
        self.fastest = float(self.exits.max())

    def cover(self, hi: int) -> None:
        """Raise the cut until the states below `hi` move as in the uncut chain."""
        while hi > self.chain.exact and self.chain.exact < self.chain.size:
            self.use(self.chain.grown())

    def move_to(self, lo: int, mass: Floats) -> None:
        """Take this as the present law."""
        self.lo, self.mass = lo, mass
        self.cover(self.hi)

    def allowance(self, now: float, length: float) -> float:
        """The part of the tolerance for a move of this length: its share of the remaining time."""
        share = length / max(self.horizon - now, length) if length else 0.0
        return self._budget * min(0.5, max(share, 1e-9))

    def charge(self, cut: float, rounding: float) -> None:
        """Add a move's errors to the bound. `cut` is at most its allowance."""
        self._budget -= cut
        self.cut += cut
        self.rounding += rounding

    def spend(self, steps: float, work: float) -> None:
        """Count these towards the limits."""
        self.steps, self.work = self.steps + steps, self.work + work
        enforce(self.limits, steps=self.steps, work=self.work)

    def report(self, now: float) -> None:
        """Show that the solve has come to this time."""
        self._progress.show((now - self._origin) / (self.horizon - self._origin or 1))
