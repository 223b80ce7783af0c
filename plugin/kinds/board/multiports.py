"""Parts of more than two ends: which pins their models join, and their branches on a rail."""

import math
from collections.abc import Collection, Iterator, Sequence
from dataclasses import replace
from functools import partial
from itertools import combinations

import numpy as np

from modalspice.models.account import assume
from modalspice.models.arrays import Complex
from modalspice.models.copper.layout import Mounted, Multiport
from modalspice.models.errors import InputError
from modalspice.models.fitting.foster import DOUBTFUL, fitted_foster
from modalspice.models.measured.views import admittances
from modalspice.models.model import Model

_DECADES = 6  # below fmax, over which a model is looked at
_STRONG = 0.7  # of a pin's best transmission. A choke's other pins get half of it at the most
_OPEN = 1e-12  # siemens, so that a capacitor has an impedance at DC
_FAINT = 0.01  # of a wave: less is a leak, or crosstalk
_NO_BRANCHES = (
    "on a rail, a part must be passive branches between its pads, or a choke with two like "
    'windings. For any other, set treat_as = "signal".'
)


def _rates(fmax: float) -> Complex:
    return 2j * math.pi * fmax * np.logspace(-_DECADES, 0, 4 * _DECADES + 1)


def through_pins(model: Model, pins: Collection[str], fmax: float) -> tuple[tuple[str, str], ...]:
    """Return the pairs of these pins between which a model passes a signal within the band."""
    names = [plus for plus, _ in model.pin_ports]
    best = np.abs(model.wave_matrix(np.r_[0, _rates(fmax)])).max(axis=0) * (1 - np.eye(len(names)))
    best = np.maximum(best, best.T)
    least = np.maximum(_STRONG * best.max(axis=0), _FAINT)
    return tuple(
        (names[a], names[b])
        for a, b in combinations(range(len(names)), 2)
        if best[a, b] >= min(least[a], least[b]) and {names[a], names[b]} <= set(pins)
    )


def _admittances(model: Model, s: Complex) -> Complex:
    return admittances(model.wave_matrix(s), model.z0)


def _branch_law(model: Model, way: Sequence[int], other: int, sign: int, s: Complex) -> Complex:
    """Return a way's impedance, in series with the way from pin `other` if that has a `sign`."""
    siemens = _admittances(model, s)[:, way[0]]
    return (1 + abs(sign)) / (sign * siemens[:, other] - siemens[:, way[1]] + _OPEN)


def _are_coupled(model: Model, ways: Sequence[Sequence[int]], fmax: float) -> bool:
    """Tell a choke from separate branches, and refuse a part that is neither."""
    whole = _admittances(model, _rates(fmax))
    limit = DOUBTFUL * (np.abs(np.einsum("fii->fi", whole)) + 1 / model.z0)
    rest = whole.copy()
    for a, b in ways:
        across = np.eye(whole.shape[1])[a] - np.eye(whole.shape[1])[b]
        rest += whole[:, a, b, None, None] * np.outer(across, across)
    if ways and (np.abs(rest).max(axis=2) <= limit).all():
        return False
    if len(ways) == 2 and (np.abs(whole.sum(axis=2)) <= limit).all():
        first, second = (whole[:, a, b] for a, b in ways)
        if (np.abs(first - second) <= limit[:, ways[0][0]]).all():
            return True
    raise InputError(_NO_BRANCHES)


def rail_branches(part: Multiport, nets: Collection[str], fmax: float) -> Iterator[Mounted]:
    """Yield a part's ways between the nets as branches, which is all that a rail can hold.

    A choke is a branch for each of its two modes, whose current runs through both windings.
    """
    model, names = part.model, [plus for plus, _ in part.model.pin_ports]
    ways = [[names.index(pin) for pin in way] for way in part.ways]
    ends = [(part.ends[a], part.ends[b]) for a, b in part.ways]
    held = [k for k, way in enumerate(ends) if all(end[0].net in nets for end in way)]
    rates = _rates(fmax)

    def branch(way: int, sign: int = 0) -> Mounted:
        law = partial(_branch_law, model, ways[way], ways[way - 1][0], sign)
        network = fitted_foster(law, rates[0].imag, 2 * rates[-1].imag)
        if np.abs(network(rates) / law(rates) - 1).max() > DOUBTFUL:
            raise InputError(_NO_BRANCHES)
        return Mounted(part.reference, part.value, ends[way], network, part.origin, part.typical)

    if not _are_coupled(model, ways, fmax):
        yield from map(branch, held)
    elif len(held) == 2:
        yield replace(branch(0, 1), alongside=ends[1])
        yield replace(branch(1, -1), alongside=(ends[0][1], ends[0][0]))
    elif held:
        assume(f"All of {part.reference}'s current returns through its other winding.")
        modes = [branch(held[0], sign) for sign in (1, -1)]
        yield min(modes, key=lambda mode: np.abs(mode.impedance(rates)).sum())
