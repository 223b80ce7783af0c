"""This joins a measured part's spec, generator, report and results."""

from modalspice.generators.measured.forms import MEASURED_FORMS, measured_subcircuit
from modalspice.kinds.kind import Kind
from modalspice.kinds.measured.datasheet import measured_answer, measured_opening
from modalspice.kinds.measured.report import measured_sections
from modalspice.kinds.measured.spec import MeasuredSpec
from modalspice.models.measured.quality import measured_results

KIND = Kind(
    MeasuredSpec,
    MEASURED_FORMS,
    measured_subcircuit,
    measured_sections,
    measured_results,
    answer=measured_answer,
    opening=measured_opening,
)
