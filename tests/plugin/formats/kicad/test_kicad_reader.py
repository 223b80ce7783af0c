"""Boards as KiCad 4 to 10 save them, and files that are no boards."""

import math
import re
from itertools import pairwise, product

import pytest
import shapely
from hypothesis import given, strategies as st

import modalspice
from modalspice import InputError
from modalspice.formats.kicad.expressions import parse
from modalspice.formats.kicad.reader import board_of, read_board
from support.boards import (
    OWN_BOARDS,
    board,
    layer_names,
    loop_impedance,
    model,
    pad,
    part,
    planes,
    points,
    probe,
    track,
    via,
    zone,
)
from support.lines import public_file

SMALL = planes((6, 4), via("VCC", 2, 2), track("AUX", "F.Cu", 0.2, (7, 0), (9, 1)))


def copper(layout, layer):
    """Of all nets, in millimetres."""
    pieces = [piece for net in ("", *layout.nets) for piece in layout.pieces(net, layer)]
    return shapely.transform(shapely.union_all(pieces), lambda at: 1e3 * at)


def own(name):
    return read_board(OWN_BOARDS / f"{name}.kicad_pcb")


def area(layout, net, layer):
    """In mm²."""
    return 1e6 * layout.copper(net, layer).area


def assert_same_copper(first, second):
    assert first.nets == second.nets
    assert [(b.first, b.last, b.drill) for b in first.barrels] == [
        (b.first, b.last, b.drill) for b in second.barrels
    ]
    for net, layer in product(first.nets, range(len(first.stackup.names))):
        assert first.copper(net, layer).symmetric_difference(second.copper(net, layer)).area < 1e-11


def test_a_kicad_5_board_has_its_layers_drills_and_bare_words():
    layout = own("kicad_5")
    assert layout.stackup.names == ("F.Cu", "In1.Cu", "In2.Cu", "B.Cu")
    assert layout.nets == ["/A'B", "/D[0]", "GND"]
    assert [(f.value, f.fitted) for f in layout.footprints] == [('1/4"', True), ("NA", False)]
    assert layout.footprint("R1").pads[0].layer == 3
    vias = [(round(1e6 * b.drill), b.first, b.last) for b in layout.barrels[2:]]
    assert vias == [(200, 0, 3), (350, 0, 3), (100, 0, 1)]


def test_the_oldest_files_count_their_layers_from_the_bottom():
    layers = "(layers (15 Top signal) (2 Upper power) (1 Lower power) (0 Bottom signal))"
    drawn = "(segment (start 0 0) (end 1 0) (width 1) (layer Upper) (net 1))"
    (read,) = board_of(f"(kicad_pcb (version 3) {layers} (net 1 A) {drawn})").tracks
    assert (read.net, read.layer) == ("A", 1)


def test_a_zone_that_is_filled_with_lines_alone_has_their_copper():
    lines = "".join(points([(0, y), (10, y)]) for y in (0, 0.8, 1.6))
    filled = f'(zone (net 1) (layer "B.Cu") (min_thickness 1) (fill_segments {lines}))'
    layout = board_of(board(filled))
    assert copper(layout, 1).bounds == pytest.approx((-0.5, -0.5, 10.5, 2.1))
    assert not (layout.unfilled or copper(layout, 1).interiors)


def test_a_transform_places_a_footprint_as_at_does():
    assert_same_copper(own("rail_transform_far"), own("rail_at_far"))
    rail = modalspice.load(
        OWN_BOARDS / "rail_transform_far.kicad_pcb", nets=["VCC"], ports=["J1", "U1"], fmax=1e6
    )
    ohms = modalspice.results(rail)["loop_resistance"]["J1 to U1"]
    assert ohms == pytest.approx(4.346e-3, rel=0.03)


@given(st.integers(-359, 359), st.sampled_from([0.5, 1, 2]))
def test_a_transform_turns_and_scales(angle, scale):
    def made(size):
        line = f'(fp_line (start 0 0) (end {size} {size}) (width {size / 4}) (layer "B.Cu"))'
        land = pad(1, "VCC", 3 * size, size, (2 * size, size), angle=angle + 10)
        return part("U1", (7, 9, angle), land, more=line)

    transform = f"(transform (translate 7 9) (rotate {angle}) (scale {scale} {scale}))"
    new = board_of(board(made(1).replace(f"(at 7 9 {angle})", transform), version=20260616))
    old = board_of(board(made(scale)))
    for layer in (0, 1):
        assert copper(new, layer).symmetric_difference(copper(old, layer)).area < 1e-9


