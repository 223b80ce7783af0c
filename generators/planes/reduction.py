"""Reduces a plane to the fewest states that meet its tolerance, by two projections.

The first is onto the corrections that a sweep of the full equations needs. Then the loss laws
become cells, with currents of their own, and the second picks one vector at a time from where
the error is largest. Inductance, resistance and elastance stay positive semidefinite under any
such projection, so every order is passive and reciprocal.
"""

import math

import numpy as np
import scipy

from modalspice.generators.planes.laws import rational_law
from modalspice.generators.planes.poles import is_passive, poles_of
from modalspice.generators.poles import Poles
from modalspice.models import progress
from modalspice.models.arrays import Array, Complex, Real
from modalspice.models.errors import ToleranceError
from modalspice.models.fitting.foster import Foster
from modalspice.models.planes.plane import Plane
from modalspice.models.planes.resonances import around_resonances
from modalspice.models.planes.span import GridProjection
from modalspice.models.planes.sweep import ReducedSweep

_FIRST, _SECOND = 0.5, 0.4  # shares of the check's limits
_PATIENCE = 60  # vectors that may bring no gain, while other resonances wait
_BEYOND = 8  # the power of f/fmax by which errors may grow


def _root(matrix: Real) -> Real:
    """Return F with FᵀF = matrix."""
    values, vectors = np.linalg.eigh(matrix)
    kept = values > 1e-15 * values.max(initial=0)
    return np.sqrt(values[kept])[:, None] * vectors[:, kept].T


class _Tanks:
    """The parts that share one vendor's law. `root` gives their currents from the coordinates.

    Their state is the currents in each tank's inductor, and then those in each one's capacitor.
    """

    def __init__(self, law: Foster, root: Real) -> None:
        self._law, self._root, self.size = law, root, 2 * len(law.tanks) * len(root)
        values = np.array([(tank.ohms, tank.henries, tank.farads) for tank in law.tanks])
        self._ohms, self._henries, self._farads = values.T[:, :, None, None]

    def state(self, s: complex, currents: Array) -> Array:
        coil = 1 / ((s or 1e-30) * self._henries.clip(max=1e100))
        volts = self._root @ currents / (1 / self._ohms + coil + s * self._farads)
        return np.r_[coil * volts, s * self._farads * volts].reshape(self.size, -1)

    def images(self, currents: Array, state: Array) -> list[Array]:
        whole = self._root @ currents
        coils, plates = state.reshape(2, len(self._ohms), *whole.shape)
        resistors = self._ohms**0.5 * (whole - coils - plates)
        wound, plated = np.isfinite(self._henries).ravel(), self._farads.ravel() > 0
        found = (
            self._henries[wound] ** 0.5 * coils[wound],
            np.r_[resistors, self._law.ohms**0.5 * whole[None]],
            plates[plated] / self._farads[plated] ** 0.5,
        )
        return [rows.reshape(len(rows) * len(whole), whole.shape[1]) for rows in found]


