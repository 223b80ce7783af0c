"""A transformer's own part of the report: its losses, balance and windings."""

import math
from functools import partial

import numpy as np

from modalspice.checking.result import Check
from modalspice.models.transformers.performance import curves, span
from modalspice.models.transformers.transformer import Transformer
from modalspice.models.transformers.winding import Winding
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

    hertz = span(transformer)
    corner = transformer.z0 / (
        2 * math.pi * max(c.winding.core_inductance for c in transformer.coils)
    )
    hertz = hertz[hertz >= min(corner / 30, hertz[-1] / 100)]
    found = curves(transformer, hertz)
    least = min(float(loss.min()) for loss in found.insertion_loss.values() or [np.zeros(1)])
    choke = found.common_impedance
    panels = [
        ("Insertion loss (dB)", found.insertion_loss, (least + 8, least - 0.5)),
        ("Return loss (dB)", found.return_loss, (50, -1)),
        ("Isolation (dB)", found.isolation, (80, -1)),
        ("Common mode (Ω)", {} if choke is None else {"|Z|": np.abs(choke), "R": choke.real}, None),
    ]
    if found.amplitude_balance is not None and found.phase_balance is not None:
        pair = " against ".join(transformer.topology.opposite or ())
        panels.append(("Amplitude balance (dB)", {pair: found.amplitude_balance}, (-3, 3)))
        panels.append(("Phase balance (°)", {pair: found.phase_balance}, (-30, 30)))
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
