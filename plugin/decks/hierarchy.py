"""Subcircuits, and their expansion into elements that each know their nodes and parameters."""

from __future__ import annotations

import re
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass, field
from functools import cache, cached_property

from modalspice.formats.spice.cards import assignments, call_fields, pin_list
from modalspice.formats.spice.expressions import Parameters
from modalspice.formats.spice.files import MAX_DEPTH, Statement
from modalspice.generators.subcircuit import identifier
from modalspice.models.circuits.parts import GROUND
from modalspice.models.errors import InputError
from modalspice.models.model import Device

MAX_ELEMENTS = 500_000
_TOO_DEEP = f"subcircuits nest more than {MAX_DEPTH} deep. Flatten some."
_BRANCHING = (".if", ".elseif", ".else", ".endif")
_WORD = re.compile(r"""[^\s,()=:'"]+""")
_BIN = re.compile(r"\.\d+$")  # ends the name of each of a MOSFET's models


@dataclass(eq=False)
class Definition:
    """A `.subckt`, or the deck's top level. Included specs count among its subcircuits."""

    statement: Statement | None = None
    outer: Definition | None = None
    body: list[Statement] = field(default_factory=list)
    subcircuits: dict[str, Definition | Device] = field(default_factory=dict)
    end: Statement | None = None
    _size: int = 0  # once it is counted

    @cached_property
    def pins(self) -> list[str]:
        return call_of(self.statement)[0][1:] if self.statement else []

    @cached_property
    def defaults(self) -> list[tuple[str, str]]:
        return call_of(self.statement)[1] if self.statement else []

    @property
    def cards(self) -> list[Statement]:
        return [*filter(None, (self.statement, *self.body, self.end))]

    @property
    def enclosing(self) -> list[Definition]:
        """This definition, and those whose text encloses it, from the inside out."""
        return [self, *self.outer.enclosing] if self.outer else [self]

    @property
    def nested(self) -> list[Definition]:
        """This definition, and all that its text encloses."""
        inner = (one for one in self.subcircuits.values() if isinstance(one, Definition))
        return [self, *(found for one in inner for found in one.nested)]

    def card(self, keyword: str, name: str) -> Statement | None:
        """Find the nearest card that defines a name, such as a `.model` or a `.shape`."""
        own = self._commands.get((keyword, name.lower()))
        return own or (self.outer.card(keyword, name) if self.outer else None)

    def find(self, name: str) -> Definition | Device | None:
        return self.subcircuits.get(name) or (self.outer.find(name) if self.outer else None)

    def called_by(self, statement: Statement) -> Definition | None:
        """Return the `.subckt` that a card of this body calls, if it calls one."""
        called = self.find(call_of(statement)[0][-1]) if statement.keyword[0] == "x" else None
        return called if isinstance(called, Definition) else None

    def require_size(self, callers: tuple[Definition, ...] = ()) -> int:
        """Count the elements and refuse too many, since a few nested calls can mean billions."""
        total = 0
        for statement in self.body:
            total += 1
            if inner := self.called_by(statement):
                if inner in callers:
                    raise statement.error("this subcircuit calls itself. Break the circle.")
                if len(callers) >= MAX_DEPTH:
                    raise statement.error(_TOO_DEEP)
                total += inner._size or inner.require_size((*callers, inner))
            if total > MAX_ELEMENTS:
                raise statement.error(f"the circuit passes the limit of {MAX_ELEMENTS:,} elements.")
        self._size = total
        return total

    @cached_property
    def _commands(self) -> dict[tuple[str, str], Statement]:
        """The first card of each dot command and name."""
        cards = (card for card in reversed(self.body) if card.keyword[0] == ".")
        return {(card.keyword, defined_name(card)): card for card in cards}

    @cached_property
    def parameters(self) -> dict[str, str]:
        """The last expression for each name. As in ngspice, no `.if` turns a `.param` off."""
        return dict([*self.defaults, *(pair for card in self.body for pair in parameters_of(card))])

    @cached_property
    def conditions(self) -> dict[Statement, list[tuple[Statement, bool]]]:
        """For each card within an `.if`, the branches up to its own, and whether each is taken."""
        found = {}
        levels: list[list[Statement]] = []  # each open .if, as its branches so far
        for statement in self.body:
            if (keyword := statement.keyword) == ".if":
                levels.append([statement])
            elif keyword in _BRANCHING and not levels:
                raise statement.error(f"this {keyword} has no .if. Remove it.")
            elif keyword == ".endif":
                levels.pop()
            elif keyword in _BRANCHING:
                levels[-1].append(statement)
            elif levels:
                found[statement] = [(one, one is level[-1]) for level in levels for one in level]
        for start, *_ in levels:
            raise start.error("this .if has no .endif. Is the file cut off?")
        return found


