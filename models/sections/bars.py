"""How a rectangular or etched conductor answers a magnetic field at its surface.

This is the surface admittance of De Zutter and Knockaert (2005), from finite elements of high
degree on the grid of the faces' panels. They are a tensor product, so two small eigenproblems
solve the interior at every frequency. An etched one is that grid squeezed towards its top, and
needs one eigenproblem for its even fields and one for its odd.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np
import scipy
from numpy.polynomial import legendre

from modalspice.models.arrays import Array, Complex, Real

_DEGREE = 5  # inside

Terms = Sequence[tuple[Real, Real]]
"""A matrix on the grid, as a sum of Kronecker products of one along x and one along y."""

Interior = tuple[Real, Real, Real, Real]
"""The rim's mass, the inner modes' eigenvalues, and their mass and stiffness with the rim."""


def _shapes(count: int, degree: int) -> Real:
    """Legendre terms (panel, n, function) of continuous functions along one face.

    First come hats at the two ends, then those between panels, then bubbles by degree.
    """
    shapes, k = np.zeros((count, degree + 1, count * degree + 1)), np.arange(count)
    hats = np.r_[0, np.arange(2, count + 1), 1]
    shapes[k, 0, hats[:-1]] = shapes[k, 0, hats[1:]] = shapes[k, 1, hats[1:]] = 0.5
    shapes[k, 1, hats[:-1]] = -0.5
    for n in range(2, degree + 1):
        shapes[k, n, (n - 1) * count + 1 + k], shapes[k, n - 2, (n - 1) * count + 1 + k] = 1, -1
    return shapes


def _mass(shapes: Real, lengths: Real) -> Real:
    weights = lengths[:, None] / (2 * np.arange(shapes.shape[1]) + 1)
    flat = shapes.reshape(weights.size, -1)
    return flat.T @ (weights.reshape(-1, 1) * flat)


def _weighted(lengths: Real, weight: Callable[[Real], Real], slopes: tuple[int, int]) -> Real:
    """Return ∫weight·u·v along one face, with the slope of u or of v where `slopes` has a 1."""
    nodes, weights = legendre.leggauss(_DEGREE + 4)
    shapes, halves = _shapes(len(lengths), _DEGREE), lengths[:, None] / 2
    places = np.cumsum(lengths)[:, None] + halves * (nodes - 1)
    u, v = (
        legendre.legvander(nodes, _DEGREE - k)
        @ legendre.legder(shapes, k, axis=1)
        / halves[..., None] ** k
        for k in slopes
    )
    return np.tensordot(u * (weight(places) * halves * weights)[..., None], v, ((0, 1), (0, 1)))


@dataclass(frozen=True, eq=False)
class _Axis:
    """Mass and stiffness along one side, and the modes that vanish at both its ends."""

    mass: Real
    stiffness: Real
    modes: Real
    squares: Real

    @classmethod
    def of(cls, lengths: Real) -> "_Axis":
        shapes = _shapes(len(lengths), _DEGREE)
        slopes = legendre.legder(shapes, axis=1) * (2 / lengths)[:, None, None]
        return cls.with_modes(_mass(shapes, lengths), _mass(slopes, lengths))

    @classmethod
    def with_modes(cls, mass: Real, stiffness: Real) -> "_Axis":
        inverse, modes = scipy.linalg.eigh(mass[2:, 2:], stiffness[2:, 2:])
        inverse = np.einsum("ik,ij,jk->k", modes, mass[2:, 2:], modes, optimize=True)
        return cls(
            mass, stiffness, np.r_[np.zeros((2, len(modes))), modes] / inverse**0.5, 1 / inverse
        )


def _parities(widths: Real) -> list[Real]:
    """Return the inner functions along x as even and odd ones, if the panels are symmetric."""
    shapes = _shapes(len(widths), _DEGREE)[..., 2:]
    if not np.allclose(widths, widths[::-1], rtol=1e-6, atol=0):
        return [np.eye(shapes.shape[2])]
    mirrored = shapes[::-1] * (-1) ** np.arange(_DEGREE + 1)[:, None]
    flat = [part.reshape(-1, shapes.shape[2]) for part in (shapes, mirrored)]
    signs, functions = np.linalg.eigh(np.linalg.lstsq(flat[0], flat[1])[0])
    return [functions[:, signs > 0], functions[:, signs < 0]]


def _projected(terms: Terms, across: Real, upward: Real, i: Array, j: Array) -> Real:
    """Return Σ X⊗Y between the products of two sets of modes, and the rim's functions (i, j)."""
    pairs = sum((across.T @ x[:, i])[:, None] * (upward.T @ y[:, j]) for x, y in terms)
    return np.reshape(pairs, (-1, len(i)))


