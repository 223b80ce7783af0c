"""What a study varies."""

import contextlib
import itertools
import shlex
import shutil
from functools import partial

import numpy as np
import pytest
import scipy.stats
from hypothesis import given, strategies as st

from modalspice import InputError
from modalspice.analyses.sweep.inputs import Inputs
from modalspice.analyses.sweep.sample import solve
from modalspice.kinds.sources import read_keys, read_model
from support.lines import EXAMPLES
from support.studies import LINE, planned

RIBBON, WIRES = EXAMPLES / "ribbon_cable.toml", EXAMPLES / "ribbon_from_wires.toml"


def inputs(study):
    return [study.values(number) for number in range(1, study.count + 1)]


@pytest.mark.parametrize(
    ("given", "metres"),
    [
        ("1m, 50 cm,10in", [1, 0.5, 0.254]),
        ("1m:2m:3", [1, 1.5, 2]),
        ("1cm:1m:3:log", [0.01, 0.1, 1]),
        ("-10%,0,+5%", [1.8, 2, 2.1]),
        ("-10%:+10%:3", [1.8, 2, 2.2]),
        ('["1 m", "3 ft"]', [1, 0.9144]),
        (np.array([1, 3]), [1, 3]),
    ],
)
def test_a_grid_has_the_values_that_were_written(given, metres):
    study = planned(RIBBON, {"length": given})
    assert inputs(study) == [[value] for value in metres]
    assert study.variations[0].unit == "m"


def test_a_grid_holds_every_combination_once():
    study = planned(RIBBON, {"length": "1m,2m", "name": "a,b", "z0": "50:70:3"})
    assert inputs(study) == [*map(list, itertools.product([1, 2], "ab", [50, 60, 70]))]


@pytest.mark.parametrize(
    ("key", "given", "truth"),
    [
        ("length", "+-5%", scipy.stats.uniform(1.9, 0.2)),
        ("length", "±10 cm", scipy.stats.uniform(1.9, 0.2)),
        ("length", "3m+/-1%", scipy.stats.uniform(2.97, 0.06)),
        ("length", "1m..3m", scipy.stats.uniform(1, 2)),
        ("length", "-20%..+80%", scipy.stats.uniform(1.6, 2)),
        ("length", "+-6%:3sigma", scipy.stats.norm(2, 0.04)),
        ("z0", "+-10%", scipy.stats.uniform(45, 10)),
        ("rlgc.C[1][2]", "+-1", scipy.stats.uniform(-19.716e-12, 2e-12)),
    ],
)
def test_draws_follow_their_distribution(key, given, truth):
    draws = np.ravel(inputs(planned(RIBBON, {key: given}, samples=3000)))
    assert scipy.stats.kstest(draws, truth.cdf).pvalue > 0.001


def test_draws_depend_on_the_seed_and_on_nothing_else():
    few = inputs(planned(RIBBON, {"length": "+-5%"}, samples=10))
    more = np.array(inputs(planned(RIBBON, {"z0": "+-5%", "length": "+-5%"}, samples=2000)))
    assert more[:10, 1:].tolist() == few != inputs(planned(RIBBON, {"length": "+-5%"}, seed=1))[:10]
    assert abs(np.corrcoef(more.T)[0, 1]) < 4 / np.sqrt(2000)


def test_a_star_gives_each_entry_a_draw_of_its_own():
    names = [v.name for v in planned(RIBBON, {"rlgc.C[*][*]": "+-1%", "rlgc.L": "+-1%"}).variations]
    assert names == ["rlgc.C[1][1]", "rlgc.C[1][2]", "rlgc.C[2][2]", "rlgc.L factor"]


def test_tolerances_of_a_lot_and_of_its_parts_multiply():
    study = planned(WIRES, {"wire.radius": "+-5%", "wire[*].radius": "+-1%"})
    lot, *parts = study.values(7)
    wires = read_keys(WIRES, None, study.sample(7).settings).data["wire"]
    found = [float(wire["radius"].removesuffix(" m")) for wire in wires]
    assert found == pytest.approx(7.5 * 25.4e-6 * lot * np.array(parts))
    assert len(set(parts)) == 3
    assert study.variations[1].name == "wire[w0].radius factor"


def test_a_grid_may_fill_a_gap_in_the_source():
    source = EXAMPLES / "w_element_parameters.sp"
    study = planned(source, [("length", "1cm,2cm"), ("length", "+-1%")])
    assert read_model(source, None, study.sample(2).settings).length == pytest.approx(
        0.02 * study.values(2)[1]
    )


