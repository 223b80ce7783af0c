"""The capacitors that `rail --optimise` picks, as a finding, tables, a picture and files."""

import glob
import json
from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from modalspice.analyses.rail.optimising_causes import causes, obstacle_details
from modalspice.base.csv_writer import as_text, csv_row
from modalspice.kinds.board.impedance import impedance_answer, impedance_chart, port_curves
from modalspice.kinds.board.part_tables import toml_string
from modalspice.models.account import Accounted, accounted, assume
from modalspice.models.boards.rail import Rail
from modalspice.models.boards.sites import Fitting
from modalspice.models.copper.target import Judged, times_text
from modalspice.models.decoupling.choice import IDLE, Choice, choose, worst_of
from modalspice.models.decoupling.places import Place
from modalspice.models.errors import InputError
from modalspice.models.model import Finding
from modalspice.models.words import counted, engineering, listed
from modalspice.report.sections import Section
from modalspice.report.terminal import Block, details

_RISEN = 1.2  # times |Z| as it was, from which on a rise where nothing is judged is said


def _shown(fitting: Fitting | None) -> str:
    return engineering(fitting.farads, "F", 6) if fitting else "not fitted"


def _in_the_model(fitting: Fitting) -> float:
    return 1 / fitting.part.impedance.elastance


def _rise_above_target(before: Judged, after: Judged) -> float:
    """Return the geometric mean of the new |Z| over the old, from the target's end to fmax."""
    x = np.log(np.geomspace(min(after.target.stop, after.hertz[-1]), after.hertz[-1], 200))
    old, new = (np.interp(x, np.log(one.hertz), np.log(one.ohms)) for one in (before, after))
    return float(np.exp(np.mean(new - old))) if x[0] < x[-1] else 1.0


def _count(fittings: list[Fitting | None]) -> tuple[int, int]:
    farads = [one.farads for one in fittings if one]
    return len(farads), len({*farads})


