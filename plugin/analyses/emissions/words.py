"""Emissions in sentences and tables, for the terminal and the page."""

from modalspice.analyses.emissions.result import AGREEMENT, Emissions
from modalspice.models.emissions.detectors import DETECTORS
from modalspice.models.model import Finding
from modalspice.models.words import engineering
from modalspice.report.verdict import NO_TARGET, NOT_COMPARED, Verdict


def detector_name(name: str) -> str:
    return name.replace("_", "-")


def hertz_text(value: float) -> str:
    return engineering(value, "Hz", 4)


def _margin_text(result: Emissions) -> str:
    assert result.limit
    margin = result.worst[0].margin
    return f"{abs(margin):.1f} dB {'over' if margin < 0 else 'under'} {result.limit.name}"


def _target(result: Emissions) -> Finding:
    if not result.limit:
        return NO_TARGET
    margin = _margin_text(result)
    if result.passed or result.worst[0].margin < 0:
        return Finding(result.passed, f"{'PASSED' if result.passed else 'FAILED'}: {margin}.")
    why = result.doubts[0] if result.doubts else "the engines disagree."
    return Finding(False, f"NOT PROVEN: {margin}, but {why}")


def _agreement(result: Emissions) -> Finding:
    if result.difference is None:
        of_file = Finding(None, "The waveforms are those of a file, so nothing was compared.")
        return of_file if "file" in result.recording.records else NOT_COMPARED
    said = (
        f"The native solver and ngspice differ by {result.difference:.2f} dB at most, on the "
        "lines within 40 dB of the strongest."
    )
    remedy = f" That is over {AGREEMENT:g} dB. Shorten the longest step of .tran."
    return Finding(result.engines_agree, said + remedy * (not result.engines_agree))


def verdict(result: Emissions) -> Verdict:
    engines = _agreement(result)
    if result.simulation:
        from modalspice.analyses.decks.layout.words import with_copper  # slow to load

        engines = with_copper(result.simulation, engines)
    return Verdict(engines, _target(result))


def about(result: Emissions) -> list[str]:
    """Say in a few words each what was read."""
    return [
        f"A CISPR receiver's readings from {' to '.join(map(hertz_text, result.band))}",
        f"the steady state was {'reached' if result.steady.reached else 'NOT reached'}",
    ]


def leading_probe(result: Emissions) -> str:
    """Return the probe with the least margin, or without a limit that with the highest peak."""
    if result.limit:
        return result.worst[0].probe
    return result.probes[result.levels[0].max(axis=0).argmax()]


def answer(result: Emissions) -> list[str]:
    """Give the least margin and where it is, or without a limit the highest reading."""
    probe, lines = leading_probe(result), []
    unit = f"dBµ{result.unit(probe)}"
    if not result.limit:
        peaks = result.dbuv[probe]["peak"]
        where = hertz_text(result.frequency[peaks.argmax()])
        lines.append(
            f"The highest peak reading is {peaks.max():.1f} {unit}, of {probe} at {where}."
        )
    else:
        worst = result.worst[0]
        said = f"The noise is {_margin_text(result)}"
        said += " with the layout" * bool(result.plain)
        said += ", but this record does not prove a pass" * (
            not result.passed and worst.margin >= 0
        )
        lines.append(f"{said}.")
        if not result.plain:  # the layout's own answer says where
            lines[0] += (
                f" At {hertz_text(worst.frequency)} the {detector_name(worst.detector)} reading of "
                f"{probe} is {worst.level:.1f} {unit}, and the limit {worst.limit:.1f} {unit}."
            )
        if result.unfiltered:
            lines.append(f"Without the filter, the margin is {result.unfiltered.margin:.1f} dB.")
    if result.simulation:
        from modalspice.analyses.decks.layout.words import packages  # slow to load

        lines[-1] = f"{lines[-1]} {packages(result.simulation)}".strip()
    return lines


def modes(result: Emissions) -> list[str]:
    """Say how much attenuation each mode still needs."""
    lines = []
    for mode in result.mode_margins if result.limit else ():
        size = f"{abs(mode.margin):.1f} dB"
        state = f"needs {size} more attenuation" if mode.margin < 0 else f"has {size} to spare"
        lines.append(f"The {mode.probe} mode {state}, at {hertz_text(mode.frequency)}.")
    return lines


def table(result: Emissions) -> list[list[str]]:
    """List the least margins, or without a limit each probe's highest reading."""
    if not result.limit:
        rows = [["Probe", "Highest at", *(detector_name(name).capitalize() for name in DETECTORS)]]
        for probe, levels in zip(result.probes, result.levels.T, strict=True):
            at = levels[:, 0].argmax()
            readings = (f"{level:.1f} dBµ{result.unit(probe)}" for level in levels[at])
            rows.append([probe, hertz_text(result.frequency[at]), *readings])
        return rows
    return [["Frequency", "Probe", "Detector", "Reading", "Limit", "Margin"]] + [
        [hertz_text(peak.frequency), peak.probe, detector_name(peak.detector)]
        + [f"{level:.1f} dBµ{result.unit(peak.probe)}" for level in (peak.level, peak.limit)]
        + [f"{peak.margin:.1f} dB"]
        for peak in result.worst
    ]
