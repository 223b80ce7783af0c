"""Unequal turns, strays and power, against closed forms and a 49:1 transformer on the bench."""

import math
import re

import numpy as np
import pytest
import skrf
from hypothesis import given, strategies as st
from scipy.constants import mu_0

import modalspice
from modalspice.models.errors import InputError, InputWarning
from modalspice.models.transformers.ring import Ring
from support.lines import EXAMPLES, public_file
from support.specs import loaded

BEAD = {"outer_diameter": "16.25 mm", "inner_diameter": "7.9 mm", "height": "14.3 mm"}
AREA = 14.3e-3 * (16.25e-3 - 7.9e-3) / 2
PLAIN = {"turns": [3, 21], "leakage_inductance": "150 nH", "self_capacitance": "1 pF"}
LOSSY = {"al": "1.5 uH", "relaxation": "3 MHz"}


def transformer(folder, topology="conventional", winding=PLAIN, core=LOSSY, **keys):
    keys = {"kind": "transformer", "fmax": 3e7} | keys
    return loaded(folder, topology=topology, winding=winding, core=core, **keys)


def input_impedance(model, hertz, load):
    z = model.network(hertz).z
    return z[:, 0, 0] if load is None else z[:, 0, 0] - z[:, 0, 1] ** 2 / (z[:, 1, 1] + load)


@pytest.mark.parametrize("topology", ["conventional", "autotransformer"])
@pytest.mark.parametrize("turns", [[3, 21], [7, 21], [12, 4]])
def test_an_ideal_one_transforms_its_load_by_the_square_of_its_turns(tmp_path, topology, turns):
    winding = {"turns": turns, "leakage_inductance": "1 pH"}
    model = transformer(tmp_path, topology, winding, {"al": "1 mH"})
    load = 50 * (turns[1] / turns[0]) ** 2
    assert input_impedance(model, [1e7], load) == pytest.approx(50, rel=1e-3)
    assert modalspice.results(model)["insertion_loss"]["in to out"] < 1e-3


@pytest.mark.parametrize("topology", ["conventional", "autotransformer"])
def test_the_input_shows_the_core_when_open_and_the_leakage_when_shorted(tmp_path, topology):
    model = transformer(tmp_path, topology, core={"al": "150 uH"})
    opened, shorted = (
        input_impedance(model, [1e4], load).imag / 2e4 / math.pi for load in (None, 0)
    )
    assert (opened.item(), shorted.item()) == pytest.approx((9 * 150e-6, 150e-9), rel=2e-3)
    assert modalspice.results(model)["leakage_inductance"] == pytest.approx(150e-9)


def test_each_wire_has_the_resistance_of_its_own_length(tmp_path):
    model = transformer(tmp_path, winding=PLAIN | {"wire": "0.5 mm", "length": "12 cm"})
    ohms = np.diag(model.network([1e-3]).z[0]).real
    assert ohms == pytest.approx(np.array([0.12, 0.84]) / (5.8e7 * math.pi * 0.25e-3**2), rel=2e-3)


@pytest.fixture(scope="module")
def on_the_bench(tmp_path_factory):
    files = {"open": "open", "short": "closed"}
    files = {k: str(public_file(f"bench/{v}_secondary_winding.s1p")) for k, v in files.items()}
    core = BEAD | {"table": str(public_file("ferrite/43-Material-publish.csv"))}
    return transformer(
        tmp_path_factory.mktemp("bench"), winding={"turns": [3, 21]} | files, core=core
    )


def against_the_bench(model, farads):
    """The largest errors in decibels of lost power, and in |S11|, with 2,400 Ω before port 2."""
    true = skrf.Network(public_file("bench/2643625002_3p21s_2400ohm.s2p"))[::20]
    y = model.network(true.f).y
    gain = -y[:, 1, 0] / (y[:, 1, 1] + 1 / 2450 + 2j * math.pi * true.f * farads)
    s11 = 2 / (1 + 50 * (y[:, 0, 0] + y[:, 0, 1] * gain)) - 1
    found, measured = (
        10 * np.log10((1 - abs(back) ** 2) / (49 * abs(through) ** 2))
        for back, through in ((s11, (1 + s11) * gain / 49), (true.s[:, 0, 0], true.s[:, 1, 0]))
    )
    return np.abs(found - measured).max(), np.abs(abs(s11) - abs(true.s[:, 0, 0])).max()


def test_the_49_to_1_has_its_measured_loss_from_open_and_short_alone(on_the_bench):
    assert against_the_bench(on_the_bench, 0)[0] < 0.15
    assert input_impedance(on_the_bench, [490e3], None) == pytest.approx(0.897 + 37.1j, rel=0.05)


