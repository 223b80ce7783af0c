"""From entries such as "U3" and "U3.12" to ports and their pins."""

import math
from collections.abc import Sequence

from modalspice.generators.nodes import node_names
from modalspice.generators.subcircuit import identifier
from modalspice.models.boards.board import Board, Footprint, unknown, untied
from modalspice.models.copper.layout import Pad, Port, Terminal
from modalspice.models.errors import InputError, warn

MAX_PORTS = 64


def _pads(board: Board, entry: str) -> tuple[Footprint, list[Pad]]:
    if "." not in entry or any(one.reference.lower() == entry.lower() for one in board.footprints):
        part = board.footprint(entry)
        return part, list(part.pads)
    reference, _, number = entry.rpartition(".")
    part = board.footprint(reference)
    pads = [pad for pad in part.pads if pad.number.lower() == number.lower()]
    if not pads:
        raise unknown("pad", entry, [f"{part.reference}.{pad.number}" for pad in part.pads])
    return part, pads


def terminals(
    board: Board, entry: str, nets: Sequence[str]
) -> tuple[str, list[Terminal], Terminal]:
    """Return an entry's name, its pads on each of the nets, and those on the reference.

    The last of `nets` is the reference. A part with no pad on it takes the nearest that there is.
    """
    part, pads = _pads(board, entry)
    name = part.reference + f".{pads[0].number}" * (entry.lower() != part.reference.lower())
    pads = [pad for pad in pads if pad.net in nets[:-1] and pad.drawn_on is None] or pads
    own = [found for net in nets[:-1] if (found := untied([p for p in pads if p.net == net]))]
    if not own:
        others = ", ".join(sorted({pad.net for pad in pads if pad.net})[:8]) or "no net"
        raise InputError(
            f"{name} has no pad on {' or '.join(nets[:-1])}. It is on {others}. Choose another."
        )
    if returns := part.pads_on(nets[-1]):
        return name, own, returns
    near = [(one, pad) for one in board.footprints for pad in one.pads_on(nets[-1])]
    if not near:
        raise InputError(f"no part has a pad on {nets[-1]}. Choose another reference.")
    other, pad = min(near, key=lambda found: math.dist(found[1].at, own[0][0].at))
    warn(f"{name} has no pad on {nets[-1]}, so it returns at {other.reference}.{pad.number}.")
    return name, own, (pad,)


def ports_of(board: Board, entries: Sequence[str], nets: Sequence[str]) -> tuple[Port, ...]:
    """Return the ports part by part, and within a part net by net."""
    ports: list[Port] = []
    pins: list[str] = []
    for entry in entries:
        name, own, returns = terminals(board, entry, nets)
        words = [pads[0].net.rpartition("/")[2] for pads in (*own, returns)]
        signed = (word[:-1] + {"+": "_p", "-": "_n"}.get(word[-1:], word[-1:]) for word in words)
        names = node_names((identifier(f"{name}_{word.lstrip('+')}") for word in signed), pins)
        pins += names
        for pads, pin, word in zip(own, names, words, strict=False):
            for other in ports:
                if set(other.pads) & set(pads):
                    raise InputError(f"{other.part} and {name} share a pad. Keep one of them.")
            label = f"{name} {pads[0].net if words.count(word) > 1 else word}" if nets[2:] else name
            ports.append(Port(name, label, pin, names[-1], pads, returns))
    if len(ports) > MAX_PORTS:
        raise InputError(f"there are {len(ports)} ports, and the limit is {MAX_PORTS}.")
    return tuple(ports)
