"""Where a notebook reads its data and writes its results."""

import os
from pathlib import Path

import pandas as pd

from ..support.files import write_whole
from .agreement import disagreements

OUT_VARIABLE = "TRANSIENT_OUT"
FORMAT_VARIABLE = "TRANSIENT_FORMAT"


def shipped_book() -> Path:
    """The folder with notebooks/ and data/ that came with this package: a copy, or the checkout."""
    package = Path(__file__).resolve().parents[1]
    return package / "book" if (package / "book").is_dir() else package.parent


def enclosing_book() -> Path | None:
    """The checkout, or laid-out copy, that the working folder lies in."""
    here = Path.cwd()
    for folder in (here, *here.parents):
        if (folder / "notebooks").is_dir() and (folder / "data/printed/leonenko2005").is_dir():
            return folder
    return None


def data_file(name: str) -> Path:
    """The path of a file under data/."""
    return (enclosing_book() or shipped_book()) / "data" / name


def settled(name: str, content: bytes) -> bytes:
    """The book's present file if it agrees with `content`, so that a rerun changes no byte."""
    try:
        present = ((enclosing_book() or Path.cwd()) / name).read_bytes()
        return content if any(disagreements(name, present, content)) else present
    except (OSError, ValueError, SyntaxError):  # none yet, or a damaged one
        return content


def save_output(name: str, content: bytes) -> None:
    """Write a file of the book. A runner redirects it, to publish only what a whole run made."""
    root = os.environ.get(OUT_VARIABLE) or enclosing_book() or Path.cwd()
    write_whole(Path(root) / name, content)


def save_results(frame: pd.DataFrame, name: str) -> None:
    """Write data/results/<name>.csv, without the index, to ten significant digits."""
    text = frame.to_csv(index=False, float_format="%.10g", lineterminator="\n")
    path = f"data/results/{name}.csv"
    save_output(path, settled(path, text.encode()))
