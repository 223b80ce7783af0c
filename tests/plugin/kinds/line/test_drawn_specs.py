"""Cross-sections as users type them: published figures, pins, starters and bad input."""

import json
import math
import re
import tomllib
from contextlib import nullcontext
from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given, strategies as st

import modalspice
from modalspice.analyses.starters import STARTERS, starter_text
from modalspice.kinds.line.drawn_parts import GroundKeys, TraceKeys
from modalspice.kinds.line.pictures import cross_section
from modalspice.kinds.table import KINDS
from modalspice.models.errors import InputError, InputWarning
from modalspice.report.plotting import Area
from support.lines import EXAMPLES
from support.specs import loaded, spec_text

CABLES = [name for name, kind in STARTERS.items() if kind != name]
PLANE = [{"y": 0}]
SOIL = {"y": 0, "conductivity": "10 mS/m", "thickness": "100 km"}


def mm(*values):
    return [f"{value} mm" for value in values] if len(values) > 1 else f"{values[0]} mm"


def wire(name, x, y=0, radius=0.5, coat=None, **keys):
    coat = {"insulation": {"radius": mm(coat), "er": 3}} if coat else {}
    return {"name": name, "at": mm(x, y), "radius": mm(radius), **coat, **keys}


def shield(name, x, y=0, radius=3, **keys):
    return {"name": name, "at": mm(x, y), "radius": mm(radius), "thickness": mm(0.2), **keys}


def trace(name, x, y=1, **keys):
    return {"name": name, "at": mm(x, y), "width": mm(1), "thickness": mm(0.1), **keys}


def pair(name, x, y=0, **keys):
    return wire(name, x, y, 0.25, 0.5) | {"lay": mm(10)} | keys


def layer(bottom, top):
    return {"bottom": mm(bottom), "top": mm(top), "er": 4}


@pytest.fixture
def drawn(tmp_path):
    return lambda **keys: loaded(tmp_path, **{"kind": "line", "length": 1, "fmax": 1e7} | keys)


def test_pauls_ribbon():
    """C. R. Paul, Analysis of Multiconductor Transmission Lines, to his five digits."""
    line = modalspice.load(EXAMPLES / "ribbon_from_wires.toml")
    np.testing.assert_allclose(1e6 * line.L, [[0.74850, 0.50770], [0.50770, 1.0154]], rtol=3e-5)
    np.testing.assert_allclose(1e12 * line.C, [[37.432, -18.716], [-18.716, 24.982]], rtol=3e-5)
    assert line.layout.names == ("w1", "w2")


def test_the_drawn_ribbon_has_pauls_crosstalk_in_ngspice(saved, ngspice):
    text = (EXAMPLES / "ribbon_from_wires.toml").read_text()
    line = modalspice.load(
        saved("r.toml", text.replace("[[wire]]", "[[wire]]\nconductivity = inf"))
    )
    assert line.lossless
    library = saved("r.lib", "")
    modalspice.build(line).write(library)
    cards = [*library.read_text().splitlines(), "V1 in 0 PWL(0 0 20n 1)", "R1 in n2 50"]
    cards += ["R2 n1 0 50", "R3 f1 0 50", "R4 f2 0 50", "X1 n1 n2 0 f1 f2 0 ribbon_wires"]
    assert 1e3 * ngspice(cards, "tran 0.02n 60n")["n1"].max() == pytest.approx(113.02, abs=0.03)


def test_mmtls_microstrip_pair():
    """The first test of Mayo's MMTL, whose mesh is coarse."""
    line = modalspice.load(EXAMPLES / "microstrip_from_stackup.toml")
    assert 1e12 * line.C[0] == pytest.approx([110.15, -1.81], rel=0.01)
    assert 1e9 * line.L[0] == pytest.approx([296.83, 17.756], rel=0.01)
    assert sorted(line.modes().impedances.real) == pytest.approx([49.93, 53.88], rel=0.002)


@pytest.mark.parametrize(
    ("gauge", "inches"),
    [(36, 0.005), ("24 AWG", 0.0201), ("0000", 0.46), ("2/0", 0.3648), (0, 0.3249)],
)
def test_gauges_are_those_of_the_wire_tables(drawn, gauge, inches):
    line = drawn(ground=PLANE, wire={"at": [0, 0.1], "awg": gauge, "conductivity": "inf"})
    assert 2 * line.layout.radii[0] / 0.0254 == pytest.approx(inches, rel=2e-4)
    assert line.lossless


