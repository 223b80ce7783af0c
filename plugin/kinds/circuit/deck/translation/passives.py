"""Resistors, capacitors, inductors and their couplings, with their parasitics as parts."""

import re
from collections import Counter
from itertools import combinations

from modalspice.formats.spice.cards import words, words_and_keys
from modalspice.formats.spice.numbers import number_of
from modalspice.formats.spice.trees import Tree, parse, written
from modalspice.kinds.circuit.deck.hierarchy import Definition
from modalspice.kinds.circuit.deck.translation.formulas import bare, braced, substituted, value
from modalspice.kinds.circuit.deck.translation.reading import ModelCard, Reading, card
from modalspice.models.errors import InputError

RATINGS = ("mfg", "pn", "type", "tol", "pwr", "v", "irms", "ipk", "iave", "vpk")
_PSPICE_KEYS = {"r", "c", "l", "tc1", "tc2", "t_abs", "t_measured", "t_rel_global"}
_NONLINEAR = {"tce", "vc1", "vc2", "il1", "il2"}
_LTSPICE_RSER = "1m"  # of an inductor that states none and is not coupled
_MOST_WINDINGS = 100
_TC = re.compile(
    r"(?i)\btc\s*=\s*\(?\s*(\{.*?\}|[^\s,()]+)(?:[\s,]+(\{.*?\}|[-+.\d][^\s,()]*))?\)?"
)


def is_multiplier(model: ModelCard) -> bool:
    """Return whether this is PSpice's RES, CAP or IND, which scales the value on the card."""
    return model.kind in ("res", "cap", "ind") and model.keys.keys() <= _PSPICE_KEYS | _NONLINEAR


def passive(reading: Reading) -> list[str]:
    letter = reading.statement.keyword[0]
    text = _TC.sub(
        lambda tc: f"tc1={tc[1]}" + f" tc2={tc[2]}" * bool(tc[2]), reading.statement.rest
    )
    plain, keys = words_and_keys(text)
    nodes = [*map(reading.node, plain[:2])]
    models = {word: model for word in plain[2:] if (model := reading.model(word))}
    values = [word for word in plain[2:] if word not in models and word.lower() != "noiseless"]
    if len(nodes) < 2 or len(values) > 1:
        return [reading.statement.card.text]  # the reader names the fault
    values = [braced(reading, word) for word in values]
    keys = {key: value(reading, text) for key, text in keys.items() if key not in RATINGS}
    for word, model in list(models.items()):
        if is_multiplier(model) and values:
            values[0], keys = _scaled(reading, model, values[0], keys)
            del models[word]
    if "q" in keys and reading.dialect.name == "ltspice":  # x is the voltage across it
        across = Tree("probe", "v", tuple(Tree("node", node) for node in nodes))
        keys["q"] = f"{{{written(substituted(parse(keys['q']), {'x': across}))}}}"
    coupled = (
        letter == "l" and reading.survey.once(_windings, reading.home)[reading.statement.keyword]
    )
    if letter == "l" and reading.dialect.name == "ltspice" and not coupled:
        keys.setdefault("rser", _LTSPICE_RSER)
    held = _initial_condition(reading, nodes, keys)
    copies = {"m": keys["m"]} if "m" in keys else {}
    ends, others = with_parasitics(reading, nodes, keys, copies)
    if coupled and copies and values:
        values[0] = f"{{{bare(values[0])}/{bare(keys.pop('m'))}}}"
    return [card(reading.statement.name, [*ends, *values, *models], keys), *others, *held]


