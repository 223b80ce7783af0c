"""The impedance that ground planes of real metal add, as an integral over waves along x.

This is Carson's (1926) integral, for one or two slabs. The conductors' currents are held as they
are on perfect metal, which is exact once the skin depth is small.
"""

import math

import numpy as np

from modalspice.models.arrays import Complex, Real
from modalspice.models.constants import MU_0
from modalspice.models.lines.drawing import Trace, bounds
from modalspice.models.materials.conductor import through_slab
from modalspice.models.sections.boundary import Boundary
from modalspice.models.sections.regions import Region

_MOST_PIECES, _NODES, _AT_ONCE = 2_000, 8, 256


def _clearance(region: Region) -> float:
    """How near the planes the currents seem to be: a wire's as far as its focus."""
    heights = []
    for part in region.members:
        for ground in region.grounds:
            height = abs(part.centre.imag - ground.y)
            if isinstance(part, Trace):
                heights.append(height - part.thickness / 2)
            else:
                heights.append(math.sqrt(height**2 - part.radius**2))
    return min(heights)


def _wavenumbers(region: Region) -> tuple[Real, Real]:
    low, high = bounds(*region.members)
    top = 7 / _clearance(region)
    span = max((high - low).real, high.imag - region.grounds[0].y)
    even = np.linspace(0, top, min(math.ceil(top * span / 6), _MOST_PIECES) + 2)[1:]
    edges = np.r_[even[0] * 4.0 ** np.arange(-13, 0), even]
    nodes, weights = np.polynomial.legendre.leggauss(_NODES)
    halves = np.diff(edges)[:, None] / 2
    return (edges[:-1, None] + halves * (1 + nodes)).ravel(), (halves * weights).ravel()


def ground_impedance(region: Region, boundary: Boundary, currents: Real, s: Complex) -> Complex:
    """Return what the planes add to Z, (F, n, n), for a unit of `currents` on each member."""
    k, weights = _wavenumbers(region)
    parts = np.array_split(k, len(k) // _AT_ONCE + 1)
    induced = np.array(
        [
            np.concatenate([boundary.spectrum(part, plane) @ currents for part in parts])
            for plane in range(len(region.grounds))
        ]
    )
    gap = k[:, None, None]
    if len(region.grounds) == 2:
        decay = np.exp(-k * (region.grounds[1].y - region.grounds[0].y))
        rest = -np.expm1(-2 * k * (region.grounds[1].y - region.grounds[0].y))
        induced = (induced - decay[:, None] * induced[::-1]) / rest[:, None]
        own, mutual = k * (1 + decay**2) / rest, -2 * k * decay / rest
        gap = np.moveaxis(np.array([[own, mutual], [mutual, own]]), -1, 0)
    lossy = [p for p, ground in enumerate(region.grounds) if math.isfinite(ground.conductivity)]
    sources = np.moveaxis(induced[lossy], 1, 0) * np.sqrt(weights)[:, None, None]
    sources, gap = np.array([sources.real, sources.imag]), gap[:, lossy][:, :, lossy]
    flat, found = sources.reshape(-1, currents.shape[1]), []
    for value in s:
        stiffness = gap.astype(complex)
        for row, ground in enumerate(region.grounds[p] for p in lossy):
            slope = k + through_slab(0, k, ground.diffusion(value), ground.thickness)
            stiffness[:, row, row] += slope / (1 + slope * ground.rough_depth(value))
        answer = np.linalg.inv(stiffness)
        real, imag = (
            flat.T @ (a @ sources).reshape(flat.shape) for a in (answer.real, answer.imag)
        )
        found.append(value * MU_0 / math.pi * (real + 1j * imag))
    return np.array(found)
