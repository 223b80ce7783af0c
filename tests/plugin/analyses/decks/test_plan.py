"""Which net gets which model, and the band and the time step, from a deck and its board."""

from dataclasses import replace

import numpy as np
import pytest

import modalspice
from modalspice.analyses.decks import api
from modalspice.analyses.decks.band import Options
from modalspice.analyses.decks.layout.asked import asked_of
from modalspice.analyses.decks.layout.simulation import Study
from support.boards import board, pad, part, track, zone
from support.large_boards import ladder
from support.layouts import again, routed
from support.long_lines import over_ground, strip

RAMP = "V1 a 0 PULSE(0 1 1n {0} {0} 1u 2u)\nR1 a 0 50\n"


@pytest.fixture
def chosen(saved):
    """Gives the choices, for which nothing is solved."""

    def choose(cards, copper, fmax=None, run=True):
        deck = api._read(saved("deck.cir", f"title\n{cards}\n.end\n"), None, None, None)
        asked = asked_of(saved("board.kicad_pcb", copper), None, None, None, None)
        study = Study(deck, asked, (), Options("auto", fmax, None, 60))
        plain = study.plain_run("ngspice", study.probes(())[0])[1] if run and deck.analyses else ()
        return study.plan(plain).models.choices

    return choose


@pytest.mark.parametrize(
    ("cards", "fmax", "routes", "band"),
    [
        (RAMP.format("200p") + ".tran 1n 5n", None, [("A",)], 20e9),
        (RAMP.format("200p"), None, [("A",)], 20e9),
        (RAMP.format("1f") + ".tran 1n 5n", None, [("A",)], 20e9),
        (RAMP.format("10n") + ".tran 1n 50n", None, [], 400e6),
        (RAMP.format("200p") + ".tran 1n 5n", "100MHz", [], 100e6),
        (RAMP.format("200p") + ".op", None, [], 1e4),
        ("V1 a 0 AC 1\nR1 a 0 50\n.ac dec 3 1k 100meg", None, [], 100e6),
        ("V1 a 0 AC 1\nR1 a 0 50\n.ac dec 3 1k 1g", None, [("A",)], 1e9),
        ("V1 a 0 5\nR1 a 0 50", None, [], 100e6),
        ("V1 a 0 5\nR1 a 0 50\n.op", "2GHz", [("A",)], 2e9),
    ],
)
def test_100_mm_are_a_route_where_the_deck_makes_them_long(chosen, cards, fmax, routes, band):
    choices = chosen(cards, over_ground(strip("A", "J1", "R1")), fmax)
    assert (choices.routes, choices.band("A")) == (routes, pytest.approx(band, rel=0.05))


def test_a_quiet_net_joins_a_route_only_if_it_lies_near_and_is_not_decoupled(chosen):
    cards = RAMP.format("200p") + "R2 b 0 50\nR3 b 0 50\n.tran 1n 5n"
    for gap, route in ((0.8, ("A", "B")), (6, ("A",))):
        copper = over_ground(strip("A", "J1", "R1"), strip("B", "R2", "R3", gap))
        assert chosen(cards, copper).routes == [route]
    near = over_ground(strip("A", "J1", "R1"), strip("B", "R2", "C3", 0.8))
    assert chosen(cards.replace("R3 b 0 50", "C3 b 0 1u"), near).routes == [("A",)]


def test_a_net_that_returns_in_a_track_stays_lumped_to_show_that_grounds_bounce(chosen):
    line, cards = strip("A", "J1", "R1", length=50), RAMP.format("1n") + ".tran 1n 5n"
    assert chosen(cards, board(line, track("GND", "B.Cu", 1, (0, 0), (50, 0)))).routes == []
    assert chosen(cards, over_ground(line)).routes == [("A",)]


