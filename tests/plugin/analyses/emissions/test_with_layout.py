"""`emissions --board` says what the layout costs, and judges the run that has it."""

import json
import math

import pytest

import modalspice
from modalspice.analyses.emissions import api, layout
from modalspice.models.errors import InputError, InputWarning
from support import browser
from support.decks import lines
from support.layouts import chain

pytestmark = pytest.mark.slow

CARDS = (
    "V1 in 0 pulse(0 1 50n 8n 8n 592n 1.2u)|R1 in mid 0.2|R2 mid out 0.2|C1 out 0 2n|"
    ".tran 1n 12u 2.4u"
)
ACROSS = "v(c1.1,c1.2)"


def harmonic(number):
    """The dBµV of the trapezoid, behind 0.4 Ω and 2 nF."""
    hertz = number / 1.2e-6
    volts = math.sqrt(2) / (math.pi * number) * math.sin(x := math.pi * hertz * 8e-9) / x
    return 120 + 20 * math.log10(volts / abs(1 + 2j * math.pi * hertz * 0.4 * 2e-9))


@pytest.fixture
def files(saved):
    limit = saved("limit.csv", "frequency (MHz),peak (dBuV)\n20,90\n30,90\n")
    return saved("a.cir", f"t\n{lines(CARDS)}\n.end\n"), saved("a.kicad_pcb", chain("MID")), limit


def test_a_track_that_resonates_turns_a_pass_into_a_failure(files, command, tmp_path):
    deck, board, limit = files
    options = "--probe", ACROSS, "--limit", limit, "--engine", "ngspice"
    assert command("emissions", deck, "--probe", "v(out)", *options[2:]).exit_code == 0
    done = command("emissions", deck, *options, "--board", board, "--json")
    assert done.exit_code == 1
    found = json.loads(done.stdout)
    own, where = found["layout"], found["layout"]["where"]
    assert own["without"]["margin"] == pytest.approx(90 - harmonic(25), abs=0.2)
    assert own["cost"] == pytest.approx(own["without"]["margin"] - found["margin"])
    assert where["frequency"] == pytest.approx(29 / 1.2e-6, rel=1e-3)  # 21 nH and 2 nF: 24.5 MHz
    assert where["without"] == pytest.approx(harmonic(29), abs=0.2)
    quality = 1 / (2 * math.pi * where["frequency"] * 2e-9) / 0.6  # with the track and the ESR
    assert where["with_layout"] - where["without"] == pytest.approx(20 * math.log10(quality), abs=2)
    assert where["with_layout"] == pytest.approx(90 - found["margin"])
    script = """return [document.querySelector(".answer").textContent,
        document.querySelector(".chart").data.map(curve => curve.name)];"""
    said, names = browser.evaluate(tmp_path / found["report"], script)
    assert said.split() == own["answer"].split() and f"costs {own['cost']:.1f} dB" in own["answer"]
    assert {"with the layout", "without the layout", "peak limit"} <= {*names}


def test_with_no_limit_the_largest_rise_is_named_and_a_filter_goes_before_both(files, saved):
    deck, board, _ = files
    result = modalspice.emissions(deck, ACROSS, board=board, band="5MHz:30MHz", engine="ngspice")
    assert result.layout_cost is None and layout.answer(result).startswith("The layout adds most")
    rise = result.layout_rise
    assert rise.frequency == pytest.approx(29 / 1.2e-6, rel=0.01)
    pad = saved(
        "pad.s2p", "# MHz S RI R 50\n" + "".join(f"{f} 0 0 .1 0 .1 0 0 0\n" for f in (0, 20, 40))
    )
    behind = result.with_filter(pad, lisn="50ohm").layout_rise
    assert behind.without < rise.without - 15
    assert behind.with_layout - behind.without == pytest.approx(
        rise.with_layout - rise.without, abs=0.1
    )


def test_a_plain_run_that_cannot_be_read_is_a_warning():
    def refuse(recording):
        raise InputError("its steps are too long.")

    with pytest.warns(InputWarning, match="nothing is compared: its steps are too long"):
        assert api._aside(refuse, None) is None