def test_a_back_drilled_via_is_the_blind_one():
    assert_same_copper(own("via_backdrill"), own("via_blind"))


@pytest.mark.parametrize(
    ("tool", "span", "cut"),
    [
        ('(tertiary_drill (size 1) (layers "F.Cu" "F.Cu"))', (1, 3), {0: 1}),
        ("(back_post_machining counterbore (size 2) (depth 0.5))", (0, 1), {2: 2, 3: 2}),
        ("(front_post_machining countersink (size 2) (angle 90))", (2, 3), {0: 2, 1: 1.53}),
    ],
)
def test_a_second_drill_shortens_the_plating_and_cuts_the_planes(tool, span, cut):
    sheets = [zone("GND", name, (-2, -2, 2, 2)) for name in layer_names(4)]
    drilled = via("GND", 0, 0).replace("(drill", f"{tool} (drill")
    layout = board_of(board(*sheets, drilled, gaps=(0.2, 1, 0.2)))
    assert [(barrel.first, barrel.last) for barrel in layout.barrels] == [span]
    lost = [16 - area(layout, "GND", layer) for layer in range(4)]
    assert lost == pytest.approx([math.pi / 4 * cut.get(k, 0) ** 2 for k in range(4)], abs=0.03)


def test_unused_rings_go_as_a_padstack_would_take_them():
    assert_same_copper(own("unused_removed"), own("unused_padstack"))
    for name, ring in (("unused_removed", 0.3), ("unused_kept", 0.8)):
        assert area(own(name), "SIG", 3) == pytest.approx(math.pi / 2 * ring**2, rel=0.01)


@pytest.mark.parametrize(
    ("flags", "rings"),
    [
        ("(remove_unused_layers)", [0.3, 0.6, 0.3, 0.3]),
        ("(remove_unused_layers yes) (zone_layer_connections)", [0.3] * 4),
        ("(start_end_only yes)", [0.6, 0.3, 0.3, 0.6]),
    ],
)
def test_a_zone_keeps_a_ring_unless_the_file_says_that_it_does_not_connect(flags, rings):
    spoke = zone("GND", "In1.Cu", (0.25, -0.1, 2, 0.1))
    drilled = via("GND", 0, 0).replace("(drill", f"{flags} (drill")
    fills = board_of(board(spoke, drilled, gaps=(0.2, 1, 0.2))).fills[1:]
    assert [-2e3 * fill.shape.bounds[0] for fill in fills] == pytest.approx(rings)


@pytest.mark.parametrize(
    ("style", "share", "on_it"),
    [("hatch", 0.1414, (5, 1)), ("reverse_hatch", 0.1414, (5, 1)), ("cross_hatch", 0.19, None)],
)
def test_a_hatched_shape_has_lines_of_its_pen_at_ten_times_its_width(style, share, on_it):
    """Single lines are that far apart along an axis, and crossed ones along their normals."""
    text = (OWN_BOARDS / "shape_hatch.kicad_pcb").read_text().replace("fill hatch", f"fill {style}")
    layout = board_of(text.replace("(end 17 3)", "(end 33 30)"))
    hatched = copper(layout, 0)
    window = shapely.box(6, 6, 26, 26)
    assert hatched.intersection(window).area == pytest.approx(share * window.area, rel=0.03)
    if on_it:
        along = 1.2, 5.2 if style == "reverse_hatch" else 4.8
        assert hatched.contains(shapely.LineString([on_it, along[::-1]]))


def test_an_ellipse_is_read():
    axes = "(center 5 5) (major_radius 3) (minor_radius 1) (rotation_angle 90)"
    layout = board_of(board(f'(gr_ellipse {axes} (fill yes) (layer "F.Cu") (net 2))'))
    assert copper(layout, 0).bounds == pytest.approx((4, 2, 6, 8))
    assert area(layout, "VCC", 0) == pytest.approx(3 * math.pi, rel=0.005)


