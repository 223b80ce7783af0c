"""A buffer on linear loads, integrated natively with even steps of the second-order BDF."""

from dataclasses import dataclass

import numpy as np
import scipy

from modalspice.models.arrays import Real
from modalspice.models.circuits.parts import SeriesRlc
from modalspice.models.ibis.buffer import Buffer
from modalspice.models.model import LEAK

_MOST_ITERATIONS = 200
_SETTLED = 1e-9  # volts
_REACH = 1e3  # volts from vss within which a pad stays


@dataclass(frozen=True)
class Load:
    """From a pin, `series` ohms and an `inductance` to a far node, with `damping` ohms beside them.

    That node has a `capacitance` to vss, and `shunt` ohms to a bias.
    """

    series: float
    inductance: float
    damping: float
    capacitance: float
    shunt: float


class _Network:
    """storage·dx/dt + losses·x = sources, for node voltages and branch currents. None is vss."""

    def __init__(self, nodes: int) -> None:
        self.size = nodes
        self.sources: dict[int, float] = {}
        self.storage: list[tuple[int, int, float]] = []
        self.losses: list[tuple[int, int, float]] = []

    def unknown(self) -> int:
        self.size += 1
        return self.size - 1

    def capacitor(self, first: int, second: int | None, farads: float) -> None:
        ends = _ends(first, second)
        self.storage += [(i, j, a * b * farads) for i, a in ends for j, b in ends]

    def branch(self, first: int, second: int | None, branch: SeriesRlc) -> int:
        """Add a branch, and return the index of its current."""
        if branch.capacitance < np.inf:
            self.capacitor(between := self.unknown(), second, branch.capacitance)
            second = between
        current = self.unknown()
        self.storage.append((current, current, branch.inductance))
        self.losses.append((current, current, branch.resistance))
        for node, sign in _ends(first, second):
            self.losses += [(node, current, sign), (current, node, -sign)]
        return current

    def matrices(self) -> list[scipy.sparse.csc_matrix]:
        return [
            scipy.sparse.csc_matrix((values, (rows, columns)), shape=(self.size, self.size))
            for rows, columns, values in (zip(*m, strict=True) for m in (self.storage, self.losses))
        ]


def _ends(first: int, second: int | None) -> list[tuple[int, int]]:
    return [(first, 1)] if second is None else [(first, 1), (second, -1)]


def _passive_network(buffer: Buffer) -> _Network:
    """Return all that is linear, with the nodes of the package's cells."""
    cells = buffer.cells
    network = _Network(len(buffer.legs) + len(cells))
    for k, leg in enumerate(buffer.legs):
        network.capacitor(k, None, leg.die.c_comp)
        network.losses.append((k, k, 1 / LEAK))
    for termination in buffer.terminations:
        for branch in termination.branches:
            current = network.branch(termination.first, termination.second, branch)
            network.sources[current] = -buffer.bias(termination)
    currents = []
    for _, start, end, section in cells:
        series = SeriesRlc(section.resistance, section.inductance)
        currents.append(network.branch(start, end, series))
        for node in (start if section.distributed else end, end):
            network.capacitor(node, None, section.capacitance / 2)
    if buffer.package:
        resistance, inductance, capacitance = mutual = buffer.package.between(cells)
        for i, j in np.argwhere(mutual.any(axis=0)):
            network.losses.append((currents[i], currents[j], resistance[i, j]))
            network.storage.append((currents[i], currents[j], inductance[i, j]))
            network.storage.append((cells[i].end, cells[j].end, capacitance[i, j]))
    return network


