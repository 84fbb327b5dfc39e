"""Property tests draw the same examples on every run, and plots need no screen."""

from importlib.util import find_spec

import matplotlib
from hypothesis import HealthCheck, settings

settings.register_profile(
    "seeded",
    derandomize=True,
    database=None,
    deadline=None,
    suppress_health_check=list(HealthCheck),
)
settings.load_profile("seeded")
matplotlib.use("agg")

# `make lowest` has no notebook tools, which these import.
collect_ignore = [] if find_spec("nbformat") else ["test_project.py", "test_reproduce.py"]
