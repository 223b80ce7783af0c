"""A measured capacitor, inductor, bead, choke or rail, as its datasheet would show it."""

import math
from dataclasses import replace

import numpy as np
import scipy

from modalspice.models.arrays import Complex, Real, diagonal
from modalspice.models.measured.lumped import LumpedPart
from modalspice.models.measured.rail import Rail
from modalspice.models.measured.views import VIEWS, views
from modalspice.models.words import engineering, in_hertz
from modalspice.report.chokes import ChokeCurve
from modalspice.report.plotting import Axis, Chart, hertz_axis
from modalspice.report.sampled import OVER_SAMPLES, sampled_curves
from modalspice.report.sections import Section

_QUESTION = "What is its impedance?"
_FIXTURES = {
    "series": "The part in series between the ports.",
    "shunt": "The part from the ports to the reference.",
    "reflection": "The part between its two pins.",
}
_PEAK = 0.1  # nepers by which a peak stands out
_CLEAR = 0.03  # of a value: the most noise with which it is quoted
_RISE = 3.0  # times by which a choke's impedance grows, and a resistor's does not
_ABOVE = 10.0  # times the self-resonance, where a capacitor's reactance is its ESL's within 1 %
_MOST_PORTS = 10


def _at(ohms: complex, hertz: float) -> str:
    return f"{engineering(abs(ohms), 'Ω')} at {in_hertz(hertz)}"


def _log_chart(hertz: Real, up: Axis, named: dict[str, Real], height: int = 360) -> Chart:
    across = hertz_axis(hertz)
    positive = {name: np.where(rows > 0, rows, np.nan) for name, rows in named.items()}
    traces = sampled_curves(across, hertz, positive)
    return Chart(across, replace(up, log=True), traces, height=height)


def _resonance(hertz: Real, ohms: Complex) -> float | None:
    """Return the frequency where the reactance first changes its sign, other than by noise."""
    sign = np.sign(np.convolve(np.sign(ohms.imag), np.ones(7), "same"))
    changes = np.flatnonzero(sign * sign[0] < 0)
    if not len(changes):
        return None
    pair = slice(changes[0] - 1, changes[0] + 1)
    phases = np.angle(ohms[pair]) * -sign[0]
    return math.exp(np.interp(0, np.sort(phases), np.log(hertz[pair])))


def _reactive_value(hertz: float, ohms: complex) -> tuple[str, str]:
    omega = 2 * math.pi * hertz
    if ohms.imag < 0:
        return "capacitance", engineering(-1 / (omega * ohms.imag), "F")
    return "inductance", engineering(ohms.imag / omega, "H")


def _in_modes(part: LumpedPart, ohms: Complex) -> Complex:
    """Return a choke's windings all in parallel, and two in series, from one winding's ohms."""
    count = len(part.wires)
    return ohms * np.r_[1 / count, np.full(count - 1, 2)] if count > 1 else ohms


def _choke(part: LumpedPart) -> ChokeCurve | None:
    ohms, several = _in_modes(part, part.ohms)[:, 0], len(part.wires) > 1
    curve = ChokeCurve("common-mode " * several + "impedance", part.hertz, ohms)
    size = np.abs(ohms)
    rises = size.max() > _RISE * size[0] and np.median(ohms[: size.argmax()].imag) > 0
    return curve if several or (rises and curve.is_lossy) else None


def _two_pin_answer(part: LumpedPart) -> list[str]:
    hertz, ohms, doubt = part.hertz, part.ohms[:, 0], part.allowance[:, 0]
    size = np.abs(ohms)
    reactive = np.flatnonzero((np.abs(ohms.imag) > np.abs(ohms.real)) & (doubt < _CLEAR * size))
    least, largest = (_at(ohms[k], hertz[k]) for k in (size.argmin(), size.argmax()))
    if not len(reactive):
        return [f"Its impedance lies between {least} and {largest}."]
    k = reactive[0]
    name, value = _reactive_value(hertz[k], ohms[k])
    if k and ohms[0].real > abs(ohms[0].imag) and doubt[0] < _CLEAR * size[0]:
        sentences = [f"Its resistance is {engineering(ohms[0].real, 'Ω')} at {in_hertz(hertz[0])}."]
        if name == "capacitance":  # which lies across the resistance, and not in series with it
            value = engineering((1 / ohms[k]).imag / (2 * math.pi * hertz[k]), "F")
    else:
        sentences = []
    sentences.append(f"Its {name} is {value} at {in_hertz(hertz[k])}.")
    resonance = _resonance(hertz[k:], ohms[k:]) if len(hertz) - k > 7 else None
    if resonance is None:
        return [" ".join(sentences), f"It has no self-resonance up to {in_hertz(hertz[-1])}."]
    said = f"It resonates at {in_hertz(resonance)}"
    near = np.flatnonzero(np.abs(np.log(hertz / resonance)) < math.log(_ABOVE))
    if name == "inductance":
        top = near[size[near].argmax()]
        return [
            " ".join(sentences),
            f"{said}. Its highest sample there is {_at(ohms[top], hertz[top])}.",
        ]
    esr = float(np.interp(resonance, hertz, ohms.real))
    if esr > np.interp(resonance, hertz, doubt):
        said += f", where its ESR is {engineering(esr, 'Ω')}"
    above = min(near[-1] + 1, len(hertz) - 1)
    if ohms[above].imag > abs(ohms[above].real):
        omega = 2 * math.pi * hertz[above]
        esl = ohms[above].imag / omega / (1 - (resonance / hertz[above]) ** 2)
        said += f". Its ESL is {engineering(esl, 'H')} at {in_hertz(hertz[above])}"
    return [" ".join(sentences), f"{said}."]


