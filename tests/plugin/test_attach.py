import importlib
from dataclasses import replace

import pytest

import modalspice
from support.lines import single

LINE = single(fmax=1e9, R=25.0)


@pytest.fixture(params=["PySpice.Spice.Netlist", "InSpice"])
def circuit(request):
    return importlib.import_module(request.param).Circuit("test")


def test_equal_models_share_a_definition_and_namesakes_get_their_own(ngspice, circuit):
    circuit.V("1", "a", circuit.gnd, 1)
    modalspice.attach(circuit, LINE, "1", "a", circuit.gnd, "b", 0)
    modalspice.attach(circuit, modalspice.build(replace(LINE)), "2", "b", 0, "c", 0)
    modalspice.attach(circuit, replace(LINE, R=100.0), "3", "c", 0, "d", 0)
    circuit.R("1", "d", circuit.gnd, 50)
    text = str(circuit)
    assert text.count(".subckt") == 2
    assert ngspice(text.splitlines()[1:], "op")["d"][0] == pytest.approx(0.25)


def test_a_wrong_number_of_nodes_names_the_pins(circuit):
    with pytest.raises(modalspice.InputError, match=r"4 pins \(near1 near_ref far1 far_ref\)"):
        modalspice.attach(circuit, LINE, "1", "a", "b")
    assert ".subckt" not in str(circuit)
