"""`eye` on models, measured data and decks, natively and in the real ngspice."""

import json
import math
import re
from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given, strategies as st

import modalspice
from modalspice import InputError, Line
from modalspice.analyses.eye.settings import read_mask, read_rate
from support.browser import charts, evaluate
from support.lines import EXAMPLES
from support.page_words import answers, headings
from support.rc_channel import RC_CHANNEL

BACKPLANE = EXAMPLES / "eye/backplane.toml"
MATCHED = Line(L=250e-9, C=100e-12, length=0.2, fmax=1e10)
A = math.exp(-1 / 0.6)  # of that circuit at 1 Gb/s, whose time constant is 25 Ω × 24 pF


def test_a_matched_line_passes_half_the_swing_and_a_third_of_that_in_pam4():
    two = modalspice.eye(MATCHED, "1G", swing="800 mV")
    assert [*two.height.values(), two.worst_case["height"]] == pytest.approx([0.4] * 3, rel=2e-3)
    assert [*two.width.values()] == pytest.approx([1e-9] * 2, rel=2e-3)
    four = modalspice.eye(MATCHED, 1e9, pam4=True, rise="300 ps", engine="native")
    assert four.height == {"native": pytest.approx(0.5 / 3, rel=5e-3), "ngspice": None}
    assert four.width["native"] == pytest.approx(1e-9 - 300e-12 * 2 / 3, rel=0.01)


def test_the_page_and_the_terminal_open_with_the_eye_of_an_rc_channel(command, saved, tmp_path):
    spec, options = saved("rc.toml", RC_CHANNEL), {"rise": "1ps", "engine": "native"}
    options["mask"] = "0.2UI,100mV"
    flags = [f"--{key}={value}" for key, value in options.items()]
    said = command("eye", spec, "--rate", "1G", "-o", "a.html", *flags).stdout
    page = modalspice.eye(spec, "1G", **options).html()
    assert page == (tmp_path / "a.html").read_text(encoding="utf-8")
    assert headings(page)[0] == "Is the eye open?" and "mask" in charts(page)[0]
    first = answers(page)[0]
    assert said.startswith(first) and "The mask is hit by none of the 127 symbols" in first
    height, width, jitter = map(float, re.findall(r"([\d.]+) (?:mV|ps)", first))
    assert height == pytest.approx(500 * (1 - 2 * A), rel=0.02)
    assert [jitter, 1000 - width] == pytest.approx([-600 * math.log(1 - A)] * 2, rel=0.02)


def test_an_rc_channel_on_the_command_line(command, saved, tmp_path):
    result = command(
        "eye", saved("rc.toml", RC_CHANNEL), "--rate", "1 Gb/s", "--rise", "1ps", "--json"
    )
    found = json.loads(result.stdout)
    assert (result.exit_code, result.stderr, found["agreed"]) == (0, "", True)
    assert [*found["height"].values()] == pytest.approx([0.5 * (1 - 2 * A)] * 2, rel=0.02)
    assert found["jitter"]["ngspice"]["peak_to_peak"] == pytest.approx(
        -0.6e-9 * math.log(1 - A), rel=0.02
    )
    assert (tmp_path / found["file"]).read_text().startswith("time,floor 1 native,ceiling 1 native")


@pytest.mark.slow
def test_each_equaliser_cancels_the_tail_of_an_rc_channel(saved):
    model = modalspice.load(saved("rc.toml", RC_CHANNEL))
    main, first = 0.5 * (1 - A), 0.5 * (1 - A) * A
    ffe = modalspice.eye(model, "1G", rise="1ps", ffe=[1, -A], engine="native")
    assert ffe.height["native"] == pytest.approx(main / (1 + A), rel=0.02)
    best = modalspice.eye(model, "1G", rise="1ps", ffe="auto", engine="native")
    assert best.height["native"] == pytest.approx(main / (1 + A), rel=0.03)
    dfe = modalspice.eye(model, "1G", rise="1ps", dfe=4, engine="native")
    assert (dfe.height["native"], 2 * dfe.taps[0]) == pytest.approx((main, first), rel=0.04)
    ctle = modalspice.eye(MATCHED, "1G", ctle="6 dB", dfe=1, ffe="-0.1,0.9")
    assert ctle.pulses.volts[0, :, 0].sum() == pytest.approx(0.25 * 0.8 / 10**0.3, rel=1e-3)
    assert ctle.difference < 0.005 * ctle.height["native"]


@pytest.mark.slow
def test_an_aggressor_takes_its_far_end_crosstalk_off_the_eye(saved):
    """1 kΩ between two 25 Ω nodes passes 25/1050 of the aggressor, and 1025/1050 of the victim."""
    spec = RC_CHANNEL.replace('"b", "0"', '"b", "c", "d", "0"').replace(
        "C1 b 0 24p", "R2 c d 1m\nR3 b d 1k"
    )
    result = modalspice.eye(saved("pair.toml", spec), "1G", aggressors="3")
    assert result.link.receiver == (1,)
    heights = [*result.height.values(), result.worst_case["height"]]
    assert heights == pytest.approx([0.5 * 1000 / 1050] * 3, rel=2e-3)


@pytest.mark.slow
def test_measured_samples_give_the_eye_of_the_line_that_they_are_of():
    line = replace(modalspice.load(BACKPLANE), length=0.3)
    samples = modalspice.load(line.network(np.arange(1, 501) * 40e6))
    options = {"groups": "1,2:6,5", "aggressors": "3,4", "engine": "native"}
    solved, measured = (modalspice.eye(model, "10G", **options) for model in (line, samples))
    assert measured.height["native"] == pytest.approx(solved.height["native"], rel=0.01)


