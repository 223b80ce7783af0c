"""A mains filter's insertion loss as CISPR 17 measures it, over the conducted band."""

from collections.abc import Mapping
from dataclasses import replace
from itertools import product

import numpy as np

from modalspice.models.arrays import Array, Real
from modalspice.models.modal.balance import CISPR_ENDS
from modalspice.models.words import in_hertz
from modalspice.report.plotting import COLOURS, GREY, Area, Axis, Chart, Style, Trace, hertz_axis
from modalspice.report.readings import DEEPEST, Span, in_decibels, joined, nearest
from modalspice.report.sampled import sampled_curves
from modalspice.report.sections import Section

CONDUCTED = 150e3, 30e6  # CISPR 16-1-1's band B
SPOTS = 9e3, 50e3, 150e3, 500e3, 1e6, 5e6, 10e6, 30e6  # from the start of its band A
_HEADLINE = 150e3, 1e6, 10e6, 30e6
_STYLES: tuple[Style, ...] = "solid", "dashed", "dotted"
_NEAR = 0.05  # the share by which a sample may lie off a usual frequency


def judged(hertz: Real) -> Array:
    """Return the places of the samples in the conducted band, or of all if it has none."""
    inside = np.flatnonzero((hertz >= CONDUCTED[0]) & (hertz <= CONDUCTED[1] * (1 + 1e-9)))
    return inside if len(inside) > 1 else np.arange(len(hertz))


def _places(hertz: Real, spots: tuple[float, ...]) -> list[int]:
    held = [at for at in spots if np.abs(hertz / at - 1).min() < _NEAR]
    return nearest(hertz, held or hertz[-1:])


def _modes(losses: Mapping[str, Real]) -> dict[str, str]:
    if "symmetrical" not in losses:
        return {"asymmetrical": "insertion"}
    return {"asymmetrical": "common-mode", "symmetrical": "differential-mode"}


def loss_answer(hertz: Real, losses: Mapping[str, Real], is_refined: bool = False) -> list[str]:
    """Put `insertion_losses` in words: each mode's at the usual frequencies, then the worst.

    Unless the grid `is_refined` around its dips, a deeper one may lie between two samples.
    """
    band, sentences, worst = judged(hertz), [], []
    for key, mode in _modes(losses).items():
        places = _places(hertz, _HEADLINE)
        values = joined([f"{in_decibels(losses[key][k])} at {in_hertz(hertz[k])}" for k in places])
        sentences.append(f"Between 50 Ω ends, the {mode} loss is {values}.")
        least = np.min([losses[key + ends][band] for ends in CISPR_ENDS if ends], axis=0)
        at = in_hertz(hertz[band[least.argmin()]])
        gain = ", which is a gain" * bool(least.min() < -0.005)
        worst.append(f"the least {mode} loss is {in_decibels(least.min())} (at {at}{gain})")
    within = "" if is_refined else f"at the {len(band):,} frequencies "
    within += Span(hertz[band[0]], hertz[band[-1]]).words
    ends = "With the worst-case ends of 0.1 Ω and 100 Ω"
    return [*sentences, f"{ends}, {within}, {joined(worst)}."]


def loss_section(hertz: Real, losses: Mapping[str, Real], is_refined: bool = False) -> Section:
    """Show `insertion_losses` at frequencies above 0. The chart starts at 9 kHz if it can."""
    in_view = hertz >= min(SPOTS[0], hertz[-1] / 100)
    across, places = hertz_axis(hertz[in_view]), _places(hertz, SPOTS)
    traces: list[Trace] = []
    table = [["Source/load", *(in_hertz(hertz[k]) for k in places)]]
    modes = zip(_modes(losses).items(), COLOURS, strict=False)
    cases = zip(CISPR_ENDS.items(), _STYLES, strict=True)
    for ((key, mode), colour), ((suffix, (source, load)), style) in product(modes, cases):
        name, loss = f"{mode.removesuffix('-mode')} {source:g}/{load:g} Ω", losses[key + suffix]
        (curve,) = sampled_curves(across, hertz, {name: loss.clip(max=DEEPEST)})
        traces.append(replace(curve, colour=colour, style=style))
        table.append([name, *(in_decibels(loss[k]) for k in places)])
    seen = np.array([losses[key + ends][in_view] for key in _modes(losses) for ends in CISPR_ENDS])
    ends = min(seen.min(), 0) - 3, min(seen.max(), DEEPEST) + 3
    if hertz[-1] > CONDUCTED[0]:
        corners = np.repeat(CONDUCTED, 2), np.array([*ends, *ends[::-1]])
        name = Span(*CONDUCTED).words.removeprefix("from ")
        traces.insert(0, Area(name, *corners, GREY, 0.12))
    how = (
        "CISPR 17's asymmetrical test ties all wires, for the common mode. Its symmetrical test "
        "drives wire 1 against wire 2. A loss below 0 dB is a gain, from a resonance."
    )
    return Section(
        "How much noise does it stop?",
        how * ("symmetrical" in losses),
        answer=loss_answer(hertz, losses, is_refined),
        charts=[Chart(across, Axis("Insertion loss (dB)", range=ends), traces, height=360)],
        table=table,
    )
