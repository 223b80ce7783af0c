"""A study's page: its yield or its trend, each figure's spread, and what drives it."""

import math
from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np

from modalspice.analyses.sweep.figures import Column
from modalspice.analyses.sweep.plan import Study
from modalspice.analyses.sweep.report import (
    answer,
    design_line,
    gaps,
    leading_figure,
    percent,
    spread_sentence,
    spread_table,
    variation_text,
    verdict,
)
from modalspice.analyses.sweep.result import Sweep, Tally, interval
from modalspice.analyses.sweep.variations import Variation
from modalspice.models.arrays import Real
from modalspice.report.page import page
from modalspice.report.plotting import (
    ALARM,
    COLOURS,
    GREY,
    Axis,
    Bars,
    Chart,
    Curve,
    Rule,
    Trace,
    curves,
)
from modalspice.report.sections import Section
from modalspice.report.tables import prefixed_unit, value_text

_MOST_DOTS, _MOST_FIGURES, _MOST_DRIVERS, _MOST_ROWS = 2000, 12, 2, 100
_MOST_CURVES, _MOST_NAMES = 10, 12
_NEAR = 3  # times a figure's spread: a limit that is farther off would flatten its chart
_WIDE = 50  # the ratio of a grid's ends from which its axis is logarithmic
_PASSED, _FAILED = COLOURS[:2]


def _label(text: object) -> str:
    """Shorten the user's words to what fits along an axis."""
    words = str(text)
    return words if len(words) < 42 else f"…{words[-40:]}"


def _axis(name: str, unit: str) -> Axis:
    prefixed = prefixed_unit(unit)
    return Axis(_label(name) + f" ({unit})" * bool(unit and not prefixed), prefixed)


def _input_axis(variation: Variation) -> Axis:
    axis, options = _axis(variation.name, variation.unit), variation.options
    if not variation.is_numeric:
        names = [*map(_label, options)] * (len(options) <= _MOST_NAMES)
        return Axis(axis.title, range=(-0.5, len(options) - 0.5), names=names)
    return replace(axis, log=bool(options) and 0 < _WIDE * min(options) < max(options))


@dataclass(frozen=True)
class _Dots:
    """The samples that are drawn: all, or a fixed choice of them."""

    study: Study
    found: Tally

    @cached_property
    def picked(self) -> Any:
        count = self.study.count
        return np.sort(np.random.default_rng(0).choice(count, min(count, _MOST_DOTS), False))

    @cached_property
    def inputs(self) -> Real:
        """The inputs (variations, samples). Text stands as its position among the options."""
        columns = zip(*(self.study.values(k + 1) for k in self.picked.tolist()), strict=True)
        return np.array(
            [
                column if variation.is_numeric else [*map(variation.options.index, column)]
                for variation, column in zip(self.study.variations, columns, strict=True)
            ],
            float,
        )

    def shares(self, figure: int) -> Real:
        """The share of a figure's variance that each input explains on its own.

        It is the variance of the means over slices of the input, less what chance would give.
        """
        values = self.found.values[figure, self.picked]
        known = ~np.isnan(values)
        values, shares = values[known], np.zeros(len(self.inputs))
        if len(values) < 2 or np.ptp(values) == 0:
            return shares
        values = (values - values.mean()) / values.std()
        for k, given in enumerate(self.inputs[:, known]):
            slices = np.unique(given, return_inverse=True)[1]
            most = max(2, round(len(values) ** 0.5 / 2))
            if not self.study.variations[k].options or slices.max() >= 50:
                slices = slices * min(most, slices.max() + 1) // (slices.max() + 1)
            counts = np.bincount(slices)
            shares[k] = (np.bincount(slices, values) ** 2 / counts).sum() / len(values)
            if self.study.is_random and len(values) > len(counts):
                shares[k] = 1 - (1 - shares[k]) * (len(values) - 1) / (len(values) - len(counts))
        return shares.clip(0, 1)


def _near_limits(figure: Column, values: Real) -> list[float]:
    low, high = np.nanmin(values), np.nanmax(values)
    reach = _NEAR * (max(high - low, 1e-6 * max(abs(low), abs(high))) or 1.0)
    return [limit for limit in (figure.low, figure.high) if low - reach < limit < high + reach]


