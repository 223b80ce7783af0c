"""A study's page: each figure's spread, what drives it, and the yield."""

from dataclasses import dataclass
from functools import cached_property, partial
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure as Canvas

from modalspice.analyses.sweep.plan import Study
from modalspice.analyses.sweep.report import (
    design_line,
    gaps,
    percent,
    spread_table,
    variation_text,
)
from modalspice.analyses.sweep.result import Sweep, Tally, interval
from modalspice.models.arrays import Real
from modalspice.report.axes import in_units, literal, panels
from modalspice.report.charts import COLOURS
from modalspice.report.page import plain_page
from modalspice.report.sections import Section
from modalspice.report.tables import prefixed_unit, value_text
from modalspice.report.verdict import Verdict

_MOST_DOTS, _MOST_PICTURES, _MOST_PANELS, _MOST_ROWS = 2000, 12, 2, 100
_PASSED, _FAILED = COLOURS[:2]


def _label(text: object) -> str:
    """Shorten the user's words to what fits along an axis."""
    words = str(text)
    return literal(words if len(words) < 42 else f"…{words[-40:]}")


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


def _against(dots: _Dots, figure: int, variation: int, axes: Axes) -> None:
    about, given = dots.study.variations[variation], dots.inputs[variation]
    values, passed = dots.found.values[figure, dots.picked], dots.found.passed[dots.picked]
    if len(dots.study.variations) == 1 and about.options and about.is_numeric:
        order = given.argsort()
        axes.plot(given[order], values[order], color="#bbb", linewidth=1)
    many = len(given) > 200
    for chosen, colour, marker in ((passed, _PASSED, "o"), (~passed, _FAILED, "x")):
        size = 2.2 if many else 4
        axes.plot(given[chosen], values[chosen], marker, color=colour, ms=size, rasterized=many)
    axes.set_xlabel(_label(about.name))
    if about.is_numeric:
        if about.options and given.min() > 0 and given.max() > 50 * given.min():
            axes.set_xscale("log")
            axes.xaxis.set_major_formatter("{x:g}")
        else:
            axes.locator_params("x", nbins=4)
        in_units(axes, prefixed_unit(about.unit))
    elif len(about.options) <= 12:
        names = [*map(_label, about.options)]
        axes.set_xticks(range(len(names)), names, rotation=30, ha="right")


def _draw(dots: _Dots, figure: int, drivers: list[int], canvas: Canvas) -> None:
    about, values = dots.study.figures[figure], dots.found.values[figure]
    first, *others = panels(canvas, 3.2, 1, 1 + len(drivers), sharey=True)
    known = values[~np.isnan(values)]
    width = max(np.ptp(known), 1e-6 * np.abs(known).max()) or 1.0
    edges = known.min() + width * np.linspace(-1e-3, 1.001, 1 + min(40, 5 + len(known) // 15))
    counts = np.histogram(known, edges)[0]
    passed = np.histogram(values[dots.found.passed], edges)[0]
    first.stairs(counts, edges, orientation="horizontal", fill=True, color=_FAILED)
    first.stairs(passed, edges, orientation="horizontal", fill=True, color=_PASSED)
    first.set(xlabel="Samples", ylabel=about.unit if about.unit in ("dB", "°") else "")
    first.locator_params("x", integer=True)
    in_units(first, y=prefixed_unit(about.unit))
    for axes, variation in zip(others, drivers, strict=True):
        _against(dots, figure, variation, axes)
    for axes in (first, *others):
        axes.set_axisbelow(True)
        for limit in (about.low, about.high):
            if known.min() - 3 * width < limit < known.max() + 3 * width:
                axes.axhline(limit, color="#333", linestyle="--", linewidth=1)


def _figure_section(dots: _Dots, figure: int, result: Sweep) -> Section:
    about, variations = dots.study.figures[figure], dots.study.variations
    spread, shares = result.figures[about.name], dots.shares(figure)
    if not spread["count"]:
        return Section(about.name, "No sample has this figure.")
    order = np.argsort(-shares, kind="stable").tolist()
    share, ends = (
        ("Nine in ten", ("p5", "p95")) if spread["count"] > 40 else ("All", ("min", "max"))
    )
    low, high = (value_text(spread[key], about.unit) for key in ends)
    text = f"{share} values lie between {low} and {high}."
    named = [f"{variations[k].name} {100 * shares[k]:.0f} %" for k in order[:6] if shares[k] > 0.02]
    if named and len(variations) > 1:
        text += f" Share of the variance that each input explains alone: {', '.join(named)}."
    if result.passed < result.samples:
        text += f" Orange samples miss a limit of the study{', dashed here' * about.is_limited}."
    return Section(about.name, text, partial(_draw, dots, figure, order[:_MOST_PANELS]))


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


def study_page(study: Study, found: Tally, result: Sweep, verdict: Verdict) -> str:
    dots, sections = _Dots(study, found), []
    if study.figures:
        cut = f" The first {_MOST_PICTURES} are drawn." * (len(study.figures) > _MOST_PICTURES)
        text = f"From the native solution. Every sample is in {result.file.name}.{cut}"
        sections.append(Section("Figures", text, table=spread_table(result)))
    if study.is_random and study.axes and result.yield_ is not None:
        sections.append(_yield_by_point(study, found))
    sections += [
        _figure_section(dots, k, result) for k in range(min(len(study.figures), _MOST_PICTURES))
    ]
    inputs = [["Key", "Values"], *([v.name, variation_text(v)] for v in study.variations)]
    inputs += [[key, str(value)[:200]] for key, value in study.request.keys]
    sections.append(
        Section("Inputs", f"The rest is as in {study.request.source.name}.", table=inputs)
    )
    if found.first_notes:
        notes = [[str(number), note] for number, note in sorted(found.first_notes.values())]
        sections.append(
            Section("Notes", "The first of each sort.", table=[["Sample", "Note"], *notes])
        )
    return plain_page(study.name, [f"{design_line(study)}.", *gaps(result)], sections, verdict)
