"""The values and tables of a [Model], in one corner."""

import numpy as np

from modalspice.formats.ibis.reader import Keyword
from modalspice.models.account import assume
from modalspice.models.arrays import Real
from modalspice.models.errors import require_range, warn
from modalspice.models.words import engineering

MAX_ROWS = 5000
MOST_VOLTS = 500.0
LEAST_OHMS = 1e-3  # ngspice takes no resistor of 0 Ω, and finds no solution behind far less


class Column:
    """Reads one of typ, min and max. `typical` collects the tables that lack that column."""

    def __init__(self, model: Keyword, corner: str) -> None:
        self.model, self.corner, self.typical = model, corner, list[str]()

    def value(self, name: str, low: float, high: float, unit: str) -> float | None:
        keyword = self.model.first(name)
        if not keyword or (value := keyword.own_value(self.corner)) is None:
            return None
        return require_range(f"line {keyword.line}: [{name}]", value, low, high, unit)

    def volts(self, name: str) -> float | None:
        return self.value(name, -MOST_VOLTS, MOST_VOLTS, "V")

    def supply(self) -> float:
        for name in ("voltage range", "pullup reference", "power clamp reference"):
            if (volts := self.volts(name)) is not None:
                return volts
        raise self.model.error("the model has no [Voltage Range]. Add it.")

    def rows(self, keyword: Keyword) -> Real:
        """Return a table's first column in rising order, and the corner's, (2, rows)."""
        if len(keyword.lines) > MAX_ROWS:
            raise keyword.error(f"a table has at most {MAX_ROWS:,} rows.")
        if len(dict(rows := keyword.table(self.corner))) < 2:
            self.typical.append(f"[{keyword.name}]")
            rows = keyword.table("typ")
        if len(dict(rows)) < 2:
            raise keyword.error(f"[{keyword.name}] has under two rows. Is it cut off?")
        steps = np.diff(np.array(rows), axis=0)
        if steps[:, 0].min() < 0 < steps[:, 0].max() or steps[steps[:, 0] == 0].any():
            warn(
                f"line {keyword.line}: the rows of [{keyword.name}] are out of order. They are "
                "sorted, and of two at one place the later counts."
            )
        return np.array(sorted(dict(rows).items())).T

    def currents(self, keyword: Keyword) -> tuple[Real, Real]:
        """Return an I-V table's volts and amperes, nowhere steeper than `LEAST_OHMS`."""
        volts, amperes = self.rows(keyword)
        require_range(f"line {keyword.line}: a voltage", np.abs(volts).max(), 0, MOST_VOLTS, "V")
        steps, most = np.diff(amperes), np.diff(volts) / LEAST_OHMS
        if (np.abs(steps) > most).any():
            assume(
                f"{self.model.title}: [{keyword.name}] reaches {np.abs(amperes).max():.2g} A. "
                f"Where it is steeper than {engineering(LEAST_OHMS, 'Ω')}, it has that slope."
            )
            steps, least = steps.clip(-most, most), int(np.abs(amperes).argmin())
            below, above = np.cumsum(steps[:least][::-1])[::-1], np.cumsum(steps[least:])
            amperes = amperes[least] + np.r_[-below, 0, above]
        require_range(f"line {keyword.line}: the least current", np.abs(amperes).min(), 0, 1e3, "A")
        return volts, amperes

    def tell(self) -> None:
        if self.typical:
            assume(
                f"{self.model.title} has no {self.corner} values in "
                f"{', '.join(dict.fromkeys(self.typical))}, so the typical ones are used."
            )
