"""Turns the sheets of a plane's spec into a rail, for the solver whose mesh follows outlines."""

import math
from collections.abc import Iterable, Mapping
from dataclasses import replace
from functools import cache
from itertools import pairwise
from typing import TypeVar

import numpy as np
import scipy
import shapely

from modalspice.models.boards.conduction import PLATING, Metal
from modalspice.models.boards.copper import Terminal
from modalspice.models.boards.layout import Barrel, Fill, Laminate, Layout, Pad, Stackup, in_series
from modalspice.models.boards.ports import Mounted, Port
from modalspice.models.boards.refinement import Assembly
from modalspice.models.errors import InputError
from modalspice.models.fitting.foster import Foster
from modalspice.models.materials.dielectric import VACUUM, dielectric_at
from modalspice.models.planes.board import Board, Contact, Jumper, Sheet
from modalspice.models.planes.coefficients import upright_inductances

_POINT = 0.3e-3  # metres across a terminal that is given as a point
_LEAST_OHMS = 1e-6  # of a part, as on a routed board

Pairs = tuple[tuple[str, str], ...]
Value = TypeVar("Value")


def _refusal(need: str) -> InputError:
    return InputError(f"this solver needs {need}. Change the spec, or leave solver out.")


def _only(values: Iterable[Value], what: str) -> Value:
    first, *others = set(values)
    if others:
        raise _refusal(f"one {what}")
    return first


def _laminate(board: Board, top: float, bottom: float) -> Laminate:
    """Return what lies between two heights, with its values at a laminate's 1 GHz."""
    faces = {z for layer in board.layers for z in (layer.bottom, layer.top) if bottom < z < top}
    plies = []
    for low, high in pairwise(sorted({bottom, top, *faces})):
        dielectric = dielectric_at((low + high) / 2, board.layers, VACUUM)
        er = complex(dielectric.er / dielectric(np.array([2j * math.pi * VACUUM.fref]))[0])
        plies.append(Laminate(high - low, er.real, abs(er.imag) / er.real))
    return in_series(plies)


def _stackup(board: Board) -> Stackup:
    heights = board.heights[::-1]
    if len(heights) < 2:
        raise _refusal("sheets at two heights or more")
    outside = any(one.bottom < heights[-1] or one.top > heights[0] for one in board.layers)
    if outside or replace(board.medium, fref=VACUUM.fref) != VACUUM:
        raise _refusal("air around the sheets, with any dielectric in a [[layer]] between them")
    thicknesses = (
        _only((one.metal.thickness for one in board.sheets if one.z == z), "thickness at a height")
        for z in heights
    )
    laminates = tuple(_laminate(board, *pair) for pair in pairwise(heights))
    names, bare = tuple(f"z = {1e3 * z:g} mm" for z in heights), Laminate(0.0, 1.0, 0.0)
    return Stackup(names, tuple(thicknesses), laminates, (bare, bare))


def _nets(board: Board) -> dict[Sheet, str]:
    """Name each sheet's net after the first sheet that vias join it to."""
    joined = scipy.cluster.hierarchy.DisjointSet(board.sheets)
    for link in board.links:
        if link.metal:
            joined.merge(link.start.sheet, link.end.sheet)
    return {sheet: min(joined.subset(sheet), key=board.sheets.index).name for sheet in board.sheets}


def _impedance(link: Jumper) -> Foster:
    """Return a part's impedance, with the upright wire that it has between two sheets."""
    span, henries = np.array([link.start.sheet.z, link.end.sheet.z]), link.inductance
    if link.diameter:
        henries += float(upright_inductances(span, span, np.array(link.diameter / 2)))
    return Foster(max(link.resistance, _LEAST_OHMS), henries, link.elastance, link.tanks)


def _metal(board: Board) -> Metal:
    foil = _only(
        (replace(one.metal, thickness=1.0) for one in board.sheets), "metal for all sheets"
    )
    walls = [link.metal.thickness for link in board.links if link.metal] or [PLATING]
    return Metal(foil.conductivity, _only(walls, "plating for all vias"), foil.roughness)


def assembly_of(board: Board, terminals: Mapping[str, Contact], ports: Pairs) -> Assembly:
    """Return the same copper and parts. Each port is a pair of the `terminals`."""
    stackup, nets, levels = _stackup(board), _nets(board), board.heights[::-1]
    pins, returns = zip(*ports, strict=True)
    if not {*pins, *returns} <= terminals.keys() or len({*pins} - {*returns}) < len(pins):
        raise _refusal("ports, each from a terminal of its own to a terminal of the reference")
    reference = _only((nets[terminals[pin].sheet] for pin in returns), "net for all ports' returns")
    if any(nets[terminals[pin].sheet] == reference for pin in pins):
        raise _refusal("each port between two nets")
    ends = [end for link in board.links for end in (link.start, link.end)]
    touched = {contact.sheet for contact in (*ends, *(terminals[pin] for pin in (*pins, *returns)))}
    for sheet in board.sheets:
        if sheet not in touched:
            raise _refusal(f"a port, via or part on sheet {sheet.name}")

    @cache
    def pads(contact: Contact) -> Terminal:
        shape, layer = contact.shape, levels.index(contact.sheet.z)
        if not shape.area:
            shape = shape.buffer((contact.diameter or _POINT) / 2, quad_segs=2)
        copper = shapely.intersection(shape, contact.sheet.shape)
        return (Pad(contact.label, nets[contact.sheet], contact.centre, layer, {layer: copper}),)

    barrels, parts = [], []
    for link in board.links:
        if link.metal:
            first, last = sorted(levels.index(end.sheet.z) for end in (link.start, link.end))
            sizes = link.diameter, link.diameter
            barrels.append(Barrel(nets[link.start.sheet], link.start.centre, *sizes, first, last))
        else:
            origin = link.origin or f"{link.name.split()[0]}, from the spec"
            both = pads(link.start), pads(link.end)
            parts.append(Mounted(link.name, "", both, _impedance(link), origin))
    fills = tuple(Fill(nets[sheet], levels.index(sheet.z), sheet.shape) for sheet in board.sheets)
    # Ports that share a reference pin stand together, as their pins do.
    pairs = sorted(ports, key=lambda port: returns.index(port[1]))
    return Assembly(
        Layout(stackup, fills=fills, barrels=tuple(barrels)),
        (*(net for net in dict.fromkeys(nets.values()) if net != reference), reference),
        tuple(Port(a, a, a, b, pads(terminals[a]), pads(terminals[b])) for a, b in pairs),
        tuple(parts),
        _metal(board),
    )
