"""Finds the parts between a board's nets, and applies the spec's [[part]] tables to them."""

import math
import re
from collections.abc import Callable, Sequence
from dataclasses import replace
from fnmatch import fnmatchcase
from functools import cache
from typing import Annotated, Any

from pydantic import BeforeValidator

from modalspice.base.quantities import quantity
from modalspice.kinds.board.values import written_value
from modalspice.models.account import assume
from modalspice.models.boards import packages
from modalspice.models.boards.board import Board, Footprint, unknown
from modalspice.models.copper.layout import Mounted
from modalspice.models.errors import InputError, about, require_range
from modalspice.models.fitting.foster import Foster
from modalspice.spec.schema import Context, FileName, KeyTable, within

MAX_PARTS = 2000
_UNITS = {"capacitor": ("F",), "inductor": ("H", "ohm"), "resistor": ("ohm",)}
_SIGNS = {  # the first letter of a reference, and how a package's name starts
    "capacitor": ("C", r"cp?_|c[0-9]{4}|cap[acmpr]"),
    "inductor": ("L", r"l_|l[0-9]{4}|ind[cmp]"),
    "resistor": ("R", r"r_|r[0-9]{4}|res[cm]"),
}
# Connectors, diodes, lamps, loudspeakers, links, relays and varistors: 2P and 1N914 are no farads.
_NO_PASSIVES = re.compile("CN|CON+|CR|CBL|LED|LD|LP|LS|LK|RLY?|RV|REG")
_RANGES = {"F": (1e-15, 1e3), "H": (1e-12, 10.0), "ohm": (0.0, 1e9)}
_EXAMPLES = {"capacitor": "100 nF", "inductor": "600 ohm", "resistor": "0.1 ohm"}

VendorFile = Callable[[str], tuple[Foster, str]]


def vendor_files(setting: Context, fmax: float) -> VendorFile:
    """Return a function that reads and fits each file once."""

    @cache
    def fitted(name: str) -> tuple[Foster, str]:
        from modalspice.kinds.board.vendor_files import vendor_part  # imports two more kinds

        return vendor_part(name, setting, fmax)

    return fitted


def _presence(value: object) -> bool:
    word = str(value).strip().lower().removesuffix(".0")
    if word not in ("true", "false", "yes", "no", "1", "0"):
        raise InputError("give true or false, or 1 or 0.")
    return word in ("true", "yes", "1")


class PartKeys(KeyTable):
    match: Annotated[str, BeforeValidator(str)]
    value: Any = None
    esr: Annotated[float | None, within("ohm", 0.0, 1e6)] = None
    esl: Annotated[float | None, within("H", 0.0, 1.0)] = None
    file: FileName | None = None
    fitted: Annotated[bool | None, BeforeValidator(_presence)] = None

    def picks(self, parts: Sequence[Footprint]) -> list[Footprint]:
        """Return the parts with this reference, or else with this value, however written."""
        wanted = self.match.strip().lower()
        named = [part for part in parts if fnmatchcase(part.reference.lower(), wanted)]
        return named or [
            part
            for part in parts
            if fnmatchcase(part.value.lower(), wanted)
            or any(
                (size := written_value(self.match, unit))
                and size == written_value(part.value, unit)
                for unit in _UNITS.get(kind_of(part), ())
            )
        ]


def kind_of(part: Footprint) -> str:
    """Tell a passive part's kind by its reference, package or value. Others give ""."""
    letters = re.sub(r"[0-9].*", "", part.reference.upper(), flags=re.DOTALL).rstrip("_?")
    package = part.package.lower()
    if letters in ("C", "CP", "CE", "EC", "CB", "CD"):
        return "capacitor"
    if letters in ("L", "FB", "FL", "FER", "BEAD"):
        return "inductor"
    if letters in ("R", "RS", "RSH"):
        return "resistor"
    for kind, (letter, packaged) in _SIGNS.items():
        if re.match(packaged, package):
            return kind
        named = letters.startswith(letter) and not _NO_PASSIVES.fullmatch(letters)
        if named and written_value(part.value, _UNITS[kind][0]):
            return kind  # such as COUT1, with a value of its kind
    return ""


def _marked_henries(part: Footprint, value: object) -> float | None:
    """On an inductor, 4R7 and R47 are microhenries. Only a bead's value is in ohms."""
    words = f"{part.reference} {part.package} {value}"
    bead = re.search(r"(?i)^(fb|fer)|bead|ferrite|@", words)
    code = re.match(r"(?i)\s*([0-9]{0,2})R([0-9]{1,2})(?![0-9])", str(value))
    if kind_of(part) != "inductor" or bead or not code:
        return None
    return float(f"{code[1]}.{code[2]}e-6")


