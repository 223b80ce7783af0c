"""The table of a circuit's parts."""

from collections.abc import Sequence

from modalspice.models.circuits.parts import Component, Placed, Source
from modalspice.models.words import engineering

_UNITS = {"R": "Ω", "L": "H", "C": "F", "G": "S", "H": "Ω", "T": "Ω"}

_MOST_ROWS = 500


def _value(part: Component) -> str:
    if isinstance(part, Placed):
        return f"{part.model.name}: {part.model.summary}"
    if isinstance(part, Source):
        return "0"
    unit = _UNITS.get(part.letter)
    value = engineering(part.value, unit, 5) if unit else f"{part.value:.6g}"
    return f"{value}, {engineering(part.delay, 's', 5)}" if part.delay else value


def _joins(part: Component) -> str:
    return " ".join([*part.nodes, *getattr(part, "senses", ())]).replace(" inside", "")


def part_table(parts: Sequence[Component]) -> tuple[str, list[list[str]]]:
    """Return a note if the table of parts is cut short, and the table."""
    rows = [[part.name, _joins(part), _value(part)] for part in parts[:_MOST_ROWS]]
    text = f"The first {_MOST_ROWS} of {len(parts):,}." * (len(parts) > _MOST_ROWS)
    return text, [["Part", "Joins", "Value"], *rows]
