"""Commands as a user runs them: a small build, and an export with nothing changed."""

import json
import os
import subprocess
import sys
import tempfile
import time
from pathlib import Path

from benchmarks.channels import first_release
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
        _, again, _ = sorted(_timed(sources, folder, "unchanged")[0] for _ in range(3))
    yield (
        f"`export` of {count} unchanged models",
        f"{again:.2f} s",
        f"The first export: {first:.0f} s",
        f"{again / first:.1%} of its time",
    )


def start():
    words = [sys.executable, "-m", "modalspice", "build", EXAMPLES / FEW[0], "-o", "x.lib"]

    def seconds(folder, env):
        env = {key: value for key, value in env.items() if key != "PYTHONDONTWRITEBYTECODE"}
        begun = time.perf_counter()
        subprocess.run(words, cwd=folder, env=env, capture_output=True, check=True)
        return time.perf_counter() - begun

    with tempfile.TemporaryDirectory() as folder:
        both = os.environ, first_release(Path(folder))
        runs = [[seconds(folder, env) for env in both] for _ in range(9)]
    ours, peer = map(min, zip(*runs, strict=True))
    work = "`build` of the ribbon cable, Python's start included"
    yield work, f"{ours:.2f} s", f"Release 0.1: {peer:.2f} s", f"{ours / peer:.2f}× its time"


PARTS = {
    "start": start,
    "export": lambda: _again([EXAMPLES / name for name in FEW]),
    "library": lambda: _again([EXAMPLES]),
}
