"""Where the labels of a map's marks go, so that none overprints at any width of the map."""

from collections.abc import Sequence

import numpy as np

from modalspice.models.arrays import Array, Real

_LETTER, _LINE = 7.3, 13.0  # pixels, of the map's monospaced 12 px type
_DOT = 4.0  # pixels around a mark that other labels leave free
_GAPS = 8, 20, 34, 50  # pixels from a mark to its label, the nearest first
_TURNS = np.radians([-45, 45, -135, 135, 0, 180, -90, 90])
_WAYS = np.c_[np.cos(_TURNS), np.sin(_TURNS)].round(9)
_ALONG = np.linspace(0.25, 0.875, 6)[:, None]  # where the line to a label must be clear
_WIDTHS = 16  # at which a place is tried


def _meet(middles: Real, half: Real, others: Real, halves: Real) -> Array:
    """Tell which boxes (widths, n, 2) meet any of the `others` (widths, m, 2) at any width."""
    x, y = (
        np.abs(middles[:, :, None, axis] - others[:, None, :, axis]) < half[axis] + halves[:, axis]
        for axis in (0, 1)
    )
    return np.asarray(np.any(x & y, axis=(0, 2)))


def label_places(
    labels: Sequence[str], shares: Real, narrowest: Real, widest: Real
) -> list[tuple[Real, Real] | None]:
    """Return the pixels from each mark to its label's edge and middle, or None if it has no room.

    The marks lie at `shares` (n, 2) of a map whose size in pixels is anywhere between the two
    given. Earlier labels choose first.
    """
    sizes = np.linspace(narrowest, widest, _WIDTHS)[:, None]
    marks = shares * sizes
    edges = np.concatenate([gap * _WAYS for gap in _GAPS])
    taken, halves = marks, np.full(shares.shape, _DOT)
    found: list[tuple[Real, Real] | None] = []
    for k, label in enumerate(labels):
        half = np.array([_LETTER * len(label) + 2, _LINE]) / 2
        offsets = edges + np.sign(edges) * half
        middles = marks[:, k, None] + offsets
        inside = ((middles >= half) & (middles <= sizes - half)).all(axis=(0, 2))
        others = np.delete(taken, k, axis=1), np.delete(halves, k, axis=0)
        found.append(None)
        for way in np.flatnonzero(inside & ~_meet(middles, half, taken, halves)).tolist():
            if not _meet(marks[:, k, None] + _ALONG * edges[way], np.zeros(2), *others).any():
                found[-1] = edges[way], offsets[way]
                taken = np.concatenate([taken, middles[:, [way]]], axis=1)
                halves = np.r_[halves, [half]]
                break
    return found
