"""The eye, IBIS drivers and the receiver, against ngspice and against their own size."""

import multiprocessing
import os
import re
import tempfile
import tracemalloc
import warnings
from pathlib import Path

import numpy as np
from threadpoolctl import threadpool_limits

import modalspice
from modalspice.analyses.emissions.api import receive
from modalspice.analyses.records import Recording
from modalspice.formats.waveform_table import Record
from modalspice.ngspice.jobs import Job
from modalspice.ngspice.pool import Pool, end_spares
from support.lines import EXAMPLES
from support.receiver import Carrier

# The bursts are on for a tenth of the time, so their average is 40 dBµV.
CARRIERS = Carrier(413.7e3, 0.01), Carrier(1.03e6, 1e-3, 0, 3.1e-3, 3.2e-4, 1e-3)


def cpu_seconds(work, repeats=1):
    """The least of some runs, with that of the child processes which ended meanwhile."""
    found = []
    for _ in range(repeats):
        end_spares()
        start = sum(os.times()[:4])
        work()
        end_spares()
        found.append(sum(os.times()[:4]) - start)
    return min(found)


def in_ngspice(text, analysis):
    """A run's vectors and CPU seconds, less those of starting ngspice."""
    outcomes = []

    def run(job):
        with Pool() as pool:
            outcomes.extend(pool.run([job]))

    idle = cpu_seconds(lambda: run(Job("idle\nR1 a 0 1\n.end", ("op",))))
    seconds = cpu_seconds(lambda: run(Job(text, (analysis,))))
    assert outcomes[-1].vectors[0], outcomes[-1].reason
    return outcomes[-1].vectors[0], seconds - idle


def converted(deck, saved):
    with tempfile.TemporaryDirectory() as folder:
        modalspice.convert(deck, Path(folder, "deck.cir"))
        text = Path(folder, "deck.cir").read_text()
        text = re.sub(r'(?m)^\.include "(.*)"', lambda m: Path(folder, m[1]).read_text(), text)
    return re.sub(r"(?m)^\.tran.*", f".save {saved}", text)


def eye():
    model = modalspice.load(EXAMPLES / "eye/backplane.toml")
    modalspice.build(model)

    def run(bits, engine="native"):
        found = modalspice.eye(
            model, "10G", groups="1,2:5,6", pattern="prbs23", bits=bits, dfe=2, engine=engine
        )
        return found.height, found.width, found.jitter

    ours, more = cpu_seconds(lambda: run(100_000), 3), cpu_seconds(lambda: run(1_000_000), 2)
    peer = 100 * (cpu_seconds(lambda: run(1000, "ngspice")) - cpu_seconds(lambda: run(1000)))
    tracemalloc.start()
    run(100_000)
    memory = tracemalloc.get_traced_memory()[1] / 2**20
    tracemalloc.stop()
    yield (
        "Native eye, 100,000 bits",
        f"{ours:.2f} s, {memory:.0f} MiB of arrays",
        f"ngspice, scaled from 1,000 bits: {peer:,.0f} s",
        f"{peer / ours:,.0f}× faster",
    )
    yield (
        "Native eye, a million bits",
        f"{more:.2f} s",
        "100,000 bits",
        f"{more / ours:.1f}× the time",
    )


def ibis():
    text = converted(EXAMPLES / "ibis/byte_lane.cir", "dq4")
    linear = (
        ".subckt linear pad vcc vss in enable\nE1 e vss in vss 1.5\nR1 e die 34\nC1 die vss 1.5p\n"
    )
    linear += "L1 die pad 1.1n\nC2 pad vss 0.28p\n.ends\n.save"
    plain = re.sub(r"(?m) driver$(?<!ends driver)", " linear", text).replace(".save", linear)
    ours, peer = (in_ngspice(deck, "tran 10p 90n")[1] for deck in (text, plain))
    yield (
        "Nine IBIS drivers on a lane",
        f"{ours:.1f} s",
        f"The same lane with linear sources: {peer:.1f} s",
        f"{ours / peer:.1f}× the time",
    )


def emissions():
    vectors, peer = in_ngspice(
        converted(EXAMPLES / "emissions/buck.cir", "plus minus"), "tran 3n 1m"
    )
    time, values = vectors["time"], np.c_[vectors["plus"], vectors["minus"]]

    def scan(times, volts):
        recording = Recording({"ngspice": Record.of(("a", "b"), times, volts)}, (), ())
        return receive("buck", recording, (150e3, 30e6), None, None).levels

    ours = cpu_seconds(lambda: scan(time, values), 3)
    yield (
        "Band B scan of two probes, three detectors",
        f"{ours:.2f} s",
        f"The converter's run in ngspice: {peer:.1f} s",
        f"{ours / peer:.2f}× its time",
    )


def long_record(count, is_simulated):
    """The CPU seconds and peak GiB of a process that scans a tone, bursts and noise at 100 MS/s."""
    random, time, volts = np.random.default_rng(0), np.arange(count) * 1e-8, np.empty((count, 1))
    for part in (slice(k, k + 2**18) for k in range(0, count, 2**18)):
        time[part] += is_simulated * 5e-8 * np.sin(1e6 * time[part])
        volts[part, 0] = sum(one.at(time[part]) for one in CARRIERS)
        volts[part, 0] += random.normal(0, 1e-4, len(time[part]))

    def scan(points):
        recording = Recording({"file": Record(("a",), time[points], volts[points])}, (), ())
        with warnings.catch_warnings(action="ignore"):
            result = receive("long", recording, (150e3, 30e6), None, None)
        near = np.abs(result.frequency - CARRIERS[1].hertz) < 1e3
        return result.levels[2, near, 0].max(initial=0)

    with threadpool_limits(1):
        scan(slice(20_000))  # imports
        averages = []
        seconds = cpu_seconds(lambda: averages.append(scan(slice(None))), 2)
    assert abs(averages[0] - 40) < 1, averages
    peak = re.search(r"VmHWM:\s*(\d+)", Path("/proc/self/status").read_text())
    return seconds, int(peak[1]) / 2**20


def records():
    def alone(*arguments):
        with multiprocessing.get_context("spawn").Pool(1) as pool:
            return pool.apply(long_record, arguments)

    for kind, is_simulated in (("samples", False), ("points of a simulator", True)):
        short, _ = alone(10**6, is_simulated)
        for millions in (10, 20):
            seconds, memory = alone(millions * 10**6, is_simulated)
            yield (
                f"Band B scan of {millions} million {kind}",
                f"{seconds:.1f} s, {memory:.2f} GiB",
                f"One million: {short:.2f} s",
                f"{seconds / short:.1f}× the time",
            )


PARTS = {"eye": eye, "ibis": ibis, "emissions": emissions, "records": records}
