"""What a designer reads off a transformer, with its intended load on every pin."""

import math
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
import scipy

from modalspice.models.arrays import Complex, Real
from modalspice.models.model import Result
from modalspice.models.transformers.transformer import Transformer
from modalspice.models.waves import decibels, renormalised

_LOWEST = 1e-7  # of the highest frequency that is searched


@dataclass(frozen=True, eq=False)
class Curves:
    """Losses in decibels by name, and the balance of two opposite outputs, over frequency."""

    insertion_loss: dict[str, Real]
    return_loss: dict[str, Real]
    isolation: dict[str, Real]
    amplitude_balance: Real | None
    phase_balance: Real | None
    common_impedance: Complex


def curves(transformer: Transformer, hertz: Real) -> Curves:
    topology, s = transformer.topology, 2j * math.pi * hertz
    pins = list(topology.loads)
    loads = transformer.z0 * np.array(list(topology.loads.values()))
    waves = renormalised(transformer.wave_matrix(s), transformer.z0, loads)
    ports = dict(zip(pins, np.eye(len(pins)), strict=True))
    amplitude = phase = None
    if topology.opposite:
        plus, minus = (ports[pin] for pin in topology.opposite)
        first, second = (waves[:, :, 0] @ port + 1e-30 for port in (plus, minus))
        amplitude, phase = decibels(first / second), np.angle(-first / second, deg=True)
        if topology.balanced:
            ports = {pin: port for pin, port in ports.items() if pin not in topology.opposite}
            ports["−".join(topology.opposite)] = (plus - minus) / math.sqrt(2)

    def loss(start: str, end: str) -> Real:
        return -decibels(waves @ ports[start] @ ports[end])

    outputs = [name for name in list(ports)[1:] if (pins[0], name) not in topology.isolated]
    # The main output comes first: a balanced one, or the far end of the input's own wire.
    outputs.sort(key=lambda name: name in pins and name != "far1")
    return Curves(
        {f"{pins[0]} to {name}": loss(pins[0], name) for name in outputs},
        {name: loss(name, name) for name in ports},
        {f"{start} to {end}": loss(start, end) for start, end in topology.isolated},
        amplitude,
        phase,
        transformer.coils[0].winding.common_impedance(s),
    )


def span(transformer: Transformer) -> Real:
    """Frequencies that take in both ends of the band."""
    top = max(transformer.fmax or 0, 0.6 / min(c.winding.delays[1] for c in transformer.coils))
    return np.geomspace(_LOWEST * top, top, 1401)


def _band_edges(transformer: Transformer) -> dict[int, list[float | None]]:
    """The widest band in which the first output is within 1 and 3 dB of its best.

    A resonance that beats the ideal, as in a hybrid, does not count as the best.
    """

    def loss(hertz: Real) -> Real:
        return next(iter(curves(transformer, hertz).insertion_loss.values()))

    hertz = span(transformer)
    losses = loss(hertz)
    # A line's response repeats, so a band must start below the quarter wave and below fmax.
    reach = min(transformer.fmax or math.inf, 0.25 / transformer.coils[0].winding.delays[1])
    early = max(1, np.count_nonzero(hertz <= reach))
    ideal = float(decibels(np.sqrt(2))) if transformer.topology.isolated else 0.0
    best = max(ideal, losses[:early].min())

    def edges(level: float) -> list[float | None]:
        runs = np.flatnonzero(np.diff(np.r_[False, losses <= level, False])).reshape(-1, 2)
        widest = max((run for run in runs if run[0] < early), key=np.ptp)
        return [
            scipy.optimize.brentq(lambda f: loss(np.array([f]))[0] - level, *hertz[k - 1 : k + 1])
            if 0 < k < len(hertz)
            else None
            for k in widest
        ]

    return {drop: edges(best + drop) for drop in (1, 3)}


def _design_values(transformer: Transformer) -> Iterator[Result]:
    """Yield Kunieda's design values, from his sections 5.2 to 5.4 and 6.5.3."""
    topology, winding = transformer.topology, transformer.coils[0].winding
    loop = np.eye(winding.wires)[0] - np.eye(winding.wires)[1]
    if topology.name == "hybrid_n_1_1" and winding.wires == 3:
        yield from _unequal_hybrid(winding.L, winding.C)
        return
    balanced = float(loop @ winding.L @ loop)
    capacitance = 1 / float(loop @ np.linalg.pinv(winding.C, 1e-9) @ loop)
    impedance, delay = math.sqrt(balanced / capacitance), math.sqrt(balanced * capacitance)
    yield Result("line_impedance", "Design: impedance between two wires", impedance, "Ω")
    if topology.best_load:
        yield Result("best_load", "Design: best z0", topology.best_load * impedance, "Ω")
    if topology.pole:
        pole = topology.pole / (2 * math.pi * delay)
        yield Result("upper_pole", "Design: upper pole, in the main mode", pole, "Hz")
    if topology.name == "hybrid_with_balun":
        choke = transformer.coils[1].winding.common[0]
        pole = math.sqrt(3 / (choke * capacitance)) / (4 * math.pi)
        yield Result("balun_pole", "Design: pole of the balun's common mode", pole, "Hz")


def _unequal_hybrid(inductance: Real, capacitance: Real) -> Iterator[Result]:
    """Yield the turns ratio and each travelling mode's frequency: Kunieda's (6-41), (6-44)."""
    ratio = math.sqrt(inductance[0, 0] / inductance[1, 1])
    yield Result("turns_ratio", "Design: turns ratio", ratio, "")
    squares = np.sort(np.linalg.eigvals(inductance @ capacitance).real)[:0:-1]
    corners = (1 / (2 * math.pi * np.sqrt(squares))).tolist()
    yield Result("mode_frequencies", "Design: 1/(2π√(Lb·C)) of each mode", corners, "Hz")


def transformer_results(transformer: Transformer) -> Iterator[Result]:
    edges = _band_edges(transformer)
    for drop, pair in edges.items():
        yield Result(f"band_{drop}db", f"Band edges at {drop} dB", pair, "Hz")
    top = min(edges[1][1] or math.inf, transformer.fmax or span(transformer)[-1])
    at = transformer.at or float(f"{math.sqrt((edges[1][0] or top / 100) * top):.1g}")
    found = curves(transformer, np.array([at]))
    yield Result("at", "Frequency of the next figures", at, "Hz")
    for key in ("insertion_loss", "return_loss", "isolation"):
        if named := getattr(found, key):
            values = {name: float(curve[0]) for name, curve in named.items()}
            yield Result(key, key.replace("_", " ").capitalize(), values, "dB")
    if found.amplitude_balance is not None and found.phase_balance is not None:
        yield Result("amplitude_balance", "Amplitude balance", found.amplitude_balance.item(), "dB")
        yield Result("phase_balance", "Phase balance", found.phase_balance.item(), "°")
    choke = float(abs(found.common_impedance[0]))
    yield Result("common_mode_impedance", "Common-mode impedance", choke, "Ω")
    misfits = [m for coil in transformer.coils if (m := coil.winding.permeability.misfit)]
    if misfits:
        yield Result("permeability_misfit", "Misfit to the permeability table", max(misfits), "")
    yield from _design_values(transformer)
