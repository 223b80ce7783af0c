"""Writes a line in the form that was asked for, or in the cheapest one that holds."""

import contextlib

import numpy as np

from modalspice.generators.lines.characteristic.design import lossy_form
from modalspice.generators.lines.lumped.design import lumped_form
from modalspice.generators.lines.modal import lossless_form
from modalspice.generators.lines.target import Target
from modalspice.generators.subcircuit import Subcircuit
from modalspice.generators.wiring import MAX_ELEMENTS, band_step
from modalspice.models.errors import ToleranceError
from modalspice.models.lines.line import Line

FORMS = ("auto", "modal", "q")

SHORT = 0.5
"""Wavelengths at fmax under which a line is lumped, lest its delay cap the circuit's time step."""


def line_subcircuit(line: Line, form: str) -> Subcircuit:
    wavelengths = line.delays[1] * line.band
    if line.lossless and (form == "modal" or (form == "auto" and wavelengths >= SHORT)):
        return lossless_form(line)
    target = Target(line)
    order = [form] if form != "auto" else ["q", "modal"] if wavelengths < SHORT else ["modal", "q"]
    reasons = []
    for candidate in order:
        try:
            if candidate == "q":
                return lumped_form(line, target)
            subcircuit = lossless_form(line) if line.lossless else lossy_form(line, target)
        except ToleranceError as error:
            reasons.append(str(error))
            continue
        except np.linalg.LinAlgError:
            reasons.append(f"the {candidate} form met a singular matrix")
            continue
        if order[-1] == "q":
            with contextlib.suppress(ToleranceError):
                # The cost of a form is its elements times the steps that it needs.
                rival = len(subcircuit.elements) * band_step(line, lumped=True) / subcircuit.step
                return lumped_form(line, target, min(int(rival), MAX_ELEMENTS))
        return subcircuit
    raise ToleranceError(
        f"{line.name} cannot meet a tolerance of {line.tolerance:g} up to {line.band:g} Hz: "
        f"{', and '.join(reasons)}. Raise the tolerance or the floor, or lower fmax."
    )
