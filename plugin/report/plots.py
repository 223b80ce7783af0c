"""The pictures that every kind of model gets: both engines overlaid, with the error beneath."""

from functools import partial

import numpy as np
from matplotlib import colormaps
from matplotlib.colors import LogNorm
from matplotlib.figure import Figure

from modalspice.checking.frequency import MAX_GAIN
from modalspice.checking.result import Check, Spectra, Waveforms
from modalspice.checking.transient import HIGH_LOAD, LOW_LOAD
from modalspice.models.model import Model
from modalspice.models.waves import decibels
from modalspice.models.words import engineering
from modalspice.report.axes import OVERLAY, draw_limit, in_units, overlay, panels
from modalspice.report.charts import ALARM, thinned
from modalspice.report.sections import Section

_CURVES = 4


def comparison_sections(result: Check) -> list[Section]:
    model, sections = result.model, list[Section]()
    if not isinstance(model, Model):
        return sections
    if result.spectra:
        text = (
            f"S-parameters at {model.z0:g} Ω: the largest from {model.pins[0]}, and the entry "
            f"with the largest error. {OVERLAY} The error is the worst of all entries."
        )
        if model.sample_frequencies is not None:
            text = text.replace("native", "the samples")
        sections.append(Section("Frequency", text, partial(_spectra, model, result.spectra)))
    if result.waveforms:
        driven = model.pin_ports[result.waveforms.driven][0]
        text = (
            f"A 1 V edge of {engineering(2 / model.band, 's')} into "
            f"{driven}, with {LOW_LOAD * model.z0:g} Ω on each "
            f"port of that end and {HIGH_LOAD * model.z0:g} Ω on the others. {OVERLAY} The error "
            "is the worst of all ports."
        )
        sections.append(Section("Time", text, partial(draw_waveforms, result.waveforms, model, 1)))
    if result.spectra:
        text = (
            "Left: each S entry's largest error in the band, red if over the tolerance. "
            "Right: the largest singular value of "
            "ngspice's S, less 1, to 100 times the band's top. Below zero, the model absorbs power."
        )
        sections.append(Section("Every port", text, partial(_ports, model, result.spectra)))
    return sections


def _spectra(model: Model, spectra: Spectra, figure: Figure) -> None:
    error = np.abs(spectra.ngspice - spectra.native)
    strongest = np.argsort(-np.abs(spectra.native[:, :, 0]).max(axis=0))[:_CURVES]
    worst = np.unravel_index(error.max(axis=0).argmax(), error.shape[1:])
    curves = {}
    for i, j in [worst, *((i, 0) for i in sorted(strongest))]:
        name = f"S{i + 1},{j + 1}: {model.pin_ports[j][0]} → {model.pin_ports[i][0]}"
        curves[name] = decibels(spectra.native[:, i, j]), decibels(spectra.ngspice[:, i, j])
    top, bottom = overlay(
        figure, spectra.frequencies, "Hz", curves, error.max(axis=(1, 2)), model.tolerance
    )
    top.set(ylabel="|S| (dB)", ylim=(max(top.get_ylim()[0], -80), 3))
    bottom.set_ylabel("|Error|")


def draw_waveforms(waves: Waveforms, model: Model, scale: float, figure: Figure) -> None:
    """Overlay both engines' waveforms. The tolerance is a share of `scale` volts."""
    error = np.abs(waves.ngspice - waves.native)
    strongest = np.argsort(-np.abs(waves.native).max(axis=0))[:_CURVES]
    curves = {
        model.pin_ports[k][0]: (waves.native[:, k], waves.ngspice[:, k])
        for k in [*sorted(strongest), error.max(axis=0).argmax()]
    }
    limit = scale * model.tolerance
    top, bottom = overlay(figure, waves.time, "s", curves, error.max(axis=1), limit)
    top.set_ylabel("Voltage (V)")
    bottom.set_ylabel("|Error| (V)")


def _ports(model: Model, spectra: Spectra, figure: Figure) -> None:
    left, right = panels(figure, 3.6, 1, 2)
    error = np.abs(spectra.ngspice - spectra.native).max(axis=0).clip(1e-16)
    edges = np.arange(len(error) + 1) + 0.5
    scale = LogNorm(min(error.max(), model.tolerance) / 100, model.tolerance)
    colours = colormaps["Blues"].with_extremes(over=ALARM)
    mesh = left.pcolormesh(edges, edges, error, cmap=colours, norm=scale, rasterized=len(error) > 8)
    left.set(xlabel="Driven port", ylabel="Observed port", ylim=(edges[-1], 0.5), aspect=1)
    left.locator_params(integer=True)
    left.grid(False)
    figure.colorbar(mesh, label="|Error|", extend="max", format="{x:g}")
    right.semilogx(*thinned(spectra.all_frequencies[1:], spectra.gains[1:] - 1), color="#333", lw=1)
    draw_limit(right, MAX_GAIN)
    right.axvline(model.band, color="#888", linewidth=1)
    right.set_yscale("symlog", linthresh=MAX_GAIN)
    right.yaxis.set_major_formatter("{x:g}")
    right.set(ylabel="Gain − 1", yticks=[-1, -1e-2, -1e-4, -1e-6, 0, 1e-6, 1e-4, 1e-2, 1])
    right.set_ylim(-1.5, max(1e-5, 2 * (spectra.gains.max() - 1)))
    in_units(right, "Hz")
