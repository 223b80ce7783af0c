"""Parameters and calls of subcircuits, rewritten so that ngspice's scope gives their values."""

import re

from modalspice.decks.hierarchy import Definition, called_from, parameters_of
from modalspice.decks.translation.formulas import bare, each_value, in_braces, substituted, value
from modalspice.decks.translation.reading import Reading, Survey, card, without
from modalspice.formats.spice.cards import call_fields, words
from modalspice.formats.spice.files import Statement
from modalspice.formats.spice.numbers import number_of
from modalspice.formats.spice.trees import is_expression, parse, written
from modalspice.models.errors import InputError

_SCALED_BY_NGSPICE = re.compile(r"(?!.*\b(m\s*=|i\s*\(|value|poly|table))[rcldqmjzgvex.]", re.I)
_ODD_LETTER = re.compile(r"[^\w]")


def _split(reading: Reading) -> tuple[list[str], dict[str, str]]:
    plain, pairs = call_fields(reading.statement.rest)
    return plain, {key: value(reading, text) for key, text in pairs}


def _below(home: Definition) -> list[Statement]:
    return [statement for definition in called_from(home) for statement in definition.body]


def _words_below(home: Definition) -> set[str]:
    texts = [statement.rest for statement in _below(home)] + [text for _, text in home.defaults]
    return set(re.findall(r"\w+", " ".join(texts).lower()))


def _undeclared(survey: Survey, called: Definition) -> list[str]:
    """Return the names that a subcircuit uses and is passed, but does not declare."""

    def passed_undeclared(home: Definition) -> list[str]:
        passed = dict.fromkeys(key for _, given in survey.calls.get(home, ()) for key in given)
        lacking = [key for key in passed if key not in home.parameters and key != "m"]
        return [key for key in lacking if key in survey.once(_words_below, home)]

    outer = survey.top.parameters if survey.dialect.is_ngspice else survey.overriding
    return [key for key in survey.once(passed_undeclared, called) if key not in outer]


def _overridden(reading: Reading, keys: dict[str, str]) -> dict[str, str]:
    """Return a subcircuit's parameters without those that HSPICE's global ones override."""
    survey = reading.survey
    shadowed = [key for key in keys if key in survey.overriding]
    for key in shadowed if "parhier" not in survey.options else ():
        reading.by_default("a global parameter overrides a subcircuit's own")
        if not (survey.dialect.asked or _is_global(survey, key, keys[key])):
            reading.statement.warn(
                f"the global {key} overrides this one, as in HSPICE. For the local one, add "
                ".option parhier=local."
            )
    return without(keys, *shadowed)


def _is_global(survey: Survey, key: str, text: str) -> bool:
    """Return whether a value is that of the top level's parameter of this name."""
    return bare(text) in (f"({key})", bare(survey.top.parameters[key]))


def _name(survey: Survey, called: Definition, name: str) -> str:
    """Return a subcircuit's name. ngspice loses one that has parameters, and a - or the like."""
    has_parameters = called.parameters or any(given for _, given in survey.calls.get(called, ()))
    if not has_parameters or not _ODD_LETTER.search(name):
        return name
    # The codes keep A-1 and A+1 apart, and both from A_1.
    return _ODD_LETTER.sub(lambda letter: f"_{ord(letter[0]):x}_", name)


def subcircuit(reading: Reading) -> list[str]:
    """Translate a `.subckt` card, whose `home` is the subcircuit itself."""
    plain, keys = _split(reading)
    survey, home = reading.survey, reading.home
    for key in () if survey.overriding else home.parameters.keys() & survey.top.parameters.keys():
        given = (passed.get(key, home.parameters[key]) for _, passed in survey.calls.get(home, ()))
        if "parhier" not in survey.options and not all(_is_global(survey, key, v) for v in given):
            reading.differs(f"this {key} hides the global one", "the global one", "hspice")
    keys = _overridden(reading, keys)
    keys |= dict.fromkeys(_undeclared(survey, home), "0")
    return [card(".subckt", [_name(survey, home, plain[0]), *map(reading.node, plain[1:])], keys)]


def end(reading: Reading) -> list[str]:
    """Translate an `.ends` card, of which only the subcircuit's name counts."""
    names = words(reading.statement.rest)[:1]
    return [card(".ends", [_name(reading.survey, reading.home, name) for name in names])]


