"""Modes of a line. Kaneko, Honma and Fukai (1980), section 2."""

from dataclasses import dataclass

import numpy as np
import scipy

from modalspice.models.arrays import Array, Complex, Real


@dataclass(frozen=True)
class Basis:
    """Real modes of a lossless line, scaled to an impedance of 1 Ω, slowest first.

    Conductor voltages are `voltages @ u` and currents `currents @ j`, with
    currentsᵀ·voltages = I, so the change of basis conserves power.
    """

    voltages: Real
    currents: Real
    slowness: Real

    @property
    def zc(self) -> Real:
        """The characteristic impedance (n, n)."""
        return self.voltages @ self.voltages.T

    @property
    def yc(self) -> Real:
        """The characteristic admittance (n, n)."""
        return self.currents @ self.currents.T

    def series(self, impedance: Array) -> Array:
        return self.currents.T @ impedance @ self.currents

    def shunt(self, admittance: Array) -> Array:
        return self.voltages.T @ admittance @ self.voltages

    def uncoupled(self, coupling: Real, closeness: float) -> "Basis":
        """Mix modes of nearly one velocity so that a symmetric modal matrix joins them no more.

        Neighbours count as such if their slowness differs by under `closeness` of the largest.
        """
        gaps = -np.diff(self.slowness) > closeness * self.slowness[0]
        clusters = np.split(np.arange(len(self.slowness)), np.flatnonzero(gaps) + 1)
        rotation = np.zeros(coupling.shape)
        for block in (np.ix_(modes, modes) for modes in clusters):
            rotation[block] = np.linalg.eigh(coupling[block])[1]
        rotation *= _upright(self.voltages @ rotation)
        return Basis(
            self.voltages @ rotation, self.currents @ rotation, self.slowness @ rotation**2
        )


@dataclass(frozen=True)
class Modes:
    """Modes at one frequency, slowest first. Column k of `voltages` is mode k's pattern.

    A mode's impedance depends on its scaling. Here it is |V|²/(Vᴴ·I), which gives the usual
    even and odd impedances of a symmetric pair.
    """

    velocities: Real
    attenuations: Real
    impedances: Complex
    voltages: Array


def _upright(patterns: Array) -> Array:
    """The unit factor for each column that makes its first large entry positive."""
    size = np.abs(patterns)
    leading = np.argmax(size > 0.7 * size.max(axis=0), axis=0)
    return np.conj(np.sign(patterns[leading, np.arange(len(leading))]))


def lossless_basis(inductance: Real, capacitance: Real) -> Basis:
    """Split a lossless line into uncoupled modes.

    The singular vectors of the product of the two Cholesky factors stay real and independent
    where modes share a velocity, and keep a fast mode accurate beside a slow one.
    """
    root_l, root_c = np.linalg.cholesky(inductance), np.linalg.cholesky(capacitance)
    left, slowness, right = np.linalg.svd(root_l.T @ root_c)
    voltages = root_l @ left / np.sqrt(slowness)
    currents = root_c @ right.T / np.sqrt(slowness)
    sign = _upright(voltages)
    return Basis(voltages * sign, currents * sign, slowness)


def _modes(voltages: Array, currents: Array, velocities: Real, attenuations: Real) -> Modes:
    size = np.abs(voltages)
    impedances = (size**2).sum(axis=0) / (voltages.conj() * currents).sum(axis=0)
    patterns = voltages * _upright(voltages) / size.max(axis=0)
    return Modes(velocities, attenuations, impedances.astype(complex), patterns)


def lossless_modes(basis: Basis) -> Modes:
    """Return the modes of a basis. Those of one velocity get orthogonal voltages."""
    basis = basis.uncoupled(basis.voltages.T @ basis.voltages, 1e-9)
    return _modes(basis.voltages, basis.currents, 1 / basis.slowness, 0 * basis.slowness)


def lossy_modes(series: Complex, shunt: Complex, omega: float) -> Modes:
    """Return the modes as eigenpairs of ZY. Where ZY is defective, two patterns coincide."""
    squares, voltages = np.linalg.eig(series @ shunt)
    gamma = np.sqrt(1j) * np.sqrt(squares / 1j)
    order = np.argsort(-gamma.imag)
    gamma, voltages = gamma[order], voltages[:, order]
    return _modes(voltages, shunt @ voltages / gamma, omega / gamma.imag, gamma.real.clip(0))


def propagation(product: Complex, s: Complex) -> Complex:
    """√(ZY) or √(YZ), (F, n, n), on the branch of waves that decay as they travel.

    Turning by arg s moves the eigenvalues away from the branch cut, and the Schur method
    needs no eigenvectors.
    """
    turn = np.exp(0.5j * np.angle(s))[:, None, None]
    return turn * scipy.linalg.sqrtm(product / turn**2)
