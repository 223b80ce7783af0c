"""The commutation loop of the example buck converter, against PyPEEC on voxels."""

import math
import time

import numpy as np
import scipy
import shapely

import modalspice
from benchmarks.board_voxels import in_pypeec
from modalspice.formats.kicad.reader import read_board
from support.lines import EXAMPLES

BUCK = EXAMPLES / "buck" / "buck.kicad_pcb"
LEVELS = 22  # of voxels from one layer to the other. Each is two foils thick, and conducts half
SIDES = (0.4e-3, 0.2e-3)


def _copper(board, x, y):
    """Each voxel's net (z, y, x), by its number from 1. Nets that would touch give way."""
    nets = np.zeros((LEVELS + 1, *x.shape), int)
    for number, net in enumerate(board.nets, 1):
        for layer in (0, 1):
            nets[layer * LEVELS][shapely.contains_xy(board.copper(net, layer), x, y)] = number
    for barrel in board.barrels:
        apart = np.hypot(x - barrel.at[0], y - barrel.at[1])
        nets[:, apart <= max(barrel.drill / 2, apart.min())] = board.nets.index(barrel.net) + 1
    beside = scipy.ndimage.generate_binary_structure(3, 1)
    return nets * (nets == scipy.ndimage.maximum_filter(nets, footprint=beside))


def peer_inductance(found, side):
    """The inductance of all the board's copper, with the loop's currents into its pads."""
    board, circuit = read_board(BUCK), found.solved.circuit
    box = shapely.total_bounds([fill.shape for fill in board.fills])
    x, y = np.meshgrid(*(np.arange(box[k] + side / 2, box[k + 2], side) for k in (0, 1)))
    copper = _copper(board, x, y) > 0
    islands, count = scipy.ndimage.label(copper)
    currents = circuit.incidence @ found.solved.flow(found.at).currents[0]
    masks, amperes, reached = {}, {}, {}
    for pin, current in zip(circuit.pins, currents.tolist(), strict=True):
        masks[pin.name], amperes[pin.name] = np.zeros_like(copper), current
        land = shapely.union_all([pad.shape for pad in pin.pads])
        masks[pin.name][0] = copper[0] & shapely.contains_xy(land, x, y)
        (island,) = {*islands[masks[pin.name]]}
        assert reached.setdefault(pin.net, island) == island, f"the voxels break {pin.net}"
    for island in {*range(1, count + 1)} - {*reached.values()}:  # each needs a source, of 0 A
        masks[f"idle{island}"], amperes[f"idle{island}"] = np.zeros_like(copper), 0.0
        masks[f"idle{island}"].flat[np.argmax(islands == island)] = True
    masks["wire"] = copper & ~np.any([*masks.values()], axis=0)
    height, foil = board.stackup.depths[-1] / LEVELS, board.stackup.foils[0]
    conductivity = foil.conductivity * foil.thickness / height
    power = in_pypeec(masks, (side, side, height), amperes, found.at, conductivity)
    return power.imag / (2 * math.pi * found.at)


def against_pypeec():
    start = time.process_time()
    found = modalspice.loop(BUCK, ["Q1", "Q2"])
    ours, took = found.copper_inductance, time.process_time() - start
    for side in SIDES:
        start = time.process_time()
        peer = peer_inductance(found, side)
        peer_took = time.process_time() - start
        yield (
            "`loop` on the example buck converter: its copper at 100 MHz",
            f"{1e9 * ours:.3f} nH, {took:.1f} s",
            f"PyPEEC, voxels of {1e3 * side:g} mm: {1e9 * peer:.3f} nH, {peer_took:.0f} s",
            f"L {ours / peer - 1:+.1%}; {peer_took / took:.0f}× faster",
        )


PARTS = {"loop": against_pypeec}
