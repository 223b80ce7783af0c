"""Translates a whole deck, card by card."""

import contextlib
import re
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path

from modalspice.base.signs import LINE_MODEL
from modalspice.formats.spice.cards import words
from modalspice.formats.spice.dialects import Dialect, of_library
from modalspice.formats.spice.files import ENCRYPTED, File, Statement
from modalspice.kinds.circuit.deck.hierarchy import define, require_size, top_parameters
from modalspice.kinds.circuit.deck.lines import is_line
from modalspice.kinds.circuit.deck.translation import (
    commands,
    controlled,
    devices,
    passives,
    scopes,
    sources,
)
from modalspice.kinds.circuit.deck.translation.reading import Reading, Survey
from modalspice.kinds.circuit.deck.translation.tidying import tidied
from modalspice.kinds.circuit.deck.translation.touchstone import is_s_element, s_element
from modalspice.kinds.circuit.deck.translation.used import used_cards
from modalspice.models.errors import InputError
from modalspice.models.model import Model

_RULES: dict[str, Callable[[Reading], list[str]]] = {
    **dict.fromkeys("rlc", passives.passive),
    **dict.fromkeys("vi", sources.source),
    **dict.fromkeys("efgh", controlled.controlled),
    **dict.fromkeys("djmqzswtou", devices.device),
    **{"k": passives.coupling, "b": controlled.behavioural, "p": sources.port, "x": scopes.call},
    **{".subckt": scopes.subcircuit, ".ends": scopes.end, ".model": devices.model},
    **{".param": scopes.parameter, ".func": scopes.parameter},
    **{".tran": commands.transient, ".ac": commands.sweep, ".dc": commands.sweep},
    **{".if": commands.condition, ".elseif": commands.condition},
    **{".ic": commands.initial_voltages, ".nodeset": commands.initial_voltages},
    **{".global": commands.global_nodes, ".connect": commands.joined_nodes},
    **dict.fromkeys((".backanno", ".protect", ".prot", ".unprotect", ".unprot"), lambda _: []),
}
_HSPICE_CELSIUS = 25


@dataclass(eq=False)
class Translation:
    """A deck for stock ngspice.

    `cards` has what stands for each card in use, which is that card itself if it needs no change.
    `refused` has the reason for each that cannot be translated. `libraries` are the included
    files that are read in a dialect other than ngspice's. `new_nodes` are not the user's.
    """

    dialect: Dialect
    cards: dict[Statement, list[Statement]] = field(default_factory=dict)
    refused: dict[Statement, InputError] = field(default_factory=dict)
    libraries: dict[File, Dialect] = field(default_factory=dict)
    new_nodes: set[str] = field(default_factory=set)

    @property
    def notes(self) -> list[str]:
        own = {f.path.name: d for f, d in self.libraries.items() if d is not self.dialect}
        return [self.dialect.note(), *(dialect.note(name) for name, dialect in own.items())]


def translate(
    file: File,
    dialect: Dialect,
    specs: dict[Statement, Model],
    measured: Callable[[Path], Model],
    settings: Callable[[Sequence[str]], Mapping[str, str]],
    unused_too: bool,
) -> Translation:
    """Translate the cards that the circuit uses.

    `settings` gives new expressions for some of the top level's parameters. `unused_too` adds the
    deck's own unused cards and any subcircuit with a line, or everything if the deck is a library.
    """
    result, originals, dialects = Translation(dialect), {}, {file: dialect}
    statements = file.flat
    for statement in statements:
        if statement.included:
            dialects[statement.included] = of_library(statement.included, dialects[statement.file])
        if not statement.in_control:
            originals[tidied(statement, dialects[statement.file])] = statement
    result.libraries = {f: d for f, d in dialects.items() if d.name != "ngspice" and f is not file}
    top = define(originals, specs, [])
    require_size(top)
    is_library = all(statement.keyword[0] == "." for statement in top.body)

    def kept(statement: Statement) -> bool:
        return is_library or statement.file is file or describes_line(statement)

    homes = used_cards(top, list(originals), kept if unused_too else None)
    given = settings([name for name in top.parameters if "(" not in name])
    parameters = top_parameters(top)
    for name, expression in given.items():
        parameters.define(name, expression)
    survey = Survey(top, homes, dialect, parameters, given, measured, new_nodes=result.new_nodes)
    survey.stop = _longest_run(survey, statements)
    for statement, home in homes.items():
        try:
            with statement.blamed():
                cards = _translated(Reading(statement, home, dialects[statement.file], survey))
        except InputError as error:
            cards, result.refused[statement] = [statement], error
        result.cards[originals[statement]] = cards
    _add_defaults(result, survey)
    return result


