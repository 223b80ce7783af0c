"""Tracks in a stack-up as a drawing, and that as a line."""

import math
import warnings
from dataclasses import dataclass, replace
from functools import lru_cache

import numpy as np

from modalspice.models.copper.stackup import Laminate, Stackup, in_series
from modalspice.models.lines.drawing import Drawing, Ground, SolderMask, Trace
from modalspice.models.lines.layout import GROUND
from modalspice.models.lines.line import Line
from modalspice.models.materials.conductor import Foil
from modalspice.models.materials.dielectric import Dielectric, Layer
from modalspice.models.sections.solver import drawn_line

_ACCURACY, _ROUGH = 3e-3, 3e-2  # the change of L and C at which refinement stops
_LENGTH = 0.03  # metres: a usual track, by which the solver judges what matters up to fmax
_POUR = 6  # the width of a pour, in the larger of its gap and the track's width


@dataclass(frozen=True)
class CrossSection:
    """Tracks on a layer, from left to right, with the `gaps` between them.

    `above` and `below` are the layers of their planes. `left` and `right` are the gaps to pours.
    """

    layer: int
    widths: tuple[float, ...]
    gaps: tuple[float, ...]
    above: int | None
    below: int | None
    left: float | None
    right: float | None

    def mirrored(self) -> "CrossSection":
        turned = replace(self, widths=self.widths[::-1], gaps=self.gaps[::-1])
        return replace(turned, left=self.right, right=self.left)

    def flipped(self, layers: int) -> "CrossSection":
        """Return the same cross-section, on the board turned over."""
        above, below = (None if k is None else layers - 1 - k for k in (self.below, self.above))
        return replace(self, layer=layers - 1 - self.layer, above=above, below=below)

    @property
    def is_canonical(self) -> bool:
        """True for one of a section and its mirror image, so that the two share a solution."""
        return repr(self) <= repr(self.mirrored())


def _slabs(stackup: Stackup, section: CrossSection) -> tuple[list[Layer], list[float]]:
    """Return the dielectrics and the planes' faces, by height over the tracks' lower face."""
    copper, last = stackup.thicknesses.tolist(), len(stackup.names) - 1
    slabs: list[tuple[float, Laminate]] = []
    faces = []
    for plane, outer, side in ((section.above, 0, 1), (section.below, last, -1)):
        height = copper[section.layer] * (side > 0)
        if section.layer != outer:
            laminate = stackup.between(section.layer, outer if plane is None else plane)
            near = stackup.laminates[section.layer - (side > 0)]
            plies = [laminate]
            if abs(near.er / laminate.er - 1) > 0.01:  # the ply at the track counts for most
                next_layer = section.layer - side
                rest = stackup.between(next_layer, outer if plane is None else plane)
                plies = [near, replace(rest, thickness=laminate.thickness - near.thickness)]
            for ply in plies:
                slabs.append((height - (side < 0) * ply.thickness, ply))
                height += side * ply.thickness
            faces += [round(height, 12)] * (plane is not None)
    if 0 < section.layer < last:
        resin = in_series(stackup.laminates[section.layer - 1 : section.layer + 1])
        slabs.append((0.0, replace(resin, thickness=copper[section.layer])))
    layers: list[Layer] = []
    for bottom, ply in sorted(slabs, key=lambda slab: slab[0]):
        bottom, top = round(bottom, 12), round(bottom + ply.thickness, 12)
        dielectric = Dielectric(round(ply.er, 6), round(ply.loss_tangent, 8))
        if layers and layers[-1].dielectric == dielectric:
            bottom = layers.pop().bottom
        layers.append(Layer(bottom, top, dielectric))
    return layers, faces


def drawing(stackup: Stackup, section: CrossSection, accuracy: float) -> Drawing:
    """Draw the tracks, and then the pours. A single plane lies below them, and a mask above."""
    if section.below is None and section.layer:
        stackup, section = stackup.flipped(), section.flipped(len(stackup.names))
    spans, x, metal = [], 0.0, stackup.foils[section.layer]
    for width, gap in zip(section.widths, (*section.gaps, 0.0), strict=True):
        spans.append((x, width))
        x += width + gap
    for pour, side in ((section.left, -1), (section.right, 1)):
        if pour is not None:
            width = _POUR * max(pour, *section.widths)
            spans.append((x + pour if side > 0 else -pour - width, width))
    # Beside a plane, a pour has little of the loss, and its eddy currents would take most time.
    pours = metal.conductivity if section.below is None else math.inf
    traces = tuple(
        Trace(
            name=f"track{k}",
            foot=complex(left + width / 2),
            width=width,
            thickness=metal.thickness,
            conductivity=metal.conductivity if k <= len(section.widths) else pours,
            roughness=metal.roughness if k <= len(section.widths) or pours < math.inf else None,
        )
        for k, (left, width) in enumerate(spans, 1)
    )
    layers, faces = _slabs(stackup, section)
    planes = [stackup.foils[k] for k in (section.above, section.below) if k is not None]
    grounds = tuple(
        Ground(face, plane.thickness, conductivity=plane.conductivity, roughness=plane.roughness)
        for face, plane in zip(faces, planes, strict=True)
    )
    coat = stackup.masks[0]
    masked = stackup.stated and coat.thickness and not section.layer
    return Drawing(
        conductors=traces,
        reference=GROUND if grounds else traces[-1].name,
        layers=tuple(layers),
        grounds=grounds,
        mask=SolderMask(coat.thickness, Dielectric(coat.er, coat.loss_tangent)) if masked else None,
        accuracy=accuracy,
    )


@lru_cache(maxsize=512)
def section_line(
    stackup: Stackup, section: CrossSection, fmax: float, accuracy: float = _ACCURACY
) -> Line:
    """Solve the tracks as a line. The pours are at the planes' potential all along."""
    with warnings.catch_warnings(action="ignore"):  # they speak of a drawing's keys
        whole = drawn_line(drawing(stackup, section, accuracy), _LENGTH, fmax=fmax)
    count = len(section.widths)
    own, pours = slice(count), slice(count, None)
    currents = np.r_[np.eye(count), -np.linalg.solve(whole.L[pours, pours], whole.L[pours, own])]
    return Line(
        length=whole.length,
        L=currents.T @ whole.L @ currents,
        C=whole.C[own, own],
        R=whole.R[own, own],
        Gd=whole.Gd[own, own],
        series_terms=whole.series_terms and whole.series_terms.seen_by(currents),
    )


@lru_cache(maxsize=512)
def static_line(stackup: Stackup, section: CrossSection) -> Line:
    """Solve the tracks as a line of perfect metal, which is quick and has the same impedance."""
    foils = tuple(Foil(foil.thickness, conductivity=math.inf) for foil in stackup.foils)
    return section_line(replace(stackup, foils=foils), section, 1e6, _ROUGH)
