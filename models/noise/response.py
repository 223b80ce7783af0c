"""The modal solution: waves in frequency, joined to the ends and brought back to time."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import reduce

import numpy as np

from modalspice.models.arrays import Complex, Real, batches
from modalspice.models.lines.scattering import line_waves
from modalspice.models.noise.along import AnyLine, immittances, slice_edges
from modalspice.models.noise.ends import Setup
from modalspice.models.noise.modes import balanced
from modalspice.models.waveforms import edge_response
from modalspice.models.waves import at_joint, cascade, join_ends

PLACES = ("near", "middle", "far")
_ACCURACY = 1e-4
_SLICES_IN_AN_EDGE = 10


@dataclass(frozen=True, eq=False)
class ModalWaveforms:
    """The modes' `voltages`, and `currents` towards the far end: (T, PLACES, modes)."""

    time: Real
    voltages: Real
    currents: Real

    @property
    def powers(self) -> Real:
        """The watts that each mode carries towards the far end, (T, PLACES, modes)."""
        return self.voltages * self.currents

    @property
    def energies(self) -> Real:
        """The joules (PLACES, modes) that pass towards the far end, less those that return."""
        return np.asarray(np.trapezoid(self.powers, self.time, axis=0))


def _line_waves(line: AnyLine, setup: Setup, s: Complex, even: bool) -> tuple[Complex, ...]:
    """Return the line's S (F, 2n, 2n) in modes, and its forward and backward waves at mid-line."""
    middle, n = line.length / 2, line.conductors
    edges = np.union1d(slice_edges(line, setup.pulse.rise / _SLICES_IN_AN_EDGE), middle)
    halves = []
    for cuts in (edges[edges <= middle], edges[edges >= middle]):
        lengths, parts = np.diff(cuts)[:, None, None, None], []
        for some in batches(len(s), 2 * n * int(len(lengths) ** 0.5)):
            series, shunt = immittances(line, s[some], (cuts[1:] + cuts[:-1]) / 2)
            series, shunt = setup.roles.impedance(series), setup.roles.admittance(shunt)
            if even:
                series, shunt = balanced(series), np.linalg.inv(balanced(np.linalg.inv(shunt)))
            totals = series * (lengths / line.z0), shunt * (lengths * line.z0)
            waves = join_ends(*line_waves(*(total.reshape(-1, n, n) for total in totals)))
            parts.append(reduce(cascade, waves.reshape(len(lengths), -1, 2 * n, 2 * n)))
        halves.append(np.concatenate(parts))
    return cascade(*halves), *at_joint(*halves)


def _solved(setup: Setup, s: Complex, waves: Sequence[Complex], z0: float) -> Complex:
    """Return voltages and currents (F, 2, PLACES, n) for a source of 1 V, from `_line_waves`."""
    whole, onward, back = waves
    n = whole.shape[-1] // 2
    loads, drive = np.zeros_like(whole), np.zeros((len(s), 2 * n, 1), complex)
    loads[:, :n, :n], loads[:, n:, n:] = setup.admittances(s)
    drive[:, 0, 0] = setup.source.admittance(s)
    unit = np.eye(2 * n)
    entering = np.linalg.solve((unit - whole) / z0 + loads @ (unit + whole), drive)
    leaving = whole @ entering
    forward = np.stack([entering[:, :n], onward @ entering, leaving[:, n:]], axis=1)[..., 0]
    backward = np.stack([leaving[:, :n], back @ entering, entering[:, n:]], axis=1)[..., 0]
    return np.stack([forward + backward, (forward - backward) / z0], axis=1)


def responses(line: AnyLine, cases: Sequence[Setup]) -> list[ModalWaveforms]:
    """Solve cases that share roles and pulse. All but the first keep only two modes."""
    setup = cases[0]
    kept = [line.conductors] + [2] * (len(cases) - 1)

    def transfer(s: Complex) -> Complex:
        evens = ["geometry" in case.balanced for case in cases]
        waves = {even: _line_waves(line, setup, s, even) for even in set(evens)}
        solved = (_solved(c, s, waves[even], line.z0) for c, even in zip(cases, evens, strict=True))
        columns = np.concatenate([part[..., :k] for part, k in zip(solved, kept, strict=True)], -1)
        return columns.reshape(len(s), -1) * setup.pulse.over_edge(s)[:, None]

    columns, order = 2 * len(PLACES) * sum(kept), 4 * line.conductors
    time, values = edge_response(transfer, columns, setup.pulse.edge, setup.stop, _ACCURACY, order)
    parts = np.split(values.reshape(len(time), 2, len(PLACES), -1), np.cumsum(kept)[:-1], axis=-1)
    return [ModalWaveforms(time, part[:, 0], part[:, 1]) for part in parts]
