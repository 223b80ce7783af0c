"""A plane's own part of the report: its impedances, reflections, modes and fields."""

from collections.abc import Callable
from functools import partial
from weakref import WeakKeyDictionary

import numpy as np

from modalspice.kinds.board.impedance import impedance_answer, impedance_section, peak_sections
from modalspice.kinds.plane.pictures import mesh_map, value_map
from modalspice.models.arrays import Real
from modalspice.models.copper.layout import Sheet, Terminal
from modalspice.models.copper.resonances import with_extremes
from modalspice.models.planes import fields
from modalspice.models.planes.plane import Plane
from modalspice.models.waveforms import Edge
from modalspice.models.waves import decibels
from modalspice.models.words import engineering
from modalspice.report.plotting import Axis, Chart, Curve, Rule, curves
from modalspice.report.sections import Section

_TRACK = 20  # heights across, under which a sheet is a track: about 10 Ω on FR-4, or more
_DEEPEST = -80.0  # dB
_MOST_PORTS = 5  # whose S from the first port is drawn


def _width(sheet: Sheet) -> float:
    """Return the width of a strip with this area and perimeter."""
    return float(2 * sheet.shape.area / sheet.shape.length)


def carries_signals(plane: Plane) -> bool:
    """Tell whether the first port drives a track, and not a supply's planes."""
    layout, port = plane.layout, plane.layout.ports[0]
    if any(part.is_regulator for part in layout.parts) or not (port.pads and port.returns):
        return False

    def widest(pads: Terminal) -> Sheet:
        return max((one for one in layout.sheets if one.net == pads[0].net), key=_width)

    out, back = widest(port.pads), widest(port.returns)
    gap = abs(layout.z(out) - layout.z(back)) or out.shape.distance(back.shape)
    return min(_width(out), _width(back)) < _TRACK * gap


def _edge(plane: Plane) -> Edge:
    return Edge(2 / plane.band)


def _drive(plane: Plane) -> str:
    return f"1 V behind {plane.z0:g} Ω on {plane.labels[0]}, and {plane.z0:g} Ω on the other ports"


_VIEWED: WeakKeyDictionary[Plane, tuple[fields.Fields, str]] = WeakKeyDictionary()


def _viewed(plane: Plane) -> tuple[fields.Fields, str]:
    """Return the fields that the spec's [view] asks for, and when they are, in words."""
    if plane not in _VIEWED:
        view, edge = plane.view, _edge(plane)
        if view.time:
            after = f"after an edge of {engineering(edge.duration, 's')} starts"
            when = f"{engineering(view.time, 's')} {after}"
            _VIEWED[plane] = fields.at_time(plane, edge, view.time), when
        else:
            peaks = plane.peaks[0]
            hertz = view.frequency or float(peaks[0, 0] if len(peaks) else plane.band)
            _VIEWED[plane] = fields.at_frequency(plane, hertz), f"At {engineering(hertz, 'Hz')}"
    return _VIEWED[plane]


def _modes(plane: Plane) -> Section:
    found, when = _viewed(plane)
    first, second, *third = (plane.layout.sheets[k].name for k in plane.view.along)
    distance, *modes = fields.modes_along(plane, plane.view.along, found.potentials)
    normal, common = (abs(volts) if np.iscomplexobj(volts) else volts for volts in modes)
    sizes = [engineering(round(float(abs(volts).max()), 9), "V") for volts in (normal, common)]
    answer = (
        f"{when}, {first} and {second} have a normal mode of up to {sizes[0]} and a common mode of "
        f"up to {sizes[1]}, for 1 V behind {plane.z0:g} Ω on {plane.labels[0]}."
    )
    text = (
        f"With {_drive(plane)}. The normal mode is {first} less {second}. The common mode is their "
        f"mean, against {third[0] if third else 'infinity'}."
    )
    traces = curves(1e3 * distance, {"normal mode": normal, "common mode": common})
    up = Axis("Voltage" if plane.view.time else "Amplitude", "V")
    chart = Chart(Axis(f"Distance along {first} (mm)"), up, traces)
    title = "How large are the normal and the common mode?"
    return Section(title, text, answer=[answer], charts=[chart])


