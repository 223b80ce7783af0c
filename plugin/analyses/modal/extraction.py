"""A filter's part values, from a meter's readings or from a bare choke's S-parameters."""

from __future__ import annotations

import math
import os
from dataclasses import dataclass, field, replace
from pathlib import Path

import numpy as np

from modalspice.analyses.modal.analysis import require_endings
from modalspice.analyses.modal.wires import Source, wires_of
from modalspice.base.csv_writer import csv_text
from modalspice.formats.networks import GivenGroups, Wires
from modalspice.generators.output import write_files
from modalspice.models.account import Accounted, accounted, assume
from modalspice.models.arrays import Complex, Real
from modalspice.models.emi.extraction import capacitors, choke_impedance, coupling
from modalspice.models.errors import InputError, require_range
from modalspice.models.shown import Shown
from modalspice.models.words import counted, engineering, in_hertz
from modalspice.report.chokes import ChokeCurve
from modalspice.report.modes import shown_points
from modalspice.report.page import page
from modalspice.report.plotting import Axis, Chart, hertz_axis
from modalspice.report.sampled import sampled_curves
from modalspice.report.sections import Section

READINGS = 1e-18, 100  # the farads or henries that a meter can show
ENDINGS = ".csv", ".html"
_STEADY = 0.05  # of the inductance: the most by which neighbouring samples differ, if not by noise


@dataclass(frozen=True)
class PartValues(Accounted):
    """What `extract_values` found, in farads and henries. None stands where it had no readings."""

    Cx: float | None = None
    Cy: float | None = None
    L: float | None = None
    k: float | None = None

    @property
    def answer(self) -> list[str]:
        """The values, in sentences."""
        sentences = []
        if self.Cx is not None and self.Cy is not None:
            cx, cy = (engineering(farads, "F", 4) for farads in (self.Cx, self.Cy))
            sentences.append(f"Each X capacitor has Cx = {cx}, and the Y capacitor Cy = {cy}.")
        if self.L is not None:
            henries = engineering(self.L, "H", 4)
            sentences.append(
                f"Each winding has L = {henries}, and they couple with k = {self.k:.6g}."
            )
        return sentences


def _pair(unit: str, **readings: float | None) -> list[float]:
    given = {key: value for key, value in readings.items() if value is not None}
    if len(given) == 1:
        raise InputError(f"Give both {' and '.join(readings)}.")
    return [require_range(key, value, *READINGS, unit) for key, value in given.items()]


@accounted
def extract_values(
    *,
    between: float | None = None,
    to_earth: float | None = None,
    opened: float | None = None,
    shorted: float | None = None,
    wires: int = 3,
    stars: int = 2,
) -> PartValues:
    """Return a mains filter's Cx and Cy, or its choke's L and k, or all four, from readings.

    `between` and `to_earth` are the farads between two of the `wires` and from one to earth, with
    `stars` stars of X capacitors. `opened` and `shorted` are the henries of one winding, with the
    others open and with one of them shorted.
    """
    require_range("wires", wires, 2, 4)
    require_range("stars", stars, 1, 10)
    found = PartValues()
    if farads := _pair("F", between=between, to_earth=to_earth):
        assume(f"The filter has {wires} wires and {counted(stars, 'star')} of equal capacitors.")
        found = PartValues(*capacitors(farads[0], farads[1], wires, stars))
    if henries := _pair("H", opened=opened, shorted=shorted):
        found = replace(found, L=henries[0], k=coupling(*henries))
    if not farads + henries:
        raise InputError("Give between and to_earth, or opened and shorted.")
    return found


