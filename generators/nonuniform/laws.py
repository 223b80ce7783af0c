"""A taper's Z and Y with few enough states for a netlist, and their elements."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from itertools import combinations

import numpy as np

from modalspice.generators.lines.lumped.netlist import wire_loss as wire_loss
from modalspice.generators.lines.lumped.reduction import fewest_relaxations
from modalspice.generators.lines.pins import without_noise
from modalspice.generators.wiring import LEVEL, Wiring
from modalspice.models.arrays import Complex, Real
from modalspice.models.circuits.parts import GROUND
from modalspice.models.fitting.cells import RelaxationCells, fit_cells
from modalspice.models.materials.dispersion import Immittance
from modalspice.models.materials.relaxations import Relaxations
from modalspice.models.nonuniform.taper import ImmittanceProfile, Taper

_NO_CELLS = RelaxationCells(np.zeros(0), np.zeros(0))


@dataclass(frozen=True)
class Allowance:
    """What Z and Y may err by at each s: in modes of 1 Ω over the length, and as a share."""

    s: Complex
    absolute: Real
    relative: float


@dataclass(frozen=True)
class Lump:
    """The Z or Y of a short length, whose law is that of `cells`."""

    total: Immittance
    cells: RelaxationCells

    @property
    def is_zero(self) -> bool:
        parts = self.total.constant, self.total.storage, self.total.dispersive
        return not (self.total.relaxations or any(part.any() for part in parts))

    def wire_loss(self, wiring: Wiring, sources: list[str], targets: list[str], sign: int) -> None:
        wire_loss(wiring, self.total, self.cells, sources, targets, sign)

    def load(self, wiring: Wiring, nodes: list[str]) -> None:
        """Wire it as an admittance on these nodes.

        A mutual inductance becomes a negative capacitor.
        """
        farads = self.total.storage / LEVEL
        branches = np.diag(farads.sum(axis=1) + np.diag(farads)) - farads
        branches = without_noise(branches, 100 * farads.max())
        for k in np.flatnonzero(np.diag(branches)):
            wiring.add("C", (nodes[k], GROUND), branches[k, k])
        for i, j in combinations(range(len(nodes)), 2):
            if branches[i, j]:
                wiring.add("C", (nodes[i], nodes[j]), branches[i, j])
        self.wire_loss(wiring, nodes, nodes, -1)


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
        s, length = allowance.s, course.positions[-1]
        self._scales, law_limit = [], np.full(len(s), np.inf)
        for station, vectors in zip(course.stations, patterns, strict=True):
            smallest = length * np.abs(((station(s) @ vectors) * vectors).sum(axis=1)).min(axis=1)
            allowed = np.minimum(allowance.absolute, allowance.relative * (smallest + 1e-5))
            strength = length * np.linalg.norm(vectors.T @ station.dispersive @ vectors, 2)
            allowed /= 1 + bool(strength and station.relaxations)
            self._scales.append(vectors * np.sqrt(length / allowed)[:, None, None])
            law_limit = np.minimum(law_limit, allowed / strength) if strength else law_limit
        dispersive = [station for station in course.stations if station.dispersive.any()]
        self._cells, self._slope = (
            fit_cells(dispersive[0].law(s), s, law_limit) if dispersive else (_NO_CELLS, 0.0)
        )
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

    def lump(self, z: float, length: float) -> Lump:
        """Return `length` metres of the line as it is at z."""
        course, size = self._course, length * self._scale
        weights = course.weights(np.array([z]))[0]
        constant, dispersive = (
            np.tensordot(weights, [getattr(station, key) for station in course.stations], 1)
            for key in ("constant", "dispersive")
        )
        few, stored = self._relaxations(weights)
        storage = course.storage(np.array([z]))[0] + stored + self._slope * dispersive
        total = Immittance(
            size * constant,
            size * storage,
            size * dispersive * bool(len(self._cells.gains)),
            self._cells,
            replace(few, vectors=few.vectors * np.sqrt(size)),
        )
        return Lump(total, self._cells)

    def loss(self, z: float, length: float) -> Lump:
        """Return what `lump` does, without its inductance or capacitance."""
        lump = self.lump(z, length)
        return replace(lump, total=replace(lump.total, storage=0 * lump.total.storage))


def laws_of(taper: Taper, allowance: Allowance) -> tuple[ModalProfile, ModalProfile]:
    """Return the taper's profiles of Z and of Y, with few enough states for a netlist."""
    bases = [station.basis for station in taper.stations]
    return (
        ModalProfile(taper.series, [basis.currents for basis in bases], 1 / LEVEL, allowance),
        ModalProfile(taper.shunt, [basis.voltages for basis in bases], LEVEL, allowance),
    )
