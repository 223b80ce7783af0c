"""The electrostatic field of a region, refined until it settles.

The unknowns are total charges, free and bound, in a vacuum (Wei, Harrington, Mautz and Sarkar,
1984). An insulated wire is one circle, which reflects each harmonic as its coat and metal do.
"""

import math
from collections.abc import Callable, Iterator
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import lru_cache
from itertools import repeat

import numpy as np
import scipy

from modalspice.models.arrays import Array, Complex, Real
from modalspice.models.errors import InputError
from modalspice.models.lines.drawing import Shield
from modalspice.models.materials.dielectric import Dielectric
from modalspice.models.sections.mesh import NO_CONDUCTOR, PanelMesh, meshed
from modalspice.models.sections.regions import Region

MAX_UNKNOWNS = 8_000
_FIRST_ORDER, _MOST_ORDER = 5, 450
_FINE = [(degree, 0.1 ** (degree + 1)) for degree in range(1, 7)]
_COARSE = [(0, 0.1), (1, 0.03), (2, 0.01)]
_NUDGE = 1e-20  # a complex step in each permittivity gives the loss, as a derivative


@dataclass(frozen=True, eq=False)
class Statics:
    """A solved field, whose `elastance` (n, n) is 2πε₀ times the volts for unit free charges.

    `loss` is the part of it that each dielectric holds, times that one's loss tangent. `moments`
    (n,) are ∫z of the charges, as the outer medium sees them, with heights from a ground plane.
    `error` is a share of any energy.
    """

    elastance: Real
    loss: Real
    moments: Complex
    orders: Array
    unknowns: int
    error: float = math.inf

    def filled(self, medium: Dielectric) -> "Statics":
        """Return the solution for one dielectric everywhere, from that in a vacuum."""
        elastance = self.elastance / medium.er
        return replace(self, elastance=elastance, loss=medium.loss_tangent * elastance)


def _nudged(dielectrics: list[Dielectric]) -> Complex:
    return np.array([d.er * complex(1, _NUDGE * d.loss_tangent) for d in dielectrics], complex)


def _circle_laws(region: Region, mesh: PanelMesh) -> tuple[Complex, Complex, Complex]:
    """α and β of α·potential + β·charge = volts, and the permittivity around, for each unknown."""
    circles, wires = mesh.boundary.circles, list(region.wires.values())
    around = [region.dielectric_at(centre) for centre in circles.centres]
    coats = [wire.coat.dielectric if wire.coat else around[k] for k, wire in enumerate(wires)]
    outside = _nudged(around)[circles.owners]
    inside = _nudged(coats + around[len(wires) :])[circles.owners]
    ratios = np.array([*(wire.radius / wire.reach for wire in wires), 1])[circles.owners]
    m = np.abs(circles.signed_harmonics)
    depth = ratios ** (2 * m)
    inner, outer = inside * (1 + depth), outside * (1 - depth)
    reflection = (inner - outer) / (inner + outer)
    return reflection, np.where(m, 1 - reflection, -outside / inside * np.log(ratios)), outside


def _factorised(kernel: Real, alpha: Real, beta: Real, symmetric: bool) -> Callable[[Real], Real]:
    """Solves (α·kernel + β)·x = b. Coats that are denser than their medium leave it definite."""
    diagonal = np.diag_indices(len(kernel))
    if symmetric and alpha.min() > 1e-100:
        system = kernel.copy()
        system[diagonal] += beta / alpha
        with suppress(np.linalg.LinAlgError):
            root = scipy.linalg.cho_factor(system.T, True, overwrite_a=True, check_finite=False)
            return lambda b: scipy.linalg.cho_solve(root, b / alpha[:, None], check_finite=False)
    system = kernel * alpha[:, None]
    system[diagonal] += beta
    factors = scipy.linalg.lu_factor(system.T, overwrite_a=True, check_finite=False)
    return lambda b: scipy.linalg.lu_solve(factors, b, trans=1, check_finite=False)


