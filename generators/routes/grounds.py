"""Ties a model whose parts each have an isolated reference to a ground that has its own copper.

A route holds its own return, and so is blind to what other currents drop in the ground between its
ends. That is right for fast currents, which keep to their own side of a plane. Slow ones share the
whole copper. So below a corner, each reference follows the last one's ground pad, and each return
current flows in the ground. With H = 1/(1 + sτ), and j the current that leaves a reference,

    reference = own pad − H·(own pad − last pad − the model's own drop at H·j).

The last term takes out the return's resistance, which the model and the ground both have.
"""

from collections.abc import Sequence

from modalspice.generators.cards import Element, element_lines
from modalspice.generators.subcircuit import definition
from modalspice.models.circuits.parts import GROUND, Part

CORNER = 10e-6
"""τ in seconds: L/R of 100 mm of plane. With a shorter one, a signal of 50 mΩ could gain energy."""


def ground_tie(name: str, returns: Sequence[str], resistors: Sequence[Part]) -> str:
    """Return a subcircuit with the pins: each reference and its pad, and then the last pad.

    The model's return is the `resistors`, on which `returns` are the nodes of those references.
    """
    pins, elements = [], []
    nodes = {GROUND: GROUND} | {node: f"own{k}" for k, node in enumerate(returns) if node != GROUND}
    for k, own in enumerate(map(nodes.__getitem__, returns)):
        reference, pad, volts, amperes = (f"{word}{k}" for word in ("ref", "pad", "volts", "amps"))
        pins += [reference, pad]
        elements += [
            Element(f"E{k}", (pad, reference, volts, GROUND), 1.0),
            Element(f"F{k}", (amperes, GROUND, f"E{k}"), 1.0),
            Element("G", (pad, "last", amperes, GROUND), 1.0),
            Element("G", (GROUND, volts, pad, "last"), 1.0),
        ]
        if own != GROUND:
            elements.append(Element("G", (own, GROUND, amperes, GROUND), 1.0))
            elements.append(Element("G", (volts, GROUND, own, GROUND), 1.0))
        for state in (volts, amperes):
            elements.append(Element("R", (state, GROUND), 1.0))
            elements.append(Element(f"C{state}", (state, GROUND), CORNER))
    elements += [Element("R", tuple(map(nodes.__getitem__, r.nodes)), r.value) for r in resistors]
    header = [f"{name}: lets a route share the ground's copper with slow currents."]
    return definition(name, [*pins, "last"], header, element_lines(elements))