def edge(*corners):
    return "".join(
        f'(gr_line (start {a[0]} {a[1]}) (end {b[0]} {b[1] + 0.005}) (layer "Edge.Cuts"))'
        for a, b in pairwise(corners)
    )


OUTLINE = edge((0, 0), (20, 0), (20, 10), (0, 10), (0, 0))
NOTCHED = edge((0, 0), (9, 0), (9, 4), (11, 4), (11, 0), (20, 0), (20, 10), (0, 10), (0, 0))
FRAME = edge((-9, -9), (30, -9), (30, 30), (-9, 30), (-9, -9))
SLOT = edge((9, 2), (11, 2), (11, 8), (9, 8), (9, 2))
HOLE = '(pad "" np_thru_hole oval (at 0 0) (size 1 3) (drill oval 1 3) (layers "*.Mask"))'


@pytest.mark.parametrize(
    ("cuts", "lost"),
    [
        (OUTLINE + SLOT, 12),
        (SLOT + edge((0, 0), (20, 0)), 12),
        (FRAME + OUTLINE, 0),
        (NOTCHED, 8),
        (OUTLINE + edge((10, 0), (10, 10)), 0),
        (part("H1", (10, 5), HOLE), 2 + math.pi / 4),
    ],
    ids=["slot", "open outline", "panel", "notch", "score", "unplated hole"],
)
def test_milling_and_unplated_holes_remove_copper(cuts, lost):
    layout = board_of(planes((20, 10), cuts))
    left = [area(layout, "VCC", 0), area(layout, "GND", 1)]
    assert left == pytest.approx([200 - lost] * 2, abs=0.2)


def test_a_via_in_a_cut_out_goes_and_a_castellated_one_stays():
    layout = board_of(planes((20, 10), OUTLINE, SLOT, via("AUX", 10, 5), via("A", 20, 5)))
    assert [barrel.net for barrel in layout.barrels] == ["A"]


def test_a_castellated_pad_is_a_port(tmp_path):
    """Half of it is milled away, with the middle of its hole."""
    halved = '(pad "1" thru_hole circle (at 0.1 0) (size 2 2) (drill 1) (layers "*.Cu") (net 2))'
    sheets = zone("VCC", "F.Cu", (0, 0, 20, 10)), zone("GND", "B.Cu", (0, 0, 18, 10))
    ends = probe("J1", 1, 5), part("U1", (20, 5), halved, pad(2, "GND", -3, 0, layer="B.Cu"))
    milled, whole = (
        loop_impedance(model(tmp_path, board(*sheets, *ends, cuts)), 1).real
        for cuts in (OUTLINE, "")
    )
    assert milled == pytest.approx(whole, rel=0.02)


@pytest.mark.parametrize(
    ("old", "new", "named"),
    [
        ("(via ", '(gr_blob (layer "F.Cu")) (via ', "gr_blob"),
        ("(via ", "(coin (at 1 1) (size 3)) (via ", "coin"),
        ("(via ", "(via (halved yes) ", "halved"),
        ("(segment ", "(segment (taper 2) ", "taper"),
        ("(at 1 1)", "(at 1 1) (skew 10)", "skew"),
        ("(size 1 1)", "(size 1 1) (padstack (layer B.Cu (star 5)))", "star"),
        ("(at 1 1)", "(transform (translate 1 1) (scale 1 2))", "scale"),
    ],
)
def test_an_unknown_token_that_could_hold_copper_is_refused_by_name(old, new, named):
    with pytest.raises(InputError, match=rf"\({named} …\)"):
        board_of(SMALL.replace(old, new, 1))


def test_an_unknown_token_that_holds_no_copper_is_passed_over():
    more = '(gr_blob (at 1 1) (layer "F.Fab")) (snapping yes) (gr_line (wavy 1) (layer "F.Fab"))'
    assert_same_copper(board_of(SMALL.replace("(via ", f"{more} (via ")), board_of(SMALL))


def test_lettering_in_copper_is_accounted_for():
    said = modalspice.board(OWN_BOARDS / "kicad_5.kicad_pcb")["assumptions"]
    assert any("'REV A' on F.Cu" in sentence for sentence in said)
    assert not own("rings").assumptions  # its text is hidden


