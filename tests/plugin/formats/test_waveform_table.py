"""Waveforms read alike however a scope, a simulator or a person saved them.

Each layout is that of public files from such an instrument, unless it says otherwise.
"""

import numpy as np
import pytest
from hypothesis import given, strategies as st

from modalspice import InputError, InputWarning
from modalspice.base import long_table, text
from modalspice.formats.waveform_table import (
    Record,
    is_waveform_table,
    read_waveforms,
    waveform_lines,
)
from modalspice.generators.output import keeping_sources, write_files
from modalspice.models.account import apart
from support.draws import draws

TIME = -2e-6 + 1e-7 * np.arange(40)
VOLTS = np.round(0.25 * np.sin(np.arange(40)) + 0.5, 4)


def rows(pattern, time=TIME, volts=VOLTS):
    return "".join(
        pattern.format(k=k, t=t, v=v, ms=t * 1e3, us=t * 1e6, mv=v * 1e3, uv=v * 1e6) + "\n"
        for k, (t, v) in enumerate(zip(time, volts, strict=True))
    )


def beside(notes, pattern):
    lines = rows(pattern).splitlines()
    notes = notes + [",,"] * len(lines)
    return "".join(
        line.replace("NOTE", note) + "\n" for note, line in zip(notes, lines, strict=False)
    )


PLAIN = rows("{t:.6e},{v}")
TDS = ["Record Length,40,", "Sample Interval,1e-7,", ",,", "Source,CH1,", "Vertical Units,V,"]
LAYOUTS = {
    "Tektronix TDS": beside(TDS, "NOTE, {t:.12f}, {v},"),
    "Tektronix OpenChoice": beside(TDS, "NOTE,{t:.8E},{v},,NOTE,{t:.8E},0.0,"),
    "Tektronix MSO": "Model,MSO4104\n\nHorizontal Units,S,\nSample Interval,1e-07,\n"
    "Probe Attenuation,10,10\nVertical Units,mV,A\nVertical Offset,0,0\nLabel,,\nTIME,CH1,CH2\n"
    + rows("{t:.4e},{mv},0"),
    "Rigol": "X,CH1,Start,Increment,\nSequence,Volt,-2e-06,1e-07\n" + rows("{k},{v},"),
    "Rigol, uncounted": "CH1,Start,Increment,\nVolt,-2e-06,1e-07\n" + rows("{v},"),
    "Rigol DHO, as described": "CH1V,t0 =-2.0e-06, tInc = 1.0e-07,\n" + rows("{v},,"),
    "Rigol DS1000B": ",CH1\nSecond,Volt\n" + rows("{t:.5e},{v}, "),
    "Keysight InfiniiVision": "x-axis,1\nsecond,Volt\n-2.1E-06,\n" + rows("{t:+.3E},{v:+E}"),
    "Keysight Infiniium, as described": "Revision:,0\nPoints:,40\nXInc:,1e-7\nXOrg:,-2e-6\n"
    "XUnits:,second\nYUnits:,Volt\nData:,\n" + PLAIN,
    "Siglent": "Record Length,Analog:40\nVertical Units,CH1:V,,,\nHorizontal Units,us,,,\n"
    "Horizontal Scale,20000.0,,,\nSource,CH1\nSecond,Volt\n" + rows(" {t:.11f},{v}"),
    "Siglent, old": "Record Length,40,,Source,CH1\nSample Interval,CH1:1e-7,,Second,Volt\n"
    + beside(["Vertical Units,CH1:V,"], "NOTE,{t:.11f},{v}"),
    "GW Instek": "Source,CH1,\nVertical Units,V,\nSampling Period,1e-7,\nTime,08-Apr-21 15:43:51,\n"
    "Mode,Detail,\nWaveform Data,\n" + rows("{t:e},{v},"),
    "Tektronix MSO2000": "TIME,CH1 Peak Detect,CH1\n" + rows("{t:e},9,{v}"),
    "LeCroy": "LECROYHDO8108A,60934,Waveform\nSegments,1,SegmentSize,40\n"
    "Segment,TrigTime,TimeSinceSegment1\n#1,23-Dec-2021 15:57:23,0  \nTime,Ampl\n" + PLAIN,
    "Rohde & Schwarz": "in s,C1 in V\n" + PLAIN,
    "PicoScope": "Time;Channel A\n(us);(mV)\n\n" + rows("{us:.8f};{mv:.4f}").replace(".", ","),
    "WaveForms": "#Digilent WaveForms\n#Sample rate: 1e+07Hz\n\nTime (s),Channel 1 (V)\n" + PLAIN,
    "Saleae, as described": "Time [s],Channel 0\n" + rows("{t:.9f},{v}"),
    "LTspice": "time\tV(ms)\n" + rows("{t:.15e}\t{v:e}"),
    "ngspice's wrdata": rows(" {t:.8e}  {v:.8e}  {t:.8e}  1.00000000e+00 "),
    "ngspice's print": " a deck\n Transient Analysis  Thu Jan  1 00:00:00  2026\n------\n"
    + "\f\n".join(
        "Index   time    v(a)\n------\n" + "".join(rows("{k}\t{t:e}\t{v:e}\t").splitlines(True)[at])
        for at in (slice(20), slice(20, None))
    ),
    "underscores": "time_ms,ch1_mV\n" + rows("{ms:g},{mv:g}"),
    "slashes": "t/µs,U/mV\n" + rows("{us:g},{mv:g}"),
    "words": "Time in microseconds,CH1 microvolts\n" + rows("{us:g},{uv:g}"),
    "capitals": "TIME_MS,CH1_MV\n" + rows("{ms:g},{mv:g}"),
    "glued": "TimeUs,CH1mV\n" + rows("{us:g},{mv:g}"),
    "unit first": "time,mV_filtered\n" + rows("{t:g},{mv:g}"),
    "like a probe": "t(us),V(mV)\n" + rows("{us:g},{mv:g}"),
    "units in cells": "time,a\n" + rows("{us:.1f}us,{mv:g} mV"),
    "numpy": "# time_us a_mV\n" + rows("{us:g} {mv:g}"),
    "symbols": "T_s,u_V\n" + PLAIN,
    "pandas": ",time,a\n" + rows("{k},{t:g},{v}"),
    "Shift JIS": ("時間 (s),CH1 (μV)\n" + rows("{t:g},{uv:g}")).encode("shift_jis"),
    "UTF-16": ("Time (µs)\tCH1 (V)\r\n" + rows("{us:g}\t{v}\r")).encode("utf-16"),
}


