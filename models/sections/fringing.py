"""The field that fringes at a trace's open end, and at a step in its width."""

import math

from modalspice.models.constants import LIGHT, MU_0
from modalspice.models.lines.drawing import Drawing, Trace
from modalspice.models.lines.line import Line
from modalspice.models.sections.microstrip import Microstrip


def _strip(line: Line) -> tuple[Drawing, Trace] | None:
    """Return the drawing and the first trace of a line that is only traces over planes."""
    drawing = line.layout.drawing if line.layout else None
    if not (drawing and drawing.grounds):
        return None
    traces = [part for part in drawing.conductors if isinstance(part, Trace)]
    return (drawing, traces[0]) if len(traces) == len(drawing.conductors) else None


def _heights(drawing: Drawing, trace: Trace) -> list[float]:
    return [abs(trace.centre.imag - ground.y) - trace.thickness / 2 for ground in drawing.grounds]


def open_end(line: Line) -> float:
    """Return the length of a drawn trace that has the capacitance of its open end.

    That of a microstrip is from Kirschning, Jansen and Koster, "Accurate model for open end effect
    of microstrip lines" (1981), and that of a stripline from Altschuler and Oliner (1960).
    """
    strip = _strip(line)
    assert strip
    drawing, trace = strip
    microstrip = Microstrip.of(drawing)
    if microstrip is None:
        d = sum(_heights(drawing, trace)) * math.log(2) / math.pi
        return d * (d + 2 * trace.width) / (4 * d + 2 * trace.width)
    u, er = trace.width / microstrip.height, microstrip.er
    effective = (LIGHT * float(line.basis.slowness.mean())) ** 2
    x1 = 0.434907 * (effective**0.81 + 0.26) / (effective**0.81 - 0.189)
    x1 *= (u**0.8544 + 0.236) / (u**0.8544 + 0.87)
    x2 = 1 + u**0.371 / (2.358 * er + 1)
    x3 = 1 + 0.5274 * math.atan(0.084 * u ** (1.9413 / x2)) / effective**0.9236
    x4 = 1 + 0.0377 * math.atan(0.067 * u**1.456) * (6 - 5 * math.exp(0.036 * (1 - er)))
    x5 = 1 - 0.218 * math.exp(-7.5 * u)
    return microstrip.height * x1 * x3 * x5 / x4


def step(first: Line, second: Line) -> tuple[float, float] | None:
    """Return the henries and farads of a step between two single traces, if it is only in width.

    The current spreads as between two parallel-plate guides of the same inductance (Oliner, 1955).
    The part of the wider trace that ends there has its share of an open end's capacitance.
    """
    wide, narrow = sorted((first, second), key=lambda line: line.L[0, 0])
    one, other = _strip(wide), _strip(narrow)
    if not (one and other and first.conductors == 1) or one[1].width <= other[1].width:
        return None
    if not all(map(math.isclose, _heights(*one), _heights(*other))):
        return None
    height = 1 / sum(1 / side for side in _heights(*one))
    spreading = -math.log(math.sin(math.pi / 2 * wide.L.item() / narrow.L.item()))
    ending = 1 - other[1].width / one[1].width
    return MU_0 * height / math.pi * spreading, ending * open_end(wide) * wide.C.item()
