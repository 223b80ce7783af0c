"""Limits of conducted emissions: CISPR 32 on the mains port, and CISPR 25's voltage method.

Each level is in two public listings: Natchpai/input-filter-tuner, which takes CISPR 25 from
emccalc.com, and jonahsaunders/emi-filter-designer. OpenConverters/Hertz has all but TV band I.
"""

from dataclasses import dataclass

import numpy as np

from modalspice.models.arrays import Real
from modalspice.models.emissions.detectors import DETECTORS

Segment = tuple[float, float, float, float]
"""The hertz at its start and its end, and then the dBµV at each. It is straight against log f."""


@dataclass(frozen=True)
class Limit:
    """The segments of each detector that has a limit, and the `lisn` that it is measured on."""

    name: str
    segments: dict[str, tuple[Segment, ...]]
    lisn: str | None = None
    of: str = ""  # "voltage" or "current", which is in dBµA, if the limit says which

    @property
    def ends(self) -> Real:
        return np.unique([row[:2] for rows in self.segments.values() for row in rows])

    def lowest(self, lows: Real, highs: Real) -> Real:
        """Return each detector's lowest dBµV (3, F) in ranges of hertz, or inf if it has none."""
        levels = np.full((len(DETECTORS), len(lows)), np.inf)
        for row, detector in zip(levels, DETECTORS, strict=True):
            for start, stop, first, last in self.segments.get(detector, ()):
                at = (highs >= start * (1 - 1e-6)) & (lows <= stop * (1 + 1e-6))
                hertz = (highs if last < first else lows)[at].clip(start)
                sloping = np.interp(np.log(hertz), np.log([start, stop]), [first, last])
                row[at] = np.minimum(row[at], sloping)
        return levels

    def levels(self, hertz: Real) -> Real:
        """Return dBµV (3, F), with inf where there is no limit. The lower one holds at a step."""
        return self.lowest(hertz, hertz)

    def covers(self, low: float, high: float) -> bool:
        """Return whether any detector has a limit within this range of hertz."""
        return bool(np.isfinite(self.lowest(np.array([low]), np.array([high]))).any())


def _mains(grade: str, quasi_peak: list[Segment], average_below: float) -> Limit:
    average = [(low, high, a - average_below, b - average_below) for low, high, a, b in quasi_peak]
    segments = {"quasi_peak": tuple(quasi_peak), "average": tuple(average)}
    return Limit(f"CISPR 32 class {grade}", segments, "50uh", "voltage")


# A band's ends; class 5's peak, quasi-peak and average; and the decibels more for each class below.
_CISPR_25 = (
    (150e3, 300e3, (70, 57, 50), 10),  # long wave
    (530e3, 1.8e6, (54, 41, 34), 8),  # medium wave
    (5.9e6, 6.2e6, (53, 40, 33), 6),  # short wave
    (26e6, 28e6, (44, 31, 24), 6),  # citizens' band
    (30e6, 54e6, (44, 31, 24), 6),  # VHF
    (41e6, 88e6, (34, None, 24), 6),  # TV band I
    (68e6, 87e6, (38, 25, 18), 6),  # VHF
    (76e6, 108e6, (38, 25, 18), 6),  # FM
)


def _vehicles(grade: int) -> Limit:
    segments: dict[str, tuple[Segment, ...]] = {
        detector: tuple(
            (low, high, level + (5 - grade) * step, level + (5 - grade) * step)
            for low, high, levels, step in _CISPR_25
            if (level := levels[k]) is not None
        )
        for k, detector in enumerate(DETECTORS)
    }
    return Limit(f"CISPR 25 class {grade}", segments, "5uh", "voltage")


LIMITS = {
    "cispr32-a": _mains("A", [(150e3, 500e3, 79, 79), (500e3, 30e6, 73, 73)], 13),
    "cispr32-b": _mains(
        "B", [(150e3, 500e3, 66, 56), (500e3, 5e6, 56, 56), (5e6, 30e6, 60, 60)], 10
    ),
} | {f"cispr25-{grade}": _vehicles(grade) for grade in range(1, 6)}
