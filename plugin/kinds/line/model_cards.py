"""W-element and CPL `.model` cards, alone or in a deck."""

import math
import re
from functools import partial

from modalspice.base.signs import LINE_MODEL
from modalspice.formats.spice.cards import Card, Word
from modalspice.kinds.line.parameters import (
    Parameters,
    card_parameters,
    model_parameters,
    require,
    warn_of_the_rest,
)
from modalspice.kinds.line.table_cards import TABLE_KEYS, TABLE_MODEL, FindTable, read_tables
from modalspice.kinds.line.triangles import conductor_count, from_triangle
from modalspice.models.errors import InputError
from modalspice.models.lines.matrices import require_conductor_count
from modalspice.spec.schema import PerMetre, SourceKeys

_W_MATRICES = {"l0": "L", "c0": "C", "r0": "R", "g0": "G", "rs": "Rs", "gd": "Gd"}
_CPL_MATRICES = {"l": "L", "c": "C", "r": "R", "g": "G"}
MATRIX_KEYS = (*_W_MATRICES, *_CPL_MATRICES)
MODEL_KEYS = ("rlgcmodel", "tablemodel", "rlgctablemodel")


def read_line_model(cards: list[Card], wanted: str | None) -> SourceKeys:
    """One model, with the length and FGD of the elements that use it."""
    models = [(card, found) for card in cards if (found := LINE_MODEL.match(card.text))]
    names = ", ".join(found[1] for _, found in models[:12])
    if not models:
        raise InputError(
            "there is no W-element or CPL model here. If it stands in another file "
            "(.include, RLGCFILE), give that file instead."
        )
    chosen = [pair for pair in models if wanted is None or pair[1][1].lower() == wanted.lower()]
    if not chosen:
        raise InputError(f"there is no model {wanted!r}. Give --model one of {names}.")
    if len({found[1].lower() for _, found in chosen}) > 1:
        raise InputError(f"there are several models: {names}. Pick one with --model NAME.")
    if len(chosen) > 1:
        lines = " and ".join(str(card.line) for card, _ in chosen[:2])
        raise InputError(
            f"lines {lines} both define model {chosen[0][1][1]}, as corners do. Copy the one that "
            "you want to a file of its own."
        )
    card, found = chosen[0]
    source = (_w_model if found[2].lower() == "w" else _cpl_model)(card, found[1], cards)
    refuse_orphan(next((after for after in cards if after.line > card.line), None))
    source.place = f"model {found[1]} at line {card.line}"
    if wanted:
        source.data["name"] = found[1]
    return source


def refuse_orphan(after: Card | None) -> None:
    """A model's row that lost its `+` would drop the matrices from there on, in silence."""
    start = re.match(r"(\w+)\s*=|[-.]?\d", after.text) if after else None
    if after and start:
        raise InputError(f"line {after.line}: this continues the model, so start it with '+'.")


def _settle(
    source: SourceKeys, key: str, values: list[list[Word] | None], remedy: str
) -> float | None:
    """The value on which all elements agree. Otherwise the source has a gap there."""
    given = [words for words in values if words]
    name = key.rpartition(".")[2]
    for words in given:
        if len(words) > 1 and words[0].is_number():
            raise InputError(
                f"line {words[1].line}: {words[1].text[:40]!r} follows the {name}. Give one "
                "number, with no space before its suffix."
            )
        if not words[0].is_number():
            reason = f"line {words[0].line}: the {name} is a parameter, {words[0].text[:40]}."
            source.gaps[key] = f"{reason} {remedy}"
            return None
    numbers = {words[0].number() if words else 0.0 for words in values}
    if len(numbers) > 1:
        lines = ", ".join(str(words[0].line) for words in given[:6])
        source.gaps[key] = (
            f"the elements that use the model differ in {name} (line {lines}). {remedy}"
        )
        return None
    return numbers.pop() if given else None


def _value(name: str, *places: Parameters) -> list[Word] | None:
    return next((place[name][1] for place in places if name in place), None)


def _source(table: dict[str, object], lengths: list[list[Word] | None]) -> SourceKeys:
    source = SourceKeys({"kind": "line", "rlgc": table}, per_metre=PerMetre.UNKNOWN)
    remedy = "Give it, as in --length 0.3m."
    length = _settle(source, "length", lengths, remedy)
    if length is None:
        source.gaps.setdefault("length", f"the model has no length. {remedy}")
    else:
        source.data["length"] = length
    return source


