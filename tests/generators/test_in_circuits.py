"""How the subcircuits behave in the circuits that users build around them."""

from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest

import modalspice
from modalspice import build
from support.circuits import driven, first_column, placed, port_voltages
from support.lines import EXAMPLES, bus, lossless_bus

LOSSY = bus(2, 1, wavelengths=4)
FORMS = {
    "lossless": (lossless_bus(2, 1, wavelengths=4), "modal"),
    "lossy": (LOSSY, "modal"),
    "lumped": (replace(LOSSY, length=0.03), "q"),
}
each_form = pytest.mark.parametrize(("line", "form"), FORMS.values(), ids=FORMS)


@each_form
@pytest.mark.parametrize("delays", [0.3, 2, 50, 400])
@pytest.mark.parametrize("method", ["trap", "gear"])
def test_no_time_step_makes_a_model_diverge(ngspice, line, form, delays, method):
    step = delays * line.delays[1]
    cards = driven(
        build(line, form), f"PULSE(0 1 0 {step / 9} {step / 9} {3 * step})", [10, 50, None, 1e3]
    )
    vectors = ngspice([*cards, f".options method={method}"], f"tran {step} {20 * step} 0 {step}")
    assert vectors["time"][-1] == pytest.approx(20 * step)
    assert np.abs(port_voltages(vectors, 4)).max() < 2.5


def test_a_short_line_leaves_the_time_step_alone(ngspice):
    bonds = build(modalspice.load(EXAMPLES / "bond_wires.toml"))
    vectors = ngspice(driven(bonds, "SIN(0 1 1meg)", [50] * 4), "tran 10n 10u")
    assert len(vectors["time"]) < 1100
    assert vectors["p2"].max() == pytest.approx(0.5, abs=0.002)


@each_form
def test_the_loss_is_the_same_in_ac_and_tran(ngspice, line, form):
    subcircuit, hertz = build(line, form), 0.9 * line.fmax
    _, in_ac = first_column(ngspice, subcircuit, f"ac lin 1 {hertz} {hertz}")
    stop = 40 * line.delays[1] + 20 / hertz
    cards = driven(subcircuit, f"SIN(0 2 {hertz})", [50] * 4)
    vectors = ngspice(cards, f"tran {subcircuit.step} {stop} {stop - 4 / hertz}")
    phase = 2 * np.pi * hertz * vectors["time"]
    waves = np.c_[np.sin(phase), np.cos(phase), np.ones_like(phase)]
    sine, cosine, _ = np.linalg.lstsq(waves, vectors["p2"])[0]
    assert abs(sine + 1j * cosine - in_ac[0, 2]) < line.tolerance


@each_form
def test_a_floating_far_end_simulates(ngspice, line, form):
    loads = ["R0 in p0 50", "R1 p1 0 50", "R2 p2 far 50", "R3 p3 far 50"]
    cards = [*placed(build(line, form), "far"), "V1 in 0 dc 2 ac 2 PWL(0 0 1n 2)", *loads]
    vectors = ngspice(cards, f"ac lin 5 1e6 {line.fmax}")
    true = line.network(vectors["frequency"].real).s[:, 2, 0]
    assert np.abs(vectors["p2"] - vectors["far"] - true).max() < line.tolerance
    vectors = ngspice(cards, "tran 0.02n 50n")
    assert (vectors["p2"] - vectors["far"])[-1] == pytest.approx(1, abs=0.04)


@each_form
def test_an_unused_conductor_and_an_ideal_source_have_an_operating_point(ngspice, line, form):
    vectors = ngspice([*placed(build(line, form)), "V1 p0 0 3"], "op")
    assert port_voltages(vectors, 4)[0] == pytest.approx([3, 0, 3, 0], abs=0.01)


def test_a_line_of_little_loss_rings_down_between_a_source_and_an_open_end(ngspice):
    line = bus(2, 1, r=1, rs=0, tangent=0, wavelengths=2)
    cards = [*placed(build(line)), "V1 p0 0 PWL(0 0 1n 1)"]
    vectors = ngspice(cards, f"tran 0.05n {1500 * line.delays[1]}")
    ringing = np.abs(vectors["p2"] - 1)
    assert ringing[-len(ringing) // 10 :].max() < 0.2 * ringing[: len(ringing) // 10].max()


def test_lines_of_different_lengths_share_a_deck(ngspice):
    short, long = (build(replace(LOSSY, length=x, name=f"piece{x * 10:.0f}")) for x in (0.1, 0.2))
    cards = [short.text, long.text, "X1 p0 p1 0 a b 0 piece1", "X2 a b 0 p2 p3 0 piece2"]
    cards += ["I1 0 p0 dc 0 ac 0.04", *(f"R{k} p{k} 0 50" for k in range(4))]
    vectors = ngspice(cards, f"ac lin 21 1e6 {LOSSY.fmax}")
    true = LOSSY.network(vectors["frequency"].real).s[:, 2, 0]
    assert np.abs(vectors["p2"] - true).max() < 2 * LOSSY.tolerance


@pytest.mark.slow
def test_strongly_mixed_modes_do_not_make_a_coarse_transient_crawl(ngspice):
    """Left to itself, this line's fit has terms of 100 that cancel only at a fine time step."""
    path = Path(__file__).with_name("tangled.rlgc")
    line = modalspice.load(path, length=81.00294629908717, fmax=212519148.80079183, tolerance=1e-3)
    step = 50 * line.delays[1]
    cards = driven(build(line), f"SIN(0 1 {0.02 / step})", [25] * 8 + [200] * 8)
    guarded = 3 * step / (line.delays[0] / 2)
    assert len(ngspice(cards, f"tran {step} {3 * step} 0 {step}")["time"]) < 1.5 * guarded
