"""The line of a drawing: the regions' solutions, joined through the shields."""

import math
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import scipy

from modalspice.models.arrays import Array, Complex, Real
from modalspice.models.constants import EPSILON_0, MU_0
from modalspice.models.errors import InputError, warn
from modalspice.models.lines.drawing import Drawing, DrawnPart, Shield, Trace
from modalspice.models.lines.layout import INFINITY, Arms, ConductorLayout
from modalspice.models.lines.line import Line
from modalspice.models.lines.matrices import as_maxwell, positive_couplings, without_gain
from modalspice.models.materials.conductor import tube_impedances
from modalspice.models.materials.dielectric import largest_tangent
from modalspice.models.materials.dispersion import Relaxations
from modalspice.models.model import Result
from modalspice.models.sections import loewner
from modalspice.models.sections.eddies import internal_impedance
from modalspice.models.sections.microstrip import Microstrip
from modalspice.models.sections.regions import Region, enclosures, innermost_shields, regions, turns
from modalspice.models.sections.statics import Statics, statics
from modalspice.models.sections.validity import require_possible
from modalspice.models.sections.warnings import judge_places, judge_size
from modalspice.models.words import engineering

TOP = 100e9
"""Hertz up to which the internal impedance holds."""

_UNFELT = 0.2  # of the tolerance: the phase of a dispersion that is not worth its terms
_LARGE_MISFIT = 0.015


@dataclass(frozen=True, eq=False)
class _Solved:
    """A region, with its members' charges or currents in terms of those of the pins."""

    region: Region
    loops: Real
    magnetic: Statics
    electric: Statics

    def seen(self, matrices: Complex) -> Complex:
        return self.loops.T @ matrices @ self.loops


def _pinned(drawing: Drawing) -> list[int]:
    return [k for k, part in enumerate(drawing.conductors) if part.name != drawing.reference]


def _returns(drawing: Drawing) -> Real:
    """Return the currents (conductors, pins) of a unit on each pin, back on the reference."""
    currents = np.eye(len(drawing.conductors))[:, _pinned(drawing)]
    currents[[part.name == drawing.reference for part in drawing.conductors]] = -1
    return currents


def _solved(drawing: Drawing) -> list[_Solved]:
    outsides, found = enclosures(drawing.conductors) @ _returns(drawing), []
    for region, numbers in regions(drawing):
        if outsides[numbers].any():
            magnetic = statics(region.bare(), drawing.accuracy)
            uniform = magnetic.filled(region.medium)
            electric = uniform if region.homogeneous else statics(region, drawing.accuracy)
            found.append(_Solved(region, outsides[numbers], magnetic, electric))
    return found


def _shields(drawing: Drawing) -> list[tuple[Shield, Real]]:
    """Return each shield with the currents (2, pins) within its bore and its outer face."""
    own = _returns(drawing)
    outsides = enclosures(drawing.conductors) @ own
    return [
        (part, np.array([outsides[k] - own[k], outsides[k]]))
        for k, part in enumerate(drawing.conductors)
        if isinstance(part, Shield)
    ]


def _pairs(drawing: Drawing) -> list[tuple[Array, Array, float]]:
    """For each pair: the currents after half a turn, its balanced part, and its stretch."""
    returns, pinned, found = _returns(drawing), _pinned(drawing), []
    for twist in drawing.twists:
        a, b = twist.first, twist.first + 1
        swapped = returns.copy()
        swapped[[a, b]] = returns[[b, a]]
        wire = drawing.conductors[a]
        assert not isinstance(wire, Trace)
        found.append((swapped[pinned], (returns - swapped)[pinned] / 2, wire.stretch))
    return found


def _twisted(drawing: Drawing, matrices: Array, shunt: bool, stretched: bool = True) -> Array:
    """Average with each pair's other half turn. Its balanced wave follows the longer helix."""
    for swap, balanced, stretch in _pairs(drawing):
        longer = np.eye(len(swap)) + stretched * (math.sqrt(stretch) - 1) * balanced
        swap, longer = (swap.T, longer.T) if shunt else (swap, longer)
        matrices = longer.T @ (matrices + swap.T @ matrices @ swap) @ longer / 2
    return matrices


def _inductance(drawing: Drawing, places: list[list[_Solved]]) -> Real:
    total = sum(part.seen(part.magnetic.elastance) for place in places for part in place)
    inductance = _twisted(drawing, MU_0 / (2 * math.pi * len(places)) * np.asarray(total), False)
    for shield, (inner, outer) in _shields(drawing):
        leak = outer - math.copysign(1, shield.transfer_inductance) * inner
        inductance = inductance + abs(shield.transfer_inductance) * np.outer(leak, leak)
    return inductance


