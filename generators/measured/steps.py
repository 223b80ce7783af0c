"""The time steps that a fit needs, in its scaled time.

The trapezoidal rule makes the poles answer at ω as they should at (2/h)·tan(ωh/2). Delay lines
are exempt.
"""

import math

import numpy as np

from modalspice.models.arrays import Complex, Real
from modalspice.models.fitting.gain import gains
from modalspice.models.fitting.multiport import Rational

_PHASES = 64
_RESOLVED = 0.5  # radians in a step
_STEPS = 2.0 ** np.arange(4, -2.1, -0.5)
_POINTS = 1500
_SAFE_GAIN = 1.0005  # on a grid; a real load takes far more than this away


def _stepped(response: Rational, omegas: Real, step: float) -> Complex:
    return response.warped(1j * omegas, 2j / step * np.tan(omegas * step / 2))


def edge_step(response: Rational, tolerance: float) -> float:
    """Return the step that moves the response to the band's fastest edge by the tolerance.

    That edge lasts two periods of fmax. The bound adds up every frequency's error, and the
    error grows as the square of the step.
    """
    omegas, trial = (np.arange(_POINTS) + 0.5) / _POINTS, 0.01
    moved = np.abs(_stepped(response, omegas, trial) - response(1j * omegas))
    edge = np.abs(np.sinc(2 * omegas) / (1 - 4 * omegas**2)) / omegas
    error = np.tensordot(edge, moved, 1).max() / _POINTS / math.pi
    return min(trial * math.sqrt(tolerance / (error + 1e-300)), _RESOLVED)


def safe_step(response: Rational) -> float:
    """Return the longest time step at which a few delayed terms stay passive together.

    A step that cannot resolve a frequency shifts the poles' response against the delays' phases.
    So it must resolve every frequency at which some other phases would give gain.
    """
    omegas = np.abs(np.r_[np.geomspace(1e-4, 3, 100), response.poles.imag])
    terms = response.terms(1j * omegas)
    risky = gains(terms).sum(axis=1) > 1
    phases = np.exp(2j * math.pi * np.random.default_rng(0).random((_PHASES, terms.shape[1])))
    worst = gains(np.einsum("pd,fdij->fpij", phases, terms[risky])).max(axis=1)
    return _RESOLVED / float(omegas[risky][worst > 1].max(initial=1e-30))


def comb_step(response: Rational) -> float:
    """Return the longest time step up to which a comb's stepped response has no gain."""
    safe = _STEPS[-1]
    for step in _STEPS[-2::-1]:
        omegas = np.linspace(0, min(0.99 * math.pi / step, 1.5), _POINTS)
        if gains(_stepped(response, omegas, step)).max() > _SAFE_GAIN:
            break
        safe = step
    return float(safe)
