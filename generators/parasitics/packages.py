"""What a deck's ideal capacitors and switches need around them, once they stand on copper."""

from modalspice.generators.cards import GROUND, Card, Element, Formula, Instance, Source

# Siemens, in the cards of a capacitor's ESR and ESL. A pivot needs a thousandth of its column.
_AMPERES, _FAINT, _PIVOT = 100.0, 1e-4, 1e-6
_CLOSING, _CLOSED = 5.0, 1e-5  # ohms in series with a switch, as it starts to close and at the end
_PROBING = 1e-5  # amperes and siemens, which give 1 V across an open switch


def capacitor_cards(
    name: str, plus: str, minus: str, esr: float, esl: float
) -> tuple[list[str], tuple[str, str]]:
    """Return the cards between a capacitor's pads, and the nodes of the capacitor itself.

    It stands on ground, with the voltage and the current that it would have between its pads. A
    large capacitor between two inductors would lose their voltage in its rounding.
    """
    current, held = f"{name}_current", f"{name}_held"
    elements = [
        Element(f"G{name}_pads", (plus, minus, current, GROUND), _AMPERES),
        Element(f"G{name}_charge", (GROUND, held, current, GROUND), _AMPERES),
        Element(f"G{name}_across", (GROUND, current, plus, minus), _FAINT),
        Element(f"G{name}_back", (current, GROUND, held, GROUND), _FAINT),
        Element(f"G{name}_esr", (current, GROUND, current, GROUND), _FAINT * _AMPERES * esr),
        Element(f"C{name}_esl", (current, GROUND), _FAINT * _AMPERES * esl),
        # These two cancel at DC. They make ngspice take the capacitor's node as its own pivot.
        Element(f"G{name}_own", (held, GROUND, held, GROUND), _PIVOT),
        Element(f"G{name}_undone", (GROUND, held, plus, minus), _PIVOT),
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


def soft_contact(name: str, pad: str, switch: str, seconds: float) -> tuple[list[str], str]:
    """Return the cards of a resistance that fades as a switch closes, and its node away from `pad`.

    An edge of picoseconds would ring in the copper far above its band. `switch` is the end of the
    switch's card, from its control on. A twin of it tells whether it is open.
    """
    inner, is_open, fading = (f"{name}_{word}" for word in ("contact", "open", "fading"))
    siemens = f"1 / ({_CLOSING!r} * abs(v({fading})) + {_CLOSED!r})"
    cards: list[Card] = [
        Source(f"I{is_open}", (GROUND, is_open), _PROBING),
        Element(f"G{is_open}", (is_open, GROUND, is_open, GROUND), _PROBING),
        Instance(f"S{is_open}", (is_open, GROUND), switch),
        Element(f"G{fading}", (GROUND, fading, is_open, fading), 1.0),
        Element(f"C{fading}", (fading, GROUND), seconds),
        Formula(f"B{inner}", (inner, pad), "I", f"v({inner},{pad}) * {siemens}"),
    ]
    return [card.card() for card in cards], inner