def _solve(region: Region, mesh: PanelMesh) -> tuple[Statics, Real]:
    """Return the field, and the share of its energy in each circle's highest harmonics."""
    boundary, incidence = mesh.boundary, mesh.incidence(region)
    circles, panels = boundary.circles, boundary.panels
    above, below = _nudged(mesh.above), _nudged(mesh.below)
    mean, jump = panels.spread((above + below) / 2), panels.spread(above - below)
    free = panels.spread(mesh.owners == NO_CONDUCTOR)
    reflection, own, around = _circle_laws(region, mesh)
    alpha, beta = np.r_[reflection, np.where(free, jump, 1)], np.r_[own, free * mean]

    kernel = boundary.potentials()
    charge = (incidence * np.r_[around, mean][:, None]).T
    if (between := np.flatnonzero(jump)).size:
        fields, rows = boundary.normal_fields(above != below), len(circles) + between
        strips = ~free[between]
        charge += (incidence[rows[strips]].T * jump[between[strips]]) @ fields[strips]
        kernel[rows[~strips]] = fields[~strips]
        del fields
    solve = _factorised(kernel, alpha.real, beta.real, symmetric=not len(panels))
    charges = solve(incidence)
    change = charge.imag @ charges
    if alpha.imag.any() or beta.imag.any():
        unmet = alpha.imag[:, None] * (kernel @ charges) + beta.imag[:, None] * charges
        change -= charge.real @ solve(unmet)

    elastance = np.linalg.inv(charge.real @ charges)
    loss, charges = elastance @ change @ elastance / _NUDGE, charges @ elastance
    m = np.abs(circles.signed_harmonics)
    high = (3 * m > 2 * circles.orders[circles.owners]) * around.real
    energies = (high / np.abs(reflection).clip(1e-30))[:, None] * charges[: len(m)] ** 2
    least = np.linalg.eigvalsh(elastance + elastance.T)[0] / 2
    tails = np.bincount(circles.owners, energies.max(axis=1), len(circles.orders)) / abs(least)
    level = 1j * boundary.planes[0] * boundary.totals if boundary.planes else 0
    moments = region.medium.er * (boundary.moments - level) @ charges
    found = Statics(
        (elastance + elastance.T) / 2, (loss + loss.T) / 2, moments, circles.orders, len(boundary)
    )
    return found, tails


def _mesh(region: Region, orders: Array, degree: int, depth: float) -> PanelMesh:
    sides = [(trace.width, trace.thickness or trace.width) for trace in region.traces.values()]
    return meshed(region, orders, degree, np.array([min(depth * max(s), *s) for s in sides]))


def _steps(region: Region, orders: Array) -> Iterator[tuple[int, float]]:
    """The panels' degree, and their least length as a share of their trace, at each step."""
    many = len(region.traces) > 8 and len(_mesh(region, orders, *_FINE[1]).boundary) > MAX_UNKNOWNS
    yield from _COARSE if many else _FINE
    if not (region.traces or region.layers or region.jacket):
        yield from repeat(_FINE[-1])


def _change(coarse: Statics, fine: Statics) -> float:
    ratios = np.linalg.eigvals(np.linalg.solve(fine.elastance, coarse.elastance))
    return float(np.abs(ratios - 1).max())


def _remainder(changes: list[float]) -> float:
    """The error left after these steps: the last one, or less where they shrink fast."""
    if len(changes) < 2:
        return math.inf
    *_, before, last = changes
    return last * float(np.clip(2 * last / max(before, 1e-300), 0.25, 1))


@lru_cache(maxsize=64)
def statics(region: Region, accuracy: float) -> Statics:
    """Solve a region, raising the panels' degree and the circles' orders until it settles."""
    plain = [region.thin_wires and not isinstance(w, Shield) for w in region.wires.values()]
    orders = np.array([0 if p else _FIRST_ORDER for p in plain + [False] * bool(region.wall)], int)
    found, changes = None, [0.0]
    for step in _steps(region, orders):
        if len((mesh := _mesh(region, orders, *step)).boundary) > MAX_UNKNOWNS:
            break
        finer, tails = _solve(region, mesh)
        unsettled, straight = tails > accuracy / 4, len(mesh.owners) > 0
        if found:
            changes.append(_change(found, finer))
        error = _remainder(changes) if straight or unsettled.any() else tails.max()
        found = replace(finer, error=float(max(error, tails.max(initial=0) / 16, 1e-12)))
        orders = np.where(unsettled, (3 * orders + 1) // 2, orders)
        if found.error <= accuracy or orders.max(initial=0) > _MOST_ORDER:
            break
    if found is None or math.isinf(found.error):
        raise InputError(
            f"The cross-section needs {len(mesh.boundary):,} unknowns, and the limit is "
            f"{MAX_UNKNOWNS:,}. Draw fewer traces or layers."
        )
    if region.grounds or region.wall:
        return found
    shift = math.log(mesh.boundary.gauge) / region.medium.er
    return replace(found, elastance=found.elastance - shift)
