"""An impedance between branches with as few terms as its limits allow."""

import math
from collections.abc import Callable
from typing import NamedTuple
from weakref import WeakKeyDictionary

import numpy as np

from modalspice.generators.parasitics.eddies import Loop, sparse_eddies
from modalspice.models.arrays import Array, Real, matrix_function
from modalspice.models.parasitics.impedance import Impedance, allowed_errors, scales

# The shares of the check's limits that are spent. The snubbers take a tenth.
_ON_EDDIES, _ON_RESISTANCE, _ON_INDUCTANCE = 0.65, 0.2, 0.1
_FEW = 30  # branches. Fewer cost so little that they spend that much less
_LEAST_SPENT = 0.2
_LEAST_HENRIES = 10e-12  # that a current in quiet branches keeps


class Sparse(NamedTuple):
    resistance: Real
    inductance: Real
    loops: list[Loop]


_known: WeakKeyDictionary[Impedance, dict[float, Sparse]] = WeakKeyDictionary()


def _without_small_terms(matrix: Real, is_close: Callable[[Real], bool]) -> Real:
    """Drop the weakest couplings, while the change `is_close` and the matrix stays positive."""
    own = np.sqrt(matrix.diagonal())
    couplings = np.abs(matrix) / own / own[:, None]
    best, low, high = matrix, -7.0, 0.0
    for _ in range(7):
        middle = (low + high) / 2
        fewer = matrix * (couplings > 10**middle)
        if is_close(fewer - matrix) and np.linalg.eigvalsh(fewer / own / own[:, None])[0] > 0:
            best, low = fewer, middle
        else:
            high = middle
    return best


def _positive(inductance: Real, quiet: Array) -> Real:
    """Give the quiet branches what the loops, which were not fitted to those, took too much."""
    if not quiet.any():
        return inductance
    own, across = np.ix_(quiet, quiet), inductance[np.ix_(~quiet, quiet)]
    taken = across.T @ np.linalg.solve(inductance[np.ix_(~quiet, ~quiet)], across)
    found = inductance.copy()
    found[own] += matrix_function(lambda left: (_LEAST_HENRIES - left).clip(0), found[own] - taken)
    return found


def _thinned(impedance: Impedance, fmax: float) -> Sparse:
    spent = float(np.clip(len(impedance.branches) / _FEW, _LEAST_SPENT, 1))
    loops, inductance = sparse_eddies(impedance, fmax, spent * _ON_EDDIES)
    inductance = _positive(inductance, impedance.quiet)
    driven, rate = np.flatnonzero(~impedance.quiet), 2 * math.pi * fmax

    def within(allowed: Real, share: float) -> Callable[[Real], bool]:
        left, right = scales(allowed, driven)
        most = spent * share
        return lambda error: float(np.linalg.norm(left @ error[:, driven] @ right, 2)) <= most

    at_dc = allowed_errors(impedance.resistance + 0j, is_dc=True)[0]
    at_top = allowed_errors(impedance(np.array([1j * rate]))[0])[1] / rate
    return Sparse(
        _without_small_terms(impedance.resistance, within(at_dc, _ON_RESISTANCE)),
        _without_small_terms(inductance, within(at_top, spent**2 * _ON_INDUCTANCE)),
        loops,
    )


def sparse_form(impedance: Impedance, fmax: float) -> Sparse:
    """Return the terms of a netlist. They are kept, for the models with some nets ideal."""
    known = _known.setdefault(impedance, {})
    if fmax not in known:
        known[fmax] = _thinned(impedance, fmax)
    return known[fmax]
