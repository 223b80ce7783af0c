"""What `emissions` found."""

from __future__ import annotations

import math
import os
from collections.abc import Iterator
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import TYPE_CHECKING, NamedTuple, cast

import numpy as np
import scipy

from modalspice import api
from modalspice.analyses.emissions.fitness import UNCOVERED
from modalspice.analyses.records import Recording
from modalspice.base.csv_writer import csv_text
from modalspice.formats.waveform_table import waveform_lines
from modalspice.kinds.line.noise_keys import load_text, read_load
from modalspice.models.account import Accounted, accounted, assume
from modalspice.models.arrays import Real
from modalspice.models.emissions.detectors import DETECTORS, parts_of
from modalspice.models.emissions.filters import LISNS, Setting, filtered, in_modes
from modalspice.models.emissions.limits import Limit
from modalspice.models.emissions.lines import Harmonics
from modalspice.models.emissions.receiver import measure, tuning
from modalspice.models.emissions.steady import SteadyState, lines_alike
from modalspice.models.errors import InputError, about, warn
from modalspice.models.model import Model, require_model
from modalspice.models.shown import Shown
from modalspice.models.waves import decibels
from modalspice.models.words import engineering

if TYPE_CHECKING:  # slow to load
    from modalspice.analyses.decks.layout.simulation import LaidOut

DM_SOURCE, CM_SOURCE = "0.1 ohm", "100 pF"
"""A converter's usual impedances: its input capacitor, and its switch node's stray to earth."""

AGREEMENT = 1.0
"""The decibels by which the engines may differ."""

_NEARBY = 0.01  # of a frequency: how far a layout may move a line of a record with no period
_COMPARED = 40.0  # decibels below the strongest reading, down to which the engines are compared


class Margin(NamedTuple):
    """A reading against its limit, both in dBµV. The margin is negative over the limit."""

    probe: str
    detector: str
    frequency: float
    level: float
    limit: float
    margin: float


class Rise(NamedTuple):
    """A reading in dBµV `without` the layout and `with_layout`."""

    probe: str
    detector: str
    frequency: float
    without: float
    with_layout: float


def _unmeasured(model: Model, band: tuple[float, float]) -> list[str]:
    """Say so if a filter is known from samples that leave out a part of the band."""
    known = model.sample_frequencies
    if known is None or (known[0] <= band[0] * (1 + 1e-6) and known[-1] >= band[1] * (1 - 1e-6)):
        return []
    span, scan = (
        " to ".join(engineering(f, "Hz") for f in ends) for ends in (known[[0, -1]], band)
    )
    return [f"{model.name} is known from {span}, and the scan is from {scan}. Narrow its band."]


@dataclass(frozen=True, eq=False)
class FilterTrial:
    """Just what it takes to find a filter's margin, so that it can travel to a study's workers."""

    lines: Harmonics
    hertz: Real
    limits: Real
    setting: Setting

    def margin(self, model: Model) -> float:
        for gap in _unmeasured(model, (self.hertz[0], self.hertz[-1])):
            raise InputError(gap)
        levels = measure(filtered(self.lines, model, self.setting, self.hertz[0] / 2), self.hertz)
        return float((self.limits[..., None] - levels).min())


