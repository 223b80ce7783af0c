"""The eye, IBIS drivers and the receiver, against ngspice and against their own size."""

import os
import re
import tempfile
import tracemalloc
from pathlib import Path

import numpy as np

import modalspice
from modalspice.analyses.emissions.api import receive
from modalspice.analyses.records import Recording
from modalspice.formats.waveform_table import Record
from modalspice.ngspice.jobs import Job
from modalspice.ngspice.pool import Pool
from support.lines import EXAMPLES


def cpu_seconds(work, repeats=1):
    """The least of some runs, with that of the child processes which ended meanwhile."""
    found = []
    for _ in range(repeats):
        start = sum(os.times()[:4])
        work()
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
        converted(EXAMPLES / "emissions/buck.cir", "plus minus"), "tran 3n 400u"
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
    late = time > time[-1] - 2.5e-6  # one period, repeated for ten times the run
    times = (time[late] + 2.5e-6 * np.arange(1600)[:, None]).ravel()
    records = [
        (times[:count], np.tile(values[late], (1600, 1))[:count])
        for count in (len(times) // 10, None)
    ]
    short, long = (cpu_seconds(lambda record=record: scan(*record), 2) for record in records)
    yield (
        "Band B scan, a record of 4 ms",
        f"{long:.2f} s",
        f"0.4 ms: {short:.2f} s",
        f"{long / short:.1f}× the time",
    )


PARTS = {"eye": eye, "ibis": ibis, "emissions": emissions}
