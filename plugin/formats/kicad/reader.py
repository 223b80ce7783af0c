"""Reads a .kicad_pcb file, from KiCad 6 on."""

import math
import re
from functools import lru_cache
from pathlib import Path

import shapely

from modalspice.base.text import read_text
from modalspice.formats.kicad import shapes
from modalspice.formats.kicad.expressions import MILLIMETRE, Node, parse
from modalspice.formats.kicad.stackup import read_stackup
from modalspice.models.boards.board import Board, Fill, Footprint, Track, solid
from modalspice.models.copper.layout import Barrel, Pad
from modalspice.models.errors import InputError, about

MAX_BYTES = 200 * 2**20
MAX_VIAS = 20_000
_KICAD_6 = 20210000  # the first file version with arcs by three points
_FILLS_WITHOUT_STROKE = 20250210  # from this version on, no zone says so
_NOT_FITTED = re.compile(
    r"(?i)(?<![a-z0-9])(dn[pfilms]|n[./]?[cfm]|(no|not|do.?not).?(pop(ulated?)?|fit(ted)?|"
    r"stuff(ed)?|mount(ed)?|load(ed)?|placed?|install(ed)?))(?![a-z0-9])"
)


def read_board(path: Path) -> Board:
    text = read_text(path, MAX_BYTES)
    with about(path):
        return board_of(text)


@lru_cache(maxsize=1)  # a sweep reads the same board for each of its samples
def board_of(text: str) -> Board:
    if not re.match(r"\s*\(\s*kicad_pcb\b", text):
        raise InputError("this is not a KiCad board. Give the project's .kicad_pcb file.")
    version = re.search(r"\(version\s+(\d{1,9})\s*\)", text[:1000])
    if version and int(version[1]) < _KICAD_6:
        raise InputError(
            f"this board is from KiCad 5 or earlier (file version {version[1]}). Open it in "
            "KiCad 6 or later, fill its zones and save it."
        )
    return _Reader(parse(text), int(version[1]) if version else _KICAD_6).board()


