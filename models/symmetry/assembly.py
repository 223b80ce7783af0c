"""Turns a mode's pieces into plain parts, with an ideal transformer only where one is needed."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np
import scipy

from modalspice.models.arrays import Array, Real
from modalspice.models.circuits.parts import GROUND, Component, Part, Placed, Source
from modalspice.models.circuits.topology import LOOP
from modalspice.models.errors import InputError
from modalspice.models.lines.line import Line
from modalspice.models.model import LEAK
from modalspice.models.symmetry.branches import SERIES
from modalspice.models.symmetry.modes import NOISE
from modalspice.models.symmetry.projection import ModalElement


def assembled(
    pieces: Sequence[ModalElement], pins: Sequence[str], scales: Real
) -> tuple[Component, ...]:
    """Return the parts between GROUND and `pins`, which have `scales` times unitary voltages."""
    if not pieces:
        return ()
    ties = _ties(pieces)
    live = _live(pieces, ties, len(pins))
    levels, turns = _levels(pieces, live, scales)
    netlist = _Netlist([*pins, *(f"inner {k}" for k in range(len(pins), len(levels)))])
    ends = {k: pieces[k].ends * levels / turns[k] for k in live}
    families = np.array([piece.family for piece in pieces])
    _add_lumped(netlist, pieces, {k: ends[k][0] for k in live if not families[k]}, turns)
    bundles = scipy.sparse.csgraph.connected_components(ties, directed=False)[1]
    for bundle in dict.fromkeys(bundles[k] for k in live if families[k]):
        members = np.flatnonzero(bundles == bundle).tolist()
        places = np.array(members) - np.argmax(families == families[members[0]])
        voltages = np.stack([ends[k] for k in members], axis=1)
        _add_block(netlist, [pieces[k] for k in members], places, voltages, turns[members])
    return tuple(netlist.parts)


def _ties(pieces: Sequence[ModalElement]) -> Array:
    """Return a boolean matrix of which modal elements are coupled to each other."""
    ties = np.zeros((len(pieces),) * 2, bool)
    starts: dict[int, int] = {}
    for k, piece in enumerate(pieces):
        start = starts.setdefault(piece.family, k)
        for row in piece.values.values():
            ties[k, start + np.flatnonzero(row)] = True
    return ties


def _live(pieces: Sequence[ModalElement], ties: Array, ports: int) -> list[int]:
    """Return the pieces that a port reaches. Others lie on a virtual ground, or carry nothing."""
    touches = np.array([piece.ends.any(axis=0) for piece in pieces])
    links = np.block([[ties, touches], [touches.T, np.eye(touches.shape[1], dtype=bool)]])
    labels = scipy.sparse.csgraph.connected_components(links, directed=False)[1]
    reached = np.isin(labels[: len(pieces)], labels[len(pieces) :][:ports])
    return np.flatnonzero(reached).tolist()


def _levels(pieces: Sequence[ModalElement], live: list[int], scales: Real) -> tuple[Real, Real]:
    """Return the unitary voltage per volt of each node and of each piece.

    They spread from the ports so that each piece lies plainly between two nodes, if it can.
    That is how a part on an axis gets its share, such as twice its impedance in each half.
    """
    levels = np.zeros(pieces[0].ends.shape[1])
    levels[: len(scales)] = 1 / scales
    turns, waiting = np.ones(len(pieces)), list(live)
    while waiting:
        k = next((k for k in waiting if (pieces[k].ends * levels).any()), waiting[0])
        waiting.remove(k)
        piece = pieces[k]
        known = piece.ends * levels
        if known.any() and (piece.letter != "X" or piece.values):  # a model has no other size
            turns[k] = known[known != 0][0]
        for end in piece.ends:
            for node in np.flatnonzero((end != 0) & (levels == 0)):
                levels[node] = (np.sign(-end @ levels * turns[k]) or 1) * turns[k] / end[node]
    return levels, turns


class _Netlist:
    def __init__(self, nodes: list[str]) -> None:
        self.parts: list[Component] = []
        self._nodes = nodes
        self._counts: Counter[str] = Counter()
        self._shorted = np.zeros((0, len(nodes)))

    def name(self, stem: str) -> str:
        self._counts[stem] += 1
        return f"{stem}{self._counts[stem]}"

    def node(self) -> str:
        return self.name("added ")

    def add(
        self, letter: str, nodes: Sequence[str], value: float, *senses: str, delay: float = 0.0
    ) -> str:
        name = self.name(letter)
        part = Part(letter, name, tuple(nodes), float(value), senses, delay)
        self.parts.append(Source(letter, name, tuple(nodes)) if letter == "V" else part)
        return name

    def chain(self, pair: Sequence[str], count: int) -> list[tuple[str, str]]:
        """Return `count` pairs of nodes in series between the given pair."""
        nodes = [pair[0], *(self.node() for _ in range(count - 1)), pair[1]]
        return [(nodes[k], nodes[k + 1]) for k in range(count)]

    def across(self, voltage: Real, grounded: bool = False) -> tuple[str, str]:
        """Return two nodes with this sum of node voltages between them; one GROUND if asked."""
        used = np.flatnonzero(voltage)
        plus, minus = (
            [self._nodes[k] for k in used if abs(voltage[k] - sign) < NOISE] for sign in (1, -1)
        )
        if len(plus + minus) == len(used) and len(plus) <= 1 and len(minus) <= (not grounded):
            return [*plus, GROUND][0], [*minus, GROUND][0]
        tap, inner = self.node(), self.node()
        meter = self.add("V", (inner, tap), 0)
        for k, pair in zip(used, self.chain((inner, GROUND), len(used)), strict=True):
            self.add("E", (*pair, self._nodes[k], GROUND), voltage[k])
            self.add("F", (self._nodes[k], GROUND), voltage[k], meter)
        return tap, GROUND

    def shorting(self, pair: tuple[str, str], voltage: Real) -> tuple[str, str]:
        """Return nodes for a part that shorts this voltage at DC. LOOP ohms open a loop.

        A circuit does that for itself, but does not see through a transformer.
        """
        rest = voltage - self._shorted.T @ (self._shorted @ voltage)
        if (size := scipy.linalg.norm(rest)) > NOISE:
            self._shorted = np.vstack([self._shorted, rest / size])
            return pair
        inner = self.node()
        self.add("R", (pair[0], inner), LOOP)
        return inner, pair[1]


def _add_lumped(
    netlist: _Netlist, pieces: Sequence[ModalElement], voltages: dict[int, Real], turns: Real
) -> None:
    pairs = {k: netlist.across(voltage) for k, voltage in voltages.items()}
    names: dict[int, str] = {}
    for k in sorted(pairs, key=lambda k: pieces[k].letter in "EFGH"):
        letter, law = pieces[k].letter, pieces[k].values["value"]
        others = np.flatnonzero(law).tolist()
        if letter in "RLCV":
            if letter == "L" or (letter == "R" and not law[k]):
                pairs[k] = netlist.shorting(pairs[k], voltages[k])
            value = law[k] * turns[k] ** (2 if letter == "C" else -2)
            names[k] = netlist.add(letter, pairs[k], value)
            for j in (j for j in others if j < k):
                size = np.sqrt(abs(law[k] * pieces[j].values["value"][j]))
                factor = np.clip(law[j] / size, -1, 1) * np.sign(turns[k] * turns[j])
                netlist.add("K", (), factor, names[j], names[k])
        elif letter in "EH" and not others:
            netlist.add("V", pairs[k], 0)
        elif letter != "S":
            count = len(others)
            outputs = netlist.chain(pairs[k], count) if letter in "EH" else [pairs[k]] * count
            for j, output in zip(others, outputs, strict=True):
                gain = law[j] * turns[k] ** (-1 if letter in "EH" else 1)
                if letter in "EG":
                    netlist.add(letter, (*output, *pairs[j]), gain * turns[j])
                else:
                    netlist.add(letter, output, gain / turns[j], names[j])


def _add_block(
    netlist: _Netlist, pieces: list[ModalElement], places: Array, voltages: Real, turns: Real
) -> None:
    """Add a line or a model. `voltages` is (ends, elements, nodes); `places` index laws."""
    like, cut = pieces[0].like, pieces[0].cut
    assert like is not None
    if isinstance(like, Placed) and not isinstance(like.model, Line):
        ends, nodes = iter(voltages[:, 0]), list[str]()
        for group in like.model.groups:
            pairs = [netlist.across(next(ends), grounded=len(group) > 2) for _ in group[:-1]]
            nodes += [*(plus for plus, _ in pairs), pairs[0][1]]
        netlist.parts.append(Placed(netlist.name("X"), tuple(nodes), like.model))
        return
    sides = [[netlist.across(one, grounded=len(pieces) > 1) for one in end] for end in voltages]
    if cut:
        sides.append([(netlist.node() if cut == "open" else GROUND, GROUND) for _ in pieces])
    for k, piece in enumerate(pieces):
        if cut != "open" and not np.any(piece.values.get("R", 0)):
            drop = voltages[0, k] - (0 if cut else voltages[1, k])
            sides[0][k] = netlist.shorting(sides[0][k], drop)
    nodes = [node for side in sides for node in (*(plus for plus, _ in side), side[0][1])]
    share = 0.5 if cut else 1.0
    if isinstance(like, Part):
        netlist.add("T", nodes, like.value / turns[0] ** 2, delay=share * like.delay)
        if cut == "open":  # or a pivot of ngspice's AC sweep vanishes at an exact quarter wave
            netlist.add("R", nodes[2:], LEAK)
        return
    assert isinstance(like.model, Line)
    matrices: dict[str, Any] = {
        key: np.array([piece.values[key][places] for piece in pieces])
        * np.outer(turns, turns) ** (-1 if key in SERIES else 1)
        for key in pieces[0].values
    }
    try:
        line = replace(like.model, length=share * like.model.length, **matrices)
    except InputError:
        raise InputError(f"a mode of {like.model.name} has a negative mutual capacitance") from None
    netlist.parts.append(Placed(netlist.name("X"), tuple(nodes), line))