@pytest.mark.parametrize(
    ("vary", "options", "message"),
    [
        ({}, {}, "Nothing is varied"),
        ({"lenght": "1m,2m"}, {}, "Did you mean length"),
        ({"lenght": "+-5%"}, {}, "gives no lenght to vary about"),
        ({"lenght": "+-1%"}, {}, "Did you mean length"),
        ({"C": "+-1%"}, {}, r"Did you mean rlgc.C\?"),
        ({"rlgc.C[1,2]": "+-1%"}, {}, "its own brackets"),
        *(({"length": text}, {}, "needs a sign") for text in ("5%", "90%..110%", "100%+-5%")),
        *(
            ({"length": text}, {}, "is not understood")
            for text in ("1m 2m", "1m-3m", "1 m to 3 m", "1m;2m", "+5%/-2%", "normal(2m,1cm)")
        ),
        ({"length": "1Hz,2Hz"}, {}, "wrong dimension"),
        ({"length": "+-1 pF"}, {}, "it is in m, so give the tolerance a unit of that sort"),
        ({"length": "+-1"}, {}, "give the tolerance a unit"),
        ({"rlgc.C": "+-1"}, {}, "it is in F/m, so give"),
        ({"wire.radius": "+-1%"}, {}, "gives no wire.radius"),
        ({"rlgc.R.values": "1,2"}, {}, "rlgc.R"),
        ({"length": "1,5m"}, {}, "each value its unit"),
        ({"length": "1m,,2m"}, {}, "none of them empty"),
        ({"length": "1m:2m"}, {}, "is not understood"),
        ({"length": "+-5%:normal"}, {}, "is not understood"),
        ({"length": "0m:1m:5:log"}, {}, "cannot reach or cross 0"),
        ({"length": "1m:2m:10000000000"}, {}, "2 to 1,000,000 points"),
        ({"length": "1m:2m:2000", "z0": "1:2:2000"}, {}, "4,000,000 samples, and the limit"),
        ({"length": "1m,2m"}, {"samples": 5}, "this is a grid"),
        ({"length": "+-1%"}, {"samples": 0}, "samples is 0"),
        ({"length": "+-1%"}, {"seed": -1}, "seed is -1"),
        ({"rlgc.C": "+-1%", "rlgc.C[1][1]": "37,38"}, {}, "Put it first"),
        ({"rlgc.C": "+-1%", "rlgc.c": "+-2%"}, {}, "varied twice"),
    ],
)
def test_a_senseless_study_is_refused_before_any_work(vary, options, message):
    with pytest.raises(InputError, match=message):
        planned(RIBBON, vary, **options)


PIECES = [*shlex.split("+- ± - + % : , .. [ ] m pF 0 1 2.5 1e308 1e-320 log 3sigma nan"), " "]


@given(
    st.sampled_from(["length", "rlgc.C", "z0", "name", "rlgc.L[*][1]"]),
    st.lists(st.sampled_from(PIECES), max_size=6).map("".join),
)
def test_any_text_is_a_variation_or_is_refused_in_words(key, text):
    variations = Inputs(partial(read_keys, RIBBON, None, {}))
    with contextlib.suppress(InputError):
        variations.add(key, text)
        assert all(v.options or not np.isnan(v.drawn(0, 1)) for v in variations.found)


@pytest.fixture
def nested(tmp_path):
    """A circuit that holds one which holds two lengths of a 5 ns line."""
    circuit = "kind = 'circuit'\nfmax = 1e8\npins = 'a b ref'\nnetlist = '''\n{}'''"
    (tmp_path / "parts").mkdir()
    (tmp_path / "parts/line.toml").write_text(LINE)
    twice = ".include line.toml\nX1 a 0 m 0 plain\nX2 m 0 b 0 plain"
    (tmp_path / "parts/twice.toml").write_text(circuit.format(twice))
    (tmp_path / "top.toml").write_text(circuit.format(".include parts/twice.toml\nX1 a b 0 twice"))
    return tmp_path / "top.toml"


def test_the_keys_of_an_included_spec_are_varied(nested):
    vary = {"include.twice.include[LINE.toml].length": "-50%,0"}
    vary["include[parts/twice].include[line].z0"] = "+-1%"  # a default, with no part in the circuit
    study = planned(nested, vary, "S11@50MHz", samples=1)
    shutil.rmtree(nested.parent / "parts")
    assert [values[0] for values in inputs(study)] == [0.5, 1]
    # A quarter wave of 100 Ω turns 50 Ω into 200 Ω, and a half wave leaves them.
    quarter, half = (solve(study.sample(number)).values[0] for number in (1, 2))
    assert quarter == pytest.approx(20 * np.log10(0.6)) and half < -100


@pytest.mark.parametrize(
    ("key", "message"),
    [
        ("include[line].length", r"no spec 'line'. It has include\[twice\]"),
        ("include[twice].include[line].include[x].length", "It has none"),
        ("include[twice].include[line].lenght", "line.toml: unknown key 'lenght'"),
        ("netlist.X1.length", r"is include\[FILE\].KEY"),
    ],
)
def test_a_wrong_path_into_an_included_spec_is_refused(nested, key, message):
    with pytest.raises(InputError, match=message):
        planned(nested, {key: "1m,2m"})
    with pytest.raises(InputError, match=message):
        read_model(nested, None, {key: 1})


@pytest.mark.parametrize(
    ("key", "given", "message"),
    [
        ("netlist.pin", "1m,2m", "1m is a thousandth in a netlist"),
        ("C1", "+-5%", "Did you mean netlist.C1"),
        ("ribbon.length", "+-5%", r"Did you mean include\[ribbon_cable\].length"),
    ],
)
def test_a_guess_at_a_circuits_key_is_put_right(key, given, message):
    with pytest.raises(InputError, match=message):
        planned(EXAMPLES / "tapped_harness.toml", {key: given})


def test_gauges_and_shares_are_listed_as_a_spec_has_them():
    vary = {"winding.wire": "28 AWG,30 AWG", "tolerance": "1%,2%"}
    study = planned(EXAMPLES / "guanella_1_4.toml", vary, keys=[("tolerance", 0.005)])
    assert study.sample(1).settings[1:] == (("winding.wire", "28 AWG"), ("tolerance", 0.01))
