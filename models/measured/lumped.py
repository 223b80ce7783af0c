"""A capacitor, inductor, bead or choke within its S-parameters, as impedances."""

import math
from dataclasses import dataclass, field
from functools import cached_property, partial
from typing import Self

import numpy as np
import scipy

from modalspice.models.arrays import Array, Complex, Real, diagonal
from modalspice.models.measured.bode import acausality
from modalspice.models.measured.noise import impedance_allowance, nearby_peak
from modalspice.models.model import Criterion
from modalspice.models.words import engineering

LEAST_SAMPLES = 8  # for a fit
FIXTURES = ("series", "shunt", "reflection")
MAGNITUDE_ERROR, _LOSS_ERROR = 0.02, 0.05
NEARBY = 3.0  # the ratio of frequencies over which a calibration or a solver errs alike
OPEN_OHMS = 1e12  # across each port, so that none floats

_MOST_WINDINGS = 4
_MOST_TURNS = 2.0  # of the phase of a mode that holds no part, or of a one-port
_IDLE = 0.15  # how far from ideal such a mode is, as a share of how far the part's own mode is
_STANDS_OUT = 0.015  # of S: more than a calibration leaves
_ALIKE = 0.1  # the most that may be converted between the modes of a choke
_CAUSAL = 0.005  # radians that a grid's coarseness can leave
_GIVE = 4.0  # of ln|Z| for each radian, which is Bode's 2/π for each neper, over some decades
MOST_FORCED = 0.2
_FALLING = 0.4  # of the band
_STEPS = 24
_TINY = 1e-30
_PLACES = {"series": "in series between the ports", "shunt": "from both ports to ref"}

Wires = tuple[tuple[int, int], ...]


def part_impedances(fixture: str, modal: Complex, z0: float) -> Complex:
    """Return the part's impedances (F, M), from S between the modes of `mode_basis`.

    A series part is −1/Y21 and a shunt part Z21, so that strays at the ports do not count.
    """
    if fixture == "reflection":
        return z0 * (1 + modal[:, 0]) / (1 - modal[:, 0] + _TINY)
    even, odd = diagonal(modal)[:, ::2], diagonal(modal)[:, 1::2]
    mixed = diagonal(modal[:, ::2, 1::2]) * diagonal(modal[:, 1::2, ::2])
    if fixture == "series":
        return z0 * ((1 + even) * (1 + odd) - mixed) / (even - odd + _TINY)
    return z0 * (even - odd) / ((1 - even) * (1 - odd) - mixed + _TINY)


def mode_basis(wires: Wires) -> Real:
    """Return columns for the common mode (ends alike) and the differential ones (opposed)."""
    across = scipy.linalg.helmert(len(wires), full=True).T
    basis = np.empty((2 * len(wires),) * 2)
    basis[np.ravel(wires)] = np.kron(across, np.array([[1, 1], [1, -1]]) / math.sqrt(2))
    return basis


