"""Richards' theorem, in q and in p = tanh γl, in high precision.

Each extraction cancels leading digits, so doubles fail from about the seventh line on. A
function is a pair of polynomials with mpmath coefficients; call these within `precision()`.
"""

from typing import Any, NamedTuple

import mpmath
import numpy as np
from numpy.polynomial import Polynomial

Number = Any  # of mpmath


def precision() -> Any:
    return mpmath.workdps(120)


def polynomial(*coefficients: Number) -> Any:
    """Make a polynomial from its coefficients, from the constant upwards."""
    return Polynomial(np.array([mpmath.mpmathify(c) for c in coefficients], object))


def roots(function: Any) -> list[Number]:
    # A slight turn keeps two guesses from coinciding, or from being stuck on the real axis.
    guesses = np.roots(np.array(function.coef[::-1] / function.coef[-1], float))
    turned = guesses * (1 + 1e-7j * np.arange(1, len(guesses) + 1))
    with mpmath.workdps(80):
        start = [mpmath.mpc(guess) for guess in turned]
        return mpmath.polyroots(list(function.coef), 300, extraprec=200, roots_init=start, asc=True)


def hurwitz_factor(square: Any) -> Any:
    """Return g with g(x)·g(−x) = square(x), and all roots in the left half plane."""
    factor = polynomial(1)
    for root in roots(polynomial(*square.coef[::2])):
        factor *= polynomial(mpmath.sqrt(root), 1)
    scale = mpmath.sqrt(abs(square.coef[-1]))
    return polynomial(*(scale * c.real for c in factor.coef))


class UnitElement(NamedTuple):
    """A line's cosh γl and sinh γl times one common factor. They are equal at `point`."""

    cosh: Any
    sinh: Any
    point: Number


def line_in_p() -> UnitElement:
    return UnitElement(polynomial(1), polynomial(0, 1), mpmath.mpf(1))


def line_in_q(length: float = 1) -> UnitElement:
    """Return a line in q, by Kunieda's (3-4). `length` is relative to the one that defines q."""
    point = 2 / mpmath.mpf(length)
    return UnitElement(polynomial(point**2, 0, 1), polynomial(0, 2 * point), point)


class Ratio(NamedTuple):
    """An impedance or an admittance, as the ratio of two polynomials."""

    top: Any
    bottom: Any

    def behind(self, line: UnitElement) -> tuple[Number, "Ratio"]:
        """Return the line's own immittance, and what remains behind it: Kunieda's (2-6) and (3-6).

        In q, this function's slope must be zero at the line's `point`, by his (3-5).
        """
        own = self.top(line.point) / self.bottom(line.point)
        common = line.cosh**2 - line.sinh**2
        top = self.top * line.cosh - self.bottom * line.sinh * own
        bottom = self.bottom * line.cosh - self.top * line.sinh * (1 / own)
        return own, Ratio(top // common, bottom // common)
