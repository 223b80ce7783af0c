"""Measured files as subcircuits, beside scikit-rf's vector fitting. Both run in ngspice."""

import sys
import tempfile
import time
import warnings
from pathlib import Path

import numpy as np
import pytest
from skrf.vectorFitting import VectorFitting

import modalspice
from modalspice.checking.fixture import Fixture
from modalspice.checking.samples import sample_rows, sample_sweep
from modalspice.generators.measured.forms import Shortfall
from modalspice.ngspice.bench import run_benches
from modalspice.ngspice.pool import Pool
from support.lines import public_file
from support.lumped import capacitor, in_fixture, inductor
from support.measured import PUBLIC_FILES, measured

LUMPED = ("GRM32_series.s2p", "0603CT_10N.s2p")


def public_models(folder, names):
    for name in names:
        try:
            yield name, modalspice.load(public_file(f"{folder}/{name}"))
        except pytest.skip.Exception as reason:
            print(reason, file=sys.stderr)


def in_ngspice(model, library, name):
    sweep = sample_sweep(Fixture(model, library, name), model)
    with Pool(timeout=600) as pool:
        sweep.record(run_benches(pool, sweep.benches))
    return sample_rows(model, sweep)[1]


def peer(model):
    """With its defaults: the seconds, the elements, and what ngspice makes of them."""
    fit = VectorFitting(model.network(model.hertz))
    with tempfile.TemporaryDirectory() as folder, warnings.catch_warnings(action="ignore"):
        file = Path(folder) / "peer.sp"
        start = time.process_time()
        fit.auto_fit()
        fit.passivity_enforce()
        fit.write_spice_subcircuit_s(str(file), "inner", create_reference_pins=True)
        seconds = time.process_time() - start
        text = file.read_text()
    elements = sum(line[:1].isalpha() for line in text.splitlines())
    nodes = " ".join(pin for port in model.ports for pin in port)
    text += f"\n.subckt peer {' '.join(model.pins)}\nX1 {nodes} inner\n.ends\n"
    return seconds, elements, in_ngspice(model, text, "peer")


def ours(model):
    start = time.process_time()
    try:
        with warnings.catch_warnings(action="ignore"):
            made = modalspice.build(model)
    except Shortfall as shortfall:
        made = shortfall.nearest
    text = made.text
    return time.process_time() - start, made.size, in_ngspice(model, text, made.name)


def error_in_s(spectra):
    return abs(spectra.ngspice - spectra.native).max()


def cell(seconds, elements, spectra):
    excess = spectra.gains.max() - 1
    passive = "passive" if excess <= 1e-6 else f"gain {1 + excess:.5g}"
    return f"{seconds:.2f} s, {elements:,} elements, error {error_in_s(spectra):.2g}, {passive}"


def against_scikit_rf():
    for name, model in public_models("touchstone", PUBLIC_FILES):
        mine, theirs = ours(model), peer(model)
        share = f"{error_in_s(mine[2]) / error_in_s(theirs[2]):.2g}× its error"
        yield f"Fit of `{name}`", cell(*mine), f"scikit-rf: {cell(*theirs)}", share


def _lumped_models():
    yield from public_models("parts", LUMPED)
    wide, high = np.geomspace(100, 3e9, 151), np.geomspace(1e6, 6e9, 151)
    yield "100 µF in shunt", measured(in_fixture("shunt", capacitor(wide, loss=0.01)), wide)
    yield "12 nH in series", measured(in_fixture("series", inductor(high)), high)


def lumped_parts():
    """The error is the largest share of |Z| or of its real part."""
    for name, model in _lumped_models():
        part, cells, errors = model.lumped, [], []
        for _, elements, spectra in (ours(model), peer(model)):
            found = part.impedances(spectra.ngspice[part.used])
            shares = (
                abs(abs(found / part.ohms) - 1).max(),
                abs(found.real / part.ohms.real - 1).max(),
            )
            cells.append(
                f"{elements} elements; magnitude {shares[0]:.2g}, real part {shares[1]:.2g}"
            )
            errors.append(max(shares))
        yield (
            f"Impedance of {name}",
            cells[0],
            f"scikit-rf: {cells[1]}",
            f"{errors[0] / errors[1]:.2g}× its error",
        )


PARTS = {"measured": against_scikit_rf, "impedance": lumped_parts}
