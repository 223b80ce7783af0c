"""The copper of signal nets as a circuit of lines and pieces, with a node for each terminal."""

import math
from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from modalspice.models import progress
from modalspice.models.account import assume
from modalspice.models.circuits.parts import GROUND, Component, Placed
from modalspice.models.copper.layout import Layout, Pad, Terminal, place_text
from modalspice.models.copper.stackup import in_series
from modalspice.models.fitting.foster import Foster, Tank
from modalspice.models.pieces.solution import Losses
from modalspice.models.routes.cross_sections import CrossSection, section_line, static_line
from modalspice.models.routes.legs import Nodes, joint_legs
from modalspice.models.routes.paths import Leg
from modalspice.models.routes.pieces import Solved, Solver
from modalspice.models.routes.planes import CLEARANCE, Planes
from modalspice.models.routes.sites import Cluster, End, coupled
from modalspice.models.routes.skeleton import Joint, Strip, skeleton
from modalspice.models.routes.slices import sliced
from modalspice.models.routes.stretches import Stretch, lines_among, sections_of
from modalspice.models.words import in_mm, listed

_LEAST_BAND = 2e9  # hertz. A lower band saves no time, and a deck may ask for more than its spec
_LONGEST = 2e-3  # metres of a strip in a piece, at whose ends a large piece can be cut
_NEAR_RETURNS = (
    1.5  # times the distance of a part's nearest return pad: those that share its return
)
_NEAR_VIA = 3e-3  # metres, within which a via carries the return as designers expect
_MOST_PLACES = 4


def _ends(strips: Sequence[Strip], joints: Sequence[Joint]) -> dict[Joint, list[End]]:
    found: dict[Joint, list[End]] = {joint: [] for joint in joints}
    for strip in strips:
        for k, joint in enumerate(strip.joints):
            found.setdefault(joint, []).append((strip, k))
    return found


def _short(strips: Sequence[Strip]) -> list[Strip]:
    return [
        part
        for one in strips
        for part in one.divided(
            np.linspace(0, one.length, math.ceil(one.length / _LONGEST) + 1)[1:-1].tolist()
        )
    ]


