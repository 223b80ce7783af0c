"""A measured cable or channel: its loss and return loss, its TDR and pulse, and its crosstalk."""

from dataclasses import replace

import numpy as np

from modalspice.models.arrays import Complex, Real, diagonal
from modalspice.models.measured.crosstalk import FAINTEST
from modalspice.models.measured.impulse import step_response
from modalspice.models.measured.measured import Measured
from modalspice.models.measured.paths import mixed_modes, mode_levels, through_terms
from modalspice.models.waves import decibels
from modalspice.models.words import engineering, in_hertz
from modalspice.report.plotting import Axis, Chart
from modalspice.report.readings import in_decibels, joined, nearest, round_frequencies, uneven_loss
from modalspice.report.sampled import OVER_SAMPLES, level_axis, sampled_curves
from modalspice.report.sections import Section

_MOST_MODES = 4
_MOST_TERMS = 5
_TIMES = 600
_RANGE = 50.0  # the ratio of frequencies over which the loss is listed


def _modes(model: Measured) -> tuple[Real, list[str]]:
    """Return a basis as `mixed_modes` does, of a few modes. The lossiest signal comes first."""
    basis, names = mixed_modes(model.wires, model.pairs)
    levels = decibels(through_terms(basis, model.samples)[..., 0]).mean(axis=0)
    step = 1 if len(model.wires) % 2 else 2  # a pair's common mode follows its differential one
    first = step * int(levels[::step].round(2).argmin())
    order = np.roll(np.arange(len(names)), -first)
    columns = np.c_[2 * order, 2 * order + 1].ravel()
    return basis[:, columns], [names[k] for k in order[:_MOST_MODES]]


def _through_and_back(basis: Real, waves: Complex) -> tuple[Complex, Complex]:
    """Return each mode's transmission and its reflection at the near end, both (F, M)."""
    modal = basis.T @ waves @ basis
    return diagonal(modal[:, 1::2, ::2]), diagonal(modal)[:, ::2]


def _places(model: Measured) -> list[int]:
    low = max(model.hertz[int(model.has_dc)], model.band / _RANGE)
    return nearest(model.hertz, round_frequencies(low, model.band, 7))