def defined_name(statement: Statement) -> str:
    """Return the name that a `.model`, a `.subckt` or the like defines."""
    name = re.match(r"[^\s,(]*", statement.rest.lower())
    return name[0] if name else ""


def call_of(statement: Statement) -> tuple[list[str], list[tuple[str, str]]]:
    """Return the plain words and the parameters of an X or `.subckt` card."""
    plain, pairs = call_fields(statement.rest)
    if not plain:
        raise statement.error(f"{statement.keyword} needs a subcircuit's name and its nodes.")
    return [word.lower() for word in plain], pairs


def define(
    statements: Iterable[Statement], specs: dict[Statement, Device], repeated: list[Statement]
) -> Definition:
    current = top = Definition()
    for statement in statements:
        if statement.keyword == ".subckt":
            name = defined_name(statement) or call_of(statement)[0][0]
            inner = Definition(statement, current)
            if current.subcircuits.setdefault(name, inner) is not inner:
                statement.warn(f"subcircuit {name} is defined again. The first one holds.")
            current = inner
            if len(inner.enclosing) > MAX_DEPTH + 1:
                raise statement.error(_TOO_DEEP)
        elif statement.keyword == ".ends":
            if not current.outer:
                raise statement.error("this .ends has no .subckt. Remove it.")
            current.end, current = statement, current.outer
        elif statement.spec:
            current.body.append(statement)
            model = specs[statement]
            name = identifier(model.name).lower()
            if current.subcircuits.get(name) is model:
                repeated.append(statement)
            elif current.subcircuits.setdefault(name, model) is not model:
                raise statement.error(f"the name {name} is taken. Give the spec another.")
        else:
            current.body.append(statement)
    if current.statement:
        raise current.statement.error("this .subckt has no .ends. Is the file cut off?")
    return top


def called_from(*homes: Definition) -> list[Definition]:
    """Return these subcircuits, and all that they call."""
    found, seen = list(homes), set(homes)
    for home in found:
        called = dict.fromkeys(filter(None, map(home.called_by, home.body)))
        found += [inner for inner in called if inner not in seen]
        seen.update(called)
    return found


def used_cards(
    top: Definition, statements: Iterable[Statement], kept: Callable[[Statement], bool] | None
) -> dict[Statement, Definition]:
    """Return the cards in use, in order, each with its definition.

    The rest of a vendor's library is never read closely. But a subcircuit or model that nothing
    uses counts too, if one of its cards is to be `kept`.
    """
    wanted = (home for home in top.nested if any(map(kept, home.cards))) if kept else ()
    starts = dict.fromkeys(outer for home in (top, *wanted) for outer in home.enclosing)
    homes = {statement: home for home in called_from(*starts) for statement in home.cards}
    models: dict[str, list[Statement]] = {}
    waiting = []
    for statement in homes:
        if statement.keyword != ".model" or (kept and kept(statement)):
            waiting.append(statement)
        else:
            models.setdefault(_BIN.sub("", defined_name(statement)), []).append(statement)
    for statement in waiting if models else ():
        for word in _WORD.findall(statement.rest.lower()):
            waiting += models.pop(word, ()) or models.pop(_BIN.sub("", word), ())
    used = set(waiting)
    return {statement: homes[statement] for statement in statements if statement in used}


