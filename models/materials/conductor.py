"""The skin effect: how sheets, wires and tubes of metal answer a magnetic field at their surface.

A surface inductance is the surface impedance over sμ₀/2π, for one circular harmonic.
"""

import math
from dataclasses import dataclass, replace

import numpy as np
import scipy

from modalspice.models.arrays import Array, Complex, Real
from modalspice.models.constants import MU_0
from modalspice.models.errors import InputError
from modalspice.models.materials.dispersion import Relaxations
from modalspice.models.materials.roughness import Roughness

COPPER = 5.8e7  # S/m, at 20 °C
_COLDEST = -200.0  # °C, under which its resistance is far from a straight line
_SHELLS = np.r_[0, np.geomspace(1e-4, 0.1, 13), np.linspace(0.1, 1, 13)[1:]]  # shares of a wall


@dataclass(frozen=True)
class Plating:
    """Another metal on a round conductor's faces, within the conductor's own size."""

    thickness: float
    conductivity: float


@dataclass(frozen=True, kw_only=True)
class Conductor:
    """The metal of a wire, shield, trace, ground plane or foil. It is not magnetic."""

    conductivity: float = COPPER
    roughness: Roughness | None = None
    plating: Plating | None = None

    def resistance_of(self, area: float) -> float:
        """Return the ohms per metre at DC. A perfect conductor needs no area."""
        return 0.0 if math.isinf(self.conductivity) else 1 / (self.conductivity * area)

    def round_resistance(self, bore: float, radius: float) -> float:
        """Return the ohms per metre at DC of a tube, or with no bore of a wire."""
        if math.isinf(self.conductivity):
            return 0.0
        rings = self.rings(bore, radius)
        return 1 / (math.pi * sum(metal.conductivity * (b**2 - a**2) for metal, a, b in rings))

    def rings(self, bore: float, radius: float) -> list[tuple["Conductor", float, float]]:
        """Return the metals of a wire or a tube from the inside out, each with its two radii."""
        if self.plating is None:
            return [(self, bore, radius)]
        coat, depth = Conductor(conductivity=self.plating.conductivity), self.plating.thickness
        rings = [(self, bore and bore + depth, radius - depth), (coat, radius - depth, radius)]
        return [(coat, bore, bore + depth), *rings] if bore else rings

    def diffusion(self, s: Complex) -> Complex:
        """Return sμ₀σ, the square of the propagation constant inside the metal."""
        return s * (MU_0 * self.conductivity)

    def rough_depth(self, s: Complex) -> Complex:
        """Return what roughness adds to the surface impedance, over sμ₀: a complex length."""
        if self.roughness is None:
            return np.zeros_like(s)
        gamma = np.sqrt(self.diffusion(s) + 1e-30j)
        if self.plating:  # the surface is like that of one metal with this γ
            coat = np.sqrt(s * MU_0 * self.plating.conductivity + 1e-30j)
            gamma = through_slab(gamma, np.zeros(1), coat**2, self.plating.thickness)
        return self.roughness(gamma) / gamma

    @property
    def skin_resistance(self) -> float:
        """The resistance of a square of thick metal, over √f."""
        return math.sqrt(math.pi * MU_0 / self.conductivity)


@dataclass(frozen=True)
class Foil(Conductor):
    """A sheet of metal, or the plating of a via, with the field on one face."""

    thickness: float

    @property
    def resistance(self) -> float:
        """The resistance of a square at DC."""
        return self.resistance_of(self.thickness)

    @property
    def half(self) -> "Foil":
        """Either half of its thickness, whose law is that of a current that both faces share."""
        return replace(self, thickness=self.thickness / 2)

    def __call__(self, s: Complex) -> Complex:
        """Return a square's impedance over its resistance at DC."""
        depth = self.thickness * np.sqrt(self.diffusion(s) + 0j)
        small = np.abs(depth) < 1e-4
        smooth = np.where(small, 1 + depth**2 / 3, depth / np.tanh(np.where(small, 1, depth)))
        return smooth + self.diffusion(s) * self.thickness * self.rough_depth(s)


@dataclass(frozen=True)
class Proximity:
    """What a foil's law has over that of its `half`, as a close return draws it to one face."""

    foil: Foil

    def __call__(self, s: Complex) -> Complex:
        return self.foil(s) - self.foil.half(s)


def copper_at(celsius: float) -> Conductor:
    """Return annealed copper at a temperature, by IEC 60028."""
    if celsius < _COLDEST:
        raise InputError(
            f"copper at {celsius:g} °C has a resistance that depends on its purity. Set a "
            f"temperature of {_COLDEST:g} °C or more."
        )
    return Conductor(conductivity=COPPER / (1 + 0.00393 * (celsius - 20)))


def awg_diameter(gauge: float) -> float:
    """Return the metres across a solid wire, by ASTM B258. Gauge 00 is −1, and 0000 is −3."""
    return 0.127e-3 * 92 ** ((36 - gauge) / 39)


def skin_effect(s: Complex) -> Complex:
    """Return the law of thick metal: √(s/π), which is √f·(1 + j) on the frequency axis."""
    return np.sqrt(s / math.pi)


