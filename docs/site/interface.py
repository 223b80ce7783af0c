"""The page of the Python interface, which Sphinx fills from the docstrings."""

import inspect
import re
from collections.abc import Iterable
from dataclasses import fields, is_dataclass
from pathlib import Path
from pkgutil import resolve_name

import modalspice

_HELD_BY_RESULTS = (
    "modalspice.models.model:Model",
    "modalspice.checking.result:Row",
    "modalspice.analyses.decks.result:Run",
    "modalspice.analyses.export.result:ModelOutcome",
    "modalspice.models.emi.diagnosis:Fault",
    "modalspice.models.emi.diagnosis:Suspect",
)

# Inner members that share their names with public functions or arguments.
_NAMESAKES = {"accuracy", "band", "basis", "count", "layout", "results"}

_OPENING = """# Python, name by name

This page has every public name, from its docstring. [Python](docs/python.md) shows them in use.
Figures are in SI units. In a shape such as (F, N, N), F counts the frequencies, N the ports, n the
conductors, P the positions and T the times. Every result has `assumptions`, the sentences on
[what was taken for granted](docs/validation.md#the-verdict).
"""


def promised_words(pages: Iterable[Path]) -> set[str]:
    """Return the words in code wherever the manual speaks of Python. Other members may change."""
    parts = []
    for page in pages:
        text = page.read_text(encoding="utf-8")
        parts += re.findall(r"(?ms)^#+ [^\n]*Python.*?(?=^## |\Z)", text)
        parts += [text] * (page.name == "python.md")
    prose = re.sub(r"(?s)```.*?```", "", "\n".join(parts))
    return set(re.findall(r"\w+", " ".join(re.findall(r"`[^`]+`", prose)))) - _NAMESAKES


def _members(kind: type, promised: set[str]) -> list[str]:
    """Return the public methods, and the public fields that the class's docstring leaves out."""
    own = {field.name for field in fields(kind)} if is_dataclass(kind) else set()
    described = set(re.findall(r"`(\w+)", kind.__doc__ or ""))
    public = ({*own, *dir(kind)} & (promised | described)) - (own & described)
    return sorted(name for name in public if not name.startswith("_"))


def _entry(path: str, promised: set[str]) -> str:
    value, name = resolve_name(path), path.replace(":", ".")
    if not inspect.isclass(value):
        return f".. autofunction:: {name}\n"
    if issubclass(value, BaseException):
        return f".. autoexception:: {name}\n   :show-inheritance:\n"
    is_made_by_users = value.__name__ in ("Edge", "Line", "NonuniformLine", "Taper")
    return (
        f".. autoclass:: {name}{'' if is_made_by_users else '()'}\n"
        f"   :members: {', '.join(_members(value, promised))}\n"
        "   :undoc-members:\n   :inherited-members:\n"
    )


def _heading(value: object) -> str:
    if not inspect.isclass(value):
        return "Functions"
    return "Errors and warnings" if issubclass(value, BaseException) else "Models and results"


def interface_page(promised: set[str]) -> str:
    headings = "Functions", "Models and results", "Parts of results", "Errors and warnings"
    paths: dict[str, list[str]] = {heading: [] for heading in headings}
    paths["Parts of results"] += _HELD_BY_RESULTS
    for name in modalspice.__all__:
        paths[_heading(getattr(modalspice, name))].append(f"modalspice:{name}")
    text = _OPENING
    for heading, listed in paths.items():
        text += f"\n## {heading}\n\n"
        if heading == "Parts of results":
            text += "Functions return these, and results hold them. Do not import them by name.\n\n"
        for path in listed:
            name = path.partition(":")[2]
            text += f"### `{name}`\n\n```{{eval-rst}}\n{_entry(path, promised)}```\n\n"
    return text
