"""A route's own part of the report: its impedance, its TDR and its loss."""

from collections.abc import Collection, Iterator, Mapping
from dataclasses import replace

import numpy as np

from modalspice.models.arrays import Array, Real
from modalspice.models.routes import results as route_results
from modalspice.models.routes.route import Route
from modalspice.models.waves import decibels
from modalspice.models.words import counted, engineering
from modalspice.report.plotting import GREY, Axis, Chart, Curve, Rule, curves
from modalspice.report.sections import Section

_QUESTION = "What are its impedance, loss and delay?"
_ROOM = 0.1  # of an impedance, above and below it, so that a level line is not blown up


def _span(values: Collection[float], unit: str) -> str:
    """Write "50 Ω", or "48 Ω to 52 Ω"."""
    ends = (_amount(end(values), unit) for end in (min, max))
    return " to ".join(dict.fromkeys(ends))


def _amount(value: float, unit: str) -> str:
    if unit == "dB":
        return f"{round(value, 2) + 0.0:.3g} dB"
    if unit == "s" and abs(value) < 1e-12:
        return f"{round(1e12 * value, 2):g} ps"
    return engineering(value, unit)


def _impedance_sentence(subject: str, profiles: list[Real], how: str) -> str:
    rows = [own for own in profiles if np.sum(own[:, 1] - own[:, 0])]
    if not rows:
        return f"There is no straight track on {subject}, so only the TDR shows an impedance."
    means = [float(np.average(own[:, 2], weights=own[:, 1] - own[:, 0])) for own in rows]
    mean = _span(means, "Ω")
    along = _span(np.concatenate(rows)[:, 2], "Ω")
    said = f"The {how} impedance of {subject} is {mean}"
    if along == mean:
        return f"{said} along the straight tracks."
    return f"{said} on average, and {along} along the straight tracks."


def _impedance_sentences(route: Route) -> Iterator[str]:
    pairs = route.paired_paths
    if pairs:
        subject = "the pair" if len(pairs) == 1 else f"the {len(pairs)} paths of pairs"
        profiles = [*route_results.differential_profiles(route).values()]
        yield _impedance_sentence(subject, profiles, "differential")
    if alone := [ends for ends in route.paths if not any(ends in pair for pair in pairs)]:
        subject = route_results.path_name(route, alone[0])
        subject = f"the {len(alone)} {'other ' * bool(pairs)}paths" if alone[1:] else subject
        profiles = [route_results.impedance_profile(route.paths[ends]) for ends in alone]
        yield _impedance_sentence(subject, profiles, "single-ended")


def _loss_sentence(route: Route) -> str:
    signals = route_results.signals(route)
    losses = [-float(decibels(route.spectrum.between(one.far, one.near))[-1]) for one in signals]
    if all(len(one.near) == 2 for one in signals):
        what, ends = "differential insertion loss", f"{2 * route.z0:g} Ω across each end"
    else:
        what, ends = "insertion loss", f"{route.z0:g} Ω on each wire"
    return f"The {what} is {_span(losses, 'dB')} at {engineering(route.band, 'Hz')}, with {ends}."


def _delay_sentence(route: Route) -> str:
    found = {result.key: result.value for result in route_results.route_results(route)}
    if not (delays := found.get("delay")):
        return ""
    said, skews = f"The delay is {_span(delays.values(), 's')}", []
    if untimed := len(route.paths) - len(delays):
        said += f", but for {counted(untimed, 'path')} with none"
    if within := found.get("pair_skew"):
        skew = _amount(max(within.values()), "s")
        skews.append(
            f"up to {skew} within a pair" if len(within) > 1 else f"{skew} within the pair"
        )
    if (spreads := found.get("skew")) and len(route_results.signals(route)) > 1:
        part = max(spreads, key=spreads.get)
        skews.append(f"{_amount(spreads[part], 's')} between the first and the last wire at {part}")
    return said + f", and the skew is {', and '.join(skews)}" * bool(skews) + "."


def route_answer(route: Route) -> list[str]:
    if not route.paths:
        return ["No signal runs from one port to another, so there is no loss or delay to give."]
    rest = f"{_loss_sentence(route)} {_delay_sentence(route)}".strip()
    return [" ".join(_impedance_sentences(route)), rest]


