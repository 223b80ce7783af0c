"""What an engineer wants to know of signal nets: impedance, delay, skew, loss and crosstalk."""

import math
from collections.abc import Iterator

import numpy as np

from modalspice.models.arrays import Complex, Real
from modalspice.models.model import Result
from modalspice.models.routes.paths import Leg
from modalspice.models.routes.route import Route
from modalspice.models.waves import decibels

_POINTS = 200


def path_name(route: Route, ends: tuple[int, int]) -> str:
    first, last = (route.layout.ports[k] for k in ends)
    return f"{first.net} to {last.part}"


def _characteristic(leg: Leg) -> Real:
    assert leg.line
    return leg.line.basis.voltages @ leg.line.basis.voltages.T


def impedance_profile(legs: list[Leg], partner: str | None = None) -> Real:
    """Return rows (from, to, ohms) along a path. Vias and parts have no row.

    The impedance is the track's with its neighbours matched, or else differential with `partner`.
    Where the two do not run together, that is twice the track's own.
    """
    rows, distance = [], 0.0
    for leg in legs:
        if leg.line:
            ohms, own = _characteristic(leg), leg.conductor
            found = ohms[own, own] * (2 if partner else 1)
            if others := [k for k, net in enumerate(leg.nets) if net == partner]:
                other = min(others, key=lambda k: abs(k - own))
                found = ohms[own, own] + ohms[other, other] - 2 * ohms[own, other]
            rows.append((distance, distance + leg.length, found))
        distance += leg.length
    return np.array(rows).reshape(-1, 3)


def profiles(route: Route) -> dict[str, Real]:
    return {path_name(route, ends): impedance_profile(legs) for ends, legs in route.paths.items()}


def differential_profiles(route: Route) -> dict[str, Real]:
    """Return the differential impedance along the first net, if there are just two."""
    if len(route.layout.nets) != 3:
        return {}
    return {
        f"to {route.layout.ports[ends[1]].part}": impedance_profile(legs, route.layout.nets[1])
        for ends, legs in route.paths.items()
        if route.layout.ports[ends[0]].net == route.layout.nets[0]
    }


def _typical(named: dict[str, Real]) -> dict[str, float]:
    """Return each profile's mean impedance over its length."""
    return {
        name: float(np.average(rows[:, 2], weights=rows[:, 1] - rows[:, 0]))
        for name, rows in named.items()
        if len(rows)
    }


def spectrum(route: Route) -> tuple[Real, Complex]:
    count = _POINTS + math.ceil(10 * route.delays[1] * route.band)
    hertz = np.linspace(0, route.band, min(count, route.most_frequencies))[1:]
    return hertz, route.wave_matrix(2j * math.pi * hertz)


def crosstalk(route: Route, waves: Complex) -> dict[str, Real]:
    """Return the largest |S| between two nets at each frequency, at the near and the far end."""
    ports = route.layout.ports
    others = np.array([[a.net != b.net for a in ports] for b in ports])
    near = np.array([[a.part == b.part for a in ports] for b in ports])
    chosen = {"near end": others & near, "far end": others & ~near}
    return {name: np.abs(waves[:, at]).max(axis=1) for name, at in chosen.items() if at.any()}


def route_results(route: Route) -> Iterator[Result]:
    names = {ends: path_name(route, ends) for ends in route.paths}
    lengths = {names[ends]: sum(leg.length for leg in legs) for ends, legs in route.paths.items()}
    yield Result("impedance", "Impedance, mean along the route", _typical(profiles(route)), "Ω")
    if differential := _typical(differential_profiles(route)):
        yield Result("differential_impedance", "Differential impedance, mean", differential, "Ω")
    yield Result("length", "Length", lengths, "m")
    delays = route.path_delays
    yield Result("delay", "Delay", {names[ends]: delay for ends, delay in delays.items()}, "s")
    arrivals: dict[str, list[float]] = {}
    for (_, last), delay in delays.items():
        arrivals.setdefault(route.layout.ports[last].part, []).append(delay)
    if skews := {part: max(own) - min(own) for part, own in arrivals.items() if own[1:]}:
        yield Result("skew", "Skew", skews, "s")


def route_findings(route: Route) -> Iterator[Result]:
    waves = spectrum(route)[1]
    losses = {path_name(route, ends): -float(decibels(waves[-1, *ends])) for ends in route.paths}
    yield Result("insertion_loss", f"Insertion loss at fmax, in {route.z0:g} Ω", losses, "dB")
    if found := {end: float(decibels(own.max())) for end, own in crosstalk(route, waves).items()}:
        yield Result("crosstalk", "Largest crosstalk", found, "dB")
