"""Imports run down the layers of docs/adding-a-paper.md, and never up."""

import ast
from importlib.util import resolve_name
from pathlib import Path

PACKAGE = Path(__file__).parents[1] / "transient_lib"
INTERFACE = ""  # every other file at the top
LAYERS = ["cli", "planning", "profiles", "report", INTERFACE, "engine", "formulas", "support"]


def depth(module):
    name = [*module.split("."), INTERFACE][1]
    return LAYERS.index(name if name in LAYERS else INTERFACE)


def imports(path):
    parts = path.relative_to(PACKAGE.parent).with_suffix("").parts
    for node in ast.walk(ast.parse(path.read_text(encoding="utf-8"))):
        if isinstance(node, ast.ImportFrom) and node.level:
            source = resolve_name("." * node.level + (node.module or ""), ".".join(parts[:-1]))
            yield from ((".".join(parts), f"{source}.{alias.name}") for alias in node.names)


def test_no_import_runs_upward():
    pairs = [pair for path in PACKAGE.rglob("*.py") for pair in imports(path)]
    assert ("transient_lib.queues", "transient_lib.result.Result") in pairs
    assert [(user, used) for user, used in pairs if depth(used) < depth(user)] == []
