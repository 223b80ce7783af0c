"""The JSON Schema of specs, made from the classes that read them.

It is written for editors, and so in the part of draft 7 that Taplo and Tombi both follow. A value
lists its types in place of `anyOf`, whose failure names no cause. No key is `required`, since any
may come in another letter case.
"""

from importlib.metadata import version
from typing import Any

from modalspice.kinds.table import KINDS, kind_named
from modalspice.models.errors import InputError
from modalspice.spec.descriptions import Key, described
from modalspice.spec.forms import Form
from modalspice.spec.patterns import key_pattern, text_pattern, word_pattern
from modalspice.spec.schema import KeyTable

Json = dict[str, Any]

_DRAFT = "http://json-schema.org/draft-07/schema#"
_ANYTHING: Json = {"additionalProperties": True}  # or Tombi would take a table as closed


def _keys_of(table: type[KeyTable]) -> dict[str, Key]:
    """Return the keys that a table takes as it is written, with those that the reader moves."""
    if table.__name__ == "SegmentKeys":
        return _of_a_segment(table)
    keys = {name: described(table, name) for name in table.model_fields}
    for name, home in getattr(table, "homes", {}).items():
        keys[name] = described(keys[home].form.table, name)
    return keys


def _of_a_segment(table: type[KeyTable]) -> dict[str, Key]:
    from modalspice.kinds.line.merging import DESCRIBING, LOOSE
    from modalspice.kinds.line.spec import LineSpec, Rlgc

    changes = {name: described(LineSpec, name) for name in DESCRIBING}
    changes |= {name: described(Rlgc, name) for name in Rlgc.model_fields if name.lower() in LOOSE}
    own = {name: described(table, name) for name in ("length", "taper", "start")}
    own["start"] = own["start"]._replace(form=Form(table=(*changes.items(),)))
    return own | changes


class _Writer:
    """Writes forms as schemas. Each key is defined once, and its tables refer to that."""

    def __init__(self) -> None:
        self.definitions: Json = {}

    def _reference(self, key: Key) -> Json:
        if key.label not in self.definitions:
            about: Json = {"description": key.description}
            about |= {} if key.default is None else {"default": key.default}
            self.definitions[key.label] = about | self._value(key.form, about)
        return {"$ref": f"#/definitions/{key.label}"}

    def table(self, keys: dict[str, Key]) -> Json:
        return _closed({name: self._reference(key) for name, key in keys.items()})

    def _value(self, form: Form, about: Json) -> Json:
        found = _scalar(form)
        if form.each:
            found["items"] = self._value(form.each, {})
        if form.entries:
            found["minItems"], found["maxItems"] = form.entries
        if form.table:
            keys = dict(form.table) if isinstance(form.table, tuple) else _keys_of(form.table)
            found |= self.table(keys)
        if form.keys:
            own = {k: {"description": text} | self._value(one, {}) for k, text, one in form.keys}
            found |= _closed(own)
        if form.named:
            found["additionalProperties"] = self._value(form.named, {})
        return found | _offers(form, about, found["type"])


def _closed(properties: Json) -> Json:
    """Allow only these keys. One in another letter case passes with whatever value."""
    return {
        "properties": properties,
        "patternProperties": {key_pattern(properties): _ANYTHING},
        "additionalProperties": False,
    }


def _scalar(form: Form) -> Json:
    """Return a value's types, and the rules for a number and for a text."""
    found: Json = {}
    types, words = [*form.any_of_type], (*form.words, *form.synonyms)
    if form.unit is not None or any(word.isdigit() for word in words):
        types.append("number")
    if form.bounds:
        found["minimum"], found["maximum"] = form.bounds
    if "string" not in types and (form.unit is not None or words):
        types.append("string")
        found["pattern"] = text_pattern(form.unit, form.endings, form.words, form.synonyms)
    types += ["array"] * bool(form.each) + ["object"] * bool(form.table or form.keys or form.named)
    return {"type": types[0] if len(types) == 1 else types} | found


def _offers(form: Form, about: Json, types: str | list[str]) -> Json:
    """Return what makes editors offer a choice or a [[table]]. It refuses nothing more."""
    if form.words:
        offered, others = {"type": "string", "enum": [*form.words]}, {"type": types}
    elif form.each and form.table:
        offered, others = {"type": "array"}, {"type": "object"} | _ANYTHING
    else:
        return {}
    # Taplo shows the branch's description as it completes, and would show both on a hover.
    return {"anyOf": [about | offered, others], "x-taplo": {"docs": {"main": ""}}}


def _of_kind(writer: _Writer, kind: str, offered: tuple[str, ...]) -> Json:
    keys = _keys_of(kind_named(kind).spec)
    keys["kind"] = keys["kind"]._replace(form=Form(words=offered))
    return {"type": "object"} | writer.table(keys)


def _by_kind(kinds: list[str]) -> Json:
    """Choose the first of the kinds that `kind` names. A spec with none is taken as the first."""
    chosen = {"$ref": f"#/definitions/{kinds[0]}"}
    if len(kinds) == 1:
        return chosen
    named: Json = {
        "patternProperties": {key_pattern(["kind"]): {"pattern": word_pattern(kinds[0])}}
    }
    return {"if": named | _ANYTHING, "then": chosen, "else": _by_kind(kinds[1:])}


def schema(kind: str | None = None) -> dict[str, Any]:
    """Return the JSON Schema of specs, with which an editor completes and checks their keys.

    With a `kind`, such as "line" or "board", it is the schema of that kind alone. Otherwise it
    takes every kind, and a spec's own `kind` decides which keys it may have.
    """
    name = None if kind is None else str(kind).strip().lower()
    if name is not None and name not in KINDS:
        raise InputError(f"There is no kind {name[:40]!r}. Use {', '.join(KINDS)}.")
    writer = _Writer()
    head = {
        "$schema": _DRAFT,
        "generator": "modalspice",
        "title": f"A {name + ' ' if name else ''}spec of modalspice {version('modalspice')}",
    }
    if name:
        return head | _of_kind(writer, name, (name,)) | {"definitions": writer.definitions}
    kinds = {one: _of_kind(writer, one, (*KINDS,)) for one in KINDS}
    # Taplo completes keys from `anyOf`, and not from `if`. The last choice lets anything pass.
    offered = {"anyOf": [*({"$ref": f"#/definitions/{one}"} for one in KINDS), _ANYTHING]}
    return head | _by_kind([*KINDS]) | offered | {"definitions": kinds | writer.definitions}
