"""The rlgc command: a line's matrices and modes, shown or written for other tools."""

from pathlib import Path
from typing import Any

from modalspice.analyses.request import Request, option_value, print_json
from modalspice.analyses.rlgc.report import show_rlgc, show_segments
from modalspice.formats.rlgc.positional import rlgc_text
from modalspice.formats.rlgc.table_cards import table_text
from modalspice.formats.rlgc.table_csv import rlgc_csv
from modalspice.generators.output import require_other, write_files
from modalspice.generators.subcircuit import identifier
from modalspice.models.arrays import Real
from modalspice.models.cables.tabulated import nearest_plain_line, table_frequencies
from modalspice.models.errors import InputError, warn
from modalspice.models.lines.line import Line
from modalspice.models.lines.model import LineModel
from modalspice.models.nonuniform.line import NonuniformLine
from modalspice.models.words import engineering
from modalspice.report.terminal import show_assumptions

MODEL_SUFFIXES = (".sp", ".spi", ".cir", ".inc", ".lib", ".mod", ".iss")


def _lists(matrices: dict[str, Real]) -> dict[str, Any]:
    return {key: matrix.tolist() for key, matrix in matrices.items()}


def _matrices_and_modes(line: Line, frequency: float | None) -> dict[str, Any]:
    modes = line.modes(frequency)
    found = {"impedances": modes.impedances.real, "velocities": modes.velocities}
    lists = _lists(line.stated(frequency) | found | {"attenuations": modes.attenuations})
    if line.conductors != 2:
        return lists
    differential, common = line.pair_impedances(frequency)
    return lists | {"differential_impedance": differential, "common_impedance": common}


def _text(line: Line, output: Path) -> tuple[str, float | None]:
    """The text, and its largest relative misfit if it is an RLGC file that had to drop terms."""
    if output.suffix.lower() == ".csv":
        return rlgc_csv(line, table_frequencies(line)), None
    if not (line.series_terms or line.shunt_terms):
        return rlgc_text(line), None
    if output.suffix.lower() in MODEL_SUFFIXES:
        return table_text(line, table_frequencies(line)), None
    nearest, hertz, misfits = nearest_plain_line(line)
    warn(
        f"an RLGC file holds only R + Rs·√f and G + Gd·f. From {engineering(hertz[0], 'Hz')} to "
        f"{engineering(hertz[-1], 'Hz')} the nearest such line is off by {misfits[0].loss:.1%} in "
        f"R and {misfits[1].loss:.1%} in G. For a tabular model that holds, write {output.stem}.sp."
    )
    return rlgc_text(nearest), max(map(max, misfits))


def _print_json(line: LineModel, frequency: float | None, keys: dict[str, Any]) -> None:
    head = {"name": identifier(line.name), "conductors": line.conductors, "frequency": frequency}
    print_json(head | keys | {"results": {result.key: result.value for result in line.results}})


def _uniform(request: Request, line: Line, output: Path | None, frequency: float | None) -> None:
    found, misfit = _matrices_and_modes(line, frequency), None
    if output:
        require_other([request.source], output)
        text, misfit = _text(line, output)
        write_files({output: text})
    if request.as_json:
        file = {"file": output and str(output), "file_misfit": misfit}
        _print_json(line, frequency, found | {"fref": line.fref, "fgd": line.fgd} | file)
    else:
        show_rlgc(line, frequency, output)
        show_assumptions()


def _nonuniform(request: Request, line: NonuniformLine, frequency: float | None) -> None:
    means = dict(zip("RLGC", line.totals(frequency) / line.length, strict=True))
    if not request.as_json:
        show_segments(line, frequency, means)
        show_assumptions()
        return
    segments = []
    for start, segment in line.listed:
        near, far = (_matrices_and_modes(end, frequency) for end in segment.ends)
        place = {"start": start, "length": segment.length, "taper": not isinstance(segment, Line)}
        segments.append(place | {"near": near, "far": far})
    _print_json(line, frequency, _lists(means) | {"segments": segments})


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
