"""Commands as a user runs them: a small build, and an export with nothing changed."""

import json
import os
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import modalspice
from support.lines import EXAMPLES

FEW = ("ribbon_cable.toml", "lossy_microstrip_pair.toml", "phase_inverter.toml", "hybrid.toml")
FEW += ("three_phase_filter.toml", "unequal_line_lowpass.toml", "trace_over_plane.toml")


def _timed(sources, folder, status):
    words = [sys.executable, "-m", "modalspice", "export", *sources, "-o", folder, "--json"]
    start = time.perf_counter()
    models = json.loads(subprocess.check_output(words))["models"]
    seconds = time.perf_counter() - start
    assert {model["status"] for model in models} == {status}
    return seconds, len(models)


def _again(sources):
    with tempfile.TemporaryDirectory() as folder:
        first, count = _timed(sources, folder, "built")
        size = sum(path.stat().st_size for path in Path(folder).rglob("*") if path.is_file())
        _, again, _ = sorted(_timed(sources, folder, "unchanged")[0] for _ in range(3))
    yield (
        f"`export` of {count} unchanged models",
        f"{again:.2f} s",
        f"The first export: {first:.0f} s, {size / 1e6:.0f} MB",
        f"{again / first:.1%} of its time",
    )


def start():
    """A small `build`, beside what any program that uses numpy must spend on its start."""
    commands = ["-m", "modalspice", "build", EXAMPLES / FEW[0]], ["-c", "import numpy"]
    env = {key: value for key, value in os.environ.items() if key != "PYTHONDONTWRITEBYTECODE"}

    def seconds(words, folder):
        begun = time.perf_counter()
        command = [sys.executable, *words]
        subprocess.run(command, cwd=folder, env=env, capture_output=True, check=True)
        return time.perf_counter() - begun

    with tempfile.TemporaryDirectory() as folder:
        runs = [[seconds(words, folder) for words in commands] for _ in range(9)]
    ours, peer = map(min, zip(*runs, strict=True))
    yield (
        "`build` of a ribbon cable",
        f"{ours:.2f} s",
        f"Python's start and `import numpy`: {peer:.2f} s",
        f"{ours / peer:.1f}× its time",
    )


def pages():
    """The pages of a few checks, beside the checks. Each runs once, after one for the imports."""
    modalspice.check(modalspice.load(EXAMPLES / "coax.toml")).html()
    checking = writing = 0.0
    for name in FEW:
        begun = time.perf_counter()
        proof = modalspice.check(modalspice.load(EXAMPLES / name))
        checked = time.perf_counter()
        proof.html()
        checking, writing = checking + checked - begun, writing + time.perf_counter() - checked
    yield (
        f"The reports of {len(FEW)} models, with their results",
        f"{writing:.2f} s",
        f"Their checks: {checking:.1f} s",
        f"{writing / checking:.2f}× their time",
    )


PARTS = {
    "pages": pages,
    "start": start,
    "export": lambda: _again([EXAMPLES / name for name in FEW]),
    "library": lambda: _again([EXAMPLES]),
}
