"""The [core] table of a spec, and a datasheet's table of permeability."""

import re
from pathlib import Path
from typing import Annotated

import numpy as np
from pydantic import BeforeValidator

from modalspice.base.headings import Heading, is_label, words
from modalspice.base.quantities import quantity
from modalspice.base.table import Table, read_table
from modalspice.base.units import RATIO, conversion
from modalspice.models.account import assume
from modalspice.models.arrays import spread_rows
from modalspice.models.errors import InputError, about, require_range, warn
from modalspice.models.transformers.core import Core, Permeability, PermeabilityTerm
from modalspice.models.transformers.ferrite import fitted_permeability
from modalspice.models.transformers.ring import Ring
from modalspice.models.words import counted
from modalspice.spec.forms import as_typed, takes
from modalspice.spec.schema import FileName, KeyTable, one_of, positive, within

LARGE_MISFIT = 0.15
_MOST_POINTS = 400
_MU = r"(?:mu|μ|\bu)[rsi_ ]*"
_PARTS = {
    "mu''": rf"''|\"|′′|’’|”|imag\w*|\bim\b|d(?:ouble)?[ -]?prime|loss|{_MU}(?:2|pp|im)\b",
    "mu'": rf"['′’]|real|\bre\b|prime|{_MU}(?:1|p|re)\b",
}
_FILLERS = r"(?:mu|μ|u)[rsi]*|[rs]|permeability|complex|relative|series|part|of|material|mix"
_FILLERS += r"|\d?[a-wyz]{0,2}\d\d"  # a material, as 43, N87 or 3C90
_HELP = "To tell them apart, name the columns frequency (Hz), mu' and mu''."
_SAME_ROW = 0.1  # of |μ|, by which two instruments may differ where their ranges meet


def _meaning(heading: Heading) -> str | None:
    if heading.is_frequency:
        return "frequency"
    name, unit = heading.without_condition().split(RATIO)
    for part, pattern in _PARTS.items():
        rest, count = re.subn(pattern, " ", name.lower().replace("_", " "))
        if count:
            is_plain = conversion(unit, RATIO) and unit.lower() != "db"
            return part if is_plain and is_label(words(rest), _FILLERS, "") else None
    return None


def _columns(table: Table) -> list[int]:
    """Return the columns of frequency, μ′ and μ″."""
    if table.has_header:
        found = table.columns(_meaning, _HELP)
        if len(found) == 3:
            return [found["frequency"], found["mu'"], found["mu''"]]
    elif len(filled := [k for k in range(len(table.headings)) if not table.is_empty(k)]) == 3:
        assume("The core's table has no header. Its columns were read as frequency, μ′ and μ″.")
        return filled
    raise InputError(f"there must be three columns. {_HELP}")


def _permeability_in(path: Path, fmax: float | None) -> Permeability:
    table = read_table(path, 3)
    first, second, third = _columns(table)
    hertz, real, loss = table.hertz(first), table.column(second), table.column(third)
    loss = -loss if np.median(loss) < 0 else loss  # some write the imaginary part, not the loss
    if gains := int(np.count_nonzero(loss < 0)):
        assume(f"μ″ has the sign of a gain in {counted(gains, 'row')}, where 0 was used.")
    values = real - 1j * loss.clip(0)
    kept = np.flatnonzero((hertz > 0) & (values != 0))
    _, firsts, owners = np.unique(hertz[kept], return_index=True, return_inverse=True)
    if np.any(differs := np.abs(values[kept] / values[kept[firsts[owners]]] - 1) > _SAME_ROW):
        line = table.rows[kept[differs.argmax()]][0]
        raise InputError(f"line {line}: this frequency is there twice, with another μ. Keep one.")
    kept = kept[firsts]
    if left := len(hertz) - len(kept):
        rows = counted(left, "row")
        assume(f"The core's table has {rows} at 0 Hz, without μ or repeated, which went unused.")
    if len(kept) < 3 or hertz.min() < 0 or not 1e-3 <= hertz[kept[0]] < hertz.max() <= 1e13:
        raise InputError("give three frequencies or more, between 1 mHz and 10 THz.")
    if len(kept) > _MOST_POINTS:
        kept = kept[spread_rows(hertz[kept], _MOST_POINTS)]
        assume(f"The core is fitted to {len(kept)} rows of its table, spread evenly over log f.")
    return fitted_permeability(hertz[kept], values[kept], fmax)


