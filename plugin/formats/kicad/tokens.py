"""Every token that KiCad writes in a board's items, so that one which is new is not skipped.

The lists follow KiCad's own writer, up to file version 20261030.
"""

from collections.abc import Iterator

from modalspice.formats.kicad.expressions import Node
from modalspice.formats.kicad.shapes import GRAPHICS
from modalspice.formats.kicad.stackup import CopperLayers
from modalspice.models.errors import InputError

EDGE = "Edge.Cuts"

LETTERING = {
    "gr_text": "text",
    "fp_text": "text",
    "property": "text",
    "gr_text_box": "text",
    "fp_text_box": "text",
    "table": "table",
    "dimension": "dimension",
    "target": "target",
    "barcode": "barcode",
}
"""What can be plotted in copper but belongs to no net, with what people call it."""

_ANY = "uuid id tstamp status locked custom_property layer layers net solder_mask_margin"
_UNPLOTTED = "group generated image point constraint grid_item embedded_fonts embedded_files"
_MARGINS = (
    "clearance zone_connect thermal_width thermal_gap thermal_bridge_width thermal_bridge_angle "
    "solder_paste_margin solder_paste_ratio solder_paste_margin_ratio"
)
_HOLE = (
    "at size drill padstack backdrill tertiary_drill front_post_machining back_post_machining "
    "remove_unused_layers keep_end_layers start_end_only zone_layer_connections teardrops "
    "tenting covering plugging capping filling"
)
_PAD_SHAPE = "rect_delta roundrect_rratio chamfer chamfer_ratio options primitives"
_FOOTPRINT = (
    f"{_UNPLOTTED} {_MARGINS} {' '.join(LETTERING)} {' '.join(f'fp_{g}' for g in GRAPHICS)} "
    "at transform pad zone attr net_tie_pad_groups version generator generator_version placed "
    "tedit descr tags path sheetname sheetfile autoplace_cost90 autoplace_cost180 model height "
    "component_classes units stackup private_layers variant jumper_pad_groups "
    "duplicate_pad_numbers_are_jumpers"
)
_DRAWN = (
    "start mid end center angle pts radius width stroke fill "
    "major_radius minor_radius rotation_angle start_angle end_angle"
)
_LISTS = {
    "kicad_pcb": (
        f"{_UNPLOTTED} {' '.join(LETTERING)} {' '.join(f'gr_{g}' for g in GRAPHICS)} "
        "footprint module segment arc via zone version host generator generator_version general "
        "page paper title_block setup net_class variants"
    ),
    "footprint": _FOOTPRINT,
    "module": _FOOTPRINT,
    "transform": "translate rotate scale",
    "pad": (
        f"{_HOLE} {_MARGINS} {_PAD_SHAPE} property pinfunction pintype die_length die_delay "
        "sim_electrical_type"
    ),
    "via": f"{_HOLE} free",
    "drill": "offset",
    "padstack": "mode",
    "layer": f"{_MARGINS} {_PAD_SHAPE} shape size offset",
    "primitives": f"{' '.join(f'gr_{g}' for g in GRAPHICS)} gr_bbox gr_vector",
    "backdrill": "size",
    "tertiary_drill": "size",
    "segment": "start end width",
    "arc": "start mid end width",
    "zone": (
        "net_name name hatch priority attr connect_pads min_thickness filled_areas_thickness "
        "keepout placement fill property polygon filled_polygon fill_segments"
    ),
    "filled_polygon": "island pts",
    "pts": "xy arc",
} | {f"{prefix}_{name}": _DRAWN for prefix in ("gr", "fp") for name in GRAPHICS}
_KNOWN = {name: frozenset(f"{_ANY} {tokens}".split()) for name, tokens in _LISTS.items()}
_CONTAINERS = ("kicad_pcb", "footprint", "module")
_PLACES = {"at", "pts", "start", "center", "drill", "translate"}


def _within(node: Node) -> Iterator[Node]:
    yield node
    for child in node.children:
        yield from _within(child)


def _could_hold_copper(token: Node, owner: str, layers: CopperLayers) -> bool:
    """Judge an unknown token of a board or footprint by its layers, and else by its contents."""
    nodes = list(_within(token))
    named = [word for node in nodes if node[0] in ("layer", "layers") for word in node.words]
    if named:
        return EDGE in named or bool(layers.named(named))
    if owner == "kicad_pcb":
        return any(node[0] in _PLACES for node in nodes)
    return any(word.lstrip("-.")[:1].isdigit() for node in nodes for word in node.words)


def require_known(node: Node, layers: CopperLayers) -> None:
    """Refuse a token that is not listed, unless it cannot change the copper."""
    owner = node[0]
    for child in node.children:
        if child[0] not in _KNOWN[owner]:
            if owner not in _CONTAINERS or _could_hold_copper(child, owner, layers):
                raise InputError(
                    f"({child[0][:40]} …) in ({owner} …) is not known, and could hold copper. "
                    "Remove it in KiCad, or save the board with a release of KiCad up to 10."
                )
        elif child[0] in _KNOWN:
            drawn_on = child.word("layer") if child[0] not in ("padstack", *_CONTAINERS) else ""
            if drawn_on in ("", EDGE) or layers.named([drawn_on]):
                require_known(child, layers)
