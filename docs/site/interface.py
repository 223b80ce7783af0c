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

_MADE_BY_USERS = "Edge", "Line", "NonuniformLine", "Taper"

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


def _left_out(kind: type, promised: set[str]) -> list[str]:
    """Return the inner members, and the fields that the class's own docstring describes."""
    own = {field.name for field in fields(kind)} if is_dataclass(kind) else set()
    described = set(re.findall(r"`(\w+)", kind.__doc__ or ""))
    members = {
        *dir(kind),
        *(name for base in kind.__mro__ for name in inspect.get_annotations(base)),
    }
    return sorted((members - promised - described) | (own & described))


def _signature(kind: type, promised: set[str]) -> str:
    """Return the public arguments of a class that users make, and none for any other."""
    if kind.__name__ not in _MADE_BY_USERS:
        return "()"
    public = promised | set(re.findall(r"`(\w+)", kind.__doc__ or ""))
    given = inspect.signature(kind).parameters.values()
    bare = [one.replace(annotation=one.empty) for one in given if one.name in public]
    return str(inspect.Signature(sorted(bare, key=lambda one: one.default is not one.empty)))


def _entry(path: str, promised: set[str]) -> str:
    value, name = resolve_name(path), path.replace(":", ".")
    if not inspect.isclass(value):
        return f".. autofunction:: {name}\n"
    if issubclass(value, BaseException):
        return f".. autoexception:: {name}\n   :show-inheritance:\n"
    return (
        f".. autoclass:: {name}{_signature(value, promised)}\n"
        f"   :exclude-members: {', '.join(_left_out(value, promised))}\n"
        "   :members:\n   :undoc-members:\n   :inherited-members:\n"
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
