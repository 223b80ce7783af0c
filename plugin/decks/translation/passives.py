"""Resistors, capacitors, inductors and their couplings, with their parasitics as parts."""

import re
from itertools import combinations

from modalspice.decks.hierarchy import Definition
from modalspice.decks.translation.devices import HEAT
from modalspice.decks.translation.formulas import (
    bare,
    braced,
    each_value,
    in_braces,
    product,
    substituted,
    value,
    varies,
)
from modalspice.decks.translation.reading import RATINGS, ModelCard, Reading, card, without
from modalspice.formats.spice.cards import assignments, words, words_and_keys
from modalspice.formats.spice.numbers import number_of
from modalspice.formats.spice.trees import Tree, is_expression, parse, written
from modalspice.models.errors import InputError

_PSPICE_KEYS = {"r", "c", "l", "tc1", "tc2", "tce", "t_abs", "t_measured", "t_rel_global"}
_NONLINEAR = {"vc1", "vc2", "il1", "il2"}
_VALUE_KEYS = {"r": ("r",), "c": ("c", "q"), "l": ("l", "flux")}
_LTSPICE_RSER = "1m"  # of an inductor that states none and is not coupled
_MOST_WINDINGS = 100
_COEFFICIENT = r"(?:\{[^{}]*\}|[-+.\d][^\s,()]*)"
_TC = re.compile(
    rf"(?i)\btc\s*=\s*(\(\s*)?((?:\{{[^{{}}]*\}}|[^\s,()]+)(?:[\s,]+{_COEFFICIENT})*)(?(1)\s*\))"
)
_HOLDING = {"c": "1e6", "l": "1e9"}  # siemens across a capacitor, and ohms in line with an inductor
_RELEASE = 1e-9  # of the run, after which a held part is free


def is_multiplier(model: ModelCard) -> bool:
    """Return whether this is PSpice's RES, CAP or IND, which scales the value on the card."""
    return model.kind in ("res", "cap", "ind") and model.keys.keys() <= _PSPICE_KEYS | _NONLINEAR


def _fields(reading: Reading) -> tuple[list[str], dict[str, str]]:
    """Return a card's words and keys. TC is a list, and the value's key may hold a formula."""

    def numbered(found: re.Match[str]) -> str:
        return " ".join(f"tc{k}={text}" for k, text in enumerate(words(found[2]), 1))

    head, pairs = assignments(_TC.sub(numbered, reading.statement.rest))
    for key, text in pairs:
        is_formula = key in _VALUE_KEYS[reading.statement.keyword[0]] and is_expression(text)
        is_bare = is_formula and number_of(text) is None and words(text)[0] != text
        head += f" {key}={{{text}}}" if is_bare else f" {key}={text}"
    plain, keys = words_and_keys(head)
    return plain, without(keys, *RATINGS)


def passive(reading: Reading) -> list[str]:
    letter, name = reading.statement.keyword[0], reading.statement.name
    dialect = reading.dialect.name
    plain, keys = _fields(reading)
    nodes = [*map(reading.node, plain[:2])]
    models = {word: model for word in plain[2:] if (model := reading.model(word))}
    values = [word for word in plain[2:] if word not in models and word.lower() != "noiseless"]
    if letter == "r" and "noiseless" in map(str.lower, plain[2:]):
        keys["noisy"] = "0"
    if dialect == "hspice" and all(number_of(word) is not None for word in values[1:]):
        keys = dict(zip(("tc1", "tc2"), values[1:], strict=False)) | keys
        del values[1:3]
    if letter == "l" and dialect == "hspice" and "r" in keys:
        keys["rser"] = keys.pop("r")
    slots = [key for key in _VALUE_KEYS[letter] if key in keys]
    if len(nodes) < 2 or len(values) > 1:
        return [reading.statement.card.text]  # the reader names the fault
    if len(values) + len(slots) > 1:
        raise InputError(f"{name[:40]} has two values. Keep one.")
    if dialect == "ltspice" and reading.known(keys.get("m", "1")) == 0:
        return []
    slot = "".join(slots)
    size = keys.pop(slot) if slot else "".join(values)
    size = size and (value(reading, size, True) if slot in ("q", "flux") else braced(reading, size))
    keys = each_value(reading, keys)
    for word, model in list(models.items()):
        if is_multiplier(model) and size:
            size, keys = _scaled(reading, model, size, keys)
            del models[word]
    coupled = letter == "l" and name.lower() in reading.survey.once(_windings, reading.home)
    if letter == "l" and dialect == "ltspice" and not coupled and "rser" not in keys:
        reading.by_default("an inductor that is not coupled and has no Rser has 1 mΩ")
        keys["rser"] = _LTSPICE_RSER
    copies = {"m": keys["m"]} if "m" in keys else {}
    ends = with_parasitics(reading, nodes, keys, copies)
    _initial_condition(reading, nodes, ends, keys)
    if slot in ("q", "flux") or "tc3" in keys or varies(size, "temper", "hertz"):
        for model in models.values():
            raise InputError(f"ngspice drops model {model.name} from a formula. Work it into that.")
        if coupled:
            raise InputError("ngspice couples only inductors of a fixed value. Give it one.")
        return _behavioural(reading, ends, slot, size, keys)
    if coupled and copies and size:
        size = f"{{{bare(size)}/{bare(keys.pop('m'))}}}"
    plain, keys = ([], {slot: size} | keys) if slot else ([size] * bool(size), keys)
    return [card(name, [*ends, *plain, *models], keys)]


