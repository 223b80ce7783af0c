"""What a buffer's datasheet would show: its strength and its edges, or how it loads a line."""

from collections.abc import Sequence

import numpy as np

from modalspice.checking.result import Check, Waveforms
from modalspice.kinds.ibis.check import replayed
from modalspice.kinds.ibis.results import buffer_results
from modalspice.models.ibis.buffer import Buffer, Leg
from modalspice.models.ibis.die import Die
from modalspice.models.words import engineering
from modalspice.report.plotting import COLOURS, OVERLAY, Axis, Chart, Curve, Rule, curves, overlaid
from modalspice.report.readings import joined
from modalspice.report.sections import Section

_PAST_A_RAIL = 0.7  # volts, by which a clamp conducts
_EDGES = "The edges are the file's V-t tables, or its ramp."
_REPLAYED = " Broad pale lines are the file's; thin dark ones are ngspice."


def _strength(die: Die) -> str:
    """Say what each half of a driver carries with the pad midway, and what resistance that is."""
    if "ecl" in die.model_type.lower():  # both of its levels lie near the upper rail
        return ""
    middle = die.between_rails(np.array([0.5]))
    up, down, _ = die.currents(middle)[:, 0]
    volts = float(np.ptp(die.rails)) / 2
    halves = [
        f"{verb} {engineering(amperes, 'A')} ({engineering(volts / amperes, 'Ω')})"
        for verb, amperes in (("sources", -up), ("sinks", down))
        if amperes > 0
    ]
    return f"With the pad at {engineering(middle[0], 'V')}, it {joined(halves)}. " * bool(halves)


def buffer_answer(buffer: Buffer) -> list[str]:
    """It is that of the first pad."""
    leg, found = buffer.legs[0], {result.key: result for result in buffer_results(buffer)}

    def shown(key: str) -> list[str]:
        return [engineering(value, found[key].unit) for value in np.atleast_1d(found[key].value)]

    sentences = []
    if leg.die.drives:
        low, high = shown("levels")
        middle = engineering(float(leg.die.between_rails(0.5)), "V")
        sentences += [
            f"{_strength(leg.die)}Into 50 Ω to {middle} it swings from {low} to {high}.",
            f"In the file's fixtures it rises in {shown('rise')[0]} and falls in "
            f"{shown('fall')[0]} at the fastest, from 20 to 80 %.",
        ]
    load = f"The die has {engineering(leg.die.c_comp, 'F')}"
    if "termination" in found:
        load += f", and terminates with {shown('termination')[0]}"
        load += " while it does not drive" * leg.die.drives
    load += "."
    if "series" in found:
        load += f" There are {shown('series')[0]} between {leg.pad} and {buffer.legs[1].pad}."
    if "thresholds" in found:
        load += " The input reads low under {} and high over {}.".format(*shown("thresholds"))
    first, *others = *sentences, load
    return [f"At {leg.pad}: " * (leg.pad != "pad") + first, *others]


def _currents(die: Die) -> Chart:
    volts = np.linspace(die.rails[0] - _PAST_A_RAIL, die.rails[1] + _PAST_A_RAIL, 400)
    up, down, clamps = die.currents(volts)
    states = {"high": up + clamps, "low": down + clamps} if die.drives else {}
    states |= {"not driving": die.currents(volts, enabled=False)[2]}
    rails = (Rule("", x=rail, style="dotted") for rail in die.rails)
    axes = Axis("Pad", "V"), Axis("Into the pad", "A")
    return Chart(*axes, [*curves(volts, states), *rails], half=die.drives)


def _edges(die: Die, replays: Sequence[Waveforms]) -> Chart:
    traces = []
    for k, (name, table, _) in enumerate(replayed(die)):
        colour = COLOURS[k % len(COLOURS)]
        traces.append(Curve(name, table.time, table.volts, colour, "pale" if replays else "solid"))
        traces += [Curve(name, run.time, run.ngspice[:, 0], colour) for run in replays[k : k + 1]]
    return Chart(Axis(unit="s"), Axis("Pad", "V"), traces, half=True)


def _first_driver(buffer: Buffer) -> Leg | None:
    """Return the leg whose tables a check keeps."""
    return next((leg for leg in buffer.legs if leg.input != "vss"), None)


def buffer_opening(buffer: Buffer, result: Check | None) -> list[Section]:
    leg, title = buffer.legs[0], "How does it load the line?"
    text = "The currents are the file's I-V tables, with the clamps and any termination added."
    charts = [_currents(leg.die)]
    if leg.die.drives:
        replays = result.responses[:-1] if result and leg is _first_driver(buffer) else ()
        charts.insert(0, _edges(leg.die, replays))
        title = "How hard and how fast does it drive?"
        text = f"{_EDGES}{_REPLAYED * bool(replays)} {text}"
    text += " The dotted lines are the rails."
    return [Section(title, text, answer=buffer_answer(buffer), charts=charts)]


def buffer_sections(buffer: Buffer, result: Check, _: object) -> list[Section]:
    if not result.responses:
        return []
    *replays, loaded = result.responses
    sections = []
    if (driver := _first_driver(buffer)) and driver is not buffer.legs[0]:
        charts = [_edges(driver.die, replays)]
        sections.append(Section(f"Edges of {driver.pad}", _EDGES + _REPLAYED, charts=charts))
    text = f"Short and long bits, with a load that rings and that the file did not use. {OVERLAY}"
    traces = overlaid(loaded.time, {"pad": (loaded.native[:, 0], loaded.ngspice[:, 0])})
    chart = Chart(Axis(unit="s"), Axis("Pad", "V"), traces)
    return [*sections, Section("Another load", text, charts=[chart], proof=True)]