@pytest.fixture(params=["at once", "streamed"])
def read(request, saved, monkeypatch):
    """Read with all rows among the first lines, or with half of them in later pieces."""
    if request.param == "streamed":
        monkeypatch.setattr(long_table, "_FIRST_LINES", 22)
    return lambda content, *probes: read_waveforms(saved("w.csv", content), probes)


@pytest.mark.parametrize("name", LAYOUTS)
def test_every_layout_gives_the_same_waveform(read, name):
    record = read(LAYOUTS[name])
    assert record.time == pytest.approx(TIME, abs=1e-15)
    assert record.values[:, 0] == pytest.approx(VOLTS)


@pytest.mark.parametrize(
    "name",
    [
        *(
            "v(mv)",
            "I(A)",
            "v(db_a)",
            "v(dc5v)",
            "V(Net-(R1-Pad1))",
            "V(a)-V(b)",
            "d[0]",
            "N",
            "Id",
        ),
        *("v_in", "v_cm", "V_PV", "V_W", "i_ph", "Ua", "Us", "Channel A", "at_50mV", "3.3V", "x"),
    ],
)
def test_a_name_that_ends_like_a_unit_is_a_name(saved, name):
    record = read_waveforms(saved("w.csv", f"time,{name}\n{PLAIN}"), ())
    assert record.names == (name.lower().replace(" ", ""),)
    assert record.values[:, 0] == pytest.approx(VOLTS)


