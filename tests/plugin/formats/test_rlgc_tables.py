"""Matrices over frequency, from CSV and from tabular W-element models."""

import json
import re
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given, strategies as st

import modalspice
from modalspice import load
from modalspice.models.errors import InputError, InputWarning
from support.cables import EXTERNAL, HERTZ, STATIC, csv_text, true_matrices, w_text
from support.lines import EXAMPLES

BETWEEN = np.geomspace(1.3e3, 8e9, 17)
SMALL = """.model one W MODELTYPE=TABLE N=1 LMODEL=l CMODEL=c RMODEL=r
.model l SP N=1 SPACING=NONUNIFORM VALTYPE=REAL DATA=(1 0 250n)
.model c SP N=1 SPACING=NONUNIFORM VALTYPE=REAL DATA=(1 0 100p)
.model r SP N=1 SPACING=NONUNIFORM VALTYPE=REAL DATA=(2 0 5 1e9 5)
"""
SMALL_CSV = "f (GHz),R,L (nH/m),C (pF/m)\n0,5,250,100\n1,5,250,100\n"


def errors(line, hertz=BETWEEN):
    found, true = np.array([line.rlgc(at) for at in hertz]), true_matrices(hertz)
    norm = np.linalg.matrix_norm
    return [(norm(found[:, k] - true[key]) / norm(true[key])).max() for k, key in enumerate("RLGC")]


@pytest.mark.parametrize(("name", "text"), [("t.csv", csv_text), ("t.sp", w_text)])
def test_a_causal_table_is_met_between_its_rows(saved, name, text):
    line = load(saved(name, text()), length=0.3)
    assert max(errors(line)) < 2e-3
    assert max(note.value for note in line.results) < 1e-3
    assert np.abs(line.L / EXTERNAL - 1).max() < 2e-3


def test_the_misfit_is_that_of_the_rows(saved):
    matrices = true_matrices(HERTZ)
    matrices["R"][20] *= 1.3
    with pytest.warns(InputWarning, match="R and L fit no causal line"):
        line = load(saved("t.csv", csv_text(matrices=matrices)), length=1)
    found = np.array([line.rlgc(at)[0][0, 0] for at in HERTZ])
    worst = np.abs(found / matrices["R"][:, 0, 0] - 1).max()
    assert line.results[0].value == pytest.approx(worst, rel=0.2)
    assert worst > 0.05


def test_constant_l_and_c_keep_their_loss_and_their_delay_at_fref(saved):
    hertz = np.r_[0, np.geomspace(1e4, 1e10, 13)]
    f = hertz[:, None, None]
    table = {"R": (5 + 1e-3 * np.sqrt(f)) * (np.eye(2) + 0.2), "L": EXTERNAL + 0 * f}
    table |= {"G": 2 * np.pi * f * 0.02 * STATIC, "C": STATIC + 0 * f}
    with pytest.warns(InputWarning, match="fit no causal line") as caught:
        line = load(saved("t.csv", csv_text(hertz, table)), length=1)
    assert len(caught) == 2
    found = dict(zip("RLGC", np.array([line.rlgc(at) for at in hertz]).swapaxes(0, 1), strict=True))
    for key in "RG":
        assert found[key] == pytest.approx(table[key], rel=3e-3, abs=1e-9)
    for key in "LC":
        assert found[key][-3] == pytest.approx(table[key][0], rel=1e-3, abs=0)
    assert found["C"][1, 0, 0] > 1.1 * STATIC[0, 0]


