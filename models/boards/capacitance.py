"""The capacitances between the nodes of some copper: of plates, fringes and the whole."""

import math
from collections.abc import Iterable, Iterator
from functools import cached_property

import numpy as np
import scipy

from modalspice.models.arrays import Array, Real
from modalspice.models.boards.copper import Copper
from modalspice.models.boards.edges import Edges
from modalspice.models.boards.kernel import SheetKernel
from modalspice.models.constants import EPSILON_0
from modalspice.models.copper.stackup import Stackup, in_series

_IMAGES = 40  # each way; FR-4 leaves 1e-8 of the series
_ACCURACY = 3e-3  # in the residual; the error in the capacitance is nearer its square
_MOST_SAVED = 0.3  # of an elastance. The walls of a track as thick as it is wide save that
_FAINT = 1e-3  # of a net's capacitance: a smaller fringe to another net is within that error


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


class _Field:
    """The electrostatics of the cells, in one slab of permittivity `er` with air around it."""

    def __init__(self, edges: Edges, kernel: SheetKernel, er: float) -> None:
        self.copper, self.er, self._edges = edges.copper, er, edges
        self._potentials, pyramid = kernel.operator(self._profile), kernel.pyramid
        reach = 2 * np.sqrt(self.copper.areas) + pyramid.pitch
        rough = kernel.local(self._profile, np.r_[pyramid.narrower, pyramid.widths[:6]], reach)
        self._rough = scipy.sparse.linalg.splu(rough.tocsc(), "NATURAL", diag_pivot_thresh=0)

    def _profile(self, width: float) -> Real:
        return _slab_profile(_depths(self.copper.stackup), self.er, width)

    def charges(self, volts: Real, floats: bool) -> Real:
        """Return the cells' charges at potentials (cells, n). If it `floats`, their sum is 0."""
        even = self._rough.solve(np.ones((len(volts), 1)))

        def guessed(residual: Real) -> Real:
            found = self._rough.solve(residual)
            return found - floats * even * found.sum(axis=0) / even.sum()

        charges, residual = np.zeros(volts.shape), volts.copy()
        step = guessed(residual)
        size = first = np.vecdot(residual.T, step.T)
        while np.any(size > _ACCURACY**2 * first):  # conjugate gradients
            change = self._potentials(step)
            length = size / (np.vecdot(step.T, change.T) + 1e-300)
            charges, residual = charges + length * step, residual - length * change
            guess = guessed(residual)
            size, before = np.vecdot(residual.T, guess.T), size
            step = guess + size / (before + 1e-300) * step
        return 4 * math.pi * EPSILON_0 * charges

    @cached_property
    def savings(self) -> Real:
        """What each cell's elastance has too much, as it has no crowded edge and no walls."""
        copper, edges = self.copper, self._edges
        outer = np.isin(copper.layer, [0, len(copper.stackup.names) - 1])
        around = np.where(outer, (self.er + 1) / 2, self.er)
        walls = edges.walls / np.where(outer, around, 1)  # those of an outer layer stand in air
        return (edges.excess + walls) / (EPSILON_0 * around * copper.areas)


def _spread(charges: Real, total: float) -> Real:
    """Return the farads at each corner of some cells: none negative, and with this sum."""
    shares = charges.clip(0)
    return np.repeat(shares * max(total, 0) / (shares.sum() + 1e-30), 3) / 3


def _to_ambient(field: _Field) -> tuple[Array, Real, Real]:
    """Return each node's capacitor to infinity: its charge with all the copper at 1 V.

    Third comes what those capacitors put between each two nets.
    """
    copper = field.copper
    charges = field.charges(np.ones((len(copper.net), 1)), False)[:, 0]
    sides = copper.net == np.arange(len(copper.layout.all_nets))[:, None]
    farads = [_spread(charges[side], charges[side].sum()) for side in sides]
    nodes = np.concatenate([copper.cell_nodes[side].ravel() for side in sides])
    totals = np.array([own.sum() for own in farads])
    ends = np.c_[nodes, np.full(len(nodes), copper.ambient)]
    return ends, np.concatenate(farads), np.outer(totals, totals) / totals.sum()


