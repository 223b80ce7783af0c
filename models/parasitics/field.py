"""The resistance and the partial inductance between all pins of some nets, solved together."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from modalspice.models import progress
from modalspice.models.arrays import Array, Complex, Real, batches
from modalspice.models.boards.board import Board
from modalspice.models.boards.capacitance import capacitances
from modalspice.models.boards.conduction import marked_cells
from modalspice.models.boards.copper import Copper, copper_of
from modalspice.models.boards.foreign import cut_to
from modalspice.models.boards.metal import Metal, grid_pitch
from modalspice.models.copper.laws import Law
from modalspice.models.copper.layout import Layout, Shape
from modalspice.models.copper.projection import times
from modalspice.models.errors import InputError
from modalspice.models.parallel import in_parallel
from modalspice.models.parasitics.branches import Branches, distances, shortest_branches
from modalspice.models.parasitics.eddies import Eddies, projected
from modalspice.models.parasitics.pins import Pin, by_net, quiet_pins, require_routed
from modalspice.models.parasitics.resistance import (
    Conductor,
    densities_of,
    net_alone,
    net_resistance,
    probes_of,
)
from modalspice.models.parasitics.surroundings import surroundings

SETTLED = 0.015
"""The change in the inductance from one mesh to the next at which a mesh is fine enough."""

# Real values of s, in 1/s, at which currents are solved. A return gathers under its track at the
# first two, and has crowded to the edges by the last.
_RATES = (2.5e5, 4e6, 2e8)
_MOST_MESHES = 6
_LEAST_OHMS, _LEAST_HENRIES = 1e-3, 0.1e-9  # that a way between two pads counts as having
_MOST_CELLS = 75_000  # that a mesh may have and still be refined
# A mesh that is fine in one place has few cells, and so a kernel's grid that blurs the clearance
# between two nets. That costs a loop up to 5 %, so its grid is up to this many times finer.
_FINER, _CLEARANCE = 2.5, 0.2e-3
_AT_ONCE = 16  # currents
_NEW = 1e-5  # of a pattern's energy: what has less beside the others is left out


@dataclass(frozen=True, eq=False)
class Field:
    """Some copper's equations, in a few `patterns` (mesh branches, n) of its current.

    The first are those of 1 A along each of the `branches` at DC. The others are eddy currents,
    which enter no pad. Z(s) = Σ law(s)·matrix. `change` is that of the last mesh.
    """

    pins: tuple[Pin, ...]
    branches: Branches
    metal: Metal
    patterns: Real
    matrices: dict[Law, Real]
    change: float

    @property
    def copper(self) -> Copper:
        return self.metal.copper

    @cached_property
    def _to_first(self) -> Real:
        """The branches' currents (branches, pins), from each pin to the first of its net."""
        first = {net: places[0] for net, places in by_net(self.pins).items()}
        return self.branches.paths - self.branches.paths[:, [first[pin.net] for pin in self.pins]]

    def _solved(self, s: Complex) -> tuple[Complex, Complex]:
        """Return the branches' Z (F, n, n), and the eddies' amplitudes for 1 A along each."""
        count, laws = len(self.branches), np.array([law(s) for law in self.matrices]).T
        whole = np.tensordot(laws, np.array([*self.matrices.values()]), 1)
        eddies = -np.linalg.solve(whole[:, count:, count:], whole[:, count:, :count])
        return whole[:, :count, :count] + whole[:, :count, count:] @ eddies, eddies

    def rise(self, s: Complex) -> Complex:
        """Return what the `impedances` have over those at DC."""
        s = np.r_[0, s].astype(complex)
        parts = batches(len(s), self.patterns.shape[1] + 1)
        found = np.concatenate([self._solved(s[part])[0] for part in parts])
        return self._to_first.T @ (found[1:] - found[0]) @ self._to_first

    @cached_property
    def resistances(self) -> Real:
        """The `impedances` at DC, where each net has a finer mesh of its own."""
        found = np.zeros((len(self.pins),) * 2)
        for net, places in by_net(self.pins).items():
            if len(places) > 1:
                alone = net_alone(self.copper.layout, net)
                found[np.ix_(places, places)] = net_resistance(alone).ohms
        return found

    def impedances(self, s: Complex) -> Complex:
        """Return the pins' volts (F, pins, pins), for currents into them that sum to 0 on each net.

        Each net's first pin is at 0 V.
        """
        return self.resistances + self.rise(s)

    @cached_property
    def capacitors(self) -> list[tuple[Array, Real]]:
        """Pairs of the mesh's nodes (n, 2), with the farads between them."""
        return [*capacitances(self.metal.edges, self.metal.kernel, False).values()]

    def densities(self, s: complex, currents: Array) -> Complex:
        """Return A/m (cells, 2, …), for currents (pins, …) into the pins."""
        along = self._to_first @ np.asarray(currents, complex).reshape(len(self.pins), -1)
        amplitudes = np.r_[along, self._solved(np.array([s], complex))[1][0] @ along]
        found = densities_of(self.copper, times(self.patterns, amplitudes))
        return found.reshape(-1, 2, *np.shape(currents)[1:])


