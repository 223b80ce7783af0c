"""A measured part as its datasheet would show it, with ngspice's answer laid over the samples."""

import math

import numpy as np
import scipy
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from modalspice.checking.result import Spectra
from modalspice.models.arrays import Complex, Real, diagonal
from modalspice.models.measured.crosstalk import FAINTEST
from modalspice.models.measured.impulse import step_response
from modalspice.models.measured.lumped import LumpedPart
from modalspice.models.measured.measured import Measured
from modalspice.models.measured.paths import mixed_modes, mode_levels, through_terms
from modalspice.models.measured.quality import Flaws
from modalspice.models.measured.rail import Rail
from modalspice.models.measured.views import VIEWS, views
from modalspice.models.waves import decibels
from modalspice.models.words import engineering
from modalspice.report.axes import (
    WIDTH,
    Pairs,
    draw_curves,
    draw_limit,
    draw_pairs,
    in_units,
    legend_above,
    logarithmic,
    panels,
    shared_legend,
)
from modalspice.report.sections import Section

_OVERLAY = "Broad pale lines are the samples; thin dark ones are ngspice."
_FIXTURES = {
    "series": "The part in series between the ports.",
    "shunt": "The part from the ports to the reference.",
    "reflection": "The part between its two pins.",
}
_MOST_MODES = 4
_MOST_TERMS = 6
_PEAK = 0.1  # nepers by which a peak stands out
_TIMES = 600
_LOSS_AT = (0.125, 0.25, 0.5)  # of the band


def datasheet_sections(model: Measured, spectra: Spectra) -> list[Section]:
    if model.lumped:
        return [_impedance(model.lumped, spectra.ngspice)]
    if model.rail:
        return [_rail(model.rail, spectra.ngspice, model.named_pins)]
    channel = [_channel(model, spectra)] if model.wires else []
    return channel + _crosstalk_sections(model, spectra)


def _overlay(axes: Axes, x: Real, curves: Pairs, unit: str, label: str) -> None:
    draw_pairs(axes, x, curves)
    axes.set(ylabel=label, xlim=(x[0], x[-1]))
    in_units(axes, unit)


def _rail(rail: Rail, waves: Complex, names: dict[str, str]) -> Section:
    seen = np.abs(diagonal(np.array([rail.ohms, views(waves[rail.used], rail.z0)])))
    ports = {f"p{k + 1}": seen[..., k] for k in np.flatnonzero(rail.low)}  # (engine, view, F)
    first = engineering(rail.hertz[0], "Hz")
    table = [["Port: samples, ngspice", f"|Z| at {first}", "Highest peak", "At"]]
    for pin, ohms in ports.items():
        label = f"{pin} ({names[pin]})" if pin in names else pin
        for view, given, found in zip(VIEWS, *ohms, strict=True):
            peaks = scipy.signal.find_peaks(np.log(given), prominence=_PEAK)[0]
            places = [0, *peaks[np.argsort(-given[peaks])[:1]]]
            cells = [f"{engineering(given[k], 'Ω')}, {engineering(found[k], 'Ω')}" for k in places]
            cells += [engineering(rail.hertz[places[1]], "Hz")] if len(peaks) else ["none", ""]
            table.append([f"{label}, the others {view}", *cells])

    def draw(figure: Figure) -> None:
        for view, axes in enumerate(panels(figure, 6.4, 2, sharex=True)):
            axes.set(xscale="log", yscale="log")
            curves = {pin: (ohms[0, view], ohms[1, view]) for pin, ohms in ports.items()}
            _overlay(axes, rail.hertz, curves, "Hz", f"|Z|, the others {VIEWS[view]}")
            in_units(axes, y="Ω")
        shared_legend(figure, axes, 8)

    text = f"Each port's impedance, with the other ports open and shorted. {_OVERLAY}"
    return Section("Impedance", text, draw, table, opens=True)


