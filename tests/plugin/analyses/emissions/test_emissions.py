"""`emissions` on decks in the real ngspice, and on saved waveforms."""

import json
import re
import warnings

import numpy as np
import pytest
from hypothesis import given, strategies as st

import modalspice
from modalspice import InputError
from modalspice.analyses.emissions.limits import read_limit
from modalspice.formats.waveform_table import read_waveforms
from support.browser import charts, evaluate
from support.lines import EXAMPLES
from support.page_words import answers, headings
from support.rc_channel import RC_CHANNEL

BUCK = EXAMPLES / "emissions"
LISNS = ["v(plus)", "v(minus)"]
TRAPEZOID = "V1 a 0 PULSE(0 1 0 20n 20n 1.48u 5u)\nR1 a 0 50\n.tran 3n 25u"


@pytest.fixture
def deck(saved):
    return lambda cards: saved("deck.cir", f"title\n{cards}\n.end\n")


@pytest.fixture
def tones(saved):
    """1 mV rms of common mode at 1 MHz, and 10 mV of differential mode at 2 MHz."""
    time = np.linspace(0, 6e-6, 2001)
    common, differential = (
        2**0.5 * np.sin(2e6 * np.pi * k * time) * 10.0 ** (k - 4) for k in (1, 2)
    )
    rows = zip(time, common + differential, common - differential, strict=True)
    return saved("tones.csv", "time,v(a),v(b)\n" + "".join(f"{t},{a},{b}\n" for t, a, b in rows))


def at(frequency, levels, hertz):
    return np.array(levels)[np.abs(np.array(frequency) - hertz) < 5e3].max()


def test_the_margin_comes_first_and_python_gives_the_commands_files(command, tones, tmp_path):
    options = "--limit", "cispr32-b", "-o", "a.csv", "--save", "b.csv"
    said = command("emissions", tones, *options).stdout
    result = modalspice.emissions(tones, limit="cispr32-b")
    page = result.html()
    written = [(tmp_path / name).read_text("utf-8") for name in ("a.html", "a.csv", "b.csv")]
    assert written == [page, result.csv(), result.waveforms_csv()]
    assert headings(page)[0] == "Does it meet CISPR 32 class B?"
    first = answers(page)[0]  # 10 mV are 80 dBµV
    assert first.startswith("The noise is 34.0 dB over CISPR 32 class B. At 2 MHz the average")
    assert first.endswith("is 80.0 dBµV, and the limit 46.0 dBµV.") and said.startswith(first)
    drawn = charts(page)[0]
    assert drawn["least margins"][1][:2] == pytest.approx([80, 60], abs=0.05)
    assert drawn["peak"][1].max() == pytest.approx(80, abs=0.05)
    hertz, limit = drawn["quasi-peak limit"]
    levels = np.interp(np.log([150e3, 274e3, 500e3, 4.9e6, 5.1e6, 30e6]), np.log(hertz), limit)
    assert levels == pytest.approx([66, 61, 56, 56, 60, 60], abs=0.01)


def test_without_a_limit_the_highest_reading_comes_first(tones):
    (said,) = answers(modalspice.emissions(tones, "v(b)").html())
    assert said == "The highest peak reading is 80.0 dBµV, of v(b) at 2 MHz."


def test_a_trapezoids_harmonics_are_read_within_a_fifth_of_a_decibel(deck):
    result = modalspice.emissions(deck(TRAPEZOID), "v(a)")
    assert (result.passed, result.margin, result.steady.reached) == (None, None, True)
    assert result.difference < 0.2
    for k in (k for k in range(1, 150) if k % 10):
        exact = 2**0.5 * 0.3 * abs(np.sinc(0.3 * k) * np.sinc(k * 20 / 5000))
        for levels in result.dbuv["v(a)"].values():
            reading = at(result.frequency, levels, k * 200e3)
            assert reading == pytest.approx(20 * np.log10(exact / 1e-6), abs=0.2)


def test_modes_margins_and_the_exit_code(command, tones, tmp_path):
    result = command("emissions", tones, "--limit", "CISPR 32 class B", "--json")
    found = json.loads(result.stdout)
    assert (result.exit_code, found["passed"], result.stderr) == (1, False, "")
    for levels in found["dbuv"]["v(b)"].values():
        assert at(found["frequency"], levels, 1e6) == pytest.approx(60, abs=0.02)
    assert found["margin"] == pytest.approx(46 - 80, abs=0.02)
    assert found["worst"][0]["frequency"] == pytest.approx(2e6, rel=1e-5)
    needed = [found["modes"][mode]["attenuation"] for mode in ("common", "differential")]
    assert needed == pytest.approx([60 - 46, 80 - 46], abs=0.02)
    header = (tmp_path / found["file"]).read_text().partition("\n")[0]
    assert header.startswith("frequency,v(a) peak,v(a) quasi_peak,v(a) average,v(b) peak")


