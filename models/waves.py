"""Algebra of wave matrices. Waves are in volts: V = a + b and z0·I = a − b."""

import math
from collections.abc import Hashable, Sequence
from typing import TypeVar

import numpy as np
from numpy.typing import ArrayLike

from modalspice.models.arrays import Array, Complex, Real, divide_right, numeric
from modalspice.models.errors import InputError

DB_PER_NEPER = 20 / math.log(10)
_Level = TypeVar("_Level", float, Array)


def join_ends(reflection: Array, transmission: Array) -> Complex:
    """Return the (…, 2n, 2n) matrix of a structure that looks the same from both ends."""
    return np.block([[reflection, transmission], [transmission, reflection]])


def at_joint(first: Complex, second: Complex) -> tuple[Complex, Complex]:
    """Return a cascade's forward and backward waves (F, n, 2n) at its joint, for each port's."""
    n = first.shape[-1] // 2
    back, onward = first[:, n:, n:], second[:, :n, :n]
    arriving = np.concatenate([first[:, n:, :n], back @ second[:, :n, n:]], axis=2)
    forward = np.linalg.solve(np.eye(n) - back @ onward, arriving)
    backward = onward @ forward
    backward[:, :, n:] += second[:, :n, n:]
    return forward, backward


def cascade(first: Complex, second: Complex) -> Complex:
    """Join two S matrices (F, 2n, 2n): the far end of the first to the near end of the second."""
    n = first.shape[-1] // 2
    forward, backward = at_joint(first, second)
    whole = np.concatenate([first[:, :n, n:] @ backward, second[:, n:, :n] @ forward], axis=1)
    whole[:, :n, :n] += first[:, :n, :n]
    whole[:, n:, n:] += second[:, n:, n:]
    return whole


def incident_waves(
    waves: Complex, z0: float, sources: ArrayLike, loads: ArrayLike, sent: Complex | None = None
) -> Complex:
    """Return the waves (F, N) that enter ports which end in voltage sources behind impedances.

    `sources` is (N,) or (F, N) in volts. `loads` is (N,) in ohms, with inf for an open port,
    or an (N, N) impedance matrix. `sent` (F, N) are waves that the structure sends out by itself.
    """
    count = waves.shape[-1]
    unit = np.eye(count)
    load = numeric("The loads", loads, complex)
    volts = numeric("The sources", sources, complex)
    if load.shape not in ((count,), (count, count)) or volts.shape[-1:] != (count,):
        raise InputError(f"Give one source and one load for each of the {count} ports.")
    try:
        if load.ndim == 1:
            closed = ~np.isinf(load)
            launch = z0 * closed * np.linalg.inv(np.diag(np.where(closed, load, 0) + z0))
        else:
            launch = z0 * np.linalg.inv(load + z0 * unit)
        reflection = unit - 2 * launch
        first = launch @ volts[..., None] + (0 if sent is None else reflection @ sent[..., None])
        return np.linalg.solve(unit - reflection @ waves, first)[..., 0]
    except np.linalg.LinAlgError:
        raise InputError(
            "With these loads there is no one solution. Add some resistance."
        ) from None


def loaded_voltages(waves: Complex, z0: float, sources: ArrayLike, loads: ArrayLike) -> Complex:
    """Return the ports' voltages (F, N), with sources and loads as in `incident_waves`."""
    incident = incident_waves(waves, z0, sources, loads)
    return incident + (waves @ incident[..., None])[..., 0]


def renormalised(waves: Complex, z0: float | Real, loads: Real) -> Complex:
    """Return S in power waves, with each port's own resistance for its reference."""
    mismatch, scale = (loads - z0) / (loads + z0), (loads + z0) / np.sqrt(loads * z0)
    moved = divide_right(waves - np.diag(mismatch), np.eye(len(loads)) - mismatch[:, None] * waves)
    return scale[:, None] * moved / scale


def incidence_of(pins: Sequence[Hashable], ports: Sequence[Sequence[Hashable]]) -> Real:
    """Return each (plus, minus) port's voltage in those of the pins, (pins, ports)."""
    touches = np.equal.outer(np.array(pins, object), np.array(ports, object).reshape(-1, 2))
    return touches @ np.array([1.0, -1.0])


def between_pins(waves: Complex, across: Real) -> Complex:
    """Return S of the ports with this incidence. No other current enters the pins."""
    unit = np.eye(waves.shape[-1])
    volts = across.T @ (unit + waves)
    incident = np.linalg.solve(unit - waves + across @ volts, across[None])
    return 2 * volts @ incident - np.eye(across.shape[1])


def decibels(ratio: Array) -> Real:
    """Return a ratio of amplitudes in decibels, down to −300 dB."""
    return 20 * np.log10(np.abs(ratio).clip(1e-15))


def from_decibels(level: _Level) -> _Level:
    """Return the ratio of amplitudes that is this many decibels."""
    return 10 ** (level / 20)


def admittance(waves: Array, z0: float) -> Complex:
    """Return Y in siemens from S, where it exists."""
    unit = np.eye(waves.shape[-1])
    return divide_right(unit - waves, unit + waves) / z0


def impedance(waves: Array, z0: float) -> Complex:
    """Return Z in ohms from S, where it exists."""
    return admittance(-waves, 1 / z0)
