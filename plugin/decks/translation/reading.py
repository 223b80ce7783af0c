"""What the translation of one card may know of the rest of the deck."""

from __future__ import annotations

import contextlib
import itertools
import re
from collections import defaultdict
from collections.abc import Callable, Collection, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import TypeVar, cast

from modalspice.decks.hierarchy import Definition, call_of
from modalspice.decks.settings import Settings
from modalspice.decks.specs import Specs
from modalspice.formats.spice.cards import assignments, fields, first_value, words
from modalspice.formats.spice.dialects import Dialect
from modalspice.formats.spice.expressions import Parameters
from modalspice.formats.spice.files import MAX_DEPTH, Statement
from modalspice.formats.spice.names import node_name
from modalspice.formats.spice.numbers import number_of
from modalspice.models.errors import InputError

Found = TypeVar("Found")

RATINGS = ("mfg", "pn", "type", "tol", "pwr", "v", "irms", "ipk", "iave", "vpk", "mtbf", "pppkg")
"""Keys that describe a part, and cannot change a waveform."""
ROOM, HSPICE_ROOM = "27", "25"  # degrees Celsius, unless a deck says otherwise

_MODEL_NOTES = {*RATINGS, "vceo", "icrating", "diss", "modtype"} - {"v", "pwr"}
_MODEL_FLAGS = ("pchan", "nchan", "oneway", "noiseless")
_TOLERANCES = re.compile(r"(?i)\b(dev|lot)(/\w+)*(\s*=\s*|\s+)([\d.]+(e-?\d+)?|\{[^{}]*\})\s*%?")


@dataclass(eq=False)
class Survey:
    """The deck as it was written.

    `homes` has the definition that holds each of the `statements` that is in use. `parameters` are
    the top level's, with those that the user has `given`. `assumed` has each assumption, with the
    names of the cards that it is of.
    """

    top: Definition
    statements: list[Statement]
    homes: dict[Statement, Definition]
    dialect: Dialect
    specs: Specs
    settings: Settings

    def __post_init__(self) -> None:
        top, is_hspice = self.top.parameters, self.dialect.name == "hspice"
        self.given = self.settings.of_parameters([name for name in top if "(" not in name])
        self.parameters = Parameters.of(top | self.given)
        self.left_out = self.settings.left_out()  # keys of models that the user does without
        self.options = " ".join(card.rest.lower() for card in self.cards(".options"))
        # At this temperature, parts have their stated values.
        self.nominal = self.option("tnom") or (HSPICE_ROOM if is_hspice else ROOM)
        # These parameters override a subcircuit's own, as the top level's do by HSPICE's default.
        stated = re.findall(r"\bparhier\s*=\s*(global|local)", self.options)
        self.overriding = top if (stated[-1] == "global" if stated else is_hspice) else {}
        flags = {word for card in self.cards(".tran") for word in words(card.rest.lower())}
        self.uic = bool(flags & {"uic", "skipbp"})
        self.startup = "startup" in flags  # by which LTspice's DC sources rise from 0
        commands = {statement.keyword.lstrip(".") for statement in self.statements}
        self.small_signal = bool(commands & {"ac", "noise", "sp"})
        self.assumed: defaultdict[str, dict[str, None]] = defaultdict(dict)
        self.new_nodes: set[str] = set()
        self.serial = itertools.count(1)
        self._memo: dict[tuple[str, Definition], object] = {}

    @cached_property
    def stop(self) -> float:
        """The end of the longest transient, or 0 if there is none."""
        stops, in_control = [0.0], (card for card in self.statements if card.keyword == "tran")
        for statement in (*self.cards(".tran"), *in_control):
            with contextlib.suppress(InputError):
                times = [word for word in words(statement.rest) if word.lower() != "uic"][:2]
                stops += map(self.parameters.evaluate, times)
        return max(stops)

    @cached_property
    def names(self) -> set[str]:
        """Every parameter, and every function with its opening bracket."""
        keys = [key for home in set(self.homes.values()) for key in home.parameters]
        keys += [key for calls in self.calls.values() for _, given in calls for key in given]
        return {"".join(key.partition("(")[:2]) for key in keys}

    @cached_property
    def calls(self) -> dict[Definition, list[tuple[Definition, dict[str, str]]]]:
        """For each subcircuit, its callers and the parameters that they pass."""
        found: dict[Definition, list[tuple[Definition, dict[str, str]]]] = {}
        for statement, home in self.homes.items():
            if called := home.called_by(statement):
                found.setdefault(called, []).append((home, dict(call_of(statement)[1])))
        return found

    def cards(self, keyword: str) -> Iterator[Statement]:
        return (statement for statement in self.homes if statement.keyword == keyword)

    def option(self, key: str) -> str | None:
        """Return the last value that `.options` gives a key."""
        return dict(fields(self.options)[1]).get(key)

    @cached_property
    def names_in_use(self) -> set[str]:
        """Every word of an element, and every model that another is a kind of."""
        elements = (statement for statement in self.homes if statement.keyword[0] != ".")
        models = " ".join(statement.rest.lower() for statement in self.cards(".model"))
        found = {word for statement in elements for word in words(statement.rest.lower())}
        return found | set(re.findall(r"\bako\s*:\s*([^\s(]+)", models))

    def once(self, find: Callable[[Definition], Found], home: Definition) -> Found:
        """Return `find(home)`, which is worked out only the first time."""
        if (key := (find.__name__, home)) not in self._memo:
            self._memo[key] = find(home)
        return cast(Found, self._memo[key])


