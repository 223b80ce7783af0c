"""The rlgc command: a line's matrices and modes, shown or written for other tools."""

from pathlib import Path
from typing import Any

from modalspice.analyses.request import Request, option_value, print_json
from modalspice.analyses.rlgc import api
from modalspice.analyses.rlgc.report import show_rlgc
from modalspice.analyses.rlgc.result import Rlgc
from modalspice.generators.output import require_other
from modalspice.generators.subcircuit import identifier
from modalspice.models.arrays import Real
from modalspice.models.lines.line import Line
from modalspice.report.terminal import show, show_assumptions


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


def _json(found: Rlgc, output: Path | None, misfit: float | None) -> dict[str, Any]:
    line, frequency = found.line, found.frequency
    keys = {"name": identifier(line.name), "conductors": line.conductors, "frequency": frequency}
    results = {"results": {result.key: result.value for result in line.results}}
    if isinstance(line, Line):
        more = {"fref": line.fref, "fgd": line.fgd}
        file = {"file": output and str(output), "file_misfit": misfit}
        return keys | _matrices_and_modes(line, frequency) | more | file | results
    segments = []
    for start, segment in line.listed:
        near, far = (_matrices_and_modes(end, frequency) for end in segment.ends)
        place = {"start": start, "length": segment.length, "taper": not isinstance(segment, Line)}
        segments.append(place | {"near": near, "far": far})
    return keys | _lists(found.matrices) | {"segments": segments} | results


def rlgc(request: Request, output: Path | None, at: str | None) -> None:
    model = request.load(defaults=api.ANY_LENGTH)
    found, misfit = api.rlgc(model, at=None if at is None else option_value("--at", at, "Hz")), None
    if output:
        require_other([request.source], output)
        misfit = found.write(output)
    if request.as_json:
        print_json(_json(found, output, misfit))
        return
    show_rlgc(found)
    show_assumptions()
    show(f"Wrote {output}" if output else "")
