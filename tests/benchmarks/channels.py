"""Backplanes, beside scikit-rf's vector fitting and beside a convolution with their samples."""

import contextlib
import os
import subprocess
import sys
import tempfile

import modalspice
from benchmarks.measured import cell, error_in_s, ours, public_models
from benchmarks.scale import watched
from modalspice.ngspice.jobs import Job
from modalspice.ngspice.pool import Pool
from support.channels import RATE, bits, convolved, differential, eye_cards, eye_height
from support.lines import public_file

WHISPER, PETERS = "TEC_Whisper42p8in_Meg6_THRU_C8C9.s4p", "peters_01_0605_B12_thru.s4p"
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


def _eye(model, subcircuit):
    """ngspice's seconds, its eye's height, and that of a direct convolution."""
    levels, step = bits(_BITS), subcircuit.step
    stop = (_BITS + 3) / RATE + model.wire_delay
    cards = eye_cards(subcircuit.text, subcircuit.name, levels, "a c b d")
    job = Job("\n".join(["eye", *cards, ".end"]), (f"tran {step!r} {stop!r} 0 {step!r}",))
    with Pool(timeout=1800) as pool:
        (outcome,) = pool.run([job])
    found, through = outcome.vectors[0], differential(model.samples, (0, 2), (1, 3))
    true = eye_height(*convolved(model.hertz, through, levels, stop), levels, model.wire_delay)
    height = eye_height(found["time"], found["c"] - found["d"], levels, model.wire_delay)
    return outcome.seconds[0], height, true


def in_use():
    for name, model in public_models("channels", (WHISPER,)):
        with tempfile.TemporaryDirectory() as folder:
            file = str(public_file(f"channels/{name}"))
            facts, seconds, _, peak = watched(["check", file], folder, _CAP)
        assert facts["passed"]
        cost = f"{seconds:.0f} s, {peak / 2**20:.0f} MiB"
        yield f"`check` of `{name}`", cost, "Its samples", f"Error {facts['errors']['ac']:.2g}"
        subcircuit = modalspice.build(model)
        seconds, height, true = _eye(model, subcircuit)
        yield (
            f"{_BITS:,} bits through it in ngspice, at {1e12 * subcircuit.step:.2g} ps",
            f"{seconds:.0f} s",
            "A convolution with its samples",
            f"Eye {height / true - 1:+.1%}",
        )


PARTS = {"channels": against_scikit_rf, "backplane": in_use}
