"""Wide buses, a motor drive and awkward builds, beside the first release."""

import json
import resource
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import numpy as np

import modalspice
from benchmarks.channels import first_release
from benchmarks.scale import watched
from benchmarks.transient import Bench, fastest
from modalspice.kinds.line.rlgc_file import rlgc_text
from modalspice.ngspice.pool import Pool
from modalspice.ngspice.transient import Transient
from support.lines import bus, random_line

_CABLE = Path(__file__).with_name("motor_cable.toml")


def _libraries(folder, *source):
    """The text that this version and the first release build from one source."""
    for env in (None, first_release(folder)):
        command = [sys.executable, "-m", "modalspice", "build", *source, "-o", "x.lib", "--json"]
        built = subprocess.run(command, cwd=folder, env=env, capture_output=True, check=True)
        yield (folder / "x.lib").read_text(), json.loads(built.stdout)["elements"]


def _bus_source(folder, line):
    (folder / "bus.rlgc").write_text(rlgc_text(line))
    return f"bus.rlgc --length {line.length} --fmax {line.fmax}".split()


def wide_transients():
    for n in (16, 32):
        bench = Bench(bus(n, 1))
        with tempfile.TemporaryDirectory() as folder:
            built = list(_libraries(Path(folder), *_bus_source(Path(folder), bench.line)))
        runs = fastest([bench.job([text, f"X1 {bench.nodes} bus"]) for text, _ in built], 1)
        ours, peer = (
            f"{run.seconds[0]:.1f} s, {size:,} elements, error {bench.error(run):.1e}"
            for run, (_, size) in zip(runs, built, strict=True)
        )
        ratio = runs[1].seconds[0] / runs[0].seconds[0]
        yield f"Transient, {n} lossy conductors", ours, f"0.1: {peer}", f"{ratio:.2f}× faster"


def wide_check():
    found = []
    with tempfile.TemporaryDirectory() as temporary:
        folder = Path(temporary)
        options = ["check", *_bus_source(folder, bus(32, 1))]
        for env in (None, first_release(folder)):
            before = resource.getrusage(resource.RUSAGE_CHILDREN)
            facts, seconds, _, peak = watched(options, folder, env=env)
            assert facts["passed"]
            busy = sum(resource.getrusage(resource.RUSAGE_CHILDREN)[:2]) - sum(before[:2])
            error = facts["errors"]["ac"]
            found.append((busy, f"{seconds:.0f} s, {peak / 2**20:.0f} MiB, error {error:.1e}"))
    (busy, ours), (peer_busy, peer) = found
    yield "`check` of 32 lossy conductors", ours, f"0.1: {peer}", f"{peer_busy / busy:.2f}× faster"


def _pwm(phase):
    """A source of ±280 V at 8 kHz, with edges of 100 ns, whose duty follows a 50 Hz sine."""
    points = ["0 -280"]
    for start in 125e-6 * np.arange(8):
        half = 31.25e-6 * (1 + 0.8 * np.sin(100 * np.pi * start + phase))
        up, down = start + 62.5e-6 - half, start + 62.5e-6 + half
        points.append(f"{up} -280 {up + 1e-7} 280 {down} 280 {down + 1e-7} -280")
    return f"PWL({' '.join(points)})"


def motor_drive():
    cards = ["X1 iu iv iw 0 0 0 0 mu mv mw frame frame frame frame cable", ".save mu mv"]
    for k, phase in enumerate("uvw"):
        cards += [f"V{phase} i{phase} 0 {_pwm(0.3 + 2.094 * k)}", f"R{phase} m{phase} star 1500"]
    found = []
    with tempfile.TemporaryDirectory() as folder, Pool(timeout=1800) as pool:
        for text, _ in _libraries(Path(folder), _CABLE):
            job = Transient(1e-8, 1e-3).job("\n".join(["drive", text, *cards, ".end"]))
            (run,) = pool.run([job])
            volts, seconds = run.vectors[0]["mu"] - run.vectors[0]["mv"], run.seconds[0]
            peaks = f"peaks {volts.max():+.0f} and {volts.min():+.0f} V"
            found.append((seconds, f"{seconds:.1f} s, {run.iterations:,} iterations, {peaks}"))
    (seconds, ours), (peer_seconds, peer) = found
    work = "1 ms of PWM at ±280 V on 100 m of motor cable"
    yield work, ours, f"0.1: {peer}", f"{peer_seconds / seconds:.0f}× faster"


def random_builds():
    seconds, errors, seed = [], [], 0
    modalspice.build(bus(1))  # imports what a build needs
    while len(seconds) < 100:
        line, seed = random_line(seed), seed + 1
        if not line.lossless:
            start = time.process_time()
            try:
                modalspice.build(line)
            except modalspice.ToleranceError:
                errors.append(seed)
            seconds.append(time.process_time() - start)
    slowest, median = max(seconds), np.median(seconds)
    ours = f"{slowest:.2f} s; {len(errors)} miss the tolerance"
    work = "The slowest build of 100 random lossy lines"
    yield work, ours, f"Their median: {median:.2f} s", f"{slowest / median:.1f}× the time"


PARTS = {
    "wide": wide_transients,
    "scale": wide_check,
    "drive": motor_drive,
    "builds": random_builds,
}
