"""A line's cross-section, drawn to scale."""

import math
from collections.abc import Iterator
from itertools import groupby

import numpy as np

from modalspice.models.arrays import Complex, Real
from modalspice.models.lines.drawing import Drawing, DrawnPart, Shield, Trace, Wire, bounds
from modalspice.models.lines.line import Line
from modalspice.models.materials.dielectric import Dielectric
from modalspice.models.nonuniform.line import NonuniformLine
from modalspice.models.sections.regions import regions
from modalspice.models.sections.validity import swept
from modalspice.models.words import engineering
from modalspice.report.plotting import INK, Area, Axis, Chart, Curve, Marks
from modalspice.report.sections import Section

_MM = 1e3
_METAL, _REFERENCE, _AIR, _RIM = "#c8763a", "#6b7280", "#ffffff", "#b0b4ba"
_TINTS = ("#cfe5f3", "#d3ecd9", "#f6e7bd", "#ead7ec", "#f7d9d0", "#dcdff5")
_MOST_NAMED = 12
_CIRCLE = np.exp(2j * math.pi * np.linspace(0, 1, 65))
_BEYOND = 20  # widths of the picture that a layer reaches to each side, to fill any window

_Shape = tuple[Dielectric | str, Complex]  # a dielectric or a metal's colour, and its outline


def cross_section(whole: Line | NonuniformLine) -> list[Section]:
    """Return the section of a line that is drawn, and else none."""
    line = whole if isinstance(whole, Line) else whole.listed[0][1].ends[0]
    if not (line.layout and (drawing := line.layout.drawing)):
        return []
    text = "To scale, at the near end. Numbers are those of the pins, and the reference is grey."
    if drawing.twists:
        text += " Each pair turns within its dotted circle, and the matrices are means."
    low, high = _window(drawing)
    for ground in drawing.grounds:
        if not low.imag < ground.y < high.imag:
            text += f" A ground plane lies at y = {engineering(ground.y, 'm')}."
    chart = _chart(drawing, line.layout.names, low, high)
    return [Section("Cross-section", text, charts=[chart], table=_table(line, drawing))]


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
    """Return the corners of the picture."""
    parts = swept(drawing)[0].conductors
    if tube := drawing.jacket:
        parts += (Wire(name="", centre=tube.centre, radius=tube.radius),)
    low, high = bounds(*parts)
    near = abs(high - low) * (4 if drawing.layers else 0.5)  # a farther plane stays out
    faces = [ground.y for ground in drawing.grounds]
    faces += [y for layer in drawing.layers for y in (layer.bottom, layer.top)]
    ys = [y for y in faces if low.imag - near < y < high.imag + near]
    low, high = complex(low.real, min([low.imag, *ys])), complex(high.real, max([high.imag, *ys]))
    margin = 0.07 * abs(high - low) * (1 + 1j) + 0.6 * (high - low).imag * bool(faces)
    return low - margin, high + margin


def _shapes(
    drawing: Drawing, names: tuple[str, ...], low: complex, high: complex
) -> Iterator[_Shape]:
    """Give what is to be painted, from the back to the front."""
    reach = _BEYOND * abs(high - low)
    left, right = low.real - reach, high.real + reach

    def slab(*faces: float) -> Complex:
        bottom, top = 1j * np.clip(faces, low.imag - reach, high.imag + reach)
        return np.array([left + bottom, right + bottom, right + top, left + top, left + bottom])

    yield drawing.medium, slab(-math.inf, math.inf)
    for layer in drawing.layers:
        yield layer.dielectric, slab(layer.bottom, layer.top)
    if drawing.mask:
        outer = regions(drawing)[0][0]
        level, foot = 1j * outer.mask_top(math.inf), 1j * outer.surface
        top = np.r_[left + level, outer.mask_corners, right + level]
        yield drawing.mask.dielectric, np.r_[left + foot, top, right + foot, left + foot]
    if tube := drawing.jacket:
        yield tube.dielectric, tube.centre + tube.radius * _CIRCLE
        yield tube.fill, tube.centre + tube.bore * _CIRCLE
    for ground, side in zip(sorted(drawing.grounds, key=lambda g: g.y), (-1, 1), strict=False):
        yield _REFERENCE, slab(ground.y, ground.y + side * ground.thickness)
    for part in sorted(drawing.conductors, key=lambda part: -getattr(part, "bore", 0)):
        metal = _METAL if part.name in names else _REFERENCE
        if isinstance(part, Trace):
            yield metal, np.array(part.corners)[[0, 1, 3, 2, 0]]
            continue
        if part.coat:
            yield part.coat.dielectric, part.centre + part.reach * _CIRCLE
        yield metal, part.centre + part.radius * _CIRCLE
        if isinstance(part, Shield):
            yield part.fill, part.centre + part.bore * _CIRCLE


