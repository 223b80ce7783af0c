"""The Python interface to conducted emissions."""

import os
from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from pathlib import Path

from modalspice.analyses.decks.layout.asked import FileName, Places
from modalspice.analyses.emissions.fitness import Band, Fitness
from modalspice.analyses.emissions.limits import read_limit
from modalspice.analyses.emissions.result import Emissions
from modalspice.analyses.records import Recording, record
from modalspice.base.timeouts import TIMEOUT
from modalspice.formats.waveform_table import Record
from modalspice.models.account import accounted, assume, silently
from modalspice.models.emissions.detectors import BANDS, HIGHEST, LOWEST
from modalspice.models.emissions.limits import Limit
from modalspice.models.emissions.samples import is_even, uneven
from modalspice.models.emissions.steady import steady_state
from modalspice.models.errors import InputError, about, warn
from modalspice.models.parallel import one_thread
from modalspice.models.words import counted, engineering
from modalspice.spec.schema import quantity_within

MAX_PROBES = 8

_FEWEST = 8  # points


def read_band(given: object, limit: Limit | None) -> Band:
    """Read "150kHz:30MHz", a pair or a letter. The default is the limit's span, or band B."""
    if given is None and limit:
        given = max(limit.ends[0], LOWEST), min(limit.ends[-1], HIGHEST)
    letter = "B" if given is None else str(given).strip().upper()
    if letter in BANDS:
        return BANDS[letter].bottom, min(BANDS[letter].top, 300e6)
    ends = given.split(":") if isinstance(given, str) else given
    with about("band"):
        if not isinstance(ends, Sequence) or len(ends) != 2:
            raise InputError("write START:STOP, as in 150kHz:30MHz, or A, B or C.")
        start, stop = (quantity_within(end, "Hz", LOWEST, HIGHEST) for end in ends)
        if stop <= start:
            raise InputError("the stop must lie above the start.")
        if limit and not limit.covers(start, stop):
            raise InputError("the limit has no part in this band. Widen it.")
    return start, stop


def _after(recording: Recording, skip: float | None) -> Recording:
    """Leave out what lies before `skip` seconds, and keep a simulator's times uneven."""
    time = recording.main.time
    first = 0 if skip is None else int(time.searchsorted(skip))
    if len(time) - first < _FEWEST:
        raise InputError(
            f"{counted(len(time) - first, 'point')} are too few for a spectrum. The record ends at "
            f"{engineering(time[-1], 's')}; give {_FEWEST} or more{' after --skip' * bool(first)}."
        )
    if first:
        assume(f"What lies before {engineering(time[first], 's')} is left out, as --skip asks.")
    is_simulated = recording.simulation is not None or not is_even(time)
    records = {}
    for engine, run in recording.records.items():
        points = run.time[first:], run.values[first:]
        points = uneven(*points) if is_simulated else points
        records[engine] = Record(run.names, *points, run.currents)
    return replace(recording, records=records)


def receive(
    name: str, recording: Recording, band: Band, limit: Limit | None, period: float | None
) -> Emissions:
    """Find how a recording is to be read, and the lines that a receiver would get from it."""
    fitness = Fitness(recording, band, limit)
    fitness.require_fit(period)
    run, scanned = recording.main, fitness.scanned
    state, lines = steady_state(run.time, run.values, scanned, period)
    coarse = fitness.coarse_step(state)
    assume(*fitness.assumptions(state, period))
    uncovered = fitness.uncovered(state)
    unsteady = uncovered or fitness.unsettled(state)
    doubts = [*unsteady, *fitness.unscanned(), *fitness.other_runs()]
    for doubt in doubts:
        warn(doubt)
    state = replace(state, reached=not unsteady)
    return Emissions(
        name,
        scanned,
        limit,
        state,
        recording,
        lines,
        recording.notes,
        guesses=tuple(doubts),
        coarse_step=coarse,
        covers_sources=not uncovered,
    )


def _aside(read: Callable[[Recording], Emissions], plain: Recording) -> Emissions | None:
    """Read the run without the layout, which is for comparison and has no part in the verdict."""
    try:
        with silently():
            return read(plain)
    except InputError as error:
        warn(f"the run without the layout cannot be read, so nothing is compared: {error}")
        return None


def _require_same_quantity(limit: Limit, run: Record) -> None:
    for name in run.names:
        if limit.of == "voltage" and run.unit(name) == "A":
            raise InputError(
                f"{limit.name} limits a voltage. Give a current's limit as a CSV file, in dBµA."
            )
        if limit.of == "current" and run.unit(name) == "V":
            raise InputError(
                f"{limit.name} limits a current, and {name[:40]} is read as a voltage. If it is in "
                "amperes, head it as in CH1 (A). If it is a current probe's voltage, add the "
                "probe's transfer impedance to the limit, as 34 dB for 50 ohm, and head it (dBuV)."
            )


@accounted
def emissions(
    deck: str | os.PathLike[str],
    probes: str | Sequence[str] = (),
    *,
    limit: str | os.PathLike[str] | None = None,
    band: str | Sequence[float] | None = None,
    period: float | str | None = None,
    engine: str = "both",
    timeout: float = TIMEOUT,
    dialect: str | None = None,
    skip: float | str | None = None,
    keys: Mapping[str, object] | None = None,
    analysis: str | None = None,
    board: FileName | None = None,
    at: Places | None = None,
    nets: str | Sequence[str] | None = None,
    leave_out: str | Sequence[str] | None = None,
    parts: FileName | None = None,
) -> Emissions:
    """Read a deck's probes, or the waveforms of a CSV file, as a CISPR 16-1-1 receiver does.

    `limit` is a name such as "cispr32-b" or "cispr25-5", or a CSV file. `period` is the seconds
    after which the waveforms repeat, where that is not to be found from them. What lies before
    the time `skip` is left out. The later arguments are those of `simulate`.
    """
    if not isinstance(deck, str | os.PathLike):
        raise InputError("Emissions are read from a deck or a CSV file. Give its path.")
    path, names = Path(deck), [probes] if isinstance(probes, str) else list(probes)
    curve = None if limit is None else read_limit(limit)
    span = read_band(band, curve)
    with about("period"):
        seconds = None if period is None else quantity_within(period, "s", 1e-12, 10)
    with about("skip"):
        start = None if skip is None else quantity_within(skip, "s", -1e6, 1e6)
    layout = {"board": board, "at": at, "nets": nets, "leave_out": leave_out, "parts": parts}
    recording = record(path, names, engine, timeout, dialect, keys, analysis, layout)
    with about(path), one_thread():
        found = recording.main.names
        if len(found) > MAX_PROBES:
            raise InputError(f"emissions takes at most {MAX_PROBES} signals. Pick with --probe.")
        if curve:
            _require_same_quantity(curve, recording.main)

        def read(own: Recording) -> Emissions:
            return receive(path.stem, _after(own, start), span, curve, seconds)

        result, plain = read(recording), recording.plain
        return replace(result, plain=_aside(read, plain)) if plain else result
