"""Would a check notice a slip? `python tests/spoil.py NOTEBOOK...`, on Linux or macOS.

In each cell that calls `ledger.check`, each term of each sum is made 1% larger in turn, and the
cell is run again in a forked process. This lists the terms with which it still passed.
Not all are blind spots: a term may belong to the setting of a check, or to both of its sides.
"""

import ast
import contextlib
import copy
import io
import os
import signal
import sys
import tempfile
from pathlib import Path

from prose import cells

PATIENCE = 20  # seconds for one spoiled cell


def sums(tree):
    return [
        node
        for node in ast.walk(tree)
        if isinstance(node, ast.BinOp) and isinstance(node.op, ast.Add | ast.Sub)
    ]


def spoilings(tree):
    """Each term as text, and the cell with that term spoiled."""
    for number, node in enumerate(sums(tree)):
        for side in ("left", "right"):
            term = getattr(node, side)
            if term not in sums(tree):
                spoiled = copy.deepcopy(tree)
                larger = ast.BinOp(ast.Constant(1.01), ast.Mult(), term)
                setattr(sums(spoiled)[number], side, larger)
                yield f"{ast.unparse(term)}  in  {ast.unparse(node)[:70]}", spoiled


def run(tree, names):
    with contextlib.redirect_stdout(io.StringIO()):
        exec(compile(ast.fix_missing_locations(tree), "<cell>", "exec"), names)


def passes(tree, names):
    if not (child := os.fork()):
        signal.alarm(PATIENCE)
        try:
            sys.stderr = io.StringIO()
            run(tree, names)
            os._exit(0)
        finally:
            os._exit(1)
    return os.waitpid(child, 0)[1] == 0


def unnoticed(sources):
    """The spoiled terms that passed, with their cells' numbers; and how many were tried."""
    names, missed, tried = {"__name__": "__main__", "display": print}, [], 0
    for number, source in enumerate(sources, 1):
        tree = ast.parse(source)
        before = dict(names)
        run(tree, names)  # first, so that no child has to load or compile what the cell needs
        for term, spoiled in spoilings(tree) if "ledger.check(" in source else ():
            tried += 1
            if passes(spoiled, before):
                missed.append(f"cell [{number}]: {term}")
    return missed, tried


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        os.environ.update(TRANSIENT_OUT=scratch, MPLBACKEND="agg")
        for path in map(Path, sys.argv[1:]):
            missed, tried = unnoticed("".join(cell["source"]) for cell in cells(path, "code"))
            print(*missed, f"{path.name}: {tried - len(missed)} of {tried} noticed", sep="\n")
