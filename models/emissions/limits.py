"""Limits of conducted emissions: CISPR 32 on the mains port, and CISPR 25's voltage method."""

from dataclasses import dataclass

import numpy as np

from modalspice.models.arrays import Real
from modalspice.models.emissions.receiver import DETECTORS

Segment = tuple[float, float, float, float]
"""The hertz at its start and its end, and then the dBµV at each. It is straight against log f."""


@dataclass(frozen=True)
class Limit:
    """The segments of each detector that has a limit, and the `lisn` that it is measured on."""

    name: str
    segments: dict[str, tuple[Segment, ...]]
    lisn: str | None = None

    @property
    def ends(self) -> Real:
        return np.unique([row[:2] for rows in self.segments.values() for row in rows])

    def levels(self, hertz: Real) -> Real:
        """Return dBµV (3, F), with inf where there is no limit. The lower one holds at a step."""
        levels = np.full((len(DETECTORS), len(hertz)), np.inf)
        for row, detector in zip(levels, DETECTORS, strict=True):
            for start, stop, first, last in self.segments.get(detector, ()):
                at = (hertz >= start * (1 - 1e-6)) & (hertz <= stop * (1 + 1e-6))
                sloping = np.interp(np.log(hertz[at]), np.log([start, stop]), [first, last])
                row[at] = np.minimum(row[at], sloping)
        return levels


def _limit(name: str, quasi_peak: list[Segment], offsets: dict[str, float], lisn: str) -> Limit:
    segments = {
        detector: tuple((start, stop, a + more, b + more) for start, stop, a, b in quasi_peak)
        for detector, more in {"quasi_peak": 0.0, **offsets}.items()
    }
    return Limit(name, segments, lisn)


# A band's ends, class 5's quasi-peak limit, and the decibels more for each class below.
_CISPR_25 = (
    (150e3, 300e3, 57, 10),
    (530e3, 1.8e6, 41, 8),
    (5.9e6, 6.2e6, 40, 6),
    (26e6, 28e6, 31, 6),
    (30e6, 54e6, 31, 6),
    (68e6, 108e6, 25, 6),
)
_CLASS_A: list[Segment] = [(150e3, 500e3, 79, 79), (500e3, 30e6, 73, 73)]
_CLASS_B: list[Segment] = [(150e3, 500e3, 66, 56), (500e3, 5e6, 56, 56), (5e6, 30e6, 60, 60)]

LIMITS = {
    "cispr32-a": _limit("CISPR 32 class A", _CLASS_A, {"average": -13}, "50uh"),
    "cispr32-b": _limit("CISPR 32 class B", _CLASS_B, {"average": -10}, "50uh"),
} | {
    f"cispr25-{5 - below}": _limit(
        f"CISPR 25 class {5 - below}",
        [(a, b, level + below * step, level + below * step) for a, b, level, step in _CISPR_25],
        {"peak": 13, "average": -7},
        "5uh",
    )
    for below in (4, 3, 2, 1, 0)
}
