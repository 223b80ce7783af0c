"""What is selected in the editor, as nets and parts of the saved board."""

import math
from collections import Counter
from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import Any

from modalspice.analyses.board.wiring import Wiring
from modalspice.analyses.kicad_plugin.forms import Field
from modalspice.analyses.kicad_plugin.readiness import plain_name
from modalspice.kinds.board.parts import Parts
from modalspice.models.boards.board import Board, Footprint
from modalspice.models.copper.layout import Pad
from modalspice.models.errors import InputError
from modalspice.models.words import natural

_SAME_PLACE = 1e-6  # metres between the editor's pad and the file's
_OTHER_RETURNS = 8  # of the nets with the most pads, which may serve where no ground does


@dataclass(frozen=True)
class Selection:
    """`parts` are the selected footprints, and those of the selected `pads`."""

    file: Path
    board: Board
    nets: Sequence[str]
    parts: Sequence[Footprint]
    pads: Sequence[Pad]

    @property
    def folder(self) -> Path:
        """Where all output goes. It is named as KiCad names a project's folder of backups."""
        return self.file.with_name(f"{self.file.stem}-modalspice")

    def path(self, name: str, ending: str) -> str:
        return str(self.folder / f"{name}{ending}")

    @cached_property
    def wiring(self) -> Wiring:
        return Wiring(self.board, None)

    @cached_property
    def with_pairs(self) -> Parts:
        """The parts as a route sees them. A rail's wiring knows no pairs."""
        own = self.wiring.parts
        return Parts(self.board, own.reference, (), own.files, None)

    def reference_field(self, likeliest: str | None, taken: Collection[str]) -> Field:
        """Return the choice of the net on which the current returns, which is none of `taken`."""
        pads = Counter(pad.net for pad in self.board.pads if pad.net)
        largest = (net for net, _ in pads.most_common(_OTHER_RETURNS))
        nets = [*filter(None, [likeliest]), *self.wiring.grounds, *largest]
        options = {net: net for net in nets if net not in taken}
        value = likeliest if likeliest in options else ""
        return Field("reference", "Return", value or "", "choice", options=options)


def described(part: Footprint) -> str:
    return f"{part.reference} ({part.value[:24]})" if part.value.strip("~ ") else part.reference


def _net(board: Board, name: str) -> str | None:
    """Return the file's name for one of the editor's nets, or None if it has no copper."""
    if (exact := name.replace("{slash}", "/")) != exact.strip():
        raise InputError(f"The net {exact!r} has a space at an end of its name. Rename it.")
    alike = (net for net in board.nets if plain_name(net) == plain_name(name))
    return exact if exact in board.nets else next(alike, None)


def selection_of(file: Path, board: Board, chosen: Mapping[str, Any]) -> Selection:
    """Read the action's `nets`, `parts` (references) and `pads` (a `net` and a place `at`)."""
    names = dict.fromkeys([*chosen["nets"], *(pad["net"] for pad in chosen["pads"])])
    nets = {name: net for name in names if name and (net := _net(board, name))}
    places: dict[str | None, list[Sequence[float]]] = {}
    for pad in chosen["pads"]:
        places.setdefault(nets.get(pad["net"]), []).append(pad["at"])
    pads = [
        pad
        for pad in board.pads
        if any(math.dist(at, pad.at) < _SAME_PLACE for at in places.get(pad.net, ()))
    ]
    parts = [
        part
        for part in board.footprints
        if part.nets and (part.reference in chosen["parts"] or {*pads} & {*part.pads})
    ]
    parts.sort(key=lambda part: natural(part.reference))
    return Selection(file, board, sorted({*nets.values()}, key=natural), parts, pads)
