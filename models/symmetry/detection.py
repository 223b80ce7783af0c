"""Finds the permutations of ports that leave S as it is, within a tolerance."""

from collections.abc import Iterator
from itertools import count, islice

import numpy as np

from modalspice.models.arrays import Array, Complex
from modalspice.models.errors import InputError
from modalspice.models.symmetry.group import Group, Permutation

_SAMPLES = 24  # frequencies that guide the search; all of them judge what it finds
_TRIES = 12  # candidates judged for each move of one port
_MOST_STEPS = 50_000


def detected_group(waves: Complex, within: float) -> Group:
    """Return a group from whose average no entry of S (F, N, N) departs by more than `within`.

    For each port from the last, and each place that it cannot reach yet, one permutation is
    sought that takes it there and keeps the ports before it.
    """
    size = waves.shape[-1]
    guide = waves[np.unique(np.linspace(0, len(waves) - 1, _SAMPLES).astype(int))]
    steps = count()

    def alike(first: Complex, second: Complex) -> Array:
        return np.abs(first[:, :, None] - second[:, None, :]).max(axis=0) <= 2 * within

    def moved(allowed: Array, port: int, place: int) -> Array:
        """`allowed[k, l]` says whether port k may still move to l."""
        if next(steps) > _MOST_STEPS:
            raise InputError(
                "Too many permutations nearly fit. Lower within, or give the permutations."
            )
        rest = allowed & alike(guide[:, port], guide[:, place])
        rest &= alike(guide[:, :, port], guide[:, :, place])
        rest[port], rest[:, place] = False, False
        rest[port, place] = allowed[port, place]
        return rest

    def completions(allowed: Array, port: int) -> Iterator[Permutation]:
        if not (allowed.any(axis=0).all() and allowed.any(axis=1).all()):
            return
        if port == size:
            yield tuple(allowed.argmax(axis=1).tolist())
            return
        for place in np.flatnonzero(allowed[port]).tolist():
            yield from completions(moved(allowed, port, place), port + 1)

    reflections = np.diagonal(guide, axis1=1, axis2=2)
    kept = [alike(reflections, reflections)]
    for port in range(size - 1):
        kept.append(moved(kept[-1], port, port))
    group = Group(size)
    for port in reversed(range(size)):
        for place in np.flatnonzero(kept[port][port]).tolist():
            if group.orbits[place] == group.orbits[port]:
                continue
            found = islice(completions(moved(kept[port], port, place), port + 1), _TRIES)
            larger = (Group(size, (*group.generators, move)) for move in found)
            group = next((other for other in larger if other.departure(waves) <= within), group)
    return group
