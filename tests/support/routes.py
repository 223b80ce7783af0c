"""Signal routes from a few numbers, in millimetres, and their figures at low frequency."""

import math

import numpy as np

import modalspice
from modalspice.models.circuits.circuit import Circuit
from modalspice.models.lines.line import Line
from modalspice.models.waves import admittance
from support.boards import OWN_BOARDS, board, model, pad, part, zone
from support.specs import loaded

PLANE = zone("GND", "B.Cu", (-5, -10, 45, 20))


def end(reference, *places, layer="F.Cu", size=0.1):
    """Pads on P and then N, and a bare one that makes the plane their return."""
    pads = [
        pad(k, net, *at, (size, size), layer)
        for k, (net, at) in enumerate(zip("PN", places, strict=False))
    ]
    return part(reference, (0, 0), *pads, pad(9, "GND", 0, 9, layer=layer), layer=layer)


def route(folder, *items, nets="P", gaps=(0.2,), mask=0, **keys):
    return model(
        folder, board(*items, gaps=gaps, mask=mask), **{"nets": list(nets), "fmax": 2e9} | keys
    )


def own_route(name, fmax, nets="S", ports=("J1", "U1")):
    return modalspice.load(
        OWN_BOARDS / f"{name}.kicad_pcb", nets=nets, ports=list(ports), fmax=fmax
    )


def drawn(folder, length, *middles, metal=(), **keys):
    """The line of tracks 0.3 mm wide, 0.2 mm over a plane."""
    usual = {"width": 0.3e-3, "thickness": 35e-6} | dict(metal)
    traces = [{"at": [x / 1e3, 0.2e-3]} | usual for x in middles]
    layer = {"bottom": 0, "top": 0.2e-3, "er": 4, "loss_tangent": 0.02}
    ground = {"y": 0, "conductivity": 5.8e7} | dict(metal)
    usual = {"trace": traces, "layer": layer, "ground": ground, "accuracy": 0.002}
    return loaded(folder, kind="line", length=length / 1e3, **usual | keys)


def lines(found):
    return [one.model for one in found.copper.components if isinstance(one.model, Line)]


def totals(found, components=None, hertz=1e8):
    """The L and the C of nets that run from one part to another, as matrices."""
    pins = [found.copper.nodes[port.pads] for port in found.layout.ports]
    bare = Circuit(parts=tuple(components or found.copper.components), terminals=((*pins, "ref"),))
    omega, count = 2 * math.pi * hertz, len(pins) // 2
    siemens, both = (
        admittance(bare.wave_matrix([1j * omega]), bare.z0)[0],
        np.tile(np.eye(count), 2),
    )
    return np.array([np.linalg.inv(-siemens[:count, count:]), both @ siemens @ both.T]).imag / omega
