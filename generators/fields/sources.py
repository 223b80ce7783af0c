"""Sources at a line's pins that act as its field does.

Each pin gets a series voltage and a shunt current, which is twice as many as are needed. That
freedom lets the line's own delays do the work. A plane wave forces a solution that travels with
it, and the sources take that solution off the pins. What they need is then the field's waveform
at one end, and that waveform delayed at the other, through smooth filters.

The forced solution grows without bound where the wave and a mode travel together. Such a mode's
share is left out of it, and sent out at the end instead, as all of a short line's response is.
So is a lossy line's at low frequencies, where the forced solution dwarfs the response and would
magnify the line's own error.
"""

import numpy as np

from modalspice.models.arrays import Complex, Real, divide_right
from modalspice.models.fields.illuminated import IlluminatedLine
from modalspice.models.fields.incident import PlaneWave
from modalspice.models.lines.line import Line
from modalspice.models.lines.modes import propagation

_TOGETHER = 1.5  # radians at fmax, within which a mode keeps up with the wave
_SHORT = 2.0  # radians at fmax, for the wave's way along the line and a mode's way back
_ORDER = 6
_SLOW = 3.0  # times that round trip: the time constant of the fading at low frequencies


def is_forced(model: IlluminatedLine) -> bool:
    """Return whether the sources use a forced solution."""
    phase = 2 * np.pi * model.band * (model.delays[1] + model.latency)
    return isinstance(model.field, PlaneWave) and phase > _SHORT


def sent_out(model: IlluminatedLine, s: Complex) -> Complex:
    """Return sources (F, 2, 2n) that only send waves out: volts, and amperes into the pins."""
    return _completed(model, s, np.zeros((len(s), 2, len(model.ports))), model.line.basis.yc)


def at_dc(model: IlluminatedLine, slowest: Complex) -> Real:
    """Return the sources at DC. They cancel exactly, so a static field leaves no offset."""
    steady = slowest.real[None] * (is_forced(model) and model.line.lossless)
    return _completed(model, np.zeros(1, complex), steady, model.line.basis.yc)[0].real


def _completed(
    model: IlluminatedLine, s: Complex, sources: Complex, admittance: Complex
) -> Complex:
    """Return the sources, with the outgoing waves that they lack. Those have I = −admittance·V."""
    waves, z0 = model.line.wave_matrix(s), model.z0
    volts, drops = sources[:, 0, :, None], z0 * sources[:, 1, :, None]
    lacking = 2 * model.emitted(s)[..., None] - (volts - drops) + waves @ (volts + drops)
    unit, both = np.eye(waves.shape[-1]), np.kron(np.eye(2), z0 * admittance)
    added = np.linalg.solve(unit + both - waves @ (unit - both), lacking)
    return sources + np.stack([added, -both @ added / z0], axis=1)[..., 0]


def forced(model: IlluminatedLine, s: Complex) -> Complex:
    """Return sources (F, 2, 2n) from the forced solution. No s may be 0."""
    line, length, crossing = model.line, model.line.length, model.latency
    emf, across, arrivals = model.field.drive(s, 0, length)
    way = 1 if arrivals[1] >= arrivals[0] else -1
    series, shunt = line.series(s), line.shunt(s)
    gamma = propagation(series @ shunt, s)
    admittance = np.linalg.solve(series, gamma)
    # Zc·Y is γ, so these are what the field adds to each direction's wave over the whole length.
    driving, charging = way * length * emf[..., :1] / 2, length * gamma @ across[..., :1] / 2
    lag = (s * crossing)[:, None, None] * np.eye(line.conductors)
    with_it = _bounded_inverse(line, length * gamma - lag, s, crossing) @ (driving - charging)
    against = -np.linalg.solve(length * gamma + lag, driving + charging)
    first = np.stack([with_it + against, admittance @ (with_it - against)], axis=1)[..., 0]
    second = first * np.exp(-s * crossing)[:, None, None] * np.array([[1], [-1]])
    both = np.concatenate([first, second][::way], axis=-1)
    if line.lossless:
        return _completed(model, s, both, admittance)
    slow = (1 + _SLOW * s * (model.delays[1] + crossing))[:, None, None] ** -3.0
    return _completed(model, s, (1 - slow) * both, (1 - slow) * admittance + slow * line.basis.yc)


def _bounded_inverse(line: Line, slip: Complex, s: Complex, crossing: float) -> Complex:
    """Return slip⁻¹, faded out for the modes that keep up with the wave."""
    top, basis = 2 * np.pi * line.band, line.basis
    behind = line.length * basis.slowness - crossing
    apart = top * np.abs(behind) > _TOGETHER
    if line.lossless:
        inverse = np.divide(1, behind, out=np.zeros_like(behind), where=apart)
        return (basis.voltages * inverse) @ basis.currents.T / s[:, None, None]
    if apart.all():
        return np.linalg.inv(slip)
    # Loss couples the modes, so the fading must be a smooth function of the whole matrix:
    # (1 − (1 + y/k)⁻ᵏ)/slip, where y is the slip scaled to fmax.
    scale = (top / s / _ORDER)[:, None, None]
    base = np.eye(line.conductors) + scale * slip
    total = np.zeros_like(slip)
    for _ in range(_ORDER):
        total = divide_right(total + np.eye(line.conductors), base)
    return scale * total
