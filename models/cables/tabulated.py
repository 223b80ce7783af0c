"""Fits a line to its matrices over frequency, and tabulates a line."""

import math
from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from modalspice.models.account import assume
from modalspice.models.arrays import Real, decades
from modalspice.models.errors import InputError, about, warn
from modalspice.models.fitting.immittance import LARGE, MatrixSamples, TableMisfit, Tables
from modalspice.models.lines import matrices
from modalspice.models.lines.line import Line
from modalspice.models.materials.conductor import skin_effect
from modalspice.models.materials.dielectric import unit_loss
from modalspice.models.model import Result
from modalspice.models.words import counted, engineering

MAX_CONDUCTORS = 64
HIGHEST = 1e14  # Hz
LOWEST = 1e-3
_USUAL_BAND = 1e10  # Hz, for a line without fmax
_ROWS_IN_A_DECADE = 8
_NOISE = 0.01  # of a table's largest loss, by which a measured one may be negative
_REACH = 1.5  # times the last row, up to which the fitted law is trusted
_FAR = 1e3  # times the last row, where fmax suggests that the frequencies have lost their unit


def require_size(conductors: int) -> None:
    if conductors > MAX_CONDUCTORS:
        raise InputError(
            f"the table has {conductors:,} conductors, and the limit is {MAX_CONDUCTORS}."
        )


def _without_noise(key: str, samples: MatrixSamples) -> MatrixSamples:
    """Drop the rows in which a measured loss is slightly negative, with a warning."""
    values = np.linalg.eigvalsh(samples.matrices + samples.matrices.mT)
    noisy = (values[:, 0] < -1e-4 * values[:, -1]) & (values[:, 0] > -_NOISE * values.max())
    if not noisy.any() or noisy.mean() > 0.5:
        return samples
    warn(
        f"{key} is slightly negative in {counted(noisy.sum(), 'row')}, up to "
        f"{engineering(samples.hertz[noisy].max(), 'Hz', 6)}. The fit of {key} leaves those out."
    )
    return MatrixSamples(samples.hertz[~noisy], samples.matrices[~noisy])


def _checked(key: str, samples: MatrixSamples, mutual: bool) -> MatrixSamples:
    """Sort the rows by frequency, and check each as a line's own matrix."""
    if key == "R" or (key == "G" and not mutual):
        samples = _without_noise(key, samples)
    order = np.argsort(samples.hertz, kind="stable")
    hertz, rows = samples.hertz[order], []
    for k, (at, given) in enumerate(zip(hertz, samples.matrices[order], strict=True)):
        with about(f"at {engineering(at, 'Hz', 6)}"):
            if at and not LOWEST <= at <= HIGHEST:
                raise InputError(f"give a frequency of 0, or from {LOWEST:g} to {HIGHEST:g} Hz.")
            if k and at == hertz[k - 1]:
                raise InputError(f"{key} has two rows. Keep one.")
            matrix = matrices.symmetric(key, given)
            matrix = matrices.from_mutual(key, matrix) if mutual and key in "GC" else matrix
            matrix = matrices.maxwell(key, matrix) if key == "C" else matrix
            rows.append((matrices.definite if key in "LC" else matrices.semidefinite)(key, matrix))
    return MatrixSamples(hertz, np.array(rows))


