"""The tests in frequency: DC, AC, small terms, criteria far from z0, and passivity."""

import math
from collections.abc import Callable, Iterable
from dataclasses import replace

import numpy as np

from modalspice.checking.fixture import Fixture
from modalspice.checking.result import Row, Spectra
from modalspice.generators.cards import Source
from modalspice.models.arrays import Array, Complex, Real, batches
from modalspice.models.model import RELATIVE_ERROR, SILENCE, Criterion, Model
from modalspice.models.words import engineering, listed
from modalspice.ngspice.analyses import Ac, Analysis, Op
from modalspice.ngspice.bench import Run, axis_of

MAX_GAIN = 1e-6
_MOST_RESONANCES = 100
_EFFORT = 5e7  # ports × elements × frequencies: a few seconds, beyond which grids stay lean


def resolving_sweeps(model: Model, elements: int) -> tuple[Analysis, ...]:
    """Return sweeps with six points between resonances, or far more for a quick model."""
    fmax, ports = model.band, len(model.pin_ports)
    resonances = 2 * model.ringing * fmax
    affordable = min(_EFFORT / (ports * (elements + 100)), 1e6 / ports**2)
    points = math.ceil(np.clip(affordable, 41 + 6 * resonances, 401 + 40 * resonances))
    beyond = math.ceil(np.clip(affordable / 4, 30, 500))
    per_decade = 25 if affordable > 400 else 7
    bands = [criterion.band for criterion in model.criteria() if criterion.band[0]]
    low = min([1e-5 * fmax, *(band[0] for band in bands)]) / 1000
    high = max([fmax, *(band[1] for band in bands)])
    return (
        Op(),
        Ac("dec", per_decade, low, high),
        Ac("lin", points, fmax / points / math.e, fmax),
        Ac("dec", beyond, fmax * 1.003, 100 * fmax),
        *(Ac("lin", 1, hertz, hertz) for hertz in model.resonances[:_MOST_RESONANCES]),
    )


