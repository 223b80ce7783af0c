"""This joins a mains filter's spec, generator, report and results."""

from modalspice.generators.emi.netlist import filter_subcircuit
from modalspice.generators.lines import FORMS
from modalspice.kinds.emi_filter.report import emi_answer, emi_opening, emi_sections
from modalspice.kinds.emi_filter.spec import EmiSpec
from modalspice.kinds.kind import Kind
from modalspice.models.emi.filter import emi_results

KIND = Kind(
    EmiSpec,
    FORMS,
    filter_subcircuit,
    emi_sections,
    emi_results,
    answer=emi_answer,
    opening=emi_opening,
)
