"""A region's internal impedance: what real metal adds to sL, by skin and proximity effect."""

import math
from dataclasses import replace

import numpy as np
import scipy

from modalspice.models.arrays import Array, Complex, Real
from modalspice.models.constants import MU_0
from modalspice.models.errors import InputError
from modalspice.models.lines.drawing import Shield, Trace, Wire
from modalspice.models.materials.conductor import tube_surface, wire_surface
from modalspice.models.sections.bars import Bar
from modalspice.models.sections.grounds import ground_impedance
from modalspice.models.sections.mesh import PanelMesh, meshed
from modalspice.models.sections.regions import Region
from modalspice.models.sections.statics import MAX_UNKNOWNS

_FEW_TRACES = 24
_NEARLY_REAL = 1e-4
_UNFELT = 1e-4  # the coupling of a pattern of currents, which counts with its square


def _mesh(region: Region, orders: Array, top: float) -> PanelMesh:
    """Mesh the region, with corners resolved down to the skin depth at `top` rad/s."""
    finest = []
    for trace in region.traces.values():
        side = min(trace.width, trace.thickness or trace.width)
        depth = 1 / math.sqrt(top * MU_0 * trace.conductivity) if trace.resistance else side / 1e3
        finest.append(float(np.clip(8 * depth, 1e-5 * max(trace.width, side), side / 4)))
    mesh = meshed(region, orders, 3 if len(finest) <= _FEW_TRACES else 2, np.array(finest))
    if len(mesh.boundary) > 1.5 * MAX_UNKNOWNS:
        raise InputError(
            f"The skin effect needs {len(mesh.boundary):,} unknowns, and the limit is "
            f"{1.5 * MAX_UNKNOWNS:,.0f}. Draw fewer traces, or give some conductivity = inf."
        )
    return mesh


def _circle_surfaces(region: Region, mesh: PanelMesh, s: Complex) -> Complex:
    """Return the surface inductance (F, unknowns) of each harmonic of each round part."""
    circles, known = mesh.boundary.circles, dict[tuple[Wire, int], Complex]()
    found = np.zeros((len(s), len(circles)), complex)
    for k, wire in enumerate([*region.wires.values(), *filter(None, [region.wall])]):
        order, span = int(circles.orders[k]), slice(*circles.starts[k : k + 2])
        if not wire.resistance:
            continue
        if isinstance(wire, Shield):
            faces = (wire.bore, wire.radius) if wire is region.wall else (wire.radius, wire.bore)
            surface = tube_surface(wire, *faces, order, s)
        elif (key := (replace(wire, name="", centre=0), order)) in known:
            surface = known[key]
        else:
            surface = known[key] = wire.stretch * wire_surface(wire, wire.radius, order, s)
        found[:, span] = surface[:, np.abs(circles.signed_harmonics[span])]
    return found


def _condensed(
    energy: Real, totals: Real, rows: slice, basis: Real, surface: Complex | None
) -> tuple[Real, Complex | None]:
    """The few currents of a trace that others can feel, and their surface inductances.

    The rest answer only to these, and are eliminated at each frequency.
    """
    own = basis.T @ energy[rows, rows] @ basis
    root = np.linalg.cholesky(own + own.T) / math.sqrt(2)
    white = scipy.linalg.solve_triangular(root, np.eye(len(root)), lower=True)
    fields = white @ basis.T @ np.delete(energy[rows], rows, axis=1)
    whole = white @ basis.T @ totals[rows]
    whole /= np.linalg.norm(whole)
    fields -= np.outer(whole, whole @ fields)
    gram = fields @ fields.T
    sizes, directions = np.linalg.eigh(gram + (1 + np.trace(gram)) * np.outer(whole, whole))
    change, felt = white.T @ directions[:, ::-1], int(np.sum(sizes > _UNFELT**2))
    if surface is not None:
        turned = change.T @ surface @ change
        inner = np.eye(len(sizes) - felt) + turned[:, felt:, felt:]
        answer = np.linalg.solve(inner, turned[:, felt:, :felt])
        surface = turned[:, :felt, :felt] - turned[:, :felt, felt:] @ answer
    return basis @ change[:, :felt], surface


