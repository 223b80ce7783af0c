"""What a board's layout costs in margin, in words, a table and JSON. With no board, nothing."""

from typing import Any

from modalspice.analyses.emissions.result import Emissions
from modalspice.analyses.emissions.words import detector_name, hertz_text

_NO_COST = 0.05  # decibels, which print as 0.0


def answer(result: Emissions) -> str:
    if not (plain := result.plain) or not (rise := result.layout_rise):
        return ""
    unit = f"dBµ{result.unit(rise.probe)}"
    said = (
        f"at {hertz_text(rise.frequency)}, where the {detector_name(rise.detector)} reading of "
        f"{rise.probe} goes from {rise.without:.1f} to {rise.with_layout:.1f} {unit}."
    )
    if (cost := result.layout_cost) is None:
        said = f"The layout adds most {said}"
    else:
        does = f"{'costs' if cost > 0 else 'gains'} {abs(cost):.1f} dB of"
        said = (
            f"The layout {does if abs(cost) >= _NO_COST else 'costs no'} margin: "
            f"{plain.margin:.1f} dB without it, {result.margin:.1f} dB with it. It is least {said}"
        )
    doubts = [doubt for doubt in plain.doubts if doubt not in result.doubts]
    return f"{said} Without the layout, {doubts[0]}" if doubts else said


def table(result: Emissions) -> list[list[str]]:
    """List the least margin without the layout and with it."""
    if not (result.plain and result.limit):
        return []
    return [["Layout", "Least margin", "At", "Probe", "Detector"]] + [
        [
            side,
            f"{peak.margin:.1f} dB",
            hertz_text(peak.frequency),
            peak.probe,
            detector_name(peak.detector),
        ]
        for side, own in (("without", result.plain), ("with", result))
        for peak in own.worst[:1]
    ]


def as_json(result: Emissions) -> dict[str, Any]:
    if not (plain := result.plain) or not (rise := result.layout_rise):
        return {}
    without = {
        "margin": plain.margin,
        "worst": [peak._asdict() for peak in plain.worst],
        "doubts": plain.doubts,
    }
    found = {"answer": answer(result), "cost": result.layout_cost, "where": rise._asdict()}
    return found | {"without": without | plain.spectra_as_json()}