def _crosstalk_sections(model: Measured, spectra: Spectra) -> list[Section]:
    """Show the terms that are held against their own level, between pairs if any are."""
    if not model.crosstalk:
        return []
    terms = model.crosstalk[-1]
    given, found = (
        decibels(values).clip(decibels(np.array(FAINTEST)) - 20)
        for values in (terms.values, terms.basis.T @ spectra.ngspice @ terms.basis)
    )
    held = np.tril(np.isfinite(terms.levels[0]) & (np.abs(terms.values).max(axis=0) > FAINTEST))
    entries = np.argwhere(held)[np.argsort(-given.max(axis=0)[held], kind="stable")[:_MOST_TERMS]]
    curves = {
        f"{terms.labels[j]} to {terms.labels[i]}": (given[:, i, j], found[:, i, j])
        for i, j in entries
    }
    table = [["Term: samples, ngspice", "Peak", "Median"]]
    for label, both in curves.items():
        table.append(
            [label, *(", ".join(f"{of(x):.1f} dB" for x in both) for of in (np.max, np.median))]
        )

    def draw(figure: Figure) -> None:
        _overlay(axes := panels(figure, 3.8), model.hertz, curves, "Hz", "dB")
        legend_above(axes, 3)

    text = f"The largest of the terms that are held against their own level. {_OVERLAY}"
    return [Section("Crosstalk and isolation", text, draw, table, True)] * bool(curves)


def _resonance(hertz: Real, ohms: Complex) -> str:
    """Return the frequency where the reactance first changes its sign, other than by noise."""
    sign = np.sign(np.convolve(np.sign(ohms.imag), np.ones(7), "same"))
    changes = np.flatnonzero(sign * sign[0] < 0)
    if not len(changes):
        return "none in the band"
    pair = slice(changes[0] - 1, changes[0] + 1)
    phases = np.angle(ohms[pair]) * -sign[0]
    return engineering(math.exp(np.interp(0, np.sort(phases), np.log(hertz[pair]))), "Hz")


def _impedance_results(hertz: Real, ohms: Complex) -> dict[str, str]:
    size, reactance, omega = np.abs(ohms), ohms[0].imag, 2 * math.pi * hertz[0]
    kind, value, unit = ("Inductance", reactance / omega, "H")
    if reactance < 0:
        kind, value, unit = "Capacitance", -1 / (omega * reactance), "F"
    extremes = {
        name: f"{engineering(size[k], 'Ω')} at {engineering(hertz[k], 'Hz')}"
        for name, k in (("Least |Z|", size.argmin()), ("Largest |Z|", size.argmax()))
    }
    first = f"{kind} at {engineering(hertz[0], 'Hz')}"
    return {first: engineering(value, unit), "Self-resonance": _resonance(hertz, ohms)} | extremes


def _impedance(part: LumpedPart, waves: Complex) -> Section:
    both = np.array([part.ohms, part.impedances(waves[part.used])])
    count, text = len(part.wires), _FIXTURES[part.fixture]
    if count > 1:
        both *= np.r_[1 / count, np.full(count - 1, 2)]
        text = "Common mode: all windings in parallel. Differential mode: two in series."
    table = [["Result", "Samples", "ngspice"]]
    for k, label in enumerate(part.labels):
        given, found = (_impedance_results(part.hertz, ohms[:, k]) for ohms in both)
        mode = f", {label}" * (count > 1)
        for name, got in zip(given, found.values(), strict=True):
            table.append([name + mode, given[name], got])

    def draw(figure: Figure) -> None:
        figure.set_size_inches(WIDTH, 6)
        axes = figure.subplot_mosaic([["|Z|", "|Z|"], ["ESR", "Q"]], height_ratios=(3, 2))
        with np.errstate(all="ignore"):
            shown = {"|Z|": np.abs(both), "ESR": both.real, "Q": np.abs(both.imag) / both.real}
        for name, values in shown.items():
            given, found = np.where(values > 0, values, np.nan)
            axes[name].set_xscale("log")
            logarithmic(axes[name])
            curves = {label: (given[:, k], found[:, k]) for k, label in enumerate(part.labels)}
            _overlay(axes[name], part.hertz, curves, "Hz", name)
            axes[name].locator_params(axis="x", numticks=12 if name == "|Z|" else 5)
            in_units(axes[name], y="Ω" * (name != "Q"))
        if count > 1:
            legend_above(axes["|Z|"])

    return Section("Impedance", f"{text} {_OVERLAY}", draw, table, opens=True)


