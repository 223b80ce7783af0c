"""The parts of a cross-section. Points are x + jy, and everything is in SI units."""

import math
from dataclasses import dataclass, field

from modalspice.models.materials.conductor import Conductor
from modalspice.models.materials.dielectric import VACUUM, Dielectric, Layer


@dataclass(frozen=True)
class Coat:
    """Insulation, from the metal out to `radius`."""

    radius: float
    dielectric: Dielectric


@dataclass(frozen=True, kw_only=True)
class Wire(Conductor):
    """A round conductor. `stretch` is its own length in each metre of a twisted line."""

    name: str
    centre: complex
    radius: float
    bore: float = 0.0  # only a shield is hollow
    coat: Coat | None = None
    stretch: float = 1.0

    @property
    def reach(self) -> float:
        """The radius over the insulation."""
        return self.coat.radius if self.coat else self.radius

    @property
    def resistance(self) -> float:
        return self.stretch * self.round_resistance(self.bore, self.radius)


@dataclass(frozen=True, kw_only=True)
class Shield(Wire):
    """A tube from `bore` to `radius`, whose coat is its jacket.

    The transfer impedance of a solid one falls by diffusion, and that of a `braided` one stays at
    its DC resistance. `transfer_inductance` adds to either.
    """

    fill: Dielectric = VACUUM
    braided: bool = False
    transfer_inductance: float = 0.0


@dataclass(frozen=True, kw_only=True)
class Trace(Conductor):
    """A flat conductor. `foot` is the middle of its lower face, and its top is `etch` narrower."""

    name: str
    foot: complex
    width: float
    thickness: float
    etch: float = 0.0

    @property
    def centre(self) -> complex:
        return self.foot + 0.5j * self.thickness

    @property
    def corners(self) -> tuple[complex, complex, complex, complex]:
        """The lower left and right corners, then the upper left and right."""
        left, right = self.foot - self.width / 2, self.foot + self.width / 2
        up, inwards = 1j * self.thickness, self.etch / 2
        return left, right, left + up + inwards, right + up - inwards

    def edges(self, y: float) -> tuple[complex, complex]:
        """Return the points of the left and the right side at a height."""
        half = (self.width - self.etch * (y - self.foot.imag) / (self.thickness or 1)) / 2
        return complex(self.foot.real - half, y), complex(self.foot.real + half, y)

    @property
    def resistance(self) -> float:
        return self.resistance_of((self.width - self.etch / 2) * self.thickness)


DrawnPart = Wire | Trace


@dataclass(frozen=True)
class Ground(Conductor):
    """A plane without ends. `y` is the face that the conductors see."""

    y: float
    thickness: float = 35e-6
    conductivity: float = field(default=math.inf, kw_only=True)


@dataclass(frozen=True)
class SolderMask:
    """A solder mask of even thickness, on the highest layer and on the traces that lie upon it."""

    thickness: float
    dielectric: Dielectric


@dataclass(frozen=True)
class Jacket:
    """A tube of dielectric around a bundle, from `bore` to `radius`, with a `fill` inside."""

    centre: complex
    bore: float
    radius: float
    dielectric: Dielectric
    fill: Dielectric


@dataclass(frozen=True)
class Twist:
    """A twisted pair: conductors `first` and `first + 1` turn once in each `lay` of length."""

    name: str
    first: int
    lay: float


@dataclass(frozen=True, kw_only=True)
class Drawing:
    """A cross-section, whose `conductors` stand in the order of their pins, with the reference.

    `thin_wires` keeps charge and current uniform around each wire. The solver refines itself
    until L and C change by less than the share `accuracy`. `dispersion` is a microstrip's. Every
    dielectric's permittivity and loss tangent hold at `fref`.
    """

    conductors: tuple[DrawnPart, ...]
    reference: str
    medium: Dielectric = VACUUM
    layers: tuple[Layer, ...] = ()
    grounds: tuple[Ground, ...] = ()
    mask: SolderMask | None = None
    jacket: Jacket | None = None
    twists: tuple[Twist, ...] = ()
    thin_wires: bool = False
    dispersion: bool = True
    accuracy: float = 2e-4
    fref: float = Dielectric.fref

    @property
    def reference_part(self) -> DrawnPart | None:
        """The conductor that the others return on, unless that is a plane or infinity."""
        return next((part for part in self.conductors if part.name == self.reference), None)

    @property
    def is_two_wires(self) -> bool:
        return [type(part) for part in self.conductors] == [Wire, Wire]


def bounds(*conductors: DrawnPart) -> tuple[complex, complex]:
    """Return the lower left and upper right corners of a box around the parts and their coats."""
    points: list[complex] = []
    for part in conductors:
        if isinstance(part, Trace):
            points += part.corners
        else:
            points += [part.centre + sign * part.reach * (1 + 1j) for sign in (-1, 1)]
    xs, ys = [point.real for point in points], [point.imag for point in points]
    return complex(min(xs), min(ys)), complex(max(xs), max(ys))
