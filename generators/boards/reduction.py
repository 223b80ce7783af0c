"""Reduces a rail to the fewest states that meet its tolerance.

Skin effect and dielectric loss become resistors, inductors and capacitors. The currents in all of
those are then projected onto a few patterns, each taken from where the error is largest. Energies
stay positive under any projection, so every order is passive and reciprocal.
"""

import math

import numpy as np

from modalspice.generators.planes.poles import is_passive, poles_of
from modalspice.generators.poles import Poles
from modalspice.models import progress
from modalspice.models.arrays import Array, Complex, Real
from modalspice.models.boards.laws import Law, Loss, Skin
from modalspice.models.boards.network import PORT_OHMS
from modalspice.models.boards.projection import times
from modalspice.models.boards.rail import Rail
from modalspice.models.boards.refinement import LOWEST
from modalspice.models.errors import ToleranceError
from modalspice.models.fitting.cells import fit_cells
from modalspice.models.fitting.foster import Foster, Tank

_SHARE = 0.5  # of the check's limits
_LAWS = 1e-3  # the error in a loss, which is all that is left of an impedance at a resonance
_REACH = 1.6  # times fmax: what the spectrum of an edge that fits the band still holds
_BEYOND = 8  # the power of f/fmax by which errors may grow
_PATIENCE = 60  # patterns that may bring no gain, while other resonances wait


def as_foster(law: Law, fmax: float) -> Foster:
    """A network of positive elements with the law's impedance over the band."""
    s = 2j * math.pi * fmax * np.geomspace(LOWEST / 10, 2, 120)
    if isinstance(law, Skin):
        ohms, values = float(law(np.zeros(1))[0].real), law(s)
        cells, henries = fit_cells(values - ohms, s, _LAWS * (values.real + law.foil.resistance))
        tanks = map(Tank, cells.gains, cells.gains / cells.rates)
        return Foster(ohms, henries, 0.0, tuple(tanks))
    if isinstance(law, Loss):
        elastance = float((1e-9 * law(np.array([1e-9])))[0].real)
        if not law.loss_tangent:
            return Foster(elastance=elastance)
        cells, ohms = fit_cells(
            s * law(s) - elastance, s, np.full(len(s), _LAWS * law.loss_tangent)
        )
        pairs = zip(cells.gains, cells.rates, strict=True)
        return Foster(ohms, 0.0, elastance, tuple(Tank(g / p, farads=1 / g) for g, p in pairs))
    return law


class _Elements:
    """A state is the currents in all inductors, resistors, capacitors and ports, in that order.

    Each current is scaled by the root of its inductance, resistance or elastance.
    """

    def __init__(self, rail: Rail) -> None:
        self._projection = projection = rail.solution.projection
        self._terms = []
        for law, matrix in projection.terms.items():
            foster = as_foster(law, rail.band)
            free = slice(projection.loops if foster.elastance else 0, None)
            scale = np.sqrt(np.diag(matrix)[free].clip(1e-300))
            values, vectors = np.linalg.eigh(matrix[free, free] / np.outer(scale, scale))
            kept = values > 1e-14 * values.max(initial=0)
            root = np.zeros((kept.sum(), len(matrix)))
            root[:, free] = np.sqrt(values[kept])[:, None] * vectors[:, kept].T * scale
            self._terms.append((foster, root))
        self.counts = [
            len(rows) for rows in self._rows(1j, np.zeros((projection.order, 1), complex))
        ]

    def _rows(self, s: complex, amplitudes: Complex) -> list[Complex]:
        henries, ohms, elastances = ([amplitudes[:0]] for _ in range(3))
        for foster, root in self._terms:
            current = times(root, amplitudes)
            series = foster.henries, foster.ohms, foster.elastance
            for rows, value in zip((henries, ohms, elastances), series, strict=True):
                rows += [math.sqrt(value) * current] * bool(value)
            for tank in foster.tanks:
                volts = tank(np.array([s or 1e-30])) * current
                ohms.append(volts / math.sqrt(tank.ohms))
                if math.isfinite(tank.henries):
                    henries.append(volts / ((s or 1e-30) * math.sqrt(tank.henries)))
                if tank.farads:
                    elastances.append(volts * s * math.sqrt(tank.farads))
        ports = self._projection.ports @ amplitudes
        return [*map(np.concatenate, (henries, ohms, elastances)), ports]

    def states(self, s: complex, amplitudes: Complex) -> Complex:
        return np.concatenate(self._rows(s, amplitudes))

    def split(self, states: Array) -> list[Array]:
        return np.split(states, np.cumsum(self.counts)[:-1])

    def weights(self, rate: float) -> Real:
        """With these, a state's squared length is its apparent power at this rate."""
        return np.repeat([rate, 1, 1 / rate, 0], self.counts)[:, None]


