"""Backplanes, beside scikit-rf's vector fitting and beside the first release's fits."""

import contextlib
import io
import os
import re
import subprocess
import sys
import tarfile
import tempfile
from pathlib import Path

import modalspice
from benchmarks.measured import cell, error_in_s, ours, public_models
from benchmarks.scale import watched
from modalspice.ngspice.jobs import Job
from modalspice.ngspice.pool import Pool
from support.channels import RATE, bits, convolved, differential, eye_cards, eye_height
from support.lines import ROOT, public_file

WHISPER, PETERS = "TEC_Whisper42p8in_Meg6_THRU_C8C9.s4p", "peters_01_0605_B12_thru.s4p"
FIRST_RELEASE = "af36bcf"
_PATIENCE = 10  # times our own seconds
_CAP = 2**31
_BITS = 1000
_PEER = """
import sys, time, numpy as np, skrf
from skrf.vectorFitting import VectorFitting
network = skrf.Network(); network.read_touchstone(sys.argv[1])
ports, start = range(network.nports), time.perf_counter()
print("ready", flush=True)
for pairs in (25, 50, 100, 200, 400, 800):
    fit = VectorFitting(network)
    fit.vector_fit(n_poles_real=2, n_poles_cmplx=pairs)
    found = [[fit.get_model_response(i, j, network.f) for j in ports] for i in ports]
    error = abs(np.moveaxis(found, 2, 0) - network.s).max()
    if error <= float(sys.argv[2]):
        fit.passivity_enforce()
    print(2 * pairs + 2, error, time.perf_counter() - start, flush=True)
    if error <= float(sys.argv[2]):
        break
"""


def _peer_fits(file, error, seconds):
    """The poles, error and seconds of each of its ever larger fits that ends in time."""
    command = [sys.executable, "-W", "ignore", "-c", _PEER, str(file), str(error)]
    one_thread = os.environ | {"OPENBLAS_NUM_THREADS": "1"}
    with subprocess.Popen(command, stdout=subprocess.PIPE, env=one_thread, text=True) as process:
        process.stdout.readline()
        with contextlib.suppress(subprocess.TimeoutExpired):
            process.wait(seconds)
        process.kill()
        return [tuple(map(float, line.split())) for line in process.stdout]


def against_scikit_rf():
    for name, model in public_models("channels", (PETERS, WHISPER)):
        mine = ours(model)
        error, limit = error_in_s(mine[2]), _PATIENCE * mine[0]
        fits = _peer_fits(public_file(f"channels/{name}"), error, limit)
        theirs, result = f"stopped after {limit:.0f} s", f"Over {_PATIENCE}× faster"
        if fits:
            poles, reached, seconds = fits[-1]
            theirs += f"; its last fit, of {poles:.0f} poles, errs by {reached:.2g}"
            if reached <= error:
                theirs = f"{seconds:.0f} s, {poles:.0f} poles, error {reached:.2g}"
                result = f"{seconds / mine[0]:.1f}× faster"
        yield f"Passive model of `{name}`", cell(*mine), f"scikit-rf: {theirs}", result


def first_release(folder):
    """The environment in which `modalspice` is that release, from the project's history."""
    tar = subprocess.run(
        ["git", "archive", FIRST_RELEASE], cwd=ROOT, capture_output=True, check=True
    )
    with tarfile.open(fileobj=io.BytesIO(tar.stdout)) as archive:
        archive.extractall(folder / "old", filter="data")
    package = (folder / "old/plugin").rename(folder / "old/modalspice")
    for part in ("models", "generators"):
        (folder / "old" / part).rename(package / part)
    return os.environ | {"PYTHONPATH": str(folder / "old")}


def _eye(model, library, step):
    """ngspice's seconds, and the eye's share of a direct convolution's."""
    levels = bits(_BITS)
    stop = (_BITS + 3) / RATE + model.wire_delay
    cards = eye_cards(library, re.search(r"\.subckt (\S+)", library)[1], levels, "a c b d")
    job = Job("\n".join(["eye", *cards, ".end"]), (f"tran {step!r} {stop!r} 0 {step!r}",))
    with Pool(timeout=1800) as pool:
        (outcome,) = pool.run([job])
    found, through = outcome.vectors[0], differential(model.samples, (0, 2), (1, 3))
    true = eye_height(*convolved(model.hertz, through, levels, stop), levels, model.wire_delay)
    height = eye_height(found["time"], found["c"] - found["d"], levels, model.wire_delay)
    return outcome.seconds[0], height / true - 1


def against_first_release():
    for name, model in public_models("channels", (WHISPER,)):
        file = str(public_file(f"channels/{name}"))
        with tempfile.TemporaryDirectory() as temporary:
            folder = Path(temporary)
            env = first_release(folder)
            runs = [
                watched(["check", file], folder, _CAP),
                watched(["check", file, "--tolerance", "0.037"], folder, 4 * _CAP, env),
            ]
            cells = (
                f"{'Passed' if facts['passed'] else 'FAILED'} in {seconds:.0f} s, error "
                f"{facts['errors']['ac']:.2g}, {peak / 2**20:.0f} MiB"
                for facts, seconds, _, peak in runs
            )
            result = f"{runs[1][1] / runs[0][1]:.1f}× faster"
            yield f"`check` of `{name}`", next(cells), f"Release 0.1: {next(cells)}", result
            old = ["check", file, "--tolerance", "0.037", "--form", "rational"]
            rational = (folder / watched(old, folder, 4 * _CAP, env)[0]["file"]).read_text()
        made = modalspice.build(model)
        mine, theirs = _eye(model, made.text, made.step), _eye(model, rational, made.step)
        yield (
            f"{_BITS:,} bits through it, at {1e12 * made.step:.2g} ps",
            f"{mine[0]:.0f} s, eye {mine[1]:+.1%}",
            f"Its `rational` form: {theirs[0]:.0f} s, eye {theirs[1]:+.1%}",
            f"{theirs[0] / mine[0]:.1f}× faster",
        )


PARTS = {"channels": against_scikit_rf, "backplane": against_first_release}
