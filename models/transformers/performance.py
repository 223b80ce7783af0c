"""What a designer reads off a transformer, with its intended load on every pin."""

import math
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
import scipy

from modalspice.models.arrays import Complex, Real, decades
from modalspice.models.model import Result
from modalspice.models.transformers.power import core_stress
from modalspice.models.transformers.transformer import Coil, Transformer
from modalspice.models.transformers.unequal import UnequalWinding, tap_factor
from modalspice.models.transformers.winding import Winding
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
    common_impedance: Complex | None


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
    first_coil = transformer.coils[0].winding
    return Curves(
        {f"{pins[0]} to {name}": loss(pins[0], name) for name in outputs},
        {name: loss(name, name) for name in ports},
        {f"{start} to {end}": loss(start, end) for start, end in topology.isolated},
        amplitude,
        phase,
        first_coil.common_impedance(s) if isinstance(first_coil, Winding) else None,
    )


def _delay(coil: Coil, z0: float) -> float:
    """Return a line's delay, or for unequal turns that of the leakage in z0."""
    winding = coil.winding
    return (
        winding.delays[1]
        if isinstance(winding, Winding)
        else winding.short_circuit_inductance / (8 * z0)
    )


def span(transformer: Transformer) -> Real:
    """Frequencies that take in both ends of the band."""
    shortest = min(_delay(coil, transformer.z0) for coil in transformer.coils)
    top = max(transformer.fmax or 0, 0.6 / shortest)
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
    reach = min(transformer.fmax or math.inf, 0.25 / _delay(transformer.coils[0], transformer.z0))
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


def _design_values(transformer: Transformer, winding: Winding) -> Iterator[Result]:
    """Yield Kunieda's design values, from his sections 5.2 to 5.4 and 6.5.3."""
    topology = transformer.topology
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
        choke = transformer.coils[1].winding.core_inductance
        pole = math.sqrt(3 / (choke * capacitance)) / (4 * math.pi)
        yield Result("balun_pole", "Design: pole of the balun's common mode", pole, "Hz")


def _unequal_hybrid(inductance: Real, capacitance: Real) -> Iterator[Result]:
    """Yield the turns ratio and each travelling mode's frequency: Kunieda's (6-41), (6-44)."""
    ratio = math.sqrt(inductance[0, 0] / inductance[1, 1])
    yield Result("turns_ratio", "Design: turns ratio", ratio, "")
    squares = np.sort(np.linalg.eigvals(inductance @ capacitance).real)[:0:-1]
    corners = (1 / (2 * math.pi * np.sqrt(squares))).tolist()
    yield Result("mode_frequencies", "Design: 1/(2π√(Lb·C)) of each mode", corners, "Hz")


def _mid_band(transformer: Transformer, edges: list[float | None]) -> float:
    top = min(edges[1] or math.inf, transformer.fmax or span(transformer)[-1])
    return float(f"{math.sqrt((edges[0] or top / 100) * top):.1g}")


def stated_frequency(transformer: Transformer) -> float:
    """Return the frequency at which the results hold."""
    return transformer.at or _mid_band(transformer, _band_edges(transformer)[1])


def _power_results(transformer: Transformer, at: float) -> Iterator[Result]:
    if not transformer.power:
        return
    hertz = span(transformer)
    teslas, watts = core_stress(transformer, transformer.power, np.r_[at, hertz])
    yield Result("core_loss", "Loss in the cores", float(watts[:, 0].sum()), "W")
    if not np.isnan(teslas).any():
        yield Result("flux_density", "Peak flux density", float(teslas[:, 0].max()), "T")
        over = hertz[teslas[:, 1:].max(axis=0) > transformer.saturation]
        yield Result(
            "saturates_below", "Saturates below", float(over[-1]) if over.size else None, "Hz"
        )


def _choke_results(winding: Winding, at: float) -> Iterator[Result]:
    choke = float(abs(winding.common_impedance(np.array([2j * math.pi * at]))[0]))
    yield Result("common_mode_impedance", "Common-mode impedance", choke, "Ω")
    if farads := winding.self_capacitance:
        yield Result("self_capacitance", "Capacitance from end to end", farads, "F")
        hertz = decades(0.1, 1e3, 1000) / (2 * math.pi * math.sqrt(farads * winding.common[0]))
        beyond = hertz[winding.common_impedance(2j * math.pi * hertz).imag < 0]
        yield Result(
            "self_resonance", "Self-resonance", float(beyond[0]) if beyond.size else None, "Hz"
        )


def _stray_results(coil: Coil, winding: UnequalWinding, tapped: bool) -> Iterator[Result]:
    leakage = winding.short_circuit_inductance / tap_factor(winding.turns, tapped)
    yield Result("inductance", "Inductance of the first wire", winding.core_inductance, "H")
    yield Result("leakage_inductance", "Leakage, with the other side shorted", leakage, "H")
    yield Result("self_capacitance", "Capacitance of the most turns", coil.bridges[0][2], "F")
    if coil.misfit is not None:
        yield Result("measurement_misfit", "Misfit to open and short, rms", coil.misfit, "")


def transformer_results(transformer: Transformer) -> Iterator[Result]:
    edges, coil = _band_edges(transformer), transformer.coils[0]
    for drop, pair in edges.items():
        yield Result(f"band_{drop}db", f"Band edges at {drop} dB", pair, "Hz")
    at = transformer.at or _mid_band(transformer, edges[1])
    found = curves(transformer, np.array([at]))
    yield Result("at", "Frequency of the next figures", at, "Hz")
    for key in ("insertion_loss", "return_loss", "isolation"):
        if named := getattr(found, key):
            values = {name: float(curve[0]) for name, curve in named.items()}
            yield Result(key, key.replace("_", " ").capitalize(), values, "dB")
    if found.amplitude_balance is not None and found.phase_balance is not None:
        yield Result("amplitude_balance", "Amplitude balance", found.amplitude_balance.item(), "dB")
        yield Result("phase_balance", "Phase balance", found.phase_balance.item(), "°")
    if isinstance(coil.winding, Winding):
        yield from _choke_results(coil.winding, at)
    else:
        yield from _stray_results(
            coil, coil.winding, transformer.topology.name == "autotransformer"
        )
    yield from _power_results(transformer, at)
    misfits = [m for one in transformer.coils if (m := one.winding.permeability.misfit)]
    if misfits:
        yield Result("permeability_misfit", "Misfit to the permeability table", max(misfits), "")
    if isinstance(coil.winding, Winding):
        yield from _design_values(transformer, coil.winding)
