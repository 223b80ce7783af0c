"""The rows of a route's check that fail when copper is dropped."""

from dataclasses import replace
from functools import cached_property

import modalspice
from modalspice.models.routes import wiring
from support.boards import track
from support.checks import failed
from support.routes import PLANE, end, route

ITEMS = PLANE, track("P", "F.Cu", 0.3, (0, 0), (20, 0)), end("J1", (0, 0)), end("U1", (20, 0))
STUB = track("P", "F.Cu", 0.3, (10, 0), (10, 6))


def faulty(monkeypatch, change):
    lines = wiring.WiredCopper._lines.func
    changed = cached_property(lambda copper: change(lines(copper)))
    changed.__set_name__(wiring.WiredCopper, "_lines")
    monkeypatch.setattr(wiring.WiredCopper, "_lines", changed)


def test_a_route_that_has_all_its_copper_passes_both_rows(tmp_path):
    rows = route(tmp_path, *ITEMS, STUB).second_readings()
    assert [(row.name, row.misfit < 0.5) for row in rows] == [
        ("copper capacitance", True),
        ("loop inductance", True),
    ]


def test_a_stub_that_both_engines_lack_fails_the_check(tmp_path, monkeypatch):
    faulty(monkeypatch, lambda lines: sorted(lines, key=lambda one: one.model.length)[1:])
    assert set(failed(modalspice.check(route(tmp_path, *ITEMS, STUB)))) == {"copper capacitance"}


def test_a_line_of_too_much_inductance_fails_its_own_row(tmp_path, monkeypatch):
    faulty(
        monkeypatch,
        lambda lines: [
            replace(one, model=replace(one.model, L=1.15 * one.model.L)) for one in lines
        ],
    )
    rows = route(tmp_path, *ITEMS).second_readings()
    assert [row.name for row in rows if row.misfit > 1] == ["loop inductance"]
