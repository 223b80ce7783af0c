"""Synthesis against closed forms, published tables and the example of Kunieda (1978)."""

import numpy as np
import pytest
from hypothesis import given, strategies as st
from numpy.polynomial.chebyshev import chebval

import modalspice
from modalspice import InputError, InputWarning
from modalspice.models.filters import unequal
from modalspice.models.filters.response import FilterResponse
from support.draws import draws
from support.lines import EXAMPLES
from support.specs import loaded

LENGTHS = (1, 2 / 3, 1, 2 / 3)
SHARES = np.array([0.2, 1 / 3, 0.5, 0.75, 1])


def made(folder, structure, **keys):
    return loaded(folder, kind="line_filter", structure=structure, **keys)


def chebyshev(ripple):
    return {"response": "chebyshev", "ripple": ripple} if ripple else {}


def test_the_extraction_gives_the_thesiss_impedances():
    found = unequal.extracted(FilterResponse(1, 3, LENGTHS))
    assert found == pytest.approx([1.71, 0.210, 3.49, 0.429], rel=4e-3)


def test_the_thesiss_filter_has_its_losses_and_its_target(tmp_path):
    keys = {"impedances": [1.71, 0.210, 3.49, 0.429], "lengths": LENGTHS, "quarter_wave": 1e9}
    model, target = made(tmp_path, "stepped", z0=1, **keys), FilterResponse(1e9 / 3, 1e9, LENGTHS)
    assert model.loss(1e9 * SHARES) == pytest.approx(
        [0.087, 2.943, 12.679, 23.158, 28.157], abs=1e-3
    )
    assert target.loss(1e9 * SHARES) == pytest.approx(
        [0.086, 3.010, 12.849, 23.303, 28.187], abs=1e-3
    )


def test_the_polish_comes_within_a_twentieth_of_a_decibel():
    model = modalspice.load(EXAMPLES / "unequal_line_lowpass.toml")
    found = np.array(modalspice.results(model)["impedances"]) / 50
    assert found == pytest.approx([1.929, 0.2158, 3.613, 0.4878], rel=1e-3)
    x = np.linspace(0, 1, 1000)
    ratios = [np.sin(np.pi / 2 * k * x) / np.sin(np.pi / 6 * k) for k in LENGTHS]
    target = 10 * np.log10(1 + np.prod(ratios, axis=0) ** 2)
    assert np.abs(model.loss(3e9 * x) - target).max() < 0.05


@pytest.mark.parametrize("order", [1, 3, 7, 11])
def test_equal_steps_give_chebyshevs_polynomial_in_sin_theta(tmp_path, order):
    model = made(tmp_path, "stepped", order=order, cutoff=1e9, quarter_wave=4e9, **chebyshev(0.5))
    hertz = np.linspace(0, 4e9, 300)
    ripples = chebval(np.sin(np.pi * hertz / 8e9) / np.sin(np.pi / 8), np.eye(order + 1)[-1])
    assert model.loss(hertz) == pytest.approx(
        10 * np.log10(1 + 0.1220184543 * ripples**2), abs=1e-5
    )


# Matthaei, Young and Jones, table 4.05-2: 0.5 dB of ripple.
PROTOTYPE = np.array([1.7058, 1.2296, 2.5408, 1.2296, 1.7058])


def test_short_stubs_and_lines_tend_to_the_lumped_prototype(tmp_path):
    model = made(tmp_path, "stub", order=5, cutoff=1e7, quarter_wave=1e9, **chebyshev(0.5))
    ohms, angle = np.array(modalspice.results(model)["impedances"]) / 50, np.pi / 200
    assert ohms ** np.array([-1, 1, -1, 1, -1]) * angle == pytest.approx(PROTOTYPE, rel=1e-3)


def test_a_narrow_interdigital_filter_has_the_prototypes_couplings(tmp_path):
    model = made(tmp_path, "interdigital", order=5, band=[0.998e9, 1.002e9], **chebyshev(0.5))
    couplings = np.array(modalspice.results(model)["couplings"][1:-1])
    assert 4 / np.pi * couplings == pytest.approx(
        0.004 / np.sqrt(PROTOTYPE[:-1] * PROTOTYPE[1:]), rel=2e-3
    )


@pytest.mark.parametrize("ripple", [None, 0.1])
@pytest.mark.parametrize("structure", ["stepped", "stub", "parallel_coupled", "interdigital"])
def test_order_11_keeps_its_ripple_and_its_edges(tmp_path, structure, ripple):
    low, high = (0.95e9, 1.05e9) if structure[0] in "pi" else (0, 1e9)
    keys = {"band": [low, high]} if low else {"cutoff": high}
    model = made(tmp_path, structure, order=11, **keys, **chebyshev(ripple))
    hertz = np.linspace(low, high, 2001)
    loss = model.loss(hertz)
    assert (loss.max(), loss[-1]) == pytest.approx([ripple or 3.0103] * 2, abs=2e-3)
    peaks = np.count_nonzero((loss[1:-1] > np.maximum(loss[2:], loss[:-2])) & (loss[1:-1] > 0.098))
    assert peaks == (0 if not ripple else 10 if low else 5)
    assert max(model.deviations()) < 2e-3


@pytest.mark.parametrize("ripple", [None, 0.1])
def test_eleven_unequal_lines_stay_near_their_pass_band(tmp_path, ripple):
    model = made(tmp_path, "stepped", lengths=([1, 0.7] * 6)[:11], cutoff=1e9, **chebyshev(ripple))
    assert model.deviations()[0] < 0.03


