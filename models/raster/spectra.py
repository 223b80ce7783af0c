"""The fields of sources on pixels, by waves along the layers."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import scipy

from modalspice.models.arrays import Array, Real
from modalspice.models.raster.pixels import Pixels

_TABLE = 2000  # wavenumbers, at even ratios, at which a kernel is worked out
_ALIAS = 1.15  # times the nearest alias's wavenumber: the mean of all of them, by their weights


def layered(wavenumbers: Real, gaps: Real, permittivities: Sequence[float]) -> Real:
    """Return the potentials (k, layers, layers) of waves of charge, times ε0, with air outside."""
    found = np.zeros((len(wavenumbers), len(gaps) + 1, len(gaps) + 1))
    found[:, 0, 0] += wavenumbers
    found[:, -1, -1] += wavenumbers
    for k, (gap, er) in enumerate(zip(gaps, permittivities, strict=True)):
        decay = np.exp(-wavenumbers * gap)
        scale = er * wavenumbers / -np.expm1(-2 * wavenumbers * gap)
        found[:, [k, k + 1], [k, k + 1]] += (scale * (1 + decay**2))[:, None]
        found[:, [k, k + 1], [k + 1, k]] -= (scale * 2 * decay)[:, None]
    return np.linalg.inv(found)


@dataclass(frozen=True, eq=False)
class Spectrum:
    """The pixels repeat, with a `margin` of metres between the copies."""

    pixels: Pixels
    margin: float

    @cached_property
    def size(self) -> list[int]:
        more = math.ceil(self.margin / self.pixels.pitch)
        return [scipy.fft.next_fast_len(count + more, True) for count in self.pixels.counts]

    @cached_property
    def wavenumbers(self) -> Real:
        """Those of a kernel's table. The first stands for 0, and gives a source no images."""
        pitch = self.pixels.pitch
        return np.geomspace(1.6 / (max(self.size) * pitch), 8 / pitch, _TABLE)

    def kernel(self, table: Real) -> Array:
        """Return a table (k, layers, layers) for even sources on pixels, (layers, layers, x, y)."""
        x, y = np.abs(scipy.fft.fftfreq(self.size[0]))[:, None], scipy.fft.rfftfreq(self.size[1])
        first, last = self.wavenumbers[[0, -1]]
        own, alias = (
            np.rint(
                np.log((2 * math.pi / self.pixels.pitch * cycles).clip(first) / first)
                * ((_TABLE - 1) / math.log(last / first))
            ).astype(int)
            for cycles in (np.hypot(x, y), _ALIAS * (1 - np.maximum(x, y)))
        )
        share = ((np.sinc(x) * np.sinc(y)) ** 2).astype("f")
        values = np.moveaxis(table, 0, -1).astype("f")
        return values.take(own, -1) * share + values.take(alias, -1) * (1 - share)

    def apply(self, kernel: Array, sources: Array) -> Array:
        """Return the field (layers, x, y) of densities on the pixels."""
        waves = scipy.fft.rfft2(sources.astype("f"), self.size)
        summed = sum(kernel[:, k] * wave for k, wave in enumerate(waves))
        return scipy.fft.irfft2(summed, self.size)[:, : sources.shape[1], : sources.shape[2]]
