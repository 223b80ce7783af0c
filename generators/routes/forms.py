"""Writes a route as one fit, or as its lines and pieces where that is smaller."""

import math
from dataclasses import replace
from functools import partial

import numpy as np

from modalspice.generators.circuits.design import Generate, circuit_subcircuit
from modalspice.generators.measured.netlist import as_poles, modal_waves
from modalspice.generators.poles import grouped_wave_ports, wire_poles
from modalspice.generators.routes.fitting import passive_response
from modalspice.generators.routes.samples import reach_of
from modalspice.generators.subcircuit import Subcircuit
from modalspice.generators.wiring import Wiring, band_step
from modalspice.models.arrays import Real
from modalspice.models.circuits.circuit import Circuit
from modalspice.models.circuits.parts import Placed
from modalspice.models.errors import ToleranceError
from modalspice.models.fitting.multiport import Rational
from modalspice.models.fitting.rational import order_of
from modalspice.models.measured.lumped import OPEN_OHMS
from modalspice.models.model import Model

_CLEARLY = 2.0  # the ratio of two estimated sizes that the estimates can be trusted to tell
_EASY_BAND = 1e6  # hertz. Far below, copper moves S by so little that passivity has no room

# Sizes in elements, from routes of 2 to 64 ports that were written both ways.
_LEAST_PAIRS, _PAIRS_PER_TURN = 5.0, 2.0  # of poles
_STATE, _TERMS = 7, 2  # what a pair costs each port, and each other port that reaches it
_REACHED = 0.85  # the power of the ports that gives the number of those
_LINE, _LINE_GROWTH = 60.0, 1.35  # a lossy line takes this many times that power of its ports


def route_subcircuit(route: Circuit, form: str, generate: Generate) -> Subcircuit:
    """Write the form asked for. Where one way falls short, the other is tried."""
    whole, apart = partial(fitted_form, route), partial(circuit_subcircuit, route, form, generate)
    if form == "modal":
        return apart()
    clearly_apart = _CLEARLY * _size_apart(route) < _size_of_fit(route, route)
    first, second = (apart, whole) if form == "auto" and clearly_apart else (whole, apart)
    try:
        return first()
    except ToleranceError as one:
        try:
            return second()
        except ToleranceError as other:
            raise ToleranceError(f"{one} {other}") from None


def _size_of_fit(model: Model, route: Circuit) -> float:
    """Estimate the elements of a model's fit, over the route's band."""
    ports, turns = len(model.pin_ports), model.delays[1] * route.band * reach_of(route)
    return (_LEAST_PAIRS + _PAIRS_PER_TURN * turns) * ports * (_STATE + _TERMS * ports**_REACHED)


def _size_apart(route: Circuit) -> float:
    """Estimate the elements of the route's models, each written alone."""
    models = [part.model for part in route.parts if isinstance(part, Placed)]
    lines = (
        _LINE * len(one.pin_ports) ** _LINE_GROWTH if one.delays[0] else math.inf for one in models
    )
    return sum(map(min, lines, (_size_of_fit(one, route) for one in models))) + len(route.parts)


def _in_its_band_or_wider(model: Model) -> tuple[Rational, Real, float]:
    """Return a passive fit, its modes, and the hertz that it is fitted to."""
    try:
        return *passive_response(model), model.band
    except ToleranceError:
        if model.band >= _EASY_BAND:
            raise
        return *passive_response(replace(model, fmax=_EASY_BAND)), _EASY_BAND


def fitted_form(model: Model) -> Subcircuit:
    """Write any passive model as one rational fit of its wave matrix. It needs no delay element."""
    try:
        response, basis, band = _in_its_band_or_wider(model)
    except (ToleranceError, np.linalg.LinAlgError) as error:
        raise ToleranceError(
            f"{model.name} cannot meet a tolerance of {model.tolerance:g} as one fit: {error}. "
            "Raise the tolerance, or lower fmax."
        ) from None
    wiring = Wiring(reserved=model.pins)
    entering, leaving = grouped_wave_ports(wiring, model, OPEN_OHMS)
    entering, leaving = modal_waves(wiring, entering, leaving, basis)
    wire_poles(wiring, as_poles(response, 2 * math.pi * band), entering, leaving, band)
    made = wiring.finish(model, "q", band_step(model, lumped=True))
    poles = order_of(response.poles)
    return replace(made, summary=f"{made.summary}. It is written as one fit of {poles} poles.")
