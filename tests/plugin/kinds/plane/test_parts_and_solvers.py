"""A plane's parts by package or from a vendor's file, and its spec on the solver of boards."""

import math

import numpy as np
import pytest

import modalspice
from modalspice import Edge, InputError, InputWarning
from support.lines import public_file
from support.planes import layer, metres, plane_pair, sheet, terminal

PADS = [[(1, 1), (3, 3)], [(17, 9), (19, 11)]]
FR4 = [layer(0, 0.2, 4.3, 0.02)]
ACROSS = {"between": ["top0", "bottom0"]}
MAKERS = {
    "capacitor": (
        "C1 1 3 47n\nC2 3 4 2u\nR3 3 4 3\nR1 4 5 20m\nL1 5 6 0.7n\nL2 6 2 0.2n\nR2 6 2 50m",
        lambda s: 1 / (s * 47e-9) + 1 / (s * 2e-6 + 1 / 3) + 0.02 + s * 0.7e-9 + 1 / (5e9 / s + 20),
    ),
    "resistor": (
        "R1 1 3 0.1\nR2 3 2 20\nL1 3 2 100n",
        lambda s: 0.1 + 1 / (1 / 20 + 1 / (s * 100e-9)),
    ),
}


def pair(folder, solver="grid", cell=2, **keys):
    keys = {"layer": FR4, "fmax": 1e8, "solver": solver} | keys
    return plane_pair(folder, cell if solver == "grid" else None, (20, 12), 0.2, PADS, **keys)


def test_a_capacitor_takes_its_parasitics_from_its_package_unless_keys_give_them(tmp_path):
    tables = [
        ACROSS | {"capacitance": "u1", "package": "0603"},
        ACROSS | {"capacitance": "4,7uF 10V", "package": "0402", "esr": 0},
        ACROSS | {"capacitance": "10 uF", "package": "Tantalum"},
    ]
    laws = [part.impedance for part in pair(tmp_path, capacitor=tables).layout.parts]
    found = [(1 / law.elastance, law.ohms, law.henries) for law in laws]
    expected = [(1e-7, 0.025, 0.45e-9), (4.7e-6, 0, 0.35e-9), (1e-5, 1.5, 2e-9)]
    assert np.array(found) == pytest.approx(np.array(expected), rel=1e-9, abs=0)


@pytest.mark.parametrize(
    ("key", "solver", "form"),
    [
        ("capacitor", "grid", "auto"),
        ("resistor", "grid", "auto"),
        pytest.param("capacitor", "grid", "peec", marks=pytest.mark.slow),
        pytest.param("capacitor", "outlines", "auto", marks=pytest.mark.slow),
    ],
)
def test_a_vendors_part_across_a_port_stands_beside_the_planes(tmp_path, saved, key, solver, form):
    cards, exact = MAKERS[key]
    saved("maker.lib", f"* a maker's model\n.SUBCKT PART 1 2\n{cards}\n.ENDS\n")
    hertz = np.geomspace(1e3, 1e8, 16)
    bare = pair(tmp_path, solver, 4).network(hertz).z[:, 0, 0]
    fitted = pair(tmp_path, solver, 4, **{key: ACROSS | {"file": "maker.lib"}})
    both = 1 / (1 / bare + 1 / exact(2j * math.pi * hertz))
    assert fitted.network(hertz).z[:, 0, 0] == pytest.approx(both, rel=0.015)
    assert modalspice.check(fitted, form).passed
    if solver == "grid":
        with pytest.raises(InputError, match="no part from a file"):
            fitted.leapfrog(Edge(1e-9), 1e-9, [1, 0], [50, 50])


@pytest.mark.slow
def test_a_real_vendors_capacitor_passes_on_a_plane(tmp_path):
    (file,) = public_file("parts").glob("GRM32*.s2p")
    part = {"between": ["top", "bottom"], "at": metres((9, 5)), "file": str(file)}
    assert modalspice.check(pair(tmp_path, capacitor=part)).passed


