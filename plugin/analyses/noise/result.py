"""What `trace_noise` found."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy.interpolate import CubicSpline

from modalspice.analyses.noise.in_ngspice import SpiceRun
from modalspice.base.csv_writer import csv_text
from modalspice.checking.result import AGREEMENT
from modalspice.models.account import Accounted
from modalspice.models.arrays import Real
from modalspice.models.noise.along import AnyLine
from modalspice.models.noise.bounces import Bounces, imbalances, pulse_train
from modalspice.models.noise.ends import Setup
from modalspice.models.noise.fdtd import Leapfrog
from modalspice.models.noise.origin import NIL, PARTS, Level, Origin, Trial
from modalspice.models.noise.response import PLACES
from modalspice.models.shown import Shown
from modalspice.models.words import engineering

_WORTHWHILE = 0.9  # a remedy leaves less than this share of the rms noise for the same signal
_LEAST_SIGNAL = 0.1  # and it keeps at least this share of the signal


@dataclass(frozen=True, eq=False, repr=False)
class Noise(Accounted, Shown):
    """A line's common-mode noise: its `level`, the `shares` of its causes, and the proof."""

    page_writer = "analyses.noise.page:noise_page"

    line: AnyLine
    setup: Setup
    bounces: Bounces
    origin: Origin
    fdtd: Leapfrog
    ngspice: SpiceRun | None
    notes: tuple[str, ...]

    def __repr__(self) -> str:
        peak = engineering(self.level.voltage, "V") if self.shares else "none"
        return f"Noise({self.line.name}: common mode {peak}, agreed={self.agreed})"

    @property
    def level(self) -> Level:
        """The size of the common mode."""
        return Level.of(self.origin.response)

    @property
    def normal_peak(self) -> float:
        return float(np.abs(self.origin.response.voltages[..., 0]).max())

    @property
    def shares(self) -> dict[str, float] | None:
        """The shares of near, geometry and far in the common-mode voltage, if there is any."""
        return self.origin.shares()

    @property
    def current_shares(self) -> dict[str, float] | None:
        """The same shares of the common-mode current."""
        return self.origin.shares(currents=True)

    @cached_property
    def imbalances(self) -> dict[str, complex]:
        return imbalances(self.line, self.setup, self.bounces)

    @property
    def remedies(self) -> list[Trial]:
        """The changes that lower the rms noise for the same signal, the best first."""
        now, nil = self.level, NIL * self.normal_peak
        least = _LEAST_SIGNAL * now.signal

        def noise(level: Level) -> float:  # among changes that leave none, the most signal wins
            return max(level.rms, nil) / max(level.signal, least, nil)

        useful = (
            trial
            for trial in self.origin.trials[:-1]
            if trial.level.signal >= least and noise(trial.level) < _WORTHWHILE * noise(now)
        )
        return sorted(useful, key=lambda trial: noise(trial.level)) if self.shares else []

    @cached_property
    def pulses(self) -> Real | None:
        """Each pass's volts, by mode, or None if the pulses overlap."""
        return pulse_train(self.line, self.setup, self.bounces, self.origin.response)

    @cached_property
    def waveforms(self) -> dict[str, Real]:
        """Each solution's voltages (T, 2, modes) at the two ends, on the modal one's times."""
        response, named = self.origin.response, len(self.setup.roles.modes)
        runs = ("modal", response), ("fdtd", self.fdtd), ("ngspice", self.ngspice)
        return {
            name: CubicSpline(run.time, run.voltages[:, [0, -1], :named])(response.time)
            for name, run in runs
            if run
        }

    @property
    def differences(self) -> dict[str, dict[str, float]]:
        """For fdtd and ngspice, each mode's largest gap in volts from the modal solution."""
        modal, modes = self.waveforms["modal"], self.setup.roles.modes
        return {
            name: dict(zip(modes, np.abs(volts - modal).max(axis=(0, 1)).tolist(), strict=True))
            for name, volts in self.waveforms.items()
            if name != "modal"
        }

    @property
    def disagreement(self) -> float:
        """The largest of those gaps, over the normal mode's peak."""
        return max(max(gaps.values()) for gaps in self.differences.values()) / self.normal_peak

    @property
    def agreed(self) -> bool:
        """Whether the solutions agree."""
        return self.disagreement <= max(AGREEMENT, 2 * self.line.tolerance)

    def csv(self) -> str:
        """Write time, each mode's V, I and P at each place, Vc's parts, and the other solutions."""
        response, letters = self.origin.response, [mode[0] for mode in self.setup.roles.modes]
        columns = {"time": response.time}
        kinds = {"V": response.voltages, "I": response.currents, "P": response.powers}
        for kind, values in kinds.items():
            for m, letter in enumerate(letters):
                columns |= {f"{kind}{letter} {at}": values[:, k, m] for k, at in enumerate(PLACES)}
        for part, values in zip(PARTS, self.origin.voltages, strict=True):
            columns |= {f"Vc {at} from {part}": values[:, k] for k, at in enumerate(PLACES)}
        for name in self.differences:
            for m, letter in enumerate(letters):
                ends = zip(PLACES[::2], self.waveforms[name][..., m].T, strict=True)
                columns |= {f"V{letter} {at} {name}": values for at, values in ends}
        return csv_text(columns, "{:.8g}")