def test_pins_follow_each_kind_in_the_order_of_the_file(drawn):
    kinds = {
        "shield": [shield("s", 0)],
        "pair": [pair("p", 0)],
        "wire": [wire("b", 9), wire("a", 7)],
    }
    assert drawn(reference="B", **kinds).layout.names == ("s", "p_a", "p_b", "a")
    line = drawn(reference="p_b", **dict(reversed(kinds.items())))
    assert line.layout.names == ("b", "a", "p_a", "s")
    assert line.layout.within == (None, None, 3, None)


def test_pins_follow_the_file_where_kinds_alternate(saved):
    tables = [("wire", wire("a", 0)), ("Shield", shield("sa", 0)), ("wire", wire("b", 9))]
    tables += [("Shield", shield("sb", 9)), ("wire", wire("c", 20))]
    text = 'kind = "line"\nlength = 1\nreference = "c"\ndescription = """\n[[shield]]"""\n'
    text += "".join(f"[[ {kind} ]]\n{spec_text(**keys)}" for kind, keys in tables)
    for keys in ({}, {"wire[2].radius": "0.4 mm"}):
        assert modalspice.load(saved("two.toml", text), **keys).layout.names == (
            "a",
            "sa",
            "b",
            "sb",
        )
    stepped = modalspice.load(saved("two.toml", f"{text}[[segment]]\ner = 2\n"))
    assert stepped.layout.names == ("a", "sa", "b", "sb")
    assert {n.key: n.value for n in stepped.results}["conductor_names"] == ["a", "sa", "b", "sb"]


def test_a_loss_tangent_for_the_whole_drawing_is_sent_to_its_dielectrics(drawn):
    with pytest.raises(InputError, match=r"loss_tangent does not apply.* each insulation"):
        drawn(reference="b", wire=[wire("a", 0), wire("b", 2)], loss_tangent=0.02)


@pytest.mark.parametrize(("weight", "metres"), [("2 oz", 70e-6), ("1/2 OZ", 17.5e-6)])
def test_copper_may_be_given_by_weight(weight, metres):
    assert TraceKeys(width=1e-3, thickness=weight).thickness == pytest.approx(metres)
    assert GroundKeys(y=0, thickness=weight).thickness == pytest.approx(metres)


def test_an_overhead_line_has_carsons_earth_return(drawn):
    """At mains frequency, π²f·1e-7 Ω/m and a return at the depth 658.5·√(ρ/f) metres."""
    overhead = {"at": [0, 10], "radius": mm(10), "conductivity": "inf"}
    line = drawn(ground=SOIL, wire=overhead, length="10 km", fmax="10 kHz")
    ohms, henries = (matrix.item() for matrix in line.rlgc(50)[:2])
    assert ohms == pytest.approx(math.pi**2 * 50e-7, rel=0.03)
    assert henries == pytest.approx(2e-7 * math.log(658.5 * math.sqrt(2) / 0.01), rel=0.003)


def test_rlgc_gives_a_pairs_differential_and_common_impedance(command, saved):
    matrices = {"L": [[4e-7, 1e-7], [1e-7, 4e-7]], "C": [[1e-10, -2e-11], [-2e-11, 1e-10]]}
    spec = saved("pair.toml", spec_text(kind="line", length=1, rlgc=matrices))
    for at in ([], ["--at", "1GHz"]):
        figures = json.loads(command("rlgc", spec, "--json", *at).stdout)
        assert figures["differential_impedance"] == pytest.approx(2 * math.sqrt(3e-7 / 1.2e-10))
        assert figures["common_impedance"] == pytest.approx(math.sqrt(5e-7 / 8e-11) / 2)
    assert "100 Ω differential, 39.528 Ω common" in command("rlgc", spec).stdout


def test_rlgc_gives_each_segments_differential_impedance_and_owns_up_to_hidden_loss(command, saved):
    matrices = {"L": [[4e-7, 1e-7], [1e-7, 4e-7]], "C": [[1e-10, -2e-11], [-2e-11, 1e-10]]}
    steps = [
        {"length": 1},
        {"length": 1, "L": [[5.32e-7, 1e-7], [1e-7, 5.32e-7]], "Rs": [[1e-4, 0], [0, 1e-4]]},
    ]
    spec = saved("steps.toml", spec_text(kind="line", rlgc=matrices, segment=steps))
    shown = command("rlgc", spec).stdout
    assert re.search(r"Differential.*\n.*\n1 .* 100 *\n2 .* 120 *\n", shown)
    assert "leave out loss" in shown
    assert "leave out loss" not in command("rlgc", spec, "--at", "1GHz").stdout