def test_a_device_sharpens_its_sources_edge(chosen):
    cards = """Vin in 0 PULSE(-1 1 1n 20n)
    B1 a 0 V=0.5*tanh(20*v(in))
    R1 a 0 50
    .tran 50p 22n"""
    copper = over_ground(strip("A", "J1", "R1"))
    choices = chosen(cards, copper)
    assert choices.activities["A"].edge == pytest.approx(1e-9, rel=0.1)
    assert choices.routes == [("A",)]


@pytest.mark.parametrize("run", [True, False])
def test_a_power_stage_is_solved_together_on_a_large_board_however_ideal_its_switch(chosen, run):
    """The source holds IN still, so only the switch tells that it carries fast current."""
    choices = chosen(*ladder(20), run=run)
    together = choices.together(list(choices.activities))
    assert {"IN", "SW"} <= together.keys() and together.keys().isdisjoint({"N5", "N19"})
    assert choices.routes == [] and 500e6 <= choices.band("SW") <= 1e9


def test_a_plane_that_a_fast_load_draws_on_is_a_rail(chosen):
    sheets = zone("VCC", "F.Cu", (0, 0, 80, 40)), zone("GND", "B.Cu", (0, 0, 80, 40))
    pads = pad(1, "VCC", 0, 0), pad(2, "GND", 0, 0, layer="B.Cu")
    copper = board(*sheets, part("J1", (1, 1), *pads), part("I1", (70, 30), *pads))
    for edge, rails in (("500p", ["VCC"]), ("50n", [])):
        cards = f"V1 vcc 0 3.3\nI1 vcc 0 PULSE(0 1 1n {edge})\n.tran 1n 60n"
        assert chosen(cards, copper).rails == rails


@pytest.fixture(scope="module", params=["", ".options method=gear reltol=0.01"])
def ringing(request, tmp_path_factory):
    folder = tmp_path_factory.mktemp("ring")
    (folder / "loop.kicad_pcb").write_text(routed({"J1": "A GND", "R1": "A B", "C1": "B GND"}))
    cards = "V1 a 0 PULSE(0 10 1u 5n 5n 1 2)\nR1 a b 0.5\nC1 b 0 1n\n.tran 10u 1m"
    (folder / "loop.cir").write_text(f"title\n{cards}\n{request.param}\n")
    options = {"board": folder / "loop.kicad_pcb", "probes": "v(C1.1,C1.2)", "engine": "ngspice"}
    return modalspice.simulate(folder / "loop.cir", **options)


def ring_in(run):
    """The frequency of the first three periods, and the overshoot."""
    error = run.values["ngspice"][:, 0] - 10
    at = np.flatnonzero(np.diff(error > 0))[1:8]
    times = run.axis[at] - error[at] / np.diff(error)[at] * np.diff(run.axis)[at]
    return 3 / (times[-1] - times[0]), error.max()


@pytest.mark.slow
def test_a_ring_of_50_mhz_is_resolved_in_a_run_of_a_millisecond_with_steps_of_10_us(ringing):
    tran = ringing.runs[0]
    fine = replace(tran.analysis, stop=1.1e-6, longest=5e-11)
    (hertz, overshoot), true = ring_in(tran), ring_in(again(ringing, fine))
    assert hertz == pytest.approx(true[0], rel=0.01)
    assert overshoot == pytest.approx(true[1], rel=0.02)
    assert ringing.plan.mendings == 0 and len(tran.axis) < 10_000


@pytest.mark.slow
def test_a_run_in_coarse_steps_is_mended(ringing):
    plan = replace(ringing.plan, control=replace(ringing.plan.control, trtol=0.9 * 7), stop=2e-6)
    short, probes = replace(ringing.runs[0].analysis, stop=2e-6), ringing.runs[0].probes
    runs = []
    while plan:
        runs.append(ringing.study.rerun(plan, short, probes, False))
        plan = plan.mended(runs[-1:])
    true = ring_in(ringing.runs[0])[0]
    assert ring_in(runs[0])[0] < 0.98 * true
    assert ring_in(runs[-1])[0] == pytest.approx(true, rel=0.01)
