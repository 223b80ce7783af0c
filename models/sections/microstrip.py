"""The dispersion of microstrip, which a quasi-static field leaves out.

The effective permittivity rises with frequency, as the field draws into the substrate. A passive
line can do that only through a resonance above its band. So a share of each mode's inductance gets
one, at the frequency that follows Kirschning and Jansen's formulas best.
"""

import math
from dataclasses import dataclass

import numpy as np
import scipy

from modalspice.models.arrays import Real
from modalspice.models.constants import LIGHT
from modalspice.models.lines.drawing import Drawing, Trace
from modalspice.models.lines.line import Line
from modalspice.models.materials.dielectric import dielectric_at
from modalspice.models.materials.dispersion import Relaxations

_SHARE = 0.9  # of the inductance. The more it is, the farther off and the softer the resonance
_QUALITY = 300.0  # of the resonance, whose loss in the band is then under a loss tangent of 1e-3
_USUAL_BAND = 12e6  # Hz·m of frequency times height, for a line without fmax
_MOST_SHORT = 0.0125  # of the effective permittivity
_NEAREST = 1.5  # times fmax: the lowest resonance


@dataclass(frozen=True)
class Microstrip:
    """Traces side by side at one `height` over a plane. `er` is that of the space between."""

    traces: tuple[Trace, ...]
    height: float
    er: float

    @classmethod
    def of(cls, drawing: Drawing) -> "Microstrip | None":
        """Recognise it in a drawing. The plane may be drawn as a trace that spans the others."""
        traces = [part for part in drawing.conductors if isinstance(part, Trace)]
        if len(traces) < len(drawing.conductors) or len(drawing.grounds) > 1:
            return None
        planes = [ground.y for ground in drawing.grounds]
        if not planes:
            widest = max(traces, key=lambda trace: trace.width)
            traces.remove(widest)
            if any(abs(t.foot.real - widest.foot.real) > widest.width / 2 for t in traces):
                return None
            planes = [widest.foot.imag + widest.thickness]
        top = max((trace.foot.imag for trace in traces), default=planes[0])
        if top <= planes[0]:
            return None
        faces = [y for layer in drawing.layers for y in (layer.bottom, layer.top)]
        ys = np.unique(np.clip([planes[0], top, *faces], planes[0], top))
        ers = [dielectric_at(y, drawing.layers, drawing.medium).er for y in (ys[1:] + ys[:-1]) / 2]
        height = top - planes[0]
        return cls(tuple(traces), height, height / float(np.sum(np.diff(ys) / ers)))

    @property
    def is_modelled(self) -> bool:
        """Whether the formulas hold: for one trace, or for two at one height."""
        level = np.ptp([trace.foot.imag for trace in self.traces]) < 1e-6 * self.height
        return bool(len(self.traces) <= 2 and level)

    def _growth(self, hertz: Real, odd: bool) -> Real:
        """Return F of εeff = εr − (εr − ε₀)/(1 + F). Kirschning and Jansen (1982, and 1984)."""
        widths = [trace.width - trace.etch / 2 for trace in self.traces]
        u, fn, er = float(np.mean(widths)) / self.height, 1e-6 * hertz * self.height, self.er
        p1 = 0.27488 + (0.6315 + 0.525 / (1 + 0.0157 * fn) ** 20) * u
        p1 -= 0.065683 * math.exp(-8.7513 * u)
        p2 = 0.33622 * (1 - math.exp(-0.03442 * er))
        p3 = 0.0363 * math.exp(-4.6 * u) * (1 - np.exp(-((fn / 38.7) ** 4.97)))
        p4 = 1 + 2.751 * (1 - math.exp(-((er / 15.916) ** 8)))
        p7 = p15 = np.ones_like(fn)
        if len(self.traces) == 2:
            pitch = abs(self.traces[0].foot.real - self.traces[1].foot.real)
            g = max(pitch / self.height - u, 0.0)
            p7, p15 = (p7, _odd_factor(u, g, fn, er)) if odd else (_even_factor(g, fn, er), p15)
        return p1 * p2 * ((p3 * p4 + 0.1844 * p7) * fn * p15) ** 1.5763

    def rises(self, line: Line, hertz: Real) -> Real:
        """Return each mode's effective permittivity (modes, F) over its static one."""
        found = []
        for slowness, volts in zip(line.basis.slowness, line.basis.voltages.T, strict=True):
            growth = self._growth(hertz, odd=bool(volts[0] * volts[-1] < 0))
            room = max(self.er / (LIGHT * slowness) ** 2 - 1, 0)
            found.append(1 + room * growth / (1 + growth))
        return np.array(found)

    def phase_error(self, line: Line) -> float:
        """Return the radians that dispersion adds to the slowest wave at fmax."""
        added = (np.sqrt(self.rises(line, np.array([line.band]))[:, 0]) - 1) * line.basis.slowness
        return 2 * math.pi * line.band * line.length * float(added.max())

    def resonances(self, line: Line) -> tuple[Relaxations, float]:
        """Return the terms of Z that give the dispersion, and the largest relative misfit."""
        hertz = np.linspace(0, line.fmax or _USUAL_BAND / self.height, 65)
        rises = self.rises(line, hertz)
        modes = np.flatnonzero(rises[:, -1] > 1 + 1e-9)
        fits = np.array([_resonance(hertz / hertz[-1], rises[k]) for k in modes]).reshape(-1, 2)
        rates = _QUALITY * 2 * math.pi * hertz[-1] / fits[:, 0]
        vectors = line.basis.voltages[:, modes] * np.sqrt(
            _SHARE * line.basis.slowness[modes] * rates
        )
        terms = Relaxations(rates, vectors, np.full(len(modes), _QUALITY))
        return terms, float(fits[:, 1].max(initial=0))