def test_a_low_fmax_with_its_unit_is_meant(drawn):
    assert drawn(ground=PLANE, wire=wire("a", 0, 2), fmax="50 Hz").fmax == 50


def test_a_pair_is_longer_than_its_cable(drawn):
    straight = drawn(reference="b", wire=[wire("a", 0, 0, 0.25, 0.5), wire("b", 1, 0, 0.25, 0.5)])
    twisted, stretch = drawn(reference="p_b", pair=pair("p", 0)), math.hypot(1, math.pi / 10)
    for hertz in (None, 1e8):
        for one, other in zip(twisted.rlgc(hertz), straight.rlgc(hertz), strict=True):
            np.testing.assert_allclose(one, stretch * other, rtol=2e-3)


def test_a_braid_keeps_its_datasheets_resistance_whatever_its_thickness(drawn):
    for thickness in ({}, {"thickness": mm(0.3)}):
        braid = {"name": "s", "radius": mm(2), "transfer_resistance": "14 mohm/m", **thickness}
        line = drawn(reference="s", wire=wire("a", 0, conductivity="inf"), shield=braid)
        assert line.R[0, 0] == pytest.approx(0.014)


def test_insulation_may_touch_everything_to_the_digits_that_people_type(drawn):
    cores = [wire("a", 0, 0.577, 0.25, 0.5), wire("b", -0.5, -0.289, 0.25, 0.5)]
    cores.append(wire("c", 0.5, -0.289, 0.25, 0.5))
    tube = shield("s", 0, radius=1.077, jacket={"radius": mm(1.5), "er": 3})
    line = drawn(ground={"y": mm(-1.5)}, wire=cores, shield=tube)
    np.testing.assert_allclose(np.diag(line.C)[:3], line.C[0, 0], rtol=3e-3)


