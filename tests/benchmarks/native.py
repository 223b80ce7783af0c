"""The native solver's time, against numpy's bare eigenvalue decomposition of the same ZY."""

import timeit

import numpy as np

from support import precise
from support.lines import bus


def against_eig(n=16, points=1001):
    line = bus(n, 1)
    s = 2j * np.pi * np.linspace(line.fmax / points, line.fmax, points)
    product = line.series(s) @ line.shunt(s)
    ours, peer = (
        min(timeit.repeat(work, number=1, repeat=5))
        for work in (lambda: line.wave_matrix(s), lambda: np.linalg.eig(product))
    )
    error = np.abs(line.wave_matrix(s[-1])[0] - precise.wave_matrix(line, s[-1])).max()
    return ours, error, peer
