"""A small circuit of inductors and capacitors, drawn with its nodes in a row."""

import html
from collections.abc import Iterator, Sequence

from modalspice.models.circuits.parts import Part
from modalspice.models.errors import printable
from modalspice.models.words import engineering
from modalspice.report.plotting import COLOURS, INK

MOST_PARTS = 24

# Sizes are in pixels. Places are x + jy, with y downwards from the row of nodes.
_SHUNT, _BETWEEN, _LEVEL, _DROP = 88, 48, 46, 80
_LETTER, _LONGEST_NAME = 7.5, 24
_HALF = 20  # of a symbol's length
_SYMBOLS = {"L": "M-20 0" + "a5 6 0 0 1 10 0" * 4, "C": "M-20 0h17m0-9v18m6-18v18m0-9h17"}
_GROUND = "m-9 0h18m-15 4h12m-9 4h6"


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


def _at(place: complex) -> str:
    return f"{place.real:g} {place.imag:g}"


def _wire(start: complex, end: complex) -> str:
    return f'<path d="M{_at(start)}L{_at(end)}"/>'


def _dot(place: complex, fill: str = INK, radius: float = 2.5) -> str:
    return f'<circle cx="{place.real:g}" cy="{place.imag:g}" r="{radius}" fill="{fill}"/>'


def _text(words: str, place: complex, anchor: str, colour: str = INK) -> str:
    at = f'x="{place.real:g}" y="{place.imag:g}" text-anchor="{anchor}"'
    return f'<text {at} fill="{colour}" stroke="none">{html.escape(printable(words))}</text>'


def _part(
    part: Part, start: complex, middle: complex, end: complex, is_coupled: bool
) -> Iterator[str]:
    """Draw a part from its first node to its second. A coupled inductor has a dot at the first."""
    way = (end - start) / abs(end - start)
    is_upright, value = not way.real, engineering(part.value, "H" if part.letter == "L" else "F")
    yield _wire(start, middle - _HALF * way) + _wire(middle + _HALF * way, end)
    turn = f"translate({_at(middle)}) rotate({90 * is_upright})"
    yield f'<path transform="{turn}" d="{_SYMBOLS[part.letter]}"/>'
    if is_coupled:
        yield _dot(middle - _HALF * way + (-7 if is_upright else 7j), radius=1.5)
    if is_upright:
        yield _text(part.name, middle + 14 - 3j, "start") + _text(value, middle + 14 + 12j, "start")
    else:
        yield _text(f"{part.name} {value}", middle - 14j, "middle")


def schematic(parts: Sequence[Part], pins: Sequence[str]) -> str:
    """Return SVG with the parts to the reference below a row of nodes, and the others above it."""
    ref, coupled = pins[-1], {name for part in parts for name in part.senses}
    drawn = [part for part in parts if len(set(part.nodes)) == 2]
    x, places, shapes = 0.0, {}, []
    for node in _row(parts, pins):
        name = node.replace(" inside", "")[:_LONGEST_NAME]
        x += max(_BETWEEN, _LETTER * len(name) + 12)
        places[node], shunts = x, [part for part in drawn if set(part.nodes) == {node, ref}]
        for k, part in enumerate(shunts):
            top, foot = x + k * _SHUNT, x + k * _SHUNT + _DROP * 1j
            start, end = (top, foot) if part.nodes[0] == node else (foot, top)
            shapes += [_wire(x, top), f'<path d="M{_at(foot)}{_GROUND}"/>']
            shapes += _part(part, start, (top + foot) / 2, end, part.name in coupled)
        shapes.append(_text(name, x - 8 + 4j, "end", COLOURS[0]))
        x += _SHUNT * max(len(shunts), 1)

    taken: list[tuple[int, float, float]] = []
    across = [
        (sorted(places[n] for n in part.nodes), part) for part in drawn if ref not in part.nodes
    ]
    for (left, right), part in sorted(across, key=lambda entry: entry[0][1] - entry[0][0]):
        level = 1 + max((used for used, a, b in taken if a < right and left < b), default=0)
        taken.append((level, left, right))
        start, end = (places[node] - level * _LEVEL * 1j for node in part.nodes)
        shapes += [_wire(corner.real, corner) + _dot(corner) for corner in (start, end)]
        beside = min(at for at in places.values() if at > left)  # no wire rises between the two
        shapes += _part(
            part, start, complex((left + beside) / 2, start.imag), end, part.name in coupled
        )
    shapes += [_dot(at, "#fff" if node in pins else INK, 3.5) for node, at in places.items()]

    above = _LEVEL * max((level for level, _, _ in taken), default=0) + 32
    box = f"0 {-above} {x:g} {above + _DROP + 14}"
    style = f"max-width: {x:g}px; min-width: {0.7 * x:.0f}px; font-size: 12px"
    looks = f'fill="none" stroke="{INK}" stroke-width="1.2"'
    return f'<svg viewBox="{box}" style="{style}" {looks}>{"".join(shapes)}</svg>'
