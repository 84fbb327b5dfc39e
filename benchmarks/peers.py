"""What a careful user of SciPy would write for M/E_k/1, told where to cut the states."""

from itertools import pairwise

import numpy as np
from scipy import integrate, linalg, sparse
from scipy.sparse.linalg import expm_multiply

from transient_lib.support.checks import Floats


def forward_band(lam: float, mu: float, k: int, size: int) -> Floats:
    """The transposed generator in LAPACK's band storage: one diagonal above, k below."""
    band = np.zeros((k + 2, size))
    band[0, 1:] = k * mu
    band[-1, :-k] = lam
    band[1] = -band[0] - band[-1]
    return band


def forward_matrix(lam: float, mu: float, k: int, size: int) -> sparse.dia_array:
    """The transposed generator."""
    band = forward_band(lam, mu, k, size)[[0, 1, -1]]
    return sparse.dia_array((band, [1, 0, -k]), shape=(size, size))


def dense_stepping(lam: float, step: float, count: int, size: int) -> Floats:
    """M/M/1 at step, 2 step, ...: one matrix exponential, then a product for each time."""
    generator = np.diag(np.full(size - 1, lam), 1) + np.diag(np.ones(size - 1), -1)
    generator -= np.diag(generator.sum(axis=1))
    advance, laws = linalg.expm(generator * step), np.empty((count, size))
    laws[0] = advance[0]
    for before, after in pairwise(laws):
        np.dot(before, advance, out=after)
    return laws


def through_spells(
    driver: str, rates: Floats, mu: float, k: int, size: int, times: Floats, rtol: float = 1e-10
) -> Floats:
    """The laws at the even `times` after the start of each of the spells, which have one length."""
    law, laws = np.eye(1, size)[0], []
    for lam in rates:
        laws.append(_spell(driver, lam, mu, k, law, times, rtol))
        law = laws[-1][-1]
    return np.concatenate(laws)


def _spell(
    driver: str, lam: float, mu: float, k: int, law: Floats, times: Floats, rtol: float
) -> Floats:
    band, matrix = forward_band(lam, mu, k, len(law)), forward_matrix(lam, mu, k, len(law))
    if driver == "expm_multiply":
        return expm_multiply(matrix.tocsr(), law, 0, times[-1], len(times) + 1)[1:]
    options = {"rtol": rtol, "atol": rtol / 1000}
    if driver == "solve_ivp":
        options |= {"t_eval": times, "lband": k, "uband": 1}
        span = (0, times[-1])
        return integrate.solve_ivp(lambda t, p: matrix @ p, span, law, "LSODA", **options).y.T
    options |= {"Dfun": lambda p, t: band, "ml": k, "mu": 1, "mxstep": 10**6}
    return integrate.odeint(lambda p, t: matrix @ p, law, np.append(0, times), **options)[1:]


def measures(laws: Floats, mu: float, k: int) -> Floats:
    """p0, L, Lq, variance, Wq and W."""
    phases = np.arange(laws.shape[1])
    n = -(-phases // k)
    p0, mean, square, wait = laws[:, 0], *(laws @ np.column_stack([n, n * n, phases / (k * mu)])).T
    return np.column_stack([p0, mean, mean - 1 + p0, square - mean**2, wait, wait + 1 / mu])
