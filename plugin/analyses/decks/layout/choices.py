"""Which model each net gets, up to which frequency, and why."""

import math
from collections import Counter, defaultdict
from collections.abc import Mapping
from dataclasses import dataclass, field
from functools import cached_property

from modalspice.analyses.decks.band import CYCLES
from modalspice.analyses.decks.layout.edges import Activity
from modalspice.analyses.decks.layout.long_nets import bundles
from modalspice.analyses.decks.layout.match import Match
from modalspice.models.boards.nearness import Nearness
from modalspice.models.words import engineering

LUMPED = 0.1
"""The wavelengths that a net may be long, for a lumped model to hold."""

_OF_A_LINE = 2 * LUMPED  # at 1/edge, which is twice the knee of the edge's spectrum
# A stage's drive is loaded by gates, and a supply by capacitors. Either is an inductance until its
# own first resonance comes into the band. A net that returns in a track stays lumped that long as
# well, since a route would not show the bounce of that ground.
_LOADED = 0.5
_SMALL_BOARD = 60  # pins, up to which all nets are solved together
_MOST_TOGETHER = 100  # pins off ground. One behind `_LIGHT` ohms counts for a third
_LIGHT = 100.0
_FAST = 1e-4  # wavelengths, from which on a net's inductance shows against a line's 50 ohms
_COUPLED = 50e-12  # henries to a fast net: 50 mV at 1 A/ns
# A stage rings where its loop and its transistors' capacitance put it, at 30 to 500 MHz, and an
# edge that is twenty periods long still starts that ring. The copper's inductance slows any edge
# that would need more than 1 GHz.
_RING_CYCLES, _USUAL_RING, _STAGE_TOP = 20.0, 500e6, 1e9
_CORNER_CYCLES = 4.0  # in a straight ramp, so that the band rounds its corners by under 1 %
_LEAST_BAND, _TOP = 1e4, 40e9  # hertz


