"""What a simulation found."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path

import numpy as np

from modalspice.analyses.decks.probes import Probe
from modalspice.base.csv_writer import csv_lines
from modalspice.decks.reader import Deck
from modalspice.models.account import Accounted
from modalspice.models.arrays import Array, Real
from modalspice.models.shown import Shown
from modalspice.models.words import counted, listed
from modalspice.ngspice.analyses import Analysis


@dataclass(frozen=True, eq=False)
class Traces:
    """The probes' values (T, P) on the engine's own axis, and a way to get them on another."""

    axis: Real
    values: Array
    at: Callable[[Real], Array] | None = None


@dataclass(frozen=True, eq=False, repr=False)
class Run:
    """One analysis. `values` holds (points, probes) for each engine that ran, complex in AC.

    With two engines, `axis` is ngspice's. `peaks` come from each engine's own points.
    """

    analysis: Analysis
    probes: tuple[Probe, ...]
    axis: Real
    values: dict[str, Array]
    peaks: dict[str, dict[str, float]]
    quiet: float = 0.0

    def __repr__(self) -> str:
        names = listed([probe.name for probe in self.probes], 3)
        return f"Run({self.kind!r}, {counted(len(self.axis), 'point')} of {names})"

    @property
    def kind(self) -> str:
        """One of "op", "dc", "ac" and "tran"."""
        return self.analysis.kind

    def of(self, probes: Sequence[Probe]) -> "Run":
        """Return the run with only these of its probes."""
        if tuple(probes) == self.probes:
            return self
        columns, names = [*map(self.probes.index, probes)], [probe.name for probe in probes]
        values = {engine: own[:, columns] for engine, own in self.values.items()}
        peaks = {engine: {name: own[name] for name in names} for engine, own in self.peaks.items()}
        return replace(self, probes=tuple(probes), values=values, peaks=peaks)

    def signal(self, probe: str, engine: str | None = None) -> Array:
        """Return a probe's values by its name, from the native solver unless only ngspice ran."""
        names = [known.name for known in self.probes]
        column = names.index(probe.lower().replace(" ", ""))
        return self.values[engine or min(self.values)][:, column]

    @property
    def differences(self) -> dict[str, float]:
        """The largest gap between the engines, in volts or amperes. In AC it counts the phase."""
        if len(self.values) < 2:
            return {}
        gaps = np.abs(self.values["native"] - self.values["ngspice"]).max(axis=0)
        return {probe.name: float(gap) for probe, gap in zip(self.probes, gaps, strict=True)}

    @property
    def shares(self) -> dict[str, float]:
        """Each difference over the largest probe of its unit, or over `quiet` volts."""
        sizes = np.max([np.abs(values).max(axis=0) for values in self.values.values()], axis=0)
        units = np.array([probe.base_unit for probe in self.probes])
        return {
            name: gap / max(sizes[units == unit].max(), 1e-9, self.quiet * (unit == "V"))
            for (name, gap), unit in zip(self.differences.items(), units, strict=False)
        }

    def csv_lines(self) -> Iterator[str]:
        """Yield the table in pieces, since a run may be too long to hold as text."""
        columns = {self.analysis.axis: self.axis} if self.analysis.axis else {}
        for k, probe in enumerate(self.probes):
            for engine, values in self.values.items():
                name = probe.name if len(self.values) == 1 else f"{probe.name} {engine}"
                columns[name] = probe.read(values[:, k])
        formats = ["{:.15g}" if name == self.analysis.axis else "{:.10g}" for name in columns]
        return csv_lines(columns, formats)

    def csv(self) -> str:
        """Return the table that `simulate` writes for this analysis."""
        return "".join(self.csv_lines())


@dataclass(frozen=True, eq=False)
class Simulation(Accounted, Shown):
    """A deck's `runs`, one for each analysis with transients first, and `notes` on choices.

    With a board, the runs have its layout, and `plain` is the same simulation without it.
    """

    page_writer = "analyses.decks.report:simulation_page"

    title: str
    runs: tuple[Run, ...]
    notes: tuple[str, ...] = field(repr=False)
    ngspice: str | None
    """The version of ngspice, or None if it did not run."""
    fmax: float | None
    sources: tuple[Path, ...] = field(repr=False)
    dialect: str
    """The simulator whose syntax the deck was read in."""
    deck: Deck = field(repr=False)
    plain: "Simulation | None" = field(default=None, repr=False, kw_only=True)

    def csv(self) -> str:
        """Return the table of the first analysis. Each of `runs` has its own `csv()`."""
        return self.runs[0].csv()


def peaks_of(probes: Sequence[Probe], values: Array) -> dict[str, float]:
    """Return each probe's reading that lies farthest from zero, or its highest in decibels."""
    peaks = {}
    for probe, column in zip(probes, values.T, strict=True):
        readings = probe.read(column)
        sizes = np.abs(column if probe.reading == "db" else readings)
        peaks[probe.name] = float(readings[sizes.argmax()]) + 0.0
    return peaks
