"""A measured part's own part of the report."""

from modalspice.checking.result import Check
from modalspice.models.measured.measured import Measured
from modalspice.report.sections import Build, Section


def measured_sections(model: Measured, result: Check, _: Build) -> list[Section]:
    return [Section("The samples", model.summary)]
