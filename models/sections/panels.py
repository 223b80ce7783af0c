"""Charge or current on straight panels, as Legendre polynomials, under the kernel −ln|z − z′|.

A panel has degree + 1 unknowns, with the densities Pₙ(t)/length, so the first is a unit in all.
"""

from dataclasses import dataclass, replace
from functools import cache

import numpy as np
import scipy
from numpy.polynomial import legendre

from modalspice.models.arrays import Array, Complex, Real

_MOST_PAIRS = 250_000  # of nodes, at once
_NEAR = 2.2  # times the sum of the half lengths, between the middles
_BESIDE = 0.4  # of a panel's half length: another's end this close spoils a plain rule


@cache
def _rule(degree: int, fine: bool) -> tuple[Real, Real]:
    """Nodes, and weights (degree + 1, nodes). The fine rule crowds towards singular ends."""
    nodes, weights = legendre.leggauss(16 + 2 * degree if fine else degree + 3)
    if fine:
        nodes, weights = np.sin(np.pi / 2 * nodes), weights * np.pi / 2 * np.cos(np.pi / 2 * nodes)
    return nodes, legendre.legvander(nodes, degree).T * weights / 2


def _split_rule(degree: int, cuts: Real) -> tuple[Real, Real]:
    """The fine rule on each of the three parts that two cuts (pairs, 2) leave of a panel.

    Where a panel ends close beside another, as across a thin gap, its field jumps there.
    """
    nodes, weights = _rule(degree, True)
    ends = np.broadcast_to([-1.0, 1.0], cuts.shape)
    inside = np.where(np.abs(cuts) < 1 - 1e-6, cuts, [-0.4, 0.4])
    edges = np.sort(np.c_[ends, inside])[..., None]
    halves = np.diff(edges, axis=1) / 2
    places = (edges[:, :-1] + halves * (1 + nodes)).reshape(len(cuts), -1)
    shares = (halves * weights[0]).reshape(len(cuts), 1, -1)
    return places, legendre.legvander(places, degree).mT * shares


def _second_kind(points: Complex, degree: int) -> list[Complex]:
    """Legendre's Q₀ to Q of this degree, near the interval from −1 to 1."""
    values = [np.log((points + 1) / (points - 1)) / 2]
    values.append(points * values[0] - 1)
    for n in range(1, degree):
        values.append(((2 * n + 1) * points * values[n] - n * values[n - 1]) / (n + 1))
    return values


def _exact_field(points: Complex, half: Complex, degree: int, normal: Complex | None) -> Real:
    """Return a panel's potential (..., degree + 1), or its slope along `normal`, at points.

    The points count from the panel's middle.
    """
    local = points / half
    q = _second_kind(local, degree + 1)
    if normal is not None:
        return np.stack([(value * (-normal / half)).real for value in q[: degree + 1]], axis=-1)
    even = -q[1].real - np.log(np.abs(half**2 * (local - 1) * (local + 1))) / 2
    rest = [(q[n - 1] - q[n + 1]).real / (2 * n + 1) for n in range(1, degree + 1)]
    return np.stack([even, *rest], axis=-1)


