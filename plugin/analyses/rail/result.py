"""What `rail` found, as a verdict, tables, a page and plain data."""

from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

from modalspice.base.csv_writer import as_text, csv_row, csv_text
from modalspice.kinds.board import drop_report, report
from modalspice.models.account import Accounted
from modalspice.models.boards.drop import SETTLED, Supply
from modalspice.models.boards.drop_results import drop_details, drop_results
from modalspice.models.boards.rail import Rail
from modalspice.models.copper.model import CopperModel
from modalspice.models.copper.results import impedance_results
from modalspice.models.model import Finding
from modalspice.models.shown import Shown
from modalspice.models.words import counted, engineering, listed
from modalspice.report.page import page
from modalspice.report.sections import Section
from modalspice.report.terminal import Block, details
from modalspice.report.verdict import NO_TARGET, Verdict

if TYPE_CHECKING:
    from modalspice.analyses.rail.optimising import Optimum

_SHOWN = 3  # necks and vias on the terminal, and twice as many parts. The page has more
_MOST_LOADS = 12  # on the terminal, without --verbose
_COLUMNS = {"net": "", "source": "", "current": "A"} | dict.fromkeys(
    ("voltage", "drop", "rail_drop", "return_drop", "regulator_drop", "max_drop"), "V"
)


