"""A line's matrices and modes, in the terminal and on a page."""

import numpy as np

from modalspice.analyses.rlgc.result import Rlgc
from modalspice.generators.subcircuit import identifier
from modalspice.kinds.line.report import mode_table, segment_table
from modalspice.models.arrays import Real
from modalspice.models.lines.line import Line
from modalspice.models.nonuniform.line import NonuniformLine
from modalspice.models.words import counted, engineering, from_to
from modalspice.report.page import page
from modalspice.report.sections import Section
from modalspice.report.tables import result_table
from modalspice.report.terminal import details, show

_UNITS = {"R": "Ω/m", "L": "H/m", "G": "S/m", "C": "F/m", "Rs": "Ω/m/√Hz", "Gd": "S/m/Hz"}

_LARGEST_MATRIX = 8


def _heading(found: Rlgc) -> str:
    line, when = found.line, "R at DC, L external"
    if found.frequency:
        when = f"at {engineering(found.frequency, 'Hz')}"
    elif isinstance(line, Line):
        when += f", C at {engineering(line.fref, 'Hz')}"
    means = "means over the length, " * isinstance(line, NonuniformLine)
    return f"{counted(line.conductors, 'conductor')}, {means}{when}"


def _answer(found: Rlgc) -> list[str]:
    line = found.line
    if isinstance(line, NonuniformLine):
        along = np.concatenate([values for _, values in line.impedances()])
        return [f"Its impedance is {from_to((along.min(), along.max()))} Ω, along its length."]
    modes = line.modes(found.frequency)
    ohms, delays = (
        from_to((values.min(), values.max()))
        for values in (modes.impedances.real, 1e9 / modes.velocities)
    )
    if line.conductors == 1:
        return [f"Its impedance is {ohms} Ω, and its delay {delays} ns/m."]
    answer = [f"Its modes have impedances of {ohms} Ω, and delays of {delays} ns/m."]
    if line.conductors == 2:
        differential, common = line.pair_impedances(found.frequency)
        answer.append(f"As a pair: {differential:.5g} Ω differential, {common:.5g} Ω common.")
    return answer


def _remarks(found: Rlgc) -> list[str]:
    line = found.line
    has_terms = (
        line.series_terms or line.shunt_terms if isinstance(line, Line) else not line.lossless
    )
    remarks = {
        "Values are per the file's own unit of length, which may not be the metre.": (
            not line.in_metres
        ),
        "These leave out loss that grows with frequency. --at shows all of it.": (
            has_terms and not found.frequency
        ),
        f"Matrices are cut to {_LARGEST_MATRIX} conductors; --json prints them whole.": (
            line.conductors > _LARGEST_MATRIX
        ),
    }
    return [remark for remark, applies in remarks.items() if applies]


def _matrix(key: str, matrix: Real) -> tuple[str, list[list[str]]]:
    """Return a heading and rows, in the unit that suits the largest entry."""
    largest = float(np.abs(matrix).max())
    if not largest:
        return f"{key} is zero", []
    number, unit = engineering(largest, _UNITS[key], 12).split()
    shown = matrix[:_LARGEST_MATRIX, :_LARGEST_MATRIX] * float(number) / largest
    return f"{key} ({unit})", [[f"{round(x, 9) + 0.0:.6g}" for x in row] for row in shown]


def _waves(found: Rlgc) -> Section:
    line, frequency = found.line, found.frequency
    if isinstance(line, Line):
        table = mode_table(line.modes(frequency), 1, "/m")
        table = [row if frequency else row[:-1] for row in table]  # the loss needs one
        text = "A mode's impedance is per conductor, as the odd and even impedances of a pair are."
        return Section("Modes", text * (line.conductors > 1), table=table)
    table = segment_table(line)
    if line.conductors == 2:
        table[0].append("Differential (Ω)")
        for row, (_, segment) in zip(table[1:], line.listed, strict=True):
            row.append(from_to((end.pair_impedances(frequency)[0] for end in segment.ends), " → "))
    text = "The impedance is each conductor's, with no current in the others."
    return Section("Segments", text * (line.conductors > 1), table=table)


def show_rlgc(found: Rlgc) -> None:
    show(f"{identifier(found.line.name)}: {_heading(found)}", *_answer(found), *_remarks(found))
    for key, matrix in found.matrices.items():
        heading, rows = _matrix(key, matrix)
        print(f"\n{heading}", *("".join(f"{cell:>13}" for cell in row) for row in rows), sep="\n")
    waves = _waves(found)
    show(waves.table, waves.text, *details(result_table(found.line.results)))


def rlgc_page(found: Rlgc) -> str:
    size = min(found.line.conductors, _LARGEST_MATRIX)
    table = [["Matrix", *(str(k + 1) for k in range(size))]]
    for key, matrix in found.matrices.items():
        heading, rows = _matrix(key, matrix)
        table += [[heading * (k == 0), *row] for k, row in enumerate(rows or [[""] * size])]
    text = " ".join(_remarks(found))
    sections = [Section("What are its matrices?", text, answer=_answer(found), table=table)]
    sections.append(_waves(found))
    if results := found.line.results:
        sections.append(Section("How well it was solved", table=result_table(results), proof=True))
    return page(identifier(found.line.name), [_heading(found)], sections, None)
