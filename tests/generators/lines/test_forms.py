"""Each form in the real ngspice, against closed forms and high-precision arithmetic."""

from dataclasses import replace
from math import comb, perm

import numpy as np
import pytest

import modalspice
from modalspice import ToleranceError, build
from modalspice.generators.lines.lumped.network import branches
from support import precise
from support.circuits import driven, first_column, placed
from support.lines import EXAMPLES, bus, lossless_bus, random_line, single

PAIR = modalspice.load(EXAMPLES / "lossy_microstrip_pair.toml")
COAX = modalspice.load(EXAMPLES / "coax_100m.toml")
BONDS = modalspice.load(EXAMPLES / "bond_wires.toml")


def letters(subcircuit):
    return {element.name[0] for element in subcircuit.elements}


def largest_error(ngspice, line, form, points):
    hertz, found = first_column(ngspice, build(line, form), f"ac lin {points} 1 {line.fmax}")
    return np.abs(found - line.network(hertz).s[:, :, 0]).max()


@pytest.mark.parametrize("n", [1, 3, 12])
def test_the_lossless_modal_form_is_exact(ngspice, n):
    assert largest_error(ngspice, lossless_bus(n, 1), "modal", 301) < 1e-9


def test_the_lossless_modal_form_is_exact_at_half_wave_resonances(ngspice):
    hertz, found = first_column(ngspice, build(single(120, 1e-9, fmax=2e9)), "ac lin 9 0 2e9")
    phase, ratio = 2 * np.pi * hertz * 1e-9, 120 / 50
    through = 1 / (np.cos(phase) + 0.5j * (ratio + 1 / ratio) * np.sin(phase))
    assert np.abs(found[:, 1] - through).max() < 1e-9


@pytest.mark.parametrize("n", [3, 5, 8])
@pytest.mark.parametrize("first", [0, 0.5, 1])
@pytest.mark.parametrize("degenerate", [False, True])
def test_coupled_modes_are_exact_at_their_half_wave_resonances(ngspice, n, first, degenerate):
    line = lossless_bus(n, 1)
    if degenerate:
        line = replace(line, C=np.linalg.inv(line.L) / 4e16)
    half_wave = 0.5 / line.delays[1]
    sweep = f"ac lin 9 {first * half_wave} {(first + 4) * half_wave}"
    hertz, found = first_column(ngspice, build(line, "modal"), sweep)
    assert np.abs(found - line.network(hertz).s[:, :, 0]).max() < 1e-9


@pytest.mark.parametrize("impedance", [2, 50, 600])
def test_a_sweep_from_far_below_is_exact_at_half_wave_resonances(ngspice, impedance):
    line = single(impedance, 1e-9, fmax=2e9)
    hertz, found = first_column(ngspice, build(line), "ac lin 2000 500k 1e9")
    assert np.abs(found - line.network(hertz).s[:, :, 0]).max() < 1e-9


def test_the_lossless_modal_form_has_one_size_for_every_length():
    sizes = {len(build(lossless_bus(4, 1, length=x), "modal").elements) for x in (1e-3, 1, 1e3)}
    assert len(sizes) == 1


@pytest.mark.parametrize("form", ["modal", "q"])
def test_a_lossy_form_matches_high_precision_arithmetic(ngspice, form):
    line = bus(2, 1, wavelengths=3, tolerance=1e-3)
    hertz, found = first_column(ngspice, build(line, form), f"ac dec 1 1e3 {line.fmax}")
    true = [precise.wave_matrix(line, 2j * np.pi * f)[:, 0] for f in hertz]
    assert np.abs(found - true).max() < 1e-3


@pytest.mark.slow
@pytest.mark.parametrize("line", [PAIR, COAX, bus(4)], ids=["pair", "coax", "bus"])
def test_ten_times_the_length_needs_under_twice_the_elements(line):
    longer = replace(line, length=10 * line.length)
    assert len(build(longer).elements) <= 2 * len(build(line).elements)


@pytest.mark.parametrize(("line", "form"), [(COAX, "modal"), (COAX, "q"), (BONDS, "q")])
@pytest.mark.parametrize("load", [0.1, 1e6])
def test_dc_obeys_ohms_law_behind_any_load(ngspice, line, form, load):
    n = line.conductors
    vectors = ngspice(driven(build(line, form), "1", [load] * 2 * n), "op")
    resistance = line.R[0, 0] * line.length
    assert vectors[f"p{n}"][0] == pytest.approx(load / (2 * load + resistance), rel=2e-6)


@pytest.mark.parametrize("form", ["modal", "q"])
def test_a_shorted_line_has_its_inductance_and_resistance(ngspice, form):
    line = replace(COAX, length=10.0)
    cards = [*placed(build(line, form)), "I1 0 p0 dc 0 ac 1", "V1 p1 0 0"]
    vectors = ngspice(cards, "ac dec 5 1 5e5")
    s = 2j * np.pi * vectors["frequency"].real
    z, y = 0.04 + 1.4e-4 * np.sqrt(s / np.pi) + 250e-9 * s, 100e-12 * s
    true = np.sqrt(z / y) * np.tanh(10 * np.sqrt(z) * np.sqrt(y))
    assert np.abs(vectors["p0"] / true - 1).max() < 0.03


