"""A line filter's own part of the report: its response against the specification."""

import contextlib
import math
from functools import partial

import numpy as np

from modalspice.checking.result import Check
from modalspice.generators.circuits.netlist import as_circuit
from modalspice.models.errors import ToleranceError
from modalspice.models.filters.layout import FilterLayout
from modalspice.models.filters.line_filter import LineFilter
from modalspice.models.model import Model
from modalspice.models.waves import decibels
from modalspice.models.words import in_mm
from modalspice.report.axes import WIDTH, in_units, panels, shared_legend
from modalspice.report.charts import COLOURS, thinned
from modalspice.report.equivalents import equivalent_sections
from modalspice.report.sections import Build, Figure, Section


def filter_sections(model: LineFilter, result: Check, build: Build) -> list[Section]:
    if model.layout:
        text = "S21 of the real lines: up to the first spurious band, and in the pass band."
        drawn = "To scale, in mm, between short feed lines. Dots are vias to ground."
        return [
            Section("Layout", drawn, partial(_draw_layout, model.layout), _sizes(model.layout)),
            Section("Response", text, partial(_draw, model, result, {})),
        ]
    equivalent = model.equivalent()
    lumped: dict[str, Model] = {"lumped equivalent": equivalent.lumped}
    with contextlib.suppress(ToleranceError):
        lumped["q form"] = as_circuit(build("q"), model)
    text = (
        "S21: the whole band, and the pass band. The lumped equivalent has one term of q, and the "
        "q form as many as the tolerance needs."
    )
    return [
        Section("Response", text, partial(_draw, model, result, lumped)),
        *equivalent_sections(model, equivalent, result, build),
    ]


def _sizes(layout: FilterLayout) -> list[list[str]]:
    rows = [["Section", "Widths", "Gaps", "Length"]]
    for k, strip in enumerate(layout.strips, 1):
        columns = strip.sizes[::2], strip.sizes[1::2], [strip.length]
        rows.append([f"{k}, {strip.kind}", *(", ".join(map(in_mm, sizes)) for sizes in columns)])
    return rows


def _draw_layout(layout: FilterLayout, figure: Figure) -> None:
    boxes, vias = (1e3 * part for part in layout.outline())
    axes, (left, bottom, width, height) = figure.subplots(), boxes.T
    axes.bar(left, height, width, bottom, align="edge", color="#c8763a")
    axes.plot(*vias.T, "o", color="#333", markersize=3)
    span = np.ptp(np.r_[left, left + width]), np.ptp(np.r_[bottom, bottom + height])
    figure.set_size_inches(WIDTH, np.clip(1 + 8 * span[1] / span[0], 2, 5))
    axes.use_sticky_edges = False
    axes.set(aspect=1, xlabel="x (mm)", ylabel="y (mm)")
    axes.grid(False)


def _draw(model: LineFilter, result: Check, lumped: dict[str, Model], figure: Figure) -> None:
    target, fold = model.target, model.quarter_wave
    low, high = 0.0, fold
    if target:
        low, high = target.across_band([-1.15, 1.15]).clip(0)
    elif model.sections[0].kind in ("coupled", "rod"):
        low, high = 0.8 * fold, 1.2 * fold
    top = model.layout.band if model.layout else model.band
    whole = np.linspace(0, top, 900 if model.layout else 300)
    hertz = np.union1d(whole, np.linspace(low, high, 300))
    both = panels(figure, 4, 1, 2)
    for axes in both:
        axes.plot(hertz, -model.loss(hertz), color=COLOURS[0], lw=5, alpha=0.25, label="native")
        if result.spectra:
            curve = thinned(result.spectra.frequencies, decibels(result.spectra.ngspice[:, 1, 0]))
            axes.plot(*curve, color=COLOURS[0], lw=1, label="ngspice")
        if target:
            within = hertz[hertz <= 2 * fold - (0 if target.band_pass else target.edge)]
            axes.plot(within, -target.loss(within), "k--", lw=1, label="target")
        in_units(axes, "Hz")
        axes.locator_params(axis="x", nbins=5)
    for colour, (label, circuit) in zip(COLOURS[1:], lumped.items(), strict=False):
        through = decibels(circuit.wave_matrix(2j * math.pi * hertz)[:, 1, 0])
        for axes in both:
            axes.plot(hertz, through, color=colour, lw=1.2, linestyle=":", label=label)
    depth = 4 * target.ripple if target and target.ripple else 4
    depth += model.loss(hertz[hertz > low]).min() * 2 * bool(model.layout)
    deepest = min(100, 1.3 * model.loss(hertz).max())
    both[0].set(ylabel="|S21| (dB)", xlim=(0, top), ylim=(-deepest - 1, 0.03 * deepest + 0.1))
    both[1].set(xlim=(low, high), ylim=(-depth, depth / 20))
    shared_legend(figure, both[0], 5)
