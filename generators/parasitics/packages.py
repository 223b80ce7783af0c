"""What a deck's ideal capacitors and switches need around them, once they stand on copper."""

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


def steady_control(
    name: str, plus: str, minus: str, seconds: float
) -> tuple[list[str], tuple[str, str]]:
    """Return the cards that delay an ideal switch's control by `seconds`, and its new nodes.

    The switch moves its own pads at once, and with them its control. With fewer than two lags,
    neither of its states would then hold, at any time step.
    """
    first, second = f"{name}_lag", f"{name}_control"
    elements = [
        Element(f"G{name}_in", (GROUND, first, plus, minus), 1.0),
        Element(f"G{name}_held", (first, GROUND, first, GROUND), 1.0),
        Element(f"G{name}_on", (GROUND, second, first, second), 1.0),
        *(Element(f"C{node}", (node, GROUND), seconds / 2) for node in (first, second)),
    ]
    return [element.card() for element in elements], (second, GROUND)
