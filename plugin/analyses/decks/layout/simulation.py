"""Runs a deck without its layout and with it, or writes it with the layout for stock ngspice."""

import contextlib
import copy
import time
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field, fields, replace
from functools import cached_property
from pathlib import Path
from typing import Any

from modalspice.analyses.decks.band import Options
from modalspice.analyses.decks.convert import Conversion, checked, convert_deck, vet_conversion
from modalspice.analyses.decks.layout.asked import Asked
from modalspice.analyses.decks.layout.changes import AnyChange, changes_between
from modalspice.analyses.decks.layout.edges import probes_to_plan
from modalspice.analyses.decks.layout.match import Match
from modalspice.analyses.decks.layout.matching import match_deck
from modalspice.analyses.decks.layout.plan import Plan, plan_copper
from modalspice.analyses.decks.layout.ranking import Ranking, rank_nets
from modalspice.analyses.decks.layout.rewiring import HUB, Rewiring, ammeter
from modalspice.analyses.decks.layout.start import Start, first_moment, is_inrush
from modalspice.analyses.decks.probes import Probe, choose_probes, pads_named
from modalspice.analyses.decks.result import Run, Simulation
from modalspice.analyses.decks.simulate import require_runnable, run_deck, vet
from modalspice.checking.result import Check
from modalspice.decks.reader import Deck
from modalspice.generators.output import require_other
from modalspice.models.account import Account, accounting, assume, silently, warned_so_far
from modalspice.models.circuits.parts import GROUND
from modalspice.models.circuits.solver import Current, Voltage
from modalspice.models.errors import InputError, NgspiceError, warn
from modalspice.models.model import Device
from modalspice.ngspice.analyses import Analysis, Tran
from modalspice.ngspice.locate import library_path

_LEAST_PATIENCE = 60.0  # seconds that a further run gets, if twice the main run's are fewer


class Study:
    """A deck that is matched to its board. It keeps the `checks` of all copper that it has used."""

    def __init__(self, deck: Deck, asked: Asked, probes: Sequence[str], options: Options) -> None:
        self.options, self.checks = options, dict[Device, Check]()
        self.sources = [asked.board, *filter(None, [asked.parts])]
        self.wiring = match_deck(deck, asked, pads_named(deck, probes))
        self.rewiring = Rewiring(deck, self.wiring)
        self.deck, self.match = self.rewiring.plain, self.wiring.match
        self.leaks, self._patience = self.deck.floating(), options.timeout

    def probes(self, asked: Sequence[str]) -> tuple[list[Probe], list[str]]:
        plain = {label: nodes[0] for label, nodes in self.wiring.probed.items()}
        probes, notes = choose_probes(self.deck, asked, plain)
        for probe in probes:
            quantity = self.at_pads(probe).quantity
            if isinstance(quantity, Voltage) and quantity.minus == GROUND:
                own = self.wiring.grounds.get(quantity.plus)
                if own and own.node != GROUND:
                    (warn if asked else assume)(
                        f"{probe.name} is read against node 0, across the board. For its own "
                        f"ground, probe v({quantity.plus},{own.label})."
                    )
        return probes, notes

    def at_pads(self, probe: Probe) -> Probe:
        """Return a probe of the plain deck as it is with the layout."""
        if not isinstance(quantity := probe.quantity, Voltage):
            return probe
        pads, nodes = self.wiring.probed, [quantity.plus, quantity.minus]
        for k, word in enumerate(probe.name[:-1].partition("(")[2].split(",")):
            nodes[k] = pads[word][1] if word in pads else nodes[k]
        return replace(probe, quantity=Voltage(*nodes))

    def plain_run(self, engine: str, probes: Sequence[Probe]) -> tuple[Simulation, Sequence[Run]]:
        """Return the simulation without the layout, and its runs with the probes for the plan."""
        wanted = probes_to_plan(self.match, self.deck)
        more = [one for one in wanted if one not in probes]
        try:
            require_runnable(self.deck, len(probes) + len(more))
        except InputError:  # too many points for more probes than the user's
            return run_deck(self.deck, engine, probes, self.options, self.leaks), ()
        result = run_deck(self.deck, engine, probes, self.options, self.leaks, more)
        shown = tuple(run.of(probes) for run in result.runs)
        return replace(result, runs=shown), [run.of(wanted) for run in result.runs]

    @cached_property
    def start(self) -> Start:
        """How a run with uic begins. Beside a run without, only the deck's own nodes are set."""
        deck, rewiring = self.deck, self.rewiring
        runs = [run for run in deck.analyses if isinstance(run, Tran)]
        if not rewiring.has_uic:
            return Start()
        with contextlib.suppress(InputError, NgspiceError), silently():
            if all(run.uic for run in runs):
                plain = first_moment(deck, runs[0], self.options, self.leaks)
                volts = {node: value for node, value in plain.items() if "#" not in node}
                ideal = rewiring.without_inductance(rewiring.spread(volts))
                if found := first_moment(ideal, runs[0], self.options, self.leaks):
                    meters = {one.node: f"{ammeter(one)}#branch" for one in self.match.contacts}
                    nodes = (node for node in ideal.nodes if not node.startswith(HUB))
                    volts = {node: found[node] for node in nodes if node in found}
                    start = Start(volts, {node: found[name] for node, name in meters.items()})
                    if not is_inrush(deck, self.match, start):
                        return start
        assume("With uic, the copper starts with no current.")
        return rewiring.spread(deck.held)

    def plan(self, plain: Sequence[Run]) -> Plan:
        plan = plan_copper(self.match, self.deck, plain, self.options)
        power = {net for net, own in plan.models.choices.activities.items() if own.carries_power}
        if power and (plan.stop or not self.deck.analyses):
            self.rewiring.for_power({*power, self.match.ground})
        return plan

    def proved(self, plan: Plan) -> tuple[Check, ...]:
        """Return the check of each of the plan's models, which must pass."""
        for model in (one.model for one in plan.coppers if one.model not in self.checks):
            self.checks[model] = checked(model, "auto", self.options.timeout)
        return tuple(self.checks[copper.model] for copper in plan.coppers)

    def settled(
        self, plan: Plan, engine: str, probes: Sequence[Probe]
    ) -> tuple[Plan, Simulation, Account]:
        """Run with the layout, and again while a run shows that the plan falls short.

        Only the last run's account holds, and that is returned.
        """
        probes = [*map(self.at_pads, probes)]
        remedies: list[Callable[[Plan], Plan | None]] = [
            lambda own: own if self.rewiring.slow_comparators() else None,
            Plan.eased,
        ]
        while True:
            self.proved(plan)
            try:
                with silently(), accounting() as account:
                    deck = self.rewiring.with_copper(plan, self.start)
                    began = time.monotonic()
                    result = run_deck(deck, engine, probes, self.options, self.leaks)
                    self._patience = max(_LEAST_PATIENCE, 2 * (time.monotonic() - began))
            except NgspiceError as error:
                better = None
                while remedies and not better:
                    better = remedies.pop(0)(plan)
                if not better:
                    raise NgspiceError(f"with the layout, {error}") from None
            else:
                if not (better := plan.mended(result.runs)):
                    return plan, result, account
            plan = better

    def rerun(self, plan: Plan, analysis: Analysis, probes: Sequence[Probe], currents: bool) -> Run:
        meters = map(ammeter, self.match.contacts if currents else ())
        probes = [*probes, *(Probe(f"i({name})", Current(name)) for name in meters)]
        with silently():
            deck = self.rewiring.with_copper(plan, self.start, currents)
            deck = replace(deck, analyses={analysis: next(iter(deck.analyses.values()))})
            options = copy.copy(self.options)
            options.timeout = min(options.timeout, self._patience)
            return run_deck(deck, "ngspice", probes, options, self.leaks).runs[0]


