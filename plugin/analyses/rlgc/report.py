"""The terminal shows a line's matrices and modes."""

from pathlib import Path

from modalspice.generators.subcircuit import identifier
from modalspice.kinds.line.report.uniform import DECIBELS
from modalspice.models.arrays import Real
from modalspice.models.lines.line import Line
from modalspice.models.lines.modes import Modes
from modalspice.models.nonuniform.line import NonuniformLine
from modalspice.models.words import counted, engineering
from modalspice.report.terminal import new_console, show_results, text_table

_UNITS = {"R": "Ω/m", "L": "H/m", "G": "S/m", "C": "F/m", "Rs": "Ω/m/√Hz", "Gd": "S/m/Hz"}

_LARGEST_MATRIX = 8


def _show_matrices(
    line: Line | NonuniformLine, when: str, matrices: dict[str, Real], whole: bool
) -> None:
    print(f"{identifier(line.name)}: {counted(line.conductors, 'conductor')}, {when}")
    print("Values are per metre, unless the source has its own unit of length.")
    if not whole:
        print("These leave out loss that grows with frequency. --at shows all of it.")
    if line.conductors > _LARGEST_MATRIX:
        print(f"Matrices are cut to {_LARGEST_MATRIX} conductors; --json prints them whole.")
    for key, matrix in matrices.items():
        print(f"\n{key} ({_UNITS[key]}){'' if matrix.any() else ': zero'}")
        for row in matrix[:_LARGEST_MATRIX, :_LARGEST_MATRIX] if matrix.any() else []:
            print("".join(f"{value:13.5e}" for value in row))
    print()
    show_results(line.notes)


def show_segments(
    line: NonuniformLine, frequency: float | None, means: dict[str, Real], table: list[list[str]]
) -> None:
    when = f"at {engineering(frequency, 'Hz')}" if frequency else "R at DC, L external"
    _show_matrices(line, f"means over the length, {when}", means, bool(frequency) or line.lossless)
    new_console().print(text_table(table[0], table[1:]))
    if line.conductors > 1:
        print("\nThe impedance is each conductor's, with no current in the others.")


def show_rlgc(
    line: Line,
    frequency: float | None,
    matrices: dict[str, Real],
    modes: Modes,
    pair: dict[str, float],
    file: Path | None,
) -> None:
    given = f"R at DC, L external, C at {engineering(line.fref, 'Hz')}"
    when = f"at {engineering(frequency, 'Hz')}" if frequency else given
    whole = bool(frequency) or not (line.series_terms or line.shunt_terms)
    _show_matrices(line, when, matrices, whole)
    rows = [
        (str(k + 1), f"{modes.impedances[k].real:.5g}", f"{velocity:.5g}")
        + ((f"{DECIBELS * modes.attenuations[k]:.4g}",) if frequency else ())
        for k, velocity in enumerate(modes.velocities)
    ]
    header = ("Mode", "Impedance (Ω)", "Velocity (m/s)", "Loss (dB/m)")
    new_console().print(text_table(header[: len(rows[0])], rows))
    if line.conductors > 1:
        print(
            "\nA mode's impedance is per conductor, as the odd and even impedances of a pair are."
        )
    if pair:
        print("As a pair: {:.5g} Ω differential, {:.5g} Ω common.".format(*pair.values()))
    if file:
        print(f"\nWrote {file}")
