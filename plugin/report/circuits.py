"""A circuit's own part of the report: its parts."""

from modalspice.models.circuits.circuit import Circuit
from modalspice.models.circuits.parts import Component, Placed, Source
from modalspice.quantities import engineering
from modalspice.report.sections import Section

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


def circuit_sections(circuit: Circuit) -> list[Section]:
    rows = [
        [
            part.name,
            " ".join([*part.nodes, *getattr(part, "senses", ())]).replace(" inside", ""),
            _value(part),
        ]
        for part in circuit.parts[:_MOST_ROWS]
    ]
    text = f"The first {_MOST_ROWS} of {len(circuit.parts):,}." * (len(circuit.parts) > _MOST_ROWS)
    return [Section("Parts", text, table=[["Part", "Joins", "Value"], *rows])]
