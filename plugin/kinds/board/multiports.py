"""Parts of more than two ends: which pins their models join, and their branches on a rail."""

import math
from collections.abc import Collection, Iterator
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
_FAINT = 0.01  # of a wave: less is a leak, or crosstalk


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


def rail_branches(
    part: Multiport, nets: Collection[str], reference: str, fmax: float
) -> Iterator[Mounted]:
    """Yield a part's ways between the nets as branches, which is all that a rail can hold.

    A choke is one if its current returns through its other winding, and meets only the leakage.
    """
    model, names = part.model, [plus for plus, _ in part.model.pin_ports]
    ways = [[names.index(pin) for pin in way] for way in part.ways]
    on = [{part.ends[pin][0].net for pin in way} for way in part.ways]
    held = [own <= {*nets} for own in on]

    def siemens(s: Complex) -> Complex:
        return admittances(model.wave_matrix(s), model.z0)

    whole = siemens(_rates(fmax))
    rest = whole.copy()
    for a, b in ways:
        rest[:, *np.ix_([a, b], [a, b])] += whole[:, a, b, None, None] * [[1, -1], [-1, 1]]
    own = np.abs(np.einsum("fii->fi", whole))
    apart = (np.abs(rest).max(axis=2) <= DOUBTFUL * (own + 1 / model.z0)).all()
    returns = len(ways) == 2 and (not all(held) or any(reference in own for own in on))
    if not ways or not (apart or returns):
        raise InputError(
            "its pins act on each other, and a rail holds only parts with two ends. Set "
            'treat_as = "signal".'
        )
    if not apart:
        assume(f"All of {part.reference}'s current returns through its other winding.")

    def law(way: int, s: Complex) -> Complex:
        (a, b), found = ways[way], siemens(s)
        through = 1e-12 - found[:, a, b]  # a capacitor passes nothing at DC
        if apart:
            return 1 / through
        other = ways[1 - way][0]
        opposed = np.sign((whole[:, a, other] / -whole[:, a, b]).real.sum()) * found[:, a, other]
        return (1 if all(held) else 2) / (through + opposed)

    for k in np.flatnonzero(held):
        network = fitted_foster(partial(law, k), _rates(fmax)[0].imag, 4 * math.pi * fmax)
        first, second = (part.ends[pin] for pin in part.ways[k])
        yield Mounted(
            part.reference, part.value, (first, second), network, part.origin, part.typical
        )
