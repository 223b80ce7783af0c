"""The eye of a deck's probe, or of a recorded waveform."""

import math
from dataclasses import replace

import numpy as np
import scipy

from modalspice.analyses.eye.result import Eye
from modalspice.analyses.eye.settings import MAX_BITS
from modalspice.analyses.records import Recording
from modalspice.formats.waveform_table import Record
from modalspice.models.account import assume
from modalspice.models.arrays import Real
from modalspice.models.emissions.samples import is_even
from modalspice.models.errors import InputError, warn
from modalspice.models.eye.link import SAMPLES, Link
from modalspice.models.eye.opening import EyeMask, Opening
from modalspice.models.eye.recovery import recover, through_ctle
from modalspice.models.words import engineering

_LEAST_BITS = 16
_LEAST_POINTS = 8  # in a unit interval, on average
_WINDOW = ("kaiser", 8.0)  # of the filter that fills samples in; its ripple is 1e-4
_START_UP = 0.1  # of the run


def _start(run: Record, link: Link) -> float:
    """Return when the signal has arrived, by its first crossing, and the start-up is over."""
    volts, late = run.values[:, 0], run.values[len(run.time) // 2 :, 0]
    if np.ptp(late) <= 1e-9 * np.abs(late).max():
        raise InputError(f"{run.names[0]} does not change, so it has no eye. Check the probe.")
    above = volts > (late.max() + late.min()) / 2
    arrival = run.time[np.argmax(above != above[0])] + 2 * link.interval
    return float(max(arrival, run.time[0] + _START_UP * (run.time[-1] - run.time[0])))


def _filled_in(run: Record, factor: int) -> Record:
    """Return a scope's samples with the curve between them, which straight pieces would cut off."""
    count = (len(run.time) - 1) * factor + 1
    values = scipy.signal.resample_poly(run.values, factor, 1, window=_WINDOW, padtype="line")
    return Record(run.names, np.linspace(run.time[0], run.time[-1], count), values[:count])


def eye_of_probe(
    name: str, recording: Recording, link: Link, mask: EyeMask | None, skip: float | None
) -> Eye:
    """Fold each engine's waveform from `skip` seconds on, with the symbols that it carries."""
    run = recording.main
    if len(run.names) != 1:
        raise InputError(
            f"an eye is of one signal. Pick one of {', '.join(run.names)} with --probe."
        )
    start = _start(run, link) if skip is None else max(skip, float(run.time[0]))
    count = math.floor((run.time[-1] - start) * link.rate)
    tran = f".tran {link.interval / 50:.2g} {start + 150 * link.interval:.2g}"
    if not _LEAST_BITS + link.dfe <= count <= MAX_BITS:
        raise InputError(
            f"the run is too {'short' if count < MAX_BITS else 'long'}: it has {max(count, 0):,} "
            f"symbols after {engineering(start, 's')}, and an eye takes {_LEAST_BITS + link.dfe} "
            f"to {MAX_BITS:,}. Check the rate, or use {tran}."
        )
    records = recording.records
    if (points := np.count_nonzero(run.time >= start) / count) < _LEAST_POINTS:
        if "file" in records and points >= 2 and is_even(run.time):
            records = {"file": (run := _filled_in(run, math.ceil(SAMPLES / points)))}
            assume(
                f"The file has {points:.2g} samples in a symbol, which are taken as band-limited."
            )
        else:
            remedy = "Save more points." if "file" in records else f"Use {tran}."
            warn(f"the run is coarse, with under {_LEAST_POINTS} points in a symbol. {remedy}")
    if skip is None:
        lost = engineering(start - run.time[0], "s")
        assume(f"The first {lost} are left out as start-up. --skip sets that.")

    def sampled(record: Record) -> Real:
        early = SAMPLES * min(math.floor((start - run.time[0]) * link.rate), 16)  # for the CTLE
        times = start + np.arange(-early, count * SAMPLES + 1) * link.interval / SAMPLES
        return through_ctle(np.interp(times, record.time, record.values[:, 0]), link)[early:]

    wave = sampled(run)
    if not np.ptp(wave):
        raise InputError(f"{run.names[0]} does not change, so it has no eye. Check the probe.")
    found = recover(wave, link)
    if len(np.unique(found.symbols[link.dfe + 1 : -2])) < link.levels:
        raise InputError(f"{run.names[0]} does not have {link.levels} levels. Check the probe.")
    openings = {
        engine: Opening.of(
            sampled(record), found.symbols, found.cursor, link.dfe + 1, link.levels, found.taps
        )
        for engine, record in records.items()
    }
    notes = [f"The eye is of {run.names[0]}, from {engineering(start, 's')} on.", *recording.notes]
    if not found.order:
        assume(
            "The waveform is no PRBS at this rate, so its symbols were sliced from it. A bit that "
            "is lost or wrong is then not seen, and a closed eye shows as one of nearly no height."
        )
    pattern = f"prbs{found.order}" if found.order else None
    link = replace(link, swing=float(np.ptp(wave)))
    compared = openings["native"] if len(openings) > 1 else None
    return Eye(name, link, pattern, openings, found.taps, mask, compared, notes=tuple(notes))
