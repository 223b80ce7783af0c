"""A measured part as its datasheet would show it, with ngspice's answer laid over the samples."""

import math
from collections.abc import Callable, Sequence
from functools import partial

import numpy as np
import scipy
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from modalspice.checking.result import Spectra
from modalspice.models.arrays import Complex, Real, diagonal
from modalspice.models.measured.crosstalk import FAINTEST
from modalspice.models.measured.lumped import LumpedPart
from modalspice.models.measured.measured import Measured
from modalspice.models.measured.paths import mixed_modes, mode_levels, through_terms
from modalspice.models.measured.pulses import step_response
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
_MOST_MODES = 4
_MOST_TERMS = 6
_PEAK = 0.1  # nepers by which a peak stands out
_TIMES = 600
_LOSS_AT = (0.125, 0.25, 0.5)  # of the band

Pair = tuple[Real, Real]


def datasheet_sections(model: Measured, spectra: Spectra) -> list[Section]:
    if part := model.lumped:
        found = part.impedances(spectra.ngspice[part.used]) * part.datasheet_ohms / part.ohms
        both = part.datasheet_ohms, found
        text = {
            "series": "The part in series between the ports.",
            "shunt": "The part from the ports to the reference.",
            "reflection": "The part between its two pins.",
        }[part.fixture]
        if len(part.wires) > 1:
            text = "Common mode: all windings in parallel. Differential mode: two in series."
        draw, table = partial(_impedance, part, both), _impedance_table(part, both)
        return [Section("Impedance", f"{text} {_OVERLAY}", draw, table, opens=True)]
    if rail := model.rail:
        seen = np.abs(rail.ohms), np.abs(views(spectra.ngspice[rail.used], model.z0))
        text = f"Each port's impedance, with the other ports open and shorted. {_OVERLAY}"
        labels = {k: _port_label(model, k) for k in np.flatnonzero(rail.low).tolist()}
        draw, table = partial(_rail, rail, seen, labels), _rail_table(rail, seen, labels)
        return [Section("Impedance", text, draw, table, opens=True)]
    return _channel_sections(model, spectra) + _crosstalk_sections(model, spectra)


def _port_label(model: Measured, port: int) -> str:
    name = model.port_names[port] if model.port_names else ""
    return f"p{port + 1} ({name})" if name else f"p{port + 1}"


def _rail_table(rail: Rail, seen: Pair, labels: dict[int, str]) -> list[list[str]]:
    table = [
        [
            "Port: samples, ngspice",
            f"|Z| at {engineering(rail.hertz[0], 'Hz')}",
            "Highest peak",
            "At",
        ]
    ]
    for port, label in labels.items():
        for view, name in enumerate(VIEWS):
            given, found = (ohms[view, :, port, port] for ohms in seen)
            peaks = scipy.signal.find_peaks(np.log(given), prominence=_PEAK)[0]
            places = [0, *peaks[np.argsort(-given[peaks])[:1]]]
            cells = [f"{engineering(given[k], 'Ω')}, {engineering(found[k], 'Ω')}" for k in places]
            cells += [engineering(rail.hertz[places[1]], "Hz")] if len(peaks) else ["none", ""]
            table.append([f"{label}, the others {name}", *cells])
    return table


def _rail(rail: Rail, seen: Pair, labels: dict[int, str], figure: Figure) -> None:
    for view, axes in enumerate(panels(figure, 6.4, 2, sharex=True)):
        axes.set(xscale="log", yscale="log")
        curves = {f"p{k + 1}": (seen[0][view, :, k, k], seen[1][view, :, k, k]) for k in labels}
        _overlay(axes, rail.hertz, curves, "Hz", f"|Z|, the others {VIEWS[view]}")
        in_units(axes, y="Ω")
    shared_legend(figure, axes, 8)


def _crosstalk_sections(model: Measured, spectra: Spectra) -> list[Section]:
    """Show the terms that are held against their own level, between pairs if any are."""
    if not model.crosstalk:
        return []
    terms = model.crosstalk[-1]
    given, found = (
        decibels(values).clip(decibels(np.array(FAINTEST)) - 20)
        for values in (terms.values, terms.basis.T @ spectra.ngspice @ terms.basis)
    )
    held = np.argwhere(
        np.tril(np.isfinite(terms.levels[0]) & (np.abs(terms.values).max(axis=0) > FAINTEST))
    )
    entries = sorted(held.tolist(), key=lambda at: -given[:, at[0], at[1]].max())[:_MOST_TERMS]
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


def _channel_sections(model: Measured, spectra: Spectra) -> list[Section]:
    if model.wires:
        basis, names = mixed_modes(model.wires, model.pairs)
        text = (
            f"Loss, the impedance that a TDR would show, and one bit of "
            f"{engineering(_bit(model), 's')}, all with matched ends. Those in time are Fourier "
            f"sums over the samples. {_OVERLAY}"
        )
        draw = partial(_channel, model, spectra, basis, names)
        return [Section("The channel", text, draw, _loss_table(model, spectra, basis, names), True)]
    return []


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


