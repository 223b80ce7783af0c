"""A group's name, as a product of cyclic, dihedral and full permutation groups."""

import math
from collections import Counter
from collections.abc import Iterator
from functools import cache, reduce
from itertools import product
from typing import NamedTuple

import numpy as np

from modalspice.models.symmetry.group import Group

_MOST_LISTED = 100_000
_KINDS = {"C": "cyclic", "D": "dihedral", "S": "full permutation"}


class _Factor(NamedTuple):
    letter: str
    n: int

    @property
    def order(self) -> int:
        return math.factorial(self.n) if self.letter == "S" else self.n * (1 + (self.letter == "D"))

    @property
    def centre(self) -> int:
        return {"C": self.n, "D": 2 - self.n % 2, "S": 1}[self.letter]

    @property
    def periods(self) -> Counter[int]:
        """How many elements have each order."""
        if self.letter == "S":
            return _permutation_periods(self.n)
        turns = Counter(self.n // math.gcd(self.n, k) for k in range(self.n))
        return turns + Counter({2: self.n * (self.letter == "D")})


def group_name(group: Group) -> tuple[str, str]:
    """Return a name such as "S4 × C2", and its kind. Cn has n elements, Dn has 2n, and Sn has n!.

    A group is known by its order, the size of its centre, and the orders of its elements.
    """
    order = group.order
    if order == 1:
        return "C1", "no symmetry"
    sizes = sorted((int(n) for n in np.bincount(group.orbits) if n > 1), reverse=True)
    if order == math.prod(map(math.factorial, sizes)):
        return _named([_Factor("S" if n > 2 else "C", n) for n in sizes])
    if order <= _MOST_LISTED:
        centre, periods = _census(group)
        factors = [_Factor("S", n) for n in range(8, 2, -1)]
        factors += [_Factor("D", n) for n in range(order // 2, 3, -1) if order % (2 * n) == 0]
        factors += [_Factor("C", n) for n in range(order, 1, -1) if order % n == 0]
        factors = [factor for factor in factors if factor.periods.keys() <= periods.keys()]
        for found in sorted(_products(order, centre, factors), key=len):
            if reduce(_joined, (factor.periods for factor in found)) == periods:
                return _named(found)
    return f"G{order}", "other"


def _named(factors: list[_Factor]) -> tuple[str, str]:
    name = " × ".join(f"{factor.letter}{factor.n}" for factor in factors)
    return name, "product" if len(factors) > 1 else _KINDS[factors[0].letter]


def _census(group: Group) -> tuple[int, Counter[int]]:
    elements = group.elements()
    moves = map(np.array, group.generators)
    central = np.all([(move[elements] == elements[:, move]).all(axis=1) for move in moves], axis=0)
    periods: Counter[int] = Counter()
    power, period = elements, 1
    while len(elements):
        home = (power == np.arange(group.size)).all(axis=1)
        periods += Counter({period: int(home.sum())})
        elements, period = elements[~home], period + 1
        power = np.take_along_axis(elements, power[~home], axis=1)
    return int(central.sum()), periods


def _products(order: int, centre: int, factors: list[_Factor]) -> Iterator[list[_Factor]]:
    if order == centre == 1:
        yield []
    for k, factor in enumerate(factors):
        if order % factor.order == 0 and centre % factor.centre == 0:
            rests = _products(order // factor.order, centre // factor.centre, factors[k:])
            yield from ([factor, *rest] for rest in rests)


def _joined(first: Counter[int], second: Counter[int]) -> Counter[int]:
    periods: Counter[int] = Counter()
    for a, b in product(first, second):
        periods[math.lcm(a, b)] += first[a] * second[b]
    return periods


@cache
def _permutation_periods(n: int) -> Counter[int]:
    """Count the permutations of each order, by the cycle that holds the first point."""
    periods: Counter[int] = Counter() if n else Counter({1: 1})
    for length in range(1, n + 1):
        cycle = Counter({length: math.perm(n - 1, length - 1)})
        periods += _joined(cycle, _permutation_periods(n - length))
    return periods
