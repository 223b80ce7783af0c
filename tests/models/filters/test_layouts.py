"""Filters on a substrate, and Chebyshev low-passes of even order."""

import math
import re

import numpy as np
import pytest
from scipy.constants import c
from scipy.signal import find_peaks

import modalspice
from modalspice.models.errors import InputError
from modalspice.models.filters.substrate import Substrate, sizes_for
from modalspice.models.materials.conductor import Foil
from modalspice.models.materials.dielectric import Dielectric
from support.lines import EXAMPLES
from support.specs import loaded

LAMINATE = {"height": "0.8 mm", "er": 3.55, "loss_tangent": 0.0027}
STRIPLINE = LAMINATE | {"type": "stripline", "height": "2 mm"}
COUPLED = {"structure": "parallel_coupled", "order": 3, "band": [2.3e9, 2.5e9]}
STEPPED = {"structure": "stepped", "order": 3, "cutoff": 1e9}


def chebyshev(folder, **keys):
    return loaded(folder, kind="line_filter", fmax=4e9, response="chebyshev", ripple=0.1, **keys)


@pytest.mark.parametrize("order", [2, 4, 10])
def test_an_even_stepped_low_pass_has_the_modified_chebyshev_response(tmp_path, order):
    """Tₙ(√(x₀² + (1 − x₀²)·x²)) with x₀ = sin(π/2n), as for ladders between equal loads."""
    model, hertz = chebyshev(tmp_path, **STEPPED | {"order": order}), np.linspace(0, 2e9, 101)
    x, low = np.sin(hertz / 3e9 * math.pi / 2) / 0.5, math.sin(math.pi / (2 * order))
    shape = np.polynomial.Chebyshev.basis(order)(np.sqrt(low**2 + (1 - low**2) * x**2))
    assert model.loss(hertz) == pytest.approx(
        10 * np.log10(1 + (10**0.01 - 1) * shape**2), abs=1e-4
    )


@pytest.mark.parametrize("order", [4, 8])
def test_an_even_stub_low_pass_has_equal_ripples_and_no_loss_at_dc(tmp_path, order):
    loss = chebyshev(tmp_path, **STEPPED | {"structure": "stub", "order": order}).loss(
        np.linspace(0, 1e9, 4001)
    )
    peaks = loss[find_peaks(loss, prominence=0.01)[0]]
    assert [loss[0], *peaks, loss[-1]] == pytest.approx([0] + [0.1] * (order // 2), abs=1e-4)


@pytest.mark.slow
def test_sizes_are_those_of_cohns_thin_striplines():
    vacuum = Substrate(True, 1e-3, Dielectric(), Foil(1e-9))
    even, odd = 1 / 122.88567, 1 / 69.86609
    pair = np.array([[even + odd, even - odd], [even - odd, even + odd]]) / 2
    assert sizes_for(vacuum, np.array([[1 / 65.35363]])) == pytest.approx([1e-3], rel=5e-3)
    assert sizes_for(vacuum, pair) == pytest.approx([0.5e-3, 0.1e-3, 0.5e-3], rel=0.01)


@pytest.fixture(scope="module")
def low_pass(tmp_path_factory):
    return chebyshev(tmp_path_factory.mktemp("filter"), **STEPPED, substrate=LAMINATE)


@pytest.mark.slow
def test_its_sizes_drawn_as_a_line_give_the_specified_response(tmp_path, low_pass):
    """A ripple of 0.1 dB is a return loss of 16.4 dB, up to the cut-off and no further."""
    found = modalspice.results(low_pass)
    sizes = [(found["feed_width"], 1e-3), *zip(found["widths"], found["lengths"], strict=True)]
    line = loaded(
        tmp_path,
        kind="line",
        fmax=4e9,
        ground={"y": 0},
        layer={"bottom": 0, "top": "0.8 mm", "er": 3.55, "loss_tangent": 0.0027},
        trace={"at": [0, "0.8 mm"], "thickness": "35 um"},
        segment=[{"length": long, "trace": {"width": wide}} for wide, long in sizes + sizes[:1]],
    )
    reflected = line.network([*np.linspace(1e7, 1e9, 50), 1.03e9]).s_db[:, 0, 0]
    assert reflected[:-1].max() == pytest.approx(-16.4, abs=0.4)
    assert reflected[-1] > -15.5
    assert found["insertion_loss"][1] > 0.15  # real lines have loss


@pytest.mark.slow
def test_the_check_passes_a_real_filter_and_fails_it_without_its_fringing(saved, low_pass):
    assert modalspice.check(low_pass).passed
    text = modalspice.build(low_pass).text
    henries = max(part.value for part in low_pass.parts if part.letter == "L")
    faulty = re.sub(
        r"(?m)^(L\S* \S+ \S+ )(\S+)$",
        lambda m: m[1] + "1e-15" if math.isclose(float(m[2]), henries, rel_tol=1e-5) else m[0],
        text,
    )
    assert faulty != text
    assert not modalspice.check(low_pass, lib=saved("faulty.lib", faulty)).passed


@pytest.mark.slow
def test_a_microstrip_band_pass_is_tuned_and_leaks_at_twice_its_centre(command):
    """Its pairs' two modes differ in velocity, which opens that band."""
    source = EXAMPLES / "filters/microstrip_bandpass.toml"
    model = modalspice.load(source)
    found = modalspice.results(model)
    assert found["return_loss"] > 15.5
    assert model.loss(np.array([2.1e9, 2.7e9])).min() > 15
    low, high = found["spurious_bands"]["band 1"]
    assert low < 4.8e9 < high
    result = command("check", source)
    assert (result.exit_code, result.stderr) == (0, "")


@pytest.mark.slow
@pytest.mark.parametrize(
    "keys",
    [COUPLED, COUPLED | {"structure": "interdigital", "order": 2}, STEPPED | {"structure": "stub"}],
)
def test_each_structure_is_tuned_in_stripline(tmp_path, keys):
    """There the sections are a little under a quarter wave in the dielectric."""
    model = chebyshev(tmp_path, **keys, substrate=STRIPLINE)
    found, quarter = modalspice.results(model), c / 3.55**0.5 / (4 * model.quarter_wave)
    assert found["return_loss"] > 15
    assert found["lengths"] == pytest.approx([0.98 * quarter] * len(found["lengths"]), rel=0.04)
    low, high = found["spurious_bands"]["band 1"]
    assert low < (7.2e9 if "band" in keys else 4e9) < high
    boxes, vias = model.layout.outline()
    assert len(boxes) == 2 + len(found["widths"]) * (2 if keys is COUPLED else 1)
    assert len(vias) == 4 * (keys["structure"] == "interdigital")
    assert modalspice.check(model).passed


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        (
            COUPLED | {"substrate": STRIPLINE | {"min_gap": "0.2 mm"}},
            r"section 1: it needs a gap of 0\.15\d* mm, and min_gap is 0.2 mm",
        ),
        (STEPPED | {"substrate": STRIPLINE | {"min_width": "0.5 mm"}}, "and min_width is 0.5 mm"),
        (STEPPED | {"substrate": LAMINATE | {"height": 0.8}}, "Is its unit missing"),
        (
            STEPPED | {"substrate": LAMINATE, "velocity_factor": 0.5},
            "does not apply beside a substrate",
        ),
    ],
)
def test_a_filter_that_cannot_be_made_is_named(tmp_path, keys, message):
    with pytest.raises(InputError, match=message):
        chebyshev(tmp_path, **keys)
