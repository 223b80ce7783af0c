"""Their subcircuits in ngspice: hard loads, extreme values, and planted faults."""

import json
import re

import numpy as np
import pytest

import modalspice
from support.lines import EXAMPLES
from support.specs import loaded

NAMES = [
    "phase_inverter",
    "coax_balun",
    "guanella_1_9",
    "hybrid",
    "hybrid_with_balun",
    "bare_windings",
]
NAMES += ["centre_tapped", "stub_lowpass", "coupled_bandpass", "interdigital_bandpass"]


@pytest.mark.parametrize("form", ["modal", "q"])
@pytest.mark.parametrize("name", NAMES)
def test_it_runs_with_a_floating_load_and_a_source_right_across_its_input(ngspice, name, form):
    model = modalspice.load(EXAMPLES / f"{name}.toml")
    made, pins = modalspice.build(model, form), model.pins
    load = (pins[1], pins[2]) if len(pins) > 3 else (pins[1], "nowhere")
    cards = [
        made.text,
        f"X1 {' '.join(pins[:-1])} 0 {made.name}",
        f"V1 {pins[0]} 0 DC 1m AC 1 SIN(1m 1 {model.fmax / 5})",
        f"R1 {load[0]} {load[1]} 100",
    ]
    assert abs(ngspice(cards, "op")[pins[1]][0]) < 1e-2
    sweep = ngspice(cards, f"ac dec 5 1 {model.fmax}")
    assert np.isfinite(sweep[pins[1]]).all()
    run = ngspice(cards, f"tran {0.02 / model.fmax} {20 / model.fmax}")
    assert run["time"][-1] == pytest.approx(20 / model.fmax)
    assert np.abs(run[pins[1]]).max() < 100


def test_a_balun_drives_a_floating_load_down_to_dc(ngspice):
    made = modalspice.build(modalspice.load(EXAMPLES / "coax_balun.toml"))
    cards = [made.text, f"X1 in p n 0 {made.name}", "V1 s 0 2 AC 2", "R1 s in 50", "R2 p n 50"]
    sweep = ngspice(cards, "ac dec 3 1 100meg")
    assert np.abs(sweep["p"] - sweep["n"]) == pytest.approx(1, abs=0.02)


@pytest.mark.parametrize(
    "keys",
    [
        {"topology": "bare", "winding.wires": 8},
        {"winding.unbalanced_inductance": "50 mH", "core.relaxation": "10 kHz"},
        {"winding.harmonics": [0.5] * 8, "fmax": "1 GHz"},
        {"fmax": "3 GHz", "tolerance": 1e-3, "winding.wire": "0.2 mm", "winding.length": 0.3},
        {"fmax": "100 kHz", "z0": 600},
    ],
)
def test_unusual_windings_pass(keys):
    assert modalspice.check(modalspice.load(EXAMPLES / "phase_inverter.toml", **keys)).passed


@pytest.mark.parametrize("form", ["modal", "q"])
@pytest.mark.slow
def test_a_band_pass_of_order_11_passes(tmp_path, form):
    keys = {"order": 11, "band": [0.9e9, 1.1e9], "response": "chebyshev", "ripple": 0.1}
    model = loaded(tmp_path, kind="line_filter", structure="interdigital", fmax=1.5e9, **keys)
    assert modalspice.check(model, form).passed


@pytest.mark.parametrize(
    ("name", "form", "pattern", "factor"),
    [
        ("phase_inverter", "modal", r"(?m)^(L1 \S+ \S+ )(\S+)", 1.05),  # the common mode
        ("hybrid", "q", r"(?m)^(C1 \S+ \S+ )(\S+)", 1.05),
        ("coax_balun", "q", r"(?m)^(F\d+ n\d+ n\d+ \S+ )(\S+)", 0.97),
        ("unequal_line_lowpass", "modal", r"(Z0=)(\S+)", 1.02),
        pytest.param(
            "coupled_bandpass", "q", r"(?m)^(L1 \S+ \S+ )(\S+)", 1.01, marks=pytest.mark.slow
        ),
    ],
)
def test_check_finds_a_planted_fault(saved, name, form, pattern, factor):
    model = modalspice.load(EXAMPLES / f"{name}.toml")
    text = modalspice.build(model, form).text
    faulty, count = re.subn(pattern, lambda m: f"{m[1]}{float(m[2]) * factor}", text, count=1)
    assert count and not modalspice.check(model, lib=saved("faulty.lib", faulty)).passed


def test_the_report_and_the_json_hold_the_results(command):
    facts = json.loads(command("check", EXAMPLES / "phase_inverter.toml", "--json").stdout)
    assert facts["pins"] == ["in", "out", "ref"]
    assert facts["results"]["line_impedance"] == pytest.approx(66.6, abs=0.01)
    with open(facts["report"], encoding="utf-8") as file:
        page = file.read()
    assert "<td>760.5 nH</td>" in page  # Lu + Lb/4
    assert "C1 6.65 pF</text>" in page  # a quarter of C, in the drawing
    assert re.search(r"within 0.005 up to [\d.]+ MHz", page)


def test_a_deck_can_include_a_transformer(saved):
    deck = f'title\n.include "{EXAMPLES / "phase_inverter.toml"}"\nV1 s 0 AC 2\nR1 s a 66.6\n'
    deck += "X1 a b 0 inverter\nR2 b 0 66.6\n.ac lin 3 90meg 110meg\n"
    (run,) = modalspice.simulate(saved("a.cir", deck), probes="v(b)").runs
    assert np.abs(run.signal("v(b)", "ngspice")) == pytest.approx(1, abs=0.01)
