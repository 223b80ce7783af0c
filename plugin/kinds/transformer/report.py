"""A transformer's own part of the report: its losses, balance and windings."""

import math
from functools import partial

import numpy as np

from modalspice.checking.result import Check
from modalspice.models.arrays import Real
from modalspice.models.transformers.performance import curves, span
from modalspice.models.transformers.transformer import Transformer
from modalspice.models.transformers.winding import Winding
from modalspice.models.waves import decibels
from modalspice.models.words import engineering
from modalspice.report.axes import WIDTH, logarithmic, over_frequency
from modalspice.report.equivalents import equivalent_sections
from modalspice.report.sections import Build, Figure, Section


def transformer_sections(transformer: Transformer, result: Check, build: Build) -> list[Section]:
    topology = transformer.topology
    loads = ", ".join(
        f"{pin} {share * transformer.z0:.4g} Ω" for pin, share in topology.loads.items()
    )
    text = f"With these loads to {topology.reference}: {loads}. The grey line is fmax."
    if isinstance(transformer.coils[0].winding, Winding):
        text += " The common mode is the first winding's, end to end with its wires in parallel."
    table = [["Winding", "Wires, near to far", "From the core", "Resistance of a wire"]] + [
        [
            str(k),
            "; ".join(" – ".join(node.split()[0] for node in wire) for wire in wires),
            engineering(coil.winding.core_inductance, "H", 4),
            ", ".join(engineering(ohms, "Ω") for ohms in np.atleast_1d(coil.resistance)),
        ]
        for k, (coil, wires) in enumerate(zip(transformer.coils, topology.windings, strict=True), 1)
    ]
    equivalent = transformer.equivalent()
    return [
        Section("Response", text, partial(_draw, transformer)),
        Section("Windings", "Each has a core to itself.", table=table),
        *(equivalent_sections(transformer, equivalent, result, build) if equivalent else ()),
    ]


def _draw(transformer: Transformer, figure: Figure) -> None:
    hertz, first = span(transformer), transformer.coils[0].winding
    henries = max(coil.winding.core_inductance for coil in transformer.coils)
    corner = transformer.z0 / (2 * math.pi * henries)
    hertz = hertz[hertz >= min(corner / 30, hertz[-1] / 100)]
    found = curves(transformer, hertz)
    least = min(float(loss.min()) for loss in found.insertion_loss.values() or [np.zeros(1)])
    panels: list[tuple[str, dict[str, Real], tuple[float, float] | None]] = [
        ("Insertion loss (dB)", found.insertion_loss, (least + 8, least - 0.5)),
        ("Return loss (dB)", found.return_loss, (50, -1)),
        ("Isolation (dB)", found.isolation, (80, -1)),
    ]
    if isinstance(first, Winding):
        choke = first.common_impedance(2j * math.pi * hertz)
        panels.append(("Common mode (Ω)", {"|Z|": np.abs(choke), "R": choke.real}, None))
    for pair, ratio in found.balance.items():
        panels.append(("Amplitude balance (dB)", {pair: decibels(ratio)}, (-3, 3)))
        panels.append(("Phase balance (°)", {pair: np.angle(ratio, deg=True)}, (-30, 30)))
    panels = [panel for panel in panels if panel[1]]
    rows = math.ceil(len(panels) / 2)
    figure.set_size_inches(WIDTH, 2.9 * rows)
    for k, (label, named, limits) in enumerate(panels, 1):
        axes = figure.add_subplot(rows, 2, k)
        shown = {name: values for name, values in named.items() if values.any()}
        over_frequency(axes, hertz, shown or named, label, transformer.band)
        if limits:
            axes.set_ylim(limits)
        else:
            logarithmic(axes)
