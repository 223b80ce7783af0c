"""From the keywords of one [Model] to a die, in one corner."""

import math
import re
from collections.abc import Iterator

import numpy as np

from modalspice.formats.ibis.reader import Keyword
from modalspice.formats.ibis.vetting import Vetting, unsupported
from modalspice.kinds.ibis.columns import LEAST_OHMS, Column
from modalspice.kinds.ibis.edges import with_edges
from modalspice.models.account import assume
from modalspice.models.arrays import Real
from modalspice.models.errors import InputError, require_range, warn
from modalspice.models.ibis.die import Die
from modalspice.models.ibis.tables import IVCurve
from modalspice.models.words import engineering

_TYPES = re.compile(r"(input|output|i/o|3-state)(_ecl)?|(i/o_)?open_(drain|sink|source)|terminator")
_CLAMPS = {"gnd clamp": "rgnd", "power clamp": "rpower"}
_SAME_RAIL = 0.1  # of the supply: its tolerance, within which a table's reference is vcc
_LEAKAGE = 1e-5  # amperes


class _DieReader:
    def __init__(self, file: Keyword, column: Column, supply: float, vetting: Vetting) -> None:
        self.file, self.column, self.supply, self.vetting = file, column, supply, vetting
        self.model, self.type = column.model, column.model.text("model_type")
        self.drives = not self.type.startswith(("input", "term"))
        self.inner_rails: dict[float, list[str]] = {}

    def hangs_from_above(self, name: str) -> bool:
        return name in ("pullup", "power clamp") or (name == "pulldown" and "ecl" in self.type)

    def reference(self, name: str) -> float:
        given = self.column.volts(f"{name} reference")
        return self.column.supply() * self.hangs_from_above(name) if given is None else given

    def is_on_vcc(self, name: str) -> bool:
        near = abs(self.reference(name) - self.supply) <= _SAME_RAIL * abs(self.supply)
        return near and self.hangs_from_above(name)

    def rails(self) -> tuple[float, float]:
        low = "pulldown" if self.drives and "ecl" not in self.type else "gnd clamp"
        high = "pullup" if self.drives or self.model.first("pullup reference") else "power clamp"
        rails = sorted((self.reference(low), self.reference(high)))
        return rails[0] - 5.0 * (rails[0] == rails[1]), rails[1]  # ECL may name only its 0 V

    def placed(self, name: str, volts: Real, amperes: Real, when: str = "all") -> IVCurve:
        """Turn a table's volts, which count from its own reference, into those from a pin."""
        reference = self.reference(name)
        if self.hangs_from_above(name):
            volts, amperes = -volts[::-1], amperes[::-1]
        if self.is_on_vcc(name):
            return IVCurve("vcc", volts + reference - self.supply, amperes, when)
        if reference:
            self.inner_rails.setdefault(reference, []).append(f"[{name}]")
        return IVCurve("vss", volts + reference, amperes, when)

    def curve(self, owner: Keyword, name: str, when: str = "all") -> IVCurve | None:
        if not (keyword := owner.first(name)):
            return None
        volts, amperes = self.column.currents(keyword)
        span = min(self.column.supply(), float(np.ptp(self.rails())))
        if name.startswith("pull") and volts[-1] < 0.9 * span and "ecl" not in self.type:
            raise keyword.error(
                f"[{name}] ends at {volts[-1]:g} V, below the supply of "
                f"{span:g} V. Is the table cut off?"
            )
        if name.endswith("clamp") and volts[-1] < -0.2 * abs(span):
            raise keyword.error(f"[{name}] ends at {volts[-1]:g} V. Is it cut off?")
        if name.endswith("clamp") and abs(amperes[-1]) < 1e-3 * min(np.abs(amperes).max(), 1):
            volts, amperes = np.r_[volts, volts[-1] + 1], np.r_[amperes, amperes[-1]]  # stays off
        return self.placed(name, volts, amperes, when)

    def pull(self, name: str) -> IVCurve | None:
        lacking = ("drain", "sink") if name == "pullup" else ("source",)
        if self.drives and not self.type.endswith(lacking):
            if not (curve := self.curve(self.model, name)):
                raise self.model.error(f"the driver has no [{name}]. Is the model cut off?")
            return curve
        keyword = self.model.first(name)
        if keyword and any(abs(amperes) > _LEAKAGE for _, amperes in keyword.table("typ")):
            assume(f"{self.model.title}: [{name}] is left out, as the type {self.type} has none.")
        return None

    def clamps(self) -> Iterator[IVCurve | None]:
        for name, resistor in _CLAMPS.items():
            yield self.curve(self.model, name)
            if ohms := self.column.value(resistor, 0, math.inf, "ohm"):
                volts, sign = np.array([-1.0, 1.0]), 1 if resistor == "rgnd" else -1
                yield self.placed(name, volts, sign * volts / max(ohms, LEAST_OHMS))
        for at, (name, *mode) in (row for k in self.model.all("add submodel") for row in k.lines):
            when = "".join(mode[:1]).lower()
            if not (submodel := self.file.named("submodel", name)):
                raise InputError(f"line {at}: there is no [Submodel] {name[:40]}. Add it.")
            if when not in ("all", "driving", "non-driving"):
                raise InputError(f"line {at}: give the mode as Driving, Non-Driving or All.")
            if (sort := submodel.text("submodel_type")) != "dynamic_clamp":
                what = f"a [Submodel] of type {sort[:40]}"
                raise unsupported(submodel.line, what, "Add Submodel")
            submodel = self.vetting.kept(submodel)
            yield from (self.curve(submodel, name, when) for name in _CLAMPS)

    def capacitances(self) -> tuple[float, float]:
        """Return the farads to vss and to vcc."""
        stated = self.model.first("c comp corner") or self.model

        def farads(name: str) -> float:
            value = stated.value(name.replace(" ", "_"), self.column.corner) or 0.0
            return require_range(f"line {stated.line}: C_comp", value, 0, 1e-3, "F")

        whole = farads("c_comp")
        parts = {name: farads(f"c_comp_{name}") for name in ("pulldown", "pullup", *_CLAMPS)}
        if not (total := sum(parts.values())):
            if stated.value("c_comp") is None:
                warn(f"{self.model.title} has no C_comp, so its die has no capacitance.")
            return whole, 0.0
        if whole and not math.isclose(whole, total, rel_tol=0.02):
            assume(
                f"{self.model.title}: the parts of C_comp are used, which sum to "
                f"{engineering(total, 'F')}, and not its own {engineering(whole, 'F')}."
            )
        to_vcc = sum(value for name, value in parts.items() if self.is_on_vcc(name))
        return total - to_vcc, to_vcc

    def thresholds(self) -> tuple[float, float] | None:
        limits, corner = self.model.first("model spec") or self.model, self.column.corner
        low, high = (limits.value(key, corner) or self.model.value(key) for key in ("vinl", "vinh"))
        return None if low is None or high is None else (low, high)

    def tell(self) -> None:
        name = self.model.title
        for volts, tables in self.inner_rails.items():
            assume(
                f"{name}: the reference of {' and '.join(dict.fromkeys(tables))} is {volts:g} V, "
                f"while vcc is {self.supply:g} V. That rail is ideal, made within from vss."
            )
        for key, word in (("polarity", "inverting"), ("enable", "active-low")):
            if self.drives and self.model.text(key) == word:
                assume(f"{name}: its {key} is {word}, but the subcircuit's logic is active-high.")
        self.column.tell()


