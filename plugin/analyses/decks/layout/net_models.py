"""Each net's model, solved, with the words that say which it got and up to where it holds."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import NamedTuple

from modalspice.analyses.decks.layout.choices import LUMPED, Choices
from modalspice.analyses.decks.layout.long_nets import LongNets, long_nets
from modalspice.analyses.decks.layout.match import Match
from modalspice.generators.routes.grounds import CORNER
from modalspice.generators.subcircuit import identifier
from modalspice.models.errors import InputError
from modalspice.models.parasitics.model import Parasitics
from modalspice.models.parasitics.solving import parasitics_of
from modalspice.models.words import engineering, in_mm, listed

_LUMPED_TOP = 500e6  # hertz, up to which a lumped model is solved even where its nets are long
_BEYOND = 2.0  # times the frequency up to which it holds
_GROUND_ALONE = 1e6  # hertz: the band of a ground that carries only the routes' slow currents
_NOTABLE = 0.01  # the crosstalk from which on it is a doubt that the models leave it out
_KINDS = {
    "coupled": "Solved together, as coupled resistances, inductances and capacitances",
    "alone": "Solved each alone, exact at DC but with no coupling",
}


class Decision(NamedTuple):
    """A net's `kind` of model: coupled, alone, route or rail."""

    kind: str
    reason: str


@dataclass(frozen=True, eq=False)
class Solver:
    """Solves each model once, however often a plan is mended."""

    match: Match
    tolerance: float
    _long: dict[object, LongNets | InputError] = field(default_factory=dict)
    _lumped: dict[object, Parasitics] = field(default_factory=dict)

    def long(self, nets: tuple[str, ...], is_rail: bool, fmax: float) -> LongNets | InputError:
        """Return a route or a rail, or the reason why these nets can be none."""
        if (key := (nets, is_rail, fmax)) not in self._long:
            place = self.match.nets.index(nets[0]) + 1
            name = identifier(f"{'rail' if is_rail else 'route'}{place} {nets[0][-24:]}").lower()
            try:
                self._long[key] = long_nets(self.match, nets, is_rail, name, fmax, self.tolerance)
            except InputError as error:
                self._long[key] = error
        return self._long[key]

    def lumped(self, nets: tuple[str, ...], together: tuple[str, ...], fmax: float) -> Parasitics:
        if (key := (nets, together, fmax)) not in self._lumped:
            pins = [pin for pin in self.match.pins if pin.net in nets]
            model = parasitics_of(self.match.board, pins, fmax, together)
            self._lumped[key] = replace(model, name="copper", tolerance=self.tolerance)
        return self._lumped[key]


