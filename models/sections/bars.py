"""How a rectangular conductor answers a magnetic field at its surface.

This is the surface admittance of De Zutter and Knockaert (2005), from finite elements of high
degree on the grid of the faces' panels. They are a tensor product, so two small eigenproblems
solve the interior at every frequency.
"""

from dataclasses import dataclass

import numpy as np
import scipy

from modalspice.models.arrays import Array, Complex, Real

_DEGREE = 5  # inside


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
        slopes = np.polynomial.legendre.legder(shapes, axis=1) * (2 / lengths)[:, None, None]
        mass, stiffness = _mass(shapes, lengths), _mass(slopes, lengths)
        inverse, modes = scipy.linalg.eigh(mass[2:, 2:], stiffness[2:, 2:])
        inverse = np.einsum("ik,ij,jk->k", modes, mass[2:, 2:], modes, optimize=True)
        return cls(
            mass, stiffness, np.r_[np.zeros((2, len(modes))), modes] / inverse**0.5, 1 / inverse
        )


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
    def of(cls, widths: Real, heights: Real, degree: int) -> "Bar":
        """Make a bar from the lengths of the panels along its bottom, and up one side."""
        x, y = _Axis.of(widths), _Axis.of(heights)
        along, up = _shapes(len(widths), degree), _shapes(len(heights), degree)
        i, j = _rim(along.shape[2], up.shape[2])
        faces = [along[..., i] * (j == end) for end in (0, 1)]
        faces += [up[..., j] * (i == end) for end in (0, 1)]
        densities, lengths = np.concatenate(faces), np.r_[widths, widths, heights, heights]

        def projected(across: Real, upward: Real) -> Real:
            pairs = (x.modes.T @ across[:, i])[:, None] * (y.modes.T @ upward[:, j])
            return pairs.reshape(-1, len(i))

        squares = (x.squares[:, None] + y.squares).ravel()
        overlap = projected(x.mass, y.mass)
        lift = (projected(x.stiffness, y.mass) + projected(x.mass, y.stiffness)) / squares[:, None]
        loads = overlap - lift  # of the harmonic function with these values on the rim
        beyond = x.mass[np.ix_(i, i)] * y.mass[np.ix_(j, j)] - overlap.T @ overlap
        basis = (densities * lengths[:, None, None]).reshape(-1, len(i))
        return cls(basis, _mass(densities, lengths), beyond + loads.T @ loads, loads, squares)

    def surface(self, diffusion: Complex) -> Complex:
        """The surface impedance over sμ₀/2π, (F, N, N), for values of sμ₀σ."""
        found = np.empty((len(diffusion), *self.at_dc.shape), complex)
        scale = np.diag(self.at_dc)[:, None] ** -0.5
        for k, value in enumerate(diffusion):
            shares = (value / (value + self.squares))[:, None]
            expelled = [self.loads.T @ (part * self.loads) for part in (shares.real, shares.imag)]
            admittance = value * (self.at_dc - expelled[0] - 1j * expelled[1]) * scale * scale.T
            sides = scale * self.rim_mass
            found[k] = 2 * np.pi * sides.T @ np.linalg.solve(admittance, sides)
        return found
