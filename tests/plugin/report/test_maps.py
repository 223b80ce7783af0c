"""Maps of layers: where their colours, arrows and labels stand. Lengths are millimetres."""

import base64
import io
import re
from itertools import combinations

import numpy as np
import pytest
from hypothesis import given, strategies as st
from PIL import Image

from modalspice.kinds.board.pictures import copper_map
from modalspice.report.layer_maps import LayerMaps
from modalspice.report.map_frames import SHADES, Frame, Mark, Panel, Scale
from modalspice.report.map_labels import label_places
from modalspice.report.page import page
from modalspice.report.sections import Section
from support.boards import board, model, probe, zone
from support.browser import evaluate
from support.strips import at_dc, plain


def images(html):
    found = re.findall(r"base64,([^\"]*)", html)
    return [Image.open(io.BytesIO(base64.b64decode(text))) for text in found]


@pytest.fixture(scope="module")
def supply(tmp_path_factory):
    return at_dc(tmp_path_factory.mktemp("strip"), plain()).supply


def test_the_colour_rises_evenly_along_a_strip(supply):
    """The copper runs from 0 to 22, the frame from −2 to 24, and the drop from 1 to 21."""
    volts = supply.along_copper(is_return=False)
    maps = LayerMaps.around(supply.flow.copper, np.isfinite(volts[:, 0]))
    (pixels,) = map(np.asarray, images(maps.html(volts, Scale(0, np.nanmax(volts), "V"), [])))
    row = pixels[len(pixels) // 2]
    shown = [row[int((x + 2) / 26 * len(row))] / (SHADES - 1) for x in (6, 11, 16)]
    assert shown == pytest.approx([0.25, 0.5, 0.75], abs=0.01)


def test_arrows_lead_to_the_load_and_back_beneath(supply):
    copper = supply.flow.copper
    maps = LayerMaps.around(copper, copper.layer >= 0)
    for layer, sign in (0, 1), (1, -1):
        x, y, dx, dy = 1e3 * maps.arrows(layer, supply.flow.densities).T
        clear = (x > 2) & (x < 20)
        assert clear.sum() > 10 and (np.abs(y - 1) < 1.05).all()
        assert (dx / np.hypot(dx, dy))[clear] == pytest.approx(sign, abs=0.01)


def test_copper_is_drawn_with_its_holes_and_the_same_way_up_as_in_kicad(tmp_path):
    sheets = (
        zone("VCC", "F.Cu", (0, 0, 20, 10), [(2, 2, 8, 4)]),
        zone("GND", "B.Cu", (0, 0, 20, 10)),
    )
    text = board(*sheets, probe("J1", 1, 8), probe("U1", 19, 8))
    top = images(copper_map(model(tmp_path, text).layout))[0].convert("RGB")
    hole, metal = (top.getpixel((top.width * 7 // 24, top.height * y // 14)) for y in (5, 9))
    assert (hole, metal) == ((255, 255, 255), (0, 0x72, 0xB2))


@given(st.integers(0, 1000), st.floats(0.02, 1), st.floats(290, 870))
def test_no_two_labels_meet_at_any_width(seed, spread, width):
    shares = 0.5 + spread * (np.random.default_rng(seed).random((20, 2)) - 0.5)
    labels = [f"U{10 ** (k % 4)}" for k in range(20)]
    places = label_places(labels, shares, np.array([290, 145]), np.array([870, 435]))
    size = np.array([width, width / 2])
    boxes = [
        (at * size + place[1], np.array([7.2 * len(label), 11]) / 2)
        for label, at, place in zip(labels, shares, places, strict=True)
        if place
    ]
    assert len(boxes) >= 4
    assert all((np.abs(a - b) >= p + q).any() for (a, p), (b, q) in combinations(boxes, 2))


@pytest.mark.slow
def test_in_a_browser_a_crowded_map_fits_a_phone_and_its_words_keep_their_size(saved):
    points = np.random.default_rng(1).random((40, 2)) * [0.1, 0.03]
    marks = [Mark(f"U{k} <b>", tuple(at), 0) for k, at in enumerate(points)]
    scale, frame = Scale(0, 1, "V"), Frame.around(points, 1)
    html = frame.html([Panel("F.Cu", 0, np.zeros((2, 2)), scale.palette)], marks, scale)
    path = saved("map.html", page("map", [], [Section("Map", drawing=lambda: html)], None))
    script = """return [358, 600, 928].map(width => {
      document.querySelector("section").style.width = `${width}px`;
      const boxes = [...document.querySelectorAll(".label")].map(e => e.getBoundingClientRect());
      return [document.querySelector(".scroll").scrollWidth - width,
              boxes.map(b => [b.left, b.top + 2, b.right, b.bottom - 2])];
    });"""
    for beyond, boxes in evaluate(path, script):
        assert beyond <= 0 and len(boxes) > 5 and boxes[0][2] - boxes[0][0] > 40
        for a, b in combinations(boxes, 2):
            assert a[2] <= b[0] or b[2] <= a[0] or a[3] <= b[1] or b[3] <= a[1]
