"""A whole deck: its circuit, its lines and its analyses."""

import contextlib
import os
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field, replace
from pathlib import Path

from modalspice.base.text import warnings_about
from modalspice.formats.spice.cards import Unsupported, words
from modalspice.formats.spice.expressions import Parameters
from modalspice.formats.spice.files import File, Statement
from modalspice.generators.measured.fitted import Fitted
from modalspice.kinds.circuit.deck import elements
from modalspice.kinds.circuit.deck.analyses import KINDS, Analysis, Tran, read_analysis
from modalspice.kinds.circuit.deck.elements import Foreign
from modalspice.kinds.circuit.deck.hierarchy import (
    Definition,
    Scope,
    call_of,
    define,
    expand,
    parameters_of,
    require_size,
)
from modalspice.kinds.circuit.deck.lines import Lines, Use, is_line
from modalspice.kinds.circuit.deck.stimuli import Stimulus
from modalspice.models.circuits.parts import GROUND, Component, Part, Placed, Source
from modalspice.models.circuits.topology import floating_nodes
from modalspice.models.errors import InputError
from modalspice.models.measured.measured import Measured
from modalspice.models.model import Model

MOST_NAMED = 8  # nodes, cards or subcircuits in messages of one sort


@dataclass(eq=False)
class Deck:
    """What was understood of a deck. `foreign` holds the rest.

    `uses` has every W and P element, with its line in each instance of its subcircuit.
    `repeated` are includes of a spec that is there already.
    """

    file: File
    statements: list[Statement]
    specs: dict[Statement, Model]
    parts: dict[str, Component] = field(default_factory=dict)
    origins: dict[str, Statement] = field(default_factory=dict)
    stimuli: dict[str, Stimulus] = field(default_factory=dict)
    foreign: list[Foreign] = field(default_factory=list)
    uses: dict[Statement, list[Use]] = field(default_factory=dict)
    analyses: dict[Analysis, Statement] = field(default_factory=dict)
    repeated: list[Statement] = field(default_factory=list)
    commands: list[Statement] = field(default_factory=list)
    sources: list[Path] = field(default_factory=list)

    @property
    def nodes(self) -> list[str]:
        found = (node for part in (*self.parts.values(), *self.foreign) for node in part.nodes)
        return [node for node in dict.fromkeys(found) if node != GROUND]

    def components(self, tran: Tran | None = None) -> list[Component]:
        """Return the parts, with the signals that the sources have in a transient."""
        parts = dict(self.parts)
        for name, stimulus in self.stimuli.items() if tran else ():
            source = parts[name]
            assert tran and isinstance(source, Source)
            with self.origins[name].blamed():
                parts[name] = replace(source, signal=stimulus(tran.step, tran.stop))
        return list(parts.values())

    def floating(self) -> list[str]:
        """Return the nodes with no DC path, and warn. Foreign elements are trusted to conduct."""
        parts = self.components()
        found = floating_nodes(parts, [(GROUND, *other.nodes) for other in self.foreign])
        unnamed = f", nor have {len(found) - MOST_NAMED} more" * (len(found) > MOST_NAMED)
        for k, node in enumerate(found[:MOST_NAMED], 1):
            first = next(part for part in parts if node in part.nodes)
            said = f"node {node} has no DC path to ground{unnamed * (k == MOST_NAMED)}"
            self.origins[first.name].warn(f"{said}, so 1 GΩ ties it down.")
        return found

    def require_sound(self) -> None:
        for statement in self.statements:
            if statement.keyword == ".alter":
                raise statement.error("put each .alter case in a deck of its own.")
        for other in self.foreign:
            if other.faulty:
                raise InputError(other.reason)


def _placeable(model: Model) -> Model:
    """Return the model that a circuit can hold: for a measured part, its fit."""
    return Fitted.of(model) if isinstance(model, Measured) else model


def read_deck(file: File, load: Callable[[Path], Model], unused_too: bool = False) -> Deck:
    """Read a deck. `load` reads a spec, and `unused_too` adds the lines of uncalled subcircuits."""
    everything = list(file.flat())
    statements = [statement for statement in everything if not statement.in_control]
    loaded: dict[str, Model] = {}
    specs = {}
    for statement in statements:
        if statement.spec:
            with statement.blamed():
                key = os.path.realpath(statement.spec)
                specs[statement] = loaded[key] = loaded.get(key) or _placeable(load(statement.spec))
    deck = Deck(file, statements, specs)
    top = define(statements, specs, deck.repeated)
    require_size(top)
    shared = " ".join(card.rest.lower() for card in statements if card.keyword == ".global")
    scope = Scope(top, None, Parameters(), set(words(shared)))
    reader = _DeckReader(deck)
    with warnings_about():  # a card is read again for each instance of its subcircuit
        deck.uses = {card: [] for card in statements if is_line(card)}
        for statement, inner in expand(scope):
            reader.read(statement, inner)
        reader.check_senses()
        if unused_too:
            reader.read_unused(scope)
    deck.commands += [statement for statement in everything if statement.in_control]
    for statement in deck.commands:
        if statement.keyword.lstrip(".") in KINDS:
            with reader.tolerant(statement, scope):
                _add_analysis(deck, statement, scope.parameters)
    included = [statement.included.path for statement in statements if statement.included]
    deck.sources = [file.path, *included, *map(Path, loaded), *reader.lines.files]
    return deck


