"""A [Component]'s tables of pins, each read by the names in its header."""

from dataclasses import dataclass
from functools import cached_property

from modalspice.formats.ibis.reader import Keyword, nearest, not_found, number
from modalspice.formats.ibis.vocabulary import COLUMNS
from modalspice.models.errors import InputError, warn
from modalspice.models.words import listed

_NEEDED = 2  # of each table's columns
_SHORT_ROW = {"pin": 2, "diff pin": 3, "series pin mapping": 2}  # the columns of its short form


@dataclass(frozen=True, eq=False)
class Row:
    """A row of a table of pins. Its `values` stand under the `columns`.

    The first of those are `headed` by their names.
    """

    line: int
    table: str
    pin: str
    columns: tuple[str, ...]
    headed: int
    values: tuple[str, ...]

    def __getitem__(self, column: str) -> str:
        """Return a column's word, or NA where the row or the header ends before it."""
        return dict(zip(self.columns, self.values, strict=False)).get(column, "NA")

    def whole(self) -> "Row":
        """Return the row, unless a value is missing so that the others' columns are in doubt."""
        named = len(self.columns)
        if len(self.values) > named or len(self.values) < min(_NEEDED, named):
            raise InputError(
                f"line {self.line}: this row of [{self.table}] has {len(self.values)} values after "
                f"the pin. Give one for each of {', '.join(self.columns)}, or NA."
            )
        if _SHORT_ROW[self.table] < len(self.values) < self.headed:
            missing = " and ".join(self.columns[len(self.values) : self.headed])
            warn(f"line {self.line}: the row is short, and is taken to lack {missing}.")
        return self

    def number(self, column: str) -> float | None:
        return number(self[column], self.line)


def _columns(keyword: Keyword) -> tuple[str, ...]:
    """Return those that the header names, and then any others in their usual order."""
    usual, named = COLUMNS[keyword.name], [word.lower() for word in keyword.words]
    for k, name in enumerate(named):
        if name not in usual or name in named[:k]:
            raise keyword.error(
                f"[{keyword.name}] cannot have the column {name[:40]!r} there."
                f"{nearest(name, list(usual)) * (name not in usual)} Name each of "
                f"{', '.join(usual)} once at most."
            )
    return (*named, *(name for name in usual if name not in named))


def table_rows(component: Keyword, table: str) -> list[Row]:
    return [
        Row(at, table, words[0], columns, len(keyword.words), tuple(words[1:]))
        for keyword in component.all(table)
        for columns in [_columns(keyword)]
        for at, words in keyword.lines
    ]


class Component:
    def __init__(self, keyword: Keyword) -> None:
        self.keyword, self.pins = keyword, table_rows(keyword, "pin")
        self._by_name = {row.pin.lower(): row for row in reversed(self.pins)}

    def pin(self, name: str, line: int) -> Row:
        """Return the [Pin] row that another table names in this line."""
        if not (row := self._by_name.get(name.lower())):
            raise InputError(f"line {line}: [Pin] has no pin {name[:40]}. Correct it.")
        return row.whole()

    def signal(self, name: str) -> str:
        """Return a pin's name with its signal's."""
        row = self._by_name.get(name.lower())
        return f"{name} ({row['signal_name']})" if row else name

    def carries_signal(self, name: str) -> bool:
        row = self._by_name.get(name.lower())
        return row is not None and has_buffer(row)

    def find(self, name: str) -> Row:
        """Return a [Pin] row, by the pin's name or else by its signal's."""
        rows = [row for row in self.pins if row.pin.lower() == name.lower()]
        rows = rows or [row for row in self.pins if row["signal_name"].lower() == name.lower()]
        if not rows:
            raise not_found("pin", name, [row.pin for row in self.pins])
        if len(rows) > 1 and has_buffer(rows[0]):
            warn(f"{name} names the pins {listed([row.pin for row in rows])}. The first is taken.")
        return rows[0].whole()

    @cached_property
    def _pairs(self) -> list[Row]:
        return table_rows(self.keyword, "diff pin")

    def partner(self, pin: Row) -> tuple[Row, Row] | None:
        """Return the [Pin] row of the other pin of a pair, and the pair's row of [Diff Pin]."""
        for pair in self._pairs:
            for own, other in ((pair.pin, pair["inv_pin"]), (pair["inv_pin"], pair.pin)):
                if own.lower() == pin.pin.lower():
                    if other.lower() == own.lower():
                        raise InputError(f"line {pair.line}: a pair needs two pins. Correct it.")
                    return self.pin(other, pair.line), pair.whole()
        return None

    @cached_property
    def _series(self) -> list[Row]:
        return table_rows(self.keyword, "series pin mapping")

    def series(self, pin: Row) -> list[Row]:
        """Return the rows of [Series Pin Mapping] that end at a pin."""
        name = pin.pin.lower()
        rows = (row for row in self._series if name in (row.pin.lower(), row["pin_2"].lower()))
        return [row.whole() for row in rows]

    def is_switched_on(self, group: str) -> bool:
        """Return a group's state in the first, and so the default, of [Series Switch Groups]."""
        lines = (words for k in self.keyword.all("series switch groups") for _, words in k.lines)
        text = " ".join(word for words in lines for word in words)
        first = text.lower().partition("/")[0].split()
        return not first or (first[0] == "on") == (group.lower() in first[1:])


def has_buffer(pin: Row) -> bool:
    return pin["model_name"].upper() not in ("POWER", "GND", "NC", "NA")


def launch_delay(pair: Row, corner: str) -> float:
    """Return the seconds by which a pair's non-inverting pin follows its inverting one.

    IBIS takes NA as 0, except that tdelay_max then is tdelay_typ.
    """
    seconds = pair.number(f"tdelay_{corner}")
    return (pair.number("tdelay_typ") if seconds is None and corner == "max" else seconds) or 0.0


def find_component(file: Keyword, name: str | None) -> Keyword:
    components = file.all("component")
    if name is None and len(components) > 1:
        warn(f"the file has {len(components)} components. {components[0].title} is taken.")
    if not (found := file.named("component", name) if name else file.first("component")):
        raise not_found("component", name or "", [component.title for component in components])
    return found
