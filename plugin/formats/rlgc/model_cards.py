"""W-element and CPL `.model` cards, alone or in a deck."""

import math
import re
from functools import partial

import numpy as np

from modalspice.formats.rlgc.elements import is_line, read_element
from modalspice.formats.rlgc.parameters import Parameters
from modalspice.formats.rlgc.table_cards import TABLE_KEYS, TABLE_MODEL, FindTable, read_tables
from modalspice.formats.rlgc.triangles import conductor_count, from_triangle
from modalspice.formats.source_keys import PerMetre, SourceKeys
from modalspice.formats.spice.cards import Card, Word, words
from modalspice.formats.table import LINE_MODEL
from modalspice.models.account import assume
from modalspice.models.errors import InputError
from modalspice.models.lines.matrices import require_conductor_count

_W_MATRICES = {"l0": "L", "c0": "C", "r0": "R", "g0": "G", "rs": "Rs", "gd": "Gd"}
_CPL_MATRICES = {"l": "L", "c": "C", "r": "R", "g": "G"}
_OF_THE_REFERENCE = {"rognd": "R", "rsgnd": "Rs", "lgnd": "L"}
_LEAST_WORDS = 6  # of an element: its name, four nodes and its model. A title may have fewer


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
    name, kind = found[1], found[2].lower()
    model = _only_model(cards, LINE_MODEL, Word(name, 0))
    table, own = read_matrices(model, partial(_only_model, cards, TABLE_MODEL))
    source = SourceKeys({"kind": "line", "rlgc": table}, per_metre=PerMetre.UNKNOWN)
    source.place = f"model {name} at line {model.card.line}"
    source.data |= {"name": name} if wanted else {}
    uses = []
    for card in cards:
        if _may_use(card, name, kind) and (use := read_element(card)).model.lower() == name.lower():
            if "n" in use.given and use.given["n"].is_number():
                use.require_conductors(use.given["n"].number(), conductor_count(model.word("n")))
            uses.append(own | use.given)
    remedy = "Give it, as in --length 0.3m."
    if (length := _settle(source, "length", uses or [own], remedy)) is None:
        source.gaps.setdefault("length", f"the model has no length. {remedy}")
    else:
        source.data["length"] = length
    if fgd := _settle(
        source, "rlgc.fgd", uses or [own], "Give it, as in --set fgd=4GHz (0 for none)."
    ):
        table["fgd"] = fgd
    return source


def _may_use(card: Card, name: str, kind: str) -> bool:
    """Return whether a card is an element that suits a model, and has the model's name on it."""
    suits = is_line(card) and card.keyword[0] == ("w" if kind == "w" else "p")
    plain = [word.strip("'\"") for word in words(card.text.lower())] if suits else []
    return len(plain) >= _LEAST_WORDS and name.lower() in plain[1:]


def _settle(source: SourceKeys, key: str, uses: list[dict[str, Word]], remedy: str) -> float | None:
    """Return the value on which all elements agree, or else note in `source` why there is none."""
    name = key.rpartition(".")[2]
    given = [use[name] for use in uses if name in use]
    for word in (word for word in given if not word.is_number()):
        reason = f"line {word.line}: the {name} is a parameter, {word.text[:40]}."
        source.gaps[key] = f"{reason} {remedy}"
        return None
    numbers = {use[name].number() if name in use else 0.0 for use in uses}
    if len(numbers) > 1:
        lines = ", ".join(str(word.line) for word in given[:6])
        source.gaps[key] = (
            f"the elements that use the model differ in {name} (line {lines}). {remedy}"
        )
        return None
    return numbers.pop() if given else None


def read_matrices(model: Parameters, find: FindTable) -> tuple[dict[str, object], dict[str, Word]]:
    """Return a W or CPL model's matrices by their spec keys, and any FGD or length of its own."""
    _, name, kind = words(model.card.text)[:3]
    table = _w_matrices(name, model, find) if kind.lower() == "w" else _cpl_matrices(model)
    return table, {key: model.word(key) for key in ("fgd", "length") if key in model}


def _w_matrices(name: str, model: Parameters, find: FindTable) -> dict[str, object]:
    card, tabular = model.card, any(key in model for key in TABLE_KEYS)
    usual = "TABLE" if tabular else "RLGC"
    kind = model.word("modeltype").text.strip("'\"") if "modeltype" in model else usual
    if kind.lower() == "table":
        return {"file": read_tables(model, find)}
    said = f"{name} has MODELTYPE={kind[:40]}"
    if tabular:
        raise card.error(f"{said}, but names tables. Write MODELTYPE=TABLE.")
    if kind.lower() != "rlgc":
        raise card.error(f"{said}, which is not supported. Export it with MODELTYPE=RLGC or TABLE.")
    for key in (model.given[letter][0] for letter in _CPL_MATRICES if letter in model):
        raise key.error(f"a W model has no {key.text}. Write {key.text}0.")
    model.require("n", "l0", "c0")
    n = conductor_count(model.word("n"))
    model.judge_the_rest("modeltype", "n", "fgd", *_W_MATRICES, *_OF_THE_REFERENCE)
    found = _matrices(model, _W_MATRICES, n, upper=False)
    for given, matrix in _OF_THE_REFERENCE.items():
        if shared := _of_the_reference(*model.given[given]) if given in model else 0:
            found[matrix] = (np.array(found.get(matrix, 0)) + np.full((n, n), shared)).tolist()
            key = model.given[given][0]
            assume(f"{key.text} was added to each entry of {matrix}, as in a loop.")
    return found


def _cpl_matrices(model: Parameters) -> dict[str, object]:
    model.require("l", "c")
    longest = max(len(model.given[key][1]) for key in _CPL_MATRICES if key in model)
    n = math.ceil((math.sqrt(8 * longest + 1) - 1) / 2)
    require_conductor_count(n)
    model.judge_the_rest("length", *_CPL_MATRICES)
    return _matrices(model, _CPL_MATRICES, n, upper=True)


def _of_the_reference(key: Word, values: list[Word]) -> float:
    if len(values) > 1 or values[0].number() < 0:
        raise key.error(f"{key.text} is the reference's own. Give one number, 0 or more.")
    return values[0].number()


def _matrices(model: Parameters, keys: dict[str, str], n: int, upper: bool) -> dict[str, object]:
    return {keys[k]: from_triangle(*model.given[k], n, upper) for k in keys if k in model}


def _only_model(cards: list[Card], pattern: re.Pattern[str], name: Word) -> Parameters:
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
    return Parameters.of_model(cards[at[0]], next(iter(cards[at[0] + 1 :]), None))
