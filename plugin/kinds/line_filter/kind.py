"""This joins a line filter's spec, generator, report and results."""

from modalspice.generators.circuits.design import circuit_subcircuit
from modalspice.generators.lines import FORMS
from modalspice.kinds.kind import Kind
from modalspice.kinds.line_filter.report import filter_answer, filter_opening, filter_sections
from modalspice.kinds.line_filter.spec import FilterSpec
from modalspice.models.filters.line_filter import filter_results

KIND = Kind(
    FilterSpec,
    FORMS,
    circuit_subcircuit,
    filter_sections,
    filter_results,
    holds_models=True,
    answer=filter_answer,
    opening=filter_opening,
)
