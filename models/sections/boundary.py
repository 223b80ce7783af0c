"""The Galerkin matrices of circles and panels together, in open space or between ground planes."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from modalspice.models.arrays import Array, Complex, Real
from modalspice.models.sections.circles import Circles
from modalspice.models.sections.panels import Panels

_PANELS_AT_ONCE = 32


def _far_images(here: Complex, there: Complex, low: float, high: float) -> Real:
    """The kernel between two planes, less the source and its first image in each. It is smooth."""
    scale = np.pi / 2 / (high - low)
    y, source = scale * (here.imag.reshape(-1, 1) - low), scale * (there.imag.ravel() - low)
    across = np.abs(scale * (here.real.reshape(-1, 1) - there.real.ravel())) + 1e-12
    square, sinh = across**2, np.sinh(np.minimum(across, 40)) ** 2
    direct = (sinh + np.sin(y - source) ** 2) / (square + (y - source) ** 2)
    images = (square + (y + source) ** 2) * (square + (y + source - np.pi) ** 2)
    return -0.5 * np.log(direct * images / (sinh + np.sin(y + source) ** 2)) + np.log(scale)


@dataclass(frozen=True, eq=False)
class Boundary:
    """Circles and then panels. Without `planes`, the kernel is 0 at the radius `gauge`."""

    circles: Circles
    panels: Panels
    planes: tuple[float, ...]
    gauge: float

    def __len__(self) -> int:
        return len(self.circles) + len(self.panels)

    @property
    def totals(self) -> Real:
        """The whole charge of each unknown: 1 or 0."""
        return np.r_[self.circles.signed_harmonics == 0, self.panels.degrees == 0].astype(float)

    @property
    def moments(self) -> Complex:
        return np.r_[self.circles.moments, self.panels.moments]

    @property
    def _mirror_signs(self) -> Real:
        return np.where(self.circles.signed_harmonics < 0, -1.0, 1.0)

    def potentials(self) -> Real:
        """The symmetric matrix of mutual energies."""
        count, matrix = len(self.circles), np.zeros((len(self), len(self)))
        for circles, _, _ in self._sources():
            self.circles.couple(circles, matrix)
        if len(self.planes) == 2:
            for k, start in enumerate(self.circles.starts[:-1]):
                nodes, weights = self.circles.rule(k)
                beyond = self._beyond(nodes, self.panels[:0])
                matrix[start : start + len(weights), :count] += weights @ beyond
        if len(self.panels):
            self._on_panels(self.panels, False, matrix[count:])
            for row in range(count, len(self)):
                matrix[:row, row] = matrix[row, :row]
        if not self.planes:
            whole = np.flatnonzero(self.totals)
            matrix[np.ix_(whole, whole)] += np.log(self.gauge)
        return matrix

    def normal_fields(self, chosen: Array) -> Real:
        """Return the mean normal field on both sides of panels, in terms of their densities."""
        panels = self.panels[chosen]
        slopes = self._on_panels(panels, True, np.empty((len(panels), len(self))))
        slopes *= (panels.spread(np.abs(panels.halves)) * (2 * panels.degrees + 1) / -np.pi)[
            :, None
        ]
        return slopes

    def _on_panels(self, targets: Panels, slope: bool, matrix: Real) -> Real:
        """Fills rows of slopes, or of potentials as far as the diagonal."""
        count, terms = len(self.circles), targets.degree + 1
        for start in range(0, len(targets.middles), _PANELS_AT_ONCE):
            part = targets[start : start + _PANELS_AT_ONCE]
            seen = slice(None if slope else start + _PANELS_AT_ONCE)
            rows = matrix[
                start * terms : start * terms + len(part), : count + len(self.panels[seen])
            ]
            rows[:] = 0
            nodes, weights = part.rule(fine=True)
            normals = part.normals[:, None] if slope else None
            for circles, panels, sign in self._sources():
                rows[:, count:] += sign * part.coupling(panels[seen], slope)
                fields = [
                    weights @ circles.field(k, nodes, normals) for k in range(len(circles.radii))
                ]
                if fields:
                    signs = 1 if sign > 0 else -self._mirror_signs
                    rows[:, :count] += np.concatenate(fields, axis=-1).reshape(-1, count) * signs
            if len(self.planes) == 2:
                nodes, weights = part.rule()
                step = 1e-5 * (self.planes[1] - self.planes[0]) * slope
                aside = step * part.normals[:, None]
                beyond = self._beyond(nodes + aside, self.panels[seen])
                if slope:
                    beyond = (beyond - self._beyond(nodes - aside, self.panels)) / (2 * step)
                rows += (weights @ beyond.reshape(*nodes.shape, -1)).reshape(rows.shape)
        return matrix

    def _sources(self) -> Iterator[tuple[Circles, Panels, int]]:
        yield self.circles, self.panels, 1
        for y in self.planes:
            yield self.circles.mirrored(y), self.panels.mirrored(y), -1

    def _beyond(self, points: Complex, panels: Panels) -> Real:
        """What the circles and these panels add at the points by their far images."""
        low, high = self.planes
        rules = (self.circles.rule(k) for k in range(len(self.circles.radii)))
        columns = [_far_images(points, nodes, low, high) @ weights.T for nodes, weights in rules]
        if len(panels):
            nodes, weights = panels.rule()
            kernel = _far_images(points, nodes, low, high).reshape(-1, weights.shape[1])
            columns.append((kernel @ weights.T).reshape(points.size, -1))
        return np.concatenate(columns, axis=1)

    def spectrum(self, wavenumbers: Real, plane: int) -> Complex:
        """Return ∫exp(jkx − k·(the distance from a plane)) for each unknown, (K, unknowns)."""
        y, circles, panels = self.planes[plane], self.circles, self.panels
        if plane:
            circles, panels = circles.mirrored(y), panels.mirrored(y)
        circles = Circles(circles.centres - 1j * y, circles.radii, circles.orders)
        panels = Panels(panels.middles - 1j * y, panels.halves, panels.degree)
        signs = self._mirror_signs if plane else 1
        return np.c_[circles.spectrum(wavenumbers) * signs, panels.spectrum(wavenumbers)]
