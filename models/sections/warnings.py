"""Warnings about a drawing that can be built, but may not be the line that was meant."""

import math

from modalspice.models.constants import EPSILON_0, LIGHT
from modalspice.models.errors import warn
from modalspice.models.lines.drawing import Drawing, Shield
from modalspice.models.lines.layout import INFINITY
from modalspice.models.sections.regions import Region, innermost_shields, regions
from modalspice.models.sections.validity import title
from modalspice.models.words import engineering, in_mm

_SMALL = 0.1  # wavelengths, or displacement current over conduction
_SOIL = 10.0  # a usual relative permittivity
_RESTING = 1e-4  # of a trace's width: a gap below it that changes nothing


def _roughly(hertz: float) -> str:
    return engineering(hertz, "Hz", 2)


def _breadth(region: Region) -> float:
    """How far the field reaches across: to the wall or a plane, or else to the next conductor."""
    if region.wall:
        return region.wall.bore
    if len(region.grounds) == 2:
        return (region.grounds[1].y - region.grounds[0].y) / 2
    if region.grounds:
        return max(part.centre.imag for part in region.members) - region.grounds[0].y
    return max(abs(a.centre - b.centre) for a in region.members for b in region.members)


def judge_size(drawing: Drawing, fmax: float) -> None:
    """Warn where the cross-section, a lay or a plane is not quasi-static at this frequency."""
    worst, shortest = (0.0, 0.0), math.inf
    for region, _ in regions(drawing):
        er = max([region.medium.er, *(layer.dielectric.er for layer in region.layers)])
        wavelength = LIGHT / fmax / math.sqrt(er)
        worst, shortest = (
            max(worst, (_breadth(region) / wavelength, _breadth(region))),
            min(shortest, wavelength),
        )
    if worst[0] > _SMALL:
        warn(
            f"the cross-section's field spans {in_mm(worst[1])}, which is {worst[0]:.2g} "
            "wavelengths at fmax. The model leaves out radiation and higher modes, so trust it up "
            f"to about {_roughly(fmax * _SMALL / worst[0])}."
        )
    for twist in drawing.twists:
        if twist.lay > _SMALL * shortest:
            warn(
                f"the lay of pair {twist.name!r} is {twist.lay / shortest:.2g} wavelengths at "
                "fmax. The model is a mean over the lay, so trust its coupling up to about "
                f"{_roughly(fmax * _SMALL * shortest / twist.lay)}."
            )
    for ground in drawing.grounds:
        top = _SMALL * ground.conductivity / (2 * math.pi * _SOIL * EPSILON_0)
        if fmax > top:
            warn(
                f"the ground at y = {in_mm(ground.y)} conducts too poorly for fmax. The model "
                f"leaves out its permittivity, so trust it up to about {_roughly(top)}."
            )


def _judge_support(region: Region) -> None:
    """Warn of a trace in mid-air, which is usually one whose layer was changed without it."""
    for trace in region.traces.values() if region.layers and region.medium.er == 1 else ():
        low, high = trace.foot.imag, trace.foot.imag + trace.thickness
        gaps = [max(low - layer.top, layer.bottom - high) for layer in region.layers]
        if (gap := min(gaps)) > _RESTING * trace.width:
            warn(
                f"{title(trace)} hangs in the air, {in_mm(gap)} from layer {gaps.index(gap) + 1}. "
                "Its `at` is the middle of its lower face, and does not move with a layer."
            )


def judge_places(drawing: Drawing, length: float) -> None:
    """Warn of what can be solved, but is seldom meant."""
    parents = innermost_shields(drawing.conductors)
    for k, part in enumerate(drawing.conductors):
        if isinstance(part, Shield) and k not in parents:
            warn(f"{title(part)} has nothing inside. Check its place and radius.")
    outer = regions(drawing)[0][0]
    _judge_support(outer)
    if drawing.reference != INFINITY and (breadth := _breadth(outer)) > 2 * length:
        warn(
            f"the cross-section's field spans {in_mm(breadth)}, but the line is only "
            f"{in_mm(length)} long, and the field at its ends is left out. Check the units."
        )
