"""The [[segment]] tables of a spec."""

import json

import numpy as np
import pytest
from scipy.constants import c as LIGHT, mu_0

import modalspice
from modalspice.models.errors import InputError
from support.cables import exponential_waves, linear_waves
from support.lines import EXAMPLES
from support.specs import loaded

S = 2j * np.pi * np.array([1e7, 2.3e8, 1e9])
FIFTY, HUNDRED = {"L": "250 nH/m", "C": "100 pF/m"}, {"L": "500 nH/m", "C": "50 pF/m"}
WIRE = {"name": "a", "at": [0, "10 mm"], "radius": "0.5 mm", "conductivity": "inf"}
DRAWN = {"rlgc": None, "wire": [WIRE], "ground": [{"y": 0}]}


def line_of(folder, *segments, **keys):
    return loaded(folder, **{"kind": "line", "rlgc": FIFTY, "segment": segments} | keys)


@pytest.mark.parametrize(
    ("shape", "closed_form"), [("linear", linear_waves), ("exponential", exponential_waves)]
)
def test_a_taper_between_matrices_or_datasheets_meets_its_closed_form(tmp_path, shape, closed_form):
    taper = {"length": 0.3, "taper": shape}
    sheets = {"rlgc": None, "datasheet": {"impedance": 50, "velocity_factor": 2e8 / LIGHT}}
    for line in (
        line_of(tmp_path, taper | {"rlgc": HUNDRED}),
        line_of(tmp_path, taper | HUNDRED | {"start": FIFTY}, rlgc=None),
        line_of(tmp_path, taper | {"datasheet": {"impedance": 100}}, **sheets),
    ):
        assert np.abs(line.wave_matrix(S) - closed_form(S, 50, 100, 0.3)).max() < 1e-5


def test_a_loss_tangent_holds_along_a_taper(tmp_path):
    line = line_of(tmp_path, {"length": 1, "taper": "exponential"} | HUNDRED, loss_tangent=0.02)
    shunt = line.segments[0].shunt(S[2:], np.linspace(0, 1, 23))
    assert (shunt.real / shunt.imag).ravel() == pytest.approx(0.02, rel=3e-3)


def test_each_segment_changes_the_lines_own_keys_and_one_takes_the_rest(tmp_path):
    line = line_of(
        tmp_path,
        {"length": "10 cm", "RLGC": {"c": {"unit": "pF/m", "values": [[200]]}}},
        {"r": 3},
        {"length": 0.2, "datasheet": {"impedance": 75, "velocity_factor": 0.8}},
        length=1,
    )
    found = [(part.length, part.C.item() * 1e12, part.R.item()) for part in line.segments]
    assert np.array(found) == pytest.approx(
        np.array([(0.1, 200, 0), (0.7, 100, 3), (0.2, 1e12 / (75 * 0.8 * LIGHT), 0)])
    )


def test_a_rising_wire_has_the_inductance_of_its_height_everywhere(tmp_path):
    rise = {"length": 0.5, "taper": True, "wire": {"name": "a", "at": [0, "40 mm"]}}
    line = line_of(tmp_path, {"length": 0.2}, rise, **DRAWN)
    z = np.linspace(0, 0.5, 17)
    expected = mu_0 / (2 * np.pi) * np.arccosh((10 + 60 * z) / 0.5)
    assert line.segments[1].series.storage(z).ravel() == pytest.approx(expected, rel=2e-4)
    assert line.delays == pytest.approx([0.7 / LIGHT] * 2, rel=1e-5)


@pytest.mark.parametrize(
    ("segments", "keys", "message"),
    [
        ([{}], {}, r"segment\[1\].length is missing"),
        ([{"length": 1}], {"length": 2}, "add up to 1"),
        ([{"length": -1}], {}, r"segment\[1\].length: it is -1"),
        (
            [{"length": 1, "tapr": True}],
            {},
            r"segment\[1\]: unknown key 'tapr'. Did you mean taper",
        ),
        ([{"length": 1, "fmax": 1e9}], {}, "fmax holds for the whole line"),
        ([{"length": 1, "taper": "cubic"}], {}, "Use linear, exponential"),
        ([{"length": 1, "taper": True}], {}, "ends as it starts"),
        ([{"length": 1, "start": FIFTY}], {}, "start does not apply"),
        ([{"length": 1}, {"length": 1, "C": "3 nH/m"}], {}, r"segment\[2\]: rlgc.C: entry"),
        (
            [
                {"length": 1},
                {"length": 1, "L": [[4e-7, 0], [0, 4e-7]], "C": [[1e-10, 0], [0, 1e-10]]},
            ],
            {},
            "2 conductors here, but 1 at the near end",
        ),
        ([{"length": 1, "wire": {"name": "b"}}], DRAWN, "there is no wire 'b'. Use one of a"),
        ([{"length": 1, "wire": {"at": [0, "-1 mm"]}}], DRAWN, r"segment\[1\]: .*ground"),
        ([{"length": 1, "taper": True, "wire": {"awg": 20}}], DRAWN, "at both ends of the taper"),
        (
            [{"length": 1, "taper": True, "wire": {"conductivity": 1e7}}],
            DRAWN,
            r"wire\[1\].conductivity cannot change gradually",
        ),
        (
            [{"length": 1}],
            DRAWN | {"ground": None, "reference": "infinity"},
            "cannot have segments",
        ),
    ],
)
def test_a_bad_segment_is_named(tmp_path, segments, keys, message):
    with pytest.raises(InputError, match=message):
        line_of(tmp_path, *segments, **keys)


def test_rlgc_gives_the_means_and_the_segments_but_no_file(command):
    source = EXAMPLES / "cables/exponential_taper.toml"
    facts = json.loads(command("rlgc", source, "--json").stdout)
    assert facts["L"][0][0] == pytest.approx(250e-9 / np.log(2), rel=1e-8)
    assert [facts["segments"][0][end]["impedances"][0] for end in ("near", "far")] == pytest.approx(
        [50, 100]
    )
    assert "50 → 100" in command("rlgc", source).stdout
    refused = command("rlgc", source, "-o", "x.rlgc")
    assert refused.exit_code == 2
    assert "changes along its length" in refused.stderr


@pytest.mark.slow
def test_a_deck_includes_a_taper(command, saved):
    cards = [
        "a taper",
        f".include {EXAMPLES / 'cables/exponential_taper.toml'}",
        "V1 in 0 AC 1 PULSE(0 1 0 2n 2n 5n 20n)",
        "R1 in a 50",
        "X1 a 0 b 0 exponential_taper",
        "R2 b 0 50",
        ".ac lin 3 100meg 1g",
        ".tran 10p 6n",
    ]
    runs = modalspice.simulate(saved("deck.cir", "\n".join(cards)), probes=["v(b)"]).runs
    assert len(runs) == 2
    assert max(run.differences["v(b)"] for run in runs) < modalspice.Line.tolerance


@pytest.mark.slow
@pytest.mark.parametrize(
    "name", ["exponential_taper", "cable_with_a_connector", "necked_microstrip"]
)
def test_the_examples_pass_their_check(command, tmp_path, name):
    assert command("check", EXAMPLES / f"cables/{name}.toml").exit_code == 0
    assert "Along the line" in (tmp_path / f"out/{name}.html").read_text()
