"""The wires that run through a cable or a channel, and their through terms."""

import math

import numpy as np

from modalspice.models.arrays import Complex, Real
from modalspice.models.measured.lumped import Wires
from modalspice.models.measured.noise import noise_allowance
from modalspice.models.model import Criterion
from modalspice.models.waves import from_decibels

THROUGH = 0.35  # of a wave, at the lowest sample
_BROAD = 0.1  # of the last frequency: a band that starts higher says nothing of wires
_LOWEST = 4  # samples
_IN_PHASE = 0.35  # radians at DC
_DECIBELS = 0.3  # by which a through term may err
_WEAKEST = 0.01  # −40 dB


def other_ends(wires: Wires) -> dict[int, int]:
    """Return the port at the other end of each port's wire."""
    return dict(wires) | {b: a for a, b in wires}


def mates(sizes: Real, least: float = 0.0) -> Wires:
    """Pair the ports by |S|. Empty unless each couples to one other far more than to the rest."""
    sizes = sizes * (1 - np.eye(len(sizes)))
    ends, ports = sizes.argmax(axis=0), np.arange(len(sizes))
    if np.any((ends == ports) | (ends[ends] != ports)):
        return ()
    second, first = np.sort(sizes, axis=0)[-2:]
    if np.any(first < np.maximum(2 * second, least)):
        return ()
    return tuple((a, b) for a, b in enumerate(ends.tolist()) if a < b)


def wire_paths(hertz: Real, samples: Complex) -> Wires:
    """Return the zero-based ports at the ends of each wire. Empty unless every port has a wire."""
    wires = mates(np.abs(samples[0]), THROUGH)
    if not wires or len(hertz) < _LOWEST or hertz[0] > _BROAD * hertz[-1]:
        return ()
    through = samples[:_LOWEST, *np.transpose([*other_ends(wires).items()])]
    phases = np.unwrap(np.angle(through), axis=0)
    at_dc = np.polynomial.polynomial.polyfit(hertz[:_LOWEST] / hertz[_LOWEST - 1], phases, 1)[0]
    if hertz[0] < 0.01 * hertz[-1] and np.abs(phases[0]).max() < _IN_PHASE:
        at_dc = phases[0]
    return wires if np.cos(at_dc).min() >= math.cos(_IN_PHASE) else ()


def pair_ends(wires: Wires, stated: Wires) -> tuple[Wires, Wires]:
    """Return the ports at the near and at the far end of each pair of wires, if those pair off.

    Unless the pairs of ports are `stated`, each two wires in a row are a pair.
    """
    far = other_ends(wires)
    near = tuple((a, b) for a, b in stated if min(a, b) < min(far[a], far[b]))
    if sorted(port for a, b in near for port in (a, b, far[a], far[b])) != sorted(far):
        starts = [a for a, _ in wires] if len(wires) % 2 == 0 else []
        near = tuple(zip(starts[::2], starts[1::2], strict=True))
    return near, tuple((far[a], far[b]) for a, b in near)


def mixed_modes(wires: Wires, pairs: Wires) -> tuple[Real, tuple[str, ...]]:
    """Return a basis whose columns 2k and 2k + 1 are the two ends of mode k, and the modes' names.

    With an odd number of wires, each is a mode of its own.
    """
    unit = np.eye(2 * len(wires))
    if len(wires) % 2:
        return unit[:, np.ravel(wires)], tuple(f"p{a + 1} to p{b + 1}" for a, b in wires)
    columns, names = [], []
    for (a, b), (c, d) in zip(*pair_ends(wires, pairs), strict=True):
        for name, sign in (("differential", -1), ("common", 1)):
            columns += [unit[a] + sign * unit[b], unit[c] + sign * unit[d]]
            names.append(f"{name}, p{a + 1} and p{b + 1} to p{c + 1} and p{d + 1}")
    return np.array(columns).T / math.sqrt(2), tuple(names)


def mode_levels(basis: Real) -> Real:
    """Return each mode's impedance over a port's: 2 if differential, ½ if common, 1 for a wire."""
    sums = np.abs(basis[:, ::2].sum(axis=0))  # 0 if differential, √2 if common, 1 for a wire
    return np.select([sums < 0.5, sums > 1.2], [2.0, 0.5], 1.0)


def through_terms(basis: Real, waves: Complex) -> Complex:
    """Return each mode's transmission (F, M, 2), onward and back."""
    modal, near = basis.T @ waves @ basis, np.arange(0, len(basis), 2)
    return np.stack([modal[:, near + 1, near], modal[:, near, near + 1]], axis=-1)


def through_limits(hertz: Real, through: Complex, slack: float) -> Real:
    """Return the error that each through term may have.

    Below −40 dB it grows, and soon sets no limit.
    """
    size = np.abs(through)
    share = 1 - from_decibels(-slack * _DECIBELS)
    weak = (_WEAKEST - size).clip(0) / 2
    return share * size + weak + noise_allowance(hertz, through)


def through_criterion(
    hertz: Real, samples: Complex, basis: Real, names: tuple[str, ...], slack: float
) -> Criterion:
    """Return the criterion on through terms. It bounds the complex error, and so the phase too."""
    through = through_terms(basis, samples)
    limits = through_limits(hertz, through, slack)

    def misfit(native: Complex, other: Complex) -> Real:
        found = (np.abs(through_terms(basis, other) - through) / limits).max(axis=2)
        return found[:, :, None] * np.eye(len(names))

    limit = f"{slack * _DECIBELS:.2g} dB + noise, to −40 dB"
    return Criterion("through", limit, (float(hertz[0]), float(hertz[-1])), misfit, names)
