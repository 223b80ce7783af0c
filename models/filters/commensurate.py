"""Exact synthesis for lines of one length, in Richards' p = tanh γl. Values are over z0."""

from typing import Any

import mpmath
import numpy as np

from modalspice.models.arrays import Real
from modalspice.models.filters.response import FilterResponse
from modalspice.models.qvariable.richards import (
    Ratio,
    hurwitz_factor,
    line_in_p,
    polynomial,
    precision,
)


def _reflection_zeros(response: FilterResponse) -> Any:
    """Return h of K² = h(p)·h(−p)/(1 − p²)ᵘ for u lines. For a band-pass, p stands for 1/p.

    With x = tan θ/tan θc, a stub contributes x + √(x² − 1), and a line x/cos θc + √(x² − 1).
    Chebyshev's function is the rational part of their product.
    """
    edge = mpmath.mpf(float(response.angle(response.edge)))
    x, flat = polynomial(0, 1), response.ripple is None
    stub, line = (mpmath.mpf(offset) ** 2 for offset in response.offsets)
    rational, radical = polynomial(1), polynomial(0)
    # An even order has √(stub + (1 − stub)·x²) for x, which moves a line's pole. This keeps it.
    secant = mpmath.sqrt(1 + mpmath.tan(edge) ** 2 / (1 - line))
    for slope in [1] * response.stubs + [secant] * len(response.lengths):
        rational, radical = (
            rational * x * slope + radical * (x**2 - 1),
            radical * x * slope + (0 if flat else rational),
        )
    if line:
        terms = enumerate(rational.coef[::2])
        rational = sum(c * polynomial(stub, 0, 1 - stub) ** k for k, c in terms)
        rational *= ((1 - line) / (1 - stub)) ** (mpmath.mpf(len(response.lengths)) / 2)
        rational -= rational.coef[0]
    n, scale = response.order, mpmath.tan(edge)
    return polynomial(
        *(
            response.epsilon * c * (-1) ** ((n - k) // 2) / scale**k
            for k, c in enumerate(rational.coef)
        )
    )


def _input_admittance(response: FilterResponse) -> Ratio:
    """Return the input admittance of the filter that starts with a low impedance."""
    h = _reflection_zeros(response)
    g = hurwitz_factor(
        h * h * (-1) ** response.order + polynomial(1, 0, -1) ** len(response.lengths)
    )
    way = -1 if response.band_pass else 1
    return Ratio(*(polynomial(*(g.coef + sign * h.coef)[::way]) for sign in (1, -1)))


def admittances(response: FilterResponse) -> Real:
    """Return those of a low-pass that starts low: lines, or an open stub, a line and so on."""
    with precision():
        rest, found = _input_admittance(response), []
        for k, degree in enumerate(range(response.order, 0, -1)):
            if response.stubs and k % 2 == 0:  # the stub is the whole pole at infinity
                top, bottom = rest.top.cutdeg(degree), rest.bottom.cutdeg(degree - 1)
                admittance = top.coef[-1] / bottom.coef[-1]
                rest = Ratio((top - bottom * polynomial(0, admittance)).cutdeg(degree - 1), bottom)
            else:
                admittance, rest = rest.behind(line_in_p())
            found.append(admittance)
        return np.array(found, float)


def couplings(response: FilterResponse) -> Real:
    """Return Yij/√(Yii·Yjj) between the neighbours among order + 2 interdigital lines.

    The filter is first found as lines in cascade, then one shorted stub and a load. A matched
    line at each port only turns the phase. That makes a tridiagonal matrix, whose inner rows
    and columns may be scaled at will, so only these ratios matter.
    """
    with precision():
        rest, lines = _input_admittance(response), [mpmath.mpf(1)]
        for _ in response.lengths:
            admittance, rest = rest.behind(line_in_p())
            lines.append(admittance)
        stub, load = (c / rest.bottom.coef[1] for c in rest.top.coef[:2])
        lines.append(load)
        own = [a + b for a, b in zip([0, *lines], [*lines, 0], strict=True)]
        own[-2] += stub
        return np.array([y / mpmath.sqrt(own[k] * own[k + 1]) for k, y in enumerate(lines)], float)
