"""A line from its matrices over frequency, and the other way."""

import math
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from modalspice.models.arrays import Real
from modalspice.models.cables.fitting import LARGE, MatrixSamples, TableMisfit, Tables
from modalspice.models.errors import InputError, warn
from modalspice.models.lines import matrices
from modalspice.models.lines.line import Line
from modalspice.models.materials.dispersion import skin_effect, wideband_debye
from modalspice.models.model import Result
from modalspice.models.words import counted

MAX_CONDUCTORS = 64
HIGHEST = 1e14  # Hz
LOWEST = 1e-3
_NOISE = 0.01  # of a table's largest loss, by which a measured one may be negative
_FAR = 1e3  # times the last row, where fmax suggests that the frequencies have lost their unit


def require_size(conductors: int) -> None:
    if conductors > MAX_CONDUCTORS:
        raise InputError(
            f"the table has {conductors:,} conductors, and the limit is {MAX_CONDUCTORS}."
        )


def _without_noise(key: str, samples: MatrixSamples) -> MatrixSamples:
    """A loss that was extracted from measurements is often slightly negative where it is small."""
    values = np.linalg.eigvalsh(samples.matrices + samples.matrices.mT)
    noisy = (values[:, 0] < -1e-4 * values[:, -1]) & (values[:, 0] > -_NOISE * values.max())
    if not noisy.any() or noisy.mean() > 0.5:
        return samples
    warn(
        f"{key} is slightly negative in {counted(noisy.sum(), 'row')}, up to "
        f"{samples.hertz[noisy].max():g} Hz. The fit of {key} leaves those out."
    )
    return MatrixSamples(samples.hertz[~noisy], samples.matrices[~noisy])


def _checked(key: str, samples: MatrixSamples, mutual: bool) -> MatrixSamples:
    """In the order of frequency, and each row as a line's own matrix must be."""
    if key == "R" or (key == "G" and not mutual):
        samples = _without_noise(key, samples)
    order = np.argsort(samples.hertz, kind="stable")
    hertz, rows = samples.hertz[order], []
    for k, (at, given) in enumerate(zip(hertz, samples.matrices[order], strict=True)):
        try:
            if at and not LOWEST <= at <= HIGHEST:
                raise InputError(f"give a frequency of 0, or from {LOWEST:g} to {HIGHEST:g} Hz.")
            if k and at == hertz[k - 1]:
                raise InputError(f"{key} has two rows. Keep one.")
            matrix = matrices.symmetric(key, given)
            matrix = matrices.from_mutual(key, matrix) if mutual and key in "GC" else matrix
            matrix = matrices.maxwell(key, matrix) if key == "C" else matrix
            rows.append((matrices.definite if key in "LC" else matrices.semidefinite)(key, matrix))
        except InputError as error:
            raise InputError(f"at {at:g} Hz: {error}") from None
    return MatrixSamples(hertz, np.array(rows))


@dataclass(frozen=True, eq=False)
class Tabulated:
    """R, L, G and C per unit length, each at its own frequencies. R and G may be missing."""

    samples: dict[str, MatrixSamples]

    @classmethod
    def of(cls, line: Line, hertz: Real) -> "Tabulated":
        """At DC and at those frequencies. L and C at DC are those of the lowest."""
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
        one, zero = np.ones((1, 1)), MatrixSamples(np.zeros(1), 0 * given["L"].matrices[:1])
        fref = min(fref, max(self.top, 1.0)) if self.top else fref
        debye = wideband_debye(0 * one, 0 * one, one, fref, None)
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
            C=as_maxwell(shunt.storage - loss * debye.storage),
            Gd=loss,
            shunt_terms=shunt.relaxations,
            fref=fref,
            **settings,
        )
        return line, tables[0].misfit(line.series), tables[1].misfit(line.shunt)

    def line(self, length: float, fref: float, mutual: bool, **settings: Any) -> Line:
        """The same, with its misfits as notes, and as warnings if they are large."""
        line, *misfits = self.fitted(length, fref, mutual, **settings)
        if max(map(max, misfits)) > LARGE and 0 < _FAR * self.top < max(line.fmax or 0, 1e6):
            raise InputError(
                f"the table ends at {self.top:g} Hz, and fits no causal line. If its frequencies "
                "are not in hertz, give their unit, as in a column named frequency (GHz)."
            )
        notes = []
        for (loss, storage, whole), misfit in zip(map(tuple, ("RLZ", "GCY")), misfits, strict=True):
            notes += [
                Result(f"misfit_{loss}", f"Relative misfit of {loss}", misfit.loss, ""),
                Result(
                    f"misfit_{storage}", f"Misfit of ω{storage} over |{whole}|", misfit.storage, ""
                ),
            ]
            if max(misfit) > LARGE:
                warn(
                    f"the tables of {loss} and {storage} fit no causal line: in one, {loss} never "
                    f"falls with frequency, and {storage} falls as {loss} rises. The model keeps "
                    f"{loss} within {misfit.loss:.1%} and {storage} near {line.fref:g} Hz; "
                    f"elsewhere ω{storage} differs by up to {misfit.storage:.1%} of |{whole}|."
                )
        if self.top and line.fmax and line.fmax > 1.5 * self.top:
            warn(
                f"the table ends at {self.top:g} Hz, but fmax is {line.fmax:g} Hz. Between them "
                "the fitted law is a guess."
            )
        return replace(line, notes=tuple(notes))


def as_maxwell(capacitance: Real) -> Real:
    """Without the slightly positive off-diagonal entries that a fit or a mean can leave."""
    positive = (capacitance * (1 - np.eye(len(capacitance)))).clip(0)
    return (
        capacitance
        - positive
        + np.diag(positive.sum(axis=1)) * (not matrices.is_definite(capacitance - positive))
    )


def decades(low: float, high: float, per_decade: int) -> Real:
    return np.geomspace(low, high, math.ceil(per_decade * math.log10(high / low)) + 1)
