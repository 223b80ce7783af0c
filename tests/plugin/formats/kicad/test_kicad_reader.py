"""Boards as KiCad 6 to 10 save them, and files that are no boards."""

from pathlib import Path

import pytest
import shapely
from hypothesis import given, strategies as st

import support
from modalspice import InputError
from modalspice.formats.kicad.expressions import parse
from modalspice.formats.kicad.reader import board_of, read_board
from support.boards import board, pad, part, planes, points, track, via, zone
from support.lines import public_file

OWN = Path(support.__file__).with_name("own_boards")
SMALL = planes((6, 4), via("VCC", 2, 2), track("AUX", "F.Cu", 0.2, (7, 0), (9, 1)))


def copper(layout, layer):
    """Of all nets, in millimetres."""
    pieces = [piece for net in ("", *layout.nets) for piece in layout.pieces(net, layer)]
    return shapely.transform(shapely.union_all(pieces), lambda at: 1e3 * at)


def test_every_shape_has_the_copper_that_kicad_plots():
    """The outlines are KiCad 6.0.11's DXF plot of each layer. It draws curves as coarse chords."""
    layout = read_board(OWN / "shapes.kicad_pcb")
    plotted = shapely.from_wkt((OWN / "shapes_plotted.wkt").read_text().splitlines())
    assert len(plotted) == len(layout.stackup.names) == 4
    for layer, theirs in enumerate(plotted):
        ours = copper(layout, layer)
        assert ours.area == pytest.approx(theirs.area, rel=0.005)
        assert shapely.symmetric_difference(ours, theirs).buffer(-0.025).is_empty
    spans = {(barrel.first, barrel.last) for barrel in layout.barrels}
    assert spans == {(0, 1), (1, 2), (0, 3)}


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
        (SMALL + ")", "outside the board's brackets"),
        (board(version=20171130), "KiCad 5"),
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


@pytest.mark.parametrize(("field", "fitted"), [("dnp", False), ("DNP", True)])
def test_kicad_7s_empty_mark_is_not_a_users_empty_field(field, fitted):
    marked = part("C1", (1, 1), pad(1, "VCC", 0, 0), value="10u", more=f'(property "{field}" "")')
    assert board_of(board(marked)).footprint("C1").fitted == fitted
