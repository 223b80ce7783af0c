"""The noise of samples, told apart from the fine detail of a resonance or a long delay."""

import math

import numpy as np
import scipy

from modalspice.models.arrays import Array, Complex, Real, triangular_factor

NEIGHBOURS = 3  # on each side
_BLOCK = 64  # samples that share one estimate
_LEAST_BLOCK = 24
_QUIET = 0.2  # the share of a block's impulse response that is taken to hold only noise
_EARLY = slice(5, 21)  # the part of it that comes before time zero, clear of the main lobe
_SPIKE = 6.0  # a lone wild sample is about this many times the noise that its block shows
_CREST = 4.0  # times the rms: what one sample in many thousands reaches
_FAINT = 1e-3  # of S: a scatter that is not worth a closer look
_RUN = 48  # samples that share one rational curve
_CLEARLY = 20.0  # times nearer, which a glitch of the analyser does not reach
_ALIKE = 21  # samples over which an impedance's noise changes little


def differences(grid: Real, samples: Array) -> Array:
    """Return the sixth divided difference (F − 6, …) of each run, scaled to pass white noise."""
    hertz, windows = (
        np.lib.stride_tricks.sliding_window_view(values, 2 * NEIGHBOURS + 1, axis=0)
        for values in (grid, samples)
    )
    apart = (hertz[:, :, None] - hertz[:, None]) / np.ptp(hertz, axis=1)[:, None, None]
    weights = 1 / (apart + np.eye(hertz.shape[1])).prod(axis=2)
    return np.einsum("f...k,fk->f...", windows, weights / np.linalg.norm(weights, axis=1)[:, None])


def scatter(grid: Real, samples: Complex) -> Real:
    """Return each sample's distance from its neighbours' curve.

    A response that the grid hardly resolves counts too. A sample at an end, which lacks
    neighbours, takes the nearest value.
    """
    if len(grid) <= 2 * NEIGHBOURS:
        return np.zeros(samples.shape)
    found = np.abs(differences(grid, samples))
    return found[(np.arange(len(grid)) - NEIGHBOURS).clip(0, len(found) - 1)]


