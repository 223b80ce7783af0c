"""A picture of a board's copper as it was read, the same way up as in KiCad."""

from collections.abc import Sequence

import numpy as np
import shapely
from PIL import Image, ImageColor, ImageDraw

from modalspice.models.arrays import Real
from modalspice.models.copper.layout import Layout, Shape, Terminal
from modalspice.models.words import listed
from modalspice.report.map_frames import MOST_LAYERS, Frame, Panel, marks_of
from modalspice.report.plotting import COLOURS, INK

_SHARP = 2  # pixels of the picture along each of the page's
_PALETTE = "#ffffff", INK, "#cfcfcf", "#eadfc4", *COLOURS
_PART, _REFERENCE, _FOREIGN, _FIRST_NET = 1, 2, 3, 4


def _pixels(frame: Frame, image: Image.Image, points: Real) -> list[float]:
    return (frame.shares(points) * image.size).ravel().tolist()


def _paint(frame: Frame, image: Image.Image, shapes: Sequence[Shape], colour: int) -> None:
    for shape in shapes:
        mask = Image.new("1", image.size)
        draw = ImageDraw.Draw(mask).polygon
        # The larger come first, since their holes may have islands in them.
        for polygon in sorted(shapely.get_parts(shape), key=lambda one: -one.envelope.area):
            for k, ring in enumerate(shapely.get_rings(polygon)):
                draw(_pixels(frame, image, shapely.get_coordinates(ring)), fill=int(k == 0))
        image.paste(colour, mask=mask)


def copper_map(layout: Layout) -> str:
    """Draw the layers that hold the nets, about their extent."""
    *nets, reference = layout.nets
    colours = {reference: _REFERENCE} | dict.fromkeys(layout.foreign, _FOREIGN)
    colours |= {net: _FIRST_NET + k % len(COLOURS) for k, net in enumerate(nets)}
    own = [sheet for sheet in layout.sheets if sheet.net in nets]
    areas = dict.fromkeys((one.layer for one in layout.sheets if one.net in layout.nets), 0.0)
    for sheet in own:
        areas[sheet.layer] += sheet.shape.area
    frame = Frame.around(shapely.total_bounds([one.shape for one in own]).reshape(2, 2), len(areas))
    palette, panels = np.array([*map(ImageColor.getrgb, _PALETTE)]), []
    for layer in sorted(sorted(areas, key=lambda layer: -areas[layer])[:MOST_LAYERS]):
        image = Image.new("L", tuple((_SHARP * frame.widest).astype(int)))
        for net, colour in colours.items():
            shapes = [one.shape for one in layout.sheets if (one.layer, one.net) == (layer, net)]
            _paint(frame, image, shapes, colour)
        for way in (way for way in layout.part_ways if way[0][0].layer == layer):
            ends = _pixels(frame, image, np.array([end[0].at for end in way]))
            ImageDraw.Draw(image).line(ends, _PART, 2 * _SHARP)
        panels.append(Panel(layout.stackup.names[layer], layer, np.asarray(image), palette))
    legend = {
        _PALETTE[colour]: listed([net for net in colours if colours[net] == colour], 4)
        for colour in sorted({*colours.values()}, key=lambda colour: colour < _FIRST_NET)
    }
    pads: dict[str, Terminal] = {}
    for port in layout.ports:
        pads[port.part] = pads.get(port.part, ()) + port.pads
    return frame.html(panels, marks_of(pads), legend=legend)