def _limit_name(figure: Column, limit: float) -> str:
    return f"limit, {value_text(limit, figure.unit, 6)}"


def _status_names(study: Study) -> tuple[str, str]:
    is_limited = any(figure.is_limited for figure in study.figures)
    return ("meets every limit" if is_limited else "samples"), "misses a limit"


def _histogram(dots: _Dots, figure: int) -> Chart:
    about, values = dots.study.figures[figure], dots.found.values[figure]
    known = values[~np.isnan(values)]
    width = max(np.ptp(known), 1e-6 * np.abs(known).max()) or 1.0
    edges = known.min() + width * np.linspace(-1e-3, 1.001, 1 + min(40, 5 + len(known) // 15))
    limits = _near_limits(about, values)
    if inside := [limit for limit in limits if edges[0] < limit < edges[-1]]:
        step = edges[1] - edges[0]  # so that no bar lies on both sides of that limit
        edges = np.r_[edges[0] - step, edges] + (inside[0] - edges[0]) % step
    counts, passed = (np.histogram(own, edges)[0] for own in (known, values[dots.found.passed]))
    places, (good, bad) = (edges[1:] + edges[:-1]) / 2, _status_names(dots.study)
    traces: list[Trace] = [Bars(bad, places, counts, _FAILED)] if (counts > passed).any() else []
    traces.append(Bars(good, places, passed, _PASSED))
    traces += [Rule(_limit_name(about, at), x=at, colour=ALARM, style="dashed") for at in limits]
    return Chart(_axis(about.name, about.unit), Axis("Samples"), traces, height=280)


def _against(dots: _Dots, figure: int, variation: int, traces: list[Trace]) -> Chart:
    """Draw a figure over an input, with its limits."""
    about, values = dots.study.figures[figure], dots.found.values[figure]
    traces += [
        Rule(_limit_name(about, at), y=at, colour=ALARM, style="dashed")
        for at in _near_limits(about, values)
    ]
    across = _input_axis(dots.study.variations[variation])
    return Chart(across, _axis(about.name, about.unit), traces)


def _points(dots: _Dots, figure: int, variation: int, colours: tuple[str, str]) -> list[Trace]:
    values, passed = dots.found.values[figure, dots.picked], dots.found.passed[dots.picked]
    sides = zip(_status_names(dots.study), (passed, ~passed), colours, strict=True)
    return [
        Curve(name, dots.inputs[variation, own], values[own], colour, "points", _MOST_DOTS)
        for name, chosen, colour in sides
        if (own := chosen & ~np.isnan(values)).any()
    ]


def _trend_input(study: Study) -> int | None:
    """Return the input along which a small grid is drawn as curves: its longest numeric one."""
    numeric = [k for k, one in enumerate(study.variations) if one.is_numeric]
    if study.is_random or study.count > _MOST_DOTS or not numeric:
        return None
    along = max(numeric, key=lambda k: len(study.variations[k].options))
    return along if study.count <= _MOST_CURVES * len(study.variations[along].options) else None


def _trend(dots: _Dots, figure: int, along: int) -> Chart:
    """Draw a curve for each point of the grid's other axes."""
    study = dots.study
    shape = [len(axis.options) for axis in study.axes]
    samples = np.moveaxis(np.arange(study.count).reshape(shape), along, -1).reshape(
        -1, shape[along]
    )
    samples = samples[:, dots.inputs[along, samples[0]].argsort()]
    named = {}
    for row in samples:
        pairs = enumerate(zip(study.axes, study.values(int(row[0]) + 1), strict=True))
        others = [
            f"{axis.name} = {value_text(v, axis.unit, 6)}" for k, (axis, v) in pairs if k != along
        ]
        named[", ".join(others)] = dots.found.values[figure, row]
    lines = curves(dots.inputs[along, samples[0]], named)
    is_alone = len(lines) == 1
    traces: list[Trace] = [replace(line, colour=GREY) if is_alone else line for line in lines]
    traces += _points(dots, figure, along, (_PASSED, _FAILED) if is_alone else (GREY, ALARM))
    return _against(dots, figure, along, traces)


def _figure_section(dots: _Dots, figure: int, result: Sweep) -> Section:
    study, about = dots.study, dots.study.figures[figure]
    if not result.figures[about.name]["count"]:
        return Section(about.name, "No sample has this figure.")
    shares, variations = dots.shares(figure), study.variations
    order = np.argsort(-shares, kind="stable").tolist()
    if (along := _trend_input(study)) is not None:
        charts = [_trend(dots, figure, along)]
    else:
        charts = [_histogram(dots, figure)] if study.is_random or study.count > _MOST_DOTS else []
        for k in order[:_MOST_DRIVERS]:
            chart = _against(dots, figure, k, _points(dots, figure, k, (_PASSED, _FAILED)))
            charts.append(replace(chart, half=True, height=280))
    said = []
    named = [f"{variations[k].name} {100 * shares[k]:.0f} %" for k in order[:6] if shares[k] > 0.02]
    if named and len(variations) > 1:
        said.append(
            f"The share of the variance that each input explains alone: {', '.join(named)}."
        )
    limits = sum(map(math.isfinite, (about.low, about.high)))
    if len(_near_limits(about, dots.found.values[figure])) < limits:
        said.append("A limit lies far from all samples, and is not drawn.")
    if study.count > _MOST_DOTS:
        said.append(f"The dots are {_MOST_DOTS:,} of the samples.")
    spread = [spread_sentence(result, about)]
    return Section(about.name, " ".join(said), answer=spread, charts=charts)


def _yield_by_point(study: Study, found: Tally) -> Section:
    table = [[*(axis.name for axis in study.axes), "Yield", "With 95 % confidence"]]
    for point in range(min(study.points, _MOST_ROWS)):
        values = zip(study.variations, study.values(point + 1), strict=True)
        passed = int(found.passed[point :: study.points].sum())
        table.append(
            [value_text(value, axis.unit) for axis, value in values if axis.options]
            + [
                percent(passed / study.draws),
                " to ".join(map(percent, interval(passed, study.draws))),
            ]
        )
    cut = f" These are the first {_MOST_ROWS} points." * (study.points > _MOST_ROWS)
    return Section("Yield over the grid", f"Of {study.draws:,} draws at each.{cut}", table=table)


def _question(result: Sweep, figure: Column) -> str:
    study = result.study
    if not study.is_random:
        along = _trend_input(study)
        inputs = "the inputs" if along is None else _label(study.variations[along].name)
        return f"How does {figure.name} change with {inputs}?"
    return f"How far does {figure.name} spread?" if result.yield_ is None else "What is the yield?"


def _sections(result: Sweep) -> Iterator[Section]:
    study, found = result.study, result.tally
    said = [*answer(result), *gaps(result)]
    if not (lead := leading_figure(result)):
        yield Section("Does every sample pass its check?", answer=said)
    else:
        dots, first = _Dots(study, found), study.figures.index(lead)
        opening = _figure_section(dots, first, result)
        yield replace(opening, title=_question(result, lead), answer=said)
        cut = f" {_MOST_FIGURES} of them are drawn." * (len(study.figures) > _MOST_FIGURES)
        text = f"These are from the native solution.{cut} Every sample is in {result.file.name}."
        yield Section("Figures", text, table=spread_table(result))
        if study.is_random and study.axes and result.yield_ is not None:
            yield _yield_by_point(study, found)
        others = [k for k in range(len(study.figures)) if k != first][: _MOST_FIGURES - 1]
        yield from (_figure_section(dots, k, result) for k in others)
    inputs = [["Key", "Values"], *([v.name, variation_text(v)] for v in study.variations)]
    inputs += [[key, str(value)[:200]] for key, value in study.request.keys]
    yield Section("Inputs", f"The rest is as in {study.request.source.name}.", table=inputs)
    if found.first_notes:
        notes = [[str(number), note] for number, note in sorted(found.first_notes.values())]
        yield Section("Notes", "The first of each sort.", table=[["Sample", "Note"], *notes])


def study_page(result: Sweep) -> str:
    return page(result.name, [design_line(result.study)], [*_sections(result)], verdict(result))
