"""The resistance and the inductance of the loops between ports at DC, on pixels.

Two pixels are joined by the copper on the side between them. That is exact for a straight track in
any direction, however narrow it is.
"""

import math
from collections.abc import Sequence
from functools import cached_property

import numpy as np
import scipy
import shapely

from modalspice.models.arrays import Array, Real
from modalspice.models.constants import MU_0
from modalspice.models.copper.layout import Layout, Pad, Port, Shape, Terminal
from modalspice.models.raster.pixels import Scan, subpixel
from modalspice.models.raster.window import Estimate, spectrum_over

_POINT = 0.3e-3  # metres across a pad that is given as a point
_PAD_EDGE = 0.1e-3  # metres by which a mesh may move the edge of a pad
_ACROSS_A_SLIT = 1e-3  # of the conductance, which keeps a track that is mistaken for one
_ENTRY = 8 * math.pi  # siemens, times the ohms per square, of a disc that a current enters evenly
_BLOCK = 6  # pixels along the side of a block, of which the solver takes one value at first
_ACCURACY = 1e-4  # in the residual
_MOST_STEPS = 500
_FAR = 4  # widths of the near field in the margin, and blocks of the far field in that width
_MOST_SEGMENTS = 1500  # of barrels, those with most current, whose flux counts


class Loop:
    """1 A flows to each load from its source, and back. Ports' pads have no drop and no flux."""

    def __init__(self, layout: Layout, paths: Sequence[tuple[Port, Port]], count: float) -> None:
        self._layout, self._paths = layout, paths
        sheets = [sheet for sheet in layout.sheets if sheet.net in layout.nets]
        corners = shapely.total_bounds([sheet.shape for sheet in sheets])
        self._spectrum = spectrum_over(layout, corners[:2], corners[2:], count)
        self._pixels = pixels = self._spectrum.pixels
        self._size = math.prod(pixels.counts)
        # Each net has a plane of nodes on each of its layers. Terminals and barrels follow.
        self._ohms = {(sheet.net, sheet.layer): sheet.metal.resistance for sheet in sheets}
        self._first = {key: k * self._size for k, key in enumerate(self._ohms)}
        self._count = len(self._first) * self._size
        columns = []
        for sheet in sheets:
            scan = Scan(pixels, sheet.shape)
            for axis, stride in enumerate((pixels.counts[1], 1)):
                shares = scan.sides[axis].astype(float)
                shares[scan.slits(axis)] *= _ACROSS_A_SLIT
                at = np.flatnonzero(shares)
                nodes, shares = self._first[sheet.net, sheet.layer] + at, shares.ravel()[at]
                own = nodes - stride, nodes, shares / sheet.metal.resistance, shares
                columns.append(np.broadcast_arrays(*own, axis, sheet.layer))
        start, end, siemens, self._shares, self._axis, self._layer = map(
            np.concatenate, zip(*columns, strict=True)
        )
        self._at = end % self._size
        self._is_metal = np.bincount(np.r_[start, end], minlength=self._count) > 0
        self._links = [(start, end, siemens)]
        self._taps: list[tuple[Array, Array, Real]] = []
        self._segments = self._add_barrels()
        self._terminals: dict[Terminal, int] = {}
        self._merged = self._add_terminals()
        # The links into a pin's pad count for as many pixels as its edge may be off.
        at_pins = (self._merged[start] != start) | (self._merged[end] != end)
        self._at_pins = at_pins * (0.5 + _PAD_EDGE / pixels.pitch)

    def _new_nodes(self, count: int) -> Array:
        self._count += count
        return np.arange(self._count - count, self._count)

    def _under(self, net: str, layer: int, shape: Shape, distance: float) -> Array:
        """Return the nodes of a net's copper near a shape, and at least the nearest pixel's."""
        if (net, layer) not in self._first:
            return np.zeros(0, int)
        least = self._pixels.pitch * (0.5 if shape.area > self._pixels.pitch**2 else 0.71)
        nodes = self._first[net, layer] + self._pixels.near(shape, max(distance, least))
        return nodes[self._is_metal[nodes]]

    def _tap(self, node: int, net: str, layer: int, nodes: Array) -> None:
        if len(nodes):
            siemens = _ENTRY / self._ohms[net, layer] / len(nodes)
            self._taps.append((np.full(len(nodes), node), nodes, np.full(len(nodes), siemens)))

    def _add_barrels(self) -> Real:
        """Join the barrels, and return x, y, the radius and two depths for each of their pieces."""
        layout, depths, rows = self._layout, self._layout.stackup.depths, []
        own = (barrel for barrel in layout.barrels if barrel.net in layout.nets)
        for barrel in {(barrel.at, barrel.first): barrel for barrel in own}.values():
            ends = depths[barrel.first : barrel.last + 1]
            nodes, point = self._new_nodes(len(ends)), shapely.Point(barrel.at)
            self._links.append((nodes[:-1], nodes[1:], 1 / (barrel.ohms_per_metre * np.diff(ends))))
            rows += [(*barrel.at, barrel.drill / 2, *ends[k : k + 2]) for k in range(len(ends) - 1)]
            bore = self._pixels.near(point, max(barrel.drill / 2, 0.71 * self._pixels.pitch))
            for layer in (one for one in barrel.layers if (barrel.net, one) in self._first):
                under = self._first[barrel.net, layer] + bore
                self._tap(
                    nodes[layer - barrel.first], barrel.net, layer, under[self._is_metal[under]]
                )
        return np.reshape(rows, (-1, 5))

    def _land(self, pad: Pad) -> Array:
        radius = 0 if pad.shape.area else (pad.diameter or _POINT) / 2
        return self._under(pad.net, pad.layer, pad.shape, radius)

    def _add_terminals(self) -> Array:
        """Return each node's number, once those on a pin's pads are the pin's."""
        pins = dict.fromkeys(self._layout.terminals.values())
        joined = (end for ends in self._layout.part_ends for end in ends if len(end) > 1)
        for pads in dict.fromkeys([*pins, *joined]):
            self._terminals[pads] = node = self._new_nodes(1)[0]
            for pad in () if pads in pins else pads:
                middle = self._under(pad.net, pad.layer, pad.shape.point_on_surface(), 0)
                self._tap(node, pad.net, pad.layer, middle)
        merged = np.arange(self._count)
        for pads in pins:
            nodes = np.concatenate([[self._terminals[pads]], *map(self._land, pads)])
            taken = merged[nodes][merged[nodes] != nodes]  # by a pin that shares a pad
            merged[nodes] = nodes[0]
            merged[np.isin(merged, taken)] = nodes[0]
        return merged

    @cached_property
    def _solved(self) -> tuple[Real, Real]:
        """The current in each link, those between pixels first, and the power in each."""
        start, end, siemens = map(np.concatenate, zip(*self._links, *self._taps, strict=True))
        drawn = np.zeros(self._count)
        for source, load in self._paths:
            ends = source.pads, load.pads, load.returns, source.returns
            np.add.at(drawn, self._merged[[self._terminals[one] for one in ends]], [1, -1, 1, -1])
        start, end = self._merged[start], self._merged[end]
        used = np.flatnonzero(np.bincount(np.r_[start, end], minlength=self._count) + np.abs(drawn))
        number = np.zeros(self._count, int)
        number[used] = np.arange(len(used))
        start, end = number[start], number[end]
        plane, at = np.divmod(used, self._size)
        i, j = np.divmod(at, self._pixels.counts[1])
        blocks = (plane * self._size + i // _BLOCK * self._pixels.counts[1]) + j // _BLOCK
        blocks = np.where(plane < len(self._first), blocks, -used)
        volts = _potentials(start, end, siemens, drawn[used], blocks)
        drops = volts[start] - volts[end]
        return siemens * drops, siemens * drops**2

    @property
    def resistance(self) -> Estimate:
        """The watts. What is in doubt lies where pads and barrels meet the pixels."""
        (currents, powers), count = self._solved, len(self._shares)
        taps = sum(len(siemens) for *_, siemens in self._taps)
        doubt = powers[:count] @ self._at_pins + 3 * powers[len(currents) - taps :].sum()
        return Estimate(float(powers.sum()), float(doubt))

    @property
    def inductance(self) -> Estimate:
        """Twice the joules."""
        currents, count, pixels = self._solved[0], len(self._shares), self._pixels
        stackup, layers = self._layout.stackup, np.unique(self._layer)
        depths, k = stackup.depths[layers], self._spectrum.wavenumbers[:, None]
        table = np.exp(-k[:, None] * np.abs(depths[:, None] - depths))
        thick = k * stackup.thicknesses[layers]
        table[:, *np.diag_indices(len(layers))] = 2 * (thick + np.expm1(-thick)) / thick**2
        # A path that does not close would feel the pixels' copies, so far fields are summed apart.
        width = max(self._spectrum.margin / _FAR, _FAR * pixels.pitch)
        table -= scipy.special.erfc(k * width / 2)[:, None]
        kernel, stored = self._spectrum.kernel(table / (2 * k[:, None])), np.zeros(count)
        places = np.searchsorted(layers, self._layer) * self._size + self._at
        for axis in range(2):
            own = currents[:count] * (self._axis == axis)
            sheets = np.bincount(places, own, len(layers) * self._size).reshape(-1, *pixels.counts)
            near = self._spectrum.apply(kernel, sheets).ravel()[places]
            stored += own * (near + _far_field(sheets.sum(axis=0), pixels.pitch, width)[self._at])
        narrow = pixels.pitch * float(subpixel(self._shares.clip(0.05)) @ currents[:count] ** 2)
        upright = _upright(self._segments, currents[count : count + len(self._segments)])
        ends = abs(float(stored @ self._at_pins))
        return Estimate(MU_0 * (stored.sum() + narrow + upright), MU_0 * (narrow + ends))


def _far_field(currents: Real, pitch: float, width: float) -> Real:
    """Return the flux over μ0 through each pixel, flat, by the kernel erf(r/width)/4πr."""
    step = max(int(width / pitch / _FAR), 1)
    i, j = (np.arange(count) // step for count in currents.shape)
    blocks = np.zeros((i[-1] + 1, j[-1] + 1))
    np.add.at(blocks, np.ix_(i, j), currents)
    x, y = (np.arange(1 - count, count) * step * pitch for count in blocks.shape)
    apart = np.hypot(x[:, None], y).clip(1e-6 * width)
    kernel = pitch**2 * scipy.special.erf(apart / width) / (4 * math.pi * apart)
    return scipy.signal.fftconvolve(kernel, blocks, "valid")[np.ix_(i, j)].ravel()


def _upright(segments: Real, currents: Real) -> float:
    """Return twice the energy of currents along barrels, over μ0, by Neumann's formula."""
    most = np.argsort(-np.abs(currents))[:_MOST_SEGMENTS]
    (x, y, radius, *ends), currents = segments[most].T, currents[most]
    apart = np.maximum(np.hypot(x[:, None] - x, y[:, None] - y), np.maximum.outer(radius, radius))
    total = 0.0
    for a, b in np.ndindex(2, 2):
        along = ends[a][:, None] - ends[b]
        twice = along * np.arcsinh(along / apart) - np.hypot(along, apart)
        total += (1 if a != b else -1) * float(currents @ twice @ currents)
    return total / (4 * math.pi)


def _potentials(start: Array, end: Array, siemens: Real, drawn: Real, blocks: Array) -> Real:
    """Solve a network by conjugate gradients, with the pieces of its `blocks` as a coarse one."""
    count, sparse = len(drawn), scipy.sparse
    links = sparse.csr_array((siemens * (start != end), (start, end)), (count, count))
    links = links + links.T
    island = sparse.csgraph.connected_components(links, directed=False)[1]
    diagonal = links.sum(axis=1)
    # One node of each island is tied to 0 V. No current leaves there, as those drawn sum to 0.
    diagonal[np.unique(island, return_index=True)[1]] += siemens.max()
    matrix = (sparse.diags_array(diagonal) - links).tocsr()
    inner = (blocks[start] == blocks[end]) & (siemens > _ACROSS_A_SLIT * np.median(siemens))
    joined = sparse.csr_array((siemens[inner], (start[inner], end[inner])), (count, count))
    piece = sparse.csgraph.connected_components(joined, directed=False)[1]
    gather = sparse.csr_array((np.ones(count), (piece, np.arange(count))))
    coarse = sparse.linalg.splu(
        (gather @ matrix @ gather.T).tocsc(), "MMD_AT_PLUS_A", 0, options={"SymmetricMode": True}
    )

    def guess(residual: Real) -> Real:
        return residual / diagonal + 2 * coarse.solve(gather @ residual)[piece]

    rough = sparse.linalg.LinearOperator(matrix.shape, guess, dtype=float)
    return sparse.linalg.cg(matrix, drawn, rtol=_ACCURACY, maxiter=_MOST_STEPS, M=rough)[0]
