"""The report's picture of a cross-section, and a line's matrices over frequency."""

import math
from functools import partial
from typing import TYPE_CHECKING, Any

import numpy as np

from modalspice.models.arrays import diagonal
from modalspice.models.lines.drawing import Drawing, DrawnPart, Shield, Trace, Wire, bounds
from modalspice.models.lines.line import Line
from modalspice.models.materials.dielectric import Dielectric
from modalspice.models.sections.regions import regions
from modalspice.models.sections.validity import swept
from modalspice.models.words import engineering
from modalspice.report.axes import logarithmic, over_frequency, panels
from modalspice.report.sections import Figure, Section

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_MM = 1e3
_METAL, _REFERENCE = "#c8763a", "#6b7280"
_TINTS = ("#cfe5f3", "#d3ecd9", "#f6e7bd", "#ead7ec", "#f7d9d0", "#dcdff5")
_MOST_NAMED, _MOST_CURVES = 12, 5


def drawing_sections(line: Line) -> list[Section]:
    sections = []
    if line.layout and (drawing := line.layout.drawing):
        text = (
            "To scale, at the near end. Numbers are those of the pins, and the reference is grey."
        )
        if drawing.twists:
            text += " Each pair turns within its dotted circle, and the matrices are means."
        picture = partial(_cross_section, drawing, line.layout.names)
        sections.append(Section("Cross-section", text, picture, _table(line, drawing)))
    if line.series_terms:
        text = (
            "Each conductor's own terms, with the reference as its return. The grey line is fmax. "
            "As the current leaves the inside of the metal, R rises and L falls."
        )
        sections.append(Section("Resistance and inductance", text, partial(_series, line)))
    return sections


def _table(line: Line, drawing: Drawing) -> list[list[str]]:
    names = line.layout.names if line.layout else ()
    kinds = {part.name: type(part).__name__.lower() for part in drawing.conductors}
    matrices = ((line.R, "Ω/m"), (line.L, "H/m"), (line.C, "F/m"))
    return [["Pins", "Conductor", "R at DC", "L, external", "C"]] + [
        [f"near{k + 1}, far{k + 1}", f"{kinds[name]} {name}"]
        + [engineering(matrix[k, k], unit, 4) for matrix, unit in matrices]
        for k, name in enumerate(names)
    ]


def _window(drawing: Drawing) -> tuple[complex, complex]:
    """The corners of the picture, in millimetres."""
    parts = swept(drawing)[0].conductors
    if tube := drawing.jacket:
        parts += (Wire(name="", centre=tube.centre, radius=tube.radius),)
    low, high = bounds(*parts)
    near = abs(high - low) * (4 if drawing.layers else 1)  # a farther plane stays out
    faces = [ground.y for ground in drawing.grounds]
    faces += [y for layer in drawing.layers for y in (layer.bottom, layer.top)]
    ys = [y for y in faces if low.imag - near < y < high.imag + near]
    low, high = complex(low.real, min([low.imag, *ys])), complex(high.real, max([high.imag, *ys]))
    margin = 0.07 * abs(high - low) * (1 + 1j) + 0.6 * (high - low).imag * bool(faces)
    return _MM * (low - margin), _MM * (high + margin)


