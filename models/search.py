"""Finds where a function that is slow to evaluate reaches a target, in few evaluations."""

import math
from collections.abc import Callable
from itertools import pairwise

import scipy

from modalspice.models.errors import InputError

_FIRST_STEP, _LONGEST_STEP, _FARTHEST = 0.2, 2.5, 7.0
_WALL = 1e-3  # how near the search comes to a value that is refused
_MOST_TRIALS = 40  # in each direction


class OutOfReachError(Exception):
    """No value reaches the target. `tried` holds what the function gave, by its argument."""

    def __init__(self, tried: dict[float, float]) -> None:
        self.tried = tried


def find_root(function: Callable[[float], float], close: float) -> float:
    """Return an x between −7 and 7 with |function(x)| ≤ close, starting from 0.

    Secants lead outwards until the sign changes, and Brent's method takes over from there. The
    function may refuse an x other than 0 with an InputError, and the search stays short of it.
    """
    tried = {0.0: function(0.0)}

    def miss(x: float) -> float:
        tried[x] = tried[x] if x in tried else function(x)
        return tried[x] if abs(tried[x]) > close else 0.0

    def bracket() -> tuple[float, float] | None:
        pairs = pairwise(sorted(tried) * (1 + (len(tried) == 1)))
        return next(((a, b) for a, b in pairs if miss(a) * miss(b) <= 0), None)

    def walk(way: int, turns_back: bool) -> None:
        wall = way * _FARTHEST
        for _ in range(_MOST_TRIALS):
            *_, before, last = [math.nan, *sorted(tried, key=lambda x: way * x)]
            slope = (tried[last] - tried.get(before, math.nan)) / (last - before)
            step = -way * tried[last] / slope if slope else math.inf
            if bracket() or abs(wall - last) < _WALL or (step < 0 and turns_back):
                return
            step = _FIRST_STEP if math.isnan(step) else step if step > 0 else math.inf
            step = min(
                step, _LONGEST_STEP, abs(wall - last) * (1 if abs(wall) == _FARTHEST else 0.7)
            )
            try:
                miss(last + way * step)
            except InputError:
                wall = last + way * step

    for way, turns_back in ((1, True), (-1, False), (1, False)):
        walk(way, turns_back)
    if ends := bracket():
        x = ends[0] if not miss(ends[0]) else scipy.optimize.brentq(miss, *ends, xtol=1e-9)
        if not miss(x):
            return x
    raise OutOfReachError(tried)