def _add_analysis(deck: Deck, statement: Statement, parameters: Parameters) -> None:
    try:
        deck.analyses.setdefault(read_analysis(statement, parameters), statement)
    except InputError as error:
        if not statement.in_control:
            raise InputError(str(error)) from None
        statement.warn(f"this is not a plain analysis, and is left out: {error}")


class _DeckReader:
    def __init__(self, deck: Deck) -> None:
        self._deck, self.lines = deck, Lines()
        self._entered: set[Definition] = set()
        self._names: set[str] = set()

    @contextmanager
    def tolerant(self, statement: Statement, scope: Scope) -> Iterator[None]:
        """Note what cannot be read as foreign, since `convert` passes it on untouched."""
        try:
            with statement.blamed():
                yield
        except InputError as error:
            is_element = statement.keyword[0] != "." and not statement.in_control
            nodes = elements.foreign_nodes(statement, scope) if is_element else ()
            name, faulty = scope.name(statement.keyword), not isinstance(error, Unsupported)
            self._deck.foreign.append(Foreign(name, nodes, str(error), faulty))

    def read(self, statement: Statement, scope: Scope) -> None:
        deck, keyword = self._deck, statement.keyword
        self._entered.add(scope.definition)
        if statement in deck.uses:
            with statement.blamed():
                use = self.lines.read(statement, scope)
                deck.uses[statement].append(use)
                self._add(statement, use.placed)
        elif keyword[0] == ".":
            deck.commands += [] if scope.caller else [statement]
            for name, _ in parameters_of(statement):
                with self.tolerant(statement, scope), contextlib.suppress(Unsupported):
                    scope.parameters.evaluate("0" if "(" in name else name)
        else:
            with self.tolerant(statement, scope):
                try:
                    self._element(statement, scope)
                except Unsupported as error:
                    reason = f"the native solver cannot take {keyword}: {error}."
                    raise Unsupported(reason) from None

    def _add(self, statement: Statement, part: Component) -> None:
        self._claim(part.name)
        self._deck.parts[part.name], self._deck.origins[part.name] = part, statement

    def _claim(self, name: str) -> None:
        if name in self._names:
            raise InputError(f"the name {name} is used twice. Rename one.")
        self._names.add(name)

    def _element(self, statement: Statement, scope: Scope) -> None:
        letter = statement.keyword[0]
        if scope.multiplied:
            raise Unsupported("its subcircuit is called with m=")
        if letter == "x":
            self._call(statement, scope)
        elif letter in "vi":
            source, stimulus = elements.read_source(statement, scope)
            self._add(statement, source)
            self._deck.stimuli |= {source.name: stimulus} if stimulus else {}
        elif letter == "o":
            self._add(statement, self.lines.read_ltra(statement, scope))
        else:
            self._add(statement, elements.read_part(statement, scope))

    def _call(self, statement: Statement, scope: Scope) -> None:
        (*nodes, name), given = call_of(statement)
        called, instance = scope.definition.find(name), scope.name(statement.keyword)
        if called is None:
            known = ", ".join(list(scope.definition.subcircuits)[:MOST_NAMED])
            others = f", or use one of {known}" if known else ""
            raise InputError(f"there is no subcircuit {name[:40]}. Include its file{others}.")
        if isinstance(called, Definition):
            self._claim(instance)
            for key in dict(given).keys() - dict(called.defaults).keys() - {"m"}:
                if not any(key in inner.card.text.lower() for inner in called.body):
                    statement.warn(f"{name} has no parameter {key}. Is it misspelt?")
        elif given:
            raise InputError(f"{name} is a spec, and has no parameter {given[0][0]}.")
        else:
            self._add(statement, Placed(instance, tuple(map(scope.node, nodes)), called))

    def check_senses(self) -> None:
        """Check that each K names inductors, and each F and H a part with a current of its own."""
        deck = self._deck
        for part in list(deck.parts.values()):
            for name in part.senses if isinstance(part, Part) else ():
                letters = "L" if part.letter == "K" else "VEH"
                if name not in deck.parts or deck.parts[name].letter not in letters:
                    wanted = "inductor" if part.letter == "K" else "voltage source"
                    reason = f"{deck.origins[part.name].place}: there is no {wanted} {name}."
                    deck.foreign.append(Foreign(part.name, part.nodes, reason, not deck.foreign))

    def read_unused(self, scope: Scope) -> None:
        """Read the lines of subcircuits that nothing calls, at their default parameters."""
        for name, definition in scope.definition.subcircuits.items():
            if not isinstance(definition, Definition) or not self._has_lines(definition):
                continue
            inner = scope.enter(definition, name, [], [])
            if definition not in self._entered:
                try:
                    require_size(definition)
                    for statement, level in expand(inner):
                        if statement in self._deck.uses:
                            with statement.blamed():
                                self._deck.uses[statement].append(self.lines.read(statement, level))
                except InputError as error:
                    assert definition.statement
                    definition.statement.warn(f"{name} is not used, nor converted: {error}")

    def _has_lines(self, definition: Definition) -> bool:
        return any(
            statement in self._deck.uses or statement.keyword[0] == "x"
            for statement in definition.body
        )
