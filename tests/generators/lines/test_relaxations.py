"""Lines whose Z and Y hold sums of first-order terms."""

from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given, strategies as st

import modalspice
from modalspice.generators.lines.lumped.reduction import fewest_relaxations
from modalspice.models.materials.dispersion import Relaxations
from support.draws import draws
from support.lines import bus


def eddies(n, seed, ohms=1.0):
    """Terms that add up to about √f, each rate with a residue of its own shape."""
    random = np.random.default_rng(seed)
    rates = np.geomspace(1e5, 1e12, 15)
    shapes = np.eye(n) + 0.2 * random.normal(size=(len(rates), n, n))
    sizes = ohms * np.sqrt(rates / 1e7)[:, None, None]
    return Relaxations.of_residues(rates, sizes * shapes @ shapes.mT)


def test_a_term_is_a_resistor_beside_an_inductor():
    ohms, henries, s = 3.0, 2e-9, np.array([1e9j, 2e9])
    term = Relaxations.of_residues(np.array([ohms / henries]), np.array([[[ohms]]]))
    assert term(s)[:, 0, 0] == pytest.approx(1 / (1 / ohms + 1 / (s * henries)))


@draws(10)
@given(st.integers(1, 4), st.integers(0, 1000))
def test_fewer_terms_hold_the_band_and_stay_passive(n, seed):
    true, s = eddies(n, seed), 1j * np.geomspace(1e4, 1e9, 60)
    allowed = 1e-3 * np.linalg.matrix_norm(true(s), ord=2)
    few, storage = fewest_relaxations(true, s, np.eye(n) / np.sqrt(allowed)[:, None, None])
    error = few(s) + s[:, None, None] * storage - true(s)
    assert np.all(np.linalg.matrix_norm(error, ord=2) <= allowed * (1 + 1e-9))
    assert len(few) < 0.8 * len(true)
    assert few.rates.min() > 0 and np.linalg.eigvalsh(storage)[0] > -1e-25


@pytest.mark.parametrize("form", ["q", "modal"])
def test_both_forms_pass_and_a_model_without_the_terms_fails(form, tmp_path):
    plain = replace(bus(2), length=0.3, fmax=5e8)
    line = replace(plain, series_terms=eddies(2, 1), shunt_terms=eddies(2, 2, 1e-4))
    assert modalspice.check(line, form).passed
    modalspice.build(plain, form).write(tmp_path / "plain.lib")
    assert not modalspice.check(line, lib=tmp_path / "plain.lib").passed
