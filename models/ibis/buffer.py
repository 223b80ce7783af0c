"""IBIS buffers of one component, in one corner. They are not linear, so have no S-parameters."""

from dataclasses import dataclass
from typing import ClassVar

from modalspice.models.circuits.parts import SeriesRlc
from modalspice.models.ibis.die import Die
from modalspice.models.ibis.package import Cell, Package
from modalspice.models.ibis.tables import IVCurve
from modalspice.models.model import Device
from modalspice.models.words import counted, engineering

THRESHOLD = 0.5
"""The volts above vss at which `in` and `enable` switch."""

_CELLS_IN_AN_EDGE = 16  # a ladder's impedance then errs by 0.5 % at the top of the band
_LONGEST_CELL = 10e-12  # seconds; a slow driver's pin may still meet a fast signal


@dataclass(frozen=True, eq=False)
class Leg:
    """One pad, with its die and the pins that steer it. Both are vss where nothing does.

    It switches `delay` seconds late, and the other way if `inverted`. A pad that is not `exposed`
    is no pin of the subcircuit, and stays open.
    """

    pad: str
    die: Die
    role: str
    input: str = "vss"
    enable: str = "vss"
    inverted: bool = False
    delay: float = 0.0
    exposed: bool = True

    @property
    def tag(self) -> str:
        """What its nodes and elements end in."""
        return self.pad.removeprefix("pad")

    @property
    def can_drive(self) -> bool:
        return self.die.drives and not (self.die.has_enable and self.enable == "vss")


@dataclass(frozen=True, eq=False)
class Termination:
    """Branches and a table of `current` in parallel, from a leg's die to another's or a rail."""

    first: int
    second: int | None
    branches: tuple[SeriesRlc, ...]
    current: IVCurve | None = None
    rail: str = "vss"  # where there is no second


@dataclass(frozen=True, kw_only=True, eq=False)
class Buffer(Device):
    """Legs that share a supply, the terminations between their dies, and their package."""

    kind: ClassVar[str] = "ibis"

    corner: str
    legs: tuple[Leg, ...]
    terminations: tuple[Termination, ...] = ()
    package: Package | None = None

    @property
    def supply(self) -> float:
        return self.legs[0].die.supply

    def bias(self, termination: Termination) -> float:
        """Return the volts above vss of the rail at which a termination ends."""
        return self.supply * (termination.rail == "vcc")

    @property
    def drives(self) -> bool:
        return any(leg.die.drives for leg in self.legs)

    @property
    def edge(self) -> float:
        """The seconds of the drivers' sharpest edge, or else of the quickest input."""
        return min(leg.die.edge for leg in self.legs if leg.die.drives == self.drives)

    @property
    def longest_cell(self) -> float:
        return min(self.edge / _CELLS_IN_AN_EDGE, _LONGEST_CELL)

    @property
    def cells(self) -> list[Cell]:
        """The package as a ladder of lumped cells."""
        return self.package.cells(self.longest_cell) if self.package else []

    @property
    def pin_roles(self) -> dict[str, str]:
        pads = {leg.pad: leg.role for leg in self.legs if leg.exposed}
        roles = {"vcc": "The supply", "vss": "The ground"}
        for leg in self.legs:
            roles.setdefault(leg.input, f"Drives {leg.pad} high above {THRESHOLD} V")
            roles.setdefault(leg.enable, f"Turns the driver of {leg.pad} on above {THRESHOLD} V")
        return {"pad": pads["pad"]} | roles | pads if "pad" in pads else pads | roles

    @property
    def groups(self) -> tuple[tuple[str, ...], ...]:
        return (tuple(self.pin_roles),)

    @property
    def ports(self) -> tuple[tuple[str, str], ...]:
        return tuple((leg.pad, "vss") for leg in self.legs if leg.exposed)

    @property
    def summary(self) -> str:
        die, pads = self.legs[0].die, self.ports
        is_pair = any(leg.inverted and leg.exposed for leg in self.legs)
        sort = f"{'differential ' * is_pair}{die.model_type} buffer"
        parts = [
            sort if self.legs[0].pad == "pad" else f"buffers of {counted(len(pads), 'pin')}",
            f"{self.corner} corner",
            engineering(self.supply, "V", 4),
            f"C_comp {engineering(die.c_comp, 'F')}",
            "with its package" if self.package else "without a package",
        ]
        return ", ".join(parts)

    @property
    def basis_of_proof(self) -> str:
        return "the IBIS file's tables and a native integration"
