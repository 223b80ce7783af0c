"""The impedances by which a pair is usually known."""

import math

import numpy as np

from modalspice.models.lines.line import Line


def pair_impedances(line: Line, hertz: float | None) -> tuple[float, float]:
    """Return the differential and the common impedance of the first two conductors.

    Any others carry no current. Without a frequency, they come from L and C alone.
    """
    if hertz:
        ohms = line.characteristic_impedance([2j * math.pi * hertz])[0]
    else:
        ohms = line.basis.voltages @ line.basis.voltages.T + 0j
    loop = ohms[0, 0] + ohms[1, 1] - 2 * ohms[0, 1]
    return float(loop.real), float((np.linalg.det(ohms[:2, :2]) / loop).real)
