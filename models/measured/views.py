"""A multiport's impedances, with its other ports open and shorted."""

import math
from itertools import combinations

import numpy as np
import scipy

from modalspice.models.arrays import Array, Complex, Real, diagonal
from modalspice.models.fitting.positive import nonnegative_shares
from modalspice.models.waves import renormalised

VIEWS = ("open", "shorted")
OPEN, SHORT = 1e6, 1e-7  # ohms that stand for them, so that every impedance exists
_FEWEST = 6  # samples that show DC
_CLEAR = 0.3  # nepers of scatter, beyond which an admittance is noise
_POLE, _CLEARLY = 0.02, 10.0  # the least share of a term in 1/f, and the times that it fits better
_COUPLED = 1e-3  # of the power: ports that follow each other less are on separate nets


def at_level(waves: Complex, z0: float, level: float) -> Complex:
    return waves if z0 == level else renormalised(waves, z0, np.full(waves.shape[-1], level))


def resolvent(waves: Complex, leak: float) -> Complex:
    """Return (I − S)⁻¹, with a conductance across each port in units of the reference's."""
    return np.linalg.inv((1 + leak) * np.eye(waves.shape[-1]) - (1 - leak) * waves)


def views(waves: Complex, z0: float) -> Complex:
    """Return the ohms (2, F, N, N) with the other ports open, and with some of them shorted.

    The first is Z. The second has on its diagonal a port's impedance with all others shorted, and
    at [i, j] that of port i with only j shorted, as a regulator does.
    """
    unit = np.eye(waves.shape[-1])
    opened = z0 * resolvent(waves, z0 / OPEN) @ (unit + waves) + SHORT * unit
    siemens = diagonal(admittances(waves, z0)) + 1 / OPEN
    own = diagonal(opened)
    loops = own[:, :, None] - opened * opened.mT / own[:, None]
    return np.array([opened, np.where(unit, 1 / siemens[:, None], loops)])


def following(opened: Complex) -> Real:
    """Return the share (N, N) of the power of one port's voltage that another's explains."""
    own = np.abs(opened.diagonal())
    return np.abs(opened) ** 2 / np.outer(own, own) * (1 - np.eye(len(own)))


def joined_ports(hertz: Real, waves: Complex, z0: float) -> list[Array]:
    """Group the ports that are joined at DC, as the lowest samples show it.

    Close ports follow each other, and with one shorted the other is no capacitance. Behind a
    filter's inductor neither holds, but the admittance between the two sides tells.
    """
    opened, shorted = views(waves[:1], z0)[:, 0]
    conducts = shorted.real > -shorted.imag
    count = lowest_count(hertz)
    siemens = admittances(waves[:count], z0)
    # A capacitor and an inductor in a row would pass for a conductor, but not as one branch.
    direct = (-siemens[0].imag < np.abs(siemens[0].real)) & (following(siemens[0]) > _COUPLED**2)
    joined = conducts & conducts.T & direct & (following(opened) > _COUPLED)
    made = SHORT * np.abs(siemens[0]) @ np.abs(siemens[0])  # by what stands for a short
    for first, second in combinations(_groups(joined), 2):
        between = -siemens[:, first][:, :, second].sum(axis=(1, 2))
        real = abs(between[0]) > _CLEARLY * made[np.ix_(first, second)].sum()
        joined[first[0], second[0]] = real and _conducts(hertz[:count], between)
    return _groups(joined)


def lowest_count(hertz: Real, ratio: float = 2) -> int:
    """Return how many samples show the course towards DC, over a ratio of frequencies."""
    return max(int(np.searchsorted(hertz, ratio * hertz[0])), _FEWEST)


def admittances(waves: Complex, z0: float) -> Complex:
    """Return Y, which exists even across an ideal short."""
    return resolvent(-waves, SHORT / z0) @ (np.eye(waves.shape[-1]) - waves) / z0


def _groups(joined: Array) -> list[Array]:
    graph = scipy.sparse.csr_array(joined)
    count, labels = scipy.sparse.csgraph.connected_components(graph, directed=False)
    return [np.flatnonzero(labels == k) for k in range(count)]


def _conducts(hertz: Real, siemens: Complex) -> bool:
    """Tell whether an admittance lasts down to DC.

    Near a resonance its slope misleads. There a capacitor shows as a term in 1/f of the reactance,
    and an inductor as one of the susceptance.
    """
    x = hertz / hertz[0]
    sizes = np.log(np.abs(siemens) + 1e-300)
    if np.abs(siemens).min() < 1 / OPEN**2 or np.median(np.abs(np.diff(sizes, 2))) > _CLEAR:
        return False
    (blocks, series_miss), (passes, parallel_miss) = _pole(x, 1 / siemens), _pole(x, siemens)
    if blocks > _POLE and series_miss < min(blocks, parallel_miss) / _CLEARLY:
        return False
    if passes > _POLE and parallel_miss < min(passes / _CLEARLY, series_miss) / _CLEARLY:
        return True
    return bool(sizes[-1] - sizes[0] < math.log(x[-1]) / 2)


def _pole(x: Real, values: Complex) -> tuple[float, float]:
    """Fit the imaginary part as b·x − a/x. Return a and the misfit, as shares of the values."""
    (pole, _), miss = nonnegative_shares(np.c_[-1 / x, x], values.imag, np.abs(values))
    return float(pole / abs(values[0])), miss
