"""This joins a board's spec, generators, report and results. A board is a rail or a route.

Generators and routes are imported when they are used, since a rail at DC needs neither.
"""

from __future__ import annotations

from collections.abc import Iterable
from typing import TYPE_CHECKING

from modalspice.generators.lines import FORMS
from modalspice.generators.subcircuit import Subcircuit
from modalspice.kinds.board.report import parts_and_copper, rail_answer, rail_opening, rail_sections
from modalspice.kinds.board.spec import BoardSpec
from modalspice.kinds.kind import Kind
from modalspice.models.boards.drop_results import drop_results
from modalspice.models.boards.rail import Rail
from modalspice.models.boards.rail_results import rail_results
from modalspice.models.model import Model, Result
from modalspice.report.sections import Section

if TYPE_CHECKING:
    from modalspice.generators.circuits.design import Generate
    from modalspice.models.routes.route import Route


def _generate(board: Model, form: str, generate: Generate) -> Subcircuit:
    """Write a rail, a route, or else a piece of a route's copper, which has only its S."""
    if isinstance(board, Rail):
        from modalspice.generators.copper.netlist import reduced_form

        return reduced_form(board)
    from modalspice.generators.routes.forms import fitted_form, route_subcircuit
    from modalspice.models.routes.route import Route

    if isinstance(board, Route):
        return route_subcircuit(board, form, generate)
    return fitted_form(board)


def _answer(board: Rail | Route) -> list[str]:
    if isinstance(board, Rail):
        return [finding.text for finding in rail_answer(board.supply, board)]
    from modalspice.kinds.board.route_report import route_answer

    return route_answer(board)


def _opening(board: Rail | Route, _: object) -> list[Section]:
    if isinstance(board, Rail):
        return rail_opening(board.supply, board)
    from modalspice.kinds.board.route_report import route_opening

    return route_opening(board)


def _sections(board: Rail | Route, *_: object) -> list[Section]:
    return rail_sections(board) if isinstance(board, Rail) else parts_and_copper(board.layout)


def _results(board: Rail | Route) -> Iterable[Result]:
    if isinstance(board, Rail):
        return [*(drop_results(board.supply) if board.supply else ()), *rail_results(board)]
    from modalspice.models.routes.results import route_results

    return route_results(board)


def _slow_results(board: Rail | Route) -> Iterable[Result]:
    if isinstance(board, Rail):
        return ()
    from modalspice.models.routes.results import route_findings

    return route_findings(board)


KIND = Kind(
    BoardSpec,
    FORMS,
    _generate,
    _sections,
    _results,
    _slow_results,
    holds_models=True,
    answer=_answer,
    opening=_opening,
)
