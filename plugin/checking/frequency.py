"""The tests in frequency: DC, AC, small terms, criteria far from z0, and passivity."""

import math
from collections.abc import Callable, Iterable
from dataclasses import replace

import numpy as np

from modalspice.checking.fixture import Fixture
from modalspice.checking.result import Row, Spectra, largest, no_result
from modalspice.generators.cards import Source
from modalspice.models.arrays import Complex, Real, batches
from modalspice.models.model import RELATIVE_ERROR, SILENCE, Criterion, Model
from modalspice.models.words import in_hertz, listed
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
        Ac("dec", per_decade, low, high),
        Ac("lin", points, fmax / points / math.e, fmax),
        Ac("dec", beyond, fmax * 1.003, 100 * fmax),
        *(Ac("lin", 1, hertz, hertz) for hertz in model.resonances[:_MOST_RESONANCES]),
    )


class WaveSweep:
    """One bench for each port: a unit wave enters there, and every port's voltage is read."""

    hertz: Real
    waves: Complex

    def __init__(self, fixture: Fixture, *sweeps: Analysis) -> None:
        self._fixture, self.model = fixture, fixture.model
        self.failure: str | None = None
        ports, z0 = self.model.pin_ports, self.model.z0
        sources = [Source(f"I{k}", (minus, plus)) for k, (plus, minus) in enumerate(ports)]
        at_rest = fixture.loaded([z0] * len(ports), sources, Op(), *sweeps)

        def drive(port: int, amperes: float) -> tuple[str, ...]:
            return tuple(f"alter i{port} {key} = {amperes!r}" for key in ("dc", "acmag"))

        self.benches = [
            replace(at_rest, before=drive(k, 2 / z0), after=drive(k, 0)) for k in range(len(ports))
        ]

    def record(self, runs: Iterable[Run]) -> None:
        """Gather S by rising frequency, from DC on, one column from each run."""
        for port, run in enumerate(runs):
            self.failure = self.failure or run.failure
            if self.failure:
                continue
            if port == 0:
                hertz = np.concatenate([axis_of(vectors) for vectors in run.vectors])
                self.hertz, order = np.sort(hertz), np.argsort(hertz)
                self.waves = np.empty((len(hertz), len(self.benches), len(self.benches)), complex)
            column = np.concatenate([self._fixture.port_voltages(part) for part in run.vectors])
            self.waves[:, :, port] = column[order]
            self.waves[:, port, port] -= 1

    def nearest(self, hertz: Real) -> Complex:
        return self.waves[np.searchsorted((self.hertz[1:] + self.hertz[:-1]) / 2, hertz)]

    def within(self, low: float, high: float) -> tuple[Real, Complex]:
        """Return a band's frequencies, and S there. A measured part is known at all its samples."""
        if (samples := self.model.sample_frequencies) is not None:
            return samples, self.nearest(samples)
        at = (self.hertz >= low) & (self.hertz <= high * (1 + 1e-9))
        return self.hertz[at], self.waves[at]


def frequency_rows(
    sweep: WaveSweep, error_scale: Callable[[Complex], Real | float] = lambda native: 1.0
) -> tuple[list[Row], Spectra | None]:
    """Judge a sweep. The row of passivity is the last."""
    model = sweep.model
    if sweep.failure:
        failed = no_result(sweep.failure)
        return [Row.judged(name, "", *failed) for name in ("dc", "ac", "passive")], None
    hertz, found = sweep.within(0, model.band)
    native = model.wave_matrix(2j * math.pi * hertz)
    error = np.abs(found - native)
    scaled, dc = error / error_scale(native), int(hertz[0] == 0)
    small = f"{100 * RELATIVE_ERROR:g} % + {model.small_term_floor:g}"
    rows = [
        entry_row(model, "dc", model.tolerance, hertz[:1], scaled[:1]),
        entry_row(model, "ac", model.tolerance, hertz[dc:], scaled[dc:]),
        entry_row(model, "small terms", small, hertz, error / model.small_term_limit(native)),
        *(_criterion_row(sweep, criterion) for criterion in model.criteria()),
    ]
    pins = [plus for plus, _ in model.pin_ports]
    count = len(pins) - model.inputs
    for k in range(count, len(pins)):  # an input's response is far below 1, so its peak counts
        shares = error[:, :count, k, None] / max(np.abs(native[:, :count, k]).max(), SILENCE)
        rows.append(_row(f"{pins[k]} ac", model.tolerance, hertz, shares, lambda i, _: pins[i]))
    passive, parts = sweep.waves[:, :count, :count], batches(len(sweep.hertz), len(pins))
    gains = np.concatenate([np.linalg.matrix_norm(passive[part], ord=2) for part in parts])
    incident: Complex = np.linalg.svd(passive[gains.argmax()])[2][0]
    gaining = f"gain, mainly from {pins[np.abs(incident).argmax()]},"
    excess = np.maximum(gains - 1, 0)[:, None, None]
    rows.append(_row("passive", MAX_GAIN, sweep.hertz, excess, lambda *_: gaining))
    return rows, Spectra(hertz, native, found, sweep.hertz, gains)


def entry_row(model: Model, name: str, limit: float | str, hertz: Real, errors: Real) -> Row:
    pins = [plus for plus, _ in model.pin_ports]

    def entry(i: int, j: int) -> str:
        return f"S[{i + 1},{j + 1}] ({pins[j]} to {pins[i]})"

    return _row(name, limit, hertz, errors, entry)


def _criterion_row(sweep: WaveSweep, criterion: Criterion) -> Row:
    hertz, found = sweep.within(*criterion.band)
    try:
        misfit = criterion.misfit(sweep.model.wave_matrix(2j * math.pi * hertz), found)
    except np.linalg.LinAlgError:
        return Row.judged(criterion.name, criterion.limit, math.inf, "the subcircuit has none")
    labels = criterion.labels or [plus for plus, _ in sweep.model.pin_ports]

    def entry(i: int, j: int) -> str:
        return " and ".join(dict.fromkeys((labels[i], labels[j])))

    return _row(criterion.name, criterion.limit, hertz, misfit, entry)


def _row(
    name: str, limit: float | str, hertz: Real, errors: Real, entry: Callable[[int, int], str]
) -> Row:
    """Return a row for errors (F, n, n). With a limit in words, they are multiples of it."""
    worst, (k, i, j) = largest(errors)
    where = f"{entry(i, j)} at {in_hertz(hertz[k])}" if worst else ""
    failing = ~(errors <= (1.0 if isinstance(limit, str) else limit))
    band, entries = hertz[failing.any(axis=(1, 2))], np.argwhere(failing.any(axis=0))
    if len(band) > 1:
        where += (
            f"; fails at {len(band)} frequencies from {in_hertz(band[0])} to {in_hertz(band[-1])}"
        )
    others = [entry(*map(int, pair)) for pair in entries if tuple(pair) != (i, j)]
    if others:
        where += f"; also {listed(others, 2)}"
    return Row.judged(name, limit, worst, where)
