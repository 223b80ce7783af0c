"""A transformer's own part of the report: its band, its choking, its balance and its windings."""

import math
from dataclasses import replace

import numpy as np

from modalspice.checking.result import Check
from modalspice.models.arrays import Real, decades
from modalspice.models.transformers.performance import (
    band_edges,
    curves,
    span,
    stated_frequency,
    swept,
)
from modalspice.models.transformers.transformer import Transformer
from modalspice.models.transformers.winding import Winding
from modalspice.models.waves import decibels, from_decibels
from modalspice.models.words import engineering, in_hertz
from modalspice.report.chokes import AMATEUR_BANDS, ChokeCurve
from modalspice.report.equivalents import equivalent_sections
from modalspice.report.plotting import GREY, Axis, Chart, Rule
from modalspice.report.readings import Span, in_decibels, round_frequencies, spans, widest
from modalspice.report.sampled import sampled_curves
from modalspice.report.sections import Build, Section

_SWR = 2.0  # the usual limit of a transmitter
_MATCHED = 20 * math.log10((_SWR + 1) / (_SWR - 1))  # its return loss
_FAINT = 30.0  # times under its peak, below which a choke's impedance is of no interest
_BEYOND = 5.0  # times past the edges at 3 dB that the charts reach


def _is_choke(transformer: Transformer) -> bool:
    """Tell whether the signal runs along the wires of one winding, whose core sees none of it."""
    topology = transformer.topology
    wires, *others = topology.windings
    ends = [node for wire in wires for node in wire]
    magnetises = any(
        {wire[0], wire[-1]} == {topology.pins[0], topology.reference} for wire in wires
    )
    is_line = isinstance(transformer.coils[0].winding, Winding)
    return is_line and not others and not magnetises and len(set(ends)) == len(ends)


def _choke(transformer: Transformer, winding: Winding) -> ChokeCurve:
    """Return the common mode over the decades that matter, with the round frequencies in them."""
    top = transformer.fmax or span(transformer)[-1]
    hertz = top * decades(1e-7, 1, 50)
    size = np.abs(winding.common_impedance(2j * math.pi * hertz))
    sharp = hertz[size.argmax()] / _FAINT  # a resonance's height says nothing of its flanks
    low = min(hertz[np.argmax(_FAINT * size > size.max())], sharp, top / 100)
    low = 10.0 ** math.floor(math.log10(min(low, 1e6) if top <= 1e9 else low))
    spots = np.r_[round_frequencies(low, top, 99), [*AMATEUR_BANDS.values()]]
    hertz = np.union1d(np.geomspace(low, top, 600), spots[(spots > low) & (spots < top)])
    for _ in range(3):  # close in on the peak
        k = np.abs(winding.common_impedance(2j * math.pi * hertz)).argmax()
        below, above = hertz.take([k - 1, k + 1], mode="clip")
        hertz = np.union1d(hertz, np.linspace(below, above, 20))
    what = "common-mode impedance"
    if len(transformer.coils) > 1:
        what = f"first winding's {what}"
    return ChokeCurve(what, hertz, winding.common_impedance(2j * math.pi * hertz))


def _band(transformer: Transformer, drop: int) -> Span:
    (low, high), hertz = band_edges(transformer)[drop], span(transformer)
    return Span(low or hertz[0], high or hertz[-1], low is None, high is None)


def _swr(return_loss: float) -> str:
    reflected = from_decibels(-return_loss)
    return f"{(1 + reflected) / (1 - reflected):.2f}" if reflected < 0.98 else "over 99"


def _spot(transformer: Transformer) -> str:
    at = stated_frequency(transformer)
    found = curves(transformer, np.array([at]))
    loss, back = (next(iter(one.values()))[0] for one in (found.insertion_loss, found.return_loss))
    return (
        f"At {in_hertz(at)} it loses {in_decibels(loss)}, and the return loss is "
        f"{in_decibels(back)} (SWR {_swr(back)})."
    )


def _past_fmax(transformer: Transformer, band: Span) -> str:
    if band.high <= (transformer.fmax or math.inf):
        return ""
    return f" The subcircuit holds only to its fmax of {in_hertz(transformer.band)}."


def _band_answer(transformer: Transformer) -> list[str]:
    band, pin = _band(transformer, 1), next(iter(swept(transformer).return_loss))
    path = next(iter(swept(transformer).insertion_loss))
    first = (
        f"The path from {path} stays within 1 dB of its best {band.words}, "
        f"and within 3 dB {_band(transformer, 3).words}."
    )
    first += _past_fmax(transformer, band)
    matched = spans(span(transformer), swept(transformer).return_loss[pin] - _MATCHED)
    best = widest([one for one in matched if one.low < band.high and one.high > band.low])
    return [
        first,
        f"{_spot(transformer)} The input's SWR is "
        + (f"under {_SWR:g} {best.words}." if best else f"over {_SWR:g} all through that band."),
    ]


