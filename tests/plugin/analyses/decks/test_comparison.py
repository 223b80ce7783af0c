"""What `--board` shows: each probe without the layout and with it, and the nets to blame."""

import json
import math

import numpy as np
import pytest

import modalspice
from modalspice.analyses.decks.layout import ranking, words
from modalspice.models.errors import NgspiceError
from support import browser
from support.decks import lines
from support.layouts import chain

SERIES = "R1 in mid 0.2|R2 mid out 0.2|C1 out 0 2n"
RINGING = f"V1 in 0 pulse(0 1 50n 8n 8n 592n 1.2u)|{SERIES}|.tran 1n 6u"
ACROSS = "v(c1.1,c1.2)"
OHMS = 30 / 0.2 / (5.8e7 * 35e-6)  # of the thin track
HENRIES = 30e-3 * 2e-7 * math.log(8 * 0.5 / 0.24 + 0.24 / 4 / 0.5)  # Wheeler's, 0.24 mm in effect


def files(folder, cards, thin="MID"):
    (folder / "a.cir").write_text(f"A chain\n{lines(cards)}\n.end\n")
    (folder / "a.kicad_pcb").write_text(chain(thin))
    return folder / "a.cir", folder / "a.kicad_pcb"


def simulated(folder, cards, thin="MID", probes=("v(in)", ACROSS)):
    deck, board = files(folder, cards, thin)
    return modalspice.simulate(deck, board=board, probes=probes, engine="ngspice")


@pytest.fixture(scope="module")
def ringing(tmp_path_factory):
    return simulated(tmp_path_factory.mktemp("ringing"), RINGING)


@pytest.mark.slow
def test_the_probe_that_rings_comes_first_with_the_overshoot_of_its_waveform(ringing):
    first, second = ringing.changes
    assert (first.probe, second.probe) == (ACROSS, "v(in)")
    assert (first.without.overshoot, first.without.frequency) == (0, None)
    peak = ringing.runs[0].peaks["ngspice"][ACROSS]
    assert first.with_layout.overshoot == pytest.approx(peak - 1, rel=0.01)
    assert 0.6 < peak - 1 < 0.8
    assert "It rings at" in words.answer(ringing) and "does not ring" in words.answer(ringing)


@pytest.mark.slow
def test_the_thin_track_comes_first_and_its_run_lacks_just_its_inductance(ringing):
    found = ringing.ranking
    assert found.ranks[0].nets == ("MID",)
    ground = next(rank for rank in found.ranks if rank.nets == ("GND",))
    assert 1 <= ground.frequency / found.built.frequency < 1.05  # the track keeps its return
    assert abs(found.ranks[0].change) > 3 * abs(found.ranks[1].change)
    built, ideal = (
        1 / ((2 * math.pi * own.frequency) ** 2 * 2e-9) for own in (found.built, found.ranks[0])
    )
    open_ends = 4 * 1.5e-3 * 2e-7  # μ₀/2π for each part's length, which the longest net carries
    assert built - ideal == pytest.approx(HENRIES + open_ends, rel=0.1)
    assert found.built.value == pytest.approx(ringing.changes[0].with_layout.overshoot, rel=0.02)
    assert found.trial.analysis.stop < ringing.runs[0].analysis.stop / 5


@pytest.mark.slow
def test_the_mapped_current_is_the_capacitors(ringing):
    found, labels = ringing.ranking, [one.label for one in ringing.match.contacts]
    amperes = dict(zip(labels, found.currents, strict=True))
    rate = 2 * math.pi * found.hertz
    time, volts = ringing.changes[0].curves[1]
    cycles = (time - found.trial.edge.ring_start) * found.hertz
    expected = 2e-9 * rate * np.ptp(volts[(cycles > 2) & (cycles < 3)]) / 2
    assert abs(amperes["C1.1"]) == pytest.approx(expected, rel=0.2)
    assert amperes["C1.2"] == pytest.approx(-amperes["C1.1"], rel=1e-3)
    assert amperes["R1.2"] == pytest.approx(-amperes["C1.1"], rel=0.05)


@pytest.mark.slow
def test_the_page_opens_on_the_worst_edge_with_both_curves(ringing, tmp_path):
    page = tmp_path / "page.html"
    page.write_text(ringing.html(), encoding="utf-8")
    script = """const chart = document.querySelector(".chart");
        return {names: chart.data.map(curve => curve.name), range: chart.layout.xaxis.range,
            titles: [...document.querySelectorAll("h2")].map(title => title.textContent)};"""
    shown = browser.evaluate(page, script)
    assert shown["names"] == ["without the layout", "with the layout"]
    start, stop = shown["range"]
    assert start < ringing.changes[0].with_layout.worst.time < stop < start + 400e-9
    assert shown["titles"][0] == "What does the layout change?"
    after = shown["titles"].index("Which nets matter?") + 1
    assert shown["titles"][after].startswith("The current at 2")
    assert shown["titles"][-2:] == ["Each net's model", "The copper's check"]


