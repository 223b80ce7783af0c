"""A taper's Z and Y with few enough states for a netlist, and their elements."""

from collections.abc import Sequence
from dataclasses import replace
from itertools import combinations

import numpy as np

from modalspice.generators.lines.lumped.netlist import wire_loss
from modalspice.generators.lines.lumped.reduction import Allowance, fewest_relaxations
from modalspice.generators.lines.pins import without_noise
from modalspice.generators.wiring import LEVEL, Wiring
from modalspice.models.arrays import Real
from modalspice.models.circuits.parts import GROUND
from modalspice.models.fitting.cells import with_cells
from modalspice.models.materials.dispersion import Immittance, Relaxations
from modalspice.models.nonuniform.taper import ImmittanceProfile, Taper


def wire_load(wiring: Wiring, lump: Immittance, nodes: list[str]) -> None:
    """Wire the Z or Y of a short length as an admittance on these nodes.

    A mutual inductance becomes a negative capacitor.
    """
    farads = lump.storage / LEVEL
    branches = np.diag(farads.sum(axis=1) + np.diag(farads)) - farads
    branches = without_noise(branches, 100 * farads.max())
    for k in np.flatnonzero(np.diag(branches)):
        wiring.add("C", (nodes[k], GROUND), branches[k, k])
    for i, j in combinations(range(len(nodes)), 2):
        if branches[i, j]:
            wiring.add("C", (nodes[i], nodes[j]), branches[i, j])
    wire_loss(wiring, lump, nodes, nodes, -1)


class ModalProfile:
    """One of a taper's two courses. `patterns` are each station's modal currents or voltages."""

    def __init__(
        self,
        course: ImmittanceProfile,
        patterns: Sequence[Real],
        scale: float,
        allowance: Allowance,
    ) -> None:
        self._course, self._scale, self._s = course, scale, allowance.s
        shared = allowance.share_out(course.stations, patterns, course.positions[-1])
        self._cells, self._slope, self._scales = shared
        self._reduced: dict[tuple[object, ...], tuple[Relaxations, Real]] = {}

    def _relaxations(self, weights: Real) -> tuple[Relaxations, Real]:
        """Return a few terms that stand for the stations' mean, and the storage left over."""
        shares: dict[Relaxations, float] = {}
        for station, weight in zip(self._course.stations, weights, strict=True):
            if weight and station.relaxations:
                shares[station.relaxations] = shares.get(station.relaxations, 0) + weight
        key = tuple((terms, round(share, 12)) for terms, share in shares.items())
        if key not in self._reduced:
            mean = Relaxations.none(len(self._course.stations[0].storage))
            for terms, share in shares.items():
                mean += replace(terms, vectors=terms.vectors * np.sqrt(share))
            self._reduced[key] = fewest_relaxations(mean, self._s, self._scales[weights.argmax()])
        return self._reduced[key]

    def lump(self, z: float, length: float) -> Immittance:
        """Return `length` metres of the line as it is at z."""
        course, size = self._course, length * self._scale
        weights = course.weights(np.array([z]))[0]
        constant, dispersive = (
            np.tensordot(weights, [getattr(station, key) for station in course.stations], 1)
            for key in ("constant", "dispersive")
        )
        few, stored = self._relaxations(weights)
        storage = course.storage(np.array([z]))[0] + stored
        few = replace(few, vectors=few.vectors * np.sqrt(size))
        total = Immittance(size * constant, size * storage, size * dispersive, self._cells, few)
        return with_cells(total, self._cells, self._slope)

    def loss(self, z: float, length: float) -> Immittance:
        """Return what `lump` does, without its inductance or capacitance."""
        lump = self.lump(z, length)
        return replace(lump, storage=0 * lump.storage)


def laws_of(taper: Taper, allowance: Allowance) -> tuple[ModalProfile, ModalProfile]:
    """Return the taper's profiles of Z and of Y, with few enough states for a netlist."""
    bases = [station.basis for station in taper.stations]
    return (
        ModalProfile(taper.series, [basis.currents for basis in bases], 1 / LEVEL, allowance),
        ModalProfile(taper.shunt, [basis.voltages for basis in bases], LEVEL, allowance),
    )
