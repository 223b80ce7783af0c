"""Translates a whole deck, card by card."""

import re
from collections.abc import Callable, Iterator
from dataclasses import replace
from functools import cache

from modalspice.decks.hierarchy import define, used_cards
from modalspice.decks.settings import Settings
from modalspice.decks.specs import Specs
from modalspice.decks.translation import (
    commands,
    controlled,
    devices,
    model_cards,
    passives,
    scopes,
    sources,
)
from modalspice.decks.translation.reading import HSPICE_ROOM, Reading, Survey
from modalspice.decks.translation.tidying import tidied
from modalspice.decks.translation.touchstone import is_s_element, s_element
from modalspice.decks.translation.unmodelled import (
    account_for,
    lacking,
    value_without_model,
    without_ratings,
)
from modalspice.formats.rlgc.elements import is_line
from modalspice.formats.spice.cards import words
from modalspice.formats.spice.dialects import Dialect, of_library
from modalspice.formats.spice.files import ENCRYPTED, File, Statement
from modalspice.formats.table import LINE_MODEL
from modalspice.models.errors import InputError
from modalspice.models.words import listed

MOST_NAMED = 8  # nodes, cards or subcircuits in messages of one sort

_RULES: dict[str, Callable[[Reading], list[str]]] = {
    **dict.fromkeys("rlc", passives.passive),
    **dict.fromkeys("vi", sources.source),
    **dict.fromkeys("efgh", controlled.controlled),
    **dict.fromkeys("djmqzswou", model_cards.device),
    "t": devices.ideal_line,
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


class Translation:
    """The cards that a deck's circuit uses, for stock ngspice.

    `unused_too` adds the deck's own unused cards and any subcircuit with a line, or everything if
    the deck is a library.

    `cards` has what stands for each card in use, which is that card itself if it needs no change.
    `refused` has the reason for each that cannot be translated. `libraries` are the included
    files that are read in a dialect other than ngspice's. `new_nodes` are not the user's.
    `notes` say how each file was read, and `defaults` what was supplied, and to which cards.
    `unmodelled` are the cards of KiCad's symbols that have no model, and `open_parts` the
    references among them for which the deck has no other card.
    """

    def __init__(
        self, file: File, dialect: Dialect, specs: Specs, settings: Settings, unused_too: bool
    ) -> None:
        statements, dialects = file.flat, {file: dialect}
        for card in statements:
            if card.included:
                dialects[card.included] = of_library(card.included, dialects[card.file])
        ignored = dict.fromkeys(_circuits_in_libraries(file, dialects))

        @cache
        def names() -> set[str]:
            texts = " ".join(statement.rest for statement in statements).lower()
            return set(re.findall(r"\b(\w++)\s*=", texts))

        counted = (card for card in statements if not card.in_control and card not in ignored)
        originals = {tidied(card, dialects[card.file], names): card for card in counted}
        top = define(originals, specs.of(statements), [])
        top.require_size()
        is_library = all(statement.keyword[0] == "." for statement in top.body)

        def kept(statement: Statement) -> bool:
            is_own, card = is_library or statement.file is file, statement.card
            return is_own or is_line(card) or bool(LINE_MODEL.match(card.text))

        homes = used_cards(top, originals, kept if unused_too else None)
        survey = Survey(top, statements, homes, dialect, specs, settings)
        for statement in ignored:
            said = f"{statement.file.path.name} gives only its definitions, as any .lib does"
            survey.assumed[f"{said}, and not its own circuit"][statement.name[:40]] = None
        self.cards: dict[Statement, list[Statement]] = {}
        self.refused: dict[Statement, InputError] = {}
        self.unmodelled: dict[Statement, str] = {}
        for statement, home in homes.items():
            reading = Reading(statement, home, dialects[statement.file], survey)
            try:
                with statement.blamed():
                    if (value := value_without_model(reading)) is not None:
                        self.unmodelled[originals[statement]] = value
                    cards = _translated(reading) if value is None else []
            except InputError as error:
                cards, self.refused[statement] = [statement], error
            self.cards[originals[statement]] = cards
        values = {card.name: value for card, value in self.unmodelled.items()}
        others = (card for card in top.body if originals[card] not in self.unmodelled)
        self.open_parts = lacking(values, others)
        account_for({name: values[name] for name in self.open_parts}, file.path)
        added = _assumed_cards(survey)
        if first := next((originals[card] for card in top.body if card.keyword[0].isalpha()), None):
            self.cards[first] = [*map(first.saying, added), *self.cards[first]]
        self.cards |= {statement: [] for statement in ignored}
        self.dialect, self.new_nodes = dialect, survey.new_nodes
        self.libraries = {f: d for f, d in dialects.items() if d.name != "ngspice" and f != file}
        self.defaults = [
            f"{said} ({listed([*cards])})." if cards else f"{said}."
            for said, cards in survey.assumed.items()
        ]
        own = {f.path.name: d for f, d in self.libraries.items() if d is not dialect}
        self.notes = [dialect.note(), *(other.note(name) for name, other in own.items())]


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


def _translated(reading: Reading) -> list[Statement]:
    statement, keyword = reading.statement, reading.statement.keyword
    if keyword.startswith("$cdnenc"):
        raise InputError(f"this part is encrypted. {ENCRYPTED}")
    if statement.file.is_of_kicad and "_NO_NET_" in statement.rest:
        raise InputError(
            "KiCad has joined unnamed nets as NO_NET, as it does where a script wrote a sheet. "
            "Open the schematic in KiCad, annotate it and save it."
        )
    if plain := without_ratings(reading):
        return _translated(replace(reading, statement=statement.saying(plain)))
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
    rule = devices.line if is_line(statement.card) else _RULES.get(keyword, _RULES.get(keyword[0]))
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


def _assumed_cards(survey: Survey) -> list[str]:
    """Return the cards for what a simulator assumes: global nodes, and the temperature."""
    texts = " ".join(statement.card.text for statement in survey.homes).lower()
    shared = dict.fromkeys(re.findall(r"(?<![^\s(,])\$(g_[^\s(),]+)", texts))
    added = [f".global _{name}" for name in shared]
    warms = any(statement.keyword[0] in "dqmjz" for statement in survey.homes)
    warms = warms or bool(re.search(r"\btc[12e]?\s*=|\btemp(er)?\b", texts))
    dialect, is_stated = survey.dialect, survey.option("temp") or any(survey.cards(".temp"))
    if warms and dialect.name == "hspice" and not survey.option("tnom"):
        added.append(f".options tnom={HSPICE_ROOM}")
        survey.assumed[f"As in HSPICE, parts have their stated values at {HSPICE_ROOM} °C"] = {}
    follows = dialect.name == "hspice" or (dialect.name == "pspice" and survey.option("tnom"))
    if warms and follows and not is_stated:
        added.append(f".options temp={survey.nominal}")
        survey.assumed[f"As in {dialect.title}, the circuit is at {survey.nominal} °C"] = {}
    return added