@pytest.mark.slow
def test_both_solvers_give_one_impedance_with_holes_vias_and_parts(tmp_path, command):
    sheets = [
        sheet("top", 0.2, (0, 0), (20, 12), holes=[[(8, 0), (10, 7)]]),
        sheet("bottom", 0, (0, 0), (20, 12)),
        sheet("lowest", -0.4, (0, 0), (20, 12)),
    ]
    across = {"between": ["top", "bottom"]}
    keys = {
        "sheet": sheets,
        "layer": [layer(-0.4, 0.2, 4.3, 0.02)],
        "fmax": 1.2e9,
        "via": {"between": ["bottom", "lowest"], "at": metres([(5.1, 3.1), (14.1, 8.1)])},
        "capacitor": across | {"at": metres((13.1, 3.1)), "capacitance": 1e-7, "package": "0402"},
        "regulator": across | {"at": metres((3.1, 9.1)), "resistance": 0.01, "inductance": 2e-8},
    }
    hertz = [0, 1e5, 1e6, 1e7, 1e8, 2e8, 6e8]
    grid = pair(tmp_path, cell=0.25, **keys)
    rail = pair(tmp_path, "outlines", **keys)
    assert rail.pins == ("top0", "bottom0", "top1", "bottom1")
    own, other = (np.diagonal(one.network(hertz).z, axis1=1, axis2=2) for one in (rail, grid))
    assert own == pytest.approx(other, rel=0.05)
    assert rail.peaks[0][:, 0] == pytest.approx(grid.peaks[0][:, 0], rel=0.02)
    assert command("check", "made.toml").exit_code == 0


@pytest.mark.parametrize(("solver", "brass"), [("grid", 18e-6), ("outlines", 35e-6)])
def test_each_sheet_and_via_has_its_own_metal(tmp_path, solver, brass):
    """A strip of copper, one of brass at the same height and a thin via, over thick copper."""
    sheets = [
        sheet("top", 1, (0, 0), (20, 1)),
        sheet("bottom", 0, (0, 0), (41, 1), thickness=70e-6),
        sheet("brass", 1, (21, 0), (41, 1), conductivity=1.5e7, thickness=brass),
    ]
    ends = [terminal(name, on, (0, 0), (0.2, 1)) for name, on in (("a", "top"), ("b", "bottom"))]
    ends += [terminal("c", "top", (19.8, 0), (20, 1)), terminal("d", "brass", (21, 0), (21.2, 1))]
    keys = {
        "via": {"between": ["brass", "bottom"], "at": metres((40.5, 0.5)), "plating": 2e-6},
        "resistor": {"between": ["c", "d"], "resistance": 0},
        "layer": [layer(0, 1, 4)],
    }
    loop = pair(tmp_path, solver, [0.2, 1], sheet=sheets, terminal=ends, ports=[["a", "b"]], **keys)
    copper = (19.8 / 35e-6 + 40.4 / 70e-6 + 1e-3 / (math.pi * 298e-6 * 2e-6)) / 5.8e7
    expected = copper + 19.4 / (1.5e7 * brass)
    assert loop.network([0]).z.item() == pytest.approx(expected, rel=0.02)


def test_a_large_grid_names_the_faster_solver(tmp_path):
    with pytest.warns(InputWarning, match='replace cell by solver = "outlines"'):
        pair(tmp_path, cell=0.125)
    assert pair(tmp_path, "outlines").kind == "board"


THIRD = [sheet(name, z, (0, 0), (20, 12)) for name, z in (("top", 0.2), ("bottom", 0), ("x", 1))]
BUS_BAR = [*THIRD[:2], sheet("bar", 0.2, (21, 0), (25, 12), thickness=0.5e-3)]
ONE_NET = [terminal(name, "top", (x, 1)) for name, x in (("a", 1), ("b", 9))]


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"er": 2}, "needs air around the sheets"),
        ({"ports": None}, "needs ports, each from a terminal of its own"),
        ({"ports": [["top0", "bottom0"], ["bottom1", "top1"]]}, "one net for all ports' returns"),
        ({"terminal": ONE_NET, "ports": [["a", "b"]]}, "each port between two nets"),
        ({"sheet": THIRD}, "a port, via or part on sheet x"),
        ({"sheet": BUS_BAR}, "one thickness at a height"),
        ({"view": {"time": 1e-9}}, "view"),
        ({"capacitor": ACROSS}, "capacitor 1: capacitance is missing"),
        ({"capacitor": ACROSS | {"file": "c.s2p", "esr": 1}}, "esr.*beside a file"),
        ({"capacitor": ACROSS | {"capacitance": 1e-7, "package": 402}}, "one of 01005, 0201"),
    ],
)
def test_what_cannot_be_solved_is_named(tmp_path, keys, message):
    with pytest.raises(InputError, match=message):
        pair(tmp_path, "outlines", **keys)