@draws(15)
@given(
    st.sampled_from(["parallel_coupled", "interdigital"]), st.integers(1, 6), st.floats(0.01, 0.4)
)
def test_any_band_pass_is_lossless_reciprocal_and_on_target(tmp_path, structure, order, width):
    band = [1e9 * (1 - width / 2), 1e9 * (1 + width / 2)]
    model = made(tmp_path, structure, order=order, band=band, **chebyshev(0.2))
    waves = model.wave_matrix(2j * np.pi * np.linspace(*band, 9))
    assert np.abs(waves.conj().mT @ waves - np.eye(2)).max() < 1e-4
    assert np.abs(waves - waves.mT).max() < 1e-9
    assert model.loss(np.array(band)) == pytest.approx([0.2, 0.2], abs=1e-3)


@pytest.mark.parametrize("name", ["stub_lowpass", "coupled_bandpass", "interdigital_bandpass"])
def test_the_printed_sections_make_the_same_filter(tmp_path, name):
    model = modalspice.load(EXAMPLES / f"{name}.toml")
    found = modalspice.results(model)
    keys = {key: found.get(key) for key in ("impedances", "couplings", "even", "odd")}
    structure = name.rpartition("_")[0]
    again = made(tmp_path, structure, quarter_wave=0.25 / found["delays"][0], **keys)
    hertz = np.linspace(1e8, model.fmax, 30)
    assert again.loss(hertz) == pytest.approx(model.loss(hertz), abs=1e-8)


def test_bounds_choose_the_length_or_say_which_would_do(tmp_path):
    keys = {"order": 5, "cutoff": 1e9, "min_impedance": 25, "max_impedance": 100}
    with pytest.warns(modalspice.InputWarning, match="stop band is only"):
        ohms = modalspice.results(made(tmp_path, "stepped", **keys))["impedances"]
    assert 25 - 1e-6 <= min(ohms) < max(ohms) <= 100 + 1e-6
    with pytest.raises(
        InputError, match=r"needs .* ohm, outside .* Set quarter_wave = (\S+),"
    ) as failure:
        made(tmp_path, "stepped", quarter_wave=5e9, **keys)
    advice = float(str(failure.value).split("= ")[-1].split(",")[0])
    assert max(made(tmp_path, "stepped", quarter_wave=advice, **keys).deviations()) < 0.06


def test_bounds_move_a_band_pass_filters_inner_level(tmp_path):
    keys = {"order": 5, "band": [0.8e9, 1.2e9], **chebyshev(0.1)}
    free = modalspice.results(made(tmp_path, "parallel_coupled", **keys))
    held = modalspice.results(made(tmp_path, "parallel_coupled", min_impedance=19, **keys))
    assert min(free["odd"]) < 19 <= min(held["odd"])


@pytest.mark.parametrize(
    ("structure", "keys", "message"),
    [
        ("stepped", {"order": 3, "cutoff": 3e9, "quarter_wave": 3e9}, "3 GHz, is not below"),
        ("stepped", {"lengths": [1, 2], "cutoff": 2e9, "quarter_wave": 3e9}, "1.5 GHz"),
        ("stub", {"order": 12, "cutoff": 1e9}, "order: .* from 1 to 11"),
        ("stub", {"order": 3, "band": [1e9, 2e9]}, "band does not apply"),
        (
            "stub",
            {"order": 3, "cutoff": 1e9, "min_impedance": 49, "max_impedance": 51},
            "No other length",
        ),
        ("stepped", {"order": 3, "cutoff": 1e9, "response": "elliptic"}, "Use maximally_flat"),
        ("stepped", {"order": 3, "cutoff": 1e9, "ripple": 1}, "a ripple goes with"),
        ("stepped", {"order": 3, "cutoff": 1e9, "lengths": [1, 1]}, "there are 2 lengths"),
        ("interdigital", {"order": 3, "cutoff": 1e9}, "cutoff does not apply"),
        ("interdigital", {"order": 9, "band": [1e8, 2e9]}, "too wide"),
        (
            "parallel_coupled",
            {"order": 3, "band": [1e9, 1.3e9], "min_impedance": 45},
            "needs .* ohm",
        ),
        ("parallel_coupled", {"even": [50], "odd": [60], "quarter_wave": 1e9}, "must exceed odd"),
        (
            "interdigital",
            {"impedances": [50] * 3, "couplings": [0.6] * 2, "quarter_wave": 1e9},
            "rod 2",
        ),
        ("stepped", {"impedances": [50, -1], "quarter_wave": 1e9}, "impedances: entry 2"),
    ],
)
def test_what_cannot_be_made_is_refused_with_its_cause(tmp_path, structure, keys, message):
    with pytest.raises(InputError, match=message):
        made(tmp_path, structure, **keys)


def test_lengths_that_suit_the_response_badly_give_a_warning(tmp_path):
    with pytest.warns(InputWarning, match="no closer than"):
        made(tmp_path, "stepped", lengths=[1, 0.1, 1], cutoff=1.5e9, quarter_wave=3e9)


def test_a_shallow_stop_band_and_a_low_fmax_give_warnings(tmp_path):
    keys = {"order": 7, "cutoff": 1e9, **chebyshev(0.1)}
    with pytest.warns(InputWarning, match="the stop band is only"):
        made(tmp_path, "stepped", min_impedance=40, max_impedance=60, **keys)
    with pytest.warns(InputWarning, match="above fmax"):
        made(tmp_path, "stepped", fmax=4e8, **keys)