def _impedance_table(part: LumpedPart, both: tuple[Complex, Complex]) -> list[list[str]]:
    table = [["Result", "Samples", "ngspice"]]
    for k, label in enumerate(part.labels):
        given, found = (_impedance_results(part.hertz, ohms[:, k]) for ohms in both)
        mode = f", {label}" * (len(part.labels) > 1)
        table += [
            [name + mode, given[name], got] for name, got in zip(given, found.values(), strict=True)
        ]
    return table


def _overlay(axes: Axes, x: Real, curves: Pairs, unit: str, label: str) -> None:
    draw_pairs(axes, x, curves)
    axes.set(ylabel=label, xlim=(x[0], x[-1]))
    in_units(axes, unit)


def _impedance(part: LumpedPart, both: tuple[Complex, Complex], figure: Figure) -> None:
    figure.set_size_inches(WIDTH, 6)
    axes = figure.subplot_mosaic([["|Z|", "|Z|"], ["ESR", "Q"]], height_ratios=(3, 2))
    views: dict[str, Callable[[Complex], Real]] = {
        "|Z|": np.abs,
        "ESR": np.real,
        "Q": lambda z: np.abs(z.imag) / z.real,
    }
    for name, view in views.items():
        with np.errstate(all="ignore"):
            given, found = (np.where(view(z) > 0, view(z), np.nan) for z in both)
        axes[name].set_xscale("log")
        logarithmic(axes[name])
        curves = {label: (given[:, k], found[:, k]) for k, label in enumerate(part.labels)}
        _overlay(axes[name], part.hertz, curves, "Hz", name)
        axes[name].locator_params(axis="x", numticks=12 if name == "|Z|" else 5)
        in_units(axes[name], y="Ω" * (name != "Q"))
    if len(part.labels) > 1:
        legend_above(axes["|Z|"])


def _bit(model: Measured) -> float:
    """Return the length of one bit, at the rate whose fundamental is an eighth of the band."""
    return 4 / model.band


def _loss_table(
    model: Measured, spectra: Spectra, basis: Real, names: tuple[str, ...]
) -> list[list[str]]:
    at = np.searchsorted(model.hertz, model.band * np.array(_LOSS_AT))
    given, found = (
        -decibels(through_terms(basis, waves[at])[..., 0])
        for waves in (spectra.native, spectra.ngspice)
    )
    header = ["Loss: samples, ngspice", *(engineering(hertz, "Hz") for hertz in model.hertz[at])]
    rows = (
        [name, *(f"{a:.2f} dB, {b:.2f} dB" for a, b in zip(given[:, k], found[:, k], strict=True))]
        for k, name in enumerate(names[:_MOST_MODES])
    )
    return [header, *rows]


def _channel(
    model: Measured, spectra: Spectra, basis: Real, names: tuple[str, ...], figure: Figure
) -> None:
    figure.set_size_inches(WIDTH, 6.4)
    axes = figure.subplot_mosaic([["through", "back"], ["tdr", "pulse"]])
    names, hertz = names[:_MOST_MODES], model.hertz
    both = spectra.native, spectra.ngspice
    dc = model.samples[0].real if model.at_dc.waves is None else model.at_dc.waves
    through = [through_terms(basis, waves)[..., 0] for waves in (*both, dc[None])]
    back = [diagonal(basis.T @ waves @ basis)[:, ::2] for waves in (*both, dc[None])]

    def draw(key: str, x: Real, values: Sequence[Real], unit: str, label: str) -> None:
        curves = {name: (values[0][:, k], values[1][:, k]) for k, name in enumerate(names)}
        _overlay(axes[key], x, curves, unit, label)
        axes[key].locator_params(axis="x", nbins=5)

    def steps(terms: list[Complex], times: Real) -> list[Real]:
        return [step_response(hertz, each, terms[2][0], times, model.band) for each in terms[:2]]

    draw("through", hertz, [decibels(x).clip(-80) for x in through[:2]], "Hz", "Through (dB)")
    draw("back", hertz, [decibels(x).clip(-60) for x in back[:2]], "Hz", "Reflection (dB)")
    delay, bit = model.wire_delay, _bit(model)
    times = np.linspace(-bit / 2, min(2.4 * delay + 4 * bit, 0.9 / np.diff(hertz).max()), _TIMES)
    levels = model.z0 * mode_levels(basis)[: len(names)]
    echoes = (echo[:, : len(names)].clip(-0.9, 0.9) for echo in steps(back, times))
    draw("tdr", times, [levels * (1 + echo) / (1 - echo) for echo in echoes], "s", "TDR (Ω)")
    times = np.linspace(max(delay - 6 * bit, -bit), delay + 14 * bit, _TIMES // 2)
    pulses = [
        a - b for a, b in zip(steps(through, times), steps(through, times - bit), strict=True)
    ]
    draw("pulse", times, pulses, "s", "Pulse response (V/V)")
    shared_legend(figure, axes["through"], 2)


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
