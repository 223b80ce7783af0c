"""Specs, against values worked out by hand, as people save them, and when they are wrong."""

import contextlib
import warnings

import numpy as np
import pytest
from hypothesis import given, strategies as st
from numpy.testing import assert_allclose

from modalspice import InputError, InputWarning, load
from modalspice.formats.rlgc.positional import rlgc_text
from support.lines import EXAMPLES

SPEC = """\
kind = "line"
length = "0.5 m"
fmax = "1 GHz"

[rlgc]
L = { unit = "nH/m", values = [[312, 54], [54, 312]] }
C = { unit = "pF/m", values = [[112, -9.5], [-9.5, 112]] }
"""


def test_the_sample_pair_has_its_si_values():
    line = load(EXAMPLES / "lossy_microstrip_pair.toml")
    assert (line.name, line.length, line.fmax) == ("pair", 0.5, 1e10)
    assert (line.tolerance, line.z0, line.fref) == (0.005, 50, 1e9)
    assert line.L.tolist() == [[312e-9, 54e-9], [54e-9, 312e-9]]
    assert line.C.tolist() == [[112e-12, -9.5e-12], [-9.5e-12, 112e-12]]
    assert line.R.tolist() == [[2.6, 0.1], [0.1, 2.6]]
    assert line.Rs.tolist() == [[9e-4, 1.1e-4], [1.1e-4, 9e-4]]
    assert_allclose(line.Gd[0], [1.05557513e-11, -8.9535391e-13])


def test_keys_can_be_overridden_and_the_name_defaults_to_the_file(saved):
    line = load(saved("bus.toml", SPEC), length="2 ft", floor="-60 dB", **{"rlgc.fref": "1 MHz"})
    assert (line.name, line.length, line.floor, line.fref) == ("bus", 0.6096, 0.001, 1e6)


def test_a_table_among_the_overrides_is_merged_and_numpy_values_will_do(saved):
    line = load(saved("x.toml", SPEC), length=np.int64(3), rlgc={"R": 2 * np.eye(2)})
    assert (line.length, line.R[1, 1], line.L[0, 0]) == (3, 2, 312e-9)


def test_a_forgotten_unit_that_makes_the_line_crawl_is_a_warning(saved):
    with pytest.warns(InputWarning, match="Check the units of L and C"):
        load(saved("x.toml", SPEC.replace('unit = "nH/m", ', "")))


def test_matrices_may_be_per_inch_or_carry_a_unit_on_each_entry(saved):
    text = SPEC.replace(
        '"nH/m", values = [[312, 54], [54, 312]]', '"nH/in", values = [[9, 1], [1, 9]]'
    )
    line = load(saved("x.toml", text + 'R = [["1 ohm/cm", 0], [0, "2 ohm/km"]]'))
    assert_allclose(line.L[0], [354.330709e-9, 39.3700787e-9])
    assert np.diag(line.R).tolist() == [100, 0.002]


@pytest.mark.parametrize("place", ['kind = "line"', "[rlgc]"])
def test_mutual_capacitances_become_a_maxwell_matrix(saved, place):
    text = SPEC.replace("-9.5", "9.5").replace(place, f'{place}\ncapacitance = "mutual"')
    assert_allclose(load(saved("x.toml", text)).C * 1e12, [[121.5, -9.5], [-9.5, 121.5]])


def test_a_field_solvers_noise_is_accepted(saved):
    text = SPEC.replace("-9.5", "1e-5").replace("[54, 312]", "[54.01, 312]")
    line = load(saved("x.toml", text + "R = [[1, 1.00001], [1.00001, 1]]"))
    assert line.C[0, 1] == 1e-17
    assert line.L[0, 1] == line.L[1, 0] == pytest.approx(54.005e-9, abs=1e-20)
    assert np.linalg.eigvalsh(line.R)[0] > -1e-15


def test_a_velocity_slightly_above_lights_is_a_warning(saved):
    text = 'kind = "line"\nlength = 1\n[rlgc]\nL = "250 nH/m"\nC = "43 pF/m"'
    with pytest.warns(InputWarning, match=r"air.toml: a mode travels at 1.017\d times"):
        load(saved("air.toml", text))


@pytest.mark.parametrize(
    "content",
    [
        ("# 5 µm\n" + SPEC).encode("utf-8-sig"),
        ("# 5 µm\n" + SPEC).encode("cp1252"),
        SPEC.encode("utf-16"),
        SPEC.encode("utf-16-be"),
        SPEC.replace("\n", "\r\n\r\n").encode(),
        SPEC.replace("\n", "\r").encode(),
        SPEC.replace(" ", "\xa0").replace("-9", "−9").encode(),
        SPEC.upper().encode(),
        SPEC.lower().encode(),
    ],
)
def test_a_spec_reads_the_same_however_it_was_saved(saved, content):
    line, clean = load(saved("x.toml", content)), load(saved("x.toml", SPEC))
    assert (rlgc_text(line), line.length, line.fmax) == (rlgc_text(clean), 0.5, 1e9)


