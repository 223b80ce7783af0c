"""Pseudo-random bit sequences of ITU-T O.150 and IEEE 802.3, as NRZ or PAM4 symbols."""

import numpy as np
from numpy.typing import NDArray

from modalspice.models.arrays import Real

POLYNOMIALS = {
    7: (7, 6),
    9: (9, 5),
    11: (11, 9),
    13: (13, 12, 2, 1),
    15: (15, 14),
    23: (23, 18),
    31: (31, 28),
}
"""The powers of x in each order's polynomial: a bit is the sum of those that far before it."""

_GRAY = np.array([-1, -1 / 3, 1, 1 / 3])
_SEED = 0x2D5A93C7  # all ones would start a long sequence with thousands of sparse bits


def prbs(order: int, count: int) -> NDArray[np.uint8]:
    """Return the first `count` bits of the sequence, which repeats after 2^order − 1."""
    bits = np.zeros(max(count, order), np.uint8)
    bits[:order] = _SEED >> np.arange(order) & 1
    known, lags = order, np.array(POLYNOMIALS[order])
    while known < count:
        if known >= 2 * lags[0]:  # the square of the polynomial holds too, with lags twice as long
            lags = 2 * lags
        stop = min(known + lags[-1], count)
        for lag in lags:
            bits[known:stop] ^= bits[known - lag : stop - lag]
        known = stop
    return bits[:count]


def symbols(order: int, levels: int, count: int, offset: int = 0) -> Real:
    """Return symbols from −1 to 1, from number `offset` on. Four levels are Gray-coded pairs."""
    if levels == 2:
        return 2.0 * prbs(order, offset + count)[offset:] - 1
    bits = prbs(order, 2 * (offset + count))[2 * offset :]
    return _GRAY[2 * bits[::2] + bits[1::2]]


def driver_symbols(order: int, levels: int, count: int, drivers: int) -> list[Real]:
    """Return the victim's symbols, and then aggressors' that have nothing in common with any."""
    other = 23 if order != 23 else 31
    return [symbols(other if k else order, levels, count, 7919 * k) for k in range(drivers)]


def corners(values: Real, interval: float, rise: float) -> tuple[Real, Real]:
    """Return the times and values of straight edges, each of which starts with its symbol."""
    changes = np.flatnonzero(np.diff(values)) + 1
    times = (interval * changes[:, None] + [0, min(rise, interval * (1 - 1e-6))]).ravel()
    return np.r_[0, times], np.r_[values[0], np.c_[values[changes - 1], values[changes]].ravel()]
