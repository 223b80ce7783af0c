"""Whether a record can tell its readings: what is refused, what is assumed, and what is a guess."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from modalspice.analyses.records import Recording
from modalspice.base.long_table import first_lines
from modalspice.decks.timings import Timing, timings
from modalspice.formats.waveform_table import Record
from modalspice.models.circuits.transient import MAX_POINTS
from modalspice.models.emissions.detectors import parts_of
from modalspice.models.emissions.limits import Limit
from modalspice.models.emissions.receiver import dbuv
from modalspice.models.emissions.repeating import LEAST_CYCLES
from modalspice.models.emissions.samples import is_even
from modalspice.models.emissions.steady import SteadyState, bent_steps
from modalspice.models.errors import InputError, warn
from modalspice.models.words import counted, engineering
from modalspice.ngspice.analyses import Tran

MAX_LINES = 16_000_000
MAX_VALUES = 40_000_000  # lines × probes, of a simulator's record

UNCOVERED = "# This run did not cover every source of its deck"
"""The first line of such a run's saved waveforms, so that they give no pass either."""

Band = tuple[float, float]

_STEPS = 10  # in a cycle of the highest frequency: straight pieces then lose 0.3 dB of a sine
_BENT, _RAGGED = 3e-4, 3e-2  # of the waveform's span: errors of a straight line across a step
_PERIODS = 2.5  # of the slowest source, in a run that shows it to repeat after a start-up
_RESOLVED = 4.0  # in 1/bandwidth: a record that shows lines as narrow as the receiver does
_MOST_NAMED = 3
_UNSTEADY = "the steady state was not reached:"


def _seconds(value: float) -> str:
    return engineering(value, "s")


def _hertz(value: float) -> str:
    return engineering(value, "Hz")


def _typed(seconds: float, digits: int = 3) -> str:
    """Write a time as SPICE and the options take it."""
    return engineering(seconds, "", digits).replace(" ", "").replace("µ", "u")


def _rounded(value: float, way: Callable[[float], int], digits: int = 1) -> float:
    unit = 10.0 ** (math.floor(math.log10(value) + 1e-9) + 1 - digits)
    return way(round(value / unit, 6)) * unit


