"""What a field solution is asked for: some copper of signal nets, and all that lies around it."""

from dataclasses import dataclass
from typing import NamedTuple

from modalspice.models.copper.layout import Barrel, Mounted, Pad, Shape, Terminal
from modalspice.models.copper.stackup import Stackup


class Cut(NamedTuple):
    """Where a track leaves a site: its middle x + jy, and the `way` out as a unit.

    The `lead` is the first of the copper beyond. Its field counts, so that the cut is no open end,
    but its own inductance and capacitance belong to the next line or piece.
    """

    layer: int
    at: complex
    way: complex
    width: float
    lead: Shape


class Land(NamedTuple):
    """A pad at which a part meets the site.

    Its current comes back at the `returns`, or else in the reference's copper beneath it. At a
    `port`, it then climbs from there to the pad, as in a full-wave solver's lumped port.
    """

    pad: Pad
    returns: Terminal
    port: bool


@dataclass(frozen=True, eq=False)
class Site:
    """Shapes are by layer. `reference` is that net's copper, and `planes` add that of foreign nets.

    Those two are cut off at the `rim`. `ties` are the parts between them, and `height` is the
    distance over which the signals' field reaches its return. Within `reach` of the signals, the
    planes' edges carry much of it.
    """

    stackup: Stackup
    copper: dict[int, Shape]
    barrels: tuple[Barrel, ...]
    ports: tuple[Cut | Land, ...]
    planes: dict[int, Shape]
    reference: dict[int, Shape]
    stitches: tuple[Barrel, ...]
    ties: tuple[Mounted, ...]
    rim: Shape
    height: float
    reach: float
    narrowest: float