@pytest.mark.slow
def test_runs_that_fail_cost_the_map_and_their_own_ranks_only(ringing, monkeypatch):
    def rerun(plan, analysis, probes, currents):
        if currents or plan.ideal == {"IN"}:
            raise NgspiceError("timestep too small")
        return ringing.study.rerun(plan, analysis, probes, currents)

    found = ranking.rank_nets(ringing.changes[0], ringing.match, ringing.plan, 100, rerun)
    assert (found.ranks[-1].nets, found.ranks[-1].change) == (("IN",), None)
    assert (found.ranks[0].nets, found.ranks[0].drop, found.currents) == (("MID",), None, None)
    assert "estimate" in words.rank_caption(found)
    assert words.rank_table(found)[-1][:2] == ["IN", "not run"]


@pytest.mark.slow
def test_a_net_that_the_estimate_misses_is_still_found(ringing, monkeypatch):
    monkeypatch.setattr(ranking, "_suspects", lambda *_: [("IN",), ("OUT",), ("GND",), ("MID",)])
    monkeypatch.setattr(ranking, "_affordable", lambda *_: 1)
    found = ranking.rank_nets(
        ringing.changes[0], ringing.match, ringing.plan, 1, ringing.study.rerun
    )
    assert found.ranks[0].nets == ("MID",)


@pytest.mark.slow
@pytest.mark.parametrize("thin", ["IN", "OUT"])
def test_the_rank_follows_the_track_even_where_the_deck_drops_its_start(tmp_path, thin):
    result = simulated(tmp_path, RINGING.replace(" 6u", " 18u 14u"), thin, [ACROSS])
    assert result.ranking.ranks[0].nets == (thin,)
    assert result.ranking.trial.analysis.stop < 2e-6


@pytest.mark.slow
def test_in_ac_the_change_is_at_the_resonance_that_the_layout_brings(tmp_path):
    result = simulated(tmp_path, f"V1 in 0 ac 1|{SERIES}|.ac dec 100 1meg 40meg")
    first, ranks = result.changes[0], result.ranking.ranks
    quality = 1 / (2 * math.pi * first.at * 2e-9) / (0.4 + OHMS + 0.12)  # with the typical ESR
    alone = 1 / (2 * math.pi * math.sqrt(HENRIES * 2e-9))
    assert first.probe == ACROSS and 0.85 * alone < first.at < alone
    assert first.change == pytest.approx(20 * math.log10(quality), abs=1.5)
    assert ranks[0].nets == ("MID",) and result.ranking.hertz == pytest.approx(first.at)


@pytest.mark.slow
def test_the_drop_of_a_sweep_and_of_an_operating_point_is_laid_to_the_thin_track(command, tmp_path):
    cards = "V1 in 0 2|R1 in mid 1|R2 mid out 1|C1 out 0 100p|Rload out 0 2|.op|.dc V1 0 4 1"
    deck, board = files(tmp_path, cards)
    options = "--board", board, "--at", "Rload=C1", "--probe", "v(in)", "--probe", "v(out)"
    done = command("simulate", deck, *options, "--json")
    assert done.exit_code == 0, done.output
    found = json.loads(done.stdout)["layout"]
    swept, _, point, _ = found["changes"]
    drop = 2 * (2 / (4 + OHMS) - 0.5)
    assert (swept["analysis"], swept["probe"], swept["at"]) == ("dc", "v(out)", 4)
    assert [swept["change"], point["change"]] == pytest.approx([2 * drop, drop], rel=0.1)
    first = found["ranking"]["ranks"][0]
    assert first["nets"] == ["MID"] and first["change"] == pytest.approx(2 * drop, rel=0.04)
    assert first["drop"] == pytest.approx(4 * OHMS / (4 + OHMS), rel=0.04)
    assert {net["net"] for net in found["nets"]} == {"IN", "MID", "OUT", "GND"}
    assert [check["passed"] for check in found["checks"]] == [True]
    table = np.genfromtxt(tmp_path / "out/a.csv", delimiter=",", skip_header=1)
    assert table[-1, -1] == pytest.approx(swept["with_layout"])

    said = command("simulate", deck, *options).stdout
    assert said.splitlines()[0] == found["answer"]
    parts = "MID matters most", "Without the layout", "Assumed:", "passed its check", "Target:"
    assert sorted(parts, key=said.index) == [*parts]


@pytest.mark.slow
def test_a_layout_that_changes_nothing_says_so_and_ranks_no_net(tmp_path):
    result = simulated(tmp_path, f"V1 in 0 2|{SERIES}|.op")
    assert result.ranking is None
    assert words.answer(result).startswith("The layout changes no probe")


@pytest.mark.slow
def test_the_nets_of_one_route_are_ranked_each_alone_too(tmp_path):
    cards = "V1 in 0 pulse(0 1 5n 1n 1n 1 2)|R1 in mid 3|R2 mid out 3|C1 out 0 100p|.tran 0.1n 80n"
    result = simulated(tmp_path, cards)
    assert result.plan.kinds["MID"] == "route"
    alone = [rank for rank in result.ranking.ranks if len(rank.nets) == 1]
    assert alone[0].nets == ("MID",) and alone[0].change > 3 * abs(alone[1].change)
