"""The spec of a line. W-element and CPL models are read into the same keys."""

import math
import re
from dataclasses import replace
from pathlib import Path
from typing import Annotated, Any, ClassVar, Literal, Self

from pydantic import BeforeValidator

from modalspice.kinds.line.datasheet import DatasheetKeys
from modalspice.kinds.line.drawing import DrawingKeys
from modalspice.kinds.line.field import FieldKeys
from modalspice.kinds.line.imbalance import ImbalanceKeys
from modalspice.kinds.line.merging import DESCRIPTIONS, IN_RLGC, Keys
from modalspice.kinds.line.noise_keys import NoiseTable
from modalspice.kinds.line.segments import SegmentBuilder, Segments, lengths_of
from modalspice.kinds.line.table_csv import ITSELF, read_rlgc_table
from modalspice.models.cables.tabulated import Tabulated
from modalspice.models.constants import LIGHT
from modalspice.models.errors import InputError, about, require_range, warn
from modalspice.models.lines import matrices
from modalspice.models.lines.layout import INFINITY
from modalspice.models.lines.line import Line
from modalspice.models.materials.dielectric import UPPER_CORNER
from modalspice.models.model import Model
from modalspice.models.nonuniform.line import NonuniformLine
from modalspice.spec.schema import Context, KeyTable, PerMetre, Spec, matrix_in, measured_in, one_of

_UNIT_SLIP = 1.3  # times light's velocity; thin-wire formulas and coarse meshes stay below
_CRAWLING = 1e-3  # slower than ferrite or a helix makes a line

_MATRICES = ("L", "C", "R", "G", "Rs", "Gd")

Matrix = list[list[float]]


def _table(value: object) -> Path | Tabulated:
    """Take the path of a table, or a tabular W model that is read already."""
    if isinstance(value, Path | Tabulated):
        return value
    if not isinstance(value, str) or not value.strip() or "\0" in value:
        raise InputError('give the name of a table, as in "rlgc.csv".')
    return Path(value)


class Rlgc(KeyTable):
    L: Annotated[Matrix | None, matrix_in("H/m")] = None
    C: Annotated[Matrix | None, matrix_in("F/m")] = None
    R: Annotated[Matrix | None, matrix_in("ohm/m")] = None
    G: Annotated[Matrix | None, matrix_in("S/m")] = None
    Rs: Annotated[Matrix | None, matrix_in("ohm/m/sqrt(Hz)")] = None
    Gd: Annotated[Matrix | None, matrix_in("S/m/Hz")] = None
    loss_tangent: Annotated[float | None, measured_in("")] = None
    fref: Annotated[float, measured_in("Hz")] = Line.fref
    fgd: Annotated[float, measured_in("Hz")] = 0.0
    capacitance: Annotated[
        Literal["maxwell", "mutual"], BeforeValidator(lambda word: str(word).lower())
    ] = "maxwell"
    file: Annotated[Any, BeforeValidator(_table)] = None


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


class LineSpec(Spec, DrawingKeys, FieldKeys):
    homes: ClassVar[dict[str, str]] = dict.fromkeys(IN_RLGC, "rlgc")

    length: Annotated[float | None, measured_in("m")] = None
    stray: Annotated[float | None, measured_in("F")] = None
    rlgc: Rlgc | None = None
    datasheet: DatasheetKeys | None = None
    segment: Segments = ()
    imbalance: ImbalanceKeys | None = None
    coefficients: Annotated[
        str, one_of("averaged", "position", average="averaged", position_dependent="position")
    ] = "averaged"
    noise: NoiseTable | None = None

    _shared: Keys

    @classmethod
    def parse(cls, data: Keys) -> Self:
        """Read the keys. With segments, the line's own need not be whole until they add to it."""
        if not any(key.lower() == "segment" and value for key, value in data.items()):
            return super().parse(data)
        described = [key for keys in DESCRIPTIONS for key in keys]
        spec = super().parse({k: v for k, v in data.items() if k.lower() not in described})
        kept = [*described, *Spec.model_fields]
        spec._shared = {key: value for key, value in data.items() if key.lower() in kept}
        return spec

    def settings(self) -> dict[str, Any]:
        return super().settings() | {"stray": self.stray}

    def to_model(self, setting: Context) -> Model:
        if self.segment:
            self.refuse("to a line with segments", "imbalance")
            return self.in_field(self._nonuniform(setting), setting.path.parent)
        line = self.of_finite_length(self.to_line(setting.per_metre, setting.path))
        if self.imbalance:
            with about("imbalance"):
                if not isinstance(line, Line) or (
                    line.layout and line.layout.reference == INFINITY
                ):
                    raise InputError("it needs a line with a reference of its own, not infinity.")
                line = self.imbalance.imbalance().applied(line)
        return self.in_field(line, setting.path.parent)

    def of_finite_length(self, line: Line) -> Model:
        """Give a line that is referred to infinity the coefficients of its finite length."""
        if line.layout is None or line.layout.reference != INFINITY:
            self.refuse('unless reference = "infinity"', "coefficients")
            return line
        from modalspice.models.noise.finite import averaged, position_dependent  # slow to import

        return averaged(line) if self.coefficients == "averaged" else position_dependent(line)

    def _nonuniform(self, setting: Context) -> NonuniformLine:
        total = math.fsum(lengths_of(self.segment, self.length))
        builder = SegmentBuilder(
            self._shared | {"length": total},
            LineSpec.parse,
            lambda spec: spec.to_line(setting.per_metre, setting.path),
        )
        segments = builder.segments(self.segment, self.length)
        self.of_finite_length(builder.lines[0])  # refuses the keys of a line referred to infinity
        return NonuniformLine(
            segments=segments,
            layout=builder.lines[0].layout,
            results=tuple(builder.results.values()),
            in_metres=builder.lines[0].in_metres,
            **self.settings(),
        )

    def to_line(self, per_metre: PerMetre, path: Path = Path()) -> Line:
        """Return the uniform line. A table's path starts from `path`, that of the spec."""
        if self.length is None:
            raise InputError("length is missing. Add it; `modalspice new` prints a whole spec.")
        if self.is_drawn:
            if self.rlgc and (loose := self.rlgc.model_fields_set).issubset(IN_RLGC) and loose:
                raise InputError(
                    f"{min(loose)} does not apply to a whole cross-section. Give each insulation, "
                    "fill or layer its own er and loss_tangent, which hold at 1 GHz."
                )
            self.refuse("to a line with a cross-section", "rlgc", "datasheet")
            from modalspice.models.sections.solver import drawn_line  # slow to import

            return drawn_line(self.drawing(), self.length, **self.settings())
        if self.datasheet:
            self.refuse(f"to a line with a datasheet, nor do {', '.join(IN_RLGC)} above it", "rlgc")
            return self.datasheet.line(self.length, self.settings())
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

    def _tabulated(self, table: Rlgc, length: float, path: Path) -> Line:
        table.refuse("to a table over frequency", *_MATRICES, "loss_tangent")
        if table.fgd:
            warn("FGD does not apply to a table over frequency, and was ignored.")
        tabulated = table.file
        if not isinstance(tabulated, Tabulated):
            tabulated = read_rlgc_table(path if table.file == ITSELF else path.parent / table.file)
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
        return Line(length=length, fref=table.fref, fgd=table.fgd or None, **arguments)
