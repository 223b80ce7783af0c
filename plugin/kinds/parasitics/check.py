"""Holds the copper's subcircuit against its solution, at milliohms and nanohenries.

Each net is grounded at its root, and 1 A flows along one branch after another. Nets that do not
couple take their turns at the same time.
"""

import math
from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from modalspice.checking.result import Check, Progress, Row, largest, no_result
from modalspice.decks.library import Library
from modalspice.generators.cards import GROUND, Card, Element, Instance, Source, Wave
from modalspice.generators.parasitics.netlist import QUIET_COUPLINGS
from modalspice.generators.subcircuit import Subcircuit
from modalspice.generators.wiring import band_step
from modalspice.models.arrays import Array, Complex, Real
from modalspice.models.parasitics.impedance import (
    LIMITS,
    Impedance,
    allowed_errors,
    band_of,
    scales,
)
from modalspice.models.parasitics.model import Parasitics
from modalspice.models.parasitics.pins import by_net
from modalspice.models.words import engineering
from modalspice.ngspice.analyses import Ac, Analysis, Op, Tran
from modalspice.ngspice.bench import Bench, Run, axis_of, run_benches
from modalspice.ngspice.pool import Pool, cores

_MOST_TURNS, _LOTS = 48, 8  # beyond which a net's branches are tried by lot, and the least lots
_POINTS = 3  # in a decade. They fall between those that the netlist was fitted at
_BEYOND = 100  # times fmax, up to which passivity is tried
_FARADS, _LEAST_FARADS = 0.01, 1e-16
_STILL = 1e4  # hertz, at which a net is at one voltage
_MOST_GAIN = 1e-6
_LOAD = 10.0  # ohms at each pin. They damp a pulse, and give ngspice its cheapest pivots
_LEFT = 0.01  # of its peak


class _Swept(NamedTuple):
    """The currents into the pins and their volts, (F, pins, turns), from DC on."""

    hertz: Real
    currents: Complex
    volts: Complex


class _Fixture:
    def __init__(self, model: Parasitics, subject: Subcircuit | Library) -> None:
        self.model, self._subject = model, subject
        self.nodes = [f"p{k}" for k in range(len(model.pins))]
        children = {int(pin) for own in model.impedances for pin in own.ends[:, 0]}
        self.roots = [pin for pin in range(len(model.pins)) if pin not in children]
        self.turns = [_turns(own) for own in model.impedances]

    def _bench(self, cards: Sequence[Card], *analyses: Analysis, saved: Sequence[str]) -> Bench:
        placed = Instance("X1", self.nodes, self._subject.name)
        library = f"{self._subject.text}\n{QUIET_COUPLINGS}"
        return Bench.around(library, [placed, *cards], *analyses, saved=saved)

    def currents(self) -> Real:
        """Return those into the pins (pins, turns)."""
        found = np.zeros((len(self.nodes), max(map(len, self.turns), default=1)))
        for own, turns in zip(self.model.impedances, self.turns, strict=True):
            found[own.places, : len(turns)] = own.branches.incidence[turns].T
        return found

    def driven(self, currents: Real) -> Bench:
        fmax = self.model.band
        cards: list[Card] = [Source(f"V{pin}", (self.nodes[pin], GROUND)) for pin in self.roots]
        cards += [
            Source(f"I{pin}", (GROUND, self.nodes[pin]), currents[pin], currents[pin])
            for pin in np.flatnonzero(currents)
        ]
        cards += [Element(f"R{node}", (node, GROUND), _LOAD) for node in self.nodes]
        sweeps = (
            Ac("dec", _POINTS, band_of(fmax, 1)[0], fmax),
            Ac("dec", 2, 2 * fmax, _BEYOND * fmax),
        )
        return self._bench(cards, Op(), *sweeps, saved=self.nodes)

    def charged(self, volts: Real) -> Bench:
        """Each net's root at a voltage."""
        cards = [
            Source(f"V{pin}", (self.nodes[pin], GROUND), ac=own)
            for pin, own in zip(self.roots, volts, strict=True)
        ]
        hertz, saved = min(self.model.band, _STILL), [f"v{pin}#branch" for pin in self.roots]
        return self._bench(cards, Ac("lin", 1, hertz, hertz), saved=saved)

    def pulsed(self) -> Bench:
        """A pulse into every pin, of the band's own edge, and then nothing."""
        edge, cards = 2 / self.model.band, list[Card]()
        sizes = np.random.default_rng(0).uniform(-1, 1, len(self.nodes))
        for node, size in zip(self.nodes, sizes, strict=True):
            pulse = Wave.through([0, edge, 2 * edge], [0, size, 0])
            cards += [Source(f"I{node}", (GROUND, node), pulse)]
            cards += [Element(f"R{node}", (node, GROUND), _LOAD)]
        henries = max(own.inductance.diagonal().max() for own in self.model.impedances)
        stop = max(10 * edge, 20 * henries / _LOAD)
        return self._bench(cards, Tran.in_steps(stop / 100, stop, start_up=2000), saved=self.nodes)

    def volts(self, run: Run) -> Complex:
        """Return the pins' (points, pins), through all the analyses of a run."""
        return np.array([np.concatenate([one[n] for one in run.vectors]) for n in self.nodes]).T


def _turns(impedance: Impedance) -> Array:
    """Return the branches that are driven: those of a field solution, and others by lot."""
    solved, others = np.split(np.arange(len(impedance.branches)), [impedance.residues.shape[1]])
    lots = np.random.default_rng(0).permutation(others)[: max(_MOST_TURNS - len(solved), _LOTS)]
    return np.r_[solved, np.sort(lots)]