def channel_answer(model: Measured) -> list[str]:
    (basis, names), hertz = _modes(model), model.hertz
    through, back = (-decibels(terms[:, 0]) for terms in _through_and_back(basis, model.samples))
    mode, _, path = names[0].rpartition(", ")
    signals = len(model.wires) // (2 if mode else 1)
    which = f", the lossiest of {signals} {'pairs' if mode else 'wires'}," * (signals > 1)
    places = _places(model)[::-2][::-1][-3:]
    losses = joined([f"{in_decibels(through[k])} at {in_hertz(hertz[k])}" for k in places])
    upto = places[len(places) // 2]
    worst = int(back[: upto + 1].argmin())
    mode += " " * bool(mode)
    return [
        f"The {mode}loss from {path}{which} is {losses}.",
        *uneven_loss(hertz, through),
        f"Up to {in_hertz(hertz[upto])}, the {mode}return loss at the near end is at least "
        f"{in_decibels(back[worst])} (at {in_hertz(hertz[worst])}).",
    ]


def _by_mode(names: list[str], values: Real) -> dict[str, Real]:
    return {name: values[..., k] for k, name in enumerate(names)}


def loss_section(model: Measured, waves: list[Complex]) -> Section:
    """`waves` are the samples, and then ngspice's S if it ran."""
    (basis, names), hertz = _modes(model), model.hertz
    both = decibels(np.array([_through_and_back(basis, each) for each in waves]))
    through, back = _by_mode(names, both[:, 0]), _by_mode(names, both[:, 1])
    across, places = Axis(unit="Hz", range=(hertz[0], hertz[-1])), _places(model)
    charts = [
        Chart(
            across,
            level_axis(title, [rows[0] for rows in named.values()], depth),
            sampled_curves(across, hertz, named),
            height=height,
        )
        for title, named, depth, height in (
            ("Through (dB)", through, 80, 300),
            ("Reflection (dB)", back, 50, 220),
        )
    ]
    ran = len(waves) > 1
    table = [["Loss" + ": samples, ngspice" * ran, *(in_hertz(hertz[k]) for k in places)]]
    for name, rows in through.items():
        table.append([name, *(", ".join(map(in_decibels, -rows[:, k])) for k in places)])
    text = f"With {model.z0:g} Ω on each port." + f" {OVER_SAMPLES}" * ran
    answer = channel_answer(model)
    return Section("How much does it lose?", text, answer=answer, charts=charts, table=table)


def time_section(model: Measured, waves: list[Complex]) -> Section:
    (basis, names), hertz, delay = _modes(model), model.hertz, model.wire_delay
    bit = 4 / model.band  # at the rate whose fundamental is an eighth of the band
    dc = model.samples[0].real if model.at_dc.waves is None else model.at_dc.waves
    through, back = zip(*(_through_and_back(basis, w) for w in (*waves, dc[None])), strict=True)

    def steps(terms: tuple[Complex, ...], times: Real) -> Real:
        *both, at_dc = (each[:, : len(names)] for each in terms)
        return np.array([step_response(hertz, each, at_dc[0], times, model.band) for each in both])

    last = min(2.4 * delay + 4 * bit, 0.9 / np.diff(hertz).max())
    echo_times = np.linspace(-bit / 2, last, _TIMES)
    echoes = steps(back, echo_times).clip(-0.9, 0.9)
    ohms = model.z0 * mode_levels(basis)[: len(names)] * (1 + echoes) / (1 - echoes)
    times = np.linspace(max(delay - 6 * bit, -bit), delay + 14 * bit, _TIMES // 2)
    pulses = steps(through, times) - steps(through, times - bit)
    charts = []
    for up, x, values in (Axis("TDR", "Ω"), echo_times, ohms), (Axis("Pulse (V/V)"), times, pulses):
        across = Axis(unit="s", range=(x[0], x[-1]))
        traces = sampled_curves(across, x, _by_mode(names, values))
        charts.append(Chart(across, up, traces, height=260, half=True))
    text = (
        f"The impedance that a TDR would show, and one bit of {engineering(bit, 's')}, both with "
        "matched ends. They are Fourier sums over the samples."
    )
    text += f" {OVER_SAMPLES}" * (len(waves) > 1)
    return Section("TDR and pulse response", text, charts=charts)


def crosstalk_sections(model: Measured, waves: list[Complex], drawn: str = "") -> list[Section]:
    """Show the terms that are held against their own level, between pairs if any are.

    Those of the port that is `drawn` already are only listed.
    """
    if not model.crosstalk:
        return []
    terms, hertz = model.crosstalk[-1], model.hertz
    floor = decibels(np.array(FAINTEST)) - 20
    peaks = np.abs(terms.values).max(axis=0)
    held = np.tril(np.isfinite(terms.levels[0]) & (peaks > FAINTEST))
    entries = np.argwhere(held)[np.argsort(-peaks[held], kind="stable")[: _MOST_TERMS + 1]]
    ran, named = len(waves) > 1, dict[str, Real]()
    table = [["Term" + ": samples, ngspice" * ran, "Peak", "Median"]]
    for i, j in entries:
        label = f"{terms.labels[j]} to {terms.labels[i]}"
        rows = decibels(np.array([w @ terms.basis[:, j] @ terms.basis[:, i] for w in waves]))
        rows = rows.clip(floor)
        figures = rows.max(axis=1), np.median(rows, axis=1)
        table.append([label, *(", ".join(map(in_decibels, both)) for both in figures)])
        if drawn not in (terms.labels[i], terms.labels[j]) and len(named) < _MOST_TERMS:
            named[label] = rows
    text = "The largest of the terms that the check holds against their own level."
    section = Section("Crosstalk and isolation", text, table=table)
    if named:
        across = Axis(unit="Hz", range=(hertz[0], hertz[-1]))
        chart = Chart(across, Axis("|S| (dB)"), sampled_curves(across, hertz, named))
        section = replace(section, text=text + f" {OVER_SAMPLES}" * ran, charts=[chart])
    return [section] * bool(len(entries))
