"""Signal routes: the size of their subcircuits, the time of their check, and how the work grows."""

import tempfile
import time
from itertools import pairwise
from pathlib import Path

import numpy as np

import modalspice
from benchmarks.scale import watched
from support.boards import OWN_BOARDS, board, model, pad, part, track, zone
from support.lines import public_file
from support.specs import spec_text

LANE = [*(f"DQ0{bit}_A" for bit in range(8)), "DMI_0A", "DQ_S0_TA", "DQ_S0_CA"]


def checked(work, file, nets, ports, fmax):
    """A row for the whole command, from the board's file to the verdict, against its lines."""
    keys = {"kind": "board", "file": str(file), "nets": nets, "ports": ports, "fmax": fmax}
    with tempfile.TemporaryDirectory() as folder:
        (spec := Path(folder, "route.toml")).write_text(spec_text(**keys), encoding="utf-8")
        facts, seconds, _, peak = watched(["check", spec.name], folder, cap=6 * 2**30)
        assert facts["passed"]
        try:
            lines = modalspice.build(modalspice.load(spec), "modal").size
        except modalspice.ToleranceError:
            lines = None
    return (
        work,
        f"{facts['elements']:,} elements; `check` in {seconds:.0f} s, {peak / 2**30:.2f} GiB",
        "`--form modal`: " + (f"{lines:,} elements" if lines else "misses the tolerance"),
        f"{lines / facts['elements']:.0f}× fewer" if lines else "",
    )


def sizes():
    file = OWN_BOARDS / "serpentine.kicad_pcb"
    yield checked("A pair with a serpentine, to 8 GHz", file, ["A_P", "A_N"], ["J1", "U1"], 8e9)
    file, pair = public_file("boards/CM5_MINIMA_3.kicad_pcb"), ["PCIE_PI.TX_P", "PCIE_PI.TX_N"]
    yield checked("CM5's PCIe pair, to 8 GHz", file, pair, ["Module302", "J701"], 8e9)
    file = public_file("boards/lpddr4-testbed.kicad_pcb")
    yield checked("An LPDDR4 byte lane of 11 nets, to 3 GHz", file, LANE, ["J1", "U1"], 3e9)


def meander(width, legs, cuts=1):
    """CPU seconds to load and build legs of 6 mm, each segment drawn in `cuts` parts."""
    corners = np.array([(3 * ((k + 1) // 2), 6 * (k // 2 % 2)) for k in range(2 * legs + 1)], float)
    drawn = [np.linspace(a, b, cuts, endpoint=False) for a, b in pairwise(corners)]
    ends = [
        part(name, at, pad(1, "P", 0, 0), pad(2, "GND", 0, 0, layer="B.Cu"))
        for name, at in (("J1", corners[0]), ("U1", corners[-1]))
    ]
    plane = zone("GND", "B.Cu", (-5, -5, 3 * legs + 5, 11))
    text = board(plane, track("P", "F.Cu", width, *np.concatenate(drawn), corners[-1]), *ends)
    with tempfile.TemporaryDirectory() as folder:
        start = time.process_time()
        modalspice.build(model(Path(folder), text, nets="P", fmax=2e9))
        return time.process_time() - start


def growth():
    """Each case has a width of its own, so that none finds its cross-section solved already."""
    meander(0.29, 2)  # the imports
    few = meander(0.3, 10)
    for how, many in (
        ("ten times as long", meander(0.31, 100)),
        ("the same copper", meander(0.32, 10, cuts=10)),
    ):
        yield (
            f"Build a meander of 200 segments, {how}",
            f"{many:.1f} s",
            f"20 segments: {few:.1f} s",
            f"{many / few:.1f}× the time",
        )


PARTS = {"routes": sizes, "route_growth": growth}
