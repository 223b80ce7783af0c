"""A filter as copper on a substrate: its strips, their fringing, and their outlines."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from itertools import pairwise

import numpy as np

from modalspice.models.arrays import Real
from modalspice.models.circuits.parts import Component, Part, Placed
from modalspice.models.filters.substrate import Sizes, Substrate, strip_line
from modalspice.models.lines.line import Line
from modalspice.models.sections.fringing import open_end, step

START, END, REFERENCE = "in line", "out line", "ref"


@dataclass(frozen=True)
class Strip:
    """Traces side by side, from the first half of `nodes` to the second."""

    kind: str
    nodes: tuple[str, ...]
    sizes: Sizes
    length: float


@dataclass(frozen=True)
class FilterLayout:
    """The `strips` of a filter between two feed lines of the width `feed`. They hold to `band`."""

    substrate: Substrate
    strips: tuple[Strip, ...]
    feed: float
    band: float

    def line(self, sizes: Sizes) -> Line:
        return strip_line(self.substrate, sizes, self.band)

    def fringed(self) -> tuple[list[tuple[str, ...]], list[Part]]:
        """Return each strip's nodes, and the L and C of the open ends and the steps among them."""
        nodes, parts = [strip.nodes for strip in self.strips], []
        if all(strip.kind == "line" for strip in self.strips):
            lines = [
                self.line(s) for s in ((self.feed,), *(x.sizes for x in self.strips), (self.feed,))
            ]
            sides = []
            for k, pair in enumerate(pairwise(lines)):
                before = START if k == 0 else f"step {k} before"
                behind = END if k == len(self.strips) else f"step {k} behind"
                henries, farads = np.maximum(step(*pair) or (0, 0), 1e-18).tolist()
                parts.append(Part("L", f"step {k}", (before, behind), henries))
                parts += [
                    Part("C", f"{node} C", (node, REFERENCE), farads / 2)
                    for node in (before, behind)
                ]
                sides.append((before, behind))
            return [(first[1], second[0]) for first, second in pairwise(sides)], parts
        for strip in self.strips:
            line = self.line(strip.sizes)
            farads = np.tile(open_end(line) * line.C.sum(axis=1), 2).tolist()
            parts += [
                Part("C", f"{node} end", (node, REFERENCE), own)
                for node, own in zip(strip.nodes, farads, strict=True)
                if node.startswith(("open", "rod"))
            ]
        return nodes, parts

    def parts(self, z0: float) -> Iterator[Component]:
        nodes, lumped = self.fringed()
        yield from lumped
        cut: dict[tuple[Sizes, float], Line] = {}  # equal strips are generated once
        for k, (strip, ends) in enumerate(zip(self.strips, nodes, strict=True), 1):
            line, n = replace(self.line(strip.sizes), length=strip.length, z0=z0), len(ends) // 2
            line = cut.setdefault((strip.sizes, strip.length), line)
            yield Placed(f"section {k}", (*ends[:n], REFERENCE, *ends[n:], REFERENCE), line)

    def outline(self) -> tuple[Real, Real]:
        """Return the copper as rectangles (left, bottom, width, height), and the vias."""
        boxes: list[tuple[float, float, float, float]] = []
        x, y, lead, vias = 0.0, 0.0, 2 * self.feed, []
        boxes.append((-lead, -self.feed / 2, lead, self.feed))
        for strip in self.strips:
            widths, edges = strip.sizes[::2], np.cumsum([0, *strip.sizes]).tolist()
            if strip.kind == "stub":
                boxes.append((x - widths[0] / 2, y, widths[0], strip.length))
                continue
            lows = [y - widths[0] / 2 + edge for edge in edges[::2]]
            boxes += [
                (x, low, strip.length, width) for low, width in zip(lows, widths, strict=True)
            ]
            middles = [low + width / 2 for low, width in zip(lows, widths, strict=True)]
            ends = [(x + side * strip.length, at) for side in (0, 1) for at in middles]
            vias += [end for end, node in zip(ends, strip.nodes, strict=True) if node == REFERENCE]
            x, y = ends[strip.nodes.index(END)] if strip.kind == "rod" else ends[-1]
        backwards = self.strips[0].kind == "rod" and not x
        boxes.append((x - lead * backwards, y - self.feed / 2, lead, self.feed))
        return np.array(boxes), np.reshape(vias, (-1, 2))