@dataclass(frozen=True, eq=False)
class WiredCopper:
    """The signal nets of a layout up to fmax, without their parts. Nodes are against GROUND."""

    layout: Layout
    fmax: float

    @property
    def band(self) -> float:
        """The hertz up to which the pieces are solved."""
        return max(self.fmax, _LEAST_BAND)

    @cached_property
    def nodes(self) -> dict[Terminal, str]:
        """The node of each terminal on a signal net. Terminals that share a pad share it."""
        layout, names, found = self.layout, dict[Pad, str](), {}
        ends = [
            *(port.pads for port in layout.ports),
            *(end for own in layout.part_ends for end in own),
        ]
        for end in sorted(
            (end for end in ends if end[0].net in layout.nets[:-1]), key=len, reverse=True
        ):
            found[end] = next((names[pad] for pad in end if pad in names), f"pad {len(names)}")
            names |= dict.fromkeys(end, found[end])
        return found

    @cached_property
    def _names(self) -> Nodes:
        return Nodes({pad: node for end, node in self.nodes.items() for pad in end})

    @cached_property
    def _planes(self) -> Planes:
        return Planes(self.layout)

    def _is_beside(self, pad: Pad, returns: Terminal) -> bool:
        heights = self._planes.heights
        beneath = self._planes.distances(pad.layer, np.array([complex(*pad.at)]))[1][0]
        apart = (
            math.hypot(math.dist(pad.at, one.at), heights[pad.layer] - heights[one.layer])
            for one in returns
        )
        return bool(min(apart) < _NEAR_RETURNS * beneath)

    @cached_property
    def _returns(self) -> dict[Pad, Terminal]:
        """The pads whose current returns at their part's own: a shunt's, and a port's that has
        its own as near as a plane, or that a foreign plane screens from the reference."""
        layout = self.layout
        own = [
            (pad, port.returns)
            for port in layout.ports
            for pad in port.pads
            if port.bridged or self._planes.is_screened(pad) or self._is_beside(pad, port.returns)
        ]
        for ends in layout.part_ends:
            back = tuple(
                pad
                for end in ends
                if end not in self.nodes
                for pad in end
                if pad.net in layout.all_nets
            )
            own += [
                (pad, back)
                for end in ends
                if back and len(ends) == 2 and end in self.nodes
                for pad in end
            ]
        found = {}
        for pad, returns in own:
            reach = _NEAR_RETURNS * min(math.dist(pad.at, other.at) for other in returns)
            found[pad] = tuple(other for other in returns if math.dist(pad.at, other.at) <= reach)
        return found

    @cached_property
    def _skeleton(self) -> tuple[list[Strip], list[Joint]]:
        """The strips and joints that copper joins to a terminal."""
        strips, joints = skeleton(self.layout, list(self._names.pads))
        parts = Cluster((*strips, *joints), self._planes, _ends(strips, joints), {}).connected()
        loose = [
            place_text(part.outline.point_on_surface().coords[0])
            for part in parts
            if not part.pads and part.outline.area > 1e-8
        ]
        if loose:
            places = listed(loose, _MOST_PLACES)
            assume(f"Copper of the nets that reaches no port or part is left out, at {places}.")
        items = [item for part in parts if part.pads for item in part.items]
        return [one for one in items if isinstance(one, Strip)], [
            one for one in items if isinstance(one, Joint)
        ]

    @cached_property
    def _parted(self) -> tuple[list[Stretch], Cluster]:
        """The lines, and all the rest."""
        wavelength = self.layout.stackup.velocity / self.fmax
        stretches, rest = lines_among(self._planes, *self._skeleton, wavelength)
        stretches = [one if one.section.is_canonical else one.turned() for one in stretches]
        return stretches, self._cluster(rest, [strip for one in stretches for strip in one.strips])

    def _cluster(self, strips: Sequence[Strip], lines: Sequence[Strip]) -> Cluster:
        strips, joints = _short(strips), self._skeleton[1]
        own = _ends(strips, joints)
        return Cluster(
            (*strips, *own), self._planes, _ends([*strips, *lines], joints), self._returns
        )

    def _layer_losses(self, layer: int) -> Losses:
        """Return the losses of the layer's most usual track, or else those of its foil."""
        stackup, lengths = self.layout.stackup, Counter[CrossSection]()
        for strip in self._skeleton[0]:
            if strip.layer == layer and strip.length > 2 * strip.width:
                above, below, height = self._planes.usual(strip)
                if math.isfinite(height):
                    section = CrossSection(
                        layer, (round(strip.width, 7),), (), above, below, None, None
                    )
                    lengths[section] += round(1e6 * strip.length)
        if not lengths:
            return Losses(
                stackup.foils[layer],
                in_series(stackup.laminates[max(layer - 1, 0) : layer + 1]).loss_tangent,
            )
        line = section_line(stackup, lengths.most_common(1)[0][0], self.fmax).quasi_static
        tanks = []
        if terms := line.series_terms:
            sizes = terms.vectors[0] ** 2 / line.R.item()
            tanks = [
                Tank(size, size / rate)
                for size, rate in zip(sizes.tolist(), terms.rates.tolist(), strict=True)
            ]
        return Losses(
            Foster(1.0, tanks=tuple(tanks)), line.Gd.item() / (2 * math.pi * line.C.item())
        )

    @cached_property
    def _losses(self) -> list[Losses]:
        return [self._layer_losses(layer) for layer in range(len(self.layout.stackup.names))]

    def _placed(self, solved: Sequence[Solved]) -> Iterator[Placed]:
        for k, (cluster, piece, *_) in enumerate(solved):
            nodes = [
                *map(self._names.at, cluster.cuts),
                *(self._names.pads[pad] for pad in cluster.pads),
            ]
            yield Placed(f"piece {k}", (*nodes, GROUND), piece)

    @cached_property
    def _solved(self) -> list[Solved]:
        return Solver(self.band, self._losses).solved(coupled(self._parted[1]))

    @cached_property
    def _lines(self) -> list[Placed]:
        found, stretches = [], self._parted[0]
        for k, stretch in enumerate(stretches):
            progress.report("Solving cross-sections", k / len(stretches))
            line = replace(
                section_line(self.layout.stackup, stretch.section, self.fmax),
                length=stretch.strips[0].length,
            )
            near, far = (
                [self._names.at((strip, end)) for strip in stretch.strips] for end in (0, 1)
            )
            found.append(Placed(f"line {k}", (*near, GROUND, *far, GROUND), line))
        return found

    @property
    def components(self) -> list[Component]:
        return [*self._lines, *self._placed(self._solved)]

    def without_lines(self, fmax: float, coarseness: float) -> list[Component]:
        """Return all of the copper as pieces, up to a lower fmax and on coarser meshes."""
        clusters = coupled(self._cluster(self._skeleton[0], []))
        return list(self._placed(Solver(fmax, self._losses, coarseness).solved(clusters)))

    @cached_property
    def legs(self) -> list[Leg]:
        """The ways between the nodes. Those along strips have the line of their cross-section."""
        stackup, (stretches, rest) = self.layout.stackup, self._parted
        strips = [item for item in rest.items if isinstance(item, Strip)]
        lines = sliced(self._planes, strips)
        for stretch in stretches:
            line, nets = (
                section_line(stackup, stretch.section, self.fmax),
                tuple(one.net for one in stretch.strips),
            )
            lines |= {strip: (line, nets, k) for k, strip in enumerate(stretch.strips)}
        for strip, (section, nets) in sections_of(self._planes, strips).items():
            section, nets = (
                (section, nets) if section.is_canonical else (section.mirrored(), nets[::-1])
            )
            if strip not in lines:
                lines[strip] = static_line(stackup, section), nets, nets.index(strip.net)
        along = [
            Leg(
                one.net,
                (self._names.at((one, 0)), self._names.at((one, 1))),
                one.length,
                *lines.get(one, ()),
            )
            for one in dict.fromkeys([*strips, *lines])
        ]
        return [*along, *joint_legs(stackup, rest.ends, self._names)]

    @property
    def remarks(self) -> list[str]:
        """Sentences on where copper overlaps, and where the return cannot follow the signal."""
        found = []
        if shorts := [place_text(one.centroid.coords[0]) for one in self._planes.overlaps]:
            found.append(
                "Other nets' copper overlaps the signals at "
                f"{listed([*dict.fromkeys(shorts)], _MOST_PLACES)}, which is a short as saved. It "
                f"is taken as cleared by {in_mm(CLEARANCE)}. Fill the zones anew in KiCad."
            )
        for cut_short, words in (
            (False, "The model holds that detour, with the planes' own resonances damped"),
            (True, "The model holds only a part of that detour, so its inductance is too low"),
        ):
            places = [
                place_text(part.outline.point_on_surface().coords[0])
                for one in self._solved
                if one.detour and one.cut_short == cut_short
                for part in coupled(one.cluster)
                if cut_short or part.nearest_return > _NEAR_VIA
            ]
            if places:
                found.append(
                    f"The return current cannot follow the signal near "
                    f"{listed(places, _MOST_PLACES)}: it meets a gap or a change of plane. "
                    f"{words}."
                )
        return found
