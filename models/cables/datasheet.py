"""A cable from its datasheet: impedance, velocity and a few figures of attenuation."""

import math
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import scipy

from modalspice.models.arrays import Real
from modalspice.models.constants import MU_0
from modalspice.models.errors import warn
from modalspice.models.lines.line import Line
from modalspice.models.materials.conductor import late_skin_effect, skin_effect
from modalspice.models.materials.dielectric import largest_tangent, unit_loss
from modalspice.models.materials.dispersion import Relaxations
from modalspice.models.model import Result
from modalspice.models.waves import DB_PER_NEPER

LARGE_MISFIT = 0.1
_MOST_TANGENT = 0.2
_CAUSAL_SHARE = 0.9  # of the largest tangent, which is under 0.2 where fref is low
_PLATEAUS = (0.0, 0.25, 0.5, 0.75, 1.0)
_EARLY = 0.3  # of the first frequency: where the current leaves a steel core, or a wire's strands
_ROUNDING = 0.01  # of a datasheet's figures; a law that gains less is not worth its terms

COAX_RETURN = 0.25
"""A shield's usual share of the resistance: it has 0.1 around a steel core, and 0.5 at most."""

# A round wire of any size and metal has R = 4·Rs²/µ₀ at DC. A coax's shield adds about as much to R
# as to Rs². Two wires have half of that, and their proximity raises Rs by a quarter.
_TEXTURE = 1.2  # by which strands and braid raise Rs, as in RG-58, RG-213 and a pair of 24 AWG
_COAX_LAW, _PAIR_LAW = 4 / MU_0 / _TEXTURE**2, 2 / MU_0 / (1.25 * _TEXTURE) ** 2
_MOST_CONSTANT = 0.5  # of the first figure's loss, which a resistance from that law may explain


