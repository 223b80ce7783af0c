"""Symmetry-adapted modes, by projection onto a group's real irreducible representations.

Fujishiro (2013), section 4.2. The projections are found from the generators alone.
"""

from collections import Counter
from dataclasses import dataclass
from string import ascii_lowercase

import numpy as np
import scipy

from modalspice.models.arrays import Real
from modalspice.models.errors import InputError
from modalspice.models.symmetry.group import Group

NOISE = 1e-9
SCALINGS = ("section", "unitary", "mixed")


@dataclass(frozen=True, eq=False)
class Mode:
    """One block of the modal S, which occurs once for each of its equal `patterns`.

    `patterns` (copies, m, N) are orthonormal rows of port voltages. Modal port k lies on the
    orbit of port `anchors[k]`. Its voltage is `scales[k]` times the unitary one and its current
    that much smaller, so its reference impedance is scales[k]²·z0.
    `action` (generators, d, d) is the irreducible representation.
    """

    name: str
    action: Real
    patterns: Real
    anchors: tuple[int, ...]
    scales: Real

    @property
    def copies(self) -> list[str]:
        """A name for each occurrence."""
        count = len(self.patterns)
        marks = ascii_lowercase if count <= 26 else [f"x{k + 1}" for k in range(count)]
        return [self.name + mark for mark in marks[:count]] if count > 1 else [self.name]

    def basis(self, matrices: Real) -> Real:
        """Return the patterns (n, m) on anything else that the generators permute, with signs."""
        return _embeddings(matrices, self.action)[:, :, 0].T


def adapted_modes(group: Group, scaling: str = "section") -> tuple[Mode, ...]:
    """Return the modes that the ports have, beginning with that in which all move together."""
    if scaling not in SCALINGS:
        raise InputError(f"There is no scaling {scaling!r}. Use {', '.join(SCALINGS)}.")
    matrices, modes = group.matrices, list[Mode]()
    numbers: Counter[str] = Counter()
    for action in _representations(group):
        embeddings = _embeddings(matrices, action)
        patterns = np.einsum("mnd,cd->cmn", embeddings, _partners(embeddings))
        anchors = (np.abs(patterns).max(axis=0) > NOISE).argmax(axis=1)
        sizes = np.bincount(group.orbits)[group.orbits[anchors]]
        squares = {
            "section": sizes.max() / sizes,
            "unitary": np.ones(len(sizes)),
            "mixed": np.full(len(sizes), 2.0) if modes else 1 / sizes,
        }[scaling]
        letter = "bet"[min(action.shape[-1], 3) - 1] if modes else "a"
        numbers[letter] += 1
        name = ("even", "odd")[len(modes)] if group.order == 2 else f"{letter}{numbers[letter]}"
        modes.append(Mode(name, action, patterns, tuple(anchors.tolist()), np.sqrt(squares)))
    return tuple(modes)


def _spanning(projector: Real) -> Real:
    """Return orthonormal rows for a projector's range, by projecting the first unit vectors."""
    rest, rows = projector.copy(), []
    for _ in range(round(float(np.trace(projector)))):
        first = int(np.argmax(np.diag(rest) > 0.03 / len(rest)))
        rows.append(rest[first] / np.linalg.norm(rest[first]))
        rest -= np.outer(rows[-1], rows[-1])
    return np.array(rows).reshape(-1, len(projector))


def _embeddings(matrices: Real, action: Real) -> Real:
    """Return the independent X (m, n, d), with orthonormal columns, for which P·X = X·D.

    Each lies on one orbit of the signed permutations P. Its row at the orbit's first point fixes
    the others, and must itself be kept by whatever keeps that point.
    """
    size, depth = matrices.shape[-1], action.shape[-1]
    found = [np.zeros((0, size, depth))]
    images = np.abs(matrices).argmax(axis=1) if size else np.zeros(0)
    signs, seen = matrices.sum(axis=1), set[int]()
    for first in range(size):
        if first in seen:
            continue
        orbit, carried, misfit = [first], {first: np.eye(depth)}, np.zeros((depth, depth))
        for point in orbit:
            for image, sign, turn in zip(images[:, point], signs[:, point], action, strict=True):
                moved = sign * turn @ carried[point]
                if image not in carried:
                    orbit.append(int(image))
                gap = carried.setdefault(int(image), moved) - moved
                misfit += gap.T @ gap
        seen.update(orbit)
        values, vectors = np.linalg.eigh(misfit)
        kept = vectors[:, values < NOISE]
        rows = np.einsum("nij,mj->mni", [*carried.values()], _spanning(kept @ kept.T))
        found.append(np.zeros((len(rows), size, depth)))
        found[-1][:, orbit] = np.where(np.abs(rows) > NOISE, rows, 0) * np.sqrt(depth / len(orbit))
    return np.concatenate(found)


def _partners(embeddings: Real) -> Real:
    """Return directions (copies, d) in a representation whose modes do not couple.

    A pure rotation turns α into β and commutes with S, so that those two stay in one block.
    """
    commuting = embeddings[0].T @ embeddings
    rest, rows = np.eye(embeddings.shape[-1]), []
    while len(free := _spanning(rest)):
        rows.append(free[0])
        reached = scipy.linalg.orth((commuting @ free[0]).T, NOISE)
        rest = rest - reached @ reached.T
    return np.array(rows)


def _representations(group: Group) -> list[Real]:
    """Find the ports' irreducible representations, as eigenspaces of a generic matrix."""
    matrices = group.matrices
    generic = group.averaged(np.random.default_rng(0).normal(size=(1, group.size, group.size)))
    generic = (generic[0] + generic[0].T).real
    found: list[Real] = []
    covered = np.zeros((group.size, 0))
    for label in np.unique(group.orbits):
        orbit = np.flatnonzero(group.orbits == label)
        values, vectors = np.linalg.eigh(generic[np.ix_(orbit, orbit)])
        for space in np.split(vectors, np.flatnonzero(np.diff(values) > NOISE) + 1, axis=1):
            if np.linalg.norm(space.T @ covered[orbit]) < 0.5:
                rows = _spanning(space @ space.T)
                found.append(rows @ matrices[:, orbit][:, :, orbit] @ rows.T)
                covered = np.hstack([covered, *_embeddings(matrices, found[-1])])
    return sorted(found, key=lambda D: (D.shape[-1], *-np.trace(D, axis1=1, axis2=2).round(6)))
