"""What a table's class says of each key: its meaning, the form of its value, and its default.

The meanings are the docstrings below the fields. They are read here, from the source, because
pydantic's `use_attribute_docstrings` would read them at every start.
"""

import ast
import inspect
import math
import sys
from functools import cache
from itertools import pairwise
from typing import Annotated, Any, NamedTuple, get_args, get_origin

from modalspice.models.words import engineering
from modalspice.spec.forms import SWITCH, TEXT, Form, form_of
from modalspice.spec.schema import FileName, KeyTable

_IN_WORDS = {"m": "metres", "s": "seconds", "Hz": "hertz", "ohm": "ohms", "H": "henries"}
_IN_WORDS |= {"F": "farads", "V": "volts", "A": "amperes", "W": "watts", "T": "teslas"}


class Key(NamedTuple):
    """`label` is the same for every table that inherits the key. `default` is None for none."""

    label: str
    description: str
    form: Form
    default: object = None


@cache
def _docstrings(module: str) -> dict[tuple[str, str], str]:
    """Return the text below each field of a module's classes, by the class and the field."""
    tree = ast.parse(inspect.getsource(sys.modules[module]))
    return {
        (table.name, ast.unparse(field.target)): " ".join(str(below.value.value).split())
        for table in tree.body
        if isinstance(table, ast.ClassDef)
        for field, below in pairwise(table.body)
        if isinstance(field, ast.AnnAssign)
        if isinstance(below, ast.Expr) and isinstance(below.value, ast.Constant)
    }


def _form(annotation: Any, metadata: list[Any]) -> Form:
    """Return the form that the first reader of a value states, or else that of its type."""
    inner = [one for one in get_args(annotation) if one not in (type(None), ...)]
    for mark in reversed(metadata):
        if isinstance(mark, Form):
            return mark
        if mark not in get_args(FileName):
            form = form_of(mark.func)
            return Form(table=inner[0]).or_listed(form.most) if form.table is KeyTable else form
    if get_origin(annotation) is Annotated:
        return _form(inner[0], inner[1:])
    if get_origin(annotation) is dict:
        return Form(named=_form(inner[1], []))
    if get_origin(annotation) is tuple:
        return Form(each=_form(inner[0], []))
    if inner:  # it is optional
        return _form(inner[0], [])
    return {str: TEXT, bool: SWITCH}.get(annotation) or Form(table=annotation)


def _default(value: object, form: Form) -> object:
    """Return a default as a spec would give it, or None if it only stands for a missing key."""
    if isinstance(value, bool | str):
        return None if value == "" else value
    low, high = form.bounds or (-math.inf, math.inf)
    if form.unit is None or not (isinstance(value, int | float) and low <= value <= high):
        return None
    if not form.unit:
        return value
    return engineering(value, form.unit).replace("µ", "u") if value else 0


def _unit(form: Form) -> str | None:
    return form.unit if form.unit is not None or not form.each else _unit(form.each)


def described(table: type[KeyTable], name: str) -> Key:
    """Describe a key. Its default is stated for it, unless its meaning speaks of one."""
    info, own = table.model_fields[name], getattr(table, "meanings", {}).get(name)
    owner = next(cls for cls in table.__mro__ if own or name in inspect.get_annotations(cls))
    meaning = own or info.description or _docstrings(owner.__module__)[owner.__name__, name]
    form, sentences = _form(info.annotation, info.metadata), [meaning]
    default = None if "default" in meaning else _default(info.default, form)
    if name == "file" or FileName in get_args(info.annotation):
        sentences.append("Its path starts from the spec's folder.")
    if unit := _unit(form):
        sentences.append(f"A number with no unit is in {_IN_WORDS.get(unit, unit)}.")
    if form.words:
        lead = "Choices" if form.unit is None else "Words that it takes"
        sentences.append(f"{lead}: {', '.join(form.words)}.")
    if default is not None:
        shown = str(default).lower() if isinstance(default, bool) else default
        sentences.append(f"The default is {f'{shown:g}' if isinstance(shown, float) else shown}.")
    if info.is_required() and "default" not in meaning:
        sentences.append("Required.")
    return Key(f"{owner.__name__.lstrip('_')}.{name}", " ".join(sentences), form, default)
