"""What a deck's page and terminal say first, against closed forms."""

import math
import re
from pathlib import Path

import numpy as np
import pytest

import modalspice
from support.browser import charts
from support.decks import lines
from support.page_words import answers, headings

LOW_PASS = "t|V1 in 0 AC 1 PWL(0 0 1p 1)|R1 in out 1k|C1 out 0 1n"
RESONANT = "t|V1 in 0 AC 1|L1 in a 10u|C1 a out 10n|R1 out 0 5"


@pytest.fixture
def page(saved):
    def write(cards, *probes):
        deck = saved("a.cir", lines(cards))
        return modalspice.simulate(deck, engine="native", probes=probes).html()

    return write


def test_a_transient_is_drawn_once_and_python_gives_the_commands_files(command, saved):
    deck = saved("a.cir", lines(f"{LOW_PASS}|.tran 10n 1u|.op"))
    said = command("simulate", deck, "--probe", "v(out)").stdout
    result = modalspice.simulate(deck, probes="v(out)")
    text = result.html()
    assert text == Path("out/a.html").read_text(encoding="utf-8")
    assert result.csv() == Path("out/a.csv").read_text()
    assert result.runs[1].csv() == Path("out/a.op.csv").read_text()
    level = f"{1e3 * (1 - 1 / math.e):.0f} mV"
    sentence = f"v(out) lies between 0 V and {level}, and is {level} after 1 µs."
    assert answers(text)[0] == sentence == said.splitlines()[1]
    shown, folded = text.split("<details", 1)
    ((time, volts),) = (chart["v(out)"] for chart in charts(shown))
    assert volts == pytest.approx(1 - np.exp(-time / 1e-6), abs=1e-4)
    assert headings(folded) == ["Both engines in the transient"]
    assert 0 < np.abs(charts(folded)[0]["v(out)"][1]).max() < 1e-3
    assert result._repr_html_().startswith("<iframe") and len(repr(result)) < 200


def test_a_rails_ripple_shows_in_its_answer(page):
    (said,) = answers(page("t|V1 a 0 SIN(3.3 2m 1k)|R1 a 0 1|.tran 1u 1m"))
    assert said == "v(a) lies between 3.298 V and 3.302 V, and is 3.3 V after 1 ms."


def test_a_low_pass_has_its_corner_and_two_readings_of_a_node_are_one_curve(page):
    text = page(f"{LOW_PASS}|.ac dec 20 10 10meg", "vdb(out)", "vp(out)")
    assert answers(text) == [
        "v(out) is largest at 10 Hz, with 1 V (0.0 dBV), and stays within 3 dB of that up to "
        f"{1e3 / (2 * math.pi):.0f} kHz."
    ]
    (hertz, levels), (_, phases) = (chart["v(out)"] for chart in charts(text))
    true = 1 / (1 + 2e-6j * np.pi * hertz)
    assert levels == pytest.approx(20 * np.log10(abs(true)), abs=1e-4)
    assert phases == pytest.approx(np.angle(true, deg=True), abs=1e-4)


def test_a_resonance_has_its_bandwidth_unless_the_sweep_is_too_coarse(page):
    (said,) = answers(page(f"{RESONANT}|.ac dec 200 100k 2meg", "v(out)"))
    low, high = map(float, re.search(r"from (\d+) kHz to (\d+) kHz", said).groups())
    assert 1e3 * (high - low) == pytest.approx(5 / 10e-6 / (2 * math.pi), abs=1e3)
    assert 1e3 * math.sqrt(low * high) == pytest.approx(1 / (2 * math.pi * 1e-13**0.5), abs=1e3)
    (said,) = answers(page(f"{RESONANT}|.ac dec 4 100k 2meg", "v(out)"))
    assert "within 3 dB" not in said and "too coarse" in said


def test_a_node_without_ac_is_named_and_not_drawn(page):
    text = page(f"{LOW_PASS}|V2 dc 0 5|R2 dc 0 1|.ac dec 2 1k 1meg", "v(in)", "v(dc)")
    assert answers(text) == ["v(in) stays at 1 V (0.0 dBV).", "v(dc) has no AC signal."]
    assert [*charts(text)[0]] == ["v(in)"]


def test_a_divider_at_dc(page):
    text = page("t|V1 a 0 4|R1 a b 3|R2 b 0 1|.op|.dc V1 8 -4 -1", "v(b)")
    assert answers(text) == [
        "v(b) lies between -1 V and 2 V, and is -1 V with v1 at -4 V.",
        "v(b) is 1 V.",
    ]