@dataclass(frozen=True, eq=False)
class Optimum(Accounted):
    """The `changes` to a rail's capacitors, and the `rail` that they give, solved anew."""

    choice: Choice

    @property
    def rail(self) -> Rail:
        return self.choice.after

    @property
    def _picked(self) -> dict[Place, Fitting | None]:
        each = zip(self.choice.places, self.choice.state, strict=True)
        return {place: place.options[option] for place, option in each}

    @property
    def _changed(self) -> dict[Place, Fitting | None]:
        return {place: new for place, new in self._picked.items() if new is not place.present}

    @property
    def changes(self) -> list[dict[str, Any]]:
        """Each site that changes, with its nominal farads, or None for not fitted."""
        return [
            {"reference": place.reference, "value": new.farads if new else None}
            for place, new in self._changed.items()
        ]

    @property
    def target_met(self) -> bool:
        return worst_of(self.rail) <= 1

    @property
    def _counts(self) -> tuple[tuple[int, int], tuple[int, int]]:
        """The numbers of capacitors and of their values, before and after."""
        return _count([one.present for one in self._picked]), _count([*self._picked.values()])

    def _bill(self) -> str:
        before, after = (
            f"{counted(parts, 'capacitor')} of {counted(values, 'value')}"
            for parts, values in self._counts
        )
        return f"{after}, in place of {before}" if after != before else before

    @property
    def finding(self) -> Finding:
        """The outcome, and for a miss what stands in the way."""
        holds, text = self._outcome
        return Finding(holds, " ".join([text, *(() if holds else causes(self.choice))]))

    @property
    def answer(self) -> list[Finding]:
        """The outcome, after a word on the board as it is if that misses and is changed."""
        now = impedance_answer(self.choice.before)
        said = f"MISSED as the board is.{now.text.removeprefix('MISSED.')}"
        return [Finding(False, said)] * bool(self.changes and not now.holds) + [self._outcome]

    @property
    def _outcome(self) -> Finding:
        choice, changes = self.choice, counted(len(self.changes), "change")
        floor = choice.shortfall.floor if choice.shortfall else 0.0
        before, after = (worst_of(rail, floor) for rail in (choice.before, choice.after))
        if self.target_met and not self.changes:
            best = "No choice has" if choice.proven else "No choice was found with"
            return Finding(True, f"MET with the {self._bill()} as they are. {best} fewer.")
        if self.target_met:
            return Finding(
                True,
                f"MET with {changes}. That leaves {self._bill()}. A new solution confirms that "
                f"|Z| is then at most {100 * after:.3g} % of its target.",
            )
        above = f"above {engineering(floor, 'Hz')} " * bool(floor)
        outcome = (
            f"With {changes}, |Z| {above}is at most {times_text(after)} times it, in place of "
            f"{times_text(before)}."
            if self.changes
            else f"|Z| {above}is at most {times_text(before)} times it, and no change pays."
        )
        proven = choice.proven and choice.shortfall
        verdict = "No choice meets" if proven else "No choice was found that meets"
        return Finding(False, f"MISSED. {verdict} the target. {outcome}")

    def _idle_text(self) -> str:
        names = [place.reference for place in self.choice.idle]
        return (
            f"These do nothing for the target, since taking any one of them off raises |Z| by "
            f"under {100 * IDLE:g} % of it: {listed(names, 40)}."
        ) * bool(names)

    @property
    def cautions(self) -> list[str]:
        """What the changes cost that the target does not see."""
        said = [*filter(None, [self.rail.unjudged_loads])]
        before, after = self.choice.before.judged, self.rail.judged
        emptied = (place for place, new in self._changed.items() if not new)
        if lost := [f"{one.reference} ({listed(one.ports, 3)})" for one in emptied if one.ports]:
            said.append(
                f"The changes take off capacitors that are the nearest to a chip's pin: "
                f"{listed(lost, 12)}. A [[choice]] with keep = true keeps one."
            )
        rises = {port: _rise_above_target(before[port], after[port]) for port in after}
        if risen := [
            f"{rise:.2g} times at {port}" for port, rise in rises.items() if rise > _RISEN
        ]:
            said.append(
                f"Above the target's band, the changes raise |Z| by a mean of {listed(risen)}. If "
                "that matters, give the target a table that reaches there."
            )
        return said

    def _note(self, place: Place) -> str:
        notes = ["does nothing now"] * (place in self.choice.idle)
        return "; ".join(notes + [f"kept for {listed(place.chips, 3)}"] * bool(place.chips))

    def _table(self, places: dict[Place, Fitting | None]) -> list[list[str]]:
        rows = [
            [
                place.reference,
                place.package,
                _shown(place.present),
                _shown(new) if new is not place.present else "",
                engineering(_in_the_model(new), "F") if new else "",
                self._note(place),
            ]
            for place, new in places.items()
        ]
        return [["Site", "Package", "Now", "Change to", "In the model", "Note"], *rows]

    @property
    def blocks(self) -> list[Block]:
        """The lines and tables for a terminal, but for the answer."""
        return [self._table(self._changed), *details(self._idle_text()), *self.cautions]

    @property
    def sections(self) -> list[Section]:
        """The question with |Z| before and after, and then all sites."""
        before = [replace(one, style="pale") for one in port_curves(self.choice.before)]
        lines = ["Broad pale lines are |Z| as it is, and thin dark ones with the changes."]
        opening = Section(
            "Which capacitors should change?",
            " ".join(lines * bool(self.changes) + self.cautions),
            table=self._table(self._changed) if self.changes else [],
            answer=[finding.text for finding in self.answer],
            charts=[impedance_chart(self.rail, *before * bool(self.changes))],
        )
        return [opening, Section("Sites", self._idle_text(), table=self._table(self._picked))]

    def _part_tables(self) -> Iterator[str]:
        for place, new in self._changed.items():
            keys = [f"match = {toml_string(glob.escape(place.reference))}"]
            keys += [f"value = {toml_string(new.value)}"] if new and new.value else []
            keys += [f"fitted = {json.dumps(bool(new))}"] * (not (new and place.present))
            yield "\n".join(["\n[[part]]", *keys, ""])

    def toml(self) -> str:
        """Return the changes as [[part]] tables, to be appended to the spec."""
        return "".join(
            ["\n# The capacitors that `rail --optimise` picked.\n", *self._part_tables()]
        )

    def csv(self) -> str:
        """Return a row for each change. A blank value is a site that is not fitted."""
        rows = [["reference", "value (F)", "was (F)", "package", "in the model (F)"]]
        for place, new in self._changed.items():
            farads = (repr(one.farads) if one else "" for one in (new, place.present))
            effective = f"{_in_the_model(new):.4g}" if new else ""
            rows.append([as_text(place.reference), *farads, as_text(place.package), effective])
        return "".join(map(csv_row, rows))

    def as_dict(self) -> dict[str, Any]:
        choice, shortfall = self.choice, self.choice.shortfall
        (parts_before, values_before), (parts, values) = self._counts
        return {
            "changes": self.changes,
            "target_met": self.target_met,
            "times_target": {port: one.worst()[0] for port, one in self.rail.judged.items()},
            "parts": parts,
            "values": values,
            "parts_before": parts_before,
            "values_before": values_before,
            "idle": [place.reference for place in choice.idle],
            "cautions": self.cautions,
            "exhaustive": choice.proven,
            "nearest": min(shortfall.nearest, worst_of(self.rail)) if shortfall else None,
            "met_up_to": shortfall.reach if shortfall else None,
            "obstacles": obstacle_details(choice),
        }


def require_task(rail: Rail) -> None:
    """Refuse a rail with nothing to aim at, or nothing to change, before it is solved."""
    if not rail.target_impedance:
        raise InputError(
            '--optimise needs a target for |Z|. Give target_impedance = "0.1 ohm", or ripple = '
            '"50 mV" with step = "0.5 A", or a [[target]].'
        )
    if not rail.sites:
        raise InputError(
            "--optimise picks values for a board's own capacitors between the rail and "
            f"{rail.layout.nets[-1]}, fitted or not, and there is none. Add footprints for some."
        )


@accounted
def optimise(rail: Rail) -> Optimum:
    """Pick the capacitors that meet a rail's target with the fewest parts and values."""
    require_task(rail)
    found = Optimum(choose(rail))
    if found.changes:
        assume(
            "The changes serve |Z| at the ports that have a target, and nothing else. Check the "
            "regulator's stability and inrush, and each chip's data sheet: a port's pads are "
            "joined, so the search does not know that each pin may want a capacitor of its own.",
            "Capacitors have no tolerance and do not age. Lower the target to leave room for that.",
        )
    return found
