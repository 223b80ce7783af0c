"""Windings, wired by a topology, as a circuit."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from typing import Any, ClassVar, Self

import numpy as np

from modalspice.models.circuits.circuit import Circuit
from modalspice.models.circuits.parts import Component, Part, Placed
from modalspice.models.circuits.topology import LOOP
from modalspice.models.model import Finding
from modalspice.models.qvariable.equivalent import Equivalent, LosslessSegment, lumped_circuit
from modalspice.models.transformers.core import Permeability
from modalspice.models.transformers.topologies import Topology, Wire
from modalspice.models.transformers.unequal import UnequalWinding
from modalspice.models.transformers.winding import Winding
from modalspice.models.words import engineering


@dataclass(frozen=True, eq=False)
class Coil:
    """A winding, with each wire's resistance at DC and capacitance to the reference.

    Both are small, and stand at the wire's ends. `bridges` are farads between two ends, which
    count from the first near one to the last far one. `turns_area` is the first wire's turns
    times the core's section. `misfit` is that to measurements, if the winding comes from any.
    """

    winding: Winding | UnequalWinding
    resistance: float | tuple[float, ...] = 0.0
    to_ground: tuple[float, ...] = ()
    bridges: tuple[tuple[int, int, float], ...] = ()
    turns_area: float | None = None
    misfit: float | None = None


def _ends(name: str, wires: Sequence[Wire], pieces: int) -> list[str]:
    """The nodes at a winding's pins, less its reference."""
    tapped = [
        wire if len(wire) > pieces else (wire[0], f"{name.replace(' ', '')}-middle{k}", wire[1])
        for k, wire in enumerate(wires, 1)
    ]
    return [wire[piece + end] for end in (0, 1) for piece in range(pieces) for wire in tapped]


def _parts(name: str, coil: Coil, wires: Sequence[Wire], ref: str) -> Iterator[Component]:
    winding = coil.winding
    nodes = _ends(name, wires, winding.pieces)
    share = 0.5 / winding.pieces
    for k, (first, second, farads) in enumerate(coil.bridges, 1):
        if farads and nodes[first] != nodes[second]:
            yield Part("C", f"{name} bridge {k}", (nodes[first], nodes[second]), farads)
    resistances = np.resize(coil.resistance, len(nodes)).tolist()
    for k, (node, ohms) in enumerate(zip(nodes, resistances, strict=True)):
        if coil.to_ground and (farads := coil.to_ground[k % len(wires)]) and node != ref:
            yield Part("C", f"{name} C{k + 1}", (node, ref), share * farads)
        # Even an ideal wire has a trace of resistance, so that a DC source may lie across it.
        if ohms > LOOP or k < len(nodes) / 2:
            nodes[k] = f"{name} R{k + 1}"
            yield Part("R", nodes[k], (node, nodes[k]), max(share * ohms, LOOP))
    yield Placed(name, (*nodes, ref), winding)


@dataclass(frozen=True, kw_only=True, eq=False)
class Transformer(Circuit):
    """Windings in a topology. Its results hold `at` one frequency, in hertz.

    `power` is that of the source, for the cores' flux and loss. They saturate at `saturation`.
    """

    kind = "transformer"
    target_name = "Saturation limit"

    default_floor: ClassVar[float | None] = 1e-3

    topology: Topology
    coils: tuple[Coil, ...]
    at: float | None = None
    power: float | None = None
    saturation: float = math.inf
    peak_flux: float | None = None  # teslas with that power, where the cores' size is known

    @classmethod
    def wound(cls, topology: Topology, coils: Sequence[Coil], **settings: Any) -> Self:
        """Wire one coil for each of the topology's windings. Each has a core to itself."""
        z0, placed = settings.get("z0", cls.z0), []
        parts: list[Component] = []
        for k, (coil, wires) in enumerate(zip(coils, topology.windings, strict=True), 1):
            pieces = max(map(len, wires)) - 1
            placed.append(replace(coil, winding=replace(coil.winding, pieces=pieces, z0=z0)))
            parts += _parts(f"winding {k}", placed[-1], wires, topology.reference)
        return cls(
            parts=tuple(parts),
            terminals=(topology.pins,),
            topology=topology,
            coils=tuple(placed),
            **settings,
        )

    @property
    def summary(self) -> str:
        windings = "; ".join(dict.fromkeys(coil.winding.summary for coil in self.coils))
        return f"{self.topology.name}, {windings}"

    @property
    def against_target(self) -> Finding | None:
        """A stated power is the target: the cores must carry it."""
        if not self.power:
            return None
        if not self.peak_flux:
            return Finding(
                False,
                f"NOT PROVEN. Nothing tells the flux density at {engineering(self.power, 'W')}. "
                "Give the winding's turns, and the core's size or its area.",
            )
        met = self.peak_flux <= self.saturation
        return Finding(
            met,
            f"{'MET' if met else 'MISSED'}. At {engineering(self.power, 'W')} the flux density "
            f"peaks at {engineering(self.peak_flux, 'T')}, and the core saturates at "
            f"{engineering(self.saturation, 'T')}.",
        )

    def equivalent(self) -> Equivalent | None:
        """Return the lumped equivalent of Kunieda's figures 4-6, 4-14 and 6-5, for lines."""
        ideal = [
            replace(coil.winding, skin=0.0, permeability=Permeability(), self_capacitance=0.0)
            for coil in self.coils
            if isinstance(coil.winding, Winding)
        ]
        if len(ideal) < len(self.coils):
            return None
        pieces = []
        for k, (winding, wires) in enumerate(zip(ideal, self.topology.windings, strict=True), 1):
            share = 0.25 if winding.spread is None else winding.spread.bridging_share
            matrices = winding.matrices_of_pieces(winding.common[0])
            pieces.append(
                LosslessSegment(_ends(f"winding {k}", wires, winding.pieces), *matrices, share)
            )
        lossless = self.wound(self.topology, [*map(Coil, ideal)], z0=self.z0)
        return Equivalent(lossless, lumped_circuit(pieces, self.pins, self.z0))
