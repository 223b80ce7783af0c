"""The capacitance of one net to all the other copper, on pixels."""

import numpy as np
import scipy
import shapely

from modalspice.models.arrays import Real
from modalspice.models.constants import EPSILON_0
from modalspice.models.copper.layout import Layout
from modalspice.models.raster.pixels import Scan, subpixel
from modalspice.models.raster.spectra import Spectrum, layered
from modalspice.models.raster.window import Estimate, is_poured, reach, spectrum_over

_LEAST = 0.1  # of a pixel: less copper is none
_NEUTRAL = 30  # times a lone body's elastance, which holds the sum of all charges near 0
_ACCURACY = 0.01  # in the residual; the error in the capacitance is nearer its square
_MOST_STEPS = 200


def _around(layout: Layout, net: str, count: float) -> Spectrum:
    """Return pixels around the net, or over all the copper if no plane holds its field near it."""
    corners = shapely.total_bounds([sheet.shape for sheet in layout.sheets if sheet.net == net])
    low = np.maximum(corners[:2] - reach(layout), layout.bounds[0])
    high = np.minimum(corners[2:] + reach(layout), layout.bounds[1])
    if not is_poured(layout, low, high):
        low, high = layout.bounds
    return spectrum_over(layout, low, high, count)


def capacitance(layout: Layout, net: str, count: float) -> Estimate:
    """Return the farads, with the laminates' εr at 1 GHz, on about `count` pixels."""
    spectrum, stackup = _around(layout, net, count), layout.stackup
    pixels, layers = spectrum.pixels, sorted({sheet.layer for sheet in layout.sheets})
    covers = np.zeros((2, len(layers), *pixels.counts), "f")
    er = [laminate.er for laminate in stackup.laminates]
    around = np.convolve([1, *er, 1], [0.5, 0.5], "valid")
    for sheet in layout.sheets:
        # A wall holds the charge of a flange half as wide as it is high. Outside, it stands in air.
        is_outer = sheet.layer in (0, len(er))
        flange = sheet.metal.thickness / 2 / (around[sheet.layer] if is_outer else 1)
        wider = shapely.buffer(sheet.shape, flange, join_style="bevel")
        covers[int(sheet.net == net), layers.index(sheet.layer)] += Scan(pixels, wider).cover
    cover = covers.max(axis=0).clip(max=1)
    metal = cover > _LEAST
    volts = (covers[1] > covers[0])[metal].astype(float)
    # Resin takes the place of the copper on a layer that has none.
    resin = stackup.thicknesses / 2 * ~np.isin(range(len(stackup.names)), layers)
    gaps = [one.thickness for one in stackup.laminates] + resin[1:] + resin[:-1]
    table = layered(spectrum.wavenumbers, gaps, er)[:, layers][:, :, layers]
    table[0] += _NEUTRAL * table[0].mean()
    forward, inverse = spectrum.kernel(table), spectrum.kernel(np.linalg.inv(table))
    narrow = pixels.pitch * subpixel(cover[metal]) / around[layers][np.nonzero(metal)[0]]

    def field(kernel: Real, values: Real) -> Real:
        sources = np.zeros(metal.shape, "f")
        sources[metal] = values
        return spectrum.apply(kernel, sources)[metal].astype(float)

    operator = scipy.sparse.linalg.LinearOperator
    shape, soft = (len(volts),) * 2, 1 / (1 + narrow / pixels.pitch)
    densities, _ = scipy.sparse.linalg.cg(
        operator(shape, lambda own: field(forward, own) + narrow * own, dtype=float),
        volts,
        rtol=_ACCURACY,
        maxiter=_MOST_STEPS,
        M=operator(shape, lambda own: soft * field(inverse, soft * own), dtype=float),
    )
    scale = EPSILON_0 * pixels.pitch**2
    return Estimate(scale * float(volts @ densities), scale * float(narrow @ densities**2))
