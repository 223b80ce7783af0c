"""A line filter's own part of the report: its response against the specification."""

import contextlib
import math
from functools import cache

import numpy as np

from modalspice.checking.result import Check
from modalspice.generators.circuits.netlist import as_circuit
from modalspice.models.arrays import Real
from modalspice.models.errors import ToleranceError
from modalspice.models.filters.layout import FilterLayout
from modalspice.models.filters.line_filter import LineFilter
from modalspice.models.model import Model
from modalspice.models.waves import decibels
from modalspice.models.words import in_hertz, in_mm
from modalspice.report.equivalents import equivalent_sections
from modalspice.report.plotting import (
    ALARM,
    COLOURS,
    GREY,
    INK,
    Area,
    Axis,
    Chart,
    Curve,
    curves,
)
from modalspice.report.readings import in_decibels, least_to_most
from modalspice.report.sections import Build, Section

_HALF_POWER = 10 * math.log10(2)  # dB
_DEEPEST = 100.0  # dB
_COPPER = "#c8763a"


def _is_band_pass(model: LineFilter) -> bool:
    return model.sections[0].kind in ("coupled", "rod")


def _half_power_band(model: LineFilter) -> tuple[float, float] | None:
    """Return the outer edges at which the first pass band is 3 dB under its best, if it has any."""
    fold, offsets = model.quarter_wave, np.linspace(0, 1, 400) ** 3
    both = np.r_[1 - offsets[::-1], 1 + offsets[1:]]
    hertz = fold * (both if _is_band_pass(model) else np.linspace(0, 1, 400))
    loss = model.loss(hertz)
    level = loss.min() + _HALF_POWER
    first, last = np.flatnonzero(loss <= level)[[0, -1]]
    if last == len(hertz) - 1:
        return None

    def edge(inside: int, outside: int) -> float:
        near = np.linspace(hertz[inside], hertz[outside], 16)
        return float(np.interp(level, model.loss(near), near))

    return edge(first, first - 1) if first else 0.0, edge(last, last + 1)


def filter_answer(model: LineFilter) -> list[str]:
    target, fold = model.target, model.quarter_wave
    if target:
        low, high = model.pass_band[[0, -1]]
        asked = f"a ripple of {in_decibels(target.ripple)}" if target.ripple else "3 dB at the edge"
        asked += " on top of the lines' own loss" * bool(model.layout)
        losses = model.loss(model.pass_band)
        loses = (
            least_to_most(losses, "dB") if model.layout else f"at most {in_decibels(losses.max())}"
        )
        answer = (
            f"From {in_hertz(low, 4)} to {in_hertz(high, 4)} it loses {loses}, where {asked} "
            f"was asked for. Its return loss there is at least {in_decibels(model.return_loss())}."
        )
    elif band := _half_power_band(model):
        low, high = band
        answer = f"It passes {in_hertz(low, 4)} to {in_hertz(high, 4)}, at its 3 dB points."
    else:
        loss = in_decibels(model.loss(np.linspace(0, fold, 400)).max())
        return [f"It has no stop band: up to {in_hertz(fold)} it loses at most {loss}."]
    width = high - low
    stops = np.array([low - width, high + width] if low else [min(2 * high, fold)])
    stops = stops[(stops > 0) & (stops < 2 * fold)]
    rejects = " and ".join(
        f"{in_decibels(loss) if loss < _DEEPEST else f'over {_DEEPEST:g} dB'} at {in_hertz(at, 4)}"
        for at, loss in zip(stops, model.loss(stops), strict=True)
    )
    return (
        [answer, f"It rejects {rejects}, between ends of {model.z0:g} Ω."] if rejects else [answer]
    )


def _views(model: LineFilter) -> tuple[Real, tuple[Axis, Axis], tuple[Axis, Axis]]:
    """Return hertz, and the axes of the whole band and of the pass band."""
    target, fold = model.target, model.quarter_wave
    low, high = (0.8 * fold, 1.2 * fold) if _is_band_pass(model) else (0.0, fold)
    if target:
        low, high = target.across_band([-1.15, 1.15]).clip(0).tolist()
    top = model.layout.band if model.layout else model.band
    whole = np.linspace(0, top, 900 if model.layout else 300)
    skirts = np.linspace(2 * low - high, 2 * high - low, 150).clip(0, max(top, high))
    hertz = np.unique(np.r_[whole, skirts, np.linspace(low, high, 300)])
    loss = model.loss(hertz)
    depth = 4 * target.ripple if target and target.ripple else 4
    depth += loss[(hertz > low) & (hertz < high)].min() * 2 * bool(model.layout)
    deepest = min(_DEEPEST, 1.3 * loss.max())
    wide = Axis("|S| (dB)", range=(-deepest - 1, 0.03 * deepest + 0.1))
    close = Axis("|S21| in the pass band (dB)", range=(-depth, depth / 20))
    return (
        hertz,
        (Axis(unit="Hz", range=(0, top)), wide),
        (Axis(unit="Hz", range=(low, high)), close),
    )


