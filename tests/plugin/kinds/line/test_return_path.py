"""A cable's two ends are joined as real wire joins them, in both engines."""

import math
from dataclasses import replace

import numpy as np
import pytest
from hypothesis import example, given, strategies as st

import modalspice
from modalspice.models.account import apart
from modalspice.models.circuits.circuit import Circuit
from modalspice.models.circuits.ends import account_for_ends
from modalspice.models.circuits.parts import Part, Placed, Source
from modalspice.models.circuits.solver import Solver, Voltage
from modalspice.models.errors import InputError
from support.draws import draws
from support.lines import ROOT
from support.specs import loaded, spec_text

PAIR = {
    "impedance": 120,
    "velocity_factor": 0.66,
    "resistance": "110 ohm/km",
    "attenuation": [["1 MHz", 2.0], ["10 MHz", 6.5]],
}
COAX = {
    "impedance": 50,
    "velocity_factor": 0.66,
    "resistance": "50 ohm/km",
    "return_resistance": "14 ohm/km",
    "attenuation": [["1 MHz", 1.4], ["10 MHz", 4.4]],
}
COPPER = 58e6 * math.pi / 4  # S/m, times the area of a diameter of 1


def cable(folder, **keys):
    return loaded(folder, **{"kind": "line", "name": "cable", "length": 10, "fmax": 1e7} | keys)


def resistor(first, second, ohms):
    return Part("R", f"R{first}_{second}", (first, second), ohms)


def in_both(ngspice, parts, probes, hertz=None):
    """Return the probes' voltages natively and in ngspice, at DC or at one frequency."""
    solver, cards = Solver(parts, [*map(Voltage, probes)]), []
    for part in parts:
        if isinstance(part, Placed):
            made = modalspice.build(part.model)
            cards += [made.text, f"{part.name} {' '.join(part.nodes)} {made.name}"]
        else:
            value = f"dc {part.dc} ac {part.dc}" if isinstance(part, Source) else part.value
            cards.append(f"{part.name} {' '.join(part.nodes)} {value}")
    vectors = ngspice(cards, f"ac lin 1 {hertz} {hertz}" if hertz else "op")
    levels = np.array([[source.dc for source in solver.sources]])
    native = solver.ac(np.array([hertz])) if hertz else solver.dc(levels)
    return native[0], np.array([vectors[probe][0] for probe in probes])


def source(node, volts):
    return Source("V", f"V{node}", (node, "0"), volts, volts)


DIAMETER = math.sqrt(1 / COPPER / 0.055)  # of a wire with the pair's resistance
DRAWN = {"reference": "wire2", "wire": [{"at": [x, 0], "diameter": DIAMETER} for x in (0, 1e-3)]}


@pytest.mark.parametrize("keys", [{"datasheet": PAIR}, DRAWN])
def test_a_bus_pair_carries_its_bias(saved, keys):
    saved("pair.toml", spec_text(kind="line", length=10, fmax=1e6, **keys))
    deck = saved(
        "bias.cir",
        "bias\n.include pair.toml\nVh h0 0 3.5\nVl l0 0 1.5\nX1 h0 l0 h1 l1 pair\n"
        "Rt h1 l1 120\nRh h1 0 25k\nRl l1 0 25k\n.op\n.end\n",
    )
    (run,) = modalspice.simulate(deck, probes=["v(h1)", "v(l1)"]).runs
    for engine in ("native", "ngspice"):
        assert run.values[engine].ravel() == pytest.approx([3.49084, 1.50906], abs=1e-5)


def test_a_drawing_whose_references_are_both_node_0_keeps_its_loops_resistance(saved):
    saved("pair.toml", spec_text(kind="line", length=10, fmax=1e6, **DRAWN))
    cards = ".include pair.toml\nV1 a 0 2.1\nX1 a 0 b 0 pair\nR1 b 0 1\n.op\n"
    (run,) = modalspice.simulate(saved("loop.cir", f"loop\n{cards}"), probes=["v(b)"]).runs
    assert [volts.item() for volts in run.values.values()] == pytest.approx([1, 1])


