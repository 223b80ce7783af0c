"""This joins a circuit's spec, generator and report."""

from modalspice.generators.circuits.design import circuit_subcircuit
from modalspice.generators.lines.forms import FORMS
from modalspice.kinds.circuit.report import circuit_sections
from modalspice.kinds.circuit.spec import CircuitSpec
from modalspice.kinds.kind import Kind

KIND = Kind(CircuitSpec, FORMS, circuit_subcircuit, circuit_sections, holds_models=True)
