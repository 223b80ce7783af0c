"""What the pages of rails, routes and planes open with, against closed forms."""

import math
import re

import pytest

import modalspice
from modalspice.base.quantities import quantity
from modalspice.kinds.table import kind_of
from support.boards import track
from support.planes import layer, plane, plane_pair, sheet, strip_over_plane, terminal
from support.routes import PLANE, end, route
from support.strips import SQUARE, at_dc, plain, tap, written

LIGHT = 299_792_458


def figures(text, unit):
    found = re.findall(rf"(-?[\d.]+ [pnµmkMG]?{unit})(?!\w)", text)
    return [float(one.split()[0]) if unit == "dB" else quantity(one, unit) for one in found]


def opening(model):
    first = kind_of(model).opening(model, None)[0]
    return first.title, " ".join(first.answer)


def test_the_answer_at_dc_is_of_the_load_nearest_its_limit(tmp_path):
    """U2 is halfway, and draws nothing. It loses half as much as U1, and may lose a quarter."""
    loads = [{"at": "U1", "current": 2}, {"at": "U2", "current": 1e-6, "max_drop": "12 mV"}]
    found = at_dc(tmp_path, plain(tap("U2", 11)), load=loads, max_drop="48 mV")
    ((holds, said),) = found.answer
    assert holds and said.startswith("MET. At DC, U2 loses")
    way = 2 * 4.75 * SQUARE
    assert figures(said, "V") == pytest.approx([2 * way, 0.012, 3.3 - 2 * way, way, way], rel=0.01)
    assert len(repr(found)) < 300


def test_the_terminal_keeps_necks_and_losses_for_those_who_ask(command, tmp_path):
    words = "rail", written(tmp_path, plain()), "--dc"
    brief, whole = command(*words).stdout, command(*words, "-v").stdout
    assert brief.startswith("At DC, U1 loses 19.7 mV. It draws 2 A and gets 3.28 V.")
    assert "28.6 A/mm²" in whole and "A/mm²" not in brief and "Assumed:" in brief


@pytest.mark.slow
def test_a_rail_opens_with_its_impedance_unless_its_drop_misses(tmp_path):
    """The regulator's 1 µH has 6.28 Ω at 1 MHz, and the copper adds under 0.3 %."""

    def rail(**keys):
        feed = {"at": "J1", "voltage": 3.3, "inductance": 1e-6}
        return modalspice.load(written(tmp_path, plain(), fmax=1e6, regulator=[feed], **keys))

    for ohms, word in (2, "MISSED"), (10, "MET"):
        title, said = opening(rail(target={"impedance": ohms}, max_drop="3 %"))
        assert "target impedance" in title and said.startswith(f"{word}. ")
        assert figures(said, "Ω") == pytest.approx([2 * math.pi, ohms], rel=0.01)
        assert figures(said, "Hz") == [1e6]
    starved = rail(target={"impedance": 10}, max_drop="1 mV")
    assert opening(starved)[1].startswith("MISSED. At DC")
    assert [text[:4] for text in kind_of(starved).answer(starved)] == ["MISS", "MET."]
    assert figures(opening(rail())[1], "Ω") == pytest.approx([2 * math.pi], rel=0.01)


@pytest.mark.slow
def test_a_microstrip_has_hammerstads_impedance_and_delay(tmp_path):
    """0.4 mm wide and 35 µm thick, on 0.2 mm of εr 4: 48 Ω and an effective εr of 2.99."""
    items = PLANE, track("P", "F.Cu", 0.4, (0, 0), (40, 0)), end("J1", (0, 0)), end("U1", (40, 0))
    _, said = opening(route(tmp_path, *items))
    assert figures(said, "Ω")[0] == pytest.approx(48, rel=0.03)
    assert figures(said, "s") == pytest.approx([0.04 * 2.99**0.5 / LIGHT], rel=0.04)
    # The laminate loses 27.3·εr·(εe − 1)/(√εe·(εr − 1))·tan δ in a wavelength, and the copper less.
    laminate = 27.3 * 4 * 1.99 / (2.99**0.5 * 3) * 0.02 * 0.04 / (LIGHT / 2e9)
    assert laminate < figures(said, "dB")[0] < 2 * laminate


@pytest.mark.slow
def test_a_symmetric_pair_has_no_skew_and_its_loss_is_the_pairs(tmp_path):
    tracks = (track(net, "F.Cu", 0.4, (0, y), (40, y)) for net, y in (("P", 0), ("N", 0.6)))
    ends = end("J1", (0, 0), (0, 0.6)), end("U1", (40, 0), (40, 0.6))
    found = route(tmp_path, PLANE, *tracks, *ends, nets="PN", pairs=[["P", "N"]])
    _, said = opening(found)
    s = found.network([2e9]).s[0]
    through = (s[2, 0] - s[2, 1] - s[3, 0] + s[3, 1]) / 2
    assert figures(said, "dB") == pytest.approx([-20 * math.log10(abs(through))], abs=0.006)
    assert "differential impedance" in said and re.search(r"skew is 0(\.0\d)? ps within", said)


@pytest.mark.slow
def test_a_pair_of_planes_opens_with_its_first_cavity_mode(tmp_path):
    pair = plane_pair(tmp_path, 5, (100, 20), 0.2, [[(0, 10)]], er=4)
    assert kind_of(pair).answer(pair) == []  # nothing is solved for `build`
    title, said = opening(pair)
    assert title == "What is its impedance?" and kind_of(pair).answer(pair) == [said]
    assert figures(said, "Hz")[0] == pytest.approx(LIGHT / (2 * 0.1 * 2), rel=0.02)


@pytest.mark.slow
def test_a_track_opens_with_what_its_spec_is_about(tmp_path):
    """A microstrip with w/h = 2 on εr 4.3 has 49.2 Ω, by Hammerstad and Jensen."""
    sheets = [sheet("a", 1, (0, -1), (100, 1)), sheet("b", 0, (0, -5), (100, 5))]
    ends = [terminal(name, name, (0, -1), (2, 1)) for name in "ab"]
    keys = {"sheet": sheets, "terminal": ends, "ports": [["a", "b"]], "layer": [layer(0, 1, 4.3)]}
    title, said = opening(plane(tmp_path, (2, 0.25), fmax=3e9, **keys))
    assert "edge" in title and figures(said, "Ω")[0] == pytest.approx(49.2, rel=0.04)


@pytest.mark.slow
def test_a_mismatched_track_loses_most_at_a_quarter_wave(tmp_path):
    """w/h = 0.5 in εr 2.2 has 112.3 Ω, so between 50 Ω ports |S21| falls to 2/(r + 1/r)."""
    title, said = opening(strip_over_plane(tmp_path, 4, width=40, fmax=8e8))
    ratio = 60 * math.log(8 / 0.5 + 0.5 / 4) / 2.2**0.5 / 50
    assert "gets through" in title
    assert figures(said, "dB")[1] == pytest.approx(
        20 * math.log10((ratio + 1 / ratio) / 2), rel=0.2
    )
    assert figures(said, "Hz")[1] == pytest.approx(LIGHT / (0.4 * 2.2**0.5), rel=0.15)
