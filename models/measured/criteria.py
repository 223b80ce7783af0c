"""What an engineer reads from a measured part, and an error in S would hide."""

import math
from functools import partial

import numpy as np

from modalspice.models.arrays import Complex, Real
from modalspice.models.measured.crosstalk import Terms
from modalspice.models.measured.lumped import MAGNITUDE_ERROR, RESISTANCE_ERROR, LumpedPart
from modalspice.models.measured.noise import noise_allowance
from modalspice.models.measured.paths import through_terms
from modalspice.models.measured.rail import Rail
from modalspice.models.measured.views import VIEWS
from modalspice.models.model import RELATIVE_ERROR, Criterion
from modalspice.models.waves import from_decibels

CROSSTALK_ROWS = ("isolation", "crosstalk", "pair crosstalk")  # the first, with under four ports
THROUGH_DECIBELS = 0.3
WEAKEST_THROUGH = 0.01  # −40 dB


def impedance_shares(slack: float, magnitude_only: bool) -> tuple[float, float]:
    """Return the shares of |Z| and of its real part by which a model may err, beyond the noise."""
    return slack * MAGNITUDE_ERROR, math.inf if magnitude_only else slack * RESISTANCE_ERROR


def impedance_criteria(
    part: LumpedPart, slack: float, magnitude_only: bool
) -> tuple[Criterion, ...]:
    shares = impedance_shares(slack, magnitude_only)

    def misfit(which: int, native: Complex, other: Complex) -> Real:
        found = np.zeros((len(other), len(part.labels)))
        found[part.used] = part.misfits(part.impedances(other[part.used]), shares)[which]
        return found[:, :, None] * np.eye(len(part.labels))

    band = float(part.hertz[0]), float(part.hertz[-1])
    limits = [f"{100 * share:.2g}" for share in shares]
    if part.forced.any():
        limits[0] += f" to {100 * (shares[0] + part.forced.max()):.2g}"
    return tuple(
        Criterion(name, f"{limits[k]} % + noise", band, partial(misfit, k), part.labels)
        for k, name in enumerate(("impedance", "resistance")[: 2 - magnitude_only])
    )


def rail_criteria(rail: Rail, slack: float) -> tuple[Criterion, ...]:
    """Return the criteria on a low impedance. They bound the complex error, and so the phase."""
    share = slack * MAGNITUDE_ERROR

    def misfit(view: int, native: Complex, other: Complex) -> Real:
        found = np.zeros(other.shape)
        found[rail.used] = rail.misfits(other[rail.used], rail.z0, share)[view]
        return found

    band, limit = (float(rail.hertz[0]), float(rail.hertz[-1])), f"{100 * share:.2g} % + noise"
    limits = limit + ", where causal" * bool(rail.unsound.any()), limit
    return tuple(
        Criterion(f"Z {view}", limits[k], band, partial(misfit, k)) for k, view in enumerate(VIEWS)
    )


def crosstalk_criteria(
    hertz: Real, terms: tuple[Terms, ...], slack: float
) -> tuple[Criterion, ...]:
    """Return the criteria on the terms between ports, and between pairs."""
    share, band = slack * RELATIVE_ERROR, (float(hertz[0]), float(hertz[-1]))

    def misfit(held: Terms, native: Complex, other: Complex) -> Real:
        return held.misfits(other, share)

    names = CROSSTALK_ROWS[1:] if terms and len(terms[0].basis) > 3 else CROSSTALK_ROWS
    limit = f"{100 * share:.2g} % of its level + noise"
    return tuple(
        Criterion(name, limit, band, partial(misfit, held), held.labels)
        for name, held in zip(names, terms, strict=False)
    )


def through_limits(hertz: Real, through: Complex, decibels: float) -> Real:
    """Return the error that each through term may have.

    Below −40 dB it grows, and soon sets no limit.
    """
    size = np.abs(through)
    share = 1 - from_decibels(-decibels)
    weak = (WEAKEST_THROUGH - size).clip(0) / 2
    return share * size + weak + noise_allowance(hertz, through)


def through_criterion(
    hertz: Real, samples: Complex, basis: Real, names: tuple[str, ...], slack: float
) -> Criterion:
    """Return the criterion on through terms. It bounds the complex error, and so the phase too."""
    through = through_terms(basis, samples)
    limits = through_limits(hertz, through, slack * THROUGH_DECIBELS)

    def misfit(native: Complex, other: Complex) -> Real:
        found = (np.abs(through_terms(basis, other) - through) / limits).max(axis=2)
        return found[:, :, None] * np.eye(len(names))

    limit = f"{slack * THROUGH_DECIBELS:.2g} dB + noise, to −40 dB"
    return Criterion("through", limit, (float(hertz[0]), float(hertz[-1])), misfit, names)
