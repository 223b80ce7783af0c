"""A deck with its layout: the size of the copper, what it costs ngspice, and how the work grows."""

import os
import tempfile
import warnings
from dataclasses import replace
from pathlib import Path

import modalspice
from benchmarks.boards import measured, told
from modalspice.ngspice.analyses import Tran
from modalspice.ngspice.bench import Bench, sound_run
from support.large_boards import ladder
from support.lines import EXAMPLES

BUCK = EXAMPLES / "buck"
RUN = Tran(0.2e-9, 4e-6, longest=0.2e-9)


def buck_copper(folder):
    done = modalspice.convert(BUCK / "buck.cir", folder / "a.cir", board=BUCK / "buck.kicad_pcb")
    (check,) = done.checks
    return check.elements, len(check.model.pins)


def ladder_deck(folder, rungs):
    """Return the pads and the elements."""
    cards, text = ladder(rungs)
    (deck := folder / "a.cir").write_text(f"ladder\n{cards}\n.end\n")
    (board := folder / "a.kicad_pcb").write_text(text)
    with warnings.catch_warnings(action="ignore"):
        (check,) = modalspice.convert(deck, folder / "b.cir", board=board).checks
    return len(check.model.pins), check.elements


def _seconds(file):
    skipped = (".tran", ".end\n", ".save", ".probe")
    cards = [line for line in file.read_text().splitlines(True)[1:] if not line.startswith(skipped)]
    bench = replace(Bench.around("".join(cards), (), RUN, saved=["sw"]), may_settle=True)
    runs = [sound_run(bench, 600, file.name) for _ in range(3)]
    return min(run.seconds[0] for run in runs), runs[0].iterations


def copper():
    run = measured(buck_copper)
    elements, pins = run[0]
    yield (
        f"`convert` of the example buck, with {pins} pads",
        told(run),
        "",
        f"{elements:,} elements",
    )


def transient():
    with tempfile.TemporaryDirectory() as name:
        plain, laid_out = Path(name) / "plain.cir", Path(name) / "laid_out.cir"
        (source := Path(name) / "source.cir").write_text(
            (BUCK / "buck.cir")
            .read_text()
            .replace(".include buck.lib", (BUCK / "buck.lib").read_text())
        )
        modalspice.convert(source, plain, analysis="tran 1n 4u")
        modalspice.convert(source, laid_out, analysis="tran 1n 4u", board=BUCK / "buck.kicad_pcb")
        (ours, steps), (peer, peer_steps) = _seconds(laid_out), _seconds(plain)
    yield (
        "Its transient with the layout, for 4 µs at 0.2 ns",
        f"{ours:.1f} s, {steps:,} iterations",
        f"The plain deck: {peer:.2f} s, {peer_steps:,} iterations",
        f"{ours / peer:.0f}× the time",
    )


def _whole(rungs):
    """Return the result, and the CPU seconds with those of ngspice."""
    before = os.times()
    run = measured(ladder_deck, rungs)
    return run, sum(os.times()[2:4]) - sum(before[2:4])


def pads():
    (small, less), (large, more) = _whole(10), _whole(48)
    yield (
        f"`convert` of a converter with {large[0][0]} pads",
        f"{more:.0f} s, {large[0][1]:,} elements",
        f"With {small[0][0]} pads: {less:.0f} s, {small[0][1]:,} elements",
        f"{more / less:.1f}× the time",
    )


PARTS = {"layout": copper, "layout-transient": transient, "layout-pads": pads}
