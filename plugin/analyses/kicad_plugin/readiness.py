"""Whether a board can be solved as it stands: its zones are filled, and the editor has saved it.

KiCad's API has no flag for either. The editor's text differs from an older KiCad's file in its
form, order and rounding, so the two are compared as boards, in all that a result depends on.
"""

import re
from collections import Counter, defaultdict
from collections.abc import Callable, Iterable, Sequence
from dataclasses import replace
from functools import partial
from typing import TypeVar

import numpy as np
import shapely

from modalspice.models.boards.board import Board, Footprint, centre_lines
from modalspice.models.copper.layout import Shape
from modalspice.models.errors import InputError
from modalspice.models.words import listed

_FILL = "Fill all zones (press B), save the board, and try again."
_ROUNDING = 1e-7  # metres: a hundred of KiCad's own steps
_SLIVER = 10e-6  # metres, by which KiCad 9 may redraw the rounded outline of an older fill
_POUR = 2e-6  # m² of one fill, above that of a via's ring

T = TypeVar("T")


def plain_name(net: str) -> str:
    """Return a name without its overbar: KiCad 5 saved ~RST, and the editor has ~{RST}."""
    return re.sub(r"[~{}]", "", net.replace("{slash}", "/"))


def _place(shape: Shape) -> str:
    x, y = shape.point_on_surface().coords[0]
    return f"x = {1e3 * x:.1f} mm, y = {1e3 * y:.1f} mm"


def _thicker_than(margin: float, shape: Shape) -> Shape:
    """Return what lies further than a margin inside a shape."""
    return shapely.buffer(shape, -margin, quad_segs=1)


def _require_clear(board: Board, layer: int) -> None:
    """Refuse a fill that covers another net's copper, which was then drawn or moved after it."""
    fills = [fill for fill in board.fills if fill.layer == layer and fill.net]
    tracks = [track for track in board.tracks if track.layer == layer and track.net]
    pads = [pad for pad in board.pads if layer in pad.shapes and pad.net]
    nets = np.array([one.net for items in (fills, tracks, pads) for one in items])
    shapes = np.array(
        [
            *(fill.shape for fill in fills),
            *shapely.buffer(centre_lines(tracks), [one.width / 2 for one in tracks], quad_segs=2),
            *(pad.shapes[layer] for pad in pads),
        ],
        object,
    )
    tree = shapely.STRtree(shapes)
    for pour in (fill for fill in fills if fill.shape.area > _POUR):
        tied = [net for tie in board.ties if pour.net in tie.nets for net in tie.nets]
        met = tree.query(pour.shape, "intersects")
        for other in met[~np.isin(nets[met], [pour.net, *tied])]:
            if not (short := _thicker_than(_SLIVER, pour.shape & shapes[other])).is_empty:
                raise InputError(
                    f"A zone is out of date. The fill of {pour.net} on "
                    f"{board.stackup.names[layer]} covers copper of {nets[other]}, at "
                    f"{_place(short)}. {_FILL} If this stays, the two nets are shorted there."
                )


def require_filled(board: Board) -> None:
    """Refuse zones with no fill or an old one. Any net's count, as planes near the others."""
    names = board.stackup.names
    if empty := [f"{net or 'no net'} on {names[layer]}" for net, layer in board.unfilled]:
        zones = listed([*dict.fromkeys(empty)], 6)
        raise InputError(f"Zones are not filled. These have no copper: {zones}. {_FILL}")
    for layer in range(len(names)):
        _require_clear(board, layer)


def _alike(ours: Sequence[Sequence[float]], theirs: Sequence[Sequence[float]]) -> bool:
    """Tell whether two lists hold the same rows of lengths, in any order."""
    if len(ours) != len(theirs) or not len(ours):
        return len(ours) == len(theirs)
    first, second = (np.array(rows, float) for rows in (ours, theirs))
    mix = np.sqrt(2 + np.arange(first.shape[1]) * np.pi)  # so that no two rows tie by rounding
    first, second = (rows[np.argsort(rows @ mix)] for rows in (first, second))
    return bool(np.all(np.abs(first - second) <= _ROUNDING))


def _same_shapes(margin: float, ours: list[Shape], theirs: list[Shape]) -> bool:
    def outlines(shapes: list[Shape]) -> list[list[float]]:
        drawn = [shape for shape in shapes if shape.area]
        return [[*shape.bounds, *shape.centroid.coords[0], shape.length] for shape in drawn]

    if _alike(outlines(ours), outlines(theirs)):
        return True
    return bool(_thicker_than(margin, shapely.union_all(ours) ^ shapely.union_all(theirs)).is_empty)


def _tracks_and_pads(board: Board) -> dict[str, list[Shape]]:
    found: dict[str, list[Shape]] = defaultdict(list)
    bare = replace(board, fills=())
    for layer, name in enumerate(board.stackup.names):
        for net in bare.nets:
            found[f"the tracks or pads of {plain_name(net)} on {name}"] += bare.pieces(net, layer)
    return found


def _areas(board: Board) -> dict[str, list[Shape]]:
    found, names = defaultdict(list), board.stackup.names
    for fill in (fill for fill in board.fills if fill.net):
        found[f"the copper of {plain_name(fill.net)} on {names[fill.layer]}"].append(fill.shape)
    for void in board.voids:
        found[f"the outline or its cut-outs on {names[void.layer]}"].append(void.shape)
    return found


def _holes(board: Board) -> dict[str, list[list[float]]]:
    found = defaultdict(list)
    for hole in board.barrels:
        row = [*hole.at, hole.drill, hole.diameter, hole.first, hole.last]
        found[f"the holes of {plain_name(hole.net) or 'no net'}"].append(row)
    return found


def _parts(board: Board) -> dict[str, list[object]]:
    def marks(part: Footprint) -> object:
        pads = sorted((pad.number, plain_name(pad.net)) for pad in part.pads if pad.net)
        return plain_name(part.value), part.package, part.fitted, *pads

    found = defaultdict(list)
    for part in (part for part in board.footprints if part.nets):
        found[f"the part {part.reference}"].append(marks(part))
    return found


def _differing(
    of: Callable[[Board], dict[str, list[T]]],
    same: Callable[[list[T], list[T]], bool],
    boards: Iterable[Board],
) -> str | None:
    ours, theirs = map(of, boards)
    return next((k for k in ours | theirs if not same(ours.get(k, []), theirs.get(k, []))), None)


def require_saved(edited: Board, saved: Board) -> None:
    """Refuse a file whose stack-up, parts, holes or copper are not those in the editor."""
    boards = edited, saved
    change = (
        "the stack-up" * (edited.stackup != saved.stackup)
        or "the zones' fills" * bool(saved.unfilled)
        or _differing(_parts, lambda ours, theirs: Counter(ours) == Counter(theirs), boards)
        or _differing(_holes, _alike, boards)
        or _differing(_tracks_and_pads, partial(_same_shapes, _ROUNDING), boards)
        or _differing(_areas, partial(_same_shapes, _SLIVER), boards)
    )
    if change:
        raise InputError(
            f"The board has unsaved changes. The editor and the file differ in {change}, and "
            "modalspice reads the file. Save the board (Ctrl+S), and try again."
        )
