"""Solves clusters of copper as pieces: small enough to solve, with planes enough for the return."""

import math
from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np
import shapely

from modalspice.models import progress
from modalspice.models.copper.laws import INDUCTOR, Capacitor
from modalspice.models.copper.layout import place_text
from modalspice.models.copper.projection import Projection
from modalspice.models.errors import InputError
from modalspice.models.pieces.mesh import SiteMesh
from modalspice.models.pieces.piece import Piece
from modalspice.models.pieces.site import Site
from modalspice.models.pieces.solution import Losses, Solution
from modalspice.models.routes.sites import Cluster, gathered

MAX_CELLS = 16_000
"""The cells of one piece. Its three dense matrices then take 3 GB."""

_SPLIT = 8_000  # cells, from which on a cluster is cut in two. The time grows as their cube
_COARSER = (1, 1.4, 2)
_GROWTH = 3
# A mesh with fewer cells is cheap, so it is made finer, down to these shares of its cells' size.
# A detour runs along edges far from the signal, where cells are large.
_FEW, _FINEST, _FINEST_DETOUR = 2000, 0.7, 0.3


class Solved(NamedTuple):
    """A cluster's piece. Its return takes a `detour` if the first surroundings did not hold it, and
    is `cut_short` if the last did not. One that `strays` may share its way with another."""

    cluster: Cluster
    piece: Piece
    detour: bool
    cut_short: bool
    strays: bool


def _crossing(projection: Projection, conductors: int) -> float:
    """Return the root of the largest inductance between ports and the largest capacitance."""
    elastance = next(m for law, m in projection.matrices.items() if isinstance(law, Capacitor))
    charging = slice(projection.loops, None)
    fed = projection.ports[:, charging]
    farads = np.diag(fed @ np.linalg.solve(elastance[charging, charging], fed.T)).max()
    through = len(projection.ports) - conductors
    return math.sqrt(farads * np.diag(projection.matrices[INDUCTOR])[:through].max(initial=0))


def _refusal(cluster: Cluster, problem: str) -> InputError:
    place = place_text(cluster.outline.point_on_surface().coords[0])
    return InputError(
        f"the copper around {place} {problem}. Run KiCad's check of the design rules, or set "
        'treat_as = "rail".'
    )


class Solver:
    """Solves up to fmax, on meshes of at least this `coarseness`."""

    def __init__(self, fmax: float, losses: Sequence[Losses], coarseness: float = 1.0) -> None:
        self._fmax, self._losses, self._coarseness = fmax, losses, coarseness

    def _mesh(self, site: Site, scale: float = 1.0) -> SiteMesh:
        return SiteMesh(site, site.stackup.velocity / self._fmax, scale * self._coarseness)

    def _finer(self, mesh: SiteMesh, finest: float) -> SiteMesh:
        scale = max(math.sqrt(len(mesh.roles) / _FEW), finest)
        return self._mesh(mesh.site, scale) if scale < 1 else mesh

    def _coarse_enough(self, site: Site, most: int) -> SiteMesh | None:
        """Return the finest mesh with no more cells, or else the coarsest if it can be solved."""
        for scale in _COARSER:
            if len((mesh := self._mesh(site, scale)).roles) <= most:
                break
        return mesh if len(mesh.roles) <= MAX_CELLS else None

    def _small_enough(self, cluster: Cluster) -> Iterator[tuple[Cluster, SiteMesh]]:
        mesh = self._mesh(cluster.site(cluster.margin))
        if len(mesh.roles) > _SPLIT and len(halves := cluster.halves()) > 1:
            for half in halves:
                yield from self._small_enough(half)
        elif len(mesh.roles) <= MAX_CELLS:
            yield cluster, mesh
        elif coarser := self._coarse_enough(mesh.site, MAX_CELLS):
            yield cluster, coarser
        else:
            raise _refusal(cluster, f"needs over {MAX_CELLS:,} cells")

    def _piece(self, cluster: Cluster, mesh: SiteMesh) -> Solved:
        """Solve a cluster, as if these were its first surroundings."""
        try:
            solution = Solution(mesh)
            projection = solution.projection(self._fmax, self._losses)
        except np.linalg.LinAlgError:
            raise _refusal(cluster, "has a gap or a sliver that is too fine for its mesh") from None
        if (conductors := len(set(solution.conductors))) != len(cluster.connected()):
            raise _refusal(cluster, "has nets that touch, or a neck that is too fine for its mesh")
        crossing = _crossing(projection, conductors)
        piece = Piece(
            projection=projection, crossing=crossing, cells=len(mesh.roles), fmax=self._fmax
        )
        escapes = solution.escapes
        return Solved(cluster, piece, escapes, escapes, escapes or solution.strays)

    def solved(self, clusters: Sequence[Cluster]) -> list[Solved]:
        """Solve the clusters. Those whose returns take long ways that meet are solved together."""
        found = []
        for k, whole in enumerate(clusters):
            progress.report("Solving pads, vias and bends", k / len(clusters))
            for cluster, mesh in self._small_enough(whole):
                found.append(self._piece(cluster, self._finer(mesh, _FINEST)))
        done, margin = [], max([one.cluster.margin for one in found if one.strays], default=0)
        while waiting := [one for one in found if one.strays]:
            done += [one for one in found if not one.strays]
            found, margin = [], _GROWTH * margin
            for cluster in gathered([one.cluster for one in waiting], [2 * margin] * len(waiting)):
                items = set(cluster.items)
                members = [one for one in waiting if one.cluster.items[0] in items]
                if grown := self._grown(cluster, members, margin):
                    found.append(grown)
                    continue
                for one in members:
                    if members[1:] and (grown := self._grown(one.cluster, [one], margin)):
                        found.append(grown)
                    else:
                        done.append(one)
        return done + found

    def _grown(self, cluster: Cluster, members: Sequence[Solved], margin: float) -> Solved | None:
        """Solve the members as one in wider surroundings, if they need it and cells allow."""
        if not (members[1:] or members[0].cut_short):
            return None
        progress.report("Following the return current", 0)
        site = cluster.site(margin)
        if mesh := self._coarse_enough(site, _SPLIT):
            found = self._piece(cluster, self._finer(mesh, _FINEST_DETOUR))
            whole = mesh.site.rim.covers(shapely.box(*np.concatenate(cluster.planes.layout.bounds)))
            detour, short = any(one.detour for one in members), found.cut_short and not whole
            return Solved(cluster, found.piece, detour or short, short, short)
        return None
