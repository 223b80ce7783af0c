"""Symmetric matrices that are listed by one triangle."""

import numpy as np

from modalspice.formats.spice.cards import Word
from modalspice.models.lines.matrices import require_conductor_count


def conductor_count(word: Word) -> int:
    count = word.number()
    if count != round(count):
        raise word.error(
            f"expected N, the number of conductors, but found {word.text[:40]}. "
            "Give N as a whole number, before the matrices."
        )
    require_conductor_count(int(min(count, 1e18)))
    return int(count)


def from_triangle(key: Word, words: list[Word], n: int, upper: bool = False) -> list[list[float]]:
    """Return the full matrix, from its lower or upper triangle by rows."""
    values = [word.number() for word in words]
    rows, columns = np.triu_indices(n) if upper else np.tril_indices(n)
    if len(values) != len(rows):
        cause = "Is the file cut off?" if len(values) < len(rows) else "List one triangle only."
        raise key.error(
            f"{key.text} has {len(values)} values, but the "
            f"{'upper' if upper else 'lower'} triangle for {n} conductors has {len(rows)}. {cause}"
        )
    matrix = np.zeros((n, n))
    matrix[rows, columns] = matrix[columns, rows] = values
    return matrix.tolist()