def _even_factor(g: float, fn: Real, er: float) -> Real:
    p5 = 0.334 * math.exp(-3.3 * (er / 15) ** 3) + 0.746
    p6 = p5 * np.exp(-((fn / 18) ** 0.368))
    return 1 + 4.069 * p6 * g**0.479 * math.exp(-1.347 * g**0.595 - 0.17 * g**2.5)


def _odd_factor(u: float, g: float, fn: Real, er: float) -> Real:
    p8 = 0.7168 * (1 + 1.076 / (1 + 0.0576 * (er - 1)))
    p9 = p8 - 0.7913 * (1 - np.exp(-((fn / 20) ** 1.424))) * math.atan(2.481 * (er / 8) ** 0.946)
    p10 = 0.242 * (er - 1) ** 0.55
    p11 = 0.6366 * (np.exp(-0.3401 * fn) - 1) * math.atan(1.263 * (u / 3) ** 1.629)
    p12 = p9 + (1 - p9) / (1 + 1.183 * u**1.376)
    p13 = 1.695 * p10 / (0.414 + 1.605 * p10)
    p14 = 0.8928 + 0.1072 * (1 - np.exp(-0.42 * (fn / 20) ** 3.215))
    return np.abs(1 - 0.8928 * (1 + p11) * math.exp(-p13 * g**1.092) * p12 / p14)


def _resonance(shares: Real, rise: Real) -> tuple[float, float]:
    """Return the band's top over the resonance, and the largest relative error of εeff.

    The resonance rises as f² and the formulas more slowly, so the error has both signs. It is
    balanced in phase, unless the permittivity would then fall too short in the middle of the band.
    """

    def errors(nearness: float) -> Real:
        x = (nearness * shares) ** 2
        return (1 + _SHARE * x / (1 - x)) / rise - 1

    def bias(nearness: float) -> float:
        error = errors(nearness)
        in_phase = (error * shares).max() + (error * shares).min()
        return float(min(in_phase, error.min() + max(_MOST_SHORT, error.max())))

    nearness = 1 / _NEAREST
    if bias(nearness) > 0:
        nearness = scipy.optimize.brentq(bias, 0, nearness)
    return nearness, float(np.abs(errors(nearness)).max())
