"""A fit whose poles and delays are fixed, as a least-squares problem in its residues."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import partial

import numpy as np

from modalspice.models.arrays import Array, Complex, Real, triangular_factor
from modalspice.models.fitting.gain import gains
from modalspice.models.fitting.multiport import Rational, rational_fits
from modalspice.models.fitting.passivity import Block, NearbyFits
from modalspice.models.fitting.rational import partial_fractions, real_rows, upper_inverse

_PRIOR = 0.3  # of the allowed error: what an entry of 1 outside the band costs
_PULLS = 5
_MARGIN = 0.05  # of the allowed error
_OUTER_MARGIN = 10.0  # times the margin, far above the band


class Unknowns:
    """The coefficients of an entry that are left to a fit.

    Where the value at DC is `held`, the first constant follows from it and from the others.
    `free` (coefficients, unknowns) gives the coefficients that leave that value at 0.
    """

    def __init__(self, poles: Complex, held: bool, delays: int = 1) -> None:
        at_dc = np.tile(partial_fractions(np.zeros(1, complex), poles)[0].real, delays)
        self._poles, self.free = poles, np.eye(len(at_dc))
        if held:
            self.free = np.r_[-at_dc[None, 1:], self.free[1:, 1:]]

    def basis(self, s: Complex) -> Complex:
        """Return each unknown's response (F, unknowns), with no delay."""
        return partial_fractions(s, self._poles) @ self.free

    def solved(self, system: Real, ridge: Real, entries: Sequence[int], dc: Real) -> Block:
        """Solve for some entries together. The last column of `system` is its right-hand side.

        `ridge` is the cost of each column's unknown, and `dc` each entry's value there.
        """
        triangle = triangular_factor(np.r_[system, np.diag(ridge)[:-1]])[:-1]
        roots = np.kron(np.eye(len(entries)), self.free) @ upper_inverse(triangle[:, :-1])
        values = roots @ triangle[:, -1]
        values[:: len(self.free)] += dc
        return Block(self.places(entries), values, roots)

    def places(self, entries: Sequence[int]) -> Array:
        """Return where the coefficients of these entries stand among those of all."""
        size = len(self.free)
        return (size * np.array(entries)[:, None] + np.arange(size)).ravel()


@dataclass(frozen=True, eq=False)
class WeightedSamples:
    """Values (F, N, N) with the error that each may have. `s` is scaled to j at the band's top."""

    s: Complex
    values: Complex
    limits: Real
    delays: Real
    dc: Real | None
    most_gain: float = 1.0

    def design(self, s: Complex, poles: Complex) -> Complex:
        """Return the basis (F, D·K) of delays times partial fractions."""
        carriers = np.exp(-np.outer(s, self.delays))
        return (carriers[:, :, None] * partial_fractions(s, poles)[:, None]).reshape(len(s), -1)

    def nearby_fits(self, poles: Complex, emphasis: Real | float = 1.0) -> NearbyFits[Rational]:
        """Solve the least squares, with each error over its limit and times its `emphasis`.

        Outside the band, a weak pull keeps the response small, which leaves little for passivity to
        mend. The pull is to zero at first, and then to the last solution scaled down to no gain, so
        that it leaves no bias.
        """
        ports = self.values.shape[-1]
        unknowns = Unknowns(poles, self.dc is not None, len(self.delays))
        dc = np.zeros(ports**2) if self.dc is None else self.dc.ravel()
        outside, sizes = self._outside(poles)
        design = np.r_[self.design(self.s, poles), sizes[:, None] * outside]
        weights = (emphasis / self.limits).reshape(-1, ports**2)
        pull = _PRIOR * (weights * self.limits.reshape(weights.shape)).mean(axis=0)
        pull = pull * np.sqrt(len(weights) / len(outside))
        weights = np.tile(np.r_[weights, np.tile(pull, (len(outside), 1))], (2, 1))
        rows = real_rows(design) @ unknowns.free
        scaled = np.exp(np.log(weights).mean(axis=1, keepdims=True)) * rows
        ridge = 1e-9 * np.diag(np.linalg.norm(scaled, axis=0))
        inverse = upper_inverse(triangular_factor(np.r_[scaled, ridge]))
        # In this basis the normal equations are as well conditioned as the weights are alike.
        rows = rows @ inverse
        inner = np.array([_inverse_root(weight[:, None] * rows) for weight in weights.T])
        roots = unknowns.free @ inverse @ inner
        pulled: Complex = np.zeros((len(outside), ports**2))
        for _ in range(_PULLS):
            values = np.r_[self.values.reshape(-1, ports**2), sizes[:, None] * pulled]
            right = weights**2 * real_rows(values - design[:, :1] * dc)
            best = (roots @ (inner.mT @ (right.T @ rows)[..., None]))[..., 0]
            best[:, 0] += dc
            terms = (outside @ best.T).reshape(len(self.delays), -1, ports, ports)
            excess = (gains(terms).sum(axis=0) / self.most_gain).clip(1)
            pulled = (terms / excess[:, None, None]).reshape(pulled.shape)
        blocks = [Block(unknowns.places([k]), best[k], roots[k]) for k in range(ports**2)]
        return rational_fits(poles, self.delays, ports, blocks, partial(self._margins, poles))

    def _outside(self, poles: Complex) -> tuple[Complex, Real]:
        """Return rows that give each delay's term where the samples leave it free, and weights.

        With several delays that is within the band too, where the terms could grow and cancel.
        """
        omegas, count = self.s.imag, len(self.delays)
        above = np.r_[np.geomspace(1.05, 30, 24), poles.imag[poles.imag > 1]]
        below = np.r_[omegas[0] * np.linspace(0, 0.9, 6), poles.imag[poles.imag < omegas[0]]]
        inside = (
            np.r_[omegas[:: max(1, len(omegas) // 24)], poles.imag] if count > 1 else omegas[:0]
        )
        sizes = np.r_[np.ones(len(above) + len(below)), np.full(len(inside), 0.3)]
        rows = partial_fractions(1j * np.r_[above, below, inside], poles)
        return np.kron(np.eye(count), rows), np.tile(sizes, count)

    def _margins(self, poles: Complex, omegas: Real, spreads: Real) -> Real:
        loosest = np.interp(omegas, self.s.imag, self.limits.max(axis=(1, 2)), right=np.inf)
        allowed = np.minimum(loosest, min(self.limits.max(), 0.02))
        margins = _MARGIN * allowed * omegas.clip(1, _OUTER_MARGIN)
        return margins if self.dc is None else margins * fading(omegas, poles)


def _inverse_root(rows: Real) -> Real:
    """Return the inverse of the triangular factor, by the normal equations."""
    gram = rows.T @ rows
    gram += 1e-13 * gram.diagonal().max() * np.eye(len(gram))
    return upper_inverse(np.linalg.cholesky(gram).T)


def fading(omegas: Real, poles: Complex) -> Real:
    """Return a factor that fades a margin of passivity towards DC, whose value is fixed."""
    return omegas**2 / (omegas**2 + np.abs(poles).min() ** 2)
