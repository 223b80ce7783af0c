"""HSPICE's S element and field-solver models."""

import math

import numpy as np
import pytest
from scipy.special import ellipk

import modalspice
from modalspice import InputError, InputWarning
from modalspice.decks.reader import read_deck
from modalspice.formats.spice.files import read_files
from modalspice.kinds.sources import read_line

FREE_SPACE = 376.7303
STRIPLINE = """.MATERIAL fr4 DIELECTRIC ER=er
.SHAPE thin STRIP WIDTH=1mm
.LAYERSTACK stack LAYER=(PEC, 35u) LAYER=(fr4 '2*0.5mm'), LAYER=(PEC,35u)
.FSOPTIONS fine ACCURACY=HIGH
.MODEL m W MODELTYPE=FieldSolver, LAYERSTACK=stack FSOPTIONS=fine RLGCFILE=kept.rlgc
+ CONDUCTOR=(SHAPE=thin, ORIGIN=(0, 0.535mm))
"""
WIRES = """.SHAPE round CIRCLE RADIUS=1mm
.LAYERSTACK stack BACKGROUND=AIR
.MODEL m W MODELTYPE=FieldSolver LAYERSTACK=stack
+ CONDUCTOR=(SHAPE=round ORIGIN=(0,0) TYPE=REFERENCE) CONDUCTOR=(SHAPE=round ORIGIN=(5mm,0))
"""
DECK = "t\n.param er=4\nI1 0 a AC 1\nW1 a 0 b 0 FSMODEL=m N=1 L=0.1\nR1 b 0 50\n.ac lin 1 1e8 1e8\n"


def cohn(width, spacing, er):
    """Cohn's exact impedance of a thin strip between two planes."""
    m = math.tanh(math.pi * width / spacing / 2) ** 2
    return FREE_SPACE / 4 / math.sqrt(er) * ellipk(1 - m) / ellipk(m)


@pytest.mark.parametrize(
    ("model", "ohms"), [(STRIPLINE, cohn(1, 1, 4)), (WIRES, FREE_SPACE / math.pi * math.acosh(2.5))]
)
def test_a_field_solver_model_has_its_closed_forms_impedance(saved, model, ohms):
    line = (
        read_deck(read_files(saved("a.sp", DECK + model)), modalspice.load, read_line)
        .parts["w1"]
        .model
    )
    assert math.sqrt(line.L[0, 0] / line.C[0, 0]) == pytest.approx(ohms, rel=1e-3)


@pytest.mark.slow
def test_a_field_solver_deck_converts_and_writes_no_rlgc_file(command, saved, tmp_path):
    assert command("convert", saved("a.sp", DECK + STRIPLINE), "-o", "b.cir").exit_code == 0
    assert {path.name for path in tmp_path.iterdir()} == {"a.sp", "b.cir"}
    assert ".layerstack" not in (tmp_path / "b.cir").read_text().lower()
    (run,) = modalspice.simulate(tmp_path / "b.cir", probes="b").runs
    z0, angle = cohn(1, 1, 4), 2 * math.pi * 1e8 * 0.1 * 2 / 299792458
    true = 1 / (math.cos(angle) / 50 + 1j * math.sin(angle) / z0)
    assert run.signal("v(b)", "ngspice") == pytest.approx([true], rel=2e-3)


def test_a_second_reference_conductor_is_tied_at_both_ends(saved):
    model = WIRES + "+ CONDUCTOR=(SHAPE=round ORIGIN=(10mm,0) TYPE=REFERENCE)\n"
    with pytest.warns(InputWarning, match="only at the line's ends"):
        deck = read_deck(read_files(saved("a.sp", DECK + model)), modalspice.load, read_line)
    assert deck.parts["w1"].nodes == ("a", "0", "0", "b", "0", "0")


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("STRIP WIDTH=1mm", "POLYGON VERTEX=(0 0 1 0 0 1)", "line 8: a POLYGON cannot be drawn"),
        ("(fr4 ", "(ptfe ", "line 9: there is no .MATERIAL ptfe"),
        ("ORIGIN", "TYPE=FLOATING ORIGIN", "line 11: .*cannot be floating"),
    ],
)
def test_a_fault_in_a_field_solver_model_is_named(saved, old, new, message):
    with pytest.raises(InputError, match=message):
        modalspice.simulate(saved("a.sp", DECK + STRIPLINE.replace(old, new)), engine="native")


@pytest.mark.parametrize(
    ("nodes", "offset"), [("a b", 0), ("a b 0", 0), ("a 0 b 0", 0), ("a 0 b c", 1)]
)
def test_an_s_element_is_its_touchstone_file(saved, nodes, offset):
    rows = "".join(f"{mhz} 0.2 0 0.8 0 0.8 0 0.2 0\n" for mhz in range(0, 200, 10))
    saved("pad.s2p", f"# MHz S RI R 50\n{rows}")  # 25 ohms in series
    part = f".subckt pad a b c\nS1 {nodes} MNAME=m\n.ends\n.model m S TSTONEFILE='pad.s2p'"
    cards = f"V1 a 0 AC 3\nV2 c 0 AC {offset}\nX1 a b c pad\nR1 b c 50\n.ac lin 1 1e7 1e7"
    (run,) = modalspice.simulate(saved("a.sp", f"t\n{part}\n{cards}\n"), probes="b").runs
    for engine in ("native", "ngspice"):
        assert np.abs(run.signal("v(b)", engine)) == pytest.approx([2 + offset], abs=1e-3)
