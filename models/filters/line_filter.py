"""A filter's sections as a circuit, and how well it meets its specification."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, ClassVar, Self

import numpy as np

from modalspice.models.arrays import Real
from modalspice.models.circuits.circuit import Circuit
from modalspice.models.circuits.parts import Component, Part, Placed
from modalspice.models.circuits.topology import LOOP
from modalspice.models.constants import LIGHT
from modalspice.models.filters.layout import END, REFERENCE, START, FilterLayout
from modalspice.models.filters.response import FilterResponse
from modalspice.models.filters.sections import FilterSection, impedance_range, pieces
from modalspice.models.lines.line import Line
from modalspice.models.model import Finding, Result
from modalspice.models.qvariable.equivalent import Equivalent, LosslessSegment, lumped_circuit
from modalspice.models.waves import decibels
from modalspice.models.words import counted, from_to

PINS = ("in", "out", "ref")
CLOSE = 0.1
"""The decibels by which ideal lines may be off their target in the pass band."""

DETUNED = 3.0
"""The decibels of return loss that real lines may give up, of at most 20."""

_LEAKING = 20.0  # decibels of loss, under which a band counts as spurious
_DEEPEST = 150.0  # decibels, past which the leaks that hold floating nodes count


def _part(name: str, piece: LosslessSegment, z0: float) -> Component:
    n = len(piece.inductance)
    nodes = (*piece.nodes[:n], REFERENCE, *piece.nodes[n:], REFERENCE)
    if n > 1:
        return Placed(name, nodes, Line(L=piece.inductance, C=piece.capacitance, length=1.0, z0=z0))
    henries, farads = piece.inductance.item(), piece.capacitance.item()
    return Part("T", name, nodes, math.sqrt(henries / farads), delay=math.sqrt(henries * farads))


@dataclass(frozen=True, kw_only=True, eq=False)
class LineFilter(Circuit):
    """A filter of lines. `target` is the response that its sections were made for, if any.

    With a `layout`, its parts are the real lines on a substrate, and `sections` the ideal ones.
    """

    kind = "line_filter"

    default_floor: ClassVar[float | None] = 1e-3

    sections: tuple[FilterSection, ...]
    target: FilterResponse | None = None
    velocity_factor: float = 1.0
    layout: FilterLayout | None = None

    @classmethod
    def joined(cls, sections: Sequence[FilterSection], **settings: Any) -> Self:
        # A trace of resistance lets a DC source lie across a shorted rod, or a shorted output.
        parts: list[Component] = [Part("R", pin, (pin, f"{pin} line"), LOOP) for pin in PINS[:2]]
        lines = pieces(sections, START, END, REFERENCE)
        z0 = settings.get("z0", cls.z0)
        parts += [_part(f"section {k}", piece, z0) for k, piece in enumerate(lines, 1)]
        return cls(parts=tuple(parts), terminals=(PINS,), sections=tuple(sections), **settings)

    def laid_out(self, layout: FilterLayout) -> Self:
        return replace(self, parts=(*self.parts[:2], *layout.parts(self.z0)), layout=layout)

    @property
    def summary(self) -> str:
        kinds = [section.kind.replace("coupled", "coupled pair") for section in self.sections]
        counts = " and ".join(counted(kinds.count(kind), kind) for kind in dict.fromkeys(kinds))
        medium = self.layout and ("stripline" if self.layout.substrate.stripline else "microstrip")
        medium = f", in {medium}" if medium else ""
        return f"{counts} of {from_to(impedance_range(self.sections))} ohm{medium}"

    @property
    def quarter_wave(self) -> float:
        """The frequency at which the longest section is a quarter wave."""
        return min(section.quarter_wave for section in self.sections)

    @cached_property
    def ringing(self) -> float:
        """The peak group delay. A narrow pass band lies at DC or at the quarter wave."""
        offsets = np.geomspace(1e-5, 1, 1000)
        s = 2j * math.pi * self.quarter_wave * np.r_[offsets, 1 - offsets]
        step = 1e-8 * self.quarter_wave
        slopes = np.abs(self.wave_matrix(s + step) - self.wave_matrix(s)) / step
        return max(self.delays[1], float(slopes.max()))

    @property
    def resonances(self) -> tuple[float, ...]:
        """Frequencies across a narrow pass band, which would get few points of an even grid."""
        if not (self.target and self.target.band_pass):
            return ()
        hertz = self.target.across_band(1.15 * np.sin(np.linspace(-1.4, 1.4, 99)))
        return tuple(hertz[(hertz > 0) & (hertz < self.band)].tolist())

    def loss(self, hertz: Real) -> Real:
        return -decibels(self.wave_matrix(2j * math.pi * hertz)[:, 1, 0])

    @property
    def pass_band(self) -> Real:
        """Frequencies across the target's pass band."""
        assert self.target
        low, high = self.target.across_band([-1, 1])
        return np.linspace(max(low, 0), high, 201)

    def return_loss(self) -> float:
        """Return the least in the pass band, in decibels."""
        return -float(decibels(self.wave_matrix(2j * math.pi * self.pass_band)[:, 0, 0]).max())

    def spurious_bands(self, top: float) -> list[list[float]]:
        """Return the edges of each band above the stop band, up to `top`, that leaks through."""
        hertz = np.linspace(self.pass_band[-1], top, 2000)
        leaks = self.loss(hertz) < _LEAKING
        edges = np.flatnonzero(np.diff(np.r_[False, leaks, False])).reshape(-1, 2)
        return [hertz[[first, last - 1]].tolist() for first, last in edges if first]

    def deviations(self) -> tuple[float, float]:
        """Return the most decibels off the target: in the pass band, and up to the quarter wave."""
        assert self.target
        hertz = self.target.samples()
        target = self.target.loss(hertz)
        errors = np.abs(self.loss(hertz) - target)
        passing, anywhere = errors[self.target.passes(hertz)], errors[target < _DEEPEST]
        return float(passing.max()), float(anywhere.max())

    @property
    def caveats(self) -> tuple[str, ...]:
        if not self.layout:
            return ("The lines are ideal, with no loss, dispersion, junctions or open ends.",)
        return ("The sections do not radiate or couple, and have no T-junctions or vias.",)

    @cached_property
    def against_target(self) -> Finding | None:
        """Judge ideal lines by their loss. Real ones have their own, so go by the return loss."""
        if not self.target:
            return None
        if self.layout:
            found = self.return_loss()
            ideal = self.joined(self.sections, z0=self.z0, target=self.target).return_loss()
            met = found >= min(ideal, 20) - DETUNED
            text = f"The return loss is {found:.1f} dB, and that of ideal lines {ideal:.1f} dB."
        else:
            off = self.deviations()[0]
            met, text = off <= CLOSE, f"The pass band is within {off:.3f} dB of its response."
        return Finding(met, f"{'MET' if met else 'MISSED'}. {text}")

    def equivalent(self) -> Equivalent:
        """Return that of ideal lines, with q exact at the band's centre or at the cut-off."""
        matched = self.quarter_wave if self.sections[0].kind in ("coupled", "rod") else 0.0
        if self.target and not matched:
            matched = self.target.edge
        lines = list(pieces(self.sections, *PINS))
        return Equivalent(self, lumped_circuit(lines, PINS, self.z0, matched), matched)