def _capacitance(drawing: Drawing, places: list[list[_Solved]]) -> tuple[Real, Real]:
    """Return C and Gd per metre, as means over the places along the lays."""
    found = []
    for place in places:
        inverse = np.linalg.inv(sum(part.seen(part.electric.elastance) for part in place))
        loss = inverse @ sum(part.seen(part.electric.loss) for part in place) @ inverse
        found.append([inverse, 2 * math.pi * loss])
    capacitance, loss = _twisted(drawing, 2 * math.pi * EPSILON_0 * np.mean(found, axis=0), True)
    if drawing.thin_wires and positive_couplings(capacitance).any():
        raise InputError("The wires are too close together for thin_wires. Remove that key.")
    return as_maxwell(capacitance), without_gain(loss)


def _require_causal(drawing: Drawing, capacitance: Real, loss: Real) -> None:
    tangent = scipy.linalg.eigvalsh(loss, capacitance).max() / (2 * math.pi)
    if tangent >= (most := largest_tangent(drawing.fref)):
        raise InputError(
            f"a loss tangent of {tangent:.2g} cannot hold from fref, "
            f"{engineering(drawing.fref, 'Hz')}, up to 1 THz: the limit there is {most:.2g}. Give "
            "er and loss_tangent at a higher fref, near the top of the band."
        )


def _slowest_rate(drawing: Drawing) -> float | None:
    """Rad/s below which no current has begun to crowd, or None if all metal is perfect."""
    rates = [3 * part.resistance / MU_0 for part in drawing.conductors if part.resistance]
    for ground in drawing.grounds:
        if math.isfinite(ground.conductivity):
            height = max(abs(part.centre.imag - ground.y) for part in drawing.conductors)
            sheet = 1 / (MU_0 * ground.conductivity * ground.thickness * height)
            rates.append(min([0.05 * sheet, *(rate / 10 for rate in rates)]))
    return float(np.clip(min(rates), 0.1, TOP / 10)) if rates else None


def _internal(drawing: Drawing, places: list[list[_Solved]], s: Complex) -> Complex:
    n, known = len(_pinned(drawing)), dict[Region, Complex]()
    total = np.zeros((len(s), n, n), complex)
    for part in (part for place in places for part in place):
        if part.region not in known:
            known[part.region] = internal_impedance(part.region.bare(), part.magnetic.orders, s)
        total += part.seen(known[part.region]) / len(places)
    for shield, loops in _shields(drawing):
        if shield.resistance:
            wall = tube_impedances(shield, shield.bore, shield.radius, s)
            if shield.braided:
                wall[:, 0, 1] = wall[:, 1, 0] = -shield.resistance
            total += loops.T @ wall @ loops
    return _twisted(drawing, total, False, stretched=False)


def _series(
    drawing: Drawing, places: list[list[_Solved]]
) -> tuple[Real, Relaxations | None, float]:
    """Return R, the terms above it, and their misfit at frequencies they were not made from."""
    returns, slowest = _returns(drawing), _slowest_rate(drawing)
    resistance = (returns.T * [part.resistance for part in drawing.conductors]) @ returns
    if slowest is None:
        return resistance, None, 0.0
    points = loewner.sample_points(slowest, 2 * math.pi * 4 * TOP)
    trials = 1j * np.geomspace(min(20 * slowest, TOP), 2 * math.pi * TOP, 3)
    samples, exact = np.split(_internal(drawing, places, np.r_[points, trials]), [len(points)])
    terms = loewner.interpolant(points, samples, resistance)
    return resistance, terms or None, loewner.misfit(terms, resistance, trials, exact)


def _equivalent_radius(part: DrawnPart) -> float:
    """Return the radius of a wire with the same capacitance, by a rectangle's conformal map."""
    if not isinstance(part, Trace):
        return part.radius

    def side(m: float) -> float:
        return 4 * float(scipy.special.ellipe(m) - (1 - m) * scipy.special.ellipk(m))

    if not part.thickness:
        return part.width / 4
    width = part.width - part.etch / 2
    m = scipy.optimize.brentq(
        lambda m: side(m) * width - side(1 - m) * part.thickness, 1e-15, 1 - 1e-15
    )
    return (width + part.thickness) / (side(m) + side(1 - m))


