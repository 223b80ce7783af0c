"""Steps and tapers as subcircuits."""

from dataclasses import replace

import numpy as np
import pytest

import modalspice
from modalspice.generators.circuits.netlist import as_circuit
from modalspice.generators.nonuniform.cells import _cell_waves, _pieces, _rules
from modalspice.models.circuits.circuit import Circuit
from modalspice.models.circuits.parts import Part, Placed
from modalspice.models.errors import InputError
from modalspice.models.materials.dispersion import Relaxations
from modalspice.models.nonuniform.line import NonuniformLine
from modalspice.models.nonuniform.taper import Taper
from support.cables import exponential_waves
from support.lines import bus, single

LOSS = {"R": 2.0, "Rs": 1e-3, "Gd": 1e-11}


def taper(first, last, length, **keys):
    return Taper([single(first, 5e-9, **keys), single(last, 5e-9, **keys)], [0, length])


def uniform(impedance, length, **keys):
    return replace(single(impedance, 5e-9, **keys), length=length)


def netlist_error(line, form):
    """The worst misfit of the written elements, solved as a circuit."""
    made, s = modalspice.build(line, form), 2j * np.pi * line.band * np.linspace(0, 1, 47)
    native = line.wave_matrix(s)
    error = np.abs(as_circuit(made, line).wave_matrix(s) - native) / line.allowed_error(native)
    return made, error.max()


@pytest.mark.parametrize("order", [1, 2, 3])
def test_a_cell_of_order_p_errs_as_its_length_to_the_power_2p_plus_1(order):
    def error(length):
        last, s = 50 * np.exp(length), np.array([3e8j])
        stretch = taper(50, last, length)
        series, shunt = (
            _pieces(course, s, rule, 0, length)
            for course, rule in zip((stretch.series, stretch.shunt), _rules(order), strict=False)
        )
        true = exponential_waves(s, 50, last, length)
        return np.abs(_cell_waves(series / 50, shunt * 50, 1) - true).max()

    assert np.log2(error(0.1) / error(0.05)) == pytest.approx(2 * order + 1, abs=0.15)


def test_a_short_segment_does_not_cap_the_time_step():
    parts = [uniform(50, 0.4), uniform(20, 1e-4), taper(30, 140, 1e-3, **LOSS), uniform(70, 0.4)]
    for form in ("auto", "modal"):
        made, error = netlist_error(NonuniformLine(segments=parts, fmax=1e9), form)
        assert [e.delay for e in made.elements if e.name[0] == "T"] == pytest.approx([2e-9] * 2)
        assert made.size < 160
        assert error < 1


@pytest.mark.parametrize(
    ("segments", "keys", "form", "made_as"),
    [
        ([taper(30, 140, 0.4)], {"tolerance": 1e-6}, "auto", "q"),
        ([taper(30, 140, 1e-4, **LOSS)], {}, "modal", "q"),
        ([taper(50, 60, 0.3, **LOSS)], {}, "modal", "modal"),
        pytest.param([taper(50, 100, 6)], {}, "auto", "modal", marks=pytest.mark.slow),
        ([uniform(50, 0.2), taper(50, 100, 0.1)], {"z0": 75}, "q", "q"),
        ([Taper([bus(2, 1), bus(2, 2)], [0, 0.1])], {"floor": 1e-4}, "auto", "q"),
        pytest.param(
            [Taper([bus(2, 1), bus(2, 2)], [0, 0.1])], {}, "modal", "modal", marks=pytest.mark.slow
        ),
    ],
)
def test_the_elements_meet_the_tolerance(segments, keys, form, made_as):
    made, error = netlist_error(NonuniformLine(segments=segments, fmax=1e9, **keys), form)
    assert (made.form, error < 0.8) == (made_as, True)


@pytest.mark.slow
def test_the_check_allows_for_the_step_guard_of_a_long_tapers_pieces():
    assert modalspice.check(NonuniformLine(segments=[taper(50, 100, 6)], fmax=1e9)).passed


def test_many_relaxations_become_few():
    terms = Relaxations(np.geomspace(1e5, 1e11, 200), np.geomspace(0.05, 1.5, 200)[None])
    line = NonuniformLine(segments=[taper(50, 100, 0.1, series_terms=terms)], fmax=1e9)
    made, error = netlist_error(line, "auto")
    assert error < 1
    assert len(made.elements) < 300


def test_a_taper_that_is_too_long_is_refused_at_once():
    line = NonuniformLine(segments=[Taper([bus(8, 1), bus(8, 2)], [0, 300])], fmax=1e9)
    with pytest.raises(InputError, match="wavelengths of taper at fmax, but the limit for 8"):
        modalspice.build(line, "q")


def test_check_passes_a_taper_and_fails_it_turned_round(tmp_path):
    line = NonuniformLine(segments=[taper(50, 55, 0.05, **LOSS)], fmax=1e9)
    assert modalspice.check(line).passed
    modalspice.build(replace(line, segments=[taper(55, 50, 0.05, **LOSS)])).write(
        tmp_path / "x.lib"
    )
    failed = {r.name for r in modalspice.check(line, lib=tmp_path / "x.lib").rows if not r.passed}
    assert "ac" in failed


@pytest.mark.slow
@pytest.mark.parametrize("form", ["auto", "modal"])
def test_check_passes_coupled_lossy_steps_and_tapers(form):
    segments = [Taper([bus(2, 1), bus(2, 2)], [0, 0.1]), replace(bus(2, 3), length=0.12)]
    assert modalspice.check(NonuniformLine(segments=segments, fmax=1e9), form).passed


@pytest.mark.slow
def test_check_passes_a_circuit_with_a_taper():
    line = NonuniformLine(segments=[taper(50, 100, 0.2, **LOSS)])
    parts = Placed("x1", ("a", "0", "b", "0"), line), Part("C", "c1", ("b", "0"), 1e-12)
    circuit = Circuit(parts=parts, terminals=(("a", "b", "ref"),), fmax=1e9)
    assert modalspice.check(circuit).passed
