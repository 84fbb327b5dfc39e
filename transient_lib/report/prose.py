"""The numbers in a notebook's text, rebuilt from its results so that a test can compare the two."""

from html import escape

from .display import Html, folded


def quote(*phrases: str) -> Html:
    """Show phrases of the text, as computed. tests/prose.py looks for each in the Markdown."""
    items = "".join(f"<li><code>{escape(phrase)}</code></li>\n" for phrase in phrases)
    return Html(
        folded("The numbers in the text, as computed", f'<ul class="quoted">\n{items}</ul>')
    )


def below(value: float, bound: float) -> float:
    """`bound`, for a phrase such as "within 2%", once `value` is known not to pass it."""
    if not value <= bound:
        raise AssertionError(f"the text says at most {bound}, and it is {value}")
    return bound


def above(value: float, bound: float) -> float:
    """`bound`, for a phrase such as "over 100 times", once `value` is known to reach it."""
    if not value >= bound:
        raise AssertionError(f"the text says at least {bound}, and it is {value}")
    return bound
