import numpy as np
import pytest

from modalspice.generators.symmetry.converter import converter_text
from modalspice.models.modal.bases import basis_of

MIXED = np.array([[1, -1], [0.5, 0.5]])
CLARKE = np.array([[2, -1, -1] / np.sqrt(6), [0, 1, -1] / np.sqrt(2), [1, 1, 1] / np.sqrt(3)])


def test_mixed_modes_see_two_resistors_in_series_and_in_parallel(ngspice):
    text = converter_text("mixed", MIXED, ["p", "n"], ["d", "c"])
    cards = [text, "X1 a b 0 d c 0 mixed", "Ra a 0 50", "Rb b 0 50", "Id 0 d 1", "Ic 0 c 1"]
    found = ngspice(cards, "op")
    assert [found[node][0] for node in "dcab"] == pytest.approx([100, 25, 75, -25], rel=1e-9)


def test_clarke_turns_three_phases_into_two_in_quadrature_and_keeps_the_power(ngspice):
    text = converter_text("clarke", CLARKE, ["a", "b", "c"], ["alpha", "beta", "zero"])
    cards = [text, "X1 a b c lift al be ze 0 clarke", "Vlift lift 0 dc 0 ac 7"]
    cards += [f"V{node} {node} lift dc 0 ac 1 {-120 * k}" for k, node in enumerate("abc")]
    cards += [f"R{node} {node} 0 10" for node in ("al", "be", "ze")]
    found = ngspice(cards, "ac lin 1 50 50")
    modes = [found[node][0] for node in ("al", "be", "ze")]
    assert modes == pytest.approx(np.sqrt(1.5) * np.array([1, -1j, 0]), abs=1e-9)
    assert found["va#branch"][0] == pytest.approx(-0.1)


def test_any_labels_stay_text(ngspice):
    text = converter_text("x\n.control", MIXED, ["GND", "1\n.end"], ["gnd", "Ref"])
    assert sum(line.startswith(".") for line in text.splitlines()) == 2
    found = ngspice([text, "X1 a 0 0 d c 0 x_control", "V1 a 0 2", "R1 d 0 1", "R2 c 0 1"], "op")
    assert [found["d"][0], found["c"][0]] == pytest.approx([2, 1])


@pytest.mark.parametrize(
    ("name", "ohms"),
    [("mixed", [100, 25]), ("evenodd", [50, 50]), ("fortescue", [50, 50]), ("clarke", [50] * 3)],
)
def test_each_real_basis_shows_equal_loads_as_its_modal_impedances(ngspice, name, ohms):
    basis, wires = basis_of(name, len(ohms)), [f"w{k}" for k in range(len(ohms))]
    text = converter_text(name, basis.voltages.real, wires, basis.letters)
    cards = [text, " ".join(["X1", *wires, "0", *basis.letters, "0", name])]
    cards += [f"R{wire} {wire} 0 50" for wire in wires]
    cards += [f"I{mode} 0 {mode} 1" for mode in basis.letters]
    found = ngspice(cards, "op")
    assert [found[mode][0] for mode in basis.letters] == pytest.approx(ohms, rel=1e-9)