def _amount(value: object, units: Sequence[str]) -> tuple[float, str] | None:
    for unit in units:
        try:
            size = None if isinstance(value, str) and _is_bare(value) else quantity(value, unit)
        except InputError:
            size = None
        size = written_value(str(value), unit) if size is None else size
        if size is not None:
            return require_range("its value", size, *_RANGES[unit], unit), unit
    return None


def _is_bare(text: str) -> bool:
    """On a board, 0.1 may be microfarads and 104 a code, and MF may be micro or milli."""
    return bool(re.fullmatch(r"[0-9.\s]*(MF)?", text))


def _impedance(part: Footprint, keys: dict[str, Any], vendor: VendorFile) -> tuple[Foster, str]:
    if "file" in keys:
        return vendor(keys["file"])
    kind, value = kind_of(part), keys.get("value", part.value)
    found = _amount(_marked_henries(part, value) or value, _UNITS.get(kind, ("ohm", "F", "H")))
    if found is None:
        raise InputError(
            f"its value {str(value)[:40]!r} cannot be read. Add a [[part]] with match = "
            f'"{part.reference}", and value = "{_EXAMPLES.get(kind, "0.1 ohm")}", a file, or '
            "fitted = false."
        )
    size, unit = found
    if unit == "F":
        law, origin = packages.capacitor(part, size)
    elif unit == "H":
        law, origin = packages.inductor(size)
    else:
        law, origin = (
            packages.bead(size) if kind == "inductor" and size else packages.resistor(part, size)
        )
    given = [key for key in ("value", "esr", "esl") if key in keys]
    law = replace(
        law, ohms=max(keys.get("esr", law.ohms), 1e-6), henries=keys.get("esl", law.henries)
    )
    return law, f"{origin}; {', '.join(given)} from the spec" if given else origin


def _tie_impedance(part: Footprint, keys: dict[str, Any], vendor: VendorFile) -> tuple[Foster, str]:
    """A part of a net that nobody listed takes its kind's usual value, if it has no clear one."""
    try:
        return _impedance(part, keys, vendor)
    except InputError:
        if keys.keys() & {"value", "file"}:
            raise
    usual = _EXAMPLES[kind_of(part)]
    assume(f"{part.reference}'s value {part.value[:40]!r} cannot be read, and is taken as {usual}.")
    return _impedance(part, keys | {"value": usual}, vendor)


def between(board: Board, nets: Sequence[str]) -> list[Footprint]:
    """Return the parts that have pads on just two nets, both among these."""
    found = [one for one in board.footprints if len(one.nets) == 2 and one.nets <= set(nets)]
    return sorted(found, key=lambda part: natural(part.reference))


def natural(name: str) -> list[tuple[str, float]]:
    """A key that sorts C2 before C10."""
    return [
        (word, int(digits) if digits else -math.inf)
        for word, digits in re.findall(r"([^0-9]*)([0-9]{0,18})", name)
    ]


def mounted_parts(
    board: Board,
    nets: Sequence[str],
    tables: Sequence[PartKeys],
    vendor: VendorFile,
    ties: Sequence[Footprint] = (),
) -> tuple[list[Mounted], list[Footprint]]:
    """Return the parts that the model holds, and those left out. Later tables prevail.

    The `ties` are parts of foreign nets. The tables reach them too, and none counts as left out.
    """
    parts = between(board, nets)
    if len(parts) > MAX_PARTS:
        raise InputError(f"the nets have {len(parts):,} parts, and the limit is {MAX_PARTS:,}.")
    parts += ties
    order = [*nets[:-1], *sorted({net for one in ties for net in one.nets} - {*nets}), nets[-1]]
    given: dict[Footprint, dict[str, Any]] = {part: {} for part in parts}
    for number, table in enumerate(tables, 1):
        with about(f"part[{number}]"):
            if not (picked := table.picks(parts)):
                known = [word for part in parts for word in (part.reference, part.value)]
                raise unknown(f"part between {' and '.join(nets)} that matches", table.match, known)
            if table.file:
                table.refuse("beside a file", "value", "esr", "esl")
        own = table.model_dump(exclude_none=True, exclude={"match"})
        for part in picked:
            stale = {"file"} if own.keys() & {"value", "esr", "esl"} else set()
            given[part] = {k: v for k, v in given[part].items() if k not in stale} | own
    mounted, omitted = [], []
    for part, keys in given.items():
        if keys.get("fitted", part.fitted) and (kind_of(part) or keys.keys() & {"value", "file"}):
            first, second = (part.pads_on(net) for net in order if net in part.nets)
            with about(part.reference):
                law, origin = (_tie_impedance if part in ties else _impedance)(part, keys, vendor)
            typical = not ("file" in keys or keys.keys() >= {"esr", "esl"})
            ends = first, second
            mounted.append(Mounted(part.reference, part.value, ends, law, origin, typical))
        elif part not in ties:
            omitted.append(replace(part, fitted=keys.get("fitted", part.fitted)))
    return mounted, omitted
