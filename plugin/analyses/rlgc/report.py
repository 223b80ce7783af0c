"""The terminal shows a line's matrices and modes."""

from pathlib import Path

from modalspice.generators.subcircuit import identifier
from modalspice.kinds.line.report import mode_table, segment_table
from modalspice.models.arrays import Real
from modalspice.models.lines.line import Line
from modalspice.models.lines.model import LineModel
from modalspice.models.nonuniform.line import NonuniformLine
from modalspice.models.words import counted, engineering, from_to
from modalspice.report.tables import result_table
from modalspice.report.terminal import show

_UNITS = {"R": "Ω/m", "L": "H/m", "G": "S/m", "C": "F/m", "Rs": "Ω/m/√Hz", "Gd": "S/m/Hz"}

_LARGEST_MATRIX = 8


def _show_matrices(line: LineModel, when: str, matrices: dict[str, Real], whole: bool) -> None:
    print(f"{identifier(line.name)}: {counted(line.conductors, 'conductor')}, {when}")
    if not line.in_metres:
        print("Values are per the file's own unit of length, which may not be the metre.")
    if not whole:
        print("These leave out loss that grows with frequency. --at shows all of it.")
    if line.conductors > _LARGEST_MATRIX:
        print(f"Matrices are cut to {_LARGEST_MATRIX} conductors; --json prints them whole.")
    for key, matrix in matrices.items():
        print(f"\n{key} ({_UNITS[key]}){'' if matrix.any() else ': zero'}")
        for row in matrix[:_LARGEST_MATRIX, :_LARGEST_MATRIX] if matrix.any() else []:
            print("".join(f"{value:13.5e}" for value in row))
    show(result_table(line.results))


def show_segments(line: NonuniformLine, frequency: float | None, means: dict[str, Real]) -> None:
    table = segment_table(line)
    if line.conductors == 2:
        table[0].append("Differential (Ω)")
        for row, (_, segment) in zip(table[1:], line.listed, strict=True):
            row.append(from_to((end.pair_impedances(frequency)[0] for end in segment.ends), " → "))
    when = f"at {engineering(frequency, 'Hz')}" if frequency else "R at DC, L external"
    _show_matrices(line, f"means over the length, {when}", means, bool(frequency) or line.lossless)
    show(table)
    if line.conductors > 1:
        print("The impedance is each conductor's, with no current in the others.")


def show_rlgc(line: Line, frequency: float | None, file: Path | None) -> None:
    given = f"R at DC, L external, C at {engineering(line.fref, 'Hz')}"
    when = f"at {engineering(frequency, 'Hz')}" if frequency else given
    whole = bool(frequency) or not (line.series_terms or line.shunt_terms)
    _show_matrices(line, when, line.stated(frequency), whole)
    table = mode_table(line.modes(frequency), 1, "/m")
    show([row if frequency else row[:-1] for row in table])  # the loss needs one
    if line.conductors > 1:
        print("A mode's impedance is per conductor, as the odd and even impedances of a pair are.")
    if line.conductors == 2:
        differential, common = line.pair_impedances(frequency)
        print(f"As a pair: {differential:.5g} Ω differential, {common:.5g} Ω common.")
    if file:
        print(f"\nWrote {file}")
