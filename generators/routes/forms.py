"""Writes a route as one fit, or as its lines and pieces where that is smaller."""

import math
from dataclasses import replace

import numpy as np

from modalspice.generators.circuits.design import Generate, circuit_subcircuit
from modalspice.generators.measured.netlist import as_poles, modal_waves
from modalspice.generators.poles import grouped_wave_ports, wire_poles
from modalspice.generators.routes.fitting import passive_response
from modalspice.generators.routes.samples import turns_of
from modalspice.generators.subcircuit import Subcircuit
from modalspice.generators.wiring import Wiring, band_step
from modalspice.models.circuits.circuit import Circuit
from modalspice.models.circuits.parts import Placed
from modalspice.models.errors import ToleranceError
from modalspice.models.fitting.rational import order_of
from modalspice.models.measured.lumped import OPEN_OHMS
from modalspice.models.model import Model

_CLEARLY = 2.0


def route_subcircuit(route: Circuit, form: str, generate: Generate) -> Subcircuit:
    """Write the form asked for. Where one way falls short, the other is tried."""
    if form == "modal":
        return circuit_subcircuit(route, form, generate)
    ways = [lambda: fitted_form(route), lambda: circuit_subcircuit(route, form, generate)]
    if form == "auto" and _CLEARLY * _size_in_pieces(route) < _size_of_fit(route):
        ways.reverse()
    try:
        return ways[0]()
    except ToleranceError as first:
        try:
            return ways[1]()
        except ToleranceError as second:
            raise ToleranceError(f"{first} {second}") from None


def _size_of_fit(model: Model) -> float:
    ports = len(model.pin_ports)
    return (4 + 1.5 * turns_of(model)) * ports * (7 + 2 * min(ports, 8))


def _size_in_pieces(route: Circuit) -> float:
    return sum(
        min(_size_of_fit(replace(part.model, fmax=route.fmax)), 100 * len(part.model.pin_ports))
        if isinstance(part, Placed)
        else 1
        for part in route.parts
    )


def fitted_form(model: Model) -> Subcircuit:
    """Write any passive model as one rational fit of its wave matrix. It needs no delay element."""
    try:
        response, basis = passive_response(model)
    except (ToleranceError, np.linalg.LinAlgError) as error:
        raise ToleranceError(
            f"{model.name} cannot meet a tolerance of {model.tolerance:g} as one fit: {error}. "
            "Raise the tolerance, or lower fmax."
        ) from None
    wiring = Wiring(reserved=model.pins)
    entering, leaving = grouped_wave_ports(wiring, model, OPEN_OHMS)
    entering, leaving = modal_waves(wiring, entering, leaving, basis)
    wire_poles(wiring, as_poles(response, 2 * math.pi * model.band), entering, leaving, model.band)
    made = wiring.finish(model, "q", band_step(model, lumped=True))
    poles = order_of(response.poles)
    return replace(made, summary=f"{made.summary}. It is written as one fit of {poles} poles.")
