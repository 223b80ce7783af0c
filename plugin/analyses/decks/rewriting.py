"""The cards that take the place of a deck's W and P elements and its included specs."""

import math
from dataclasses import dataclass, field, replace

from modalspice.analyses.decks.band import Options, demand_of
from modalspice.analyses.decks.patterns import written_out
from modalspice.api import build
from modalspice.decks.hierarchy import call_of
from modalspice.decks.lines import Use
from modalspice.decks.reader import Deck
from modalspice.decks.translation.formulas import bare
from modalspice.formats.rlgc.field_solver import FIELD_SOLVER_CARDS
from modalspice.formats.rlgc.table_cards import TABLE_MODEL
from modalspice.formats.spice.cards import words
from modalspice.formats.spice.files import Statement
from modalspice.formats.table import LINE_MODEL
from modalspice.generators.cards import guard_lines
from modalspice.generators.subcircuit import (
    Subcircuit,
    card_lines,
    comment,
    identifier,
)
from modalspice.models.errors import InputError
from modalspice.models.model import LEAK, Device, Model
from modalspice.models.words import engineering

MAX_MODELS = 200


@dataclass(frozen=True)
class Replacement:
    """A subcircuit, the model that it stands for, and why it has its band."""

    model: Device = field(repr=False)
    subcircuit: Subcircuit
    reason: str

    @property
    def note(self) -> str:
        made = self.subcircuit
        return (
            f"{made.name}: {self.model.summary}; {made.form} form, {made.size:,} "
            f"elements; fmax {engineering(made.fmax, 'Hz')}, {self.reason}"
        )


@dataclass(frozen=True)
class Rewriting:
    """The lines that replace some statements, and those to add at the deck's end."""

    replaced: dict[Statement, list[str]]
    added: list[str]
    made: list[Replacement]
    step: float | None

    @property
    def notes(self) -> list[str]:
        cap = [f"The time step is held under {engineering(self.step, 's')}."] if self.step else []
        return [made.note for made in self.made] + cap


class _Names:
    """New names that nothing in the deck has."""

    def __init__(self, deck: Deck) -> None:
        self._taken = {identifier(model.name).lower() for model in deck.specs.values()}
        for statement in deck.statements:
            self._taken.add(statement.keyword)
            if statement.keyword in (".subckt", ".model"):
                self._taken.update(words(statement.rest.lower())[:1])

    def fresh(self, stem: str) -> str:
        name, count = stem, 1
        while name.lower() in self._taken:
            count += 1
            name = f"{stem}_{count}"
        self._taken.add(name.lower())
        return name


def rewrite(deck: Deck, leaks: list[str], options: Options) -> Rewriting:
    """Build a subcircuit for each line and spec."""
    names, demand = _Names(deck), demand_of(deck)
    lines = {use.placed.model: card for card, uses in deck.uses.items() for use in uses}
    unneeded = _called_only_with_keys(deck)
    origins = {model: card for card, model in deck.specs.items() if model not in unneeded} | lines
    if len(origins) > MAX_MODELS:
        raise InputError(
            f"{deck.file.path}: there are {len(origins):,} different lines, and the limit is "
            f"{MAX_MODELS}. Round their lengths, so that more of them are equal."
        )
    made: dict[Device, Replacement] = {}
    for model, statement in origins.items():
        stem = model.name if statement.keyword[0] == "x" else f"line_{model.name}"
        name = names.fresh(identifier(stem[:56])) if model in lines else model.name
        with statement.blamed():
            banded, reason = demand.banded(replace(model, name=name), options)
            made[model] = Replacement(banded, build(banded, form=options.form), reason)

    replaced = written_out(deck)
    for card in deck.statements:
        text = card.card.text
        describes = LINE_MODEL.match(text) or TABLE_MODEL.match(text)
        is_spare = card in deck.repeated or deck.specs.get(card) in unneeded
        if describes or is_spare or card.keyword in FIELD_SOLVER_CARDS:
            replaced[card] = []
        elif card in deck.uses:
            replaced[card] = _calls(card, deck.uses[card], made, names)
        elif card in deck.specs:  # it stays in its place, since it may be local to a subcircuit
            replaced[card] = made[deck.specs[card]].subcircuit.text.splitlines()
    added = [line for model in lines for line in made[model].subcircuit.text.splitlines()]
    for node in leaks:
        added += comment(f"modalspice: node {node} has no other DC path.")
        added.append(f"{names.fresh('Rleak')} {node} 0 {LEAK:g}")
    drivers = (one.subcircuit for one in made.values() if not isinstance(one.model, Model))
    needed = min(
        (k.step for k in drivers if any(p.startswith("in") for p in k.pins)), default=math.inf
    )
    step = demand.step(needed) if made else None
    return Rewriting(replaced, added + _guard(step, names), list(made.values()), step)


def _called_only_with_keys(deck: Deck) -> set[Device]:
    """Return the included specs that are called, but never as they stand."""
    calls = [card for card in deck.statements if card.keyword[0] == "x"] if deck.specs else []
    keyed = {call_of(card)[0][-1] for card in calls if card in deck.uses}
    names = keyed - {call_of(card)[0][-1] for card in calls if card not in deck.uses}
    return {model for model in deck.specs.values() if identifier(model.name).lower() in names}


def _guard(step: float | None, names: _Names) -> list[str]:
    if step is None:
        return []
    name = names.fresh("step_guard")
    said = f"modalspice: this idle line holds the time step under {step:g} s, for the edges."
    return [
        *comment(said),
        f".subckt {name} unused",
        *guard_lines(step),
        f".ends {name}",
        f"{names.fresh('Xstep_guard')} 0 {name}",
    ]


def _calls(
    statement: Statement,
    uses: list[Use],
    made: dict[Device, Replacement],
    names: _Names,
) -> list[str]:
    """Return one call, or a choice among calls if instances of the subcircuit differ in the line.

    With values that were not converted, ngspice stops at a card that says so.
    """
    element = statement.card.text.split()[0].rstrip(",")
    unconverted = f"{names.fresh(f'R{element}')} 0 0 convert_again_for_these_parameters"
    if not uses:
        return [unconverted]
    name = element if statement.keyword[0] == "x" else names.fresh(f"X{element}")

    def call(use: Use) -> list[str]:
        return card_lines([name, *use.nodes, made[use.placed.model].subcircuit.name])

    varying = [text for text in uses[0].inputs if len({use.inputs[text] for use in uses}) > 1]
    cases = {tuple(use.inputs[text] for text in varying): use for use in uses}
    if len({use.placed.model for use in uses}) == 1:
        fixed = ", ".join(text.strip("'\"{}") for text in uses[0].inputs)
        note = f"modalspice: {name} no longer follows {fixed}; convert again after a change."
        return (comment(note) if fixed else []) + call(uses[0])
    lines: list[str] = []
    for values, use in cases.items():
        tests = (
            f"abs({bare(text)} - ({value!r})) <= {1e-10 * abs(value):.1e}"
            for text, value in zip(varying, values, strict=True)
        )
        lines += [f"{'.elseif' if lines else '.if'} ({' && '.join(tests)})", *call(use)]
    return [*lines, ".else", unconverted, ".endif"]