class _Reader:
    def __init__(self, root: Node, version: int) -> None:
        self._root, self._version = root, version
        self._stackup = read_stackup(root)
        self._names = self._stackup.names
        self._nets = {net.words[0]: net.words[-1] for net in root.all("net") if net.words[1:]}
        self._footprints: list[Footprint] = []
        self._tracks: list[Track] = []
        self._fills: list[Fill] = []
        self._barrels: list[Barrel] = []
        self._unfilled: list[tuple[str, int]] = []

    def board(self) -> Board:
        if (vias := len(self._root.all("via"))) > MAX_VIAS:
            raise InputError(f"the board has {vias:,} vias, and the limit is {MAX_VIAS:,}.")
        readers = {"footprint": self._footprint, "via": self._via, "zone": self._zone}
        readers |= {"segment": self._track, "arc": self._track}
        readers |= {f"gr_{name}": self._graphic for name in shapes.GRAPHICS}
        for name, read in readers.items():
            for count, node in enumerate(self._root.all(name), 1):
                try:
                    read(node)
                except InputError as error:
                    raise InputError(
                        f"{name} number {count}: {error} Open the file in KiCad and save it again."
                    ) from None
        return Board(
            self._stackup,
            tuple(self._footprints),
            tuple(self._tracks),
            tuple(self._fills),
            tuple(self._barrels),
            tuple(self._unfilled),
        )

    def _net(self, node: Node) -> str:
        """Up to KiCad 9 an item gives its net's number, and later only its name."""
        words = node.one("net").words or [""]
        name = words[1] if words[1:] else self._nets.get(words[0], words[0])
        return name.replace("{slash}", "/")

    def _layers(self, node: Node) -> list[int]:
        words = {*node.one("layer").words, *node.one("layers").words}
        if "F&B.Cu" in words:
            words |= {"F.Cu", "B.Cu"}
        return [k for k, name in enumerate(self._names) if name in words or "*.Cu" in words]

    def _own_layer(self, node: Node, layer: int) -> Node:
        """The entry of a padstack (KiCad 9) that gives this layer its own shape, if any."""
        names = [self._names[layer], *["Inner"] * (0 < layer < len(self._names) - 1)]
        entries = node.one("padstack").all("layer")
        return next((one for name in names for one in entries if name in one.words), Node())

    def _track(self, node: Node) -> None:
        ends = [node.point("start"), node.point("end")]
        points = shapes.xy(shapes.arc(node) if node[0] == "arc" else ends)
        for layer in self._layers(node):
            self._tracks.append(Track(self._net(node), layer, points, node.length("width")))

    def _graphic(self, node: Node, factor: complex = 1, origin: complex = 0) -> None:
        for layer in self._layers(node):
            shape = shapes.moved(shapes.graphic(node), factor, origin)
            self._fills.append(Fill(self._net(node), layer, shape))

    def _zone(self, node: Node) -> None:
        if node.one("keepout"):
            return
        net, polygons = self._net(node), node.all("filled_polygon")
        if not polygons and "yes" not in node.one("fill").words:
            self._unfilled += [(net, layer) for layer in self._layers(node)]
        stroked = self._version < _FILLS_WITHOUT_STROKE
        stroked &= node.word("filled_areas_thickness") != "no"
        for polygon in polygons:
            if len(points := shapes.outline(polygon)) > 2:
                shape = shapely.Polygon(points)
                if stroked:
                    shape = shapely.buffer(solid(shape), node.length("min_thickness") / 2)
                layers = self._layers(polygon if polygon.one("layer") else node)
                self._fills += [Fill(net, layer, shape) for layer in layers]

    def _via(self, node: Node) -> None:
        at, net = node.point("at"), self._net(node)
        first, *_, last = 2 * self._layers(node) or [0, len(self._names) - 1]
        size = node.length("size")
        drill = node.length("drill") or size / 2
        if not drill:
            raise InputError("it has neither a size nor a drill.")
        self._barrels.append(Barrel(net, (at.real, at.imag), drill, size, first, last))
        rings: dict[float, object] = {}
        for layer in range(first, last + 1):
            diameter = max(self._own_layer(node, layer).length("size") or size, drill)
            if diameter not in rings:
                rings[diameter] = shapes.disc(at, diameter)
            self._fills.append(Fill(net, layer, rings[diameter]))

    def _footprint(self, node: Node) -> None:
        origin, factor = node.point("at", optional=True), shapes.turn(_angle(node))
        texts = {
            text.words[0].lower(): text.words[1]
            for text in node.all("fp_text", "property")
            if text.words[1:]
        }
        for drawn in node.all(*(f"fp_{name}" for name in shapes.GRAPHICS)):
            self._graphic(drawn, factor, origin)
        for zone in node.all("zone"):  # its corners are the board's, not the footprint's
            self._zone(zone)
        on_back = node.word("layer") == "B.Cu"
        pads = [self._pad(pad, factor, origin, on_back) for pad in node.all("pad")]
        value = texts.get("value", "")
        marked = "dnp" in node.one("attr").words or texts.get("dnp", "no").lower() in _MARKS
        marked |= any(one.words[:2] == ["dnp", ""] for one in node.all("property"))  # KiCad 7
        self._footprints.append(
            Footprint(
                reference=texts.get("reference", ""),
                value=value,
                package=next(iter(node.words), "").rpartition(":")[2],
                fitted=not (marked or _is_marked(value)),
                pads=tuple(filter(None, pads)),
            )
        )

    def _pad(self, node: Node, factor: complex, origin: complex, on_back: bool) -> Pad | None:
        """A pad's place is relative to its footprint, but its angle is the board's."""
        if len(node.words) < 3:
            raise InputError("a pad lacks its number, its type or its shape.")
        number, mounting, kind = node.words[:3]
        layers, net = self._layers(node), self._net(node)
        at, own_turn = origin + factor * node.point("at"), shapes.turn(_angle(node))
        drill = [MILLIMETRE * abs(size) for size in node.numbers("drill")]
        size = node.point("size")
        bare = mounting == "np_thru_hole" and max(size.real, size.imag) <= max(drill, default=0)
        if bare or not layers:
            return None
        offset = node.one("drill").point("offset", optional=True)
        usual = shapes.moved(shapes.pad_shape(kind, node, offset), own_turn, at)
        copper = dict.fromkeys(layers, usual)
        for layer in layers:
            if own := self._own_layer(node, layer):
                shape = shapes.pad_shape(own.word("shape", kind), own, own.point("offset", True))
                copper[layer] = shapes.moved(shape, own_turn, at)
        if mounting == "thru_hole" and any(drill):
            # A slot has the plating of a round hole with its perimeter.
            bore = min(drill) + 2 / math.pi * (max(drill) - min(drill))
            place, last = (at.real, at.imag), len(self._names) - 1
            self._barrels.append(Barrel(net, place, bore, min(size.real, size.imag), 0, last))
        return Pad(number, net, (at.real, at.imag), layers[-1 if on_back else 0], copper)


_MARKS = ("1", "x", "y", "yes", "true", "dnp")  # in a field called DNP, before KiCad 7


def _is_marked(value: str) -> bool:
    """True for a value such as "DNP" or "100n NC", but not for "100 nF"."""
    return bool(_NOT_FITTED.search(re.sub(r"(?i)\d\s*nf", "", value)))


def _angle(node: Node) -> float:
    return [*node.numbers("at"), 0.0, 0.0, 0.0][2]