def late_skin_effect(plateau: float, skin: float) -> Relaxations:
    """Return √(plateau² + skin²·s/π) − plateau, which is flat until the current leaves the middle.

    With c = π·(plateau/skin)², that is skin/π^(3/2)·∫ s/(s + p)·√(p − c)/p dp from c up, which
    the trapezoidal rule in ln(p − c) gives to 1e-4.
    """
    corner = min(math.pi * (plateau / skin) ** 2, 1e15)
    beyond = np.exp(np.arange(math.log(corner) - 7, math.log(1e18)))
    rates = corner + beyond
    return Relaxations(rates, np.sqrt(skin / math.pi**1.5 * beyond**1.5 / rates)[None])


def wire_surface(metal: Conductor, radius: float, order: int, s: Complex) -> Complex:
    """Return a solid wire's surface inductances (F, order + 1). De Zutter and Knockaert (2005)."""
    (_, _, core), *plated = metal.rings(0, radius)
    m, x = np.arange(order + 1), core * np.sqrt(metal.diffusion(s))[:, None]
    values = scipy.special.ive(np.arange(order + 2), x)
    usable = np.abs(values[:, 1:]) > 1e-250
    beyond = (m + 1 + np.sqrt((m + 1) ** 2 + x**2)) / x  # where Iₘ underflows, x ≪ m
    excess: Complex = x / np.where(
        usable, values[:, :-1] / np.where(usable, values[:, 1:], 1), beyond
    )
    for coat, back, face in plated:
        excess = _through_shells(excess, m, coat, face, back, s)
    return np.maximum(2 * m, 1) * (1 / excess + metal.rough_depth(s)[:, None] / radius)


def through_slab(behind: Complex | float, k: Real, diffusion: Complex, depth: float) -> Complex:
    """Return by how much −A′/A exceeds k before a slab in which A″ = (k² + diffusion)·A."""
    root = np.sqrt(k**2 + diffusion)
    tanh = np.tanh(root * depth)
    return (diffusion * tanh + behind * (root - k * tanh)) / (root + (behind + k) * tanh)


def _through_shells(
    excess: Complex, m: Array, metal: Conductor, face: float, back: float, s: Complex
) -> Complex:
    """Carry the excess of each harmonic m from `back` to `face`. In ln r each shell is a slab."""
    radii = face * (back / face) ** _SHELLS
    for near, far in zip(radii[-2::-1], radii[:0:-1], strict=True):
        depth = abs(math.log(far / near))
        diffusion = metal.diffusion(s)[:, None] * abs(far**2 - near**2) / (2 * depth)
        excess = through_slab(excess, m, diffusion, depth)
    return excess


def tube_surface(metal: Conductor, face: float, back: float, order: int, s: Complex) -> Complex:
    """Return the surface inductances (F, order + 1) of a tube at the radius `face`.

    The even current is left to `tube_impedances`.
    """
    m = np.arange(1.0, order + 1)
    excess: Complex = np.zeros((len(s), order), complex)
    way = 1 if face > back else -1
    for ring, *radii in metal.rings(*sorted((face, back)))[::way]:
        behind, before = radii[::way]
        excess = _through_shells(excess, m, ring, before, behind, s)
    return np.c_[np.zeros(len(s)), 2 * m * (1 / excess + metal.rough_depth(s)[:, None] / face)]


def tube_impedances(metal: Conductor, bore: float, radius: float, s: Complex) -> Complex:
    """Return (F, 2, 2) in Ω/m, for the current within the bore and that within the outer face.

    Off the diagonal stands minus the transfer impedance.
    """
    (inner, transfer, outer), *others = (_ring(*ring, s) for ring in metal.rings(bore, radius))
    for near, across, far in others:  # the current within the face that two rings share is free
        shared = outer + near
        inner, outer = inner - transfer**2 / shared, far - across**2 / shared
        transfer = transfer * across / shared
    rough = s * MU_0 * metal.rough_depth(s) / (2 * math.pi)
    rows = [[inner + rough / bore, -transfer], [-transfer, outer + rough / radius]]
    return np.moveaxis(np.array(rows), -1, 0)


def _ring(metal: Conductor, bore: float, radius: float, s: Complex) -> tuple[Complex, ...]:
    """Return the inner, transfer and outer impedance of one smooth tube. Schelkunoff (1934)."""
    gamma = np.sqrt(metal.diffusion(s))
    a, b = gamma * bore, gamma * radius
    undone = np.exp(a - b.real)  # ive and kve scale the leading products by this
    fading = np.exp(a - b + a.real - b.real)
    ive, kve = scipy.special.ive, scipy.special.kve

    def cross(i: int, k: int, sign: int) -> Complex:
        return ive(i, b) * kve(k, a) + sign * fading * ive(k, a) * kve(i, b)

    scale = 2 * math.pi * metal.conductivity * cross(1, 1, -1)
    inner, outer = gamma * cross(1, 0, 1) / bore, gamma * cross(0, 1, 1) / radius
    return inner / scale, undone / (bore * radius * scale), outer / scale
