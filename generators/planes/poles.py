"""A reduced network as a sum over its poles, and that as a netlist.

Diagonalising changes no response, so it keeps the passivity. It leaves each state joined only to
the pins and to its partner, which keeps ngspice's matrix sparse.
"""

import math
from dataclasses import dataclass, replace

import numpy as np
import scipy.linalg

from modalspice.generators.subcircuit import Subcircuit
from modalspice.generators.wiring import LEVEL, Wiring, band_step
from modalspice.models.arrays import Complex, Real
from modalspice.models.circuits.parts import GROUND
from modalspice.models.model import LEAK
from modalspice.models.planes.plane import AMBIENT, LOWEST, Plane

_INSTANT = 1e10  # times fmax, past which a pole is part of the constant
_NOISE = 1e-14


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

    def is_passive(self, fmax: float) -> bool:
        """It is by construction, unless the eigenvectors lost too many digits."""
        omegas = np.r_[2 * math.pi * fmax * np.geomspace(LOWEST / 1000, 1000, 400), self.poles.imag]
        gain = np.linalg.matrix_norm(self(1j * omegas), ord=2).max()
        return bool(self.poles.real.max(initial=-1) < 0 and gain < 1 + 1e-7)


def poles_of(
    inductance: Real, resistance: Real, root: Real, ports: Real, plane: Plane, dc: Real
) -> Poles:
    """Of S = 1 − 2·z0·portsᵀ·(s·inductance + resistance + root²/s)⁻¹·ports.

    The eigenvalues are taken about a shift, so that slow and fast poles both keep their digits.
    """
    shift = 2e-2 * math.pi * plane.band
    charging = np.diag(root)[root > 0] / shift**0.5
    unit = np.eye(len(charging))
    storage = scipy.linalg.block_diag(shift * inductance, unit)
    system = storage + np.block([[resistance, charging.T], [-charging, 0 * unit]])
    drive = np.pad(ports, ((0, len(unit)), (0, 0)))
    values, vectors = np.linalg.eig(np.linalg.solve(system, storage))
    kept = (np.abs(values) > shift / (_INSTANT * plane.band)) & (values.imag <= 0)
    inputs = np.linalg.solve(vectors, np.linalg.solve(system, drive))[kept].astype(complex)
    values = values[kept].astype(complex)
    poles = shift * (1 - 1 / values)
    outputs = -2 * plane.z0 * drive.T @ vectors[:, kept] * shift / (values * np.abs(poles))
    sizes = [np.linalg.norm(side, axis=axis) + 1e-300 for side, axis in ((inputs, 1), (outputs, 0))]
    balance, used = (
        np.sqrt(sizes[1] / sizes[0]),
        sizes[0] * sizes[1] * np.abs(poles) > _NOISE * np.abs(poles.real),
    )
    found = Poles(
        poles[used], (outputs / balance)[:, used], (inputs * balance[:, None])[used], 0 * dc
    )
    return replace(found, constant=dc - found(np.zeros(1))[0].real)


def _significant(gains: Real) -> Real:
    return np.where(np.abs(gains) > _NOISE * np.abs(gains).max(initial=0), gains, 0.0)


def pole_form(plane: Plane, waves: Poles) -> Subcircuit:
    wiring = Wiring(reserved=plane.pins)
    entering, leaving = ([wiring.summing_node(stem) for _ in plane.terminals] for stem in "ab")
    for pin, a, b in zip(plane.terminals, entering, leaving, strict=True):
        wiring.add("R", (pin, AMBIENT), plane.z0)
        wiring.add("R", (pin, AMBIENT), LEAK)
        wiring.feed(pin, b, 2 * LEVEL / plane.z0, origin=AMBIENT)
        wiring.add("G", (GROUND, a, pin, AMBIENT), 1 / LEVEL)
        wiring.feed(a, b, -1)
    wiring.mix(leaving, entering, waves.constant)
    for pole, output, given in zip(waves.poles, waves.outputs.T, waves.inputs, strict=True):
        size = abs(pole)
        if pole.imag:
            states, turn = wiring.nodes("x", 2), pole.imag / size
            wiring.mix(states, states, np.array([[0, -turn], [turn, 0]]))
            inputs, outputs = (
                np.array([given.real, given.imag]),
                2 * np.c_[output.real, -output.imag],
            )
        else:
            states, inputs, outputs = wiring.nodes("x", 1), given.real[None], output.real[:, None]
        for state in states:
            wiring.add("C", (state, GROUND), 1 / (LEVEL * size))
            wiring.add("R", (state, GROUND), LEVEL * size / -pole.real)
        wiring.mix(states, entering, _significant(inputs))
        wiring.mix(leaving, states, _significant(outputs))
    return wiring.finish(plane, "reduced", band_step(plane, lumped=True))