def test_a_zone_keeps_its_holes_and_an_old_one_its_stroke():
    filled = zone("GND", "B.Cu", (0, 0, 10, 5), [(1, 1, 3, 2), (6, 1, 7, 4)])
    assert copper(board_of(board(filled)), 1).area == pytest.approx(45)
    stroked = zone("GND", "B.Cu", (0, 0, 10, 5)).replace(
        "(filled_areas_thickness no)", "(min_thickness 0.2)"
    )
    assert copper(board_of(board(stroked)), 1).bounds == pytest.approx((-0.1, -0.1, 10.1, 5.1))
    assert copper(board_of(board(stroked, version=20260101)), 1).area == pytest.approx(50)


def test_newer_files_name_their_nets_and_give_layers_their_own_pads():
    stack = '(padstack (mode front_inner_back) (layer "Inner" (shape circle) (size 1 1)))'
    items = [
        '(segment (start 0 0) (end 3 0) (width 0.2) (layer "In1.Cu") (net "/A{slash}B"))',
        '(footprint "L:P" (layer "F.Cu") (at 9 9) (property "Reference" "J1") (attr smd dnp) (pad '
        f'"1" thru_hole rect (at 0 0) (size 2 2) (drill 0.5) (layers "*.Cu") (net "V") {stack}))',
    ]
    text = board(*items, gaps=(0.2, 1, 0.2), version=20260101)
    layout = board_of(text.replace('(31 "B.Cu"', '(2 "B.Cu"').replace('(2 "In2', '(6 "In2'))
    assert layout.nets == ["/A/B", "V"]
    assert not layout.footprint("J1").fitted
    areas = [1e6 * layout.copper("V", layer).area for layer in range(4)]
    assert areas == pytest.approx([4, 0.785, 0.785, 4], rel=0.01)


def test_plies_add_in_series_and_a_missing_stackup_is_assumed():
    plies = "(thickness 0.1) (epsilon_r 2) addsublayer (thickness 0.3) (epsilon_r 6)"
    (laminate,) = board_of(
        board().replace("(thickness 0.2) (epsilon_r 4.0)", plies)
    ).stackup.laminates
    assert (laminate.thickness, laminate.er) == pytest.approx((0.4e-3, 4))
    assumed = board_of(board().replace("(stackup", "(other")).stackup
    assert not assumed.stated
    assert assumed.laminates[0].thickness == pytest.approx(1.51e-3)


@pytest.mark.parametrize(
    ("value", "fitted"),
    [("100nF", True), ("100 nF", True), ("DNP", False), ("10u (NC)", False), ("1u/dnf", False)]
    + [(value, False) for value in ("10uF DNL", "N/C", "no fit", "Do not populate")],
)
def test_a_value_can_mark_a_part_as_not_fitted(value, fitted):
    layout = board_of(board(part("C1", (0, 0), pad(1, "VCC", 0, 0), value=value)))
    assert layout.footprint("c1").fitted == fitted


def test_a_shape_of_no_net_joins_the_copper_that_it_touches():
    drawn = f'(gr_poly {points([(1, 0), (3, 0), (3, 1), (1, 1)])} (layer "F.Cu") (width 0))'
    layout = board_of(board(zone("VCC", "F.Cu", (0, 0, 1, 1)), drawn))
    assert 1e6 * layout.copper("VCC", 0).area == pytest.approx(3, rel=1e-3)


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "cp1252"])
def test_any_encoding_and_line_ending_gives_the_same_board(saved, encoding):
    text = planes((6, 4), part("C1", (3, 2), pad(1, "VCC", 0, 0), value='4,7µF \\"X7R\\"'))
    layout = read_board(saved("b.kicad_pcb", text.replace("\n", "\r\n").encode(encoding)))
    assert layout.footprint("C1").value == '4,7µF "X7R"'
    assert copper(layout, 0).area == pytest.approx(24)


