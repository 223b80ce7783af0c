"""A uniform multiconductor line, described by its matrices per unit length."""

import math
from dataclasses import dataclass, replace
from functools import cached_property
from typing import cast

import numpy as np
from numpy.typing import ArrayLike

from modalspice.models.arrays import Complex, Real
from modalspice.models.errors import InputError, require_range
from modalspice.models.lines import matrices
from modalspice.models.lines.model import LineModel
from modalspice.models.lines.modes import (
    Basis,
    Modes,
    lossless_basis,
    lossless_modes,
    lossy_modes,
    propagation,
)
from modalspice.models.lines.scattering import line_waves
from modalspice.models.lines.shields import Nesting
from modalspice.models.materials.conductor import skin_effect
from modalspice.models.materials.dielectric import (
    LOWER_CORNER,
    UPPER_CORNER,
    largest_tangent,
    wideband_debye,
)
from modalspice.models.materials.dispersion import Immittance, Relaxations
from modalspice.models.model import Criterion, complex_frequencies
from modalspice.models.waves import join_ends

_ZERO = cast(Real, None)  # stands for a zero matrix until the size is known


def _angular(frequency: float | None) -> float:
    hertz = 0 if frequency is None else frequency
    return 2 * math.pi * require_range("The frequency", hertz, 0, 1e15, "Hz")


