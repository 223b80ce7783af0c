"""The sheets of a KiCad schematic, and which of its symbols are simulated."""

import os
from dataclasses import dataclass, field
from pathlib import Path

from modalspice.base.text import read_text
from modalspice.formats.kicad.expressions import Node, parse
from modalspice.formats.kicad.marks import fields_of, model_pins
from modalspice.formats.kicad_project import SCHEMATIC
from modalspice.formats.spice.files import MAX_DEPTH, MAX_INCLUDES, find_file
from modalspice.models.errors import InputError, about

_OFF = ("0", "n", "no", "f", "false")


@dataclass(eq=False)
class Schematic:
    """`sheets` has each file's text, the root's first. `simulated` says that of each reference.

    `model_pins` has the parts' Sim.Pins. It is empty for a part whose units differ in that, since
    KiCad may take one unit's for the netlist and another's for the footprint.
    """

    sheets: dict[Path, str] = field(default_factory=dict)
    simulated: dict[str, bool] = field(default_factory=dict)
    model_pins: dict[str, dict[str, str]] = field(default_factory=dict)

    @property
    def excluded(self) -> list[str]:
        return sorted(reference for reference, is_in in self.simulated.items() if not is_in)


def sheet_file(name: str, parent: Path) -> Path:
    return Path(os.path.realpath(find_file(name, parent)))


def _is_simulated(item: Node) -> bool:
    """KiCad 6 and 7 say so in a field, and later ones in an attribute."""
    fields = fields_of(item)
    marks = (
        fields.get(name, "").strip().lower() for name in ("spice_netlist_enabled", "sim.enable")
    )
    return not item.says("exclude_from_sim") and not any(mark in _OFF for mark in marks)


def _references(instances: list[Node]) -> dict[str, str]:
    paths = (path for group in instances for path in group.all("path"))
    return {"".join(path.words[:1]): path.word("reference") for path in paths}


def read_schematic(root: Path) -> Schematic:
    found, trees = Schematic(), dict[Path, Node]()

    def tree_of(path: Path) -> Node:
        if path not in trees:
            found.sheets[path] = read_text(path)
            with about(path):
                if not found.sheets[path].lstrip().startswith("(kicad_sch"):
                    raise InputError("this is no schematic of KiCad 6 or later. Save it in one.")
                trees[path] = parse(found.sheets[path])
        return trees[path]

    top = tree_of(root)
    in_root = _references(top.all("symbol_instances"))  # where KiCad 6 keeps them all
    visits = [(root, "", True)]
    for path, trail, is_in in visits:
        if trail.count("/") > MAX_DEPTH or len(visits) > MAX_INCLUDES:
            raise InputError(f"{path}: a sheet holds itself, or there are over {MAX_INCLUDES:,}.")
        for symbol in tree_of(path).all("symbol"):
            own = _references(symbol.one("instances").all("project"))
            reference = (
                own.get(f"/{top.word('uuid')}{trail}")
                or in_root.get(f"{trail}/{symbol.word('uuid')}")
                or fields_of(symbol).get("reference", "#")
            )
            if not reference.startswith("#"):  # which marks a power symbol
                others = found.simulated.get(reference, True)  # of a part's other units
                found.simulated[reference] = others and is_in and _is_simulated(symbol)
            if (pins := model_pins(symbol)) and found.model_pins.setdefault(
                reference, pins
            ) != pins:
                found.model_pins[reference] = {}
        for sheet in trees[path].all("sheet"):
            for name in (text for text in fields_of(sheet).values() if text.endswith(SCHEMATIC)):
                with about(path):
                    inner = sheet_file(name, path)
                visits.append(
                    (inner, f"{trail}/{sheet.word('uuid')}", is_in and _is_simulated(sheet))
                )
    return found
