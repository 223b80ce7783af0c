"""What stands for a board's copper in one deck: the models, their band and the time step."""

import math
from collections.abc import Collection, Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Self

from modalspice.analyses.decks.band import CYCLES, MAX_STEPS, STEPS, Options
from modalspice.analyses.decks.layout.choices import Choices
from modalspice.analyses.decks.layout.edges import OF_A_JUMP, Edges
from modalspice.analyses.decks.layout.long_nets import LongNets
from modalspice.analyses.decks.layout.match import Match
from modalspice.analyses.decks.layout.net_models import NetModels, Solver
from modalspice.analyses.decks.layout.steps import Ring, StepControl, ring_of
from modalspice.analyses.decks.result import Run
from modalspice.api import build
from modalspice.decks.reader import Deck
from modalspice.generators.cards import Instance
from modalspice.models.boards.nearness import Nearness
from modalspice.models.circuits.solver import Voltage
from modalspice.models.model import Device, Model
from modalspice.models.parasitics.field import Field
from modalspice.models.words import engineering, listed
from modalspice.ngspice.analyses import Tran

_MOST_MENDINGS = 2
_MARGIN = 1.3  # times the frequency that a ring shows. In coarse steps it looks slower than it is
_SMEAR = 0.02  # of an edge. A corner that is smeared so long errs by 0.7 % of the swing
_CHEAP_STEPS = 50_000  # up to which a longest step is the surer way to mend a run
_UNKNOWN_BAND = 100e6  # hertz, for a deck with no analysis and no edge


@dataclass(frozen=True, eq=False)
class Copper:
    """A model, with a node of the deck for each of its pins."""

    model: Model
    nodes: tuple[str, ...]