BAD = [
    ("[54, 312]]", "[54, 312], [1, 2]]", "rlgc.L: the matrix is not square"),
    ("[54, 312]]", "[54]]", "row 2 has 1 entries"),
    ("[54, 312]]", "[45, 312]]", "rlgc.L is not symmetric: [1][2] is 5.4e-08"),
    ("[312, 54], [54,", "[312, 540], [540,", "rlgc.L is not positive definite"),
    ("[[112, -9.5], [-9.5, 112]]", "[[112]]", "rlgc.C is 1×1, but L is 2×2"),
    ("[[312,", "[[nan,", "rlgc.L: entry [1][1]: nan is not a finite number"),
    ('"0.5 m"', '"-0.5 m"', "length is -0.5. Give a positive value"),
    ('"0.5 m"', "nan", "length: nan is not a finite number"),
    ('"0.5 m"', '"0.5 Hz"', "length: the unit 'Hz' is of the wrong dimension"),
    ('"pF/m"', '"pF"', "rlgc.C: the unit 'pF' is of the wrong dimension. Use F/m"),
    ('"0.5 m"', "0.5 m", "not valid TOML"),
    ('"line"', '"line"\nR = 1', "Did you mean rlgc.R?"),
    ("C = {", "loss_tangent = 2\nC = {", "loss tangent of 2, which is too large"),
    ("length", "lenght", "unknown key 'lenght'. Did you mean length?"),
    ("C = {", "loss_tanget = 0.1\nC = {", "Did you mean loss_tangent?"),
    ('unit = "pF', 'units = "pF', "Did you mean unit?"),
    ("C = {", "tolerance = 0.1\nC = {", "Move it above the first [table]"),
    ('length = "0.5 m"', "", "length is missing"),
    ('fmax = "1 GHz"', "", "fmax is missing"),
    ('kind = "line"', "", "kind is missing"),
    ('"line"', '"cable"', "kind 'cable' is not known"),
    ('"line"', '"line"\nformat = 2', "reads format 1"),
    ('"line"', '"line"\ntolerance = 0', "tolerance is 0"),
    ('"line"', '"line"\nLength = 1', "given twice"),
    ('"nH/m"', '"pH/m"', "times the velocity of light"),
    ("-9.5", "9.5", "rlgc.C[1][2] is +9.5e-12, but a Maxwell matrix has no positive off-diagonal"),
    ("-9.5", "9.5", 'set capacitance = "mutual"'),
    ("C = {", 'capacitance = "mutual"\nC = {', "no entry is negative"),
    ("C = {", "loss_tangent = -0.1\nC = {", "loss_tangent is negative"),
    ("C = {", "loss_tangent = 0.1\nGd = [[1e-12, 0], [0, 1e-12]]\nC = {", "Keep one of them"),
    ("[[312, 54], [54, 312]]", str([[1]] * 257), "257 conductors, but the limit is 1 to 256"),
    ("[[312, 54], [54, 312]]", "[" * 5000, "nested too deeply"),
]


@pytest.mark.parametrize(("old", "new", "words"), BAD, ids=[case[2][:30] for case in BAD])
def test_a_bad_spec_gets_one_clear_message_and_no_file(command, saved, tmp_path, old, new, words):
    result = command("check", saved("bus.toml", SPEC.replace(old, new)).name, "--json")
    assert result.exit_code == 2
    assert result.stdout == ""
    assert result.stderr.startswith("error: bus.toml: ")
    assert result.stderr.count("\n") == 1
    assert words in result.stderr
    assert [path.name for path in tmp_path.iterdir()] == ["bus.toml"]


values = st.recursive(
    st.booleans() | st.integers() | st.floats(allow_nan=False, allow_infinity=False) | st.text(),
    lambda inner: st.lists(inner, max_size=2) | st.fixed_dictionaries({"values": inner}),
    max_leaves=4,
)
keys = st.sampled_from(
    [
        "kind",
        "name",
        "format",
        "length",
        "fmax",
        "floor",
        "z0",
        "rlgc",
        "rlgc.L",
        "rlgc.R",
        "rlgc.Gd",
        "fgd",
        "capacitance",
    ]
)


@given(keys, values)
def test_any_value_gives_a_working_line_or_a_clear_error(saved, key, value):
    with (
        contextlib.suppress(InputError),
        warnings.catch_warnings(category=InputWarning, action="ignore"),
    ):
        assert np.isfinite(load(saved("x.toml", SPEC), **{key: value}).wave_matrix(1e9j)).all()
