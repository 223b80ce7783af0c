"""Wide buses, a motor drive and awkward builds, each beside an easier case of its kind."""

import tempfile
import time
from pathlib import Path

import numpy as np

import modalspice
from benchmarks.scale import watched
from benchmarks.transient import Bench, fastest
from modalspice.formats.rlgc.positional import rlgc_text
from modalspice.ngspice.analyses import Tran
from modalspice.ngspice.jobs import Job
from modalspice.ngspice.pool import Pool
from support.lines import bus, random_line

_CABLE = Path(__file__).with_name("motor_cable.toml")


def _against_16(work, measure):
    """`measure` takes a bus, and gives its seconds and the words for its other figures."""
    (few, few_words), (many, many_words) = (measure(bus(n, 1)) for n in (16, 32))
    return (
        f"{work} 32 lossy conductors",
        f"{many:.1f} s, {many_words}",
        f"16 of them: {few:.1f} s, {few_words}",
        f"{many / few:.1f}× the time",
    )


def wide_transients():
    def measure(line):
        bench, subcircuit = Bench(line), modalspice.build(line)
        (run,) = fastest([bench.job([subcircuit.text, f"X1 {bench.nodes} {subcircuit.name}"])], 1)
        return run.seconds[0], f"{subcircuit.size:,} elements, error {bench.error(run):.1e}"

    yield _against_16("Transient,", measure)


def wide_check():
    def measure(line):
        options = f"check bus.rlgc --length {line.length} --fmax {line.fmax}".split()
        with tempfile.TemporaryDirectory() as folder:
            Path(folder, "bus.rlgc").write_text(rlgc_text(line))
            facts, seconds, _, peak = watched(options, folder)
        assert facts["passed"]
        return seconds, f"{peak / 2**20:.0f} MiB, error {facts['errors']['ac']:.1e}"

    yield _against_16("`check` of", measure)


def _pwm(volts, phase):
    """A source of ±`volts` at 8 kHz, with edges of 100 ns, whose duty follows a 50 Hz sine."""
    points = [f"0 {-volts}"]
    for start in 125e-6 * np.arange(8):
        half = 31.25e-6 * (1 + 0.8 * np.sin(100 * np.pi * start + phase))
        up, down = start + 62.5e-6 - half, start + 62.5e-6 + half
        points.append(f"{up} {-volts} {up + 1e-7} {volts} {down} {volts} {down + 1e-7} {-volts}")
    return f"PWL({' '.join(points)})"


def _drive(cable, volts):
    """ngspice's seconds, and the words for them, its iterations and the motor's peaks."""
    cards = ["X1 iu iv iw 0 0 0 0 mu mv mw frame frame frame frame cable", ".save mu mv"]
    for k, phase in enumerate("uvw"):
        cards.append(f"V{phase} i{phase} 0 {_pwm(volts, 0.3 + 2.094 * k)}")
        cards.append(f"R{phase} m{phase} star 1500")
    job = Job("\n".join(["drive", cable.text, *cards, ".end"]), (Tran(1e-8, 1e-3).command,))
    with Pool(timeout=1800) as pool:
        (run,) = pool.run([job])
    between, seconds = run.vectors[0]["mu"] - run.vectors[0]["mv"], run.seconds[0]
    peaks = f"peaks {between.max():+.4g} and {between.min():+.4g} V"
    return seconds, f"{seconds:.1f} s, {run.iterations:,} iterations, {peaks}"


def motor_drive():
    cable = modalspice.build(modalspice.load(_CABLE))
    (seconds, words), (small_seconds, small_words) = (_drive(cable, volts) for volts in (280, 0.28))
    work = "1 ms of PWM at ±280 V on 100 m of motor cable"
    yield work, words, f"At ±0.28 V: {small_words}", f"{seconds / small_seconds:.2f}× the time"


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
