"""The check fails on every planted fault, and says where."""

import re
from dataclasses import replace

import numpy as np
import pytest

import modalspice
from modalspice import InputError, NgspiceError, build, check
from support.lines import EXAMPLES, bus, lossless_bus, public_file, single

RIBBON = modalspice.load(EXAMPLES / "ribbon_cable.toml")
BONDS = replace(modalspice.load(EXAMPLES / "bond_wires.toml"), tolerance=0.005)
LOSSY = bus(2, 1, wavelengths=3)
IDEAL = ".subckt ideal a ar b br\nT1 a ar b br Z0=50 TD=1n REL=10 ABS=1e12\n{}\n.ends\n"
GUARD = "O1 g1 0 g2 0 g\nR1 g1 0 1\nR2 g2 0 1\n.model g ltra r=0 g=0 l=5e-10 c=5e-10 len=1"


@pytest.fixture
def failures(saved):
    def run(model, text):
        result = check(model, lib=saved("model.lib", text))
        failed = {row.name: row.where for row in result.rows if not row.passed}
        assert result.passed == (not failed)
        return failed

    return run


def scaled(subcircuit, letter, factor):
    """The text, with the first element of a type wrong by a factor."""
    elements = list(subcircuit.elements)
    k = next(k for k, element in enumerate(elements) if element.name[0] == letter)
    field = "delay" if letter == "T" else "value"
    elements[k] = elements[k]._replace(**{field: factor * getattr(elements[k], field)})
    return replace(subcircuit, elements=tuple(elements)).text


@pytest.mark.parametrize("model", [RIBBON, BONDS, LOSSY], ids=["lossless", "q", "lossy"])
def test_a_written_library_passes_when_handed_back(failures, model):
    assert failures(model, build(model).text) == {}


def test_a_bare_delay_line_is_right_but_drifts(failures):
    assert list(failures(single(fmax=1e9, stray=0), IDEAL.format(GUARD))) == ["drift"]


def test_a_library_from_elsewhere_passes_if_it_is_right(failures):
    section = ".subckt pi a ar b br\nC1 a ar 10p\nL1 a m 50n\nC2 m ar 10p\nC3 ar br 1p\n{}.ends\n"
    isolated = "E1 n br m ar 1\nV1 n b 0\nF1 m ar V1 1\n"
    assert failures(single(fmax=1e7), section.format(isolated)) == {}


@pytest.mark.parametrize(
    ("model", "letter", "factor"),
    [(RIBBON, "T", 1.001), (RIBBON, "G", 0.95), (BONDS, "L", 1.05), (LOSSY, "T", 1.002)],
)
def test_one_wrong_value_fails_and_is_located(failures, model, letter, factor):
    where = failures(model, scaled(build(model), letter, factor))["ac"]
    assert re.match(
        r"S\[\d,\d\] \(\w+\d to \w+\d\) at [\d.]+ [MG]?Hz; fails at \d+ frequencies", where
    )


@pytest.mark.parametrize(
    "pins",
    [
        "near2 near1 near_ref far1 far2 far_ref",
        "near1 near2 near_ref far2 far1 far_ref",
        "near1 near2 far_ref far1 far2 near_ref",
        "near_ref near2 near1 far1 far2 far_ref",
    ],
)
def test_two_swapped_pins_fail(failures, pins):
    text = re.sub(r"\.subckt .*", f".subckt ribbon {pins}", build(RIBBON).text)
    assert {"dc", "ac", "transient"} <= failures(RIBBON, text).keys()


def test_a_bond_wire_without_its_resistance_fails_although_s_hides_it(failures):
    failed = failures(BONDS, build(replace(BONDS, R=None)).text)
    assert "DC resistance" in failed
    assert not failed.keys() & {"dc", "ac"}
    assert failed["DC resistance"].startswith("near")


def test_a_wrong_capacitance_fails_although_s_hides_it(failures):
    line = single(fmax=1e6)
    assert list(failures(line, build(replace(line, C=1.05 * line.C)).text)) == [
        "open-line admittance"
    ]


