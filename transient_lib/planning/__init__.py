"""From a demand file's intervals to waits, staffing and a report.

This serves `transient solve`, `transient staff` and notebook 12. It is not part of the supported
interface.
"""

from .output import check_outputs, save_outputs
from .plan import Plan, make_plan, make_staffing
from .text import comparison, readable, summary

__all__ = [
    "Plan",
    "check_outputs",
    "comparison",
    "make_plan",
    "make_staffing",
    "readable",
    "save_outputs",
    "summary",
]
