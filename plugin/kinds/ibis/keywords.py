"""From the keywords of one [Model] to a buffer, in one corner."""

import re
from collections.abc import Iterator
from dataclasses import replace
from typing import Any

import numpy as np

from modalspice.formats.ibis.reader import CORNERS, Keyword, in_corner, number
from modalspice.models.errors import InputError, require_range, warn
from modalspice.models.ibis.buffer import Buffer
from modalspice.models.ibis.switching import fixtures_used, ramp_waveform
from modalspice.models.ibis.tables import IVCurve, Waveform
from modalspice.models.words import engineering

MAX_ROWS = 5000

_TYPES = re.compile(r"(input|output|i/o|3-state)(_ecl)?|(i/o_)?open_(drain|sink|source)|terminator")
_REFUSED = {
    "driver schedule": "Driver Schedule",
    "external model": "External Model",
    "rac": "Rac",
    "cac": "Cac",
    "gnd pulse table": "GND Pulse Table",
    "power pulse table": "POWER Pulse Table",
    "c comp model": "C Comp Model",
}
_LEFT_OUT = {
    "algorithmic model": "[Algorithmic Model] is not loaded, so its equalisation is left out",
    "isso pu": "[ISSO PU] is left out, so the drive does not weaken when the supply sags",
    "isso pd": "[ISSO PD] is left out, so the drive does not weaken when the ground bounces",
    "composite current": "[Composite Current] is left out, so vcc has no pre-driver current",
    "ttgnd": "[TTgnd] is left out, so the ground clamp stores no charge",
    "ttpower": "[TTpower] is left out, so the power clamp stores no charge",
}
_CLAMPS = {"gnd clamp": "rgnd", "power clamp": "rpower"}
_UNLIKE = 0.02  # of the swing, by which the ends of a V-t table may miss the I-V tables' levels


def _refuse_unsupported(keyword: Keyword) -> None:
    for inner in keyword.inner:
        if inner.name in _REFUSED:
            raise InputError(
                f"line {inner.line}: [{_REFUSED[inner.name]}] changes the result, and is not "
                "supported. Pick another model."
            )