@pytest.mark.parametrize(
    ("content", "message"),
    [
        *(
            (f"time,{name}\n{PLAIN}", f"column 2, .*the unit '{unit}")
            for name, unit in {
                "CH1 (counts)": "counts",
                "CH1 (furlongs)": "furlongs",
                "CH1 in stone": "stone",
                "CH1 (?V)": ".V",
                "CH1 (10 mV)": "10 mV",
                "ch1_dBm": "dBm",
                "ch1_mVrms": "mVrms",
                "ch1 x1000": "x1000",
                "CH1 (Hz)": "Hz",
            }.items()
        ),
        *(
            (f"time,{name}\n{PLAIN}", "a unit or part of its name")
            for name in ("v_uv", "SumA", "Ch1 M V", "Vout 10 mV", "motor_ua", "mv_ch1", "a_mVdc")
        ),
        (f"# all values in mV\ntime,a\n{PLAIN}", "column 2, 'a': .* speaks of mV"),
        (f"Units: ms, V\ntime,a\n{PLAIN}", "column 1, 'time': .* speaks of ms"),
        ("time,a,b\n" + rows("{t:g},{v},") + "2e-6,0,1\n", "down to line 42|four rows"),
        (f"time,a\ns,stone\n{PLAIN}", "the unit 'stone' is unknown"),
        (f"time,a (V)\ns,mV\n{PLAIN}", "the unit 'V, mV' is unknown"),
        (f"time_ticks,a\n{PLAIN}", "unit of 'time_ticks' is unknown"),
        (f"time (min),a\n{PLAIN}", r"unit of 'time \(min\)' is unknown"),
        (PLAIN, "name one column time"),
        ("time,a\n" + rows("{t:g},{v},1"), "column 3 has no name"),
        (f"time,a\n{PLAIN}3e-6,0,5\n", "line 42 has more cells|column 3 has no name"),
        ("time,a,b\n" + rows("{t:g},{v},on"), "column 3, 'b', is not known"),
        (f"time,a\n{PLAIN}2e-6,oops\n", "line 42, column 2: 'oops' is not a number"),
        (f"time,a\n{PLAIN}2e-6,inf\n", "line 42, column 2: 'inf'"),
        (f"time,a\n{PLAIN}2e-6,9.9e37\n", "over the scope's range at 2 µs"),
        (f"time,a\n{PLAIN}2e-6,\n2.1e-6,0\n", "sample 41 has no value for a"),
        (f"time,a\n{PLAIN}time (ms),a (mV)\n1,1\n", "line 42: .* stands among the numbers"),
        (f"time,a\n{PLAIN}Step Information: R=2\n{PLAIN}", "go back after 1.9 µs"),
        ("time,a\n" + rows("{t:e},{v}", TIME.repeat(2), VOLTS.repeat(2)), "peak detection"),
        ("t,a\n" + rows("{t:g},0", np.r_[:90, 200:290], np.ones(180)), "none for 111 s after 89"),
        ("time,a,time,b\n" + rows("{t:g},{v},{k},0"), "column 3, 'time', has other times"),
        ("Time [s],Channel 0\n0,0\n1,1\n5,0\n6,1\n", "logic analyser's transitions"),
        (LAYOUTS["LeCroy"].replace("Segments,1", "Segments,4"), "several segments"),
        (LAYOUTS["GW Instek"].replace("Detail", "Fast"), "Save as Detail CSV"),
        ("Sample Interval,1e-7\nTemps,a\n" + PLAIN, "'Temps', is not known. It only rises"),
        ("Point Format,ENV\nTIME,CH1\n" + PLAIN, "envelope"),
        (beside([*TDS, "Horizontal Units,Hz,"], "NOTE,{k},{v},"), r"'time \(Hz\)'"),
    ],
    ids=lambda value: value[:24],
)
def test_what_is_not_understood_is_refused_by_name(read, content, message):
    with pytest.raises(InputError, match=f"w.csv: .*(?:{message})"):
        read(content)


def test_probes_choose_columns_with_or_without_their_units(read):
    content = "time,ch1_mV,P (W)\n" + rows("{t:g},{mv:g},1")
    for probe in ("CH1", "ch1_mV"):
        assert read(content, probe).values[:, 0] == pytest.approx(VOLTS)
    with pytest.raises(InputError, match=r"'P \(W\)'.*--probe"):
        read(content)


def test_two_columns_of_one_name_are_both_read(read):
    record = read('"Time (s)","Voltage (V)","Voltage (V)"\n' + rows("{t:g},{v},7"))
    assert record.values[0].tolist() == [0.5, 7]


def test_what_was_assumed_or_left_out_is_in_the_account(read):
    with apart() as account:
        read("Index,time,CH1,CH2 (A)\n" + rows("{k},{t:g},{v},1"))
    said = " ".join(account.sentences)
    assert all(words in said for words in ("'Index'", "seconds", "ch1: volts", "ch2 is a current"))


@given(
    st.sampled_from(["{t:.3e}", "{t:.4e}", "{t:.5g}", "{t:.9f}", "{t:.8f}"]),
    st.sampled_from([2.5e-8, 4e-9, 1 / 3e7, 2.048e-8, 1.234567e-8]),
    st.sampled_from([0, -1500, -3000, 777]),
)
@pytest.mark.slow
def test_times_with_too_few_digits_are_put_back_on_their_grid(saved, pattern, step, first):
    time = step * (first + np.arange(3000))
    record = read_waveforms(saved("w.csv", "t,a\n" + rows(pattern + ",0", time, time)), ())
    assert np.ptp(np.diff(record.time)) < 1e-6 * step
    assert record.time == pytest.approx(time, abs=0.2 * step)


