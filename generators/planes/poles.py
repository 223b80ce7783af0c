"""A reduced network as a sum over its poles, and that as a netlist.

Diagonalising changes no response, so it keeps the passivity.
"""

import math
from dataclasses import replace

import numpy as np
import scipy

from modalspice.generators.poles import NOISE, Poles, wave_ports, wire_poles
from modalspice.generators.subcircuit import Subcircuit
from modalspice.generators.wiring import Wiring, band_step
from modalspice.models.arrays import Real
from modalspice.models.model import Model
from modalspice.models.planes.plane import AMBIENT, LOWEST, Plane

_INSTANT = 1e10  # times fmax, past which a pole is part of the constant


def is_passive(waves: Poles, fmax: float) -> bool:
    """Test passivity, which holds by construction unless the eigenvectors lost too many digits."""
    omegas = np.r_[2 * math.pi * fmax * np.geomspace(LOWEST / 1000, 1000, 400), waves.poles.imag]
    gain = np.linalg.matrix_norm(waves(1j * omegas), ord=2).max()
    return bool(waves.poles.real.max(initial=-1) < 0 and gain < 1 + 1e-7)


def poles_of(
    inductance: Real, resistance: Real, root: Real, ports: Real, model: Model, dc: Real
) -> Poles:
    """Return the poles of S = 1 − 2·z0·portsᵀ·(s·inductance + resistance + root²/s)⁻¹·ports.

    The eigenvalues are taken about a shift, so that slow and fast poles both keep their digits.
    """
    shift = 2e-2 * math.pi * model.band
    charging = np.diag(root)[root > 0] / shift**0.5
    unit = np.eye(len(charging))
    storage = scipy.linalg.block_diag(shift * inductance, unit)
    system = storage + np.block([[resistance, charging.T], [-charging, 0 * unit]])
    drive = np.pad(ports, ((0, len(unit)), (0, 0)))
    values, vectors = np.linalg.eig(np.linalg.solve(system, storage))
    kept = (np.abs(values) > shift / (_INSTANT * model.band)) & (values.imag <= 0)
    inputs = np.linalg.solve(vectors, np.linalg.solve(system, drive))[kept].astype(complex)
    values = values[kept].astype(complex)
    poles = shift * (1 - 1 / values)
    outputs = -2 * model.z0 * drive.T @ vectors[:, kept] * shift / (values * np.abs(poles))
    sizes = [np.linalg.norm(side, axis=axis) + 1e-300 for side, axis in ((inputs, 1), (outputs, 0))]
    balance, used = (
        np.sqrt(sizes[1] / sizes[0]),
        sizes[0] * sizes[1] * np.abs(poles) > NOISE * np.abs(poles.real),
    )
    found = Poles(
        poles[used], (outputs / balance)[:, used], (inputs * balance[:, None])[used], 0 * dc
    )
    return replace(found, constant=dc - found(np.zeros(1))[0].real)


def pole_form(plane: Plane, waves: Poles) -> Subcircuit:
    wiring = Wiring(reserved=plane.pins)
    wire_poles(wiring, waves, *wave_ports(wiring, plane.terminals, AMBIENT, plane.z0), plane.band)
    return wiring.finish(plane, "reduced", band_step(plane, lumped=True))
