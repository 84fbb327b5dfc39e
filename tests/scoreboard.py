"""The README's scoreboard, from data/results/scoreboard.csv. Run this file to rewrite it."""

import csv
import re
from pathlib import Path

from transient_lib.support.files import write_whole

ROOT = Path(__file__).parents[1]
NAMES = {
    "leonenko2005": "Leonenko 2005",
    "leguesdron1993": "Leguesdron et al. 1993",
    "abate1988": "Abate and Whitt 1988",
    "krinik2004": "Krinik et al. 2004",
    "rubino2020": "Rubino 2020",
}


def fresh_readme(readme):
    with open(ROOT / "data/results/scoreboard.csv", encoding="utf-8") as file:
        (_, *papers), *rows = zip(*csv.reader(file), strict=True)  # a column for each paper
    head = ["", *(NAMES.get(paper, paper) for paper in papers)]
    rows = [[what, *(f"{int(n):,}" if int(n) else "–" for n in counts)] for what, *counts in rows]
    lines = [head, ["---"] + ["--:"] * (len(head) - 1), *rows]
    table = "".join(f"| {' | '.join(line)} |\n" for line in lines)
    return re.sub(
        r"(?<=<!-- scoreboard -->\n).*?(?=<!-- end -->)", table, readme, count=1, flags=re.S
    )


if __name__ == "__main__":
    path = ROOT / "README.md"
    write_whole(path, fresh_readme(path.read_text(encoding="utf-8")).encode())
