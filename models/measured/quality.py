"""What is wrong with the samples themselves, and so bounds the error of any passive model."""

import numpy as np

from modalspice.models.arrays import Complex, Real
from modalspice.models.measured.measured import Measured
from modalspice.models.model import Result

_NEIGHBOURS = 3  # on each side


def gains(waves: Complex) -> Real:
    """The largest singular value at each frequency. Above 1, the samples give out power."""
    return np.linalg.matrix_norm(waves, ord=2)


def passive_bound(waves: Complex) -> Real:
    """At each frequency, every passive S errs by at least this much in some entry.

    With S·v = σ·u, an error E needs |uᴴ·E·v| ≥ σ − 1, and that is at most max|E|·‖u‖₁·‖v‖₁.
    """
    left, sizes, right = np.linalg.svd(waves)
    spread = np.abs(left[:, :, 0]).sum(axis=1) * np.abs(right[:, 0]).sum(axis=1)
    return np.maximum(sizes[:, 0] - 1, 0) / spread


def scatter(model: Measured) -> Real:
    """(F, N, N): each sample's noise, by the sixth divided difference around it.

    That is scaled to pass white noise unchanged. A response that the grid hardly resolves counts
    as noise too. It is zero at the ends, where a sample lacks neighbours.
    """
    width, found = 2 * _NEIGHBOURS + 1, np.zeros(model.samples.shape)
    if len(model.hertz) >= width:
        hertz = np.lib.stride_tricks.sliding_window_view(model.hertz, width)
        apart = (hertz[:, :, None] - hertz[:, None]) / np.ptp(hertz, axis=1)[:, None, None]
        weights = 1 / (apart + np.eye(width)).prod(axis=2)
        weights /= np.linalg.norm(weights, axis=1, keepdims=True)
        windows = np.lib.stride_tricks.sliding_window_view(model.samples, width, axis=0)
        found[_NEIGHBOURS:-_NEIGHBOURS] = np.abs(np.einsum("fijk,fk->fij", windows, weights))
    return found


def measured_results(model: Measured) -> list[Result]:
    gain, noise = gains(model.samples), scatter(model)[_NEIGHBOURS:-_NEIGHBOURS]
    rms = float(np.sqrt((noise**2).mean(axis=0).max())) if noise.size else None
    return [
        Result("samples", "Samples", len(model.hertz), ""),
        Result("noise", "Noise of the samples, rms", rms, ""),
        Result("noise_peak", "Noise, peak", float(noise.max()) if noise.size else None, ""),
        Result("excess_gain", "Largest gain of the samples, less 1", float(gain.max() - 1), ""),
        Result("active_samples", "Samples with gain", int(np.sum(gain > 1 + 1e-9)), ""),
        Result(
            "passive_bound",
            "Least error of any passive model",
            float(passive_bound(model.samples).max()),
            "",
        ),
        Result(
            "nonreciprocity",
            "Largest |Sij − Sji|",
            float(np.abs(model.samples - model.samples.mT).max()),
            "",
        ),
    ]