def _tdr(plane: Plane) -> Section:
    edge, port, z0 = _edge(plane), plane.labels[0], plane.z0
    times, ohms = fields.reflectometry(plane, edge, 2 * edge.duration + 3 * plane.delays[1])
    dip, duration = ohms.argmin(), engineering(edge.duration, "s")
    first, least = (engineering(ohms[k], "Ω") for k in (0, dip))
    answer = f"Once an edge of {duration} has risen, {port} shows {first}."
    answer += f" It is lowest at {engineering(times[dip], 's')}, with {least}." * (least != first)
    if edge.duration > plane.delays[1]:
        answer += " The far end's echo may be back by then. A higher fmax gives a faster edge."
    low, high = ohms.min(), min(ohms.max(), 2 * max(z0, ohms[0]))  # an open end is off any scale
    room = 0.1 * max(high - low, abs(low))
    up = Axis("Impedance", "Ω", range=(low - room, high + room))
    traces = Curve(port, times, ohms), Rule(f"{z0:g} Ω", y=z0, style="dashed")
    chart = Chart(Axis(unit="s", range=(0, times[-1])), up, traces)
    text = f"A TDR, with {_drive(plane)}."
    return Section("What impedance does an edge see?", text, answer=[answer], charts=[chart])


def _transmission(plane: Plane) -> Section:
    def sizes(hertz: Real) -> Real:
        return np.abs(plane.at_ports(plane.band_waves(2j * np.pi * hertz))[:, :, 0])

    source, *others = plane.labels
    hertz, waves = with_extremes(sizes, plane.impedance_curves[0])
    levels = decibels(waves).clip(_DEEPEST)
    reached = 1 + np.argsort(-levels[:, 1:].max(axis=0))[: _MOST_PORTS - 1]
    losses, top = -levels[:, reached[0]], engineering(plane.band, "Hz")
    answer = f"From {source} to {others[reached[0] - 1]} it loses {losses[-1]:.2f} dB at {top}"
    if losses.max() > losses[-1] + 0.01:
        answer += (
            f", and up to {losses.max():.3g} dB, at {engineering(hertz[losses.argmax()], 'Hz')}"
        )
    answer += f". The reflection is at most {levels[:, 0].max():.1f} dB."
    named = {f"{source} → {others[k - 1]}": levels[:, k] for k in reached}
    up = Axis("|S| (dB)", range=(min(-losses.max() - 3, -30), 2))
    traces = curves(hertz, named | {f"reflection at {source}": levels[:, 0]})
    chart = Chart(Axis(unit="Hz", range=(0, plane.band)), up, traces)
    text = f"With {plane.z0:g} Ω on every port."
    return Section("How much of a signal gets through?", text, answer=[answer], charts=[chart])


def _questions(plane: Plane) -> list[Callable[[Plane], Section]]:
    """Return what the page asks. First comes what the spec's target, view or copper is about."""
    layout, is_track = plane.layout, carries_signals(plane)
    own = {layout.sheet_under(pad) for pad in layout.ports[0].pads + layout.ports[0].returns}
    modes = [_modes] * (len(plane.view.along) > 1)
    if plane.target_impedance:
        return [impedance_section, _tdr, *modes]
    if modes and {layout.sheets[k] for k in plane.view.along} != own:  # which are the default
        return [_modes, _tdr, impedance_section]
    if not is_track:
        return [impedance_section, _tdr, *modes]
    through = [_transmission] * (len(plane.labels) > 1)
    signal = [_tdr, *through] if plane.view.time else [*through, _tdr]
    return [*signal, *modes, impedance_section]


def plane_answer(plane: Plane) -> list[str]:
    """`build` solves the whole band only for a target, and no answer is worth that wait."""
    if plane.target_impedance:
        return [impedance_answer(plane).text]
    return [*_questions(plane)[0](plane).answer] if "projection" in vars(plane) else []


def plane_opening(plane: Plane, _: object) -> list[Section]:
    return [_questions(plane)[0](plane)]


def plane_sections(plane: Plane, *_: object) -> list[Section]:
    sections = [ask(plane) for ask in _questions(plane)[1:]]
    sections += peak_sections(plane)
    found, when = _viewed(plane)
    volts = found.potentials if plane.view.time else np.abs(found.potentials)
    amperes = np.linalg.norm(found.currents, axis=1)
    text = f"{when}, with {_drive(plane)}." + " These are amplitudes." * (not plane.view.time)
    sections += [
        Section(
            "Potential", f"Against infinity. {text}", drawing=partial(value_map, plane, volts, "V")
        ),
        Section("Current", text, drawing=partial(value_map, plane, amperes, "A/m")),
    ]
    if parts := {part.reference: part.origin for part in plane.layout.parts}:
        table = [["Part", "From"], *map(list, parts.items())]
        sections.append(Section("Parts", "These are inside the model.", table=table))
    text = (
        f"Cells of {plane.mesh.grid.shown}, and the outlines as given. Dots are terminals, and "
        "squares are vias and parts. The check shows that ngspice agrees with this mesh. The mesh "
        "error among the results shows how much the mesh itself matters."
    )
    return [*sections, Section("Mesh", text, drawing=partial(mesh_map, plane), proof=True)]
