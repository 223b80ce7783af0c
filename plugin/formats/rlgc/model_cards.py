"""W-element and CPL `.model` cards, alone or in a deck."""

import math
import re
from functools import partial

import numpy as np

from modalspice.base.signs import LINE_MODEL
from modalspice.formats.rlgc.parameters import (
    Parameters,
    card_parameters,
    model_parameters,
    require,
    warn_of_the_rest,
)
from modalspice.formats.rlgc.table_cards import TABLE_KEYS, TABLE_MODEL, FindTable, read_tables
from modalspice.formats.rlgc.triangles import conductor_count, from_triangle
from modalspice.formats.spice.cards import Card, Word
from modalspice.models.account import assume
from modalspice.models.errors import InputError
from modalspice.models.lines.matrices import require_conductor_count
from modalspice.spec.schema import PerMetre, SourceKeys

_W_MATRICES = {"l0": "L", "c0": "C", "r0": "R", "g0": "G", "rs": "Rs", "gd": "Gd"}
_CPL_MATRICES = {"l": "L", "c": "C", "r": "R", "g": "G"}
_OF_THE_REFERENCE = {"rognd": "R", "rsgnd": "Rs", "lgnd": "L"}
MATRIX_KEYS = (*_W_MATRICES, *_CPL_MATRICES, *_OF_THE_REFERENCE)
MODEL_KEYS = ("rlgcmodel", "tablemodel", "rlgctablemodel")


def read_line_model(cards: list[Card], wanted: str | None) -> SourceKeys:
    """Read one model, with the length and FGD of the elements that use it."""
    names = {found[1].lower(): found for card in cards if (found := LINE_MODEL.match(card.text))}
    listed = ", ".join(found[1] for found in list(names.values())[:12])
    if not names:
        raise InputError(
            "there is no W-element or CPL model here. If it stands in another file "
            "(.include, RLGCFILE), give that file instead."
        )
    if wanted is None and len(names) > 1:
        raise InputError(f"there are several models: {listed}. Pick one with --model NAME.")
    if not (found := names.get(min(names) if wanted is None else wanted.lower())):
        raise InputError(f"there is no model {wanted!r}. Give --model one of {listed}.")
    card = _only_model(cards, LINE_MODEL, Word(found[1], 0))
    source = (_w_model if found[2].lower() == "w" else _cpl_model)(card, found[1], cards)
    source.place = f"model {found[1]} at line {card.line}"
    if wanted:
        source.data["name"] = found[1]
    return source


def refuse_orphan(after: Card | None) -> None:
    """Refuse a model's row that lost its `+`, which would silently drop the later matrices."""
    if after and re.match(r"\w+\s*=|[-.]?\d", after.text):
        raise after.error("this continues the model, so start it with '+'.")


def _settle(
    source: SourceKeys, key: str, values: list[list[Word] | None], remedy: str
) -> float | None:
    """Return the value on which all elements agree, or else note in `source` why there is none."""
    given = [words for words in values if words]
    name = key.rpartition(".")[2]
    for words in given:
        if len(words) > 1 and words[0].is_number():
            raise words[1].error(
                f"{words[1].text[:40]!r} follows the {name}. Give one "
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
    """Return a W model's matrices, by their spec keys."""
    tabular = bool(model.keys() & TABLE_KEYS)
    usual = "TABLE" if tabular else "RLGC"
    kind = model["modeltype"][1][0].text.strip("'\"") if "modeltype" in model else usual
    if kind.lower() == "table":
        return {"file": read_tables(card, model, find)}
    said = f"{name} has MODELTYPE={kind[:40]}"
    if tabular:
        raise card.error(f"{said}, but names tables. Write MODELTYPE=TABLE.")
    if kind.lower() != "rlgc":
        raise card.error(f"{said}, which is not supported. Export it with MODELTYPE=RLGC or TABLE.")
    if key := next((model[letter][0] for letter in _CPL_MATRICES if letter in model), None):
        raise key.error(f"a W model has no {key.text}. Write {key.text}0.")
    require(card, model, "n", "l0", "c0")
    n = conductor_count(model["n"][1][0])
    warn_of_the_rest(model, "modeltype", "n", "fgd", *_W_MATRICES, *_OF_THE_REFERENCE)
    found = _matrices(model, _W_MATRICES, n, upper=False)
    for given, matrix in _OF_THE_REFERENCE.items():
        if shared := _of_the_reference(*model[given]) if given in model else 0:
            found[matrix] = (np.array(found.get(matrix, 0)) + np.full((n, n), shared)).tolist()
            assume(f"{model[given][0].text} was added to each entry of {matrix}, as in a loop.")
    return found


def _of_the_reference(key: Word, words: list[Word]) -> float:
    if len(words) > 1 or words[0].number() < 0:
        raise key.error(f"{key.text} is the reference's own. Give one number, 0 or more.")
    return words[0].number()


def _matrices(model: Parameters, keys: dict[str, str], n: int, upper: bool) -> dict[str, object]:
    return {keys[name]: from_triangle(*model[name], n, upper) for name in keys if name in model}


def _only_model(cards: list[Card], pattern: re.Pattern[str], name: Word) -> Card:
    """Return the one `.model` card of that type and name."""
    wanted = name.text.strip("'\"").lower()
    at = [k for k, c in enumerate(cards) if (m := pattern.match(c.text)) and m[1].lower() == wanted]
    if not at:
        raise name.error(
            f"there is no SP model {name.text[:40]} in this file. Add it. Is the file cut off?"
        )
    if len(at) > 1:
        raise InputError(
            f"lines {cards[at[0]].line} and {cards[at[1]].line} both define model {wanted[:40]}, "
            "as corners do. Copy the one that you want to a file of its own."
        )
    refuse_orphan(next(iter(cards[at[0] + 1 :]), None))
    return cards[at[0]]


def _table_named(cards: list[Card], name: Word) -> tuple[Card, Parameters]:
    return (card := _only_model(cards, TABLE_MODEL, name)), model_parameters(card)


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
            raise count[0].error(
                f"this element has N={count[0].text}, but its model {name} "
                f"has N={n}. Make them agree."
            )
        warn_of_the_rest(element, "n", "l", "fgd", *MODEL_KEYS)
    source = _source(table, [_value("l", element) for element in elements])
    cutoffs = [_value("fgd", element, model) for element in elements or [{}]]
    if fgd := _settle(source, "rlgc.fgd", cutoffs, "Give it, as in --set fgd=4GHz (0 for none)."):
        table["fgd"] = fgd
    return source


def cpl_matrices(card: Card, model: Parameters) -> dict[str, object]:
    """Return a CPL model's matrices, by their spec keys."""
    require(card, model, "l", "c")
    longest = max(len(model[key][1]) for key in _CPL_MATRICES if key in model)
    n = math.ceil((math.sqrt(8 * longest + 1) - 1) / 2)
    require_conductor_count(n)
    warn_of_the_rest(model, "length", *_CPL_MATRICES)
    return _matrices(model, _CPL_MATRICES, n, upper=True)


def _cpl_model(card: Card, name: str, cards: list[Card]) -> SourceKeys:
    model = model_parameters(card)
    table = cpl_matrices(card, model)
    uses = re.compile(rf"p\S*(\s+\S+){{4,}}\s+{re.escape(name)}(\s+\w+\s*=.*)?", re.I)
    elements = [card_parameters(other) for other in cards if uses.fullmatch(other.text)]
    for element in elements:
        warn_of_the_rest(element, "length")
    return _source(table, [_value("length", element, model) for element in elements or [{}]])
