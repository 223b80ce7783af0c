"""A line with a resistor on each end of each signal: its loss, its echo and its crosstalk."""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property, lru_cache
from typing import NamedTuple

import numpy as np

from modalspice.models.arrays import Complex, Real, batches
from modalspice.models.lines.layout import INFINITY
from modalspice.models.lines.line import Line
from modalspice.models.lines.modes import propagation
from modalspice.models.lines.signals import Signals, signals_of
from modalspice.models.model import Result
from modalspice.models.nonuniform.line import NonuniformLine, Segment
from modalspice.models.nonuniform.taper import Taper
from modalspice.models.sweeps import band_grid, with_peaks
from modalspice.models.waves import decibels
from modalspice.models.words import engineering

NO_CROSSTALK = -140.0
"""The decibels under which a coupling is only rounding."""

_WORK = 2e7  # frequencies × segments × conductors³, which takes under a second
_POINTS = 60, 1200
_LEAST_ORDER = 6  # smaller matrices are no quicker
_VARIES = 0.01  # of an impedance


class Coupling(NamedTuple):
    """The largest crosstalk at one end, in decibels, with where it is and between which signals."""

    level: float
    hertz: float
    source: int
    victim: int


@dataclass(frozen=True, eq=False)
class Terminated:
    """Each signal, and each pair's common mode, ends in its own impedance at fmax.

    With `ends`, a single wire ends in that many ohms instead, and a pair of pins in twice as many.
    """

    line: Line | NonuniformLine
    signals: Signals
    ends: float | None = None

    def _figures(self, segment: Segment, z: Real) -> tuple[Real, Real]:
        """Return each load's ohms and seconds per metre (P, loads), at places in a segment."""
        s = np.array([2j * math.pi * self.line.band])
        if isinstance(segment, Line):
            series, zc = segment.series(s), segment.characteristic_impedance(s)
        else:
            series, shunt = segment.series(s, z)[:, 0], segment.shunt(s, z)[:, 0]
            zc = np.linalg.solve(propagation(series @ shunt, np.repeat(s, len(series))), series)
        currents = self.signals.currents(zc)
        ohms, drop = ((currents * (matrix @ currents)).sum(axis=1) for matrix in (zc, series))
        both = np.array([ohms.real, (drop / ohms).imag / s.imag])  # Z = γ·Zc
        impedance, slowness = np.broadcast_to(both, (2, len(z), ohms.shape[1]))
        return impedance, slowness

    @cached_property
    def along(self) -> tuple[Real, Real, Real]:
        """Distances (P,), and there each load's impedance and delay per metre (P, loads)."""
        line, found = self.line, []
        if isinstance(line, NonuniformLine) and line.layout and line.layout.reference == INFINITY:
            # Its coefficients halve within a few diameters of each tip, which no signal resolves.
            middle = self._figures(line.segments[0], np.full(2, line.segments[0].length / 2))
            return np.array([0, line.length]), *middle
        for start, segment in [(0.0, line)] if isinstance(line, Line) else line.listed:
            z = segment.grid.positions if isinstance(segment, Taper) else np.r_[0, segment.length]
            found.append((start + z, *self._figures(segment, z)))
        z, ohms, slowness = (np.concatenate(column) for column in zip(*found, strict=True))
        return z, ohms, slowness

    @property
    def impedances(self) -> Real:
        """Each signal's ohms along the line, (P, signals)."""
        return self.along[1][:, : len(self.signals.names)]

    @property
    def varies(self) -> bool:
        return bool((np.ptp(self.impedances, axis=0) > _VARIES * self.impedances[0]).any())

    @property
    def delays(self) -> Real:
        """Each signal's phase delay at fmax. One that excites several modes has their mean."""
        z, _, slowness = self.along
        return np.diff(z) @ (slowness[1:] + slowness[:-1])[:, : len(self.signals.names)] / 2

    @cached_property
    def loads(self) -> Real:
        """The ohms (2, loads) at the near and the far end."""
        if self.ends is None:
            return self.along[1][[0, -1]]
        sizes = (self.signals.loaded**2).sum(axis=0)
        return np.tile(self.ends * sizes, (2, 1))

    @cached_property
    def _branches(self) -> tuple[Real, Real]:
        """Return the ends' voltages (branches, 2n), and their currents for each volt across them.

        Behind each pin the line looks like z0 in series with twice the wave that leaves it.
        """
        each, shorts = np.c_[self.signals.loaded, self.signals.tied], len(self.signals.grounded)
        volts = np.kron(np.eye(2), each.T)
        ohms = np.diag(np.pad(self.loads, ((0, 0), (0, shorts))).ravel())
        return volts, np.linalg.inv(self.line.z0 * volts @ volts.T + ohms)

    def voltages(self, waves: Complex, sources: Real, sent: Complex | None = None) -> Complex:
        """Return the signals' voltages (F, 2, signals, cases) at the two ends.

        `sources` (signals, cases) are volts behind the near loads, and `sent` (F, 2n, cases) the
        waves that the line sends out by itself.
        """
        (volts, siemens), count = self._branches, len(sources)
        launch = self.line.z0 * volts.T @ siemens
        unit = np.eye(len(launch))
        reflection, extra = unit - 2 * launch @ volts, 0 if sent is None else sent
        first = launch[:, :count] @ sources + (0 if sent is None else reflection @ sent)
        first = np.broadcast_to(first, (len(waves), *first.shape[-2:]))
        incident = np.linalg.solve(unit - reflection @ waves, first)
        at_pins = (incident + waves @ incident + extra).reshape(len(waves), 2, len(unit) // 2, -1)
        return self.signals.across.T @ at_pins

    def waves(self, hertz: Real) -> Complex:
        """Return S (F, 2, signals, signals) from the near end to both, at each port's load."""
        unit = np.eye(len(self.signals.names))
        parts = (hertz[part] for part in batches(len(hertz), 2 * self.line.conductors))
        found = np.concatenate(
            [self.voltages(self.line.band_waves(2j * math.pi * part), 2 * unit) for part in parts]
        )
        found[:, 0] -= unit
        ohms = self.loads[:, : len(unit)]
        return found * np.sqrt(ohms[0] / ohms[..., None])

    @property
    def most_points(self) -> int:
        line = self.line
        segments = 1 if isinstance(line, Line) else len(line.segments)
        return int(np.clip(_WORK / segments / max(line.conductors, _LEAST_ORDER) ** 3, *_POINTS))

    @cached_property
    def sweep(self) -> tuple[Real, Real]:
        """Hertz up to fmax, and there the sizes of `waves`."""
        line, others = self.line, 1 - np.eye(len(self.signals.names))
        figures = line.datasheet_loss if isinstance(line, Line) else ()
        lowest = figures[0][0] if figures else math.inf
        grid = band_grid(line.band, line.delays[1], self.most_points, lowest)

        def sizes(waves: Complex) -> list[Real]:
            crosstalk = (np.abs(waves) * others).max(axis=(2, 3)).T
            echo = np.abs(np.diagonal(waves[:, 0], axis1=1, axis2=2)).max(axis=1)
            wanted = [*crosstalk, *[echo] * (self.varies or self.ends is not None)]
            return [size for size in wanted if decibels(size.max()) > NO_CROSSTALK]

        is_large = self.most_points < 2 * _POINTS[0]
        hertz, waves = with_peaks(self.waves, grid, sizes, *(1, 2) if is_large else (3, 5))
        return hertz, np.abs(waves)

    @property
    def hertz(self) -> Real:
        return self.sweep[0]

    @property
    def losses(self) -> Real:
        """Each signal's insertion loss in decibels, (F, signals)."""
        return -decibels(np.diagonal(self.sweep[1][:, 1], axis1=1, axis2=2))

    @property
    def echoes(self) -> Real:
        """Each signal's reflection at the near end in decibels, (F, signals)."""
        return decibels(np.diagonal(self.sweep[1][:, 0], axis1=1, axis2=2))

    @cached_property
    def _couplings(self) -> Real:
        return self.sweep[1] * (1 - np.eye(len(self.signals.names)))

    @property
    def crosstalk(self) -> Real:
        """The decibels (F, 2) between whichever two signals couple most, near end and far."""
        return decibels(self._couplings.max(axis=(2, 3)))

    def worst(self, end: int) -> Coupling:
        """Return the largest crosstalk up to fmax. Of those that are equal, the first counts."""
        sizes = self._couplings[:, end].mT
        at, *between = np.argwhere(sizes >= (1 - 1e-6) * sizes.max())[0].tolist()
        return Coupling(float(decibels(sizes.max())), float(self.hertz[at]), *between)


@lru_cache(maxsize=2)
def terminated(line: Line | NonuniformLine, as_pair: bool = False) -> Terminated:
    """Return the line between its own impedances. Results, answer and page share one solution."""
    return Terminated(line, signals_of(line, as_pair))


def signal_results(line: Line | NonuniformLine) -> Iterator[Result]:
    """Give each signal's impedance, delay and loss at fmax, and the worst crosstalk up to there."""
    ended = terminated(line)
    names, top = ended.signals.names, engineering(line.band, "Hz")

    def each(values: Real) -> dict[str, float]:
        return dict(zip(names, values.tolist(), strict=True))

    label = "Impedance" + " at the near end" * ended.varies
    label += ", differential for a pair" * any(ended.signals.pairs)
    yield Result("impedance", label, each(ended.impedances[0]), "Ω", "Impedance")
    yield Result("delay", "Delay", each(ended.delays), "s", "Delay")
    label = f"Loss at {top}, matched"
    yield Result("insertion_loss", label, each(ended.losses[-1].clip(0)), "dB", f"Loss at {top}")
    if ended.varies:
        least = -float(ended.echoes.max())
        yield Result("return_loss", f"Least return loss up to {top}", least, "dB")
    if len(names) > 1:
        levels = (max(ended.worst(end).level, NO_CROSSTALK) for end in (0, 1))
        found = dict(zip(("near end", "far end"), levels, strict=True))
        yield Result("crosstalk", f"Largest crosstalk up to {top}", found, "dB")