def _arms(drawing: Drawing, places: list[list[_Solved]], centres: Complex) -> Arms | None:
    outers = [place[0] for place in places if place[0].region.wall is None]
    if not outers or len(drawing.grounds) == 2:
        return None
    named = [part.centre for part in drawing.conductors if part.name == drawing.reference]
    origin = complex([*named, *(1j * ground.y for ground in drawing.grounds), 0][0])
    arms = np.mean(
        [np.array([o.magnetic.moments, o.electric.moments]) @ o.loops for o in outers], 0
    )
    for swap, _, _ in _pairs(drawing):
        arms = (arms + arms @ swap) / 2
    if drawing.grounds:
        arms = centres.real + 1j * arms.imag
    magnetic, electric = (np.c_[arm.real, arm.imag] for arm in arms)
    return Arms((origin.real, origin.imag), magnetic, electric)


def _layout(drawing: Drawing, places: list[list[_Solved]]) -> ConductorLayout:
    pinned, parents = _pinned(drawing), innermost_shields(drawing.conductors)
    parts = [drawing.conductors[k] for k in pinned]
    centres = np.array([part.centre for part in parts], complex)
    return ConductorLayout(
        names=tuple(part.name for part in parts),
        reference=drawing.reference,
        centres=np.c_[centres.real, centres.imag],
        radii=np.array([_equivalent_radius(part) for part in parts]),
        permittivity=drawing.medium.er,
        within=tuple(pinned.index(p) if (p := parents[k]) in pinned else None for k in pinned),
        arms=_arms(drawing, places, centres),
        drawing=drawing,
    )


def _with_dispersion(drawing: Drawing, line: Line) -> Line:
    """Add a microstrip's dispersion where it counts, or warn that it is left out."""
    strips = Microstrip.of(drawing)
    if strips is None or drawing.reference == INFINITY:
        return line
    radians = strips.phase_error(line) if line.fmax else math.inf
    if not (drawing.dispersion and strips.is_modelled):
        if line.fmax and radians > line.tolerance:
            why = "is modelled only for one trace or a pair" if drawing.dispersion else "is off"
            warn(
                f"a microstrip's dispersion {why}. At fmax it would turn the phase by about "
                f"{math.degrees(radians):.2g}°, which is more than the tolerance."
            )
        return line
    terms, misfit = strips.resonances(line)
    if radians < _UNFELT * line.tolerance or not terms:
        return line
    if line.fmax and misfit > _LARGE_MISFIT:
        warn(
            f"the dispersion is so strong that the effective permittivity is only within "
            f"{misfit:.1%} of Kirschning and Jansen's. Lower fmax to bring it nearer."
        )
    result = Result(
        "dispersion_misfit", "Relative misfit of the dispersion", misfit, "", minor=True
    )
    terms = line.series_terms + terms if line.series_terms else terms
    return replace(line, series_terms=terms, results=(*line.results, result))


def drawn_line(drawing: Drawing, length: float, **settings: Any) -> Line:
    """The uniform line with this cross-section. `settings` are those of any model."""
    require_possible(drawing)
    places = [_solved(turned) for turned in turns(drawing)]
    solutions = [s for place in places for part in place for s in (part.magnetic, part.electric)]
    error = max(solution.error for solution in solutions)
    if error > 10 * drawing.accuracy:
        warn(
            f"the cross-section's solver reached its limit with an error of up to {error:.1e} in L "
            "and C. Widen the narrowest gap, draw fewer parts, or accept that by raising accuracy."
        )
    capacitance, loss = _capacitance(drawing, places)
    _require_causal(drawing, capacitance, loss)
    resistance, terms, misfit = _series(drawing, places)
    layout = _layout(drawing, places)
    results = [
        Result("conductor_names", "Conductors, in the order of their pins", list(layout.names), ""),
        Result("section_error", "Estimated relative error of L and C", error, "", minor=True),
        Result("section_unknowns", "Unknowns", max(s.unknowns for s in solutions), "", minor=True),
    ]
    if terms:
        results.append(
            Result("series_misfit", "Relative misfit of R(f) and L(f)", misfit, "", minor=True)
        )
    line = Line(
        length=length,
        L=_inductance(drawing, places),
        C=capacitance,
        R=resistance,
        Gd=loss,
        fref=drawing.fref,
        series_terms=terms,
        layout=layout,
        results=tuple(results),
        **settings,
    )
    judge_places(drawing, line.length)
    if line.fmax:
        judge_size(drawing, line.fmax)
    return _with_dispersion(drawing, line)
