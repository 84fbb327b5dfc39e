"""What a careful user of SciPy would write, told where to cut the states."""

from collections import Counter
from collections.abc import Iterable
from itertools import combinations_with_replacement, pairwise
from typing import Any

import numpy as np
from scipy import integrate, linalg, sparse
from scipy.sparse.linalg import expm_multiply

from transient_lib.support.checks import Floats


class Erlang:
    """The transposed generator of M/E_k/c, as `arrivals` at rate 1 and `services`.

    A state is the number in the system, and the phases left at the busy servers.
    """

    def __init__(self, mu: float, k: int, c: int, levels: int) -> None:
        states = [
            (n, busy)
            for n in range(levels + 1)
            for busy in combinations_with_replacement(range(1, k + 1), min(n, c))
        ]
        place = {state: i for i, state in enumerate(states)}
        arrivals, services = [], []
        for (n, busy), i in place.items():
            if n < levels:
                arrivals.append((1.0, place[n + 1, (*busy, k) if n < c else busy], i))
            for left, count in Counter(busy).items():
                others = list(busy)
                others.remove(left)
                after = others + ([left - 1] if left > 1 else [k] * (n > c))
                services.append(
                    (float(count * k * mu), place[n - (left == 1), tuple(sorted(after))], i)
                )
        self.mu, self.k, self.c = mu, k, c
        self.customers = np.array([n for n, _ in states])
        self.arrivals, self.services = (self._matrix(moves) for moves in (arrivals, services))

    def _matrix(self, moves: list[tuple[float, int, int]]) -> Any:
        rates, targets, sources = zip(*moves, strict=True)
        matrix = sparse.csr_array((rates, (targets, sources)), shape=(len(self.customers),) * 2)
        matrix -= sparse.diags_array(matrix.sum(axis=0))
        return matrix.todia() if self.c == 1 else matrix  # whichever multiplies faster

    def laws(self, driver: str, rates: Iterable[float], times: Floats, rtol: float) -> Floats:
        """The laws at the even `times` after the start of each of the spells, all of one length."""
        law, laws = np.eye(1, len(self.customers))[0], []
        for lam in rates:
            laws.append(_spell(driver, lam * self.arrivals + self.services, law, times, rtol))
            law = laws[-1][-1]
        return np.concatenate(laws)

    def pmf(self, laws: Floats) -> Floats:
        """Of the number in the system."""
        return np.add.reduceat(laws, np.unique(self.customers, return_index=True)[1], axis=1)

    def measures(self, laws: Floats) -> Floats:
        """p0, L, Lq and the variance; for one server, Wq and W too."""
        n, phases = self.customers, np.arange(laws.shape[1])
        values = np.column_stack([n, np.maximum(n - self.c, 0), n * n, phases / (self.k * self.mu)])
        mean, queued, square, wait = (laws @ values).T
        waits = [wait, wait + 1 / self.mu] if self.c == 1 else []
        return np.column_stack([laws[:, 0], mean, queued, square - mean**2, *waits])


def _spell(driver: str, matrix: Any, law: Floats, times: Floats, rtol: float) -> Floats:
    if driver == "expm_multiply":
        return expm_multiply(matrix.tocsr(), law, 0, times[-1], len(times) + 1)[1:]
    options: dict[str, Any] = {"rtol": rtol, "atol": rtol / 1000}
    if driver in ("LSODA", "odeint"):
        diagonals = matrix.todia()
        above, below = diagonals.offsets.max(), -diagonals.offsets.min()
    if driver == "odeint":
        band = np.zeros((above + below + 1, len(law)))
        band[above - diagonals.offsets] = diagonals.data
        options |= {"Dfun": lambda p, t: band, "ml": below, "mu": above, "mxstep": 10**6}
        return integrate.odeint(lambda p, t: matrix @ p, law, np.append(0, times), **options)[1:]
    if driver == "LSODA":
        options |= {"lband": below, "uband": above}
    span = (0, times[-1])
    return integrate.solve_ivp(lambda t, p: matrix @ p, span, law, driver, times, **options).y.T


def dense_stepping(lam: float, step: float, count: int, size: int) -> Floats:
    """M/M/1 at step, 2 step, ...: one matrix exponential, then a product for each time."""
    generator = np.diag(np.full(size - 1, lam), 1) + np.diag(np.ones(size - 1), -1)
    generator -= np.diag(generator.sum(axis=1))
    advance, laws = linalg.expm(generator * step), np.empty((count, size))
    laws[0] = advance[0]
    for before, after in pairwise(laws):
        np.dot(before, advance, out=after)
    return laws
