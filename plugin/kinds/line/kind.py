"""A line's spec gives one of three models. Each has its own generator and report.

They are imported on first use, so that a plain line's `build` waits for none of the others.
"""

from collections.abc import Iterator

from modalspice.checking.result import Check
from modalspice.generators.lines import FORMS
from modalspice.generators.lines.forms import line_subcircuit
from modalspice.generators.lines.return_path import with_return_path
from modalspice.generators.subcircuit import Subcircuit
from modalspice.kinds.kind import Kind
from modalspice.kinds.line.spec import LineSpec
from modalspice.models.account import assume
from modalspice.models.fields.illuminated import IlluminatedLine
from modalspice.models.lines.line import Line
from modalspice.models.model import Result
from modalspice.models.nonuniform.line import NonuniformLine
from modalspice.models.nonuniform.terminated import signal_results
from modalspice.report.sections import Build, Section

_Any = Line | IlluminatedLine | NonuniformLine


def _generate(line: _Any, form: str) -> Subcircuit:
    subcircuit = _between_isolated_ends(line, form)
    if line.return_path:
        return with_return_path(subcircuit, line, line.return_path)
    if line.with_references_apart is not line:
        assume(
            "The ends are isolated, as a T element's, so tie both references to node 0. For a far "
            'end that floats on the cable, as on real wire, set ends = "joined".'
        )
    return subcircuit


def _between_isolated_ends(line: _Any, form: str) -> Subcircuit:
    if isinstance(line, IlluminatedLine):
        from modalspice.generators.fields.design import illuminated_subcircuit

        return illuminated_subcircuit(line, form)
    if isinstance(line, NonuniformLine):
        from modalspice.generators.nonuniform.design import nonuniform_subcircuit

        return nonuniform_subcircuit(line, form)
    return line_subcircuit(line, form)


def _sections(line: _Any, check: Check, build: Build) -> list[Section]:
    from modalspice.kinds.line import report

    if isinstance(line, IlluminatedLine):
        return report.field_sections(line, check)
    if isinstance(line, NonuniformLine):
        return report.segment_sections(line)
    return report.line_sections(line, check, build)


def _unlit(model: _Any) -> Line | NonuniformLine:
    return model.line if isinstance(model, IlluminatedLine) else model


def _of_signals(model: _Any) -> Iterator[Result]:
    if model.fmax is not None:
        yield from signal_results(_unlit(model))


def _answer(line: _Any) -> list[str]:
    from modalspice.kinds.line.questions import questions

    return [sentence for section in questions(line) for sentence in section.answer]


def _opening(line: _Any, _: Check | None) -> list[Section]:
    from modalspice.kinds.line.pictures import cross_section
    from modalspice.kinds.line.questions import questions

    drawn = cross_section(_unlit(line))
    return [*questions(line), *drawn]


KIND = Kind(
    LineSpec,
    FORMS,
    _generate,
    _sections,
    lambda line: _unlit(line).results,
    _of_signals,
    answer=_answer,
    opening=_opening,
)