@dataclass(frozen=True, eq=False)
class LumpedPart:
    """The impedances `ohms` (F, M) of a part's modes, at the samples `used`, which are at `hertz`.

    `wires` are the zero-based ports at the ends of each winding. For a choke, `ohms` are those
    of one winding while all carry that mode. If `magnitude_only`, their phase is inferred.
    """

    fixture: str
    wires: Wires
    z0: float
    used: Array = field(repr=False)
    hertz: Real = field(repr=False)
    ohms: Complex = field(repr=False)
    magnitude_only: bool = False

    @classmethod
    def of(cls, hertz: Real, samples: Complex, z0: float, stated: bool = False) -> Self | None:
        """Return the part, or None unless it is short against the wavelength."""
        used = np.flatnonzero(hertz > 0)
        waves, ports = samples[used], samples.shape[-1]
        if len(used) < LEAST_SAMPLES or (ports > 1 and ports % 2) or ports > 2 * _MOST_WINDINGS:
            return None
        if ports == 1:
            if not stated and _turns(waves[:, 0]) > _MOST_TURNS:
                return None
            return cls._of_modes("reflection", (), z0, used, hertz, waves)
        wires = _windings(waves)
        modal = mode_basis(wires).T @ waves @ mode_basis(wires)
        even, odd = diagonal(modal)[:, ::2], diagonal(modal)[:, 1::2]
        ways = [("series", even, -odd), ("shunt", -odd, even)][: 1 + (ports == 2)]
        fixture, idle, busy = min(ways, key=lambda way: _idleness(*way[1:]))
        short = np.logical_and.accumulate(np.abs(1 - idle).max(axis=1) < 1)
        others = np.kron(1 - np.eye(len(wires)), np.ones((2, 2)))
        if (
            np.count_nonzero(short) < LEAST_SAMPLES
            or _idleness(idle[short], busy[short]) > _IDLE
            or _turns(idle) > _MOST_TURNS
            or np.median(np.abs(modal * others).max(axis=(1, 2))) > _ALIKE
            or np.abs(waves - waves.mT).max() > np.abs(even - odd).max() / 4
        ):
            return None
        part = cls._of_modes(fixture, wires, z0, used[short], hertz, modal[short])
        return None if part and _breaks_foster(part.ohms[:, 0]) else part

    @classmethod
    def _of_modes(
        cls, fixture: str, wires: Wires, z0: float, used: Array, hertz: Real, modal: Complex
    ) -> Self | None:
        ohms = part_impedances(fixture, modal, z0)
        known = ((np.abs(ohms) > 1e-10 * z0) & (np.abs(ohms) < OPEN_OHMS / 100)).all(axis=1)
        if np.count_nonzero(known) < LEAST_SAMPLES:  # an ideal open or short
            return None
        return cls(fixture, wires, z0, used[known], hertz[used[known]], ohms[known])

    @cached_property
    def basis(self) -> Real:
        return mode_basis(self.wires) if self.wires else np.ones((1, 1))

    @property
    def labels(self) -> tuple[str, ...]:
        count = len(self.wires)
        if count < 2:
            return ("Z",)
        numbers = [f" {k}" for k in range(1, count)] if count > 2 else [""]
        return ("common mode", *(f"differential mode{number}" for number in numbers))

    def impedances(self, waves: Complex) -> Complex:
        return part_impedances(self.fixture, self.basis.T @ waves @ self.basis, self.z0)

    def gradients(self, modal: Complex) -> Complex:
        """Return how each diagonal entry of the modes' S moves its mode's impedance, (F, N)."""
        if self.fixture == "reflection":
            return 2 * self.z0 / (1 - modal[:, 0]) ** 2
        ohms, z0 = part_impedances(self.fixture, modal, self.z0), self.z0
        even, odd = diagonal(modal)[:, ::2], diagonal(modal)[:, 1::2]
        if self.fixture == "series":
            both = np.array([z0 * (1 + odd) - ohms, z0 * (1 + even) + ohms]) / (even - odd)
        else:
            both = np.array([z0 + ohms * (1 - odd), ohms * (1 - even) - z0])
            both *= ohms / (z0 * (even - odd))
        return both.transpose(1, 2, 0).reshape(len(modal), -1)

    @cached_property
    def allowance(self) -> Real:
        """The ohms that the samples leave open: their noise, and any negative resistance nearby."""
        found = impedance_allowance(self.hertz, self.ohms)
        # A high impedance is one over a small wave. Noise near that wave's size leaves it open.
        found /= 1 - (found / np.abs(self.ohms)).clip(max=0.95) * (np.abs(self.ohms) > self.z0)
        size = np.abs(self.ohms + self.z0) ** 2  # an error in S shows in Z in proportion to this
        wrong = (-self.ohms.real - found).clip(0) / size
        found = found + 2 * size * nearby_peak(self.hertz, wrong, NEARBY)
        return found + np.abs(self.ohms) ** 2 / (OPEN_OHMS / 10) + 1e-10 * self.z0

    @cached_property
    def acausality(self) -> Real:
        """The radians (F, M) by which the samples break Bode's relation, which no circuit can."""
        modes = zip(self.ohms.T, self.allowance.T, strict=True)
        found = np.array([acausality(self.hertz, *mode) for mode in modes]).T
        return found * (found.max(axis=0) > _CAUSAL)

    @property
    def forced(self) -> Real:
        """The share by which |Z| must then give way, so that the loss can stay as it is."""
        return np.minimum(_GIVE * self.acausality, MOST_FORCED)

    def caveats(self, band: float) -> list[str]:
        found = []
        if len(self.wires) == 1:
            at = _PLACES[self.fixture]
            found.append(
                f"It is taken as one part {at}. Stray capacitance at the ports is fitted only to "
                "the tolerance in S."
            )
        if self.hertz[-1] < band:
            found.append(f"It is a lumped part up to {engineering(self.hertz[-1], 'Hz')}.")
        if self.forced.any():
            worst = self.hertz[self.forced.max(axis=1) > 0.9 * self.forced.max()][-1]
            found.append(
                f"|Z| may err by up to {100 * self.forced.max():.2g} % more, most of all up to "
                f"{engineering(worst, 'Hz')}, because the samples are not causal: their phase is "
                f"{self.acausality.max():.2g} rad from what their magnitude implies."
            )
        return found

    def _shares(self, slack: float) -> tuple[float, float]:
        """Return the shares of |Z| and of its real part by which a model may err, beyond noise."""
        return slack * MAGNITUDE_ERROR, math.inf if self.magnitude_only else slack * _LOSS_ERROR

    def limits(self, slack: float = 1.0) -> Real:
        """Return the ohms (2, F, M) by which |Z| and its real part may err."""
        of_size, of_loss = self._shares(slack)
        sizes, losses = np.abs(self.ohms), np.abs(self.ohms.real) + _TINY
        return np.array([(of_size + self.forced) * sizes, of_loss * losses]) + self.allowance

    def misfits(self, ohms: Complex, slack: float = 1.0) -> Real:
        """Return the errors (2, F, M) of |Z| and of its real part, as multiples of their limits."""
        errors = np.abs([np.abs(ohms) - np.abs(self.ohms), ohms.real - self.ohms.real])
        return errors / self.limits(slack)

    def criteria(self, slack: float) -> tuple[Criterion, ...]:
        def misfit(which: int, native: Complex, other: Complex) -> Real:
            found = np.zeros((len(other), len(self.labels)))
            found[self.used] = self.misfits(self.impedances(other[self.used]), slack)[which]
            return found[:, :, None] * np.eye(len(self.labels))

        band, shares = (float(self.hertz[0]), float(self.hertz[-1])), self._shares(slack)
        limits = [f"{100 * share:.2g}" for share in shares]
        if self.forced.any():
            limits[0] += f" to {100 * (shares[0] + self.forced.max()):.2g}"
        return tuple(
            Criterion(name, f"{limits[k]} % + noise", band, partial(misfit, k), self.labels)
            for k, name in enumerate(("impedance", "resistance")[: 2 - self.magnitude_only])
        )


