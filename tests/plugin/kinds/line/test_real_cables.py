"""Strands, plating, braid, jackets and imbalance, against outside truth."""

import math

import mpmath
import numpy as np
import pytest
from scipy.constants import epsilon_0, mu_0

import modalspice
from modalspice.analyses.starters import starter_text
from modalspice.models.errors import InputError
from modalspice.models.materials.conductor import COPPER
from support import sections
from support.checks import failed
from support.specs import loaded

TUBE = {"name": "s", "radius": "4 mm", "conductivity": "inf"}
PAIR = {"awg": 24, "insulation": {"diameter": "0.9 mm", "er": 2.3}, "lay": "15 mm"}
TWO_PAIRS = [PAIR | {"at": [x, "5 mm"]} for x in ("-1 mm", "1 mm")]


def coax(folder, wire, shield=TUBE, **keys):
    return loaded(folder, kind="line", length=1, reference="s", wire=wire, shield=shield, **keys)


def resistance(line, hertz):
    return line.series(2j * math.pi * np.array(hertz, float)).real.ravel()


@pytest.fixture(scope="module")
def starter(tmp_path_factory):
    def load(name, **keys):
        path = tmp_path_factory.mktemp("starter") / "new.toml"
        path.write_text(starter_text(name), encoding="utf-8")
        return modalspice.load(path, **keys)

    return load


@pytest.mark.slow
@pytest.mark.parametrize(("strands", "miss"), [(7, 0.03), (19, 0.04)])
def test_a_stranded_wire_acts_as_its_strands_drawn_one_by_one(tmp_path, strands, miss):
    radius, hertz = 1 / math.sqrt((4 * strands - 1) / 3), np.geomspace(1e3, 1e9, 7)
    layers = [(0, 1), (2, 6), (4, 12)]
    places = [r * radius * np.exp(2j * np.pi * k / n) for r, n in layers for k in range(n)]
    each = [
        sections.wire(f"w{k}", complex(at), 0.998 * radius, conductivity=COPPER)
        for k, at in enumerate(places[:strands])
    ]
    drawn = sections.solved(*each, sections.shield("s", 0, 4, 5), reference="s", accuracy=1e-3)
    true = 1 / np.linalg.inv(drawn.series(2j * math.pi * hertz)).sum(axis=(1, 2))
    line = coax(tmp_path, {"radius": "1 mm", "strands": strands})
    assert resistance(line, hertz) == pytest.approx(true.real, rel=miss)
    assert line.C.item() == pytest.approx(drawn.C.sum(), rel=4e-3)


def test_a_stranded_gauge_has_the_solid_ones_area(tmp_path):
    """24 AWG has 0.2047 mm²."""
    assert coax(tmp_path, {"awg": 24, "strands": 7}).R.item() == pytest.approx(
        1 / (COPPER * 0.2047e-6), rel=1e-3
    )


@pytest.mark.parametrize(
    ("core", "coat", "depth"), [(COPPER, 8.7e6, 2e-6), (COPPER, 6.3e7, 5e-6), (3.5e7, COPPER, 1e-4)]
)
def test_a_plated_wire_has_the_two_layer_bessel_impedance(tmp_path, core, coat, depth):
    def true(hertz):
        inner, outer = (mpmath.sqrt(2j * math.pi * hertz * mu_0 * x) for x in (core, coat))
        a, b, i, k = 5e-4 - depth, 5e-4, mpmath.besseli, mpmath.besselk
        ratio = inner * i(1, inner * a) / i(0, inner * a) / outer
        share = (i(1, outer * a) - ratio * i(0, outer * a)) / (
            k(1, outer * a) + ratio * k(0, outer * a)
        )
        field, current = (
            i(0, outer * b) + share * k(0, outer * b),
            i(1, outer * b) - share * k(1, outer * b),
        )
        return complex(outer * field / (2 * math.pi * b * coat * current)).real

    plating = {"thickness": depth, "conductivity": coat}
    line = coax(tmp_path, {"radius": "0.5 mm", "conductivity": core, "plating": plating})
    hertz = np.geomspace(10, 1e10, 10)
    assert resistance(line, hertz) == pytest.approx([*map(true, hertz)], rel=3e-3)


