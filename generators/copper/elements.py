"""A projection's laws as inductors, resistors and capacitors, with the currents in all of them."""

import math

import numpy as np

from modalspice.generators.copper.laws import as_foster
from modalspice.models.arrays import Complex, Real
from modalspice.models.copper.laws import INDUCTOR, RESISTOR
from modalspice.models.copper.projection import Projection, times
from modalspice.models.fitting.foster import Foster

CAPACITOR = Foster(elastance=1.0)
_ROUNDING = 1e-14  # of the largest eigenvalue or singular value


def _root(matrix: Real) -> Real:
    """Return F with FᵀF = matrix. Each row and column keeps its digits, however small it is."""
    used = np.flatnonzero(np.diag(matrix) > 0)
    scale = np.sqrt(np.diag(matrix)[used])
    values, vectors = np.linalg.eigh(matrix[np.ix_(used, used)] / scale / scale[:, None])
    kept = values > _ROUNDING * values.max(initial=0)
    root = np.zeros((kept.sum(), len(matrix)))
    root[:, used] = np.sqrt(values[kept])[:, None] * vectors[:, kept].T * scale
    return root


class Elements:
    """A state is the currents in all inductors, resistors, capacitors and pins, in that order.

    Each current is scaled by the root of its inductance, resistance or elastance.
    """

    def __init__(self, projection: Projection, fmax: float, tolerance: float) -> None:
        self._projection = projection
        self._terms = [
            (as_foster(law, fmax, tolerance), _root(matrix))
            for law, matrix in projection.terms.items()
        ]
        none = np.zeros((projection.order, 1), complex)
        self._counts = [len(rows) for rows in self._currents(1j, none)]

    def _currents(self, s: complex, amplitudes: Complex) -> list[Complex]:
        henries, ohms, elastances = ([amplitudes[:0]] for _ in range(3))
        s = s or 1e-30
        for foster, root in self._terms:
            current = times(root, amplitudes)
            series = foster.henries, foster.ohms, foster.elastance
            for rows, value in zip((henries, ohms, elastances), series, strict=True):
                rows += [math.sqrt(value) * current] * bool(value)
            for tank in foster.tanks:
                volts = tank(np.array([s])) * current
                ohms.append(volts / math.sqrt(tank.ohms))
                if math.isfinite(tank.henries):
                    henries.append(volts / (s * math.sqrt(tank.henries)))
                if tank.farads:
                    elastances.append(volts * s * math.sqrt(tank.farads))
        pins = self._projection.ports @ amplitudes
        return [*map(np.concatenate, (henries, ohms, elastances)), pins]

    def states(self, s: complex, amplitudes: Complex) -> Complex:
        """Return the state of each column of the patterns' amplitudes, at one frequency."""
        return np.concatenate(self._currents(s, amplitudes))

    def weights(self, rate: float) -> Real:
        """Return the weights by which a state's squared length is its apparent power."""
        return np.repeat([rate, 1, 1 / rate, 0], self._counts)[:, None]

    def projected(self, basis: Real) -> tuple[Projection, Real]:
        """Return the equations within these states, whose first are the loops at DC.

        The states are mixed so that the elastance is diagonal, by the matrix that comes second.
        """
        henries, ohms, elastances, pins = np.split(basis, np.cumsum(self._counts)[:-1])
        loops, mix = self._projection.loops, np.eye(basis.shape[1])
        root = np.zeros(len(mix))
        if len(mix) > loops:
            _, sizes, vectors = np.linalg.svd(np.linalg.qr(elastances[:, loops:], mode="r"))
            mix[loops:, loops:] = vectors.T
            sizes *= sizes > _ROUNDING * sizes.max(initial=0)
            root[loops : loops + len(sizes)] = sizes
        inductance, resistance = (mix.T @ (rows.T @ rows) @ mix for rows in (henries, ohms))
        return Projection(
            {INDUCTOR: inductance, RESISTOR: resistance, CAPACITOR: np.diag(root**2)},
            pins @ mix,
            self._projection.source_ohms,
            loops,
        ), mix
