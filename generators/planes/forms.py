"""Writes a plane in the form that was asked for."""

from modalspice.generators.planes.peec import peec_form
from modalspice.generators.planes.poles import pole_form
from modalspice.generators.planes.reduction import reduced_waves
from modalspice.generators.subcircuit import Subcircuit
from modalspice.models.planes.plane import Plane

PLANE_FORMS = ("auto", "reduced", "peec", "q")


def plane_subcircuit(plane: Plane, form: str) -> Subcircuit:
    """Write a plane. It has no delay elements, so every form but `peec` is the reduced one."""
    return peec_form(plane) if form == "peec" else pole_form(plane, reduced_waves(plane))
