"""Lone bad samples, such as an analyser leaves at a band switch or beside a transmitter.

A resonance that is sharper than the grid also moves one sample far. But its tails move the
neighbours too, and a stray sample's neighbours are as smooth as the rest.
"""

from typing import NamedTuple

import numpy as np
import scipy

from modalspice.models.arrays import Complex, Real
from modalspice.models.measured.noise import NEIGHBOURS, differences, scatter
from modalspice.models.measured.paths import THROUGH
from modalspice.models.words import counted, engineering

_REACH = 15  # samples on each side that show how rough the response is
_STANDS_OUT = 7.0  # times their rms scatter: noise reaches that once in ten million samples
_AT_AN_END = 25.0  # the same, where a term in 1/f or 1/f² could pass for a stray
_TAILS = 3.0  # times the scatter further off, which the nearest neighbours may have
_NO_TAIL = 1e-4  # of a stray's size: only a resonance as narrow against the grid has so little
_MATTERS = 1e-3, 0.02, 1e-6  # of S, or else of the entry; and the least that counts
_MOST = 0.02  # of the samples: any more are noise
_MOST_SUSPECTS = 2000
_MOST_NAMED = 5
_LOWEST = 7  # samples that show a wire's phase
_OFF_COURSE = 0.2  # radians


class Stray(NamedTuple):
    """The sample at `hertz` was off by `size`, most of all in this zero-based entry."""

    hertz: float
    size: float
    entry: tuple[int, int]


def without_strays(hertz: Real, samples: Complex) -> tuple[Real, Complex, tuple[Stray, ...]]:
    """Return the samples without the stray ones, and those.

    Inside the band, the neighbours' curve takes a stray's place, so that the grid stays even.
    """
    start, ports = int(hertz[0] == 0), samples.shape[-1]
    grid, flat = hertz[start:], samples[start:].reshape(-1, ports**2).astype(complex)
    if len(grid) <= 2 * _REACH:
        return hertz, samples, ()
    found = _first_off_course(grid, flat)
    carriers = _carriers(grid, flat)
    smooth = flat / carriers
    for k, entry in _suspects(grid, smooth):
        near = slice(max(k - _REACH, 0), k + _REACH + 1)
        if k in found or not _is_stray(grid[near], smooth[near, entry], k - near.start):
            continue
        moves, rough = _misfit(grid[near], smooth[near], k - near.start)
        # An entry that the grid hardly resolves stays.
        moves *= np.abs(moves) > _STANDS_OUT / 2 * rough
        smooth[k] -= moves
        flat[k] -= moves * carriers[k]
        found[k] = float(np.abs(moves).max()), int(np.abs(moves).argmax())
    if not found or len(found) > max(2, _MOST * len(grid)):
        return hertz, samples, ()
    strays = (Stray(float(grid[k]), size, divmod(at, ports)) for k, (size, at) in found.items())
    ends = [start + k for k in found if k in (0, len(grid) - 1)]
    mended = np.r_[samples[:start], flat.reshape(-1, ports, ports)]
    return np.delete(hertz, ends), np.delete(mended, ends, axis=0), tuple(sorted(strays))


def strays_text(strays: tuple[Stray, ...]) -> str:
    if not strays:
        return ""
    worst = sorted(strays, key=lambda stray: -stray.size)[:_MOST_NAMED]
    each = "; ".join(
        f"{engineering(hertz, 'Hz', 6)}, where S[{i + 1},{j + 1}] is off by {size:.2g}"
        for hertz, size, (i, j) in sorted(worst)
    )
    more = f"; and {len(strays) - len(worst)} more" * (len(strays) > len(worst))
    return (
        f"Left out as bad: {counted(len(strays), 'lone sample')}, at {each}{more}. To keep all "
        "samples, add --set keep_all=true."
    )


