"""Numerical inversion of a Laplace transform, with a check on every value."""

import cmath
import contextlib
import warnings
from collections.abc import Callable
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from ..support import checks
from ..support.checks import Floats
from . import inversion_rules as rules
from .arguments import one_of, plain, real, whole_up_to
from .inversion_fourier import Transform, fourier

__all__ = ["invert"]

# Each rule, with its usual order and its highest.
_RULES = {
    "euler": (rules.euler, 15, 100_000),
    "talbot": (rules.talbot, 24, 200),
    "gaver": (rules.gaver, 8, 200),
    "post_widder": (rules.post_widder, 1000, 100_000),
}
_METHODS = ("fourier", *_RULES)
_ADVICE = {
    "euler": "Raise the order",
    "talbot": "The contour may cross a branch cut or miss a pole: write sqrt(a*a - b*b) as "
    "sqrt(a - b) * sqrt(a + b)",
    "gaver": "Raise the order together with digits",
    "post_widder": "The error falls only as 1 / order: raise the order or tol",
}


def invert(
    transform: Callable[..., Any],
    times: ArrayLike,
    *,
    method: str = "fourier",
    order: int | None = None,
    growth: float = 0.0,
    initial: float | None = None,
    coefficient: int | None = None,
    digits: int | None = None,
    tol: float | None = 1e-6,
) -> Any:
    """The real function f(t) whose Laplace transform is `transform`.

    Parameters
    ----------
    transform
        F(s), for complex s. One that takes whole arrays, as numpy does, is quickest; one written
        for a single number, with cmath, mpmath, `np.prod` or an `if`, is called point by point.
    times
        A time or an array of times. The result is a float or an array of that shape.
    method
        "fourier" sums a Fourier series along lines in the right half-plane, which nearby times
        share. It is the quickest on many times, and gives about 11 digits of a smooth f.
        The others are classical; equation numbers are those of Leonenko (2005).

        - "euler": (5.2.8) with A = 18.4, m = 11 and n = `order` (15). About 8 digits.
        - "talbot": the fixed contour with `order` (24) points. It enters the left half-plane, so
          F's singularities and cuts must lie near the negative real axis. About 12 digits.
        - "gaver": Gaver-Stehfest, Theorem 5.2.3, with n = `order` (8). About 5 digits, from 2n
          values at real s; for more, see `digits`.
        - "post_widder": (5.2.1) with n = `order` (1000). The error falls as 1 / n.
    growth
        A rate g for which f(t) exp(-g t) grows at most as a power of t: the real part of F's
        rightmost singularity, if that is positive.
    initial
        The value to return at t = 0, where no inversion formula applies. It is the limit of
        s F(s) for large s. Without it, a time of 0 is refused.
    coefficient
        For a double transform F(z, s) of bounded f(n, t), the n wanted: the two-dimensional
        inversion (5.2.14) of Choudhury, Lucantoni and Whitt (1994). z and s must broadcast.
    digits
        For "gaver", work in mpmath with so many digits (2.2 times the order is enough).
        `transform` then takes one mpmath number at a time.
    tol
        Warn if an estimated error exceeds `tol` times the size of f: |f(t)|, or if that is larger
        the height of f, as the transform shows it. So units do not matter. None is no check,
        not even that a transform which takes an array treats each entry on its own.

    Warns
    -----
    RuntimeWarning
        If the check fails. "fourier" tests its convergence, and that its lines agree with their
        neighbours back to a millionth of the first time, which exposes undeclared growth and fast
        oscillation. The other methods are compared with "fourier". This is an estimate and no
        bound: finitely many values of F cannot rule out a very narrow spike in f.

    Examples
    --------
    >>> invert(lambda s: 1 / (s + 1), [0, 1, 2], initial=1).round(9).tolist()
    [1.0, 0.367879441, 0.135335283]
    """
    if not callable(transform):
        raise checks.refuse("transform", "a function of s", transform)
    t = _times(times, initial)
    order = _order(method, order)
    growth = checks.number("growth", growth)
    tol = None if tol is None else checks.number("tol", tol, positive=True)
    if digits is not None:
        if method != "gaver" or coefficient is not None:
            raise checks.refuse("digits", "None, but for method='gaver' in one dimension", digits)
        digits = whole_up_to("digits", digits, 1000, least=1)
    function = _on_arrays(transform, coefficient, digits, trusted=tol is None)

    result = np.full(t.shape, 0.0 if initial is None else real("initial", initial))
    if (later := t[t > 0]).size:
        # The far ends of a contour may overflow harmlessly; what matters is caught below.
        with np.errstate(all="ignore"):
            if method == "fourier" or tol is not None:
                reference, doubt, sizes = fourier(function, later, growth, tol or 1e-6)
            if method == "fourier":
                values = reference
            elif digits is not None:
                values = rules.precise_gaver(transform, later, growth, order, digits)
            else:
                values = rules.apply(_RULES[method][0](order), function, later, growth)
        if not np.isfinite(values).all():
            raise ValueError(
                f"transform gives no finite inverse at t = {later[~np.isfinite(values)][0]:g}: "
                f"it, or f, overflows or is undefined where method={method!r} needs it"
            )
        if tol is not None:
            _warn_if_poor(method, later, values, (reference, doubt, sizes), tol)
        result[t > 0] = values
    return plain(result)


