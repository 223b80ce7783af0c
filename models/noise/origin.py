"""Where the common mode comes from, and what would lower it.

The circuit is solved with each of the near end, the line and the far end either as it is or
balanced. With all three balanced there is no common mode. A part's waveform is what its imbalance
adds, as a mean over the six orders in which the three can be put back (its Shapley value). So
the parts sum to the whole exactly, and a part that is already balanced gets nothing.
"""

import itertools
import math
from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np

from modalspice.models.arrays import Real
from modalspice.models.circuits.parts import SeriesRlc
from modalspice.models.noise.along import AnyLine
from modalspice.models.noise.ends import End, Setup
from modalspice.models.noise.response import ModalWaveforms, responses

PARTS = ("near", "geometry", "far")
STRAY = 1e-12
"""The farads on one wire by which a balanced circuit's sensitivity is shown."""
NIL = 1e-5
"""The share of the normal mode below which a common mode counts as none."""

_BALANCES = [tuple(itertools.compress(PARTS, on)) for on in itertools.product((0, 1), repeat=3)]


@dataclass(frozen=True)
class Level:
    """The common mode's peaks and its rms volts, over both ends and the middle.

    `signal` is the normal mode's peak volts at the far end.
    """

    voltage: float
    current: float
    rms: float
    signal: float

    @classmethod
    def of(cls, response: ModalWaveforms) -> "Level":
        volts, amperes = response.voltages[..., 1], response.currents[..., 1]
        peaks = (float(np.abs(v).max()) for v in (volts, amperes, response.voltages[:, -1, 0]))
        voltage, current, signal = peaks
        return cls(voltage, current, math.sqrt(np.mean(volts**2)), signal)


@dataclass(frozen=True)
class Trial:
    """A change to one of PARTS, and the level that it leaves. `end` is the changed end."""

    part: str
    end: End | None
    level: Level


@dataclass(frozen=True, eq=False)
class Origin:
    """`voltages` and `currents` (PARTS, T, PLACES) sum to the response's common mode."""

    response: ModalWaveforms
    voltages: Real
    currents: Real
    trials: tuple[Trial, ...]

    def shares(self, currents: bool = False) -> dict[str, float] | None:
        """Project each part on the whole. The shares sum to 1; a negative one cancels others."""
        parts = self.currents if currents else self.voltages
        normal = (self.response.currents if currents else self.response.voltages)[..., 0]
        whole = parts.sum(axis=0)
        if np.abs(whole).max() <= NIL * np.abs(normal).max():
            return None
        shares = (parts * whole).sum(axis=(1, 2)) / (whole**2).sum()
        return dict(zip(PARTS, shares.tolist(), strict=True))


def _shapley(waves: Real) -> Real:
    """Return each part's Shapley value (3, …), from waveforms (8, …) in _BALANCES' order."""
    cube = waves.reshape(2, 2, 2, *waves.shape[1:])
    weights = np.array([[2, 1], [1, 2]]) / 6
    added = (cube.take(0, axis=k) - cube.take(1, axis=k) for k in range(3))
    return np.array([np.tensordot(weights, part, 2) for part in added])


def _changed_ends(setup: Setup, impedance: float) -> Iterator[tuple[str, End]]:
    """Yield ends to try: equal loads, a common-mode match, and a stray capacitance."""
    for part, end in (("near", setup.near), ("far", setup.far)):
        if end.plus != end.minus:
            loads = (load for load in (end.plus, end.minus) if SeriesRlc() not in load)  # no shorts
            yield from ((part, replace(end, plus=load, minus=load)) for load in loads)
    far, matched = setup.far, (SeriesRlc(2 * impedance),)
    yield "far", replace(far, plus=matched, minus=matched)
    yield "far", replace(far, plus=(*far.plus, SeriesRlc(capacitance=STRAY)))


def find_origin(line: AnyLine, setup: Setup, impedance: float) -> Origin:
    """Split the common mode, of `impedance` ohms, by cause. The last trial is the stray."""
    changes = list(_changed_ends(setup, impedance))
    cases = [replace(setup, balanced=parts) for parts in _BALANCES]
    cases += [
        replace(setup, near=end) if part == "near" else replace(setup, far=end)
        for part, end in changes
    ]
    solved = responses(line, cases)
    cube, tried = solved[: len(_BALANCES)], solved[len(_BALANCES) :]
    trials = [Trial("geometry", None, Level.of(cube[_BALANCES.index(("geometry",))]))]
    trials += [Trial(*change, Level.of(r)) for change, r in zip(changes, tried, strict=True)]
    voltages = _shapley(np.array([response.voltages[..., 1] for response in cube]))
    currents = _shapley(np.array([response.currents[..., 1] for response in cube]))
    return Origin(solved[0], voltages, currents, tuple(trials))