@dataclass(frozen=True, eq=False)
class Panels:
    """Straight panels, each of which runs from middle − half to middle + half."""

    middles: Complex
    halves: Complex
    degree: int

    def __len__(self) -> int:
        return len(self.middles) * (self.degree + 1)

    def __getitem__(self, chosen: Array | slice) -> "Panels":
        return Panels(self.middles[chosen], self.halves[chosen], self.degree)

    @property
    def degrees(self) -> Array:
        """The Legendre degree of each unknown."""
        return np.arange(len(self)) % (self.degree + 1)

    def spread(self, values: Array) -> Array:
        """Repeat the value of each panel for each of its unknowns."""
        return np.repeat(values, self.degree + 1, axis=0)

    @property
    def moments(self) -> Complex:
        """The first moment ∫z of each unknown."""
        n = self.degrees
        return (n == 0) * self.spread(self.middles) + (n == 1) * self.spread(self.halves) / 3

    @property
    def normals(self) -> Complex:
        """The unit vector to each panel's left, which is upwards if the panel runs along x."""
        return 1j * self.halves / np.abs(self.halves)

    def mirrored(self, y: float) -> "Panels":
        return replace(self, middles=self.middles.conj() + 2j * y, halves=self.halves.conj())

    def rule(self, fine: bool = False) -> tuple[Complex, Real]:
        """Nodes (panels, nodes), and the weights (degree + 1, nodes) of every panel."""
        nodes, weights = _rule(self.degree, fine)
        return self.middles[:, None] + self.halves[:, None] * nodes, weights

    def coupling(self, source: "Panels", slope: bool) -> Real:
        """The source's potential, or the principal value of its normal slope, on each unknown."""
        matrix = np.empty((len(self), len(source)))
        step = max(1, _MOST_PAIRS // max(1, len(source.middles) * (self.degree + 3) ** 2))
        for start in range(0, len(self.middles), step):
            part = self[start : start + step]
            blocks = part._far(source, slope)
            apart = np.abs(part.middles[:, None] - source.middles)
            i, j = np.nonzero(
                apart < _NEAR * (np.abs(part.halves)[:, None] + np.abs(source.halves))
            )
            blocks[i, :, j] = part[i]._near(source[j], slope)
            row = start * (self.degree + 1)
            matrix[row : row + len(part)] = blocks.reshape(len(part), -1)
        return matrix

    def _far(self, source: "Panels", slope: bool) -> Real:
        (here, weights), (there, _) = self.rule(), source.rule()
        across = here.real.reshape(-1, 1) - there.real.ravel()
        up = here.imag.reshape(-1, 1) - there.imag.ravel()
        squares = across * across + up * up + 1e-200
        if slope:
            normals = np.repeat(self.normals, weights.shape[1])[:, None]
            kernel = (across * normals.real + up * normals.imag) / squares
        else:
            kernel = np.log(squares, out=squares)
        tested = (-1 if slope else -0.5) * weights @ kernel.reshape(len(here), weights.shape[1], -1)
        blocks = tested.reshape(-1, weights.shape[1]) @ weights.T
        return blocks.reshape(len(here), len(weights), len(there), len(weights))

    def _near(self, source: "Panels", slope: bool) -> Real:
        """Couple near pairs: exactly over the longer panel, and by the fine rule over the other."""
        swap = np.abs(self.halves) > np.abs(source.halves) * (1 + 1e-9)
        short = np.where(swap, source.halves, self.halves)[:, None]
        long = np.where(swap, self.halves, source.halves)[:, None]
        apart = np.where(swap, -1, 1) * (self.middles - source.middles)
        nodes, weights = _rule(self.degree, True)
        normals = self.normals[:, None] if slope else None
        blocks = weights @ _exact_field(apart[:, None] + short * nodes, long, self.degree, normals)
        ends = (long * [-1, 1] - apart[:, None]) / short
        beside = ((np.abs(ends.real) < 1 - 1e-6) & (np.abs(ends.imag) < _BESIDE)).any(axis=1)
        if beside.any():
            nodes, weights = _split_rule(self.degree, ends.real[beside])
            points = apart[beside, None] + short[beside] * nodes
            normals = None if normals is None else normals[beside]
            blocks[beside] = weights @ _exact_field(points, long[beside], self.degree, normals)
        blocks[swap] = blocks[swap].mT * (-1 if slope else 1)
        if slope:
            blocks[apart == 0] = 0
        return blocks

    def spectrum(self, wavenumbers: Real) -> Complex:
        """∫exp(jkz) for each unknown, (K, unknowns), by spherical Bessel functions."""
        _, first, kinds = np.unique(
            self.halves.astype(np.complex64), return_index=True, return_inverse=True
        )
        n, k = np.arange(self.degree + 1), wavenumbers[:, None]
        x = (k * self.halves[first])[..., None]
        shapes = 1j**n * np.sqrt(np.pi / 2) / np.sqrt(x) * scipy.special.jve(n + 0.5, x)
        shifts = np.exp(1j * k * self.middles + k * np.abs(self.halves.imag))
        return (shapes[:, kinds] * shifts[..., None]).reshape(len(wavenumbers), -1)
