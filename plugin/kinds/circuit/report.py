"""A circuit's own part of the report: its parts."""

from modalspice.models.circuits.circuit import Circuit
from modalspice.report.parts import part_table
from modalspice.report.sections import Section


def circuit_sections(circuit: Circuit, *_: object) -> list[Section]:
    text, table = part_table(circuit.parts)
    return [Section("Parts", text, table=table)]
