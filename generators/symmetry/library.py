"""One library: each mode's subcircuit, the converter, and the whole made of them."""

from collections.abc import Sequence

from modalspice.generators.nodes import node_names
from modalspice.generators.subcircuit import Subcircuit, card_lines, definition, identifier
from modalspice.generators.symmetry.converter import grouped_converter
from modalspice.models.arrays import Real
from modalspice.models.model import Model


def converter_name(name: str) -> str:
    return f"{identifier(name)[:40]}_converter"


def recombined_text(
    model: Model, voltages: Real, modes: Sequence[str], placed: Sequence[Subcircuit]
) -> str:
    """Write the modes' subcircuits and their converter as one, with the model's name and pins.

    `placed` take the `modes` in turn; a subcircuit that serves several is listed for each.
    """
    name, converter = identifier(model.name), converter_name(model.name)
    inner = node_names(modes, taken=model.pins)
    header = [
        f"{name}: the whole, as its modes behind an ideal converter",
        f"Description: {model.description}" if model.description else "",
        f"Pins: {' '.join(model.pins)}",
        f"Valid from DC to {model.band:g} Hz, with a tolerance of {model.tolerance:g} in S.",
        f"The full band needs a time step of at most {min(one.step for one in placed):.3g} s.",
    ]
    # The modes are isolated from the pins, so any node can be their reference.
    reference = model.pins[-1]
    lines = card_lines(["X0", *model.pins, *inner, reference, converter])
    nodes = iter(inner)
    for k, section in enumerate(placed, 1):
        own = [next(nodes) for _ in section.pins[:-1]]
        lines += card_lines([f"X{k}", *own, reference, section.name])
    texts = [
        *dict.fromkeys(section.text for section in placed),
        grouped_converter(converter, voltages, model.groups, modes),
        definition(name, model.pins, header, lines),
    ]
    return "\n".join(texts)