def filter_opening(model: LineFilter, _: Check | None) -> list[Section]:
    target, (hertz, whole, passing) = model.target, _views(model)
    reflected, passed = decibels(model.wave_matrix(2j * math.pi * hertz)[:, :, 0]).T
    shared, limits = [Curve("S21", hertz, passed)], []
    if target:
        within = hertz[hertz <= 2 * model.quarter_wave - (0 if target.band_pass else target.edge)]
        shared.append(Curve("target", within, -target.loss(within), INK, "dashed"))
    if target and not model.layout:  # real lines have their own loss, and go by the return loss
        low, high = model.pass_band[[0, -1]]
        level = -(target.ripple or _HALF_POWER)
        corners = np.array([low, low, high, high]), np.array([-1e3, level, level, -1e3])
        limits.append(Area("pass-band limit", *corners, ALARM, 0.1))
    charts = [
        Chart(*whole, [Curve("S11", hertz, reflected, GREY), *shared], half=True),
        Chart(*passing, [*limits, *shared], half=True),
    ]
    text = "The whole band, and the pass band with its limit." if target else ""
    if model.layout:
        text = "The real lines, up to the first spurious band and in the pass band."
        text += " The target is for lines without loss, so the verdict goes by S11." * bool(target)
    title = "Does it meet its specification?" if target else "What does it pass?"
    sections = [Section(title, text, answer=filter_answer(model), charts=charts)]
    if layout := model.layout:
        text = "To scale, between short feed lines."
        text += " Dots are vias to ground." * (layout.strips[0].kind == "rod")
        sections.append(Section("Layout", text, charts=[_layout(layout)], table=_sizes(layout)))
    return sections


def filter_sections(model: LineFilter, result: Check, build: Build) -> list[Section]:
    if model.layout:
        return []
    equivalent, build = model.equivalent(), cache(build)
    lumped: dict[str, Model] = {"lines": model, "lumped equivalent": equivalent.lumped}
    with contextlib.suppress(ToleranceError):
        lumped["q form"] = as_circuit(build("q"), model)
    hertz, *views = _views(model)
    s = 2j * math.pi * hertz
    lines, *others = curves(
        hertz, {name: decibels(one.wave_matrix(s)[:, 1, 0]) for name, one in lumped.items()}
    )
    traces = [Curve(lines.name, hertz, lines.y, COLOURS[0], "pale"), *others]
    text = (
        "S21 of the lines, and of two circuits of L and C that stand for them. The lumped "
        "equivalent has one term of q, and the q form as many as the tolerance needs."
    )
    charts = [Chart(*axes, traces, height=260, half=True) for axes in views]
    return [
        *equivalent_sections(model, equivalent, result, build),
        Section("The response of lumped parts", text, charts=charts),
    ]


def _sizes(layout: FilterLayout) -> list[list[str]]:
    rows = [["Section", "Widths", "Gaps", "Length"]]
    for k, strip in enumerate(layout.strips, 1):
        columns = strip.sizes[::2], strip.sizes[1::2], [strip.length]
        rows.append([f"{k}, {strip.kind}", *(", ".join(map(in_mm, sizes)) for sizes in columns)])
    return rows


def _layout(layout: FilterLayout) -> Chart:
    boxes, vias = (1e3 * part for part in layout.outline())
    left, bottom, width, height = boxes.T[..., None]
    x = (left + width * [0, 1, 1, 0, 0, math.nan]).ravel()
    y = (bottom + height * [0, 0, 1, 1, 0, math.nan]).ravel()
    traces: list[Area | Curve] = [Area("", x, y, _COPPER, 1)]
    traces += [Curve("", vias[:, 0], vias[:, 1], INK, "points")] if len(vias) else []
    shape = (np.nanmax(y) - np.nanmin(y)) / (np.nanmax(x) - np.nanmin(x))
    pixels = int(np.clip(90 + 800 * shape, 180, 420))
    return Chart(Axis("x (mm)"), Axis("y (mm)"), traces, height=pixels, to_scale=True)
