"""A circuit's own part of the report: its response from the first port, and its parts."""

import math
from functools import lru_cache

import numpy as np
import scipy

from modalspice.checking.result import Check
from modalspice.models.arrays import Complex, Real
from modalspice.models.circuits.circuit import Circuit
from modalspice.models.sweeps import band_grid, with_peaks
from modalspice.models.waves import decibels
from modalspice.models.words import engineering, in_hertz
from modalspice.report.parts import part_table
from modalspice.report.plotting import Axis, Chart, curves, hertz_axis
from modalspice.report.readings import in_decibels
from modalspice.report.sections import Section

_WORK, _POINTS = 20_000, (100, 600)  # frequencies × ports², and the fewest and most frequencies
_MOST_CURVES, _MOST_NAMED = 4, 3
_HALF_POWER = 10 * math.log10(2)  # dB
_NOTHING = -120.0  # dB, under which the leaks that hold floating nodes count
_MATCHED, _NULL, _FLAT = -20.0, -40.0, 0.005  # dB


@lru_cache(maxsize=1)
def _response(circuit: Circuit) -> tuple[Real, Complex]:
    """Return hertz, and there S (F, ports) from the first port."""
    most = int(np.clip(_WORK / len(circuit.ports) ** 2, *_POINTS))
    lowest = math.inf if circuit.delays[1] else circuit.band / 1e5  # no delay sets a scale

    def sizes(waves: Complex) -> list[Real]:
        echo = np.abs(waves[:, 0])
        if len(circuit.ports) == 1:
            ohms = np.abs(1 + waves[:, 0]).clip(1e-15) / np.abs(1 - waves[:, 0]).clip(1e-15)
            return [ohms, 1 / ohms]
        return [np.abs(waves[:, 1:]).max(axis=1), 1 / echo.clip(1e-6)]

    return with_peaks(
        lambda hertz: circuit.port_waves(2j * math.pi * hertz)[:, :, 0],
        band_grid(circuit.band, circuit.delays[1], most, lowest),
        sizes,
    )


def _impedance(circuit: Circuit) -> Real:
    echo = _response(circuit)[1][:, 0]
    return circuit.z0 * np.abs(1 + echo).clip(1e-15) / np.abs(1 - echo).clip(1e-15)


def _strongest(levels: Real, count: int) -> list[int]:
    """Return the other ports that get most from the first, the earlier of equal ones first."""
    highest = levels[:, 1:].max(axis=0).round(2)
    return [int(k) + 1 for k in np.argsort(-highest, kind="stable")[:count]]


def _first_fall(circuit: Circuit, port: int) -> str:
    """Say over which band around its highest a response stays within 3 dB."""
    hertz, waves = _response(circuit)
    levels = decibels(waves[:, port])
    peak, limit = int(np.argmax(levels >= levels.max() - 0.01)), levels.max() - _HALF_POWER
    outside = np.flatnonzero(levels < limit)
    if not len(outside):
        return ""

    def above(at: float) -> float:
        return float(
            decibels(circuit.port_waves(np.array([2j * math.pi * at]))[0, port, 0]) - limit
        )

    def edge(out: int, inside: int) -> float:
        return float(scipy.optimize.brentq(above, hertz[out], hertz[inside], rtol=1e-9))

    before, after = outside[outside < peak], outside[outside > peak]
    low = edge(before[-1], before[-1] + 1) if len(before) else 0.0
    high = edge(after[0], after[0] - 1) if len(after) else circuit.band
    digits = 3 + max(0, int(math.log10(high / (high - low))))
    start = f"from {in_hertz(low, digits)} " * bool(low)
    return f", and stays within 3 dB of that {start}up to {in_hertz(high, digits)}"


def _share(level: float) -> str:
    """The depth of a null depends on how nearly the frequency hits it."""
    return in_decibels(level) if level > _NULL else f"under {in_decibels(_NULL)}"


def circuit_answer(circuit: Circuit) -> list[str]:
    if circuit.fmax is None:
        return []
    (hertz, waves), names = _response(circuit), [plus for plus, _ in circuit.ports]
    if len(names) == 1:
        ohms = _impedance(circuit)
        if np.ptp(decibels(ohms)) < _FLAT:
            return [f"Its impedance is {engineering(ohms[0], 'Ω')}, up to {in_hertz(hertz[-1])}."]
        least, most = (
            f"{engineering(ohms[k], 'Ω')} at {in_hertz(hertz[k])}"
            for k in (ohms.argmin(), ohms.argmax())
        )
        return [f"Its impedance ranges from {least} to {most}."]
    levels, ends = decibels(waves), f"With {circuit.z0:g} Ω on every port"
    ports = [k for k in _strongest(levels, _MOST_NAMED) if levels[:, k].max() > _NOTHING]
    if not ports:
        return [f"{ends}, nothing passes from {names[0]} to another."]
    main = levels[:, ports[0]]
    last = in_decibels(main[-1]) if main[-1] > _NOTHING else "nil"
    answer = [
        f"{ends}, the response from {names[0]} to {names[ports[0]]} reaches "
        f"{in_decibels(main.max())}{_first_fall(circuit, ports[0])}. At {in_hertz(hertz[-1])} it "
        f"is {last}."
    ]
    if np.ptp(main) < _FLAT:
        path = f"{names[0]} to {names[ports[0]]}"
        answer = [f"{ends}, the response from {path} is {last}, up to {in_hertz(hertz[-1])}."]
    best = int(levels[:, 0].argmin())
    if len(ports) > 1 and 0 < best < len(hertz) - 1 and levels[best, 0] < _MATCHED:
        shares = ", ".join(f"{names[k]} gets {_share(levels[best, k])}" for k in sorted(ports))
        answer.append(f"At {in_hertz(hertz[best])}, where {names[0]} is best matched, {shares}.")
    return answer


def circuit_opening(circuit: Circuit, _: Check | None) -> list[Section]:
    (hertz, waves), names = _response(circuit), [plus for plus, _ in circuit.ports]
    if len(names) == 1:
        title, text = "What is its impedance?", ""
        up, named = Axis("|Z|", "Ω", log=True), {names[0]: _impedance(circuit)}
    else:
        title, levels = "What passes between its ports?", decibels(waves)
        ports = sorted(_strongest(levels, _MOST_CURVES))
        text = f"S-parameters at {circuit.z0:g} Ω, with {names[0]} driven."
        text += f" The {len(ports)} strongest paths are drawn." * (len(ports) < len(names) - 1)
        named = {f"{names[0]} → {names[k]}": levels[:, k] for k in ports}
        low = min(max(levels[:, ports].min(), levels[:, ports].max() - 80), -30)
        named[f"reflected at {names[0]}"] = levels[:, 0]
        up = Axis("|S| (dB)", range=(max(low, _NOTHING) - 3, max(levels.max(), 0) + 3))
    across = Axis(unit="Hz", range=(0, circuit.band)) if circuit.delays[1] else hertz_axis(hertz)
    chart, (note, table) = Chart(across, up, curves(hertz, named)), part_table(circuit.parts)
    return [
        Section(title, text, answer=circuit_answer(circuit), charts=[chart]),
        Section("Parts", note, table=table),
    ]
