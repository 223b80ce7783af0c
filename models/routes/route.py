"""Routed signal nets as a circuit of coupled lines, pads and vias."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field, replace
from itertools import pairwise
from typing import Any, NamedTuple

import numpy as np
import scipy

from modalspice.models import progress
from modalspice.models.boards.board import Board
from modalspice.models.circuits.circuit import Circuit
from modalspice.models.circuits.parts import GROUND, Component, Part, Placed, Source, renamed
from modalspice.models.constants import LIGHT
from modalspice.models.copper.layout import Layout, Mounted, Port, pin_groups, place_text
from modalspice.models.copper.stackup import Stackup, in_series
from modalspice.models.errors import InputError
from modalspice.models.lines.line import Line
from modalspice.models.routes.cross_sections import CrossSection, section_line
from modalspice.models.routes.graph import Graph
from modalspice.models.routes.references import References
from modalspice.models.routes.stretches import Strand, Stretch, cut, merged
from modalspice.models.routes.transitions import pad_capacitance, via_parts
from modalspice.models.words import counted

MAX_NETS = 16
_MOST_STRETCHES = 2000
# A stretch under this share of a wavelength at fmax takes its neighbour's surroundings. A 30 %
# error in its impedance then reflects 0.04. Half the share moves the example pair's S by 0.009.
_SHORT = 1 / 40
_SHORTEST, _LONGEST = 0.3e-3, 2e-3  # metres: the limits of that
_EXCESS = 10e-6  # metres, or 0.07 ps, by which a strand may outrun the others unnoticed


class Leg(NamedTuple):
    """A step along a net: one of a line's conductors, a via's segment or a part."""

    net: str
    nodes: tuple[str, str]
    length: float
    delay: float
    line: Line | None = None
    nets: tuple[str, ...] = ()  # those of the line's conductors
    conductor: int = 0


@dataclass(frozen=True, kw_only=True, eq=False)
class Route(Circuit):
    """`paths` holds the legs from the first port of a net to each other, by the ports' numbers."""

    kind = "board"

    layout: Layout = field(repr=False)
    paths: dict[tuple[int, int], list[Leg]]
    remarks: tuple[str, ...]

    @property
    def labels(self) -> tuple[str, ...]:
        return tuple(port.label for port in self.layout.ports)

    @property
    def delays(self) -> tuple[float, float]:
        """The shortest and the longest delay. Branches may double the longest path's."""
        shortest, total = super().delays
        return shortest, min(total, 2 * max(self.path_delays.values(), default=total) or total)

    @property
    def path_delays(self) -> dict[tuple[int, int], float]:
        return {ends: sum(leg.delay for leg in legs) for ends, legs in self.paths.items()}

    @property
    def summary(self) -> str:
        *nets, reference = self.layout.nets
        lines = sum(isinstance(part, Placed) for part in self.parts)
        vias = sum(barrel.net in nets for barrel in self.layout.barrels)
        return (
            f"{', '.join(nets)} over {reference}, as {counted(lines, 'line')} with "
            f"{counted(vias, 'plated hole')} and {counted(len(self.layout.parts), 'part')}"
        )

    @property
    def caveats(self) -> tuple[str, ...]:
        return self.remarks


class TwoEndedRoute(Route):
    """Two parts, each with a port on every net."""

    two_ended = True


def _lumped(part: Mounted, number: int, first: str, second: str) -> Iterator[Part]:
    """Yield the elements of a part's Foster network between two nodes."""
    law = part.impedance
    stages = [[("R", law.ohms)], [("L", law.henries)], [("C", law.elastance and 1 / law.elastance)]]
    stages += [[("R", tank.ohms), ("L", tank.henries), ("C", tank.farads)] for tank in law.tanks]
    stages = [[one for one in stage if 0 < one[1] < math.inf] for stage in stages]
    stages = [stage for stage in stages if stage]
    nodes = [first, *(f"part {number} {k}" for k in range(1, len(stages))), second]
    for k, (stage, ends) in enumerate(zip(stages, pairwise(nodes), strict=True)):
        yield from (Part(letter, f"{letter} {number} {k}", ends, value) for letter, value in stage)


