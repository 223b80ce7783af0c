"""Chooses a form for each segment, and shares the tolerance among them."""

import math
from collections.abc import Iterable
from dataclasses import dataclass, replace
from functools import reduce

import numpy as np

from modalspice.generators.circuits.netlist import as_circuit
from modalspice.generators.drift import driven_ends
from modalspice.generators.lines.forms import SHORT, line_subcircuit
from modalspice.generators.lines.lumped.reduction import Allowance
from modalspice.generators.lines.pins import finish_line
from modalspice.generators.lines.target import unmet
from modalspice.generators.nonuniform.cells import Division, LadderCell
from modalspice.generators.nonuniform.laws import laws_of
from modalspice.generators.nonuniform.stairs import Joint, Tread, staircase
from modalspice.generators.subcircuit import Subcircuit
from modalspice.generators.wiring import MAX_ELEMENTS, Wiring, band_step, interpolation_step
from modalspice.models.arrays import Complex, Real
from modalspice.models.circuits.parts import GROUND
from modalspice.models.errors import InputError, ToleranceError
from modalspice.models.lines.line import Line
from modalspice.models.nonuniform.line import NonuniformLine, Segment
from modalspice.models.nonuniform.taper import Taper
from modalspice.models.waves import cascade
from modalspice.models.words import counted

LONG_TAPER, LONG_SEGMENT = 20.0, 4.0
"""Wavelengths at fmax beyond which lumping costs more than any delay line's cap on the step."""

MAX_WAVELENGTHS = 200
"""Of taper at fmax, times the conductors."""

_FINEST = 1 / 20  # of the whole delay; a shorter delay line would cap the circuit's time step
_MAIN = 1 / 8  # of the whole delay; such a short segment absorbs edges above the band
_TINY = 0.03  # periods of fmax, for the same reason
_LUMP = 0.01  # periods of fmax
_MARGIN = 0.7  # the rest is left for other frequencies, other loads and time stepping
_RELATIVE = 0.004  # of Z and of Y, so that they hold far from z0 too
_LEAST_POINTS = 100
_POINTS_PER_WAVELENGTH = 13.3  # fewer than for a uniform line, since a taper is slow to solve
_ROUNDS = 6
_MOST_ENTRIES = 4_000_000


@dataclass(frozen=True)
class UniformStretch:
    """A segment in one of a plain line's forms."""

    line: Line
    subcircuit: Subcircuit

    def waves(self, s: Complex, z0: float) -> Complex:
        exact = self.line.lossless and self.subcircuit.max_step
        return (self.line if exact else as_circuit(self.subcircuit, self.line)).wave_matrix(s)

    def wire(self, wiring: Wiring, near: list[str], far: list[str]) -> None:
        # Both its references are node 0 here, so the leak between them would be a loop.
        references = tuple(group[-1] for group in self.line.groups)
        kept = tuple(element for element in self.subcircuit.elements if element.nodes != references)
        wiring.place(replace(self.subcircuit, elements=kept), [*near, GROUND, *far, GROUND])


Stretch = UniformStretch | LadderCell | Tread | Joint


def nonuniform_subcircuit(line: NonuniformLine, form: str) -> Subcircuit:
    """Make every segment more accurate, until the whole meets the tolerance."""
    _require_room(line)
    wavelengths = line.delays[1] * line.band
    points = min(
        math.ceil(_LEAST_POINTS + _POINTS_PER_WAVELENGTH * wavelengths),
        _MOST_ENTRIES // len(line.ports) ** 2,
    )
    sweep = line.band * np.r_[np.linspace(0, 1, points), np.geomspace(1e-7, 1, 50)]
    criteria = [
        (criterion, np.geomspace(*criterion.band, 13) if criterion.band[0] else np.zeros(1))
        for criterion in line.criteria()
    ]
    # Just off the axis, no sample can fall on a resonance that the ports do not damp.
    s = 2 * math.pi * np.concatenate([sweep, *(hertz for _, hertz in criteria)]) * (1e-9 + 1j)
    cuts = np.cumsum([len(sweep), *(len(hertz) for _, hertz in criteria[:-1])])
    native, *at_criteria = np.split(line.band_waves(s), cuts)
    share, reason = 1.0, ""
    for _ in range(_ROUNDS):
        try:
            made = {
                segment: _stretches(line, segment, form, share, sweep)
                for segment in dict.fromkeys(line.segments)
            }
        except ToleranceError as error:
            reason = f"{reason}; then " * bool(reason) + str(error)
            break
        waves = {
            segment: reduce(cascade, (part.waves(s, line.z0) for part in parts))
            for segment, parts in made.items()
        }
        found, *others = np.split(reduce(cascade, (waves[part] for part in line.segments)), cuts)
        misfits = [np.abs(found - native) / line.allowed_error(native)]
        misfits += [
            f.misfit(*pair) for (f, _), *pair in zip(criteria, at_criteria, others, strict=True)
        ]
        misfit = float(np.nan_to_num(np.max([m.max() for m in misfits]), nan=1e9)) / _MARGIN
        if misfit <= 1:
            return _finish(line, made)
        reason = f"it errs {misfit:.2g} times too much"
        share /= min(max(1.6, 1.3 * misfit), 30)
    raise unmet(line, reason)


