"""Where pixels lie, how many there are, and what a solution on them gives."""

import math
from typing import NamedTuple

import numpy as np
import shapely

from modalspice.models.arrays import Real
from modalspice.models.copper.layout import Layout
from modalspice.models.raster.pixels import Pixels
from modalspice.models.raster.spectra import Spectrum

_POURED = 0.5  # of a box: copper that covers this share keeps the field within a few thicknesses
_REACH = 5  # thicknesses of the board


class Estimate(NamedTuple):
    """A `value`, and the `doubt` in it from what is too small for the pixels."""

    value: float
    doubt: float


def reach(layout: Layout) -> float:
    """Return the metres beyond which there is little field, beside copper that is over a plane."""
    return _REACH * float(np.ptp(layout.stackup.depths))


def is_poured(layout: Layout, low: Real, high: Real) -> bool:
    """Tell whether one sheet covers much of a box."""
    inside = shapely.clip_by_rect([sheet.shape for sheet in layout.sheets], *low, *high)
    return bool(shapely.area(inside).max() > _POURED * np.prod(high - low))


def spectrum_over(layout: Layout, low: Real, high: Real, count: float) -> Spectrum:
    """Return about `count` pixels over a box, on all layers that have copper."""
    short, long = sorted(high - low)
    margin = reach(layout) + (short / 5 if is_poured(layout, low, high) else min(3 * short, long))
    area = np.prod(high - low + margin / 2) * len(layout.heights)
    return Spectrum(Pixels.over(low, high, math.sqrt(area / count)), margin)
