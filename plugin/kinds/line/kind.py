"""A line's spec gives one of three models. Each has its own generator and report."""

from functools import singledispatch

from modalspice.generators.fields.design import illuminated_subcircuit
from modalspice.generators.lines.forms import FORMS, line_subcircuit
from modalspice.generators.nonuniform.design import nonuniform_subcircuit
from modalspice.kinds.kind import Kind
from modalspice.kinds.line.report.fields import field_sections
from modalspice.kinds.line.report.nonuniform import nonuniform_sections
from modalspice.kinds.line.report.uniform import line_sections
from modalspice.kinds.line.spec import LineSpec
from modalspice.models.fields.illuminated import IlluminatedLine
from modalspice.models.nonuniform.line import NonuniformLine

_generate = singledispatch(line_subcircuit)
_generate.register(IlluminatedLine, illuminated_subcircuit)
_generate.register(NonuniformLine, nonuniform_subcircuit)

_sections = singledispatch(line_sections)
_sections.register(IlluminatedLine, field_sections)
_sections.register(NonuniformLine, nonuniform_sections)

KIND = Kind(LineSpec, FORMS, _generate, _sections, lambda line: line.unexcited.notes)
