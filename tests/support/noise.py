"""Thin bare wires referred to infinity, from the textbook formula."""

import numpy as np
from scipy.constants import c, mu_0

from modalspice.analyses.noise.api import noise_table
from modalspice.analyses.noise.choices import setup_for
from modalspice.models.lines.layout import INFINITY, ConductorLayout
from modalspice.models.lines.line import Line


def endless_wires(places, radius, length, er=1.0, **keys):
    """Wires a, b, g… at complex places, with their zero of potential at 1 m."""
    places = np.array(places, complex)
    radii = np.broadcast_to(radius, places.shape).astype(float)
    apart = np.abs(places[:, None] - places) + np.diag(radii)
    inductance = -mu_0 / (2 * np.pi) * np.log(apart)
    names, centres = tuple("abghij"[: len(places)]), np.c_[places.real, places.imag]
    layout = ConductorLayout(names, INFINITY, centres, radii, er, (None,) * len(places), None)
    capacitance = er / c**2 * np.linalg.inv(inductance)
    return Line(length=length, L=inductance, C=capacitance, layout=layout, **keys)


def setup_of(line, **keys):
    return setup_for(line, noise_table(None, {"noise": keys}))
