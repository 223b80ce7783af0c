"""Multiports of low impedance, against nodal analysis, in the real ngspice."""

import numpy as np
import pytest

import modalspice
from support.checks import failed
from support.measured import measured, noisy, two_port
from support.rails import HERTZ, rail_ohms, to_waves, touchstone


def in_ngspice(ngspice, part, shorted=()):
    """|Z| at p1, between the samples."""
    nodes = ["0" if pin in (*shorted, "ref") else pin for pin in part.pins]
    cards = [part.text, f"X1 {' '.join(nodes)} {part.name}", "I1 0 p1 ac 1"]
    found = ngspice(cards, "ac dec 23 1.1k 900meg")
    return found["frequency"].real, abs(found["p1"])


@pytest.mark.parametrize(
    "keys",
    [
        {},
        pytest.param({"regulator": False}, marks=pytest.mark.slow),
        pytest.param({"regulator": False, "decoupled": False}, marks=pytest.mark.slow),
        pytest.param({"ports": 2}, marks=pytest.mark.slow),
    ],
    ids=["regulated", "decoupled", "bare", "two ports"],
)
def test_a_rail_at_50_ohm_has_its_impedance_open_and_shorted(ngspice, keys):
    model = measured(to_waves(rail_ohms(**keys)), HERTZ)
    result, part = modalspice.check(model), modalspice.build(model)
    assert not failed(result) and {"Z open", "Z shorted"} < {row.name for row in result.rows}
    hertz, found = in_ngspice(ngspice, part)
    ohms = rail_ohms(hertz, **keys)
    assert found == pytest.approx(abs(ohms[:, 0, 0]), rel=0.02)
    _, found = in_ngspice(ngspice, part, part.pins[1:])
    assert found == pytest.approx(abs(1 / np.linalg.inv(ohms)[:, 0, 0]), rel=0.02)


@pytest.mark.slow
def test_the_reference_at_which_it_was_saved_does_not_change_the_model(saved, ngspice):
    ohms = rail_ohms()
    files = {f"S RI R {z0}": to_waves(ohms, z0) for z0 in (50, 1, 0.1)}
    files |= {"Z RI R 1": ohms, "Y RI R 50": 50 * np.linalg.inv(ohms)}
    parts = [
        modalspice.build(modalspice.load(saved("rail.s3p", touchstone(values, HERTZ, options))))
        for options, values in files.items()
    ]
    first, *others = (in_ngspice(ngspice, part)[1] for part in parts)
    assert len({part.size for part in parts}) == 1
    assert np.array(others) == pytest.approx(np.tile(first, (4, 1)), rel=1e-4)


def test_a_rail_without_a_regulator_is_open_at_dc_and_its_copper_is_not(ngspice):
    part = modalspice.build(measured(to_waves(rail_ohms(regulator=False)), HERTZ))
    cards = [part.text, "X1 a b c 0 model", "V1 a 0 1"]
    assert abs(ngspice(cards, "op")["v1#branch"][0]) < 1e-9
    assert 1 - ngspice([*cards, "I1 b 0 10"], "op")["b"][0] == pytest.approx(9e-3, rel=0.02)


@pytest.mark.parametrize("lowest", [1.0, 1e2, 3e2, 1e3, 1e5])
def test_a_bare_board_is_open_at_dc_wherever_its_samples_start(lowest):
    hertz = np.geomspace(lowest, 1e9, 101)
    waves = to_waves(rail_ohms(hertz, regulator=False, decoupled=False))
    assert measured(waves, hertz).dc_text.startswith("no path to ref")


def ladder(hertz, parts):
    """S of 4.7 µH with 30 mΩ in series for each L, and 10 µF across for each C."""
    s, chain = 2j * np.pi * hertz, np.eye(2)
    for part in parts:
        step = np.tile(np.eye(2, dtype=complex), (len(s), 1, 1))
        step[:, 0, 1] = (part == "L") / (1 / (0.03 + s * 4.7e-6) + s * 3e-12)
        step[:, 1, 0] = (part == "C") / (5e-3 + s * 1e-9 + 1 / (s * 1e-5))
        chain = chain @ step
    return two_port(*chain.reshape(-1, 4).T)


@pytest.mark.parametrize("lowest", [1e3, 1e4, 1e5, 3e5, 1e7])
@pytest.mark.parametrize("parts", ["CLC", "LC", "LCL", "CLCLC"])
def test_a_filter_conducts_at_dc_wherever_its_samples_start(parts, lowest):
    hertz = np.geomspace(lowest, 1e9, 201)
    dc = measured(ladder(hertz, parts), hertz).at_dc
    assert dc.waves is None or dc.waves[1, 0] > 0.98
    if parts in ("CLC", "LC") and lowest < 1e6:
        assert 100 / dc.waves[1, 0] - 100 == pytest.approx(0.03, rel=0.05)


