"""The site's build, on a site of a few pages: `make book` builds the real one."""

import shutil
import subprocess
import sys
from pathlib import Path

import pytest

pytestmark = pytest.mark.book
SITE = Path(__file__).parents[1] / "site"


def test_a_broken_link_fails_the_build_and_nothing_is_fetched(tmp_path):
    shutil.copytree(SITE, tmp_path / "site")
    with open(tmp_path / "site/conf.py", "a", encoding="utf-8") as conf:
        conf.write('PARTS = {"Manual": ["site/reference"]}\n')
    links = "[good](site/reference.md), [lost](lost.md), [stale](site/reference.md#gone)"
    (tmp_path / "README.md").write_text(f"# Home\n\n{links}, $x^2$\n")
    (tmp_path / "site/reference.md").write_text("# Reference\n")
    command = [sys.executable, "-m", "sphinx", "-q", "-W", "--keep-going", "-c", "site", ".", "out"]
    run = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True)
    assert run.returncode != 0
    assert [("lost.md" in line, "gone" in line) for line in run.stderr.splitlines()] == [
        (True, False),
        (False, True),
    ]
    home = (tmp_path / "out/index.html").read_text(encoding="utf-8")
    assert 'src="_static/mathjax/' in home
    assert 'src="http' not in home
    assert "first_passage" in (tmp_path / "out/searchindex.js").read_text(encoding="utf-8")