def _times(times: ArrayLike, initial: float | None) -> Floats:
    t = checks.numbers("times", times)
    if initial is None and (t == 0).any():
        raise checks.refuse("times", "above 0, unless f(0) is given as initial=", 0)
    if (extreme := (t > 1e100) | ((t > 0) & (t < 1e-100))).any():
        raise checks.refuse("times", "between 1e-100 and 1e100", t[extreme][0])
    return t


def _order(method: str, order: int | None) -> int:
    if one_of("method", method, _METHODS) == "fourier":
        if order is not None:
            raise checks.refuse("order", "None for method='fourier', which picks its own", order)
        return 0
    _, usual, highest = _RULES[method]
    return usual if order is None else whole_up_to("order", order, highest, least=1)


def _on_arrays(
    transform: Callable[..., Any], coefficient: int | None, digits: int | None, *, trusted: bool
) -> Transform:
    """The user's transform as a function of one array."""

    def at_one_point(*arguments: complex) -> complex:
        try:
            value = transform(*arguments)
        except (OverflowError, ZeroDivisionError):  # where numpy would give inf or nan
            return complex("nan")
        except TypeError as error:
            raise ValueError(
                f"transform must take a complex s and return a number, but it failed: {error}. "
                "Write cmath for math, and compare s.real or abs(s), not s itself"
            ) from error
        try:
            return complex(value)
        except (TypeError, ValueError):
            raise checks.refuse("transform(s)", "one number for each s", value) from None

    def point_by_point(*arguments: Any) -> Any:
        return np.frompyfunc(at_one_point, len(arguments), 1)(*arguments).astype(complex)

    elementwise = trusted  # or else it must be seen to be

    def on_arrays(*arguments: Any) -> Any:
        nonlocal elementwise
        with contextlib.suppress(TypeError, ValueError, AttributeError):
            values, points = np.asarray(transform(*arguments)), np.broadcast(*arguments)
            if values.shape == points.shape and values.dtype.kind in "iufc":
                # A sum or a product that is meant for one s would take in all the others too.
                middle = values.size // 2
                elementwise = elementwise or _agrees(
                    values.item(middle), transform(*(np.array([[a[middle]]]) for a in points.iters))
                )
                if elementwise:
                    return values
        return point_by_point(*arguments)

    def in_mpmath(s: Any) -> Any:
        import mpmath

        with mpmath.workdps(min(digits or 30, 30)):
            return point_by_point(np.frompyfunc(mpmath.mpc, 1, 1)(s))

    if coefficient is not None:
        return rules.coefficient_of(on_arrays, whole_up_to("coefficient", coefficient, 2000))
    return on_arrays if digits is None else in_mpmath


def _agrees(among_others: complex, alone: Any) -> bool:
    value = np.asarray(alone).item()
    return not cmath.isfinite(value) or cmath.isclose(among_others, value, rel_tol=1e-6)


def _warn_if_poor(
    method: str, times: Floats, values: Floats, check: tuple[Floats, ...], tol: float
) -> None:
    reference, doubt, sizes = check
    with np.errstate(invalid="ignore", over="ignore"):
        errors = doubt + np.abs(values - reference) / sizes
    errors[np.isnan(errors)] = np.inf
    if errors.max() <= tol:
        return
    worst = errors.argmax()
    if doubt[worst] > tol or method == "fourier":
        advice = (
            "If f grows exponentially, give growth=. Otherwise f may jump, bend or oscillate "
            "fast there or earlier, or the transform may lose digits or take a wrong branch"
        )
    else:
        advice = f"{_ADVICE[method]}, or use method='fourier'"
    warnings.warn(
        f"method={method!r} may miss tol={tol:g} at {(errors > tol).sum()} of {len(times)} times: "
        f"the estimated error is {errors[worst]:.1g} of the size of f at t = {times[worst]:g}. "
        f"{advice}.",
        RuntimeWarning,
        stacklevel=3,
    )
