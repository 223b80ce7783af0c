"""The proof that every kind of model gets: both engines overlaid, with the error beneath."""

import numpy as np

from modalspice.checking.frequency import MAX_GAIN
from modalspice.checking.result import Check, Spectra, Waveforms
from modalspice.checking.transient import HIGH_LOAD, LOW_LOAD
from modalspice.models.model import Model
from modalspice.models.waves import decibels
from modalspice.models.words import engineering
from modalspice.report.plotting import (
    ALARM,
    IN_A_PROOF,
    INK,
    OVERLAY,
    Axis,
    Chart,
    Curve,
    Heat,
    Rule,
    agreement,
    limit_at,
)
from modalspice.report.sections import Section
from modalspice.report.tables import criterion_cells

_CURVES = 4
_DEEPEST = -80.0  # dB
_UP_TO_A_LIMIT = (0, "#f7fbff"), (0.98, "#08306b"), (0.99, ALARM), (1, ALARM)


def proof_sections(result: Check) -> list[Section]:
    table = [["Criterion", "Verdict", "Error", "Limit", "Where it is largest"]] + [
        [row.name, "ok" if row.passed else "FAIL", *criterion_cells(row)[1:], row.where]
        for row in result.rows
    ]
    text = f"The library ran in ngspice {result.ngspice}."
    model, sections = result.model, [Section("The check", text, table=table, proof=True)]
    if not isinstance(model, Model):
        return sections
    if result.spectra:
        text = (
            f"S-parameters at {model.z0:g} Ω: the largest from {model.pins[0]}, and the entry "
            f"with the largest error. {OVERLAY} The error is the worst of all entries."
        )
        if model.sample_frequencies is not None:
            text = text.replace("native", "the samples")
        charts = _spectra(model, result.spectra)
        sections.append(Section("Frequency", text, charts=charts, proof=True))
    if result.waveforms:
        driven = model.pin_ports[result.waveforms.driven][0]
        text = (
            f"A 1 V edge of {engineering(2 / model.band, 's')} into "
            f"{driven}, with {LOW_LOAD * model.z0:g} Ω on each "
            f"port of that end and {HIGH_LOAD * model.z0:g} Ω on the others. {OVERLAY} The error "
            "is the worst of all ports."
        )
        charts = waveform_agreement(result.waveforms, model, 1)
        sections.append(Section("Time", text, charts=charts, proof=True))
    if result.spectra:
        text = (
            "First, each S entry's largest error in the band, red if over the tolerance. Then the "
            "largest singular value of ngspice's S, to 100 times the band's top. Below 1, the "
            "model absorbs power."
        )
        charts = _ports(model, result.spectra)
        sections.append(Section("Every port", text, charts=charts, proof=True))
    return sections


def _spectra(model: Model, spectra: Spectra) -> list[Chart]:
    error = np.abs(spectra.ngspice - spectra.native)
    strongest = np.argsort(-np.abs(spectra.native[:, :, 0]).max(axis=0))[:_CURVES]
    worst = np.unravel_index(error.max(axis=0).argmax(), error.shape[1:])
    pairs = {}
    for i, j in [worst, *((i, 0) for i in sorted(strongest))]:
        name = f"S{i + 1},{j + 1}: {model.pin_ports[j][0]} → {model.pin_ports[i][0]}"
        pairs[name] = decibels(spectra.native[:, i, j]), decibels(spectra.ngspice[:, i, j])
    lowest, highest = np.min([*pairs.values()]), np.max([*pairs.values()])
    up = Axis("|S| (dB)", range=(max(lowest, _DEEPEST) - 3, max(highest, 0) + 3))
    errors, hertz = error.max(axis=(1, 2)), spectra.frequencies
    return agreement(Axis(unit="Hz"), up, hertz, pairs, errors, model.tolerance, "|Error|")


def waveform_agreement(waves: Waveforms, model: Model, scale: float) -> list[Chart]:
    """Overlay both engines' waveforms. The tolerance is a share of `scale` volts."""
    error = np.abs(waves.ngspice - waves.native)
    strongest = np.argsort(-np.abs(waves.native).max(axis=0))[:_CURVES]
    pairs = {
        model.pin_ports[k][0]: (waves.native[:, k], waves.ngspice[:, k])
        for k in [*sorted(strongest), error.max(axis=0).argmax()]
    }
    axes, limit = (Axis(unit="s"), Axis(unit="V")), scale * model.tolerance
    return agreement(*axes, waves.time, pairs, error.max(axis=1), limit, "|Error| (V)")


def _ports(model: Model, spectra: Spectra) -> list[Chart]:
    error = np.abs(spectra.ngspice - spectra.native).max(axis=0).clip(1e-16)
    ports = np.arange(1.0, len(error) + 1)
    ends = min(error.max(), model.tolerance) / 100, model.tolerance
    errors = Heat(ports, ports, error, Axis("|Error|", log=True, range=ends), _UP_TO_A_LIMIT)
    driven, observed = Axis("Driven port"), Axis("Observed port", range=(ports[-1] + 0.5, 0.5))
    gain = Curve("gain", spectra.all_frequencies[1:], spectra.gains[1:], INK, most=IN_A_PROOF)
    traces = gain, limit_at(1 + MAX_GAIN, "passive"), Rule("fmax", x=model.band)
    return [
        Chart(driven, observed, [errors], half=True),
        Chart(Axis(unit="Hz", log=True), Axis("Gain"), traces, half=True),
    ]
