"""Measured files as subcircuits, beside scikit-rf's vector fitting. Both run in ngspice."""

import sys
import tempfile
import time
import warnings
from dataclasses import replace
from pathlib import Path

import pytest
from skrf.vectorFitting import VectorFitting

import modalspice
from modalspice.checking.bench import Bench
from modalspice.checking.samples import SampleTests
from modalspice.generators.measured.forms import Shortfall
from modalspice.ngspice.pool import Pool
from support.measured import PUBLIC_FILES, public_touchstone

LOOSEST = 0.02


def in_ngspice(model, library, name):
    """The largest error against all the samples, and the largest gain less 1."""
    tests = SampleTests(Bench(model, library, name), model)
    with Pool(timeout=600) as pool:
        for port, outcome in enumerate(pool.run(tests.jobs)):
            tests.record(port, outcome)
    _, spectra = tests.judge()
    return abs(spectra.ngspice - spectra.native).max(), spectra.gains.max() - 1


def peer(model):
    """Its defaults throughout, and every sample to fit."""
    fit = VectorFitting(model.network(model.hertz))
    with tempfile.TemporaryDirectory() as folder, warnings.catch_warnings(action="ignore"):
        file = Path(folder) / "peer.sp"
        start = time.process_time()
        fit.auto_fit()
        fit.passivity_enforce()
        fit.write_spice_subcircuit_s(str(file), "inner", create_reference_pins=True)
        seconds = time.process_time() - start
        text = file.read_text()
    nodes = " ".join(pin for port in model.ports for pin in port)
    text += f"\n.subckt peer {' '.join(model.pins)}\nX1 {nodes} inner\n.ends\n"
    return seconds, *in_ngspice(model, text, "peer")


def ours(model):
    start = time.process_time()
    try:
        subcircuit = modalspice.build(model)
    except Shortfall as shortfall:
        subcircuit = shortfall.nearest
    text = subcircuit.text
    return time.process_time() - start, *in_ngspice(model, text, subcircuit.name)


def _cell(seconds, error, excess):
    passive = "passive" if excess <= 1e-6 else f"gain {1 + excess:.5g}"
    return f"{seconds:.2f} s, error {error:.2g}, {passive}"


def against_scikit_rf():
    """modalspice is asked for the peer's error, or for 0.02 where that is less."""
    our_total = peer_total = 0.0
    for name in PUBLIC_FILES:
        try:
            model = modalspice.load(public_touchstone(name))
        except pytest.skip.Exception as reason:
            print(reason, file=sys.stderr)
            continue
        theirs = peer(model)
        mine = ours(replace(model, tolerance=min(LOOSEST, theirs[1])))
        our_total, peer_total = our_total + mine[0], peer_total + theirs[0]
        share = f"{mine[1] / theirs[1]:.2g}× its error"
        yield f"Fit of `{name}`", _cell(*mine), f"scikit-rf: {_cell(*theirs)}", share
    if our_total:
        speed = f"{peer_total / our_total:.1f}× faster"
        yield "All those fits", f"{our_total:.1f} s", f"scikit-rf: {peer_total:.1f} s", speed
