"""Planes: the reduction against the dense leapfrog, the peec form, itself and PyPEEC."""

import contextlib
import io
import logging
import resource
import subprocess
import sys
import tempfile
import time
from functools import partial
from pathlib import Path

import numpy as np
from threadpoolctl import threadpool_limits

import modalspice
from benchmarks.scale import peak_memory
from modalspice.models.parallel import usable_cores
from modalspice.ngspice.jobs import Job
from modalspice.ngspice.pool import Pool
from support.planes import layer, metres, plane, plane_pair, sheet, strip_over_plane, terminal

FOLDER = Path(tempfile.gettempdir())
PATIENCE = 120
EDGE = modalspice.Edge(1e-9, smooth=False)


def timed(work):
    start = time.perf_counter()
    return work(), time.perf_counter() - start


def in_ngspice(made, load, stop, step):
    """A ramp into port 1. The times, port 2's voltage, and the seconds of the transient alone."""
    (a, a_ref), (b, b_ref) = made.ports
    cards = [made.text, f"X1 {' '.join(made.pins[:-1])} 0 {made.name}", f"R2 {b} {b_ref} {load}"]
    cards += [f"V1 s {a_ref} PWL(0 0 1n 1)", f"R1 s {a} 50", f".save {b} {b_ref}"]
    with Pool(timeout=PATIENCE) as pool:
        (outcome,) = pool.run([Job("\n".join(["bench", *cards, ".end"]), (f"tran {step} {stop}",))])
    found = outcome.vectors[0]
    return found["time"], found[b] - found[b_ref], outcome.seconds[0]


def apart(first, second):
    return np.abs(np.interp(first[0], *second[:2]) - first[1]).max() / np.abs(first[1]).max()


def against_leapfrog():
    def board():
        return strip_over_plane(FOLDER, 10, width=296, fmax=2e9)

    model = board()
    ours, seconds = timed(lambda: in_ngspice(modalspice.build(board()), 145, 20e-9, 5e-12))
    with threadpool_limits(usable_cores()):
        (times, volts), peer = timed(lambda: model.leapfrog(EDGE, 20e-9, [1, 0], [50, 145]))
    yield (
        f"Reduce and simulate {len(model.mesh.cells):,} cells for 20 ns",
        f"{seconds:.1f} s",
        f"Dense leapfrog: {peer:.0f} s, {apart((times, volts[:, 1]), ours):.2%} apart",
        f"{peer / seconds:.0f}× faster",
    )


def against_peec():
    """Whole runs, with ngspice's start and its loading of the netlist."""
    for cell in (10, 4):
        model = plane_pair(FOLDER, cell, (60, 40), 2, [[(2, 2)], [(58, 38)]], er=4, fmax=1.5e9)
        reduced, peec = (modalspice.build(model, form) for form in ("reduced", "peec"))
        ours, seconds = timed(partial(in_ngspice, reduced, 50, 2.5e-9, 2e-11))
        try:
            peer, slow = timed(partial(in_ngspice, peec, 50, 2.5e-9, 2e-11))
            told = f"{slow:.1f} s, {apart(peer, ours):.2%} apart"
            result = f"{slow / seconds:.0f}× faster; {peer[2] / ours[2]:.0f}× in `tran` alone"
        except modalspice.NgspiceError as error:
            if "did not finish" not in str(error):
                raise
            told, result = f"stopped after {PATIENCE} s", f"Over {PATIENCE / seconds:.0f}× faster"
        yield (
            f"ngspice on `reduced`, {len(model.mesh.cells)} cells",
            f"{reduced.size} elements, {seconds:.2f} s",
            f"`peec`: {peec.size:,} elements, {told}",
            result,
        )


def reduce_pair(cell):
    pads = [[(x, y), (x + 4, y + 4)] for x, y in ((8, 8), (56, 20), (84, 64), (28, 52))]
    keys = {"layer": [layer(0, 0.2, 4.3, 0.02)]}
    made, seconds = timed(
        lambda: modalspice.build(plane_pair(FOLDER, cell, (100, 80), 0.2, pads, **keys))
    )
    print(seconds, made.size, peak_memory())


def scaling():
    def run(cell):
        code = f"from benchmarks.planes import reduce_pair; reduce_pair({cell})"
        found = subprocess.run(
            [sys.executable, "-P", "-c", code],
            capture_output=True,
            check=True,
            timeout=1500,
            preexec_fn=lambda: resource.setrlimit(resource.RLIMIT_DATA, (4 << 30,) * 2),
        )
        return [*map(float, found.stdout.split())]

    small, large = run([100 / 79, 80 / 63]), run(0.4)
    yield (
        "Reduce a plane pair of 100,000 cells and 4 ports",
        f"{large[0]:.0f} s, {large[1]:,.0f} elements",
        f"9,954 cells: {small[0]:.1f} s",
        f"{large[0] / small[0]:.1f}× the time; {large[2] / 2**30:.2f} GiB",
    )


