"""The cross-section solver beside atlc, and its growth with the number of wires.

Times are CPU times. Ours are of `load`, from the spec's file, with nothing remembered.
"""

import math
import multiprocessing
import re
import resource
import shutil
import subprocess
import sys
import tempfile
import time
import tomllib
import warnings
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path

import numpy as np
from scipy.constants import c, mu_0
from threadpoolctl import threadpool_limits

import modalspice
from benchmarks.scale import peak_memory
from modalspice.models.sections.statics import statics
from support.lines import EXAMPLES
from support.sections import bundle, note
from support.specs import spec_text

_PERFECT = {"conductivity": "inf"}
_PLANES = [{"y": 0}, {"y": 1e-3}]


def _strip(x, width):
    return {"at": [1e-3 * x, 0.5e-3], "width": 1e-3 * width, "thickness": 0, **_PERFECT}


def _coax(offset):
    keys = {"wire": {"radius": 0.5e-3, "at": [1e-3 * offset, 0], **_PERFECT}, "reference": "s"}
    keys["shield"] = {"name": "s", "radius": 2e-3, **_PERFECT}
    ohms = mu_0 * c / (2 * math.pi) * math.acosh((4.25 - offset**2) / 2)
    return f"circ_in_circ 4 1 {offset} 1", keys, {"Zo": ohms}


# The arguments of atlc's own maker of bitmaps, our keys, and the exact impedances (Cohn's).
CASES = {
    "Coax": _coax(0),
    "Eccentric coax": _coax(1),
    "Stripline": (
        "symmetrical_stripline -i 1005 201 201",
        {"ground": _PLANES, "trace": _strip(0, 1)},
        {"Zo": 65.35363},
    ),
    "Coupled stripline": (
        "stripline_coupler 1 0.5 0.1 1",
        {"ground": _PLANES, "trace": [_strip(-0.3, 0.5), _strip(0.3, 0.5)]},
        {"Zodd": 69.86609, "Zeven": 122.88567},
    ),
}


def _load(keys, repeats):
    """The line, and the least seconds that it took."""
    with tempfile.TemporaryDirectory() as folder:
        path, times = Path(folder, "drawn.toml"), []
        path.write_text(spec_text(**{"kind": "line", "length": 1} | keys))
        for _ in range(repeats):
            statics.cache_clear()
            start = time.process_time()
            line = modalspice.load(path)
            times.append(time.process_time() - start)
    return line, min(times)


def _atlc(bitmap, names):
    """With its default bitmap and cut-off, and without writing its fields."""
    with tempfile.TemporaryDirectory() as folder:

        def run(command):
            words = [*command.split(), "line.bmp"]
            return subprocess.run(words, cwd=folder, check=True, capture_output=True, text=True)

        run(f"create_bmp_for_{bitmap}")
        start = resource.getrusage(resource.RUSAGE_CHILDREN).ru_utime
        printed = run("atlc -s -S").stdout
        seconds = resource.getrusage(resource.RUSAGE_CHILDREN).ru_utime - start
    return [float(re.search(rf"{name}= *([\d.]+)", printed)[1]) for name in names], seconds


def against_atlc():
    if not shutil.which("atlc"):
        print("atlc is not installed. Debian's package has that name.", file=sys.stderr)
        return
    for name, (bitmap, keys, exact) in CASES.items():
        line, ours = _load(keys, 5)
        ohms, peer = _atlc(bitmap, exact)
        error, peer_error = (
            np.abs(np.divide(found, [*exact.values()]) - 1).max()
            for found in (np.linalg.eigvalsh(c * line.L), ohms)
        )
        yield (
            f"{name}, impedance",
            f"{1e3 * ours:.1f} ms, error {error:.1e}",
            f"atlc: {peer:.2f} s, error {peer_error:.1e}",
            f"{peer / ours:,.0f}× faster, {error / peer_error:.1g}× its error",
        )


def _measured(keys, repeats):
    with threadpool_limits(1):
        line, seconds = _load(keys, repeats)
    return seconds, peak_memory(), note(line, "section_error")


def _growth(work, keys, repeats):
    with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as pool:
        few, _, _ = pool.submit(_measured, keys(8), 5).result()
        many, peak, error = pool.submit(_measured, keys(64), repeats).result()
    return (
        f"Cross-section of 64 {work}",
        f"{many:.2f} s, estimated error {error:.1e}",
        f"8 of them: {1e3 * few:.0f} ms",
        f"{many / few:.0f}× the time, {peak / 2**20:.0f} MiB",
    )


def _wires(count):
    coat = {"radius": 0.5e-3, "er": 3.5, "loss_tangent": 0.01}
    places = ([w.centre.real, w.centre.imag] for w in bundle(count))
    wires = [{"at": at, "radius": 0.25e-3, "insulation": coat} for at in places]
    return {"wire": wires, "reference": "wire1"}


def _traces(count):
    traces = [{"at": [3e-4 * k, 1e-4], "width": 1.5e-4, "thickness": 35e-6} for k in range(count)]
    board = {"bottom": 0, "top": 1e-4, "er": 4, "loss_tangent": 0.02}
    return {"trace": traces, "layer": board, "ground": {"y": 0}}


def growth():
    yield _growth("copper wires whose insulations touch", _wires, 3)
    yield _growth("copper microstrips", _traces, 1)


def real_traces():
    """A factory's traces beside plain ones. `solve` counts its own solutions."""
    source = EXAMPLES / "drawn/real_microstrip.toml"
    real = tomllib.loads(source.read_text(encoding="utf-8"))

    def without(*keys):
        traces = [{k: v for k, v in one.items() if k not in keys} for one in real["trace"]]
        return real | {"trace": traces}

    plain = without("etch", "roughness") | {"mask": None, "ground": {"y": 0}, "dispersion": False}
    with threadpool_limits(1), warnings.catch_warnings(action="ignore"):
        base, base_time = _load(plain, 5)
        base_size = modalspice.build(base).size
        for name, keys in (("", without("etch")), (", etched too", real)):
            line, seconds = _load(keys, 5)
            size = modalspice.build(line).size
            yield (
                f"A pair with roughness, mask and dispersion{name}",
                f"{seconds:.2f} s, {size} elements",
                f"The plain pair: {base_time:.2f} s, {base_size} elements",
                f"{seconds / base_time:.1f}× the time, {size / base_size:.2f}× the elements",
            )
        eight = _traces(8)
        made = eight | {"trace": [one | {"etch": 20e-6} for one in eight["trace"]]}
        _, few = _load(eight, 3)
        _, many = _load(made | {"mask": real["mask"]}, 3)
        yield (
            "Eight etched, masked traces",
            f"{many:.2f} s",
            f"Eight plain ones: {few:.2f} s",
            f"{many / few:.1f}× the time",
        )
        for key, ohms in (("width", 85), ("gap", 100)):
            found = modalspice.solve(source, key, {"differential_impedance": ohms})
            yield f"`solve` for a pair's {key}", f"{found.trials} solutions", "", ""


PARTS = {"atlc": against_atlc, "bundle": growth, "traces": real_traces}