@pytest.mark.slow
def test_a_burst_parts_the_detectors(saved):
    """A carrier that is on for a quarter of each 2 ms."""
    time = np.arange(0, 6e-3, 1e-7)
    volts = 1e-3 * 2**0.5 * np.sin(4e5 * np.pi * time) * (np.round(time / 1e-7) % 20000 < 5000)
    rows = "".join(f"{t:.9g},{v:.7g}\n" for t, v in zip(time, volts, strict=True))
    result = modalspice.emissions(saved("burst.csv", f"time,a\n{rows}"), band="150kHz:250kHz")
    peak, quasi_peak, average = (
        at(result.frequency, row, 200e3) for row in result.dbuv["a"].values()
    )
    assert result.steady.period == pytest.approx(2e-3, rel=1e-5)
    assert average == pytest.approx(60 - 12.04, abs=0.7)  # the filter's ringing adds a little
    assert 59.5 < quasi_peak < peak < 61.2


@pytest.mark.slow
def test_a_filter_by_calculation_matches_the_filter_in_the_deck(deck, saved):
    filter_ = saved("filter.toml", RC_CHANNEL.replace("1m", "100").replace("24p", "1n"))
    cards = ".include modalspice.lib\nV1 e 0 PULSE(0 1 0 50n 50n .3u 1u)\nRs e load 20\n"
    cards += "X1 0 line a 0 lisn_5uh\n.tran 3n 60u\n"
    bare = modalspice.emissions(deck(cards + "Vwire line load 0"), "v(a)", engine="ngspice")
    built = modalspice.emissions(
        deck(cards + "R1 line load 100\nC1 load 0 1n"), "v(a)", engine="ngspice"
    )
    tried = bare.with_filter(filter_, dm_source="20 ohm", lisn="5 µH")
    for hertz in (1e6, 2e6, 7e6):
        before, *after = (at(r.frequency, r.levels[0, :, 0], hertz) for r in (bare, built, tried))
        assert after[0] == pytest.approx(after[1], abs=0.1)
        assert after[0] < before - 5


@pytest.mark.parametrize(
    ("part", "hertz", "ohms"), [("50uh", 1e6, 49.38), ("50uh", 15e4, 34.29), ("5uh", 1e6, 26.6)]
)
def test_a_lisn_has_the_standards_impedance(deck, part, hertz, ohms):
    """That of its inductance beside 50 Ω, within the standards' 20 %; it is far nearer."""
    cards = f".include modalspice.lib\nI1 0 eut AC 1\nX1 0 eut out 0 lisn_{part}\n"
    cards += f".ac lin 1 {hertz} {hertz}"
    (run,) = modalspice.simulate(deck(cards), engine="native", probes="v(eut)").runs
    assert abs(run.signal("v(eut)")[0]) == pytest.approx(ohms, rel=0.06)


def test_convert_copies_the_ready_parts_into_the_deck(deck, tmp_path):
    modalspice.convert(
        deck(".include modalspice.lib\nX1 0 a b 0 lisn_5uh\n.op"), tmp_path / "out.cir"
    )
    assert re.search(r"(?m)^\.subckt lisn_5uh", (tmp_path / "out.cir").read_text())


@pytest.mark.parametrize(
    ("tran", "cause"), [(".tran 1n 3u", "too short"), (".tran 200n 60u", "too coarse")]
)
@pytest.mark.slow
def test_an_unfit_run_is_refused_with_a_tran_card_that_works(deck, tran, cause):
    cards = "V1 a 0 SIN(0 1.41421m 200k)\nR1 a 0 50\n"
    with pytest.raises(InputError, match=cause) as refusal:
        modalspice.emissions(deck(cards + tran), "v(a)", engine="ngspice")
    advice = re.search(r"\.tran \S+ \S+ 0 \w+", str(refusal.value))[0]
    result = modalspice.emissions(deck(cards + advice), "v(a)", engine="ngspice")
    assert at(result.frequency, result.levels[1, :, 0], 200e3) == pytest.approx(60, abs=0.05)


@pytest.mark.slow
def test_a_run_that_does_not_settle_says_so(deck):
    with pytest.warns(modalspice.InputWarning, match="steady state was not reached"):
        result = modalspice.emissions(
            deck("V1 a 0 SIN(0 1 1meg 0 5e4)\nR1 a 0 50\n.tran 3n 20u"), "v(a)", engine="ngspice"
        )
    assert not result.steady.reached


@pytest.mark.parametrize(
    ("options", "message"),
    [
        (["--probe", "v(nowhere)"], "has no node nowhere"),
        ([], "name the signal"),
        (["--probe", "a", "--limit", "cispr99"], "There is no limit 'cispr99'. Use cispr32-a"),
        (["--probe", "a", "--band", "1MHz"], "write START:STOP"),
        (["--probe", "a", "--limit", "cispr25-5", "--band", "2MHz:5MHz"], "no part in this band"),
        (["--probe", "a", "--lisn", "5uH"], "go with --filter"),
        (["--probe", "a", "-o", "x.txt"], "name a .csv or an .html"),
    ],
)
def test_bad_input_is_named(command, deck, tmp_path, options, message):
    result = command("emissions", deck(TRAPEZOID), *options)
    assert (result.exit_code, result.stdout, (tmp_path / "out").exists()) == (2, "", False)
    assert message in result.stderr