class _Tables:
    """The I-V tables of each die, and then of each series current, as straight pieces."""

    def __init__(self, buffer: Buffer) -> None:
        self.ends = [_ends(k, None) for k in range(len(buffer.legs))]
        knots, amperes = [], []
        for leg in buffer.legs:
            own = [c.volts + leg.die.supply * (c.rail == "vcc") for c in leg.die.curves]
            knots.append(_within_reach(own))
            amperes.append(leg.die.currents(knots[-1], leg.can_drive))
        for termination in buffer.terminations:
            if termination.current:
                self.ends.append(_ends(termination.first, termination.second))
                bias = buffer.bias(termination)
                knots.append(_within_reach([termination.current.volts + bias]))
                amperes.append(np.outer([0, 0, 1], termination.current.at(knots[-1] - bias, 0)))
        # Side by side on one axis, one search finds the piece of every table.
        self._offsets = 4 * _REACH * np.arange(len(knots))
        self._knots = np.concatenate([k + at for k, at in zip(knots, self._offsets, strict=True)])
        self._volts, self._amperes = np.concatenate(knots), np.hstack(amperes)
        self._slopes = np.diff(self._amperes) / np.diff(self._knots)

    def at(self, volts: Real, factors: Real) -> tuple[Real, Real]:
        """Return each table's amperes and siemens, for Ku, Kd and 1, (3, tables)."""
        piece = self._knots.searchsorted(volts.clip(1 - _REACH, _REACH - 1) + self._offsets) - 1
        slope = (factors * self._slopes[:, piece]).sum(axis=0)
        start = (factors * self._amperes[:, piece]).sum(axis=0)
        return start + slope * (volts - self._volts[piece]), slope

    def loaded(
        self, unloaded: Real, impedance: Real, factors: Real, volts: Real
    ) -> tuple[Real, Real]:
        """Solve V + Z·I(V) = `unloaded` by Newton's method from `volts`. Return V and I."""
        step, last, unit = 0 * volts, np.inf, np.eye(len(volts))
        for _ in range(_MOST_ITERATIONS):
            amperes, siemens = self.at(volts, factors)
            miss = volts + impedance @ amperes - unloaded
            if (size := np.abs(miss).max()) < _SETTLED:
                break
            if size < last or np.abs(step).max() < _SETTLED:
                last, step = size, np.linalg.solve(unit + impedance * siemens, miss)
                volts = volts - step
            else:  # it went past a corner, so half of the step is taken back
                volts = volts + (step := step / 2)
        return volts, amperes


def _within_reach(tables: list[Real]) -> Real:
    return np.unique(np.concatenate([[-_REACH, _REACH], *tables]).clip(-_REACH, _REACH).round(9))


def pin_voltages(buffer: Buffer, load: Load, step: float, factors: Real, bias: Real) -> Real:
    """Return the volts (T, pins) of the exposed pads from rest, each with such a load.

    `factors` are each leg's Ku and Kd, (legs, 2, T), and `bias` each load's, (T, pins).
    """
    network, tables, count = _passive_network(buffer), _Tables(buffer), len(buffer.legs)
    pins = [k + count * bool(buffer.package) for k, leg in enumerate(buffer.legs) if leg.exposed]
    far = [network.unknown() for _ in pins]
    for pin, node in zip(pins, far, strict=True):
        network.branch(pin, node, SeriesRlc(load.series, load.inductance))
        network.branch(pin, node, SeriesRlc(load.damping))
        network.capacitor(node, None, load.capacitance)
        network.losses.append((node, node, 1 / load.shunt))
    storage, losses = network.matrices()
    across = np.zeros((network.size, len(tables.ends)))
    for k, ends in enumerate(tables.ends):
        for node, sign in ends:
            across[node, k] = sign
    weights = np.ones((len(bias), 3, len(tables.ends)))
    weights[:, :2, :count] = factors.T

    volts: Real = np.zeros(len(tables.ends))
    volts[:count] = [leg.die.between_rails(0.5) for leg in buffer.legs]
    before = state = np.zeros(network.size)
    found, sources = np.empty_like(bias), np.zeros(network.size)
    sources[list(network.sources)] = list(network.sources.values())
    for k in range(len(bias)):
        if k < 2:  # the operating point, and then every step
            solve = scipy.sparse.linalg.splu(losses + k * 1.5 / step * storage).solve
            response = solve(across)
            impedance = across.T @ response
        known = sources + storage @ (2 * state - before / 2) / step
        known[far] += bias[k] / load.shunt
        unloaded = solve(known)
        volts, amperes = tables.loaded(unloaded @ across, impedance, weights[k], volts)
        before, state = state, unloaded - response @ amperes
        before, found[k] = before if k else state, state[pins]
    return found
