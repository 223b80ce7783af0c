"""The small terms between ports that an engineer reads in decibels: crosstalk and isolation."""

import math
from dataclasses import dataclass, field

import numpy as np
import scipy

from modalspice.models.arrays import Array, Complex, Real
from modalspice.models.measured.impulse import early_part
from modalspice.models.measured.lumped import Wires
from modalspice.models.measured.noise import noise_allowance
from modalspice.models.measured.paths import mates, other_ends
from modalspice.models.model import RELATIVE_ERROR, Criterion
from modalspice.models.waves import decibels

FAINTEST = 1e-5  # −100 dB: a smaller term counts as this large
CROSSTALK_ROWS = ("isolation", "crosstalk", "pair crosstalk")  # the first, with under four ports
_NULLS = 1 / 16  # of the samples: a dip that is narrower is a null, and counts as its sides do
_CROSSTALK = 0.2  # of S: a term that peaks above this is a path, and is held in its stop band
_PAST_PEAK = 0.1  # of its peak: how far down a long part's crosstalk is held, as its loss grows
_RANGE = 0.01  # of its peak, and before that: solvers blend their DC solution in below this
_REJECTION = 0.03  # of the terms between wires: how far down that between their pairs is held
_LOST = 0.5  # of a term's level, and of the samples
_COUPLED = 0.01  # of S: the least between the two wires of a pair


@dataclass(frozen=True, eq=False)
class Terms:
    """The `values` (F, n, n) between the modes of `basis` (N, n), and what bounds their errors.

    `levels` are infinite for the entries that are not held. `name` is that of their criterion.
    """

    name: str
    basis: Real
    labels: tuple[str, ...]
    values: Complex = field(repr=False)
    levels: Real = field(repr=False)
    allowance: Real = field(repr=False)

    def limits(self, slack: float = 1.0) -> Real:
        return slack * RELATIVE_ERROR * self.levels + self.allowance

    def caveat(self) -> str:
        """Say which term is mostly lost in the samples' noise, so that its level is not held."""
        lost = (self.allowance > _LOST * self.levels).mean(axis=0)
        if lost.max() < _LOST:
            return ""
        i, j = np.unravel_index(lost.argmax(), lost.shape)
        noise = np.median(decibels(self.allowance[:, i, j]))
        several = np.count_nonzero(np.maximum(lost, lost.T) >= _LOST) > 2
        others = ", and other small terms" if several else ""
        return (
            f"The samples' noise, near {noise:.0f} dB, hides most of the term from "
            f"{self.labels[j]} to {self.labels[i]}{others}. The model is held only down to it."
        )

    def criterion(self, hertz: Real, slack: float) -> Criterion:
        def misfit(native: Complex, other: Complex) -> Real:
            return np.abs(self.basis.T @ other @ self.basis - self.values) / self.limits(slack)

        limit = f"{100 * slack * RELATIVE_ERROR:.2g} % of its level + noise"
        return Criterion(self.name, limit, (float(hertz[0]), float(hertz[-1])), misfit, self.labels)


def small_terms(
    hertz: Real, samples: Complex, held: Array, wires: Wires, pairs: Wires, long: bool
) -> tuple[Terms, ...]:
    """Return the terms between the ports, and the differential ones between any pairs of them."""
    width, unit = max(5, int(_NULLS * len(hertz)) | 1), np.eye(len(held))

    def terms(name: str, modes: dict[str, Real], least: Real, between_wires: Array | bool) -> Terms:
        basis = np.transpose([*modes.values()])
        values = basis.T @ samples @ basis
        levels = scipy.ndimage.grey_closing(np.abs(values), (width, 1, 1), mode="mirror")
        so_far = np.maximum.accumulate(levels)
        floors = np.maximum(_PAST_PEAK * so_far * long, _RANGE * so_far[-1])
        levels = np.maximum(levels, floors * (between_wires | (so_far[-1] < _CROSSTALK) & long))
        early = scipy.ndimage.maximum_filter1d(early_part(hertz, values), 2 * width + 1, axis=0)
        allowance = noise_allowance(hertz, values) + 2 * early
        return Terms(name, basis, tuple(modes), values, np.maximum(levels, least), allowance)

    if not held.any():
        return ()
    modes: dict[str, Real] = {f"p{k + 1}": row for k, row in enumerate(unit)}
    least, apart = np.where(held, FAINTEST, math.inf), _between(wires, len(held)) & bool(wires)
    ports = terms("crosstalk" if len(held) > 3 else "isolation", modes, least, apart)
    modes = {f"p{a + 1}-p{b + 1}": (unit[a] - unit[b]) / math.sqrt(2) for a, b in pairs}
    members = np.abs([*modes.values()]).reshape(-1, len(held)) > 0
    between = ~(members @ ~held @ members.T)
    if not between.any():
        return (ports,)
    sizes = members @ np.where(held, ports.levels, 0) @ members.T / 4
    least = np.where(between, (_REJECTION * sizes).clip(FAINTEST), math.inf)
    return ports, terms(CROSSTALK_ROWS[2], modes, least, False)


def _between(wires: Wires, ports: int) -> Array:
    """Mark the entries that are neither a reflection nor a wire's own."""
    found = ~np.eye(ports, dtype=bool)
    for ends in wires:
        found[np.ix_(ends, ends)] = False
    return found


def coupled_pairs(samples: Complex) -> Wires:
    """Return the pairs of a file that has no through path, such as one of crosstalk alone.

    Empty unless each port has one neighbour that it couples to far more than to the others.
    """
    return mates(np.median(np.abs(samples), axis=0), _COUPLED) if samples.shape[1] >= 4 else ()


def beside_the_wires(samples: Complex, wires: Wires, pairs: Wires) -> Array:
    """Mark a channel's entries that its through terms do not account for.

    Those are all but the wires themselves, and the coupling within a pair that is tightly coupled.
    """
    held = _between(wires, samples.shape[1])
    far, peaks = other_ends(wires), np.abs(samples).max(axis=0)
    for a, b in pairs:
        if peaks[a, [b, far[b]]].max() > 3 * _COUPLED:
            held[np.ix_([a, b, far[a], far[b]], [a, b, far[a], far[b]])] = False
    return held
