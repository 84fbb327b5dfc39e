"""The README's scoreboard, from data/results/scoreboard.csv. Run this file to rewrite it."""

import csv
import re
from pathlib import Path

from transient_lib.support.files import write_whole

ROOT = Path(__file__).parents[1]


def fresh_readme(readme):
    with open(ROOT / "data/results/scoreboard.csv", encoding="utf-8") as file:
        head, *rows = csv.reader(file)
    rows = [[paper, *(f"{int(n):,}" if int(n) else "–" for n in counts)] for paper, *counts in rows]
    lines = [head, ["---"] + ["--:"] * (len(head) - 1), *rows]
    table = "".join(f"| {' | '.join(line)} |\n" for line in lines)
    return re.sub(
        r"(?<=<!-- scoreboard -->\n).*?(?=<!-- end -->)", table, readme, count=1, flags=re.S
    )


if __name__ == "__main__":
    path = ROOT / "README.md"
    write_whole(path, fresh_readme(path.read_text(encoding="utf-8")).encode())
