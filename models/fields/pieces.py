"""The waves that a field makes a line send out, without diagonalising anything.

A short piece's response is a power series. Pieces are then joined in waves, so a wave that travels
with a mode, DC and a long lossy line are ordinary cases.
"""

import math
from collections.abc import Iterator
from functools import reduce
from itertools import accumulate, pairwise
from typing import NamedTuple

import numpy as np

from modalspice.models.arrays import Complex, Real
from modalspice.models.fields.incident import Field
from modalspice.models.lines.line import Line
from modalspice.models.lines.scattering import line_waves

_TERMS = 17  # the series' argument is at most 1


class DrivenSegment(NamedTuple):
    """A length of uniform line: (F, n, n) twice, and the waves (F, n, m) that leave each end."""

    reflection: Complex
    transmission: Complex
    backward: Complex
    forward: Complex

    def driven(self, mix: Complex) -> "DrivenSegment":
        return self._replace(backward=self.backward @ mix, forward=self.forward @ mix)


def meeting(left: DrivenSegment, right: DrivenSegment) -> tuple[Complex, Complex]:
    """The forward and backward waves where two pieces meet."""
    bounce = np.eye(left.reflection.shape[-1]) - left.reflection @ right.reflection
    forward = np.linalg.solve(bounce, left.forward + left.reflection @ right.backward)
    return forward, right.backward + right.reflection @ forward


def joined(left: DrivenSegment, right: DrivenSegment) -> DrivenSegment:
    bounce = np.eye(left.reflection.shape[-1]) - left.reflection @ right.reflection
    through = np.linalg.solve(bounce, left.transmission)
    forward, backward = meeting(left, right)
    return DrivenSegment(
        left.reflection + left.transmission @ right.reflection @ through,
        right.transmission @ through,
        left.backward + left.transmission @ backward,
        right.forward + right.transmission @ forward,
    )


def _short(series: Complex, shunt: Complex, sources: Complex, rate: Complex) -> DrivenSegment:
    """Solve a short piece, for sources (F, 2n, 3) that fall as exp(−rate·ζ), the last times ζ."""
    n = series.shape[-1]
    term, jump = sources, np.zeros_like(sources)
    for k in range(_TERMS):
        jump += term / np.array([math.factorial(k + order) for order in (1, 1, 2)])
        coupled = np.concatenate([series @ term[:, n:], shunt @ term[:, :n]], axis=1)
        term = rate[:, None, None] * term - coupled
    # The sources act as one jump of V and I at the far end.
    jump *= np.exp(-rate)[:, None, None]
    onward, back = (jump[:, :n] + jump[:, n:]) / 2, (jump[:, :n] - jump[:, n:]) / 2
    reflection, transmission = line_waves(series, shunt)
    return DrivenSegment(reflection, transmission, -transmission @ back, onward - reflection @ back)


def _stretch(
    series: Complex, shunt: Complex, field: Field, s: Complex, start: float, stop: float, z0: float
) -> DrivenSegment:
    """Solve the stretch between two neighbouring knots, from Z and Y per metre."""
    emf, across, delays = field.drive(s, start, stop)
    length = stop - start
    series, shunt = series * (length / z0), shunt * (length * z0)
    sources = np.concatenate([emf * length, -shunt @ across], axis=1)
    # Seen from the end that the field reaches first, no factor grows, whatever s is.
    mirrored = delays[1] < delays[0]
    if mirrored:
        sources = sources[..., ::-1] * np.repeat([-1, 1], series.shape[-1])[:, None]
    rate = s * abs(delays[1] - delays[0])
    size = np.abs(rate) + np.maximum(
        *(np.abs(m).sum(axis=-1).max(axis=-1) for m in (series, shunt))
    )
    halvings = math.ceil(math.log2(max(size.max(initial=0), 1)))
    share = 0.5**halvings
    level_and_slope = sources @ np.array([[1, -1, -1], [0, 1, 1]])
    piece = _short(series * share, shunt * share, level_and_slope * share, rate * share)
    first, second = np.diag([1, 1, 0.5]), np.array([[1, 0, 0], [0, 1, 0.5], [0, 0, 0.5]])
    for k in range(halvings):
        later = np.exp(-rate * share * 2**k)[:, None, None]
        piece = joined(piece.driven(first), piece.driven(later * second))
    piece = piece.driven(np.exp(-s * min(delays))[:, None, None] * np.array([[1], [0], [1]]))
    return piece._replace(backward=piece.forward, forward=piece.backward) if mirrored else piece


def _stretches(line: Line, field: Field, s: Complex, cuts: Real) -> Iterator[DrivenSegment]:
    series, shunt = line.series(s), line.shunt(s)
    return (_stretch(series, shunt, field, s, a, b, line.z0) for a, b in pairwise(cuts))


def emitted(line: Line, field: Field, s: Complex) -> Complex:
    """The waves (F, 2n) that leave the ports, when each ends in z0."""
    whole = reduce(joined, _stretches(line, field, s, field.knots))
    return np.concatenate([whole.backward, whole.forward], axis=1)[..., 0]


def along(line: Line, field: Field, s: Complex, positions: Real) -> tuple[Complex, Complex]:
    """Voltages and currents (F, P, n) at distances from the near end, when each port ends in z0."""
    cuts = np.union1d(field.knots, positions)
    pieces = list(_stretches(line, field, s, cuts))
    zero, silent = np.zeros_like(pieces[0].reflection), np.zeros_like(pieces[0].forward)
    nothing = DrivenSegment(zero, zero + np.eye(line.conductors), silent, silent)
    left = list(accumulate(pieces, joined, initial=nothing))
    right = list(accumulate(pieces[::-1], lambda rest, one: joined(one, rest), initial=nothing))
    met = [meeting(left[k], right[-1 - k]) for k in np.searchsorted(cuts, positions)]
    forward, backward = (np.concatenate(waves, axis=-1).mT for waves in zip(*met, strict=True))
    return forward + backward, (forward - backward) / line.z0
