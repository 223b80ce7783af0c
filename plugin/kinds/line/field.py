"""The keys of an incident field."""

from itertools import pairwise
from pathlib import Path
from typing import Annotated

import numpy as np

from modalspice.kinds.line.field_table import read_samples
from modalspice.models.account import assume
from modalspice.models.constants import LIGHT
from modalspice.models.errors import InputError, about, warn
from modalspice.models.fields.illuminated import IlluminatedLine, exposure_of
from modalspice.models.fields.incident import Exposure, Field, PlaneWave, SampledField
from modalspice.models.lines.layout import Arms
from modalspice.models.lines.line import Line
from modalspice.models.lines.matrices import MAX_CONDUCTORS
from modalspice.models.model import Model
from modalspice.models.words import engineering
from modalspice.spec.materials import point
from modalspice.spec.schema import FileName, KeyTable, list_of, measured_in

_SMALL = 0.1  # wavelengths across the line, up to which it does not radiate much

Vector = Annotated[list[float] | None, list_of(measured_in(""), 3)]


class FieldTable(KeyTable):
    direction: Vector = None
    """The plane wave's direction of travel, as [x, y, z] with z along the line. From above is [0,
    -1, 0]."""
    polarization: Vector = None
    """The direction of the wave's electric field, as [x, y, z], at right angles to `direction`."""
    polarisation: Vector = None
    """Another spelling of `polarization`."""
    file: FileName | None = None
    """A CSV file of samples of the field, in place of a plane wave."""
    positions: Annotated[list[tuple[float, float]] | None, list_of(point, MAX_CONDUCTORS)] = None
    """For a line that is not drawn: each conductor's [x, y], with the reference at [0, 0]."""
    ground: bool = False
    """With `positions`: whether the reference is a ground plane at y = 0."""

    def _exposure(self, line: Line) -> Exposure:
        if line.layout or self.positions is None:
            if line.layout:
                self.refuse("to a line with a cross-section", "positions", "ground")
            return exposure_of(line)
        if len(self.positions) != line.conductors:
            raise InputError(
                f"positions must hold [x, y] for each conductor, {line.conductors} in all, "
                'as in [["0 mm", "20 mm"]].'
            )
        points = np.array(self.positions)
        misplaced = points[:, 1] <= 0 if self.ground else ~points.any(axis=1)
        if misplaced.any():
            where = "is not above the ground plane" if self.ground else "lies on the reference"
            raise InputError(
                f"positions: conductor {misplaced.argmax() + 1} {where}, at 0. Move it."
            )
        return Exposure(Arms((0.0, 0.0), points, points), self.ground, 1.0, points)

    def _on(self, line: Line, folder: Path) -> Field:
        exposure = self._exposure(line)
        if self.file is not None:
            self.refuse("to a sampled field", "direction", "polarization", "polarisation")
            path = folder / self.file
            with about(path):
                return SampledField(*read_samples(path, line.length), exposure, line.length)
        if self.polarization:
            self.refuse("beside polarization", "polarisation")
        polarization = self.polarization or self.polarisation
        if self.direction is None or polarization is None:
            raise InputError(
                "give a wave's direction and polarization, as in [0, -1, 0] and [0, 0, 1], or a "
                "file of samples."
            )
        return PlaneWave(np.array(self.direction), np.array(polarization), exposure, line.length)

    def around(self, line: Model, folder: Path) -> IlluminatedLine:
        """Return the line in this field."""
        if not isinstance(line, Line):
            raise InputError("field: a field needs a uniform line. Remove the field or the change.")
        with about("field"):
            model = IlluminatedLine.of(line, self._on(line, folder))
        _warn_of_limits(model)
        assume(
            "The field acts on the line alone, which does not radiate. Wires from its ends to the "
            "loads or the ground are left out, and shift its resonances unless length counts them."
        )
        return model


def _warn_of_limits(model: IlluminatedLine) -> None:
    exposure, knots = model.field.exposure, model.field.knots
    wavelength = LIGHT / np.sqrt(exposure.permittivity) / (model.fmax or 1e-3)
    if not model.line.layout and exposure.size > _SMALL * wavelength:
        warn(
            f"field.positions span {engineering(exposure.size, 'm')}, which is not small against "
            f"the wavelength at fmax, {engineering(wavelength, 'm')}. Lower fmax."
        )
    s = np.array([1j * LIGHT / model.line.length])
    drives = [model.field.drive(s, *ends) for ends in pairwise(knots)]
    strongest = max(np.abs(np.r_[d.emf * knots[-1], d.across]).max() for d in drives)
    if strongest <= 1e-12 * exposure.size:
        warn("this field couples nothing into the line, so its pins have no effect.")