def _layout_results(model: LineFilter, layout: FilterLayout) -> Iterator[Result]:
    coupled = layout.strips[0].kind == "coupled"  # both traces of a pair have one width
    widths = [w for strip in layout.strips for w in strip.sizes[: 1 if coupled else None : 2]]
    yield Result("widths", "Widths", widths, "m")
    if gaps := [gap for strip in layout.strips for gap in strip.sizes[1::2]]:
        yield Result("gaps", "Gaps", gaps, "m")
    yield Result("lengths", "Lengths", [strip.length for strip in layout.strips], "m")
    yield Result("feed_width", "Width of the feed lines", layout.feed, "m")
    if model.target:
        loss = model.loss(model.pass_band)
        yield Result(
            "insertion_loss",
            "Loss in the pass band",
            [float(loss.min()), float(loss.max())],
            "dB",
            ranges=True,
        )
        yield Result("return_loss", "Least return loss in it", model.return_loss(), "dB")
        named = {f"band {k}": edges for k, edges in enumerate(model.spurious_bands(layout.band), 1)}
        yield Result(
            "spurious_bands",
            f"Spurious, under {_LEAKING:g} dB of loss",
            named or None,
            "Hz",
            ranges=True,
        )


def filter_results(model: LineFilter) -> Iterator[Result]:
    sections = model.sections
    columns = [list(values) for values in zip(*(s.impedances for s in sections), strict=True)]
    if len(columns) == 2:
        yield Result("even", "Even-mode impedances", columns[0], "Ω")
        yield Result("odd", "Odd-mode impedances", columns[1], "Ω")
    else:
        yield Result("impedances", "Impedances", columns[0], "Ω")
    if sections[0].kind == "rod":
        yield Result("couplings", "Couplings", [rod.coupling for rod in sections[:-1]], "")
    delays = [section.delay for section in sections]
    yield Result("delays", "Delays", delays, "s")
    if model.layout:
        yield from _layout_results(model, model.layout)
        return
    metres = [model.velocity_factor * LIGHT * delay for delay in delays]
    yield Result(
        "lengths", f"Lengths at a velocity factor of {model.velocity_factor:g}", metres, "m"
    )
    yield Result("quarter_wave", "Quarter wave of the longest", model.quarter_wave, "Hz")
    if model.target and not (model.target.band_pass or model.target.stubs):
        depth = model.loss(np.array([model.quarter_wave])).item()
        yield Result("stop_band_loss", "Loss there, past which it falls again", depth, "dB")
    if model.target:
        passing, anywhere = model.deviations()
        yield Result("pass_band_deviation", "Off the target, in the pass band", passing, "dB")
        yield Result("deviation", "Off the target, up to the quarter wave", anywhere, "dB")
