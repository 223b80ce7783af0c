"""The potential of a charge among dielectric layers, as a sum over images at fixed depths.

A level is a range of heights over which a charge or a current is spread evenly: a sheet, the wall
of a foil, or a slice of a barrel. For each wave number k across the board, the potential between
two levels is exact. A sum of exp(−k·depth) is fitted to it, and each term is 1/√(ρ² + depth²).
"""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from modalspice.models.arrays import Real
from modalspice.models.materials.dielectric import VACUUM, Layer, dielectric_at

_SHALLOWEST, _RATIO = 6e-6, 2.1  # metres, and from one depth to the next. The fit then errs by 1e-3
_DEEPEST = 12  # times the board's thickness, past which FR-4's images have faded
_NEAREST = 0.3  # of the gap between two levels: shallower images would only cost time
_USUAL_GAP = 0.2e-3  # metres. Under k = 1/gap, what counts is a difference of potentials
_HELD = 300  # the weight of the sums that must be exact


class Images(NamedTuple):
    """The `depths` (M,), and the `weights` (levels, levels, M, 2) of potential and of flux.

    `gaps` (levels, levels) are the distances between the levels.
    """

    depths: Real
    weights: Real
    gaps: Real


def _spectra(levels: Real, slabs: Sequence[Layer], k: Real) -> Real:
    """Return the mean potential (k, levels, levels), over that of a sheet on itself in vacuum."""
    faces = np.unique(
        np.r_[levels.ravel(), [z for s in slabs for z in (s.bottom, s.top)]].round(10)
    )
    middles, spans = (faces[1:] + faces[:-1]) / 2, np.diff(faces)
    er = np.array([dielectric_at(z, slabs, VACUUM).er for z in middles])
    half = (np.outer(k, spans) / 2).clip(max=1e9)
    even, odd, at = er * np.tanh(half), er / np.tanh(half), np.arange(len(spans))
    stiffness = np.zeros((len(k), len(faces), len(faces)))
    stiffness[:, at, at] += (odd + even) / 2
    stiffness[:, at + 1, at + 1] += (odd + even) / 2
    stiffness[:, at, at + 1] = stiffness[:, at + 1, at] = (even - odd) / 2
    for outer in (0, -1):  # the air beyond
        stiffness[:, outer, outer] += 1
    shares = spans * ((levels[:, :1] < middles) & (middles < levels[:, 1:]))
    shares /= shares.sum(axis=1, keepdims=True) + 1e-30
    mean = np.tanh(half) / half
    loads = np.zeros((len(k), len(levels), len(faces)))
    loads[:, :, 1:] += shares * mean[:, None] / 2
    loads[:, :, :-1] += shares * mean[:, None] / 2
    sheets = np.flatnonzero(~shares.any(axis=1))
    loads[:, sheets, np.abs(levels[sheets, :1] - faces).argmin(axis=1)] = 1
    within = (shares * ((1 - mean) / (er * half))[:, None]) @ shares.T
    return 2 * loads @ np.linalg.solve(stiffness, loads.mT) + within


def images(levels: Real, slabs: Sequence[Layer], sunk: Real | float = 0.0) -> Images:
    """Return the images between `levels` (n, 2): in the dielectrics, and in vacuum for the flux.

    A level's charge may have `sunk` below its current, by metres (n, 1).
    """
    thickness = max(slab.top for slab in slabs) - min(slab.bottom for slab in slabs)
    count = math.ceil(math.log(_DEEPEST * thickness / _SHALLOWEST, _RATIO))
    depths = _SHALLOWEST * _RATIO ** np.arange(count + 1)
    k = np.geomspace(0.02 / depths[-1], 1e3 / depths[0], 10 * count)
    media = (levels - sunk, slabs), (levels, ())
    wanted = np.stack([_spectra(*medium, np.r_[k, 1e12]) for medium in media], -1)
    own = wanted[-1] * (wanted[-1] > 1e-3)  # what a sheet has at no depth
    wanted = wanted[:-1] - own
    terms = np.exp(-np.outer(k, depths))
    emphasis = (1 + 1 / (k * _USUAL_GAP + 0.03)) / (1 + (2 * k * depths[0]) ** 2)
    # The sum over ln k is the potential of a long wall on itself.
    rows = np.r_[np.diag(emphasis), [np.full(len(k), _HELD / len(k))]]
    gaps = np.maximum(levels[:, None, 0] - levels[:, 1], levels[:, 0] - levels[:, None, 1]).clip(0)
    firsts = np.searchsorted(depths, _NEAREST * gaps)
    weights = np.zeros((len(levels), len(levels), len(depths) + 1, 2))
    weights[:, :, 0] = own
    for first in np.unique(firsts):
        fit = np.linalg.pinv(rows @ terms[:, first:]) @ rows
        pairs = firsts == first
        weights[pairs, first + 1 :] = np.einsum("mk,kpc->pmc", fit, wanted[:, pairs])
    return Images(np.r_[0, depths], weights, gaps)
