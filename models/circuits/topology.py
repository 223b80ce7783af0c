"""What leaves a circuit without a DC solution: floating nodes, and loops of zero resistance.

Each part fixes some combinations of node voltages. Counting the independent ones, and not just
following wires, also covers lines, whose two ends have references of their own.
"""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import replace
from itertools import pairwise
from weakref import WeakKeyDictionary

import numpy as np
import scipy

from modalspice.models.arrays import Real
from modalspice.models.circuits.parts import GROUND, Component, Part, Placed, nodes_of
from modalspice.models.model import LEAK, Model

LOOP = 1e-6
"""Ohms that open a loop of inductors and lossless lines, whose current would be undefined at DC."""

_NOISE = 1e-10
_SOURCES = "VEH"  # of voltage

Row = list[tuple[str, float]]

_dc_patterns: WeakKeyDictionary[Model, tuple[Real, Real]] = WeakKeyDictionary()


class _Span:
    """Combinations of node voltages, reduced by elimination as they come."""

    def __init__(self) -> None:
        self._known: dict[str, dict[str, float]] = {GROUND: {}}

    def _substituted(self, row: Iterable[tuple[str, float]]) -> dict[str, float]:
        total: dict[str, float] = {}
        for node, weight in row:
            for free, share in self._known.get(node, {node: 1.0}).items():
                total[free] = total.get(free, 0.0) + weight * share
        return {node: weight for node, weight in total.items() if abs(weight) > _NOISE}

    def add(self, row: Row) -> bool:
        """True if the row is independent of those before it."""
        known = self._known
        stack = [node for node, _ in row if node in known]
        while stack:  # brings the rules up to date, so that long chains are walked once
            stale = [node for node in known[stack[-1]] if node in known]
            waiting = [node for node in stale if any(other in known for other in known[node])]
            if waiting:
                stack += waiting
            else:
                node = stack.pop()
                known[node] = self._substituted(known[node].items())
        rest = self._substituted(row)
        if not rest:
            return False
        pivot = max(reversed(rest), key=lambda node: abs(rest[node]))
        size = rest.pop(pivot)
        known[pivot] = {node: -weight / size for node, weight in rest.items()}
        return True


def _across(pair: Sequence[str], weight: float = 1.0) -> Row:
    return [(pair[0], weight), (pair[1], -weight)]


def _echelon(rows: Real) -> Real:
    """Return sparse rows with the same span, each with a column to itself."""
    if not len(rows):
        return rows
    order = scipy.linalg.qr(rows, mode="r", pivoting=True)[1]
    return np.linalg.solve(rows[:, order[: len(rows)]], rows)


def _patterns(model: Model) -> tuple[Real, Real]:
    """Return the patterns of port voltages that a model sets at DC, and those that it shorts."""
    if model not in _dc_patterns:
        waves = model.wave_matrix(0)[0].real
        unit = np.eye(len(waves))
        _, conducting, right = np.linalg.svd(unit - waves)
        left, resisting, _ = np.linalg.svd(unit + waves)
        shorts = left.T[resisting < 0.1 * LOOP / model.z0]
        _dc_patterns[model] = _echelon(right[conducting > _NOISE]), _echelon(shorts)
    return _dc_patterns[model]


def _on_ports(ports: Sequence[tuple[str, str]], patterns: Real) -> Iterator[Row]:
    for pattern in patterns.tolist():
        used = ((port, w) for port, w in zip(ports, pattern, strict=True) if abs(w) > _NOISE)
        yield [term for port, weight in used for term in _across(port, weight)]


def _shorts(part: Component) -> Iterator[Row]:
    """Yield the combinations of node voltages that the part holds with no resistance."""
    if isinstance(part, Placed):
        yield from _on_ports(part.ports, _patterns(part.model)[1])
    elif part.letter == "T":
        yield _across(part.nodes[:2]) + _across(part.nodes[2:], -1)
    elif part.letter in "LVEH" or (
        isinstance(part, Part) and part.letter == "R" and not part.value
    ):
        yield _across(part.nodes[:2])


def _paths(part: Component, sensed: bool) -> Iterator[Row]:
    """Yield what the part senses, or where it can drive a current. A node needs both."""
    if isinstance(part, Placed):
        yield from _on_ports(part.ports, _patterns(part.model)[0])
        yield from map(_across, pairwise(part.references))
        if part.return_path:
            shared = (term for port, share in part.shared_ports for term in _across(port, share))
            yield [*_across(part.references), *shared]
    elif part.letter == "G" and sensed:
        yield _across(part.nodes[2:])
    elif part.letter == "R" or (part.letter in "GF" and not sensed):
        yield _across(part.nodes[:2])
    else:
        yield from _shorts(part)


def floating_nodes(parts: Sequence[Component], joined: Sequence[Sequence[str]] = ()) -> list[str]:
    """Return one node from each island with no DC path to ground. Lists in `joined` conduct."""
    spans = _Span(), _Span()
    rows = [_across(pair) for nodes in joined for pair in pairwise(nodes)]
    for span, sensed in zip(spans, (True, False), strict=True):
        for row in (*rows, *(row for part in parts for row in _paths(part, sensed))):
            span.add(row)
    nodes = dict.fromkeys([*nodes_of(parts), *(node for nodes in joined for node in nodes)])
    return [node for node in nodes if sum(span.add([(node, 1.0)]) for span in spans)]


def leak(node: str) -> Part:
    return Part("R", f"leak of {node}", (node, GROUND), LEAK)


def opened_loops(parts: Sequence[Component]) -> list[Component]:
    """Return the parts with LOOP ohms in each loop of inductors, lines and zero-ohm resistors."""
    span = _Span()
    opened: list[Component] = []
    for part in parts:
        rows = [] if part.letter in _SOURCES else list(_shorts(part))
        if not all([span.add(row) for row in rows]):
            pins = [0]
            if isinstance(part, Placed):
                pins = [part.model.pins.index(plus) for plus, _ in part.model.pin_ports]
            inner = {k: f"{part.name} loop {k}" for k in pins}
            opened += [Part("R", node, (part.nodes[k], node), LOOP) for k, node in inner.items()]
            part = replace(part, nodes=tuple(inner.get(k, n) for k, n in enumerate(part.nodes)))
        opened.append(part)
    return opened


def shorted_source(parts: Sequence[Component]) -> Component | None:
    """Return a voltage source that other sources, inductors and lossless lines short at DC."""
    span = _Span()
    for part in sorted(parts, key=lambda part: part.letter in _SOURCES):
        if not all([span.add(row) for row in _shorts(part)]) and part.letter in _SOURCES:
            return part
    return None
