"""Reading and meshing boards."""

import contextlib
import re

import numpy as np
import pytest
from hypothesis import given, strategies as st

import modalspice
from modalspice import InputError, InputWarning
from support.planes import layer, metres, plane, plane_pair, sheet, terminal

GROUND = sheet("ground", 0, (0, 0), (20, 10))
BOARD = {
    "sheet": [GROUND, sheet("trace", 1, (0, 4), (20, 6))],
    "terminal": [terminal("a", "trace", (0, 5)), terminal("b", "ground", (0, 5))],
    "ports": [["a", "b"]],
}


def with_trace(*corners, z=1, **keys):
    return {"sheet": [GROUND, sheet("trace", z, *corners, **keys)]}


NECK = [
    (0, 0),
    (8, 0),
    (8, 4.9),
    (12, 4.9),
    (12, 0),
    (20, 0),
    (20, 10),
    (12, 10),
    (12, 5.1),
    (8, 5.1),
    (8, 10),
    (0, 10),
]
ARM = [(0, 0), (8, 0), (8, 4.9), (20, 4.9), (20, 5.1), (8, 5.1), (8, 10), (0, 10)]


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        (
            {"terminal": [terminal("a", "trace", (5, 1))]},
            r"terminal a at \(5.00, 1.00\) mm is not on sheet trace",
        ),
        (
            {"terminal": [terminal("a", "trce", (0, 5))]},
            "terminal a: no sheet is called 'trce'. Did you mean trace",
        ),
        ({"terminal": BOARD["terminal"] * 2}, "terminal a: that name is taken"),
        ({"ports": [["a", "c"]]}, "ports: no terminal is called 'c'"),
        (
            with_trace((0, 4), (20, 6), (20, 4), (0, 6)),
            r"sheet trace: it crosses itself at \(10.00, 5.00\) mm",
        ),
        (with_trace((0, 5), (20, 5)), "sheet trace: it has no area"),
        (with_trace((0, 4), (20, 6), z=0), "sheets ground and trace overlap"),
        (with_trace((0, 4), (20, 6), holes=[[(30, 0), (31, 1)]]), "hole 1: it lies outside"),
        (with_trace((0, 4.9), (20, 5.1)), "sheet trace: all of it is lost between cells of 1 mm"),
        (with_trace(*NECK), "sheet trace: the neck near .* is lost"),
        (with_trace(*ARM), r"sheet trace: the narrow part at \(20.00, "),
        (
            with_trace((0, 0), (20, 10), holes=[[(4.9, 4.9), (5.1, 5.1)]]),
            r"the hole at \(5.00, 5.00\) mm is lost",
        ),
        (
            {"via": [{"between": ["trace", "ground"], "at": metres([5, 1])}]},
            "via 1 at .* is not on sheet trace",
        ),
        (
            {"capacitor": [{"between": ["trace", "ground"], "capacitance": 1e-9}]},
            "give the point or points",
        ),
        ({"capacitor": [{"between": ["a", "b"], "capacitance": 100}]}, "Is its unit missing"),
        ({"layer": [layer(0, 1, 4), layer(0.5, 2, 4)]}, "layers 1 and 2 overlap"),
        ({"er": 0.5}, "er: it is 0.5"),
        ({"fmax": None}, "fmax is missing"),
        ({"fmax": 1e13}, "size in wavelengths"),
    ],
)
def test_a_faulty_board_is_refused_with_its_cause(tmp_path, keys, message):
    with pytest.raises(InputError, match=message):
        plane(tmp_path, 1, **BOARD | keys)


def test_a_mesh_past_the_limit_is_refused_with_its_memory_and_a_cell_that_fits(tmp_path):
    with pytest.raises(InputError, match=r"240,000,000 cells and need [\d,.]+ GiB") as failure:
        plane(tmp_path, 0.001, **BOARD)
    fitting = float(re.search(r'cell = "(.*) mm"', str(failure.value))[1])
    assert 200_000 < 240 / fitting**2 < 550_000


def test_a_chosen_cell_fits_outlines_that_lie_on_no_round_grid(tmp_path):
    board = plane(tmp_path, None, **BOARD | with_trace((0, 4.63), (20, 5.37)))
    assert np.abs(board.mesh.area_errors()).max() < 0.02
    assert len(board.mesh.on(board.layout.sheets[1])) >= 2 * 20 / 0.4


def test_a_slot_narrower_than_a_cell_still_stops_the_current(tmp_path):
    ends = [terminal("a", "plate", (0, 0), (1, 10)), terminal("b", "plate", (19, 0), (20, 10))]
    whole, cut = (
        plane(
            tmp_path,
            1,
            fmax=1e6,
            sheet=[sheet("plate", 0, (0, 0), (20, 10), holes=holes)],
            terminal=ends,
            ports=[["a", "b"]],
        )
        .network([0])
        .z.item()
        .real
        for holes in (None, [[(9.95, 0), (10.05, 8)]])
    )
    assert whole == pytest.approx(1.9 / (5.8e7 * 35e-6), rel=1e-4)
    assert cut > 1.5 * whole


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        (with_trace((0, 4), (20, 6), z=40), "above 749 MHz, .* no retardation"),
        (with_trace((0, 4), (20, 5.4)), "sheet trace: on cells of 1 mm its area changes by -29%"),
        (
            {"fmax": 2.9e10, "er": 1.1} | with_trace((0, 4), (20, 6), z=0.1),
            "over a tenth of a wavelength at fmax",
        ),
    ],
)
def test_doubtful_boards_give_a_warning(tmp_path, keys, message):
    with pytest.warns(InputWarning, match=message):
        plane(tmp_path, 1, **BOARD | keys)


@pytest.mark.filterwarnings("ignore::modalspice.InputWarning")
@given(
    st.lists(st.tuples(st.integers(0, 80), st.integers(0, 80)), min_size=2, max_size=6),
    st.sampled_from([None, 1, 3]),
)
def test_any_outline_is_meshed_within_its_rim_or_refused(tmp_path, corners, cell):
    corners = np.array(corners) / 4
    with contextlib.suppress(InputError):
        board = plane(
            tmp_path,
            cell,
            sheet=[sheet("a", 0, *corners)],
            terminal=[terminal("a", "a", corners[0])],
        )
        shape = board.layout.sheets[0].shape
        assert abs(board.mesh.area_errors()[0]) * shape.area <= shape.length * max(
            board.mesh.grid.cell
        )


def test_rough_sheets_add_their_closed_forms_loss_to_a_plane_pair(tmp_path):
    """Far below its first resonance, the pair's resistance is that of its surfaces."""

    def ohms(**keys):
        sheets = [sheet(n, z, (0, 0), (4, 4), **keys) for n, z in (("top", 0.1), ("bottom", 0))]
        model = plane_pair(tmp_path, 1, (4, 4), 0.1, [[(0.5, 0.5)]], sheet=sheets)
        return model, model.network([1e9]).z.real.item()

    (_, smooth), (model, rough) = ohms(), ohms(roughness={"rms": "2 um"})
    assert rough / smooth == pytest.approx(
        1 + 2 / np.pi * np.arctan(1.4 * (2 / 2.09) ** 2), rel=0.02
    )
    assert modalspice.check(model).passed
