"""A wave matrix as rational functions with common poles, behind some delays."""

import math
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from modalspice.models.arrays import Complex, Real, batches
from modalspice.models.fitting.gain import gains
from modalspice.models.fitting.passivity import Block, NearbyFits, Tangents, near_one
from modalspice.models.fitting.rational import order_of, partial_fractions, real_slopes

_PHASED = 3.0  # times the band's top, past which delayed terms count as adding in phase
_AROUND = np.tan(np.linspace(-1.35, 1.35, 11))  # half-widths about a pole
_MANY_DELAYS = 16
_FINER = 4  # times the points, for the last look


@dataclass(frozen=True, eq=False)
class Rational:
    """S(s) = Σ_d exp(−s·delays[d])·Σ_k partial_fractions[k]·coefficients[d, k], each (N, N)."""

    poles: Complex
    delays: Real
    coefficients: Real

    def terms(self, s: Complex) -> Complex:
        """Return each delay's term (F, D, N, N), without that delay."""
        return np.tensordot(partial_fractions(s, self.poles), self.coefficients, (1, 1))

    def __call__(self, s: Complex) -> Complex:
        return self.warped(s, s)

    def warped(self, s: Complex, at_poles: Complex) -> Complex:
        """Return S with the poles at frequencies of their own, as a time step moves them."""
        count, order, *shape = self.coefficients.shape
        flat = self.coefficients.reshape(count, -1)
        if count == 1:
            return (partial_fractions(at_poles, self.poles) @ flat.reshape(order, -1)).reshape(
                -1, *shape
            )
        live = np.flatnonzero(flat.any(axis=0))
        found = np.empty((len(s), *shape), complex)
        for part in batches(len(s), math.isqrt(flat.shape[1] // 4 + 1)):
            carriers = np.exp(-np.outer(s[part], self.delays))
            sums = np.zeros((len(carriers), flat.shape[1]), complex)
            sums[:, live] = carriers.real @ flat[:, live] + 1j * (carriers.imag @ flat[:, live])
            basis = partial_fractions(at_poles[part], self.poles)[:, None]
            found[part] = (basis @ sums.reshape(len(sums), order, -1)).reshape(-1, *shape)
        return found

    def gains(self, omegas: Real) -> Real:
        near = omegas <= _PHASED
        found = np.empty(len(omegas))
        found[near] = gains(self(1j * omegas[near]))
        found[~near] = gains(self.terms(1j * omegas[~near])).sum(axis=1)
        return found

    def grids(self) -> Iterator[Real]:
        """Yield ω that resolve every pole and the longest delay, from DC to a constant response.

        The last of many delays carry little, so they take fewer points to a turn.
        """
        poles, few = self.poles, len(self.delays) < _MANY_DELAYS
        low, high = np.abs(poles).min() * 1e-4, np.abs(poles).max() * 1e4
        around = poles.imag[:, None] + poles.real[:, None] * _AROUND
        count = 150 + math.ceil((2 if few else 0.6) * _PHASED * self.delays[-1])
        even = np.linspace(0, _PHASED, count)
        wide = np.geomspace(low, max(high, 1e3), math.ceil(24 * math.log10(high / low)))
        yield (grid := np.unique(np.abs(np.r_[around.ravel(), even, wide, _PHASED * (1 + 1e-9)])))
        if few:  # a gain that hugs 1 can ripple over it between samples
            places = np.arange(0, len(grid) - 1, 1 / _FINER)
            yield np.unique(np.interp(places, np.arange(len(grid)), grid))

    def tangents(self, omegas: Real) -> Iterator[Tangents]:
        for phased in np.unique(omegas <= _PHASED):
            s = 1j * omegas[(omegas <= _PHASED) == phased]
            left, sizes, right = np.linalg.svd(self(s)[:, None] if phased else self.terms(s))
            levels = sizes.sum(axis=1)
            at, rank = near_one(levels)
            directions = (left[at, :, :, rank][..., None] * right[at, :, rank][:, :, None]).conj()
            carriers = np.exp(-np.outer(s[at] * phased, self.delays))
            delayed = (directions * carriers[:, :, None, None]).transpose(0, 2, 3, 1)
            yield Tangents(s[at].imag, levels[at, rank], real_slopes(delayed, s[at], self.poles))


def rational_fits(
    poles: Complex,
    delays: Real,
    ports: int,
    blocks: Sequence[Block],
    margins: Callable[[Real, Real], Real],
) -> NearbyFits[Rational]:
    """Return the fits of some blocks, whose places count through coefficients (N, N, D, K)."""
    shape = (ports, ports, len(delays), 1 + order_of(poles))

    def build(found: Real) -> Rational:
        return Rational(poles, delays, found.reshape(shape).transpose(2, 3, 0, 1).copy())

    return NearbyFits(blocks, math.prod(shape), build, margins)