@dataclass(frozen=True, eq=False)
class Choke(Accounted, Shown):
    """What `extract_choke` found: one winding's `L`, and the common mode's `R`, by `frequency`."""

    page_writer = "analyses.modal.extraction:page_of_choke"

    name: str
    frequency: Real = field(repr=False)
    L: Real = field(repr=False)
    R: Real = field(repr=False)
    _is_one_part: bool = field(repr=False)

    @property
    def _curve(self) -> ChokeCurve:
        ohms = self.R + 2j * math.pi * self.frequency * self.L
        return ChokeCurve(
            "common-mode " * (not self._is_one_part) + "impedance", self.frequency, ohms
        )

    @property
    def answer(self) -> list[str]:
        """The inductance at the first sample clear of noise, and the impedance, in sentences."""
        steady = np.abs(np.diff(self.L, append=self.L[-1])) <= _STEADY * np.abs(self.L)
        k = int(steady.argmax())
        first = (
            f"One winding has {engineering(self.L[k], 'H', 4)} at {in_hertz(self.frequency[k])}."
        )
        return [first, *self._curve.answer]

    @property
    def table(self) -> list[list[str]]:
        """L and R at a few frequencies, as rows of text under a header."""
        shown = (self.frequency, "Hz"), (self.L, "H"), (self.R, "Ω")
        return [["Frequency", "L of one winding", "R"]] + [
            [engineering(row[k], unit, 4) for row, unit in shown]
            for k in shown_points(self.frequency)
        ]

    def write(self, *paths: str | os.PathLike[str]) -> None:
        """Write files by their endings: the table as .csv, and the page as .html."""
        files = [*map(Path, paths)]
        require_endings(files, ENDINGS)
        table = csv_text({"frequency": self.frequency, "L": self.L, "R": self.R})
        write_files(
            {file: table if file.suffix.lower() == ".csv" else self.html() for file in files}
        )


def page_of_choke(choke: Choke) -> str:
    across = hertz_axis(choke.frequency)
    traces = sampled_curves(across, choke.frequency, {"L of one winding": choke.L})
    first = Section(
        "What is its inductance?",
        "L is the reactance over 2πf, so it is negative past the self-resonance.",
        answer=choke.answer[:1],
        charts=[Chart(across, Axis(unit="H"), traces)],
        table=choke.table,
    )
    sections = [first, choke._curve.section("With all windings in parallel.")]
    return page(choke.name, [counted(len(choke.L), "sample")], sections, None)


def _winding(
    wires: Wires, waves: Complex, groups: GivenGroups, ratio: float
) -> tuple[Complex, str]:
    """Return one winding's impedance, and what was assumed for it."""
    ports = len(wires.z0)
    if ports == 1 and ratio == 1 and not groups:
        reflection = waves[:, 0, 0]
        return wires.z0[0] * (1 + reflection) / (1 - reflection), "The part is across the port."
    if ports == 2 and ratio == 1:
        ohms = 2 * math.sqrt(math.prod(wires.z0)) / waves[:, 1, 0] - sum(wires.z0)
        return ohms, "The part is in series, and only S21 is used."
    if ports > 2:
        layout, assumed = wires.layout(None, groups)
        if len(layout.groups) == 2 and (ratio == 1 or len(layout.groups[0]) == 2):
            return choke_impedance(layout, waves, ratio), assumed
    raise InputError(
        "a choke has one port, two, or two groups of ports, and with --ratio two wires."
    )


@accounted
def choke_in(wires: Wires, groups: GivenGroups, ratio: float) -> Choke:
    used = wires.hertz > 0
    if not used.any():
        raise InputError("a choke needs frequencies above DC.")
    with np.errstate(all="ignore"):
        ohms, assumed = _winding(wires, wires.waves[used], groups, ratio)
    if not np.isfinite(ohms).all():
        raise InputError("no common mode gets through. Check the groups.")
    assume(assumed)
    hertz = wires.hertz[used]
    return Choke(wires.name, hertz, ohms.imag / (2 * math.pi * hertz), ohms.real, len(wires.z0) < 3)


@accounted
def extract_choke(source: Source, groups: GivenGroups = None, *, ratio: float = 1.0) -> Choke:
    """Return a bare choke's L and R over frequency, from a model, a network or a path.

    `groups` are the ports of each end, as for `modes`, and `ratio` is that of the turns.
    """
    require_range("ratio", ratio, 0.01, 100)
    return choke_in(wires_of(source), groups, ratio)
