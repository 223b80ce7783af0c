"""The first sentences on transformers, chokes, mains filters, measured parts and buffers."""

import numpy as np
import pytest

import modalspice
from modalspice.kinds.table import kind_of
from modalspice.models.words import engineering
from modalspice.report.readings import uneven_loss
from support import ibis, lumped
from support.browser import charts
from support.emi import emi
from support.lines import EXAMPLES, public_file
from support.measured import cable, measured, noisy, two_port
from support.specs import loaded

WIDE = np.geomspace(1e3, 1e9, 601)


def answer(model):
    return " ".join(kind_of(model).answer(model))


def opening(model):
    return kind_of(model).opening(model, None)[0]


def hertz(value):
    return engineering(value, "Hz")


def wound(folder, topology, henries, **keys):
    winding = {"length": 0.05, "impedance": 50, "unbalanced_inductance": henries}
    return loaded(folder, kind="transformer", topology=topology, winding=winding, **keys)


def test_a_relaxing_core_turns_resistive_at_its_relaxation(tmp_path):
    """It is L in parallel with 2π·f₀·L, so R = X at f₀. The air's share is a millionth."""
    core = {"permeability": 1e6, "relaxation": 5e6}
    model = wound(tmp_path, "balun", 50e-6, core=core, fmax=100e6)
    ohms = 2j * np.pi * 7e6 * 50e-6 / (1 + 7j / 5)
    assert f"{engineering(abs(ohms), 'Ω')} at 7 MHz" in answer(model)
    assert "from 5 MHz to beyond 100 MHz" in answer(model)
    values = [engineering(part, "Ω") for part in (abs(ohms), ohms.real, ohms.imag)]
    assert ["40 m", "7 MHz", *values, "resistive"] in opening(model).table
    x, reactance = charts(model.html())[0]["X"]
    assert x[reactance.argmax()] == pytest.approx(5e6, rel=0.02)


def test_a_lossless_choke_has_a_resonance_and_no_height(tmp_path):
    winding = {"length": 0.05, "impedance": 50, "unbalanced_inductance": 1e-3}
    winding["self_capacitance"] = 100e-12
    model = loaded(tmp_path, kind="transformer", topology="bare", winding=winding, fmax=30e6)
    assert f"resonates near {hertz(1 / (2 * np.pi * np.sqrt(1e-13)))}" in answer(model)
    assert opening(model).table[0][0] == "Frequency"  # it is no choke for the amateur bands


def test_an_inverter_works_from_where_its_inductance_passes_both_loads(tmp_path):
    model = wound(tmp_path, "inverter", 10e-6, fmax=100e6, at=1e6)
    corner = 25 / (2 * np.pi * 10e-6)
    said, share = answer(model), (corner / 1e6) ** 2
    assert opening(model).title == "In which band does it work?"
    assert f"within 1 dB of its best from {hertz(corner / np.sqrt(10**0.1 - 1))}" in said
    assert f"loses {10 * np.log10(1 + share):.2f} dB" in said
    assert f"return loss is {10 * np.log10(1 + 1 / share):.2f} dB" in said
    assert f"under 2 from {hertz(corner * np.sqrt(8))}" in said


def test_a_filters_losses_are_those_of_its_dividers(tmp_path):
    model = emi(tmp_path, 2, {"part": "y", "C": 100e-9, "esr": 0, "esl": 0})

    def loss(farads, ohms):
        return 20 * np.log10(abs(1 + 2j * np.pi * 150e3 * farads * ohms))

    common, differential, worst = kind_of(model).answer(model)
    assert f"common-mode loss is {loss(200e-9, 25):.1f} dB at 150 kHz" in common
    assert f"differential-mode loss is {loss(50e-9, 25):.2f} dB at 150 kHz" in differential
    assert "least common-mode loss is 0.00 dB (at 150 kHz)" in worst


def test_the_worst_case_finds_a_resonance_between_the_grids_points(tmp_path):
    stages = (
        {"part": "inductor", "L": 1e-6, "R": 0},
        {"part": "y", "C": 0.33e-6, "esr": 0, "esl": 0},
    )
    s = 2j * np.pi * np.linspace(150e3, 1e6, 200_001)
    divided = 1 + (0.1 + s * 2e-6) * (1 / 100 + s * 0.165e-6)
    loss = 20 * np.log10(np.abs(divided) / 1.001)
    expected = (
        f"{loss.min():.1f} dB (at {hertz(abs(s[loss.argmin()]) / 2 / np.pi)}, which is a gain)"
    )
    assert f"differential-mode loss is {expected}" in answer(emi(tmp_path, 2, *stages))


