"""Tables as plain HTML that reads the same on GitHub, in JupyterLab and under nbval."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from html import escape
from typing import Any

import pandas as pd


@dataclass(frozen=True, repr=False)
class Html:
    """A notebook output whose text form is stable too."""

    markup: str

    def _repr_html_(self) -> str:
        return self.markup

    def __repr__(self) -> str:
        return "<table>"


def show_markdown(text: str) -> None:
    """Show Markdown, whose maths is typeset, as an output of the running cell."""
    from IPython.display import Markdown, display

    display(Markdown(text))


def cell(text: Any, *, tag: str = "td", left: bool = False, bold: bool = False) -> str:
    """One table cell. The text stays text: neither markup nor maths."""
    # A dollar sign alone in its element cannot pair with another into a formula.
    body = escape(str(text), quote=False).replace("$", "<span>$</span>")
    align = ' style="text-align:left"' if left else ""
    return f"<{tag}{align}>{f'<b>{body}</b>' if bold else body}</{tag}>"


def table(head: Iterable[str], rows: Iterable[Iterable[str]]) -> str:
    """A table of ready-made cells."""
    body = "".join(f"<tr>{''.join(row)}</tr>\n" for row in rows)
    return f"<table>\n<thead><tr>{''.join(head)}</tr></thead>\n<tbody>\n{body}</tbody>\n</table>\n"


def folded(title: str, markup: str) -> str:
    """Markup behind a line that the reader can open."""
    return f"<details><summary>{escape(title)}</summary>\n{markup}</details>\n"


def frame_table(frame: pd.DataFrame, formats: str | Mapping[Any, str] = ".6g") -> str:
    """The markup of `show_table`."""
    if any(frame.index.names) or not isinstance(frame.index, pd.RangeIndex):
        frame = frame.reset_index(names=[name or "" for name in frame.index.names])
    words = [not pd.api.types.is_numeric_dtype(dtype) for dtype in frame.dtypes]

    def text(column: Any, value: Any) -> str:
        if pd.isna(value):
            return ""
        if not isinstance(value, float):
            return str(value)
        spec = formats if isinstance(formats, str) else formats.get(column, ".6g")
        return format(value, "z" + spec)  # the sign of a rounded zero is noise

    columns = list(zip(frame.columns, words, strict=True))
    return table(
        [cell(column, tag="th", left=left) for column, left in columns],
        (
            [cell(text(name, x), left=left) for (name, left), x in zip(columns, row, strict=True)]
            for row in frame.itertuples(index=False)
        ),
    )


def show_table(
    frame: pd.DataFrame, formats: str | Mapping[Any, str] = ".6g", *, fold: str | None = None
) -> Html:
    """Every row and column of `frame`, so that nbval sees them all.

    `formats` is a format for floats, or one per column. `fold` collapses the table behind a title.
    """
    markup = frame_table(frame, formats)
    return Html(folded(fold, markup) if fold else markup)
