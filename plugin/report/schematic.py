"""A small circuit of inductors and capacitors, drawn with its nodes in a row."""

import re
from collections.abc import Sequence
from typing import Any

from modalspice.models.circuits.parts import Part
from modalspice.models.errors import printable
from modalspice.models.words import engineering

MOST_PARTS = 24
_SHUNT, _LEVEL, _DROP = 2.6, 1.7, 2.6
_PIXELS = 34  # for each unit of those
_FONT = 12


def _row(parts: Sequence[Part], pins: Sequence[str]) -> list[str]:
    """Order the nodes from the first pin, each after one it is joined to, best by an L."""
    nodes = [node for part in parts for node in part.nodes if node != pins[-1]]
    row, left = [pins[0]], [n for n in dict.fromkeys([*nodes, *pins[1:-1]]) if n != pins[0]]

    def nearness(node: str) -> tuple[bool, bool, bool]:
        letters = [part.letter for part in parts if set(part.nodes) == {node, row[-1]}]
        return "L" in letters, bool(letters), node not in pins

    while left:
        row.append(max(left, key=nearness))
        left.remove(row[-1])
    return row


def _plain(name: str) -> str:
    """Keep a name from being read as mathematics or XML. schemdraw escapes only < and >."""
    return printable(name).replace("&", "&amp;").replace("$", "&#36;")


def schematic(parts: Sequence[Part], pins: Sequence[str]) -> str:
    """Return SVG with the parts to the reference below a row of nodes, and the others above it."""
    import schemdraw
    import schemdraw.elements as symbols

    library: Any = symbols
    ref, row = pins[-1], _row(parts, pins)
    coupled = {name for part in parts for name in part.senses}
    drawn = [part for part in parts if len(set(part.nodes)) == 2]
    sheet: Any = schemdraw.Drawing(canvas="svg", show=False, fontsize=_FONT, lw=1.2)
    sheet.config(inches_per_unit=_PIXELS / 72, margin=0.5)

    def write(text: str, at: tuple[float, float], side: str, colour: str = "black") -> None:
        label = library.Label().at(at).theta(0)
        sheet.add(
            label.label(text, loc="center", ofst=0, halign=side, valign="center", color=colour)
        )

    def place(
        part: Part, start: tuple[float, float], end: tuple[float, float], forward: bool
    ) -> None:
        symbol = library.Inductor() if part.letter == "L" else library.Capacitor()
        value = engineering(part.value, "H" if part.letter == "L" else "F")
        upright = start[0] == end[0]
        x, y = (start[0] + end[0]) / 2, (start[1] + end[1]) / 2
        sheet.add(symbol.endpoints(start, end))
        if upright:
            write(f"{part.name}\n{value}", (x + 0.4, y), "left")
        else:
            write(f"{part.name} {value}", (x, y + 0.55), "center")
        if part.name in coupled:
            way = 0.65 if forward else -0.65
            sheet.add(
                library.Dot(radius=0.05).at((x - 0.2, y + way) if upright else (x - way, y - 0.2))
            )

    def wire(start: tuple[float, float], end: tuple[float, float]) -> None:
        sheet.add(library.Line().endpoints(start, end))

    x, places = 0.0, {}
    for node in row:
        places[node] = x
        shunts = [part for part in drawn if set(part.nodes) == {node, ref}]
        for k, part in enumerate(shunts):
            at = x + k * _SHUNT
            place(part, (at, 0), (at, -_DROP), part.nodes[0] == node)
            sheet.add(library.Ground().at((at, -_DROP)).theta(0))
            if k:
                wire((at - _SHUNT, 0), (at, 0))
        sheet.add(library.Dot(open=node in pins).at((x, 0)))
        write(_plain(node.replace(" inside", "")), (x - 0.2, 0), "right", "#0072b2")
        x += _SHUNT * max(len(shunts), 1) + 1.4

    taken: list[tuple[int, float, float]] = []
    across = [
        (sorted(places[n] for n in part.nodes), part) for part in drawn if ref not in part.nodes
    ]
    for (left, right), part in sorted(across, key=lambda entry: entry[0][1] - entry[0][0]):
        level = 1 + max((used for used, a, b in taken if a < right and left < b), default=0)
        taken.append((level, left, right))
        y = level * _LEVEL
        place(part, (left, y), (right, y), places[part.nodes[0]] == left)
        for end in (left, right):
            wire((end, 0), (end, y))
            sheet.add(library.Dot().at((end, y)))
    svg = re.sub(r' xmlns(:\w+)?="[^"]*"', "", sheet.get_imagedata("svg").decode())  # not for HTML
    width = sheet.get_bbox().xmax - sheet.get_bbox().xmin + 1
    size = f"max-width: {_PIXELS * width:.0f}px; min-width: {0.7 * _PIXELS * width:.0f}px"
    return svg.replace("<svg", f'<svg style="{size}"', 1)
