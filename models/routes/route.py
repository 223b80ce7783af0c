"""Routed signal nets as a circuit of coupled lines, pads and vias."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from typing import Any

from modalspice.models.boards.board import Board
from modalspice.models.circuits.circuit import Circuit
from modalspice.models.circuits.parts import GROUND, Component, Part, Placed, Source, renamed
from modalspice.models.copper.layout import Layout, Port, pin_groups
from modalspice.models.routes.parts import part_components
from modalspice.models.routes.paths import Leg, shortest_paths
from modalspice.models.routes.wiring import wired_copper
from modalspice.models.words import counted

MAX_NETS = 16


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


def _terminals(ports: Sequence[Port], nodes: list[str]) -> Iterator[Component]:
    """Yield an ideal transformer for each port, so that each part has its own reference."""
    for port, node in zip(ports, nodes, strict=True):
        meter, between = f"meter {port.pin}", f"behind {port.pin}"
        yield Source("V", meter, (port.pin, between))
        yield Part("E", f"volts {port.pin}", (between, port.reference_pin, node, GROUND), 1.0)
        yield Part("F", f"amperes {port.pin}", (GROUND, node), 1.0, (meter,))


def route_of(board: Board, layout: Layout, remarks: Sequence[str], **settings: Any) -> Route:
    """Join a layout's copper, parts and pins. The `settings` hold an fmax."""
    ports, copper = layout.ports, wired_copper(layout, settings["fmax"], board)
    nodes, groups = [copper.nodes[port.pads] for port in ports], pin_groups(ports)
    # The last part's pins are the board's own nodes, and need no transformers.
    last = [port.reference_pin for port in ports].index(groups[-1][-1])
    names = {node: port.pin for node, port in zip(nodes[last:], ports[last:], strict=True)}
    names[GROUND] = groups[-1][-1]
    parts = [
        *copper.components,
        *part_components(layout, copper.nodes),
        *_terminals(ports[:last], nodes[:last]),
    ]
    order = [port.net for port in ports]
    return (TwoEndedRoute if len(groups) == 2 and order[:last] == order[last:] else Route)(
        parts=tuple(renamed(part, names) for part in parts),
        terminals=groups,
        layout=layout,
        paths=shortest_paths(copper.legs, ports, nodes),
        remarks=(*remarks, *copper.remarks),
        **settings,
    )
