"""The `board` command."""

from pathlib import Path
from typing import Any

from modalspice.analyses.board.api import contents
from modalspice.analyses.request import print_json
from modalspice.formats.kicad.reader import read_board
from modalspice.kinds.board.report import stackup_rows
from modalspice.models.account import assume
from modalspice.models.errors import warn
from modalspice.models.words import counted, engineering, in_mm, listed
from modalspice.report.terminal import details, show, show_assumptions

_MOST_NAMED = 14  # parts of a net
_MOST_LOADS = 8
_MOST_NETS = 12  # beside the rails, without --verbose


def _some(references: list[str]) -> str:
    """Chips and connectors come before capacitors and resistors, since ports stand at them."""
    ordered = sorted(references, key=lambda name: name.rstrip("0123456789") in ("C", "R"))
    return listed(ordered, _MOST_NAMED, " ")


def _rail_row(rail: dict[str, Any]) -> list[str]:
    source, capacitors = rail["source"], rail["capacitors"]
    name = rail["net"]
    if behind := [net.rpartition("/")[2] for net in rail["nets"][1:]]:
        name += f", with {listed(behind, 3)} through {listed(rail['through'], 3)}"
    total = engineering(capacitors["capacitance"], "F")
    others = [f"{len(capacitors[key])} {key}" for key in ("unread", "empty") if capacitors[key]]
    return [
        name,
        "" if rail["voltage"] is None else f"{rail['voltage']:g} V",
        rail["reference"] or "",
        f"{source['part']}: {source['why']}" if source else "not found",
        listed([*dict.fromkeys(load["part"] for load in rail["loads"])], _MOST_LOADS, " "),
        ", ".join([f"{capacitors['count']}" + f": {total}" * (total != "0 F"), *others]),
    ]


def _show_rails(rails: list[dict[str, Any]]) -> None:
    if not rails:
        show("No net looks like a power rail.")
        return
    show(
        f"{counted(len(rails), 'likely rail')}, the most important first:",
        [["Rail", "Voltage", "Return", "Source", "Loads", "Capacitors"], *map(_rail_row, rails)],
        "`modalspice new board FILE --net RAIL -o rail.toml` writes the spec of one.",
    )


def _net_table(nets: list[dict[str, Any]]) -> list[list[str]]:
    return [["Net", "Pads", "Vias", "Track", "Parts"]] + [
        [
            net["name"],
            f"{net['pads']:,}",
            f"{net['vias']:,}",
            in_mm(net["track_length"]),
            _some(net["parts"]),
        ]
        for net in nets
    ]


def _part_table(parts: list[dict[str, Any]]) -> list[list[str]]:
    return [["Part", "Value", "Package", "Pads", ""]] + [
        [
            p["reference"],
            p["value"],
            p["package"],
            f"{len(p['pads']):,}",
            "not fitted" * (not p["fitted"]),
        ]
        for p in parts
    ]


def _show_signals(nets: list[dict[str, Any]], rails: list[dict[str, Any]]) -> None:
    supplies = {net for rail in rails for net in (*rail["nets"], rail["reference"])}
    others = [net for net in nets if net["name"] not in supplies]
    others.sort(key=lambda net: -net["track_length"])
    if others:
        some = f"the {_MOST_NETS} with most track" if others[_MOST_NETS:] else "the longest first"
        show(f"{counted(len(others), 'other net')}, {some}:", _net_table(others[:_MOST_NETS]))
    show("--verbose lists the stack-up, and all nets and parts.")


def board(file: Path, as_json: bool) -> None:
    routed = read_board(file)
    found = contents(routed)
    assume(*found["assumptions"])
    if unfilled := [net["name"] for net in found["nets"] if net["unfilled"]]:
        warn(f"{file}: zones of {', '.join(unfilled[:8])} are not filled. Fill them in KiCad.")
    if as_json:
        print_json(found)
        return
    counts = (counted(len(found[f"{noun}s"]), noun) for noun in ("layer", "net", "part"))
    show(f"{file}: {', '.join(counts)}")
    _show_rails(found["rails"])
    nets = [net for net in found["nets"] if net["pads"] > 1 or net["track_length"]]
    if tables := details(
        stackup_rows(routed.stackup), _net_table(nets), _part_table(found["parts"])
    ):
        show(*tables)
    else:
        _show_signals(nets, found["rails"])
    show_assumptions()
