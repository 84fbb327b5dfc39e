"""The reference page. Docstrings are plain text with formulas, which reads best as Markdown."""

import importlib
import inspect
import pkgutil
import re
import textwrap
from typing import Any

import transient_lib
from transient_lib import formulas


def _words(text: str) -> str:
    return re.sub(r"(`.*?`)|([*_<$|\[])", lambda found: found[1] or "\\" + found[2], text)


def _entries(body: str) -> str:
    """A numpydoc section, as a definition list."""
    entries = []
    for entry in re.split(r"\n(?=\S)", body.strip()):
        head, _, rest = entry.partition("\n")
        name, _, first = head.partition(" : ")
        text = _words(f"{first}\n{textwrap.dedent(rest)}".strip())
        entries.append(f"`{name}`\n: {textwrap.indent(text, '  ').lstrip()}")
    return "\n\n".join(entries)


def _paragraph(text: str) -> str:
    if text.startswith(">>>"):
        return f"```pycon\n{text}\n```"
    if section := re.match(r"(?s)(\w+)\n-+\n(.*)", text):
        title, body = section.groups()
        return f"**{title}**\n\n{_paragraph(body) if title == 'Examples' else _entries(body)}"
    if text.startswith(("  ", "==")):  # a formula or a table
        return f"```text\n{textwrap.dedent(text)}\n```"
    return _words(text)


def markdown(thing: Any) -> str:
    """A docstring as Markdown."""
    paragraphs: list[str] = []
    for text in (inspect.getdoc(thing) or "").split("\n\n"):
        if text.startswith(" ") and re.match(r"\w+\n-+\n", paragraphs[-1]):
            paragraphs[-1] += "\n\n" + text  # an entry of a section goes on
        else:
            paragraphs.append(text)
    return "\n\n".join(map(_paragraph, paragraphs))


def _signature(thing: Any) -> str:
    found = inspect.signature(thing).parameters.values()
    bare = [p.replace(annotation=p.empty) for p in found if p.name != "self"]
    return re.sub(r"Limits\(.*?\)", "Limits()", str(inspect.Signature(bare)))


def entry(name: str, thing: Any, kind: str = "function") -> str:
    """The directive for a function, or for a class with its public members."""
    body, fence = markdown(thing), "````"
    called = callable(thing) and name not in ("Result", "SteadyState")  # those are only returned
    if inspect.isclass(thing):
        kind, fence = "class", "`````"
        for member in (member for member in dir(thing) if not member.startswith("_")):
            value = getattr(thing, member)
            if inspect.isroutine(value) or isinstance(value, property):
                body += "\n\n" + entry(member, value, "method" if callable(value) else "property")
    head = name + (_signature(thing) if called else "")
    return f"{fence}{{py:{kind}}} {head}\n\n{body}\n{fence}"


def reference_page() -> str:
    """A section for the interface, and one for each module of closed forms."""
    names = [found.name for found in pkgutil.iter_modules(formulas.__path__)]
    modules = [importlib.import_module(f"{formulas.__name__}.{name}") for name in names]
    parts = []
    for module in transient_lib, *modules:
        own = [n for n in module.__all__ if module is transient_lib or n != "invert"]
        if own:
            title = module.__name__.removeprefix("transient_lib.")
            parts += [f"## {title}", f"```{{py:currentmodule}} {module.__name__}\n```"]
            parts += [markdown(module)] * (module is not transient_lib)
            parts += [entry(name, getattr(module, name)) for name in own]
    return "\n" + "\n\n".join(parts) + "\n"
