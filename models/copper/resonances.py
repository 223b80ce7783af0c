"""Frequencies that resolve copper's resonances, which can be far narrower than any even grid."""

import math
from collections.abc import Callable

import numpy as np
import scipy

from modalspice.models.arrays import Real
from modalspice.models.copper.projection import Projection

_MOST_ROUNDS = 6  # each makes the steps beside a peak a third as long
_WIDTHS = np.array([-4, -1.5, -0.5, 0, 0.5, 1.5, 4])  # from a peak, in its own width


def around_resonances(projection: Projection, fmax: float) -> Real:
    """Return hertz around each resonance below fmax, with the pins open and with them driven."""
    spaces = scipy.linalg.null_space(projection.ports, 1e-10), np.eye(projection.order)
    return np.concatenate([_around_modes(projection, free, fmax) for free in spaces])


def _around_modes(projection: Projection, free: Real, fmax: float) -> Real:
    """Return hertz around each lossless mode, shifted and widened by its share of the losses."""
    top = 2 * math.pi * fmax
    if not free.size:
        return np.zeros(0)
    parts, laws = free.T @ projection.stack @ free, projection.laws
    reactance = laws(np.array([0.5j * top]))[0].imag
    inductance, elastance = (np.tensordot((sign * reactance).clip(0), parts, 1) for sign in (1, -1))
    total = inductance + elastance
    shares, modes = scipy.linalg.eigh(
        inductance, total + 1e-13 * np.trace(total) * np.eye(len(total))
    )
    rates = 0.5 * top * np.sqrt((1 / shares.clip(1e-6) - 1).clip(0))
    wanted = (rates > 1e-5 * top) & (rates < 1.2 * top)
    s, own = 1j * rates[wanted], np.einsum("im,cim->mc", modes[:, wanted], parts @ modes[:, wanted])
    for _ in range(4):
        terms = laws(s) * own
        widths = terms.real.sum(axis=1) / np.abs(terms.imag).sum(axis=1)
        s = s * np.sqrt(-terms.imag.clip(max=0).sum(axis=1) / terms.imag.clip(0).sum(axis=1))
    hertz = (s.imag[:, None] * (1 + np.outer(widths, _WIDTHS)))[widths < 0.05] / (2 * math.pi)
    return hertz[(hertz > 0) & (hertz < fmax)]


def with_extremes(curves: Callable[[Real], Real], hertz: Real) -> tuple[Real, Real]:
    """Return the frequencies and the values (F, k), with more of them at every peak and dip."""
    values = curves(hertz)
    for _ in range(_MOST_ROUNDS):
        logs = np.log(values + 1e-300)
        before, after = logs[1:-1] - logs[:-2], logs[1:-1] - logs[2:]
        sharp = (before * after > 0) & (np.abs(before + after) > 0.01)
        at = 1 + np.flatnonzero(sharp.any(axis=1))
        if not len(at):
            break
        more = np.unique([(2 * hertz[at] + hertz[at + side]) / 3 for side in (-1, 1)])
        hertz, order = np.unique(np.r_[hertz, more], return_index=True)
        values = np.concatenate([values, curves(more)])[order]
    return hertz, values
