"""A progress bar on standard error, for work that turns out to be long."""

import time
from typing import Any

PATIENCE = 2.0  # seconds before the bar appears


class Progress:
    """Shows the share of a task that is done, if `wanted`, and leaves no trace."""

    def __init__(self, task: str, wanted: bool) -> None:
        self._task, self._wanted = task, wanted
        self._began: float | None = None
        self._bar: Any = None

    def __enter__(self) -> "Progress":
        return self

    def __exit__(self, *_: object) -> None:
        if self._bar is not None:
            self._bar.close()

    def show(self, share: float) -> None:
        """Report that this share is done. The bar never goes back."""
        share = min(share, 1 - 1e-9)
        if self._began is None:  # start the clock after the first piece, which may compile
            self._began = time.monotonic()
        if self._bar is None and self._wanted and time.monotonic() - self._began > PATIENCE:
            from tqdm import tqdm

            layout = self._task + " {percentage:3.0f}%|{bar}| {elapsed}<{remaining}"
            self._bar = tqdm(
                total=1, initial=share, bar_format=layout, leave=False, mininterval=0.5
            )
        if self._bar is not None:
            self._bar.update(max(0, share - self._bar.n))
