"""A plane's or a rail's poles as a netlist."""

from modalspice.generators.copper.reduction import reduced_waves
from modalspice.generators.poles import grouped_wave_ports, wire_poles
from modalspice.generators.subcircuit import Subcircuit
from modalspice.generators.wiring import Wiring, band_step
from modalspice.models.copper.model import CopperModel


def reduced_form(model: CopperModel) -> Subcircuit:
    """Write the fewest states that meet the tolerance. It needs no delay element."""
    wiring = Wiring(reserved=model.pins)
    entering, leaving = grouped_wave_ports(wiring, model)
    wire_poles(wiring, reduced_waves(model), entering, leaving, model.band)
    return wiring.finish(model, "reduced", band_step(model, lumped=True))