def test_a_wrong_subcircuit_shows_as_a_disagreement(monkeypatch):
    wrong = modalspice.build(replace(MATCHED, L=500e-9))
    monkeypatch.setattr("modalspice.api.build", lambda model: wrong)
    with pytest.warns(modalspice.InputWarning, match="heights differ"):
        assert not modalspice.eye(MATCHED, "1G").passed


def test_a_closed_eye_is_a_result_and_a_hit_mask_a_failure(command, saved):
    line = ["eye", saved("rc.toml", RC_CHANNEL), "--rate", "4G", "--engine", "native"]
    result = command(*line, "--json")
    found = json.loads(result.stdout)
    assert (
        result.exit_code,
        found["open"],
        found["height"]["native"],
        found["width"]["native"],
    ) == (0, False, 0, 0)
    assert command(*line, "--mask", "0.2UI,10mV").exit_code == 1


DECK = "title\nV1 in 0 {source}\nR1 in out 25\nC1 out 0 24p\n.tran 10p {stop}\n.end\n"


@pytest.mark.parametrize(
    ("source", "pattern"),
    [("PRBS(1 1.5 1g 2p 9 30)", "prbs9"), ("PULSE(1 1.5 0 2p 2p 998p 2n)", None)],
)
def test_a_decks_probe_has_the_same_eye(saved, source, pattern):
    result = modalspice.eye(
        saved("rc.cir", DECK.format(source=source, stop="150n")), "1G", probe="out"
    )
    exact = 0.5 * (1 - 2 * A if pattern else (1 - A) / (1 + A))
    assert (result.pattern, result.agreed) == (pattern, True)
    assert [*result.height.values()] == pytest.approx([exact] * 2, rel=0.03)


def test_convert_writes_a_pattern_out_for_stock_ngspice(saved, tmp_path, ngspice):
    deck = saved("pam4.cir", DECK.format(source="PAM4(0 3 1g 0.1n 7 0 2n) AC 1", stop="42n"))
    modalspice.convert(deck, tmp_path / "out.cir")
    cards = (tmp_path / "out.cir").read_text().splitlines()[1:-2]
    vectors = ngspice(cards, "tran 20p 42n")
    levels = np.interp(2.5e-9 + 1e-9 * np.arange(39), vectors["time"], vectors["in"])
    gray = np.array([(0, 0), (0, 1), (1, 1), (1, 0)])[np.rint(levels).astype(int)].ravel()
    assert levels == pytest.approx(np.rint(levels), abs=1e-6)
    assert gray.any() and (gray[7:] == gray[1:-6] ^ gray[:-7]).all()


@pytest.mark.parametrize(
    ("source", "stop", "message"),
    [
        ("PRBS(0 1 1g 2n)", "99n", "line 2: PRBS starts with"),
        ("PRBS(0 1 1g 1p 8)", "99n", "there is no PRBS8"),
        ("PRBS(0 1)", "99n", "takes 4 to 7 values"),
        ("PRBS(0 1 1g 1p)", "9n", r"too short.*\.tran"),
        ("DC 1", "99n", "does not change"),
    ],
)
def test_a_bad_deck_is_named(saved, source, stop, message):
    with pytest.raises(InputError, match=message):
        modalspice.eye(
            saved("bad.cir", DECK.format(source=source, stop=stop)),
            "1G",
            probe="out",
            engine="native",
        )


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ("--rate 50G", "beyond the model's band: it needs at least 25 GHz, and fmax is 20 GHz"),
        ("--rate fast", "not a rate such as 10G"),
        ("--rate 1G --groups 1:9", "lie from 1 to 8"),
        ("--rate 1G --aggressors 1", "must all differ"),
        ("--rate 1G --rise 2ns", "rise: it is 2e-09 s"),
        ("--rate 1G --pattern prbs8", "Use prbs7"),
        ("--rate 1G --bits 999999999", "from 32 to 2,000,000"),
        ("--rate 1G --mask 3", "write WIDTH,HEIGHT"),
        ("--rate 1G --probe a --swing 2", "swing does not apply"),
    ],
)
def test_bad_options_are_named(command, options, message):
    result = command("eye", BACKPLANE, *options.split())
    assert (result.exit_code, result.stdout) == (2, "")
    assert message in result.stderr


@given(st.text("0123456789.,eEGMbps/UImV -", max_size=12))
def test_any_rate_or_mask_is_read_or_refused(text):
    for read in (read_rate, lambda given: read_mask(given, 1e-9)):
        try:
            assert read(text)
        except InputError as error:
            assert str(error).startswith(("rate", "mask"))


@pytest.mark.slow
def test_the_backplanes_page_draws_both_eyes_in_a_browser(command, tmp_path):
    options = "--rate 10G --groups 1,2:5,6 --ffe auto --dfe 2 --mask 0.3UI,50mV -o page.html"
    assert command("eye", BACKPLANE, *options.split()).exit_code == 0
    script = """
        const count = query => document.querySelectorAll(query).length;
        const drawn = () => [count(".chart .hm image"), count(".chart .scatterlayer .js-fill")];
        const folded = drawn();
        document.querySelector("details").open = true;
        await new Promise(done => setTimeout(done, 500));
        return [folded, drawn()];
    """
    assert evaluate(tmp_path / "page.html", script) == [[1, 1], [2, 2]]
