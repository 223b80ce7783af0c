"""Reduces a plane to the fewest states that meet its tolerance, by two projections.

The first is onto the corrections that a sweep of the full equations needs. Then the loss laws
become cells, with currents of their own, and the second picks one vector at a time from where
the error is largest. Inductance, resistance and elastance stay positive semidefinite under any
such projection, so every order is passive and reciprocal.
"""

import math
from dataclasses import dataclass

import numpy as np
import scipy.linalg

from modalspice.generators.planes.laws import rational_law
from modalspice.generators.planes.poles import Poles, poles_of
from modalspice.models import progress
from modalspice.models.arrays import Array, Complex, Real
from modalspice.models.errors import ToleranceError
from modalspice.models.planes.plane import Plane
from modalspice.models.planes.resonances import around_resonances
from modalspice.models.planes.span import Projection
from modalspice.models.planes.sweep import Sweep

_FIRST, _SECOND = 0.3, 0.4  # shares of the check's limits; the first is a cautious estimate
_TOP, _BEYOND = 1.7, 8  # an edge reaches this far past fmax, where errors may grow by this power


def _root(matrix: Real) -> Real:
    """F with FᵀF = matrix. The scaling keeps small rows accurate."""
    scale = np.sqrt(np.diag(matrix).clip(1e-300))
    values, vectors = np.linalg.eigh(matrix / scale / scale[:, None])
    kept = values > 1e-14
    return np.sqrt(values[kept])[:, None] * vectors[:, kept].T * scale


@dataclass(frozen=True, eq=False)
class _Images:
    """Vectors by columns, as those whose squares are their L, R and elastance, and at the ports."""

    parts: tuple[Array, Array, Array, Array]

    def __matmul__(self, weights: Array) -> "_Images":
        a, b, c, d = (part @ weights for part in self.parts)
        return _Images((a, b, c, d))

    def joined(self, other: "_Images") -> "_Images":
        a, b, c, d = (np.hstack(pair) for pair in zip(self.parts, other.parts, strict=True))
        return _Images((a, b, c, d))

    def real_columns(self) -> "_Images":
        a, b, c, d = (np.hstack([part.real, part.imag]) for part in self.parts)
        return _Images((a, b, c, d))

    def power(self, rate: float) -> Array:
        """Columns whose squared length is the apparent power at this rate."""
        return np.vstack([self.parts[0] * rate**0.5, self.parts[1], self.parts[2] / rate**0.5])


class _Network:
    """The first projection with cells for its laws. A cell's inductor takes rate/(s + rate)."""

    def __init__(self, projection: Projection, plane: Plane) -> None:
        partition, self._ports = projection.partition, projection.ports.T
        self._inductance = _root(projection.magnetic[0])
        self._metals = [
            (rational_law(metal, plane), _root(matrix))
            for metal, matrix in zip(partition.resistances, projection.magnetic[1:], strict=True)
        ]
        self._dielectrics = [
            (rational_law(medium, plane), _root(matrix) * projection.divergence)
            for medium, matrix in zip(partition.electric, projection.electric, strict=True)
        ]

    def images(self, s: complex, solved: Array) -> _Images:
        henries, ohms, elastances = [self._inductance @ solved], [], []
        for laws, slow, fast in (
            (self._metals, henries, ohms),
            (self._dielectrics, ohms, elastances),
        ):
            for law, root in laws:
                image = root @ solved
                fast.append(law.constant**0.5 * image)
                slow.append(law.slope**0.5 * image)
                for gain, rate in zip(law.cells.gains, law.cells.rates, strict=True):
                    slow.append((gain * rate) ** 0.5 / (s + rate) * image)
                    fast.append(gain**0.5 * s / (s + rate) * image)
        return _Images(
            (np.vstack(henries), np.vstack(ohms), np.vstack(elastances), self._ports @ solved)
        )


def _loops(projection: Projection) -> Real:
    """Coordinates that span the currents at DC. They move no charge at all."""
    still = projection.divergence == 0
    resistance = projection.magnetic[1:].sum(axis=0)[np.ix_(still, still)]
    found = np.zeros(projection.ports.shape)
    found[still] = np.linalg.solve(resistance, projection.ports[still] * projection.partition.z0)
    vectors, sizes, _ = np.linalg.svd(found, full_matrices=False)
    return vectors[:, sizes > 1e-9] * still[:, None]