def _trace_surfaces(
    region: Region, mesh: PanelMesh, energy: Real, s: Complex
) -> tuple[list[Real], list[tuple[Trace, slice, Complex]]]:
    """Each trace's basis of currents, and for lossy ones their span and surface inductances."""
    panels, totals = mesh.boundary.panels, mesh.boundary.totals
    start = len(mesh.boundary.circles)
    rows, bases, surfaces = slice(0, start), [], []
    known: dict[tuple[bytes, Trace], tuple[Real, Complex | None]] = {}
    for k, trace in region.traces.items():
        halves = panels.halves[mesh.owners == k]
        rows = slice(rows.stop, rows.stop + len(halves) * (panels.degree + 1))
        key = np.abs(halves).astype(np.float32).tobytes(), replace(trace, name="", foot=0)
        if trace.resistance and key not in known:
            level = halves.imag == 0
            widths, heights = (2 * np.split(h, 2)[0] for h in (halves[level], halves[~level]))
            bar = Bar.of(widths.real, heights.imag, panels.degree, trace.etch)
            known[key] = bar.basis, bar.surface(trace.diffusion(s))
        whole = known.get(key, (np.eye(rows.stop - rows.start), None))
        basis, surface = _condensed(energy, totals, rows, *whole)
        if surface is not None:
            surfaces.append((trace, slice(start, start + basis.shape[1]), surface))
        bases.append(basis)
        start += basis.shape[1]
    return bases, surfaces


def _unit_currents(system: Array, incidence: Real) -> Array:
    """The currents (unknowns, n) with a unit on one member and none on the others."""
    la, real = scipy.linalg, np.isrealobj(system)
    factor, solve = (la.cho_factor, la.cho_solve) if real else (la.lu_factor, la.lu_solve)
    currents = solve(factor(system.T, overwrite_a=True, check_finite=False), incidence)
    return currents @ np.linalg.inv(incidence.T @ currents)


def _rough_rate(trace: Trace) -> float:
    """Return the rad/s at which the skin depth is the roughness's size, or well inside."""
    assert trace.roughness
    depth = min(trace.roughness.size, trace.thickness / 5, trace.width / 5)
    return 2 / (MU_0 * trace.conductivity * depth**2)


def internal_impedance(region: Region, orders: Array, s: Complex) -> Complex:
    """Return Z − sL (F, n, n) in Ω/m, without what a shield's even current adds.

    A frequency just off the real axis asks for a value and a slope, and needs one real solution.
    A trace's roughness scales the loss that it has when smooth, so its currents stay as they are.
    """
    n = len(region.members)
    metals = [*region.members, *filter(None, [region.wall])]
    lossy_ground = any(math.isfinite(ground.conductivity) for ground in region.grounds)
    if not (lossy_ground or any(part.resistance for part in metals)):
        return np.zeros((len(s), n, n), complex)
    mesh = _mesh(region, orders, float(np.abs(s).max()))
    rates = sorted({_rough_rate(trace) for trace in region.traces.values() if trace.roughness})
    asked, s = s, np.r_[s, 1j * np.array(rates)]
    count, diagonal = len(mesh.boundary.circles), _circle_surfaces(region, mesh, s)
    energy, incidence, basis = mesh.boundary.potentials(), mesh.incidence(region), None
    bases, surfaces = _trace_surfaces(region, mesh, energy, s)
    if bases:
        basis = scipy.sparse.block_diag([scipy.sparse.eye(count), *bases], "csr")
        energy = basis.T @ energy
        energy, incidence = basis.T @ energy.T, basis.T @ incidence
        energy = np.ascontiguousarray(energy + energy.T) / 2
    perfect = _unit_currents(energy.copy(), incidence)

    found = np.zeros((len(asked), n, n), complex)
    for k, value in enumerate(s):
        nearly_real = abs(value.imag) < _NEARLY_REAL * value.real
        part = np.real if nearly_real else np.asarray
        system = energy.astype(float if nearly_real else complex)
        system[np.diag_indices(count)] += part(diagonal[k])
        for _, span, surface in surfaces:
            system[span, span] += part(surface[k])
        currents = _unit_currents(system, incidence)
        drops = np.zeros(currents.shape, complex)
        drops[:count] = diagonal[k, :, None] * currents[:count]
        for _, span, surface in surfaces:
            drops[span] = surface[k] @ currents[span]
        if k >= len(asked):
            for trace, span, _ in surfaces:
                if trace.roughness and _rough_rate(trace) == value.imag:
                    lost = value * MU_0 / (2 * math.pi) * (currents[span].conj().T @ drops[span])
                    smooth = trace.skin_resistance * math.sqrt(value.imag / (2 * math.pi))
                    squares = (lost + lost.T).real / (2 * smooth)
                    found += (asked * MU_0 * trace.rough_depth(asked))[:, None, None] * squares
            continue
        inductance = perfect.T @ part(drops) + 0j
        if nearly_real:
            inductance += 1j * (currents.T @ drops.imag)
        found[k] = value * MU_0 / (2 * math.pi) * (inductance + inductance.T) / 2
    if lossy_ground:
        on_panels = perfect if basis is None else basis @ perfect
        return found + ground_impedance(region, mesh.boundary, on_panels, asked)
    return found