def transformer_answer(transformer: Transformer) -> list[str]:
    winding = transformer.coils[0].winding
    if not (isinstance(winding, Winding) and _is_choke(transformer)):
        return _band_answer(transformer)
    answer = _choke(transformer, winding).answer
    if transformer.topology.balanced:  # in a bare winding, the signal may take any two wires
        band = _band(transformer, 1)
        passes = f"The signal passes within 1 dB of its best {band.words}."
        answer.append(f"{passes} {_spot(transformer)}{_past_fmax(transformer, band)}")
    return answer


def _chart(transformer: Transformer, up: Axis, named: dict[str, Real], *rules: Rule) -> Chart:
    """Draw curves of the `span`, over the band and a little beyond."""
    hertz, band = span(transformer), _band(transformer, 3)
    low = band.high / 1e4 if band.open_below else band.low / _BEYOND
    high = max(band.high * _BEYOND, transformer.fmax or 0)
    shown = (hertz >= min(low, high / 100)) & (hertz <= high)
    across = Axis(unit="Hz", log=True, range=(hertz[shown][0], hertz[-1 - shown[::-1].argmax()]))
    traces = sampled_curves(across, hertz[shown], {n: row[shown] for n, row in named.items()})
    return Chart(across, up, [*traces, *rules, Rule("fmax", x=transformer.band)], height=220)


def _band_section(transformer: Transformer) -> Section:
    topology, found = transformer.topology, swept(transformer)
    main = next(iter(found.insertion_loss.values()))
    edges = [edge for edge in band_edges(transformer)[1] if edge]
    at_edges = next(iter(curves(transformer, np.array(edges or [1.0])).insertion_loss.values()))
    best = float(at_edges[0] - 1 if edges else main.min())
    losses = Axis("Insertion loss (dB)", range=(best + 6, min(best, main.min()) - 0.4))
    flat = Rule("1 dB down", y=best + 1, colour=GREY, style="dashed")
    matched = Rule(f"SWR {_SWR:g}", y=_MATCHED, colour=GREY, style="dashed")
    charts = [
        replace(_chart(transformer, losses, found.insertion_loss, flat), height=260),
        _chart(transformer, Axis("Return loss (dB)", range=(50, -1)), found.return_loss, matched),
    ]
    loads = ", ".join(
        f"{pin} {engineering(share * transformer.z0, 'Ω', 4)}"
        for pin, share in topology.loads.items()
    )
    text = f"With these loads to {topology.reference}: {loads}."
    return Section(
        "In which band does it work?", text, answer=_band_answer(transformer), charts=charts
    )


def _balance_sections(transformer: Transformer) -> list[Section]:
    found, at = swept(transformer), stated_frequency(transformer)
    there, sections = curves(transformer, np.array([at])), []
    for pair, ratio in found.balance.items():
        level, phase = decibels(there.balance[pair])[0], np.angle(there.balance[pair][0], deg=True)
        answer = (
            f"At {in_hertz(at)}, {pair} is off by {in_decibels(level)} in amplitude, and by "
            f"{round(phase, 2) + 0.0:.2f}° from opposite phase."
        )
        views = (
            (Axis("Amplitude balance (dB)", range=(-3, 3)), decibels(ratio)),
            (Axis("Phase balance (°)", range=(-30, 30)), np.angle(ratio, deg=True)),
        )
        charts = [_chart(transformer, up, {pair: values}) for up, values in views]
        text = "Each half of the load goes to the reference."
        sections.append(Section("How well is it balanced?", text, answer=[answer], charts=charts))
    if found.isolation:
        chart = _chart(transformer, Axis("Isolation (dB)", range=(80, -1)), found.isolation)
        each = (f"{in_decibels(loss[0])} from {path}" for path, loss in there.isolation.items())
        answer = f"At {in_hertz(at)} the isolation is {', and '.join(each)}."
        sections.append(Section("How well does it isolate?", answer=[answer], charts=[chart]))
    return sections


def transformer_opening(transformer: Transformer, _: Check | None) -> list[Section]:
    band, winding = _band_section(transformer), transformer.coils[0].winding
    balance = _balance_sections(transformer)
    if not isinstance(winding, Winding):
        return [band, *balance]
    text = "From end to end with the wires in parallel, and without their own resistance."
    choke = _choke(transformer, winding).section(text)
    if _is_choke(transformer):
        return [replace(choke, answer=transformer_answer(transformer)), *balance, band]
    return [band, *balance, replace(choke, title="What impedance does the core give?")]


def transformer_sections(transformer: Transformer, result: Check, build: Build) -> list[Section]:
    windings = zip(transformer.coils, transformer.topology.windings, strict=True)
    table = [["Winding", "Wires, near to far", "From the core", "Resistance of a wire"]] + [
        [
            str(k),
            "; ".join(" – ".join(node.split()[0] for node in wire) for wire in wires),
            engineering(coil.winding.core_inductance, "H", 4),
            ", ".join(engineering(ohms, "Ω") for ohms in np.atleast_1d(coil.resistance)),
        ]
        for k, (coil, wires) in enumerate(windings, 1)
    ]
    equivalent = transformer.equivalent()
    return [
        Section("Windings", "Each has a core to itself.", table=table),
        *(equivalent_sections(transformer, equivalent, result, build) if equivalent else ()),
    ]
