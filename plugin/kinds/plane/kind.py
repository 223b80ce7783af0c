"""This joins a plane's spec, generator, report and results."""

from modalspice.generators.planes.forms import PLANE_FORMS, plane_subcircuit
from modalspice.kinds.kind import Kind
from modalspice.kinds.plane.report import plane_sections
from modalspice.kinds.plane.spec import PlaneSpec
from modalspice.models.planes.results import plane_results, solved_results

KIND = Kind(PlaneSpec, PLANE_FORMS, plane_subcircuit, plane_sections, plane_results, solved_results)
