"""The modes of a nearly symmetric part, in which its small conversion terms stand alone."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from modalspice.models.arrays import Array, Complex, Real
from modalspice.models.measured.lumped import Wires
from modalspice.models.measured.measured import Measured
from modalspice.models.measured.noise import noise
from modalspice.models.measured.paths import mode_levels
from modalspice.models.model import RELATIVE_ERROR

NOISE_ALLOWANCE = 3.0  # times a term's peak noise
_NEARLY = 0.05  # the rms share of S that may break a symmetry
_MOST_SEARCHED = 8  # ports, beyond which only the usual numberings of pairs are tried
_CHANNEL_ERROR = 0.15  # of the peak of a conversion term
_LEAST_LIMIT = 1e-5


@dataclass(frozen=True, eq=False)
class Balance:
    """The columns of `basis` are real orthonormal modes. `limits` bound the errors between them.

    A limit is infinite unless its entry would vanish in a symmetric part.
    """

    basis: Real
    limits: Real

    def modal(self, waves: Complex) -> Complex:
        return self.basis.T @ waves @ self.basis

    def label(self, mode: int) -> str:
        weights = self.basis[:, mode].round(6)
        weights = weights * np.sign(weights[np.flatnonzero(weights)[0]])
        return "".join(f"{'+' if w > 0 else '-'}p{k + 1}" for k, w in enumerate(weights) if w)[1:]


def balance(model: Measured) -> Balance:
    """Find the modes from the commuting swaps of ports that leave S nearly as it is."""
    ports = len(model.ports)
    some = model.samples[:: max(1, len(model.hertz) // 50)]
    swaps = list(_swaps(ports, model.pairs))
    misses = [np.linalg.norm(swap @ some @ swap - some) / 2 for swap in swaps]
    chosen: list[Real] = []
    for k in np.argsort(misses, kind="stable"):
        fits = misses[k] < _NEARLY * np.linalg.norm(some)
        if fits and all(np.array_equal(swaps[k] @ other, other @ swaps[k]) for other in chosen):
            chosen.append(swaps[k])
    del chosen[8:]
    signature = sum((2.0**k * swap for k, swap in enumerate(chosen)), np.zeros((ports, ports)))
    # Modes of one symmetry are told apart by their ports, so that each involves few.
    reach = np.linalg.matrix_power(sum(map(np.abs, chosen), np.eye(ports)), len(chosen))
    values, basis = np.linalg.eigh(signature + np.diag((reach > 0).argmax(axis=0)) / (2 * ports))
    basis = np.where(np.abs(basis) > 1e-9, basis, 0)
    converts: Array = np.abs(values[:, None] - values) > 1
    return _limited(model, basis, converts, RELATIVE_ERROR)


def channel_balance(model: Measured) -> Balance:
    """Return a channel's mixed modes, and the `balance` of any other part.

    A channel's conversion terms last long, so they are held less tightly.
    """
    if not model.channel:
        return balance(model)
    basis = model.channel[0]
    kinds = np.repeat(mode_levels(basis), 2)
    return _limited(model, basis, kinds[:, None] != kinds, _CHANNEL_ERROR)


def plain_modes(model: Measured) -> list[Real]:
    """Return the bases in which small terms are held: the ports, and the modes of any pairs."""
    unit: Real = np.eye(len(model.ports))
    mixed = unit.copy()
    for pair in model.port_pairs:
        mixed[np.ix_(pair, pair)] = np.array([[1, 1], [-1, 1]]) / np.sqrt(2)
    return [unit, mixed][: len(model.crosstalk)]


def _limited(model: Measured, basis: Real, converts: Array, share: float) -> Balance:
    modal = basis.T @ model.samples @ basis
    limits = share * np.abs(modal).max(axis=0)
    limits += NOISE_ALLOWANCE * noise(model.hertz, modal)[1].max(axis=0)
    return Balance(basis, np.where(converts, limits.clip(_LEAST_LIMIT), np.inf))


def _swaps(ports: int, stated: Wires) -> Iterator[Real]:
    """Yield swaps of ports. One that stays keeps its sign, or loses it as in a balun."""
    half = ports // 2
    usual = [
        tuple((2 * k, 2 * k + 1) for k in range(half)),
        tuple((k + k // 2 * 2, k + k // 2 * 2 + 2) for k in range(ports // 4 * 2)),
    ]
    searched = _pairings(tuple(range(ports))) if ports <= _MOST_SEARCHED else usual
    for pairs in filter(None, [stated] if stated else searched):
        for sign in (1.0, -1.0)[: 1 + (2 * len(pairs) < ports)]:
            swap = sign * np.eye(ports)
            for pair in pairs:
                swap[np.ix_(pair, pair)] = [[0, 1], [1, 0]]
            yield swap


def _pairings(free: tuple[int, ...]) -> Iterator[Wires]:
    if len(free) < 2:
        yield ()
        return
    yield from _pairings(free[1:])
    for partner in free[1:]:
        for rest in _pairings(tuple(port for port in free[1:] if port != partner)):
            yield ((free[0], partner), *rest)
