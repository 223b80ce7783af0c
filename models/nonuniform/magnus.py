"""The wave matrix of a taper, by a commutator-free Magnus method in waves.

Each step is two uniform lines, whose matrices mix those at the step's two Gauss points (the
fourth-order scheme of Blanes and Moan). So every mesh gives a real stepped line: reciprocal,
lossless if the taper is, and safe from overflow. The scheme is symmetric, so one extrapolation
between a mesh and its halves raises the order to six.
"""

import math

import numpy as np

from modalspice.models.arrays import Complex, Real, batches
from modalspice.models.errors import InputError
from modalspice.models.lines.scattering import line_waves
from modalspice.models.nonuniform.taper import ImmittanceProfile, Taper
from modalspice.models.waves import cascade, join_ends
from modalspice.models.words import engineering

MAX_STEPS = 2**16
_GAUSS = 0.5 + np.array([-1, 1]) * math.sqrt(3) / 6
_MIX = 0.25 + np.array([[1, -1], [-1, 1]]) * math.sqrt(3) / 6
_PHASE = 1.2  # radians in a step of the first mesh, well short of where a staircase resonates
_CHANGE = 0.25  # nepers of L or C in a step, so that the mixed matrices stay definite
_ENTRIES = 100_000


def first_mesh(taper: Taper, start: float, stop: float, omega: float) -> Real:
    """Steps that are short in phase and in change, and that straddle no station."""
    grid, inner = taper.grid, taper.positions
    edges = np.r_[start, inner[(inner > start) & (inner < stop)], stop]
    effort = np.interp(edges, grid.positions, omega * grid.slowest / _PHASE + grid.change / _CHANGE)
    if effort[-1] - effort[0] > MAX_STEPS / 4:
        raise InputError(
            f"At {engineering(omega / (2 * math.pi), 'Hz')} a taper is over "
            f"{MAX_STEPS / 4 * _PHASE / (2 * math.pi):,.0f} wavelengths long, which is the limit. "
            "Lower the frequency, or use uniform segments."
        )
    marks = np.r_[0, np.cumsum(np.maximum(np.ceil(np.diff(effort)), 1))]
    return np.interp(np.arange(marks[-1] + 1), marks, edges)


def halved(mesh: Real) -> Real:
    return np.interp(np.arange(2 * len(mesh) - 1) / 2, np.arange(len(mesh)), mesh)


def _in_a_row(pieces: Complex) -> Complex:
    """The cascade of (P, F, N, N), by pairs."""
    while len(pieces) > 1:
        even = len(pieces) // 2 * 2
        first, second = (pieces[k:even:2].reshape(-1, *pieces.shape[2:]) for k in (0, 1))
        joined = cascade(first, second).reshape(-1, *pieces.shape[1:])
        pieces = np.concatenate([joined, pieces[even:]])
    return np.asarray(pieces[0])


def _stairs(profile: ImmittanceProfile, mesh: Real, scale: float) -> tuple[Real, Real]:
    """The total storage of each uniform line, and its weights on the stations' losses."""
    steps = np.diff(mesh)
    z = (mesh[:-1, None] + steps[:, None] * _GAUSS).ravel()

    def mixed(values: Real) -> Real:
        pairs = values.reshape(len(steps), 2, -1)
        return (scale * steps[:, None, None] * (_MIX @ pairs)).reshape(values.shape)

    return mixed(profile.storage(z)), mixed(profile.weights(z))


def mesh_waves(taper: Taper, s: Complex, mesh: Real, z0: float) -> Complex:
    """S (F, 2n, 2n) between the mesh's ends, with an error of the fourth order in its steps."""
    n = taper.conductors
    profiles = taper.series, taper.shunt
    stairs = _stairs(taper.series, mesh, 1 / z0), _stairs(taper.shunt, mesh, z0)
    waves = np.empty((len(s), 2 * n, 2 * n), complex)
    for part in batches(len(s), 2 * n * math.isqrt(len(taper.stations))):
        at = s[part]
        losses = [None if taper.lossless else profile.losses(at) for profile in profiles]
        count = max(1, _ENTRIES // (len(at) * 4 * n * n))
        whole = None
        for first in range(0, 2 * len(mesh) - 2, count):
            totals = []
            for (storage, weights), loss in zip(stairs, losses, strict=True):
                total = at[:, None, None] * storage[first : first + count, None]
                if loss is not None:
                    shares = weights[first : first + count]
                    used = shares.any(axis=0)
                    total += np.tensordot(shares[:, used], loss[used], 1)
                totals.append(total.reshape(-1, n, n))
            row = _in_a_row(join_ends(*line_waves(*totals)).reshape(-1, len(at), 2 * n, 2 * n))
            whole = row if whole is None else cascade(whole, row)
        waves[part] = whole
    return waves


def converged_waves(
    taper: Taper, s: Complex, start: float, stop: float, z0: float, error: float
) -> Complex:
    """Return S between two distances, halving each frequency's mesh until it is within `error`."""
    waves = np.empty((len(s), 2 * taper.conductors, 2 * taper.conductors), complex)
    octaves = np.ceil(np.log2(np.maximum(np.abs(s.imag) * taper.delays[1], 1)))
    for octave in np.unique(octaves)[::-1]:
        active = np.flatnonzero(octaves == octave)
        mesh = first_mesh(taper, start, stop, np.abs(s[active].imag).max())
        coarse = mesh_waves(taper, s[active], mesh, z0)
        while len(active):
            mesh = halved(mesh)
            fine = mesh_waves(taper, s[active], mesh, z0)
            correction = (fine - coarse) / 15
            waves[active] = fine + correction
            unsettled = (np.abs(correction).max(axis=(1, 2)) > error) & (len(mesh) < MAX_STEPS)
            active, coarse = active[unsettled], fine[unsettled]
    return waves
