"""From a demand file's intervals to waits, staffing and a report.

This serves `transient solve` and notebook 12. It is not part of the supported interface.
"""

from .output import check_outputs, readable, save_outputs, summary
from .plan import Plan, make_plan

__all__ = ["Plan", "check_outputs", "make_plan", "readable", "save_outputs", "summary"]
