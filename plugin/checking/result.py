"""What a check found."""

import math
from collections.abc import Callable
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Self

import numpy as np

from modalspice.generators.subcircuit import Subcircuit
from modalspice.models.account import Accounted
from modalspice.models.arrays import Complex, Real
from modalspice.models.errors import NgspiceError
from modalspice.models.model import Device
from modalspice.models.shown import Shown

if TYPE_CHECKING:
    from modalspice.decks.library import Library
    from modalspice.ngspice.bench import Run

Progress = Callable[[int, int], None]
"""Takes the runs that are done, and those that are due."""


@dataclass(frozen=True)
class Row:
    """One criterion of a check, with its `name` and whether it `passed`.

    `error` is the largest that was found, and `where` names its ports and its frequencies or
    times. `limit` is text. If the row is `relative`, the error is a multiple of that limit.
    """

    name: str
    passed: bool
    error: float
    limit: str
    where: str
    relative: bool = False  # the error is a multiple of the limit

    @classmethod
    def judged(cls, name: str, limit: float | str, error: float, where: str, of: str = "") -> Self:
        """Hold an error against a limit `of` something. Of one in words, it is a multiple."""
        if isinstance(limit, str):
            return cls(name, bool(error <= 1), float(error), limit, where, relative=True)
        return cls(name, bool(error <= limit), float(error), f"{limit:g} {of}".rstrip(), where)

    @property
    def shown(self) -> str:
        if not math.isfinite(self.error):
            return "no result"
        return f"{self.error:.2g} × limit" if self.relative else f"{self.error:.2g}"


def no_result(failure: str) -> tuple[float, str]:
    """Return the error and the `where` of a test whose run is unfinished or singular."""
    return math.inf, f"ngspice gave no result: {failure}"


def largest(errors: Real) -> tuple[float, tuple[int, ...]]:
    """Return the largest error and its index. One that is no number counts as infinite."""
    errors = np.where(np.isnan(errors), math.inf, errors)
    return float(errors.max()), tuple(map(int, np.unravel_index(errors.argmax(), errors.shape)))


@dataclass(frozen=True, eq=False)
class Spectra:
    """Both wave matrices (F, N, N) from DC to fmax, and ngspice's largest gain well beyond."""

    frequencies: Real
    native: Complex
    ngspice: Complex
    all_frequencies: Real
    gains: Real


@dataclass(frozen=True, eq=False)
class Waveforms:
    """Both engines' port voltages (T, N), for 1 V into port `driven`."""

    driven: int
    time: Real
    native: Real
    ngspice: Real


@dataclass(frozen=True, eq=False)
class Check(Accounted, Shown):
    """How closely a subcircuit, run in ngspice, agrees with its `model`'s native solution.

    `rows` has one entry for each criterion. `library` is the text that ran, and `ngspice` the
    version that ran it. `name`, `form`, `step` and `max_step` are those of the subcircuit, and
    `elements` counts its elements. `form` is None for a library that was given as `lib`.
    """

    page_writer = "analyses.pages:page_of_check"

    model: Device = field(repr=False)
    name: str
    form: str | None
    library: str = field(repr=False)
    elements: int
    step: float
    max_step: float | None
    ngspice: str
    rows: tuple[Row, ...] = ()
    spectra: Spectra | None = field(default=None, repr=False)
    waveforms: Waveforms | None = field(default=None, repr=False)
    responses: tuple[Waveforms, ...] = field(default=(), repr=False)  # to each input

    @classmethod
    def begun(
        cls,
        model: Device,
        subject: "Subcircuit | Library",
        first: "Run",
        step: float,
        has_delays: bool,
    ) -> Self:
        """Return the check after its first run, which is at DC.

        It has a row only if that run was singular, and then ends. Any other failure raises.
        """
        if first.unfinished and not first.singular:
            raise NgspiceError(f"ngspice could not run {subject.name}: {first.unfinished}")
        said = f"ngspice: {first.singular}"
        singular = Row("solvable", False, math.inf, "no singular matrix", said)
        return cls(
            model=model,
            name=subject.name,
            form=subject.form if isinstance(subject, Subcircuit) else None,
            library=subject.text,
            elements=subject.size,
            step=step,
            max_step=step if has_delays else None,
            ngspice=first.version,
            rows=(singular,) if first.singular else (),
        )

    @property
    def passed(self) -> bool:
        """Whether every criterion holds."""
        return bool(self.rows) and all(row.passed for row in self.rows)

    @property
    def target_met(self) -> bool | None:
        """Whether the design meets its target, or None if it has none. `passed` ignores this."""
        return self.model.target_met

    @property
    def passive(self) -> bool:
        """Whether the criterion `passive` was tested and holds."""
        return any(row.passed for row in self.rows if row.name == "passive")

    @property
    def errors(self) -> dict[str, float | None]:
        """The largest errors of `dc`, `ac` and `transient`; None where ngspice gave no result.

        For a line in a field, the error of the response to that field counts too, as a share
        of the response's peak.
        """
        found = {
            name: max((r.error for r in self.rows if r.name.split()[-1] == name), default=math.inf)
            for name in ("dc", "ac", "transient")
        }
        return {name: error if math.isfinite(error) else None for name, error in found.items()}


AGREEMENT = 0.01
"""The share of the largest probe of a unit by which the engines may differ without a warning."""