@pytest.mark.parametrize("fixture", ["series", "shunt", "reflection"])
def test_a_capacitor_gives_its_three_values(fixture):
    ohms = lumped.capacitor(WIDE, 1e-6, 20e-3, 2e-9)
    said = answer(measured(lumped.in_fixture(fixture, ohms), WIDE))
    assert "capacitance is 1 µF" in said and "ESL is 2 nH" in said
    assert f"{hertz(1 / (2 * np.pi * np.sqrt(2e-15)))}, where its ESR is 20 mΩ" in said


def test_a_bead_opens_with_where_it_is_resistive():
    s = 2j * np.pi * WIDE
    ohms = 1 / (1 / 600 + 1 / (s * 2e-6) + s * 1e-12)
    low, high = np.sort(np.abs(np.roots([1e-12, 1 / 600, -1 / 2e-6]))) / (2 * np.pi)
    said = answer(measured(lumped.in_fixture("series", ohms), WIDE))
    assert "peaks with 600 Ω" in said and f"from {hertz(low)} to {hertz(high)}" in said


def test_a_measured_chokes_common_mode_has_its_windings_in_parallel():
    s = 2j * np.pi * WIDE
    each = 1 / (1 / 4000 + 1 / (s * 1e-3) + s * 1e-12)
    said = answer(measured(lumped.choke(each, 0.1 + s * 5e-9), WIDE))
    assert "common-mode impedance" in said and "peaks with 2 kΩ" in said


def test_a_matched_cable_loses_its_skin_effect():
    grid = np.linspace(0, 1e9, 501)
    model = measured(cable(grid, impedance=50), grid)
    assert opening(model).title == "How much does it lose?"
    assert f"{0.21 * 20 / np.log(10):.2f} dB at 1 GHz" in answer(model)


def test_a_butterworth_filter_is_no_cable():
    grid = np.linspace(1e6, 1e9, 1000)
    z, y = 100j * grid / 200e6, 0.02j * grid / 200e6
    said = answer(measured(two_port(1 + z * y, z, y * (2 + z * y), 1 + z * y), grid))
    assert "to 200 MHz" in said and f"20 dB down at {hertz(200e6 * 99 ** (1 / 6))}" in said


def test_a_coupler_is_no_differential_pair():
    """A quarter wave of coupled line: Pozar, Microwave Engineering, section 7.6."""
    grid = np.linspace(10e6, 2e9, 200)
    turn, k = np.pi / 2 * grid / 1e9, 10**-0.5
    below = np.sqrt(1 - k**2) * np.cos(turn) + 1j * np.sin(turn)
    t, c, o = np.sqrt(1 - k**2) / below, 1j * k * np.sin(turn) / below, 0 * below
    waves = np.array([[o, t, c, o], [t, o, o, c], [c, o, o, t], [o, c, t, o]]).transpose(2, 0, 1)
    said = answer(measured(waves, grid))
    assert "1 GHz, it gives p2 -0.46 dB, p3 -10.0 dB" in said and "p3 is 90.0°" in said


def test_a_rail_peaks_where_its_regulator_meets_its_capacitor():
    s = 2j * np.pi * WIDE[:401]
    shunt, series = 1 / 0.05 + 1 / (s * 10e-9) + s * 100e-6, 1e-3 + s * 1e-10
    model = measured(two_port(1 + 0 * s, series, shunt, 1 + series * shunt), WIDE[:401])
    assert "open, the highest resonant peak is 51 mΩ at 158 kHz, on p2" in answer(model)


@pytest.mark.parametrize("ports", [1, 2, 3, 5])
@pytest.mark.parametrize("grid", [[1e6], [0, 1e6], [0, 1e6, 2e6], np.linspace(1e6, 1e9, 30)])
@pytest.mark.parametrize("rms", [0, 0.1])
def test_any_samples_have_an_opening(ports, grid, rms):
    model = measured(noisy(np.zeros((len(grid), ports, ports)), rms), np.array(grid, float))
    assert opening(model).answer and "nan" not in answer(model).replace("resonan", "")


