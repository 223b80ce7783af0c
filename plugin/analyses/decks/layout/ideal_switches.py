"""Slows what switches in no time, since the copper would carry its jump back to its control."""

import re
from functools import partial

from modalspice.analyses.decks.layout.elements import VOLTAGE
from modalspice.formats.spice.cards import words
from modalspice.formats.spice.files import Statement
from modalspice.generators.parasitics.packages import soft_contact, steady_control
from modalspice.generators.subcircuit import identifier
from modalspice.models.circuits.parts import GROUND

LAG = 0.6e-9
"""The seconds by which it follows its control, as a fast transistor does."""

_JUMPS = re.compile(r"(?i)[<>?]|\b(u|stp|sgn|ternary_fcn|[gl][te]0|floor|ceil|n?int)\s*\(")


def _ends(found: re.Match[str]) -> tuple[str, str]:
    return found[1].lower(), (found[2] or GROUND).lower()


def _compared(card: Statement) -> set[bool]:
    """For each voltage in a formula that jumps, tell whether it is the one across the source."""
    if card.keyword[0] != "b" or not _JUMPS.search(card.rest):
        return set()
    across = {*words(card.rest.lower())[:2]}
    return {{*_ends(found)} == across for found in VOLTAGE.finditer(card.rest)}


def is_switch(card: Statement) -> bool:
    """Tell an S element, or a formula for a conductance that another voltage switches."""
    is_element = card.keyword[0] == "s" and bool(words(card.rest)[4:])
    return is_element or _compared(card) == {True, False}


def is_comparator(card: Statement) -> bool:
    """Tell any other formula that jumps. A lag could make an amplifier's limit oscillate."""
    return _compared(card) == {False}


def slowed(text: str) -> list[str]:
    """Return the cards that stand for a switch's or a comparator's."""
    return _slowed_switch(text) if text[0] in "sS" else _slowed_formula(text)


def _slowed_switch(text: str) -> list[str]:
    """Return the cards of a switch that follows its control late, and closes in a nanosecond."""
    name, plus, minus, *sensed, model = re.split(r"[\s,()]+", text, maxsplit=5)
    stem = f"{identifier(name)}__slowed"
    steadying, control = steady_control(stem, sensed[0], sensed[1], LAG)
    softening, inner = soft_contact(stem, minus, " ".join([*control, model]), LAG / 2)
    return [" ".join([name, plus, inner, *control, model]), *steadying, *softening]


def _slowed_formula(text: str) -> list[str]:
    """Return the cards of a formula that reads all voltages late, but for that across itself."""
    name, *own = words(text)[:3]
    lagged: dict[tuple[str, str], tuple[list[str], tuple[str, str]]] = {}

    def read(across: set[str], found: re.Match[str]) -> str:
        ends = _ends(found)
        if {*ends} == across:
            return found[0]
        stem = f"{identifier(name)}__slowed{len(lagged)}"
        return f"v({lagged.setdefault(ends, steady_control(stem, *ends, LAG))[1][0]})"

    text = VOLTAGE.sub(partial(read, {node.lower() for node in own}), text)
    return [text, *(card for cards, _ in lagged.values() for card in cards)]
