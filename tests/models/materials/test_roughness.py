"""Rough metal against the closed forms of its loss, wherever metal stands."""

import math
from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given, strategies as st
from scipy.constants import mu_0
from scipy.integrate import quad

from modalspice.models.lines.drawing import Ground
from modalspice.models.materials.conductor import COPPER, Conductor, Foil
from modalspice.models.materials.roughness import Hammerstad, Huray
from support.sections import internal, shield, solved, trace, wire

HERTZ = np.geomspace(1e8, 1e11, 7)
DEPTH = 1 / np.sqrt(math.pi * HERTZ * mu_0 * COPPER)
LAWS = [
    (Huray(0.5e-6, 1.5), 1 + 2.25 / (1 + DEPTH / 0.5e-6 + DEPTH**2 / (2 * 0.5e-6**2))),
    (Hammerstad(1e-6), 1 + 2 / math.pi * np.arctan(1.4 * (1e-6 / DEPTH) ** 2)),
]
each_law = pytest.mark.parametrize(("law", "factor"), LAWS, ids=["Huray", "Hammerstad"])


@each_law
def test_a_foils_loss_grows_by_the_closed_form_and_its_dc_resistance_stays(law, factor):
    s = 2j * math.pi * HERTZ
    rough = Foil(1e-3, roughness=law)
    assert rough(s).real / Foil(1e-3)(s).real == pytest.approx(factor, rel=1e-9)
    assert rough(np.zeros(1)) == 1


@each_law
def test_both_faces_of_a_coax_have_it(law, factor):
    parts = wire("a", 0, 2, conductivity=COPPER), shield("s", 0, 6, 7, COPPER)
    smooth = solved(*parts, reference="s")
    rough = solved(*(replace(part, roughness=law) for part in parts), reference="s")
    ratio = internal(rough, HERTZ).real / internal(smooth, HERTZ).real
    assert ratio.ravel() == pytest.approx(factor, rel=3e-3)


@each_law
def test_a_ground_plane_has_it(law, factor):
    smooth, rough = (
        solved(wire("a", 5j, 0.1), grounds=(Ground(0, 1.0, conductivity=COPPER, roughness=one),))
        for one in (None, law)
    )
    ratio = internal(rough, HERTZ).real / internal(smooth, HERTZ).real
    assert ratio.ravel() == pytest.approx(factor, rel=3e-3)


@each_law
def test_a_trace_has_it(law, factor):
    bar = trace("a", 0.1j, 0.12, 0.035, COPPER)
    smooth, rough = (solved(replace(bar, roughness=one), planes=[0]) for one in (None, law))
    ratio = internal(rough, HERTZ).real / internal(smooth, HERTZ).real
    assert ratio.ravel() == pytest.approx(factor, rel=0.02)


@each_law
def test_the_added_inductance_follows_from_the_loss_by_causality(law, factor):
    """Kramers and Kronig: L(0) − L(∞) = (2/π)·∫R(ω)/ω² dω, and here L(∞) = 0."""
    metal = Conductor(roughness=law)

    def loss(log):
        s = np.array([1j * math.exp(log)])
        return (s * metal.rough_depth(s)).real.item() / math.exp(log)

    total = 2 / math.pi * quad(loss, 0, 60, limit=200)[0]
    assert metal.rough_depth(np.array([1e-2j])).real.item() == pytest.approx(total, rel=1e-3)


@given(st.floats(0, 13), st.floats(-1, 1), st.floats(1e-8, 1e-4), st.booleans())
def test_a_rough_surface_is_passive(decade, angle, size, huray):
    s = np.array([10**decade * np.exp(0.5j * math.pi * angle)])
    added = s * Conductor(roughness=Huray(size, 2) if huray else Hammerstad(size)).rough_depth(s)
    assert added.real >= -1e-6 * abs(added)
