"""Circuits as models: their specs, their subcircuits and their checks."""

import re

import numpy as np
import pytest

import modalspice
from modalspice import InputError
from support.lines import EXAMPLES

BUTTERWORTH = "C1 in ref 3.183098862p\nL1 in out 15.91549431n\nC2 out 0 3.183098862p"


@pytest.fixture
def circuit(saved):
    def load(netlist, pins='["in", "out", "ref"]', more=""):
        text = (
            f"kind = 'circuit'\nfmax = '2 GHz'\npins = {pins}\n{more}\nnetlist = '''\n{netlist}'''"
        )
        return modalspice.load(saved("made.toml", text))

    return load


def test_a_butterworth_filter_has_its_textbook_loss(circuit):
    hertz = np.array([0, 5e8, 1e9, 2e9])
    through = circuit(BUTTERWORTH).network(hertz).s[:, 1, 0]
    assert np.abs(through) ** -2 == pytest.approx(1 + (hertz / 1e9) ** 6)


CASES = {
    "lumped": (BUTTERWORTH, '["in", "out", "ref"]'),
    "isolated": ("L1 a b 1u\nL2 c d 4u\nK1 L1 L2 0.99\nR1 c d 1k", '[["a", "b"], ["c", "d"]]'),
    "ring": (
        "T1 a 0 b 0 Z0=35 TD=.25n\nT2 b 0 c 0 Z0=50 TD=.25n\nT3 c 0 a 0 Z0=70 TD=.25n",
        '"a b c gnd"',
    ),
    "floating": ("C1 1 m 1p\nC2 m 2 2p\nL1 1 0 9n\nL2 1 0 7n", "[1, 2, 0]"),
    "controlled": (
        "V1 in a 0\nR1 a 0 50\nF1 0 out V1 0.3\nG1 0 out in 0 1m\nR2 out b 50\nE1 b 0 a 0 0.1",
        '["in", "out", "ref"]',
    ),
    "keywords": ("R1 time value 10\nC1 value temper 1p\nR2 temper 0 5", '"time value temper 0"'),
    "names of the bench": ("R1 n1 x1 10\nC1 x1 frequency 1p", '"n1 x1 frequency all"'),
    "lossy": (
        f".include '{EXAMPLES / 'lossy_microstrip_pair.toml'}'\nX1 in out 0 a a 0 pair\nC1 a 0 1p",
        '["in", "out", "ref"]',
    ),
}


@pytest.mark.parametrize(
    ("case", "form"), [*((case, "auto") for case in CASES), ("ring", "q"), ("ring", "modal")]
)
def test_a_circuit_passes_its_check(circuit, case, form):
    result = modalspice.check(circuit(*CASES[case]), form)
    assert [row for row in result.rows if not row.passed] == []
    assert result.passed
    assert form == "auto" or bool(re.search("(?m)^T", result.library)) == (form == "modal")


def test_a_planted_fault_fails_the_check(circuit, saved):
    model = circuit(BUTTERWORTH)
    wrong = modalspice.build(model).text.replace("1.591549431e-08", "1.63e-08")
    result = modalspice.check(model, lib=saved("wrong.lib", wrong))
    assert "ac" in [row.name for row in result.rows if not row.passed]


def test_an_amplifier_is_not_called_passive(circuit):
    result = modalspice.check(circuit("R1 in 0 50\nE1 a 0 in 0 10\nR2 a out 50"))
    assert [row.name for row in result.rows if not row.passed] == ["passive"]


@pytest.mark.parametrize(
    ("netlist", "pins", "message"),
    [
        ("R1 in 0 1", '["in", "otu", "ref"]', "no node otu"),
        ("R1 in 0 1\nD1 in 0 diode", '["in", "ref"]', "netlist: line 2: .* d1: it is a diode"),
        ("V1 in 0 1", '["in", "ref"]', "a model has none"),
        ("R1 in 0 1", '["in", "in"]', "listed twice"),
        ("R1 in 0 1", '["0", "in"]', "list it last"),
        (".include made.toml", '["in", "ref"]', "cycle"),
    ],
)
def test_a_faulty_spec_is_refused_with_its_cause(circuit, netlist, pins, message):
    with pytest.raises(InputError, match=message):
        circuit(netlist, pins)
