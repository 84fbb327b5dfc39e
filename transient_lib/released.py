"""What the pickles and notebooks of release 9117958 look for, and where it is now."""

import importlib
import math
import sys
from importlib.machinery import ModuleSpec
from types import ModuleType
from typing import Any

from .queues import Queue
from .schedule import Schedule

_MOVED = {
    "transient_lib.limits": "transient_lib.engine.limits",
    "transient_lib.report.demand": "transient_lib.planning.plot",
} | {f"transient_lib.{name}": __name__ for name in ("laws", "model", "states", "waiting")}


class _Record:
    """Holds the attributes of one of the engine's objects, which that release pickled."""


Laws = Model = States = Waits = _Record


def stored_solution(old: dict[str, Any]) -> dict[str, Any]:
    """What a `Result` or `SteadyState` now stores, from what it stored then."""
    model, laws = old["_model"], old["_laws"]
    queue = Queue(
        Schedule(model.starts, model.rates),
        model.service,
        servers=model.servers,
        phases=model.phases,
        capacity=model.capacity if model.capacity < math.inf else None,
        catastrophe=model.catastrophe,
        batch=model.batch,
    )
    return {
        "queue": queue,
        "times": old["_times"].to_numpy() if "_times" in old else [math.inf],
        "laws": [(lo, rows, laws.error[place]) for place, lo, rows in laws._parts],
    }


class _OldNames:
    """An importer that serves a moved module under its old name, and only when it is asked for."""

    def find_spec(self, name: str, *_: object) -> ModuleSpec | None:
        return ModuleSpec(name, self) if name in _MOVED else None  # type: ignore[arg-type]

    def create_module(self, spec: ModuleSpec) -> None:
        """Leave that to Python."""

    def exec_module(self, module: ModuleType) -> None:
        sys.modules[module.__name__] = importlib.import_module(_MOVED[module.__name__])


sys.meta_path.append(_OldNames())
