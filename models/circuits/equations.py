"""Modified nodal analysis, with models entered by their wave matrices.

The unknowns are node voltages, the currents of some parts, and the wave that enters each port
of a model. All are in volts: a current counts as its drop across LEVEL ohms.
"""

from __future__ import annotations

import math
from collections.abc import Sequence
from functools import cached_property
from itertools import pairwise

import numpy as np
import scipy

from modalspice.models.arrays import Complex
from modalspice.models.circuits.parts import GROUND, Component, Part, Placed, Source, nodes_of
from modalspice.models.circuits.system import System
from modalspice.models.errors import InputError
from modalspice.models.lines.return_path import ReturnPath
from modalspice.models.model import LEAK, Model

LEVEL = 50.0
# Matrix entries solved at once: few enough for the cache, but with several frequencies to each
# call of a model.
_BATCH, _FREQUENCIES, _LARGEST_BATCH = 300_000, 24, 4_000_000
_RETURN_UNKNOWNS = 5

Terms = list[tuple[int, float]]


class Equations:
    """A(s)·x = b for a list of components, node GROUND being at 0 V."""

    def __init__(self, parts: Sequence[Component]) -> None:
        self._parts = {part.name: part for part in parts}
        nodes = [node for node in nodes_of(parts) if node != GROUND]
        self._nodes = {node: k for k, node in enumerate(nodes)}
        self.size = len(nodes)
        self._own: dict[str, int] = {}
        for part in parts:
            if count := _own_unknowns(part):
                self._own[part.name] = self.size
                self.size += count
        # Each entry is (row, column, constant, factor of s, factor of exp(−s·delay), delay).
        self._entries: list[tuple[int, int, float, float, float, float]] = []
        self._blocks: dict[Model, list[int]] = {}
        for part in parts:
            if isinstance(part, Placed):
                self._enter_model(part)
            elif part.letter != "I":
                self._enter(part)

    def voltage(self, plus: str, minus: str = GROUND) -> Terms:
        """The unknowns whose weighted sum is this voltage."""
        ends = ((plus, 1.0), (minus, -1.0))
        return [(self._nodes[node], sign) for node, sign in ends if node != GROUND]

    def current(self, name: str) -> Terms:
        """The current through a voltage source, an inductor, or an E or H source."""
        return [(self._own[name], 1 / LEVEL)]

    def injection(self, plus: str, minus: str) -> Terms:
        """The right-hand side for one ampere that enters `plus` and leaves `minus`."""
        return _scaled(self.voltage(plus, minus), LEVEL)

    def drive(self, source: Source) -> Terms:
        """The right-hand side for one volt or ampere of a source."""
        if source.letter == "V":
            return [(self._own[source.name], 1.0)]
        return self.injection(*reversed(source.nodes))

    def matrix(self, rows: Sequence[Terms]) -> scipy.sparse.csr_array:
        """Lists of terms as the rows of a matrix."""
        terms = [(k, *term) for k, row in enumerate(rows) for term in row]
        entries = np.reshape(terms, (-1, 3))
        at = entries[:, :2].astype(int).T
        return scipy.sparse.csr_array((entries[:, 2], tuple(at)), shape=(len(rows), self.size))

    def _add(self, rows: Terms, columns: Terms, kind: int = 0, delay: float = 0.0) -> None:
        """Add an outer product to the matrix: constant (kind 0), times s (1) or delayed (2)."""
        for row, left in rows:
            for column, right in columns:
                a, b, c = (left * right * (kind == k) for k in range(3))
                self._entries.append((row, column, a, b, c, delay))

    def _branch(self, unknown: int, plus: str, minus: str) -> Terms:
        """Let an unknown current flow between two nodes, and start its row with their voltage."""
        own, across = [(unknown, 1.0)], self.voltage(plus, minus)
        self._add(across, own)
        self._add(own, across)
        return own

    def _enter(self, part: Part | Source) -> None:
        letter, nodes = part.letter, part.nodes
        own = self._branch(self._own[part.name], *nodes[:2]) if part.name in self._own else []
        if isinstance(part, Source):
            return
        value = part.value
        if letter == "K":
            first, second = (self._parts[name] for name in part.senses)
            assert isinstance(first, Part) and isinstance(second, Part)
            mutual = value * math.sqrt(abs(first.value * second.value))
            for name, partner in (part.senses, part.senses[::-1]):
                self._add([(self._own[name], -mutual)], self.current(partner), kind=1)
        elif letter == "T":
            other = self._branch(self._own[part.name] + 1, *nodes[2:])
            for here, there, ends in ((own, other, nodes[2:]), (other, own, nodes[:2])):
                self._add(here, _scaled(here, -value / LEVEL))
                leaving = self.voltage(*ends) + _scaled(there, value / LEVEL)
                self._add(_scaled(here, -1), leaving, kind=2, delay=part.delay)
        else:
            if letter in "FH":
                control = self.current(part.senses[0])
            elif own and letter != "E":
                control = self.current(part.name)
            else:
                control = self.voltage(*nodes[-2:])
            gain = 1 / value if letter == "R" and not own else value
            rows = _scaled(own, -gain) if own else _scaled(self.injection(*nodes[:2]), gain)
            self._add(rows, control, kind=int(letter in "LC"))

    def _enter_model(self, part: Placed) -> None:
        """Enter a model: V = (1 + S)·a and I = (2a − V)/z0 at each port. The system fills in S."""
        first = self._own[part.name]
        self._blocks.setdefault(part.model, []).append(first)
        for k, port in enumerate(part.ports, first):
            across = self.voltage(*port)
            self._add([(k, 1.0)], [*across, (k, -1.0)])
            self._add(_scaled(across, LEVEL / part.model.z0), [(k, 2.0), *_scaled(across, -1)])
        for pair in pairwise(part.references):
            across = self.voltage(*pair)
            self._add(_scaled(across, LEVEL / LEAK), across)
        if path := part.return_path:
            self._enter_return(part, path, first + len(part.ports))

    def _enter_return(self, part: Placed, path: ReturnPath, first: int) -> None:
        """Enter ΔV_ref + a·ΔV = z·I.

        The unknowns are I, the drop and the current of z's inductance, and the lagging I and ΔV.
        """
        net = self._branch(first, *part.references[:2])
        drop, flux, current, volts = ([(first + k, 1.0)] for k in range(1, _RETURN_UNKNOWNS))
        shared = [t for port, a in part.shared_ports for t in _scaled(self.voltage(*port), a)]
        self._add(shared, current)
        along = [*volts, *_scaled(drop, -1), *_scaled(current, path.rise / LEVEL)]
        for state, loss, storage, drive in (
            (net, (path.resistance + path.rise) / LEVEL, 0, along),
            (drop, LEVEL / path.damping, LEVEL * path.capacitance, [*net, *_scaled(flux, -1)]),
            (flux, 0, path.inductance / LEVEL, drop),
            (current, 1, path.lag, net),
            (volts, 1, path.lag, shared),
        ):
            self._add(state, [*drive, *_scaled(state, -loss)])
            self._add(state, _scaled(state, -storage), kind=1)

    @cached_property
    def _system(self) -> System:
        return System(self.size, np.array(self._entries).reshape(-1, 6), self._blocks)

    def respond(
        self,
        inputs: scipy.sparse.csr_array,
        outputs: scipy.sparse.csr_array,
        s: Complex,
        levels: Complex | None = None,
    ) -> Complex:
        """The outputs (F, P, K) for each of the inputs (K, size) alone.

        With `levels` (F, K), all inputs act at once with those sizes, and the result is (F, P, 1).
        """
        system = self._system
        count = inputs.shape[0] if levels is None else 1
        result = np.zeros((len(s), outputs.shape[0], count), complex)
        each = system.entries + self.size * count + 1
        step = max(1, _BATCH // each, min(_FREQUENCIES, _LARGEST_BATCH // each))
        for start in range(0, len(s) if self.size else 0, step):
            part = slice(start, start + step)
            drives = inputs.T.toarray() if levels is None else (levels[part] @ inputs)[..., None]
            try:
                unknowns = system.solve(s[part], drives)
            except (np.linalg.LinAlgError, RuntimeError):
                raise InputError(
                    "the circuit has no one solution. Look for a loop of voltage sources, a "
                    "controlled source that cancels a part, or a resonance with no loss."
                ) from None
            found = outputs @ unknowns.transpose(1, 0, 2).reshape(self.size, -1)
            result[part] = found.reshape(-1, len(unknowns), count).transpose(1, 0, 2)
        return result


def _scaled(terms: Terms, factor: float) -> Terms:
    return [(unknown, weight * factor) for unknown, weight in terms]


def _own_unknowns(part: Component) -> int:
    if isinstance(part, Placed):
        return len(part.model.pin_ports) + _RETURN_UNKNOWNS * bool(part.return_path)
    # A large conductance would round away the small ones at its nodes.
    small = isinstance(part, Part) and part.letter == "R" and abs(part.value) < 0.1
    return 2 if part.letter == "T" else int(part.letter in "VLEH" or small)