@pytest.mark.parametrize(
    "table",
    [
        "VALTYPE=REAL FSTART=1e6 FSTOP=4e6 DATA=(2 1 2)",
        "VALTYPE=REAL SPACING=LOG FSTART=1meg FSTOP=4meg DATA=(3 1 1.41421356 2)",
        "VALTYPE=REAL SPACING=OCT FSTART=1e6 NI=0.5 DATA=(2 1 2)",
        "VALTYPE=REAL SPACING=DEC FSTART=1e6 NI=1 DATA=(3, 1, 3.16227766, 10)",
        "SPACING=POI DATA=(2 4e6 2 0 1e6 1 0)",
        "spacing=poi valtype=polar matrix=nonsymmetric data=(2 1e6 1 0 4e6 2 0)",
        "SPACING=NONUNIFORM INTERPOLATION=SPLINE DC=(0) INFINITY=(9) DATA=(2 0 7 1e6 1)",
    ],
)
def test_every_spacing_and_type_of_value_gives_the_same_skin_effect(saved, table):
    text = "\n".join([*SMALL.splitlines()[:3], f".model r sp {table}"])
    line = load(saved("t.sp", text.replace("250n", "250u")), length=1)
    assert line.rlgc(1e6)[0].item() == pytest.approx(1, rel=0.02)
    assert line.rlgc(2e6)[0].item() == pytest.approx(2**0.5, rel=0.02)


@pytest.mark.parametrize(
    "header",
    [
        "f;R11;L11;L12;L22;C11;C12;C22;R22",
        "Freq [Hz];R(1,1) [Ω/m];L(1,1);L(2,1);L(2,2) [H/m];C(1,1);C(1,2);C(2,2) [F/m];R(2,2)",
        "frequency;r_1_1;l_1_1;l_1_2;l_2_2 in H/m;c[1][1];c[1][2];c[2][2];R_2_2 Ohm/m",
        "Hz;R(p,p);L(p,p);L(p,n);L(n,n);C(p,p);C(n,p);C(n,n);R(n,n)",
    ],
)
def test_columns_may_be_named_in_many_ways(saved, header):
    rows = "".join(f"{at};1,5;4e-7;1,1e-7;3,6e-7;9e-11;-2e-11;1e-10;2\n" for at in ("1e9", 0))
    saved("t.txt", f"Exported table\n{header}\n{rows}")
    line = load(saved("t.toml", 'kind = "line"\nlength = 1\nrlgc.file = "t.txt"'))
    assert np.array([line.L, line.C]) == pytest.approx(
        np.array([EXTERNAL, STATIC]), rel=1e-9, abs=0
    )
    assert np.abs(line.R - np.diag([1.5, 2])).max() < 1e-6


@pytest.mark.parametrize(
    "header",
    [
        "Frequency (gigahertz),R (milliohms per mm),L (nanohenries/m),C_pF_per_m,Z0 (ohm)",
        "F_GHZ,R (MOHM/MM),L (NH/M),C (PF/M),velocity (m/s)",
        "f,R,L,C,Temperature\nGHz,Ω/m,nH/m,pF/m,°C",
    ],
)
def test_units_may_be_written_in_many_ways(saved, header):
    line = load(saved("t.csv", f"{header}\n0,5,250,100,50\n1,5,250,100,50\n"), length=1)
    assert np.ravel(line.rlgc(1e9))[[0, 1, 3]] / [5, 250e-9, 100e-12] == pytest.approx(1, rel=1e-3)
    assert any("is not used" in sentence for sentence in line.assumptions)


