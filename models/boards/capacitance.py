"""The capacitances between the nodes of some copper: of plates, fringes and the whole."""

import math

import numpy as np
import scipy

from modalspice.models.arrays import Array, Real
from modalspice.models.boards.copper import Copper
from modalspice.models.boards.kernel import SheetKernel
from modalspice.models.constants import EPSILON_0
from modalspice.models.copper.stackup import Stackup, in_series

_IMAGES = 40  # each way; FR-4 leaves 1e-8 of the series
_ACCURACY = 3e-3  # in the residual; the error in the capacitance is nearer its square


def _depths(stackup: Stackup) -> Real:
    """Return the depths of layers with no thickness, below the top one."""
    return stackup.heights[0] - np.array(stackup.heights)


def _slab_profile(depths: Real, er: float, width: float) -> Real:
    """Return a Gaussian between layers of a slab in air, summed over the slab's images."""
    order = np.arange(-_IMAGES, _IMAGES + 1)[:, None, None]
    reflection, period = (er - 1) / (er + 1), 2 * depths[-1] * order
    total = np.zeros((len(depths), len(depths)))
    for sign, bounces in ((-1, np.abs(2 * order)), (1, np.abs(2 * order - 1))):
        apart = depths[:, None] + sign * depths - period
        total += np.sum(reflection**bounces * np.exp(-((apart / width) ** 2) / 2), axis=0)
    return total / er


def _charges(copper: Copper, kernel: SheetKernel, er: float, volts: Real, floats: bool) -> Real:
    """Return each cell's charge at these potentials. Copper that `floats` has no charge in all."""

    def profile(width: float) -> Real:
        return _slab_profile(_depths(copper.stackup), er, width)

    potentials, pyramid = kernel.operator(profile), kernel.pyramid
    reach = 2 * np.sqrt(copper.areas) + pyramid.pitch
    rough = kernel.local(profile, np.r_[pyramid.narrower, pyramid.widths[:6]], reach)
    solve = scipy.sparse.linalg.splu(rough.tocsc(), "NATURAL", diag_pivot_thresh=0).solve
    even = solve(np.ones(len(volts)))

    def guessed(residual: Real) -> Real:
        found = solve(residual)
        return found - floats * even * found.sum() / even.sum()

    charges, residual = np.zeros(len(volts)), volts.copy()
    step = guessed(residual)
    size = first = residual @ step
    while size > _ACCURACY**2 * first:  # conjugate gradients
        change = potentials(step[:, None])[:, 0]
        length = size / (step @ change)
        charges, residual = charges + length * step, residual - length * change
        guess = guessed(residual)
        size, before = residual @ guess, size
        step = guess + size / before * step
    return 4 * math.pi * EPSILON_0 * charges


def _spread(charges: Real, total: float) -> Real:
    """Return the farads at each corner of some cells: none negative, and with this sum."""
    shares = charges.clip(0)
    return np.repeat(shares * max(total, 0) / (shares.sum() + 1e-30), 3) / 3


def _is_live(copper: Copper) -> Array:
    """Tell which cells belong to a rail, and not to the reference."""
    return copper.net < len(copper.layout.nets) - 1


def _to_ambient(copper: Copper, kernel: SheetKernel, er: float) -> tuple[Array, Real, float]:
    """Return each node's capacitor to infinity: its charge with all the copper at 1 V.

    Third comes what those capacitors put between the rails and the reference.
    """
    live, charges = _is_live(copper), _charges(copper, kernel, er, np.ones(len(copper.net)), False)
    sides = [_spread(charges[side], charges[side].sum()) for side in (live, ~live)]
    nodes = np.r_[copper.cell_nodes[live], copper.cell_nodes[~live]].ravel()
    ends, farads = np.c_[nodes, np.full(len(nodes), copper.ambient)], np.concatenate(sides)
    return ends, farads, sides[0].sum() * sides[1].sum() / farads.sum()


def _fringes(copper: Copper, kernel: SheetKernel, er: float, held: float) -> tuple[Array, Real]:
    """Return the capacitors that plates miss, from each rail's node to the nearest reference's.

    `held` is the farads that other capacitors hold already.
    """
    live = _is_live(copper)
    if live.all() or not live.any():
        return np.zeros((0, 2), int), np.zeros(0)
    upper, lower = copper.stacked.T
    depths = _depths(copper.stackup)[copper.layer]
    plates = EPSILON_0 * er * copper.areas[upper] / (depths[lower] - depths[upper])
    plates *= live[upper] != live[lower]
    extra = _charges(copper, kernel, er, 1.0 * live, True)
    extra -= np.bincount(np.r_[upper, lower], np.r_[plates, plates], len(live))
    nodes, corners = copper.cell_nodes, copper.mesh.corners[copper.triangle]
    places = np.zeros((copper.node_count, 3))
    places[nodes] = np.dstack([corners, np.repeat(depths[:, None], 3, axis=1)])
    starts, ends = nodes[live].ravel(), np.unique(nodes[~live])
    nearest = ends[scipy.spatial.KDTree(places[ends]).query(places[starts])[1]]
    return np.c_[starts, nearest], _spread(extra[live], extra[live].sum() - held)


def capacitances(
    copper: Copper, kernel: SheetKernel, ambient: bool
) -> dict[float, tuple[Array, Real]]:
    """Return pairs of nodes (n, 2) and the farads between them, by their loss tangent."""
    stackup, (upper, lower) = copper.stackup, copper.stacked.T
    whole, held = in_series(stackup.laminates), 0.0
    groups: dict[float, list[tuple[Array, Real]]] = {}
    if ambient:
        ends, farads, held = _to_ambient(copper, kernel, whole.er)
        groups[0.0] = [(ends, farads)]  # their field lies in the air
    fringes = _fringes(copper, kernel, whole.er, held)
    groups.setdefault(round(whole.loss_tangent, 3), []).append(fringes)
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