@dataclass(frozen=True, eq=False)
class Plan:
    """The `coppers`, `calls` and `cards` that a deck gains, and any longest `step`.

    `stop` ends its longest transient. The nets in `ideal` are shorted. `ring_step` is the step that
    an earlier run showed to be needed, and `notes` say what was assumed of the deck.
    """

    models: NetModels
    control: StepControl
    stop: float
    notes: tuple[str, ...]
    ideal: frozenset[str] = frozenset()
    ring_step: float = math.inf
    mendings: int = 0

    @cached_property
    def coppers(self) -> tuple[Copper, ...]:
        long = (one for one in self.models.long if not self.ideal.issuperset(one.nets))
        found = tuple(Copper(one.model, one.nodes) for one in long)
        if not (model := self.models.lumped):
            return found
        nets = set(self.models.of_kind("coupled", "alone"))
        nodes = tuple(one.node for one in self.models.choices.match.contacts if one.pin.net in nets)
        shorted = self.ideal & nets
        return Copper(model.with_ideal(shorted) if shorted else model, nodes), *found

    @property
    def cards(self) -> list[str]:
        """Options and definitions."""
        return [*self.control.cards, *(card for one in self.models.long for card in one.cards)]

    @property
    def calls(self) -> Iterator[Instance]:
        """Each route's tie to ground, and the shorts between the pads of its ideal nets."""
        for one in self.models.long:
            if not self.ideal.issuperset(one.nets):
                yield from one.calls
            for net in (net for net in one.nets if net in self.ideal):
                first, *others = (c for c in self.models.choices.match.contacts if c.pin.net == net)
                for other in others:
                    yield Instance(f"Videal__{other.pin.name}", (other.node, first.node), "0")

    @property
    def fmax(self) -> float:
        """The highest band of any model."""
        models = [self.models.lumped, *(one.model for one in self.models.long)]
        return max(model.band for model in models if model)

    def _edge(self, long: LongNets) -> float:
        """Return the fastest edge that a route or a rail is given, and can hold."""
        own = min(self.models.choices.activities[net].edge for net in long.nets)
        return max(own, CYCLES / long.model.band)

    @property
    def _needed_step(self) -> float:
        """ngspice's own control sees all states of a fit, but no wave inside a delay line."""
        delayed = (one for one in self.models.long if build(one.model).guard)
        return min([self.ring_step, *(self._edge(one) / STEPS for one in delayed)])

    def _fit_step(self, long: LongNets) -> float:
        """Return the step that keeps an edge's shape.

        Over a fit's delay T, the trapezoid's dispersion smears a corner for (h²T/12)^⅓.
        """
        edge, delay = self._edge(long), long.model.delays[1]
        if not (self.models.choices.has_corners and delay):
            return edge / STEPS
        return min(edge / STEPS, math.sqrt(12 * (_SMEAR * edge) ** 3 / delay))

    @property
    def step(self) -> float | None:
        """A run that is too long to afford a fit's step is left to ngspice's own control."""
        least, long = self.stop / _CHEAP_STEPS, self.models.long
        cheap = (max(self._fit_step(one), least) for one in long if self._edge(one) > STEPS * least)
        step = max(min([self._needed_step, *cheap]), self.stop / MAX_STEPS)
        return float(f"{step:.3g}") if math.isfinite(step) else None

    @property
    def field(self) -> Field | None:
        """The solution of the nets that are solved together, if any are."""
        lumped = self.models.lumped
        return lumped.field if lumped and self.models.of_kind("coupled") else None

    @property
    def kinds(self) -> dict[str, str]:
        return {net: decision.kind for net, decision in self.models.decisions.items()}

    @property
    def table(self) -> list[list[str]]:
        """Each net with its model and the reason, under a row of headings."""
        return self.models.table

    @property
    def units(self) -> list[tuple[str, ...]]:
        """Each net, and each route's nets together, since only then their capacitance goes."""
        alone = ((net,) for net in self.kinds)
        return list(dict.fromkeys([*alone, *(one.nets for one in self.models.long)]))

    def with_ideal(self, nets: Collection[str]) -> Self:
        """Return the plan with some nets' copper shorted."""
        return replace(self, ideal=frozenset(nets))

    @property
    def sentences(self) -> tuple[str, ...]:
        said = [*self.notes, *self.models.sentences()]
        if self.control.cards:
            said.append(f"ngspice's time step follows any ring, by trtol={self.control.trtol:.2g}.")
        return tuple(said)

    def _rings(self, runs: Sequence[Run]) -> Iterator[tuple[str, str | None, Ring]]:
        """Yield each probe that rings in ngspice, with its net if it has one."""
        contacts = self.models.choices.match.contacts
        nets = {node: one.pin.net for one in contacts for node in (one.plain, one.node)}
        for run in (run for run in runs if run.kind == "tran" and "ngspice" in run.values):
            for probe, values in zip(run.probes, run.values["ngspice"].T, strict=False):
                node = probe.quantity.plus if isinstance(probe.quantity, Voltage) else ""
                if ring := ring_of(run.axis, values.real):
                    yield probe.name, nets.get(node), ring

    def _is_unheld(self, net: str | None, hertz: float) -> bool:
        """Tell a ring of lumped nets that is too fast for any lumped model of them."""
        models = self.models
        is_lumped = net in models.short or (
            net not in models.choices.activities and not models.long
        )
        return is_lumped and hertz > _MARGIN * models.top

    def _outgrown(self, net: str | None, hertz: float) -> list[str]:
        """Return the nets whose model a ring outgrows: its own, or with none, any that is fast."""
        models, choices = self.models, self.models.choices
        bands = {own: one.model.band for one in models.long for own in one.nets}
        if models.lumped and not self._is_unheld(net, hertz):
            bands |= dict.fromkeys(models.short, models.lumped.band)
        nets = [net] if net in choices.activities else filter(choices.is_fast, models.short)
        found = [own for own in nets if own and hertz > bands.get(own, math.inf)]
        if net and net in models.short and choices.is_line(net) and net not in found:
            found += [net] * replace(choices, rings={net: _MARGIN * hertz}).is_long(net)
        return found

    def _is_coarse(self, net: str | None, ring: Ring) -> bool:
        return ring.step > self.control.longest(ring.hertz) and not self._is_unheld(net, ring.hertz)

    def mended(self, runs: Sequence[Run]) -> Self | None:
        """Return a better plan, if the runs with this one ring beyond its band or its step."""
        models, control, step = self.models, self.control, math.inf
        rings = dict(models.choices.rings)
        for _, net, ring in self._rings(runs):
            if self._is_coarse(net, ring):
                step = min(step, control.longest(_MARGIN * ring.hertz))
            for other in () if models.choices.fmax else self._outgrown(net, ring.hertz):
                rings[other] = max(_MARGIN * ring.hertz, rings.get(other, 0.0))
        if rings != models.choices.rings:
            wider = replace(models, choices=replace(models.choices, rings=rings))
            # A route that is too large for the wider band is still better than a lumped net.
            models = wider if {*wider.short} <= {*models.short} else models
        if self.mendings >= _MOST_MENDINGS or (models is self.models and math.isinf(step)):
            return None
        if control.cards and self.stop > _CHEAP_STEPS * step:
            control, step = control.halved(), math.inf
        step, count = min(step, self.ring_step), self.mendings + 1
        return replace(self, models=models, control=control, ring_step=step, mendings=count)

    def eased(self) -> Self | None:
        """Return the plan for a run that fails: ngspice's usual control, and a longest step."""
        if not (self.stop and self.control.cards):
            return None
        choices, control = self.models.choices, replace(self.control, trtol=self.control.own_trtol)
        fastest = max(map(choices.hertz, choices.activities), default=0.0)
        step = min(self.ring_step, control.longest(fastest) if fastest else math.inf)
        return replace(self, control=control, ring_step=step)

    def doubts(self, runs: Sequence[Run] = ()) -> list[str]:
        """Say where the deck, or its `runs` with the layout, ask for more than the plan gives."""
        models, found = self.models, list(self.models.doubts())
        if self.step and self.step > 1.01 * self._needed_step:
            found.append(
                f"the layout would need over {MAX_STEPS:,} steps in this run, so ngspice may not "
                f"resolve its edges. Give tran a longest step of "
                f"{engineering(self._needed_step, 's')} if that matters."
            )
        for name, net, ring in self._rings(runs):
            said = f"{name} rings at {engineering(ring.hertz, 'Hz', 2)}"
            if self._is_coarse(net, ring):
                step = engineering(self.control.longest(_MARGIN * ring.hertz), "s", 2)
                found.append(f"{said}, in coarse steps. Give tran a longest step of {step}.")
            longest = models.longest_with(net) if net in models.short else None
            if ring.hertz > _MARGIN * models.holds_to(longest):
                limit = engineering(models.holds_to(longest), "Hz", 2)
                found.append(f"{said}, but the lumped model of {longest} holds only up to {limit}.")
            elif self._is_unheld(net, ring.hertz):
                found.append(f"{said}, far above where the lumped model holds, so doubt that ring.")
            elif self._outgrown(net, ring.hertz / _MARGIN):
                found.append(f"{said}, above the band of the copper. Raise that with --fmax.")
        return found


