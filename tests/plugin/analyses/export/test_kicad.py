"""The symbols, as kiutils reads them and, where it is installed, as KiCad itself uses them."""

import os
import re
import shutil
import subprocess
from pathlib import Path

import pytest
from hypothesis import given, strategies as st
from kiutils.symbol import SymbolLib
from kiutils.utils.sexpr import parse_sexp

from modalspice.analyses.export.kicad import symbol_library
from support.library import entries, project  # noqa: F401

SYMBOLS = Path("library/modalspice.kicad_sym")


def fields(symbol):
    return {field.key: field.value for field in symbol.properties}


def pins(symbol):
    return [pin for unit in symbol.units for pin in unit.pins]


def drawn(groups, ports):
    entry = {"name": "x", "kind": "line", "description": "", "summary": "", "fmax": 1e9}
    entry |= {"file": "x.lib", "report": "", "groups": groups, "ports": ports}
    entry["pins"] = [pin for group in groups for pin in group]
    return SymbolLib.from_sexpr(parse_sexp(symbol_library([entry], ""))).symbols[0]


def test_each_symbol_maps_its_pins_to_those_of_its_subcircuit(project):  # noqa: F811
    symbols = SymbolLib.from_file(str(SYMBOLS)).symbols
    assert [symbol.entryName for symbol in symbols] == ["Tap", "wire"]
    for symbol in symbols:
        found = fields(symbol)
        text = Path(found["Sim.Library"].replace("${MODALSPICE_LIB}", "library")).read_text()
        name, *nodes = re.search(r"^\.subckt (.*)", text, re.M)[1].split()
        assert (found["Sim.Device"], found["Sim.Name"]) == ("SUBCKT", name)
        mapped = dict(pair.split("=") for pair in found["Sim.Pins"].split())
        assert mapped == {pin.number: pin.name for pin in pins(symbol)}
        assert list(mapped.values()) == nodes
        assert not any(value.startswith(tuple("=+-@")) for value in found.values())
        assert "${" not in found["ki_description"]


def test_the_path_to_the_models_suits_the_project(project, command):  # noqa: F811
    def path(*options):
        assert command("export", "src", *options).exit_code == 0
        return fields(SymbolLib.from_file(str(SYMBOLS)).symbols[1])["Sim.Library"]

    assert path() == "${MODALSPICE_LIB}/wire.lib"
    assert path("--kicad-path", "C:\\my models\\") == "C:/my models/wire.lib"
    Path("board.kicad_pro").write_text("{}")
    assert path() == "${KIPRJMOD}/library/wire.lib"


@pytest.mark.parametrize(
    ("groups", "ports", "wanted"),
    [
        ("n1 nr|f1 fr", "n1 nr|f1 fr", "n1 nr|f1 fr|"),
        ("n1 nr|f1 fr|field field_ref", "n1 nr|f1 fr", "n1 nr|f1 fr|field field_ref"),
        ("in1 in2 out1 out2 tap r", "in1 r|out1 r", "in1 in2|out1 out2 tap|r"),
        ("in in_r out out_r ambient", "in in_r|out out_r", "in in_r|out out_r|ambient"),
        ("p1 p2 p3 r", "p1 r|p2 r|p3 r", "p1 p2|p3|r"),
        ("p1 r", "p1 r", "p1||r"),
    ],
)
def test_ends_stand_left_and_right(groups, ports, wanted):
    symbol = drawn(*([part.split() for part in text.split("|")] for text in (groups, ports)))
    ordered = sorted(pins(symbol), key=lambda pin: (-pin.position.Y, pin.position.X))
    at = [[pin.name for pin in ordered if pin.position.angle == angle] for angle in (0, 180, 90)]
    assert "|".join(map(" ".join, at)) == wanted


