"""An IBIS buffer as behavioural sources, which follow any pattern on its input."""

from collections.abc import Iterator
from dataclasses import dataclass, field
from functools import cached_property

from modalspice.generators.cards import GROUND, Card, Element, Formula
from modalspice.generators.ibis.passives import die_nodes, package_cards, termination_cards
from modalspice.generators.ibis.timers import Drivers, pwl
from modalspice.generators.subcircuit import Subcircuit, card_lines, identifier
from modalspice.models.ibis.buffer import THRESHOLD, Buffer, Leg
from modalspice.models.model import INPUT_LEAK, LEAK

FORMS = ("auto", "behavioural")

STEPS = 10
"""The time steps that an edge needs."""

_DIGITS = ".9g"  # more than a file has, and too few to show in which unit it gave them


@dataclass(frozen=True, eq=False)
class BehaviouralSubcircuit(Subcircuit):
    """A subcircuit that is not linear. Its `cards` are written as they are, before its `models`."""

    cards: tuple[Card, ...] = field(default=(), repr=False)
    models: tuple[str, ...] = field(default=(), repr=False)

    @cached_property
    def _body(self) -> list[str]:
        lines = (line for card in self.cards for line in card_lines([card.card(_DIGITS)]))
        return [*lines, *self.models]

    @property
    def _notes(self) -> list[str]:
        logic = f"in and enable switch at {THRESHOLD} V above vss. A high in gives a high pad."
        return [
            "This model is not linear: it uses ngspice's B sources.",
            logic * any(pin.startswith("in") for pin in self.pins),
            f"Its edges need a time step of at most {self.step:.3g} s.",
        ]


def _die_cards(leg: Leg, node: str, drivers: Drivers) -> Iterator[Card]:
    die, tag = leg.die, leg.tag
    gates = {"all": "", "driving" if leg.can_drive else "non-driving": ""}
    if leg.can_drive and die.has_enable:
        on = drivers.enabled(leg)
        gates |= {"driving": f"{on} * ", "non-driving": f"(1 - {on}) * "}
    terms = [(gates[clamp.when], clamp) for clamp in die.clamps if clamp.when in gates]
    for row, (name, curve) in enumerate((("ku", die.pullup), ("kd", die.pulldown))):
        if curve and leg.can_drive:
            yield Formula(f"B{name}{tag}", (f"{name}{tag}", GROUND), "V", drivers.factor(leg, row))
            terms.append((f"{gates['driving']}v({name}{tag}) * ", curve))
    for k, (gate, curve) in enumerate(terms, 1):
        # ngspice's versions differ beyond the ends of a table, so it is extended.
        current = pwl(f"v({node},{curve.rail})", *curve.extended())
        yield Formula(f"Btable{k}{tag}", (node, curve.rail), "I", gate + current)
    yield Element(f"Rleak{tag}", (node, "vss"), LEAK)
    for rail, farads in (("vss", die.capacitance), ("vcc", die.supply_capacitance)):
        if farads > 0:
            yield Element(f"Ccomp_{rail}{tag}", (node, rail), farads)


def buffer_subcircuit(buffer: Buffer, form: str) -> BehaviouralSubcircuit:
    idle = [pin for pin in buffer.pins if pin != "vss" and not pin.startswith("pad")]
    cards: list[Card] = [Element(f"Rpin_{pin}", (pin, "vss"), INPUT_LEAK) for pin in idle]
    drivers = Drivers()
    for leg, node in zip(buffer.legs, die_nodes(buffer), strict=True):
        cards += _die_cards(leg, node, drivers)
    return BehaviouralSubcircuit(
        name=identifier(buffer.name),
        form=FORMS[1],
        pins=buffer.pins,
        ports=buffer.ports,
        fmax=buffer.band,
        tolerance=buffer.tolerance,
        step=buffer.edge / STEPS,
        summary=buffer.summary,
        description=buffer.description,
        elements=(),
        cards=(*drivers.cards, *cards, *termination_cards(buffer), *package_cards(buffer)),
        models=tuple(drivers.models),
    )