def _coarsest(layout: Layout) -> Copper:
    copper = copper_of(layout)
    island = dict(zip(copper.terminals, copper.islands, strict=False))
    joined = {(pads[0].net, island[pads]) for pads in layout.terminals.values()}
    for net in (net for net in layout.nets if sum(net == own for own, _ in joined) > 1):
        raise InputError(f"the copper of {net} falls apart where it is cut off. Take more of it.")
    return copper.no_coarser_than(copper.extent.max() / 8)


def _refined(copper: Copper, currents: Real, rate: float) -> tuple[Metal, float]:
    """Split cells until the impedance of currents (pins, n) settles. Return its last change too."""
    before: Real = np.zeros(0)
    change = math.inf
    least = (_LEAST_OHMS + rate * _LEAST_HENRIES) * np.sum(currents**2, axis=0) / 2
    for count in range(1, _MOST_MESHES + 1):
        progress.report(f"Solving mesh {count}", 0)
        pitch = grid_pitch(copper, count)
        metal = Metal(copper, min(pitch, max(pitch / _FINER, _CLEARANCE)))
        flows, ohms = Eddies(metal, rate).settled(Conductor(copper).flows(currents))
        if len(before):
            change = float(np.sqrt(np.mean(((ohms - before) / (before + least)) ** 2)))
            if change <= SETTLED or len(copper.areas) > _MOST_CELLS:
                break
        errors = copper.jumps(densities_of(copper, flows / np.sqrt(ohms + least)))
        copper = copper.refined(marked_cells(errors, min(len(errors) // 2, 1000)))
        before = ohms
    return metal, change


def _without_repeats(
    patterns: Real, matrices: dict[Law, Real], count: int, rate: float
) -> tuple[Real, dict[Law, Real]]:
    """Make the eddies, which follow the first `count` patterns, orthonormal in their energy."""
    energy = sum(law(np.array([rate + 0j]))[0].real * own for law, own in matrices.items())
    assert isinstance(energy, np.ndarray)
    least = _NEW * energy.diagonal()[:count].min()
    values, vectors = np.linalg.eigh(energy[count:, count:])
    kept = values > max(least, 1e-7 * values.max(initial=0))  # fluxes have single precision
    mix = np.zeros((len(energy), count + kept.sum()))
    mix[:count, :count] = np.eye(count)
    mix[count:, count:] = vectors[:, kept] / np.sqrt(values[kept])
    return patterns @ mix, {law: mix.T @ own @ mix for law, own in matrices.items()}


def solve_field(
    board: Board,
    pins: Sequence[Pin],
    fmax: float,
    window: Shape | None = None,
    probes: Real | None = None,
) -> Field:
    """Solve the pins' nets, with the planes near them. Copper outside a `window` is cut off.

    The mesh is refined for the currents `probes` (pins, n), or else for all.
    """
    require_routed(board, pins)
    layout, quiet = surroundings(board, pins), quiet_pins(pins)
    if window is not None:
        layout = cut_to(layout, window, layout.all_nets)
    lengths = distances(pins)
    branches = shortest_branches(pins, lengths, quiet)
    if not len(branches):
        raise InputError("no net has two pads, so no current flows in the copper.")
    driven = max(int(np.sum(~quiet[branches.ends[:, 0]])), 1)
    top = 2 * math.pi * fmax
    rates = sorted({min(rate, top) for rate in _RATES})
    sizes = (lengths[*branches.ends[:driven].T] + 1e-3) ** -0.5  # so that each stores about as much
    if probes is None:
        probes = (branches.incidence[:driven].T * sizes) @ probes_of(driven)
    metal, change = _refined(_coarsest(layout), probes, rates[-1])
    patterns = [Conductor(metal.copper).flows(branches.incidence.T)]
    currents = patterns[0][:, :driven]
    for done, rate in enumerate(rates):
        progress.report("Solving the eddy currents", done / len(rates))
        eddies, parts = Eddies(metal, rate), np.array_split(currents, driven // _AT_ONCE + 1, 1)
        moved = np.hstack([own for own, _ in in_parallel(eddies.settled, parts)])
        patterns.append(moved - currents)
        currents = moved
    basis = np.hstack(patterns)
    basis, matrices = _without_repeats(basis, projected(metal, basis), len(branches), rates[-1])
    return Field(tuple(pins), branches, metal, basis, matrices, change)
