"""Microstrip as a factory makes it: dispersion, steps, the keys of real traces, and their check."""

import math
from dataclasses import replace

import numpy as np
import pytest
import skrf
from hypothesis import given, strategies as st
from scipy.constants import c

import modalspice
from modalspice.kinds.line.pictures import cross_section
from modalspice.models.errors import InputError, InputWarning
from modalspice.models.sections.fringing import open_end
from support.checks import failed
from support.lines import EXAMPLES, public_file
from support.microstrips import bench_line, effective_permittivities, strip

HERTZ = np.linspace(0.5e9, 8e9, 16)
REAL = EXAMPLES / "drawn/real_microstrip.toml"
STEPS = [
    {"length": f"{length} mm", "trace": {"width": f"{width} mm"}}
    for length, width in ((50, 3), (20, 8), (20, 1), (50, 3))
]


def measured(name):
    return skrf.Network(public_file(f"bench/P1-MSL_{name}-P2.s2p"))


@pytest.fixture(scope="module")
def line(tmp_path_factory):
    return bench_line(tmp_path_factory.mktemp("line"))


@pytest.mark.filterwarnings("ignore:.*leaves out radiation")
@pytest.mark.parametrize("fmax", [8e9, 10e9])
def test_the_permittivity_follows_the_measured_lines(tmp_path, fmax):
    short, long = measured("Thru_100"), measured("Thru_200")
    radians = np.unwrap(np.angle(short.s[:, 1, 0] / long.s[:, 1, 0]))
    each = (radians * c / (2 * math.pi * short.f * 0.1)) ** 2
    true = [each[np.abs(short.f - at) < 5e7].mean() for at in HERTZ]
    found = effective_permittivities(bench_line(tmp_path, fmax=fmax), HERTZ).ravel()
    assert found == pytest.approx(true, rel=0.015)


@pytest.mark.filterwarnings("ignore:Conductor loss calculation")
@pytest.mark.parametrize(("width", "er", "fmax"), [(3, 4.47, 8e9), (1.5, 9.8, 4e9), (0.3, 3, 8e9)])
def test_the_permittivity_follows_kirschning_and_jansen(tmp_path, width, er, fmax):
    """scikit-rf has their formulas."""
    hertz = HERTZ * fmax / 8e9
    layer = {"bottom": 0, "top": "1.55 mm", "er": er, "loss_tangent": 0.017}
    thin = strip(width=width, thickness="5 um")
    line = bench_line(tmp_path, layer=layer, trace=thin, fmax=fmax)
    sizes = {"w": width * 1e-3, "h": 1.55e-3, "t": 5e-6, "rho": 1.7e-8, "rough": 0}
    other = skrf.media.MLine(skrf.Frequency.from_f(hertz, unit="Hz"), ep_r=er, tand=0.017, **sizes)
    found = effective_permittivities(
        replace(line, R=0 * line.R, series_terms=line.series_terms.parted()[1]), hertz
    )
    assert found.ravel() == pytest.approx(other.ep_reff_f.real, rel=0.015)


@pytest.mark.filterwarnings("ignore:.*dispersion is so strong")
@pytest.mark.slow
def test_a_pairs_even_mode_disperses_more_than_one_trace_and_its_odd_mode_less(tmp_path, line):
    def rise(one):
        return np.divide(*(effective_permittivities(x, [8e9])[0] for x in (one, one.quasi_static)))

    even, odd = rise(bench_line(tmp_path, trace=[strip(), strip(3.5)]))
    assert even > rise(line).item() > odd > 1
    apart = rise(bench_line(tmp_path, trace=[strip(), strip(60)]))
    assert apart == pytest.approx(rise(line).item(), rel=2e-3)


@given(st.floats(6, 13), st.floats(-1, 1))
def test_a_dispersive_line_is_passive_at_any_frequency(line, decade, angle):
    s = np.array([10**decade * np.exp(0.5j * math.pi * angle)])
    assert line.series(s).real >= 0
    assert np.linalg.norm(line.wave_matrix(s)[0], 2) <= 1 + 1e-9


