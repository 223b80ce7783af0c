"""What an engineer wants to know of signal nets: impedance, delay, skew, loss and crosstalk."""

import math
from collections.abc import Collection, Iterator, Sequence
from itertools import permutations, product
from typing import NamedTuple

import numpy as np

from modalspice.models.arrays import Array, Complex, Real
from modalspice.models.constants import LIGHT
from modalspice.models.model import Result
from modalspice.models.routes import responses
from modalspice.models.routes.paths import Ends, Leg, Pair, paired_paths
from modalspice.models.routes.responses import Ports, Spectrum
from modalspice.models.routes.route import Route
from modalspice.models.waves import decibels, renormalised

DEEPEST = -120.0
"""The least decibels that are shown. A symmetric pair's conversion is only rounding."""

_EARLIEST = 0.8  # of light's time between two pads' centres, since a port enters over all its pad


class Signal(NamedTuple):
    """A pair's way from port to port, or that of a net which has no mate."""

    name: str
    near: Ports
    far: Ports


def _net_name(route: Route, ports: Ports) -> str:
    return " and ".join(route.layout.ports[k].net for k in ports)


def _name(route: Route, near: Ports, far: Ports) -> str:
    """Name a way by its first nets, and by the last ones too where a part has several ports."""
    ports = route.layout.ports
    ways = [(first, ports[last].part) for first, last in route.paths]
    parts = " and ".join(dict.fromkeys(ports[k].part for k in far))
    which = f" {_net_name(route, far)}" * (ways.count((near[0], ports[far[0]].part)) > 1)
    return f"{_net_name(route, near)} to {parts}{which}"


def path_name(route: Route, ends: Ends) -> str:
    return _name(route, ends[:1], ends[1:])


def pair_name(route: Route, pair: Pair) -> str:
    """Name a pair's way. A route's only pair needs no nets in that."""
    name = _name(route, pair.near, pair.far)
    if len({first for first, _ in route.paths}) > 2:
        return name
    return name.removeprefix(f"{_net_name(route, pair.near)} ")


def signals(route: Route) -> list[Signal]:
    pairs = route.paired_paths
    alone = [ends for ends in route.paths if not any(ends in pair for pair in pairs)]
    return [
        Signal(_name(route, near, far), near, far)
        for near, far in [(p.near, p.far) for p in pairs] + [(e[:1], e[1:]) for e in alone]
    ]


def impedance_profile(legs: Sequence[Leg], mates: Collection[str] = ()) -> Real:
    """Return rows (from, to, ohms) along a path. Pads, vias and parts have no row.

    The impedance is the track's with its neighbours matched, or else differential with the
    nearest track of the nets `mates`. Where the two do not run together, that is twice its own.
    """
    rows, distance = [], 0.0
    for leg in legs:
        if leg.line:
            ohms, own = leg.line.basis.voltages @ leg.line.basis.voltages.T, leg.conductor
            found = ohms[own, own] * (2 if mates else 1)
            if others := [k for k, net in enumerate(leg.nets) if net in mates and k != own]:
                other = min(others, key=lambda k: abs(k - own))
                found = ohms[own, own] + ohms[other, other] - 2 * ohms[own, other]
            rows.append((distance, distance + leg.length, found))
        distance += leg.length
    return np.array(rows).reshape(-1, 3)


def _pair_profile(route: Route, pair: Pair) -> Real:
    return impedance_profile(route.paths[pair.plus], {leg.net for leg in route.paths[pair.minus]})


def profiles(route: Route) -> dict[str, Real]:
    return {path_name(route, ends): impedance_profile(legs) for ends, legs in route.paths.items()}


def differential_profiles(route: Route) -> dict[str, Real]:
    """Return each pair's impedance along its plus net. Two lone nets are given as one, too."""
    pairs, sources = route.paired_paths, sorted({first for first, _ in route.paths})
    if not pairs and len(sources) == 2:
        pairs = paired_paths(route.paths, route.layout.ports, (sources[0], sources[1]))
    return {pair_name(route, pair): _pair_profile(route, pair) for pair in pairs}


def _mean(rows: Real) -> float:
    """Return a profile's mean impedance over its length, or 0 if it has no track."""
    lengths = rows[:, 1] - rows[:, 0]
    return float(rows[:, 2] @ lengths / (lengths.sum() or 1))


def _means(named: dict[str, Real]) -> dict[str, float]:
    return {name: ohms for name, rows in named.items() if (ohms := _mean(rows))}


def delays(route: Route) -> dict[Ends, float]:
    """Return each path's delay, with its ports at its own impedance so that they reflect little.

    A pair is driven as one, and each of its wires is timed by itself.
    """
    levels = np.full(len(route.layout.ports), route.z0)
    senders: dict[Ends, Ports] = {ends: ends[:1] for ends in route.paths}
    for ends, legs in route.paths.items():
        levels[list(ends)] = _mean(impedance_profile(legs)) or route.z0
    for pair in route.paired_paths:
        levels[[*pair.near, *pair.far]] = _mean(_pair_profile(route, pair)) / 2 or route.z0
        senders |= {pair.plus: pair.near, pair.minus: pair.near[::-1]}
    hertz, waves = route.timing_spectrum
    matched = Spectrum(hertz, renormalised(waves, route.z0, levels))
    return {
        ends: responses.arrival(hertz, matched.between(ends[1:], sent))
        for ends, sent in senders.items()
    }


