"""The keys of a rail, whether it is from a routed board or from a plane's sheets."""

from collections.abc import Mapping, Sequence
from typing import Annotated

from modalspice.kinds.board.targets import TargetKeys
from modalspice.models.boards.assembly import Assembly
from modalspice.models.boards.drop import Supply
from modalspice.models.boards.rail import Rail
from modalspice.models.boards.refinement import SETTLED
from modalspice.models.boards.sites import Site
from modalspice.models.copper.layout import Layout, place_text
from modalspice.models.store import Store
from modalspice.spec.schema import within


def on_disk() -> Store:
    """Return the cache. DC alone has no use for it, and so need not wait for its imports."""
    from modalspice.base.cache import remembered

    return remembered


class RailKeys(TargetKeys):
    mesh_tolerance: Annotated[float, within("", 0.002, 0.5)] = SETTLED
    """The change in a rail's |Z| at which its mesh counts as settled. A plane takes it with solver
    = "outlines"."""
    ambient: bool = False
    """Adds a rail's common mode, and a pin for infinity. A plane takes it with solver =
    "outlines"."""

    def rail(
        self,
        layout: Layout,
        remarks: Sequence[str] = (),
        volts: Mapping[str, float] = {},
        sites: Sequence[Site] = (),
        supply: Supply | None = None,
    ) -> Rail:
        """`volts` are those of the nets that have a stated voltage."""
        assembly = Assembly(layout, self.ambient, on_disk())
        assembly.require_joined()
        assembly.require_band(self.fmax or 0)
        unreached = (
            f"No copper reaches a pad of {part.reference}, near {place_text(part.ends[0][0].at)}."
            for part in assembly.unreached()
        )
        return Rail(
            assembly=assembly,
            target_impedance=self.target_of(layout, volts),
            mesh_tolerance=self.mesh_tolerance,
            remarks=(*remarks, *unreached),
            sites=tuple(sites),
            supply=supply,
            **self.settings(),
        )
