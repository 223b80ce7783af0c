"""Makes a fitted network passive by the smallest change of its coefficients.

Every singular value above 1 gives a linear constraint on the coefficients. The least-norm
change that meets all constraints found so far is a small non-negative least-squares problem.
It adds no element, keeps DC exact, and is measured in the fit's own weights.
"""

import math
from dataclasses import replace

import numpy as np

from modalspice.generators.lines.characteristic.network import Characteristics, Half
from modalspice.models.arrays import Complex, Real, batches
from modalspice.models.fitting.gain import gains, least_distance
from modalspice.models.fitting.rational import partial_fractions
from modalspice.models.fitting.sparse import SparseFit

_ROUNDS = 30
_NEW_CONSTRAINTS = 200
_PER_FREQUENCY = 12
_MARGIN = 0.15
_WILD = 1.05


def _grid(network: Characteristics, top: float, shift: float) -> Real:
    """Return ω from far below the slowest pole to far above the band, offset by `shift`."""
    poles = np.abs(np.r_[network.propagation.poles, network.admittance.poles, 1e-4])
    low, high = poles.min() / 1000, max(1000 * top, 30 * poles.max())
    n = len(network.propagation.slots)
    density = 1 if n > 12 else 4

    def spaced(start: float, stop: float, per_decade: int) -> Real:
        count = math.ceil(density * per_decade * math.log10(stop / start))
        return start * (stop / start) ** ((np.arange(count) + shift) / count)

    ringing = min(30, high)  # the ends' reflections ripple with a period of π
    linear = (np.arange(100 * density) + shift) * ringing / (100 * density)
    return np.sort(np.r_[spaced(low, 1, 10), linear[linear > 1], spaced(ringing, high, 80)])


def _gains(network: Characteristics, omega: Real) -> Real:
    """Return the largest singular value of each half, (2, F)."""
    n = len(network.propagation.slots)
    parts = [
        [gains(half.reflection) for half in network.halves(1j * omega[part])]
        for part in batches(len(omega), 2 * n)
    ]
    return np.concatenate(parts, axis=1)


def has_gain_above(network: Characteristics, top: float) -> bool:
    """Tell whether the fit has far more gain above the band than a small change can remove."""
    return bool(_gains(network, np.geomspace(top, 1000 * top, 300)).max() > _WILD)


def _violations(network: Characteristics, omega: Real, allowance: float) -> Real:
    """Return the frequencies of peaks above 1 + allowance, the worst first."""
    levels = _gains(network, omega)
    padded = np.pad(levels, ((0, 0), (1, 1)))
    rise = levels - np.minimum(padded[:, :-2], padded[:, 2:])
    peaks = (levels >= padded[:, :-2]) & (levels >= padded[:, 2:])
    # A peak that is near 1 for its sharpness may pass 1 between the samples.
    doubt = np.where(peaks, levels + rise - 1 - allowance, -1)[:, 1:-1].max(axis=0)
    doubtful = [k + 1 for k in np.argsort(-doubt)[:40] if doubt[k] > 0]
    closer = np.ravel([np.linspace(omega[k - 1], omega[k + 1], 10)[1:-1] for k in doubtful])
    worst = levels.max(axis=0)
    wanted = peaks.any(axis=0) | (np.arange(len(omega)) % 5 == 0)
    omega, worst = omega[wanted], worst[wanted]
    if doubtful:
        finer = _gains(network, closer).max(axis=0).reshape(len(doubtful), -1)
        summits = closer.reshape(finer.shape)[np.arange(len(finer)), finer.argmax(axis=1)]
        omega, worst = np.r_[omega, summits], np.r_[worst, finer.max(axis=1)]
    order = np.argsort(-worst)
    return omega[order][worst[order] > 1 + allowance]


def _gradient(fit: SparseFit, s: complex, left: Complex, right: Complex) -> Real:
    """Return ∂Re(left·F·right)/∂z for M pairs of vectors, (M, size of z)."""
    function = fit.function
    terms = np.exp(-s * function.delays)[function.slots][..., None]
    terms = terms * partial_fractions(np.array([s]), function.poles)[0]
    free = (terms.reshape(*terms.shape[:2], 1, -1) @ fit.freedom)[:, :, 0]
    return ((left[:, :, None] * right[:, None, :])[..., None] * free).real.reshape(len(left), -1)


