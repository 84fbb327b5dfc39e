"""Queues before they settle. docs/interface.md lists what is supported."""

from . import released  # noqa: F401
from .engine.limits import Limits
from .formulas.inversion import invert
from .generators import transient_law
from .queues import Queue
from .result import Result, SteadyState
from .schedule import Schedule

__all__ = ["Limits", "Queue", "Result", "Schedule", "SteadyState", "invert", "transient_law"]