@pytest.mark.parametrize(
    ("keys", "ohms"),
    [
        ({"datasheet": PAIR}, [0.55, 0.55]),
        ({"datasheet": COAX}, [0.36, 0.14]),
        ({"datasheet": PAIR | {"return_resistance": 0.01}}, [1.0, 0.1]),
        (
            {"datasheet": COAX, "segment": [{"length": 4}, {"datasheet": {"resistance": 0.1}}]},
            [4 * 0.036 + 6 * 0.086, 0.14],
        ),
        (
            {
                "datasheet": COAX,
                "segment": [{"taper": "linear", "datasheet": {"return_resistance": 0.03}}],
            },
            [0.28, 0.22],
        ),
        (
            {
                "rlgc": {
                    "L": [[5e-7, 1e-7], [1e-7, 5e-7]],
                    "C": [[5e-11, -1e-11], [-1e-11, 5e-11]],
                    "R": [[0.3, 0.1], [0.1, 0.5]],
                    "return_resistance": 0.1,
                }
            },
            [2, 4, 1],
        ),
        (
            {
                "reference": "wire2",
                "ends": "joined",
                "wire": [
                    {"at": [k / 500, 0], "diameter": d} for k, d in enumerate((4e-4, 3e-4, 5e-4))
                ],
            },
            [10 / COPPER / d**2 for d in (4e-4, 5e-4, 3e-4)],
        ),
    ],
)
def test_at_dc_a_cable_is_its_wires(ngspice, tmp_path, keys, ohms):
    """Each near pin has a source, and each far pin a load that draws amperes through the ground."""
    count = len(ohms)
    near, far = ([f"{end}{k}" for k in range(count)] for end in "ab")
    volts, loads = np.array([12.0, -3.0, 5.0][:count]), np.array([7.0, 2.0, 4.0][:count])
    parts = [
        Placed("X1", (*near, *far), cable(tmp_path, **{"fmax": 1e5} | keys)),
        *map(source, near, volts),
    ]
    parts += [resistor(node, "0", load) for node, load in zip(far, loads, strict=True)]
    for found in in_both(ngspice, parts, far):
        assert volts - found == pytest.approx(volts * ohms / (loads + ohms), rel=2e-3)


@pytest.mark.parametrize("far_reference", ["0", "r"])
@pytest.mark.parametrize(("sheet", "decibels"), [(PAIR, (2.0, 6.5)), (COAX, (1.4, 4.4))])
def test_the_loss_is_the_datasheets_with_the_far_reference_grounded_or_free(
    ngspice, tmp_path, sheet, decibels, far_reference
):
    line, ohms = cable(tmp_path, datasheet=sheet, length=100), sheet["impedance"]
    parts = [source("s", 2), resistor("s", "a", ohms), resistor("b", far_reference, ohms)]
    parts += [Placed("X1", ("a", "0", "b", far_reference), line), resistor("r", "0", 1e9)]
    for hertz, loss in zip((1e6, 1e7), decibels, strict=True):
        for plus, minus in in_both(ngspice, parts, ["b", "r"], hertz):
            assert -20 * np.log10(abs(plus - minus)) == pytest.approx(loss, rel=0.015)


@pytest.mark.parametrize("stray", [None, pytest.param("10 pF", marks=pytest.mark.slow)])
def test_a_pair_that_is_driven_in_balance_stays_so(ngspice, tmp_path, stray):
    parts = [source("h0", 1), source("l0", -1), resistor("h1", "0", 60), resistor("l1", "0", 60)]
    line = cable(tmp_path, datasheet=PAIR, stray=stray)
    parts.append(Placed("X1", ("h0", "l0", "h1", "l1"), line))
    for high, low in in_both(ngspice, parts, ["h1", "l1"], 7e6):
        assert abs(high) > 0.9
        assert abs(high + low) < 1e-6


@pytest.mark.parametrize("hertz", [50, 2e3, 3e4])
def test_a_ground_loop_hums_through_a_coax_up_to_the_shields_cut_off(ngspice, tmp_path, hertz):
    """The hum is the shield's drop: R/(R + jωL) of the voltage between the two grounds."""
    line = cable(tmp_path, datasheet=COAX | {"attenuation": []}, fmax=1e5)
    parts = [source("a", 1), Placed("X1", ("a", "a", "b", "0"), line), resistor("b", "0", 1e6)]
    for (hum,) in in_both(ngspice, parts, ["b"], hertz):
        assert hum == pytest.approx(0.14 / (0.14 + 2j * np.pi * hertz * 10e-6), rel=0.01)


@pytest.mark.parametrize("sheet", [PAIR, pytest.param(COAX, marks=pytest.mark.slow)])
def test_a_rectifier_may_float_on_the_far_end(ngspice, tmp_path, sheet):
    """The rounding in its capacitor's current must not make ngspice crawl, or stop."""

    def run(ends):
        made = modalspice.build(cable(tmp_path, datasheet=sheet, ends=ends))
        cards = [made.text, "X1 a 0 b q cable", "V1 s 0 SIN(200 400 1meg)", "Rs s a 1"]
        cards += ["D1 b p dd", "C1 p q 1u", "R1 p q 100", ".model dd d(is=1e-12 cjo=10p rs=.1)"]
        vectors = ngspice(cards, "tran 5n 3u")
        return len(vectors["time"]), vectors["time"][-1], (vectors["p"] - vectors["q"])[-1]

    points, *end = run("joined")
    assert points < 1000
    assert end == pytest.approx(run("isolated")[1:], rel=1e-3)


