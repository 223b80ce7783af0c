"""Shares a circuit's tolerance among the models in it."""

import math
from collections.abc import Callable
from dataclasses import replace

import numpy as np

from modalspice.generators.circuits.netlist import as_circuit, flat_subcircuit
from modalspice.generators.lines.target import POINTS_PER_WAVELENGTH
from modalspice.generators.measured.fitted import Fitted
from modalspice.generators.subcircuit import Subcircuit
from modalspice.models.circuits.circuit import Circuit
from modalspice.models.circuits.parts import Component, Part, Placed
from modalspice.models.errors import ToleranceError
from modalspice.models.lines.line import Line
from modalspice.models.model import Model

_SHARES = (1, 1 / 3, 1e-1, 1e-2, 1e-3, 1e-4)
_MARGIN = 0.75  # the rest is left for other frequencies, other loads and time stepping
_LEAST_POINTS, _MOST_POINTS = 100, 3000

Generate = Callable[[Model], Subcircuit]


def circuit_subcircuit(circuit: Circuit, form: str, generate: Generate) -> Subcircuit:
    """Make the models ever more accurate, until the whole meets the circuit's tolerance.

    How their errors add up depends on the circuit: a resonance multiplies them.
    """
    circuit = replace(circuit, parts=tuple(map(_with_line, circuit.parts)))
    models = list(dict.fromkeys(part.model for part in circuit.wired if isinstance(part, Placed)))
    for model in models:
        if form == "q" and isinstance(model, Fitted) and model.delays[0]:
            raise ToleranceError(
                f"{circuit.name} has no q form: the fit of {model.name} has delay lines. "
                "Use --form auto."
            )
    wavelengths = circuit.ringing * circuit.band
    points = math.ceil(_LEAST_POINTS + POINTS_PER_WAVELENGTH * wavelengths)
    points = min(points, _MOST_POINTS, circuit.most_frequencies // 4)
    hertz = circuit.band * np.r_[np.linspace(0, 1, points), np.geomspace(1e-7, 1, 60)]
    s = 2j * math.pi * hertz
    native = circuit.wave_matrix(s)
    reason = ""
    for share in _SHARES:
        tolerance = max(share * circuit.tolerance, 1e-9)
        try:
            made = {model: generate(_as_needed(model, circuit, tolerance)) for model in models}
        except ToleranceError as error:
            reason = f"{reason}; then " * bool(reason) + str(error)
            break
        twins = {model: as_circuit(made[model], model) for model in models}
        parts = [
            replace(part, model=twins[part.model]) if isinstance(part, Placed) else part
            for part in circuit.parts
        ]
        found = replace(circuit, parts=tuple(parts)).wave_matrix(s)
        misfits = [np.abs(found - native) / circuit.allowed_error(native)]
        misfits += [criterion.misfit(native[:1], found[:1]) for criterion in circuit.criteria()]
        misfit = max(float(errors.max()) for errors in misfits) / _MARGIN
        if misfit <= 1:
            return flat_subcircuit(circuit, made.__getitem__)
        reason = f"with its models within {tolerance:.2g}, it errs {misfit:.2g} times too much"
    raise ToleranceError(
        f"{circuit.name} cannot meet a tolerance of {circuit.tolerance:g}: {reason}"
    )


def _as_needed(model: Model, circuit: Circuit, tolerance: float) -> Model:
    """Return the model at this tolerance.

    A measured part keeps the one that its samples give it.
    """
    if isinstance(model, Fitted):
        return model.measured
    return replace(model, fmax=circuit.fmax, tolerance=tolerance)


def _with_line(part: Component) -> Component:
    """Return an ideal line as a model, which can be lumped, or guarded against drift."""
    if not (isinstance(part, Part) and part.letter == "T"):
        return part
    inductance, capacitance = part.delay * part.value, part.delay / part.value
    line = Line(L=np.array([[inductance]]), C=np.array([[capacitance]]), length=1.0)
    return Placed(part.name, part.nodes, line)