def _curves(named: Mapping[str, tuple[Real, Real]]) -> list[Curve]:
    """Return curves that each have their own x."""
    looks = curves(np.zeros(0), {name: y for name, (_, y) in named.items()})
    return [replace(curve, x=named[curve.name][0]) for curve in looks]


def _profile_chart(title: str, profiles: Mapping[str, Real], length: float) -> Chart:
    named = {}
    for name, rows in profiles.items():
        x, y = 1e3 * rows[:, [0, 1, 1]], rows[:, [2, 2, 2]]
        y[:-1, 2][~np.isclose(rows[1:, 0], rows[:-1, 1])] = np.nan  # a pad, a via or a part
        named[name] = x.ravel(), y.ravel()
    ohms = np.concatenate([*profiles.values()])[:, 2]
    up = Axis(title, "Ω", range=((1 - _ROOM) * ohms.min(), (1 + _ROOM) * ohms.max()))
    across = Axis("Distance from the first port (mm)", range=(0, 1e3 * length))
    return Chart(across, up, _curves(named), height=280)


def _profile_charts(route: Route) -> list[Chart]:
    """Return the chart that the signals are judged by first."""
    length = max(sum(leg.length for leg in legs) for legs in route.paths.values())
    both = [
        ("Single-ended", route_results.profiles(route)),
        ("Differential", route_results.differential_profiles(route)),
    ]
    return [
        _profile_chart(title, profiles, length)
        for title, profiles in (both[::-1] if route.paired_paths else both)
        if any(map(len, profiles.values()))
    ]


def _tdr_section(route: Route) -> Section:
    charts = []
    for differential in (True, False) if route.paired_paths else (False,):
        found = route_results.tdrs(route, differential)
        back = Rule("last echo", x=max(back for *_, back in found.values()), colour=GREY)
        traces = _curves({name: (times, ohms) for name, (times, ohms, _) in found.items()})
        up = Axis("Differential" if differential else "Single-ended", "Ω")
        charts.append(Chart(Axis(unit="s"), up, [*traces, back], height=240))
    text = (
        f"With {route.z0:g} Ω on every port. A step of about {engineering(1 / route.band, 's')} "
        "enters at the first port. At the grey line, its echo is back from the farthest. A higher "
        "fmax shows finer detail."
    )
    return Section("TDR", text, charts=charts)


def _loss_section(route: Route) -> Section:
    spectrum = route.spectrum
    through = {
        one.name: spectrum.between(one.far, one.near) for one in route_results.signals(route)
    }
    modes = {
        f"{entry} {route_results.pair_name(route, pair)}": values
        for pair in route.paired_paths
        for entry, values in route_results.mixed_modes(route, pair).items()
        if entry != "Sdd21"
    }
    groups: dict[str, Mapping[str, Array]] = {
        "Transmission (dB)": through,
        "Reflection, conversion (dB)": modes,
        "Largest crosstalk (dB)": route_results.crosstalk(route),
    }
    charts = []
    for title, named in groups.items():
        levels = {name: decibels(own).clip(route_results.DEEPEST) for name, own in named.items()}
        across = Axis(unit="Hz", range=(0, route.band))
        charts.append(Chart(across, Axis(title), curves(spectrum.hertz, levels), height=240))
    text = f"With {route.z0:g} Ω on every port."
    text += " A pair is one signal, and its transmission is Sdd21." * bool(route.paired_paths)
    return Section("Loss and crosstalk", text, charts=[one for one in charts if one.traces])


def route_opening(route: Route) -> list[Section]:
    answer = route_answer(route)
    if not route.paths:
        return [Section(_QUESTION, answer=answer)]
    tdr, loss = _tdr_section(route), _loss_section(route)
    if not (charts := _profile_charts(route)):
        return [replace(tdr, title=_QUESTION, answer=answer), loss]
    text = (
        "The impedance of the straight tracks, with their neighbours matched. The gaps are pads, "
        "bends, vias and parts, which the TDR shows."
    )
    return [Section(_QUESTION, text, answer=answer, charts=charts), tdr, loss]