def test_a_plated_tube_goes_from_both_metals_at_dc_to_its_plating(tmp_path):
    plating = {"thickness": "20 um", "conductivity": "tin"}
    tube = {"name": "s", "radius": "2 mm", "thickness": "0.2 mm", "plating": plating}
    line = coax(tmp_path, {"radius": "1 mm", "at": [0, 0], "conductivity": "inf"}, tube)
    at_dc = 1 / (2 * math.pi * 2.1e-3 * (160e-6 * COPPER + 40e-6 * 8.7e6))
    at_top = math.sqrt(math.pi * 1e10 * mu_0 / 8.7e6) / (2 * math.pi * 2e-3)
    assert resistance(line, [1, 1e10]) == pytest.approx([at_dc, at_top], rel=3e-3)


@pytest.mark.parametrize("keys", [{}, {"thickness": "0.3 mm"}])
def test_a_braid_keeps_its_resistance_and_has_its_factor_times_a_tubes_loss(tmp_path, keys):
    braid = {"name": "s", "radius": "1.5 mm", "transfer_resistance": 0.014, "braid_factor": 2}
    line = coax(tmp_path, {"radius": "0.5 mm", "conductivity": "inf"}, braid | keys)
    smooth = math.sqrt(math.pi * 5e10 * mu_0 / COPPER) / (2 * math.pi * 1.5e-3)
    assert resistance(line, [1, 5e10]) == pytest.approx([0.014, 2 * smooth], rel=5e-3)


def test_the_coax_starter_is_within_a_tenth_of_rg_58s_datasheet(starter):
    """Belden 8262's nominal dB in 100 feet. The tin's thickness and braid_factor are fitted."""
    line, sheet = (
        starter("coax"),
        {1: 0.42, 10: 1.4, 50: 3.3, 100: 4.9, 200: 7.3, 400: 11.5, 1000: 21.5},
    )
    found = [8.686 * 30.48 * line.modes(1e6 * at).attenuations.item() for at in sheet]
    assert found == pytest.approx(list(sheet.values()), rel=0.1)
    assert line.modes(1e8).impedances.real == pytest.approx(50, abs=1)


@pytest.mark.parametrize("fill", [1, 2])
def test_a_jacket_around_one_wire_is_a_stack_of_cylinders(tmp_path, fill):
    jacket = {"radius": "2 mm", "thickness": "1 mm", "er": 4, "fill": {"er": fill}, "at": [0, 0.2]}
    wire = {"radius": "0.5 mm", "at": [0, 0.2], "conductivity": "inf"}
    line = loaded(tmp_path, kind="line", length=1, ground={"y": 0}, wire=wire, jacket=jacket)
    logs = math.log(4) / fill + math.log(1.5) / 4 + math.log(400 / 3)
    assert line.C.item() == pytest.approx(2 * math.pi * epsilon_0 / logs, rel=2e-4)


def test_a_filled_jacket_beside_a_wire_acts_as_that_wires_own_insulation(tmp_path):
    def line(first, **keys):
        wires = [first | {"radius": "0.5 mm"}, {"name": "b", "radius": "0.3 mm", "at": [0.002, 0]}]
        return loaded(tmp_path, kind="line", length=1, reference="b", wire=wires, **keys)

    plastic = {"er": 3.5, "loss_tangent": 0.02}
    exact = line({"insulation": plastic | {"radius": "1.5 mm"}})
    found = line({}, jacket=plastic | {"radius": "1 mm", "thickness": "0.5 mm", "fill": plastic})
    assert (found.C / exact.C, found.Gd / exact.Gd) == pytest.approx((1, 1), abs=1e-3)


def modes_of(model, hertz):
    """Decibels of loss between the pairs' differential modes, and from those to the common ones."""
    waves, pairs = model.network(hertz).s, np.kron(np.eye(model.conductors), [1, -1]) / 2**0.5
    return (-20 * np.log10(abs(rows @ waves @ pairs.T) + 1e-30) for rows in (pairs, abs(pairs)))


def pairs(folder, length=10, **imbalance):
    keys = {"kind": "line", "length": length, "fmax": 1e8, "ground": {"y": 0}, "pair": TWO_PAIRS}
    return loaded(folder, **keys, imbalance=imbalance or None)


