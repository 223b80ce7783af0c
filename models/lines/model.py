"""What uniform and non-uniform lines share: their pins, criteria and profile."""

from abc import abstractmethod
from collections.abc import Iterable
from dataclasses import dataclass, replace
from functools import cached_property, partial
from typing import TYPE_CHECKING, Literal, Self

import numpy as np
from numpy.typing import ArrayLike

from modalspice.models.arrays import Complex, Real, batches, divide_right, numeric
from modalspice.models.errors import require_range
from modalspice.models.lines.layout import ConductorLayout
from modalspice.models.lines.return_path import ReturnPath
from modalspice.models.model import Criterion, Model, Result, complex_frequencies
from modalspice.models.waves import admittance, at_joint, cascade, impedance, incident_waves
from modalspice.models.words import counted, engineering, from_to

_SHARED_STRAY = 0.25  # of the usual, since it also loads a pair whose references are tied


def _near_end(waves: Complex, far_reflection: float) -> Complex:
    """The reflection at the near end, with every far port open (1) or shorted (−1)."""
    n = waves.shape[-1] // 2
    bounce = far_reflection * np.eye(n) - waves[:, n:, n:]
    return waves[:, :n, :n] + waves[:, :n, n:] @ np.linalg.solve(bounce, waves[:, n:, :n])


def _resistance_misfit(z0: float, native: Complex, other: Complex) -> Real:
    """Compare each entry of the resistance matrix, seen with the far end shorted."""
    true, found = (impedance(_near_end(waves, -1), z0).real for waves in (native, other))
    return np.abs(found - true) / (0.01 * np.abs(true) + 1e-6)


def _admittance_misfit(z0: float, native: Complex, other: Complex) -> Real:
    """The relative error of the currents, for the worst pattern of voltages."""
    true, found = (admittance(_near_end(waves, 1), z0) for waves in (native, other))
    error = divide_right(found - true, true)
    largest = np.abs(error).max(axis=(1, 2)) + 1e-300
    # The norm is the verdict; the entries' proportions say which ports are to blame.
    return np.abs(error) * (np.linalg.matrix_norm(error, ord=2) / largest / 0.02)[:, None, None]


@dataclass(frozen=True, kw_only=True, eq=False)
class LineModel(Model):
    """A line of n conductors and a reference, from its near end to its far end.

    `results` say how well it matches its drawing, datasheet or table. It is not
    `in_metres` if its file has a unit of length of its own, which it does not name.

    S is that between isolated ends. A line that knows its reference's own resistance can have a
    `return_path` too, which joins the ends in a circuit as real wire does. By `joining`, it has one
    "always", "never", or "if apart": in a deck that gives its two references different nodes.
    """

    kind = "line"
    two_ended = True

    name: str = "line"
    layout: ConductorLayout | None = None
    results: tuple[Result, ...] = ()
    in_metres: bool = True
    joining: Literal["always", "never", "if apart"] = "always"

    if TYPE_CHECKING:  # each kind of line has these as a field or as a property
        length, conductors, lossless = property(float), property(int), property(bool)

    @abstractmethod
    def stretch_waves(self, s: Complex, start: float, stop: float) -> Complex:
        """Return S (F, 2n, 2n) of the stretch between two distances from the near end."""

    @abstractmethod
    def totals(self, frequency: float | None) -> Real:
        """Return R, L, G and C (4, n, n) of the whole length."""

    @property
    @abstractmethod
    def reference_conductor(self) -> tuple[float, bool] | None:
        """The ohms of the whole reference, and whether it is one wire of two. None if unknown."""

    @cached_property
    def isolated(self) -> Self:
        return replace(self, joining="never") if self.return_path else self

    @cached_property
    def with_references_apart(self) -> Self:
        """The line for a deck that gives its two references different nodes."""
        joins = self.joining == "if apart" and self.reference_conductor
        return replace(self, joining="always") if joins else self

    @cached_property
    def return_path(self) -> ReturnPath | None:
        if self.reference_conductor is None or self.joining != "always":
            return None
        ohms, balanced = self.reference_conductor
        path = ReturnPath.of(self.totals, ohms, self.length, balanced)
        if not (balanced and self.fmax):
            return path
        # Between the references, the stray capacitance would unbalance a pair, and resonate.
        share = _SHARED_STRAY if self.stray is None else 1
        return replace(path, capacitance=share * super().stray_capacitance)

    @property
    def stray_capacitance(self) -> float:
        in_path = self.return_path and self.return_path.capacitance
        return 0.0 if in_path else super().stray_capacitance

    @property
    def groups(self) -> tuple[tuple[str, ...], ...]:
        numbers = [*range(1, self.conductors + 1), "_ref"]
        return tuple(tuple(f"{end}{number}" for number in numbers) for end in ("near", "far"))

    def length_text(self, length: float) -> str:
        return engineering(length, "m", 6) if self.in_metres else f"{length:g} (the file's unit)"

    @property
    def summary(self) -> str:
        count = counted(self.conductors, f"{'lossless' if self.lossless else 'lossy'} conductor")
        delays = from_to(1e9 * delay for delay in self.delays)
        return f"{count}, length {self.length_text(self.length)}, delay {delays} ns"

    def criteria(self) -> tuple[Criterion, ...]:
        """Return what S at z0 hides of a line: its DC resistance and its capacitance."""
        first_resonance = 0.25 / self.delays[1]
        below = 1e-4 * first_resonance, 0.1 * first_resonance
        return (
            Criterion("DC resistance", "1 % + 1 µΩ", (0, 0), partial(_resistance_misfit, self.z0)),
            Criterion("open-line admittance", "2 %", below, partial(_admittance_misfit, self.z0)),
        )

    def wave_matrix(self, s: ArrayLike) -> Complex:
        s, ports = complex_frequencies(s), 2 * self.conductors
        waves = np.empty((len(s), ports, ports), complex)
        for part in batches(len(s), 2 * ports):
            waves[part] = self.stretch_waves(s[part], 0, self.length)
        return waves

    def _sides(self, s: Complex, cuts: Real) -> Iterable[tuple[Complex, Complex]]:
        """Return S before and behind each of the rising `cuts`."""
        return ((self.stretch_waves(s, 0, z), self.stretch_waves(s, z, self.length)) for z in cuts)

    def profile(
        self, s: ArrayLike, positions: ArrayLike, sources: ArrayLike, loads: ArrayLike
    ) -> tuple[Complex, Complex]:
        """Return voltages, and currents to the far end, (F, P, n) at distances from the near end.

        Each port ends in a source of `sources[k]` volts behind `loads[k]` ohms; `loads` may be
        a matrix. The line is cut at each point and the two sides are joined again, as Kaneko,
        Honma and Fukai (1980) do with impedance matrices, but in waves.
        """
        s, n = complex_frequencies(s), self.conductors
        points = numeric("The positions", positions, float).ravel()
        for z in points:
            require_range("A position", z, 0, self.length * (1 + 1e-12))
        cuts, places = np.unique(points.clip(max=self.length), return_inverse=True)
        forward, backward = np.empty((2, len(s), len(cuts), n), complex)
        for k, (first, second) in enumerate(self._sides(s, cuts)):
            incident = incident_waves(cascade(first, second), self.z0, sources, loads)
            waves = np.array(at_joint(first, second)) @ incident[..., None]
            forward[:, k], backward[:, k] = waves[..., 0]
        return (forward + backward)[:, places], (forward - backward)[:, places] / self.z0