def _beside_resonances(hertz: Real, samples: Complex, rough: Real) -> Real:
    """Lower `rough` wherever some samples foretell the others far better as a resonance.

    The curves through them are rational, with one denominator for all entries, which noise does
    not share. This is the barycentric form with Loewner's least squares.
    """
    shape, width = rough.shape, min(_RUN, len(hertz))
    samples, rough = samples.reshape(len(hertz), -1), rough.reshape(len(hertz), -1)
    every = 2 if samples.shape[1] >= 9 else 3  # few entries cannot pin down many poles
    misses = np.full(rough.shape, math.inf)
    for start in np.arange(0, len(hertz), width // 3 + 1).clip(max=len(hertz) - width):
        run = start + np.arange(width)
        if width < _LEAST_BLOCK or rough[run].max() <= _FAINT:
            continue
        worst = np.zeros(rough[run].shape)
        for first in range(every):
            known, tested = run[first::every], np.delete(run, slice(first, None, every))
            cauchy = 1 / (hertz[tested, None] - hertz[known])
            loewner = (samples[tested].T[:, :, None] - samples[known].T[:, None]) * cauchy
            triangle = triangular_factor(loewner.reshape(-1, len(known)))
            weights = np.linalg.svd(triangle)[2][-1].conj()
            miss = np.abs(loewner @ weights).T / (np.abs(cauchy @ weights)[:, None] + 1e-300)
            worst[tested - start] = np.maximum(worst[tested - start], miss)
        # A curve counts only if it foretells the neighbours too, and not one by chance.
        misses[run] = np.minimum(misses[run], scipy.ndimage.maximum_filter1d(worst, 7, 0))
    return np.where(misses < rough / _CLEARLY, misses, rough).reshape(shape)


def sharp_resonances(hertz: Real, samples: Complex) -> Array:
    """Return the frequencies at which a clean response is too sharp for the grid."""
    rough = scatter(hertz, samples)
    return (rough - _beside_resonances(hertz, samples, rough)).max(axis=(1, 2)) > _FAINT


def noise(hertz: Real, samples: Complex) -> tuple[Real, Real]:
    """Return the rms noise about each sample, and the most by which that sample may be off.

    Noise fills the whole impulse response, but a delay only a part. So the quiet part of each
    block's response bounds the noise, where the scatter would count a delay as noise.
    """
    rough = _beside_resonances(hertz, samples, scatter(hertz, samples))
    width = min(_BLOCK, len(hertz))
    rms, floor = np.empty(samples.shape), np.full(samples.shape, math.inf)
    window = np.kaiser(width, 12)
    window /= np.linalg.norm(window)
    for start in np.arange(0, len(hertz), width).clip(max=len(hertz) - width):
        block = slice(start, start + width)
        if width >= _LEAST_BLOCK:
            response = np.abs(np.fft.fft(samples[block].T * window))
            floor[block] = np.quantile(response, _QUIET, axis=-1).T / (-math.log(1 - _QUIET)) ** 0.5
            early = np.sqrt((response[..., _EARLY] ** 2).mean(axis=-1)).T
            floor[block] = np.minimum(floor[block], early if width == _BLOCK else math.inf)
        rms[block] = np.sqrt((rough[block] ** 2).mean(axis=0))
    return np.minimum(rms, floor), np.minimum(rough, _SPIKE * floor)


def noise_allowance(hertz: Real, samples: Complex) -> Real:
    """Return the error against each sample that even the true response would show."""
    rms, peak = noise(hertz, samples)
    return np.maximum(_CREST * rms, 1.5 * peak)


def impedance_allowance(hertz: Real, ohms: Complex) -> Real:
    """Return the noise allowance of impedances (F, M) in ohms, which follows them over decades.

    A series resonance is smooth in f·Z, a parallel one in f/Z, and a power law in logarithms.
    """
    size, column = np.abs(ohms), hertz[:, None]
    logarithm = np.log(size) + 1j * np.unwrap(np.angle(ohms), axis=0)
    views = np.array(
        [
            scatter(hertz, ohms),
            scatter(hertz, ohms * column) / column,
            scatter(hertz, column / ohms) * size**2 / column,
            scatter(np.log(hertz), logarithm) * size,
        ]
    )
    # Noise changes slowly, whether it is a share of Z or a number of ohms.
    rough = views.min(axis=0)
    rms = np.minimum(_rolling_rms(rough), _rolling_rms(rough / size) * size)
    return np.maximum(_CREST * rms, 2 * scipy.ndimage.maximum_filter1d(rough, 3, axis=0))


def nearby_peak(hertz: Real, values: Real, ratio: float) -> Real:
    """Return the largest of `values` (F, …) within a ratio of each frequency."""
    if not values.any():
        return values
    reach = np.searchsorted(hertz, hertz[:, None] * [1 / ratio, ratio], side="right")
    starts, stops = (reach[:, 0] - (hertz == 0)).clip(0), reach[:, 1]
    # Two runs of a power of two cover each range.
    powers, found = np.log2((stops - starts).clip(1)).astype(int), np.empty(values.shape)
    for power in range(powers.max() + 1):
        at = powers == power
        found[at] = np.maximum(values[starts[at]], values[stops[at] - 2**power])
        values = np.maximum(values[: -(2**power)], values[2**power :])
    return found


def _rolling_rms(values: Real) -> Real:
    """Return the largest rms nearby, since among many samples some run is quiet by chance."""
    width = max(_ALIKE, len(values) // 40)
    means = scipy.ndimage.convolve1d(values**2, np.full(width, 1 / width), axis=0)
    return np.sqrt(scipy.ndimage.maximum_filter1d(means, width // 2, axis=0))
