"""Reading windings, and tables of permeability as people save them."""

import contextlib

import numpy as np
import pytest
from hypothesis import given, strategies as st

import modalspice
from modalspice import InputError, InputWarning
from modalspice.base.table import read_table
from modalspice.kinds.transformer.winding import wire_diameter
from modalspice.spec.core import read_permeability
from support.specs import loaded, spec_text

MEASURED = {"capacitance": 2e-11, "balanced_inductance": 1e-7, "unbalanced_inductance": 1e-6}
BUILT = {"turns": 5, "length": 0.1, "impedance": 50}
THREE = {"inductance": ["1 uH"] * 3, "capacitance": "5 pF"}
FREE = {"topology": "free", "pins": ["in", "out", "ref"]}


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        (
            {"topology": "hybrid", "winding": THREE | {"coupling": [0.99, 0.99, 0.5]}},
            "k12 = 0.99, k13 = 0.99, k23 = 0.5, the inductance matrix is not positive definite",
        ),
        ({"topology": "hybrid", "winding": THREE | {"coupling": 1.02}}, "a coupling of 1.02"),
        (
            {"winding": {"inductance": [[1e-6, 3e-6], [3e-6, 4e-6]]}},
            "mutual 3e-06 H, a coupling of 1.5",
        ),
        (
            {"winding": MEASURED | {"balanced_inductance": -1e-7}},
            "-1e-07 H and .* coupling of 1 or above",
        ),
        ({"winding": MEASURED | {"balanced_inductance": 5e-6}}, "5e-06 H and .* swapped"),
        ({"winding": MEASURED | {"capacitance": 0}}, "capacitance is 0 F"),
        (
            {"winding": MEASURED | {"capacitance": "2 nH"}},
            r"winding\[1\].capacitance: .* wrong dimension",
        ),
        ({"winding": MEASURED | {"capacitence": 1}}, "Did you mean capacitance"),
        ({"winding": MEASURED | {"wires": 3}}, "there are 3 wires, but the wiring has 2"),
        ({"winding": MEASURED | {"wires": 9}}, "from 2 to 8"),
        ({"winding": MEASURED | {"impedance": 50}}, "impedance does not apply"),
        ({"winding": MEASURED, "core": {"al": 1e-7}}, "says the same"),
        ({"winding": BUILT}, "give unbalanced_inductance, or turns and a core"),
        ({"winding": BUILT, "core": {"height": 0.01}}, "give all of"),
        (
            {"winding": BUILT, "core": {"al": 1e-7, "table": "absent.csv"}},
            "absent.csv: No such file",
        ),
        ({"winding": BUILT, "core": {"al": 1075}}, "core.al: it is 1075 H.* Is its unit missing"),
        ({"winding": BUILT | {"wire": 18}}, "'18' is not a size such as"),
        ({"topology": "guanela"}, "topology: 'guanela' is not known. Use bare, inverter"),
        ({"topology": "hybrid_with_balun"}, "balun is missing"),
        (
            {"topology": "hybrid", "winding": MEASURED | {"type": "coaxial"}},
            "coaxial winding has 2",
        ),
        ({"loads": {"otu": 50}}, "Did you mean out"),
        (
            FREE | {"winding": MEASURED | {"ends": [["in", "ref"], ["ref", "otu"]]}},
            "nothing else joins 'otu'. Did you mean out",
        ),
        (
            FREE | {"winding": MEASURED | {"ends": [["in", "ref"], ["ref", "open"]]}},
            "no wire ends at 'out'",
        ),
        (FREE | {"winding": MEASURED | {"ends": [["in", "out"]]}}, "2 to 8 wires"),
    ],
)
def test_a_faulty_transformer_is_refused_with_its_cause(command, saved, keys, message):
    whole = {"kind": "transformer", "topology": "inverter", "fmax": 1e8, "winding": MEASURED} | keys
    with pytest.raises(InputError, match=message):
        modalspice.load(saved("a.toml", spec_text(**whole)))
    assert command("build", "a.toml").exit_code == 2


def test_a_binocular_core_is_two_beads(tmp_path):
    size = {"outer_diameter": 0.004, "inner_diameter": 0.002, "height": 0.006, "permeability": 100}
    keys = {"kind": "transformer", "topology": "balun", "winding": BUILT, "at": 1 / (2 * np.pi)}
    found = [
        modalspice.results(loaded(tmp_path, core=size | {"shape": shape}, **keys))[
            "common_mode_impedance"
        ]
        for shape in ("bead", "binocular")
    ]
    assert found == pytest.approx(np.array([1, 2]) * 25 * 2e-7 * 100 * 0.006 * np.log(2), rel=1e-6)


MEGAHERTZ = [0.1, 0.5, 1, 2.5, 5, 10, 25, 50, 100]
MU = [1500 / (1 + 1j * f / 4) for f in MEGAHERTZ]


def table(header, separator=",", scale=1, pattern="{:.2f}", order=(0, 1, 2), sign=1):
    rows = [(f * scale, mu.real, -sign * mu.imag) for f, mu in zip(MEGAHERTZ, MU, strict=True)]
    return header + "".join(
        separator.join(pattern.format(row[k]) for k in order) + "\n" for row in rows
    )