def test_times_since_1970_keep_every_sample(read):
    record = read("time,a\n" + rows("{t:.6f},{v}", 1.7e9 + 1e-5 * np.arange(40)))
    assert record.time == pytest.approx(1e-5 * np.arange(40), rel=1e-3)


def test_a_simulators_uneven_times_stay_as_they_are(saved):
    time = np.sort(np.r_[np.arange(300) * 1e-9, 100.1e-9, 100.3e-9, 200.5e-9])
    record = read_waveforms(saved("w.csv", "time,v(a)\n" + rows("{t:.15g},0", time, time)), ())
    assert record.time == pytest.approx(time, abs=1e-20)


NAMES = [
    "=1+1",
    "-v(a)",
    "v(a,b)",
    "v(ms)",
    "ch1_mv",
    "mv",
    "time",
    "index",
    "t",
    "1",
    "a;b",
    "a(x)",
    "v_uv",
    "v_div",
    "n",
]


@given(st.lists(st.sampled_from(NAMES), min_size=1, max_size=3, unique=True), st.integers(0, 99))
@draws(30)
def test_a_saved_record_reads_back_to_the_last_bit(saved, names, seed):
    random = np.random.default_rng(seed)
    record = Record(tuple(names), np.sort(random.random(20)), random.normal(size=(20, len(names))))
    again = read_waveforms(saved("w.csv", "".join(waveform_lines(record))), ())
    assert again.names == record.names
    assert np.array_equal(again.time, record.time) and np.array_equal(again.values, record.values)


def test_waveforms_that_the_first_release_saved_read_the_same(saved):
    content = 'time,"v(a,b)",ch1(probe),index\n' + "".join(f"{t},1.0,2.0,3.0\n" for t in TIME)
    record = read_waveforms(saved("w.csv", content), ())
    assert record.names == ("v(a,b)", "ch1(probe)", "index")
    assert np.array_equal(record.time, TIME) and record.values[-1].tolist() == [1, 2, 3]


@pytest.mark.parametrize("newline", ["\n", "\r\n", "\r"])
def test_a_file_of_many_pieces_loses_no_row_and_names_the_right_line(saved, monkeypatch, newline):
    monkeypatch.setattr(text, "_PIECE", 4096)
    lines = ["Time (ns);CH1 (mV)", *(f"{k};{k % 7},5" for k in range(5000))]
    lines[3000:3000] = ["# a remark", ""]
    record = read_waveforms(saved("w.csv", newline.join(lines).encode()), ())
    assert record.values[:, 0] == pytest.approx((np.arange(5000) % 7 + 0.5) / 1e3)
    lines[4000] += ";1"
    with pytest.raises(InputError, match="line 4001 has more cells"):
        read_waveforms(saved("w.csv", newline.join(lines).encode()), ())


def test_a_record_past_the_limit_is_refused_before_it_is_read(read, monkeypatch):
    monkeypatch.setattr(long_table, "MAX_ROWS", 40)
    assert len(read(f"Title\ntime,a\n{PLAIN}\n\n").time) == 40
    with pytest.raises(InputError, match="41 rows, and the limit is 40"):
        read(f"time,a\n{PLAIN}2e-6,unread")


def test_a_streamed_file_is_never_written_over(saved):
    path = saved("w.csv", "time,a\n" + PLAIN)
    with keeping_sources(), pytest.raises(InputError, match="would be lost"):
        write_files({path: waveform_lines(read_waveforms(path, ()))})


def test_a_text_file_is_a_table_unless_it_is_a_deck(saved):
    assert is_waveform_table(saved("a.txt", LAYOUTS["LTspice"]))
    assert is_waveform_table(saved("a.dat", LAYOUTS["ngspice's print"]))
    assert not is_waveform_table(saved("a.txt", "deck\nR1 1 0 50\nR2 1 2 5\n.tran 1n 1u\n"))


@given(st.sampled_from(list(LAYOUTS.values())[:-2]), st.data())
def test_a_damaged_file_is_read_or_refused(saved, content, data):
    at, cut = data.draw(st.integers(0, 300)), data.draw(st.integers(0, 30))
    damage = data.draw(st.text('0123456789,;.#"e-\n\t ()V', max_size=6))
    try:
        with apart():
            record = read_waveforms(saved("w.csv", content[:at] + damage + content[at + cut :]), ())
    except (InputError, InputWarning) as error:
        assert isinstance(error, InputWarning) or "w.csv" in str(error)
    else:
        assert np.isfinite(record.values).all() and np.diff(record.time).min() > 0