@dataclass(frozen=True)
class Datasheet:
    """A cable's `attenuation` in dB/m at the rising `hertz`, and its loop's `resistance` in Ω/m.

    `impedance` and `velocity` are those of the external inductance and of the capacitance at
    `fref`. `return_resistance` is the part of the resistance in the shield, or in the other wire if
    the cable is a `pair`.
    """

    impedance: float
    velocity: float
    hertz: Real
    attenuation: Real
    resistance: float | None
    fref: float
    pair: bool = False
    return_resistance: float | None = None

    def _loss(self, shares: Real, plateau: float) -> dict[str, Any]:
        """A Line's keys, from the shares of the largest attenuation that are √f, f and constant."""
        nepers, top = self.attenuation.max() / DB_PER_NEPER, self.hertz[-1]
        skin, dielectric, constant = np.r_[shares, 0, 0][:3] * 2 * nepers
        resistance = constant * self.impedance if self.resistance is None else self.resistance
        skin *= self.impedance / math.sqrt(top)
        keys = {"R": resistance, "Rs": skin, "Gd": dielectric / self.impedance / top}
        if plateau and skin:
            keys |= {"Rs": 0.0, "series_terms": late_skin_effect(plateau * resistance, skin)}
        elif constant and self.resistance is not None:
            rate = 2 * math.pi * _EARLY * self.hertz[:1]
            keys["series_terms"] = Relaxations(rate, np.sqrt([[constant * self.impedance]]))
        return keys

    def _misfits(self, shares: Real, plateau: float) -> Real:
        """Return the relative errors of the attenuation, as the exact Re √(ZY)."""
        keys, s = self._loss(shares, plateau), 2j * math.pi * self.hertz
        series = keys["R"] + s * self.impedance / self.velocity + keys["Rs"] * skin_effect(s)
        series += keys["series_terms"](s).ravel() if "series_terms" in keys else 0
        shunt = s / (self.impedance * self.velocity) + keys["Gd"] * unit_loss(self.fref)(s).ravel()
        gamma = np.sqrt(series) * np.sqrt(shunt)
        return DB_PER_NEPER * gamma.real / self.attenuation - 1

    def _fit(self, plateau: float, unknowns: int) -> Real:
        """Fit the skin effect, then the dielectric, then R, as far as there are figures.

        Where R at DC is given, the third is a step above it, which comes below the first figure.
        """
        count = min(len(self.hertz), unknowns)
        nepers = self.attenuation.max() / DB_PER_NEPER
        tangent = min(_MOST_TANGENT, _CAUSAL_SHARE * largest_tangent(self.fref))
        most = tangent * math.pi * self.hertz[-1] / self.velocity / nepers
        found = scipy.optimize.least_squares(
            self._misfits,
            np.array([0.8, min(0.2, most / 2), 0.01])[:count],
            bounds=(0, np.array([np.inf, most, np.inf])[:count]),
            args=(plateau,),
            xtol=1e-12,
            gtol=1e-12,
        )
        return np.where(found.x > 1e-7, found.x, 0.0)

    def line(self, length: float, **settings: Any) -> Line:
        """The causal line that comes nearest to the figures, with results that say how near."""
        sheet = self
        if self.resistance is None and 0 < len(self.hertz) < 3:
            sheet = replace(self, resistance=self._resistance_by_skin())
        line = sheet._fitted(length, "Guessed" if self.resistance is None else "Given", settings)
        ohms = self.return_resistance
        if ohms is None:
            ohms = line.R.item() * (0.5 if self.pair else COAX_RETURN)
        return replace(line, return_resistance=ohms, balanced=self.pair)

    def _resistance_by_skin(self) -> float:
        """Return the DC resistance of wires with this skin effect, where no figure shows it."""
        skin = self._loss(self._fit(0.0, 2), 0.0)["Rs"]
        whole = 2 * self.impedance * self.attenuation[0] / DB_PER_NEPER
        return float(min((_PAIR_LAW if self.pair else _COAX_LAW) * skin**2, _MOST_CONSTANT * whole))

    def _fitted(self, length: float, origin: str, settings: dict[str, Any]) -> Line:
        lossless = Line(
            L=np.array([[self.impedance / self.velocity]]),
            C=np.array([[1 / (self.impedance * self.velocity)]]),
            R=np.array([[self.resistance or 0.0]]),
            fref=self.fref,
            length=length,
            **settings,
        )
        if not len(self.hertz):
            return lossless
        laws = [(p, 2) for p in (_PLATEAUS if self.resistance else ())]
        laws = [(0.0, 2)] if self.resistance == 0 else [*laws, (0.0, 3)]
        fits = [(self._fit(*law), law[0]) for law in laws]
        errors = np.array([np.abs(self._misfits(*fit)).max() for fit in fits])
        best = fits[int(np.argmax(errors <= errors.min() + _ROUNDING))]
        line, misfits = replace(lossless, **self._loss(*best)), self._misfits(*best)
        fitted, worst = 100 * self.attenuation * (1 + misfits), int(np.abs(misfits).argmax())
        if abs(misfits[worst]) > LARGE_MISFIT:
            warn(
                f"no cable's law fits the attenuation well: at {self.hertz[worst] / 1e6:g} MHz the "
                f"model has {fitted[worst]:.3g} dB per 100 m, against "
                f"{100 * self.attenuation[worst]:.3g}. Check the figures, their units and the "
                "resistance."
            )
        by_frequency = {
            f"{hertz / 1e6:g} MHz": float(value)
            for hertz, value in zip(self.hertz, fitted, strict=True)
        }
        tangent = (line.Gd / line.C).item() / (2 * math.pi)
        results = (
            Result("misfit", "Relative misfit of the attenuation", float(abs(misfits[worst])), ""),
            Result("attenuation", "Fitted attenuation of 100 m", by_frequency, "dB"),
            Result("resistance", f"{origin} DC resistance", line.R.item(), "Ω/m"),
            Result("loss_tangent", "Fitted loss tangent", tangent, ""),
        )
        figures = tuple(zip(self.hertz.tolist(), self.attenuation.tolist(), strict=True))
        return replace(line, results=results, datasheet_loss=figures)
