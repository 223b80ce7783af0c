"""Fits the field's sources, and makes the line as accurate as they need it."""

import math
from dataclasses import replace

import numpy as np
import scipy

from modalspice.generators.circuits.netlist import as_circuit
from modalspice.generators.fields import sources
from modalspice.generators.fields.netlist import wire
from modalspice.generators.lines.forms import line_subcircuit
from modalspice.generators.subcircuit import Subcircuit
from modalspice.models.arrays import Complex, Real
from modalspice.models.errors import ToleranceError
from modalspice.models.fields.illuminated import IlluminatedLine
from modalspice.models.fields.incident import PlaneWave
from modalspice.models.fitting.sparse import Problem, sparse_fit
from modalspice.models.lines.line import Line
from modalspice.models.lines.shields import so_far
from modalspice.models.model import SILENCE

MAX_SAMPLED_CYCLES = 20
_SHARE = 0.25  # of the tolerance, for each source
_RELATIVE = 0.003  # of the response so far, which holds slow fields too
_SHIELDED = 0.01  # the same, behind a shield
_BEYOND = 3  # times fmax. The response is the field's slope, so an edge's side lobes count.
_TAP = 0.5  # cycles at fmax between the delays of a sampled field
_SHARES = (1, 0.4, 0.15, 0.05)
_MARGIN = 0.7  # the rest is left for other frequencies, other loads and time stepping
_EFFORT = 30_000_000  # elements × ports × frequencies
_UNDELAYED = 1.0  # radians at fmax that a filter follows more cheaply than a delay


def illuminated_subcircuit(model: IlluminatedLine, form: str) -> Subcircuit:
    """Make the sources and the line ever more accurate, until the whole meets the tolerance."""
    delays, slots = _delays(model)
    s = _grid(model, ripples=slots.shape[-1] > 1)
    sent = sources.sent_out(model, s)
    values = sources.forced(model, s) if sources.is_forced(model) else sent
    problem, to_pins = _problem(model, s, values, sent, delays, slots)
    tolerance, closest = _line_tolerance(model, s, values), math.inf
    for share in _SHARES:
        fit = sparse_fit(replace(problem, weights=problem.weights / share), whole_diagonal=False)
        line = line_subcircuit(replace(model.line, tolerance=max(share * tolerance, 1e-9)), form)
        subcircuit = wire(model, line, fit.function, 2 * math.pi * model.band, to_pins)
        closest = min(closest, _misfit(model, subcircuit))
        if closest <= 1:
            return subcircuit
    raise ToleranceError(
        f"{model.name} cannot meet a tolerance of {model.tolerance:g}: its response to the field "
        f"came no closer than {closest:.2g} times its limit. Raise the tolerance, or lower fmax."
    )


def _problem(
    model: IlluminatedLine, s: Complex, values: Complex, sent: Complex, delays: Real, slots: Real
) -> tuple[Problem, Real]:
    """Return the fit in s/ωmax, and the matrix from its rows to the pins' sources."""
    top = 2 * math.pi * model.band
    to_rows, domains = _rows(model.line), np.tile(model.line.nesting.domains, 4)
    sizes = so_far(sent.reshape(len(s), -1) @ to_rows.T, domains)
    sizes = sizes.clip(max(1e-7 * sizes.max(), SILENCE / 100))
    peaks = sizes[np.abs(s) <= top * (1 + 1e-9)][-1]
    relative = np.where(domains < 0, _RELATIVE, _SHIELDED) * (sizes + 1e-5 * peaks)
    allowed = np.minimum(_SHARE * model.tolerance * peaks.max(), relative)
    allowed *= np.maximum(np.abs(s) / top, 1)[:, None] ** 4
    dc = to_rows @ sources.at_dc(model, values[0]).ravel() / peaks
    apart = 1j * np.geomspace(0.3 if slots.shape[-1] > 1 else 1.3 * _BEYOND, 100, 12)
    problem = Problem(
        s / top,
        (values.reshape(len(s), -1) @ to_rows.T / peaks)[..., None],
        (peaks / allowed)[..., None],
        np.where(np.abs(dc) > 1e-12, dc, 0)[:, None],
        delays * top,
        slots,
        apart,
        np.zeros((len(apart), len(peaks), 1)),
        np.full(len(apart), 0.05),
    )
    return problem, np.linalg.inv(to_rows) * peaks


