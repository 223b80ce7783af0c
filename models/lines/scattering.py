"""The wave matrix of a uniform line, without diagonalising anything.

A short piece's chain matrix is a power series in ZY. Doubling that piece reaches the whole
length: as a chain matrix while the loss is moderate, then in waves, which cannot overflow.
No step divides by Z, Y or a propagation constant, so DC, half-wave resonances, degenerate
modes and a defective ZY are ordinary cases.
"""

import math

import numpy as np

from modalspice.models.arrays import Complex

_SERIES_TERMS = 9  # for |ZY| ≤ 1, the next term is 1/18!
_LARGEST_COSH = 30.0  # doubling this costs three digits


def line_waves(series: Complex, shunt: Complex) -> tuple[Complex, Complex]:
    """Reflection and transmission (F, n, n), from the total Z/z0 and Y·z0."""
    product = series @ shunt
    size = np.abs(product).sum(axis=-1).max(axis=-1)
    doublings = np.ceil(np.log2(np.maximum(size, 1)) / 2).astype(int)
    reflection, transmission = np.empty_like(product), np.empty_like(product)
    for count in np.unique(doublings):
        at = doublings == count
        reflection[at], transmission[at] = _double(series[at], shunt[at], product[at], int(count))
    return reflection, transmission


def _double(
    series: Complex, shunt: Complex, product: Complex, doublings: int
) -> tuple[Complex, Complex]:
    cosh, sinh = _hyperbolic(product * 0.25**doublings)
    sinh *= 0.5**doublings  # sinh(γz)/γ
    while doublings and np.abs(cosh).max() < _LARGEST_COSH:
        cosh, sinh = cosh @ cosh + product @ sinh @ sinh, 2 * (sinh @ cosh)
        doublings -= 1

    voltage, current = cosh + sinh @ series, cosh.mT + shunt @ sinh
    transmission = 2 * np.linalg.inv(voltage + current)
    reflection = (voltage - current) @ transmission / 2

    unit = np.eye(product.shape[-1])
    for _ in range(doublings):
        middle = np.linalg.solve(unit - reflection @ reflection, transmission)
        reflection = reflection + transmission @ reflection @ middle
        transmission = transmission @ middle
    return reflection, transmission


def _hyperbolic(square: Complex) -> tuple[Complex, Complex]:
    """cosh x and sinh(x)/x, from x²."""
    powers = np.empty((_SERIES_TERMS, *square.shape), complex)
    powers[0], powers[1] = np.eye(square.shape[-1]), square
    for k in range(2, _SERIES_TERMS):
        np.matmul(powers[k - 1], square, out=powers[k])
    weights = [[1 / math.factorial(2 * k + odd) for k in range(_SERIES_TERMS)] for odd in (0, 1)]
    cosh, sinh = np.tensordot(weights, powers, axes=1)
    return cosh, sinh
