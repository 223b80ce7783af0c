"""A rail's or a plane's impedance against its target."""

from collections.abc import Mapping

import numpy as np

from modalspice.models.arrays import Real
from modalspice.models.model import Finding
from modalspice.models.words import engineering


def over_target(hertz: Real, ohms: Real, target: float) -> list[list[float]]:
    """Return the bands [from, to] in which |Z| is over the target. The first may start at 0."""
    excess = np.log(ohms / target)
    at = np.flatnonzero((excess[:-1] > 0) != (excess[1:] > 0))
    share = excess[at] / (excess[at] - excess[at + 1])
    crossings = (hertz[at] * (hertz[at + 1] / hertz[at]) ** share).tolist()
    edges = [0.0] * int(excess[0] > 0) + crossings + [float(hertz[-1])] * int(excess[-1] > 0)
    return [list(band) for band in zip(edges[::2], edges[1::2], strict=True)]


def first_rise(bands: list[list[float]], fmax: float) -> float | None:
    """Return where |Z| first rises through the target, or 0 if it is never under it."""
    return 0.0 if bands == [[0, fmax]] else next((start for start, _ in bands if start), None)


def impedance_finding(hertz: Real, curves: Mapping[str, Real], target: float) -> Finding:
    """Judge each port's |Z| over the whole band."""
    misses, limit = [], engineering(target, "Ω")
    for port, ohms in curves.items():
        spans = [
            f"from {engineering(start, 'Hz') if start else 'DC'} to {engineering(stop, 'Hz')}"
            for start, stop in over_target(hertz, ohms, target)
        ]
        if spans:
            misses.append(f"{port} is over {limit} {' and '.join(spans)}")
    if misses:
        return Finding(False, f"MISSED. |Z| at {'; at '.join(misses)}.")
    peak = engineering(max(float(ohms.max()) for ohms in curves.values()), "Ω")
    return Finding(True, f"MET. |Z| is at most {peak}, and its target is {limit}.")