STRIP = trace("t", 0, thickness=0, conductivity="inf")
TWO = [wire("a", 0), wire("b", 3)]
BAD = [
    (
        {"reference": "b", "wire": [wire("a", 0), wire("b", 0.9)]},
        "wire 'a' and wire 'b' overlap by 0.1 mm",
    ),
    ({"reference": "b", "wire": [wire("a", 0), wire("b", 1)]}, "'a' and wire 'b' overlap or touch"),
    (
        {"reference": "b", "wire": [wire("a", 0, coat=2.6), TWO[1]]},
        "by 0.1 mm, counting insulation",
    ),
    ({"reference": "b", "wire": [wire("a", 0, coat=1), wire("b", 0.9)]}, "by 0.6 mm, counting"),
    ({"ground": PLANE, "trace": [trace("p", 0), trace("n", 0.5)]}, "'p' and trace 'n' overlap\\. "),
    (
        {"reference": "b", "wire": [wire("a", 0, coat=0.4), TWO[1]]},
        "insulation of wire 'a' lies inside",
    ),
    (
        {"reference": "s", "wire": wire("a", 2.8), "shield": shield("s", 0)},
        "'a' and the wall of shield 's'",
    ),
    (
        {"reference": "s", "wire": wire("a", 3.3), "shield": shield("s", 0)},
        "'a' and shield 's' overlap",
    ),
    (
        {"reference": "s", "wire": wire("a", 0, radius=4), "shield": shield("s", 0)},
        "'a' and the wall",
    ),
    (
        {"reference": "s", "pair": pair("p", 2.2), "shield": shield("s", 0)},
        "pair 'p' .* the wall of",
    ),
    ({"reference": "s", "shield": [shield("s", 0), shield("t", 0)]}, "shield 's' and shield 't'"),
    ({"reference": "p_a", "pair": pair("p", 0, spacing=mm(0.8))}, "wires of pair 'p' overlap"),
    ({"reference": "p_a", "pair": pair("p", 0, lay=mm(1))}, "pair 'p': lay"),
    ({"ground": PLANE, "wire": wire("a", 0, -2)}, "wire 'a' is under the ground plane"),
    ({"ground": PLANE, "wire": wire("a", 0, 0.4)}, "wire 'a' and the ground plane .* overlap"),
    ({"ground": [*PLANE, {"y": mm(2)}], "wire": wire("a", 0, 4)}, "'a' is above the ground plane"),
    ({"ground": PLANE * 2, "wire": wire("a", 0, 4)}, "two at different heights"),
    ({"ground": PLANE, "trace": trace("t", 0, 0)}, "trace 't' and the ground plane"),
    (
        {"ground": PLANE, "trace": [trace("t", 0), trace("u", 0.9)]},
        "trace 't' and trace 'u' overlap",
    ),
    (
        {"ground": PLANE, "trace": trace("t", 0), "wire": wire("a", 0.7, 1.4)},
        "trace 't' and wire 'a'",
    ),
    ({"ground": PLANE, "trace": trace("t", 0, thickness=0)}, "'t' has no thickness"),
    (
        {"ground": PLANE, "wire": wire("a", 0, 2), "layer": layer(0, 2)},
        "'a' crosses the face of layer 1",
    ),
    (
        {"ground": PLANE, "trace": trace("t", 0), "layer": [layer(0, 1), layer(0.5, 2)]},
        "layers 1 and 2",
    ),
    ({"ground": PLANE, "trace": trace("t", 0), "layer": layer(1, 0)}, "top of layer 1"),
    ({"ground": PLANE, "trace": trace("t", 0), "layer": layer(-1, 0)}, "behind a ground plane"),
    ({"reference": "c", "wire": TWO}, "reference is 'c', but no conductor .* 'a', 'b'"),
    ({"reference": "ground", "wire": TWO}, r"there is no \[\[ground\]\]"),
    ({"reference": "a", "wire": TWO, "ground": {"y": -1}}, "always the reference"),
    ({"wire": TWO}, "reference is missing"),
    ({"wire": [TWO[0], TWO[1] | {"reference": "a"}]}, "reference does not belong here. Move it"),
    ({"wire": wire("a", 0, 2), "ground": {"y": 0, "conductivity": 58}}, "58 S/m is no metal"),
    ({"reference": "a", "wire": TWO[0]}, "has 0 conductors besides"),
    ({"reference": "a", "wire": [TWO[0], wire("a", 3)]}, "name 'a' is taken"),
    ({"ground": PLANE, "wire": [wire(f"w{k}", 2 * k, 2) for k in range(65)]}, "limit is 1 to 64"),
    ({"ground": PLANE, "wire": [{}] * 10_000}, "limit is 65"),
    ({"ground": PLANE, "wire": wire("a", 0, 2, awg=24)}, "wire 'a': radius and awg are given"),
    ({"ground": PLANE, "wire": {"at": [0, 1]}}, "wire 'wire1': the size is missing"),
    (
        {"ground": PLANE, "wire": {"at": [0, 1], "awg": "7/32"}},
        r"wire\[1\].awg: '7/32' is not a gauge",
    ),
    ({"ground": PLANE, "wire": {"at": [1], "awg": 3}}, r"wire\[1\].at: give two lengths"),
    (
        {"reference": "s", "wire": TWO[0], "shield": shield("s", 0, thickness=0)},
        "'s': the wall has no",
    ),
    ({"reference": "infinity", "wire": [TWO[0], wire("b", 2000)]}, "may span 1 m"),
    ({"reference": "b", "wire": TWO, "rlgc": {"L": 1e-6, "C": 1e-10}}, "rlgc does not apply"),
    ({"reference": "b", "rlgc": {"L": 1e-6, "C": 1e-10}}, "reference does not apply"),
]


@pytest.mark.parametrize(("keys", "message"), BAD, ids=[message for _, message in BAD])
def test_a_drawing_that_cannot_be_built_names_its_parts(drawn, keys, message):
    with pytest.raises(InputError, match=message):
        drawn(**keys)


