"""A board's layers: as its file states them, or else as KiCad would assume them."""

import re

from modalspice.formats.kicad.expressions import Node
from modalspice.models.copper.stackup import NO_MASK, Laminate, Stackup, in_series, laminated
from modalspice.models.errors import InputError, require_range
from modalspice.models.materials.conductor import Foil

MAX_LAYERS = 32
_COPPER = 35e-6
_BOARD = 1.6e-3
_FR4 = Laminate(0.0, 4.5, 0.02)
_MASK = Laminate(10e-6, 3.3, 0.0)


def _copper_names(board: Node) -> list[str]:
    """From the top down. KiCad 9 numbers its layers anew, so only the names give the order."""
    listed = {
        str(entry[1]) for entry in board.one("layers") if isinstance(entry, Node) and entry[1:]
    }
    inner = [name for name in listed if re.fullmatch(r"In\d{1,4}\.Cu", name)]
    if not {"F.Cu", "B.Cu"} <= listed:
        raise InputError("(layers …) lacks F.Cu or B.Cu. Open the file in KiCad and save it again.")
    if len(inner) + 2 > MAX_LAYERS:
        raise InputError(f"it has {len(inner) + 2} copper layers, and the limit is {MAX_LAYERS}.")
    return ["F.Cu", *sorted(inner, key=lambda name: int(name[2:-3])), "B.Cu"]


def _plies(layer: Node, usual: Laminate) -> list[Laminate]:
    """The word addsublayer starts each further ply."""
    plies = [Node()]
    for item in layer:
        if item == "addsublayer":
            plies.append(Node())
        plies[-1].append(item)
    name = f"stack-up layer {layer[1]!r}:"
    return [
        Laminate(
            ply.length("thickness"),
            require_range(f"{name} epsilon_r", ply.number("epsilon_r") or usual.er, 1, 1e3),
            require_range(
                f"{name} loss_tangent", ply.number("loss_tangent", usual.loss_tangent), 0, 0.2
            ),
        )
        for ply in plies
        if ply.length("thickness")
    ]


def read_stackup(board: Node) -> Stackup:
    names = _copper_names(board)
    layers = [one for one in board.one("setup").one("stackup").all("layer") if one.words]
    if not layers:
        whole = board.one("general").length("thickness") or _BOARD
        gap = (whole - len(names) * _COPPER - 2 * _MASK.thickness) / (len(names) - 1)
        require_range("With no stack-up, the gap between layers", gap, 1e-6, 0.1, "m")
        laminates = (Laminate(gap, _FR4.er, _FR4.loss_tangent),) * (len(names) - 1)
        return laminated(names, [Foil(_COPPER)] * len(names), laminates, (_MASK, _MASK), False)
    foils: list[Foil] = []
    gaps: list[list[Laminate]] = [[]]
    masks = dict.fromkeys(("F.Mask", "B.Mask"), NO_MASK)
    for layer in layers:
        name = layer.words[0]
        if name in names:
            foils.append(Foil(layer.length("thickness") or _COPPER))
            gaps.append([])
        elif name in masks:
            masks[name] = next(iter(_plies(layer, _MASK)), masks[name])
        elif name.startswith("dielectric"):
            gaps[-1] += _plies(layer, _FR4)
    if len(foils) != len(names) or not all(gaps[1:-1]):
        raise InputError(
            f"the stack-up does not give {len(names)} copper layers with a dielectric between each "
            "two. Correct it in KiCad, under Board Setup, Physical Stackup."
        )
    laminates = tuple(map(in_series, gaps[1:-1]))
    return laminated(names, foils, laminates, [*masks.values()])
