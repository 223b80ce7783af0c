"""Charge or current on circles, as circular harmonics, under the kernel −ln|z − z′|.

A circle of order M has 2M + 1 unknowns: a unit spread evenly, then cos mθ and sin mθ for m = 1…M,
scaled so that each has a self-energy of 1. Clements, Paul and Adams (1975) expand wires so.
"""

from dataclasses import dataclass, replace
from functools import cache, cached_property

import numpy as np
import scipy

from modalspice.models.arrays import Array, Complex, Real


@cache
def _translation(target: int, source: int) -> Real:
    """The binomial weights with which one circle's multipoles reach another's harmonics."""
    n, m = np.arange(target + 1.0)[:, None], np.arange(source + 1.0)
    weights = np.sqrt(n.clip(1) / m.clip(1)) * scipy.special.binom(m.clip(1) + n - 1, n)
    weights[:, 0] = n[:, 0].clip(1) ** -0.5
    return weights


def _powers(base: Complex, order: int) -> Complex:
    steps = np.repeat(base[..., None], order + 1, axis=-1)
    steps[..., 0] = 1
    return np.cumprod(steps, axis=-1)


def _real_block(taylor: Complex, sign: int) -> Real:
    """Make real couplings from the cosines' Taylor terms (i, n, j, m). A sine's are ±j times."""
    i, n, j, m = taylor.shape
    block = np.empty((i, 2 * n - 1, j, 2 * m - 1))
    block[:, :n, :, :m] = taylor.real
    np.negative(taylor.imag[:, 1:], out=block[:, n:, :, :m])
    np.multiply(taylor.imag[..., 1:], -sign, out=block[:, :n, :, m:])
    np.multiply(taylor.real[:, 1:, :, 1:], -sign, out=block[:, n:, :, m:])
    return block.reshape(i * (2 * n - 1), -1)


@dataclass(frozen=True, eq=False)
class Circles:
    """The circles of a region. If `walled`, the last one holds everything else."""

    centres: Complex
    radii: Real
    orders: Array
    walled: bool = False

    @cached_property
    def starts(self) -> Array:
        """Each circle's first unknown, and then their number."""
        return np.r_[0, np.cumsum(2 * self.orders + 1)].astype(int)

    def __len__(self) -> int:
        return int(self.starts[-1])

    @cached_property
    def owners(self) -> Array:
        return np.repeat(np.arange(len(self.orders)), 2 * self.orders + 1)

    @cached_property
    def signed_harmonics(self) -> Array:
        """The harmonic m of each unknown, negative for a sine."""
        place, order = np.arange(len(self)) - self.starts[self.owners], self.orders[self.owners]
        return np.where(place > order, order - place, place)

    @property
    def moments(self) -> Complex:
        """The first moment ∫z of each unknown."""
        m, owners = self.signed_harmonics, self.owners
        return (m == 0) * self.centres[owners] + ((m == 1) + 1j * (m == -1)) * self.radii[owners]

    def mirrored(self, y: float) -> "Circles":
        """The images in a plane. Their sines are to be negated."""
        return replace(self, centres=self.centres.conj() + 2j * y)

    def _groups(self) -> list[tuple[int, Array, Array | slice]]:
        """Each order, with its circles and their unknowns. The wall is left out."""
        inner = self.orders[: len(self.orders) - self.walled]
        groups = [(int(order), np.flatnonzero(inner == order)) for order in np.unique(inner)]
        if len(groups) == 1:
            return [(*groups[0], slice(self.starts[len(inner)]))]
        return [(m, k, (self.starts[k, None] + np.arange(2 * m + 1)).ravel()) for m, k in groups]

    def couple(self, source: "Circles", matrix: Real) -> None:
        """Adds the mutual energies with these same circles, or takes off those with their images.

        It goes circle by circle, which keeps the work in the cache.
        """
        for m, j, columns in source._groups():
            apart = self.centres[:, None] - source.centres[j]
            other = apart != 0
            apart = np.where(other, apart, self.radii[:, None])
            nears = _powers(other * -self.radii[:, None] / apart, self.orders.max())
            fars = _powers(other * source.radii[j] / apart, m)
            for i, n in enumerate(self.orders[: len(self.orders) - self.walled]):
                taylor = nears[i, :, : n + 1].T[..., None] * fars[i]
                taylor *= _translation(n, m)[:, None]
                taylor[0, :, 0] = -np.log(np.abs(apart[i]))
                if source is self:
                    block = _real_block(taylor[None], 1)
                else:
                    block = _real_block(-taylor[None], -1)
                matrix[self.starts[i] : self.starts[i + 1], columns] += block
        if source is self:
            matrix[np.diag_indices(len(self))] += self.signed_harmonics != 0
        if self.walled:
            wall = slice(*self.starts[-2:])
            matrix[wall.start, wall.start] = -np.log(self.radii[-1])
            for n, inner, rows in self._groups():
                matrix[rows, wall] = block = self._from_wall(n, inner)
                matrix[wall, rows] = block.T

    def _from_wall(self, order: int, circles: Array) -> Real:
        bore, most = self.radii[-1], int(self.orders[-1])
        n, m = np.arange(order + 1)[:, None], np.arange(most + 1)
        weights = np.sqrt(n.clip(1) / m.clip(1)) * scipy.special.binom(m, n)
        offsets = _powers((self.centres[circles] - self.centres[-1]) / bore, most)
        sizes = _powers(self.radii[circles] / bore, order)
        taylor = weights * offsets[:, (m - n).clip(0)] * sizes[..., None]
        taylor[:, 0, 0] = -np.log(bore)
        return _real_block(taylor[:, :, None], -1)

    def field(self, k: int, points: Complex, normals: Complex | None) -> Real:
        """Return the potential (..., 2M + 1) of circle k's unknowns, or its slope on `normals`."""
        apart, order = points - self.centres[k], int(self.orders[k])
        m = np.arange(order + 1)
        if self.walled and k == len(self.orders) - 1:
            terms = _powers(apart / self.radii[k], order).conj() / np.sqrt(m.clip(1))
            terms[..., 0] = -np.log(self.radii[k])
            return np.concatenate([terms.real, -terms.imag[..., 1:]], axis=-1)
        terms = _powers(self.radii[k] / apart, order) / np.sqrt(m.clip(1))
        if normals is not None:
            terms *= -m.clip(1) * (normals / apart)[..., None]
        else:
            terms[..., 0] = -np.log(np.abs(apart))
        return np.concatenate([terms.real, -terms.imag[..., 1:]], axis=-1)

    def rule(self, k: int) -> tuple[Complex, Real]:
        """Nodes on circle k, and weights (2M + 1, nodes) that integrate a smooth field."""
        m = np.arange(1, self.orders[k] + 1)[:, None]
        angles = np.linspace(0, 2 * np.pi, len(m) + 16, endpoint=False)
        waves = 2 * np.sqrt(m) * np.exp(1j * m * angles) * (m <= len(angles) // 2 - 1)
        weights = np.r_[np.ones((1, len(angles))), waves.real, waves.imag] / len(angles)
        return self.centres[k] + self.radii[k] * np.exp(1j * angles), weights

    def spectrum(self, wavenumbers: Real) -> Complex:
        """∫exp(jkz) for each unknown, (K, unknowns)."""
        m, k = np.abs(self.signed_harmonics), wavenumbers[:, None]
        size = m * np.log(k * self.radii[self.owners]) - scipy.special.gammaln(m + 1)
        phase = 1j ** (m + (self.signed_harmonics < 0)) * np.sqrt(m.clip(1))
        return phase * np.exp(size + 1j * k * self.centres[self.owners])
