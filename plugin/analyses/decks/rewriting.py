"""The cards that take the place of a deck's W and P elements, its specs and its patterns."""

import cmath
import math
from dataclasses import replace

import numpy as np

from modalspice.analyses.decks.band import Demand, Options
from modalspice.api import build
from modalspice.decks.hierarchy import call_of, defined_name
from modalspice.decks.lines import Use
from modalspice.decks.reader import Deck
from modalspice.decks.stimuli import PATTERNS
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
    fresh_name,
    identifier,
)
from modalspice.models.circuits.parts import Source
from modalspice.models.circuits.signals import Signal
from modalspice.models.errors import InputError
from modalspice.models.model import LEAK, Device, Model
from modalspice.models.words import engineering
from modalspice.ngspice.analyses import Tran

MAX_MODELS = 200


class Rewriting:
    """Builds a subcircuit for each line and spec.

    `made` has those by their models, whose bands are set. `replaced` has the lines in place of some
    statements, and `added` those for the deck's end. The time step is held under any `step`.
    """

    def __init__(self, deck: Deck, leaks: list[str], options: Options) -> None:
        self._taken = {identifier(model.name).lower() for model in deck.specs.values()}
        for statement in deck.statements:
            self._taken.add(statement.keyword)
            if statement.keyword in (".subckt", ".model"):
                self._taken.add(defined_name(statement))
        demand, unneeded = Demand(deck), _called_only_with_keys(deck)
        lines = {use.placed.model: card for card, uses in deck.uses.items() for use in uses}
        specs = {spec: card for card, spec in deck.specs.items() if card not in deck.added}
        origins = {spec: card for spec, card in specs.items() if spec not in unneeded} | lines
        if len(origins) > MAX_MODELS:
            raise InputError(
                f"{deck.file.path}: there are {len(origins):,} different lines, and the limit is "
                f"{MAX_MODELS}. Round their lengths, so that more of them are equal."
            )
        self.made: dict[Device, Subcircuit] = {}
        self.notes: list[str] = []
        # By the deck's own models. Those that were added to it are ready as they are.
        self._subcircuits = {own: build(own) for own in deck.specs.values() if own not in specs}
        for model, statement in origins.items():
            stem = model.name if statement.keyword[0] == "x" else f"line_{model.name}"
            name = self._fresh(identifier(stem[:56])) if model in lines else model.name
            with statement.blamed():
                if (model, name) not in options.banded:
                    options.banded[model, name] = demand.banded(replace(model, name=name), options)
                banded, reason = options.banded[model, name]
                made = build(banded, form=options.form)
            self.made[banded] = self._subcircuits[model] = made
            self.notes.append(
                f"{made.name}: {banded.summary}; {made.form} form, {made.size:,} elements; "
                f"fmax {engineering(made.fmax, 'Hz')}, {reason}"
            )

        self.replaced = _patterns_written_out(deck)
        for card in deck.statements:
            describes = LINE_MODEL.match(card.card.text) or TABLE_MODEL.match(card.card.text)
            is_spare = card in deck.repeated or deck.specs.get(card) in unneeded
            if describes or is_spare or card.keyword in FIELD_SOLVER_CARDS:
                self.replaced[card] = []
            elif card in deck.uses:
                self.replaced[card] = self._calls(card, deck.uses[card])
            elif card in deck.specs:  # it stays in its place, since it may be local to a subcircuit
                self.replaced[card] = self._subcircuits[deck.specs[card]].text.splitlines()
        self.added = [text for line in lines for text in self._subcircuits[line].text.splitlines()]
        for node in leaks:
            self.added += comment(f"modalspice: node {node} has no other DC path.")
            self.added.append(f"{self._fresh('Rleak')} {node} 0 {LEAK:g}")
        buffers = (made for model, made in self.made.items() if not isinstance(model, Model))
        steps = [made.step for made in buffers if any(pin.startswith("in") for pin in made.pins)]
        self.step = demand.step(min(steps, default=math.inf)) if self.made else None
        if deck.step and deck.step < max((run.max_step for run in demand.runs), default=math.inf):
            self.step = min(deck.step, self.step or math.inf)
        if self.step:
            self.added += self._guard(self.step)
            self.notes.append(f"The time step is held under {engineering(self.step, 's')}.")

    def _fresh(self, stem: str) -> str:
        """Return a new name that nothing in the deck has."""
        return fresh_name(stem, self._taken)

    def _guard(self, step: float) -> list[str]:
        name = self._fresh("step_guard")
        said = f"modalspice: this idle line holds the time step under {step:g} s, for the edges."
        return [
            *comment(said),
            f".subckt {name} unused",
            *guard_lines(step),
            f".ends {name}",
            f"{self._fresh('Xstep_guard')} 0 {name}",
        ]

    def _calls(self, statement: Statement, uses: list[Use]) -> list[str]:
        """Return one call, or a choice of calls if the subcircuit's instances differ in the line.

        With values that were not converted, ngspice stops at a card that says so.
        """
        element = statement.card.text.split()[0].rstrip(",")
        unconverted = f"{self._fresh(f'R{element}')} 0 0 convert_again_for_these_parameters"
        if not uses:
            return [unconverted]
        name = element if statement.keyword[0] == "x" else self._fresh(f"X{element}")

        def call(use: Use) -> list[str]:
            return card_lines([name, *use.nodes, self._subcircuits[use.placed.model].name])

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


