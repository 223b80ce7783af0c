"""The first lumped equivalent: the parallel form with s·delay put for q."""

import math
from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from itertools import combinations

import numpy as np

from modalspice.models.arrays import Real
from modalspice.models.circuits.circuit import Circuit
from modalspice.models.circuits.parts import Part
from modalspice.models.lines.line import Line
from modalspice.models.model import Model

_NOISE = 1e-9


@dataclass(frozen=True, eq=False)
class LosslessSegment:
    """Lossless conductors from the first half of `nodes` to the second, over a common reference.

    `inductance` and `capacitance` are totals. A line has a quarter of the capacitance across
    from end to end; a winding in its main mode has another `share`.
    """

    nodes: Sequence[str]
    inductance: Real
    capacitance: Real
    share: float = 0.25


def _capacitors(
    pieces: Sequence[LosslessSegment], ref: str, scales: Sequence[float]
) -> Iterator[Part]:
    total: dict[tuple[str, ...], float] = defaultdict(float)
    for piece, scale in zip(pieces, scales, strict=True):
        own, across = 0.5 - piece.share, piece.share
        nodal = scale * np.kron([[own, across], [across, own]], piece.capacitance)
        for i, node in enumerate(piece.nodes):
            total[node, ref] += nodal[i].sum()
            for j, other in enumerate(piece.nodes[:i]):
                total[tuple(sorted((node, other), key=lambda n: (n == ref, n)))] -= nodal[i, j]
    least = _NOISE * max(map(abs, total.values()))
    kept = [(pair, c) for pair, c in total.items() if pair[0] != pair[1] and abs(c) > least]
    return (Part("C", f"C{k}", pair, float(farads)) for k, (pair, farads) in enumerate(kept, 1))


def _inductors(pieces: Sequence[LosslessSegment], scales: Sequence[float]) -> Iterator[Part]:
    first = 1
    for piece, scale in zip(pieces, scales, strict=True):
        henries, n = piece.inductance, len(piece.inductance)
        names = [f"L{first + k}" for k in range(n)]
        for k, name in enumerate(names):
            yield Part("L", name, tuple(piece.nodes[k::n]), scale * float(henries[k, k]))
        for i, j in combinations(range(n), 2):
            coupling = float(henries[i, j] / math.sqrt(henries[i, i] * henries[j, j]))
            if abs(coupling) > _NOISE:
                yield Part("K", f"K{first + i}_{first + j}", (), coupling, (names[i], names[j]))
        first += n


@dataclass(frozen=True, eq=False)
class Equivalent:
    """Inductors and capacitors that stand for `lossless`, a model without its losses."""

    lossless: Model
    lumped: Circuit
    matched_at: float = 0.0

    def errors(self, hertz: Real) -> Real:
        """Return the largest error in any S entry, (F,)."""
        s = 2j * math.pi * hertz
        return np.abs(self.lumped.wave_matrix(s) - self.lossless.wave_matrix(s)).max(axis=(1, 2))


def lumped_circuit(
    pieces: Sequence[LosslessSegment], pins: Sequence[str], z0: float, matched_at: float = 0.0
) -> Circuit:
    """Return the circuit, on the last pin as its reference, with q exact at `matched_at`."""
    squares = (np.linalg.eigvals(piece.inductance @ piece.capacitance).real for piece in pieces)
    halves = [math.pi * matched_at * math.sqrt(square.max()) for square in squares]
    scales = [math.tan(half) / half if half else 1.0 for half in halves]
    parts = (*_inductors(pieces, scales), *_capacitors(pieces, pins[-1], scales))
    return Circuit(parts=parts, terminals=(tuple(pins),), z0=z0)


def line_equivalent(line: Line) -> Equivalent:
    """Return a line's lumped equivalent. Its ends share a reference, which no port can tell."""
    nodes = [plus for plus, _ in line.ports]
    piece = LosslessSegment(nodes, line.L * line.length, line.C * line.length)
    lossless = Line(L=line.L, C=line.C, length=line.length, z0=line.z0)
    return Equivalent(lossless, lumped_circuit([piece], [*nodes, "ref"], line.z0))
