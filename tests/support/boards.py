"""KiCad boards from a few numbers, in millimetres."""

from dataclasses import replace
from itertools import pairwise
from pathlib import Path

import numpy as np
import shapely

from modalspice.models.boards.board import Fill
from modalspice.models.planes.grid import fitted_grid
from modalspice.models.planes.mesh import mesh_of
from modalspice.models.planes.plane import Plane
from support.lines import EXAMPLES
from support.specs import loaded

DEMO = EXAMPLES / "boards" / "demo.kicad_pcb"
OWN_BOARDS = Path(__file__).with_name("own_boards")
NETS = ("", "GND", "VCC", "AUX", "P", "N", "A", "B")


def layer_names(count):
    return ["F.Cu", *(f"In{k}.Cu" for k in range(1, count - 1)), "B.Cu"]


def net(name):
    return f"(net {NETS.index(name)})"


def points(corners):
    return f"(pts {' '.join(f'(xy {x:.6f} {y:.6f})' for x, y in corners)})"


def track(name, layer, width, *corners):
    return "\n".join(
        f'(segment (start {a[0]} {a[1]}) (end {b[0]} {b[1]}) (width {width}) (layer "{layer}") '
        f"{net(name)})"
        for a, b in pairwise(corners)
    )


def via(name, x, y, size=0.6, drill=0.3, layers=("F.Cu", "B.Cu")):
    span = f'(layers "{layers[0]}" "{layers[1]}")'
    return f"(via (at {x} {y}) (size {size}) (drill {drill}) {span} {net(name)})"


def zone(name, layer, box, holes=()):
    """A filled rectangle. Each hole is a box, or (x, y, diameter). A slit leads to each."""
    corners = shapely.get_coordinates(shapely.box(*box)).tolist()
    ring = list(corners)
    for hole in holes:
        shape = shapely.box(*hole) if hole[3:] else shapely.Point(hole[:2]).buffer(hole[2] / 2, 8)
        ring += [*shapely.get_coordinates(shapely.normalize(shape)).tolist(), corners[0]]
    return (
        f'(zone {net(name)} (net_name "{name}") (layer "{layer}") (filled_areas_thickness no) '
        f'(fill yes) (polygon {points(corners)}) (filled_polygon (layer "{layer}") {points(ring)}))'
    )


def pad(number, name, x, y, size=(0.5, 0.5), layer="F.Cu", shape="rect", angle=0, more=""):
    return (
        f'(pad "{number}" smd {shape} (at {x} {y} {angle}) (size {size[0]} {size[1]}) '
        f'(layers "{layer}") (net {NETS.index(name)} "{name}") {more})'
    )


def part(reference, at, *pads, value="", package="Lib:Part", layer="F.Cu", more=""):
    texts = "".join(
        f'(fp_text {key} "{text}" (at 0 0) (layer "F.Fab")) '
        for key, text in (("reference", reference), ("value", value))
    )
    place = " ".join(map(str, at))
    return f'(footprint "{package}" (layer "{layer}") (at {place}) {texts}{more} {" ".join(pads)})'


def probe(reference, x, y, name="VCC", size=(0.5, 0.5), **keys):
    """A pad on top, over one on the reference below."""
    pads = pad(1, name, 0, 0, size), pad(2, "GND", 0, 0, size, "B.Cu")
    return part(reference, (x, y), *pads, **keys)


def board(*items, gaps=(0.2,), er=4.0, loss=0.02, copper=0.035, version=20211014, mask=0):
    names = layer_names(len(gaps) + 1)
    numbers = [*range(len(gaps)), 31]
    layers = " ".join(f'({k} "{name}" signal)' for k, name in zip(numbers, names, strict=True))
    stack = f'(layer "F.Cu" (type "copper") (thickness {copper}))' + "".join(
        f'\n(layer "dielectric {k}" (type "core") (thickness {gap}) (epsilon_r {er}) '
        f'(loss_tangent {loss}))\n(layer "{name}" (type "copper") (thickness {copper}))'
        for k, (gap, name) in enumerate(zip(gaps, names[1:], strict=True), 1)
    )
    if mask:
        coat = f"(thickness {mask}) (epsilon_r 3.5) (loss_tangent 0.02))"
        stack = f'(layer "F.Mask" {coat}\n{stack}\n(layer "B.Mask" {coat}'
    nets = " ".join(f'(net {k} "{name}")' for k, name in enumerate(NETS))
    head = f"(kicad_pcb (version {version}) (generator pcbnew)\n(general (thickness 1.6))"
    tables = f'(layers {layers} (49 "F.Fab" user))\n(setup (stackup {stack}))\n{nets}'
    return "\n".join([head, tables, *items, ")\n"])


def planes(size=(20, 10), *more, **keys):
    """VCC over GND, with J1 and U1 near two corners."""
    sheets = zone("VCC", "F.Cu", (0, 0, *size)), zone("GND", "B.Cu", (0, 0, *size))
    ends = probe("J1", 1, 1, size=(1, 1)), probe("U1", size[0] - 1, size[1] - 1, size=(1, 1))
    return board(*sheets, *ends, *more, **keys)


def model(folder, text, **keys):
    (folder / "made.kicad_pcb").write_text(text, encoding="utf-8")
    usual = {"kind": "board", "file": "made.kicad_pcb", "fmax": 1e8, "nets": ["VCC"]}
    return loaded(folder, **usual | {"ports": ["J1", "U1"]} | keys)


def loop_impedance(rail, hertz):
    """At the first port, with the others shorted."""
    return 1 / rail.network([hertz]).y[0, 0, 0]


def on_a_grid(rail, cell):
    """The rail's own layout, for the other discretiser."""
    grid = fitted_grid(rail.layout, (cell, cell), rail.band)
    return Plane(mesh=mesh_of(rail.layout, grid), fmax=rail.band)


def cut_out(layout, nets, box, references):
    """The copper of some nets within a box, with just these parts."""
    window = shapely.box(*1e-3 * np.array(box))
    fills = [
        Fill(name, layer, shapely.intersection(layout.copper(name, layer), window))
        for name in nets
        for layer in range(len(layout.stackup.names))
    ]
    inner = window.buffer(-0.3e-3)
    barrels = [b for b in layout.barrels if b.net in nets and inner.contains(shapely.Point(b.at))]
    parts = tuple(map(layout.footprint, references))
    return replace(layout, footprints=parts, tracks=(), fills=tuple(fills), barrels=tuple(barrels))