class _Reduced:
    """The second projection, turned so that its elastance is diagonal."""

    def __init__(self, basis: _Images) -> None:
        triangle = np.linalg.qr(basis.parts[2], mode="r")
        _, sizes, turn = np.linalg.svd(triangle)
        self.basis = basis @ turn.T
        self.root = np.pad(
            sizes * (sizes > 1e-14 * sizes.max(initial=0)), (0, len(turn) - len(sizes))
        )
        self.inductance, self.resistance = (part.T @ part for part in self.basis.parts[:2])
        self.ports = self.basis.parts[3].T

    def around_resonances(self, fmax: float) -> Real:
        parts = np.array([self.inductance, self.resistance, np.diag(self.root**2)])
        return around_resonances(parts, lambda s: s[:, None] ** [1, 0, -1], self.ports, fmax)

    def solve(self, s: complex) -> Complex:
        matrix = s * self.inductance + self.resistance + np.diag(self.root**2 / s)
        scale = np.abs(np.diag(matrix))[:, None] ** -0.5
        return scale * np.linalg.solve(matrix * scale * scale.T, scale * self.ports)


def _grown(basis: _Images, errors: _Images, rate: float, middle: float) -> _Images | None:
    """With the one real vector that holds most of the errors at this rate."""
    errors = errors.real_columns()
    new = errors @ np.linalg.svd(errors.power(rate), full_matrices=False)[2][:1].T
    for _ in range(2):
        size = np.linalg.norm(new.power(middle))
        new = basis.joined(new) @ np.r_[-basis.power(middle).T @ new.power(middle), [[1]]]
        if (left := np.linalg.norm(new.power(middle))) <= 1e-12 * size:
            return None
        new = new @ np.array([[1 / left]])
    return basis.joined(new)


class _Target:
    """The first projection's response, at frequencies that resolve it."""

    def __init__(self, plane: Plane) -> None:
        sweep = Sweep(plane.partition)  # not the native one, which the check compares with
        self._plane, self.tests = plane, plane.tests(_FIRST, _BEYOND)
        samples = plane.samples(_TOP)
        sweep.converge(samples, self.tests, "Reducing")
        self.s = np.r_[
            2j * math.pi * plane.resolved(sweep.projection)[0], samples[samples.real > 0]
        ]
        self.waves = sweep.converge(self.s, self.tests, "Reducing")
        self.projection, self.dc_waves = sweep.projection, sweep.dc_waves

    def add(self, hertz: Real) -> None:
        if len(hertz):
            s = 2j * math.pi * hertz
            self.s, self.waves = np.r_[self.s, s], np.r_[self.waves, self.projection.wave_matrix(s)]

    def misfits(self, poles: Poles) -> Real:
        """At each frequency, as multiples of what may be spent."""
        plane, inside = self._plane, self.s.real == 0
        true, found = plane.with_leaks(self.waves), plane.with_leaks(poles(self.s))
        growth = (self.s.imag / (2 * math.pi * plane.band)).clip(1) ** _BEYOND
        misfits = (np.abs(found - true) / plane.allowed_error(true)).max(axis=(1, 2)) / growth
        impedances = plane.impedance_misfit(true[inside], found[inside]).max(axis=(1, 2))
        misfits[inside] = np.maximum(misfits[inside], impedances)
        return misfits / _SECOND

    def errors(self, network: _Network, reduced: _Reduced, at: int) -> _Images:
        """Of the reduced solution, for the waves that count at that frequency."""
        s = self.s[at : at + 1]
        waves = self.tests(s, self.waves[at][None])[0]
        exact = network.images(s[0], self.projection.solve(s)[0] @ waves)
        weights = np.r_[-reduced.solve(s[0]) @ waves, np.eye(waves.shape[1])]
        return reduced.basis.joined(exact) @ weights


def reduced_waves(plane: Plane) -> Poles:
    target = _Target(plane)
    network, middle = _Network(target.projection, plane), 2e-2 * math.pi * plane.band
    basis = network.images(0, _loops(target.projection))
    basis = basis @ scipy.linalg.pinv(np.linalg.qr(basis.power(middle), mode="r"))
    history = []
    for _ in range(3 * len(target.projection.divergence) + 10):
        reduced = _Reduced(basis)
        matrices = reduced.inductance, reduced.resistance, reduced.root, reduced.ports
        poles = poles_of(*matrices, plane, target.dc_waves)
        if (misfits := target.misfits(poles)).max() <= 1:
            target.add(reduced.around_resonances(plane.band))  # it may have some of its own
            if (misfits := target.misfits(poles)).max() <= 1 and poles.is_passive(plane.band):
                return poles
        worst = int(misfits.argmax())
        history.append(math.log(2 + misfits[worst]))
        progress.report("Choosing the order", 1 - min(history) / max(history))
        grown = _grown(basis, target.errors(network, reduced, worst), abs(target.s[worst]), middle)
        if grown is None:
            break
        basis = grown
    raise ToleranceError(
        f"{plane.name} cannot meet a tolerance of {plane.tolerance:g} up to {plane.band:g} Hz: the "
        f"reduced form came no closer than {math.exp(min(history)) - 2:.2g} times its limit. "
        "Raise it, or lower fmax."
    )