def test_a_users_limit_has_steps_gaps_and_units(saved):
    text = "My limit\r\nFrequency (MHz);QP (dBµV);Avg\r\n"
    text += "0,15;66;56\r\n0,5;56;46\r\n0,5;50;\r\n1;50;\r\n"
    limit = read_limit(saved("limit.csv", text.encode("cp1252")))
    levels = limit.levels(np.array([150e3, 500e3, 700e3, 2e6]))
    assert levels[1:].tolist() == [[66, 50, 50, np.inf], [56, 46, np.inf, np.inf]]


def scope(saved, signal, time):
    text = f"Scope\n{signal}\t{time}\n" + "".join(f"{2 * k}\t{k}\n" for k in range(5))
    return read_waveforms(saved("scope.csv", text), ("ch1",))


@pytest.mark.parametrize(
    "headings",
    [
        ("CH1 (mV)", "Time (us)"),
        ("CH1 (MV)", "TIME (US)"),
        ("ch1 [ m A ]", "time / µs"),
        ("CH1 (millivolts)", "Time (microseconds)"),
    ],
)
def test_an_oscilloscopes_file_has_its_units(saved, headings):
    record = scope(saved, *headings)
    assert (record.time[1], record.values[1, 0]) == pytest.approx((1e-6, 2e-3))


def test_times_in_an_unknown_unit_are_not_taken_for_seconds(saved):
    with pytest.raises(InputError, match=r"unit of 'Time \(div\)' is unknown"):
        scope(saved, "CH1", "Time (div)")


@given(
    st.lists(
        st.lists(
            st.sampled_from(["time", "qp", "a", "", "1", "2e5", "3,5", "-", "nan"]), max_size=3
        ),
        max_size=7,
    )
)
def test_any_table_is_read_or_refused(saved, rows):
    path = saved("any.csv", "\n".join(map(",".join, rows)))
    for read in (read_limit, lambda path: read_waveforms(path, ())):
        try:
            assert read(path)
        except InputError as error:
            assert "any.csv" in str(error)


@pytest.mark.slow
def test_the_buck_converter_fails_bare_and_passes_behind_its_filter_either_way():
    bare, built = (
        modalspice.emissions(BUCK / name, LISNS, limit="cispr25-5")
        for name in ("buck.cir", "buck_filtered.cir")
    )
    sources = {"dm_source": "10 mohm + 1 nH + 10 uF || 0.3 ohm + 47 uF", "cm_source": "2 pF"}
    assert bare.margin < -30 < 10 < built.margin
    assert bare.with_filter(BUCK / "filter.toml", **sources).margin == pytest.approx(
        built.margin, abs=0.3
    )


@pytest.mark.slow
def test_the_page_draws_and_zooms_in_a_browser_and_names_stay_text(command, tones, tmp_path):
    tones.write_text(tones.read_text().replace("v(b)", "</script><b>x</b>"))
    with warnings.catch_warnings(action="ignore"):
        command("emissions", tones, "--limit", "cispr32-b", "-o", "page.html")
    seen = evaluate(
        tmp_path / "page.html",
        """
        const charts = [...document.querySelectorAll(".chart")], last = charts.at(-1);
        const ticks = () => [...last.querySelectorAll(".xtick text")].map(t => t.textContent);
        const wide = ticks(), area = last.querySelector(".nsewdrag");
        const box = area.getBoundingClientRect();
        const send = (target, type, share) => target.dispatchEvent(new MouseEvent(type,
            {bubbles: true, buttons: 1,
             clientX: box.left + share * box.width, clientY: box.top + 20}));
        send(area, "mousedown", 0.2); send(document, "mousemove", 0.25);
        send(document, "mousemove", 0.3); send(document, "mouseup", 0.3);
        await new Promise(done => setTimeout(done, 500));
        return {curves: charts.map(c => c.querySelectorAll(".scatterlayer path.js-line").length),
            range: last.layout.xaxis.range, wide,
            fetched: performance.getEntriesByType("resource").length,
            legend: [...last.querySelectorAll(".legendtext")].map(t => t.textContent)};
        """,
    )
    assert seen["curves"] == [5, 5, 4, 2]
    assert seen["range"] == pytest.approx([1.2e-6, 1.8e-6], rel=0.02)
    assert "2μs" in [tick.replace("µ", "μ") for tick in seen["wide"]]
    assert (seen["fetched"], seen["legend"]) == (0, ["v(a)", "</script><b>x</b>"])