class FrequencyTests:
    """One bench for each port: a unit wave enters there, and every port's voltage is read."""

    def __init__(self, fixture: Fixture, sweeps: tuple[Analysis, ...]) -> None:
        model = fixture.model
        self._fixture, self._model = fixture, model
        sources = [
            Source(f"I{k}", (minus, plus)) for k, (plus, minus) in enumerate(model.pin_ports)
        ]
        at_rest = fixture.loaded([model.z0] * len(sources), sources, *sweeps)

        def drive(port: int, amperes: float) -> tuple[str, ...]:
            return tuple(f"alter i{port} {key} = {amperes!r}" for key in ("dc", "acmag"))

        self.benches = [
            replace(at_rest, before=drive(k, 2 / model.z0), after=drive(k, 0))
            for k in range(len(sources))
        ]
        self._frequencies = np.zeros(0)
        self._waves = np.zeros((0, 0, 0), complex)
        self._failure: str | None = None

    def record(self, runs: Iterable[Run]) -> None:
        """Gather S by rising frequency, one column from each run."""
        for port, run in enumerate(runs):
            self._failure = self._failure or run.failure
            if self._failure:
                continue
            if port == 0:
                hertz = np.concatenate([axis_of(vectors) for vectors in run.vectors])
                self._frequencies, order = np.sort(hertz), np.argsort(hertz)
                self._waves = np.empty((len(hertz), len(self.benches), len(self.benches)), complex)
            column = np.concatenate([self._fixture.port_voltages(part) for part in run.vectors])
            self._waves[:, :, port] = column[order]
            self._waves[:, port, port] -= 1

    def judge(self) -> tuple[list[Row], Spectra | None]:
        model, tolerance, everywhere = self._model, self._model.tolerance, self._frequencies
        if failure := self._failure:
            return [Row.without_result(name, "", failure) for name in ("dc", "ac", "passive")], None
        frequencies, at = self._compared(everywhere)
        found = self._waves[at]
        native = model.wave_matrix(2j * math.pi * frequencies)
        error = np.abs(found - native)
        small = f"{100 * RELATIVE_ERROR:g} % + {model.small_term_floor:g}"
        count = len(model.pin_ports) - model.inputs
        inputs = range(count, len(model.pin_ports))
        passive = self._waves[:, :count, :count]
        gains = np.concatenate(
            [
                np.linalg.matrix_norm(passive[part], ord=2)
                for part in batches(len(everywhere), len(model.pin_ports))
            ]
        )
        relative = error / model.small_term_limit(native)
        scaled = error / self._error_scale(native)
        dc = int(frequencies[0] == 0)
        rows = [
            self._entry_row("dc", frequencies[:1], scaled[:1], tolerance),
            self._entry_row("ac", frequencies[dc:], scaled[dc:], tolerance),
            self._entry_row("small terms", frequencies, relative, small),
            *(self._criterion_row(criterion, everywhere) for criterion in model.criteria()),
            *(self._input_row(frequencies, native, error, k) for k in inputs),
            self._passive_row(everywhere, passive, gains),
        ]
        return rows, Spectra(frequencies, native, found, everywhere, gains)

    def _compared(self, frequencies: Real) -> tuple[Real, Array]:
        """Return the frequencies at which the model is known, and their places in ngspice's."""
        at = np.flatnonzero(frequencies <= self._model.band * (1 + 1e-9))
        return frequencies[at], at

    def _error_scale(self, native: Complex) -> Real | float:
        return 1.0

    def _criterion_points(self, criterion: Criterion, frequencies: Real) -> tuple[Real, Array]:
        at = (frequencies >= criterion.band[0]) & (frequencies <= criterion.band[1] * (1 + 1e-9))
        return frequencies[at], at

    def _entry_row(self, name: str, frequencies: Real, errors: Array, limit: float | str) -> Row:
        pins = [plus for plus, _ in self._model.pin_ports]

        def entry(i: int, j: int) -> str:
            return f"S[{i + 1},{j + 1}] ({pins[j]} to {pins[i]})"

        return _row(name, frequencies, errors, limit, entry)

    def _input_row(self, frequencies: Real, native: Complex, error: Real, port: int) -> Row:
        """Judge an input's response against its own peak, since it is far below 1."""
        model = self._model
        count, pins = len(model.pin_ports) - model.inputs, [plus for plus, _ in model.pin_ports]
        peak = max(np.abs(native[:, :count, port]).max(), SILENCE)
        shares = error[:, :count, port, None] / peak
        name = f"{pins[port]} ac"
        return _row(name, frequencies, shares, model.tolerance, lambda i, _: pins[i])

    def _criterion_row(self, criterion: Criterion, frequencies: Real) -> Row:
        model = self._model
        frequencies, at = self._criterion_points(criterion, frequencies)
        try:
            native = model.wave_matrix(2j * math.pi * frequencies)
            misfit = criterion.misfit(native, self._waves[at])
        except np.linalg.LinAlgError:
            return Row(criterion.name, False, math.inf, criterion.limit, "the subcircuit has none")

        def entry(i: int, j: int) -> str:
            labels = criterion.labels or [plus for plus, _ in model.pin_ports]
            return " and ".join(dict.fromkeys((labels[i], labels[j])))

        return _row(criterion.name, frequencies, misfit, criterion.limit, entry)

    def _passive_row(self, frequencies: Real, waves: Complex, gains: Real) -> Row:
        worst = int(gains.argmax())
        incident: Complex = np.linalg.svd(waves[worst])[2][0]
        port = self._model.pin_ports[int(np.abs(incident).argmax())][0]
        excess = np.maximum(gains - 1, 0)[:, None, None]
        return _row(
            "passive", frequencies, excess, MAX_GAIN, lambda *_: f"gain, mainly from {port},"
        )


def _hertz(frequency: float) -> str:
    return engineering(frequency, "Hz") if frequency else "DC"


def _row(
    name: str,
    frequencies: Real,
    errors: Array,
    limit: float | str,
    entry: Callable[[int, int], str],
) -> Row:
    """Return a row for errors (F, n, n). With a limit in words, they are multiples of it."""
    bound = 1.0 if isinstance(limit, str) else limit
    k, i, j = (int(index) for index in np.unravel_index(np.argmax(errors), errors.shape))
    worst = float(errors[k, i, j])
    where = f"{entry(i, j)} at {_hertz(frequencies[k])}" if worst else ""
    failing = ~(errors <= bound)
    band, entries = frequencies[failing.any(axis=(1, 2))], np.argwhere(failing.any(axis=0))
    if len(band) > 1:
        where += f"; fails at {len(band)} frequencies from {_hertz(band[0])} to {_hertz(band[-1])}"
    others = [entry(*map(int, pair)) for pair in entries if tuple(pair) != (i, j)]
    if others:
        where += f"; also {listed(others, 2)}"
    shown = limit if isinstance(limit, str) else f"{limit:g}"
    return Row(name, not failing.any(), worst, shown, where, relative=isinstance(limit, str))
