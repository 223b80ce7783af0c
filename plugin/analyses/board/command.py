"""The `board` command."""

from pathlib import Path

from modalspice.analyses.board.api import contents
from modalspice.analyses.request import print_json
from modalspice.formats.kicad.reader import read_board
from modalspice.kinds.board.report import stackup_rows
from modalspice.models.account import assume
from modalspice.models.errors import warn
from modalspice.models.words import counted, in_mm, listed
from modalspice.report.terminal import show, show_assumptions

_MOST_NAMED = 14  # parts of a net


def _some(references: list[str]) -> str:
    """Chips and connectors come before capacitors and resistors, since ports stand at them."""
    ordered = sorted(references, key=lambda name: name.rstrip("0123456789") in ("C", "R"))
    return listed(ordered, _MOST_NAMED, " ")


def board(file: Path, as_json: bool) -> None:
    routed = read_board(file)
    found = contents(routed)
    assume(*found["assumptions"])
    if unfilled := [net["name"] for net in found["nets"] if net["unfilled"]]:
        warn(f"{file}: zones of {', '.join(unfilled[:8])} are not filled. Fill them in KiCad.")
    if as_json:
        print_json(found)
        return
    nets = [["Net", "Pads", "Vias", "Track", "Parts"]] + [
        [net["name"], net["pads"], net["vias"], in_mm(net["track_length"]), _some(net["parts"])]
        for net in found["nets"]
        if net["pads"] > 1 or net["track_length"]
    ]
    parts = [["Part", "Value", "Package", "Pads", ""]] + [
        [p["reference"], p["value"], p["package"], len(p["pads"]), "not fitted" * (not p["fitted"])]
        for p in found["parts"]
    ]
    counts = (counted(len(found[f"{noun}s"]), noun) for noun in ("layer", "net", "part"))
    tables = ([[*map(str, row)] for row in table] for table in (parts, nets))
    show(f"{file}: {', '.join(counts)}", stackup_rows(routed.stackup), *tables)
    show_assumptions()