def _cross_section(drawing: Drawing, names: tuple[str, ...], figure: Figure) -> None:
    from matplotlib.patches import Circle, Patch

    low, high = _window(drawing)
    axes = panels(figure, np.clip(1.2 + 8 * (high - low).imag / (high - low).real, 2.4, 5))
    tints = {Dielectric(): "white"}

    def tint(dielectric: Dielectric) -> str:
        return tints.setdefault(dielectric, _TINTS[(len(tints) - 1) % len(_TINTS)])

    def disc(centre: complex, radius: float, **style: Any) -> None:
        axes.add_patch(Circle((_MM * centre.real, _MM * centre.imag), _MM * radius, **style))

    axes.set_facecolor(tint(drawing.medium))
    for layer in drawing.layers:
        axes.axhspan(_MM * layer.bottom, _MM * layer.top, color=tint(layer.dielectric), lw=0)
    if drawing.mask:
        outer = regions(drawing)[0][0]
        level = _MM * 1j * outer.mask_top(math.inf)
        top = np.r_[low.real + level, _MM * outer.mask_corners, high.real + level]
        colour = tint(drawing.mask.dielectric)
        axes.fill_between(top.real, _MM * outer.surface, top.imag, color=colour, lw=0)
    if tube := drawing.jacket:
        disc(tube.centre, tube.radius, fc=tint(tube.dielectric), ec="#999", lw=0.5)
        disc(tube.centre, tube.bore, fc=tint(tube.fill), ec="#999", lw=0.5)
    for ground, side in zip(sorted(drawing.grounds, key=lambda g: g.y), (-1, 1), strict=False):
        back = ground.y + side * ground.thickness
        axes.axhspan(_MM * ground.y, _MM * back, color=_REFERENCE, lw=1)
        if not low.imag < _MM * ground.y < high.imag:
            axes.set_title(f"A ground plane lies at y = {engineering(ground.y, 'm')}", size=9)
    for part in sorted(drawing.conductors, key=lambda part: -getattr(part, "bore", 0)):
        metal = _METAL if part.name in names else _REFERENCE
        if isinstance(part, Trace):
            rim = _MM * np.array(part.corners)[[0, 1, 3, 2]]
            axes.fill(rim.real, rim.imag, color=metal, lw=1)
            continue
        if part.coat:
            disc(part.centre, part.reach, fc=tint(part.coat.dielectric), ec="#999", lw=0.5)
        disc(part.centre, part.radius, color=metal, lw=0.5)
        if isinstance(part, Shield):
            disc(part.centre, part.bore, fc=tint(part.fill), ec=metal, lw=0.8)
    for twist in drawing.twists:
        left, right = bounds(*drawing.conductors[twist.first : twist.first + 2])
        disc((left + right) / 2, (right - left).real / 2, fill=False, ls=":", lw=0.8)
    for part in drawing.conductors:
        _label(axes, part, names, (high - low).real)
    legend = [
        Patch(fc=colour, ec="#999", label=f"εr {d.er:g}, tan δ {d.loss_tangent:g}")
        for d, colour in tints.items()
        if colour != "white"
    ]
    if legend:
        figure.legend(
            handles=legend[: len(_TINTS)], loc="outside upper center", ncols=3, frameon=False
        )
    axes.set(xlim=(low.real, high.real), ylim=(low.imag, high.imag), aspect=1)
    axes.set(xlabel="x (mm)", ylabel="y (mm)")
    axes.grid(False)


def _label(axes: "Axes", part: DrawnPart, names: tuple[str, ...], width: float) -> None:
    number = str(names.index(part.name) + 1) if part.name in names else ""
    corner, other = bounds(part)
    few = len(names) <= _MOST_NAMED and _MM * (other - corner).real > width / 8
    text = f"{number} {part.name[:12]}".strip() if few else number
    style: dict[str, Any] = {
        "size": 8 if len(names) <= _MOST_NAMED else 6,
        "parse_math": False,
        "ha": "center",
    }
    if isinstance(part, Trace):
        place, style["va"] = part.foot + 1j * (part.thickness + 0.005 * width / _MM), "bottom"
    elif isinstance(part, Shield):
        place = part.centre + part.radius * (1 + 1j) / math.sqrt(2)
        style |= {"ha": "left", "va": "bottom"}
    else:
        place, style["va"] = part.centre + 1j * part.radius * few, "bottom" if few else "center"
    axes.text(_MM * place.real, _MM * place.imag, text, **style)


def _series(line: Line, figure: Figure) -> None:
    hertz = np.geomspace(min(1e3, line.band / 1e3), 10 * line.band, 120)
    own = diagonal(line.series(2j * math.pi * hertz))
    shown = np.unique(np.linspace(0, line.conductors - 1, _MOST_CURVES).round().astype(int))
    left, right = panels(figure, 3.4, 1, 2)
    over_frequency(left, hertz, {str(k + 1): own[:, k].real for k in shown}, "R (Ω/m)", line.band)
    if own.real.max() > 0:
        logarithmic(left)
    henries = {str(k + 1): 1e9 * own[:, k].imag / (2 * math.pi * hertz) for k in shown}
    over_frequency(right, hertz, henries, "L (nH/m)", line.band)
    for axes in (left, right):
        axes.locator_params("x", numticks=5)
