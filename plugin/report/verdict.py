"""What a check compared, in words."""

from modalspice.base.quantities import engineering
from modalspice.models.measured.measured import Measured
from modalspice.models.model import Model


def band_text(model: Model) -> str:
    lowest = model.hertz[0] if isinstance(model, Measured) else 0
    return f"{engineering(lowest, 'Hz') if lowest else 'DC'} to {engineering(model.band, 'Hz')}"


def compared_text(model: Model) -> str:
    """What ngspice was held against, over which band, and how closely."""
    within = f"from {band_text(model)}, within {model.tolerance:g}"
    if not isinstance(model, Measured):
        return f"the native solution {within}."
    figures = "".join(f", {figure.name} within {figure.limit}" for figure in model.figures())
    text = f"the {len(model.hertz):,} samples {within} in S{figures}."
    if model.forced:
        text += f" The tolerance is above {Model.tolerance:g} because they have {model.forced}."
    if part := model.lumped:
        if part.hertz[-1] < model.band:
            text += f" It is a lumped part up to {engineering(part.hertz[-1], 'Hz')}."
        if part.forced.any():
            at = part.hertz[part.forced.max(axis=1) > 0.9 * part.forced.max()][-1]
            text += (
                f" |Z| may err by up to {100 * part.forced.max():.2g} % more, most of all up to "
                f"{engineering(at, 'Hz')}, because the samples are not causal: their phase is "
                f"{part.acausality.max():.2g} rad from what their magnitude implies."
            )
    return text
