"""What `trace_noise` found."""

import io
from dataclasses import dataclass, field
from functools import cached_property

import numpy as np
import scipy

from modalspice.analyses.noise.choices import CROSSINGS
from modalspice.analyses.noise.in_ngspice import SpiceRun
from modalspice.checking.result import AGREEMENT
from modalspice.models.arrays import Real
from modalspice.models.noise.along import AnyLine, immittances
from modalspice.models.noise.bounces import Bounces, keeps_its_shape
from modalspice.models.noise.ends import Setup
from modalspice.models.noise.fdtd import Leapfrog
from modalspice.models.noise.modes import imbalance
from modalspice.models.noise.origin import NIL, PARTS, Level, Origin, Trial
from modalspice.models.noise.response import PLACES

_WORTHWHILE = 0.9  # of the rms noise for the same signal
_LEAST_SIGNAL = 0.1


@dataclass(frozen=True, eq=False)
class Noise:
    """A line's common-mode noise: its `level`, the `shares` of its causes, and the proof."""

    line: AnyLine = field(repr=False)
    setup: Setup
    bounces: Bounces = field(repr=False)
    origin: Origin = field(repr=False)
    fdtd: Leapfrog = field(repr=False)
    ngspice: SpiceRun | None = field(repr=False)
    notes: tuple[str, ...]

    @property
    def level(self) -> Level:
        return self.origin.level

    @property
    def normal_peak(self) -> float:
        return float(np.abs(self.origin.response.voltages[..., 0]).max())

    def _shares(self, currents: bool) -> dict[str, float] | None:
        shares = self.origin.shares(currents)
        return None if shares is None else dict(zip(PARTS, shares.tolist(), strict=True))

    @property
    def shares(self) -> dict[str, float] | None:
        """Of the common mode's voltage, for near, geometry and far. None if there is none."""
        return self._shares(currents=False)

    @property
    def current_shares(self) -> dict[str, float] | None:
        return self._shares(currents=True)

    @cached_property
    def imbalances(self) -> dict[str, complex]:
        """Each part's Vc/Vn with no common current. The geometry's is also split by its fields."""
        setup, roles = self.setup, self.setup.roles
        s, middle = np.array([2j * np.pi * setup.pulse.frequency]), np.array([self.line.length / 2])
        series, shunt = (part[0, 0] for part in immittances(self.line, s, middle))
        magnetic, electric = (imbalance(roles.impedance(m)) for m in (series, np.linalg.inv(shunt)))
        return {
            "near": complex(setup.near.imbalance(s)[0]),
            "geometry": complex(imbalance(self.bounces.impedance).mean()),
            "far": complex(setup.far.imbalance(s)[0]),
            "series": complex(magnetic),
            "shunt": complex(electric),
        }

    @property
    def remedies(self) -> list[Trial]:
        """The changes that lower the rms noise for the same signal, the best first."""
        now = self.level
        least = max(_LEAST_SIGNAL * now.signal, NIL * self.normal_peak)

        def noise(level: Level) -> float:
            """Among changes that leave nothing, the one with the most signal wins."""
            return max(level.rms, NIL * self.normal_peak) / max(level.signal, least)

        useful = (
            trial
            for trial in self.origin.trials[:-1]
            if trial.level.signal >= _LEAST_SIGNAL * now.signal
            and noise(trial.level) < _WORTHWHILE * noise(now)
        )
        return sorted(useful, key=lambda trial: noise(trial.level)) if self.shares else []

    @cached_property
    def pulses(self) -> Real | None:
        """The volts (passes, modes) of each pulse at mid-line. None if they change and overlap."""
        line, setup, response = self.line, self.setup, self.origin.response
        named, delay = len(setup.roles.modes), sum(line.delays) / 2
        if keeps_its_shape(line, setup):
            current = setup.pulse.amplitude / setup.source.resistance
            return self.bounces.pulses(current, CROSSINGS)[:, :named]
        if setup.pulse.duration > delay:
            return None
        passes = np.floor((response.time - setup.pulse.duration / 2) / delay)
        waves = (response.voltages[passes == k, 1, :named] for k in range(int(passes[-1])))
        peaks = [wave[np.abs(wave).argmax(axis=0), range(named)] for wave in waves]
        return np.array(peaks[:CROSSINGS]) if peaks else None

    @cached_property
    def waveforms(self) -> dict[str, Real]:
        """Each solution's voltages (T, 2, modes) at the two ends, on the modal one's times."""
        response, named = self.origin.response, len(self.setup.roles.modes)
        found = {"modal": response.voltages[:, ::2, :named]}
        spline = scipy.interpolate.CubicSpline(self.fdtd.time, self.fdtd.voltages[:, ::2, :named])
        found["fdtd"] = spline(response.time)
        if run := self.ngspice:
            times, firsts = np.unique(run.time, return_index=True)
            smooth = scipy.interpolate.CubicSpline(times, run.voltages[firsts, :, :named])
            found["ngspice"] = smooth(response.time)
        return found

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
        return self.disagreement <= max(AGREEMENT, 2 * self.line.tolerance)

    def csv(self) -> str:
        """Time, each mode's V, I and P at each place, the parts of Vc, and the other solutions."""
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
        text = io.StringIO()
        table = np.column_stack(list(columns.values())) + 0.0
        np.savetxt(text, table, "%.8g", ",", header=",".join(columns), comments="")
        return text.getvalue()
