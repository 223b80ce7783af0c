"""A long taper as a staircase of ideal delay lines, with its loss lumped at their joints."""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from functools import reduce

import numpy as np

from modalspice.generators.lines.lumped.netlist import wire_drop
from modalspice.generators.lines.modal import wire_modes
from modalspice.generators.nonuniform.laws import ModalProfile, wire_load
from modalspice.generators.wiring import LEVEL, Wiring
from modalspice.models.arrays import Complex, Real
from modalspice.models.circuits.parts import GROUND
from modalspice.models.lines.modes import lossless_basis
from modalspice.models.lines.scattering import line_waves
from modalspice.models.materials.dispersion import Immittance
from modalspice.models.nonuniform.taper import Taper
from modalspice.models.waves import cascade, join_ends

_LONGEST = 0.4  # wavelengths; at a half, the steps' reflections add up


@dataclass(frozen=True)
class Tread:
    """A lossless uniform line, by its total L and C."""

    inductance: Real
    capacitance: Real

    def waves(self, s: Complex, z0: float) -> Complex:
        at = s[:, None, None]
        return join_ends(*line_waves(at * self.inductance / z0, at * self.capacitance * z0))

    def wire(self, wiring: Wiring, near: list[str], far: list[str]) -> None:
        basis = lossless_basis(self.inductance, self.capacitance)
        if len(near) == 1:
            wiring.delay_line(near[0], far[0], basis.slowness.item(), basis.voltages.item() ** 2)
        else:
            wire_modes(wiring, basis, 1.0, ((*near, GROUND), (*far, GROUND)))


@dataclass(frozen=True)
class Joint:
    """Series loss, with shunt loss before or after it. Alternating that cancels its bias."""

    series: Immittance
    shunt: Immittance
    shunt_first: bool

    def waves(self, s: Complex, z0: float) -> Complex:
        series, shunt = self.series(s) * (LEVEL / z0), self.shunt(s) * (z0 / LEVEL)
        unit = np.eye(series.shape[-1])
        along, across = (2 * np.linalg.inv(2 * unit + part) for part in (series, shunt))
        parts = join_ends(across - unit, across), join_ends(unit - along, along)
        return cascade(*(parts if self.shunt_first else parts[::-1]))

    def wire(self, wiring: Wiring, near: list[str], far: list[str]) -> None:
        wire_load(wiring, self.shunt, near if self.shunt_first else far)
        wire_drop(wiring, self.series, near, far, 1)


def _stairs(
    taper: Taper, series: ModalProfile, shunt: ModalProfile, count: int
) -> Iterator[Tread | Joint]:
    grid = taper.grid
    marks = np.interp(np.linspace(0, grid.slowest[-1], 2 * count + 1), grid.slowest, grid.positions)
    edges, middles = marks[::2], marks[1::2]
    reaches = np.diff(np.r_[0, middles, taper.length])
    for k, (z, reach) in enumerate(zip(edges, reaches, strict=True)):
        losses = series.loss(z, reach), shunt.loss(z, reach)
        if any(loss.relaxations or loss.constant.any() or loss.dispersive.any() for loss in losses):
            yield Joint(*losses, shunt_first=bool(k % 2))
        if k < count:
            # The mean by Simpson's rule keeps the total L and C, which low frequencies see.
            stop = edges[k + 1]
            shares = (z, 1 / 6), ((z + stop) / 2, 2 / 3), (stop, 1 / 6)
            inductance, capacitance = (
                np.sum([law.lump(at, share * (stop - z)).storage for at, share in shares], 0)
                for law in (series, shunt)
            )
            yield Tread(inductance * LEVEL, capacitance / LEVEL)


def staircase(
    taper: Taper,
    laws: tuple[ModalProfile, ModalProfile],
    s: Complex,
    true: Complex,
    z0: float,
    error: float,
    shortest: float,
) -> list[Tread | Joint] | None:
    """Return about the fewest stairs that give `true` at s, or None if under `shortest` seconds."""
    wavelengths = taper.delays[1] * np.abs(s).max() / (2 * math.pi)
    count, most = math.ceil(wavelengths / _LONGEST), int(taper.delays[0] / shortest)
    while count <= most:
        stairs = list(_stairs(taper, *laws, count))
        found = np.abs(reduce(cascade, (stair.waves(s, z0) for stair in stairs)) - true).max()
        if found <= error:
            return stairs
        wanted = math.ceil(count * min(max(1.1, (found / error) ** 0.4), 2))
        count = wanted if count == most else min(wanted, most)
    return None
