"""Lines in fields, and shielded lines, in the real ngspice."""

import re
from dataclasses import replace

import numpy as np
import pytest

import modalspice
from support.fields import in_samples, in_wave, wire_over_ground
from support.lines import EXAMPLES, bus
from support.specs import loaded

ABOVE = [0, -1, 0], [0, 0, 1]
OBLIQUE = [0.5, -1, -0.6], [0, 0.6, -1]
LOSS = {"R": np.array([[2.0]]), "Rs": np.array([[2e-3]]), "length": 5.0}
BRAID = {"transfer_resistance": 0.014, "transfer_inductance": 1e-9}
slow = pytest.mark.slow


def near_field(line):
    z = np.linspace(0, 1, 41)
    bump = np.exp(-(((z - 0.3) / 0.1) ** 2))
    return in_samples(line, z, np.c_[0 * z, bump], np.c_[bump / 100, 0 * z], 1e-9 * z)


CASES = {
    "grazing": lambda: in_wave(wire_over_ground(), [0, 0, 1], [0, 1, 0]),
    "nearly grazing": lambda: in_wave(wire_over_ground(), [0, -0.3, -1], [0, 1, -0.3]),
    "short": lambda: in_wave(wire_over_ground(length=0.05), *OBLIQUE),
    "no ground": lambda: in_wave(wire_over_ground(), *OBLIQUE, ground=False),
    "lossy": lambda: in_wave(wire_over_ground(**LOSS), *ABOVE),
    "lossy and grazing": lambda: in_wave(wire_over_ground(**LOSS), [0, 0, 1], [0, 1, 0]),
    "bus": lambda: in_wave(
        bus(3, 1, wavelengths=4), *OBLIQUE, [[0, 1e-3], [1e-3, 1e-3], [2e-3, 2e-3]]
    ),
    "sampled": lambda: near_field(wire_over_ground()),
}


@pytest.mark.parametrize(
    ("case", "form"),
    [
        ("grazing", "modal"),
        ("nearly grazing", "q"),
        *(pytest.param(case, "auto", marks=slow) for case in list(CASES)[1:]),
        *(pytest.param(case, "q", marks=slow) for case in ("lossy and grazing", "sampled")),
    ],
)
def test_the_check_passes(case, form):
    result = modalspice.check(CASES[case](), form)
    assert result.passed
    assert {"field ac", "field transient", "field coarse step"} < {row.name for row in result.rows}
    assert form != "q" or result.max_step is None


def test_ngspice_finds_the_known_plateaus_and_no_offset_from_a_steady_field(ngspice):
    made = modalspice.build(modalspice.load(EXAMPLES / "wire_in_a_field.toml"))
    assert made.pins == ("near1", "near_ref", "far1", "far_ref", "field", "field_ref")
    cards = [made.text, "X1 a 0 b 0 e 0 lit_wire", "Ra a 0 500", "Rb b 0 1000"]
    found = ngspice([*cards, "Ve e 0 PWL(0 0 50n 1)"], "tran 0.1n 200n")
    plateaus = [np.interp(45e-9, found["time"], found[node]) for node in "ab"]
    assert plateaus == pytest.approx([-0.889e-3, 1.778e-3], rel=2e-3)
    assert abs(found["b"][-1]) < 1e-9
    assert np.abs(found["ve#branch"]).max() < 2e-9


def test_unused_field_pins_leave_the_plain_line(ngspice):
    made = modalspice.build(in_wave(wire_over_ground(), *OBLIQUE))
    cards = [made.text, "X1 a 0 b 0 open1 open2 line", "Va a 0 1", "Rb b 0 50"]
    assert ngspice(cards, "op")["b"] == pytest.approx(1)


def test_a_field_that_is_two_percent_too_strong_fails_only_the_fields_tests(saved):
    model = in_wave(wire_over_ground(), *ABOVE)
    text, count = re.subn(
        r"(field field_ref) 0\.02\n", r"\1 0.0204\n", modalspice.build(model).text
    )
    assert count == 1
    result = modalspice.check(model, lib=saved("strong.lib", text))
    failed = {row.name for row in result.rows if not row.passed}
    assert failed - {"field coarse step"} == {"field ac", "field transient"}
    assert result.errors["ac"] == pytest.approx(0.02, rel=0.01)


def test_both_engines_agree_on_a_deck_and_diodes_clamp_the_pulse(saved):
    deck = (EXAMPLES / "fields/clamped_input.cir").read_text().replace("..", str(EXAMPLES))
    (clamped,) = modalspice.simulate(saved("clamped.cir", deck), fmax=2e8).runs
    linear = re.sub(r"(?m)^(D|\.model).*\n", "", deck)
    (free,) = modalspice.simulate(saved("free.cir", linear), fmax=2e8).runs
    peak = abs(free.peaks["native"]["v(far)"])
    assert free.differences["v(far)"] < 0.01 * peak
    assert abs(clamped.peaks["ngspice"]["v(far)"]) < 1.5 < 50 < peak


def coax(folder, shield, length=2.0, er=2.25, cores=(0.0,), **keys):
    return loaded(
        folder,
        kind="line",
        length=length,
        fmax=2e8,
        ground=[{"y": 0}],
        wire=[{"at": [x, 0.05], "radius": 0.3e-3} for x in cores],
        shield=[{"at": [0, 0.05], "radius": 1.5e-3, "fill": {"er": er}, **shield}],
        **keys,
    )


def test_a_shields_current_gives_its_transfer_impedance_in_ngspice(ngspice, tmp_path):
    """One ampere on a short braid, whose core is shorted at one end and open at the other."""
    made = modalspice.build(coax(tmp_path, BRAID, length=0.2))
    cards = [made.text, "X1 core braid 0 0 0 0 made", "I1 0 braid dc 0 ac 1"]
    found = ngspice(cards, "ac dec 1 1e3 1e7")
    transfer = 0.2 * (0.014 + 2j * np.pi * found["frequency"].real * 1e-9)
    assert np.abs(found["braid"] - found["core"]) == pytest.approx(np.abs(transfer), rel=0.02)


@slow
def test_a_model_without_the_transfer_inductance_fails_only_through_shields(tmp_path):
    leaky = coax(tmp_path, BRAID | {"transfer_inductance": 1e-11})
    modalspice.build(coax(tmp_path, BRAID | {"transfer_inductance": 0})).write(tmp_path / "a.lib")
    result = modalspice.check(leaky, lib=tmp_path / "a.lib")
    assert [row.name for row in result.rows if not row.passed] == ["through shields"]


@slow
@pytest.mark.parametrize(
    "keys",
    [
        {"shield": {"thickness": 2e-4}},
        {"shield": BRAID, "er": 1.0},
        {"shield": BRAID, "cores": (-6e-4, 7e-4)},
    ],
    ids=["tube", "one velocity", "pair"],
)
def test_a_field_gets_through_a_shield_alike_in_both_engines(tmp_path, keys):
    field = {"direction": [0, -1, 1], "polarization": [0, 1, 1]}
    result = modalspice.check(coax(tmp_path, field=field, **keys))
    assert result.passed
    assert "field through shields" in [row.name for row in result.rows]


def test_a_sampled_field_on_too_long_a_line_is_refused():
    with pytest.raises(modalspice.ToleranceError, match="Lower fmax"):
        modalspice.build(replace(near_field(wire_over_ground()), fmax=1e10))
