"""Warnings about what SPICE accepts, but reads otherwise than a deck's writer likely meant."""

import re
from collections import Counter

from modalspice.generators.measured.fitted import Fitted
from modalspice.kinds.circuit.deck.reader import MOST_NAMED, Deck
from modalspice.models.circuits.parts import GROUND
from modalspice.models.words import engineering

_HSPICE_GROUNDS = ("gnd!", "!gnd", "ground")


def warn_of_slips(deck: Deck, hertz: float) -> None:
    warn_beyond_samples(deck, hertz)
    ends = Counter(node for part in (*deck.parts.values(), *deck.foreign) for node in part.nodes)
    slips: dict[str, tuple[str, str]] = {}
    for name, part in deck.parts.items():
        for node in set(part.nodes) - {GROUND}:
            if node.rpartition(".")[2] in _HSPICE_GROUNDS:
                slip = f"{node} is ground in HSPICE, but a node like any other here. Write 0."
                slips.setdefault(node, (name, slip))
            elif ends[node] == 1 and part.letter in "RLC" and not deck.foreign:
                slips[node] = name, f"only {name} joins node {node}. Is it misspelt?"
    for name, slip in list(slips.values())[:MOST_NAMED]:
        deck.origins[name].warn(slip)
    for statement in deck.statements:
        if re.match(r"(?i)\.opt.*\bparhier\s*=\s*global", statement.card.text):
            statement.warn("parhier is ignored: a local parameter hides a global one here.")


def warn_beyond_samples(deck: Deck, hertz: float) -> None:
    """Warn of each measured part whose samples end below the frequency that is asked of it."""
    for statement, model in deck.specs.items():
        if isinstance(model, Fitted) and model.band < hertz * (1 - 1e-5):
            statement.warn(
                f"{model.name} was measured up to {engineering(model.band, 'Hz')}, but is used "
                f"up to {engineering(hertz, 'Hz')}. Above its samples it is passive, and no more."
            )
