"""The results of a plane or a rail: the peaks of its impedance, and where it misses its target."""

from collections.abc import Iterator

from modalspice.models.copper.model import CopperModel
from modalspice.models.model import Result


def common_mode_limit(model: CopperModel) -> Result:
    label = "The common mode holds up to"
    return Result("common_mode_limit", label, model.layout.common_mode_limit, "Hz")


def impedance_results(model: CopperModel) -> Iterator[Result]:
    """Yield the results of each port's |Z|, with all other pins open."""
    if judged := model.judged:
        bands = {port: one.bands for port, one in judged.items()}
        yield Result("over_target", "Over the target impedance", bands, "Hz", ranges=True)
        rises = {port: one.first_rise for port, one in judged.items()}
        yield Result("rises_over_target", "First rises through it at", rises, "Hz", minor=True)
        ratios = {port: one.worst()[0] for port, one in judged.items()}
        yield Result("times_target", "Largest |Z| over its target", ratios, "")
    peaks = list(zip(model.labels, model.peaks, strict=True))
    yield Result("resonances", "Peaks of |Z|", {n: own[:, 0].tolist() for n, own in peaks}, "Hz")
    yield Result("peak_impedances", "|Z| there", {n: own[:, 1].tolist() for n, own in peaks}, "Ω")
