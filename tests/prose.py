"""Are the numbers in a text the computed ones? `python tests/prose.py NOTEBOOK...`

A notebook rebuilds the phrases that hold its results with `quote`, whose output nbval keeps true.
Each phrase must stand in the text. Each number of the text must lie in such a phrase, unless it is
a label, a parameter that the code spells out, or a lone digit. The README's findings may use only
numbers that lie in a phrase of some notebook.
"""

import html
import json
import re
import sys
from pathlib import Path

NUMBER = r"(?<![\w.])\d+(?:,\d{3})*(?:[.:]\d+)*(?:e[-+]?\d+)?"
PLACE = r"\(?[A-Z]?\d+(?:\.\d+)*[a-z]?\)?"
KINDS = (
    "table|figure|fig\\.|theorem|lemma|corollar|conjecture|remark|section|chapter|ch\\.|notebook|"
    "appendi|equation|exercise|solution|proposition|example|definition|step|page|pp?\\.|§|case"
)
NOT_PROSE = [
    r"(?s)```.*?```",
    r"`[^`\n]*`",
    r"\]\([^)\s]*\)",  # where a link leads
    r"<sup>.*?</sup>|</?[a-z][^>\n]*>",
    r"(?m)^\s*\d+\. ",  # an item of a list
    r"\b\d\d ·|\[\d\d\]?",  # a chapter's number
]
LABELS = [
    rf"(?i)(?:\b|(?=§))(?:{KINDS})[a-z]*\s*{PLACE}(?:(?:,? and |,? or |, | to |[-–]){PLACE})*",
    r"\(\d+(?:\.\d+)+[a-z]?\)",  # an equation
    r"\b\d+(?:\.\d+){2,}",
    r"\b(?:18|19|20)\d\d\b(?![.,]\d)",  # a year
    r"\b0\d(?:(?:,| and| or| to) [01]\d)*\b",  # chapters, by number
]


def tidy(text):
    return " ".join(re.sub(r"[*$]", "", text).replace("−", "-").split())


def cells(path, kind):
    found = json.loads(path.read_text(encoding="utf-8"))["cells"]
    return [cell for cell in found if cell["cell_type"] == kind]


def phrases(path):
    outputs = [output for cell in cells(path, "code") for output in cell["outputs"]]
    pages = ["".join(output.get("data", {}).get("text/html", "")) for output in outputs]
    quoted = "".join(page for page in pages if 'class="quoted"' in page)
    return [tidy(html.unescape(item)) for item in re.findall(r"(?s)<code>(.*?)</code>", quoted)]


def value(number):
    return number if ":" in number else float(number.replace(",", ""))


def parameters(path):
    """The numbers that the code spells out, also as percentages."""
    code = "\n".join("".join(cell["source"]) for cell in cells(path, "code"))
    code = re.sub(r"#.*|\d+(\.\d+){2,}", "", re.sub(r"(?<=\d)_(?=\d)", "", code))
    found = {float(x) for x in re.findall(r"(?<![\w.])\d+\.?\d*(?:e-?\d+)?", code)}
    return found | {round(100 * x, 9) for x in found if x < 1}


def unbacked(text, quoted, allowed=()):
    """The numbers of `text` that nothing vouches for, each with the words around it."""
    text = re.sub(r"(?s)\*\*Sources?\.\*\*.*?(\n\n|\Z)", "", text)
    for pattern in NOT_PROSE:
        text = re.sub(pattern, " ", text)
    # In a formula, only a number with decimals can be a result.
    integers = r"(?<![\d.])(?<!\d,)\d+(?![\d.]|,\d)"
    formulas = {f: re.sub(integers, "n", f) for f in re.findall(r"(?s)\$\$.*?\$\$", text)}
    for formula, bare in formulas.items():
        text = text.replace(formula, bare)
    text = tidy(text)
    spans = [m.span() for pattern in LABELS for m in re.finditer(pattern, text)]
    spans += [m.span() for m in re.finditer(r"[_^]\{[^}]*\}", text)]
    spans += [m.span() for phrase in quoted for m in occurrences(phrase, text)]
    for found in re.finditer(NUMBER, text):
        begin, end = found.span()
        if any(lo <= begin and end <= hi for lo, hi in spans):
            continue
        lone_digit = len(found[0]) == 1 and not text.startswith("%", end)
        if not lone_digit and (found[0].count(".") > 1 or value(found[0]) not in allowed):
            yield f"{found[0]} in '{text[max(0, begin - 40) : end + 30]}'"


def occurrences(phrase, text):
    return list(re.finditer(rf"(?<![\d])(?<!\d[.,]){re.escape(phrase)}(?![.,]?\d)", text))


def notebook_problems(path):
    text = "\n\n".join("".join(cell["source"]) for cell in cells(path, "markdown"))
    quoted = phrases(path)
    for phrase in quoted:
        if not occurrences(phrase, tidy(text)):
            yield f"the text does not say '{phrase}'"
    yield from (f"no cell gives {found}" for found in unbacked(text, quoted, parameters(path)))


def findings(readme):
    """What the README says of the papers, but for the scoreboard, which a script writes."""
    section = re.search(r"(?s)## What reproduces\n(.*?)\n## ", readme)[1]
    pictures = re.findall(r"!\[(.*?)\]", readme)
    return "\n\n".join([*pictures, re.sub(r"(?s)<!--.*?<!-- end -->", "", section)])


def readme_problems(readme, notebooks):
    quoted = [phrase for path in notebooks for phrase in phrases(path)]
    return [f"no cell gives {found}" for found in unbacked(findings(readme), quoted)]


if __name__ == "__main__":
    problems = [f"{name}: {p}" for name in sys.argv[1:] for p in notebook_problems(Path(name))]
    print("\n".join(problems) or "every number in the text is backed")
    sys.exit(bool(problems))
