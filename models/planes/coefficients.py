"""The integrals behind potential coefficients and partial inductances."""

import math

import numpy as np

from modalspice.models.arrays import Real
from modalspice.models.constants import MU_0

MU = MU_0 / (4 * math.pi)

# The closed form loses four digits for each decade of distance. Beyond this many cells, Gauss's
# rule for the offset between two points of a cell is good to 1e-9.
_NEAR = 12
_OFFSETS, _WEIGHTS = math.sqrt(0.4) * np.array([-1, 0, 1]), np.array([5, 14, 5]) / 24


def _primitive(x: Real, y: Real, z: float) -> Real:
    """1/r, integrated twice over x and twice over y."""
    r = np.sqrt(x**2 + y**2 + z**2)
    return (
        (y**2 - z**2) / 2 * x * np.arcsinh(x / (np.hypot(y, z) + 1e-100))
        + (x**2 - z**2) / 2 * y * np.arcsinh(y / (np.hypot(x, z) + 1e-100))
        - (x**2 + y**2 - 2 * z**2) * r / 6
        - x * y * z * np.arctan2(x * y, z * r)
    )


def mean_inverse_distance(cell: tuple[float, float], counts: tuple[int, int], gap: float) -> Real:
    """Entry [i, j] is the mean of 1/r between two parallel cells, i and j cells and `gap` apart."""
    x, y = (size * np.arange(count) for size, count in zip(cell, counts, strict=True))
    table = np.zeros(counts)
    for u, wu in zip(_OFFSETS, _WEIGHTS, strict=True):
        for v, wv in zip(_OFFSETS, _WEIGHTS, strict=True):
            squares = np.add.outer(
                (x + u * cell[0]) ** 2 + (gap**2 + 1e-100), (y + v * cell[1]) ** 2
            )
            table += wu * wv / np.sqrt(squares)
    reach = _NEAR * max(cell)
    if gap < reach:
        m, n = (int(np.count_nonzero(along < reach)) for along in (x, y))
        corners = _primitive(
            cell[0] * np.arange(-1, m + 1)[:, None], cell[1] * np.arange(-1, n + 1), gap
        )
        table[:m, :n] = np.diff(np.diff(corners, 2, axis=0), 2, axis=1) / (cell[0] * cell[1]) ** 2
    return table


def upright_inductances(first: Real, second: Real, distance: Real) -> Real:
    """Return the henries between filaments along z, from [..., 0] to [..., 1], this far apart."""
    total = np.zeros_like(distance)
    for a, b, sign in ((1, 0, 1), (0, 1, 1), (0, 0, -1), (1, 1, -1)):
        z = first[..., a] - second[..., b]
        total += sign * (z * np.arcsinh(z / distance) - np.hypot(z, distance))
    return MU * total