@pytest.mark.parametrize(
    ("text", "old", "new", "message"),
    [
        (SMALL, "RMODEL=r", "RMODEL=x", "line 1: there is no SP model x"),
        (SMALL, " CMODEL=c", "", "has no CMODEL"),
        (SMALL, "=TABLE", "=RLGC", "Write MODELTYPE=TABLE"),
        (SMALL, "1e9 5)", "1e9", "line 4: DATA starts with the number of rows, 2, .* 3 numbers"),
        (SMALL, "(2 0", "(2e15 0", "DATA starts with the number of rows"),
        (SMALL, "1e9 5", "0 5", "at 0 Hz: R has two rows"),
        (SMALL, "1e9 5", "1e9 -5", "at 1 GHz: R is not positive semidefinite"),
        (SMALL, "1e9 5", "-1 5", "give a frequency of 0, or from"),
        (SMALL, "r SP N=1", "r SP N=2", "line 4: this table's N"),
        (SMALL, "REAL DATA=(1 0 250n", "CARTESIAN DATA=(1 0 250n 1n", "imaginary parts"),
        (SMALL, "NONUNIFORM", "ODD", "SPACING=ODD is not known"),
        (SMALL, "DATA=(1 0 250n)", "DATAFILE=l.txt", "DATAFILE is not supported"),
        (SMALL, "N=1 LMODEL", "N=65 LMODEL", "the limit is 64"),
        (SMALL_CSV, "L (nH/m)", "L (nH)", "'L \\(nH\\)': the unit"),
        (SMALL_CSV, "R,", "R22,", "no column holds R\\(1,1\\)"),
        (SMALL_CSV, "C (pF/m)", "G", "no column holds C\\(1,1\\)"),
        (SMALL_CSV, "R,", "Rac,", "column 2, 'Rac', is not known"),
        (SMALL_CSV, "R,", "R_stone,", "the unit 'stone' is unknown"),
        (SMALL_CSV, "R,", "R (ohm/mile),", "the unit 'ohm/mile' is unknown"),
        (SMALL_CSV, "GHz", "rpm", "the unit 'rpm' is unknown"),
        (SMALL_CSV, "R,", "L11,", "is there twice"),
        (SMALL_CSV, "1,5,250,100", "1,5,250", "line 3, column 4"),
        (SMALL_CSV, "1,5,250", "1,5,-250", "at 1 GHz: L is not positive definite"),
    ],
)
def test_a_bad_table_is_named(saved, text, old, new, message):
    with pytest.raises(InputError, match=message):
        load(saved("t.txt", text.replace(old, new)), length=1)


@given(st.sampled_from([SMALL, SMALL_CSV]), st.data())
@pytest.mark.filterwarnings("ignore::modalspice.models.errors.InputWarning")
def test_a_damaged_table_gives_a_passive_line_or_a_message(saved, text, data):
    at = data.draw(st.integers(0, len(text)))
    damage = data.draw(st.sampled_from(["", "0", "-", " 9e9 ", "\n", ",", "(", "=", "e-30"]))
    try:
        line = load(saved("t.txt", text[:at] + damage + text[at + 1 :]), length=1)
    except InputError as error:
        assert "t.txt" in str(error)
    else:
        assert np.linalg.norm(line.wave_matrix([1e8j])[0], 2) <= 1 + 1e-9


def test_columns_may_be_named_in_words(saved):
    header = "Frequency (GHz),Resistance (Ohms/m),Inductance (nH/m),Capacitance (pF/m)"
    line = load(saved("t.csv", f"{header}\n0,5,250,100\n1,5,250,100\n"), length=1)
    assert [m.item() for m in line.rlgc(1e8)] == pytest.approx(
        [5, 250e-9, 0, 1e-10], rel=1e-6, abs=1e-15
    )


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("1e6,5,3e-7,0,1e-10\n1e9,9,3e-7,0,1e-10\n", "first row that names its columns"),
        ("f,R,L,C\n0.1,15,3e-7,1e-10\n1,45,3e-7,1e-10\n", "ends at 1 Hz.* not in hertz"),
    ],
)
def test_a_table_without_names_or_the_unit_of_frequency_is_told_so(saved, text, message):
    with pytest.raises(InputError, match=message):
        load(saved("t.csv", text), length=1)


@pytest.mark.slow
def test_rows_that_noise_made_negative_are_left_out(saved):
    matrices = true_matrices(HERTZ)
    matrices["G"][3] = -1e-5 * matrices["G"][-1]
    with pytest.warns(InputWarning, match="G is slightly negative in 1 row"):
        line = load(saved("t.csv", csv_text(matrices=matrices)), length=1)
    assert max(errors(line)) < 3e-3


@pytest.mark.slow
@pytest.mark.parametrize("name", ["lossy_microstrip_pair.toml", "ribbon_from_wires.toml"])
def test_rlgc_writes_a_csv_table_that_reads_back_alike(command, tmp_path, name):
    assert command("rlgc", EXAMPLES / name, "-o", tmp_path / "t.csv").exit_code == 0
    line = load(EXAMPLES / name)
    again, s = load(tmp_path / "t.csv", length=line.length), 2j * np.pi * line.fmax * np.r_[1e-4, 1]
    np.testing.assert_allclose(again.wave_matrix(s), line.wave_matrix(s), atol=2e-3)


