"""A board as a model: its terminals against infinity."""

import math
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike

from modalspice.models.arrays import Complex, Real, diagonal
from modalspice.models.copper.layout import AMBIENT, Layout
from modalspice.models.copper.model import GROWTH, LOWEST, CopperModel, allowed_ohms
from modalspice.models.copper.projection import Projection
from modalspice.models.model import complex_frequencies
from modalspice.models.planes.leapfrog import leapfrog
from modalspice.models.planes.mesh import Mesh, second_mesh
from modalspice.models.planes.partition import Partition
from modalspice.models.planes.sweep import ReducedSweep, Tests
from modalspice.models.waveforms import Edge, require_drive
from modalspice.models.words import counted

_UNSETTLED = 0.05  # the typical change in |Z| on a second mesh that the verdict warns of
_ACCURACY = 1e-2  # of the native solution, as a share of what the check allows
_SLACK = 5  # in the residual, which makes that share a quarter
_BEYOND = 12  # the power of f/fmax by which that may grow
_TO_REDUCE = 0.5  # the share for the solution that a netlist is made from


@dataclass(frozen=True)
class View:
    """What the report shows: maps at a frequency or a time, and modes along some sheets."""

    frequency: float | None = None
    time: float | None = None
    along: tuple[int, ...] = ()


@dataclass(frozen=True, kw_only=True, eq=False)
class Plane(CopperModel):
    """A layout on a grid."""

    kind = "plane"

    name: str = "plane"
    mesh: Mesh
    view: View = View()

    @property
    def groups(self) -> tuple[tuple[str, ...], ...]:
        return ((*self.layout.terminals, AMBIENT),)

    @property
    def layout(self) -> Layout:
        return self.mesh.layout

    @property
    def delays(self) -> tuple[float, float]:
        return 0.0, self.layout.size / self.layout.stackup.velocity

    @property
    def summary(self) -> str:
        sheets, size = len(self.layout.sheets), self.mesh.grid.shown
        return f"{counted(sheets, 'sheet')}, {len(self.mesh.cells):,} cells of {size}"

    def tests(self, share: float, growth: float) -> Tests:
        """Return test waves for `share` of the check's limits, times (f/fmax)^growth above it."""

        def waves_to_test(s: Complex, bare: Complex) -> Complex:
            ratio = np.abs(s.imag) / (2 * math.pi * (self.fmax or math.inf))
            allowed = share * ratio.clip(1)[:, None, None] ** growth
            waves = self.with_leaks(bare)
            ohms = allowed_ohms(np.abs(diagonal(self.impedances(waves))))
            counts = (np.abs(s) > 6 * LOWEST * (self.fmax or 0)) & ((ratio < 1.001) | (not growth))
            ports = self.open_waves(waves, self.port_incidence)
            ports *= np.sqrt(2 * self.z0 * counts[:, None] / ohms)[:, None]
            pins = np.eye(waves.shape[-1]) / min(self.tolerance, self.small_term_floor) ** 0.5
            return np.concatenate([pins + 0 * waves, ports], axis=2) / np.sqrt(allowed)

        return waves_to_test

    @cached_property
    def partition(self) -> Partition:
        return Partition(self.mesh, self.z0)

    @cached_property
    def sweep(self) -> ReducedSweep:
        return ReducedSweep(self.partition)

    @cached_property
    def projection(self) -> Projection:
        self.sweep.converge(
            self.samples(self.reach + 0.7), self.tests(_ACCURACY, _BEYOND), slack=_SLACK
        )
        return self.sweep.projection

    def to_reduce(self) -> tuple[Projection, Complex]:
        """Solve anew, since the check compares the netlist with the native sweep."""
        sweep, tests = ReducedSweep(self.partition), self.tests(_TO_REDUCE, GROWTH)
        sweep.converge(self.samples(self.reach), tests, "Reducing")
        s = self._widened(self._resolved(sweep.projection)[0])
        sweep.converge(s, tests, "Reducing")
        return sweep.projection, s

    def drives(self, projection: Projection, s: Complex) -> Complex:
        return self.tests(_TO_REDUCE, GROWTH)(s, projection.waves(s))

    @cached_property
    def mesh_errors(self) -> tuple[Mesh, float, float] | None:
        """A second mesh, the largest change in the ports' S on it, and the typical one in |Z|."""
        if not (mesh := second_mesh(self.mesh)):
            return None
        other, s = replace(self, mesh=mesh, tolerance=0.05, floor=None), self.samples(1)
        found = other.with_leaks(other.sweep.converge(s, other.tests(3, 0), "Second mesh"))
        true = self.band_waves(s)
        error = float(np.abs(self.at_ports(found) - self.at_ports(true)).max())
        ohms = [np.abs(diagonal(self.impedances(waves))) for waves in (found, true)]
        changes = np.abs(ohms[0] / (ohms[1] + 1e-300) - 1)[s.imag > 0.02 * s.imag.max()]
        return mesh, error, float(np.median(changes, axis=0).max())

    @property
    def caveats(self) -> tuple[str, ...]:
        return (f"The copper is cut into cells of {self.mesh.grid.shown}. `check` tries others.",)

    @property
    def slow_caveats(self) -> tuple[str, ...]:
        if not self.mesh_errors or self.mesh_errors[2] <= _UNSETTLED:
            return ()
        return (
            f"The mesh has not settled: a second one changes |Z| by {self.mesh_errors[2]:.0%}. "
            "Use a smaller cell, and pads in place of points.",
        )

    def wave_matrix(self, s: ArrayLike) -> Complex:
        s = complex_frequencies(s)
        waves = np.empty((len(s), len(self.pin_ports), len(self.pin_ports)), complex)
        waves[s == 0] = self.sweep.projection.waves(s[s == 0])
        if s.any():
            waves[s != 0] = self.sweep.converge(s[s != 0], self.tests(_ACCURACY, 0), slack=_SLACK)
        return self.with_leaks(waves)

    def leapfrog(
        self, edge: Edge, stop: float, sources: ArrayLike, loads: ArrayLike
    ) -> tuple[Real, Real]:
        """Return what `step_response` does, by Jinno's steps in time, with only the DC losses."""
        volts, ohms = require_drive(edge, stop, sources, loads)
        return leapfrog(self.partition, self.port_incidence, edge, stop, volts, ohms)
