"""The `extract` command: a filter's part values from measurements."""

import math
from pathlib import Path
from typing import Any

import numpy as np

from modalspice.analyses.modal.command import read_wires
from modalspice.analyses.request import Request, option_value, print_json
from modalspice.base.csv_writer import csv_text
from modalspice.formats.networks import Wires
from modalspice.generators.output import require_other, write_files
from modalspice.models.account import assume
from modalspice.models.arrays import Complex
from modalspice.models.emi.extraction import capacitors, choke_impedance, coupling
from modalspice.models.errors import InputError, about, require_range
from modalspice.models.model import Result
from modalspice.models.words import counted, engineering
from modalspice.report import terminal
from modalspice.report.modes import shown_points
from modalspice.report.tables import result_table

Pair = tuple[str | None, str | None]


def _pair(options: tuple[str, str], given: Pair, unit: str) -> list[float]:
    if given.count(None) == 1:
        raise InputError(f"Give both {options[0]} and {options[1]}.")
    return [
        require_range(option, option_value(option, text, unit), 1e-18, 100, unit)
        for option, text in zip(options, given, strict=True)
        if text is not None
    ]


def _from_readings(farads: Pair, henries: Pair, wires: int, stars: int, as_json: bool) -> None:
    require_range("--wires", wires, 2, 4)
    require_range("--stars", stars, 1, 10)
    found = []
    if pair := _pair(("--between", "--to-earth"), farads, "F"):
        assume(f"The filter has {wires} wires and {counted(stars, 'star')} of equal capacitors.")
        cx, cy = capacitors(pair[0], pair[1], wires, stars)
        found += [Result("Cx", "Cx", cx, "F"), Result("Cy", "Cy", cy, "F")]
    if pair := _pair(("--open", "--short"), henries, "H"):
        found += [Result("L", "L", pair[0], "H"), Result("k", "k", coupling(*pair), "")]
    if not found:
        raise InputError("Give a choke's file, --between and --to-earth, or --open and --short.")
    if as_json:
        print_json({result.key: result.value for result in found})
    else:
        terminal.show(result_table(found, "Part"))
        terminal.show_assumptions()


def _winding(wires: Wires, waves: Complex, groups: str | None, ratio: float) -> tuple[Complex, str]:
    """Return one winding's impedance, and what was assumed for it."""
    ports = len(wires.z0)
    if ports == 1 and ratio == 1 and not groups:
        reflection = waves[:, 0, 0]
        return wires.z0[0] * (1 + reflection) / (1 - reflection), "The part is across the port."
    if ports == 2 and ratio == 1:
        ohms = 2 * math.sqrt(math.prod(wires.z0)) / waves[:, 1, 0] - sum(wires.z0)
        return ohms, "The part is in series, and only S21 is used."
    if ports > 2:
        layout, assumed = wires.layout(None, groups)
        if len(layout.groups) == 2 and (ratio == 1 or len(layout.groups[0]) == 2):
            return choke_impedance(layout, waves, ratio), assumed
    raise InputError(
        "a choke has one port, two, or two groups of ports, and with --ratio two wires."
    )


def _from_choke(request: Request, groups: str | None, ratio: float, output: Path | None) -> None:
    require_range("--ratio", ratio, 0.01, 100)
    if output and output.suffix.lower() != ".csv":
        raise InputError(f"-o {output}: name a .csv file.")
    wires = read_wires(request, None)
    used = wires.hertz > 0
    with about(request.source), np.errstate(all="ignore"):
        if not used.any():
            raise InputError("a choke needs frequencies above DC.")
        ohms, assumed = _winding(wires, wires.waves[used], groups, ratio)
        if not np.isfinite(ohms).all():
            raise InputError("no common mode gets through. Check the groups.")
    assume(assumed)
    hertz = wires.hertz[used]
    columns = {"frequency": hertz, "L": ohms.imag / (2 * math.pi * hertz), "R": ohms.real}
    if output:
        require_other([request.source], output)
        write_files({output: csv_text(columns)})
    if request.as_json:
        print_json({key: row.tolist() for key, row in columns.items()})
        return
    shown = (hertz, "Hz"), (columns["L"], "H"), (columns["R"], "Ω")
    rows = [[engineering(row[k], unit, 4) for row, unit in shown] for k in shown_points(hertz)]
    header = ["Frequency", "L of one winding", "R"]
    terminal.show([header, *rows])
    terminal.show_assumptions()
    terminal.show(f"Wrote {output}" if output else "")


def extract(
    source: Path | None, output: Path | None, groups: str | None, as_json: bool, **given: Any
) -> None:
    farads, henries = (given["between"], given["to_earth"]), (given["opened"], given["shorted"])
    if source and not any(farads + henries):
        _from_choke(Request(source, None, None, as_json), groups, given["ratio"], output)
    elif source or output or groups:
        raise InputError("Give a choke's file, with -o and --groups, or readings alone.")
    else:
        _from_readings(farads, henries, given["wires"], given["stars"], as_json)