class _ModelReader:
    def __init__(self, file: Keyword, model: Keyword, corner: str) -> None:
        self.file, self.model, self.corner = file, model, corner
        self.type = model.text("model_type")
        references = ("voltage range", "pullup reference", "power clamp reference")
        supply = next((volts for name in references if (volts := self.own(name)) is not None), None)
        if supply is None:
            raise InputError(f"line {model.line}: the model has no [Voltage Range]. Add it.")
        self.supply = supply

    def own(self, name: str) -> float | None:
        """Return the value that stands on a keyword's own line, or on the next."""
        if not (keyword := self.model.first(name)):
            return None
        words = keyword.words or [word for _, row in keyword.lines[:1] for word in row]
        return in_corner(words, self.corner, keyword.line)

    def rows(self, keyword: Keyword) -> Any:
        if len(keyword.lines) > MAX_ROWS:
            raise InputError(f"line {keyword.line}: a table has at most {MAX_ROWS:,} rows.")
        return np.array(keyword.table(self.corner)).T

    def placed(self, name: str, volts: Any, amperes: Any, when: str = "all") -> IVCurve:
        """Turn a table's volts, which count from its own reference, into those from a pin."""
        reference = self.own(f"{name} reference")
        if name in ("pullup", "power clamp") or (name == "pulldown" and "ecl" in self.type):
            offset = 0 if reference is None else reference - self.supply
            return IVCurve("vcc", offset - volts[::-1], amperes[::-1], when)
        return IVCurve("vss", volts + (reference or 0), amperes, when)

    def curve(self, owner: Keyword, name: str, when: str = "all") -> IVCurve | None:
        if not (keyword := owner.first(name)):
            return None
        volts, amperes = self.rows(keyword)
        if name.startswith("pull") and volts[-1] < 0.9 * self.supply and "ecl" not in self.type:
            raise InputError(
                f"line {keyword.line}: [{name}] ends at {volts[-1]:g} V, below the supply of "
                f"{self.supply:g} V. Is the table cut off?"
            )
        if name.endswith("clamp") and volts[-1] < -0.2 * self.supply:
            raise InputError(
                f"line {keyword.line}: [{name}] ends at {volts[-1]:g} V. Is it cut off?"
            )
        if name.endswith("clamp") and abs(amperes[-1]) < 1e-3 * np.abs(amperes).max():
            volts, amperes = (
                np.r_[volts, volts[-1] + 1],
                np.r_[amperes, amperes[-1]],
            )  # it stays off
        return self.placed(name, volts, amperes, when)

    def clamps(self) -> Iterator[IVCurve | None]:
        for name, resistor in _CLAMPS.items():
            yield self.curve(self.model, name)
            if ohms := self.own(resistor):
                volts = np.array([-1.0, 1.0])
                yield self.placed(name, volts, volts / ohms * (1 if resistor == "rgnd" else -1))
        for at, (name, *mode) in (row for k in self.model.all("add submodel") for row in k.lines):
            when = "".join(mode[:1]).lower()
            if not (submodel := self.file.named("submodel", name)):
                raise InputError(f"line {at}: there is no [Submodel] {name[:40]}. Add it.")
            if when not in ("all", "driving", "non-driving"):
                raise InputError(f"line {at}: give the mode as Driving, Non-Driving or All.")
            if (sort := submodel.text("submodel_type")) != "dynamic_clamp":
                raise InputError(
                    f"line {submodel.line}: a [Submodel] of type {sort[:40]} changes the result, "
                    "and is not supported. Pick another model."
                )
            _refuse_unsupported(submodel)
            yield from (self.curve(submodel, name, when) for name in _CLAMPS)

    def waveform(self, keyword: Keyword) -> Waveform:
        for name in ("l_fixture", "r_dut", "l_dut", "c_dut"):
            if keyword.value(name):
                raise InputError(
                    f"line {keyword.line}: {name.capitalize()} changes the result, and is not "
                    "supported. Pick another model."
                )
        resistance, bias = keyword.value("r_fixture"), keyword.value(f"v_fixture_{self.corner}")
        bias = keyword.value("v_fixture") if bias is None else bias
        if not resistance or resistance < 0 or bias is None:
            raise InputError(
                f"line {keyword.line}: [{keyword.name}] needs R_fixture and V_fixture."
            )
        time, volts = self.rows(keyword)
        if time[0] < 0 or time[-1] > 1:
            raise InputError(
                f"line {keyword.line}: the times must lie from 0 to 1 s. Check the unit."
            )
        return Waveform(time, volts, resistance, bias, keyword.value("c_fixture") or 0.0)

    def ramp(self, buffer: Buffer, rising: bool) -> Waveform:
        name, ramp = f"dv/dt_{'r' if rising else 'f'}", self.model.first("ramp")
        if not (ramp and (row := ramp.parameter(name))):
            raise InputError(f"line {self.model.line}: the driver has no waveform and no [Ramp].")
        columns = [*re.sub(r"\s*/\s*", "/", " ".join(row[1])).split(), "NA", "NA", "NA"]
        chosen = columns[CORNERS.index(self.corner)]
        seconds = number((chosen if "/" in chosen else columns[0]).rpartition("/")[2], row[0])
        seconds = require_range(f"line {row[0]}: the ramp's time", seconds, 1e-13, 1, "s")
        table = ramp_waveform(buffer, rising, seconds, ramp.value("r_load") or 50.0)
        if not table.swing:
            raise InputError(f"line {self.model.line}: the driver's I-V tables have no current.")
        return table

    def edges(self, buffer: Buffer, rising: bool, remarks: list[str]) -> tuple[Waveform, ...]:
        tables = []
        for keyword in self.model.all(f"{'rising' if rising else 'falling'} waveform"):
            table = self.waveform(keyword)
            levels = [
                buffer.level(high, table.resistance, table.bias) for high in (not rising, rising)
            ]
            swing, miss = abs(levels[1] - levels[0]), np.abs(table.volts[[0, -1]] - levels).max()
            if swing < 1e-3 * abs(self.supply):  # such as an open drain's, in a fixture to ground
                continue
            if miss > swing / 4:
                raise InputError(
                    f"line {keyword.line}: [{keyword.name}] goes from {table.volts[0]:.3g} to "
                    f"{table.volts[-1]:.3g} V, but the I-V tables give {levels[0]:.3g} and "
                    f"{levels[1]:.3g} V. Is a table cut off?"
                )
            if miss > _UNLIKE * swing:
                remarks.append(
                    f"[{keyword.name}] of line {keyword.line} ends {engineering(miss, 'V')} from "
                    "the level of the I-V tables, which the model follows"
                )
            tables.append(table)
        used = fixtures_used(tuple(tables))
        if len(used) < len(tables):
            remarks.append(f"Of {len(tables)} waveforms of one edge, the outer two are used")
        return used or (self.ramp(buffer, rising),)

    def capacitances(self) -> dict[str, float]:
        corrected = self.model.first("c comp corner") or self.model
        whole, *parts = (
            require_range(f"line {corrected.line}: C_comp", value or 0.0, 0, 1e-3, "F")
            for name in ("", "_pulldown", "_gnd_clamp", "_pullup", "_power_clamp")
            for value in [corrected.value(f"c_comp{name}", self.corner)]
        )
        if not any(parts):
            return {"capacitance": whole}
        return {"capacitance": sum(parts[:2]), "supply_capacitance": sum(parts[2:])}


