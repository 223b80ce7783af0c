"""Makes a transient start with the layout as it does without, and not with a spike of its own.

Where `.ic` lets go of a node, or `uic` starts a current at once, the copper's inductance would
have to change its current in no time.
"""

from collections.abc import Iterator, Mapping
from typing import NamedTuple

import numpy as np
import scipy

from modalspice.analyses.decks import in_ngspice
from modalspice.analyses.decks.band import Options
from modalspice.analyses.decks.layout.elements import Element
from modalspice.analyses.decks.layout.match import Match
from modalspice.analyses.decks.layout.matching import Wiring
from modalspice.analyses.decks.layout.plan import Copper
from modalspice.analyses.decks.rewriting import Rewriting
from modalspice.api import build
from modalspice.decks.reader import Deck
from modalspice.decks.translation.commands import node_values
from modalspice.decks.translation.formulas import bare
from modalspice.formats.spice.files import Statement
from modalspice.formats.spice.names import in_ascii
from modalspice.generators.subcircuit import comment
from modalspice.models.circuits.parts import GROUND
from modalspice.models.circuits.transient import MAX_POINTS
from modalspice.models.model import Model
from modalspice.ngspice.analyses import Tran
from modalspice.ngspice.bench import run_benches
from modalspice.ngspice.pool import Pool

# Seconds in which the copper takes its first currents over. That is about its own L/R, so the
# voltage that this takes is no more than its drop at DC.
_TAKEOVER = 2e-6
_MOMENT = 100e-12  # seconds, in which little in a circuit on a board changes
_EMPTY = 0.25  # of the highest voltage, under which a capacitor is still to be charged
_NO_CURRENT = 1e-9  # amperes


def held_at_capacitors(
    deck: Deck, wiring: Wiring, inner: Mapping[Element, str]
) -> dict[Statement, list[str]]:
    """Return each `.ic` card with its nets held at their capacitors, which then take the current.

    `inner` has the node with the voltage of each capacitor that stands behind an ESR or ESL.
    """

    def holds(node: str, value: str) -> Iterator[str]:
        own = [one for one in wiring.elements if one.letter == "c" and node in one.nodes]
        grounded = [one for one in own if one in inner and GROUND in one.nodes]
        for one in grounded:
            yield f"v({inner[one]})=" + (value if one.nodes[0] == node else f"{{-{bare(value)}}}")
        if not grounded:
            own.sort(key=lambda one: -(one.value or 0))
            leads = (lead for one in own for lead in one.leads if lead.node == node)
            pads = (wiring.leads[lead].node for lead in leads if lead in wiring.leads)
            yield f"v({next(pads, node)})={value}"

    found = {}
    for card in (card for card in deck.commands if card.keyword == ".ic" and not card.in_control):
        given = [(deck.top.node(node), value) for _, node, value, _ in node_values(card.rest)]
        new = [text for node, value in given for text in holds(node, value)]
        if new != [f"v({node})={value}" for node, value in given]:
            found[card] = [" ".join([".ic", *new])]
    return found


def first_moment(deck: Deck, run: Tran, options: Options, leaks: list[str]) -> dict[str, float]:
    """Return the volts of nodes and the amperes of `NAME#branch` as a run with uic begins.

    They are means, from which the first steps' jump has gone.
    """
    cards = {card: in_ngspice.lines_to_run(card) for card in deck.statements}
    circuit = in_ngspice.netlist(cards, Rewriting(deck, leaks, options), ())
    moment = min(run.step / 10, _MOMENT)
    brief = Tran(moment, moment, moment / 2, uic=True)
    with Pool(timeout=options.timeout) as pool:
        (outcome,) = run_benches(pool, [in_ngspice.bench(circuit, brief, MAX_POINTS)])
    if outcome.unfinished:
        return {}
    vectors, time = outcome.vectors[0], outcome.axis
    names = [*deck.nodes, *(f"{name}#branch" for name in deck.parts)]
    found = {
        name: vectors.get(f"v({in_ascii(name)})", vectors.get(in_ascii(name))) for name in names
    }
    return {
        name: float(scipy.integrate.trapezoid(values.real, time) / np.ptp(time))
        for name, values in found.items()
        if values is not None
    }


def _behind_resistors(model: Model) -> Iterator[tuple[str, str]]:
    """Yield each inner node at which a capacitor hangs on a pin by a resistor, with that pin."""
    elements, pins = build(model).elements, {*model.pins}
    charged = {node for one in elements if one.name[0] == "C" for node in one.nodes} - pins
    for pin, node in (one.nodes for one in elements if one.name[0] == "R"):
        if pin in pins and node in charged and node != GROUND:
            yield node, pin


class Start(NamedTuple):
    """For a run with uic: the `volts` of nodes, and the `amperes` into the copper at pads."""

    volts: Mapping[str, float] = {}
    amperes: Mapping[str, float] = {}

    def cards(self, placed: Mapping[str, Copper] = {}) -> Iterator[str]:
        """Yield the cards that set it. `placed` has the copper by the names of its calls."""
        volts = dict(self.volts)
        for name, copper in placed.items() if volts else ():
            nodes = dict(zip(copper.model.pins, copper.nodes, strict=True))
            behind = ((node, nodes[pin]) for node, pin in _behind_resistors(copper.model))
            volts |= {f"{name}.{node}".lower(): volts[pad] for node, pad in behind if pad in volts}
        if volts:
            yield from comment(
                "modalspice: with uic, each pad starts as it does without the layout, and sources "
                "hand its first current over to the copper. Convert again after a change of that."
            )
        yield from (f".ic v({node})={value:.12g}" for node, value in volts.items())
        for k, (node, current) in enumerate(self.amperes.items(), 1):
            if node != GROUND and abs(current) > _NO_CURRENT:
                yield f"Istart__{k} {node} 0 dc 0 pwl(0 {current:.12g} {_TAKEOVER:g} 0)"


def is_inrush(deck: Deck, match: Match, start: Start) -> bool:
    """Tell a start whose current mostly charges empty capacitors, as when a supply is plugged in.

    The copper's inductance is what shapes that current, so it must rise from 0.
    """
    if any(amperes for name, amperes in deck.stored.items() if name[0] == "l"):
        return False
    highest, charging = max(map(abs, start.volts.values()), default=0.0), 0.0
    for part in {one.part for one in match.contacts if one.pin.blocks_dc}:
        pads = [one for one in match.contacts if one.part is part]
        stated = [abs(deck.stored.get(name, 0.0)) for one in pads for name in one.elements]
        held = float(np.ptp([deck.held.get(one.plain, 0.0) for one in pads]))
        if max([held, *stated]) < _EMPTY * highest:
            charging += max(abs(start.amperes[one.node]) for one in pads)
    return charging > max(map(abs, start.amperes.values())) / 2
