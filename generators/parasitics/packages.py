"""A capacitor's own resistance and inductance, around the card that a deck gives it."""

from modalspice.generators.cards import GROUND, Element


def capacitor_cards(
    name: str, plus: str, minus: str, esr: float, esl: float
) -> tuple[list[str], tuple[str, str]]:
    """Return the cards between a capacitor's pads, and the nodes of the capacitor itself.

    It stands on ground, with the voltage and the current that it would have between its pads. A
    large capacitor between two inductors would lose their voltage in its rounding.
    """
    current, held = f"{name}_current", f"{name}_held"
    elements = [
        Element(f"G{name}_pads", (plus, minus, current, GROUND), 1.0),
        Element(f"G{name}_charge", (GROUND, held, current, GROUND), 1.0),
        Element(f"G{name}_across", (GROUND, current, plus, minus), 1.0),
        Element(f"G{name}_back", (current, GROUND, held, GROUND), 1.0),
        Element(f"G{name}_esr", (current, GROUND, current, GROUND), esr),
        Element(f"C{name}_esl", (current, GROUND), esl),
    ]
    return [element.card() for element in elements if element.value], (held, GROUND)
