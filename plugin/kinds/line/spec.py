"""The spec of a line. W-element and CPL models are read into the same keys."""

import math
import re
from dataclasses import replace
from pathlib import Path
from typing import Annotated, Any, ClassVar, Literal, Self, TypeVar

import numpy as np
from pydantic import BeforeValidator

from modalspice.base.text import forward_slashes
from modalspice.formats.rlgc.table_csv import read_rlgc_table
from modalspice.formats.source_keys import PerMetre
from modalspice.kinds.line.datasheet import DatasheetKeys
from modalspice.kinds.line.drawing import DrawingKeys
from modalspice.kinds.line.drawn_defaults import defaults_of
from modalspice.kinds.line.drawn_parts import ImbalanceKeys
from modalspice.kinds.line.field import FieldTable
from modalspice.kinds.line.merging import DESCRIBING, IN_RLGC, Keys
from modalspice.kinds.line.noise_keys import NoiseTable
from modalspice.kinds.line.segments import SegmentBuilder, Segments, lengths_of
from modalspice.models.account import assume
from modalspice.models.cables.imbalance import Imbalance
from modalspice.models.cables.tabulated import Tabulated
from modalspice.models.constants import LIGHT
from modalspice.models.errors import InputError, about, require_range, warn
from modalspice.models.lines import matrices
from modalspice.models.lines.layout import GROUND, INFINITY
from modalspice.models.lines.line import Line
from modalspice.models.materials.dielectric import UPPER_CORNER
from modalspice.models.model import Model
from modalspice.models.nonuniform.line import NonuniformLine
from modalspice.models.words import engineering
from modalspice.spec.forms import TEXT, takes
from modalspice.spec.schema import (
    Context,
    KeyTable,
    Spec,
    matrix_in,
    measured_in,
    one_of,
    within,
)

_UNIT_SLIP = 1.3  # times light's velocity; thin-wire formulas and coarse meshes stay below
_CRAWLING = 1e-3  # slower than ferrite or a helix makes a line

_MATRICES = ("L", "C", "R", "G", "Rs", "Gd")
_FELT = 0.01  # of C

_JOINING: dict[str, Literal["always", "never"]] = {"joined": "always", "isolated": "never"}

_Line = TypeVar("_Line", Line, NonuniformLine)
Matrix = list[list[float]]


@takes(TEXT)
def _table(value: object) -> Path | Tabulated:
    """Take the path of a table, or tables that are read already."""
    if isinstance(value, Path | Tabulated):
        return value
    if not isinstance(value, str) or not value.strip() or "\0" in value:
        raise InputError('give the name of a table, as in "rlgc.csv".')
    return Path(forward_slashes(value))


class Rlgc(KeyTable):
    L: Annotated[Matrix | None, matrix_in("H/m")] = None
    """The external inductance per length, as a matrix with a row for each conductor but the
    reference."""
    C: Annotated[Matrix | None, matrix_in("F/m")] = None
    """The capacitance per length at `fref`, as a matrix. `capacitance` says which kind of matrix it
    is."""
    R: Annotated[Matrix | None, matrix_in("ohm/m")] = None
    """The resistance per length at DC, as a matrix."""
    G: Annotated[Matrix | None, matrix_in("S/m")] = None
    """The leakage conductance per length at DC, as a matrix."""
    Rs: Annotated[Matrix | None, matrix_in("ohm/m/sqrt(Hz)")] = None
    """The skin effect, as a matrix: the resistance per length grows by Rs·√f."""
    Gd: Annotated[Matrix | None, matrix_in("S/m/Hz")] = None
    """The dielectric loss, as a matrix: the conductance per length grows by Gd·f."""
    loss_tangent: Annotated[float | None, measured_in("")] = None
    """The dielectric's loss tangent at `fref`, in place of `Gd`."""
    fref: Annotated[float, measured_in("Hz")] = Line.fref
    """The frequency at which the capacitance, the dielectric loss and each `er` hold."""
    fgd: Annotated[float, measured_in("Hz")] = 0.0
    """HSPICE's cut-off frequency of the dielectric loss. The default is none."""
    capacitance: Annotated[str, one_of("maxwell", "mutual")] = "maxwell"
    """How `C`, `G` and `Gd` are written. A Maxwell matrix has each conductor's total on its
    diagonal, and negative entries elsewhere. A mutual one has the value to the reference on its
    diagonal, and the positive values between conductors elsewhere."""
    file: Annotated[Any, BeforeValidator(_table)] = None
    """A CSV file of the matrices over frequency, in place of the matrices here."""
    return_resistance: Annotated[float | None, within("ohm/m", 0, 1e6)] = None
    """The reference conductor's own resistance per length, which is a part of every entry of `R`.
    Giving it joins the line's two ends."""