def _turns(reflections: Complex) -> float:
    """Count the turns of the phase, where the wave is strong enough to have one."""
    steps = reflections[1:] * reflections[:-1].conj()
    turned = (np.angle(steps) * (np.abs(steps) > 0.01)).sum(axis=0)
    return float(np.abs(turned).max() / (2 * math.pi))


def _breaks_foster(ohms: Complex) -> bool:
    """Tell whether a reactance keeps falling, as a filter's Z21 does and no two-pin part's can."""
    some = ohms[:: max(1, len(ohms) // _STEPS)]
    reactive = np.abs(some.imag) > 5 * np.abs(some.real)
    falls = np.diff(some.imag) < -0.02 * np.abs(some.imag[1:])
    return bool(np.mean(falls & reactive[1:] & reactive[:-1]) > _FALLING)


def _idleness(idle: Complex, busy: Complex) -> float:
    """Return 0 for a part with no strays, and 1 for a line."""
    away = np.abs(1 - idle).max(axis=1), np.abs(1 - busy).max(axis=1)
    ratios = away[0] / (away[1] + _TINY)
    # A capacitor in series may stand out from its fixture only at the very lowest samples.
    lowest = ratios[:2].max() if away[1][0] > _STANDS_OUT else math.inf
    return float(min(np.quantile(ratios, 0.2), lowest))


def _windings(waves: Complex) -> Wires:
    """Find the windings, turned to aid. The same voltage at both ends of one draws no current."""
    low = waves[: max(4, len(waves) // 3)]
    drawn = low - np.eye(waves.shape[-1])
    free, wires = list(range(waves.shape[-1])), []
    while free:
        start = free.pop(0)
        end = min(free, key=lambda port: float(np.abs(drawn[..., start] + drawn[..., port]).sum()))
        free.remove(end)
        wires.append((start, end))
    first = low[:, wires[0][0]] - low[:, wires[0][1]]
    aiding = [
        k == 0 or np.sum(first[:, a] - first[:, b]).real >= 0 for k, (a, b) in enumerate(wires)
    ]
    return tuple((a, b) if aids else (b, a) for (a, b), aids in zip(wires, aiding, strict=True))
