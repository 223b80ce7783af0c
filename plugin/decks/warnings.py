"""Warnings about what SPICE accepts, but reads otherwise than a deck's writer likely meant."""

from collections import Counter

from modalspice.decks.reader import Deck
from modalspice.decks.translation.run import MOST_NAMED
from modalspice.formats.spice.names import is_hspice_ground, is_unconnected
from modalspice.generators.measured.fitted import Fitted
from modalspice.models.circuits.parts import GROUND
from modalspice.models.words import engineering

_AFTER_END = "the cards after .end are left out, though ngspice itself would read them."


def assumptions_of(deck: Deck) -> list[str]:
    """Return how the deck and its libraries were read, and what was left out at its end."""
    file = deck.file
    ending = [f"{file.path.name}: line {one.card.line}: {_AFTER_END}" for one in file.after_end[:1]]
    return [*deck.translation.notes, *ending]


def warn_of_slips(deck: Deck, hertz: float) -> None:
    warn_beyond_samples(deck, hertz)
    ends = Counter(node for part in (*deck.parts.values(), *deck.foreign) for node in part.nodes)
    slips: dict[str, tuple[str, str]] = {}
    for name, part in deck.parts.items():
        for node in set(part.nodes) - {GROUND}:
            if is_hspice_ground(node.rpartition(".")[2]):
                slip = f"{node} is ground in HSPICE, but not here. Write 0, or --dialect hspice."
                slips.setdefault(node, (name, slip))
            elif ends[node] == 1 and part.letter in "RLC" and not deck.foreign:
                doubt = "Its pin has no wire." if is_unconnected(node) else "Is it misspelt?"
                slips[node] = name, f"only {name} joins node {node}. {doubt}"
    for name, slip in list(slips.values())[:MOST_NAMED]:
        deck.origins[name].warn(slip)
    if any(statement.keyword[0] == "." for statement in deck.file.after_end):
        deck.file.after_end[0].warn(_AFTER_END)


def warn_beyond_samples(deck: Deck, hertz: float) -> None:
    """Warn of each measured part whose samples end below the frequency that is asked of it."""
    for statement, model in deck.specs.items():
        if isinstance(model, Fitted) and model.band < hertz * (1 - 1e-5):
            statement.warn(
                f"{model.name} was measured up to {engineering(model.band, 'Hz')}, but is used "
                f"up to {engineering(hertz, 'Hz')}. Above its samples it is passive, and no more."
            )