def _called_only_with_keys(deck: Deck) -> set[Device]:
    """Return the included specs that are called, but never as they stand."""
    calls = [card for card in deck.statements if card.keyword[0] == "x"] if deck.specs else []
    keyed = {call_of(card)[0][-1] for card in calls if card in deck.uses}
    names = keyed - {call_of(card)[0][-1] for card in calls if card not in deck.uses}
    return {model for model in deck.specs.values() if identifier(model.name).lower() in names}


def _pwl(signal: Signal) -> list[str]:
    """Write the corners. Their levels are sums of slopes, so are rounded to the swing's digits."""
    if not signal.trains:
        return []
    (train,) = signal.trains
    rises = np.cumsum(train.weights)[:-1] * np.diff(train.times)
    digits = 8 - math.ceil(math.log10(signal.swing))
    levels = np.round(signal.initial + np.r_[0, np.cumsum(rises)], digits) + 0.0
    points = zip(train.times.tolist(), levels.tolist(), strict=True)
    return ["PWL(", *(f"{time:.14g} {level:.10g}" for time, level in points), ")"]


def _patterns_written_out(deck: Deck) -> dict[Statement, list[str]]:
    """Return each PRBS, PAM4 and PWM source as a PWL, which lasts as long as the longest run."""
    runs = [run for run in deck.analyses if isinstance(run, Tran)]
    found: dict[Statement, list[str]] = {}
    for name, stimulus in deck.stimuli.items():
        statement, source = deck.origins[name], deck.parts[name]
        element, plus, minus, *values = words(statement.card.text)
        if isinstance(source, Source) and any(word.lower() in PATTERNS for word in values):
            run = max(runs, key=lambda run: run.stop, default=None)
            with statement.blamed():
                corners = _pwl(stimulus(run.step, run.stop)) if run else []
            size, phase = cmath.polar(source.ac)
            fixed = [f"DC {source.dc!r}", *[f"AC {size!r} {math.degrees(phase)!r}"] * bool(size)]
            lines = comment(f"modalspice: {statement.card.text}, written out for this run.")
            lines += card_lines([element, plus, minus, *fixed, *corners])
            if found.setdefault(statement, lines) != lines:
                raise statement.error(
                    "this pattern differs between instances of its subcircuit, so it cannot be "
                    "written out once. Move the source out of the subcircuit."
                )
    return found