@dataclass(frozen=True, eq=False)
class Tabulated:
    """R, L, G and C per unit length, each at its own frequencies. R and G may be missing."""

    samples: dict[str, MatrixSamples]

    @classmethod
    def of(cls, line: Line, hertz: Real) -> "Tabulated":
        """Tabulate a line at DC and at `hertz`. L and C at DC are those of the lowest."""
        rows = [line.rlgc(at) for at in hertz]
        rows.insert(0, (line.R, rows[0][1], line.G, rows[0][3]))
        columns = np.array(rows).swapaxes(0, 1)
        return cls(
            {k: MatrixSamples(np.r_[0, hertz], c) for k, c in zip("RLGC", columns, strict=True)}
        )

    @property
    def top(self) -> float:
        """The highest frequency, or 0 if the matrices are constant."""
        varying = (part.hertz.max() for part in self.samples.values() if len(part.hertz) > 1)
        return float(max(varying, default=0))

    def fitted(
        self, length: float, fref: float, mutual: bool, relaxing: bool = True, **settings: Any
    ) -> tuple[Line, TableMisfit, TableMisfit]:
        """The causal, passive line, and its misfits in Z and in Y."""
        given = {key: _checked(key, part, mutual) for key, part in self.samples.items()}
        zero = MatrixSamples(np.zeros(1), 0 * given["L"].matrices[:1])
        fref = min(fref, max(self.top, 1.0)) if self.top else fref
        debye = unit_loss(fref)
        tables = (
            Tables(given.get("R", zero), given["L"], skin_effect, fref),
            Tables(given.get("G", zero), given["C"], debye.law, fref),
        )
        series, shunt = (part.best_fit(relaxing) for part in tables)
        loss = shunt.dispersive / debye.dispersive
        line = Line(
            length=length,
            R=series.constant,
            L=series.storage,
            Rs=series.dispersive,
            series_terms=series.relaxations,
            G=shunt.constant,
            C=matrices.as_maxwell(shunt.storage - loss * debye.storage),
            Gd=loss,
            shunt_terms=shunt.relaxations,
            fref=fref,
            **settings,
        )
        return line, tables[0].misfit(line.series), tables[1].misfit(line.shunt)

    def line(self, length: float, fref: float, mutual: bool, **settings: Any) -> Line:
        """Return the fitted line with its misfits as results, and warn of large ones."""
        line, *misfits = self.fitted(length, fref, mutual, **settings)
        if max(map(max, misfits)) > LARGE and 0 < _FAR * self.top < max(line.fmax or 0, 1e6):
            raise InputError(
                f"the table ends at {self.top:g} Hz, and fits no causal line. If its frequencies "
                "are not in hertz, give their unit, as in a column named frequency (GHz)."
            )
        results = []
        for (loss, storage, whole), misfit in zip(map(tuple, ("RLZ", "GCY")), misfits, strict=True):
            results += [
                Result(f"misfit_{loss}", f"Relative misfit of {loss}", misfit.loss, "", minor=True),
                Result(
                    f"misfit_{storage}",
                    f"Misfit of ω{storage} over |{whole}|",
                    misfit.storage,
                    "",
                    minor=True,
                ),
            ]
            if max(misfit) > LARGE:
                warn(
                    f"the tables of {loss} and {storage} fit no causal line: in one, {loss} never "
                    f"falls with frequency, and {storage} falls as {loss} rises. The model keeps "
                    f"{loss} within {misfit.loss:.1%} and {storage} near "
                    f"{engineering(line.fref, 'Hz')}; elsewhere ω{storage} differs by up to "
                    f"{misfit.storage:.1%} of |{whole}|."
                )
        if self.top and line.fmax and line.fmax > _REACH * self.top:
            warn(
                f"the table ends at {engineering(self.top, 'Hz')}, but fmax is "
                f"{engineering(line.fmax, 'Hz')}. Between them the fitted law is a guess."
            )
        assume(*self._beyond_the_rows(line))
        return replace(line, results=tuple(results))

    def _beyond_the_rows(self, line: Line) -> Iterator[str]:
        if missing := [key for key in "RG" if key not in self.samples]:
            yield f"The table has no {' or '.join(missing)}, which was taken for zero."
        if "R" in self.samples and len(hertz := self.samples["R"].hertz) > 1 and hertz.min():
            yield (
                f"The table starts at {engineering(hertz.min(), 'Hz')}, so the resistance below "
                "that, and at DC, is a guess. A row at 0 Hz sets it."
            )
        if line.fmax and self.top < line.fmax <= _REACH * self.top:
            last = engineering(self.top, "Hz")
            yield f"Above the table's last row, at {last}, the line follows the fitted law."


def table_frequencies(line: Line) -> Real:
    """Return the hertz of a table that holds the line from its first change to 3·fmax."""
    top, terms = line.fmax or _USUAL_BAND, filter(None, (line.series_terms, line.shunt_terms))
    slowest = min((part.rates.min() / (2 * math.pi) for part in terms), default=top / 1e4)
    low = 10.0 ** math.floor(math.log10(max(min(slowest / 3, top / 1e3), LOWEST)))
    return decades(low, min(10.0 ** math.ceil(math.log10(3 * top)), HIGHEST), _ROWS_IN_A_DECADE)


def nearest_plain_line(line: Line) -> tuple[Line, Real, list[TableMisfit]]:
    """Fit R + Rs·√f and G + Gd·f to the two decades below fmax. Also return those, and misfits."""
    top = line.fmax or _USUAL_BAND
    hertz = decades(max(top / 100, LOWEST), top, _ROWS_IN_A_DECADE)
    table = Tabulated.of(line, hertz)
    nearest, *misfits = table.fitted(line.length, line.fref, False, relaxing=False, name=line.name)
    return nearest, hertz, misfits