def _errors(model: Parasitics, own: Impedance, swept: _Swept, turns: Array) -> Complex:
    """Return the errors in the columns of Z that were driven, less the capacitors' currents."""
    s, volts = 2j * math.pi * swept.hertz, swept.volts[:, :, : len(turns)]
    into = swept.currents[:, own.places, : len(turns)] - model.charging(s, own.places) @ volts
    along = own.branches.paths @ into
    missed = own.branches.incidence @ volts[:, own.places] - model.along(own, s) @ along
    return missed @ np.linalg.inv(along[:, turns])


def _impedance_rows(fixture: _Fixture, swept: _Swept) -> Iterator[Row]:
    model = fixture.model
    inside = swept.hertz <= model.band * (1 + 1e-9)
    swept = _Swept(swept.hertz[inside], swept.currents[inside], swept.volts[inside])
    found: list[list[tuple[float, str]]] = [[(0.0, "")] for _ in LIMITS]
    for own, turns in zip(model.impedances, fixture.turns, strict=True):
        errors = _errors(model, own, swept, turns)[:, :, ~own.quiet[turns]]
        true, turns = model.along(own, 2j * math.pi * swept.hertz), turns[~own.quiet[turns]]
        bounds = allowed_errors(true[:1], is_dc=True)[0], *allowed_errors(true[1:])
        parts = errors[:1].real, errors[1:].real, errors[1:].imag
        for row, (limits, part) in enumerate(zip(bounds, parts, strict=True) if len(turns) else ()):
            left, right = scales(limits, turns)
            error, (point,) = largest(np.linalg.svdvals(left @ part @ right)[:, 0])
            sizes = np.sqrt(limits[point].diagonal())
            _, (branch, _) = largest(np.abs(part[point]) / sizes[:, None] / sizes[turns])
            where = " to ".join(model.pins[pin] for pin in own.ends[branch])
            hertz = f", at {engineering(swept.hertz[point + 1], 'Hz')}" * bool(row)
            found[row].append((error, where + hertz))
    for name, limit, each in zip(("dc", "resistance", "inductance"), LIMITS, found, strict=True):
        yield Row.judged(name, limit, *max(each))


def _passive_row(swept: _Swept) -> Row:
    """No mix of the currents may draw power out, far beyond the band too."""
    powers = swept.currents.conj().mT @ swept.volts
    lost = np.linalg.eigvalsh(powers + powers.conj().mT)[:, 0] / 2
    gain, (point,) = largest(-lost / (np.abs(powers).max(axis=(1, 2)) + 1e-30))
    where = f"at {engineering(swept.hertz[point], 'Hz')}"
    return Row.judged("passive", _MOST_GAIN, max(gain, 0), where, "of the power")


def _capacitance_row(fixture: _Fixture, volts: Real, runs: Sequence[Run]) -> Row:
    model, names = fixture.model, [f"v{pin}#branch" for pin in fixture.roots]
    rate = 2 * math.pi * runs[0].axis[0]
    found = np.array([[-run[name][0].imag / rate for run in runs] for name in names])
    nets = [model.contacts[pin].net for pin in fixture.roots]
    members = np.array([[pin.net == net for net in nets] for pin in model.contacts], float)
    farads = members.T @ model.charging(np.array([1j * rate]))[0].imag @ members / rate
    allowed = _FARADS * np.abs(farads) @ np.abs(volts) + _LEAST_FARADS
    error, (net, _) = largest(np.abs(found - farads @ volts) / allowed)
    return Row.judged("capacitance", f"{100 * _FARADS:g} %", error, nets[net])


def _settling_row(fixture: _Fixture, run: Run) -> Row:
    volts = np.abs(fixture.volts(run))
    left, (pin,) = largest(volts[run.axis > 0.9 * run.axis[-1]].max(axis=0) / volts.max())
    return Row.judged("dies away", _LEFT, left, fixture.model.pins[pin], "of a pulse's peak")


def check_copper(
    model: Parasitics, subject: Subcircuit | Library, timeout: float, progress: Progress
) -> Check:
    fixture, count = _Fixture(model, subject), len(by_net(model.contacts))
    currents = fixture.currents()
    # Each two nets are at different voltages in one of these.
    volts = (np.arange(count)[:, None] >> np.arange(count.bit_length()) & 1).astype(float)
    benches = [*map(fixture.driven, currents.T), *map(fixture.charged, volts.T), fixture.pulsed()]
    runs: list[Run] = []
    with Pool(min(cores(), 1 + subject.size // 500), timeout) as pool:
        for run in run_benches(pool, benches):
            runs.append(run)
            progress(len(runs), len(benches))
    result = Check.begun(model, subject, runs[0], band_step(model, lumped=True), False)
    if failure := next((run.failure for run in runs if run.failure), None):
        return replace(result, rows=(Row.judged("solvable", "every run", *no_result(failure)),))
    driven, charged = runs[: currents.shape[1]], runs[currents.shape[1] : -1]
    hertz = np.concatenate([axis_of(vectors) for vectors in runs[0].vectors])
    found = np.stack([fixture.volts(run) for run in driven], axis=-1)
    swept = _Swept(hertz, currents - found / _LOAD, found)
    rows = [
        *_impedance_rows(fixture, swept),
        _capacitance_row(fixture, volts, charged),
        _passive_row(swept),
        _settling_row(fixture, runs[-1]),
        *(Row.judged(*reading) for reading in model.second_readings()),
    ]
    return replace(result, rows=tuple(rows))