def read_permeability(path: Path, fmax: float | None = None) -> Permeability:
    with about(path):
        law = _permeability_in(path, fmax)
    if law.misfit and law.misfit > LARGE_MISFIT:
        warn(
            f"{path}: the nearest causal and passive core is up to {law.misfit:.0%} from this "
            "table. Check its columns and its unit of frequency."
        )
    return law


@takes(as_typed("m²"))
def _area(value: object) -> float:
    """Read square metres, or a text such as "80 mm2" or "1.6 cm²"."""
    found = re.fullmatch(r"(.*?)\s*([cm]?m)\s*(?:\^?2|²)\s*", str(value))
    size = quantity(found[1], "") * quantity(f"1 {found[2]}", "m") ** 2 if found else None
    return require_range("it", size or quantity(value, ""), 1e-10, 0.1, "m²")


@takes(as_typed("T"))
def _flux_density(value: object) -> float:
    """Read teslas, or a text such as "300 mT" or "2900 G"."""
    found = re.fullmatch(r"(.*?)\s*(mT|T|G|gauss)\s*", str(value))
    size = quantity(found[1], "") * {"mT": 1e-3, "T": 1.0}.get(found[2], 1e-4) if found else None
    return require_range("it", size or quantity(value, ""), 1e-4, 3, "T")


class CoreSpec(KeyTable):
    shape: Annotated[str, one_of("toroid", "bead", "binocular", "rod")] = "toroid"
    """The core's shape. A binocular core counts as two beads, and a rod needs `al`."""
    al: Annotated[float | None, within("H", 1e-11, 1e-3)] = None
    """The inductance of one turn, A_L, in place of the core's three dimensions."""
    outer_diameter: Annotated[float | None, within("m", 1e-5, 1)] = None
    """The core's outer diameter. With `inner_diameter` and `height`, it stands for `al`."""
    inner_diameter: Annotated[float | None, within("m", 1e-5, 1)] = None
    """The diameter of the core's hole."""
    height: Annotated[float | None, within("m", 1e-5, 1)] = None
    """The core's length along its hole."""
    permeability: Annotated[float | None, positive("")] = None
    """The material's initial relative permeability."""
    relaxation: Annotated[float | None, positive("Hz")] = None
    """The frequency at which the material's loss, μ″, peaks. Without it or a `table`, the core has
    no loss."""
    table: FileName | None = None
    """A CSV file of frequency, μ′ and μ″, in place of `permeability` and `relaxation`."""
    area: Annotated[float | None, BeforeValidator(_area)] = None
    """The core's cross-section, such as "80 mm2", for the flux density. By default it follows from
    the dimensions."""
    saturation: Annotated[float, BeforeValidator(_flux_density)] = 0.3
    """The flux density at which the core saturates, such as "300 mT" or "2900 G"."""

    def law(self, folder: Path, fmax: float | None = None) -> Permeability:
        if self.table is not None:
            self.refuse("to a core with a table", "permeability", "relaxation")
            return read_permeability(folder / self.table, fmax)
        initial = self.permeability or 1.0
        if initial < 1:
            raise InputError(f"permeability is {initial:g}. Give the relative one, 1 or more.")
        if self.relaxation is None:
            return Permeability((PermeabilityTerm(initial),))
        return Permeability.relaxing(initial, self.relaxation, 1.0 if self.permeability else 0.0)

    def factor(self, law: Permeability) -> float | None:
        """Return A_L, in henries for one turn, if the keys give it."""
        sizes = "outer_diameter", "inner_diameter", "height"
        if self.al is not None or self.shape == "rod":
            self.refuse("beside al" if self.al else "to a rod, which needs al", *sizes)
            return self.al
        if not self.model_fields_set & set(sizes):
            return None
        if self.ring is None:
            raise InputError(f"give all of {', '.join(sizes)}.")
        if self.ring.inner >= self.ring.outer:
            raise InputError("inner_diameter must be less than outer_diameter.")
        if self.permeability is None and self.table is None:
            raise InputError("the dimensions need a permeability or a table. Add one.")
        return law.initial * self.ring.factor

    @property
    def ring(self) -> Ring | None:
        if not (self.outer_diameter and self.inner_diameter and self.height):
            return None
        count = 2 if self.shape == "binocular" else 1
        return Ring(self.outer_diameter, self.inner_diameter, self.height, count)

    def to_core(self, folder: Path, fmax: float | None) -> Core:
        law = self.law(folder, fmax)
        area = self.area or (self.ring.area if self.ring else None)
        return Core(law, self.factor(law), area, self.ring)
