"""A cable from its datasheet."""

import json
import math

import numpy as np
import pytest
from hypothesis import example, given, strategies as st

import modalspice
from modalspice.base.quantities import quantity
from modalspice.models.errors import InputError, InputWarning
from modalspice.models.materials.conductor import late_skin_effect
from support.cables import wire_impedance
from support.draws import draws
from support.lines import EXAMPLES, ROOT
from support.specs import loaded

FIGURES = [["1 MHz", 1.4], ["10 MHz", 4.4], ["100 MHz", 15.1], ["1 GHz", 59.0]]
SHEET = {"impedance": 50, "velocity_factor": 0.66, "attenuation": FIGURES}


def cable(folder, fmax=None, **keys):
    sheet = {key: value for key, value in (SHEET | keys).items() if value is not None}
    return loaded(folder, kind="line", length=100, fmax=fmax, datasheet=sheet)


def results(line):
    return {note.key: note.value for note in line.results}


def test_a_hundred_metres_lose_what_the_datasheet_says(tmp_path):
    line = cable(tmp_path)
    losses = -line.network([1e6, 1e7, 1e8, 1e9]).s_db[:, 1, 0]
    misfit = np.abs(losses / [1.4, 4.4, 15.1, 59.0] - 1).max()
    assert misfit < 0.02
    assert results(line)["misfit"] == pytest.approx(misfit, abs=0.002)
    assert line.delays[0] == pytest.approx(100 / (0.66 * 299_792_458))
    assert line.modes().impedances == pytest.approx([50])


def test_skin_effect_and_loss_tangent_are_recovered_from_their_textbook_law(tmp_path):
    hertz, velocity = np.array([5e7, 2e8, 1e9, 3e9]), 0.8 * 299_792_458
    nepers = 2e-4 * np.sqrt(hertz) / (2 * 75) + math.pi * hertz * 3e-4 / velocity
    figures = np.c_[hertz, 868.59 * nepers].tolist()
    line = cable(tmp_path, impedance=75, velocity_factor=0.8, attenuation=figures)
    assert line.Rs.item() == pytest.approx(2e-4, rel=0.005)
    assert results(line)["loss_tangent"] == pytest.approx(3e-4, rel=0.01)


def test_a_pair_with_its_dc_resistance_follows_the_bessel_law_through_its_knee(tmp_path):
    def attenuation(hertz):
        s = 2j * np.pi * hertz
        return 868.59 * np.sqrt((2 * wire_impedance(hertz, 2.55e-4) + s * 5e-7) * s * 5e-11).real

    hertz, between = np.geomspace(1e5, 1e8, 4), np.geomspace(1e3, 1e8, 21)
    resistance = 2 / (5.8e7 * math.pi * 2.55e-4**2)
    sheet = {"impedance": 100, "velocity_factor": None, "capacitance": "50 pF/m"}
    figures = np.c_[hertz, attenuation(hertz)].tolist()
    line = cable(tmp_path, **sheet, resistance=resistance, attenuation=figures)
    found = [868.59 * line.modes(at).attenuations[0] for at in between]
    assert found == pytest.approx(attenuation(between), rel=0.05)
    assert line.rlgc(0)[0].item() == pytest.approx(resistance)


def test_a_steel_cored_coax_is_fitted_and_keeps_its_dc_resistance(tmp_path):
    """Figures like those of RG-174, which loses twice as much at 1 MHz as its resistance says."""
    hertz, losses = [1e6, 1e7, 5e7, 1e8, 4e8, 1e9], [6.2, 10.8, 19, 27.6, 62, 112]
    line = cable(tmp_path, resistance=0.35, attenuation=np.c_[hertz, losses].tolist())
    assert [868.59 * line.modes(at).attenuations[0] for at in hertz] == pytest.approx(losses, 0.08)
    assert line.rlgc(1)[0].item() == pytest.approx(0.35, rel=0.01)


@pytest.mark.parametrize(
    ("impedance", "figures", "ohms"),
    [
        (50, [["10 MHz", 4.4], ["100 MHz", 15.1]], 0.049),  # like RG-58
        (50, [["10 MHz", 1.8], ["100 MHz", 6.2]], 0.0095),  # like RG-213
        (100, [["1 MHz", 2.0]], 0.168),  # two wires of 24 AWG
    ],
)
def test_two_figures_give_a_dc_resistance_near_the_wires(tmp_path, impedance, figures, ohms):
    line = cable(tmp_path, impedance=impedance, attenuation=figures)
    assert line.R.item() == pytest.approx(ohms, rel=0.3)
    assert results(line)["misfit"] < 0.011
    assert any("is a guess" in sentence for sentence in line.assumptions)


