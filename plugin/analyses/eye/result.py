"""What `eye` found."""

from dataclasses import dataclass
from functools import cached_property
from typing import TYPE_CHECKING

import numpy as np

from modalspice.base.csv_writer import csv_text
from modalspice.models.account import Accounted
from modalspice.models.eye.distortion import WorstCase
from modalspice.models.eye.link import SAMPLES, Link, Pulses
from modalspice.models.eye.opening import EyeMask, Opening
from modalspice.models.shown import Shown
from modalspice.models.words import engineering

if TYPE_CHECKING:  # slow to load
    from modalspice.analyses.decks.layout.simulation import LaidOut

OF_HEIGHT, OF_SWING = 0.03, 0.005
"""The engines agree if their heights are within one of these shares of each other."""

_ENGINES = ("native", "ngspice")


@dataclass(frozen=True, eq=False, repr=False)
class Eye(Accounted, Shown):
    """An eye's `height` in volts and `width` in seconds by engine, with None where one did not run.

    `compared` is the native eye of just those symbols that ngspice ran. With a board, `plain` is
    the eye without it, and `simulation` has its copper.
    """

    page_writer = "analyses.eye.report:eye_page"

    name: str
    link: Link
    pattern: str | None
    openings: dict[str, Opening]
    taps: tuple[float, ...] = ()
    mask: EyeMask | None = None
    compared: Opening | None = None
    worst: WorstCase | None = None
    pulses: Pulses | None = None
    notes: tuple[str, ...] = ()
    plain: "Eye | None" = None
    simulation: "LaidOut | None" = None

    def __repr__(self) -> str:
        height, width = max(self.main.height, 0), self.main.width * self.link.interval
        return f"Eye({self.name!r}, {engineering(height, 'V')} by {engineering(width, 's')})"

    @property
    def main(self) -> Opening:
        """The native eye, unless there is only another."""
        return self.openings.get("native") or next(iter(self.openings.values()))

    @property
    def open(self) -> bool:
        """Whether the eye has any height."""
        return self.main.height > 0

    @property
    def height(self) -> dict[str, float | None]:
        """The opening in volts, by engine."""
        found = {engine: max(eye.height, 0.0) for engine, eye in self.openings.items()}
        return dict.fromkeys(_ENGINES) | found

    @property
    def width(self) -> dict[str, float | None]:
        """The opening in seconds, by engine."""
        found = {engine: eye.width * self.link.interval for engine, eye in self.openings.items()}
        return dict.fromkeys(_ENGINES) | found

    @property
    def jitter(self) -> dict[str, dict[str, float] | None]:
        """Each engine's `peak_to_peak` and `rms` seconds, or None for a closed eye."""
        found = {
            engine: {"peak_to_peak": spread[0] / self.link.rate, "rms": spread[1] / self.link.rate}
            for engine, eye in self.openings.items()
            if (spread := eye.jitter)
        }
        return dict.fromkeys(_ENGINES) | found

    @property
    def worst_case(self) -> dict[str, float] | None:
        """The `height` and `width` of the worst of all patterns. A deck's probe has none."""
        if not (worst := self.worst):
            return None
        return {"height": max(worst.height, 0.0), "width": worst.width / self.link.rate}

    @property
    def difference(self) -> float | None:
        """The volts between the engines' heights on the same symbols, even where both are shut."""
        if not self.compared:
            return None
        return abs(self.compared.height - self.openings["ngspice"].height)

    @property
    def allowed(self) -> float:
        return max(OF_HEIGHT * abs((self.compared or self.main).height), OF_SWING * self.link.swing)

    @property
    def agreed(self) -> bool | None:
        """Whether the engines' heights agree, or None if only one ran."""
        return None if self.difference is None else self.difference <= self.allowed

    @cached_property
    def mask_hits(self) -> int | None:
        """How many symbols enter the mask, or None without one."""
        return self.main.hits(self.mask) if self.mask else None

    @property
    def passed(self) -> bool:
        """False if the mask is hit or the engines disagree. A closed eye alone is no failure."""
        return not self.mask_hits and self.agreed is not False

    def csv(self) -> str:
        """Write each eye's floor and ceiling in volts, against the time from its centre."""
        phases = np.arange(2 * SAMPLES + 1) - self.main.centre
        columns = {"time": phases * self.link.interval / SAMPLES}
        for engine, eye in self.openings.items():
            for side, rows in zip(("floor", "ceiling"), eye.bounds, strict=True):
                columns |= {f"{side} {k} {engine}": row for k, row in enumerate(rows, 1)}
        return csv_text(columns, "{:.7g}")