def test_a_bad_drawing_ends_a_command_with_one_message(command):
    result = command("rlgc", EXAMPLES / "coax.toml", "--set", "reference=screen")
    assert result.exit_code == 2
    assert re.search(r"coax.toml: reference is 'screen'", " ".join(result.stderr.split()))


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"ground": PLANE, "wire": wire("a", 0, 60)}, "60 mm, which is 0.2 wavelengths .* 500 MHz"),
        ({"reference": "p_a", "pair": pair("p", 0, lay=mm(90))}, "lay of pair 'p' is 0.3 wave"),
        ({"reference": "s", "wire": TWO[1], "shield": shield("s", 0, radius=1)}, "nothing inside"),
        ({"ground": PLANE, "trace": STRIP, "layer": layer(0, 0.9)}, "'t' hangs .* 0.1 mm"),
        ({"ground": PLANE, "wire": wire("a", 0, 9), "length": mm(4)}, "line is only 4 mm long"),
        ({"ground": PLANE, "wire": wire("a", 0, 2, conductivity=58)}, "58 is in S/m"),
        ({"ground": PLANE, "wire": wire("a", 0, 2), "fmax": 200}, "fmax is only 200 Hz"),
        ({"ground": PLANE, "wire": wire("a", 0, 2), "fmax": "200 mHz"}, "fmax is only 0.2 Hz"),
        (
            {
                "reference": "s",
                "wire": TWO[0],
                "shield": shield("s", 0, transfer_resistance=20),
            },
            "transfer_resistance = 20 is in Ω/m",
        ),
        (
            {"ground": PLANE, "wire": {"at": [0, 0.3], "diameter": 0.5}, "fmax": 1e6},
            "0.5 is in metres",
        ),
        ({"ground": SOIL, "wire": wire("a", 0, 9)}, "conducts too poorly .* 1.8 MHz"),
    ],
)
def test_doubtful_drawings_are_solved_with_a_warning(drawn, keys, message):
    with pytest.warns(InputWarning, match=message):
        assert drawn(**{"fmax": 1e9} | keys).conductors == 1


VALUES = st.sampled_from(
    [0, -1, 1e-9, 1e-3, 5, 1e300, "2 mm", "inf", "", "x", True, [], [0, "1 mm"], {}, {"er": 2}]
)
KEYS = "name at radius diameter awg thickness conductivity insulation fill jacket lay spacing"


@pytest.mark.filterwarnings("ignore::modalspice.models.errors.InputWarning")
@given(st.sampled_from(["wire", "pair", "shield"]), st.sampled_from(KEYS.split()), VALUES)
def test_any_value_gives_a_passive_line_or_a_message(drawn, kind, key, value):
    tables = {"wire": wire("a", 9), "pair": pair("p", 0), "shield": shield("s", 0)}
    tables[kind][key] = value
    try:
        line = drawn(reference="s", **tables)
    except InputError as error:
        assert re.search("wire|pair|shield|reference", str(error))
    else:
        assert np.linalg.norm(line.wave_matrix([1e5j, 1e9j]), 2, axis=(1, 2)).max() < 1 + 1e-9


def test_rlgc_follows_the_skin_effect(command):
    figures = json.loads(command("rlgc", EXAMPLES / "coax.toml", "--at", "1GHz", "--json").stdout)
    sheet = math.sqrt(math.pi * 1e9 * 4e-7 * math.pi / 5.8e7)
    exact = sheet / (2 * math.pi) * (1 / 0.45e-3 + 1 / 1.475e-3)
    assert figures["R"][0][0] == pytest.approx(exact, rel=4e-3)


def test_the_picture_holds_every_part_and_takes_names_as_text(drawn):
    line = drawn(ground=PLANE, pair=pair(r"$\x{$", 0, 4), shield=shield("s", 0, 4, 1))
    (section,) = cross_section(line)
    assert [row[1] for row in section.table[1:]] == [r"wire $\x{$_a", r"wire $\x{$_b", "shield s"]
    (chart,) = section.charts
    outlines = [
        outline[np.isfinite(outline)]
        for area in chart.traces
        if isinstance(area, Area)
        for outline in np.split(area.x, np.flatnonzero(np.isnan(area.x)))
    ]
    radii = [np.ptp(outline) / 2 for outline in outlines if len(outline) > 5]
    assert chart.to_scale and radii == pytest.approx([1.2, 1, 0.5, 0.25, 0.5, 0.25])
    assert chart.traces[-1].texts[-1] == "3 s"


def test_starters_cover_every_kind_and_answer_to_any_spelling():
    assert set(STARTERS.values()) == set(KINDS)
    for name, kind in STARTERS.items():
        assert tomllib.loads(starter_text(name.upper().replace("_", "-")))["kind"] == kind
    with pytest.raises(InputError, match=r"'cable'.* twisted_pair, shielded_pair"):
        starter_text("cable")