def _scaled(
    reading: Reading, model: ModelCard, size: str, keys: dict[str, str]
) -> tuple[str, dict[str, str]]:
    """Return the card's value and keys with those of a PSpice model worked in."""
    given = each_value(reading, model.keys)
    with model.statement.blamed():
        model.require_flags()
        model.refuse([key for key in _NONLINEAR if model.sets(key)])
    factor = given.get(reading.statement.keyword[0], "1")
    keys = {key: given[key] for key in ("tc1", "tc2", "tce") if model.sets(key)} | keys
    if keys.keys() & {"tc1", "tc2", "tce"}:
        keys = {new: given[old] for old, new in HEAT.items() if old in given} | keys
        if "t_measured" in given:  # the same law, about the circuit's nominal temperature
            shift = f"({bare(reading.survey.nominal)}-{bare(given['t_measured'])})"
            first, second = (bare(keys.get(key, "0")) for key in ("tc1", "tc2"))
            there = f"(1+{first}*{shift}+{second}*{shift}**2)"
            if "tce" in keys:
                there = f"1.01**({bare(keys['tce'])}*{shift})"
            else:
                keys["tc1"] = f"{{({first}+2*{second}*{shift})/{there}}}"
                keys["tc2"] = f"{{{second}/{there}}}"
            factor = f"{bare(factor)}*{there}"
    return size if number_of(factor) == 1 else product(size, factor), keys


def with_factors(reading: Reading, size: str, keys: dict[str, str]) -> str:
    """Take TC1, TC2 and so on, and SCALE, out of `keys`, and multiply a value by what they say."""
    celsius = bare(keys.pop("temp", f"temper+{bare(keys.pop('dtemp', '0'))}"))
    warming = f"({celsius}-{bare(reading.survey.nominal)})"
    orders = [key for key in keys if re.fullmatch(r"tc[1-9]", key)]
    terms = ["*".join([bare(keys.pop(key)), *[warming] * int(key[2])]) for key in orders]
    size = product(size, f"(1+{'+'.join(terms)})") if terms else size
    return product(size, keys.pop("scale")) if "scale" in keys else size


