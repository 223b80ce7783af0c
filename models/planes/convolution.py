"""Matrices whose entries depend only on two heights and an offset on the grid."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
import scipy

from modalspice.models.arrays import Array, Real


def spectrum(tables: Real) -> Real:
    """Transform tables (H, H, nx, ny), padded so that a product does not wrap around."""
    for axis in (2, 3):
        count = tables.shape[axis]
        period = scipy.fft.next_fast_len(2 * count - 1, real=True)
        offsets = np.minimum(np.arange(period), period - np.arange(period)).clip(max=count - 1)
        tables = scipy.fft.fft(np.take(tables, offsets, axis), axis=axis).real
    return np.ascontiguousarray(tables)


@dataclass(frozen=True, eq=False)
class Places:
    """Where each entry of a vector lies: its height's number, and its i and j on the grid."""

    levels: Array
    i: Array
    j: Array

    @cached_property
    def _windows(self) -> list[tuple[int, Array, slice, int, Array]]:
        """For each height: its entries, the rows and columns that hold any, and their places."""
        windows = []
        for level in np.unique(self.levels).tolist():
            at = np.flatnonzero(self.levels == level)
            i, j = self.i[at], self.j[at]
            rows, columns = slice(j.min(), j.max() + 1), int(i.max()) + 1
            windows.append(
                (level, at, rows, columns, i * (rows.stop - rows.start) + j - rows.start)
            )
        return windows

    def convolved(self, kernel: Array, vector: Array) -> Array:
        """The product by FFT, in the precision of the kernel, which is a `spectrum`."""
        kind, (px, py) = np.result_type(kernel, np.complex64), kernel.shape[2:]
        fields = {}
        for level, at, rows, columns, places in self._windows:
            window = np.zeros((columns, rows.stop - rows.start), kind)
            window.ravel()[places] = vector[at]
            padded = np.zeros((px, py), kind)
            padded[:, rows] = scipy.fft.fft(window, px, axis=0)
            fields[level] = scipy.fft.fft(padded, axis=1, overwrite_x=True)
        product = np.empty(len(vector), complex)
        for level, at, rows, columns, places in self._windows:
            terms = (kernel[level, source] * field for source, field in fields.items())
            total = next(terms)
            for term in terms:
                total += term
            window = scipy.fft.ifft(total, axis=1, overwrite_x=True)[:, rows]
            product[at] = scipy.fft.ifft(window, axis=0)[:columns].ravel()[places]
        return product

    def dense(self, tables: Array) -> Array:
        matrix = np.empty((len(self.i),) * 2, tables.dtype)
        for row, (level, i, j) in enumerate(zip(self.levels, self.i, self.j, strict=True)):
            matrix[row] = tables[level, self.levels, abs(self.i - i), abs(self.j - j)]
        return matrix