class _Builder:
    def __init__(self, stackup: Stackup, fmax: float) -> None:
        self._stackup, self._fmax = stackup, fmax
        self.parts: list[Component] = []
        self.legs: list[Leg] = []

    def _place(self, section: CrossSection, strands: Sequence[Strand], length: float) -> None:
        line = replace(section_line(self._stackup, section, self._fmax), length=length)
        near, far = [one.near for one in strands], [one.far for one in strands]
        self.parts.append(Placed(f"line {len(self.parts)}", (*near, GROUND, *far, GROUND), line))
        slowness, nets = np.sqrt(np.diag(line.L @ line.C)), tuple(one.net for one in strands)
        self.legs += [
            Leg(one.net, (one.near, one.far), length, length * float(slowness[k]), line, nets, k)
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


def _paths(
    legs: list[Leg], ports: Sequence[Port], nodes: list[str]
) -> dict[tuple[int, int], list[Leg]]:
    """Return the shortest way from each net's first port to its others."""
    names = dict.fromkeys([*nodes, *(node for leg in legs for node in leg.nodes)])
    number = {node: k for k, node in enumerate(names)}
    steps: dict[tuple[int, int], Leg] = {}
    for leg in sorted(legs, key=lambda leg: -leg.length):
        a, b = (number[node] for node in leg.nodes)
        steps[a, b] = steps[b, a] = leg
    graph = scipy.sparse.dok_array((len(number), len(number)))
    for ends, leg in steps.items():
        graph[ends] = leg.length + 1e-9
    found = {}
    for last, port in enumerate(ports):
        first = next(k for k, other in enumerate(ports) if other.net == port.net)
        start, at = number[nodes[first]], number[nodes[last]]
        before = scipy.sparse.csgraph.dijkstra(
            graph.tocsr(), indices=start, return_predecessors=True
        )[1]
        path = []
        while at != start:
            if before[at] < 0:
                raise InputError(
                    f"no track of {port.net} joins {port.part}, at {place_text(port.pads[0].at)}, "
                    f"to {ports[first].part}. Route it. If a zone joins them, set "
                    'treat_as = "rail".'
                )
            path.append(steps[before[at], at])
            at = before[at]
        if last != first:
            found[first, last] = path[::-1]
    return found


def _terminals(ports: Sequence[Port], nodes: list[str]) -> Iterator[Component]:
    """Yield an ideal transformer for each port, so that each part has its own reference."""
    for port, node in zip(ports, nodes, strict=True):
        meter, between = f"meter {port.pin}", f"behind {port.pin}"
        yield Source("V", meter, (port.pin, between))
        yield Part("E", f"volts {port.pin}", (between, port.reference_pin, node, GROUND), 1.0)
        yield Part("F", f"amperes {port.pin}", (GROUND, node), 1.0, (meter,))


def route_of(board: Board, layout: Layout, remarks: Sequence[str], **settings: Any) -> Route:
    """Build a layout's route from the board's tracks. The `settings` hold an fmax."""
    nets, ports, mounted = layout.nets, layout.ports, layout.parts
    graph, stackup = Graph(board, nets[:-1]), board.stackup
    for pads in (*(port.pads for port in ports), *(end for part in mounted for end in part.ends)):
        for pad in pads:
            graph.join((pads[0], pads[0].layer), (pad, pad.layer))
    references = References(board, graph, nets[:-1], nets[-1])
    slowness = math.sqrt(in_series(stackup.laminates).er) / LIGHT
    wavelength = 1 / (slowness * settings["fmax"])
    stretches = cut(stackup, graph, references)
    builder = _Builder(stackup, settings["fmax"])
    drilled = {barrel.at for barrel in graph.barrels}
    lumped = list(via_parts(board, graph, references, wavelength / (2 * math.pi)))
    for k, pad in enumerate(graph.pads):
        is_plated = pad.at in drilled and len(pad.shapes) > 1  # its rings are a via's
        if not is_plated and (farads := pad_capacitance(pad, board, graph, references)):
            lumped.append(Part("C", f"pad {k}", (graph.pad_node(pad), GROUND), farads))
    for k, part in enumerate(mounted):
        ends = (GROUND if end[0].net == nets[-1] else graph.pad_node(end[0]) for end in part.ends)
        lumped += _lumped(part, k, *ends)
    nodes = [graph.pad_node(port.pads[0]) for port in ports]
    fixed = {*nodes, *(node for part in lumped for node in part.nodes)}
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
            builder.legs.append(Leg(barrel.net, joined, height, height * slowness))
    paths, groups = _paths(builder.legs, ports, nodes), pin_groups(ports)
    # The last part's pins are the board's own nodes, and need no transformers.
    last = [port.reference_pin for port in ports].index(groups[-1][-1])
    names = {node: port.pin for node, port in zip(nodes[last:], ports[last:], strict=True)}
    names[GROUND] = groups[-1][-1]
    parts = [*builder.parts, *lumped, *_terminals(ports[:last], nodes[:last])]
    order = [port.net for port in ports]
    return (TwoEndedRoute if len(groups) == 2 and order[:last] == order[last:] else Route)(
        parts=tuple(renamed(part, names) for part in parts),
        terminals=groups,
        layout=layout,
        paths=paths,
        remarks=(*remarks, *references.warnings()),
        **settings,
    )