def _behavioural(
    reading: Reading, ends: list[str], slot: str, size: str, keys: dict[str, str]
) -> list[str]:
    """Return a part whose value is a formula. ngspice would drop its keys, so they join that."""
    letter, name = reading.statement.keyword[0], reading.statement.name
    copies, size = keys.pop("m", None), with_factors(reading, size, keys)
    if reading.known(keys.get("ic", "0")) == 0 or not reading.survey.uic:
        keys.pop("ic", None)
    for key in without(keys, "noisy", "noise"):
        raise InputError(f"ngspice has no {key.upper()} on a part that is a formula. Remove it.")
    if slot == "flux":  # the voltage is that of 1 H whose current equals the flux
        meter, flux = reading.inner("meter"), reading.inner("flux")
        current = parse(f"i(V{meter})/{bare(copies or '1')}")
        linked = written(substituted(parse(size), {"x": current}))
        return [
            card(f"V{meter}", [ends[0], meter, "0"]),
            card(f"B{flux}", ["0", flux], {"i": f"{{{linked}}}"}),
            card(f"L{flux}", [flux, "0", "1"]),
            card(f"E{flux}", [meter, ends[1], flux, "0", "1"]),
        ]
    if slot == "q" and (reading.dialect.name == "ltspice" or "x" not in reading.survey.names):
        across = Tree("probe", "v", tuple(Tree("node", node) for node in ends))
        if "x" in parse(size).names:
            size = f"{{{written(substituted(parse(size), {'x': across}))}}}"
    if copies:
        size = f"{{{bare(size)}{'*' if letter == 'c' else '/'}{bare(copies)}}}"
    size = in_braces(size)
    return [card(name, ends, {slot: size} | keys) if slot else card(name, [*ends, size], keys)]


def with_parasitics(
    reading: Reading, nodes: list[str], keys: dict[str, str], copies: dict[str, str]
) -> list[str]:
    """Turn LTspice's Rser and its like from `keys` into parts, and return the part's own nodes.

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
    for key in (key for key in given if key in spans):
        reading.add(key[0].upper() + reading.inner(key), [*spans[key], given[key]], copies)
    return [nodes[0], end]


def _initial_condition(
    reading: Reading, nodes: list[str], ends: list[str], keys: dict[str, str]
) -> None:
    """Without uic, ngspice and HSPICE ignore IC=, while PSpice and LTspice hold the part at it.

    An inductor's holder lies in line with it, so its first end in `ends` moves.
    """
    letter, survey = reading.statement.keyword[0], reading.survey
    if "ic" not in keys or survey.uic or not survey.stop or letter == "r":
        return
    if reading.dialect.name not in ("pspice", "ltspice"):
        if reading.known(keys["ic"]) != 0:
            reading.differs("IC= counts only with uic", "a start from it", "pspice", "ltspice")
            if not reading.dialect.is_default:
                reading.by_default("IC= counts only with uic, which the transient lacks")
        return
    reading.by_default("IC= holds while the transient's operating point is found")
    if letter == "c" and nodes[1].lower() in ("0", "gnd"):
        reading.add(".ic", [], {f"v({nodes[0]})": braced(reading, keys["ic"])})
        return
    held, start = reading.inner("held"), bare(keys["ic"])
    # Its DC value is 0, so that only a transient's operating point sees it.
    reading.add(f"V{held}", [held, "0", "dc 0", f"pwl(0 1 {_RELEASE * survey.stop:.6g} 0)"])
    strength = f"{_HOLDING[letter]}*v({held})"
    if letter == "c":
        reading.add(f"B{held}", ends, {"i": f"{{{strength}*(v({','.join(ends)})-{start})}}"})
        return
    meter, inner = reading.inner("through"), reading.inner("holder")
    reading.add(f"V{meter}", [ends[0], meter, "0"])
    reading.add(f"B{held}", [meter, inner], {"v": f"{{{strength}*(i(V{meter})-{start})}}"})
    ends[0] = inner


def _windings(home: Definition) -> set[str]:
    cards = (statement for statement in home.body if statement.keyword[0] == "k")
    return {word for statement in cards for word in words(statement.rest.lower())}


def _copies(home: Definition) -> dict[str, str]:
    inductors = (statement for statement in home.body if statement.keyword[0] == "l")
    keys = {card.keyword: words_and_keys(card.rest)[1] for card in inductors if "=" in card.rest}
    return {name: given["m"] for name, given in keys.items() if "m" in given}


def coupling(reading: Reading) -> list[str]:
    """Return a K card for each pair of windings."""
    text = re.sub(r"(?i)\s(k|coefficient)\s*=", " ", reading.statement.rest)
    for key, _ in assignments(text)[1]:
        raise InputError(f"ngspice has no {key[:40].upper()} on K. Remove it.")
    *windings, factor = words(text) or [""]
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
        element = reading.inner(str(k)) if windings[2:] else reading.statement.name
        cards.append(card(element, [*pair, size]))
    return cards
