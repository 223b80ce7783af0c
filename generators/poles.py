"""A wave matrix as a sum over its poles, and that as a netlist.

Each state is joined only to the ports and to its partner, which keeps ngspice's matrix sparse.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from modalspice.generators.wiring import LEVEL, Wiring, state_scale
from modalspice.models.arrays import Complex, Real
from modalspice.models.circuits.parts import GROUND
from modalspice.models.model import LEAK, Model

NOISE = 1e-14
# Past this |p|/Re p, ngspice would refuse a state's small conductance as a pivot, and take the
# ports' first. That fills the whole matrix.
_SHARP = 100.0


@dataclass(frozen=True, eq=False)
class Poles:
    """S = constant + Σ outputs[:, k]·inputs[k]·|p|/(s − p), plus the conjugate for a complex p."""

    poles: Complex
    outputs: Complex
    inputs: Complex
    constant: Real

    def __call__(self, s: Complex) -> Complex:
        paired = self.poles.imag != 0
        poles = np.r_[self.poles, self.poles[paired].conj()]
        residues = self.outputs.T[:, :, None] * self.inputs[:, None, :]
        residues = np.concatenate([residues, residues[paired].conj()])
        return self.constant + np.tensordot(np.abs(poles) / (s[:, None] - poles), residues, 1)


def _significant(gains: Real) -> Real:
    return np.where(np.abs(gains) > NOISE * np.abs(gains).max(initial=0), gains, 0.0)


def wave_ports(
    wiring: Wiring, pins: Sequence[str], reference: str, z0: float, leak: float = LEAK
) -> tuple[list[str], list[str]]:
    """Return summing nodes for the waves that enter the pins, and for those that leave."""
    entering, leaving = ([wiring.summing_node(stem) for _ in pins] for stem in "ab")
    for pin, a, b in zip(pins, entering, leaving, strict=True):
        wiring.add("R", (pin, reference), z0)
        wiring.add("R", (pin, reference), leak)
        wiring.feed((pin, reference), b, 2 * LEVEL / z0)
        wiring.feed(a, (pin, reference), 1)
        wiring.feed(a, b, -1)
    return entering, leaving


def grouped_wave_ports(
    wiring: Wiring, model: Model, leak: float = LEAK
) -> tuple[list[str], list[str]]:
    """Return the `wave_ports` of all the model's groups, each against its own reference."""
    entering: list[str] = []
    leaving: list[str] = []
    for *pins, reference in model.groups:
        into, out_of = wave_ports(wiring, pins, reference, model.z0, leak)
        entering += into
        leaving += out_of
    return entering, leaving


def pole_states(wiring: Wiring, pole: complex, lift: float = 1.0) -> list[str]:
    """Return the real and imaginary part of |p|/(s − p) times what is fed to them.

    One for a real p. The first node's impedance is lower by `lift`, so it must be fed that much
    more.
    """
    size = abs(pole)
    states = wiring.nodes("x", 2 if pole.imag else 1)
    if pole.imag:
        turn = pole.imag / size
        wiring.mix(states, states, np.array([[0, -lift * turn], [turn, 0]]))
    for state, level in zip(states, (LEVEL / lift, LEVEL), strict=False):
        wiring.add("C", (state, GROUND), 1 / (level * size))
        wiring.add("R", (state, GROUND), level * (size / -pole.real))
    return states


def wire_poles(
    wiring: Wiring, waves: Poles, entering: list[str], leaving: list[str], fmax: float
) -> None:
    """Feed `leaving` with `waves` times `entering`. Poles above `fmax` do not shorten the step."""
    wiring.mix(leaving, entering, waves.constant)
    for pole, output, given in zip(waves.poles, waves.outputs.T, waves.inputs, strict=True):
        lift = max(1.0, abs(pole) / -pole.real / _SHARP)
        states = pole_states(wiring, pole, lift)
        if pole.imag:
            inputs = np.array([given.real, given.imag])
            outputs = 2 * np.c_[output.real, -output.imag]
        else:
            inputs, outputs = given.real[None], output.real[:, None]
        above = abs(pole) > 2 * math.pi * fmax
        scale = state_scale(outputs * abs(pole) / -pole.real) if above else 1.0
        inputs, outputs = _significant(inputs) / scale, outputs * scale
        inputs[0] *= lift
        wiring.mix(states, entering, inputs)
        wiring.mix(leaving, states, _significant(outputs))
