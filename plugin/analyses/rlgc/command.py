"""The rlgc command: a line's matrices and modes, shown or written for other tools."""

import math
from pathlib import Path
from typing import Any

import numpy as np
import scipy

from modalspice.analyses.request import Request, option_value, print_json
from modalspice.analyses.rlgc.report import show_rlgc, show_segments
from modalspice.generators.output import require_other, write_files
from modalspice.generators.subcircuit import identifier
from modalspice.kinds.line.report.nonuniform import segment_table
from modalspice.kinds.line.rlgc_file import rlgc_text
from modalspice.kinds.line.table_cards import table_text
from modalspice.kinds.line.table_csv import csv_text
from modalspice.models.arrays import Real
from modalspice.models.cables.tabulated import HIGHEST, LOWEST, Tabulated, decades
from modalspice.models.errors import InputError, warn
from modalspice.models.lines.line import Line
from modalspice.models.lines.modes import Modes
from modalspice.models.lines.pairs import pair_impedances
from modalspice.models.nonuniform.line import NonuniformLine, Segment
from modalspice.models.words import engineering

MODEL_SUFFIXES = (".sp", ".spi", ".cir", ".inc", ".lib", ".mod", ".iss")
_USUAL_BAND = 1e10  # Hz, for a line without fmax


def _matrices(line: Line, frequency: float | None) -> dict[str, Real]:
    matrices = dict(zip("RLGC", line.rlgc(frequency), strict=True))
    if frequency is not None:
        return matrices
    at_fref = line.rlgc(line.fref)[3] if line.shunt_terms else line.C
    return matrices | {"C": at_fref, "Rs": line.Rs, "Gd": line.Gd}


def _lists(matrices: dict[str, Real]) -> dict[str, Any]:
    return {key: matrix.tolist() for key, matrix in matrices.items()}


def _modes(modes: Modes) -> dict[str, Any]:
    return {
        "impedances": modes.impedances.real.tolist(),
        "velocities": modes.velocities.tolist(),
        "attenuations": modes.attenuations.tolist(),
    }


def _pair(line: Line, frequency: float | None) -> dict[str, float]:
    if line.conductors != 2:
        return {}
    differential, common = pair_impedances(line, frequency)
    return {"differential_impedance": differential, "common_impedance": common}


def _text(line: Line, output: Path) -> tuple[str, float | None]:
    """The text, and its largest relative misfit if it is an RLGC file that had to drop terms."""
    terms = [part for part in (line.series_terms, line.shunt_terms) if part]
    top, suffix = line.fmax or _USUAL_BAND, output.suffix.lower()
    if not terms and suffix != ".csv":
        return rlgc_text(line), None
    if suffix in (*MODEL_SUFFIXES, ".csv"):
        slowest = min((part.rates.min() / (2 * math.pi) for part in terms), default=top / 1e4)
        low = 10.0 ** math.floor(math.log10(max(min(slowest / 3, top / 1e3), LOWEST)))
        high = min(10.0 ** math.ceil(math.log10(3 * top)), HIGHEST)
        return (csv_text if suffix == ".csv" else table_text)(line, decades(low, high, 8)), None
    table = Tabulated.of(line, decades(max(top / 100, LOWEST), top, 8))
    nearest, *misfits = table.fitted(line.length, line.fref, False, relaxing=False, name=line.name)
    warn(
        f"an RLGC file holds only R + Rs·√f and G + Gd·f. From {engineering(top / 100, 'Hz')} to "
        f"{engineering(top, 'Hz')} the nearest such line is off by {misfits[0].loss:.1%} in R "
        f"and {misfits[1].loss:.1%} in G. For a tabular model that holds, write {output.stem}.sp."
    )
    return rlgc_text(nearest), max(map(max, misfits))


def _uniform(request: Request, line: Line, output: Path | None, frequency: float | None) -> None:
    matrices, modes, misfit = _matrices(line, frequency), line.modes(frequency), None
    if output:
        require_other([request.source], output)
        text, misfit = _text(line, output)
        write_files({output: text})
    if request.as_json:
        print_json(
            {"name": identifier(line.name), "conductors": line.conductors, "frequency": frequency}
            | _lists(matrices)
            | {"fref": line.fref, "fgd": line.fgd, "file": output and str(output)}
            | _modes(modes)
            | _pair(line, frequency)
            | {"file_misfit": misfit, "results": {note.key: note.value for note in line.notes}}
        )
    else:
        show_rlgc(line, frequency, matrices, modes, _pair(line, frequency), output)


def _totals(segment: Segment, frequency: float | None) -> Real:
    """R, L, G and C (4, n, n) over the segment's length."""
    if isinstance(segment, Line):
        return segment.length * np.array([_matrices(segment, frequency)[key] for key in "RLGC"])
    stations = [_totals(line, frequency) / line.length for line in segment.stations]
    # The stations' own weights miss the curve of L and C between them, which the grid has.
    z = segment.grid.positions
    weights = segment.series.weights(z)
    along = np.tensordot(weights, stations, 1)
    for k, course in ((1, segment.series), (3, segment.shunt)):
        chords = np.tensordot(weights, [part.storage for part in course.stations], 1)
        along[:, k] += course.storage(z) - chords
    return np.asarray(scipy.interpolate.CubicSpline(z, along).integrate(0, segment.length))


def _ends(segment: Segment) -> tuple[Line, Line]:
    stations = [segment] if isinstance(segment, Line) else segment.stations
    return stations[0], stations[-1]


def _segment_rows(line: NonuniformLine, frequency: float | None) -> list[list[str]]:
    table = segment_table(line)
    if line.conductors == 2:
        table[0].append("Differential (Ω)")
        for row, segment in zip(table[1:], line.segments, strict=True):
            ohms = (pair_impedances(end, frequency)[0] for end in _ends(segment))
            row.append(" → ".join(dict.fromkeys(f"{value:.4g}" for value in ohms)))
    return table


def _nonuniform(request: Request, line: NonuniformLine, frequency: float | None) -> None:
    totals = np.array([_totals(segment, frequency) for segment in line.segments])
    means = dict(zip("RLGC", totals.sum(axis=0) / line.length, strict=True))
    if not request.as_json:
        show_segments(line, frequency, means, _segment_rows(line, frequency))
        return
    segments = []
    for start, segment in zip(line.joints, line.segments, strict=False):
        near, far = (
            _lists(_matrices(end, frequency)) | _modes(end.modes(frequency)) | _pair(end, frequency)
            for end in _ends(segment)
        )
        place = {"start": start, "length": segment.length, "taper": not isinstance(segment, Line)}
        segments.append(place | {"near": near, "far": far})
    print_json(
        {"name": identifier(line.name), "conductors": line.conductors, "frequency": frequency}
        | _lists(means)
        | {"segments": segments, "results": {note.key: note.value for note in line.notes}}
    )


def rlgc(request: Request, output: Path | None, at: str | None) -> None:
    model = request.load(defaults={"length": 1.0})  # a file's matrices do not depend on it
    line = model.unexcited
    frequency = None if at is None else option_value("--at", at, "Hz")
    if isinstance(line, Line):
        _uniform(request, line, output, frequency)
    elif not isinstance(line, NonuniformLine):
        raise InputError(f"{request.source} is not a line, so it has no RLGC matrices.")
    elif output:
        raise InputError(
            f"{request.source} changes along its length, and an RLGC file holds one uniform line. "
            "Use --json for each segment's matrices, or build or sparams for the whole."
        )
    else:
        _nonuniform(request, line, frequency)
