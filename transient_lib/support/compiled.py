"""How this package compiles a function, and keeps the result on disk.

Numba's own cache fails on a damaged file, and does not notice a change in another module. This one
is only ever a saving: whatever goes wrong with it costs a compilation.
"""

import gc
import hashlib
import pickle
import sys
from collections.abc import Callable
from contextlib import suppress
from functools import partial, wraps
from types import CodeType, ModuleType
from typing import Any

from numba import njit
from numba.core import caching, event, serialize

ROUNDOFF = 2.0**-53
_INTERPRETED = 100_000  # array entries, which take Python some hundredths of a second
_PACKAGE = __name__.partition(".")[0]


def _fingerprint(function: Any, code: CodeType | None = None) -> list[Any]:
    """All that compiling freezes into `function`: its code, and the globals that it reads."""
    code = code or function.__code__
    found: list[Any] = [code.co_code, code.co_names]
    for constant in code.co_consts:
        inner = isinstance(constant, CodeType)
        found.append(_fingerprint(function, constant) if inner else constant)
    values = [function.__globals__.get(name) for name in code.co_names]
    for module in [value for value in values if isinstance(value, ModuleType)]:
        values += [vars(module).get(name) for name in code.co_names]
    for value in values:
        if hasattr(value, "py_func") and value.py_func is not function:
            found.append(_fingerprint(value.py_func))
        elif isinstance(value, int | float | complex | str | tuple):
            found.append(value)
        elif hasattr(value, "tobytes") and not isinstance(value, type):
            found.append(value.tobytes())
    return found


class _Files(caching.IndexDataCacheFile):
    """Entries sealed with a checksum, since damaged machine code would crash the process."""

    def _load_index(self) -> dict[Any, str]:
        try:
            return dict(super()._load_index())
        except Exception:  # unpickling can raise anything
            return {}

    def save(self, key: Any, data: Any) -> None:
        blob = serialize.dumps(data)
        super().save(key, (hashlib.sha256(repr(key).encode() + blob).digest(), blob))

    def load(self, key: Any) -> Any:
        seal, blob = super().load(key) or (None, b"")
        whole = seal == hashlib.sha256(repr(key).encode() + blob).digest()
        return pickle.loads(blob) if whole else None


class _Cache(caching.FunctionCache):
    def __init__(self, function: Callable[..., Any], options: dict[str, Any]) -> None:
        super().__init__(function)
        self._options = options | {"fastmath": sorted(options["fastmath"])}
        stamp = self._impl.locator.get_source_stamp()
        self._cache_file = _Files(self._cache_path, self._impl.filename_base, stamp)

    def _index_key(self, sig: Any, codegen: Any) -> Any:
        frozen = repr([self._options, _fingerprint(self._py_func)]).encode()
        return *super()._index_key(sig, codegen), hashlib.sha256(frozen).hexdigest()

    def load_overload(self, sig: Any, target_context: Any) -> Any:
        with suppress(Exception):
            return super().load_overload(sig, target_context)

    def save_overload(self, sig: Any, data: Any) -> None:
        with suppress(Exception):
            super().save_overload(sig, data)


class _Compiling(event.Listener):
    """While our code compiles, tells a terminal so, and rests the garbage collector."""

    NOTICE = f"{_PACKAGE}: compiling for this machine, which takes a few seconds, once"
    _outermost: Any = None

    def on_start(self, started: Any) -> None:
        dispatcher = started.data["dispatcher"]
        ours = (dispatcher.py_func.__module__ or "").startswith(_PACKAGE + ".")
        if ours and self._outermost is None:
            self._outermost, self._collecting = started.data, gc.isenabled()
            gc.disable()  # it would pass again and again over numba's many small objects
            self._show(self.NOTICE)

    def on_end(self, ended: Any) -> None:
        if ended.data is self._outermost:
            self._outermost = None
            if self._collecting:
                gc.enable()
            self._show(" " * len(self.NOTICE))

    def _show(self, line: str) -> None:
        with suppress(AttributeError, OSError, ValueError):  # there may be no standard error
            if sys.stderr.isatty():
                print(line, end="\r", file=sys.stderr, flush=True)


event.register("numba:compile", _Compiling())


def _compile(function: Callable[..., Any], **options: Any) -> Callable[..., Any]:
    """Compile on first use, and keep the result on disk where any folder can be written."""
    options |= {"nogil": True, "error_model": "numpy", "no_cfunc_wrapper": True}
    dispatcher = njit(**options)(function)
    with suppress(Exception):  # a read-only install and no home folder, or a numba that differs
        dispatcher._cache = _Cache(function, options)
    return dispatcher


# Fused multiply-adds only remove roundings, so the error bound survives them.
compiled = partial(_compile, fastmath={"contract"})
# For loops that make no array. Without reference counts they compile sooner, and views are free.
in_place = partial(compiled, _nrt=False)
# Sums may also be reordered, and so vectorised. No bound may rest on the order of their terms.
summing = partial(in_place, fastmath={"contract", "reassoc"})


def when_worthwhile(function: Callable[..., Any]) -> Callable[..., Any]:
    """A loop over its arrays that is interpreted until that would cost more than compiling it.

    A first small solve then need not wait. Only for loops that give the same bits either way.
    """
    dispatcher, allowance = in_place(function), _INTERPRETED

    @wraps(function)
    def call(*arguments: Any) -> Any:
        nonlocal allowance
        if allowance > 0:
            allowance -= sum(getattr(argument, "size", 1) for argument in arguments)
        return (function if allowance > 0 else dispatcher)(*arguments)

    return call