def _own_permittivities(stackup: Stackup) -> Real:
    """Return the permittivity in which each layer's fringes lie: mostly the nearer laminate's."""
    er, thickness = np.array([[one.er, one.thickness] for one in stackup.laminates]).T
    return np.convolve(er / thickness, [1, 1]) / np.convolve(1 / thickness, [1, 1])


def _fringes(field: _Field, held: Real) -> Iterator[tuple[Array, Real]]:
    """Yield the capacitors that plates miss between each two nets.

    They run from the smaller net's nodes to the nearest of the other's. `held` is the farads
    (nets, nets) that other capacitors hold already.
    """
    copper = field.copper
    areas = np.bincount(copper.net, copper.areas)
    nets = [net for net in np.argsort(areas) if areas[net]]
    if len(nets) < 2:
        return
    charges = field.charges(1.0 * (copper.net[:, None] == nets[:-1]), True)
    charges = np.c_[charges, -charges.sum(axis=1)]  # all at 1 V would hold none
    near, far = np.r_[copper.stacked, copper.stacked[:, ::-1]].T
    depths = _depths(copper.stackup)[copper.layer]
    plates = EPSILON_0 * field.er * copper.areas[near] / np.abs(depths[near] - depths[far])
    scale = _own_permittivities(copper.stackup)[copper.layer] / field.er
    nodes, corners = copper.cell_nodes, copper.mesh.corners[copper.triangle]
    places = np.zeros((copper.node_count, 3))
    places[nodes] = np.dstack([corners, np.repeat(depths[:, None], 3, axis=1)])
    for j, larger in list(enumerate(nets))[1:]:
        ends = np.unique(nodes[copper.net == larger])
        tree = scipy.spatial.KDTree(places[ends])
        extra = -charges[:, j] - np.bincount(near, plates * (copper.net[far] == larger), len(scale))
        for k, smaller in enumerate(nets[:j]):
            own = copper.net == smaller
            gained = -field.savings * charges[:, k] * charges[:, j]
            # An elastance that falls by a share r gives r/(1 − r) more charge.
            gained /= 1 - np.clip(gained.sum() / (1e-30 - charges[own, j].sum()), 0, _MOST_SAVED)
            shares = (scale * (extra + gained))[own]
            total = shares.sum() + (scale * gained)[~own].sum() - held[smaller, larger]
            if total > _FAINT * charges[own, k].sum():
                starts = nodes[own].ravel()
                yield np.c_[starts, ends[tree.query(places[starts])[1]]], _spread(shares, total)


def capacitances(
    edges: Edges, kernel: SheetKernel, ambient: bool
) -> dict[float, tuple[Array, Real]]:
    """Return pairs of nodes (n, 2) and the farads between them, by their loss tangent."""
    copper = edges.copper
    stackup, (upper, lower) = copper.stackup, copper.stacked.T
    whole = in_series(stackup.laminates)
    held: Real = np.zeros((len(copper.layout.all_nets),) * 2)
    field = _Field(edges, kernel, whole.er)
    groups: dict[float, list[tuple[Array, Real]]] = {}
    if ambient:
        ends, farads, held = _to_ambient(field)
        groups[0.0] = [(ends, farads)]  # their field lies in the air
    for fringes in _fringes(field, held):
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


def net_capacitances(copper: Copper, capacitors: Iterable[tuple[Array, Real]]) -> Real:
    """Return each net's farads to all the others, by these capacitors. Infinity floats."""
    count = len(copper.layout.all_nets)
    net, between = np.full(copper.node_count, count), np.zeros((count + 1, count + 1))
    net[copper.cell_nodes] = copper.net[:, None]
    for ends, farads in capacitors:
        np.add.at(between, tuple(net[ends].T), farads)
    between += between.T
    outward = between[-1]
    return (between.sum(axis=1) - np.diag(between) - outward**2 / (outward.sum() + 1e-30))[:-1]
