"""A law on the move: the state of a solve between two calls of the kernel."""

import time
from typing import Any

import numpy as np

from ..support.checks import Floats
from ..support.compiled import ROUNDOFF
from . import kernel
from .chain import Chain
from .limits import Limits, enforce
from .poisson import Weights
from .spells import HandOver, Law

_PATIENCE = 2.0  # seconds before a progress bar appears


class Walk:
    """The law `mass` on the states from `lo` on, with the errors made in getting there.

    `cut` bounds the mass left out of the series and the states; `rounding` bounds the rest.
    """

    def __init__(
        self, chain: Chain, law: Law, span: tuple[float, float], limits: Limits, progress: bool
    ) -> None:
        self.limits, (self._origin, self.horizon), self._progress = limits, span, progress
        self.cut = self.rounding = self.steps = self.work = 0.0
        self._began: float | None = None
        self._bar: Any = None
        self._take(chain, law)

    def __enter__(self) -> "Walk":
        return self

    def __exit__(self, *_: object) -> None:
        if self._bar is not None:
            self._bar.close()

    @property
    def error(self) -> float:
        """The bound on the L1 error."""
        return self.cut + self.rounding

    def hand_over(self, change: HandOver) -> None:
        """Go on with the chain and the law that `change` makes of the present ones."""
        self._take(*change(self.chain, Law(self.lo, self.mass, self.error)))

    def _take(self, chain: Chain, law: Law) -> None:
        self._use(chain)
        self.rounding = law.error - self.cut
        held = law.mass.nonzero()[0]
        self.move_to(law.lo + int(held[0]), law.mass[held[0] : held[-1] + 1])

    def _use(self, chain: Chain) -> None:
        self.chain = chain
        self.step_rounding = 1.01 * ROUNDOFF * (chain.degree + 26)
        self._shape = (chain.up, chain.down, chain.exact, *chain.regular)
        self._exits: tuple[float, Floats, float] | None = None

    def move_to(self, lo: int, mass: Floats) -> None:
        """Take this as the present law."""
        self.lo, self.mass = lo, mass
        while lo + len(mass) > self.chain.exact:
            self._use(self.chain.grown())

    def _exit_rates(self, arrival: float) -> tuple[Floats, float]:
        if self._exits is None or self._exits[0] != arrival:
            exits = self.chain.exit_fixed + arrival * self.chain.exit_per_arrival + self.chain.reset
            self._exits = arrival, exits, float(exits.max())
        return self._exits[1:]

    def fastest(self, arrival: float) -> float:
        """The highest rate at which any state is left."""
        return self._exit_rates(arrival)[1]

    def moving(self, arrival: float) -> float:
        """The mass on states that are not absorbing."""
        held = slice(self.lo, self.lo + len(self.mass))
        exits = self.chain.exit_fixed[held] + arrival * self.chain.exit_per_arrival[held]
        return float(self.mass[exits > 0].sum())

    def mix(
        self,
        arrival: float,
        rate: float,
        weights: Weights,
        budget: float,
        span: tuple[float, float],
    ) -> tuple[int, Floats] | None:
        """The first state with mass, and from there on the weighted sums of the iterates.

        The last sum becomes the present law, and at most `budget` of mass is dropped. If mass
        comes to the cut, the chain grows, the law stays as it was, and the answer is None.
        """
        chain, last = self.chain, int(weights.end.max())
        enforce(self.limits, steps=self.steps + last, output=len(weights.end) * chain.size)
        stay = (rate - self._exit_rates(arrival)[0]) / rate  # with `move`, the matrix I + Q / rate
        move = (chain.fixed + arrival * chain.per_arrival) / rate
        matrix = chain.pointer, chain.source, move, stay, chain.reset / rate
        width = chain.size + -chain.size % kernel.LANES
        ring, sums = np.zeros((kernel.RING, width)), np.zeros((len(weights.end), width))
        windows = np.zeros((kernel.RING + 2, 2), dtype=np.int64)
        ring[0, self.lo : self.lo + len(self.mass)] = self.mass
        windows[0] = self.lo, self.lo + len(self.mass)
        windows[kernel.LEG :, 0] = chain.size

        n, dropped, slack = 0, 0.0, budget / (2 * last)
        while n < last:
            n, shed, work = kernel.advance(
                ring, windows, n, last, matrix, self._shape, tuple(weights), slack, sums
            )
            self.work += work
            enforce(self.limits, work=self.work)
            if n < 0:
                self._use(chain.grown())
                return None
            dropped += shed
            self._report(span[0] + (span[1] - span[0]) * n / last)

        self.steps += last
        self.cut += dropped
        self.rounding += self.step_rounding * last
        # Later legs may have drifted far from the first, so the law has a window of its own.
        self.lo, hi = windows[kernel.LEG].tolist()
        self.mass = sums[-1, self.lo : hi]
        lo, hi = windows[kernel.ALL].tolist()
        return lo, sums[:, lo:hi]

    def _report(self, now: float) -> None:
        done = min((now - self._origin) / (self.horizon - self._origin or 1), 1 - 1e-9)
        if self._began is None:  # start the clock after the first call, which may compile
            self._began = time.monotonic()
        if self._bar is None and self._progress and time.monotonic() - self._began > _PATIENCE:
            from tqdm import tqdm

            layout = "solving {percentage:3.0f}%|{bar}| {elapsed}<{remaining}"
            self._bar = tqdm(total=1, initial=done, bar_format=layout, leave=False, mininterval=0.5)
        if self._bar is not None:
            self._bar.update(max(0, done - self._bar.n))
