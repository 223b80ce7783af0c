"""Algebra of wave matrices. Waves are in volts: V = a + b and z0·I = a − b."""

import numpy as np
from numpy.typing import ArrayLike

from modalspice.models.arrays import Array, Complex, divide_right
from modalspice.models.errors import InputError


def join_ends(reflection: Array, transmission: Array) -> Complex:
    """The (…, 2n, 2n) matrix of a structure that looks the same from both ends."""
    return np.block([[reflection, transmission], [transmission, reflection]])


def incident_waves(waves: Complex, z0: float, sources: ArrayLike, loads: ArrayLike) -> Complex:
    """The waves (F, N) that enter the ports, each ended in a voltage source behind an impedance.

    `sources` is (N,) or (F, N) in volts. `loads` is (N,) in ohms, with inf for an open port,
    or an (N, N) impedance matrix.
    """
    count = waves.shape[-1]
    unit = np.eye(count)
    load = np.asarray(loads) / z0
    volts = np.asarray(sources)
    if load.shape not in ((count,), (count, count)) or volts.shape[-1:] != (count,):
        raise InputError(f"Give one source and one load for each of the {count} ports.")
    launch = np.diag(1 / (load + 1)) if load.ndim == 1 else np.linalg.inv(load + unit)
    reflection = unit - 2 * launch
    return np.linalg.solve(unit - reflection @ waves, launch @ volts[..., None])[..., 0]


def admittance(waves: Array, z0: float) -> Complex:
    """Y in siemens, where it exists."""
    unit = np.eye(waves.shape[-1])
    return divide_right(unit - waves, unit + waves) / z0


def impedance(waves: Array, z0: float) -> Complex:
    """Z in ohms, where it exists."""
    return admittance(-waves, 1 / z0)