def test_a_band_beyond_the_table_gets_a_warning(saved):
    with pytest.warns(InputWarning, match="the table ends at 1 GHz"):
        load(saved("t.sp", SMALL), length=1, fmax=5e9)


@pytest.mark.slow
def test_rlgc_writes_a_table_that_reads_back_alike(command, saved):
    source = saved("t.csv", csv_text())
    assert command("rlgc", source, "--fmax", "2GHz", "-o", "again.sp").exit_code == 0
    hertz = np.r_[0, np.geomspace(1e2, 2e9, 40)]
    first, second = (load(path, length=2).network(hertz).s for path in (source, "again.sp"))
    assert np.abs(first - second).max() < 3e-4


def test_rlgc_tells_what_an_rlgc_file_loses(command, saved):
    run = command("rlgc", saved("t.csv", csv_text()), "--fmax", "2GHz", "-o", "x.rlgc", "--json")
    facts = json.loads(run.stdout)
    told = re.search(r"off by\s+([\d.]+)% in R", run.stderr)
    assert facts["C"] == pytest.approx(true_matrices(np.array([1e9]))["C"][0], rel=1e-4, abs=0)
    resistance, inductance, _, _ = errors(load("x.rlgc", length=1), np.geomspace(2e7, 2e9, 5))
    assert 100 * resistance == pytest.approx(float(told[1]), rel=0.2)
    assert max(resistance, inductance) < facts["file_misfit"]


def deck(second):
    return f"""tabular lines
.param ohms=5
V1 in 0 AC 1
R1 in a 50
W1 a 0 b 0 N=1 L=1 TABLEMODEL=one
W2 b 0 c 0 N=1 L=1 {second}
R2 c 0 50
{SMALL.replace("(2 0 5 1e9 5)", "(2 0 ohms 1e9 'ohms')")}
.ac dec 3 1k 100meg
.end
"""


@pytest.mark.slow
def test_a_deck_runs_tables_from_cards_and_from_csv_in_both_engines(command, saved):
    saved("t.csv", SMALL_CSV)
    source = saved("deck.cir", deck("RLGCFILE=t.csv"))
    plain = modalspice.Line(L=250e-9, C=1e-10, R=5, length=2)
    for engine, error in (("native", 1e-6), ("ngspice", 3e-3)):
        run = command("simulate", source, "--engine", engine, "--probe", "vm(c)", "-o", "out.csv")
        assert run.exit_code == 0, run.output
        hertz, volts = np.loadtxt("out.csv", delimiter=",", skiprows=1).T
        assert volts == pytest.approx(plain.network(hertz).s_mag[:, 1, 0] / 2, abs=error)


@pytest.mark.slow
def test_convert_drops_the_tables_of_an_included_model(command, saved, ngspice):
    saved("pair.inc", w_text())
    cards = ["t", ".include pair.inc", "V1 a 0 AC 1", "R1 b 0 50", "R2 c 0 50", "R3 d 0 50"]
    cards += ["W1 a b 0 c d 0 N=2 L=0.02 TABLEMODEL=pair", ".ac lin 3 1meg 100meg", ".end"]
    assert command("convert", saved("deck.cir", "\n".join(cards)), "-o", "out.cir").exit_code == 0
    lines = [row for row in Path("out.cir").read_text().splitlines()[1:] if row != ".end"]
    assert not any(row.lower().startswith(".model t") for row in lines)
    assert abs(ngspice(lines, "ac lin 3 1meg 100meg")["c"][0]) == pytest.approx(1, abs=0.01)


@pytest.mark.slow
@pytest.mark.parametrize(("form", "length"), [("modal", 0.5), ("q", 0.05)])
def test_a_table_passes_its_check(form, length):
    line = load(EXAMPLES / "cables/pair_from_a_table.toml", length=length)
    assert modalspice.check(line, form).passed
