"""The capacitances between the nodes of some copper: of parallel plates, and of their fringes."""

import math

import numpy as np
import scipy

from modalspice.models.arrays import Array, Real
from modalspice.models.boards.copper import Copper
from modalspice.models.boards.kernel import SheetKernel
from modalspice.models.constants import EPSILON_0
from modalspice.models.copper.stackup import Laminate, Stackup, in_series

_IMAGES = 40  # each way; FR-4 leaves 1e-8 of the series
_ACCURACY = 3e-3  # in the residual; the error in the capacitance is nearer its square


def _depths(stackup: Stackup) -> Real:
    """Return the depths of layers with no thickness, below the top one."""
    return stackup.heights[0] - np.array(stackup.heights)


def _slab_profile(depths: Real, er: float, width: float) -> Real:
    """A Gaussian between charges in a slab that has air on both sides, summed over its images."""
    order = np.arange(-_IMAGES, _IMAGES + 1)[:, None, None]
    reflection, period = (er - 1) / (er + 1), 2 * depths[-1] * order
    total = np.zeros((len(depths), len(depths)))
    for sign, bounces in ((-1, np.abs(2 * order)), (1, np.abs(2 * order - 1))):
        apart = depths[:, None] + sign * depths - period
        total += np.sum(reflection**bounces * np.exp(-((apart / width) ** 2) / 2), axis=0)
    return total / er


def _charges(copper: Copper, kernel: SheetKernel, er: float, volts: Real) -> Real:
    """On each cell, for these voltages between cells and no charge in all."""

    def profile(width: float) -> Real:
        return _slab_profile(_depths(copper.stackup), er, width)

    potentials, pyramid = kernel.operator(profile), kernel.pyramid
    reach = 2 * np.sqrt(copper.areas) + pyramid.pitch
    rough = kernel.local(profile, np.r_[pyramid.narrower, pyramid.widths[:6]], reach)
    solve = scipy.sparse.linalg.splu(rough.tocsc(), "NATURAL", diag_pivot_thresh=0).solve
    even = solve(np.ones(len(volts)))

    def neutral(residual: Real) -> Real:
        found = solve(residual)
        return found - even * found.sum() / even.sum()

    charges, residual = np.zeros(len(volts)), volts.copy()
    step = neutral(residual)
    size = first = residual @ step
    while size > _ACCURACY**2 * first:  # conjugate gradients, among the neutral charges
        change = potentials(step[:, None])[:, 0]
        length = size / (step @ change)
        charges, residual = charges + length * step, residual - length * change
        guess = neutral(residual)
        size, before = residual @ guess, size
        step = guess + size / before * step
    return 4 * math.pi * EPSILON_0 * charges


def _fringes(copper: Copper, kernel: SheetKernel, whole: Laminate) -> tuple[Array, Real]:
    """The charge that plates miss, from each node of the rails to the nearest of the reference."""
    live = copper.net < len(copper.layout.nets) - 1
    if live.all() or not live.any():
        return np.zeros((0, 2), int), np.zeros(0)
    upper, lower = copper.stacked.T
    depths = _depths(copper.stackup)[copper.layer]
    plates = EPSILON_0 * whole.er * copper.areas[upper] / (depths[lower] - depths[upper])
    plates *= live[upper] != live[lower]
    extra = _charges(copper, kernel, whole.er, 1.0 * live)
    extra -= np.bincount(np.r_[upper, lower], np.r_[plates, plates], len(live))
    total, extra = extra[live].sum(), extra[live].clip(0)
    nodes, corners = copper.cell_nodes, copper.mesh.corners[copper.triangle]
    places = np.zeros((copper.node_count, 3))
    places[nodes] = np.dstack([corners, np.repeat(depths[:, None], 3, axis=1)])
    starts, ends = nodes[live].ravel(), np.unique(nodes[~live])
    nearest = ends[scipy.spatial.KDTree(places[ends]).query(places[starts])[1]]
    return np.c_[starts, nearest], np.repeat(extra * max(total, 0) / (extra.sum() + 1e-30), 3) / 3


def capacitances(copper: Copper, kernel: SheetKernel) -> dict[float, tuple[Array, Real]]:
    """By loss tangent: pairs of nodes (n, 2), and the farads between them.

    The last of the copper's nets is the reference.
    """
    stackup, (upper, lower) = copper.stackup, copper.stacked.T
    whole = in_series(stackup.laminates)
    groups = {round(whole.loss_tangent, 3): [_fringes(copper, kernel, whole)]}
    spans, span = np.unique(copper.layer[copper.stacked], axis=0, return_inverse=True)
    for k, layers in enumerate(spans):
        laminate, own = stackup.between(*layers), span == k
        ends = np.stack([copper.cell_nodes[cells[own]].ravel() for cells in (upper, lower)], 1)
        farads = EPSILON_0 * laminate.er / laminate.thickness * copper.areas[upper[own]] / 3
        groups.setdefault(round(laminate.loss_tangent, 3), []).append((ends, np.repeat(farads, 3)))
    found = {}
    for tangent, group in groups.items():
        ends, farads = (np.concatenate(column) for column in zip(*group, strict=True))
        kept = (ends[:, 0] != ends[:, 1]) & (farads > 1e-21)
        shape = copper.node_count, copper.node_count
        summed = scipy.sparse.csr_array((farads[kept], np.sort(ends[kept]).T), shape).tocoo()
        found[tangent] = np.c_[summed.row, summed.col], summed.data
    return found
