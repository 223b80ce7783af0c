"""What a board's layout costs in margin, in words, tables and charts. With no board, nothing."""

from typing import Any

import scipy

from modalspice.analyses.emissions.report import detector_name, hertz_text, spectrum
from modalspice.analyses.emissions.result import Emissions
from modalspice.models.emissions.detectors import DETECTORS
from modalspice.report import charts
from modalspice.report.sections import Section

_MARKS, _MARKED = 150, 30.0  # dots, and decibels, that show the plain lines' tops among the others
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


def sections(result: Emissions) -> list[Section]:
    """Return both spectra of each probe, on the detector that the answer names."""
    if not (plain := result.plain) or not (rise := result.layout_rise):
        return []
    found, detector = list[Section](), DETECTORS.index(rise.detector)
    for probe in dict.fromkeys([rise.probe, *result.probes]):
        old, new = (own.levels[detector, :, own.probes.index(probe)] for own in (plain, result))
        without = charts.curve("without the layout", plain.frequency, old, charts.GREY)
        marks = [peak for peak in result.worst[:1] if peak.probe == probe]
        crests = scipy.signal.find_peaks(old, old.max() - _MARKED, distance=len(old) // _MARKS + 1)[
            0
        ]
        dots = charts.curve("", plain.frequency[crests], old[crests], charts.GREY, showlegend=False)
        chart = spectrum(
            result, {"with the layout": new}, marks, without, dots | {"mode": "markers"}
        )
        bottom, top = chart["layout"]["yaxis"]["range"]
        chart["layout"]["yaxis"]["range"] = [
            min(bottom, float(old.max()) - 20),
            max(top, float(old.max()) + 10),
        ]
        title = f"{probe}, without the layout and with it"
        text = f"The {detector_name(rise.detector)} readings. {charts.HOW_TO_ZOOM}"
        found.append(Section(title, text, table=() if found else table(result), chart=chart))
    return found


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