def largest_gain(line):
    """Of the line with every pin as a port, the references too."""
    whole = Circuit(parts=(Placed("X1", line.pins, line),), terminals=((*line.pins, "ref"),))
    gains = [
        np.linalg.matrix_norm(
            replace(whole, z0=z0).wave_matrix(1j * np.geomspace(1, 1e9, 80)), ord=2
        )
        for z0 in (0.1, 50)
    ]
    return np.max(gains)


@draws(10)
@given(st.floats(0, 0.99), st.floats(-1, 3), st.sampled_from(["coax", "pair"]))
@example(0.97, 0, "coax")  # the skin effect outweighs the core's resistance
def test_a_joined_cable_is_passive(tmp_path, share, decades, kind):
    sheet = COAX | {"return_resistance": 0.05 * share, "cable": kind}
    assert largest_gain(cable(tmp_path, datasheet=sheet, length=10**decades)) <= 1 + 1e-9


@pytest.mark.slow
@pytest.mark.parametrize("starter", ["coax", "ribbon", "motor_cable"])
def test_so_is_a_drawn_one(starter):
    line = modalspice.load(ROOT / f"plugin/kinds/line/starters/{starter}.toml", ends="joined")
    assert line.return_path
    assert largest_gain(line) <= 1 + 1e-9


def test_the_check_finds_a_library_whose_ends_are_isolated(tmp_path, saved):
    line = cable(tmp_path, datasheet=PAIR, fmax=1e6)
    isolated = modalspice.build(cable(tmp_path, datasheet=PAIR, fmax=1e6, ends="isolated"))
    rows = modalspice.check(line, lib=saved("isolated.lib", isolated.text)).rows
    assert [row.name for row in rows if not row.passed] == ["common mode"]
    assert isolated.pins == modalspice.build(line).pins == ("near1", "near_ref", "far1", "far_ref")


@pytest.mark.slow
def test_and_one_whose_resistance_is_in_the_wrong_conductor(tmp_path, saved):
    line = cable(tmp_path, datasheet=COAX)
    assert modalspice.check(line).passed
    wrong = modalspice.build(replace(line, return_resistance=0.0125))
    rows = modalspice.check(line, lib=saved("wrong.lib", wrong.text)).rows
    assert [row.name for row in rows if not row.passed] == ["common mode"]


@pytest.mark.slow
@pytest.mark.parametrize("pins", [["a", "b", "r", "ref"], [["a", "ref"], ["b", "r"]]])
def test_a_circuit_holds_a_cable_with_its_sides_joined_or_isolated(tmp_path, saved, pins):
    saved("pair.toml", spec_text(kind="line", length=10, datasheet=PAIR))
    near = "0" if len(pins) > 2 else "ref"
    netlist = f".include pair.toml\nX1 a {near} b r pair"
    circuit = loaded(tmp_path, kind="circuit", fmax=1e6, pins=pins, netlist=netlist)
    assert bool(circuit.parts[0].return_path) == (len(pins) > 2)
    assert modalspice.check(circuit).passed


def test_the_account_names_a_shorted_return_and_a_lost_common_mode(tmp_path):
    line = cable(tmp_path, datasheet=COAX)
    with apart() as account:
        account_for_ends([Placed("x1", ("a", "0", "b", "r"), line)])
        account_for_ends([Placed("x2", ("a", "0", "b", "0"), line.isolated)])
        assert not account.sentences
        account_for_ends([Placed("x3", ("a", "0", "b", "0"), line)])
        account_for_ends([Placed("x4", ("a", "0", "b", "r"), line.isolated)])
    shorted, lost = account.sentences
    assert "x3 are one node" in shorted
    assert "2 kHz" in shorted
    assert "x4 are isolated" in lost


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"rlgc": {"L": 3e-7, "C": 1e-10, "R": 1}, "ends": "joined"}, "rlgc.return_resistance"),
        ({"rlgc": {"L": 3e-7, "C": 1e-10, "R": 1, "return_resistance": 2}}, "more than the line"),
        ({"datasheet": COAX | {"return_resistance": 1}}, "is a part of resistance"),
        ({"datasheet": COAX | {"cable": "ribbon"}}, "Use coax, pair"),
        ({"datasheet": COAX, "ends": "open"}, "Use joined, isolated"),
    ],
)
def test_bad_keys_are_named(tmp_path, keys, message):
    with pytest.raises(InputError, match=message):
        cable(tmp_path, **keys)
