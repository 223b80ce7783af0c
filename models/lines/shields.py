"""A line seen with each conductor against its own shield, where weak coupling through one shows."""

from dataclasses import dataclass

import numpy as np
import scipy

from modalspice.models.arrays import Array, Complex, Real, divide_right
from modalspice.models.lines.modes import Basis
from modalspice.models.model import RELATIVE_ERROR, Criterion

LEAST_COUPLING = 1e-7
_PURE = 0.99


@dataclass(frozen=True, eq=False)
class Nesting:
    """Which conductor shields which: `domains[k]` is the shield of conductor k, or −1."""

    domains: Array

    @property
    def is_flat(self) -> bool:
        return bool(np.all(self.domains == -1))

    @property
    def voltages(self) -> Real:
        """The matrix that takes the pins' voltages to those against each one's shield."""
        return np.eye(len(self.domains)) - (self.domains[:, None] == np.arange(len(self.domains)))

    @property
    def currents(self) -> Real:
        """The matrix that adds to each pin's current those of all that it encloses."""
        return np.linalg.inv(self.voltages).T

    def apart(self, series: Real, shunt: Real) -> tuple[Real, Real]:
        """A line's matrices without what couples through its shields."""
        if self.is_flat:
            return series, shunt
        same, v, i = self.domains[:, None] == self.domains, self.voltages, self.currents
        return i.T @ (v @ series @ v.T * same) @ i, v.T @ (i @ shunt @ i.T * same) @ v

    def _powers(self, basis: Basis) -> Real:
        """Return the share (domains, modes) of each mode's power in each domain."""
        powers = (self.voltages @ basis.voltages) * (self.currents @ basis.currents)
        return (np.unique(self.domains)[:, None] == self.domains) @ powers

    def of_modes(self, basis: Basis) -> Array:
        """The domain in which each mode carries most of its power."""
        return np.unique(self.domains)[self._powers(basis).argmax(axis=0)]

    def mixes(self, inductance: Real, capacitance: Real, basis: Basis) -> bool:
        """Whether a transfer inductance joins waves of one velocity inside and outside."""
        transfer = self.apart(inductance, capacitance)[0] - inductance
        leaks = np.abs(transfer).max() > 1e-9 * inductance.max()
        return bool(leaks and self._powers(basis).max(axis=0).min() < _PURE)

    def waves(self, at_pins: Complex) -> Complex:
        """S between ports that each run from a conductor to its shield. Inputs stay as they are."""
        unit = np.eye(at_pins.shape[-1])
        inputs = np.eye(len(unit) - 2 * len(self.domains))
        volts = scipy.linalg.block_diag(self.voltages, self.voltages, inputs) @ (unit + at_pins)
        drops = scipy.linalg.block_diag(self.currents, self.currents, inputs) @ (unit - at_pins)
        return divide_right(volts - drops, volts + drops)

    def criterion(self, band: tuple[float, float]) -> Criterion:
        limit = f"{100 * RELATIVE_ERROR:g} % + {LEAST_COUPLING:g}"
        return Criterion("through shields", limit, band, self._misfit, points=400)

    def _misfit(self, native: Complex, other: Complex) -> Real:
        true, domains = self.waves(native), np.tile(self.domains, 2)
        limit = RELATIVE_ERROR * so_far(true, domains) + LEAST_COUPLING
        return np.abs(self.waves(other) - true) / limit * (domains[:, None] != domains)

    def input_misfit(self, peak: float, native: Complex, other: Complex) -> Real:
        """Compare the response to one input behind the shields. Its `peak` at the pins is 1.

        What the line may let through of the response outside is allowed on top.
        """
        true, domains = self.waves(native), np.r_[self.domains, self.domains, -2]
        sizes, outside = so_far(true, domains), int(np.argmax(domains == -1))
        sizes = sizes + sizes[:, :, outside, None] * sizes[:, None, outside]
        limit = RELATIVE_ERROR * sizes + LEAST_COUPLING * peak
        inside = (domains[:, None] >= 0) & (domains == -2)
        return np.abs(self.waves(other) - true) / limit * inside


def so_far(values: Complex, domains: Array) -> Real:
    """Return the largest entry so far within the same domains, at rising frequencies.

    `values` are (F, N) or (F, N, N), and `domains` (N,).
    """
    sizes = np.abs(values)
    for axis in range(1, sizes.ndim):
        along = np.moveaxis(sizes, axis, 0)
        for domain in np.unique(domains):
            along[domains == domain] = along[domains == domain].max(axis=0)
    return np.maximum.accumulate(sizes)
