"""Translates a whole deck, card by card."""

import contextlib
import re
from collections import defaultdict
from collections.abc import Callable, Collection, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from functools import cache
from pathlib import Path

from modalspice.decks.hierarchy import define, require_size
from modalspice.decks.translation import (
    commands,
    controlled,
    devices,
    diodes,
    model_cards,
    passives,
    scopes,
    sources,
    switches,
    transistors,
)
from modalspice.decks.translation.reading import HSPICE_ROOM, Reading, Survey
from modalspice.decks.translation.tidying import tidied
from modalspice.decks.translation.touchstone import is_s_element, s_element
from modalspice.decks.translation.used import used_cards
from modalspice.formats.rlgc.elements import is_line
from modalspice.formats.spice.cards import words
from modalspice.formats.spice.dialects import Dialect, of_library
from modalspice.formats.spice.expressions import Parameters
from modalspice.formats.spice.files import ENCRYPTED, File, Statement
from modalspice.formats.table import LINE_MODEL
from modalspice.models.errors import InputError
from modalspice.models.model import Device
from modalspice.models.words import listed

MOST_NAMED = 8  # nodes, cards or subcircuits in messages of one sort

_RULES: dict[str, Callable[[Reading], list[str]]] = {
    **dict.fromkeys("rlc", passives.passive),
    **dict.fromkeys("vi", sources.source),
    **dict.fromkeys("efgh", controlled.controlled),
    **dict.fromkeys("qzou", devices.device),
    **dict.fromkeys("jm", transistors.transistor),
    **dict.fromkeys("sw", switches.switch),
    **{"d": diodes.diode, "t": devices.ideal_line},
    **{"k": passives.coupling, "b": controlled.behavioural, "p": sources.port, "x": scopes.call},
    **{".subckt": scopes.subcircuit, ".ends": scopes.end, ".model": model_cards.model},
    **{".param": scopes.parameter, ".func": scopes.parameter},
    **{".tran": commands.transient, ".ac": commands.sweep, ".dc": commands.sweep},
    **{".if": commands.condition, ".elseif": commands.condition},
    **dict.fromkeys((".ic", ".dcvolt", ".nodeset"), commands.initial_voltages),
    **{".options": commands.options, ".temp": commands.temperature},
    **dict.fromkeys(
        (".machine", ".vec", ".hdl", ".ibis", ".pkg", ".ebd", ".del", ".malias", ".loadstate"),
        commands.foreign_circuit,
    ),
    **{".global": commands.global_nodes, ".connect": commands.joined_nodes},
    **dict.fromkeys((".backanno", ".protect", ".prot", ".unprotect", ".unprot"), lambda _: []),
}
_IN_LIBRARIES = {".model", ".param", ".func", ".include", ".lib", ".endl", ".global", ".options"}
_IN_LIBRARIES |= {".if", ".elseif", ".else", ".endif", ".end"}


@dataclass(eq=False)
class Translation:
    """A deck for stock ngspice.

    `cards` has what stands for each card in use, which is that card itself if it needs no change.
    `refused` has the reason for each that cannot be translated. `libraries` are the included
    files that are read in a dialect other than ngspice's. `new_nodes` are not the user's.
    `assumed` has each default that was supplied, with the names of the cards that got it.
    """

    dialect: Dialect
    cards: dict[Statement, list[Statement]] = field(default_factory=dict)
    refused: dict[Statement, InputError] = field(default_factory=dict)
    libraries: dict[File, Dialect] = field(default_factory=dict)
    new_nodes: set[str] = field(default_factory=set)
    assumed: defaultdict[str, dict[str, None]] = field(default_factory=lambda: defaultdict(dict))

    @property
    def notes(self) -> list[str]:
        own = {f.path.name: d for f, d in self.libraries.items() if d is not self.dialect}
        return [self.dialect.note(), *(dialect.note(name) for name, dialect in own.items())]

    @property
    def defaults(self) -> list[str]:
        return [
            f"{said} ({listed([*names])})." if names else f"{said}."
            for said, names in self.assumed.items()
        ]


