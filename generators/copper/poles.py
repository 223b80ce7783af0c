"""A reduced network as a sum over its poles.

Diagonalising changes no response, so it keeps the passivity.
"""

import math
from dataclasses import replace

import numpy as np
import scipy

from modalspice.generators.copper.elements import CAPACITOR
from modalspice.generators.poles import NOISE, Poles
from modalspice.models.arrays import Real
from modalspice.models.copper.laws import INDUCTOR, RESISTOR
from modalspice.models.copper.model import LOWEST
from modalspice.models.copper.projection import Projection
from modalspice.models.model import Model

_INSTANT = 1e10  # times fmax, past which a pole is part of the constant
_STILL = 1e-15  # of the shift: a slower pole is rounding, of a loop that no pin drives at DC


def is_passive(waves: Poles, fmax: float) -> bool:
    """Test passivity, which holds by construction unless the eigenvectors lost too many digits."""
    omegas = np.r_[2 * math.pi * fmax * np.geomspace(LOWEST / 1000, 1000, 400), waves.poles.imag]
    gain = np.linalg.matrix_norm(waves(1j * omegas), ord=2).max()
    return bool(waves.poles.real.max(initial=-1) < 0 and gain < 1 + 1e-7)


def poles_of(reduced: Projection, model: Model, dc: Real) -> Poles:
    """Return the poles of S = 1 − 2·z0·ports·(s·inductance + resistance + elastance/s)⁻¹·portsᵀ.

    The elastance is diagonal. The eigenvalues are taken about a shift, so that slow and fast poles
    both keep their digits.
    """
    shift, ports = 2e-2 * math.pi * model.band, reduced.ports.T
    inductance, root = reduced.matrices[INDUCTOR], np.sqrt(np.diag(reduced.matrices[CAPACITOR]))
    resistance = reduced.matrices[RESISTOR] + model.z0 * ports @ ports.T
    charging = np.diag(root)[root > 0] / shift**0.5
    unit = np.eye(len(charging))
    storage = scipy.linalg.block_diag(shift * inductance, unit)
    system = storage + np.block([[resistance, charging.T], [-charging, 0 * unit]])
    drive = np.pad(ports, ((0, len(unit)), (0, 0)))
    values, vectors = np.linalg.eig(np.linalg.solve(system, storage))
    kept = (np.abs(values) > shift / (_INSTANT * model.band)) & (values.imag <= 0)
    kept &= np.abs(values - 1) > _STILL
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
