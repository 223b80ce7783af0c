"""Etched sides and a solder mask, against solvers that share no code with the product."""

from dataclasses import replace

import numpy as np
import pytest
from scipy.constants import c

from modalspice.models.lines.drawing import SolderMask
from modalspice.models.materials.conductor import COPPER
from modalspice.models.materials.dielectric import Dielectric, Layer
from support.sections import MM, crowded, filament_impedance, solved, trace, wire
from support.triangles import microstrip_capacitance

BOARD = {"planes": [0], "layers": (Layer(0, 0.1 * MM, Dielectric(4.1)),), "dispersion": False}


def mask(thickness, er, loss=0.0):
    return SolderMask(thickness * MM, Dielectric(er, loss))


@pytest.mark.parametrize(("etch", "coat_er"), [(0.02, 1), (0, 3.8), (0.02, 3.8), (0.07, 6)])
def test_l_and_c_agree_with_finite_elements(etch, coat_er):
    etched = replace(trace("a", 0.1j, 0.12, 0.035), etch=etch * MM)
    line = solved(etched, mask=mask(0.015, coat_er) if coat_er > 1 else None, **BOARD)
    filled, empty = (
        microstrip_capacitance(0.12, 0.035, etch, 0.1, er, 0.015, on_top)
        for er, on_top in ((4.1, coat_er), (1, 1))
    )
    assert line.C.item() == pytest.approx(filled, rel=1e-3)
    assert line.L.item() == pytest.approx(1 / (c**2 * empty), rel=1e-3)


def test_a_mask_on_thin_traces_is_a_flat_layer():
    pair = trace("a", 0.1j, 0.12), trace("b", 0.3 + 0.1j, 0.12)
    cover = Layer(0.1 * MM, 0.12 * MM, Dielectric(3.8, 0.02))
    flat = solved(*pair, **BOARD | {"layers": (*BOARD["layers"], cover)})
    masked = solved(*pair, mask=mask(0.02, 3.8, 0.02), **BOARD)
    assert pytest.approx(1, abs=3e-4) == masked.C / flat.C
    assert masked.Gd / flat.Gd == pytest.approx(1, abs=2e-3)


@pytest.mark.parametrize("gap", [0.01, 0.03, 0.030001, 0.1])
@pytest.mark.slow
def test_a_mask_of_air_changes_nothing_whether_or_not_it_fills_the_gap(gap):
    parts = [trace(name, x + 0.1j, 0.12, 0.035) for name, x in (("a", 0), ("b", 0.12 + gap))]
    parts.append(wire("c", 0.4j, 0.05, 0.1, 3))
    keys = BOARD | {"planes": [0, 0.8]}
    assert (
        pytest.approx(1, abs=2e-3)
        == solved(*parts, mask=mask(0.015, 1 + 1e-6), **keys).C / solved(*parts, **keys).C
    )


def test_a_thick_mask_is_the_medium():
    etched = replace(trace("a", 0.1j, 0.12, 0.035), etch=0.03 * MM)
    deep = solved(etched, mask=mask(5, 3), **BOARD)
    assert pytest.approx(1, abs=1e-3) == deep.C / solved(etched, medium=Dielectric(3), **BOARD).C


@pytest.mark.slow
def test_an_etched_bars_resistance_agrees_with_filaments():
    """The filaments' bar is a stack of thin rectangles in parallel."""
    hertz, ys = [1e3, 3e7, 1e8], crowded(0, 0.035, 24)
    halves = 0.06 - 0.02 * (ys[1:] + ys[:-1]) / (2 * 0.035 * MM)
    rows = [(crowded(-half, half, 22), ys[k : k + 2]) for k, half in enumerate(halves)]
    each = filament_impedance([*rows, (crowded(-0.06, 0.06, 22), crowded(-0.135, -0.1, 12))], hertz)
    true = 1 / np.linalg.inv(each).sum(axis=(1, 2))
    etched = replace(trace("a", 0, 0.12, 0.035, COPPER), etch=0.04 * MM)
    line = solved(etched, trace("b", -0.135j, 0.12, 0.035, COPPER), reference="b")
    found = line.series(2j * np.pi * np.array(hertz)).ravel()
    assert found.real == pytest.approx(true.real, rel=5e-3)
    assert found.imag == pytest.approx(true.imag, rel=5e-3)