class _Margins:
    """How far below 1 to push the gain: a share of the worst excess yet seen nearby.

    Aiming at 1 itself would approach it from above for ever.
    """

    def __init__(self) -> None:
        self._seen: dict[tuple[int, int], float] = {}

    def after(self, omega: float, sign: int, excess: float) -> float:
        octave = sign, round(math.log2(omega))
        self._seen[octave] = max(self._seen.get(octave, 0), excess)
        # Towards DC a lossless half can gain no margin.
        return _MARGIN * self._seen[octave] * min(1, omega / 0.005)


def _constraints(
    fits: tuple[SparseFit, SparseFit], half: Half, s: complex, allowance: float, margins: _Margins
) -> list[tuple[Real, Real]]:
    """Return rows and bounds on the change of z that bring this half's largest gains down."""
    left, levels, right = np.linalg.svd(half.reflection[0])
    if levels[0] <= 1 + allowance:
        return []
    goal = 1 + allowance / 3 - margins.after(abs(s), half.sign, levels[0] - 1)
    over = np.flatnonzero(levels > goal)[:_PER_FREQUENCY]
    outgoing, incident = left[:, over].conj().T, right[over].conj()
    sides = (
        (half.sign * outgoing @ half.response[0], incident @ half.launched[0].T),
        (-outgoing @ half.admittance_response[0], incident @ half.voltage[0].T),
    )
    rows = [_gradient(fit, s, *vectors) for fit, vectors in zip(fits, sides, strict=True)]
    return [(np.hstack(rows), goal - levels[over])]


def _favour_diagonal(fit: SparseFit) -> SparseFit:
    """Make the diagonal cheaper to change, since loss there cures every pattern of waves."""
    n = len(fit.freedom)
    favour = 1 + (math.sqrt(n) - 1) * np.eye(n)
    return replace(fit, freedom=fit.freedom * favour[:, :, None, None])


def make_passive(
    network: Characteristics,
    forward: SparseFit,
    admittance: SparseFit,
    top: float,
    allowance: float,
) -> Characteristics | None:
    """Return the network with no gain above 1 + allowance, or None if its terms cannot."""
    forward, admittance = _favour_diagonal(forward), _favour_diagonal(admittance)
    shapes = forward.freedom.shape[:3], admittance.freedom.shape[:3]
    split = math.prod(shapes[0])
    z = np.zeros(split + math.prod(shapes[1]))
    rows, bounds = np.zeros((0, len(z))), np.zeros(0)
    margins = _Margins()
    for turn in range(_ROUNDS):
        violations = _violations(network, _grid(network, top, (0.1 + 0.618 * turn) % 1), allowance)
        if not len(violations):
            return network
        new: list[tuple[Real, Real]] = []
        for s in 1j * violations:
            for half in network.halves(np.array([s])):
                new += _constraints((forward, admittance), half, s, allowance, margins)
            if sum(len(bound) for _, bound in new) >= _NEW_CONSTRAINTS:
                break
        if not new:  # the excess was within rounding of the allowance
            return network
        new_rows, new_bounds = (np.concatenate(part) for part in zip(*new, strict=True))
        norms = np.linalg.norm(new_rows, axis=1) + 1e-300
        rows = np.vstack([rows, new_rows / norms[:, None]])
        bounds = np.r_[bounds, (new_bounds + new_rows @ z) / norms]
        solution = least_distance(rows, bounds)
        if solution is None:
            return None
        z[:], multipliers = solution
        binding = (multipliers > 0) | (np.arange(len(rows)) >= len(rows) - 2 * _NEW_CONSTRAINTS)
        rows, bounds = rows[binding], bounds[binding]
        network = replace(
            network,
            propagation=forward.moved(z[:split].reshape(shapes[0])).function,
            admittance=admittance.moved(z[split:].reshape(shapes[1])).function,
        )
    return None