def _require_drive(die: Die, model: Keyword) -> None:
    """Refuse a state whose current falls from rail to rail, as a table of the wrong sign does."""
    *pulls, clamps = die.currents(die.between_rails(np.linspace(0, 1, 21)))
    for name, pull in zip(("Pullup", "Pulldown"), pulls, strict=True):
        amperes = pull + clamps
        if pull.any() and amperes[0] - amperes[-1] > max(np.abs(amperes).max() / 2, _LEAKAGE):
            raise model.error(
                f"[{name}] of {die.name[:40]} would push the pad away from its rail. "
                "IBIS counts a current into the pad as positive. Correct the table's sign."
            )


def read_die(file: Keyword, column: Column, supply: float, vetting: Vetting) -> Die:
    """Make a die of a [Model] that has been vetted, for `supply` volts on vcc."""
    reader = _DieReader(file, column, supply, vetting)
    if not _TYPES.fullmatch(sort := reader.type):
        raise reader.model.error(
            f"Model_type {sort[:40] or 'is missing, and that'} is not "
            "supported. Pick an input, output, I/O, 3-state, open, terminator or series model."
        )
    to_vss, to_vcc = reader.capacitances()
    die = Die(
        name=reader.model.title,
        model_type=sort.replace("i/o", "I/O").replace("_ecl", " ECL").replace("_", " "),
        supply=supply,
        rails=reader.rails(),
        capacitance=to_vss,
        supply_capacitance=to_vcc,
        pullup=reader.pull("pullup"),
        pulldown=reader.pull("pulldown"),
        clamps=tuple(filter(None, reader.clamps())),
        has_enable=sort.startswith(("i/o", "3-state")),
        thresholds=reader.thresholds(),
    )
    if die.drives:
        _require_drive(die, reader.model)
        die = with_edges(die, column)
    reader.tell()
    return die