@dataclass(eq=False)
class Scope:
    """One instance of a definition. Names inside it follow ngspice: x1.node, and r.x1.r1.

    `copies` of it stand in parallel.
    """

    definition: Definition
    caller: Scope | None
    parameters: Parameters
    shared: set[str]
    prefix: str = ""
    ports: dict[str, str] = field(default_factory=dict)
    models: dict[str, Statement] = field(default_factory=dict)
    copies: float = 1.0

    def node(self, word: str) -> str:
        name = word.lower()
        if name in (GROUND, "gnd"):
            return GROUND
        return name if name in self.shared else self.ports.get(name) or self.prefix + name

    def name(self, word: str) -> str:
        name = word.lower()
        return f"{name[0]}.{self.prefix}{name}" if self.prefix else name

    def model(self, word: str) -> tuple[Statement, Scope] | None:
        """Find a `.model` in this subcircuit, or in those whose text encloses it."""
        name, wanted = word.lower().strip("'\""), self.definition
        scope: Scope | None = self
        while scope:
            if scope.definition is wanted:
                if name in scope.models:
                    return scope.models[name], scope
                wanted = wanted.outer or wanted
            scope = scope.caller
        return None

    def enter(
        self, definition: Definition, name: str, nodes: list[str], given: list[tuple[str, str]]
    ) -> Scope:
        """Return the scope of a call. As in ngspice, the values that it passes are read inside."""
        passed = dict(given)
        copies = "1" if "m" in definition.parameters else passed.pop("m", "1")
        parameters = Parameters.of(definition.parameters | passed, self.parameters)
        if (count := self.copies * parameters.evaluate(copies)) <= 0:
            raise InputError("m must be positive.")
        ports = dict(zip(definition.pins, nodes, strict=False))
        prefix = f"{self.prefix}{name}."
        return Scope(definition, self, parameters, self.shared, prefix, ports, {}, count)

    def active(self) -> list[Statement]:
        """Return the statements that no `.if` turns off, and enter their models in this scope."""
        chosen = [card for card in self.definition.body if card.keyword not in _BRANCHING]
        if conditions := self.definition.conditions:
            holds = cache(self._holds)
            chosen = [
                card
                for card in chosen
                if all(holds(branch) == taken for branch, taken in conditions.get(card, ()))
            ]
        for statement in chosen:
            if statement.keyword == ".model":
                name = defined_name(statement)
                if self.models.setdefault(name, statement).rest != statement.rest:
                    statement.warn(f"model {name} is defined again. The first one holds.")
                self.models.setdefault(_BIN.sub("", name), statement)
        return chosen

    def _holds(self, branch: Statement) -> bool:
        with branch.blamed():
            return branch.keyword == ".else" or bool(self.parameters.evaluate(branch.rest))


def parameters_of(statement: Statement) -> list[tuple[str, str]]:
    """Return the names and expressions of a `.param` or `.func` card."""
    if statement.keyword not in (".param", ".func"):
        return []
    text = statement.rest
    if statement.keyword == ".func":
        signature, _, body = text.partition(")")
        text = f"{signature.replace(' ', '')})={body.strip().removeprefix('=')}"
    head, pairs = assignments(text)
    if head.strip() or not pairs:
        raise statement.error(f"write {statement.keyword} with a name and a value, as in width=2m.")
    return pairs


def expand(scope: Scope) -> Iterator[tuple[Statement, Scope]]:
    """Yield every active statement, with each call of a subcircuit followed by what it holds."""
    for statement in scope.active():
        yield statement, scope
        if statement.keyword[0] != "x":
            continue
        (*nodes, name), given = call_of(statement)
        called = scope.definition.find(name)
        if called and len(nodes) != len(called.pins):
            raise statement.error(
                f"{statement.keyword} has {len(nodes)} nodes, but {name} has "
                f"{len(called.pins)} pins ({pin_list(called.pins)}). Give one node for each."
            )
        if isinstance(called, Definition):
            with statement.blamed():
                inner = scope.enter(called, statement.keyword, [*map(scope.node, nodes)], given)
            yield from expand(inner)
