"""One solve, spell by spell, under one tolerance, one set of limits and one progress bar."""

from collections.abc import Iterator, Sequence

from ..support.checks import Floats
from .chain import Chain
from .laws import Block
from .limits import Limits
from .methods.euler import Euler
from .methods.uniformization import Uniformization
from .spells import Law, Spell, with_times
from .walk import Walk

DEFAULT_TOL = 1e-12


def sweep(
    chain: Chain,
    spells: Sequence[Spell],
    start: Law,
    times: Floats,
    limits: Limits,
    *,
    method: str = "auto",
    tol: float = DEFAULT_TOL,
    step: float = 0.0,
    progress: bool = True,
    averages: bool = False,
) -> Iterator[tuple[int, Block]]:
    """The laws at the ascending `times`, from `start` on `chain` where the first spell begins.

    The spells adjoin, and the last ends at the last time. Each block comes with the index of
    its spell, which tells whose states it is on. With `averages`, a block has the mean law since
    the block before, and at most one row: at the instant of a hand-over, the law just before it.
    """
    with Walk(chain, start, (spells[0].begin, spells[-1].end), limits, progress) as walk:
        stepper = (
            Euler(walk, tol / len(spells), step)
            if method == "euler"
            else Uniformization(walk, tol, len(spells), averages)
        )
        for index, (spell, wanted) in enumerate(with_times(spells, times, before=averages)):
            if spell.hand_over:
                walk.hand_over(spell.hand_over)
            for block in stepper.cross(spell.begin, spell.end - spell.begin, spell.arrival, wanted):
                yield index, block