def plan_copper(match: Match, deck: Deck, plain: Sequence[Run], options: Options) -> Plan:
    """Choose each net's model. `plain` has the deck's runs without the layout, if it has any."""
    edges, notes = Edges(match, deck, plain), []
    activities = edges.activities
    if edges.jumps:
        notes.append(
            f"The plain deck's edge on {listed(edges.jumps)} is ideal. For the band, it is taken "
            f"as that of a source, or at most {engineering(OF_A_JUMP, 's')}."
        )
    is_still = all(math.isinf(own.edge) and not own.sweep for own in activities.values())
    if is_still and (options.fmax or not deck.analyses):
        sweep = options.fmax or _UNKNOWN_BAND
        activities = {net: replace(own, sweep=sweep) for net, own in activities.items()}
        notes.append("The deck has no edge or sweep, so the copper is made for its whole band.")
    elif not plain:
        notes.append("The plain deck was not run, so its edges are judged by its sources.")
    near = Nearness(match.board, [*activities], match.ground)
    choices = Choices(match, near, activities, options.fmax, has_corners=not deck.foreign)
    models = NetModels(choices, Solver(match, options.tolerance or Device.tolerance))
    stops = [run.stop for run in deck.analyses if isinstance(run, Tran)]
    return Plan(models, StepControl.of(deck), max(stops, default=0.0), tuple(notes))
