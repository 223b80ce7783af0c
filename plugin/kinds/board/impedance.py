"""The impedance of a plane or a rail, as a part of its report."""

from collections.abc import Callable
from functools import partial

from modalspice.models.copper.model import CopperModel
from modalspice.models.words import engineering
from modalspice.report.axes import draw_limit, logarithmic, over_frequency, panels
from modalspice.report.sections import Figure, Section

Column = tuple[str, Callable[[int, float], str]]
"""A heading, and the text under it for a port's number and a peak's hertz."""


def impedance_section(model: CopperModel, *more: Column) -> Section:
    """Show each port's |Z| against the target, and list its peaks."""
    rows = [
        [label, engineering(hertz, "Hz", 4), engineering(ohms, "Ω")]
        + [cell(port, hertz) for _, cell in more]
        for port, label in enumerate(model.labels)
        for hertz, ohms in model.peaks[port].tolist()
    ]
    table = [["Port", "Peak at", "|Z|", *(heading for heading, _ in more)], *rows] if rows else []
    text = "At each port, with all other pins open."
    return Section("Impedance", text, partial(_draw, model), table, opens=True)


def _draw(model: CopperModel, figure: Figure) -> None:
    axes, (hertz, ohms) = panels(figure, 3.8), model.impedance_curves
    if model.target_impedance:
        draw_limit(axes, model.target_impedance, "target")
    # An open pair of sheets is a capacitor over the lower decades, which would fill the picture.
    shown = hertz >= (0 if ohms[0].min() < model.z0 else 1e-3 * model.band)
    named = dict(zip(model.labels, ohms[shown].T, strict=True))
    over_frequency(axes, hertz[shown], named, "|Z| (Ω)", model.band)
    logarithmic(axes)