def _misfit(model: IlluminatedLine, subcircuit: Subcircuit) -> float:
    """Return the netlist's error in the response to the field, as a multiple of what it may be."""
    cycles = (model.delays[1] + model.latency) * model.band
    affordable = _EFFORT // (subcircuit.size * len(model.ports))
    points = max(min(math.ceil(40 + 23.3 * cycles), affordable), 20)
    hertz = model.band * np.sort(np.r_[np.linspace(0, 1, points)[1:], np.geomspace(1e-6, 1, 25)])
    s = 2j * math.pi * hertz
    native, found = model.wave_matrix(s), as_circuit(subcircuit, model).wave_matrix(s)
    misfit = np.abs(found - native)[:, :-1, -1].max() / (2 * model.peak * model.tolerance)
    shielded = model.line.nesting.input_misfit(model.peak, native, found).max()
    return float(max(misfit, shielded)) / _MARGIN


def _delays(model: IlluminatedLine) -> tuple[Real, Real]:
    """Return the delays of the field's waveform, and those (4n, 1, D) that each source may use."""
    n, field = model.line.conductors, model.field
    if isinstance(field, PlaneWave):
        delayed = 2 * math.pi * model.band * model.latency > _UNDELAYED
        later = [delayed and field.arrival(z) > 0 for z in field.knots]
        return np.array([0, model.latency]), np.tile(np.repeat(later, n), 2)[:, None, None] * 1
    cycles = (model.delays[1] + model.latency) * model.band
    if cycles > MAX_SAMPLED_CYCLES:
        raise ToleranceError(
            f"the line and its field's delays span {cycles:.0f} cycles at fmax, but a subcircuit "
            f"for a sampled field takes {MAX_SAMPLED_CYCLES}. Lower fmax."
        )
    taps = np.arange(math.floor(cycles / _TAP + 0.7) or 1)
    return taps * _TAP / model.band, np.tile(taps, (4 * n, 1, 1))


def _grid(model: IlluminatedLine, ripples: bool) -> Complex:
    top, span = 2 * math.pi * model.band, model.delays[1] + model.latency
    lowest = 1e-6 * min(top, 1 / span)
    count = 40 + math.ceil(ripples * 2 * top * span)
    linear = np.r_[np.linspace(0, 1, count)[4:], np.linspace(1, _BEYOND, count)[1:]] * top
    slow = np.geomspace(lowest, linear[0], math.ceil(8 * math.log10(linear[0] / lowest)))
    return 1j * np.r_[slow[:-1], linear]


def _rows(line: Line) -> Real:
    """Return the matrix from the pins' sources to rows of like size, each within its shield."""
    voltages, currents = line.nesting.voltages, line.nesting.currents
    levels = np.diag(voltages @ line.L @ voltages.T) / np.diag(currents @ line.C @ currents.T)
    root = levels[:, None] ** 0.25
    volts, amperes = voltages / root, currents * root
    return scipy.linalg.block_diag(volts, volts, amperes, amperes)


def _line_tolerance(model: IlluminatedLine, s: Complex, values: Complex) -> float:
    """Return the line's own tolerance. The sources' waves come out of it with its error.

    So do the loads' echoes, which is all that counts without a forced solution.
    """
    inward = (values[:, 0] + model.z0 * values[:, 1]) / 2
    inward = np.linalg.norm(inward[np.abs(s) <= 2 * math.pi * model.band], axis=1).max()
    share = 0.7 * model.peak / (inward + SILENCE) if sources.is_forced(model) else 0.5
    return max(model.tolerance * min(1, share), 1e-9)
