"""The impedance of a plane or a rail, in a sentence, a chart and a table."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from itertools import cycle

import numpy as np

from modalspice.models.copper.model import CopperModel
from modalspice.models.copper.target import Judged, Target, band_text, times_text
from modalspice.models.model import Finding
from modalspice.models.words import engineering, listed
from modalspice.report.plotting import INK, Axis, Chart, Curve, Style, Trace, between, curves
from modalspice.report.sections import Section

_DASHES: tuple[Style, ...] = "dashed", "dotted", "dashdot"
_MOST_NAMED = 3

Column = tuple[str, Callable[[int, float], str]]
"""A heading, and the text under it for a port's number and a peak's hertz."""


def _without_target(model: CopperModel) -> str:
    (hertz, ohms), top = model.impedance_curves, engineering(model.band, "Hz")
    each = zip(model.labels, model.peaks, strict=True)
    if not (peaks := [(z, f, port) for port, own in each for f, z in own.tolist()]):
        port, z = model.labels[ohms[-1].argmax()], engineering(ohms[-1].max(), "Ω")
        return f"|Z| has no peak up to {top}, and there it is {z} at {port}."
    z, f, port = max(peaks)
    at_top = ohms[-1, model.labels.index(port)]
    return (
        f"The highest peak of |Z| is at {port}: {engineering(z, 'Ω')} at {engineering(f, 'Hz')}. "
        f"At {engineering(hertz[-1], 'Hz')} that port has {engineering(at_top, 'Ω')}."
    )


def impedance_answer(model: CopperModel) -> Finding:
    """Say how the worst port stands against its target, or else give the highest peak."""
    if not (judged := model.judged):
        return Finding(None, _without_target(model))
    port, *others = sorted(judged, key=lambda port: -judged[port].worst()[0])
    worst = judged[port]
    ratio, hertz, ohms = worst.worst()
    is_at_dc = hertz == worst.hertz[0] and not worst.target.start
    where = "DC" if is_at_dc else engineering(hertz, "Hz")
    size = f"|Z| at {port} is {engineering(ohms, 'Ω')} at {where}"
    limit = engineering(ohms / ratio, "Ω")
    if not worst.bands:
        share = f"{100 * ratio:.3g} %"
        free = listed([label for label in model.labels if label not in judged], _MOST_NAMED)
        said = f"MET. At its worst, {size}, which is {share} of the {limit} allowed."
        return Finding(True, said + f" No target is set at {free}." * bool(free))
    said = f"{size}, which is {times_text(ratio)} times the {limit} allowed."
    if worst.is_open_at_dc and not any(part.is_regulator for part in model.layout.parts):
        bands = listed([band_text(*band) for band in worst.bands], _MOST_NAMED, " and ")
        said = f"No regulator holds |Z| down at DC, and at {port} it is too high {bands}."
    also = listed([other for other in others if judged[other].bands], _MOST_NAMED)
    return Finding(False, f"MISSED. {said}" + f" It is also too high at {also}." * bool(also))


def _target_traces(judged: Mapping[str, Judged]) -> Iterator[Trace]:
    """Yield each distinct target, and a red area wherever |Z| is over it."""
    ports: dict[Target, list[str]] = {}
    for port, one in judged.items():
        ports.setdefault(one.target, []).append(port)
    for dash, names in zip(cycle(_DASHES), ports.values(), strict=False):
        one, everywhere = judged[names[0]], len(ports) == 1 and len(names) > 1
        name = "target" if everywhere else f"target at {listed(names, 2)}"
        limits = np.where(np.isfinite(one.limits), one.limits, np.nan)
        yield Curve(name, one.hertz, limits, INK, dash, most=len(limits))
    for one in (one for one in judged.values() if one.bands):
        yield between("over the target", one.hertz, np.minimum(one.limits, one.ohms), one.ohms)


def _lowest_shown(model: CopperModel) -> float:
    """An open pair of sheets is a capacitor over the lower decades, which would fill the chart."""
    hertz, ohms = model.impedance_curves
    lowest = hertz[0] if ohms[0].min() < model.z0 else 1e-3 * model.band
    starts = [one.target.start for one in model.judged.values() if one.target.start]
    return float(min([lowest, *starts]))


def port_curves(model: CopperModel) -> list[Curve]:
    """Return |Z| of the ports that have a target, or of all if none has."""
    lowest = _lowest_shown(model)
    if not (judged := [one.above(lowest) for one in model.judged.values()]):
        return _other_curves(model)
    return curves(judged[0].hertz, dict(zip(model.judged, (j.ohms for j in judged), strict=True)))


def _other_curves(model: CopperModel) -> list[Curve]:
    hertz, ohms = model.impedance_curves
    shown = hertz >= _lowest_shown(model)
    each = zip(model.labels, ohms[shown].T, strict=True)
    return curves(hertz[shown], {port: own for port, own in each if port not in model.judged})


def _chart(model: CopperModel, traces: Sequence[Trace]) -> Chart:
    across = Axis(unit="Hz", log=True, range=(_lowest_shown(model), model.band))
    return Chart(across, Axis("|Z|", "Ω", log=True), traces, height=360)


def impedance_chart(model: CopperModel, *behind: Curve) -> Chart:
    judged = {port: one.above(_lowest_shown(model)) for port, one in model.judged.items()}
    return _chart(model, [*behind, *port_curves(model), *_target_traces(judged)])


def impedance_section(model: CopperModel) -> Section:
    """Ask about each port's |Z|, and show it against the target."""
    return Section(
        "Does it meet its target impedance?" if model.judged else "What is its impedance?",
        f"|Z| at each port{' that has a target' * bool(model.judged)}, with all other pins open.",
        answer=[impedance_answer(model).text],
        charts=[impedance_chart(model)],
    )


def peak_sections(model: CopperModel, *more: Column) -> list[Section]:
    """List the peaks of |Z|, and draw the ports that would mislead beside the target of another."""
    rows = [
        [label, engineering(hertz, "Hz", 4), engineering(ohms, "Ω")]
        + [cell(port, hertz) for _, cell in more]
        for port, label in enumerate(model.labels)
        for hertz, ohms in model.peaks[port].tolist()
    ]
    table = [["Port", "Peak at", "|Z|", *(heading for heading, _ in more)], *rows]
    found = [Section("Peaks of |Z|", table=table)] * bool(rows)
    if model.judged and (others := _other_curves(model)):
        found.append(Section("|Z| at the ports with no target", charts=[_chart(model, others)]))
    return found
