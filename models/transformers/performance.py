"""What a designer reads off a transformer, with its intended load on every pin."""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from functools import lru_cache

import numpy as np
import scipy

from modalspice.models.arrays import Complex, Real, decades
from modalspice.models.circuits.circuit import Circuit
from modalspice.models.circuits.parts import Placed
from modalspice.models.model import Result
from modalspice.models.transformers.transformer import Coil, Transformer
from modalspice.models.transformers.unequal import UnequalWinding, tap_factor
from modalspice.models.transformers.winding import Winding
from modalspice.models.waves import decibels, loaded_voltages, renormalised

_LOWEST = 1e-7  # of the highest frequency that is searched


@dataclass(frozen=True, eq=False)
class Curves:
    """Losses in decibels by name, and the ratio of two opposite outputs, which is 1 at best."""

    insertion_loss: dict[str, Real]
    return_loss: dict[str, Real]
    isolation: dict[str, Real]
    balance: dict[str, Complex]


def curves(transformer: Transformer, hertz: Real) -> Curves:
    topology, s = transformer.topology, 2j * math.pi * hertz
    pins = list(topology.loads)
    loads = transformer.z0 * np.array(list(topology.loads.values()))
    waves = renormalised(transformer.wave_matrix(s), transformer.z0, loads)
    ports = dict(zip(pins, np.eye(len(pins)), strict=True))
    balance: dict[str, Complex] = {}
    if topology.opposite:
        plus, minus = (ports[pin] for pin in topology.opposite)
        first, second = (waves[:, :, 0] @ port + 1e-30 for port in (plus, minus))
        balance[" against ".join(topology.opposite)] = -first / second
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
        balance,
    )


def _delay(coil: Coil, z0: float) -> float:
    """Return a line's delay, or for unequal turns that of the leakage in z0."""
    winding = coil.winding
    if isinstance(winding, Winding):
        return winding.delays[1]
    return winding.short_circuit_inductance / (8 * z0)


def span(transformer: Transformer) -> Real:
    """Frequencies that take in both ends of the band."""
    shortest = min(_delay(coil, transformer.z0) for coil in transformer.coils)
    top = max(transformer.fmax or 0, 0.6 / shortest)
    return np.geomspace(_LOWEST * top, top, 1401)


@lru_cache(maxsize=1)
def swept(transformer: Transformer) -> Curves:
    """Return the curves over the `span`."""
    return curves(transformer, span(transformer))


@lru_cache(maxsize=1)
def band_edges(transformer: Transformer) -> dict[int, list[float | None]]:
    """The widest band in which the first output is within 1 and 3 dB of its best.

    A resonance that beats the ideal, as in a hybrid, does not count as the best.
    """

    def loss(hertz: Real) -> Real:
        return next(iter(curves(transformer, hertz).insertion_loss.values()))

    hertz = span(transformer)
    losses = next(iter(swept(transformer).insertion_loss.values()))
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
        yield Result("upper_pole", "Design: upper pole, in the main mode", pole, "Hz", minor=True)
    if topology.name == "hybrid_with_balun":
        choke = transformer.coils[1].winding.core_inductance
        pole = math.sqrt(3 / (choke * capacitance)) / (4 * math.pi)
        yield Result(
            "balun_pole", "Design: pole of the balun's common mode", pole, "Hz", minor=True
        )


def _unequal_hybrid(inductance: Real, capacitance: Real) -> Iterator[Result]:
    """Yield the turns ratio and each travelling mode's frequency: Kunieda's (6-41), (6-44)."""
    ratio = math.sqrt(inductance[0, 0] / inductance[1, 1])
    yield Result("turns_ratio", "Design: turns ratio", ratio, "")
    squares = np.sort(np.linalg.eigvals(inductance @ capacitance).real)[:0:-1]
    corners = (1 / (2 * math.pi * np.sqrt(squares))).tolist()
    yield Result(
        "mode_frequencies", "Design: 1/(2π√(Lb·C)) of each mode", corners, "Hz", minor=True
    )


def stated_frequency(transformer: Transformer) -> float:
    """Return the frequency at which the results hold: as given, or in the middle of the band."""
    if transformer.at:
        return transformer.at
    low, high = band_edges(transformer)[1]
    top = min(high or math.inf, transformer.fmax or span(transformer)[-1])
    return float(f"{math.sqrt((low or top / 100) * top):.1g}")


def core_stress(transformer: Transformer, watts: float, hertz: Real) -> tuple[Real, Real]:
    """Return each core's peak flux density and loss, (cores, F), in teslas and watts.

    A sine of `watts` is available at the input, and each pin has its intended load. The flux
    density is NaN where the turns or the core's section are not known.
    """
    s, loads = 2j * math.pi * hertz, transformer.topology.loads
    windings = [part for part in transformer.parts if isinstance(part, Placed)]
    ends = (node for part in windings for node in part.nodes if node not in transformer.pins)
    nodes = (*dict.fromkeys([*loads, *ends]), transformer.pins[-1])
    ohms = transformer.z0 * np.array([loads.get(node, math.inf) for node in nodes[:-1]])
    peak = np.eye(len(ohms))[0] * math.sqrt(8 * watts * ohms[0])
    probed = Circuit(parts=transformer.parts, terminals=(nodes,), z0=transformer.z0)
    volts = np.pad(loaded_voltages(probed.wave_matrix(s), probed.z0, peak, ohms), ((0, 0), (0, 1)))
    teslas, lost = [], []
    for coil, part in zip(transformer.coils, windings, strict=True):
        near, far = np.split(volts[:, [*map(nodes.index, part.nodes[:-1])]], 2, axis=1)
        across = np.abs(coil.winding.core_voltage(s, near - far))
        teslas.append(across / (2 * math.pi * hertz * (coil.turns_area or math.nan)))
        lost.append(across**2 / 2 * (1 / coil.winding.core_impedance(s)).real)
    return np.array(teslas), np.array(lost)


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
    coil, at = transformer.coils[0], stated_frequency(transformer)
    for drop, pair in band_edges(transformer).items():
        yield Result(f"band_{drop}db", f"Band within {drop} dB", pair, "Hz", ranges=True)
    found = curves(transformer, np.array([at]))
    yield Result("at", "Frequency of the next figures", at, "Hz")
    for key in ("insertion_loss", "return_loss", "isolation"):
        if named := getattr(found, key):
            values = {name: float(curve[0]) for name, curve in named.items()}
            yield Result(key, key.replace("_", " ").capitalize(), values, "dB")
    for ratio in found.balance.values():
        yield Result("amplitude_balance", "Amplitude balance", decibels(ratio).item(), "dB")
        yield Result("phase_balance", "Phase balance", np.angle(ratio, deg=True).item(), "°")
    if isinstance(coil.winding, Winding):
        yield from _choke_results(coil.winding, at)
    else:
        tapped = transformer.topology.name == "autotransformer"
        yield from _stray_results(coil, coil.winding, tapped)
    yield from _power_results(transformer, at)
    misfits = [m for one in transformer.coils if (m := one.winding.permeability.misfit)]
    if misfits:
        yield Result("permeability_misfit", "Misfit to the permeability table", max(misfits), "")
    if isinstance(coil.winding, Winding):
        yield from _design_values(transformer, coil.winding)
