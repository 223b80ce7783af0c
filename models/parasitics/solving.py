"""Solves the copper between a circuit's pads: some nets together, and each other one alone."""

import contextlib
import math
from collections.abc import Collection, Sequence
from dataclasses import replace

import numpy as np
import scipy
import shapely

from modalspice.models import progress
from modalspice.models.arrays import Array, Real, matrix_function
from modalspice.models.boards.board import Board
from modalspice.models.boards.foreign import NO_NET
from modalspice.models.circuits.parts import SHORT
from modalspice.models.errors import InputError
from modalspice.models.parasitics import estimates
from modalspice.models.parasitics.bodies import with_bodies
from modalspice.models.parasitics.branches import Branches, distances, shortest_branches
from modalspice.models.parasitics.capacitors import between_pins, gathered, nearest_pins
from modalspice.models.parasitics.field import Field, solve_field
from modalspice.models.parasitics.impedance import Impedance, in_cells
from modalspice.models.parasitics.model import Parasitics
from modalspice.models.parasitics.pins import Pin, by_net, layout_at, quiet_pins, require_routed
from modalspice.models.parasitics.resistance import NetResistance, net_resistance
from modalspice.models.parasitics.surroundings import main_plane

_MOST_PINS = 72  # in a field solution, beyond which the plane's farthest pins stay out of it
_MARGIN = 10e-3  # metres of the plane around the other nets, within which their returns flow
_METRES_PER_OHM = 2.0  # by which resistance counts as distance, so that branches follow tracks
_LEAST_HENRIES = 1e-12
_FEW_PINS = 24  # on the plane, which are all solved, however far they lie
_LIGHT_OHMS = 100.0  # from which on a far pin's current makes no drop that another would notice
_LEAST_DETOUR = 2e-3
_ACTIVE, _QUIET, _FAR, _LIGHT = range(4)  # the ranks in which pins join their net's tree


def _between(nodal: Real) -> Real:
    """Return the impedance between each two pins, from a matrix in which one is at 0 V."""
    return nodal.diagonal()[:, None] + nodal.diagonal() - 2 * nodal


def _positive(inductance: Real) -> Real:
    """Return it with no current that stores nothing, as one between two pins on a pad would."""
    return inductance + matrix_function(lambda own: (_LEAST_HENRIES - own).clip(0), inductance)


