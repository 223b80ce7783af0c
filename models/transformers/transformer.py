"""Windings, wired by a topology, as a circuit."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from typing import Any, ClassVar, Self

from modalspice.models.circuits.circuit import Circuit
from modalspice.models.circuits.parts import Component, Part, Placed
from modalspice.models.circuits.topology import LOOP
from modalspice.models.qvariable.equivalent import Equivalent, LosslessSegment, lumped_circuit
from modalspice.models.transformers.core import Permeability
from modalspice.models.transformers.topologies import Topology, Wire
from modalspice.models.transformers.winding import Winding


@dataclass(frozen=True, eq=False)
class Coil:
    """A winding, with each wire's resistance at DC and capacitance to the reference.

    Both are small, and stand at the wire's ends.
    """

    winding: Winding
    resistance: float = 0.0
    to_ground: tuple[float, ...] = ()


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
    for k, node in enumerate(nodes):
        if coil.to_ground and (farads := coil.to_ground[k % len(wires)]) and node != ref:
            yield Part("C", f"{name} C{k + 1}", (node, ref), share * farads)
        # Even an ideal wire has a trace of resistance, so that a DC source may lie across it.
        if coil.resistance > LOOP or k < len(nodes) / 2:
            nodes[k] = f"{name} R{k + 1}"
            yield Part("R", nodes[k], (node, nodes[k]), max(share * coil.resistance, LOOP))
    yield Placed(name, (*nodes, ref), winding)


@dataclass(frozen=True, kw_only=True, eq=False)
class Transformer(Circuit):
    """Windings in a topology. Its results hold `at` one frequency, in hertz."""

    kind = "transformer"

    default_floor: ClassVar[float | None] = 1e-3

    topology: Topology
    coils: tuple[Coil, ...]
    at: float | None = None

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

    def equivalent(self) -> Equivalent:
        """Return the lumped equivalent of Kunieda's figures 4-6, 4-14 and 6-5."""
        ideal = [
            Coil(replace(coil.winding, skin=0.0, permeability=Permeability()))
            for coil in self.coils
        ]
        pieces = []
        for k, (coil, wires) in enumerate(zip(ideal, self.topology.windings, strict=True), 1):
            winding = coil.winding
            share = 0.25 if winding.spread is None else winding.spread.bridging_share
            matrices = winding.matrices_of_pieces(winding.common[0])
            pieces.append(
                LosslessSegment(_ends(f"winding {k}", wires, winding.pieces), *matrices, share)
            )
        return Equivalent(
            self.wound(self.topology, ideal, z0=self.z0), lumped_circuit(pieces, self.pins, self.z0)
        )
