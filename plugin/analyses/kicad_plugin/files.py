"""The files in which the plugin keeps a report's spec and the last answers to its form."""

import json
from collections.abc import Iterator, Mapping
from dataclasses import replace
from pathlib import Path
from typing import Any

from modalspice.analyses.kicad_plugin.forms import Answers, Field, Offer
from modalspice.generators.output import write_files
from modalspice.kinds.board.part_tables import toml_string
from modalspice.models.errors import InputError

_HEAD = "# Written by the modalspice plugin in KiCad, anew for each run."
_OWN = "# Add your own [[part]] tables below this line. The plugin keeps them."


def _value(value: object) -> str:
    if isinstance(value, list):
        return f"[{', '.join(map(_value, value))}]"
    return toml_string(value) if isinstance(value, str) else json.dumps(value)


def _lines(keys: Mapping[str, Any]) -> Iterator[str]:
    """Yield TOML of plain keys and of lists of tables."""
    lists = {key: own for key, own in keys.items() if isinstance(own, list)}
    tables = {key: own for key, own in lists.items() if all(isinstance(k, dict) for k in own)}
    yield from (f"{key} = {_value(value)}" for key, value in keys.items() if key not in tables)
    for key, own in tables.items():
        for table in own:
            yield from ("", f"[[{key}]]", *_lines(table))


def _own_tables(spec: Path) -> str:
    if not spec.is_file():
        return "\n"
    _, mark, own = spec.read_text("utf-8", "replace").partition(_OWN)
    if not mark:
        raise InputError(f"{spec} is not the plugin's own, and would be lost. Rename it.")
    return own


def _last_answers(folder: Path, offer: Offer) -> dict[str, Any]:
    try:
        return dict(json.loads((folder / f"{offer.name}.json").read_bytes()))
    except (OSError, ValueError, TypeError):
        return {}


def remembered(folder: Path, offer: Offer) -> list[Field]:
    """Return an offer's fields, with the last answers where they still fit."""
    last = _last_answers(folder, offer)

    def fits(field: Field) -> bool:
        value = last.get(field.key)
        return isinstance(value, str) and (field.kind == "text" or value in field.options)

    return [replace(one, value=last[one.key]) if fits(one) else one for one in offer.fields]


def write_job(folder: Path, offer: Offer, answers: Answers, keys: Mapping[str, Any]) -> None:
    """Write the spec, and keep the answers that the user changed. The rest follow the board."""
    spec, last = folder / f"{offer.name}.toml", _last_answers(folder, offer)
    for field in (field for field in offer.fields if field.kept):
        last.pop(field.key, None)
        if answers[field.key] != field.value:
            last[field.key] = answers[field.key]
    text = "\n".join([_HEAD, *_lines(keys), "", _OWN]) + _own_tables(spec)
    files = {spec: text, spec.with_suffix(".json"): json.dumps(last, indent=2)}
    write_files(files, "Save the board in a folder that you can write to.")
