"""What a line keeps of the cross-section that it came from."""

from dataclasses import dataclass

from modalspice.models.arrays import Real
from modalspice.models.lines.drawing import Drawing

GROUND, INFINITY = "ground", "infinity"


@dataclass(frozen=True, eq=False)
class Arms:
    """Where a uniform outside field sees each conductor: (n, 2), in metres from `origin`.

    `origin` is the reference conductor's centre, or a point on the ground plane. For thin bare
    wires both arms lead to the wire. In general a magnetic arm is the first moment of the
    currents, and an electric arm that of the free and bound charges, with a unit on that
    conductor and none on the others. Over a ground plane, images are left out and only the
    heights count, but the first column still holds each conductor's place along x.
    """

    origin: tuple[float, float]
    magnetic: Real
    electric: Real


@dataclass(frozen=True, eq=False)
class ConductorLayout:
    """The conductors in the order of their pins, in metres.

    `reference` is a conductor's name, GROUND or INFINITY. `centres` is (n, 2), and `radii` are
    those of wires, or of wires with a trace's capacitance. `permittivity` is the relative one of
    the medium around everything. `within[k]` is the conductor that is k's innermost shield, if
    one with a pin of its own is. `arms` is None where no outside field gets in.
    """

    names: tuple[str, ...]
    reference: str
    centres: Real
    radii: Real
    permittivity: float
    within: tuple[int | None, ...]
    arms: Arms | None
    drawing: Drawing | None = None
