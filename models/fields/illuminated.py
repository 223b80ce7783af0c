"""A line in a field, as a model with two more pins that take the field's waveform."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property, partial

import numpy as np
from numpy.typing import ArrayLike

from modalspice.models.arrays import Complex, Real, batches, numeric
from modalspice.models.errors import InputError
from modalspice.models.fields import pieces
from modalspice.models.fields.incident import Exposure, Field, SampledField
from modalspice.models.lines.layout import GROUND, INFINITY
from modalspice.models.lines.line import Line
from modalspice.models.lines.return_path import ReturnPath
from modalspice.models.model import INPUT_LEAK, SILENCE, Criterion, Model, complex_frequencies
from modalspice.models.waves import incident_waves

_MOST_ENTRIES = 30_000_000


def exposure_of(line: Line) -> Exposure:
    """Return how a drawn line lies in a field, from its cross-section."""
    layout = line.layout
    if layout is None:
        raise InputError(
            "a field needs to know where the conductors are. Draw the cross-section, or give "
            "field.positions."
        )
    if layout.reference == INFINITY:
        raise InputError(
            "a field on a line that is referred to infinity drives it as an antenna, which a line "
            "model cannot show. Make one conductor, or a ground plane, the reference."
        )
    if layout.arms is None:
        raise InputError(
            f"no field gets past the reference, {layout.reference}. To see what comes through a "
            'shield, put it over a [[ground]] and set reference = "ground".'
        )
    return Exposure(layout.arms, layout.reference == GROUND, layout.permittivity, layout.centres)


def _without_field(
    misfit: Callable[[Complex, Complex], Real], native: Complex, other: Complex
) -> Real:
    return misfit(native[:, :-1, :-1], other[:, :-1, :-1])


@dataclass(frozen=True, kw_only=True, eq=False)
class IlluminatedLine(Model):
    """A line in a field, which the voltage from `field` to `field_ref` scales: 1 V is 1 V/m."""

    kind = "line"
    two_ended = True
    inputs = 1

    plain: Line
    field: Field

    @classmethod
    def of(cls, line: Line, field: Field) -> "IlluminatedLine":
        return cls(plain=line, field=field, **line.settings)

    @cached_property
    def line(self) -> Line:
        """The line without the field, with this model's name, band and limits."""
        return replace(self.plain, **self.settings)

    @property
    def unexcited(self) -> Line:
        return self.line

    @property
    def return_path(self) -> ReturnPath | None:
        return self.line.return_path

    @cached_property
    def isolated(self) -> "IlluminatedLine":
        return replace(self, plain=self.plain.isolated)

    @cached_property
    def with_references_apart(self) -> "IlluminatedLine":
        apart = self.plain.with_references_apart
        return self if apart is self.plain else replace(self, plain=apart)

    @property
    def stray_capacitance(self) -> float:
        return self.line.stray_capacitance

    @property
    def groups(self) -> tuple[tuple[str, ...], ...]:
        return (*self.line.groups, ("field", "field_ref"))

    @property
    def delays(self) -> tuple[float, float]:
        return self.line.delays

    @property
    def latency(self) -> float:
        return float(max(map(self.field.arrival, self.field.knots)))

    @property
    def summary(self) -> str:
        return f"{self.line.summary}, in {self.field.summary}"

    def criteria(self) -> tuple[Criterion, ...]:
        criteria = [
            replace(criterion, misfit=partial(_without_field, criterion.misfit))
            for criterion in self.line.criteria()
        ]
        nesting = self.line.nesting
        if not nesting.is_flat:
            misfit = partial(nesting.input_misfit, self.peak)
            criteria.append(replace(criteria[-1], name="field through shields", misfit=misfit))
        return tuple(criteria)

    def emitted(self, s: Complex) -> Complex:
        """The waves (F, 2n) that 1 V on the field's pins sends into z0 at each port."""
        ports = len(self.ports)
        parts = [pieces.emitted(self.line, self.field, s[at]) for at in batches(len(s), 4 * ports)]
        return np.concatenate(parts or [np.zeros((0, ports), complex)])

    @cached_property
    def peak(self) -> float:
        """The largest wave that 1 V on the field's pins sends out, up to fmax."""
        cycles = (self.delays[1] + self.latency) * self.band
        hertz = np.linspace(0, self.band, min(100 + int(8 * cycles), 1000))
        return max(float(np.abs(self.emitted(2j * np.pi * hertz)).max()), SILENCE)

    def wave_matrix(self, s: ArrayLike) -> Complex:
        s = complex_frequencies(s)
        waves = np.pad(self.line.wave_matrix(s), ((0, 0), (0, 1), (0, 1)))
        waves[:, -1, -1] = (INPUT_LEAK - self.z0) / (INPUT_LEAK + self.z0)
        waves[:, :-1, -1] = (1 + waves[:, -1:, -1]) * self.emitted(s)
        return waves


def induced_profile(
    line: Line, field: Field, s: ArrayLike, positions: ArrayLike, loads: ArrayLike
) -> tuple[Complex, Complex]:
    """Voltages, and currents towards the far end, (F, P, n), with `loads` as in `Line.profile`."""
    s, points = complex_frequencies(s), numeric("The positions", positions, float).ravel()
    entries = len(s) * (len(points) + len(field.knots)) * (line.conductors + 1) ** 2
    if not (len(s) and len(points)) or entries > _MOST_ENTRIES:
        raise InputError(
            "Give at least one frequency and position, and keep frequencies × (positions + "
            f"samples) × (conductors + 1)² within {_MOST_ENTRIES:,}."
        )
    for values in (field.electric, field.magnetic) if isinstance(field, SampledField) else ():
        if values.ndim == 3 and len(values) != len(s):
            raise InputError(f"Give E and H for each of the {len(s)} frequencies, or one for all.")
    sent = pieces.emitted(line, field, s)
    echoes = incident_waves(line.wave_matrix(s), line.z0, np.zeros(len(line.ports)), loads, sent)
    returned = line.profile(s, points, 2 * echoes, np.full(len(line.ports), line.z0))
    direct = pieces.along(line, field, s, points)
    return direct[0] + returned[0], direct[1] + returned[1]
