"""The plugin's icon: an edge that rings, on a tile that shows on light and dark toolbars."""

import io
import math

from PIL import Image, ImageDraw

TILE = 0x5B, 0x3F, 0xC4
_SIDE = 384  # pixels of the drawing, which is then scaled down
_PEN = 0.045  # half of the curve's width, as a share of the side


def _height(x: float) -> float:
    """Return a damped step, from the top down, across a tile of side 1."""
    time = max(x - 0.27, 0)
    return 0.43 + 0.35 * math.exp(-3.2 * time) * math.cos(19 * time)


def icon(pixels: int) -> bytes:
    """Return a square PNG."""
    image = Image.new("RGBA", (_SIDE, _SIDE), (*TILE, 0))
    pen = ImageDraw.Draw(image)
    pen.rounded_rectangle((0, 0, _SIDE - 1, _SIDE - 1), _SIDE // 6, TILE)
    for step in range(120, 881):
        x, y = step / 1000, _height(step / 1000)
        pen.ellipse([_SIDE * k for k in (x - _PEN, y - _PEN, x + _PEN, y + _PEN)], "white")
    file = io.BytesIO()
    image.resize((pixels, pixels), Image.Resampling.BOX).save(file, "PNG")
    return file.getvalue()
