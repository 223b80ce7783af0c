"""Cross-sections for tests and benchmarks, and a solver of eddy currents that shares no code."""

import math
from itertools import product

import numpy as np
import scipy
from scipy.constants import epsilon_0, mu_0

from modalspice.models.lines.drawing import Coat, Drawing, Ground, Shield, Trace, Wire
from modalspice.models.materials.conductor import COPPER
from modalspice.models.materials.dielectric import Dielectric
from modalspice.models.sections.solver import drawn_line

MM = 1e-3


def wire(name, centre, radius, coat=None, er=1.0, loss=0.0, conductivity=math.inf):
    """In millimetres, and perfect unless it is told otherwise."""
    coat = coat and Coat(coat * MM, Dielectric(er, loss))
    return Wire(
        name=name, centre=centre * MM, radius=radius * MM, coat=coat, conductivity=conductivity
    )


def trace(name, foot, width, thickness=0.0, conductivity=math.inf):
    sizes = {"foot": foot * MM, "width": width * MM, "thickness": thickness * MM}
    return Trace(name=name, conductivity=conductivity, **sizes)


def shield(name, centre, bore, radius, conductivity=math.inf, **keys):
    sizes = {"centre": centre * MM, "bore": bore * MM, "radius": radius * MM}
    return Shield(name=name, conductivity=conductivity, **sizes, **keys)


def solved(*conductors, reference="ground", planes=(), **keys):
    keys.setdefault("grounds", tuple(Ground(y * MM) for y in planes))
    return drawn_line(Drawing(conductors=conductors, reference=reference, **keys), 1.0)


def note(line, key):
    return next(result.value for result in line.results if result.key == key)


def internal(line, hertz):
    """Z − sL at each frequency, as the line has it."""
    s = 2j * np.pi * np.array(hertz, float)
    return line.R + line.series_terms(s)


def bundle(count, conductivity=COPPER):
    """Insulated wires that touch, packed as in a honeycomb. The one in the middle comes first."""
    steps = range(-6, 7)
    places = [a + b * np.exp(1j * np.pi / 3) for a in steps for b in steps]
    places.sort(key=lambda place: (round(abs(place), 6), np.angle(place)))
    return [
        wire(f"w{k}", complex(place), 0.25, 0.5, 3.5, 0.01, conductivity)
        for k, place in enumerate(places[:count])
    ]


def filament_impedance(bars, hertz):
    """Z (F, n, n) of copper bars that return on the last one, from cells of uniform current.

    Each bar is (the cells' edges in x, in y), in metres. This is the method of Weeks, Wu,
    McAllister and Singh, "Resistive and inductive skin effect in rectangular conductors" (1979).
    """
    cells = np.array(
        [
            (x[i], x[i + 1], y[j], y[j + 1], k)
            for k, (x, y) in enumerate(bars)
            for i in range(len(x) - 1)
            for j in range(len(y) - 1)
        ]
    )

    def primitive(x, y):
        x, y = np.abs(x) + 1e-40, np.abs(y) + 1e-40
        logs = (4 * (x * y) ** 2 - (x**2 - y**2) ** 2) * np.log((x**2 + y**2) / MM**2) / 48
        angles = x * y * ((x**2 - y**2) * np.arctan(y / x) + y**2 * np.pi / 2) / 6
        return logs + angles - 25 * x**2 * y**2 / 48

    areas = (cells[:, 1] - cells[:, 0]) * (cells[:, 3] - cells[:, 2])
    logs = sum(
        (-1) ** (a + b + c + d)
        * primitive(cells[:, None, a] - cells[:, b], cells[:, None, c] - cells[:, d])
        for a, b, c, d in product((0, 1), (0, 1), (2, 3), (2, 3))
    )
    inductance = -mu_0 / (2 * np.pi) * logs / np.outer(areas, areas)
    resistance = np.diag(1 / (COPPER * areas))
    owners = (cells[:, 4, None] == np.arange(len(bars))).astype(float)
    loops = np.r_[np.eye(len(bars) - 1), -np.ones((1, len(bars) - 1))]
    return np.array(
        [
            loops.T
            @ np.linalg.inv(owners.T @ np.linalg.solve(resistance + s * inductance, owners))
            @ loops
            for s in 2j * np.pi * np.array(hertz)
        ]
    )


def crowded(low, high, count):
    """Edges in metres, from millimetres, that crowd towards both ends."""
    return MM * (low + (high - low) * (1 - np.cos(np.linspace(0, np.pi, count + 1))) / 2)


def coated_pair(ratio, permittivity):
    """L and C per metre of two round wires in air whose coats touch.

    `ratio` is the diameter over the coat to that of the wire. Each wire's field is a series of
    circular harmonics, and each coated wire reflects those that come from the other.
    """
    m = np.arange(1.0, 400 + 1)
    depth = ratio ** (-2 * m)
    inner, outer = permittivity * (1 + depth), 1 - depth
    reflection = (inner - outer) / (inner + outer)
    orders = m[:, None] + m
    carried = scipy.special.binom(orders - 1, m[:, None]) * 0.5**orders
    strengths = np.linalg.solve(
        np.eye(len(m)) - reflection[:, None] * carried, reflection * 0.5**m / m
    )
    potential = math.log(2) + math.log(ratio) / permittivity - strengths @ 0.5**m
    inductance = mu_0 / math.pi * math.acosh(ratio)
    return inductance, math.pi * epsilon_0 / float(potential)