def test_weak_crosstalk_left_out_fails_under_a_low_floor(failures):
    apart = modalspice.Line(L=250e-9 * np.eye(2), C=1e-10 * np.eye(2), length=0.1, fmax=1e9)
    line = replace(apart, L=apart.L + 1e-10 * (1 - np.eye(2)), floor=1e-5)
    assert list(failures(line, build(apart).text)) == ["small terms"]


def test_gain_beyond_the_band_fails(failures):
    negative = "C9 a n -1e-17\nR9 n ar -1e5"  # a conductance of −10 µS above 160 GHz
    failed = failures(single(fmax=1e9, stray=0), IDEAL.format(f"{GUARD}\n{negative}"))
    assert list(failed) == ["passive", "drift"]
    assert "GHz" in failed["passive"]


def test_a_missing_step_guard_fails(failures):
    text = re.sub(r"\nO1 .*", "", build(RIBBON).text)
    assert list(failures(RIBBON, text)) == ["coarse step"]


def test_a_fault_that_only_a_transient_shows_fails(failures):
    drifting = "B1 a ar I = 0.02 * v(a, ar) * min(time * 1e9, 1)"
    failed = failures(single(fmax=1e9, stray=0), IDEAL.format(f"{GUARD}\n{drifting}"))
    assert set(failed) - {"drift"} == {"transient", "coarse step"}


def test_a_model_that_uses_node_0_as_its_reference_fails(failures):
    text = IDEAL.format(GUARD).replace("T1 a ar b br", "T1 a 0 b 0")
    assert "ac" in failures(single(fmax=1e9), text)


def test_a_singular_matrix_fails(failures):
    assert "solvable" in failures(
        single(fmax=1e9), IDEAL.format(f"{GUARD}\nC8 a n 1f\nC9 n ar 1e-21")
    )


def test_the_check_has_a_timeout():
    with pytest.raises(NgspiceError, match="did not finish"):
        check(RIBBON, timeout=0.01)


def test_a_library_that_ngspice_rejects_gives_its_reason(saved):
    with pytest.raises(NgspiceError, match="nowhere"):
        check(single(fmax=1e9), lib=saved("bad.lib", IDEAL.format("X9 a ar nowhere")))


def test_a_spiceinit_of_the_user_is_not_executed(tmp_path, monkeypatch):
    (tmp_path / ".spiceinit").write_text(f"echo run > {tmp_path}/marker\n")
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("HOME", str(tmp_path))
    assert check(single(fmax=1e9)).passed
    assert not (tmp_path / "marker").exists()


def test_progress_runs_from_nothing_to_everything():
    calls = []
    check(single(fmax=1e9), progress=lambda done, due: calls.append((done, due)))
    assert calls == [(k, 5) for k in range(6)]


def test_what_ngspice_could_never_finish_is_refused_at_once():
    with pytest.raises(InputError, match="130 ports"):
        check(lossless_bus(65))
    with pytest.raises(InputError, match="1,000,000 wavelengths"):
        check(single(delay=1e-3, fmax=1e9))


@pytest.mark.slow
@pytest.mark.parametrize("tolerance", [0.005, 0.001])
@pytest.mark.parametrize(
    ("name", "keys"),
    [
        ("cpl/cpl1_4_line.sp", {"fmax": 2e9}),
        ("cpl/cpl2_2_line.sp", {"fmax": 2e9}),
        ("cpl/cpl_ibm1.sp", {"fmax": 2e9}),
        ("cpl/cpl_ibm2.sp", {"fmax": 2e9}),
        ("w_element/WireBond.txt", {"length": "3 mm", "fmax": 20e9}),
        ("w_element/microstrip.hspice-w.rlgc", {"length": 0.3, "fmax": 10e9}),
    ],
)
def test_lines_from_other_tools_pass(name, keys, tolerance):
    assert check(modalspice.load(public_file(name), tolerance=tolerance, **keys)).passed
