"""Writes a measured part as a subcircuit."""

from modalspice.generators.subcircuit import Subcircuit
from modalspice.models.errors import ToleranceError
from modalspice.models.measured.measured import Measured

MEASURED_FORMS = ("auto", "rational", "delayed", "q")


def measured_subcircuit(model: Measured, form: str) -> Subcircuit:
    raise ToleranceError(f"{model.name} has no {form} form.")