class _Energies:
    """The elements' energies in some states, turned so that the elastance is diagonal."""

    def __init__(self, elements: _Elements, basis: Real, loops: int, z0: float) -> None:
        henries, ohms, elastances, ports = elements.split(basis)
        turn, self.root = np.eye(basis.shape[1]), np.zeros(basis.shape[1])
        if len(turn) > loops:
            _, sizes, vectors = np.linalg.svd(np.linalg.qr(elastances[:, loops:], mode="r"))
            turn[loops:, loops:] = vectors.T
            self.root[loops : loops + len(sizes)] = sizes * (sizes > 1e-14 * sizes.max(initial=0))
        self._basis, self._turn, self.ports = basis, turn, (ports @ turn).T
        self.inductance, self._ohms = (turn.T @ (x.T @ x) @ turn for x in (henries, ohms))
        self.resistance = self._ohms + z0 * self.ports @ self.ports.T

    def states(self, s: complex, volts: Complex, behind: float) -> Complex:
        """For sources of these voltages behind this resistance."""
        matrix = s * self.inductance + self._ohms + np.diag(self.root**2 / s)
        matrix += behind * self.ports @ self.ports.T
        return times(self._basis, self._turn @ np.linalg.solve(matrix, self.ports @ volts))


def _grown(basis: Real, errors: Complex, weights: Real, middle: Real) -> Real:
    """With the one real state that holds most of the errors, orthonormal by `middle`."""
    parts = np.c_[errors.real, errors.imag]
    new = parts @ np.linalg.eigh(parts.T @ (weights * parts))[1][:, -1:]
    for _ in range(2):
        new -= basis @ (basis.T @ (middle * new))
        new /= math.sqrt(np.sum(middle * new**2)) + 1e-300
    return np.c_[basis, new]


def _misfits(rail: Rail, s: Complex, native: Complex, poles: Poles) -> Real:
    """At each frequency, as multiples of what may be spent."""
    found = rail.with_leaks(poles(s))
    each = (
        np.abs(found - native) / rail.allowed_error(native),
        rail.open_misfit(native, found),
        rail.loop_misfit(native, found),
    )
    growth = (s.imag / (2 * math.pi * rail.band)).clip(1) ** _BEYOND
    return np.max(each, axis=(0, 2, 3)) / (_SHARE * growth)


def reduced_waves(rail: Rail) -> Poles:
    projection, elements, top = rail.solution.projection, _Elements(rail), 2 * math.pi * rail.band
    beyond = top * np.linspace(1, _REACH, 20 + round(20 * rail.delays[1] * rail.band))[1:]
    s = np.r_[2j * math.pi * rail.impedance_curves[0], beyond * (1j + 0.02)]
    native, dc = rail.wave_matrix(s), rail.bare_waves(np.zeros(1, complex))[0].real
    middle, loops = elements.weights(top / 50), projection.loops
    basis: Real = np.zeros((len(middle), 0))
    for loop in np.eye(projection.order, loops, dtype=complex).T:
        basis = _grown(basis, elements.states(0, loop[:, None]), middle, middle)
    history: list[float] = []
    while len(history) - np.argmin([*history, math.inf]) < _PATIENCE + 2 * len(dc):
        reduced = _Energies(elements, basis, loops, rail.z0)
        poles = poles_of(
            reduced.inductance, reduced.resistance, reduced.root, reduced.ports, rail, dc
        )
        if (misfits := _misfits(rail, s, native, poles)).max() <= 1:
            own = 1j * np.abs(poles.poles.imag)  # it may have resonances between the samples
            own = own[(own.imag > LOWEST * top) & (own.imag < top)]
            s, native = np.r_[s, own], np.r_[native, rail.wave_matrix(own)]
            misfits = _misfits(rail, s, native, poles)
            if misfits.max() <= 1 and is_passive(poles, rail.band):
                return poles
        worst = s[misfits.argmax()][None]
        history.append(math.log(2 + misfits.max()))
        progress.report("Choosing the order", 1 - min(history) / max(history))
        amplitudes = projection.solve(worst)
        drives = projection.unit_drives(worst, amplitudes)[0]
        errors = elements.states(worst[0], amplitudes[0] @ drives)
        errors = errors - reduced.states(worst[0], drives, PORT_OHMS)
        basis = _grown(basis, errors, elements.weights(abs(worst[0])), middle)
    raise ToleranceError(
        f"{rail.name} cannot meet a tolerance of {rail.tolerance:g} up to {rail.band:g} Hz: the "
        f"reduced form came no closer than {math.exp(min(history)) - 2:.2g} times its limit. "
        "Raise it, or lower fmax."
    )