def read_buffer(file: Keyword, model: Keyword, corner: str, **settings: Any) -> Buffer:
    """Make a buffer of a [Model]. `settings` are those of its fields that come from elsewhere."""
    if not _TYPES.fullmatch(sort := model.text("model_type")):
        raise InputError(
            f"line {model.line}: Model_type {sort[:40] or 'is missing, and that'} is not "
            "supported. Pick an input, output, I/O, 3-state, open-drain or terminator model."
        )
    _refuse_unsupported(model)
    reader, drives = _ModelReader(file, model, corner), not sort.startswith(("input", "term"))
    pulls = {name: reader.curve(model, name) if drives else None for name in ("pullup", "pulldown")}
    needed = {
        "pullup": not sort.endswith(("drain", "sink")),
        "pulldown": not sort.endswith("source"),
    }
    for name, curve in pulls.items():
        if drives and needed[name] and not curve:
            raise InputError(
                f"line {model.line}: the driver has no [{name}]. Is the model cut off?"
            )
    limits = model.first("model spec") or model
    low, high = (limits.value(name, corner) or model.value(name) for name in ("vinl", "vinh"))
    fields: dict[str, Any] = {
        name: curve if needed[name] else None for name, curve in pulls.items()
    }
    fields |= reader.capacitances()
    buffer = Buffer(
        model_type=sort.replace("i/o", "I/O").replace("_ecl", " ECL").replace("_", " "),
        corner=corner,
        supply=reader.supply,
        clamps=tuple(filter(None, reader.clamps())),
        has_enable=sort.startswith(("i/o", "3-state")),
        thresholds=None if low is None or high is None else (low, high),
        **(settings | fields),
    )
    remarks = [text for name, text in _LEFT_OUT.items() if model.first(name)]
    if drives:
        rising, falling = (reader.edges(buffer, edge, remarks) for edge in (True, False))
        buffer = replace(buffer, rising=rising, falling=falling)
    for remark in remarks:
        warn(f"{model.title}: {remark}.")
    said = tuple(f"{remark}." for remark in remarks)
    return replace(buffer, remarks=said, fmax=float(f"{0.5 / buffer.edge:.3g}"))