@pytest.mark.parametrize(
    ("text", "said"),
    [
        (SMALL[:-40], "cut short"),
        (SMALL + ")", "outside the file's brackets"),
        ("(kicad_pcb" + "(" * 200, "nested too deeply"),
        ("(kicad_sch (version 20211014))", "not a KiCad board"),
        (SMALL.replace("(at 2 2)", "(at 2 x)"), "via number 1: .*'x'"),
        (board(gaps=(0.1,) * 32), "33 copper layers, and the limit is 32"),
        (board(*[via("VCC", 0, 0)] * 20_001), "20,001 vias"),
        (board().replace('"dielectric 1"', '"x"'), "Physical Stackup"),
    ],
    ids=range(8),
)
def test_a_bad_file_is_named_with_its_fault(saved, text, said):
    with pytest.raises(InputError, match=f"bad.kicad_pcb: .*{said}"):
        read_board(saved("bad.kicad_pcb", text))


@given(
    st.recursive(st.text('a µ"\\()xy'), lambda inner: st.lists(inner, max_size=4), max_leaves=12)
)
def test_any_words_come_back_from_their_quotes(tree):
    def written(item):
        if isinstance(item, list):
            return f"({' '.join(map(written, item))})"
        return '"' + item.replace("\\", "\\\\").replace('"', '\\"') + '"'

    assert parse(written([tree])) == [tree]


@given(
    st.integers(0, len(SMALL)),
    st.integers(0, 12),
    st.sampled_from(["", "(", "()", "-", "nan", '"']),
)
def test_a_damaged_file_is_read_or_refused(at, count, junk):
    try:
        layout = board_of(SMALL[:at] + junk + SMALL[at + count :])
    except InputError as error:
        assert str(error).endswith(".")
    else:
        assert copper(layout, 0).is_valid


NEWEST = planes(
    (20, 10),
    OUTLINE + SLOT + part("H1", (5, 5), HOLE),
    '(gr_rect (start 22 0) (end 26 3) (stroke (width 0.1)) (fill cross_hatch) (layer "F.Cu"))',
    '(gr_ellipse_arc (center 5 5) (major_radius 3) (minor_radius 1) (end_angle 90) (layer "B.Cu"))',
    via("GND", 3, 3).replace(
        "(drill", "(back_post_machining countersink (size 1) (angle 90)) (drill"
    ),
).replace("(at 1 1)", "(transform (translate 1 1) (rotate 5) (scale 1 1))")
SAMPLES = [
    NEWEST,
    *((OWN_BOARDS / f"{n}.kicad_pcb").read_text() for n in ("kicad_5", "rings", "net_tie")),
]


@given(
    st.sampled_from(SAMPLES), st.data(), st.sampled_from(["", "0", "-1", "9999", "x", "()", "(1)"])
)
def test_any_word_may_be_wrong(text, data, junk):
    word = data.draw(st.sampled_from([one.span() for one in re.finditer(r"[^\s()]+", text)]))
    try:
        layout = board_of(text[: word[0]] + junk + text[word[1] :])
    except InputError as error:
        assert str(error).endswith(".")
    else:
        assert all(layout.copper(net, 0).is_valid for net in layout.nets)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("name", "layers", "holes"),
    [
        ("StickHub", 2, 87),
        ("coldfire", 4, 526),
        ("glasgow", 4, 565),
        ("RoyalBlue54L-Feather", 8, 266),
    ],
)
def test_real_boards_are_read(name, layers, holes):
    layout = read_board(public_file(f"boards/{name}.kicad_pcb"))
    assert (len(layout.stackup.names), len(layout.barrels)) == (layers, holes)
    assert not layout.unfilled


def test_kicad_7s_mark_is_read():
    assert [one.reference for one in own("rail_dnp7").footprints if not one.fitted] == ["C1"]


@pytest.mark.parametrize(
    ("name", "text", "fitted"),
    [
        ("dnp", "", False),
        ("DNP", "", True),
        ("DNP", "no", True),
        ("DNF", "x", False),
        ("Do not populate", "yes", False),
        ("Config", "dnf", False),
        ("Populate", "No", False),
        ("Description", "Relay, NC", True),
    ],
)
def test_a_field_can_mark_a_part_as_not_fitted(name, text, fitted):
    more = f'(property "{name}" "{text}")'
    marked = part("C1", (1, 1), pad(1, "VCC", 0, 0), value="10u", more=more)
    assert board_of(board(marked)).footprint("C1").fitted == fitted
