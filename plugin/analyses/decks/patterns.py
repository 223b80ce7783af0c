"""Writes a deck's PRBS, PAM4 and PWM sources out as PWL, which any SPICE takes."""

import cmath
import math

import numpy as np

from modalspice.decks.patterns import SHAPES
from modalspice.decks.reader import Deck
from modalspice.formats.spice.cards import words
from modalspice.formats.spice.files import Statement
from modalspice.generators.subcircuit import card_lines, comment
from modalspice.models.circuits.parts import Source
from modalspice.models.circuits.signals import Signal
from modalspice.ngspice.analyses import Tran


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


def written_out(deck: Deck) -> dict[Statement, list[str]]:
    """Return the lines in place of each such source, which last as long as the longest run."""
    runs = [run for run in deck.analyses if isinstance(run, Tran)]
    found: dict[Statement, list[str]] = {}
    for name, stimulus in deck.stimuli.items():
        statement, source = deck.origins[name], deck.parts[name]
        element, plus, minus, *values = words(statement.card.text)
        if isinstance(source, Source) and SHAPES.keys() & map(str.lower, values):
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