@pytest.mark.filterwarnings("ignore:.*has no sample at DC")
def test_a_pi_filter_that_starts_above_its_corner_passes_its_supply(ngspice):
    hertz = np.geomspace(1e5, 1e9, 201)
    result = modalspice.check(measured(ladder(hertz, "CLC"), hertz))
    found = ngspice([result.library, "V1 a 0 12", "X1 a b 0 model", "R1 b 0 12"], "op")
    assert not failed(result) and found["b"][0] == pytest.approx(11.97, abs=0.002)


def test_a_bias_tee_passes_its_supply_and_blocks_it_from_the_signal():
    hertz = np.linspace(1e7, 3e9, 300)
    s, siemens = 2j * np.pi * hertz, np.zeros((300, 3, 3), complex)
    for ends, ohms in (
        ([1, -1, 0], 0.1 + 1e8 / s),
        ([0, 1, -1], 0.5 + s * 2e-6),
        ([0, 0, 1], 1e9 / s),
    ):
        siemens += np.outer(ends, ends) / ohms[:, None, None]
    dc = measured(-to_waves(siemens, 1 / 50), hertz).at_dc.waves
    assert dc[:, 1] == pytest.approx([0, 0.5 / 100.5, 100 / 100.5], abs=1e-4)


def rail_library(plane="1m", last=3):
    paths = "".join(
        f"R{k} p{k} n{k} {n * 0.3}m\nL{k} n{k} x {n * 0.1}n\n"
        for k, n in ((1, 1), (2, 2), (3, last))
    )
    return f".subckt m p1 p2 p3 ref\n{paths}Rp x y {plane}\nCp y ref 1u\n.ends\n"


@pytest.mark.parametrize(
    ("library", "rows"),
    [
        (rail_library("1"), set()),
        (rail_library("1.05"), {"Z open"}),
        (rail_library("1").replace("0.1n", "0.11n"), {"Z shorted"}),
        (rail_library("1").replace(".ends", "Rleak x ref 100k\n.ends"), {"dc resistance"}),
    ],
    ids=["true", "plane", "via", "leak"],
)
def test_each_row_fails_alone_on_a_fault_that_s_hides(saved, library, rows):
    hertz = np.geomspace(1e3, 1e8, 101)
    s = 2j * np.pi * hertz
    paths = np.outer(3e-4 + s * 1e-10, [1, 2, 3])[:, :, None] * np.eye(3)
    model = measured(to_waves((1 + 1 / (s * 1e-6))[:, None, None] + paths), hertz)
    assert failed(modalspice.check(model, lib=saved("m.lib", library))) == rows


def test_a_sharp_resonance_is_no_excuse_for_an_error():
    rail = measured(to_waves(rail_ohms()), HERTZ).rail
    assert (rail.allowance / rail.sizes).max() < 0.02


@pytest.mark.filterwarnings("ignore:.*has no sample at DC")
def test_an_analysers_noise_is_not_fitted(ngspice):
    model = measured(noisy(to_waves(rail_ohms(spreading=10)), 1e-6), HERTZ)
    assert not failed(modalspice.check(model))
    hertz, found = in_ngspice(ngspice, modalspice.build(model))
    assert found == pytest.approx(abs(rail_ohms(hertz, spreading=10)[:, 0, 0]), rel=0.02)


@pytest.mark.slow
def test_a_constant_loss_tangent_is_named_and_its_resonance_is_kept():
    hertz = np.geomspace(1e5, 1e9, 241)
    s = 2j * np.pi * hertz
    paths = np.outer(2e-3 + s * 5e-10, [1, 2, 3])[:, :, None] * np.eye(3)
    ohms = (1 / (s * 2e-9 * (1 - 0.02j)))[:, None, None] + paths
    result = modalspice.check(measured(to_waves(ohms), hertz))
    assert not failed(result) and "its loss tangent constant" in " ".join(result.assumptions)


def test_a_rail_in_a_deck_is_its_fit_in_both_engines(saved):
    saved("rail.s3p", touchstone(to_waves(rail_ohms()), HERTZ))
    spec = 'kind = "circuit"\nfmax = "100 MHz"\nz0 = 0.01\npins = "a g"\n'
    spec += 'netlist = """\n.include rail.s3p\nX1 a b c g rail\n"""\n'
    model = modalspice.load(saved("c.toml", spec))
    found = model.network([1e5, 1e7]).z[:, 0, 0]
    assert found == pytest.approx(rail_ohms([1e5, 1e7])[:, 0, 0], rel=0.02)


def test_a_path_to_ref_counts_at_a_port_that_is_not_listed():
    model = measured(to_waves(rail_ohms(ports=7)), HERTZ, dc=np.diag([1.0] * 6 + [0.0]))
    assert model.dc_text.startswith("open at p1")