@dataclass(frozen=True, eq=False)
class Choices:
    """`rings` has the hertz at which nets were seen to ring, and `fmax` is the user's, if any.

    A deck that `has_corners` has no device to round its sources' straight ramps.
    """

    match: Match
    near: Nearness
    activities: Mapping[str, Activity]
    fmax: float | None
    has_corners: bool
    rings: Mapping[str, float] = field(default_factory=dict)

    def is_signal(self, net: str) -> bool:
        """Tell a net that has a fast voltage of its own, and is no supply."""
        own = self.activities[net]
        return bool(own.sweep or math.isfinite(own.edge)) and not own.carries_power

    def is_line(self, net: str) -> bool:
        """Tell a signal that drives no power stage."""
        return self.is_signal(net) and not self.activities[net].in_stage

    def hertz(self, net: str) -> float:
        """Return the highest frequency that matters on a net."""
        own = self.activities[net]
        edges = min(1 / min(own.edge, own.drawn), _STAGE_TOP if own.in_stage else _TOP)
        if self.is_signal(net) and math.isfinite(own.edge):
            edges = min(edges, 1 / own.edge)
        return min(max(edges, own.sweep, self.rings.get(net, 0.0)), self.fmax or math.inf)

    def band(self, net: str) -> float:
        """Return the fmax that a net's model needs."""
        own = self.activities[net]
        rate = 1 / min(own.edge, own.drawn)
        edges = min((_CORNER_CYCLES if self.has_corners else CYCLES) * rate, _TOP)
        if not self.is_signal(net):  # a supply's capacitors round what its devices draw
            edges = min(rate, _TOP)
        if own.in_stage:
            edges = min(max(CYCLES * rate, min(_RING_CYCLES * rate, _USUAL_RING)), _STAGE_TOP)
        ring = min(CYCLES * self.rings.get(net, 0.0), _TOP)
        return self.fmax or max(float(f"{max(edges, ring, _LEAST_BAND):.2g}"), own.sweep)

    def reason_for_band(self, net: str) -> str:
        own = self.activities[net]
        edge = min(own.edge, own.drawn)
        if self.fmax:
            return "as asked"
        if net in self.rings:
            return f"for a ring on {net}"
        if own.sweep and own.sweep >= self.band(net):
            return "for a sweep"
        if math.isinf(edge):
            return "since nothing in the deck varies"
        at = "on" if edge == own.edge else "at a device on"
        return f"for an edge of {engineering(edge, 's', 2)} {at} {net}"

    def wavelengths(self, net: str) -> float:
        return self.near.delay(net) * self.hertz(net)

    def is_long(self, net: str) -> bool:
        """Tell a net that needs a route or a rail."""
        own, wavelengths = self.activities[net], self.wavelengths(net)
        is_swept = min(own.sweep * self.near.delay(net), wavelengths) > LUMPED
        if is_swept or (self.is_line(net) and wavelengths > _OF_A_LINE):
            return self.near.is_plane(net) or self.near.has_plane(net) or wavelengths > _LOADED
        return wavelengths > _LOADED

    @cached_property
    def pins(self) -> Counter[str]:
        return Counter(pin.net for pin in self.match.pins)

    @cached_property
    def rails(self) -> list[str]:
        """The long planes. A power stage's current does not return in ground, as a rail's does."""
        long = (net for net in self.activities if self.is_long(net) and self.near.is_plane(net))
        return [net for net in long if not self.activities[net].in_stage]

    def crosstalk(self, a: str, b: str) -> float:
        """Estimate the share of the faster net's volts that the other gets, on lines of 50 ohms."""
        if any(self.activities[net].is_held and not self.is_signal(net) for net in (a, b)):
            return 0.0
        mutual = self.near.mutuals.get((min(a, b), max(a, b)), 0.0)
        return math.pi * max(self.hertz(a), self.hertz(b)) * mutual / 50

    @cached_property
    def routes(self) -> list[tuple[str, ...]]:
        """The nets of each route.

        A net that a part with no ground pad leads on to is a route too. A lumped one would return
        through the ground pad that stands in for that part's.
        """
        tracks = [net for net in self.activities if not self.near.is_plane(net)]
        long = [net for net in tracks if self.is_signal(net) and self.is_long(net)]
        if not long:
            return []
        free = [net for net in tracks if not self.activities[net].in_stage]
        parts = defaultdict(set)
        for contact in self.match.contacts:
            if contact.pin.ohms < 10 * _LIGHT:
                parts[contact.part].add(contact.pin.net)
        links = [nets for nets in parts.values() if self.match.ground not in nets]
        for net in long:
            beyond = {other for nets in links if net in nets for other in nets}
            long += [one for one in free if one in beyond - {*long} and self.is_signal(one)]
        crosstalk = {pair: self.crosstalk(*pair) for pair in self.near.mutuals}
        pins = {net: self.pins[net] for net in tracks if net in {*free, *long}}
        return bundles(long, crosstalk, pins)

    def is_fast(self, net: str) -> bool:
        own = self.activities[net]
        return (own.in_stage and self.hertz(net) > _LEAST_BAND) or self.wavelengths(net) > _FAST

    def together(self, lumped: list[str]) -> dict[str, str]:
        """Return the nets to solve together with ground, each with its reason."""
        fast = sorted(
            filter(self.is_fast, lumped),
            key=lambda net: (not self.activities[net].carries_power, -self.wavelengths(net)),
        )
        stage = [net for net in fast if self.activities[net].in_stage]
        reasons = dict.fromkeys(stage, "It is in a power stage")
        for sources in (stage, fast):
            reasons |= {net: "It carries fast current" for net in sources if net not in reasons}
            for pair, mutual in self.near.mutuals.items() if sources else ():
                for net, other in (pair, pair[::-1]):
                    if mutual > _COUPLED and other in sources and net in lumped:
                        reasons.setdefault(net, f"It lies near {other}")
        if sum(self.pins[net] for net in (*lumped, self.match.ground or "")) <= _SMALL_BOARD:
            return reasons | {net: "The board is small" for net in lumped if net not in reasons}
        weights: dict[str, float] = defaultdict(float)
        for pin in self.match.pins:
            weights[pin.net] += 1 if pin.ohms < _LIGHT else 1 / 3
        found, room = {}, float(_MOST_TOGETHER)
        for net, reason in reasons.items():
            if weights[net] <= room:
                found[net], room = reason, room - weights[net]
        return found
