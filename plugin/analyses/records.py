"""The waveforms that an analysis starts from: a deck's transient, or a CSV file."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from modalspice.analyses.decks.api import simulate
from modalspice.analyses.decks.result import Simulation
from modalspice.formats.waveform_table import Record, is_waveform_table, read_waveforms
from modalspice.models.account import assume
from modalspice.models.errors import InputError


@dataclass(frozen=True)
class Recording:
    """The `records` by engine: "native" and "ngspice" as they ran, or "file".

    Those of a deck are of the first run of its `simulation`.
    """

    records: dict[str, Record]
    notes: tuple[str, ...]
    inputs: tuple[Path, ...]
    simulation: Simulation | None = None

    @classmethod
    def of(cls, simulation: Simulation) -> "Recording":
        run = simulation.runs[0]
        names = tuple(probe.name for probe in run.probes)
        records = {name: Record.of(names, run.axis, own.real) for name, own in run.values.items()}
        return cls(records, simulation.notes, simulation.sources, simulation)

    @property
    def plain(self) -> "Recording | None":
        """That of the same deck without its layout, if this one is with it."""
        plain = self.simulation and self.simulation.plain
        return Recording.of(plain) if plain else None

    @property
    def main(self) -> Record:
        """ngspice's record if there is one, since all share its time points."""
        return self.records.get("ngspice") or next(iter(self.records.values()))


def record(
    source: Path,
    probes: Sequence[str],
    engine: str,
    timeout: float,
    dialect: str | None,
    keys: Mapping[str, object] | None,
    analysis: str | None,
    layout: Mapping[str, Any],
) -> Recording:
    """Run a deck's transient, or read the waveforms that were saved from one.

    `layout` has the `board` and the arguments of `simulate` that go with it.
    """
    if is_waveform_table(source):
        if keys:
            raise InputError(f"{source} holds waveforms, and has no keys. Leave --set out.")
        if analysis:
            raise InputError(f"{source} holds waveforms, and is not run. Leave --analysis out.")
        if any(layout.values()):
            raise InputError(f"{source} holds waveforms, and has no parts. Leave --board out.")
        return Recording({"file": read_waveforms(source, tuple(probes))}, (), (source,))
    if not probes:
        raise InputError(f"{source}: name the signal to measure, as in --probe 'v(out)'.")
    simulation = simulate(
        source,
        engine=engine,
        probes=probes,
        timeout=timeout,
        dialect=dialect,
        keys=keys,
        analysis=analysis,
        **layout,
    )
    run = simulation.runs[0]
    if run.kind != "tran":
        raise InputError(f"{source}: the deck has no transient. Add a .tran card, or --analysis.")
    if (count := sum(other.kind == "tran" for other in simulation.runs)) > 1:
        assume(f"Of the deck's {count} transients, only the first is read.")
    return Recording.of(simulation)
