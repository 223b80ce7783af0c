"""A track over a slot in its plane, against openEMS on the coarsest mesh that is as right.

The truth is openEMS too, on a mesh of 17.5 µm. Both must keep within its limits up to 5 GHz.
"""

import resource
import shutil
import subprocess
import sys
import tempfile
import time
from itertools import pairwise
from pathlib import Path
from xml.etree.ElementTree import Element, ElementTree, SubElement

import numpy as np
import pytest
import skrf

import modalspice
from modalspice.models.constants import LIGHT
from support.lines import public_file

FMAX = 5e9
MAGNITUDE, PHASE = 0.06, 0.02  # the limits: in |S11| and |S21|, and as a share of S21's phase
CELLS = (0.4, 0.3, 0.2, 0.14, 0.1, 0.07, 0.05)  # mm at the edges, tried in turn
GROWTH, LONGEST, AIR = 0.5, 1.4, 5.0  # of a cell with its distance; mm, λ/20; mm around the board
SECONDS = 0.7e-9  # by which the pulse has left

# The board, in millimetres. The ports stand upright between the plane and the track's ends.
GAP, LOW, HIGH, PORTS = 0.2, 5.825, 6.175, (2, 18)
PLANE = [(0, 0, 9.5, 12), (10.5, 0, 20, 12), (9.5, 0, 10.5, 2), (9.5, 10, 10.5, 12)]


def mesh_lines(fine, fixed, cell):
    """Return lines through all these places, `cell` apart at the `fine` ones and wider beyond."""
    lines = []
    for start, end in pairwise(sorted({*fine, *fixed})):
        at = np.linspace(start, end, 400)
        sizes = np.minimum(cell + GROWTH * np.abs(at[:, None] - fine).min(axis=1), LONGEST)
        count = np.r_[0, np.cumsum(np.diff(at) / sizes[1:])]
        lines += [*np.interp(np.linspace(0, count[-1], 1 + max(round(count[-1]), 1)), count, at)]
    return np.unique(np.round(lines, 6))


def structure(cell):
    """Return openEMS's input, and its number of cells. The copper is perfect, and has no height."""
    root = Element("openEMS")
    fdtd = SubElement(root, "FDTD")
    SubElement(fdtd, "Excitation", Type="0", f0="0", fc=f"{2 * FMAX}")
    SubElement(fdtd, "BoundaryCond", {a + end: "MUR" for a in "xyz" for end in ("min", "max")})
    whole = SubElement(root, "ContinuousStructure", CoordSystem="0")
    properties = SubElement(whole, "Properties")

    def add(kind, name, box, heights, priority=5, **keys):
        item = SubElement(properties, kind, Name=name, **keys)
        solid = SubElement(SubElement(item, "Primitives"), "Box", Priority=f"{priority}")
        for tag, (x, y), z in zip(("P1", "P2"), (box[:2], box[2:]), heights, strict=True):
            SubElement(solid, tag, X=f"{x}", Y=f"{y}", Z=f"{z}")
        return item

    SubElement(add("Material", "core", (0, 0, 20, 12), (0, GAP), 0), "Property", Epsilon="4.4")
    add("Metal", "track", (PORTS[0], LOW, PORTS[1], HIGH), (GAP, GAP), 10)
    for k, box in enumerate(PLANE):
        add("Metal", f"plane{k}", box, (0, 0), 10)
    for k, x in enumerate(PORTS):
        across = x, LOW, x, HIGH
        add("LumpedElement", f"load{k}", across, (0, GAP), Direction="2", Caps="1", R="50")
        add("ProbeBox", f"volts{k}", (x, 6, x, 6), (0, GAP), Type="0", Weight="-1")
    add("Excitation", "source", (2, LOW, 2, HIGH), (0, GAP), Type="0", Excite="0,0,-1")
    add("ProbeBox", "amps", (2, LOW, 2, HIGH), (GAP / 2,) * 2, Type="1", Weight="1", NormDir="2")
    thirds = cell * np.array([-1, 2]) / 3  # openEMS's rule: a third within an edge, two beyond
    slot, sides = np.r_[9.5 + thirds, 10.5 - thirds], np.r_[LOW - thirds, HIGH + thirds]
    lines = {
        "XLines": mesh_lines([*slot, *PORTS], [-AIR, 0, 20, 20 + AIR], cell),
        "YLines": mesh_lines(sides, [-AIR, 0, 2, 6, 10, 12, 12 + AIR], cell),
        "ZLines": mesh_lines([0, GAP], [-AIR, GAP / 2, AIR], cell),
    }
    grid = SubElement(whole, "RectilinearGrid", DeltaUnit="1e-3", CoordSystem="0")
    for tag, places in lines.items():
        SubElement(grid, tag).text = ",".join(map(str, places))
    finest = 1e-3 * np.array([np.diff(places).min() for places in lines.values()])
    fdtd.set("NumberOfTimesteps", f"{SECONDS * LIGHT * np.linalg.norm(1 / finest):.0f}")  # Courant
    return ElementTree(root), np.prod([len(places) for places in lines.values()])