def _channel(model: Measured, spectra: Spectra) -> Section:
    basis, names = mixed_modes(model.wires, model.pairs)
    names, hertz, delay = names[:_MOST_MODES], model.hertz, model.wire_delay
    bit = 4 / model.band  # at the rate whose fundamental is an eighth of the band
    dc = model.samples[0].real if model.at_dc.waves is None else model.at_dc.waves
    waves = spectra.native, spectra.ngspice, dc[None]
    through = [through_terms(basis, each)[:, : len(names), 0] for each in waves]
    at = np.searchsorted(hertz, model.band * np.array(_LOSS_AT))
    table = [["Loss: samples, ngspice", *(engineering(each, "Hz") for each in hertz[at])]]
    for k, name in enumerate(names):
        losses = zip(-decibels(through[0][at, k]), -decibels(through[1][at, k]), strict=True)
        table.append([name, *(f"{given:.2f} dB, {found:.2f} dB" for given, found in losses)])

    def steps(terms: list[Complex], times: Real) -> Real:
        *both, at_dc = terms
        return np.array([step_response(hertz, each, at_dc[0], times, model.band) for each in both])

    def draw(figure: Figure) -> None:
        figure.set_size_inches(WIDTH, 6.4)
        axes = figure.subplots(2, 2).ravel()
        back = [diagonal(basis.T @ each @ basis)[:, : 2 * len(names) : 2] for each in waves]
        last = min(2.4 * delay + 4 * bit, 0.9 / np.diff(hertz).max())
        echo_times = np.linspace(-bit / 2, last, _TIMES)
        echoes = steps(back, echo_times).clip(-0.9, 0.9)
        ohms = model.z0 * mode_levels(basis)[: len(names)] * (1 + echoes) / (1 - echoes)
        times = np.linspace(max(delay - 6 * bit, -bit), delay + 14 * bit, _TIMES // 2)
        pulses = steps(through, times) - steps(through, times - bit)
        plots = (
            ("Through (dB)", hertz, "Hz", decibels(np.array(through[:2])).clip(-80)),
            ("Reflection (dB)", hertz, "Hz", decibels(np.array(back[:2])).clip(-60)),
            ("TDR (Ω)", echo_times, "s", ohms),
            ("Pulse response (V/V)", times, "s", pulses),
        )
        for panel, (label, x, unit, (given, found)) in zip(axes, plots, strict=True):
            curves = {name: (given[:, k], found[:, k]) for k, name in enumerate(names)}
            _overlay(panel, x, curves, unit, label)
            panel.locator_params(axis="x", nbins=5)
        shared_legend(figure, axes[0], 2)

    text = (
        f"Loss, the impedance that a TDR would show, and one bit of {engineering(bit, 's')}, all "
        f"with matched ends. Those in time are Fourier sums over the samples. {_OVERLAY}"
    )
    return Section("The channel", text, draw, table, opens=True)


def draw_errors(model: Measured, spectra: Spectra, figure: Figure) -> None:
    axes, least = panels(figure, 3.6), model.tolerance / 1000
    error = np.abs(spectra.ngspice - spectra.native).max(axis=(1, 2)).clip(least)
    flaws = Flaws.of(model)
    curves = {
        "error": error,
        "noise": flaws.noise,
        "bound from gain": flaws.gain,
        "non-causal part": flaws.early,
    }
    draw_curves(axes, model.hertz, {name: row.clip(least) for name, row in curves.items()}, 1)
    draw_limit(axes, model.tolerance)
    logarithmic(axes)
    axes.set(ylabel="In any S entry", xlim=(0, model.band))
    in_units(axes, "Hz")
    legend_above(axes, 5)
