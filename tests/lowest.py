"""Print the lowest versions that pyproject.toml allows, as requirements for `make lowest`."""

import tomllib
from pathlib import Path

project = tomllib.loads((Path(__file__).parents[1] / "pyproject.toml").read_text("utf-8"))[
    "project"
]
checkers = [r for r in project["optional-dependencies"]["notebooks"] if "ciw" in r or "flint" in r]
for requirement in project["dependencies"] + checkers:
    name, version = requirement.split(">=")
    print(f"{name}=={version}")
