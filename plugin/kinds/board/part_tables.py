"""The spec's [[part]] tables, and the keys that they give each part."""

import json
import re
from collections import defaultdict
from collections.abc import Sequence
from fnmatch import fnmatchcase
from pathlib import Path
from typing import Annotated, Any

from pydantic import BeforeValidator

from modalspice.base.text import read_text
from modalspice.kinds.board.markings import SYNONYMS, markings
from modalspice.kinds.board.recognition import UNITS, kind_of
from modalspice.kinds.board.values import written_value
from modalspice.kinds.sources import parse_toml
from modalspice.models.boards.board import Footprint, unknown
from modalspice.models.boards.ceramics import DIELECTRICS, STABLE
from modalspice.models.errors import InputError, about
from modalspice.spec.forms import NAME, SWITCH, TEXT, as_typed, takes
from modalspice.spec.materials import tables
from modalspice.spec.schema import FileName, KeyTable, entries, one_of, quantity_within, within

MAX_PARTS = 2000
_MOST_PINS = 64
_LUMPED = ("value", "esr", "esl")
_OF_A_CAPACITOR = ("dielectric", "rating", "derate")
OF_A_FILE = ("file", "model", "pins")


@takes(SWITCH)
def _presence(value: object) -> bool:
    word = str(value).strip().lower().removesuffix(".0")
    if word not in ("true", "false", "yes", "no", "1", "0"):
        raise InputError("give true or false, or 1 or 0.")
    return word in ("true", "yes", "1")


def _pad(value: object) -> str:
    if isinstance(value, bool) or not isinstance(value, str | int):
        raise InputError('give a pad\'s number, as in 1 or "A1".')
    return str(value).strip()


@takes(NAME.or_listed(_MOST_PINS))
def _pads(value: object) -> list[str]:
    given = value.replace(",", " ").split() if isinstance(value, str) else value
    return entries(_pad, _MOST_PINS, given)


def _way(value: object) -> list[str]:
    if len(pads := _pads(value)) != 2 or pads[0] == pads[1]:
        raise InputError("give two pads for each way, as in through = [[1, 4], [2, 3]].")
    return pads


@takes(TEXT._replace(each=NAME.or_listed(2)))
def _ways(value: object) -> list[list[str]]:
    flat = isinstance(value, list) and not any(isinstance(one, list) for one in value)
    return entries(_way, _MOST_PINS, [value] if flat else value)


@takes(as_typed("V"))
def _rating(value: object) -> float:
    written = re.fullmatch(r"(?i)[0-9]+v[0-9]", str(value)) and markings(str(value)).rating
    return quantity_within(written or value, "V", 1.0, 1e5)


class PartKeys(KeyTable):
    match: Annotated[str, BeforeValidator(str)]
    """The parts that this table is for: a reference such as "C12", a pattern such as "C1*", or a
    value such as "4u7"."""
    value: Annotated[Any, NAME] = None
    """The part's value, such as "4.7 uF", in place of the board's. A ceramic's is derated, unless
    it is written as "4.1 uF effective"."""
    esr: Annotated[float | None, within("ohm", 0.0, 1e6)] = None
    """The part's series resistance. A capacitor's default follows from its package."""
    esl: Annotated[float | None, within("H", 0.0, 1.0)] = None
    """The part's series inductance. A capacitor's default follows from its package."""
    dielectric: Annotated[str | None, one_of(*DIELECTRICS, *STABLE, **SYNONYMS)] = None
    """A capacitor's dielectric, which decides how much capacitance it loses under bias."""
    rating: Annotated[float | None, BeforeValidator(_rating)] = None
    """A capacitor's rated voltage."""
    derate: Annotated[bool | None, BeforeValidator(_presence)] = None
    """Whether a ceramic loses capacitance under the rail's voltage. By default it does; false keeps
    the nominal value."""
    through: Annotated[list[list[str]] | None, BeforeValidator(_ways)] = None
    """The pairs of pads that the part joins, as in [[1, 4], [2, 3]]."""
    file: FileName | None = None
    """A vendor's model of the part, such as a Touchstone file or a SPICE library."""
    model: Annotated[str | None, BeforeValidator(str)] = None
    """The subcircuit to take, if `file` has several."""
    pins: Annotated[list[str] | None, BeforeValidator(_pads)] = None
    """The pad of each of the pins in `file`, in their order. By default the pads go by their
    numbers."""
    fitted: Annotated[bool | None, BeforeValidator(_presence)] = None
    """Whether the part is on the board. By default the board file tells."""

    def picks(self, parts: Sequence[Footprint]) -> list[Footprint]:
        """Return the parts with this reference, or else with this value, however written."""
        wanted = self.match.strip().lower()
        named = [part for part in parts if fnmatchcase(part.reference.lower(), wanted)]
        if not (self.through or self.pins):  # C* is for capacitors, and not for the connector CN1
            named = [part for part in named if kind_of(part) or len(part.nets) == 2] or named
        return named or [
            part
            for part in parts
            if fnmatchcase(part.value.lower(), wanted)
            or any(
                (size := written_value(self.match, unit))
                and size == written_value(part.value, unit)
                for unit in UNITS.get(kind_of(part), ())
            )
        ]

    def required(self, parts: Sequence[Footprint], what: str = "part") -> list[Footprint]:
        """Return the parts that it picks, and refuse it if there is none."""
        if found := self.picks(parts):
            return found
        known = [word for part in parts for word in (part.reference, part.value)]
        raise unknown(f"{what} that matches", self.match, known)


class _PartsFile(KeyTable):
    on_top = ()
    part: Annotated[tuple[PartKeys, ...], tables(MAX_PARTS)] = ()


def toml_string(text: str) -> str:
    """Return a TOML string. What a terminal or an editor would not show is escaped."""
    inner = json.dumps(text, ensure_ascii=False)
    return "".join(c if c.isprintable() else f"\\U{ord(c):08X}" for c in inner)


def read_part_tables(path: Path) -> tuple[PartKeys, ...]:
    """Read a file that holds nothing but [[part]] tables."""
    text = read_text(path)
    with about(path):
        return _PartsFile.parse(parse_toml(text)).part


def keys_by_part(
    tables: Sequence[PartKeys], parts: Sequence[Footprint]
) -> dict[Footprint, dict[str, Any]]:
    """Return what the tables say of each part. Later tables prevail."""
    given: dict[Footprint, dict[str, Any]] = defaultdict(dict)
    for number, table in enumerate(tables, 1):
        with about(f"part[{number}]"):
            if table.file:
                table.refuse("beside a file", *_LUMPED, "dielectric", "derate")
            else:
                table.refuse("without a file", "model", "pins")
            if table.pins:
                table.refuse("beside pins", "through")
            picked = table.picks(parts)
            if picked and not any(kind_of(part) == "capacitor" for part in picked):
                table.refuse(f"to {picked[0].reference}, which is no capacitor", *_OF_A_CAPACITOR)
        own = table.model_dump(exclude_none=True, exclude={"match"})
        stale = OF_A_FILE if own.keys() & {*_LUMPED, "file"} else ()
        for part in picked:
            given[part] = {k: v for k, v in given[part].items() if k not in stale} | own
    return given


def require_matches(
    tables: Sequence[PartKeys], parts: Sequence[Footprint], nets: Sequence[str] = ()
) -> None:
    """Refuse a table that picks none of the parts, which may be those on some `nets`."""
    for number, table in enumerate(tables, 1):
        with about(f"part[{number}]"):
            table.required(parts, f"part on {' or '.join(nets)}" if nets else "part")
