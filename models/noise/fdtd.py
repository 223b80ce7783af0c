"""A leapfrog in time and place, joined to lumped ends. Jinno (2020), 2.5 and 2.6.

Potentials stand on the nodes at whole steps, and currents between them at half steps. Losses
and the ends' branches follow the trapezoidal rule, so the whole is of the second order.
"""

import math
from dataclasses import dataclass

import numpy as np
import scipy

from modalspice.models import progress
from modalspice.models.arrays import Real
from modalspice.models.errors import InputError
from modalspice.models.noise.along import AnyLine
from modalspice.models.noise.cells import cut, relaxation_rates
from modalspice.models.noise.ends import Setup
from modalspice.models.waves import incidence_of

MAX_STEPS = 500_000
_MOST_WORK = 3e9  # multiplications, which take a few seconds
_MOST_ENTRIES = 5e6
_LAG = 3e-3  # that a run may gather, in edges and up to a constant
_CELLS_IN_AN_EDGE = 8, 32  # the least, and the usual
_COURANT = 0.9999
_LEAST_DISPERSION = 0.03  # which the ends and the losses cause even with one velocity
_PICTURE = 160, 1600  # the most places and times


@dataclass(frozen=True, eq=False)
class Leapfrog:
    """The modes' `voltages` (T, 3, n) at the near end, the middle and the far end.

    `picture` (2, times, places, modes) has the voltages and currents of the named modes, for
    the middles of evenly spread cells and for `times`.
    """

    cells: int
    time: Real
    voltages: Real
    times: Real
    picture: Real


class _Store:
    """The currents or the potentials (n, places), each driven by the other's slope."""

    def __init__(self, terms: Real, rates: Real, step: float, load: Real | float = 0.0) -> None:
        gains = 1 / (1 + step * rates / 2)
        memory = np.r_[2 / step * terms[:1], gains[:, None, None, None] * terms[2:]]
        inverse = np.linalg.inv(memory.sum(axis=0) + terms[1] + load)
        matrices = np.r_[inverse[None], inverse @ memory]
        self._matrices = np.ascontiguousarray(matrices.transpose(2, 0, 3, 1))
        self._follow = (step * rates * gains)[:, None, None]
        self._state = np.zeros(self._matrices.shape[1:])
        self.drive, self.values, self._lags = self._state[0], self._state[1], self._state[2:]

    def advance(self) -> Real:
        """Take one step under `drive`, and return the mean of the values before and after."""
        mean: Real = np.einsum("imjk,mjk->ik", self._matrices, self._state)
        np.subtract(2 * mean, self.values, out=self.values)
        if len(self._lags):
            self._lags += self._follow * (mean - self._lags)
        return mean


class _Branches:
    """The branches of both ends, each a conductance behind a voltage; the source first."""

    def __init__(self, setup: Setup, step: float) -> None:
        roles = setup.roles
        near = [(roles.plus, roles.minus, setup.source), *setup.near.branches(roles)]
        ends = near, list(setup.far.branches(roles))
        pairs = ([branch[:2] for branch in end] for end in ends)
        patterns = (incidence_of(range(roles.reference), end).T for end in pairs)
        self._across = scipy.linalg.block_diag(*patterns)
        branches = [branch for end in ends for *_, branch in end]
        self._coil = np.array([2 * branch.inductance / step for branch in branches])
        self._plate = np.array([step / branch.capacitance for branch in branches])
        ohms = np.array([branch.resistance for branch in branches])
        self._gain = 1 / (ohms + self._coil + self._plate / 2)
        self._into = self._across.T * self._gain
        self.conductance: Real = self._into @ self._across
        self._current, self._charged, self._behind = np.zeros((3, len(branches)))

    def injected(self, source: float) -> Real:
        """Return the currents (2n,) into the line, if its ends stayed at zero."""
        self._behind = self._charged - self._coil * self._current
        self._behind[0] += source
        return np.asarray(self._into @ self._behind)

    def advance(self, potentials: Real) -> None:
        mean = self._gain * (self._across @ potentials - self._behind)
        self._current = 2 * mean - self._current
        self._charged += self._plate * mean


def cell_count(line: AnyLine, setup: Setup) -> int:
    """Return an even number of cells: enough for the dispersion, if the work allows."""
    fastest, slowest = line.delays
    rise, (least, usual) = setup.pulse.rise, _CELLS_IN_AN_EDGE
    # Only a mode that crosses a cell in just one step keeps its shape.
    lag = max(1 - (fastest / slowest) ** 2, _LEAST_DISPERSION)
    wanted = max(usual, math.sqrt(lag * setup.stop / rise / _LAG)) * slowest / rise
    entries = line.conductors**2 * (2 + len(relaxation_rates(line, setup)))
    crossings = setup.stop / fastest
    most = min(
        math.sqrt(_MOST_WORK / (2 * entries * crossings)),
        _MOST_ENTRIES / entries,
        MAX_STEPS / crossings,
    )
    if most < max(2, least * slowest / rise):
        raise InputError(
            f"The run lasts {setup.stop / rise:,.0f} edges and {crossings:,.0f} crossings of the "
            "line, which is too long for the FDTD. Stop sooner, or give an edge that is nearer to "
            "the line's delay."
        )
    return 2 * math.floor(min(max(wanted, 8) + 2, most) / 2)


def leapfrog(line: AnyLine, setup: Setup, count: int) -> Leapfrog:
    """Step the line and its ends from rest, on an even `count` of cells."""
    series, shunt, longest_step = cut(line, setup, count)
    n, roles, step = line.conductors, setup.roles, _COURANT * longest_step
    time = step * np.arange(math.ceil(setup.stop / step) + 1)
    branches = _Branches(setup, step)
    load = np.zeros((count + 1, n, n))
    load[0], load[-1] = branches.conductance[:n, :n], branches.conductance[n:, n:]
    rates = relaxation_rates(line, setup)
    potentials, currents = _Store(shunt, rates, step, load), _Store(series, rates, step)
    u, i, inflow = potentials.values, currents.values, potentials.drive

    shown = np.unique(np.linspace(0, count - 1, _PICTURE[0]).round().astype(int))
    stride, named = math.ceil(len(time) / _PICTURE[1]), len(roles.modes)
    frames = np.zeros((2, len(time[::stride]), named, len(shown)))
    probes, source = np.zeros((len(time), n, 3)), setup.pulse.at(time)
    for m, volts in enumerate((source[1:] + source[:-1]) / 2, 1):
        injected = branches.injected(volts)
        np.subtract(i[:, :-1], i[:, 1:], out=inflow[:, 1:-1])
        inflow[:, 0], inflow[:, -1] = injected[:n] - i[:, 0], injected[n:] + i[:, -1]
        branches.advance(potentials.advance()[:, ::count].T.ravel())
        np.subtract(u[:, :-1], u[:, 1:], out=currents.drive)
        flowing = currents.advance()
        probes[m] = u[:, :: count // 2]
        if m % stride == 0:
            frames[0, m // stride] = roles.voltages[:named] @ (u[:, shown] + u[:, shown + 1]) / 2
            frames[1, m // stride] = roles.currents[:named] @ flowing[:, shown]
            progress.report("FDTD", m / len(time))
    return Leapfrog(count, time, (roles.voltages @ probes).mT, time[::stride], frames.mT)