def lumped_answer(part: LumpedPart) -> list[str]:
    choke = _choke(part)
    return choke.answer if choke else _two_pin_answer(part)


def _figures(hertz: Real, ohms: Complex) -> dict[str, str]:
    size, resonance = np.abs(ohms), _resonance(hertz, ohms)
    name, value = _reactive_value(hertz[0], ohms[0])
    return {
        f"{name.capitalize()} at {in_hertz(hertz[0])}": value,
        "Self-resonance": in_hertz(resonance) if resonance else "none in the band",
        "Least |Z|": _at(size.min(), hertz[size.argmin()]),
        "Largest |Z|": _at(size.max(), hertz[size.argmax()]),
    }


def lumped_sections(part: LumpedPart, ngspice: Complex | None) -> list[Section]:
    ran = [] if ngspice is None else [part.impedances(ngspice[part.used])]
    both, hertz = _in_modes(part, np.array([part.ohms, *ran])), part.hertz
    overlay, several = f" {OVER_SAMPLES}" * len(ran), len(part.wires) > 1
    suffixes = [f", {label}" * several for label in part.labels]
    table = [["Result", "Samples", "ngspice"][: 1 + len(both)]]
    for k, suffix in enumerate(suffixes):
        found = [_figures(hertz, ohms[:, k]) for ohms in both]
        rows = zip(found[0], *(each.values() for each in found), strict=True)
        table += [[name + suffix, *values] for name, *values in rows]

    def impedances(modes: range) -> Chart:
        parts = {"|Z|": np.abs(both), "R" if several else "ESR": both.real}
        named = {name + suffixes[k]: rows[..., k] for k in modes for name, rows in parts.items()}
        return _log_chart(hertz, Axis(unit="Ω"), named)

    text = "All windings in parallel." if several else _FIXTURES[part.fixture]
    if choke := _choke(part):
        sections = [choke.section(text, both[1, :, 0] if ran else None)]
    else:
        answer, charts = _two_pin_answer(part), [impedances(range(1))]
        sections = [Section(_QUESTION, text + overlay, answer=answer, charts=charts)]
    if several:
        charts = [impedances(range(1, len(suffixes)))]
        text = f"Two windings in series.{overlay}"
        sections.append(Section("Differential mode", text, charts=charts))
    with np.errstate(all="ignore"):
        quality = {
            f"Q{suffix}": np.abs(z.T.imag) / z.T.real
            for suffix, z in zip(suffixes, both.T, strict=True)
        }
    charts = [_log_chart(hertz, Axis("Q"), quality, 240)]
    return [*sections, Section("Q and resonance", overlay.strip(), charts=charts, table=table)]


def _highest_peak(ohms: Real) -> int | None:
    peaks = scipy.signal.find_peaks(np.log(ohms), prominence=_PEAK)[0]
    return int(peaks[ohms[peaks].argmax()]) if len(peaks) else None


def _rail_ports(rail: Rail, ohms: Complex, names: dict[str, str]) -> dict[str, Real]:
    """Return by its name each low port's |Z|, as (engine, view, F)."""
    seen = np.abs(diagonal(ohms))
    pins = {f"p{k + 1}": seen[..., k] for k in np.flatnonzero(rail.low)}
    return {f"{pin} ({names[pin]})" if pin in names else pin: z for pin, z in pins.items()}


def rail_answer(rail: Rail, names: dict[str, str]) -> list[str]:
    sentences, hertz = [], rail.hertz
    ports = _rail_ports(rail, rail.ohms[None], names)
    for view, state in enumerate(VIEWS):
        peaks = [
            (ohms[0, view, k], hertz[k], pin)
            for pin, ohms in ports.items()
            if (k := _highest_peak(ohms[0, view])) is not None
        ]
        if peaks:
            height, at, pin = max(peaks)
            said = f"the highest resonant peak is {_at(height, at)}, on {pin}"
        else:
            pin = max(ports, key=lambda name: ports[name][0, view].max())
            ohms = ports[pin][0, view]
            most = _at(ohms.max(), hertz[ohms.argmax()])
            said = f"no port has a peak, and the highest |Z| is {most}, on {pin}"
        sentences.append(f"With the other ports {state}, {said}.")
    return sentences


def rail_section(rail: Rail, ngspice: Complex | None, names: dict[str, str]) -> Section:
    ran = [] if ngspice is None else [views(ngspice[rail.used], rail.z0)]
    ports, hertz = _rail_ports(rail, np.array([rail.ohms, *ran]), names), rail.hertz
    table = [["Port" + ": samples, ngspice" * len(ran), f"|Z| at {in_hertz(hertz[0])}"]]
    table[0] += ["Highest peak", "At"]
    for pin, ohms in ports.items():
        for view, state in enumerate(VIEWS):
            peak = _highest_peak(ohms[0, view])
            places = [0] if peak is None else [0, peak]
            cells = [", ".join(engineering(z, "Ω") for z in ohms[:, view, k]) for k in places]
            cells += ["none", ""] if peak is None else [in_hertz(hertz[peak])]
            table.append([f"{pin}, the others {state}", *cells])
    drawn = [*ports][:_MOST_PORTS]
    charts = [
        _log_chart(
            hertz, Axis(f"|Z|, the others {state}", "Ω"), {p: ports[p][:, view] for p in drawn}, 300
        )
        for view, state in enumerate(VIEWS)
    ]
    text = "Each port's impedance, with the other ports open and shorted."
    text += f" The first {_MOST_PORTS} are drawn." * (len(ports) > len(drawn))
    text += f" {OVER_SAMPLES}" * len(ran)
    return Section(_QUESTION, text, answer=rail_answer(rail, names), charts=charts, table=table)
