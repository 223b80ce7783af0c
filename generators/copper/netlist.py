"""A plane's or a rail's poles as a netlist."""

from modalspice.generators.copper.reduction import reduced_waves
from modalspice.generators.poles import wave_ports, wire_poles
from modalspice.generators.subcircuit import Subcircuit
from modalspice.generators.wiring import Wiring, band_step
from modalspice.models.copper.model import CopperModel


def reduced_form(model: CopperModel) -> Subcircuit:
    """Write the fewest states that meet the tolerance. It needs no delay element."""
    wiring = Wiring(reserved=model.pins)
    entering: list[str] = []
    leaving: list[str] = []
    for *pins, reference in model.groups:
        into, out_of = wave_ports(wiring, pins, reference, model.z0)
        entering += into
        leaving += out_of
    wire_poles(wiring, reduced_waves(model), entering, leaving, model.band)
    return wiring.finish(model, "reduced", band_step(model, lumped=True))
