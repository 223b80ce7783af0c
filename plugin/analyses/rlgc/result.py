"""What `rlgc` found."""

import os
from dataclasses import dataclass
from pathlib import Path

from modalspice.formats.rlgc.positional import rlgc_text
from modalspice.formats.rlgc.table_cards import table_text
from modalspice.formats.rlgc.table_csv import rlgc_csv
from modalspice.generators.output import write_files
from modalspice.models.account import Accounted
from modalspice.models.arrays import Real
from modalspice.models.cables.tabulated import nearest_plain_line, table_frequencies
from modalspice.models.errors import InputError, warn
from modalspice.models.lines.line import Line
from modalspice.models.nonuniform.line import NonuniformLine
from modalspice.models.shown import Shown
from modalspice.models.words import counted, engineering

MODEL_SUFFIXES = (".sp", ".spi", ".cir", ".inc", ".lib", ".mod", ".iss")


@dataclass(frozen=True, eq=False, repr=False)
class Rlgc(Accounted, Shown):
    """A `line`'s matrices per metre, at a `frequency` in hertz or else as its source gives them."""

    page_writer = "analyses.rlgc.report:rlgc_page"

    line: Line | NonuniformLine
    frequency: float | None

    def __repr__(self) -> str:
        at = f" at {engineering(self.frequency, 'Hz')}" if self.frequency else ""
        return f"Rlgc({self.line.name}: {counted(self.line.conductors, 'conductor')}{at})"

    @property
    def matrices(self) -> dict[str, Real]:
        """R, L, G and C by name, with Rs and Gd if no frequency is given, in SI units.

        Those of a line with segments are the means over its length.
        """
        if isinstance(self.line, Line):
            return self.line.stated(self.frequency)
        return dict(zip("RLGC", self.line.totals(self.frequency) / self.line.length, strict=True))

    def write(self, path: str | os.PathLike[str]) -> float | None:
        """Write a table (.csv), a model for HSPICE (.sp, .lib and the like) or an RLGC file.

        Return the largest relative misfit if it is an RLGC file that had to drop terms.
        """
        if not isinstance(self.line, Line):
            raise InputError(
                f"{self.line.name} changes along its length, and an RLGC file holds one uniform "
                "line. Use --json for each segment's matrices, or build or sparams for the whole."
            )
        text, misfit = _text(self.line, Path(path))
        write_files({Path(path): text})
        return misfit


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