def _require_room(line: NonuniformLine) -> None:
    """Refuse, before anything is solved, tapers that would take hours."""
    delay = sum(segment.delays[1] for segment in line.segments if isinstance(segment, Taper))
    wavelengths, most = delay * line.band, MAX_WAVELENGTHS / line.conductors
    if wavelengths > most:
        raise InputError(
            f"{line.name} has {wavelengths:,.0f} wavelengths of taper at fmax, but the limit for "
            f"{counted(line.conductors, 'conductor')} is {most:.3g}. Lower fmax, or use uniform "
            "segments."
        )


def _stretches(
    line: NonuniformLine, segment: Segment, form: str, share: float, sweep: Real
) -> list[Stretch]:
    # The segments' errors are taken to add in squares; the whole is judged afterwards.
    weight = (segment.delays[1] / line.delays[1] + 1 / len(line.segments)) / 2
    error = max(share * line.tolerance * math.sqrt(weight), 1e-9)
    wavelengths = segment.delays[1] * line.band
    is_long = wavelengths > (LONG_SEGMENT if isinstance(segment, Line) else LONG_TAPER)
    shortest = max(_TINY / line.band, 0 if is_long else _FINEST * line.delays[0])
    may_delay = form != "q" and segment.delays[0] >= shortest
    stairs_wanted = may_delay and (is_long or form == "modal")
    absorbing = not _is_slight(line, segment)
    if isinstance(segment, Line):
        absorbs = form == "auto" and _MAIN * line.delays[1] <= segment.delays[1] < SHORT / line.band
        if absorbs or wavelengths >= SHORT or (may_delay and form == "modal"):
            floor = max(line.small_term_floor * error / line.tolerance, 1e-15)
            part = replace(
                segment.isolated, fmax=line.fmax, tolerance=error, floor=floor, z0=line.z0
            )
            made = line_subcircuit(part, form if may_delay or absorbs else "q", absorbing=True)
            return [UniformStretch(part, made)]
        segment, stairs_wanted = Taper([segment, segment], [0, segment.length]), False

    omega = 2 * math.pi * line.band
    shortness = line.delays[1] / len(line.segments) / segment.delays[1]
    relative = share * _RELATIVE * min(max(math.sqrt(shortness), 1), 20)
    division = Division(segment, omega, line.z0, 0.45 * error, relative, absorbing)
    laws = laws_of(segment, Allowance.of(line, 0.4 * error, relative))
    if stairs_wanted:
        s = 2j * math.pi * sweep
        true = replace(line, segments=[segment]).band_waves(s)
        if stairs := staircase(segment, laws, s, true, line.z0, 0.6 * error, shortest):
            return [*stairs]
    return [*division.cells(*laws)]


def _is_slight(line: NonuniformLine, segment: Segment) -> bool:
    """Return whether it acts as one lump, and all such leave the absorbing to the others."""
    delay = segment.delays[1]
    as_short = sum(other.delays[1] for other in line.segments if other.delays[1] <= delay)
    return delay * line.band < _LUMP and as_short < _FINEST * line.delays[1]


def _isolated(wiring: Wiring, group: Iterable[str], delay: float | None) -> list[str]:
    """Return inner nodes that stand for the pins, but keep them apart from node 0.

    With a `delay`, the delay lines behind them cannot drift.
    """
    *pins, reference = group
    nodes = wiring.nodes("v", len(pins))
    voltages, meters, scale = driven_ends(wiring, nodes, delay)
    for pin, voltage, meter in zip(pins, voltages, meters, strict=True):
        wiring.feed(voltage, (pin, reference), 1)
        wiring.feed((reference, pin), meter, scale)
    return nodes


def _finish(line: NonuniformLine, made: dict[Segment, list[Stretch]]) -> Subcircuit:
    wiring = Wiring()
    stretches = [stretch for segment in line.segments for stretch in made[segment]]
    # A uniform stretch guards its own delay lines.
    delay = line.delays[1] if any(isinstance(part, Tread) for part in stretches) else None
    near, far = (_isolated(wiring, group, delay) for group in line.groups)
    joints = [near, *(wiring.nodes("v", line.conductors) for _ in stretches[1:]), far]
    for k, stretch in enumerate(stretches):
        stretch.wire(wiring, *joints[k : k + 2])
        if len(wiring.elements) > MAX_ELEMENTS:
            raise InputError(
                f"{line.name} would need more than {MAX_ELEMENTS:,} elements. Raise the "
                "tolerance, or lower fmax."
            )
    steps = [band_step(line, lumped=False)]
    steps += [
        stretch.subcircuit.step for stretch in stretches if isinstance(stretch, UniformStretch)
    ]
    if lumped := [segment for segment in line.segments if _is_lumped(made[segment][0])]:
        steps.append(band_step(replace(line, segments=lumped), lumped=True))
    delays = sum(bool(element.delay) for element in wiring.elements)
    if delays:
        steps.append(interpolation_step(line, max(delays / line.conductors, 1)))
    return finish_line(wiring, line, "modal" if delays else "q", min(steps))


def _is_lumped(stretch: Stretch) -> bool:
    return (
        not stretch.subcircuit.max_step
        if isinstance(stretch, UniformStretch)
        else isinstance(stretch, LadderCell)
    )