def translate(
    file: File,
    dialect: Dialect,
    specs: dict[Statement, Device],
    measured: Callable[[Path], Device],
    settings: Callable[[Sequence[str]], Mapping[str, str]],
    unused_too: bool,
    left_out: Collection[str] = (),
) -> Translation:
    """Translate the cards that the circuit uses.

    `settings` gives new expressions for some of the top level's parameters. `unused_too` adds the
    deck's own unused cards and any subcircuit with a line, or everything if the deck is a library.
    `left_out` are the keys of models that the user does without.
    """
    result, originals, dialects = Translation(dialect), {}, {file: dialect}
    statements = file.flat
    for statement in statements:
        if statement.included:
            dialects[statement.included] = of_library(statement.included, dialects[statement.file])
    ignored = dict.fromkeys(_circuits_in_libraries(file, dialects))
    for statement in ignored:
        said = f"{statement.file.path.name} gives only its definitions, as any .lib does"
        result.assumed[f"{said}, and not its own circuit"][statement.name[:40]] = None

    @cache
    def names() -> set[str]:
        texts = " ".join(statement.rest for statement in statements).lower()
        return set(re.findall(r"\b(\w++)\s*=", texts))

    for statement in statements:
        if not statement.in_control and statement not in ignored:
            originals[tidied(statement, dialects[statement.file], names)] = statement
    result.libraries = {f: d for f, d in dialects.items() if d.name != "ngspice" and f is not file}
    top = define(originals, specs, [])
    require_size(top)
    is_library = all(statement.keyword[0] == "." for statement in top.body)

    def kept(statement: Statement) -> bool:
        return is_library or statement.file is file or describes_line(statement)

    homes = used_cards(top, list(originals), kept if unused_too else None)
    given = settings([name for name in top.parameters if "(" not in name])
    parameters = Parameters.of({**top.parameters, **given})
    survey = Survey(top, homes, dialect, parameters, given, measured, left_out, result.assumed)
    survey.stop, survey.new_nodes = _longest_run(survey, statements), result.new_nodes
    survey.small_signal = any(s.keyword.lstrip(".") in ("ac", "noise", "sp") for s in statements)
    for statement, home in homes.items():
        try:
            with statement.blamed():
                cards = _translated(Reading(statement, home, dialects[statement.file], survey))
        except InputError as error:
            cards, result.refused[statement] = [statement], error
        result.cards[originals[statement]] = cards
    _add_defaults(result, survey)
    result.cards |= {statement: [] for statement in ignored}
    return result


def _circuits_in_libraries(
    file: File, dialects: dict[File, Dialect], is_library: bool = False
) -> Iterator[Statement]:
    """Yield the parts and analyses outside subcircuits that LTspice's and PSpice's .lib ignore.

    Only those two have a .lib without a section. KiCad's ngspice takes that for an .include.
    """
    depth, dialect = 0, dialects[file].name
    for statement in file.statements:
        keyword = statement.keyword
        if keyword == ".subckt" or (keyword == ".ends" and depth):
            depth += 1 if keyword == ".subckt" else -1
        elif statement.included and not depth:
            is_whole = statement.included.lines.start == 1
            by_lib = keyword == ".lib" and (
                dialect == "ltspice" or (is_whole and dialect != "kicad")
            )
            yield from _circuits_in_libraries(statement.included, dialects, is_library or by_lib)
        elif is_library and not (depth or statement.in_control):
            yield from [statement] * (keyword not in _IN_LIBRARIES)


def describes_line(statement: Statement) -> bool:
    return is_line(statement.card) or bool(LINE_MODEL.match(statement.card.text))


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
    rule = (
        devices.line if is_line(statement.card) else _RULES.get(keyword) or _RULES.get(keyword[0])
    )
    if rule is None:
        return [statement]
    texts = [*rule(reading), *reading.beside]
    same = len(texts) == 1 and _meaning(texts[0]) == _meaning(statement.card.text)
    return [statement] if same else [*map(statement.saying, texts)]


def _meaning(text: str) -> list[str]:
    """Return a card's words, whatever their case, order and separators."""
    plain = re.sub(r"\bparams:", " ", text.lower())
    signs = ["="] * plain.count("=") if plain.startswith((".if", ".elseif", ".ic")) else []
    if plain.startswith((".subckt", ".macro", ".param", "x")):  # commas there can hang ngspice
        signs += [","] * bool(re.search(r",\s*(\w+\s*=(?!=)|$)", plain))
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
    """Add the cards for what a simulator assumes: global nodes, and the temperature."""
    texts = " ".join(statement.card.text for statement in survey.homes).lower()
    shared = dict.fromkeys(re.findall(r"(?<![^\s(,])\$(g_[^\s(),]+)", texts))
    added = [f".global _{name}" for name in shared]
    warms = any(statement.keyword[0] in "dqmjz" for statement in survey.homes)
    warms = warms or bool(re.search(r"\btc[12e]?\s*=|\btemp(er)?\b", texts))
    dialect, is_stated = survey.dialect, survey.option("temp") or any(survey.cards(".temp"))
    if warms and dialect.name == "hspice" and not survey.option("tnom"):
        added.append(f".options tnom={HSPICE_ROOM}")
        result.assumed[f"As in HSPICE, parts have their stated values at {HSPICE_ROOM} °C"] = {}
    follows = dialect.name == "hspice" or (dialect.name == "pspice" and survey.option("tnom"))
    if warms and follows and not is_stated:
        added.append(f".options temp={survey.nominal}")
        result.assumed[f"As in {dialect.title}, the circuit is at {survey.nominal} °C"] = {}
    elements = (card for card in result.cards if survey.homes.get(card) is survey.top)
    if added and (first := next((card for card in elements if card.keyword[0].isalpha()), None)):
        result.cards[first] = [*map(first.saying, added), *result.cards[first]]
