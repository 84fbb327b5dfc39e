"""Siegmund duals of finite Markov chains, after Krinik et al. (2004) and Rubino (2020).

Only sums and differences are taken, so fractions and symbols pass through exactly.
"""

from numbers import Real
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from ..support import checks

__all__ = ["birth_death", "from_dual", "siegmund_dual"]

_MOST_STATES = 5000  # the matrices are dense


def birth_death(births: ArrayLike, deaths: ArrayLike, *, catastrophe: Any = 0) -> NDArray[Any]:
    """The generator of a birth-death process on 0..H (Krinik et al. 2004, Figures 1 and 16).

    Parameters
    ----------
    births, deaths
        H rates each: `births[i]` from i to i + 1, and `deaths[i]` back from i + 1 to i.
    catastrophe
        The rate of a jump to 0, from every other state.
    """
    up, down = _rates("births", births), _rates("deaths", deaths)
    jump = _rates("catastrophe", catastrophe)
    if up.ndim != 1 or len(up) >= _MOST_STATES:
        raise checks.refuse("births", f"a flat list of fewer than {_MOST_STATES} rates", births)
    if down.shape != up.shape:
        raise checks.refuse("deaths", f"a flat list of {len(up)} rates, like births", deaths)
    if jump.ndim:
        raise checks.refuse("catastrophe", "one rate", catastrophe)
    exact = object in (up.dtype, down.dtype, jump.dtype)
    generator = np.zeros((len(up) + 1,) * 2, dtype=object if exact else float)
    i = np.arange(len(up))
    generator[i, i + 1], generator[i + 1, i] = up, down
    generator[1:, 0] += catastrophe
    np.fill_diagonal(generator, -generator.sum(axis=1))
    return generator


def siegmund_dual(matrix: ArrayLike) -> NDArray[Any]:
    """The dual X* of a chain X, defined by P(X*(t) <= j | X*(0) = i) = P(X(t) >= i | X(0) = j).

    This is (5.1) and (5.2) of Rubino (2020), and Theorem 1 of Krinik et al. (2004), whose
    sections 2 to 4 number the dual's states from -1.

    Parameters
    ----------
    matrix
        A generator or a stochastic matrix on the states 0..H.

    Returns
    -------
    A matrix of the same kind on 0..H + 1, in which 0 and H + 1 absorb.

    Raises
    ------
    ValueError
        If the chain is not stochastically monotone, and so has no dual. The sign of a symbolic
        entry is unknown: such a dual exists where its off-diagonal entries are not negative.
    """
    chain, total, noise = _chain("matrix", matrix)
    # Column j + 1 holds row j's sums over the states from i up; the outer columns close the chain.
    tails = np.zeros((len(chain) + 1, len(chain) + 2), dtype=chain.dtype)
    tails[:-1, 1:-1] = np.cumsum(chain[:, ::-1], axis=1)[:, ::-1].T
    tails[0, 1:], tails[:, -1] = total, total
    dual = np.diff(tails, axis=1)
    if place := _negative(dual, noise, diagonal=total != 0):
        i, j = place
        raise ValueError(
            f"matrix has no Siegmund dual, as it is not stochastically monotone: state {j - 1} "
            f"leads to the states from {i} up more readily than state {j} does, so the dual's "
            f"entry [{i}, {j}] would be {float(dual[i, j]):.6g}"
        )
    return _tidied(dual, total, noise)


def from_dual(dual: ArrayLike) -> NDArray[Any]:
    """The matrix whose Siegmund dual is `dual`: P[i, j] = sum over k <= i of P*[j, k] - P*[j+1, k].

    This is Corollary 1 and "Siegmund's equation" of Krinik et al. (2004), and (5.3) of
    Rubino (2020). It holds for generators, n-step matrices and transition matrices alike.
    """
    chain, total, noise = _chain("dual", dual)
    leaving = np.concatenate([chain[0, 1:], chain[-1, :-1]])
    if len(chain) < 2 or any(not isinstance(x, Real) or abs(float(x)) > noise for x in leaving):
        raise checks.refuse("dual", "a chain whose first and last states absorb", dual)
    heads = np.cumsum(chain[:, :-1], axis=1)
    matrix = (heads[:-1] - heads[1:]).T
    if _negative(matrix, noise, diagonal=total != 0):
        raise checks.refuse("dual", "stochastically monotone", dual)
    return _tidied(matrix, total, noise)


def _array(name: str, values: Any) -> NDArray[Any]:
    """Floats, or else objects that add and subtract: fractions or symbols."""
    try:
        array = np.asarray(values)
        if array.dtype != object:
            return checks.reals(name, values)
        np.subtract(array, array)
    except TypeError:
        raise checks.refuse(name, "numbers or symbols", values) from None
    except ValueError:
        return checks.reals(name, values)  # raises, naming the fault
    checks.reals(name, [x for x in array.flat if isinstance(x, Real)])
    return array


def _known(array: NDArray[Any]) -> checks.Floats:
    """The entries as floats, with 0 for a symbol."""
    if array.dtype != object:
        return array
    known = [float(x) if isinstance(x, Real) else 0.0 for x in array.flat]
    return np.reshape(known, array.shape)


def _rates(name: str, values: Any) -> NDArray[Any]:
    array = _array(name, values)
    checks.numbers(name, _known(array))
    return array


def _negative(matrix: NDArray[Any], noise: float, *, diagonal: bool) -> tuple[int, ...]:
    """The place of the first negative entry, if there is one."""
    negative = _known(matrix) < -noise
    if not diagonal:
        np.fill_diagonal(negative, False)
    return tuple(int(i) for i in np.argwhere(negative)[:1].ravel())


def _chain(name: str, values: Any) -> tuple[NDArray[Any], Any, float]:
    """A checked matrix, the sum that its rows share, and the size of its rounding errors."""
    matrix = _array(name, values)
    if matrix.ndim != 2 or not 0 < len(matrix) == matrix.shape[1]:
        raise checks.refuse(name, "a square matrix", values)
    sums = matrix.sum(axis=1)
    rounded = matrix.dtype != object or any(isinstance(x, float) for x in matrix.flat)
    noise = 1e-10 * float(np.abs(_known(matrix)).max()) if rounded else 0.0
    if all(isinstance(x, Real) for x in sums):
        total = int(sums[0] > 0.5 and np.all(_known(matrix).diagonal() >= -noise))
        shared = np.all(np.abs(sums - total) <= noise)
    else:
        total = sums[0]  # letters such as p + q, which stand for 1
        shared = np.all(sums == total)
    if not shared:
        expected = "a generator or a stochastic matrix, whose row sums are all 0 or all 1"
        raise checks.refuse(name, expected, sums.tolist())
    if place := _negative(matrix, noise, diagonal=total != 0):
        raise checks.refuse(f"{name}{list(place)}", "0 or more", matrix[place])
    return matrix, total, noise


def _tidied(matrix: NDArray[Any], total: Any, noise: float) -> NDArray[Any]:
    """Without the tiny rates, of either sign, that rounding leaves where sums cancel."""
    if matrix.dtype != object:
        matrix[matrix < 1e-5 * noise] = 0
        np.fill_diagonal(matrix, 0)
        rest = total - matrix.sum(axis=1)
        np.fill_diagonal(matrix, np.maximum(rest, 0) if total else rest)
    return matrix
