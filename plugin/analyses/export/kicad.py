"""KiCad's symbol library, in the format of KiCad 7, which later versions read too."""

import os
from collections.abc import Iterable, Iterator, Sequence
from itertools import groupby
from pathlib import Path

from modalspice.analyses.export.manifest import Entry
from modalspice.base.text import forward_slashes
from modalspice.models.errors import InputError, printable
from modalspice.models.words import engineering

_GRID = 2.54  # mm. All places below are in these steps
_LETTER = 0.5  # the width of one, at most
_FONT = "(font (size 1.27 1.27))"

Block = list[str]
"""Pins that stand together."""


def library_prefix(folder: Path, given: str | None) -> str:
    """What comes before NAME.lib in the symbols.

    KiCad resolves it from the project, never from the symbols' own folder. A bare name would not
    do, since KiCad 9 fails to find one in SPICE_LIB_DIR.
    """
    if given:
        if '"' in given or not given.isprintable():  # it ends up in an .include card
            raise InputError("--kicad-path has a quote or a control character. Leave it out.")
        return forward_slashes(given).rstrip("/") + "/"
    place = Path(os.path.realpath(folder))
    for project in (place, *place.parents):
        if any(project.glob("*.kicad_pro")):
            return "".join(
                f"{part}/" for part in ("${KIPRJMOD}", *place.relative_to(project).parts)
            )
    return "${MODALSPICE_LIB}/"


def _sides(
    groups: Sequence[Block], ports: Sequence[Block]
) -> tuple[list[Block], list[Block], Block]:
    """Place the ends left and right, and a common reference and spare pins below."""
    used = {pin for port in ports for pin in port}
    ends = [list(group) for group in groups if used & set(group)] or [list(groups[0])]
    bottom = [pin for group in groups if list(group) not in ends for pin in group]
    if len(ends) == 1:
        *pins, reference = ends[0]
        ends, bottom = _blocks(pins, ports), [reference, *bottom]
    if len(ends) == 1:  # such as p1 to p4
        half = (len(ends[0]) + 1) // 2
        return [ends[0][:half]], [ends[0][half:]], bottom
    total = sum(map(len, ends))
    cut = min(range(1, len(ends)), key=lambda k: abs(2 * sum(map(len, ends[:k])) - total))
    return ends[:cut], ends[cut:], bottom


def _blocks(pins: list[str], ports: Sequence[Sequence[str]]) -> list[Block]:
    """Group neighbouring pins that form a port, or whose names differ only in a number."""
    pair = {
        pin: plus for plus, minus in ports if {plus, minus} <= set(pins) for pin in (plus, minus)
    }
    runs = groupby(pins, key=lambda pin: pair.get(pin) or pin.rstrip("0123456789"))
    return [list(run) for _, run in runs]


def _rows(blocks: list[Block]) -> list[str | None]:
    """List the pins of one side, with a gap between blocks of several pins."""
    rows: list[str | None] = []
    for k, block in enumerate(blocks):
        rows += [None] * (k > 0 and len(block) + len(blocks[k - 1]) > 2) + [*block]
    return rows


def _steps(pins: Iterable[str | None]) -> int:
    """The room for the longest name."""
    return max((int(len(pin) * _LETTER + 1.2) for pin in pins if pin), default=0)


def _quoted(text: str) -> str:
    return '"{}"'.format(printable(text).replace("\\", "\\\\").replace('"', '\\"'))


def _at(x: float, y: float) -> str:
    return f"{round(x * _GRID, 3) + 0.0:g} {round(y * _GRID, 3) + 0.0:g}"


def _symbol(entry: Entry, prefix: str) -> Iterator[str]:
    name = entry["name"]
    *sides, bottom = _sides(entry["groups"], entry["ports"])
    band = f" (DC to {engineering(entry['fmax'], 'Hz')})"
    if entry["kind"] == "ibis":  # logic comes in on the left, and the supplies from below
        logic, pads = ([pin for pin in entry["pins"] if pin[0] in starts] for starts in ("ie", "p"))
        sides, bottom, band = [[logic], [pads]], ["vcc", "vss"], ""
    left, right = map(_rows, sides)
    half = max(2, _steps(left + right), len(bottom))
    rows = max(len(left), len(right))
    height = rows + 1 + _steps(bottom)
    top = height // 2
    numbers = {pin: k for k, pin in enumerate(entry["pins"], 1)}
    # The name leads, so that a bill of materials has no formula. KiCad would expand ${...}.
    about = f"{name}: {entry['description'] or entry['summary']}".replace("${", "$ {")
    hidden = {
        "Footprint": "",
        "Datasheet": f"{prefix}{entry['report']}",
        "ki_keywords": f"simulation modalspice {entry['kind']}",
        "ki_description": about + band,
        "Sim.Device": "SUBCKT",
        "Sim.Library": f"{prefix}{entry['file']}",
        "Sim.Name": name,
        "Sim.Pins": " ".join(f"{number}={pin}" for pin, number in numbers.items()),
    }
    yield f"  (symbol {_quoted(name)} (pin_names (offset 0.508)) (in_bom no) (on_board no)"
    for key, value, y in (("Reference", "X", top + 1.5), ("Value", name, top + 0.6)):
        yield f'    (property "{key}" {_quoted(value)} (at {_at(0, y)} 0) (effects {_FONT}))'
    for key, value in hidden.items():
        yield f'    (property "{key}" {_quoted(value)} (at 0 0 0) (effects {_FONT} hide))'
    yield f"    (symbol {_quoted(f'{name}_0_1')}"
    yield f"      (rectangle (start {_at(-half, top)}) (end {_at(half, top - height)})"
    yield "        (stroke (width 0.254) (type default)) (fill (type background))))"
    yield f"    (symbol {_quoted(f'{name}_1_1')}"
    places = [(pin, -half - 1, top - 1 - k, 0) for k, pin in enumerate(left)]
    places += [(pin, half + 1, top - 1 - k, 180) for k, pin in enumerate(right)]
    places += [(pin, 2 * k - len(bottom) + 1, top - height - 1, 90) for k, pin in enumerate(bottom)]
    for pin, x, y, angle in places:
        if pin:
            yield f"      (pin passive line (at {_at(x, y)} {angle}) (length {_GRID})"
            yield f"        (name {_quoted(pin)} (effects {_FONT}))"
            yield f'        (number "{numbers[pin]}" (effects {_FONT})))'
    yield "    )\n  )"


def symbol_library(entries: Iterable[Entry], prefix: str) -> str:
    """Write a symbol for each model, with its pins numbered in subcircuit order."""
    symbols = (line for entry in entries for line in _symbol(entry, prefix))
    return "\n".join(
        ["(kicad_symbol_lib (version 20220914) (generator modalspice)", *symbols, ")\n"]
    )