def test_its_reflection_needs_the_capacitance_of_the_load_too(on_the_bench):
    """The open sweep shows 1 pF on the output. The loaded one has 2.7 pF more, which is fitted."""
    assert against_the_bench(on_the_bench, 0)[1] == pytest.approx(0.44, abs=0.02)
    loss, reflection = against_the_bench(on_the_bench, 2.7e-12)
    assert loss < 0.15
    assert reflection < 0.03


def test_the_strays_from_its_size_are_near_the_measured_ones(tmp_path, on_the_bench):
    """Its wire and layout are not on record: 0.5 mm, spread around the core, is a guess."""
    model = transformer(
        tmp_path, winding={"turns": [3, 21], "wire": "0.5 mm"}, core=BEAD | {"permeability": 800}
    )
    found, true = map(modalspice.results, (model, on_the_bench))
    assert found["leakage_inductance"] == pytest.approx(true["leakage_inductance"], rel=0.2)
    assert found["self_capacitance"] == pytest.approx(true["self_capacitance"], rel=0.35)


@pytest.mark.parametrize("topology", ["conventional", "autotransformer"])
def test_open_and_short_give_back_the_strays_that_they_were_made_from(tmp_path, topology):
    true, hertz = transformer(tmp_path, topology), np.linspace(1e5, 3e7, 200)
    for name, load in (("open", None), ("short", 0)):
        ohms = input_impedance(true, hertz, load)
        rows = (f"{f} {z.real / 50} {z.imag / 50}\n" for f, z in zip(hertz, ohms, strict=True))
        (tmp_path / f"{name}.s1p").write_text("# Hz Z RI R 50\n" + "".join(rows))
    winding = {"turns": [3, 21], "open": "open.s1p", "short": "short.s1p"}
    found = transformer(tmp_path, topology, winding, None)
    assert found.network(hertz).s == pytest.approx(true.network(hertz).s, abs=0.01)
    with pytest.raises(InputError, match="Are they swapped"):
        transformer(tmp_path, topology, winding | {"open": "short.s1p", "short": "open.s1p"})


@given(st.lists(st.integers(1, 40), min_size=2, max_size=4), st.booleans())
def test_the_leakage_from_a_ring_stores_energy_for_any_currents(turns, in_sectors):
    leakage = Ring(0.036, 0.023, 0.012).leakage(np.array(turns), 5e-4, in_sectors)
    assert leakage == pytest.approx(leakage.T)
    assert np.linalg.eigvalsh(leakage).min() > 0


def test_windings_in_sectors_leak_more_than_spread_ones():
    ring, opposed = Ring(0.036, 0.023, 0.012), np.array([1, -0.5])
    apart, over = (
        opposed @ ring.leakage(np.array([10, 20]), 5e-4, x) @ opposed for x in (True, False)
    )
    assert apart > 10 * over


@pytest.mark.parametrize("keys", [{"self_capacitance": "2 pF"}, {"turn_capacitance": "22 pF"}])
def test_a_choke_resonates_with_its_capacitance(tmp_path, keys):
    winding = {"turns": 12, "length": 0.5, "impedance": 50} | keys
    model = transformer(tmp_path, "bare", winding, {"al": "170 nH"})
    true = 1 / (2 * math.pi * math.sqrt(144 * 170e-9 * 2e-12))
    assert modalspice.results(model)["self_resonance"] == pytest.approx(true, rel=3e-3)
    assert np.abs(model.network([true]).s[0, 2:, :2].sum()) < 1e-6
    assert modalspice.check(model).passed


def test_a_choke_of_known_wire_and_core_resonates_unasked(tmp_path):
    winding = {"turns": 12, "length": 0.8, "impedance": 50, "wire": "1.6 mm"}
    core = {
        "outer_diameter": 0.061,
        "inner_diameter": 0.0356,
        "height": 0.0127,
        "permeability": 125,
    }
    assert (
        1e7
        < modalspice.results(transformer(tmp_path, "balun", winding, core))["self_resonance"]
        < 4e7
    )


def test_flux_density_and_core_loss_follow_from_the_input_voltage(tmp_path):
    """Faraday's B = V/(ω·N·A). A Debye core is L beside R = ω₀·L, and loses V²/2R."""
    core = LOSSY | {"area": f"{1e6 * AREA} mm2"}
    winding = {"turns": [3, 21], "leakage_inductance": "1 pH"}
    model = transformer(tmp_path, winding=winding, core=core, power="100 W", at=7e6)
    ohms = input_impedance(model, [7e6], 2450).item()
    volts, found = abs(200 * ohms / (ohms + 50)), modalspice.results(model)
    assert found["flux_density"] == pytest.approx(volts / (2 * math.pi * 7e6 * 3 * AREA), rel=1e-3)
    assert found["core_loss"] == pytest.approx(volts**2 / (4 * math.pi * 3e6 * 13.5e-6), rel=1e-3)


