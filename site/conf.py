"""Sphinx builds the site from the repository as it stands: `make book`. Nothing is executed."""

import shutil
import sys
from pathlib import Path

from sphinx.application import Sphinx

sys.path.insert(0, str(Path(__file__).parent))
from reference import reference_page

project = html_title = "transient_lib"
root_doc = "README"
include_patterns = ["README.md", "docs/*.md", "data/README.md", "notebooks/**", "site/*.md"]
exclude_patterns = ["**/.ipynb_checkpoints"]
extensions = ["myst_nb", "sphinx-mathjax-offline"]

nb_execution_mode = "off"
nb_render_markdown_format = "myst"  # so that the maths of a check's outcome is typeset
nb_code_prompt_show, nb_code_prompt_hide = "Show the code", "Hide the code"
myst_enable_extensions = ["amsmath", "deflist", "dollarmath"]
myst_heading_anchors = 3
toc_object_entries = add_module_names = False

html_theme = "sphinx_book_theme"
html_static_path = ["static"]
html_css_files = ["book.css"]
html_sourcelink_suffix = ""
html_show_copyright = False
html_context = {"default_mode": "light"}  # the figures have a white ground
html_theme_options = {
    "navbar_persistent": [],  # or the search box shows twice
    "home_page_in_toc": True,
    "use_fullscreen_button": False,
    "footer_content_items": [],
}

PARTS = {
    "The book": ["notebooks/[0-9]*", "docs/notation"],
    "Appendices": ["notebooks/appendix/A[0-9]_*", "notebooks/appendix/A[0-9][0-9]_*"],
    "Manual": [
        "docs/install",
        "docs/interface",
        "docs/shifts",
        "docs/demand-files",
        "docs/staffing",
        "site/reference",
        "docs/method",
        "docs/performance",
        "data/README",
        "docs/adding-a-paper",
    ],
}


def complete(app: Sphinx, name: str, source: list[str]) -> None:
    """Add what GitHub could not show: the README's contents, and the reference's docstrings."""
    if name == root_doc:
        for part, pages in PARTS.items():
            options = f":caption: {part}\n:hidden:\n:glob:\n\n"
            source[0] += "\n```{toctree}\n" + options + "\n".join(pages) + "\n```\n"
    if name == "site/reference":
        source[0] += reference_page()


def add_index(app: Sphinx, error: Exception | None) -> None:
    if error is None:
        shutil.copy(app.outdir / "README.html", app.outdir / "index.html")


def setup(app: Sphinx) -> None:
    app.connect("source-read", complete)
    app.connect("build-finished", add_index)