def describes_line(statement: Statement) -> bool:
    return is_line(statement) or bool(LINE_MODEL.match(statement.card.text))


def _translated(reading: Reading) -> list[Statement]:
    statement, keyword = reading.statement, reading.statement.keyword
    if keyword.startswith("$cdnenc"):
        raise InputError(f"this part is encrypted. {ENCRYPTED}")
    if statement.rest.lower() == f"__{keyword}":
        raise InputError(
            f"KiCad has no model for {statement.name[:40]}. Give it one, or exclude the symbol."
        )
    if keyword[0] == "a" and _is_of_ltspice(reading):
        raise InputError(
            f"{statement.name[:40]} is an A device, which only LTspice has. Use another model."
        )
    if keyword[0] == "u" and not any(map(reading.model, words(statement.rest)[3:4])):
        raise InputError(f"{statement.name[:40]} is a digital device, which only PSpice has.")
    if is_s_element(statement):
        return s_element(reading)
    if statement.keyword in (".include", ".lib") and not (statement.included or statement.spec):
        return []  # another simulator's own library
    rule = devices.line if is_line(statement) else _RULES.get(keyword) or _RULES.get(keyword[0])
    if rule is None:
        return [statement]
    texts = rule(reading)
    same = len(texts) == 1 and _meaning(texts[0]) == _meaning(statement.card.text)
    return [statement] if same else [*map(statement.saying, texts)]


def _meaning(text: str) -> list[str]:
    """Return a card's words, whatever their case, order and separators."""
    plain = re.sub(r"\bparams:", " ", text.lower())
    signs = ["="] * plain.count("=") if plain.startswith((".if", ".elseif", ".ic")) else []
    return sorted(words(plain) + signs)


def _is_of_ltspice(reading: Reading) -> bool:
    """LTspice's A devices have eight nodes and a built-in type; ngspice's name a `.model`."""
    plain = words(reading.statement.rest)
    return len(plain) > 8 and not any(map(reading.model, plain))


def _longest_run(survey: Survey, statements: list[Statement]) -> float:
    stops = [0.0]
    for statement in (*survey.cards(".tran"), *(s for s in statements if s.keyword == "tran")):
        with contextlib.suppress(InputError):
            times = [word for word in words(statement.rest) if word.lower() != "uic"][:2]
            stops += map(survey.parameters.evaluate, times)
    return max(stops)


def _add_defaults(result: Translation, survey: Survey) -> None:
    """Add the cards for what a simulator assumes: global nodes, and HSPICE's temperature."""
    texts = " ".join(statement.card.text for statement in survey.homes).lower()
    shared = dict.fromkeys(re.findall(r"(?<![^\s(,])\$(g_[^\s(),]+)", texts))
    added = [f".global _{name}" for name in shared]
    warms = any(s.keyword[0] in "dqmjz" for s in survey.homes) or re.search(r"\btc1?\s*=", texts)
    if survey.dialect.name == "hspice" and warms:
        stated = {*re.findall(r"\w+", survey.options), *("temp" for _ in survey.cards(".temp"))}
        added += [
            f".options {key}={_HSPICE_CELSIUS}" for key in ("temp", "tnom") if key not in stated
        ]
    elements = (card for card in result.cards if survey.homes.get(card) is survey.top)
    if added and (first := next((card for card in elements if card.keyword[0].isalpha()), None)):
        result.cards[first] = [*map(first.saying, added), *result.cards[first]]