@dataclass(frozen=True, eq=False, repr=False)
class PowerRail(Accounted, Shown):
    """A rail's `drops` and `voltages` at DC, whether its targets are met, and any `changes`.

    `supply` is the solution at DC, `model` the rail over frequency as it is, and `optimum` the
    capacitors that were picked. Each may be None.
    """

    page_writer = "analyses.rail.result:rail_page"

    name: str
    supply: Supply | None = None
    model: CopperModel | None = None
    optimum: "Optimum | None" = None

    def __repr__(self) -> str:
        return f"<PowerRail {self.name}: {' '.join(one.text for one in self.answer)}>"

    @property
    def answer(self) -> list[Finding]:
        """A few sentences on |Z| and on the drops, with what misses its target first."""
        if not self.optimum:
            return report.rail_answer(self.supply, self.model)
        at_dc = report.rail_answer(self.supply, None)
        return at_dc + self.optimum.answer if self._drop_misses else self.optimum.answer + at_dc

    @property
    def _drop_misses(self) -> bool:
        return bool(self.supply and any(drop.holds is False for drop in self.supply.drops))

    @property
    def drops(self) -> dict[str, float]:
        """The volts that each load gets less than its source's, by its part."""
        return {drop.load.label: drop.total for drop in self.supply.drops} if self.supply else {}

    @property
    def voltages(self) -> dict[str, float]:
        """The volts at each load whose source has a stated voltage."""
        drops = self.supply.drops if self.supply else ()
        return {drop.load.label: drop.voltage for drop in drops if drop.voltage is not None}

    @property
    def changes(self) -> list[dict[str, Any]]:
        """Each capacitor's `reference` and new `value`: farads, or None for not fitted."""
        return self.optimum.changes if self.optimum else []

    @property
    def _as_it_is(self) -> Finding | None:
        """The finding on |Z|, before any changes."""
        if isinstance(self.model, Rail):  # whose own finding has DC in it too
            return self.model.against_impedance_target
        return self.model.against_target if self.model else None

    @property
    def findings(self) -> list[Finding]:
        """Each target that was judged, with the misses first."""
        at_dc = self.supply.against_target if self.supply else None
        over_band = self.optimum.finding if self.optimum else self._as_it_is
        return sorted(filter(None, (at_dc, over_band)), key=lambda one: bool(one.holds))

    @property
    def target_met(self) -> bool | None:
        """Whether every target is met, after any `changes`. None without a target."""
        return all(one.holds for one in self.findings) if self.findings else None

    @property
    def verdict(self) -> Verdict:
        """Whether the meshes settled, and what is said of the targets."""
        said, settled = [], True
        if self.supply:
            cells, error = counted(len(self.supply.flow.errors), "cell"), self.supply.mesh_error
            said.append(f"On {cells}, the drops err by about {error:.1%}.")
            settled &= error <= SETTLED
        if isinstance(rail := self.optimum.rail if self.optimum else self.model, Rail):
            cells, change = counted(rail.solution.cells, "cell"), rail.solution.change
            said.append(f"The last refinement, to {cells}, moved |Z| by {change:.1%}.")
            settled &= change <= rail.mesh_tolerance
        text = "NOT SETTLED. " * (not settled) + (" ".join(said) or "The native solution.")
        target = Finding(self.target_met, " ".join(one.text for one in self.findings))
        after = counted(len(self.changes), "change") if self.changes else ""
        return Verdict(
            Finding(settled and None, text), target if self.findings else NO_TARGET, after
        )

    def _impedance_table(self) -> list[list[str]]:
        if not self.model:
            return []
        (hertz, ohms), rows = self.model.impedance_curves, []
        for k, label in enumerate(self.model.labels):
            peaks = (
                f"{engineering(z, 'Ω')} at {engineering(f, 'Hz')}" for f, z in self.model.peaks[k]
            )
            judged = self.model.judged.get(label)
            state = "" if judged is None else "FAIL" if judged.bands else "ok"
            rows.append(
                [label, listed([*peaks], _SHOWN) or "none", engineering(ohms[-1, k], "Ω"), state]
            )
        return [["Port", "Peaks of |Z|", f"At {engineering(hertz[-1], 'Hz')}", ""], *rows]

    @property
    def blocks(self) -> list[Block]:
        """The lines and tables for a terminal, after the answer."""
        found: list[Block] = [*self.optimum.blocks] if self.optimum else []
        if supply := self.supply:
            loads = drop_report.load_table(supply)
            if shown := details(loads):
                found += shown
            elif not self.optimum and len(loads) > 2:  # the answer has all of a single load
                more = len(loads) - 1 - _MOST_LOADS
                rest = f"--verbose and the page list {counted(more, 'more load')}." * (more > 0)
                found += [loads[: 1 + _MOST_LOADS], rest]
            found += details(
                drop_report.balance(supply),
                drop_report.part_table(supply)[: 1 + 2 * _SHOWN],
                drop_report.neck_table(supply)[: 1 + _SHOWN],
                drop_report.via_table(supply)[: 1 + _SHOWN],
            )
        if self.optimum and self._as_it_is:
            return [*found, *details(f"As it is: {self._as_it_is.text}")]
        return [*found, *details(self._impedance_table())]

    def _sections(self) -> list[Section]:
        supply, model = self.supply, self.model
        if self.optimum and self._as_it_is:
            at_dc, (changes, sites) = report.rail_opening(supply, None), self.optimum.sections
            found = [*at_dc, changes] if self._drop_misses else [changes, *at_dc]
            found += [sites, Section("|Z| as the board is", self._as_it_is.text)]
        else:
            found = report.rail_opening(supply, model)
        found += report.peaks_and_parts(model) if model else []
        found += drop_report.drop_sections(supply) if supply else []
        if isinstance(model, Rail):
            return found + report.parts_and_copper(model.layout)
        return found + ([report.stackup_section(supply.layout.stackup)] if supply else [])

    def drops_csv(self) -> str:
        """Return a row for each load."""
        loads = drop_details(self.supply)["loads"] if self.supply else {}
        headings = (f"{name} ({unit})" if unit else name for name, unit in _COLUMNS.items())
        rows = (
            [as_text(label), *(_cell(load[name]) for name in _COLUMNS)]
            for label, load in loads.items()
        )
        return "".join(map(csv_row, (["load", *headings], *rows)))

    def csv(self) -> str:
        """Return each port's |Z| over frequency, or if that was not solved, `drops_csv`."""
        if not self.model:
            return self.drops_csv()
        hertz, ohms = self.model.impedance_curves
        curves = {f"|Z| at {port} (ohm)": ohms[:, k] for k, port in enumerate(self.model.labels)}
        return csv_text({"frequency (Hz)": hertz} | curves)

    def as_dict(self) -> dict[str, Any]:
        """Return all figures as the command's JSON has them."""
        found: dict[str, Any] = {"name": self.name, "drops": self.drops, "voltages": self.voltages}
        if self.supply:
            found |= {one.key: one.value for one in drop_results(self.supply)}
            found |= drop_details(self.supply)
        if self.model:
            found |= {one.key: one.value for one in impedance_results(self.model)}
        found |= self.optimum.as_dict() if self.optimum else {}
        return found | {
            "target_met": self.target_met,
            "changes": self.changes,
            "assumptions": self.assumptions,
        }


def rail_page(rail: PowerRail) -> str:
    about = [rail.model.description, rail.model.summary] if rail.model else []
    if rail.supply:
        about.append(f"{counted(len(rail.supply.loads), 'load')} at DC")
    return page(rail.name, about, rail._sections(), rail.verdict)


def _cell(value: str | float | None) -> str:
    return as_text(value) if isinstance(value, str) else "" if value is None else repr(value)