class _Network:
    """The first projection with cells for its laws.

    A vector holds the currents, and then for each cell the share s/(s + rate) of them that
    takes its faster path: a metal's resistor, or a dielectric's capacitor. The states of vendors'
    parts come last.
    """

    def __init__(self, projection: GridProjection, plane: Plane) -> None:
        partition, self.ports = projection.partition, projection.ports
        self._inductance = _root(projection.magnetic[0])
        self._metals, self._parts = [], []
        for law, matrix in zip(partition.resistances, projection.magnetic[1:], strict=True):
            if isinstance(law, Foster):
                self._parts.append(_Tanks(law, _root(matrix)))
            else:
                self._metals.append((rational_law(law, plane), _root(matrix)))
        self._dielectrics = [
            (rational_law(medium, plane), _root(matrix) * projection.divergence)
            for medium, matrix in zip(partition.electric, projection.electric, strict=True)
        ]

    @property
    def part_states(self) -> int:
        return sum(part.size for part in self._parts)

    def vectors(self, s: complex, currents: Array) -> Array:
        rates = np.concatenate([law.cells.rates for law, _ in (*self._metals, *self._dielectrics)])
        shares = np.kron(np.r_[1, s / (s + rates)][:, None], currents)
        return np.vstack([shares, *(part.state(s, currents) for part in self._parts)])

    def images(self, vectors: Array) -> tuple[Array, Array, Array]:
        """Return columns whose squares are the vectors' inductance, resistance and elastance."""
        starts = len(vectors) - np.cumsum([part.size for part in self._parts[::-1]], dtype=int)
        vectors, *states = np.split(vectors, starts[::-1])
        currents, *shares = np.split(vectors, len(vectors) // len(self.ports))
        henries = [self._inductance @ currents]
        ohms: list[Array] = []
        elastances: list[Array] = []
        for part, state in zip(self._parts, states, strict=True):
            images = part.images(currents, state)
            for rows, more in zip((henries, ohms, elastances), images, strict=True):
                rows.append(more)
        for laws, slow, fast in (
            (self._metals, henries, ohms),
            (self._dielectrics, ohms, elastances),
        ):
            for law, root in laws:
                whole = root @ currents
                fast.append(law.constant**0.5 * whole)
                slow.append(law.slope**0.5 * whole)
                for gain, rate in zip(law.cells.gains, law.cells.rates, strict=True):
                    share = root @ shares.pop(0)
                    slow.append((gain / rate) ** 0.5 * (whole - share))
                    fast.append(gain**0.5 * share)
        return np.vstack(henries), np.vstack(ohms), np.vstack(elastances)

    def power(self, vectors: Array, rate: float) -> Array:
        """Return columns whose squared length is the apparent power at this rate."""
        henries, ohms, elastances = self.images(vectors)
        return np.vstack([henries * rate**0.5, ohms, elastances / rate**0.5])


def _loops(projection: GridProjection) -> Real:
    """Return coordinates that span the currents at DC. They move no charge at all."""
    still = projection.divergence == 0
    at_dc = projection.partition.metal_laws(np.zeros(1))[0].real
    resistance = np.tensordot(at_dc, projection.magnetic[1:], 1)[np.ix_(still, still)]
    found = np.zeros(projection.ports.shape)
    found[still] = np.linalg.solve(resistance, projection.ports[still] * projection.partition.z0)
    vectors, sizes, _ = np.linalg.svd(found, full_matrices=False)
    return vectors[:, sizes > 1e-9] * still[:, None]


class _Reduced:
    """The second projection, turned so that its elastance is diagonal."""

    def __init__(self, network: _Network, basis: Real) -> None:
        henries, ohms, elastances = network.images(basis)
        _, sizes, turn = np.linalg.svd(np.linalg.qr(elastances, mode="r"))
        sizes *= sizes > 1e-14 * sizes.max(initial=0)
        self.basis, self.root = basis @ turn.T, np.pad(sizes, (0, len(turn) - len(sizes)))
        self.inductance, self.resistance = (turn @ (x.T @ x) @ turn.T for x in (henries, ohms))
        self.ports = self.basis[: len(network.ports)].T @ network.ports

    def around_resonances(self, fmax: float) -> Real:
        parts = np.array([self.inductance, self.resistance, np.diag(self.root**2)])
        return around_resonances(parts, lambda s: s[:, None] ** [1, 0, -1], self.ports, fmax)

    def solve(self, s: complex) -> Complex:
        matrix = s * self.inductance + self.resistance + np.diag(self.root**2 / s)
        scale = np.abs(np.diag(matrix))[:, None] ** -0.5
        return scale * np.linalg.solve(matrix * scale * scale.T, scale * self.ports)


def _grown(network: _Network, basis: Real, errors: Complex, rate: float, middle: float) -> Real:
    """Return the basis with the one real vector that holds most of the errors at this rate.

    The basis is orthonormal in the power at `middle`.
    """
    parts = np.c_[errors.real, errors.imag]
    new = parts @ np.linalg.svd(network.power(parts, rate), full_matrices=False)[2][:1].T
    known = network.power(basis, middle)
    for _ in range(2):
        new -= basis @ (known.T @ network.power(new, middle))
        new /= np.linalg.norm(network.power(new, middle)) + 1e-300
    return np.c_[basis, new]


class _Target:
    """The first projection's response, at frequencies that resolve it."""

    def __init__(self, plane: Plane) -> None:
        sweep = ReducedSweep(plane.partition)  # not the native one, which the check compares with
        self._plane, self.tests = plane, plane.tests(_FIRST, _BEYOND)
        samples = plane.samples(plane.reach)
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
        """Return the error at each frequency, as a multiple of what may be spent."""
        plane, inside = self._plane, self.s.real == 0
        true, found = plane.with_leaks(self.waves), plane.with_leaks(poles(self.s))
        growth = (self.s.imag / (2 * math.pi * plane.band)).clip(1) ** _BEYOND
        misfits = (np.abs(found - true) / plane.allowed_error(true)).max(axis=(1, 2)) / growth
        impedances = plane.impedance_misfit(true[inside], found[inside]).max(axis=(1, 2))
        misfits[inside] = np.maximum(misfits[inside], impedances)
        return misfits / _SECOND

    def errors(self, network: _Network, reduced: _Reduced, at: int) -> Complex:
        """Return the reduced solution's errors, for the waves that count at that frequency."""
        s = self.s[at : at + 1]
        waves = self.tests(s, self.waves[at][None])[0]
        exact = network.vectors(s[0], self.projection.solve(s)[0])
        return (exact - reduced.basis @ reduced.solve(s[0])) @ waves


def reduced_waves(plane: Plane) -> Poles:
    target = _Target(plane)
    network, middle = _Network(target.projection, plane), 2e-2 * math.pi * plane.band
    basis = network.vectors(0, _loops(target.projection))
    basis = basis @ scipy.linalg.pinv(np.linalg.qr(network.power(basis, middle), mode="r"))
    history: list[float] = []
    for _ in range(3 * len(target.projection.divergence) + network.part_states + 10):
        reduced = _Reduced(network, basis)
        matrices = reduced.inductance, reduced.resistance, reduced.root, reduced.ports
        poles = poles_of(*matrices, plane, target.dc_waves)
        if (misfits := target.misfits(poles)).max() <= 1:
            target.add(reduced.around_resonances(plane.band))  # it may have some of its own
            if (misfits := target.misfits(poles)).max() <= 1 and is_passive(poles, plane.band):
                return poles
        worst = int(misfits.argmax())
        history.append(math.log(2 + misfits[worst]))
        progress.report("Choosing the order", 1 - min(history) / max(history))
        if len(history) - np.argmin(history) > _PATIENCE + 2 * len(plane.terminals):
            break
        errors = target.errors(network, reduced, worst)
        basis = _grown(network, basis, errors, abs(target.s[worst]), middle)
    raise ToleranceError(
        f"{plane.name} cannot meet a tolerance of {plane.tolerance:g} up to {plane.band:g} Hz: the "
        f"reduced form came no closer than {math.exp(min(history)) - 2:.2g} times its limit. "
        "Raise it, or lower fmax."
    )