def _judge_velocities(line: Line, per_metre: PerMetre) -> None:
    fastest, slowest = (line.length / delay / LIGHT for delay in line.delays)
    if fastest <= 1.0001 and slowest >= _CRAWLING:
        return
    problem = (
        f"a mode travels at {fastest if fastest > 1 else slowest:.5g} times the velocity of light"
    )
    remedy = "Check the units of L and C; the default is H/m and F/m."
    if per_metre is PerMetre.IMPLIED:
        remedy = (
            "A length with a unit means that the matrices are per metre. If they are per inch, "
            "give the number of inches alone."
        )
    elif fastest > _UNIT_SLIP:
        raise InputError(f"rlgc.L and rlgc.C: {problem}. {remedy}")
    warn(f"{problem}. {remedy}")


def _assume_fref(line: Line, subject: str) -> None:
    """Say where a lossy dielectric's figures were taken to hold, and what follows at fmax."""
    if not line.Gd.any():
        return
    change = float((np.diag(line.rlgc(line.fmax)[3]) / np.diag(line.C)).max()) - 1
    effect = f", so at fmax C is {change:.0%} higher" if change > _FELT else ""
    assume(f"{subject} taken to hold at {engineering(line.fref, 'Hz')}{effect}. fref sets that.")


class LineSpec(Spec, DrawingKeys):
    homes: ClassVar[dict[str, str]] = dict.fromkeys(IN_RLGC, "rlgc")

    length: Annotated[float | None, measured_in("m")] = None
    """The line's length. It may be left out if every [[segment]] has its own."""
    stray: Annotated[float | None, measured_in("F")] = None
    """The capacitance between the references of the two ends, which holds an end that floats. The
    default is about tolerance/(2π·fmax·z0)."""
    ends: Annotated[str | None, one_of("joined", "isolated")] = None
    """Whether the reference conductor joins the two ends as real wire does, or they are isolated as
    in a T element. By default a datasheet's cable and matrices with `return_resistance` are joined,
    and other libraries isolated."""
    rlgc: Rlgc | None = None
    """The line by its matrices per length, in place of a datasheet or a drawn cross-section."""
    datasheet: DatasheetKeys | None = None
    """A coaxial cable or a pair by the figures of its datasheet."""
    segment: Segments = ()
    """A stretch of a line that changes along its length, from the near end on. Its keys are laid
    over the line's own."""
    imbalance: ImbalanceKeys | None = None
    """The flaws of all twisted pairs. Without it they are perfect, and have no crosstalk."""
    coefficients: Annotated[
        str, one_of("averaged", "position", average="averaged", position_dependent="position")
    ] = "averaged"
    """With reference = "infinity": whether the line is uniform, with its mean values, or has values
    that change with the position along it."""
    field: FieldTable | None = None
    """An incident field on the line: a plane wave, or samples from a file."""
    noise: NoiseTable | None = None
    """The pair, the pulse and the loads for `modalspice noise`."""

    _shared: Keys

    @classmethod
    def parse(cls, data: Keys) -> Self:
        """Read the keys. With segments, the line's own need not be whole until they add to it."""
        if not any(key.lower() == "segment" and value for key, value in data.items()):
            return super().parse(data)
        spec = super().parse({k: v for k, v in data.items() if k.lower() not in DESCRIBING})
        kept = [*DESCRIBING, *Spec.model_fields]
        spec._shared = {key: value for key, value in data.items() if key.lower() in kept}
        return spec

    def settings(self) -> dict[str, Any]:
        return super().settings() | {"stray": self.stray}

    def to_model(self, setting: Context) -> Model:
        line = self._nonuniform(setting) if self.segment else self._uniform(setting)
        return self.field.around(line, setting.path.parent) if self.field else line

    def _uniform(self, setting: Context) -> Model:
        line = self._of_finite_length(self._as_asked(self._with_return(setting)))
        if not (keys := self.imbalance):
            return line
        with about("imbalance"):
            if not isinstance(line, Line) or (line.layout and line.layout.reference == INFINITY):
                raise InputError("it needs a line with a reference of its own, not infinity.")
            return Imbalance(keys.resistance, keys.capacitance, keys.next, keys.seed).applied(line)

    def _with_return(self, setting: Context) -> Line:
        """Return the uniform line with its reference's own resistance, where that is known."""
        line = self.to_line(setting.per_metre, setting.path)
        if self.rlgc and self.rlgc.return_resistance is not None:
            with about("rlgc"):
                return replace(line, return_resistance=self.rlgc.return_resistance)
        drawing = line.layout and line.layout.drawing
        if drawing and (part := drawing.reference_part):
            ohms, balanced = part.resistance, drawing.is_two_wires
            return replace(line, return_resistance=ohms, balanced=balanced, joining="if apart")
        # A plane without ends has no resistance at DC, and is most often node 0 all along.
        ideal = drawing.reference == GROUND if drawing else not line.R.any()
        asked = self.ends == "joined" and line.return_resistance is None
        return replace(line, return_resistance=0.0) if asked and ideal else line

    def _as_asked(self, line: _Line) -> _Line:
        """Return the line with its ends as `ends` wants them."""
        if self.ends == "joined" and line.reference_conductor is None:
            raise InputError(
                'ends = "joined" needs the resistance of the reference. Give it as '
                "rlgc.return_resistance, or make a conductor or a plane the reference of a drawing."
            )
        return replace(line, joining=_JOINING[self.ends]) if self.ends else line

    def _of_finite_length(self, line: Line) -> Model:
        """Give a line that is referred to infinity the coefficients of its finite length."""
        if line.layout is None or line.layout.reference != INFINITY:
            self.refuse('unless reference = "infinity"', "coefficients")
            return line
        from modalspice.models.noise.finite import averaged, position_dependent  # slow to import

        return averaged(line) if self.coefficients == "averaged" else position_dependent(line)

    def _nonuniform(self, setting: Context) -> NonuniformLine:
        self.refuse("to a line with segments", "imbalance")
        lengths = lengths_of(self.segment, self.length)
        whole = {"length": math.fsum(lengths)} | ({"ends": self.ends} if self.ends else {})
        builder = SegmentBuilder(
            self._shared | whole, LineSpec.parse, lambda spec: spec._with_return(setting)
        )
        segments = builder.segments(self.segment, lengths)
        near_end = segments[0].ends[0]
        self._of_finite_length(near_end)  # refuses the keys of a line referred to infinity
        line = NonuniformLine(
            segments=segments,
            layout=near_end.layout,
            results=tuple(builder.results.values()),
            in_metres=near_end.in_metres,
            joining="always" if any(end.return_path for end in builder.specs) else "if apart",
            **self.settings(),
        )
        return self._as_asked(line)

    def to_line(self, per_metre: PerMetre, path: Path = Path()) -> Line:
        """Return the uniform line. A table's path starts from `path`, that of the spec."""
        if self.length is None:
            raise InputError("length is missing. Add it; `modalspice new` prints a whole spec.")
        if self.is_drawn:
            return self._drawn(self.length)
        if self.datasheet:
            fref = self._fref_alone("datasheet", "Its own keys stand below [datasheet].")
            return self.datasheet.line(self.length, self.settings(), fref)
        if self.rlgc is None:
            raise InputError("rlgc is missing. Add it; `modalspice new` prints a whole spec.")
        try:
            if self.rlgc.file is None:
                line = self._line(self.rlgc, self.length)
            else:
                line = self._tabulated(self.rlgc, self.length, path)
        except InputError as error:
            raise InputError(
                re.sub(r"^(?=(?:[LCRG]|Rs|Gd|fref|fgd)\b)", "rlgc.", str(error))
            ) from None
        if per_metre is PerMetre.UNKNOWN:
            return replace(line, in_metres=False)
        _judge_velocities(line, per_metre)
        return line

    def _fref_alone(self, description: str, advice: str) -> float | None:
        """Return `fref`, the one key of [rlgc] that suits another description too."""
        others = self.rlgc.model_fields_set - {"fref"} if self.rlgc else set()
        if others - set(IN_RLGC):
            raise InputError(f"rlgc does not apply to a line with a {description}. Remove it.")
        if others:
            raise InputError(f"{min(others)} does not apply to a whole {description}. {advice}")
        if not (self.rlgc and self.rlgc.model_fields_set):
            return None
        return require_range("fref", self.rlgc.fref, 1.0, UPPER_CORNER, "Hz")

    def _drawn(self, length: float) -> Line:
        advice = "Give each insulation, fill or layer its own er and loss_tangent."
        fref = self._fref_alone("cross-section", advice)
        self.refuse("to a line with a cross-section", "datasheet")
        from modalspice.models.sections.solver import drawn_line  # slow to import

        line = drawn_line(self.drawing(fref), length, **self.settings())
        if fref is None:
            _assume_fref(line, "er and loss_tangent were")
        assume(*defaults_of(self, line, flawed=bool(self.imbalance)))
        return line

    def _tabulated(self, table: Rlgc, length: float, path: Path) -> Line:
        table.refuse("to a table over frequency", *_MATRICES, "loss_tangent")
        if table.fgd:
            warn("FGD does not apply to a table over frequency, and was ignored.")
        tabulated = table.file
        if not isinstance(tabulated, Tabulated):
            tabulated = read_rlgc_table(path.parent / table.file)
        fref = require_range("fref", table.fref, 1.0, UPPER_CORNER, "Hz")
        line: Line = tabulated.line(length, fref, table.capacitance == "mutual", **self.settings())
        return line

    def _line(self, table: Rlgc, length: float) -> Line:
        if table.L is None or table.C is None:
            key = "L" if table.L is None else "C"
            raise InputError(f"{key} is missing. Add it; `modalspice new` prints a whole spec.")
        given = {
            key: matrices.symmetric(key, values, len(table.L))
            for key in _MATRICES
            if (values := getattr(table, key)) is not None
        }
        if table.capacitance == "mutual":
            given |= {k: matrices.from_mutual(k, given[k]) for k in ("C", "G", "Gd") if k in given}
        if table.loss_tangent is not None:
            if "Gd" in given and given["Gd"].any():
                raise InputError("Gd and loss_tangent say the same thing. Keep one of them.")
            if table.loss_tangent < 0:
                raise InputError("rlgc.loss_tangent is negative. Give 0 or more.")
            given["Gd"] = 2 * math.pi * table.loss_tangent * given["C"]
        arguments: dict[str, Any] = self.settings() | given
        line = Line(length=length, fref=table.fref, fgd=table.fgd or None, **arguments)
        if line.Rs.any() and not line.R.any():
            assume("With a skin effect but no R, the line has no resistance at DC.")
        if "fref" not in table.model_fields_set:
            _assume_fref(line, "C and the dielectric loss were")
        return line
