"""An eye's height, width and jitter, from a waveform and the symbols that it carries."""

from dataclasses import dataclass, field
from functools import cached_property

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from modalspice.models.arrays import Real
from modalspice.models.eye.link import SAMPLES

_MOST_DRAWN = 20_000  # symbols in a density plot
_BINS = 200


@dataclass(frozen=True)
class EyeMask:
    """A hexagon `width` unit intervals wide and `height` volts high, with a top that is `flat`."""

    width: float
    height: float
    flat: float = 0.0

    @property
    def outline(self) -> tuple[Real, Real]:
        """The corners of its upper half about its centre, in unit intervals and volts."""
        across = np.array([-self.width, -self.flat, self.flat, self.width]) / 2
        return across, np.array([0, 0.5, 0.5, 0]) * self.height


def open_span(clearance: Real, at: int) -> tuple[float, float]:
    """Return the zero crossings, in samples, that bound the positive part around sample `at`."""
    if clearance[at] <= 0:
        return float(at), float(at)

    def reach(side: Real) -> float:
        if (shut := int(np.argmax(side <= 0))) == 0:
            return len(side) - 1.0
        return float(shut - side[shut] / (side[shut] - side[shut - 1]))

    return at - reach(clearance[at::-1]), at + reach(clearance[at:])


@dataclass(frozen=True, eq=False)
class Opening:
    """The eyes between the `levels` of `symbols`, from −1 to 1.

    `wave` has SAMPLES for each symbol, and runs from an interval before the first one's cursor to
    an interval after the last one's. Phases count samples from the start of such a window.
    """

    wave: Real = field(repr=False)
    symbols: Real = field(repr=False)
    levels: int

    @classmethod
    def of(
        cls, wave: Real, sent: Real, cursor: int, skip: int, levels: int, taps: tuple[float, ...]
    ) -> "Opening":
        """Cut a wave whose first symbol is sampled at `cursor`, and leave the first `skip` out.

        The DFE takes `taps` times the earlier symbols off the interval around each cursor.
        """
        start = cursor + (skip - 1) * SAMPLES
        count = min(len(sent) - skip, (len(wave) - 1 - start) // SAMPLES - 1)
        cut = wave[start : start + (count + 1) * SAMPLES + 1]
        if taps:
            feedback = np.convolve(sent, [0, *taps])[skip - 1 :][: count + 2].astype(cut.dtype)
            cut = cut - np.repeat(feedback, SAMPLES)[SAMPLES // 2 :][: len(cut)]
        return cls(cut, sent[skip:][:count], levels)

    @property
    def traces(self) -> Real:
        """The two intervals around each symbol's cursor, (symbols, 2·SAMPLES + 1)."""
        return sliding_window_view(self.wave, 2 * SAMPLES + 1)[::SAMPLES]

    @cached_property
    def bounds(self) -> tuple[Real, Real]:
        """The floor and the ceiling (eyes, phases) of each eye."""
        ranks = np.rint((self.symbols + 1) / 2 * (self.levels - 1))
        by_level = [(ranks == rank)[:, None] for rank in range(self.levels)]
        floors = [self.traces.max(axis=0, where=own, initial=-np.inf) for own in by_level[:-1]]
        ceilings = [self.traces.min(axis=0, where=own, initial=np.inf) for own in by_level[1:]]
        return np.array(floors, float), np.array(ceilings, float)

    @cached_property
    def _phase(self) -> int:
        floors, ceilings = self.bounds
        return int((ceilings - floors).min(axis=0).argmax())

    @property
    def height(self) -> float:
        """The volts across the smallest eye at its best phase; negative if it is closed."""
        floors, ceilings = self.bounds
        return float((ceilings - floors)[:, self._phase].min())

    @property
    def thresholds(self) -> Real:
        floors, ceilings = self.bounds
        return (floors + ceilings)[:, self._phase] / 2

    @cached_property
    def _span(self) -> tuple[float, float]:
        """The phases between which every trace is on the right side of every threshold."""
        (floors, ceilings), middles = self.bounds, self.thresholds[:, None]
        return open_span(np.minimum(ceilings - middles, middles - floors).min(axis=0), self._phase)

    @property
    def width(self) -> float:
        """In unit intervals."""
        return min((self._span[1] - self._span[0]) / SAMPLES, 1.0)

    @property
    def centre(self) -> float:
        return sum(self._span) / 2

    @cached_property
    def jitter(self) -> tuple[float, float] | None:
        """The peak-to-peak and rms intervals of the middle threshold's crossings, if it is open."""
        if self.height <= 0:
            return None
        level = float(self.thresholds[self.levels // 2 - 1])
        at = np.flatnonzero(np.diff(self.wave > level))
        crossings = at + (level - self.wave[at]) / (self.wave[at + 1] - self.wave[at])
        phases = (crossings - self.centre) / SAMPLES % 1
        return float(np.ptp(phases)), float(phases.std())

    def hits(self, mask: EyeMask) -> int:
        """Count the symbols whose trace enters the mask in any eye, or passes on its wrong side."""
        across, heights = mask.outline
        corners = (self.centre + SAMPLES * across).clip(0, 2 * SAMPLES)
        phases = np.r_[corners, np.arange(np.ceil(corners[0]), corners[-1])]
        needed = np.r_[heights, np.interp(phases[4:], corners, heights)]
        ranks = np.rint((self.symbols + 1) / 2 * (self.levels - 1)).astype(int)
        edges = np.r_[-np.inf, self.thresholds, np.inf]
        floors, ceilings, hit = edges[ranks], edges[ranks + 1], np.zeros(len(ranks), bool)
        for phase, room in zip(phases, needed, strict=True):
            left = min(int(phase), 2 * SAMPLES - 1)
            volts = self.traces[:, left : left + 2] @ [left + 1 - phase, phase - left]
            hit |= np.minimum(volts - floors, ceilings - volts) < room
        return int(hit.sum())

    def density(self) -> tuple[Real, Real, Real]:
        """Return intervals from the centre (X,), volts (Y,) and how many traces pass (Y, X)."""
        wave = self.wave[: _MOST_DRAWN * SAMPLES].astype(float)
        across = np.linspace(-1, 1, 8 * SAMPLES + 1)
        margin = 0.05 * np.ptp(wave) + 1e-12
        edges = np.linspace(wave.min() - margin, wave.max() + margin, _BINS + 1)
        starts = self.centre + SAMPLES * np.arange(len(wave) // SAMPLES - 1)
        places, rows = np.arange(len(wave)), (wave - edges[0]) / (edges[1] - edges[0])
        counts = np.zeros((_BINS + 1, len(across) - 1))
        before = np.interp(starts - SAMPLES, places, rows).astype(int)
        for k, phase in enumerate(across[1:]):  # a steep trace is shared by the rows it crosses
            here = np.interp(starts + SAMPLES * phase, places, rows).astype(int)
            low, high = np.minimum(before, here), np.maximum(before, here) + 1
            counts[:, k] = np.bincount(low, 1 / (high - low), _BINS + 1)
            counts[:, k] -= np.bincount(high, 1 / (high - low), _BINS + 1)
            before = here
        return (across[1:] + across[:-1]) / 2, (edges[1:] + edges[:-1]) / 2, counts.cumsum(0)[:-1]