def _far_pins(pins: Sequence[Pin], plane: str) -> Array:
    """Tell the plane's pins that lie too far from the other nets' to be solved with them."""
    on_plane, far = np.array([pin.net == plane for pin in pins]), np.zeros(len(pins), bool)
    others = ~on_plane if not on_plane.all() else np.arange(len(pins)) == len(pins) - 1
    gaps = distances(pins)[on_plane][:, others].min(axis=1)
    room = max(_MOST_PINS - others.sum(), others.sum() // 2, 2)
    if len(gaps) > _FEW_PINS:
        room = min(room, max(np.sum(gaps < _MARGIN), _FEW_PINS // 2))
    far[np.flatnonzero(on_plane)[np.argsort(gaps, kind="stable")[room:]]] = True
    return far


def _apart(matrix: Real, light: Array) -> Real:
    """Return a matrix in which the light branches couple to no others."""
    return np.where(np.outer(~light, ~light) | np.eye(len(light), dtype=bool), matrix, 0)


def _with_detours(branches: Branches, resistance: Real, light: Array) -> tuple[Branches, Real]:
    """End each light branch on the mean of other pins that has its own pin's voltage at DC.

    It then needs no mutual resistance, of which a large plane would have a hundred thousand.
    """
    detours, block = np.zeros(resistance.shape), np.ix_(~light, light)
    detours[block] = np.linalg.solve(resistance[np.ix_(~light, ~light)], resistance[block])
    detours *= np.abs(detours) > _LEAST_DETOUR
    turned = np.eye(len(light)) - detours
    return replace(branches, detours=detours), _apart(turned.T @ resistance @ turned, light)


def _field(board: Board, pins: Sequence[Pin], fmax: float, plane: str) -> Field:
    """Solve the nets, with no more of the plane than their returns need."""
    layers = range(len(board.stackup.names))
    shapes = [board.copper(net, layer) for net in by_net(pins) if net != plane for layer in layers]
    if shapes:
        shapes += [pad.shape for pin in pins for pad in pin.pads]
        window = shapely.geometrycollections(shapes).convex_hull.buffer(_MARGIN, quad_segs=2)
        with contextlib.suppress(InputError):  # the plane joins its pins by a longer way
            return solve_field(board, pins, fmax, window)
    return solve_field(board, pins, fmax)


class _Solver:
    def __init__(self, board: Board, pins: Sequence[Pin], fmax: float) -> None:
        self._board, self._pins, self._fmax = board, pins, fmax
        self._nets, self._plane = by_net(pins), main_plane(board)
        self._planes = estimates.Planes(board)
        self.farads, self.dc_error = np.zeros((len(pins),) * 2), 0.0
        self.field: Field | None = None

    def _own(self, places: Sequence[int] | Array) -> list[Pin]:
        return [self._pins[place] for place in places]

    def _at_dc(self, net: str) -> NetResistance:
        found = net_resistance(layout_at(self._board, self._own(self._nets[net]), [net]))
        self.dc_error = max(self.dc_error, found.error)
        return found

    def _tree(self, places: Array, ohms: Real, ranks: Array) -> tuple[Branches, Real]:
        """Return the branches between some pins, and their resistance."""
        pins = self._own(places)
        lengths = distances(pins) + _METRES_PER_OHM * _between(ohms)
        # A metre is more than any other way, so only quiet pins hang on those, and none on light.
        lengths += (ranks == _QUIET) * (ranks != _QUIET)[:, None] + 2 * (ranks == _LIGHT)
        branches = shortest_branches(pins, lengths, ranks)
        resistance = branches.incidence @ ohms @ branches.incidence.T
        return branches, resistance + np.diag(np.maximum(SHORT - resistance.diagonal(), 0))

    def alone(self, net: str) -> Impedance:
        """Return a net's resistance, and the inductance of its width over the nearest plane."""
        places, (conductor, ohms, _) = np.array(self._nets[net]), self._at_dc(net)
        branches, resistance = self._tree(places, ohms, np.zeros(len(places), int))
        copper = conductor.copper
        # The plane is the others' return, whose inductance they hold already.
        is_plane, none = net == self._plane, 0 * copper.areas
        heights, gaps = (none, none) if is_plane else self._planes.effective_heights(copper)
        henries = conductor.stored(estimates.mesh_henries(copper, heights), branches.incidence.T)
        if not is_plane and self._plane in self._nets:
            centres = copper.mesh.centres[copper.triangle]
            ends = [nearest_pins(self._pins, self._nets[n], centres) for n in (net, self._plane)]
            for first, second in (ends, ends[::-1]):
                np.add.at(self.farads, (first, second), estimates.cell_farads(copper, gaps))
        return Impedance(
            places, branches, np.zeros(len(branches), bool), resistance, _positive(henries)
        )

    def together(self, nets: Sequence[str]) -> Impedance:
        """Return the nets' field solution. The plane's far pins add only their own vias to it."""
        places = np.concatenate([self._nets[net] for net in nets])
        pins = self._own(places)
        far = _far_pins(pins, self._plane)
        near = self._own(places[~far])
        self.field = field = _field(self._board, near, self._fmax, self._plane)
        ranks = np.where([pin.blocks_dc or pin.ohms >= _LIGHT_OHMS for pin in pins], _LIGHT, _FAR)
        ranks[~far] = quiet_pins(near)
        solved = {net: self._at_dc(net) for net in nets if len(self._nets[net]) > 1}
        blocks = (solved[net].ohms if net in solved else 0 for net in nets)
        branches, resistance = self._tree(places, scipy.linalg.block_diag(*blocks), ranks)
        rank = ranks[branches.ends[:, 0]]
        across = branches.incidence[rank < _FAR][:, ~far]
        henries, rates, residues = in_cells(lambda s: across @ field.rise(s) @ across.T, self._fmax)
        rate = 2 * math.pi * self._fmax
        henries = with_bodies(field, across, _positive(henries), self._plane, rate)
        if far.any():
            branches, resistance = _with_detours(branches, resistance, rank == _LIGHT)
            conductor = solved[self._plane].conductor
            weights = estimates.mesh_henries(conductor.copper, 0 * conductor.copper.areas)
            currents = branches.incidence[rank >= _FAR][:, np.isin(places, self._nets[self._plane])]
            vias = _apart(conductor.stored(weights, currents.T), rank[rank >= _FAR] == _LIGHT)
            henries = scipy.linalg.block_diag(henries, _positive(vias))
        hosts = {net: [int(k) for k in places[~far] if self._pins[k].net == net] for net in nets}
        # Capacitors tie other nets' planes to the main one, or else they would be of no use.
        tied = (net for net in field.copper.layout.foreign if net != NO_NET)
        hosts |= {net: self._nets[self._plane] for net in tied if self._plane in self._nets}
        self.farads += between_pins(field.copper, field.capacitors, self._pins, hosts)
        return Impedance(places, branches, rank == _QUIET, resistance, henries, rates, residues)


def parasitics_of(
    board: Board, pins: Sequence[Pin], fmax: float, together: Collection[str]
) -> Parasitics:
    """Solve the copper of the pins' nets. Those `together` couple, and the others stand alone."""
    require_routed(board, pins)
    solver, nets = _Solver(board, pins, fmax), by_net(pins)
    coupled = [net for net in nets if net in together]
    impedances = [solver.together(coupled)] if any(nets[net][1:] for net in coupled) else []
    others = [net for net, places in nets.items() if net not in coupled and places[1:]]
    for done, net in enumerate(others):
        progress.report("Solving the other nets", done / len(others))
        impedances.append(solver.alone(net))
    apart = np.zeros((len(pins),) * 2)
    for own in impedances:
        nodal = own.branches.paths.T @ own.inductance @ own.branches.paths
        apart[np.ix_(own.places, own.places)] = _between(nodal)
    return Parasitics(
        fmax=fmax,
        contacts=tuple(pins),
        stackup=board.stackup,
        impedances=tuple(impedances),
        capacitors=gathered(solver.farads, pins, apart, fmax),
        field=solver.field,
        dc_error=solver.dc_error,
    )