def test_a_lines_core_sees_its_common_mode(tmp_path):
    """An inverter's core has the input's whole voltage."""
    winding, core = {"turns": 8, "length": 0.1, "impedance": 50}, BEAD | {"permeability": 5000}
    found = modalspice.results(
        transformer(tmp_path, "inverter", winding, core, power="50 dBm", at=1e6)
    )
    assert found["flux_density"] == pytest.approx(100 / (2 * math.pi * 1e6 * 8 * AREA), rel=2e-3)
    assert found["saturates_below"] == pytest.approx(100 / (2 * math.pi * 0.3 * 8 * AREA), rel=0.02)


def test_saturation_gets_a_warning(tmp_path):
    core = BEAD | {"permeability": 800, "saturation": "290 mT"}
    with pytest.warns(InputWarning, match=r"1\.5 kW and 500 kHz .* saturates at 290 mT"):
        transformer(tmp_path, core=core, power="1.5 kW", at="500 kHz")


@pytest.mark.parametrize(
    ("mu", "turns", "measured", "miss"), [(50, 5.5, 1.22e-6, 0.01), (200, 6.5, 6.98e-6, 0.06)]
)
def test_a_rings_half_turn_is_a_whole_pass_through_its_hole(tmp_path, mu, turns, measured, miss):
    """Kunieda's (1978) two rings, with sections 5.3 and 5.4's figures."""
    core = {"outer_diameter": 0.014, "inner_diameter": 0.01, "height": 0.01, "permeability": mu}
    model = transformer(tmp_path, "balun", {"turns": turns, "length": 0.2, "impedance": 50}, core)
    assert model.coils[0].winding.common[0] == pytest.approx(measured, rel=miss)
    assert measured / (mu * mu_0 * 0.01 * math.log(1.4) / (2 * math.pi) * turns**2) > 1.19


@pytest.mark.parametrize(
    ("topology", "winding"),
    [
        ("bare", {"turns": [3, 21], "wire": "0.5 mm", "capacitance": "5 pF"}),
        ("hybrid_n_1_1", {"turns": [8, 4, 4], "layout": "sectors"}),
    ],
)
@pytest.mark.slow
def test_other_wirings_take_a_list_of_turns_and_pass_their_check(tmp_path, topology, winding):
    core = BEAD | {"permeability": 800, "relaxation": 3e6}
    assert modalspice.check(transformer(tmp_path, topology, winding, core)).passed


@pytest.mark.parametrize("letter", "EFK")
@pytest.mark.slow
def test_the_check_finds_a_fault_in_unequal_turns(saved, letter):
    model = modalspice.load(EXAMPLES / "windings/end_fed_49_1.toml")
    pattern, text = rf"(?m)^({letter}.* )(\S+)$", modalspice.build(model).text
    faulty = re.sub(pattern, lambda m: f"{m[1]}{float(m[2]) * 0.9}", text, count=1)
    assert not modalspice.check(model, lib=saved("faulty.lib", faulty)).passed


def test_a_table_among_the_keywords_sets_only_its_own_keys():
    source = EXAMPLES / "windings/end_fed_49_1.toml"
    model = modalspice.load(source, winding={"turns": [3, 9]}, core={"height": "50 mm"})
    assert model.topology.loads["out"] == 9
    assert min(model.coils[0].resistance) > 0


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"winding": {"turns": 7}}, "give the input's and the output's"),
        ({"winding": PLAIN | {"impedance": 50}}, "impedance does not apply to a list of turns"),
        ({"core": None}, "need a core with al or a size"),
        ({"winding": {"turns": [3, 21], "open": "a.s1p"}}, "give both open and short"),
        ({"winding": PLAIN | {"open": "a.s1p"}}, "leakage_inductance does not apply"),
        (
            {"topology": "autotransformer", "winding": PLAIN | {"turns": [5, 5]}},
            "tap is at the end",
        ),
        ({"topology": "balun", "winding": PLAIN | {"turns": 5}}, "unless turns is a list"),
        ({"power": "100 V"}, "power"),
        ({"core": LOSSY | {"saturation": 300}}, "saturation: it is 300 T"),
    ],
)
def test_a_winding_that_cannot_be_is_named(tmp_path, keys, message):
    with pytest.raises(InputError, match=message):
        transformer(tmp_path, **keys)


def test_a_leakage_that_nothing_tells_gets_a_warning(tmp_path):
    with pytest.warns(InputWarning, match="nothing tells the winding's leakage"):
        transformer(tmp_path, winding={"turns": [3, 21]})


@pytest.mark.slow
def test_the_example_passes_with_its_report(command):
    result = command("check", EXAMPLES / "windings/end_fed_49_1.toml")
    assert (result.exit_code, result.stderr) == (0, "")
    assert "Peak flux density" in result.stdout