def _rectangle(widths: Real, heights: Real, i: Array, j: Array) -> Interior:
    x, y = _Axis.of(widths), _Axis.of(heights)
    stiffness = (x.stiffness, y.mass), (x.mass, y.stiffness)
    return (
        x.mass[np.ix_(i, i)] * y.mass[np.ix_(j, j)],
        (x.squares[:, None] + y.squares).ravel(),
        _projected([(x.mass, y.mass)], x.modes, y.modes, i, j),
        _projected(stiffness, x.modes, y.modes, i, j),
    )


def _trapezium(widths: Real, heights: Real, etch: float, i: Array, j: Array) -> Interior:
    """The true x is ξ·r(y), where ξ runs across the foot from its middle, and r falls from 1."""
    half, lean = widths.sum() / 2, -etch / (widths.sum() * heights.sum())

    def squeeze(y: Real) -> Real:
        return 1 + lean * y

    x = _Axis.of(widths)
    y = _Axis.with_modes(_weighted(heights, squeeze, (0, 0)), _weighted(heights, squeeze, (1, 1)))
    steep = _weighted(widths, lambda at: 1 + (lean * (at - half)) ** 2, (1, 1))
    skew = _weighted(widths, lambda at: -lean * (at - half), (1, 0))
    rising = _weighted(heights, np.ones_like, (0, 1))
    stiffness = [(steep, _weighted(heights, lambda at: 1 / squeeze(at), (0, 0)))]
    stiffness += [(x.mass, y.stiffness), (skew, rising), (skew.T, rising.T)]
    parts = []
    for inner in _parities(widths):
        inner = np.pad(inner, ((2, 0), (0, 0)))
        modes = inner @ scipy.linalg.eigh(inner.T @ steep @ inner, inner.T @ x.mass @ inner)[1]
        whole = sum(np.kron(modes.T @ a @ modes, y.modes.T @ b @ y.modes) for a, b in stiffness)
        squares, turn = np.linalg.eigh(whole)
        both = [(x.mass, y.mass)], stiffness
        parts.append([squares, *(turn.T @ _projected(t, modes, y.modes, i, j) for t in both)])
    squares, overlap, pull = map(np.concatenate, zip(*parts, strict=True))
    return x.mass[np.ix_(i, i)] * y.mass[np.ix_(j, j)], squares, overlap, pull


def _rim(across: int, up: int) -> tuple[Array, Array]:
    """The pairs of functions in x and y that do not vanish on the rim."""
    i, j = np.indices((across, up)).reshape(2, -1)
    on_rim = (i < 2) | (j < 2)
    return i[on_rim], j[on_rim]


@dataclass(frozen=True, eq=False)
class Bar:
    """Continuous currents on the rim. `basis` gives each in the unknowns of the trace's panels."""

    basis: Real
    rim_mass: Real
    at_dc: Real
    loads: Real
    squares: Real

    @classmethod
    def of(cls, widths: Real, heights: Real, degree: int, etch: float) -> "Bar":
        """Make a bar from the widths of the panels along its foot, and the heights of a side's."""
        along, up = _shapes(len(widths), degree), _shapes(len(heights), degree)
        i, j = _rim(along.shape[2], up.shape[2])
        faces = [along[..., i] * (j == end) for end in (0, 1)]
        faces += [up[..., j] * (i == end) for end in (0, 1)]
        top, side = (
            widths * (1 - etch / widths.sum()),
            heights * np.hypot(1, etch / 2 / sum(heights)),
        )
        densities, lengths = np.concatenate(faces), np.r_[widths, top, side, side]
        mass, squares, overlap, pull = (
            _trapezium(widths, heights, etch, i, j) if etch else _rectangle(widths, heights, i, j)
        )
        loads = overlap - pull / squares[:, None]  # of the harmonic function with this rim
        beyond = mass - overlap.T @ overlap
        basis = (densities * lengths[:, None, None]).reshape(-1, len(i))
        return cls(basis, _mass(densities, lengths), beyond + loads.T @ loads, loads, squares)

    def surface(self, diffusion: Complex) -> Complex:
        """Return the surface impedance over sμ₀/2π, (F, N, N), for values of sμ₀σ."""
        found = np.empty((len(diffusion), *self.at_dc.shape), complex)
        scale = np.diag(self.at_dc)[:, None] ** -0.5
        for k, value in enumerate(diffusion):
            shares = (value / (value + self.squares))[:, None]
            expelled = [self.loads.T @ (part * self.loads) for part in (shares.real, shares.imag)]
            admittance = value * (self.at_dc - expelled[0] - 1j * expelled[1]) * scale * scale.T
            sides = scale * self.rim_mass
            found[k] = 2 * np.pi * sides.T @ np.linalg.solve(admittance, sides)
        return found
