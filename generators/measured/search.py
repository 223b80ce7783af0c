"""The steps that every search for the poles of sampled data shares. ω is 1 at the band's top."""

import numpy as np

from modalspice.generators.measured.goal import MOST_FITTED
from modalspice.models.arrays import Array, Complex, Real
from modalspice.models.fitting.rational import Responses, real_rows, relocate, tamed

PATIENCE = 4  # orders without progress
BELOW = 2.0 ** -np.arange(1, 9)  # of the first frequency: where the course to DC is guessed
_OUTSIDE = 0.03  # of a pole's distance from the band: its least damping there
_LOG_SHARPNESS = 32.0  # a grid over decades may leave a resonance to one sample
_FAR = 1e5  # the ratio by which a pole of an impedance may lie outside the band


def held_to_grid(
    poles: Complex, omegas: Real, sharpness: float, band: tuple[float, float]
) -> Complex:
    """Return the poles stable, and at most this much sharper than the grid, so that none hides."""
    at = poles.imag
    gaps = np.minimum(np.interp(at, omegas[1:], np.diff(omegas)), at)
    outside = np.maximum(at - 1, np.minimum(omegas[0] - at, at))
    dampings = np.maximum(gaps / sharpness, _OUTSIDE * outside).clip(band[0])
    return tamed(poles, dampings, band, apart=2 ** (1 / len(poles)))


def relocated(responses: Responses, poles: Complex, omegas: Real, times: int) -> Complex:
    """Move the poles of an impedance that is sampled at `omegas`."""
    for _ in range(times):
        moved = relocate(responses, poles)
        poles = held_to_grid(moved, omegas, _LOG_SHARPNESS, (omegas[0] / _FAR, _FAR))
    return poles


def where_it_errs(omegas: Real, misfits: Real, count: int) -> Real:
    """Return the ω for new poles, spread as the squared error is."""
    share = np.cumsum(misfits**2 + 1e-30)
    return np.interp((np.arange(count) + 0.5) / count, share / share[-1], omegas)


def first_poles(omegas: Real, pairs: int) -> Complex:
    """Return pairs that are spread as the samples are, each about as wide as its share."""
    return np.quantile(omegas, (np.arange(pairs) + 0.5) / pairs) * (1j - 0.5 / pairs)


def more_poles(omegas: Real, misfits: Real, pairs: int) -> Complex:
    """Return sharp pairs where the fit errs, no two alike."""
    return where_it_errs(omegas, misfits, pairs) * (1j - 0.02 * np.linspace(1, 1.5, pairs))


def leading(values: Complex, limits: Real, most: int = 24) -> Complex:
    """Return the few real combinations (E, F) that hold all that matters of the entries (F, …)."""
    weighted = (values / np.median(limits, axis=0)).reshape(len(values), -1)
    sizes, mixes = np.linalg.svd(real_rows(weighted), full_matrices=False)[1:]
    count = np.clip(np.count_nonzero(sizes > 0.1 * len(weighted) ** 0.5), 1, most)
    return mixes[:count] @ weighted.T


def spread_samples(hertz: Real) -> Array:
    """Return the samples above DC, or a choice that is even on linear and logarithmic scales."""
    above = np.flatnonzero(hertz > 0)
    if len(above) <= MOST_FITTED // 2:
        return above
    ranks = np.r_[np.linspace(1, len(above), MOST_FITTED // 2), np.geomspace(1, len(above), 200)]
    return above[np.unique(ranks.round().astype(int)) - 1]