@dataclass(frozen=True)
class ModelCard:
    """A `.model`: its name, its type in lower case, its flags and its keys."""

    statement: Statement
    name: str
    kind: str
    flags: list[str]
    keys: dict[str, str]

    def sets(self, key: str, neutral: float = 0) -> bool:
        """Return whether it has this key, at a value other than the one that does nothing."""
        return key in self.keys and number_of(self.keys[key]) != neutral

    def refuse(self, keys: Collection[str]) -> None:
        """Refuse the model if it has any of these keys."""
        if found := [key for key in self.keys if key in keys]:
            raise unknown_keys(self.name, *found)

    def require_flags(self, *known: str) -> None:
        """Refuse other words, for a model that ngspice will not see and so cannot refuse."""
        for flag in (flag for flag in self.flags if flag.lower() not in ("noiseless", *known)):
            raise InputError(f"model {self.name} has no place for {flag[:40]!r}. Remove it.")


@dataclass(eq=False)
class Reading:
    """One card in its place. `dialect` is that of its own file."""

    statement: Statement
    home: Definition
    dialect: Dialect
    survey: Survey
    beside: list[str] = field(default_factory=list)  # the cards of parts that it needs

    def add(self, name: str, plain: Sequence[str], keys: Mapping[str, str] = {}) -> None:
        """Put a part beside this card."""
        self.beside.append(card(name, plain, keys))

    def node(self, word: str) -> str:
        if word.lower() == "gnd" and self.dialect.name == "pspice" and "gnd" in self.home.pins:
            return "gnd_pin"  # PSpice has only 0 for ground, and ngspice would cut this pin off
        return node_name(word, self.survey.dialect.name)

    def inner(self, tag: str) -> str:
        """Return the name of a new node or element that belongs to this card."""
        name = f"{self.statement.name}__{tag}"
        self.survey.new_nodes.add(name.lower())
        return name

    def known(self, text: str) -> float | None:
        """Return the value of a number, or of an expression at the top level."""
        if (value := number_of(text)) is not None or self.home is not self.survey.top:
            return value
        try:
            return self.survey.parameters.evaluate(text)
        except InputError:
            return None

    def assume(self, said: str) -> None:
        """Put this card under a sentence of the account, which then names all such cards."""
        statement = self.statement
        is_named = statement.keyword in (".model", ".subckt", ".param", ".func")
        name = re.split(r"[\s=(]", statement.rest)[0] if is_named else statement.name
        self.survey.assumed[said][name[:40]] = None

    def by_default(self, what: str) -> None:
        """Account for something that the card does not say, and that its simulator supplies."""
        self.assume(f"As in {self.dialect.title}, {what}")

    def differs(self, here: str, there: str, *dialects: str) -> None:
        """Warn that other simulators read the card otherwise, if nothing tells which is meant."""
        if self.dialect.is_default:
            self.statement.warn(
                f"{here}, as in ngspice. For {there}, give --dialect {'|'.join(dialects)}."
            )

    def model(self, name: str, depth: int = 0) -> ModelCard | None:
        statement = self.home.card(".model", name)
        return self.model_card(statement, depth) if statement else None

    def model_card(self, statement: Statement, depth: int = 0) -> ModelCard:
        """Read a `.model`, with what it takes from another by PSpice's AKO."""
        head, pairs = assignments(_TOLERANCES.sub(" ", statement.rest))
        name, *flags = words(re.sub(r"(?i)\bako\s*:", "ako: ", head)) or [""]
        keys = {}
        for key, rest in pairs:
            if key in _MODEL_NOTES:  # whose value may be several words
                flags += [word for word in words(rest) if word.lower() in _MODEL_FLAGS]
                continue
            keys[key], after = first_value(rest)
            flags += words(after)
        for at in range(len(flags) - 2, 0, -1):  # SPICE 2 needs no = after a key
            if flags[at].isidentifier() and number_of("".join(flags[at + 1 : at + 2])) is not None:
                key, text = flags.pop(at), flags.pop(at)
                keys[key.lower()] = text
        for key in self.survey.left_out:
            kept = [*flags[:1], *(flag for flag in flags[1:] if flag.lower() != key)]
            if keys.pop(key, None) is not None or kept != flags:
                said = f"By leave_out, a model's {key.upper()} is not modelled"
                self.survey.assumed[said][name[:40]] = None
            flags = kept
        if [flag.lower() for flag in flags[:1]] != ["ako:"] or not flags[1:]:
            return ModelCard(statement, name, "".join(flags[:1]).lower(), flags[1:], keys)
        base = self.model(flags[1], depth + 1) if depth < MAX_DEPTH else None
        if not base:
            raise InputError(f"there is no model {flags[1][:40]} for {name} to be a kind of.")
        return ModelCard(statement, name, base.kind, base.flags, base.keys | keys)


def unknown_keys(owner: str, *keys: str) -> InputError:
    """Return the refusal of a model's parameters that nothing here can stand for."""
    names = ",".join(key[:20] for key in keys[:20])
    return InputError(
        f"model {owner[:40]} has {names.upper().replace(',', ', ')}, which ngspice does not model. "
        "Use another model or, if that does not matter here, give "
        f"--set leave_out={names.lower()}."
    )


def card(name: str, plain: Sequence[str], keys: Mapping[str, str] = {}) -> str:
    return " ".join([name, *plain, *(f"{key}={value}" for key, value in keys.items())])


def without(keys: Mapping[str, str], *names: str) -> dict[str, str]:
    return {key: text for key, text in keys.items() if key not in names}
