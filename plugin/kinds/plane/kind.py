"""This joins a plane's spec, generators, report and results."""

from modalspice.generators.copper.netlist import reduced_form
from modalspice.generators.planes.peec import peec_form
from modalspice.generators.subcircuit import Subcircuit
from modalspice.kinds.kind import Kind
from modalspice.kinds.plane.report import plane_answer, plane_opening, plane_sections
from modalspice.kinds.plane.spec import PlaneSpec
from modalspice.models.planes.plane import Plane
from modalspice.models.planes.results import plane_results, solved_results

_FORMS = ("auto", "reduced", "peec", "q")


def _generate(plane: Plane, form: str) -> Subcircuit:
    """Write a plane. It has no delay elements, so every form but `peec` is the reduced one."""
    return peec_form(plane) if form == "peec" else reduced_form(plane)


KIND = Kind(
    PlaneSpec,
    _FORMS,
    _generate,
    plane_sections,
    plane_results,
    solved_results,
    answer=plane_answer,
    opening=plane_opening,
)
