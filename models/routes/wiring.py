"""The copper of signal nets as a circuit, with a node for each terminal."""

import math
from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from modalspice.models import progress
from modalspice.models.boards.board import Board
from modalspice.models.circuits.parts import GROUND, Component, Part, Placed
from modalspice.models.constants import LIGHT
from modalspice.models.copper.layout import Layout, Terminal
from modalspice.models.copper.stackup import Stackup, in_series
from modalspice.models.errors import InputError
from modalspice.models.routes.cross_sections import CrossSection, section_line
from modalspice.models.routes.graph import Graph
from modalspice.models.routes.paths import Leg
from modalspice.models.routes.references import References
from modalspice.models.routes.stretches import Strand, Stretch, cut, merged
from modalspice.models.routes.transitions import pad_capacitance, via_parts

_MOST_STRETCHES = 2000
# A stretch under this share of a wavelength at fmax takes its neighbour's surroundings. A 30 %
# error in its impedance then reflects 0.04. Half the share moves the example pair's S by 0.009.
_SHORT = 1 / 40
_SHORTEST, _LONGEST = 0.3e-3, 2e-3  # metres: the limits of that
_EXCESS = 10e-6  # metres, or 0.07 ps, by which a strand may outrun the others unnoticed


class WiredCopper(NamedTuple):
    """`nodes` has each terminal on a signal net, against GROUND. `legs` join those nodes."""

    components: list[Component]
    nodes: dict[Terminal, str]
    legs: list[Leg]
    remarks: list[str]


class _Builder:
    def __init__(self, stackup: Stackup, fmax: float) -> None:
        self._stackup, self._fmax = stackup, fmax
        self.parts: list[Component] = []
        self.legs: list[Leg] = []

    def _place(self, section: CrossSection, strands: Sequence[Strand], length: float) -> None:
        line = replace(section_line(self._stackup, section, self._fmax), length=length)
        near, far = [one.near for one in strands], [one.far for one in strands]
        self.parts.append(Placed(f"line {len(self.parts)}", (*near, GROUND, *far, GROUND), line))
        nets = tuple(one.net for one in strands)
        self.legs += [
            Leg(one.net, (one.near, one.far), length, line, nets, k)
            for k, one in enumerate(strands)
        ]

    def add(self, stretch: Stretch) -> None:
        """Add a stretch's line. What a strand has more than the shortest is a line of its own."""
        if not stretch.section.is_canonical:
            stretch = stretch.reversed()
        strands = list(stretch.strands)
        for k, strand in enumerate(strands):
            if (excess := strand.length - stretch.length) > _EXCESS:
                strands[k] = replace(strand, far=f"bend {len(self.parts)}")
                self._place(strand.alone, [replace(strand, near=strands[k].far)], excess)
        self._place(stretch.section, strands, stretch.length)


def wired_copper(layout: Layout, fmax: float, board: Board) -> WiredCopper:
    """Return the circuit of the signal nets' copper, without their parts."""
    nets, stackup = layout.nets, board.stackup
    ends = [port.pads for port in layout.ports] + [e for own in layout.part_ends for e in own]
    ends = [end for end in ends if end[0].net in nets[:-1]]
    graph = Graph(board, nets[:-1])
    for pads in ends:
        for pad in pads:
            graph.join((pads[0], pads[0].layer), (pad, pad.layer))
    references = References(board, graph, nets[:-1], nets[-1])
    slowness = math.sqrt(in_series(stackup.laminates).er) / LIGHT
    wavelength = 1 / (slowness * fmax)
    stretches = cut(stackup, graph, references)
    builder = _Builder(stackup, fmax)
    drilled = {barrel.at for barrel in graph.barrels}
    lumped = list(via_parts(board, graph, references, wavelength / (2 * math.pi)))
    for k, pad in enumerate(graph.pads):
        is_plated = pad.at in drilled and len(pad.shapes) > 1  # its rings are a via's
        if not is_plated and (farads := pad_capacitance(pad, board, graph, references)):
            lumped.append(Part("C", f"pad {k}", (graph.pad_node(pad), GROUND), farads))
    nodes = {end: graph.pad_node(end[0]) for end in ends}
    fixed = {*nodes.values(), *(node for part in lumped for node in part.nodes)}
    stretches = merged(stretches, fixed, min(max(_SHORT * wavelength, _SHORTEST), _LONGEST))
    if len(stretches) > _MOST_STRETCHES:
        raise InputError(
            f"the nets need {len(stretches):,} lines, and the limit is {_MOST_STRETCHES:,}. Take "
            "fewer nets, or lower fmax."
        )
    for k, stretch in enumerate(stretches):
        progress.report("Solving cross-sections", k / len(stretches))
        builder.add(stretch)
    for barrel in graph.barrels:
        for layer in range(barrel.first, barrel.last):
            height = float(np.diff(stackup.depths)[layer])
            joined = graph.node((barrel, layer)), graph.node((barrel, layer + 1))
            builder.legs.append(Leg(barrel.net, joined, height))
    return WiredCopper([*builder.parts, *lumped], nodes, builder.legs, [*references.warnings()])
