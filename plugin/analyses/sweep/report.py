"""A study in words and tables, for the terminal and the page."""

import math
from typing import Any

import numpy as np

from modalspice.analyses.sweep.figures import Column
from modalspice.analyses.sweep.plan import Study
from modalspice.analyses.sweep.result import CONFIDENCE, Sweep
from modalspice.analyses.sweep.variations import Variation
from modalspice.models.model import Finding
from modalspice.models.words import counted, listed
from modalspice.report.tables import value_text
from modalspice.report.verdict import NO_TARGET, Verdict

_MANY = 40  # samples, beyond which the 5th and 95th percentiles mean something


def percent(share: float) -> str:
    """Write a share in per cent, with enough digits not to round it to 0 or 100."""
    edge = min(share, 1 - share)
    decimals = max(1, -math.floor(math.log10(100 * edge))) if edge > 0 else 0
    return f"{100 * share:.{decimals}f} %"


def design_line(study: Study) -> str:
    grid = f"a grid of {' × '.join(f'{len(axis.options):,}' for axis in study.axes)}"
    if not study.is_random:
        return f"{study.count:,} samples, {grid}"
    each = f", {study.draws:,} at each point of {grid}" * bool(study.axes)
    return f"{study.count:,} random samples{each}, seed {study.request.seed}"


def variation_text(variation: Variation) -> str:
    options, unit = variation.options, variation.unit
    if len(options) > 6:
        ends = f"{value_text(options[0], unit)} to {value_text(options[-1], unit)}"
        return f"{len(options):,} values, {ends}"
    if options:
        return ", ".join(value_text(option, unit) for option in options)
    centre, reach = variation.centre, variation.reach
    if variation.sigmas:
        deviation = value_text(reach / variation.sigmas, unit)
        return f"normal, mean {value_text(centre, unit)}, σ {deviation}"
    return f"uniform, {value_text(centre - reach, unit)} to {value_text(centre + reach, unit)}"


def _limit_text(spread: dict[str, Any]) -> str:
    low, high = (value_text(spread[side], spread["unit"], 6) for side in ("low", "high"))
    if spread["low"] is None:
        return "" if spread["high"] is None else f"≤ {high}"
    return f"≥ {low}" if spread["high"] is None else f"{low} to {high}"


def spread_table(result: Sweep) -> list[list[str]]:
    columns = 5 if result.yield_ is None else 7
    table = [["Figure", "Lowest", "Median", "Highest", "σ", "Limit", "Within"]]
    for name, spread in result.figures.items():
        unit, within = spread["unit"], spread["within"]
        values = [value_text(spread[key], unit) for key in ("min", "median", "max")]
        share = "" if within is None else percent(within / result.samples)
        deviation = value_text(spread["std"], unit, 2)
        table.append([name, *values, deviation, _limit_text(spread), share])
    return [row[:columns] for row in table]


def leading_figure(result: Sweep) -> Column | None:
    """Return the limited figure that most samples miss, or else the first."""
    limited = [figure for figure in result.study.figures if figure.is_limited]
    if limited:
        return min(limited, key=lambda figure: result.figures[figure.name]["within"])
    return next(iter(result.study.figures), None)


def _point_text(study: Study, sample: int) -> str:
    pairs = zip(study.variations, study.values(sample + 1), strict=True)
    return listed([f"{one.name} = {value_text(value, one.unit)[:40]}" for one, value in pairs], 3)


def spread_sentence(result: Sweep, figure: Column) -> str:
    """Say between which values a figure lies, and on a plain grid where those are."""
    study, spread, name = result.study, result.figures[figure.name], figure.name
    if not spread["count"]:
        return f"No sample has {name}."
    low, high, p5, p95 = (
        value_text(spread[key], figure.unit) for key in ("min", "max", "p5", "p95")
    )
    limit = f" Its limit is {_limit_text(spread)}." * figure.is_limited
    if low == high:
        return f"{name} stays at {low}.{limit}"
    if study.is_random:
        most = f", and nine in ten values between {p5} and {p95}" * (spread["count"] > _MANY)
        return f"{name} lies between {low} and {high}{most}.{limit}"
    values = result.tally.values[study.figures.index(figure)]
    first, last = (_point_text(study, int(pick(values))) for pick in (np.nanargmin, np.nanargmax))
    return f"{name} runs from {low} (at {first}) to {high} (at {last}).{limit}"


def _yield_sentence(result: Sweep, share: float) -> str:
    count = f"{result.passed:,} of {counted(result.samples, 'sample')}"
    said = f"{count} meet{'s' * (result.passed == 1)} every limit."
    if not result.interval:
        return said
    low, high = map(percent, result.interval)
    sure = f"With {100 * CONFIDENCE:g} % confidence, the true yield is {low} to {high}."
    return f"The yield is {percent(share)}: {said} {sure}"


def _checks_text(result: Sweep) -> str:
    passed = result.checked - result.checks_failed
    return f"In ngspice, {passed:,} of {counted(result.checked, 'check')} passed."


def answer(result: Sweep) -> list[str]:
    """Give the yield, and the spread of the figure that decides it."""
    if not (figure := leading_figure(result)):
        return [_checks_text(result)]
    spread = spread_sentence(result, figure)
    if result.yield_ is None:
        return [spread]
    lines = [_yield_sentence(result, result.yield_), spread]
    return lines if result.study.is_random else lines[::-1]


def verdict(result: Sweep) -> Verdict:
    """A yield is judged only against the study's `min_yield`."""
    model, target = Finding(None, "Solved natively. --check runs samples in ngspice."), NO_TARGET
    if result.checked:
        model = Finding(not result.checks_failed, _checks_text(result))
    if result.yield_ is not None:
        said = f"The yield is {percent(result.yield_)}"
        target = Finding(None, f"{said}. --min-yield gives it a target.")
        if (least := result.study.request.min_yield) is not None:
            word = "PASSED" if result.target_met else "FAILED"
            said = f"{word}: {said.lower()}, and at least {100 * least:g} % is asked for."
            target = Finding(result.target_met, said)
    return Verdict(model, target)


def gaps(result: Sweep) -> list[str]:
    """Say which samples lack figures."""
    lines = []
    if unsolved := result.invalid + result.errors:
        against = ", which lowers the yield" * (result.yield_ is not None)
        lines.append(f"No figures for {counted(unsolved, 'sample')}{against}. The table says why.")
    for name, spread in result.figures.items():
        if missing := result.samples - unsolved - spread["count"]:
            lines.append(f"No {name} for {counted(missing, 'sample')}.")
    return lines