def test_the_stepped_lines_first_dip_is_where_it_was_measured(tmp_path):
    model = bench_line(tmp_path, length=None, fmax="5 GHz", segment=STEPS)
    hertz = np.arange(1.5e9, 2.5e9, 2e6)
    dip = hertz[np.abs(model.network(hertz).s[:, 1, 0]).argmin()]
    assert dip == pytest.approx(1.98e9, rel=0.02)
    assert "in 4 uniform segments, length 140 mm" in model.summary


def test_an_open_end_agrees_with_hammerstads_formula(line):
    u, effective = 3 / 1.55, effective_permittivities(line, [None]).item()
    true = 0.412 * 1.55e-3 * (effective + 0.3) / (effective - 0.258) * (u + 0.264) / (u + 0.8)
    assert open_end(line) == pytest.approx(true, rel=0.1)


@pytest.mark.parametrize(
    ("keys", "reason"),
    [({"trace": [strip(4 * k) for k in range(3)]}, "only for one"), ({"dispersion": False}, "off")],
)
def test_dispersion_that_is_left_out_gets_a_warning_where_it_counts(tmp_path, keys, reason):
    with pytest.warns(InputWarning, match=f"dispersion is .*{reason}"):
        bench_line(tmp_path, **keys)
    bench_line(tmp_path, **keys, fmax="100 MHz")


@pytest.mark.slow
def test_the_check_passes_a_dispersive_line_and_fails_a_model_without_it(tmp_path, line):
    result = modalspice.check(line)
    assert (result.passed, result.form) == (True, "modal")
    (tmp_path / "plain.lib").write_text(modalspice.build(line.quasi_static).text)
    assert "ac" in failed(modalspice.check(line, lib=tmp_path / "plain.lib"))


@pytest.mark.slow
@pytest.mark.parametrize("form", ["auto", "q"])
@pytest.mark.parametrize(
    "keys",
    [
        {"length": "20 mm"},
        {"length": "50 mm", "trace": [strip(conductivity="inf"), strip(4, conductivity="inf")]},
        {"length": None, "segment": STEPS},
        {"length": None, "segment": [STEPS[1] | {"taper": "linear"}]},
        {"length": None, "segment": [STEPS[2] | {"taper": "exponential"}]},
    ],
)
def test_every_form_has_the_dispersion(tmp_path, keys, form):
    assert modalspice.check(bench_line(tmp_path, **keys, fmax="5 GHz"), form).passed


@pytest.mark.slow
def test_a_factorys_pair_passes_its_check_and_is_drawn():
    pair = modalspice.load(REAL)
    assert modalspice.check(pair).passed
    (chart,) = cross_section(pair)[0].charts
    (mask,) = (area for area in chart.traces if area.name.startswith("εr 3.8"))
    assert mask.y.max() == pytest.approx(0.1 + 0.035 + 0.015)


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"trace": strip(name="p", etch="3 mm")}, "etch of trace 'p' is 3 mm, but its width"),
        ({"trace": strip(etch="1 mm")}, "over 6 times its thickness"),
        ({"trace": strip(roughness={"rms": 1})}, r"roughness.rms: 1 without a unit .* \"1 um\""),
        ({"trace": strip(roughness=0.4)}, "roughness.rms: 0.4 without a unit would be metres"),
        ({"trace": strip(roughness={"radius": "1 um"})}, "roughness: give"),
        ({"trace": strip(roughness="1 um", conductivity="inf")}, "is perfect"),
        ({"mask": {"thickness": "20 um", "er": 4}, "layer": []}, "there is none"),
        (
            {"mask": {"thickness": "20 um", "er": 4}, "trace": strip(at=[0, "1.56 mm"])},
            "partly in the mask",
        ),
    ],
)
def test_a_trace_that_cannot_be_made_is_named(tmp_path, keys, message):
    with pytest.raises(InputError, match=message):
        bench_line(tmp_path, **keys)
