"""The new lines for each card that `convert` changes, and notes that say what changed."""

import re

from modalspice.analyses.decks.in_ngspice import KNOWN_CARDS
from modalspice.analyses.decks.rewriting import Rewriting
from modalspice.base.text import encoding_of
from modalspice.decks.reader import Deck
from modalspice.decks.translation.run import MOST_NAMED
from modalspice.formats.spice.cards import words
from modalspice.formats.spice.files import Statement
from modalspice.formats.spice.names import in_ascii
from modalspice.generators.subcircuit import card_lines, comment
from modalspice.models.words import counted

# ngspice stops at each of these commands of other simulators, and none is part of the circuit.
_FOREIGN = {".step", ".wave", ".savebias", ".loadbias", ".net", ".ferret", ".lin", ".graph"}
_FOREIGN |= {".probe64", ".watch", ".mc", ".wcase", ".autoconverge", ".text", ".stmlib", ".fra"}
_FOREIGN |= {".stimulus", ".savestate", ".distribution", ".biaschk", ".fft", ".dout", ".stim"}
_OF_NGSPICE = {*KNOWN_CARDS, ".endl", ".noise", ".tf", ".pz", ".sens", ".disto", ".sp", ".pss"}
_OF_NGSPICE |= {".four", ".fourier", ".meas", ".measure", ".csparam", ".optran"}
_SHOWN = 60  # letters of a card in a note


class Edits:
    """`lines` replace statements of the user's files, and `added` go at the deck's end."""

    def __init__(self, deck: Deck, rewriting: Rewriting) -> None:
        self.lines: dict[Statement, list[str]] = {}
        self.added: list[str] = []
        for card, comments in deck.added.items():
            own = rewriting.replaced.get(card) or card_lines(card.card.text.split())
            self.added += [*comments, *own]
        self.added += rewriting.added
        corrected, spelt = [], in_ascii if _needs_ascii(deck) else str
        self.added = [*map(spelt, self.added)] if deck.added else self.added
        foreign = _FOREIGN | (set() if deck.translation.dialect.is_ngspice else {".probe"})
        for original, cards in deck.translation.cards.items():
            texts = [card.card.text for card in cards]
            if original.keyword in foreign and cards:
                original.warn(f"ngspice has no such {original.keyword}, so it became a comment.")
                self.lines[original] = comment(original.card.text)
            elif original in deck.translation.unmodelled:
                self.lines[original] = [*comment(f"No model: {original.card.text}"), *texts]
            elif any(card.keyword[0] == "." and card.keyword not in _OF_NGSPICE for card in cards):
                raise original.error(f"ngspice has no {original.keyword[:40]}. Remove it.")
            elif any(card in rewriting.replaced for card in cards):
                new = (rewriting.replaced.get(card, [card.card.text]) for card in cards)
                self.lines[original] = [spelt(line) for lines in new for line in lines]
            elif original in deck.rewired:
                gone = comment(f"The layout takes the place of {original.card.text}")
                self.lines[original] = [*map(spelt, texts)] or gone
            elif not original.included and (cards != [original] or spelt(texts[0]) != texts[0]):
                self.lines[original] = [*map(spelt, texts)]
                corrected.append(original)
        self.notes = [self._note(statement) for statement in corrected[:MOST_NAMED]]
        if more := len(corrected[MOST_NAMED:]):
            self.notes.append(f"{counted(more, 'more card')} changed for ngspice.")

    def _note(self, statement: Statement) -> str:
        old, new = statement.card.text, "; ".join(self.lines[statement])
        old, new = (text[:_SHOWN] + "…" * (len(text) > _SHOWN) for text in (old, new))
        return f"{statement.place}: {old} " + (f"became {new}" if new else "is not needed.")


def _needs_ascii(deck: Deck) -> bool:
    """Return whether ngspice would refuse some names, or fold two of them into one."""
    cards = [card for card in deck.statements if not card.card.text.isascii()]
    names = {word for card in cards for word in words(card.card.text.lower())}
    folded = {re.sub(rb"[^\0-\x7f]", b"_", name.encode()) for name in names}
    files = {card.file for card in cards}
    return len(folded) < len(names) or any("utf" not in encoding_of(file.data) for file in files)