def w_matrices(card: Card, name: str, model: Parameters, find: FindTable) -> dict[str, object]:
    """A W model's matrices, by their spec keys."""
    tabular = bool(model.keys() & TABLE_KEYS)
    usual = "TABLE" if tabular else "RLGC"
    kind = model["modeltype"][1][0].text.strip("'\"") if "modeltype" in model else usual
    if kind.lower() == "table":
        return {"file": read_tables(card, model, find)}
    if kind.lower() != "rlgc" or tabular:
        raise InputError(
            f"line {card.line}: {name} has MODELTYPE={kind[:40]}, "
            + (
                "but names tables. Write MODELTYPE=TABLE."
                if tabular
                else "which is not supported. Export it with MODELTYPE=RLGC or MODELTYPE=TABLE."
            )
        )
    if key := next((model[letter][0] for letter in _CPL_MATRICES if letter in model), None):
        raise InputError(f"line {key.line}: a W model has no {key.text}. Write {key.text}0.")
    require(card, model, "n", "l0", "c0")
    n = conductor_count(model["n"][1][0])
    table: dict[str, object] = {
        key: from_triangle(*model[given], n) for given, key in _W_MATRICES.items() if given in model
    }
    warn_of_the_rest(model, "modeltype", "n", "fgd", *_W_MATRICES)
    return table


def _table_named(cards: list[Card], name: Word) -> tuple[Card, Parameters]:
    wanted = name.text.strip("'\"").lower()
    found = [
        k
        for k, card in enumerate(cards)
        if (sp := TABLE_MODEL.match(card.text)) and sp[1].lower() == wanted
    ]
    if not found:
        raise InputError(
            f"line {name.line}: there is no SP model {name.text[:40]} in this file. Add it. Is the "
            "file cut off?"
        )
    if len(found) > 1:
        lines = " and ".join(str(cards[k].line) for k in found[:2])
        raise InputError(f"lines {lines} both define model {name.text[:40]}. Keep one.")
    refuse_orphan(next(iter(cards[found[0] + 1 :]), None))
    return cards[found[0]], model_parameters(cards[found[0]])


def _w_model(card: Card, name: str, cards: list[Card]) -> SourceKeys:
    model = model_parameters(card)
    table = w_matrices(card, name, model, partial(_table_named, cards))
    n = conductor_count(model["n"][1][0])
    keys = "|".join(MODEL_KEYS)
    uses = re.compile(rf"""w.*\b(?:{keys})\s*=\s*['"]?{re.escape(name)}(?![^\s,'"])""", re.I)
    elements = [card_parameters(other) for other in cards if uses.match(other.text)]
    for element in elements:
        count = _value("n", element)
        if count and count[0].is_number() and count[0].number() != n:
            raise InputError(
                f"line {count[0].line}: this element has N={count[0].text}, but its model {name} "
                f"has N={n}. Make them agree."
            )
        warn_of_the_rest(element, "n", "l", "fgd", *MODEL_KEYS)
    source = _source(table, [_value("l", element) for element in elements])
    cutoffs = [_value("fgd", element, model) for element in elements or [{}]]
    if fgd := _settle(source, "rlgc.fgd", cutoffs, "Give it, as in --set fgd=4GHz (0 for none)."):
        table["fgd"] = fgd
    return source


def cpl_matrices(card: Card, model: Parameters) -> dict[str, object]:
    """A CPL model's matrices, by their spec keys."""
    require(card, model, "l", "c")
    longest = max(len(model[key][1]) for key in _CPL_MATRICES if key in model)
    n = math.ceil((math.sqrt(8 * longest + 1) - 1) / 2)
    require_conductor_count(n)
    table: dict[str, object] = {
        key: from_triangle(*model[given], n, upper=True)
        for given, key in _CPL_MATRICES.items()
        if given in model
    }
    warn_of_the_rest(model, "length", *_CPL_MATRICES)
    return table


def _cpl_model(card: Card, name: str, cards: list[Card]) -> SourceKeys:
    model = model_parameters(card)
    table = cpl_matrices(card, model)
    uses = re.compile(rf"p\S*(\s+\S+){{4,}}\s+{re.escape(name)}(\s+\w+\s*=.*)?", re.I)
    elements = [card_parameters(other) for other in cards if uses.fullmatch(other.text)]
    for element in elements:
        warn_of_the_rest(element, "length")
    return _source(table, [_value("length", element, model) for element in elements or [{}]])
