"""What S-parameters at z0 hide of a line: its DC resistance and its capacitance."""

from functools import partial

import numpy as np

from modalspice.models.arrays import Complex, Real, divide_right
from modalspice.models.model import Criterion
from modalspice.models.waves import admittance, impedance


def line_figures(z0: float, delay: float) -> tuple[Criterion, ...]:
    first_resonance = 0.25 / delay
    return (
        Criterion("DC resistance", "1 % + 1 µΩ", (0.0, 0.0), partial(_resistance_misfit, z0)),
        Criterion(
            "open-line admittance",
            "2 %",
            (1e-4 * first_resonance, 0.1 * first_resonance),
            partial(_admittance_misfit, z0),
        ),
    )


def _near_end(waves: Complex, far_reflection: float) -> Complex:
    """The reflection at the near end, with every far port open (1) or shorted (−1)."""
    n = waves.shape[-1] // 2
    bounce = far_reflection * np.eye(n) - waves[:, n:, n:]
    return waves[:, :n, :n] + waves[:, :n, n:] @ np.linalg.solve(bounce, waves[:, n:, :n])


def _resistance_misfit(z0: float, native: Complex, other: Complex) -> Real:
    """Each entry of the resistance matrix, seen with the far end shorted."""
    true, found = (impedance(_near_end(waves, -1), z0).real for waves in (native, other))
    return np.abs(found - true) / (0.01 * np.abs(true) + 1e-6)


def _admittance_misfit(z0: float, native: Complex, other: Complex) -> Real:
    """The relative error of the currents, for the worst pattern of voltages."""
    true, found = (admittance(_near_end(waves, 1), z0) for waves in (native, other))
    error = divide_right(found - true, true)
    largest = np.abs(error).max(axis=(1, 2)) + 1e-300
    # The norm is the verdict; the entries' proportions say which ports are to blame.
    return np.abs(error) * (np.linalg.matrix_norm(error, ord=2) / largest / 0.02)[:, None, None]