def testlate_skin_effect_is_its_closed_form():
    s = 2j * np.pi * np.geomspace(1, 1e10, 50)
    found = 0.1 + late_skin_effect(0.1, 3e-4)(s).ravel()
    assert found == pytest.approx(np.sqrt(0.01 + 9e-8 * s / np.pi), rel=5e-4)


@pytest.mark.parametrize(
    "attenuation",
    [
        [[1e8, 10]],
        [["100 MHz", "3.048 dB/100 ft"]],
        [["0.1 GHz", "10 dB per 100m"]],
        {"unit": "dB/km", "values": [["100MHz", 100]]},
        {"Unit": "dB/m", '"100 MHz"': 0.1},
    ],
)
def test_every_unit_gives_the_same_cable(tmp_path, attenuation):
    line = cable(tmp_path, attenuation=attenuation)
    assert line.modes(1e8).attenuations[0] == pytest.approx(10 / 868.589, rel=1e-5)


def test_a_unit_may_be_per_ten_hundred_or_thousand():
    assert quantity("30.48 ohm/1000ft", "ohm/m") == pytest.approx(0.1)
    with pytest.raises(InputError, match="unknown"):
        quantity("3 m/100", "m")


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"attenuation": [*FIGURES, ["400 MHz", 3.35]]}, "no cable's law fits"),
        ({"capacitance": "30 pF/m"}, "velocity factor of 2.22, not 0.66"),
        ({"fmax": 1e10}, "ends at 1 GHz"),
        ({"resistance": 50, "attenuation": None}, 'Add its unit, as in "50 ohm/km"'),
    ],
)
def test_doubtful_figures_get_a_warning(tmp_path, keys, message):
    with pytest.warns(InputWarning, match=message):
        cable(tmp_path, **keys)


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"velocity_factor": 66}, "datasheet.velocity_factor: it is 66"),
        ({"velocity_factor": None}, "Give it, or the capacitance"),
        ({"velocity_factor": None, "capacitance": "30 pF/m"}, "Check them and their units"),
        ({"impedance": None}, "datasheet.impedance is missing"),
        ({"attenuation": [1.4, 4.4]}, "entry 1: give a frequency and its attenuation"),
        ({"attenuation": [[1e6, -1.4]]}, "positive"),
        ({"attenuation": [[1e6, "1 dB"]]}, "wrong dimension"),
        ({"attenuation": [[1e6, 1], ["1 MHz", 2]]}, "1 MHz is there twice"),
        ({"attenuation": [[1, 1.4], [100, 15.1]], "fmax": 1e8}, "Give each frequency its unit"),
    ],
)
def test_bad_figures_are_named(tmp_path, keys, message):
    with pytest.raises(InputError, match=message):
        cable(tmp_path, **keys)


@draws(12)
@given(
    st.dictionaries(st.integers(0, 12), st.floats(-4, 4), max_size=4),
    st.sampled_from([None, 0, 1e-3, 300]),
)
@example({0: 0.0, 1: 1.0}, None)  # the fit asks for more dielectric loss than is causal
@example({6: 0.0, 7: 3.0}, None)
@pytest.mark.filterwarnings("ignore::modalspice.models.errors.InputWarning")
def test_any_figures_give_a_passive_line(tmp_path, logarithms, resistance):
    figures = [[10.0**hertz, 10.0**loss] for hertz, loss in logarithms.items()]
    waves = cable(tmp_path, attenuation=figures, resistance=resistance).wave_matrix(
        1j * np.geomspace(1, 1e12, 9)
    )
    assert np.linalg.svd(waves, compute_uv=False).max() <= 1 + 1e-9


@pytest.mark.slow
@pytest.mark.parametrize(
    "path",
    [
        EXAMPLES / "cables/coax_from_datasheet.toml",
        ROOT / "plugin/kinds/line/starters/datasheet.toml",
    ],
)
def test_the_examples_pass_their_check_and_tell_their_misfit(command, path):
    facts = json.loads(command("check", path, "--json").stdout)
    assert facts["passed"]
    assert facts["results"]["misfit"] < 0.05
    assert modalspice.load(path).R.item() == pytest.approx(0.05)