def _joined(outlines: list[Complex]) -> tuple[Real, Real]:
    """Return x and y in millimetres, with a gap between one outline and the next."""
    gap = complex(math.nan, math.nan)
    points = _MM * np.concatenate([np.r_[outline, gap] for outline in outlines])[:-1]
    return points.real, points.imag


def _place(part: DrawnPart, gap: float) -> complex:
    """Return where a conductor's label stands: on a wire, and else just outside the metal."""
    if isinstance(part, Trace):
        return part.foot + 1j * (part.thickness + gap)
    return part.centre + 1j * (part.radius + gap) * isinstance(part, Shield)


def _chart(drawing: Drawing, names: tuple[str, ...], low: complex, high: complex) -> Chart:
    shapes, tints = [*_shapes(drawing, names, low, high)], {Dielectric(): _AIR}
    traces: list[Area | Curve | Marks] = []
    for paint, run in groupby(shapes, key=lambda shape: shape[0]):
        name, outlines = "", _joined([outline for _, outline in run])
        if isinstance(paint, Dielectric):
            colour = tints.setdefault(paint, _TINTS[(len(tints) - 1) % len(_TINTS)])
            name = f"εr {paint.er:g}, tan δ {paint.loss_tangent:g}" * (colour != _AIR)
        traces.append(Area(name, *outlines, paint if isinstance(paint, str) else colour, 1))
    # Rims part insulation that touches, and show metal that is too thin to have an area.
    for colour in (_RIM, _METAL, _REFERENCE):
        rims = [
            rim
            for paint, rim in shapes[1:]
            if (paint if isinstance(paint, str) else _RIM) == colour
        ]
        traces += [Curve("", *_joined(rims), colour, most=10**6)] if rims else []
    if drawing.twists:
        boxes = [bounds(*drawing.conductors[one.first : one.first + 2]) for one in drawing.twists]
        circles = [(a + b) / 2 + (b - a).real / 2 * _CIRCLE for a, b in boxes]
        traces.append(Curve("", *_joined(circles), INK, "dotted", most=10**6))

    size = high - low
    height = int(np.clip(90 + 800 * size.imag / size.real, 200, 420))
    pixel = max(size.imag / (height - 60), size.real / 800)
    texts, places = [], _MM * np.array([_place(part, 10 * pixel) for part in drawing.conductors])
    for part in drawing.conductors:
        number = str(names.index(part.name) + 1) if part.name in names else ""
        corner, other = bounds(part)
        fits = (other - corner).real > 8 * pixel * len(f"{number} {part.name[:12]}")
        is_named = len(names) <= _MOST_NAMED and (fits or not isinstance(part, Wire))
        texts.append(f"{number} {part.name[:12]}".strip() if is_named else number)
    traces.append(Marks("", places.real, places.imag, texts, dots=False))
    across = Axis("x (mm)", range=(_MM * low.real, _MM * high.real))
    up = Axis("y (mm)", range=(_MM * low.imag, _MM * high.imag))
    return Chart(across, up, traces, height=height, to_scale=True)
