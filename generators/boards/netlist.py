"""A rail's poles as a netlist."""

from modalspice.generators.boards.reduction import reduced_waves
from modalspice.generators.poles import wave_ports, wire_poles
from modalspice.generators.subcircuit import Subcircuit
from modalspice.generators.wiring import Wiring, band_step
from modalspice.models.boards.rail import Rail


def rail_subcircuit(rail: Rail) -> Subcircuit:
    """A rail has no delay elements, so it has only this one form."""
    wiring = Wiring(reserved=rail.pins)
    entering: list[str] = []
    leaving: list[str] = []
    for *pins, reference in rail.groups:
        into, out_of = wave_ports(wiring, pins, reference, rail.z0)
        entering += into
        leaving += out_of
    wire_poles(wiring, reduced_waves(rail), entering, leaving)
    return wiring.finish(rail, "reduced", band_step(rail, lumped=True))
