"""This joins a circuit's spec, generator and report."""

from modalspice.generators.circuits.design import circuit_subcircuit
from modalspice.generators.lines import FORMS
from modalspice.kinds.circuit.report import circuit_answer, circuit_opening
from modalspice.kinds.circuit.spec import CircuitSpec
from modalspice.kinds.kind import Kind

KIND = Kind(
    CircuitSpec,
    FORMS,
    circuit_subcircuit,
    lambda *_: [],
    holds_models=True,
    answer=circuit_answer,
    opening=circuit_opening,
)
