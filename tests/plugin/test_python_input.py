"""Mistakes in Python get the same clear error as on the command line."""

import numpy as np
import pytest
from PySpice.Spice.Netlist import Circuit

import modalspice
from modalspice import Edge, InputError, step_response
from support.lines import single

LINE = single(fmax=1e9)
EDGE = Edge(1e-9)


@pytest.mark.parametrize(
    ("call", "words"),
    [
        (lambda: step_response(LINE, EDGE, 1e-8, [1, 0], [50, 50 + 30j]), "real numbers"),
        (lambda: step_response(LINE, EDGE, 1e-8, [1, 0], [50, -50]), "0 or more"),
        (lambda: step_response(LINE, EDGE, 1e-8, [1, 0], [50, None]), "real numbers"),
        (lambda: step_response(LINE, EDGE, 1e-8, [1], [50, 50]), "each of the 2 ports"),
        (lambda: step_response(LINE, EDGE, 1e-8, [1, 0], [50, 50], 0), "accuracy"),
        (lambda: step_response(LINE, 1e-9, 1e-8, [1, 0], [50, 50]), "must be an Edge"),
        (lambda: step_response(LINE, Edge("1ns"), 1e-8, [1, 0], [50, 50]), "one number"),
        (lambda: modalspice.network("line.toml", [1e9]), "not a model"),
        (lambda: modalspice.build("line.toml"), "not a model"),
        (lambda: modalspice.build(single()), "fmax is missing"),
        (lambda: LINE.network("1GHz"), "real numbers"),
        (lambda: LINE.rlgc("1GHz"), "one number"),
        (lambda: LINE.modes([1e8, 1e9]), "one number"),
        (lambda: LINE.profile(0, [0], [1, 0], [np.inf, np.inf]), "no one solution"),
        (lambda: modalspice.attach(Circuit("x"), LINE, "my cable", "a", 0, "b", 0), "one word"),
    ],
)
def test_a_mistake_raises_an_input_error(call, words):
    with pytest.raises(InputError, match=words):
        call()
