"""The potential of a charge among dielectric slabs, as that of images in empty space.

In the spectrum over x and y the slabs are lines in cascade, so the potential is known exactly.
It is then fitted by images at fixed depths, each of which has a closed form on the grid.
"""

import math
from collections.abc import Callable
from itertools import pairwise

import numpy as np

from modalspice.models.arrays import Complex, Real
from modalspice.models.constants import EPSILON_0
from modalspice.models.copper.layout import Layout
from modalspice.models.copper.stackup import Stackup
from modalspice.models.materials.dielectric import Dielectric, dielectric_at

_DEPTH_RATIO = 1.35
_NUDGE = 1e-20


def _spectrum(stackup: Stackup, k: Real, lower: float, upper: float, nudged: float) -> Complex:
    """The potential between two heights, over that in empty space.

    The media with the loss tangent `nudged` get an imaginary step, whose effect is a derivative.
    """
    planes = sorted({lower, upper, *stackup.faces})

    def permittivity(z: float) -> complex:
        medium = dielectric_at(z, stackup.slabs, stackup.medium)
        return medium.er * (1 + 1j * _NUDGE * (medium.loss_tangent == nudged))

    below = np.full(len(k), permittivity(math.inf))
    above, passed = below.copy(), np.ones(len(k), complex)
    steps = list(pairwise(planes))
    for bottom, top in (step for step in steps if step[1] <= lower):
        own, tanh = permittivity((bottom + top) / 2), np.tanh(k * (top - bottom))
        below = own * (below + own * tanh) / (own + below * tanh)
    for bottom, top in (step for step in steps[::-1] if step[0] >= lower):
        own, tanh = permittivity((bottom + top) / 2), np.tanh(k * (top - bottom))
        if top <= upper:
            passed *= own * (1 + tanh) / (own + above * tanh)
        above = own * (above + own * tanh) / (own + above * tanh)
    return 2 * passed / (below + above)


def potential_tables(layout: Layout, table: Callable[[float], Real]) -> dict[Dielectric, Real]:
    """For each dielectric, its share (H, H, nx, ny) of the coefficients between the heights.

    A share is the energy within that dielectric, so that scaling it by the dielectric's law
    gives the loss, to first order and passively. `table` gives the mean of 1/r at a gap.
    """
    stackup, heights = layout.stackup, layout.heights
    faces = np.unique([*heights, *stackup.faces])
    depths, k = np.zeros(1), np.ones(1)
    if stackup.slabs:
        contrast = max(slab.dielectric.er for slab in stackup.slabs) * stackup.medium.er
        low, high = np.diff(faces).min(), 30 * contrast * np.ptp(faces)
        depths = np.r_[0, np.geomspace(low, high, math.ceil(math.log(high / low, _DEPTH_RATIO)))]
        k = np.r_[0, np.geomspace(1e-3 / high, 30 / low, 20 * len(depths))]
    basis = np.exp(-np.outer(k, depths))
    tangents = stackup.loss_tangents
    shares = np.zeros((len(tangents), len(heights), len(heights), *table(0.0).shape))
    for i, upper in enumerate(heights):
        for j, lower in enumerate(heights[: i + 1]):
            spectra = [-_spectrum(stackup, k, lower, upper, one).imag / _NUDGE for one in tangents]
            strengths = np.linalg.lstsq(basis, np.transpose(spectra), rcond=1e-11)[0]
            for depth, each in zip(depths.tolist(), strengths, strict=True):
                shares[:, i, j] += each[:, None, None] * table(upper - lower + depth)
            shares[:, j, i] = shares[:, i, j]
    shares /= 4 * math.pi * EPSILON_0
    return {Dielectric(1, t, stackup.medium.fref): p for t, p in zip(tangents, shares, strict=True)}