def tdrs(route: Route, differential: bool) -> dict[str, tuple[Real, Real, float]]:
    """Return seconds and ohms at each source, and when the echo of its farthest port is back.

    A single-ended TDR steps one wire, and a differential one both of a pair.
    """
    spectrum, timed, found = route.spectrum, delays(route), {}
    singles = [(first,) for first in dict.fromkeys(first for first, _ in route.paths)]
    pairs = list(dict.fromkeys(pair.near for pair in route.paired_paths))
    for ports in pairs if differential else singles:
        back = 2 * max(0.0, *(delay for (first, _), delay in timed.items() if first in ports))
        reflection = spectrum.between(ports, ports)
        curve = responses.tdr(spectrum.hertz, reflection, len(ports) * route.z0, back)
        found[_net_name(route, ports)] = (*curve, back)
    return found


def _tdr_ranges(route: Route, differential: bool) -> dict[str, list[float]]:
    """Return the lowest and the highest ohms, until the farthest port's echo is back.

    A route that is shorter than the band's step would only show its ports, and has none.
    """
    along = {
        name: np.interp(np.linspace(0, back, len(times)), times, ohms)
        for name, (times, ohms, back) in tdrs(route, differential).items()
        if back * route.band >= 1
    }
    return {name: [float(ohms.min()), float(ohms.max())] for name, ohms in along.items()}


def mixed_modes(route: Route, pair: Pair) -> dict[str, Complex]:
    spectrum = route.spectrum
    return {
        "Sdd21": spectrum.between(pair.far, pair.near),
        "Sdd11": spectrum.between(pair.near, pair.near),
        "Scd21": spectrum.between(pair.far, pair.near, common=True),
    }


def crosstalk(route: Route) -> dict[str, Real]:
    """Return the largest |S| between two signals at each frequency, at the near and the far end.

    A pair is one signal, and sends and receives differentially.
    """
    ports, source = route.layout.ports, {last: first for first, last in route.paths}
    paired = {port for pair in route.pairs for port in pair}
    ends: list[Ports] = [*route.pairs, *((k,) for k in range(len(ports)) if k not in paired)]
    found: dict[str, Real] = {}
    for a, b in permutations(ends, 2):
        if not {source.get(k, k) for k in a} & {source.get(k, k) for k in b}:
            name = "near end" if ports[a[0]].part == ports[b[0]].part else "far end"
            found[name] = np.maximum(found.get(name, 0), np.abs(route.spectrum.between(a, b)))
    return dict(sorted(found.items(), reverse=True))


def _highest(values: Array) -> float:
    return max(float(decibels(values).max()), DEEPEST)


def _is_a_delay(route: Route, ends: Ends, seconds: float) -> bool:
    """A peak that comes before light could is that of a filter which leads in phase."""
    apart = min(
        math.dist(a.at, b.at) for a, b in product(*(route.layout.ports[k].pads for k in ends))
    )
    along = sum(leg.length for leg in route.paths[ends])  # less, where pads are joined ideally
    return round(seconds, 15) >= _EARLIEST * min(apart, along) / LIGHT


def _of_paths(route: Route) -> Iterator[Result]:
    names = {ends: path_name(route, ends) for ends in route.paths}
    timed = {ends: one for ends, one in delays(route).items() if _is_a_delay(route, ends, one)}
    lengths = {names[ends]: sum(leg.length for leg in legs) for ends, legs in route.paths.items()}
    means = _means(profiles(route))
    yield Result("impedance", "Impedance, mean along the route", means, "Ω", "Impedance")
    yield Result("length", "Length", lengths, "m", "Length")
    yield Result("delay", "Delay", {names[ends]: timed[ends] for ends in timed}, "s", "Delay")
    arrivals: dict[str, list[float]] = {}
    for (_, last), delay in timed.items():
        arrivals.setdefault(route.layout.ports[last].part, []).append(delay)
    if skews := {part: _skew(own) for part, own in arrivals.items() if own[1:]}:
        yield Result("skew", "Skew between all paths to a part", skews, "s")
    pairs = (pair for pair in route.paired_paths if timed.keys() >= {*pair})
    if within := {pair_name(route, pair): _skew([timed[e] for e in pair]) for pair in pairs}:
        yield Result("pair_skew", "Skew within the pair", within, "s", "Skew")


def _skew(arrivals: Sequence[float]) -> float:
    """Return the spread in whole femtoseconds, so that rounding reads as none."""
    return round(max(arrivals) - min(arrivals), 15)


def _of_pairs(route: Route) -> Iterator[Result]:
    if means := _means(differential_profiles(route)):
        label = "Differential impedance, mean"
        yield Result("differential_impedance", label, means, "Ω", "Differential")
    modes = {pair_name(route, pair): mixed_modes(route, pair) for pair in route.paired_paths}
    for entry in ("Sdd21", "Sdd11", "Scd21") if modes else ():
        where, kept = ("at fmax", -1) if entry == "Sdd21" else ("at most", 0)
        levels = {name: _highest(own[entry][kept:]) for name, own in modes.items()}
        label = f"{entry} {where}"
        yield Result(entry.lower(), f"{label}, in {2 * route.z0:g} Ω", levels, "dB", label)


def route_results(route: Route) -> Iterator[Result]:
    yield from (result for result in _of_paths(route) if result.value)
    yield from _of_pairs(route)
    for key, label in (("tdr", "TDR"), ("differential_tdr", "Differential TDR")):
        if ranges := _tdr_ranges(route, key != "tdr"):
            yield Result(key, f"{label}, lowest to highest", ranges, "Ω", label, ranges=True)


def route_findings(route: Route) -> Iterator[Result]:
    losses = {
        signal.name: -float(decibels(route.spectrum.between(signal.far, signal.near))[-1])
        for signal in signals(route)
    }
    label = f"Insertion loss at fmax, with {route.z0:g} Ω on each wire"
    if losses:
        yield Result("insertion_loss", label, losses, "dB", "Loss at fmax")
    if found := {end: _highest(own) for end, own in crosstalk(route).items()}:
        yield Result("crosstalk", "Largest crosstalk", found, "dB")
