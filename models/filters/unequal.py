"""Stepped low-pass filters of unequal lines. Kunieda (1978), chapter 3. Values are over z0."""

import math
from dataclasses import replace
from typing import Any

import mpmath
import numpy as np
import scipy

from modalspice.models.arrays import Real
from modalspice.models.filters import commensurate
from modalspice.models.filters.response import FilterResponse
from modalspice.models.qvariable.richards import (
    Number,
    Ratio,
    hurwitz_factor,
    line_in_q,
    polynomial,
    precision,
    roots,
)
from modalspice.models.waves import decibels

WIDEST = (1e-6, 1e6)
_STAGES = 6


def _open_impedance(response: FilterResponse) -> Ratio:
    """Return Kunieda's (3-15): the input impedance with the output open, each q as length·q."""
    edge = 2 * mpmath.tan(mpmath.mpf(float(response.angle(response.edge))) / 2)
    through, h = polynomial(1), polynomial(1)
    for length in response.lengths:
        point = line_in_q(length).point
        through *= polynomial(point**2, 0, -1)
        h *= polynomial(0, (point**2 + edge**2) / edge)
    g = hurwitz_factor(through**2 + h * h * (-1) ** response.order)
    top, bottom = (g + h).coef.copy(), (g - h).coef.copy()
    top[1::2], bottom[::2] = mpmath.mpf(0), mpmath.mpf(0)
    return Ratio(polynomial(*top), polynomial(*bottom).trim())


def _from_resonances(squares: list[Number], residue: Number) -> Ratio:
    def product(some: list[Number]) -> Any:
        return math.prod((polynomial(1, 0, 1 / square) for square in some), start=polynomial(1))

    return Ratio(product(squares[::2]) * residue, product(squares[1::2]) * polynomial(0, 1))


def _flattened(reactance: Ratio, point: Number) -> Ratio | None:
    """Move a resonance beyond the band, so that the slope at `point` is zero: Kunieda's (3-9).

    The one that needs the least move is taken. Zeros and poles must still alternate.
    """
    halves = reactance.top.coef[::2], reactance.bottom.coef[1::2]
    squares = sorted(-r.real for half in halves if len(half) > 1 for r in roots(polynomial(*half)))
    terms = [(-1) ** k * 2 * point**2 / (point**2 + square) for k, square in enumerate(squares)]
    slope, moves = sum(terms) - 1, []
    fences = [0, *squares, mpmath.inf]
    for k, square in enumerate(squares):
        new = (-1) ** k * 2 * point**2 / (terms[k] - slope) - point**2
        if fences[k] < new < fences[k + 2]:
            moves.append((square < 4, abs(mpmath.log(new / square)), k, new))
    if not moves:
        return None
    *_, k, squares[k] = min(moves)
    return _from_resonances(squares, reactance.top.coef[0] / reactance.bottom.coef[1])


def extracted(response: FilterResponse) -> Real | None:
    """Return the thesis's approximation to a maximally flat response, if each step finds a way."""
    longest = max(response.lengths)
    lengths = tuple(length / longest for length in response.lengths)
    scaled = replace(response, quarter_wave=response.top, lengths=lengths)
    with precision():
        rest, found = _open_impedance(scaled), []
        for line in map(line_in_q, lengths):
            flat = _flattened(rest, line.point)
            if flat is None:
                return None
            impedance, rest = flat.behind(line)
            found.append(impedance)
        return np.array(found, float)


def _characteristic(impedances: Real, angles: Real) -> Real:
    """Return |K| of a cascade, for angles (lines, F). The chain matrix is [[a, jb], [jc, d]]."""
    a, b, c, d = 1.0, 0.0, 0.0, 1.0
    for z, cos, sin in zip(impedances, np.cos(angles), np.sin(angles), strict=True):
        a, b = a * cos - b * sin / z, b * cos + a * sin * z
        c, d = c * cos + d * sin / z, d * cos - c * sin * z
    return np.hypot(a - d, b - c) / 2


def polished(
    response: FilterResponse, start: Real, bounds: tuple[float, float] = WIDEST
) -> tuple[Real, float]:
    """Fit the impedances in decibels up to the quarter wave. Also return the sum of squares.

    K is taken over its value at the edge, so that a small ripple counts as much as a large one.
    """
    hertz = np.linspace(0, response.top, max(201, math.ceil(40 * response.top / response.edge)))
    angles = np.outer(response.lengths, response.angle(hertz))

    def level(characteristic: Real) -> Real:
        return decibels(np.hypot(1, characteristic / response.epsilon))

    goal = level(response.characteristic(hertz))
    fit = scipy.optimize.least_squares(
        lambda logs: level(_characteristic(np.exp(logs), angles)) - goal,
        np.log(start.clip(*bounds)),
        bounds=np.log(bounds),
        max_nfev=100,
    )
    return np.exp(fit.x), float(fit.cost)


def _continued(response: FilterResponse) -> tuple[Real, float]:
    """Design from the exact filter of equal lines, changing the lengths a little at a time."""
    lengths = np.array(response.lengths)
    mean = float(np.exp(np.log(lengths).mean()))
    equal = replace(
        response, quarter_wave=response.quarter_wave / mean, lengths=(1.0,) * len(lengths)
    )
    found, cost = commensurate.admittances(equal), 0.0  # the impedances of its dual
    step = (lengths / mean) ** (1 / _STAGES)
    for stage in range(1, _STAGES + 1 if np.ptp(lengths) else 0):
        # A short line keeps its inductance if it is high, and its capacitance if it is low.
        start = found * step ** np.where(found > 1, -1, 1)
        found, cost = polished(replace(response, lengths=tuple(mean * step**stage)), start)
    return found, cost


def stepped(response: FilterResponse) -> Real:
    """Return the lines' impedances, the first being high."""
    continued, continued_cost = _continued(response)
    start = extracted(response) if response.ripple is None and np.ptp(response.lengths) else None
    if start is None:
        return continued
    # High orders have several minima, and the extraction does not always lead to the best.
    found, cost = polished(response, start)
    return found if cost <= 1.01 * continued_cost else continued