def call(reading: Reading) -> list[str]:
    (*nodes, name), keys = _split(reading)
    survey, statement = reading.survey, reading.statement
    nodes, added = [*map(reading.node, nodes)], []
    if not (called := reading.home.called_by(statement)):
        return [card(statement.name, [*nodes, name], keys)]
    undeclared = _undeclared(survey, called)

    def is_visible(key: str) -> bool:
        return key in reading.home.parameters or key in survey.top.parameters

    copies = None if "m" in called.parameters else keys.pop("m", None)
    keys = _overridden(reading, keys)
    for key in [key for key in keys if key not in called.parameters and key not in undeclared]:
        del keys[key]
        if key not in survey.once(_words_below, called):
            statement.warn(f"{name.lower()} has no parameter {key}. Is it misspelt?")
        else:
            said = f"{name} does not declare {key}, so the global one holds"
            reading.differs(said, "the one that is passed", "pspice", "ltspice")
    for key in (key for key in undeclared if key not in keys):
        if not is_visible(key):
            raise InputError(f"{name} needs {key}, and has no default. Pass it.")
        keys[key] = f"{{{key}}}"
    inside = {key for key in (*called.parameters, *undeclared) if key not in survey.overriding}
    values = called.parameters | keys
    for key, text in keys.items():
        hidden = sorted(other for other in _names(text) & inside - {key} if is_visible(other))
        hidden = [other for other in hidden if bare(values.get(other, "")) != f"({other})"]
        if hidden and reading.dialect.is_ngspice:
            order = [*survey.once(_in_order, called), *undeclared]
            own = [
                other
                for other in hidden
                if number_of(values[other].strip("{}'")) is not None
                or order.index(other) < order.index(key)
            ]
            for other in own[:1]:
                said = f"in the value of {key}, {other} is the subcircuit's own"
                reading.differs(said, "the caller's", "pspice", "ltspice", "hspice")
            hidden = [other for other in hidden if other not in own]
        aliases = {other: f"{other}_outer{next(survey.serial)}" for other in hidden}
        added += [f".param {alias}={{{other}}}" for other, alias in aliases.items()]
        if aliases:
            trees = {other: parse(alias) for other, alias in aliases.items()}
            keys[key] = f"{{{written(substituted(parse(text), trees))}}}"
    if copies is not None and len(nodes) == len(called.pins):
        if survey.once(_is_scaled_by_ngspice, called) and not _names(copies) & inside:
            keys["m"] = copies
        else:
            nodes, cards = _in_parallel(reading, called, nodes, copies)
            added += cards
    return [*added, card(statement.name, [*nodes, _name(survey, called, name)], keys)]


def _in_order(home: Definition) -> list[str]:
    """Return a subcircuit's parameters as ngspice assigns them: each after those that it uses.

    A value that is passed sees the subcircuit's earlier parameters, and those that are numbers.
    """
    waiting, order = {key: _names(text) - {key} for key, text in home.parameters.items()}, []
    while waiting:
        ready = [key for key in waiting if not waiting[key] & waiting.keys()] or list(waiting)
        order += ready
        waiting = {key: waiting[key] for key in waiting if key not in ready}
    return order


def _names(text: str) -> set[str]:
    return parse(text).names if is_expression(text) else set()


def _is_scaled_by_ngspice(home: Definition) -> bool:
    """ngspice 39 drops an inner m for the outer one, and leaves sources and switches single."""
    return all(
        _SCALED_BY_NGSPICE.match(statement.card.text)
        and (statement.keyword[0] != "x" or inner.called_by(statement))  # and not a spec
        for inner in called_from(home)
        for statement in inner.body
    )


def _in_parallel(
    reading: Reading, called: Definition, nodes: list[str], copies: str
) -> tuple[list[str], list[str]]:
    """Return a call's new nodes, and cards that draw its other copies' current at each pin."""
    shared = {word for card in reading.survey.cards(".global") for word in words(card.rest.lower())}
    used = {word for card in _below(called) for word in words(card.rest.lower())}
    if supplies := sorted(shared & used - {"0", "gnd"}):
        reading.statement.warn(f"only one of these m copies draws current from {supplies[0]}.")
    inner, cards = [reading.inner(f"pin{k}") for k in range(1, len(nodes) + 1)], []
    for node, pin in zip(nodes, inner, strict=True):
        cards.append(card(f"V{pin}", [node, pin, "0"]))
        if node.lower() not in ("0", "gnd"):
            cards.append(card(f"F{pin}", [node, "0", f"V{pin}", f"{{{bare(copies)}-1}}"]))
    return inner, cards


def _conditional(home: Definition) -> dict[str, list[tuple[str, str]]]:
    """Return each name's definitions with their conditions, if it has several and an `.if`."""
    found: dict[str, list[tuple[str, str]]] = {key: [("", text)] for key, text in home.defaults}
    for statement in home.body:
        branches = home.conditions.get(statement, ())
        tests = [f"({branch.rest or 1}){'' if taken else '==0'}" for branch, taken in branches]
        for key, text in parameters_of(statement):
            found.setdefault(key, []).append(("&&".join(tests), text))
    return {key: cases for key, cases in found.items() if cases[1:] and any(c for c, _ in cases)}


def parameter(reading: Reading) -> list[str]:
    """Translate a `.param` or `.func` card."""
    survey, keys = reading.survey, dict(parameters_of(reading.statement))
    conditional = survey.once(_conditional, reading.home)
    for key in keys.keys() & conditional.keys():
        (_, text), *cases = conditional[key]
        for condition, case in cases:
            merged = condition and not reading.dialect.is_ngspice
            text = f"{{({condition}) ? {bare(case)} : {bare(text)}}}" if merged else case
        if text != keys[key]:
            said = f"no .if turns a .param off, so the last {key} holds"
            reading.differs(said, "the branch that is taken", "hspice")
        keys[key] = text
    keys = each_value(reading, keys)
    if reading.home is survey.top:
        keys |= {key: text for key, text in survey.given.items() if key in keys}
    else:
        keys = _overridden(reading, keys)
    if reading.statement.keyword == ".func":
        return [f".func {key} {in_braces(keys[key])}" for key in keys]
    return [card(".param", [], keys)] if keys else []
