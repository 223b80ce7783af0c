"""A circuit's matrix at many frequencies at once, and its dense or sparse solution."""

from collections.abc import Mapping, Sequence

import numpy as np
import scipy

from modalspice.models.arrays import Array, Complex, Real
from modalspice.models.model import Model

_DENSE = 28  # unknowns up to which dense solves are faster


class System:
    """Entries constant + s·storage + delayed·exp(−s·delay), less each model's S on the diagonal.

    `entries` has the columns row, column, constant, storage, delayed and delay. `blocks` gives,
    for each model, the first unknown of every place where it stands.
    """

    def __init__(self, size: int, entries: Real, blocks: Mapping[Model, Sequence[int]]) -> None:
        self._size = size
        rows, columns = [entries[:, 0].astype(int)], [entries[:, 1].astype(int)]
        for model, firsts in blocks.items():
            ports = len(model.pin_ports)
            row, column = np.divmod(np.arange(ports**2), ports)
            rows.append(np.add.outer(firsts, row).ravel())
            columns.append(np.add.outer(firsts, column).ravel())
        row, column = np.concatenate(rows), np.concatenate(columns)
        self._places = np.arange(size) if size <= _DENSE else _ordering(size, row, column)
        keys = self._places[column] * size + self._places[row]
        self._keys = np.arange(size**2) if size <= _DENSE else np.unique(keys)
        self.entries = len(self._keys)
        own, *slots = np.split(
            np.searchsorted(self._keys, keys), np.cumsum([len(part) for part in rows[:-1]])
        )
        self._constant, storage = (np.bincount(own, entries[:, k], self.entries) for k in (2, 3))
        self._stored = np.flatnonzero(storage)
        self._storage = storage[self._stored]
        delayed = entries[:, 4] != 0
        # One entry may hold several delays, or one twice if a line's pins share a node.
        self._delays, which = np.unique(entries[delayed, 5], return_inverse=True)
        self._delayed, where = np.unique(own[delayed], return_inverse=True)
        shape = len(self._delayed), len(self._delays)
        self._factors = scipy.sparse.csr_array((entries[delayed, 4], (where, which)), shape=shape)
        self._blocks = [
            (model, at.reshape(len(firsts), -1))
            for (model, firsts), at in zip(blocks.items(), slots, strict=True)
        ]

    def _values(self, s: Complex) -> Complex:
        """The entries (F, entries), column by column."""
        values = np.empty((len(s), self.entries), complex)
        values[:] = self._constant
        values[:, self._stored] += np.outer(s, self._storage)
        values[:, self._delayed] += (self._factors @ np.exp(-np.outer(self._delays, s))).T
        for model, slots in self._blocks:
            values[:, slots] -= model.band_waves(s).reshape(len(s), 1, -1)
        return values

    def solve(self, s: Complex, drives: Array) -> Complex:
        """The unknowns (F, size, K), for right-hand sides (size, K) or (F, size, K)."""
        size, count, values = self._size, len(s), self._values(s)
        drives = np.broadcast_to(drives, (count, *drives.shape[-2:]))
        if size <= _DENSE:
            return np.linalg.solve(values.reshape(count, size, size).mT, drives)
        # All frequencies stand on the diagonal of one matrix, which saves a call for each.
        columns, rows = np.divmod(self._keys, size)
        starts = np.searchsorted(columns, np.arange(size))
        offsets = np.arange(count)[:, None]
        pointers = np.append(starts + self.entries * offsets, values.size)
        matrix = scipy.sparse.csc_array((values.ravel(), (rows + size * offsets).ravel(), pointers))
        factors = scipy.sparse.linalg.splu(
            matrix, permc_spec="NATURAL", diag_pivot_thresh=0.1, panel_size=2, relax=1
        )
        ordered = np.empty(drives.shape, complex)
        ordered[:, self._places] = drives
        solved = factors.solve(ordered.reshape(count * size, -1))
        return solved.reshape(drives.shape)[:, self._places]


def _ordering(size: int, rows: Array, columns: Array) -> Array:
    """The place of each unknown in an order that keeps the factors sparse."""
    pattern = scipy.sparse.csc_array((np.ones(len(rows)), (rows, columns)), shape=(size, size))
    dominant = pattern + (len(rows) + 1.0) * scipy.sparse.eye_array(size, format="csc")
    return scipy.sparse.linalg.splu(dominant, permc_spec="MMD_AT_PLUS_A").perm_c.astype(int)