def _scaled(
    reading: Reading, model: ModelCard, size: str, keys: dict[str, str]
) -> tuple[str, dict[str, str]]:
    """Return the card's value and keys with those of a PSpice model worked in."""
    given = {key: value(reading, text) for key, text in model.keys.items()}
    for key in sorted(given.keys() & _NONLINEAR):
        if number_of(given[key]) != 0:
            raise InputError(f"ngspice has no {key.upper()}, which model {model.name} uses.")
    factor = given.get(reading.statement.keyword[0], "1")
    more: dict[str, str] = {key: given[key] for key in ("tc1", "tc2") if key in given}
    if more or "tc1" in keys:
        spellings = {"t_abs": "temp", "t_rel_global": "dtemp"}
        more |= {new: given[old] for old, new in spellings.items() if old in given}
    return size if number_of(factor) == 1 else f"{{{bare(size)}*{bare(factor)}}}", more | keys


def with_parasitics(
    reading: Reading, nodes: list[str], keys: dict[str, str], copies: dict[str, str]
) -> tuple[list[str], list[str]]:
    """Take LTspice's Rser and its like out of `keys`. Return the part's own nodes, and their cards.

    Rser and Lser are in series with the part, RLshunt is across Lser, and Rpar and Cpar are across
    the whole. A value of 0 leaves one out.
    """
    names = ("rser", "lser", "rlshunt", "rpar", "cpar")
    given = {key: braced(reading, keys.pop(key)) for key in names if key in keys}
    given = {key: text for key, text in given.items() if reading.known(text) != 0}
    spans, end = {"rpar": nodes, "cpar": nodes}, nodes[1]
    for key in ("rser", "lser"):
        if key in given:
            spans[key] = [reading.inner(key), end]
            end = reading.inner(key)
    if "lser" in given:
        spans["rlshunt"] = spans["lser"]
    return [nodes[0], end], [
        card(key[0].upper() + reading.inner(key), [*spans[key], text], copies)
        for key, text in given.items()
        if key in spans
    ]


def _initial_condition(reading: Reading, nodes: list[str], keys: dict[str, str]) -> list[str]:
    """Without uic, ngspice and HSPICE ignore IC=, while PSpice and LTspice hold the part at it."""
    if "ic" not in keys or reading.survey.uic or not reading.survey.stop:
        return []
    if reading.dialect.name not in ("pspice", "ltspice"):
        if reading.known(keys["ic"]) != 0:
            reading.differs("IC= counts only with uic", "a start from it", "pspice", "ltspice")
        return []
    if reading.statement.keyword[0] == "c" and nodes[1].lower() in ("0", "gnd"):
        return [f".ic v({nodes[0]})={braced(reading, keys['ic'])}"]
    reading.statement.warn("ngspice takes this IC= only with uic. Add uic to .tran.")
    return []


def _windings(home: Definition) -> Counter[str]:
    cards = (statement for statement in home.body if statement.keyword[0] == "k")
    return Counter(word for statement in cards for word in words(statement.rest.lower()))


def _copies(home: Definition) -> dict[str, str]:
    inductors = (statement for statement in home.body if statement.keyword[0] == "l")
    keys = {card.keyword: words_and_keys(card.rest)[1] for card in inductors if "=" in card.rest}
    return {name: given["m"] for name, given in keys.items() if "m" in given}


def coupling(reading: Reading) -> list[str]:
    """Return a K card for each pair of windings."""
    *windings, factor = words(reading.statement.rest) or [""]
    if reading.model(factor) or any(map(reading.model, windings[-1:])):
        raise InputError("ngspice has no magnetic core for K. Give a coupling factor.")
    if len(windings) < 2 or any(name[0] not in "lL" for name in windings):
        return [reading.statement.card.text]
    if len(windings) > _MOST_WINDINGS:
        raise InputError(f"a K couples at most {_MOST_WINDINGS} windings.")
    copies, cards = reading.survey.once(_copies, reading.home), []
    for k, pair in enumerate(combinations(windings, 2), 1):
        size = braced(reading, factor)
        for name in (name for name in pair if name.lower() in copies):
            # ngspice 39 takes the mutual inductance from one of the m inductors.
            size = f"{{{bare(size)}*sqrt{bare(value(reading, copies[name.lower()]))}}}"
        cards.append(
            card(reading.inner(str(k)) if windings[2:] else reading.statement.name, [*pair, size])
        )
    return cards