@dataclass(frozen=True)
class Fitness:
    """A record, and the band and the limit that are asked of it."""

    recording: Recording
    band: Band
    limit: Limit | None

    @property
    def run(self) -> Record:
        return self.recording.main

    @cached_property
    def sources(self) -> list[Timing]:
        """The timings of a deck's sources, the slowest first."""
        simulation = self.recording.simulation
        found = timings(simulation.deck, float(self.run.time[-1])) if simulation else []
        return sorted(found, key=lambda timing: -timing.since - timing.period)

    @property
    def length(self) -> float:
        return float(self.run.time[-1] - self.run.time[0])

    @cached_property
    def rate(self) -> float | None:
        """The samples in a second, or None for a simulator's points."""
        return (len(self.run.time) - 1) / self.length if is_even(self.run.time) else None

    @property
    def scanned(self) -> Band:
        """The part of the band that the record holds."""
        if self.rate and self.rate / 2 < self.band[1] * (1 - 1e-6):
            return self.band[0], self.rate / 2
        return self.band

    def _longer(self, length: float = 0.0, stop: float = 0.0, start: float = 0.0) -> str:
        """Say how to get a record that is fine enough, has that `length` and reaches `stop`.

        If a .tran card would have more points than `simulate` takes, it comes with the band that
        it can serve: fully, or at least at two points in a cycle where it has a `start`.
        """
        if self.rate:
            return f"a record of {_seconds(length)} or more"
        stop = max(stop, length, float(self.run.time[-1]))
        finest = _rounded(1 / (_STEPS * self.band[1]), math.floor)
        step = max(finest, _rounded(1.01 * stop / MAX_POINTS, math.ceil, 2))
        card = f".tran {_typed(step)} {_typed(stop)} {_typed(start)} {_typed(step)}"
        analysis = self.recording.simulation and self.recording.simulation.runs[0].analysis
        card += " uic" * (isinstance(analysis, Tran) and analysis.uic)
        top = _rounded(1 / ((2 if start else _STEPS) * step), math.floor)
        if step == finest or top >= self.band[1]:
            return card
        return f"{card} with a --band up to {_hertz(top)}"

    def require_fit(self, period: float | None) -> None:
        """Refuse a record that is too slowly sampled, too long, or shorter than its period."""
        low, high = self.scanned
        is_unjudged = high <= low or (self.limit and not self.limit.covers(low, high))
        if self.rate and high < self.band[1] and is_unjudged:
            raise InputError(
                f"{engineering(self.rate, 'S/s')} hold nothing above {_hertz(high)}. Sample at "
                f"over {engineering(2 * self.band[1], 'S/s')}, or check the unit of the times."
            )
        most = MAX_LINES if self.rate else min(MAX_LINES, MAX_VALUES // len(self.run.names))
        if self.length * high > most:
            raise InputError(
                f"{_seconds(self.length)} up to {_hertz(high)} are over {most:,} spectral lines. "
                f"Lower the top of --band, or read only the last {_seconds(0.99 * most / high)} "
                f"with --skip {_typed(self.run.time[-1] - 0.99 * most / high, 6)}s."
            )
        if period and period > (self.length + (1 / self.rate if self.rate else 0)) * (1 + 1e-9):
            raise InputError(f"the run is shorter than its period. Use {self._longer(4 * period)}.")

    def _too_short(self) -> str:
        low = self.band[0]
        return (
            f"the run of {_seconds(self.length)} is too short: it does not repeat, and holds too "
            f"few cycles of {_hertz(low)}. Take five periods of its slowest source or more, and "
            f"at least {self._longer(max(10 / low, 4 * self.length))}."
        )

    def coarse_step(self, state: SteadyState) -> float:
        """Return the longest step across which a simulator's waveform bends, where it is read.

        Refuses a run that is too short or too coarse for the band, and warns of a doubtful one.
        """
        low, high = self.scanned
        if state.gate and self.length < LEAST_CYCLES / 2 / low:
            raise InputError(self._too_short())
        if self.rate:
            return 0.0
        first = max(self.run.time.searchsorted(self.run.time[0] + state.start_up) - 2, 0)
        time, values = self.run.time[first:], self.run.values[first:]
        longest = float(np.diff(time).max())
        bent, ragged = bent_steps(time, values, (_BENT, _RAGGED))
        if bent > 2.001 / high or ragged > 1.001 / (2 * high):
            raise InputError(
                f"the run is too coarse: steps of {_seconds(bent)} do not resolve {_hertz(high)}. "
                f"Use {self._longer()}, or lower the top of --band."
            )
        if bent > 1.001 / (_STEPS * high) or longest > 1.001 / (2 * high):
            warn(
                f"the run is coarse, with steps of up to {_seconds(longest)}. Unless the waveform "
                f"is straight between them, readings above {_hertz(1 / (_STEPS * longest))} may be "
                f"wrong. Use {self._longer()}."
            )
        return bent

    def assumptions(self, state: SteadyState, period: float | None) -> list[str]:
        """Say which part of the record is read, and how."""
        said, (low, high) = [], self.scanned
        if state.start_up:
            end = self.run.time[0] + state.start_up
            said.append(f"The record up to {_seconds(end)} is taken for a start-up, and left out.")
        rest = "The rest" if state.start_up else "The record"
        if state.gate is None and state.period:
            said.append(
                f"{rest} goes on for ever as its last {_seconds(state.duration)} do: "
                f"{counted(state.count, 'period')} of {engineering(state.period, 's', 5)}."
            )
        else:
            said.append(
                f"{rest} is read whole, and its {_seconds(state.duration)} stand for all time."
            )
            if state.duration < _RESOLVED / parts_of(low, high)[0][2].bandwidth:
                width = _hertz(_RESOLVED / state.duration)
                said.append(f"So short a record spreads each line over some {width}.")
        if period and state.duration + state.overlap < 2 * period * (1 - 1e-3):
            said.append(
                f"The period of {_seconds(period)} is as given; the record is too short to show it."
            )
        if self.rate:
            scan = " The scan ends there." * (high < self.band[1])
            said.append(
                f"The samples, at {engineering(self.rate, 'S/s')}, are of a signal that has "
                f"nothing above {_hertz(self.rate / 2)}.{scan}"
            )
        elif not self.recording.simulation:
            said.append(
                "The record is long enough to hold every burst. A saved file cannot prove that."
            )
        said += dict.fromkeys(f"{one.name} stays on." for one in self.sources if one.stays)
        if self.limit and (low > self.limit.ends[0] or high < self.limit.ends[-1]):
            said.append(f"Only {_hertz(low)} to {_hertz(high)} of the limit was scanned.")
        return said

    def other_runs(self) -> list[str]:
        runs = self.recording.simulation.runs if self.recording.simulation else ()
        count = sum(run.kind == "tran" for run in runs)
        said = f"only one of the deck's {count} transients was read. Give each a deck of its own."
        return [said] * (count > 1)

    def unscanned(self) -> list[str]:
        high = self.scanned[1]
        above = high * (1 + 2e-6)  # past a limit that ends just there
        if high == self.band[1] or not (self.limit and self.limit.covers(above, self.band[1])):
            return []
        return [
            f"the samples hold nothing above {_hertz(high)}, and the limit goes on. Sample at over "
            f"{engineering(2 * self.band[1], 'S/s')}, or judge only --band "
            f"{_typed(self.band[0], 6)}Hz:{_typed(_rounded(high, math.floor))}Hz."
        ]

    def _lack(self, timing: Timing, steady: float) -> str | None:
        """Say what a run that is steady for that many seconds misses of a source."""
        stop, period = float(self.run.time[-1]), timing.period
        if timing.since == math.inf:
            return f"{timing.name} changes without end. Let it settle, or repeat."
        if period and min(steady, stop - timing.since) < period * (1 - 1e-3):
            longer = self._longer(stop=max(timing.since + _PERIODS * period, 2 * timing.since))
            if (timing.since + _PERIODS * period) * _STEPS * self.band[1] > MAX_POINTS:
                start = timing.since + period / 4
                card = self._longer(0, start + 1.05 * period, start)
                longer = f"--period {_typed(period, 6)}s and {card}"
            late = f" from {_seconds(timing.since)} on" * (timing.since > 0)
            return (
                f"the run does not cover {timing.name}, which repeats at {_hertz(1 / period)}, "
                f"every {_seconds(period)}{late}. Use {longer}, or hold it at its worst level."
            )
        if timing.since > stop * (1 + 1e-9):
            return (
                f"the run does not cover {timing.name}, which still changes at "
                f"{_seconds(timing.since)}. Use {self._longer(stop=_PERIODS * timing.since)}, or "
                "hold it at its worst level."
            )
        return None

    def uncovered(self, state: SteadyState) -> list[str]:
        """Name the sources of a deck that its run does not cover."""
        files = () if self.recording.simulation else self.recording.inputs
        if any(first_lines(path)[0][1] == UNCOVERED for path in files):
            return [f"{_UNSTEADY} the file's first line says that its run missed a source."]
        lacks = (self._lack(timing, self.length - state.start_up) for timing in self.sources)
        return [f"{_UNSTEADY} {lack}" for lack in lacks if lack][:_MOST_NAMED]

    def _settling(self, state: SteadyState) -> str:
        """Say how to settle a channel that varies."""
        longer = self._longer(4 * self.length, 4 * self.run.time[-1])
        if state.period:
            return f"Check --period, --skip a start-up, or try {longer}."
        for source in self.sources:
            if _PERIODS * source.period > self.length:
                return (
                    f"The run holds too few periods of {source.name} to show that they are alike. "
                    f"If they are, give --period {_typed(source.period, 6)}s."
                )
        return f"Try {longer}; or give the --period after which it repeats, or --skip a start-up."

    def unsettled(self, state: SteadyState) -> list[str]:
        """Name the strongest channel whose readings would change with the record's length."""
        if state.is_settling:
            longer = self._longer(stop=4 * self.run.time[-1])
            return [f"{_UNSTEADY} the start-up has not died away. Try {longer}."]
        if state.gate and state.duration < LEAST_CYCLES / self.band[0]:
            return [f"{_UNSTEADY} {self._too_short()}"]
        if not (state.gate or state.reached):
            longer = self._longer(max(10 / self.band[0], 4 * self.length))
            return [f"{_UNSTEADY} the periods differ by over 0.5 dB in some channel. Try {longer}."]
        for part in state.unsettled:
            if (volts := part.that_matter(self.limit)).any():
                probe, channel = np.unravel_index(volts.argmax(), volts.shape)
                hertz = engineering(np.clip(part.hertz[channel], *self.scanned), "Hz", 2)
                name = self.run.names[probe]
                level = f"{float(dbuv(volts.max())):.0f} dBµ{self.run.unit(name)}"
                said = f"near {hertz}, {name} varies up to {level} and does not repeat."
                return [f"{_UNSTEADY} {said} {self._settling(state)}"]
        return []