def through(terms, gamma):
    """What a matched line of the q form passes."""
    even, odd = (
        sum(1 / (1 / (y * gamma) + z * gamma) if y else 1 / (z * gamma) for z, y in half)
        for half in branches(terms)
    )
    assert even * odd == pytest.approx(1)
    return (1 - even) / (1 + even)


@pytest.mark.parametrize("terms", [1, 2, 3])
def test_the_q_form_converges_with_the_order_of_its_continued_fraction(terms):
    coarse, fine = (abs(through(terms, gamma) - np.exp(-gamma)) for gamma in (0.4j, 0.2j))
    assert np.log2(coarse / fine) == pytest.approx(2 * terms + 1, abs=0.05)


@pytest.mark.parametrize("terms", [6, 7, 20])
def test_the_q_form_is_the_pade_approximant_of_the_delay(terms):
    def polynomial(x):
        return sum(comb(terms, k) / perm(2 * terms, k) * x**k for k in range(terms + 1))

    gamma = 0.3 + 2j * terms
    assert through(terms, gamma) == pytest.approx(polynomial(-gamma) / polynomial(gamma))


def test_one_term_is_kuniedas_form_with_s_tau_for_q(ngspice):
    """Kunieda (1978), (2-3): a matched line passes (2 − q)/(2 + q)."""
    subcircuit = build(single(50, 1e-9, fmax=1e7), "q")
    hertz, found = first_column(ngspice, subcircuit, "ac lin 5 1e6 1e9")
    q = 2j * np.pi * hertz * 1e-9
    assert np.abs(found - np.c_[0 * q, (2 - q) / (2 + q)]).max() < 1e-9


def test_the_q_form_grows_with_the_tolerance_and_has_no_delay(ngspice):
    sizes = []
    for tolerance in (1e-1, 1e-3, 1e-6):
        line = lossless_bus(2, 1, wavelengths=2, tolerance=tolerance)
        subcircuit = build(line, "q")
        assert largest_error(ngspice, line, "q", 101) < tolerance
        assert subcircuit.max_step is None
        assert not letters(subcircuit) & {"T", "O"}
        sizes.append(len(subcircuit.elements))
    assert sizes[0] < sizes[1] < sizes[2] < 2 * sizes[0]


def test_auto_lumps_short_lines_and_delays_long_ones():
    assert build(BONDS).form == build(single(delay=1e-11, fmax=1e9)).form == "q"
    assert build(COAX).form == build(single(delay=1e-8, fmax=1e9)).form == "modal"


def test_auto_lumps_a_line_whose_one_fast_mode_would_force_a_tiny_step():
    inductance = 3e-7 * np.array([[1, 1 - 1e-8], [1 - 1e-8, 1]])
    assert build(modalspice.Line(L=inductance, C=PAIR.C, length=1, fmax=2e8)).form == "q"


def test_too_many_lossy_conductors_are_refused():
    with pytest.raises(modalspice.InputError, match="65 lossy conductors"):
        build(bus(65))


@pytest.mark.slow
def test_a_form_that_cannot_hold_says_so():
    with pytest.raises(modalspice.InputError, match="q form would need more than"):
        build(single(delay=1e-6, fmax=1e10), "q")
    with pytest.raises(ToleranceError, match="came no closer than"):
        build(replace(COAX, tolerance=1e-9), "modal")


HARD = {
    "no R": bus(3, 4, r=0, rs=0),
    "skin effect alone": bus(3, 2, r=0, tangent=0),
    "singular R": replace(lossless_bus(2, 1), R=np.ones((2, 2))),
    "leaky": bus(2, 1, g=0.05),
    "G alone": bus(2, 1, r=0, rs=0, tangent=0, g=1e-3),
    "constant R": bus(8, rs=0, tangent=0),
    "nearly singular L": replace(
        PAIR, L=np.array([[1, 0.999], [0.999, 1]]) * 3e-7, fmax=1e9, name="bifilar"
    ),
    "diffusive": modalspice.Line(L=4e-7, C=2e-10, R=2e5, length=5e-3, fmax=2e10),
    "low floor": replace(PAIR, floor=1e-4),
    "low z0": replace(PAIR, z0=5),
    "dielectric cut-off": replace(PAIR, fgd=1e9),
    "1 mm at 1 MHz": replace(BONDS, fmax=1e6),
    "pair at 1e-3": replace(PAIR, tolerance=1e-3),
    "coax at 1e-3": replace(COAX, tolerance=1e-3),
    "five unequal at 1e-3": bus(5, 1, tolerance=1e-3),
    "twelve unequal": bus(12, 1, wavelengths=3, tangent=0),
} | {f"random {seed}": random_line(seed, tolerance=(5e-3, 1e-3)[seed % 2]) for seed in range(12)}

QUICK = (
    "no R",
    "singular R",
    "leaky",
    "G alone",
    "dielectric cut-off",
    "1 mm at 1 MHz",
    "random 4",
)


@pytest.mark.parametrize(
    "case", [pytest.param(case, marks=[pytest.mark.slow] * (case not in QUICK)) for case in HARD]
)
def test_hard_lines_pass_the_check(case):
    assert [row for row in modalspice.check(HARD[case]).rows if not row.passed] == []


@pytest.mark.parametrize("form", ["modal", "q"])
def test_both_forms_of_a_lossy_coupled_line_pass_the_check(form):
    assert modalspice.check(bus(3, 1, wavelengths=0.7), form).passed