def test_stated_unbalances_are_those_of_the_matrices(tmp_path):
    plain, line = pairs(tmp_path), pairs(tmp_path, resistance="2 %", capacitance="1 pF/m")
    first, second = np.diag(line.R)[:2]
    assert abs(first - second) / (first + second) == pytest.approx(0.02)
    assert np.ptp(line.C.sum(axis=1)[:2]) == pytest.approx(1e-12)
    assert [*modes_of(plain, [1e7])][1].min() > 200 > 60 > [*modes_of(line, [1e7])][1].min()


def test_next_is_as_stated_and_rises_by_15_db_in_a_decade(tmp_path):
    hertz = np.r_[np.linspace(9e6, 11e6, 8), np.linspace(9e7, 11e7, 8)]
    near = [
        next(modes_of(pairs(tmp_path, 100, next="45 dB", seed=k), hertz))[:, 0, 1] for k in range(6)
    ]
    low, high = -10 * np.log10(np.mean(10 ** (-np.reshape(near, (6, 2, 8)) / 10), axis=(0, 2)))
    assert (low, high) == pytest.approx((60, 45), abs=3)
    assert len({*np.array(near)[:, 0].round(1)}) > 2


@pytest.mark.slow
def test_the_cat_5e_starter_is_within_its_standard_and_near_it_in_next(starter):
    """The limits of TIA-568 for 100 m of horizontal cable, with f in megahertz."""
    f, (i, j) = np.geomspace(1, 100, 200), np.triu_indices(4, 1)
    loss, conversion = modes_of(starter("cat5e"), 1e6 * f)
    through = loss[:, 4 + np.arange(4), np.arange(4)]
    assert np.all(1.967 * f**0.5 + 0.023 * f + 0.05 / f**0.5 > through.T)
    margins = np.c_[loss[:, i, j], loss[:, 4 + i, 4 + j]].T - (65.3 - 15 * np.log10(f))
    assert 0 < margins.min() < margins.min(axis=0).max() < 15
    assert np.all(63.8 - 20 * np.log10(f) < (loss[:, 4 + i, j] - through[:, j]).T)
    least = np.minimum(np.minimum(20 + 5 * np.log10(f), 25), 25 - 7 * np.log10(f / 20))
    assert np.all(least < np.diagonal(loss, 0, 1, 2).T)
    assert 40 < conversion[:, 0, 0].min() < 70


@pytest.mark.slow
def test_the_check_holds_crosstalk_and_finds_a_model_without_it(tmp_path):
    model = pairs(tmp_path, next="35 dB", capacitance="0.3 pF/m")
    assert modalspice.check(model).passed
    modalspice.build(pairs(tmp_path)).write(tmp_path / "perfect.lib")
    assert "ac" in failed(modalspice.check(model, lib=tmp_path / "perfect.lib"))


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        (
            {"jacket": {"at": [0, "5 mm"], "radius": "1.5 mm", "thickness": 1e-3, "er": 3}},
            "crosses the jacket",
        ),
        (
            {"jacket": {"at": [0, "5 mm"], "radius": "4.5 mm", "thickness": 1e-3, "er": 3}},
            "crosses the plane",
        ),
        (
            {"jacket": {"at": [0, 1], "radius": "1 mm", "thickness": 1e-3, "er": 3}},
            "nothing inside",
        ),
        ({"imbalance": {"next": 45}, "pair": TWO_PAIRS[:1]}, "imbalance: next needs two"),
        ({"imbalance": {"next": 0.01}}, "imbalance.next: it is 0.01 dB"),
        ({"imbalance": {"resistance": 2}}, "imbalance.resistance: it is 2"),
        (
            {"imbalance": {"seed": 1}, "pair": [], "wire": {"awg": 24, "at": [0, 0.01]}},
            r"needs a \[\[pair",
        ),
        (
            {"pair": TWO_PAIRS[0] | {"plating": {"thickness": "1 mm", "conductivity": "tin"}}},
            "leaves no metal",
        ),
        ({"shield": TUBE | {"at": [0, 0.005], "braid_factor": 2}}, "braid_factor does not apply"),
    ],
)
def test_a_cable_that_cannot_be_made_is_named(tmp_path, keys, message):
    with pytest.raises(InputError, match=message):
        loaded(
            tmp_path, **{"kind": "line", "length": 1, "ground": {"y": 0}, "pair": TWO_PAIRS} | keys
        )
