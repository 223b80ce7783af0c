"""The `extract` command: a filter's part values from measurements."""

from dataclasses import asdict, replace
from pathlib import Path
from typing import Any

from modalspice.analyses.modal.command import read_wires
from modalspice.analyses.modal.extraction import ENDINGS, READINGS, choke_in, extract_values
from modalspice.analyses.request import Request, option_value, print_json
from modalspice.generators.output import require_other
from modalspice.models.account import so_far
from modalspice.models.errors import InputError, about, require_range
from modalspice.report import terminal

Pair = tuple[str | None, str | None]


def _pair(options: tuple[str, str], given: Pair, unit: str) -> list[float]:
    if given.count(None) == 1:
        raise InputError(f"Give both {options[0]} and {options[1]}.")
    return [
        require_range(option, option_value(option, text, unit), *READINGS, unit)
        for option, text in zip(options, given, strict=True)
        if text is not None
    ]


def _from_readings(farads: Pair, henries: Pair, wires: int, stars: int, as_json: bool) -> None:
    require_range("--wires", wires, 2, 4)
    require_range("--stars", stars, 1, 10)
    between, to_earth = _pair(("--between", "--to-earth"), farads, "F") or (None, None)
    opened, shorted = _pair(("--open", "--short"), henries, "H") or (None, None)
    if not (between or opened):
        raise InputError("Give a choke's file, --between and --to-earth, or --open and --short.")
    found = extract_values(
        between=between, to_earth=to_earth, opened=opened, shorted=shorted, wires=wires, stars=stars
    )
    if as_json:
        print_json({key: value for key, value in asdict(found).items() if value is not None})
    else:
        terminal.show(*found.answer)
        terminal.show_assumptions()


def _from_choke(request: Request, groups: str | None, ratio: float, output: Path | None) -> None:
    require_range("--ratio", ratio, 0.01, 100)
    if output and output.suffix.lower() not in ENDINGS:
        raise InputError(f"-o {output}: name a .csv file, or an .html file.")
    wires = read_wires(request, None)
    with about(request.source):
        choke = replace(choke_in(wires, groups, ratio), assumptions=so_far())
    if output:
        require_other([request.source], output)
        choke.write(output)
    if request.as_json:
        print_json({key: getattr(choke, key).tolist() for key in ("frequency", "L", "R")})
        return
    terminal.show(*choke.answer, *terminal.details(choke.table))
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