@dataclass(frozen=True, eq=False)
class LaidOut(Simulation):
    """A simulation whose `runs` are with the layout. `plain` has the same ones without it.

    `checks` are those of the copper's subcircuits, and `warnings` a part of the `assumptions`.
    """

    page_writer = "analyses.decks.layout.report:layout_page"

    plain: Simulation = field(repr=False, kw_only=True)
    match: Match = field(repr=False)
    plan: Plan = field(repr=False)
    checks: tuple[Check, ...] = field(repr=False)
    board_file: Path
    study: Study = field(repr=False)
    warnings: tuple[str, ...] = field(repr=False)

    @cached_property
    def changes(self) -> tuple[AnyChange, ...]:
        """Each probe without the layout and with it, by analysis, the largest change first."""
        return changes_between(self.plain, self, self.plan.fmax)

    @property
    def largest_change(self) -> AnyChange | None:
        """The first that is more than rounding, so a transient's if there is one."""
        return next((change for change in self.changes if change.is_real), None)

    @cached_property
    def ranking(self) -> Ranking | None:
        """The nets by their part in the largest change. It runs ngspice when first asked for."""
        if not (change := self.largest_change):
            return None
        elements = sum(check.elements for check in self.checks)
        return rank_nets(change, self.match, self.plan, elements, self.study.rerun)


def _account_for(plan: Plan, runs: Sequence[Run]) -> None:
    assume(*plan.sentences)
    for doubt in plan.doubts(runs):
        warn(doubt)


def simulate_with_board(
    deck: Deck, asked: Asked, engine: str, names: Sequence[str], options: Options
) -> LaidOut:
    deck.require_sound()
    study = Study(deck, asked, names, options)
    probes, notes = study.probes(names)
    vet(study.deck, len(probes))
    library_path()  # the copper's check needs ngspice, whatever the engine
    plain, runs = study.plain_run(engine, probes)
    plan, result, account = study.settled(study.plan(runs), engine, probes)
    assume(*account.assumed)
    for warning in account.warned:
        warn(f"with the layout, {warning.message}")
    _account_for(plan, result.runs)
    own: dict[str, Any] = {one.name: getattr(result, one.name) for one in fields(result)}
    own |= {"notes": (*result.notes, *notes), "sources": (*result.sources, *study.sources)}
    own |= {"plain": plain, "match": study.match, "plan": plan, "checks": study.proved(plan)}
    return LaidOut(**own, board_file=asked.board, study=study, warnings=tuple(warned_so_far()))


def convert_with_board(deck: Deck, asked: Asked, output: Path, options: Options) -> Conversion:
    """Run the deck where it can be run, and write it with the plan that `simulate` takes."""
    require_other([*deck.files_read(), asked.board], output)
    deck.require_sound(among=lambda other: other.misread)
    study = Study(deck, asked, (), options)
    vet_conversion(study.deck, output)
    plain: Sequence[Run] = ()
    runs: Sequence[Run] = ()
    with contextlib.suppress(InputError, NgspiceError), silently():
        study.deck.require_sound()
        probes = study.probes(())[0]
        vet(study.deck, len(probes))
        plain = study.plain_run("ngspice", probes)[1]
    plan = study.plan(plain)
    try:
        if any(run.kind == "tran" for run in plain):
            plan, result, _ = study.settled(plan, "ngspice", probes)
            runs = result.runs
    except NgspiceError as error:
        warn(str(error))
    checks = study.proved(plan)
    _account_for(plan, runs)
    laid_out = study.rewiring.with_copper(plan, study.start, aliases=True)
    written = convert_deck(laid_out, output, options, study.leaks)
    return replace(written, checks=(*checks, *written.checks))
