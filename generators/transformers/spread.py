"""A spread inductance as the branches of the q form."""

from dataclasses import dataclass

import numpy as np
import scipy
from numpy.typing import ArrayLike

from modalspice.generators.lines.lumped.network import FosterBranch, Halves
from modalspice.models.arrays import Complex, Real
from modalspice.models.lines.line import Line
from modalspice.models.model import complex_frequencies
from modalspice.models.transformers.spread import POINTS, QUADRATURE, Spread
from modalspice.models.waves import join_ends

_NEGLIGIBLE = 1e-13


@dataclass(frozen=True, kw_only=True, eq=False)
class SpreadLine(Line):
    """The modes between a winding's wires, as the target that their lumped form must meet."""

    spread: Spread

    def wave_matrix(self, s: ArrayLike) -> Complex:
        s = complex_frequencies(s)
        return join_ends(*self.spread.waves(self.series(s) / self.z0, self.shunt(s) * self.z0))


def _half(static: Real, bulges: Real) -> list[FosterBranch]:
    """Foster's form, from the voltage at low frequency and the shapes that may add to it.

    Each shape is zero at both ends and stores one unit of magnetic energy. Rows are sampled
    so that a dot product is an integral over half the length.
    """
    _, sizes, modes = np.linalg.svd(bulges, full_matrices=False)
    shares = (modes @ static) ** 2
    resonant = [
        FosterBranch(2 * size**2 / share, share)
        for size, share in zip(sizes.tolist(), shares.tolist(), strict=True)
        if share * size**2 > _NEGLIGIBLE
    ]
    return [
        *resonant,
        FosterBranch(0, float(static @ static) - sum(shunt for _, shunt in resonant)),
    ]


def spread_branches(spread: Spread) -> Halves:
    """The even and odd halves. The voltage's slope lies in the span of the kernel's terms."""
    numbers, weights = spread.terms
    x, root = (POINTS + 1) / 4, np.sqrt(QUADRATURE / 4)
    a, size = numbers[:, None], np.sqrt(weights)[:, None]
    even = (size * (np.cos(a * x) - np.cos(a / 2)))[1:] / a[1:]
    odd, ends = size * x * np.sinc(a * x / np.pi), (size * np.sinc(a / (2 * np.pi)) / 2).T
    static = (ends @ odd)[0] / np.sum(ends**2)
    bulges = scipy.linalg.null_space(ends).T @ odd
    return _half(root, even * root), [FosterBranch(0.5, 0), *_half(static * root, bulges * root)]