GERMAN = str.maketrans(".,", ",.")
TABLES = {
    "plain": table("frequency,mu',mu''\n", scale=1e6),
    "no header": table("", scale=1e6),
    "spreadsheet": "\ufeffWerkstoff 43;;\r\n;;\r\nf [MHz];µ';µ\"\r\n\r\n"
    + table("", ";").translate(GERMAN).replace("\n", "\r\n;;\r\n"),
    "thousands": table("Frequenz (Hz);µ';µ''\n", ";", 1e6, "{:,.2f}").translate(GERMAN),
    "quoted thousands": table("Freq,u',u''\n", ",", 1e6, '"{:,.2f}"'),
    "other order": table("Material,43\nimag,real,Frequency (kHz)\n", ",", 1e3, order=(2, 1, 0)),
    "units row": table("Frequency\tμs′\tμs″\nMHz\t-\t-\n", "\t") + "\nMeasured at 25 C\n",
    "spaces": table("# f (MHz)  mu1  mu2\n".removeprefix("# "), "  "),
    "negative": table("sep=,\nMHz,Re(mu),Im(mu)\n", sign=-1),
    "words": table("Frequency in megahertz,Real permeability,mu_double_prime at 25 °C\n"),
    "windows latin": table("f/MHz;µ';µ''\n", ";").encode("cp1252"),
    "utf-16": table("f/MHz\tµ'\tµ''\n", "\t").encode("utf-16"),
}


@pytest.mark.parametrize("name", TABLES)
def test_a_table_reads_the_same_however_it_was_saved(saved, name):
    law = read_permeability(saved("mu.csv", TABLES[name]))
    assert law(2j * np.pi * 1e6 * np.array(MEGAHERTZ)) == pytest.approx(MU, rel=0.01)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (table("f,mu',mu''\n"), "have no unit"),
        (
            table("MHz,mu',mu''\n").replace("0.10,", "O.10,"),
            "line 2, column 1: 'O.10' is not a number",
        ),
        (table("MHz,mu',mu''\n") + "200,1\n", "line 11, column 3"),
        (table("MHz,mu',mu''\n").replace("0.50,", "#VALUE!,"), "line 3, column 1"),
        (table("MHz,mu',tan d\n"), "name the columns"),
        ("MHz;mu';mu''\n1;1.500;10\n2;1.400;20\n3;1.300;30\n", "1.500 could be read two ways"),
        (table("f (Hz),a,b\n", scale=1e6), "column 2, 'a', is not known"),
        (table("MHz,mu' (H/m),mu''\n"), "column 2"),
        (table("MHz,mu' x1000,mu''\n"), "column 2"),
        (table("MHz,mu',loss factor\n"), "column 3"),
        (table("MHz,mu',mu''\n") + "0.10,900,5\n", "line 11: this frequency is there twice"),
        ("nothing here\n", "no row has 3 numbers"),
    ],
)
def test_a_doubtful_table_is_refused_with_its_cause(saved, text, message):
    with pytest.raises(InputError, match=message):
        read_permeability(saved("mu.csv", text))


def test_a_table_that_no_core_could_have_gives_a_warning(saved):
    with pytest.warns(InputWarning, match="nearest causal and passive core"):
        read_permeability(saved("mu.csv", table("", scale=1e6, order=(0, 2, 1))))


@given(
    st.lists(
        st.lists(st.integers(-(10**8), 10**8), min_size=3, max_size=3), min_size=1, max_size=5
    ),
    st.sampled_from([(",", "."), (";", ","), ("\t", ","), ("\t", "."), (" ", ".")]),
)
def test_any_numbers_survive_any_dialect(saved, rows, dialect):
    separator, mark = dialect
    text = "".join(
        separator.join(f"{n / 100:.2f}".replace(".", mark) for n in row) + "\n" for row in rows
    )
    found = read_table(saved("a.csv", text), 3)
    assert np.stack([found.column(k) for k in range(3)], axis=1) == pytest.approx(
        np.array(rows) / 100
    )


@pytest.mark.filterwarnings("ignore::modalspice.InputWarning")
@given(st.integers(0, 150), st.integers(0, 20), st.text("0123456789,;.'\"e-\n\t aMHz", max_size=8))
def test_a_damaged_table_is_read_or_refused_but_never_crashes(saved, at, cut, text):
    whole = TABLES["plain"]
    with contextlib.suppress(InputError):
        assert read_permeability(saved("a.csv", whole[:at] + text + whole[at + cut :])).initial > 0


@pytest.mark.parametrize(
    ("gauge", "inches"), [("4/0 AWG", 0.46), ("AWG 0000", 0.46), ("#36 awg", 0.005)]
)
def test_a_winding_takes_the_gauges_of_a_drawing(gauge, inches):
    """ASTM B258 defines the scale by these two sizes."""
    assert wire_diameter(gauge) == pytest.approx(0.0254 * inches)


def test_a_winding_refuses_a_gauge_that_no_wire_has():
    with pytest.raises(InputError, match="not a gauge"):
        wire_diameter("99 AWG")