@given(st.lists(st.integers(2, 7), min_size=1, max_size=4), st.integers(1, 4))
def test_pins_lie_on_the_grid_apart_and_on_the_outline(sizes, ends):
    groups = [[f"{'abcd'[g] * size}{k}" for k in range(size)] for g, size in enumerate(sizes)]
    symbol = drawn(groups, [[pin, group[-1]] for group in groups[:ends] for pin in group[:-1]])
    (box,) = symbol.units[0].graphicItems
    places = {(pin.position.X / 2.54, pin.position.Y / 2.54) for pin in pins(symbol)}
    assert len(places) == sum(sizes)
    assert all(abs(value - round(value)) < 1e-9 for place in places for value in place)
    for pin in pins(symbol):
        x, y = pin.position.X, pin.position.Y
        gap = {0: box.start.X - x, 180: x - box.end.X, 90: box.end.Y - y}[pin.position.angle]
        assert gap == pytest.approx(pin.length)
        assert box.start.X < x < box.end.X or box.end.Y < y < box.start.Y


def schematic(name):
    """The symbol, as KiCad copies it into a sheet, with a label named after each pin."""
    text = re.search(rf'^  \(symbol "{name}".*?^  \)', SYMBOLS.read_text(), re.S | re.M)[0]
    (symbol,) = (s for s in SymbolLib.from_file(str(SYMBOLS)).symbols if s.entryName == name)
    properties = "\n".join(re.findall(r'\(property "(?:Value|Sim\.).*', text))
    labels = "\n".join(
        f'(global_label "at_{pin.name}" (at {127 + pin.position.X:g} {127 - pin.position.Y:g} 0))'
        for pin in pins(symbol)
    )
    sheet = "00000000-0000-4000-8000-000000000001"
    return f"""(kicad_sch (version 20230121) (generator eeschema) (uuid {sheet}) (paper "A4")
        (lib_symbols {text.replace(f'"{name}"', f'"modalspice:{name}"', 1)})
        {labels}
        (symbol (lib_id "modalspice:{name}") (at 127 127 0) (unit 1)
          (property "Reference" "X1" (at 0 0 0)) {properties}
          (instances (project "board" (path "/{sheet}" (reference "X1") (unit 1))))))"""


@pytest.mark.slow
@pytest.mark.skipif(not shutil.which("kicad-cli"), reason="needs KiCad 7 or later")
@pytest.mark.parametrize("way", ["in the project", "MODALSPICE_LIB", "--kicad-path"])
def test_kicad_makes_a_netlist_that_ngspice_runs(project, command, ngspice, way):  # noqa: F811
    board = project if way == "in the project" else project / "board"
    board.mkdir(exist_ok=True)
    (board / "board.kicad_pro").write_text("{}")
    options = ["--kicad-path", "${MODELS}"] * (way == "--kicad-path")
    assert command("export", "src", *options).exit_code == 0
    (board / "board.kicad_sch").write_text(schematic("wire"))
    variable = "MODALSPICE_LIB" if way == "MODALSPICE_LIB" else "MODELS"
    settings = os.environ | {variable: str(project / "library")}
    words = ["kicad-cli", "sch", "export", "netlist", "--format", "spice"]
    words += ["-o", "board.cir", "board.kicad_sch"]
    subprocess.run(words, cwd=board, env=settings, check=True, capture_output=True)
    cards = re.findall(r"^(?:\.include|X).*", (board / "board.cir").read_text(), re.M)
    assert cards == [
        f'.include "{project}/library/wire.lib"',
        " ".join(["X1", *(f"at_{pin}" for pin in entries(SYMBOLS.parent)["wire"]["pins"]), "wire"]),
    ]
    cards += ["V1 at_near1 0 AC 1", "V2 at_near_ref 0 0", "V3 at_far_ref 0 0", "R1 at_far1 0 50"]
    # A quarter wave of 100 Ω into 50 Ω halves the voltage.
    assert ngspice(cards, "ac lin 1 250e6 250e6")["at_far1"] == pytest.approx([-0.5j], abs=1e-6)