@dataclass(frozen=True, kw_only=True, eq=False)
class Line(LineModel):
    """A uniform line, with Z = R + Rs·√(s/π) + sL and a causal dielectric.

    `R`, `L`, `G`, `C`, the skin effect `Rs` and the dielectric loss `Gd` are matrices (n, n), in SI
    units per unit of `length`. C and G are Maxwell matrices. At `fref`, Y = G + Gd·f + jωC. `fgd`
    is HSPICE's cut-off of the dielectric loss. `name`, `description`, `fmax`, `tolerance`, `floor`,
    `z0` and `stray` are the spec keys of those names.

    A line from a drawing, a datasheet or a table also has `series_terms` and `shunt_terms`, which
    add to Z and Y. L includes the inductance of those that resonate, as a microstrip's do.

    `return_resistance` is the reference's own part of R, per unit of length. With it the two ends
    are joined. The line is `balanced` if its reference is the other wire of a pair.
    `datasheet_loss` has the hertz and the dB/m that it was fitted to, which its page shows.
    """

    length: float
    L: Real
    C: Real
    R: Real = _ZERO
    G: Real = _ZERO
    Rs: Real = _ZERO
    Gd: Real = _ZERO
    fref: float = 1e9
    fgd: float | None = None
    series_terms: Relaxations | None = None
    shunt_terms: Relaxations | None = None
    return_resistance: float | None = None
    balanced: bool = False
    datasheet_loss: tuple[tuple[float, float], ...] = ()

    def __post_init__(self) -> None:
        super().__post_init__()
        self._keep_number("length", 1e-9, 1e9)
        self._keep_number("fref", 1.0, UPPER_CORNER, "Hz")
        if self.fgd is not None:
            self._keep_number("fgd", 10 * LOWER_CORNER, 1e15, "Hz")
        self._store("L", matrices.definite("L", matrices.symmetric("L", self.L)))
        n = self.conductors
        capacitance = matrices.maxwell("C", matrices.symmetric("C", self.C, n))
        self._store("C", matrices.definite("C", capacitance))
        for key in ("R", "G", "Rs", "Gd"):
            given = getattr(self, key)
            loss = np.zeros((n, n)) if given is None else matrices.symmetric(key, given, n)
            self._store(key, matrices.semidefinite(key, loss))
        if not matrices.is_definite(self.shunt.storage):
            tangent = np.max(np.diag(self.Gd) / np.diag(self.C)) / (2 * math.pi)
            raise InputError(
                f"Gd amounts to a loss tangent of {tangent:.3g}, which is too large for a causal "
                f"dielectric (the limit is near {largest_tangent(self.fref, self.fgd):.2g}). Give "
                "a ratio, not a percentage; check Gd's unit; or limit the loss's band with fgd."
            )
        self._require_return()

    def _require_return(self) -> None:
        if self.balanced and self.conductors > 1:
            raise InputError("balanced applies only to one conductor and its reference. Remove it.")
        if self.return_resistance is None:
            return
        self._keep_number("return_resistance", 0.0, 1e12, "ohm/m")
        if np.linalg.eigvalsh(self.R - self.return_resistance)[0] < -1e-9 * self.R.max():
            raise InputError(
                f"return_resistance is {self.return_resistance:g} ohm/m, which is more than the "
                "line's resistance at DC leaves for it. Give the reference's own part of that: in "
                "a matrix R, it is in every entry."
            )

    def _store(self, key: str, matrix: Real) -> None:
        matrix.flags.writeable = False
        object.__setattr__(self, key, matrix)

    @property
    def conductors(self) -> int:
        """The number of conductors, without the reference."""
        return len(self.L)

    @property
    def lossless(self) -> bool:
        plain = not any(matrix.any() for matrix in (self.R, self.G, self.Rs, self.Gd))
        return plain and not (self.series_terms or self.shunt_terms)

    @property
    def series(self) -> Immittance:
        """Z(s) per unit length."""
        storage = self.L - self.series_terms.resonant_storage if self.series_terms else self.L
        return Immittance(self.R, storage, self.Rs, skin_effect, self.series_terms)

    @property
    def shunt(self) -> Immittance:
        """Y(s) per unit length."""
        debye = wideband_debye(self.G, self.C, self.Gd, self.fref, self.fgd)
        return replace(debye, relaxations=self.shunt_terms)

    @cached_property
    def quasi_static(self) -> "Line":
        """The line without a microstrip's dispersion, or itself if it has none."""
        plain, resonant = self.series_terms.parted() if self.series_terms else (None, None)
        return replace(self, series_terms=plain or None) if resonant else self

    @property
    def reference_conductor(self) -> tuple[float, bool] | None:
        if self.return_resistance is None:
            return None
        return self.length * self.return_resistance, self.balanced

    @cached_property
    def basis(self) -> Basis:
        """The modes of L and C alone."""
        return lossless_basis(self.L, self.C)

    @property
    def delays(self) -> tuple[float, float]:
        delays = self.length * self.basis.slowness
        return float(delays.min()), float(delays.max())

    @property
    def ends(self) -> tuple["Line", "Line"]:
        return self, self

    @property
    def nesting(self) -> Nesting:
        """Which conductors lie inside which shields."""
        within = self.layout.within if self.layout else (None,) * self.conductors
        return Nesting(np.array([-1 if shield is None else shield for shield in within]))

    def criteria(self) -> tuple[Criterion, ...]:
        if self.nesting.is_flat:
            return super().criteria()
        band = 1e-5 * min(self.band, 1 / self.delays[1]), self.band
        return (*super().criteria(), self.nesting.criterion(band))

    def rlgc(self, frequency: float | None = None) -> tuple[Real, Real, Real, Real]:
        """Return R, L, G and C per unit length, at a frequency in hertz.

        Without one, R is that at DC, L the external inductance, and C that at `fref`.
        """
        omega = _angular(frequency)
        if not omega:
            return self.R, self.L, self.G, self.C
        series, shunt = (part(np.array([1j * omega]))[0] for part in (self.series, self.shunt))
        return series.real, series.imag / omega, shunt.real, shunt.imag / omega

    def stated(self, frequency: float | None) -> dict[str, Real]:
        """Return the matrices by name: at a frequency, or else with Rs, Gd and all of C at fref."""
        found = dict(zip("RLGC", self.rlgc(frequency), strict=True))
        if frequency is not None:
            return found
        at_fref = self.rlgc(self.fref)[3] if self.shunt_terms else self.C
        return found | {"C": at_fref, "Rs": self.Rs, "Gd": self.Gd}

    def totals(self, frequency: float | None) -> Real:
        return self.length * np.array([*self.stated(frequency).values()][:4])

    def modes(self, frequency: float | None = None) -> Modes:
        """Return the modes at a frequency in hertz, or without one, those of L and C alone.

        They have `velocities`, `attenuations`, `impedances` and `voltages`, the slowest first.
        """
        omega = _angular(frequency)
        if not omega or self.lossless:
            return lossless_modes(self.basis)
        s = np.array([1j * omega])
        return lossy_modes(self.series(s)[0], self.shunt(s)[0], omega)

    def characteristic_impedance(self, s: ArrayLike) -> Complex:
        """Return Zc (F, n, n) in ohms, at s in rad/s. Waves that go one way have V = Zc·I."""
        s = complex_frequencies(s)
        if self.lossless:
            return np.tile(self.basis.zc.astype(complex), (len(s), 1, 1))
        if not s.all() and not (matrices.is_definite(self.R) and matrices.is_definite(self.G)):
            raise InputError("At DC a lossy line has a characteristic impedance only with R and G.")
        series = self.series(s)
        return np.linalg.solve(propagation(series @ self.shunt(s), s), series)

    def pair_impedances(self, hertz: float | None) -> tuple[float, float]:
        """Return the differential and the common impedance of the first two conductors.

        Any others carry no current. Without a frequency, they come from L and C alone.
        """
        ohms = self.characteristic_impedance([2j * math.pi * hertz])[0] if hertz else self.basis.zc
        loop = ohms[0, 0] + ohms[1, 1] - 2 * ohms[0, 1]
        return float(loop.real), float((np.linalg.det(ohms[:2, :2]) / loop).real)

    def stretch_waves(self, s: Complex, start: float, stop: float, z0: float = 0.0) -> Complex:
        """Return S of the stretch between two distances, at `z0` or else at the line's own."""
        length, z0 = stop - start, z0 or self.z0
        return join_ends(*line_waves(self.series(s) * (length / z0), self.shunt(s) * (length * z0)))