@dataclass(frozen=True, eq=False)
class NetModels:
    """The models that follow from some `choices`. A long net that can be no route stays lumped."""

    choices: Choices
    solver: Solver

    @cached_property
    def _tried(self) -> dict[tuple[str, ...], LongNets | InputError]:
        choices = self.choices
        wanted = [(nets, False) for nets in choices.routes]
        wanted += [((net,), True) for net in choices.rails]
        return {
            nets: self.solver.long(nets, is_rail, max(map(choices.band, nets)))
            for nets, is_rail in wanted
        }

    @cached_property
    def long(self) -> list[LongNets]:
        return [one for one in self._tried.values() if isinstance(one, LongNets)]

    @cached_property
    def short(self) -> list[str]:
        """The nets of the lumped model, but for ground."""
        taken = {net for one in self.long for net in one.nets}
        return [net for net in self.choices.activities if net not in taken]

    def _size(self, net: str) -> str:
        length, hertz = round(self.choices.near.length(net), 3), self.choices.hertz(net)
        wavelengths = self.choices.wavelengths(net)
        return f"{in_mm(length)} are {wavelengths:.2g} wavelengths at {engineering(hertz, 'Hz')}"

    @cached_property
    def decisions(self) -> dict[str, Decision]:
        choices, match, found = self.choices, self.choices.match, {}
        for net in (net for one in self.long for net in one.nets):
            own = f"Its {self._size(net)}" if choices.is_long(net) else "It goes with a long net"
            found[net] = Decision("rail" if net in choices.rails else "route", own)
        for net in self.short:
            fast = choices.is_fast(net)
            found[net] = Decision("alone", "Faster nets take the room" if fast else "It is slow")
        together = choices.together(self.short)
        found |= {net: Decision("coupled", reason) for net, reason in together.items()}
        ground = Decision("coupled", "It is ground")
        if not together:
            ground = Decision("alone", "No lumped net has a fast current to return in it")
        return {net: found.get(net, ground) for net in match.nets}

    def of_kind(self, *kinds: str) -> tuple[str, ...]:
        return tuple(net for net, decision in self.decisions.items() if decision.kind in kinds)

    @cached_property
    def _longest(self) -> str | None:
        """The longest lumped net, among the fast ones if there are any."""
        fast = [net for net in self.short if self.choices.is_fast(net)]
        return max(fast or self.short, key=self.choices.near.length, default=None)

    def longest_with(self, net: str) -> str:
        """Return a lumped net, or a longer one that carries the same switched power."""
        choices = self.choices
        power = [own for own in self.short if choices.activities[own].carries_power]
        return max(power if net in power else [net], key=choices.near.length)

    def holds_to(self, net: str | None) -> float:
        """Return the hertz at which a net stops being short."""
        return LUMPED / self.choices.near.delay(net) if net else math.inf

    @property
    def top(self) -> float:
        """The hertz above which the lumps have modes of their own, that a wider band only frees."""
        return max(_LUMPED_TOP, _BEYOND * self.holds_to(self._longest))

    @cached_property
    def lumped(self) -> Parasitics | None:
        choices, nets = self.choices, self.of_kind(*_KINDS)
        if not nets:
            return None
        fmax = max(map(choices.band, self.short), default=_GROUND_ALONE)
        swept = max((choices.activities[net].sweep for net in self.short), default=0.0)
        if fmax > max(self.top, swept) and not choices.fmax:
            fmax = max(float(f"{self.top:.2g}"), swept)
        return self.solver.lumped(nets, self.of_kind("coupled"), fmax)

    @property
    def table(self) -> list[list[str]]:
        rows = [["Net", "Pads", "Edge", "Model", "Why"]]
        for net, (kind, reason) in self.decisions.items():
            edge = own.edge if (own := self.choices.activities.get(net)) else math.inf
            shown = engineering(edge, "s", 2) if math.isfinite(edge) else ""
            rows.append([net, str(self.choices.pins[net]), shown, kind, reason])
        return rows

    def _band(self, nets: Sequence[str], fmax: float) -> str:
        """Say up to where some nets are solved, and why."""
        choices = self.choices
        net = min(nets, key=lambda net: (-choices.band(net), choices.activities[net].edge))
        return f"up to {engineering(fmax, 'Hz')}, {choices.reason_for_band(net)}"

    def sentences(self) -> Iterator[str]:
        if self.lumped and self.short:
            copper = "lumped copper" if self.long else "copper"
            yield f"The {copper} is solved {self._band(self.short, self.lumped.band)}."
        for kind, words in _KINDS.items():
            if nets := self.of_kind(kind):
                yield f"{words}: {listed(nets, 16)}."
        if self._longest:
            yield (
                f"The lumped model holds up to {engineering(self.holds_to(self._longest), 'Hz', 2)}"
                f", where {self._longest} is a tenth of a wavelength long."
            )
        for one in self.long:
            longest = max(one.nets, key=self.choices.wavelengths)
            yield (
                f"Solved as a {self.decisions[longest].kind} {self._band(one.nets, one.model.band)}"
                f": {listed(one.nets, 16)}. {longest}'s {self._size(longest)}."
            )
            yield from one.sentences
        if any(one.cards for one in self.long):
            corner = engineering(1 / (2 * math.pi * CORNER), "Hz", 2)
            yield f"Above {corner}, a route or a rail shares no ground with other nets."

    def doubts(self) -> Iterator[str]:
        """Say where the deck asks for more than the models hold."""
        choices = self.choices
        refused = {
            net: f" It is no {'rail' if net in choices.rails else 'route'}, since {error}"
            for nets, error in self._tried.items()
            if isinstance(error, InputError)
            for net in nets
        }
        for net in self.short:
            swept = min(choices.activities[net].sweep, choices.hertz(net))
            if not choices.is_long(net) and swept <= self.holds_to(net):
                continue
            yield (
                f"{net} is lumped, which holds up to {engineering(self.holds_to(net), 'Hz', 2)}, "
                f"but its {self._size(net)}.{refused.get(net, '')}".rstrip(".")
                + "."
            )
        fast = filter(choices.is_fast, self.short)
        if left := [net for net in fast if self.decisions[net].kind == "alone"]:
            yield (
                f"There are too many pads to solve all fast nets together, so nothing couples to "
                f"{listed(left)}. Choose the nets that matter with --net."
            )
        homes = {net: one for one in self.long for net in one.nets}
        apart = [
            f"{a} and {b}"
            for a, b in (choices.near.mutuals if homes else ())
            if homes.get(a) is not homes.get(b) and choices.crosstalk(a, b) > _NOTABLE
            if not (choices.near.is_plane(a) or choices.near.is_plane(b))
        ]
        if apart:
            yield f"Different models hold {listed(apart, 4, '; ')}, so their crosstalk is left out."
        if bare := [n for n in self.of_kind("route") if not choices.near.has_plane(n)]:
            yield (
                f"The return of {listed(bare)} is no plane. Its route holds that ground's bounce, "
                "but the ground's pads do not show it. Probe against a part's own ground pad, or "
                "lower --fmax until the net is lumped."
            )
        yield from (remark for one in self.long for remark in one.model.remarks)