@pytest.mark.parametrize(
    ("name", "ohms"),
    [("coax", 50), ("microstrip", 50), ("twisted_pair", 100), ("stripline", 100)],
)
def test_starters_have_the_impedance_that_they_promise(saved, name, ohms):
    line = modalspice.load(saved("new.toml", starter_text(name)))
    across = np.array([1, -1])[: line.conductors]
    found = across @ line.characteristic_impedance([2j * math.pi * line.fmax])[0].real @ across
    assert found == pytest.approx(ohms, rel=0.02)


@pytest.mark.slow
@pytest.mark.parametrize("name", CABLES)
def test_every_starter_of_a_cable_passes_its_check(saved, name):
    keys = {"length": 3} if name == "cat5e" else {}  # all 100 m take three minutes
    assert modalspice.check(modalspice.load(saved("new.toml", starter_text(name)), **keys)).passed


@pytest.mark.slow
@pytest.mark.parametrize("name", sorted(path.name for path in (EXAMPLES / "drawn").glob("*.toml")))
def test_every_drawn_example_passes_its_check(name):
    left_out = pytest.warns(modalspice.InputWarning, match="only for one trace or a pair")
    with left_out if name == "coplanar_waveguide.toml" else nullcontext():
        line = modalspice.load(EXAMPLES / "drawn" / name)
    assert modalspice.check(line).passed


@pytest.mark.slow
def test_the_check_finds_a_model_without_the_skin_effect(command, tmp_path):
    line = modalspice.load(EXAMPLES / "ribbon_from_wires.toml")
    modalspice.build(replace(line, series_terms=None)).write(tmp_path / "plain.lib")
    result = command("check", EXAMPLES / "ribbon_from_wires.toml", "--lib", "plain.lib", "--json")
    assert result.exit_code == 1
    assert json.loads(result.stdout)["errors"]["ac"] > 0.02


PVC = {
    "kind": "line",
    "length": 100,
    "fmax": "10 MHz",
    "reference": "s",
    "wire": {"diameter": "2 mm"},
    "shield": {
        "name": "s",
        "diameter": "4 mm",
        "conductivity": "inf",
        "fill": {"er": 4.0, "loss_tangent": 0.06},
    },
}


@pytest.mark.parametrize(
    "keys",
    [
        {"fref": "1 MHz"},
        {"fref": "1 MHz", "segment": [{"length": 1}, {"wire": {"diameter": "2.0 mm"}}]},
        {"segment": [{"fref": "1 MHz"}]},
    ],
)
def test_materials_hold_at_fref(tmp_path, keys):
    line = loaded(tmp_path, **PVC, **keys)
    _, _, siemens, farads = line.totals(1e6).ravel() / 100
    assert farads == pytest.approx(2 * np.pi * 8.8541878e-12 * 4 / np.log(2), rel=1e-6, abs=0)
    assert siemens / (2e6 * np.pi * farads) == pytest.approx(0.06)
    assert not any("fref" in sentence for sentence in line.assumptions)


def test_without_fref_the_account_says_where_they_were_taken(tmp_path):
    said = loaded(tmp_path, **PVC).assumptions
    assert any("hold at 1 GHz, so at fmax C is 18% higher" in sentence for sentence in said)


def test_a_loss_tangent_that_cannot_hold_from_fref_up_is_refused(tmp_path):
    with pytest.raises(InputError, match=r"0\.06 cannot hold from fref, 50 Hz.*a higher fref"):
        loaded(tmp_path, **PVC, fref=50)


def test_the_account_names_the_defaults_that_were_used_and_no_others(tmp_path):
    def said(wire, shield):
        keys = {"wire": PVC["wire"] | wire, "shield": {"name": "s", "diameter": "4 mm"} | shield}
        return " ".join(loaded(tmp_path, **PVC | keys, fref="1 MHz").assumptions)

    bare = said({}, {"thickness": "0.2 mm"})
    assert all(words in bare for words in ("is copper", "holds air", "a solid tube"))
    braided = said({}, {"transfer_resistance": "10 mohm/m", "fill": {"er": 2.3}})
    assert all(words in braided for words in ("has no loss", "no braid_factor"))
    assert not said({"conductivity": "inf"}, PVC["shield"])