@dataclass(frozen=True, eq=False)
class Emissions(Accounted, Shown):
    """A receiver's readings `dbuv` at each `frequency`, and their `margin` to a limit.

    `guesses` say where the record does not tell the readings. `coarse_step` is the longest step
    across which a simulator's waveform bends. With a board, `plain` has the readings without it.
    """

    page_writer = "analyses.emissions.report:emissions_page"

    name: str
    band: tuple[float, float]
    limit: Limit | None = field(repr=False)
    steady: SteadyState = field(repr=False)
    recording: Recording = field(repr=False)
    lines: Harmonics = field(repr=False)
    notes: tuple[str, ...] = field(default=(), repr=False)
    unfiltered: Emissions | None = field(default=None, repr=False)
    guesses: tuple[str, ...] = field(default=(), repr=False)
    coarse_step: float = field(default=0.0, repr=False)
    covers_sources: bool = field(default=True, repr=False)
    plain: Emissions | None = field(default=None, repr=False)

    @property
    def probes(self) -> tuple[str, ...]:
        """The names of the signals that were read."""
        return self.recording.main.names

    @property
    def simulation(self) -> LaidOut | None:
        """The deck's run with its copper, or None without a board."""
        found = self.recording.simulation
        return cast("LaidOut", found) if found and found.plain else None

    def unit(self, probe: str) -> str:
        """Return "V" or "A", for readings in dBµV or dBµA."""
        return self.recording.main.unit(probe)

    @cached_property
    def frequency(self) -> Real:
        """The hertz to which the receiver is tuned."""
        if self.unfiltered:
            return self.unfiltered.frequency
        return tuning(self.lines, *self.band, self.limit.ends if self.limit else np.zeros(0))

    @cached_property
    def levels(self) -> Real:
        """The readings in dBµV, (detectors, frequencies, probes)."""
        return measure(self.lines, self.frequency)

    @cached_property
    def limits(self) -> Real:
        """The limits in dBµV, (detectors, frequencies), with inf where there is none."""
        return (self.limit or Limit("", {})).levels(self.frequency)

    @property
    def dbuv(self) -> dict[str, dict[str, Real]]:
        """Each probe's readings by detector: peak, quasi_peak and average."""
        return {
            probe: dict(zip(DETECTORS, self.levels[..., k], strict=True))
            for k, probe in enumerate(self.probes)
        }

    @cached_property
    def modes(self) -> dict[str, Real]:
        """The common and differential modes' dBµV (detectors, frequencies), for 2 or 3 probes."""
        if len(self.probes) not in (2, 3) or len(set(map(self.unit, self.probes))) > 1:
            return {}
        levels = measure(in_modes(self.lines), self.frequency)
        return {"common": levels[..., 0], "differential": levels[..., 1:].max(axis=-1)}

    def _nearest(self, name: str, levels: Real, count: int) -> list[Margin]:
        """Return the peaks of (detectors, frequencies) that come nearest to the limit."""
        excess = (levels - self.limits).max(axis=0).clip(-1e3)
        peaks = scipy.signal.find_peaks(np.r_[-1e3, excess, -1e3], prominence=1)[0] - 1
        found = []
        for at in peaks[np.argsort(-excess[peaks], kind="stable")][:count]:
            k = (levels - self.limits)[:, at].argmax()
            numbers = self.frequency[at], levels[k, at], self.limits[k, at], -excess[at]
            found.append(Margin(name, DETECTORS[k], *map(float, numbers)))
        return found

    @cached_property
    def worst(self) -> list[Margin]:
        """The six least margins, each at a peak of its own. Empty without a limit."""
        peaks = (self._nearest(p, self.levels[..., k], 6) for k, p in enumerate(self.probes))
        return sorted((peak for some in peaks for peak in some), key=lambda peak: peak.margin)[:6]

    @property
    def margin(self) -> float | None:
        """The least decibels from a reading up to its limit, or None without a limit."""
        return float((self.limits[..., None] - self.levels).min()) if self.limit else None

    @property
    def layout_cost(self) -> float | None:
        """The decibels of margin that the layout takes, or None without a board or a limit."""
        if self.margin is None or not self.plain or self.plain.margin is None:
            return None
        return self.plain.margin - self.margin

    @cached_property
    def layout_rise(self) -> Rise | None:
        """The reading at the least margin, or with no limit, the strong one that rises most.

        A layout may move a line, so the plain reading is the highest as far as the next line.
        """
        if not (plain := self.plain):
            return None
        hertz, levels = self.frequency, self.levels
        reach = 0.5 / self.steady.period if self.steady.period else _NEARBY * hertz
        ends = np.c_[hertz - reach, hertz + reach].ravel()
        ends = plain.frequency.searchsorted(ends).clip(max=len(plain.frequency) - 1)
        without = np.maximum.reduceat(plain.levels, ends, axis=1)[:, ::2]
        scores = levels - self.limits[..., None]
        if not self.limit:
            scores = np.where(levels > levels.max() - _COMPARED, levels - without, -np.inf)[:1]
        at = np.unravel_index(scores.argmax(), scores.shape)
        numbers = hertz[at[1]], without[at], levels[at]
        return Rise(self.probes[at[2]], DETECTORS[at[0]], *map(float, numbers))

    @property
    def doubts(self) -> list[str]:
        """Why the readings are no proof that the limit is met. Empty if they are."""
        # Straight pieces read a curve low, by up to 7.8 dB at two points in a cycle.
        loss = -decibels(np.sinc(np.minimum(self.frequency * self.coarse_step, 0.5)) ** 2)
        margins = (self.limits[..., None] - self.levels).min(axis=(0, 2))
        if margins.min() < 0 or np.all(margins >= loss):
            return [*self.guesses]
        at = (margins - loss).argmin()
        coarse = (
            f"steps of {engineering(self.coarse_step, 's')} may read up to {loss[at]:.1f} dB low "
            f"at {engineering(self.frequency[at], 'Hz')}, which is over the margin. Shorten them."
        )
        return [*self.guesses, coarse]

    @property
    def engines_agree(self) -> bool | None:
        return None if self.difference is None else self.difference <= AGREEMENT

    @property
    def passed(self) -> bool | None:
        """Whether the limit is met beyond doubt, or None without a limit."""
        if self.margin is None:
            return None
        return self.margin >= 0 and not self.doubts and self.engines_agree is not False

    @property
    def needed(self) -> dict[str, Real]:
        """The decibels by which each mode is over the limit, at each frequency."""
        modes = self.modes if self.limit else {}
        return {mode: (levels - self.limits).max(axis=0).clip(0) for mode, levels in modes.items()}

    @property
    def mode_margins(self) -> list[Margin]:
        return [peak for mode, dbuv in self.modes.items() for peak in self._nearest(mode, dbuv, 1)]

    @cached_property
    def difference(self) -> float | None:
        """The most decibels between the engines on the strong lines, or None if only one ran."""
        if self.unfiltered:
            return self.unfiltered.difference
        if len(self.recording.records) < 2:
            return None
        native = self.recording.records["native"]
        lines = lines_alike(native.time, native.values, self.steady, self.band)
        (inside,) = np.nonzero((lines.hertz >= self.band[0]) & (lines.hertz <= self.band[1]))
        # Lines that the receiver cannot part count as one, or a null among them would decide.
        together = math.ceil(parts_of(*self.band)[0][2].bandwidth * lines.period)
        ours, theirs = (
            decibels(scipy.ndimage.maximum_filter1d(np.abs(part.phasors), together, axis=0)[inside])
            for part in (lines, self.lines)
        )
        strong = np.maximum(ours, theirs) > max(theirs.max(initial=-300) - _COMPARED, -160)
        return float(np.abs(ours - theirs)[strong].max(initial=0))

    def _setting(self, dm_source: str, cm_source: str, lisn: str | None) -> Setting:
        lisn = "".join((lisn or (self.limit and self.limit.lisn) or "50uh").lower().split())
        if (lisn := lisn.replace("µ", "u").replace("μ", "u")) not in LISNS:
            raise InputError(f"There is no LISN {lisn[:40]!r}. Use {', '.join(LISNS)}.")
        with about("the converter's impedance"):
            setting = Setting(lisn, read_load(dm_source), read_load(cm_source))
            if not (setting.differential and setting.common):
                raise InputError("an open source would make no noise. Give a finite one.")
        return setting

    def filter_trial(
        self, dm_source: str = DM_SOURCE, cm_source: str = CM_SOURCE, lisn: str | None = None
    ) -> FilterTrial:
        limited = np.isfinite(self.limits).any(axis=0)
        setting = self._setting(dm_source, cm_source, lisn)
        return FilterTrial(self.lines, self.frequency[limited], self.limits[:, limited], setting)

    @accounted
    def with_filter(
        self,
        filter: Model | str | os.PathLike[str],
        *,
        dm_source: str = DM_SOURCE,
        cm_source: str = CM_SOURCE,
        lisn: str | None = None,
    ) -> Emissions:
        """Return the readings with a filter before the converter, without running that again.

        The converter is its open-circuit noise behind `dm_source` between two wires and
        `cm_source` from all wires to earth, such as "10 mohm + 2 nH + 10 uF".
        """
        model = api.load(filter) if isinstance(filter, str | os.PathLike) else filter
        require_model(model)
        assume(*model.assumed)
        setting = self._setting(dm_source, cm_source, lisn)
        gaps = _unmeasured(model, self.band)
        for gap in gaps:
            warn(gap)
        if not gaps and (model.fmax or np.inf) < self.band[1]:
            span = " to ".join(engineering(hertz, "Hz") for hertz in self.band)
            warn(f"{model.name} does not hold over the whole scan, {span}. Narrow it with --band.")
        with about(model.name):
            lines = filtered(self.lines, model, setting, self.band[0] / 2)
            if plain := self.plain:
                own = filtered(plain.lines, model, setting, self.band[0] / 2)
                plain = replace(plain, lines=own, unfiltered=plain)
        common = f" and {load_text(setting.common)} in common mode" * (len(self.probes) > 1)
        note = (
            f"The filter {model.name} is calculated between the LISN ({setting.lisn}) and a "
            f"converter of {load_text(setting.differential)} in differential mode{common}."
        )
        assume(note)
        return replace(
            self,
            lines=lines,
            notes=(*self.notes, note),
            guesses=(*self.guesses, *gaps),
            unfiltered=self,
            plain=plain,
        )

    def spectra_as_json(self) -> dict[str, object]:
        dbuv = {
            probe: {detector: row.tolist() for detector, row in readings.items()}
            for probe, readings in self.dbuv.items()
        }
        return {"frequency": self.frequency.tolist(), "dbuv": dbuv}

    def csv(self) -> str:
        """Write the frequency, each probe's and each mode's readings, and the limits."""
        named = {probe: self.levels[..., k] for k, probe in enumerate(self.probes)} | self.modes
        columns = {"frequency": self.frequency}
        for name, levels in (named | {"limit": self.limits}).items():
            for detector, row in zip(DETECTORS, levels, strict=True):
                columns |= {f"{name} {detector}": row} if np.isfinite(row).any() else {}
        return csv_text(columns, "{:.8g}")

    def waveform_lines(self) -> Iterator[str]:
        """Yield `waveforms_csv` in pieces, since a run may be too long to hold as text."""
        if not self.covers_sources:
            yield f"{UNCOVERED}\n"
        yield from waveform_lines(self.recording.main)

    def waveforms_csv(self) -> str:
        """Write the waveforms as --save does. `emissions` takes that file in the deck's place."""
        return "".join(self.waveform_lines())
