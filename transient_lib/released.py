"""What the pickles and notebooks of release 9117958 look for, and where it is now."""

import importlib
import sys
from importlib.machinery import ModuleSpec
from types import ModuleType

_MOVED = {
    "transient_lib.laws": "transient_lib.engine.laws",
    "transient_lib.limits": "transient_lib.engine.limits",
    "transient_lib.model": "transient_lib.engine.model",
    "transient_lib.states": "transient_lib.engine.states",
    "transient_lib.waiting": "transient_lib.engine.waits",
    "transient_lib.report.demand": "transient_lib.planning.plot",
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
