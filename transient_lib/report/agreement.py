"""Whether two versions of a saved result agree, up to the last digits that processors differ in."""

import io
import json
from collections.abc import Iterator
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.image import imread

# Results are stored to ten digits, plotted data to seven, and deviations to four or nine decimals.
_RESULTS = {"rtol": 1e-8, "atol": 1e-10}
_PLOTTED = {"rtol": 2e-6, "atol": 1e-9}
_DEVIATIONS = {"rtol": 1e-3, "atol": 2e-9}
_STRAY_PIXELS = 2e-4  # as a share of the picture: a curve may fall a little differently on the grid


def disagreements(name: str, old: bytes, new: bytes) -> Iterator[str]:
    """How two versions of a table (.csv), a figure's record (.json) or a picture (.png) differ."""
    if old == new:
        return
    if name.endswith(".png"):
        before, after = imread(io.BytesIO(old)), imread(io.BytesIO(new))
        if before.shape != after.shape:
            yield "the picture's size has changed"
        elif (changed := (abs(before - after) > 0.1).any(axis=2)).mean() > _STRAY_PIXELS:
            yield f"{changed.sum()} pixels have changed"
        return
    olds, news = _series(name, old), _series(name, new)
    if list(olds) != list(news):
        yield f"the series have changed: {sorted(set(olds) ^ set(news)) or 'in their order'}"
    for key in (key for key in olds if key in news):
        tolerance = _DEVIATIONS if key == "deviation" else _RESULTS
        tolerance = _PLOTTED if name.endswith(".json") else tolerance
        if found := _first_difference(olds[key], news[key], tolerance):
            yield f"{key}: {found}"


def _series(name: str, content: bytes) -> dict[str, list[Any]]:
    if name.endswith(".json"):
        return json.loads(content)
    words = dict.fromkeys(["table", "printed", "place", "notebook"], str)
    frame = pd.read_csv(io.BytesIO(content), dtype=words)
    return {column: [None if pd.isna(x) else x for x in frame[column]] for column in frame}


def _first_difference(old: list[Any], new: list[Any], tolerance: dict[str, Any]) -> str | None:
    if len(old) != len(new):
        return f"{len(old)} values became {len(new)}"
    if any(isinstance(x, str) for x in old + new):
        same = np.array([a == b for a, b in zip(old, new, strict=True)])
    else:
        same = np.isclose(np.array(new, float), np.array(old, float), equal_nan=True, **tolerance)
    return next((f"value {i} was {old[i]!r}, is {new[i]!r}" for i in np.flatnonzero(~same)), None)