SIZE, SLOT, CELL, THICK, HERTZ = (60, 40), (50, 4), 0.5, 0.035, 1e5


def _in_pypeec():
    """A copper plate with a slot, fed across the slot's mouth."""
    import pypeec
    import scisave

    nx, ny = (round(side / CELL) for side in SIZE)
    x, y = ((index + 0.5) * CELL for index in np.indices((ny, nx))[::-1])
    across = np.abs(y - SIZE[1] / 2)
    copper, feed = (
        (x > SLOT[0]) | (across > SLOT[1] / 2),
        (x < CELL) & (across < SLOT[1] / 2 + CELL),
    )
    masks = {"wire": ~feed, "src": feed & (y > SIZE[1] / 2), "sink": feed & (y < SIZE[1] / 2)}
    geometry = {
        "mesh_type": "voxel",
        "data_voxelize": {
            "param": {"n": [nx, ny, 1], "d": metres([CELL, CELL, THICK]), "c": [0.0] * 3},
            "domain_index": {
                k: np.flatnonzero(mask & copper).tolist() for k, mask in masks.items()
            },
        },
        "data_point": {"check_cloud": False, "filter_cloud": False, "pts_cloud": []},
        "data_resampling": {
            "use_reduce": False,
            "use_resample": False,
            "resampling_factor": [1] * 3,
        },
        "data_conflict": {"resolve_rules": False, "resolve_random": False, "conflict_rules": []},
        "data_integrity": {"check_integrity": False, "domain_connected": {}, "domain_adjacent": {}},
    }
    lumped = {"var_type": "lumped"}
    material = {"material_type": "electric", "orientation_type": "isotropic"} | lumped
    values = {
        "freq": HERTZ,
        "material_val": {"copper": {"rho_re": 1 / 5.8e7, "rho_im": 0.0}},
        "source_val": {
            "src": {"I_re": 1.0, "I_im": 0.0, "Y_re": 0.0, "Y_im": 0.0},
            "sink": {"V_re": 0.0, "V_im": 0.0, "Z_re": 0.0, "Z_im": 0.0},
        },
    }
    problem = {
        "material_def": {"copper": {"domain_list": [*masks]} | material},
        "source_def": {
            name: {"domain_list": [name], "source_type": kind} | lumped
            for name, kind in (("src", "current"), ("sink", "voltage"))
        },
        "sweep_solver": {"one": {"init": None, "param": values}},
    }
    logging.disable()
    with tempfile.TemporaryDirectory() as folder, contextlib.redirect_stderr(io.StringIO()):
        pypeec.run_extract_examples(folder)
        tolerance = scisave.load_config(f"{folder}/config/tolerance.yaml")

        def solve():
            return pypeec.run_solver_data(pypeec.run_mesher_data(geometry), problem, tolerance)

        runs = [timed(solve) for _ in range(3)]
    source = runs[0][0]["data_sweep"]["one"]["source_values"]["src"]
    return complex(source["V"] / source["I"]), min(seconds for _, seconds in runs)


def against_pypeec():
    low, high = (SIZE[1] + side * SLOT[1] for side in (-1, 1))
    copper = sheet("plate", 0, (0, 0), SIZE, holes=[[(0, low / 2), (SLOT[0], high / 2)]])
    ends = [
        terminal(k, "plate", (CELL / 2, y / 2)) for k, y in (("a", high + CELL), ("b", low - CELL))
    ]

    def solve():
        model = plane(FOLDER, CELL, fmax=HERTZ, sheet=[copper], terminal=ends, ports=[["a", "b"]])
        return model.network([HERTZ]).z.item()

    (ours, _), *runs = (timed(solve) for _ in range(4))
    seconds, (peer, peer_seconds) = min(run[1] for run in runs), _in_pypeec()
    yield (
        "Loop impedance of a slotted plate at 100 kHz",
        *(
            f"{name}{1e3 * z.real:.3f} mΩ, {z.imag / (2e-9 * np.pi * HERTZ):.2f} nH, {took:.2f} s"
            for name, z, took in (("", ours, seconds), ("PyPEEC: ", peer, peer_seconds))
        ),
        f"R {ours.real / peer.real - 1:+.1%}, L {ours.imag / peer.imag - 1:+.1%}; "
        f"{peer_seconds / seconds:.1f}× faster",
    )