def test_a_driver_of_25_ohms_says_so(saved):
    said = answer(modalspice.load(saved("a.ibs", ibis.ibis("", ibis.driver()))))
    assert "At" not in said and "sources 66 mA (25 Ω) and sinks 66 mA (25 Ω)" in said
    assert "from 550 mV to 2.75 V" in said and "rises in 300 ps" in said


@pytest.mark.slow
@pytest.mark.parametrize(
    ("file", "words"),
    [
        ("parts/0603CT_10N.s2p", "inductance is 10 nH"),
        ("parts/LFCN-2352.s2p", "least loss"),
        ("touchstone/BAL-0003.s3p", "Driven at p3"),  # the file's comment calls it the common port
        ("touchstone/ZX10Q-2-19.s4p", "p3 is -90.1°"),
        ("channels/peters_01_0605_B12_thru.s4p", "differential loss from p1 and p3 to p2 and p4"),
    ],
)
def test_a_vendors_part_opens_as_what_it_is(file, words):
    assert words in answer(modalspice.load(public_file(file)))


@pytest.mark.slow
def test_a_check_lays_ngspice_over_a_buffers_tables():
    result = modalspice.check(modalspice.load(EXAMPLES / "ibis/driver.toml"))
    table, replay, *_ = kind_of(result.model).opening(result.model, result)[0].charts[0].traces
    assert (table.style, table.name) == ("pale", replay.name)
    assert 0 < np.abs(table.y - replay.y).max() < 0.02


def test_a_notch_between_the_round_frequencies_is_named():
    """A shunt of 5 Ω at its resonance passes 2·5/(2·5 + 50), which is a loss of 15.6 dB."""
    grid = np.linspace(1e7, 1e10, 1000)
    shunt = 1 / (5 + 400j * (grid / 6.4e9 - 6.4e9 / grid))
    waves = two_port(1 + 0 * shunt, 0 * shunt, shunt, 1 + 0 * shunt)
    waves *= np.exp(-2j * np.pi * grid * 2e-9)[:, None, None]
    assert uneven_loss(grid, -20 * np.log10(np.abs(waves[:, 1, 0]))) == [
        "The loss does not rise evenly: at 6.4 GHz it is 15.6 dB."
    ]
    assert uneven_loss(grid, np.sqrt(grid / 1e7)) == []


def test_four_loads_are_no_divider():
    grid = np.linspace(1e6, 1e9, 30)
    waves = np.broadcast_to(0.001 + 0.099 * np.eye(4), (30, 4, 4)) + 0j
    said = answer(measured(waves, grid))
    assert "isolation is at least 60.0 dB" in said and "return loss is at least 20.0 dB" in said


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore::modalspice.InputWarning")
@pytest.mark.parametrize(
    ("file", "keys", "words"),
    [
        ("touchstone/load_se.s4p", {}, "Next to nothing passes"),
        ("bench/P1-MSL_Stepped_140-P2.s2p", {}, "it is 16.5 dB"),
        ("parts/LFCN-2352.s2p", {}, "return loss at p1 is at least 14.2 dB"),
        ("parts/ft240-43.s1p", {"delay": "290ps"}, "rises to"),
        ("parts/BFU520.s2p", {}, "highest gain is 23.8 dB"),
    ],
)
def test_a_real_files_answer_has_its_worst_sample(file, keys, words):
    assert words in answer(modalspice.load(public_file(file), **keys))


@pytest.mark.parametrize(("ways", "said"), [(2, "p3 gets"), (8, "the weakest is p9. p9 gets")])
def test_a_dividers_dead_output_is_named(ways, said):
    grid, waves = np.linspace(1e6, 1e9, 30), np.zeros((30, ways + 1, ways + 1), complex)
    waves[:, 0, 1:] = waves[:, 1:, 0] = [*[ways**-0.5] * (ways - 1), 1e-3]
    model = measured(waves, grid)
    assert f"{said} at most -60.0 dB from p1." in answer(model)
    assert ("strongest outputs are shown" in opening(model).text) == (ways == 8)
