"""A check's verdict names what was compared with what, and over which band."""

from modalspice.models.model import Model
from modalspice.models.words import engineering


def band_text(model: Model) -> str:
    """Name the band in which the model is known, as in "DC to 1 GHz"."""
    lowest = 0 if model.sample_frequencies is None else model.sample_frequencies[0]
    return f"{engineering(lowest, 'Hz') if lowest else 'DC'} to {engineering(model.band, 'Hz')}"


def compared_text(model: Model) -> str:
    """Say what ngspice was held against, over which band, and how closely."""
    others = "".join(f", {test.name} within {test.limit}" for test in model.criteria())
    within = f"from {band_text(model)}, within {model.tolerance:g} in S{others}."
    return " ".join([model.basis_of_proof, within, *model.caveats])