def _carriers(hertz: Real, values: Complex) -> Complex:
    """Return each entry's mean delay as a factor, where the entry is smoother without it."""
    steps = np.diff(hertz)
    usual = np.isclose(steps, np.median(steps), rtol=0.01)
    turns = np.angle((values[1:] * values[:-1].conj())[usual].sum(axis=0))
    carriers = np.exp(1j * np.outer(hertz, turns) / np.median(steps))
    plain, turned = (
        np.median(scatter(hertz, each), axis=0) for each in (values, values / carriers)
    )
    return np.where(turned < plain / 2, carriers, 1)


def _suspects(hertz: Real, values: Complex) -> list[tuple[int, int]]:
    """Return the samples and entries that lie at a peak of the scatter, the highest first."""
    rough = scatter(hertz, values)
    usual = scipy.ndimage.median_filter(rough, (2 * _REACH + 1, 1), mode="mirror")
    least = np.minimum(_MATTERS[0], _MATTERS[1] * np.abs(values)).clip(_MATTERS[2])
    peaks = rough == scipy.ndimage.maximum_filter1d(rough, 2 * NEIGHBOURS + 1, axis=0)
    peaks &= rough > np.maximum(_STANDS_OUT * usual, least / 100)
    found = np.argwhere(peaks)[np.argsort(-rough[peaks], kind="stable")]
    return [(k, entry) for k, entry in found[:_MOST_SUSPECTS].tolist()]


def _misfit(hertz: Real, values: Complex, k: int) -> tuple[Complex, Real]:
    """Return how far sample k is from where the scatter is least, and how surely that is known."""
    rough, own = differences(hertz, values), differences(hertz, np.arange(len(hertz)) == k)
    moves = own @ rough / (own @ own)
    left = np.abs(rough - np.multiply.outer(own, moves))
    return moves, np.sqrt((left**2).mean(axis=0)) / np.abs(own).max()


def _is_stray(hertz: Real, values: Complex, k: int) -> bool:
    """Judge sample k of one entry, among those within reach of it."""
    if k == 0 and 2 * hertz[0] < hertz[1] - hertz[0]:
        return False  # it alone shows what happens far below the others
    moves, doubt = _misfit(hertz, values, k)
    move = complex(moves.item())
    least = max(min(_MATTERS[0], _MATTERS[1] * abs(values[k] - move)), _MATTERS[2])
    at_an_end = not NEIGHBOURS <= k < len(hertz) - NEIGHBOURS
    if abs(move) < max((_AT_AN_END if at_an_end else _STANDS_OUT) * doubt, least):
        return False
    rough = scatter(np.delete(hertz, k), np.delete(values, k))
    close = np.abs(np.arange(len(rough)) + 0.5 - k) <= NEIGHBOURS + 1
    usual = _TAILS * np.quantile(rough[~close], 0.75) + _NO_TAIL * abs(move)
    return bool(rough[close].max() <= usual)


def _first_off_course(hertz: Real, values: Complex) -> dict[int, tuple[float, int]]:
    """Find a first sample whose wires are off the even phase that runs from DC through the next.

    A capacitor in series would turn the phase too, but it would also lower the magnitude.
    """
    through = np.flatnonzero(np.abs(values[1:_LOWEST]).min(axis=0) > THROUGH)
    if not len(through) or 2 * hertz[0] < hertz[1] - hertz[0]:
        return {}
    phases = np.unwrap(np.angle(values[1:_LOWEST, through]), axis=0)
    columns = hertz[:_LOWEST, None] ** [0, 1] / [1, hertz[0]]
    line = np.linalg.lstsq(columns[1:], phases)[0]
    bent = np.abs(columns[1:] @ line - phases).max(axis=0)
    expected = np.abs(values[1, through]) * np.exp(1j * columns[0] @ line)
    off = np.abs(np.angle(values[0, through] / expected)) > np.maximum(_OFF_COURSE, 10 * bent)
    off &= (np.abs(values[0, through]) >= np.abs(expected)) & (
        np.cos(line[0]) > np.cos(_OFF_COURSE)
    )
    sizes = np.abs(values[0, through] - expected)
    return {0: (float(sizes.max()), int(through[sizes.argmax()]))} if off.all() else {}
