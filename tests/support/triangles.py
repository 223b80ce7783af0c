"""An etched, masked microstrip by linear finite elements, which share no code with the product."""

import numpy as np
import scipy
from scipy.constants import epsilon_0


def _crowded(edges, count, ends):
    """`count` steps between each two edges, which crowd towards both. `ends` crowd only inwards."""
    t = np.linspace(0, 1, count + 1)
    both = t**3 / (t**3 + (1 - t) ** 3)
    shares = [both] * (len(edges) - 1 - ends) + [(300**t - 1) / 299 * t**2] * ends
    parts = [a + (b - a) * share[1:] for a, b, share in zip(edges, edges[1:], shares, strict=False)]
    return np.concatenate([edges[:1], *parts])


def _capacitance(width, thickness, etch, height, er, coat, coat_er, count):
    lean, far = etch / 2 / thickness, 400 * height
    top = height + thickness
    ys = _crowded([0, height, height + coat, top, top + coat, far], count, 1)

    def side(y):
        return width / 2 - lean * (np.clip(y, height, top + coat) - height)

    beside = coat * np.hypot(1, lean)
    xs = np.array([_crowded([0, side(y), side(y) + beside, far], count, 1) for y in ys])
    points = (xs + 1j * ys[:, None]).ravel()
    at = np.arange(xs.size).reshape(xs.shape)
    a, b, c, d = (part.ravel() for part in (at[:-1, :-1], at[:-1, 1:], at[1:, 1:], at[1:, :-1]))
    corners = np.r_[np.c_[a, b, c], np.c_[a, c, d]]
    row, column = np.divmod(np.r_[a, a], xs.shape[1])
    coated = (row < 2 * count) | ((row < 4 * count) & (column < 2 * count))
    ers = np.where(row < count, er, np.where(coated, coat_er, 1.0))
    edges = points[np.roll(corners, 1, axis=1)] - points[np.roll(corners, -1, axis=1)]
    areas = np.abs((edges[:, 0].conj() * edges[:, 1]).imag) / 2
    local = (edges[:, :, None] * edges[:, None].conj()).real * (ers / (4 * areas))[:, None, None]
    rows, columns = np.broadcast_arrays(corners[:, :, None], corners[:, None])
    matrix = scipy.sparse.csr_array((local.ravel(), (rows.ravel(), columns.ravel())))
    volts = np.full(xs.shape, np.nan)
    volts[0], volts[count : 3 * count + 1, : count + 1] = 0, 1
    volts, free = np.nan_to_num(volts.ravel()), np.isnan(volts.ravel())
    volts[free] = scipy.sparse.linalg.spsolve(matrix[free][:, free], -(matrix @ volts)[free])
    return 2 * epsilon_0 * volts @ matrix @ volts


def microstrip_capacitance(*sizes):
    """From width, thickness, etch, height, εr, a mask thinner than the trace, and its εr.

    Two meshes are extrapolated, since the error falls as the square of the step.
    """
    coarse, fine = (_capacitance(*sizes, count) for count in (16, 32))
    return fine + (fine - coarse) / 3
