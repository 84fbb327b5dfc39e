"""The parts of the project that must stay in step with one another."""

import importlib
import re
import tomllib

import nbformat
import pandas as pd
import prose
import pytest
import yaml
from agreement import notebooks
from packaging.requirements import Requirement
from scoreboard import ROOT, fresh_readme

import transient_lib
from transient_lib.report import printed_cells
from transient_lib.report.verdicts import REPRODUCED, VERDICTS, matches

PAGES = [ROOT / "README.md", ROOT / "data/README.md", *sorted(ROOT.glob("docs/*.md"))]
CHAPTERS = sorted(ROOT.glob("notebooks/*.ipynb"))
NOTEBOOKS = notebooks(ROOT)
pytestmark = pytest.mark.book


def read(name):
    return (ROOT / name).read_text(encoding="utf-8")


def text_of(path):
    if path.suffix == ".md":
        return read(path)
    return "\n\n".join(c.source for c in nbformat.read(path, 4).cells if c.cell_type == "markdown")


def locked():
    return dict(re.findall(r"^([\w-]+)==(\S+)", read("requirements.lock"), flags=re.M))


def test_the_readme_has_the_current_scoreboard():
    readme = read("README.md")
    assert fresh_readme(readme) == readme, "stale: run make reproduce"
    stale = readme.replace("| reproduced |", "| reproduced | 1")
    assert fresh_readme(stale) != stale


def test_the_tour_leads_to_every_notebook():
    assert [path.name for path in NOTEBOOKS[1:] if path.name not in text_of(CHAPTERS[0])] == []


@pytest.mark.parametrize("path", NOTEBOOKS, ids=lambda path: path.name)
def test_the_numbers_in_a_text_are_the_computed_ones(path):
    assert list(prose.notebook_problems(path)) == []


def test_the_readmes_findings_are_the_computed_ones():
    readme = read("README.md")
    assert prose.readme_problems(readme, NOTEBOOKS) == []
    found, *_ = prose.readme_problems(readme.replace("22 vehicles", "23 vehicles"), NOTEBOOKS)
    assert "no cell gives 23" in found


@pytest.mark.parametrize(("right", "wrong"), [("169.726", "196.726"), ("22 veh", "60 veh")])
def test_a_changed_number_in_prose_is_caught(tmp_path, right, wrong):
    notebook = nbformat.read(CHAPTERS[6], 4)
    assert right in notebook.cells[0].source
    notebook.cells[0].source = notebook.cells[0].source.replace(right, wrong, 1)
    nbformat.write(notebook, tmp_path / "06.ipynb")
    assert list(prose.notebook_problems(tmp_path / "06.ipynb"))


@pytest.mark.parametrize("path", CHAPTERS[1:12], ids=lambda path: path.name)
def test_a_chapter_ends_with_exercises_whose_folded_solutions_are_checked(path):
    cells = nbformat.read(path, 4).cells
    solutions = [cell for cell in cells if cell.source.startswith("# Solution")]
    assert len(solutions) == text_of(path).count("**Exercise ") >= 3
    assert all("hide-cell" in cell.metadata.tags and "assert" in cell.source for cell in solutions)


def test_the_conda_environment_follows_the_lock():
    entries = yaml.safe_load(read("environment.yml"))["dependencies"]
    pins = dict(
        e.split("=") for e in entries if isinstance(e, str) and re.fullmatch(r"\w+=[\d.]+", e)
    )
    assert {"jupyterlab", "numpy", "scipy", "matplotlib", "pandas", "papermill", "nbval"} <= set(
        pins
    )
    assert pins.pop("python") == "3.12"  # Binder reads only a plain version
    assert pins == {name: locked()[name] for name in pins}


def test_the_lock_satisfies_the_project():
    project = tomllib.loads(read("pyproject.toml"))["project"]
    for group in project["dependencies"], *project["optional-dependencies"].values():
        for wanted in map(Requirement, group):
            assert locked()[wanted.name] in wanted.specifier
    assert "://" not in read("requirements.lock")


@pytest.mark.parametrize("path", PAGES + NOTEBOOKS, ids=lambda path: path.name)
def test_links_lead_somewhere_and_maths_is_portable(path):
    text = text_of(path)
    links = re.findall(r"\]\((?!http)([^)#\s]+)", re.sub(r"\$.*?\$", "", text))
    assert [link for link in links if not (path.parent / link).exists()] == []
    assert not re.search(r"\\(label|eqref|newcommand|tag)\b", text)


def test_the_interface_page_lists_what_is_exported():
    page = read("docs/interface.md")
    assert all(name in page for name in transient_lib.__all__)
    listed = dict(re.findall(r"^\| `(\w+)` \| (.*) \|$", page.split("## Closed forms")[1], re.M))
    for path in ROOT.glob("transient_lib/formulas/[a-z]*.py"):
        exported = importlib.import_module(f"transient_lib.formulas.{path.stem}").__all__
        named = re.findall(r"\w+", listed.get(path.stem, ""))
        assert set(named) == set(exported) - set(transient_lib.__all__)


def test_every_printed_number_has_a_verdict_that_its_values_bear_out():
    printed = printed_cells()
    paths = [ROOT / f"data/results/leonenko2005/{table}.csv" for table in printed.table.unique()]
    cells = pd.concat(pd.read_csv(path, dtype={"printed": str}) for path in paths)
    assert cells.printed.dropna().tolist() == printed.printed.dropna().tolist()
    cells = cells.dropna(subset="printed")
    assert (len(paths), len(cells)) == (63, 1942)
    assert cells.verdict.isin(VERDICTS).all()
    assert cells.exact.notna().all()
    reproduced = cells[cells.verdict.isin(REPRODUCED)]
    assert all(map(matches, reproduced.printed, reproduced.recomputed))
    assert len(reproduced) >= 1400
    accounted = cells[cells.verdict.isin(["explained", "within rounding"])]
    assert all(map(matches, accounted.printed, accounted.recomputed))
    left = cells[cells.verdict == "unexplained"]
    assert len(left) <= 340
    assert left.tried.notna().all()


def test_every_figure_of_the_papers_is_drawn():
    sections = {"1.3": 2, "3.2": 1, "3.9": 7, "4.1": 1, "4.2": 2, "4.3": 7, "6": 3}
    series = {f"leonenko2005/{section}.": count for section, count in sections.items()}
    series |= {"abate1988/": 1, "krinik2004/": 18, "rubino2020/": 18}
    names = [f"{prefix}{i}" for prefix, count in series.items() for i in range(1, count + 1)]
    assert [name for name in names if not (ROOT / f"figures/{name}.png").exists()] == []
