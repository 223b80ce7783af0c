"""The copper's subcircuit, and the check that proves it."""

import math
import re
from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given, strategies as st

import modalspice
from modalspice.generators.cards import Element, Source
from modalspice.generators.parasitics import thinning
from modalspice.generators.parasitics.packages import capacitor_cards
from modalspice.generators.parasitics.thinning import sparse_form
from modalspice.models.parasitics import resistance
from modalspice.models.parasitics.branches import Branches
from modalspice.models.parasitics.impedance import Impedance, allowed_errors, band_of, scales
from modalspice.ngspice.analyses import Ac
from modalspice.ngspice.bench import Bench, sound_run
from support import boards
from support.checks import failed
from support.draws import draws
from support.parasitics import at, solved, two_loops


@pytest.fixture(scope="module")
def model(tmp_path_factory):
    return solved(tmp_path_factory.mktemp("copper"), two_loops(), fmax=3e8)


def test_it_passes_with_positive_parts_alone(model):
    result = modalspice.check(model)
    assert result.passed and result.passive
    assert {"dc", "inductance", "copper's inductance"} <= {row.name for row in result.rows}
    elements = modalspice.build(model).elements
    assert all(one.value > 0 for one in elements if one.name[0] in "RLC")
    assert all(abs(one.value) < 1 for one in elements if one.name[0] == "K")
    assert modalspice.check(model.with_ideal(["A"])).passed


@pytest.mark.parametrize(("fmax", "together"), [(1e3, None), (2e9, ["B", "GND"]), (1e8, ())])
def test_it_passes_in_any_band_and_with_nets_alone(tmp_path, fmax, together):
    assert not failed(modalspice.check(solved(tmp_path, two_loops(), fmax, together)))


@pytest.mark.slow
def test_it_passes_with_quiet_pins_and_two_on_one_pad(tmp_path):
    nets = [(net, y) for y, net in enumerate(("A", "B", "P", "N", "VCC"))]
    items = [boards.track(net, "F.Cu", 0.3, (0, y), (10, y)) for net, y in nets]
    items += [at(f"{net}{k}", net, 2.5 * k, y) for net, y in nets for k in range(5)]
    items += [boards.zone("GND", "B.Cu", (-2, -2, 12, 6)), at("TWIN", "A", 0, 0)]
    items += [at(f"G{k}", "GND", 10 * k, 2, "B.Cu") for k in range(2)]
    ohms = {f"{net}{k}": 1e4 for net in "BP" for k in range(5)} | {"A2": math.inf}
    model = solved(tmp_path, boards.board(*items), ohms=ohms)
    assert model.impedances[0].quiet.sum() == 9
    assert not failed(modalspice.check(model))


@pytest.mark.parametrize(
    ("card", "factor", "row"),
    [
        (r"F\d+ u\d+ 0 E\d+", 1.02, "dc"),
        (r"G\d+ y\d+ 0 y\d+ 0", 0.2, "resistance"),
        (r"K\d+ L1 L[2-5]", 0.8, "inductance"),
        (r"C\d+ c\d+ \w+", 1.03, "capacitance"),
        (r"G\d+ y\d+ 0 y\d+ 0", -1.0, "passive"),
        (r"L1 e1 0", -1.0, "dies away"),
    ],
)
def test_a_planted_fault_is_found(model, tmp_path, card, factor, row):
    text, count = re.subn(
        rf"(?m)^({card}) (\S+)$",
        lambda found: f"{found[1]} {factor * float(found[2])}",
        modalspice.build(model).text,
    )
    (library := tmp_path / "copper.lib").write_text(text)
    found = failed(modalspice.check(replace(model, field=None), lib=library))
    assert count and found & {row, *["solvable"] * (factor < 0)}


def test_copper_that_the_mesh_has_lost_is_found(tmp_path, monkeypatch):
    from modalspice.models.boards import copper

    monkeypatch.setattr(copper, "simplified", lambda shape, _: shape.buffer(-60e-6))
    assert "copper's resistance" in failed(modalspice.check(solved(tmp_path, two_loops())))


def test_a_mesh_that_has_not_settled_is_found(tmp_path, monkeypatch):
    monkeypatch.setattr(resistance, "_MOST_CELLS", 1)
    model = solved(tmp_path, two_loops(), together=())
    assert failed(modalspice.check(model)) == {"settled mesh"}


@draws(10)
@given(st.integers(0, 2**32), st.integers(1, 6))
def test_any_passive_eddies_become_loops_within_the_limits(seed, count):
    random, rates = np.random.default_rng(seed), np.geomspace(3e4, 3e9, 9)

    def positive(size):
        root = np.eye(count) + 0.3 * random.normal(size=(count, count))
        return size * (root @ root.T + 0.2 * np.eye(count))

    residues = np.array([positive(min(2e-10 * rate, 1e-6 * rate**0.5)) for rate in rates])
    ends = np.c_[1 : count + 1, :count]
    true = Impedance(
        np.arange(count + 1),
        Branches(ends, count + 1),
        np.zeros(count, bool),
        *(positive(2e-3), positive(3e-9), rates, residues),
    )
    ohms, henries, loops = sparse_form(true, 1e8)
    s = 2j * math.pi * band_of(1e8, 7)[:, None, None]
    found = ohms + s * henries
    for loop in loops:
        ways = [(0, loop.henries), (loop.ohms, 0), *loop.beside]
        found += np.outer(loop.turns, loop.turns) / sum(1 / (r + s * own) for r, own in ways)
        assert np.min(loop.beside, initial=1) > 0
    errors = found - true(s.ravel())
    for allowed, part in zip(
        allowed_errors(found - errors), (errors.real, errors.imag), strict=True
    ):
        left, right = scales(allowed, np.arange(count))
        assert np.linalg.matrix_norm(left @ part @ right, ord=2).max() < 1


def test_a_capacitor_with_its_package_is_a_series_resonator():
    cards, inner = capacitor_cards("c1", "a", "b", 5e-3, 1e-9)
    around = [
        Element("C1", inner, 1e-6),
        Element("R1", ("b", "0"), 1),
        Source("I1", ("0", "a"), 0, 1),
    ]
    around.append(Element("R2", ("a", "0"), 1e12))
    run = sound_run(Bench.around("\n".join(cards), around, Ac("dec", 3, 1e4, 1e9)), 20, "C1")
    s = 2j * math.pi * run.axis
    assert run["a"] - run["b"] == pytest.approx(5e-3 + 1e-9 * s + 1e6 / s, rel=1e-5)


def test_loops_that_take_too_much_from_quiet_branches_leave_the_inductance_positive(monkeypatch):
    henries = 1e-9 * np.array([[2.0, 1.0, 1.0], [1.0, 1.0, -0.5], [1.0, -0.5, 1.0]])
    assert np.linalg.eigvalsh(henries)[0] < 0
    monkeypatch.setattr(thinning, "sparse_eddies", lambda *_: ([], henries))
    quiet, ends = np.array([False, True, True]), np.c_[1:4, :3]
    true = Impedance(np.arange(4), Branches(ends, 4), quiet, 1e-3 * np.eye(3), 3e-9 * np.eye(3))
    found = sparse_form(true, 1e8).inductance
    assert np.linalg.eigvalsh(found)[0] > 0 and found[0] == pytest.approx(henries[0], abs=0)
