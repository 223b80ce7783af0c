"""This joins an IBIS buffer's spec, generator, report, results and its own check."""

from modalspice.generators.ibis.netlist import FORMS, buffer_subcircuit
from modalspice.kinds.ibis.check import check_buffer
from modalspice.kinds.ibis.report import buffer_answer, buffer_opening, buffer_sections
from modalspice.kinds.ibis.results import buffer_results
from modalspice.kinds.ibis.spec import IbisSpec
from modalspice.kinds.kind import Kind

KIND = Kind(
    IbisSpec,
    FORMS,
    buffer_subcircuit,
    buffer_sections,
    buffer_results,
    check=check_buffer,
    answer=buffer_answer,
    opening=buffer_opening,
)
