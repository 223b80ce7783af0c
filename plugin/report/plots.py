"""The pictures that every kind of model gets: both engines overlaid, with the error beneath."""

from functools import partial

import numpy as np
from matplotlib import colormaps
from matplotlib.axes import Axes
from matplotlib.colors import LogNorm
from matplotlib.figure import Figure
from matplotlib.ticker import EngFormatter

from modalspice.checking.frequency import MAX_GAIN
from modalspice.checking.result import Check, Spectra, Waveforms
from modalspice.checking.transient import HIGH_LOAD, LOW_LOAD
from modalspice.models.arrays import Real
from modalspice.models.model import Model
from modalspice.models.waves import decibels
from modalspice.models.words import engineering
from modalspice.report.charts import ALARM, COLOURS as COLOURS, thinned as thinned
from modalspice.report.sections import Section

_CURVES = 4
OVERLAY = "Broad pale lines are native; thin dark ones are ngspice."


def comparison_sections(result: Check) -> list[Section]:
    model, sections = result.model, []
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


def overlay(
    figure: Figure, x: Real, curves: dict[str, tuple[Real, Real]], error: Real, limit: float
) -> tuple[Axes, Axes]:
    figure.set_size_inches(9, 5)
    top, bottom = figure.subplots(2, sharex=True, height_ratios=(5, 2))
    for colour, (label, (native, ngspice)) in zip(COLOURS, curves.items(), strict=False):
        top.plot(*thinned(x, native), color=colour, linewidth=4, alpha=0.25)
        top.plot(*thinned(x, ngspice), color=colour, linewidth=1, label=label)
    legend_above(top, 3)
    least = max(error.max() * 1e-3, 1e-16)
    bottom.plot(*thinned(x, error.clip(least)), color="#333", linewidth=1)
    logarithmic(bottom)
    bottom.axhline(limit, color=ALARM, linestyle="--", linewidth=1, label="tolerance")
    bottom.legend(loc="lower right", bbox_to_anchor=(1, 0.92), frameon=False)
    bottom.set_xlim(0, x[-1])
    return top, bottom


def _spectra(model: Model, spectra: Spectra, figure: Figure) -> None:
    error = np.abs(spectra.ngspice - spectra.native)
    strongest = np.argsort(-np.abs(spectra.native[:, :, 0]).max(axis=0))[:_CURVES]
    worst = np.unravel_index(error.max(axis=0).argmax(), error.shape[1:])
    curves = {}
    for i, j in [worst, *((i, 0) for i in sorted(strongest))]:
        name = f"S{i + 1},{j + 1}: {model.pin_ports[j][0]} → {model.pin_ports[i][0]}"
        curves[name] = decibels(spectra.native[:, i, j]), decibels(spectra.ngspice[:, i, j])
    top, bottom = overlay(
        figure, spectra.frequencies, curves, error.max(axis=(1, 2)), model.tolerance
    )
    top.set(ylabel="|S| (dB)", ylim=(max(top.get_ylim()[0], -80), 3))
    bottom.set_ylabel("|Error|")
    bottom.xaxis.set_major_formatter(EngFormatter("Hz"))


def draw_waveforms(waves: Waveforms, model: Model, scale: float, figure: Figure) -> None:
    """Overlay both engines' waveforms. The tolerance is a share of `scale` volts."""
    error = np.abs(waves.ngspice - waves.native)
    strongest = np.argsort(-np.abs(waves.native).max(axis=0))[:_CURVES]
    curves = {
        model.pin_ports[k][0]: (waves.native[:, k], waves.ngspice[:, k])
        for k in [*sorted(strongest), error.max(axis=0).argmax()]
    }
    top, bottom = overlay(figure, waves.time, curves, error.max(axis=1), scale * model.tolerance)
    top.set_ylabel("Voltage (V)")
    bottom.set_ylabel("|Error| (V)")
    bottom.xaxis.set_major_formatter(EngFormatter("s"))


def _ports(model: Model, spectra: Spectra, figure: Figure) -> None:
    figure.set_size_inches(9, 3.6)
    left, right = figure.subplots(1, 2)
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
    right.axhline(MAX_GAIN, color=ALARM, linestyle="--", linewidth=1)
    right.axvline(model.band, color="#888", linewidth=1)
    right.set_yscale("symlog", linthresh=MAX_GAIN)
    right.yaxis.set_major_formatter("{x:g}")
    right.set(ylabel="Gain − 1", yticks=[-1, -1e-2, -1e-4, -1e-6, 0, 1e-6, 1e-4, 1e-2, 1])
    right.set_ylim(-1.5, max(1e-5, 2 * (spectra.gains.max() - 1)))
    right.xaxis.set_major_formatter(EngFormatter("Hz"))


def over_frequency(
    axes: Axes, hertz: Real, named: dict[str, Real], label: str, fmax: float
) -> None:
    """Curves on a logarithmic axis, with a grey line at fmax."""
    for colour, (name, values) in zip(COLOURS, named.items(), strict=False):
        axes.semilogx(*thinned(hertz, values), color=colour, linewidth=1.2, label=name)
    axes.axvline(fmax, color="#888", linewidth=1)
    axes.set(ylabel=label, xlim=(hertz[0], hertz[-1]))
    axes.xaxis.set_major_formatter(EngFormatter("Hz"))
    legend_above(axes)


def legend_above(axes: Axes, columns: int = 4) -> None:
    axes.legend(loc="lower left", bbox_to_anchor=(0, 1), ncols=columns, frameon=False)


def logarithmic(axes: Axes) -> None:
    """A logarithmic y axis with plain labels. Powers of ten are slow to typeset."""
    axes.set_yscale("log")
    axes.yaxis.set_major_formatter("{x:g}")