def openems(cell, hertz):
    """Return S11 and S21, the CPU seconds and the number of cells."""
    tree, cells = structure(cell)
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        tree.write(folder / "slot.xml")
        start = sum(resource.getrusage(resource.RUSAGE_CHILDREN)[:2])
        command = ["openEMS", "slot.xml", "--engine=multithreaded", "--numThreads=1"]
        subprocess.run(command, cwd=folder, check=True, capture_output=True, timeout=60)
        seconds = sum(resource.getrusage(resource.RUSAGE_CHILDREN)[:2]) - start
        records = [np.loadtxt(folder / one, comments="%").T for one in ("volts0", "volts1", "amps")]
    near, far, amps = (np.exp(-2j * np.pi * np.outer(hertz, t)) @ v for t, v in records)
    incident = (near + 50 * amps) / 2
    return np.c_[near / incident - 1, far / incident], seconds, cells


def errors(waves, truth):
    """Return the largest errors in magnitude, and in S21's phase as a share of it."""
    ours, theirs = (np.unwrap(np.angle(one[:, 1])) for one in (waves, truth))
    return np.abs(np.abs(waves) - np.abs(truth)).max(), np.abs(ours / theirs - 1).max()


def is_right(found):
    return found[0] <= MAGNITUDE and found[1] <= PHASE


def told(seconds, magnitude, phase):
    return f"{seconds:.2f} s, error {magnitude:.3f} in \\|S\\| and {phase:.1%} in phase"


def against_openems():
    try:
        if not shutil.which("openEMS"):
            pytest.skip("openEMS is not installed")
        board, truth = (public_file(f"fullwave/slot.{end}") for end in ("kicad_pcb", "s2p"))
    except pytest.skip.Exception as reason:
        print(reason, file=sys.stderr)
        return
    network = skrf.Network(truth)
    hertz, truth = network.f[network.f <= FMAX], network.s[network.f <= FMAX, :, 0]
    for cell in CELLS:
        waves, peer, cells = openems(cell, hertz)
        peer_errors = errors(waves, truth)
        print(f"openEMS at {cell} mm: {told(peer, *peer_errors)}", file=sys.stderr)
        if is_right(peer_errors):
            break
    else:
        raise AssertionError("no mesh of openEMS is within the limits")
    for spaces in range(2):  # the first round pays for the imports
        with tempfile.TemporaryDirectory() as folder:
            copy = Path(folder) / board.name
            copy.write_text(board.read_text() + " " * spaces)  # a text that no cache knows
            start = time.process_time()
            route = modalspice.load(copy, nets=["S"], ports=["J1", "U1"], fmax=FMAX)
            waves = route.network(hertz).s[:, :, 0]
            ours = time.process_time() - start
    own_errors = errors(waves, truth)
    yield (
        "S of a track over a slot, to 5 GHz",
        told(ours, *own_errors),
        f"openEMS, {cells:,} cells from {cell} mm: {told(peer, *peer_errors)}",
        f"{peer / ours:.2g}× its speed"
        + ", but not within the limits" * (not is_right(own_errors)),
    )


PARTS = {"openems": against_openems}
