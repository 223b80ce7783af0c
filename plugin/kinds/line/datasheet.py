"""The keys of a cable's datasheet."""

import math
from itertools import pairwise
from typing import Annotated, Any

import numpy as np
from pydantic import BeforeValidator

from modalspice.base.quantities import has_unit, quantity, unit_size
from modalspice.models.account import assume
from modalspice.models.arrays import Real
from modalspice.models.cables.datasheet import COAX_RETURN, Datasheet
from modalspice.models.constants import LIGHT
from modalspice.models.errors import InputError, warn
from modalspice.models.lines.line import Line
from modalspice.models.materials.dielectric import UPPER_CORNER
from modalspice.models.words import engineering
from modalspice.spec.forms import NAME, TEXT, Form, takes
from modalspice.spec.schema import KeyTable, entries, one_of, quantity_within, unknown_key, within

MAX_FIGURES = 200
_USUAL = "dB/100m"
_DISAGREEMENT = 0.1
_ROUNDING = 0.02  # by which a datasheet's own figures may disagree
_THINNEST = 2.0  # Ω/m, as two wires of 35 AWG have
_FAR = 1e4  # times the last figure's frequency, where fmax shows that they have lost their unit
_REACH = 3  # times the last figure's frequency, up to which the law is trusted
_HIGHEST_COAX = 77.0  # ohms: coax has 50 or 75, and pairs from twinax's 78 up

_FIGURES = NAME.listed(2, 2).listed(0, MAX_FIGURES)
_WITH_A_UNIT = (
    ("unit", f"The unit of every bare loss, such as dB/100ft. The default is {_USUAL}.", TEXT),
    ("values", "The pairs of frequency and loss.", _FIGURES._replace(named=NAME)),
)


@takes(Form("", (0.01, 1)))
def _velocity_factor(value: object) -> float:
    factor = quantity(value, "")
    if not 0.01 <= factor <= 1:
        raise InputError(f'it is {factor:g}. Give a share of light\'s velocity, as 0.66 or "66 %".')
    return factor


@takes(Form("ohm/m", (0, 1e6)))
def _resistance(value: object) -> float:
    ohms = quantity_within(value, "ohm/m", 0, 1e6)
    if ohms >= _THINNEST and not has_unit(value):
        warn(f'datasheet.resistance = {ohms:g} is in Ω/m. Add its unit, as in "{ohms:g} ohm/km".')
    return ohms


@takes(_FIGURES._replace(named=NAME, keys=_WITH_A_UNIT))
def _figures(value: object) -> list[tuple[float, float]]:
    """Hertz and dB/m, from pairs, from { unit, values }, or from a table keyed by frequency."""
    unit = ""
    if isinstance(value, dict):
        table = {key.lower() if key.isalpha() else key: entry for key, entry in value.items()}
        unit = str(table.pop("unit", unit))
        unit_size(unit or _USUAL, "dB/m")
        if "values" in table:
            for key in table.keys() - {"values"}:
                raise unknown_key(key, ["unit", "values"])
        value = table.get("values", table)
        value = list(value.items()) if isinstance(value, dict) else value

    def figure(pair: object) -> tuple[float, float]:
        if not isinstance(pair, list | tuple) or len(pair) != 2:
            raise InputError('give a frequency and its attenuation, as in [["100 MHz", 15.1], …].')
        if not (unit or has_unit(pair[1])):
            assume("An attenuation with no unit is in dB per 100 m, not per 100 ft.")
        loss = pair[1] if has_unit(pair[1]) else f"{quantity(pair[1], '')!r} {unit or _USUAL}"
        return quantity_within(pair[0], "Hz", 1, UPPER_CORNER), quantity_within(
            loss, "dB/m", 1e-9, 1e5
        )

    figures = sorted(entries(figure, MAX_FIGURES, value))
    for (first, _), (second, _) in pairwise(figures):
        if first == second:
            raise InputError(f"{engineering(first, 'Hz')} is there twice. Keep one.")
    return figures


class DatasheetKeys(KeyTable):
    impedance: Annotated[float, within("ohm", 0.1, 1e5)]
    """The cable's characteristic impedance."""
    velocity_factor: Annotated[float | None, BeforeValidator(_velocity_factor)] = None
    """The velocity as a share of light's, such as 0.66 or "66 %". Give this or `capacitance`."""
    capacitance: Annotated[float | None, within("F/m", 1e-14, 1e-6)] = None
    """The capacitance per length, in place of `velocity_factor`."""
    attenuation: Annotated[tuple[tuple[float, float], ...], BeforeValidator(_figures)] = ()
    """Pairs of frequency and loss, as in [["100 MHz", 15.1]]. A bare loss is in dB per 100 m.
    Others carry their unit, as "4.6 dB/100ft", or share one: { unit = "dB/km", values = […] }."""
    resistance: Annotated[float | None, BeforeValidator(_resistance)] = None
    """The resistance per length at DC, of both conductors in series. By default it is guessed from
    the attenuation."""
    fref: Annotated[float | None, within("Hz", 1, UPPER_CORNER)] = None
    """The frequency at which the capacitance holds. The default is that of the last attenuation."""
    cable: Annotated[
        str | None, one_of("coax", "pair", coaxial="coax", twisted_pair="pair", twinax="pair")
    ] = None
    """Which kind of cable it is. By default one of over 77 Ω is a pair."""
    return_resistance: Annotated[float | None, within("ohm/m", 0, 1e6)] = None
    """The part of `resistance` that is in the shield, or in a pair's second wire. The default is a
    quarter for a coax, and half for a pair."""

    def _velocity(self) -> float:
        implied = self.capacitance and 1 / (self.impedance * self.capacitance * LIGHT)
        problem = f"impedance and capacitance make a velocity factor of {implied or 0:.3g}"
        if self.velocity_factor:
            if implied and abs(implied / self.velocity_factor - 1) > _DISAGREEMENT:
                warn(f"datasheet: {problem}, not {self.velocity_factor:g}. The latter is used.")
            elif implied and abs(implied / self.velocity_factor - 1) > _ROUNDING:
                farads = engineering(1 / (self.impedance * self.velocity_factor * LIGHT), "F/m", 3)
                assume(f"The velocity factor holds, so the cable's capacitance is {farads}.")
            return self.velocity_factor * LIGHT
        if not implied:
            raise InputError("datasheet.velocity_factor is missing. Give it, or the capacitance.")
        if not 0.01 <= implied <= 1.02:
            raise InputError(f"datasheet: {problem}. Check them and their units.")
        return implied * LIGHT

    def line(self, length: float, settings: dict[str, Any], fref: float | None = None) -> Line:
        """Return the cable. `fref` is the one that the spec gives above its tables."""
        if fref and self.fref:
            raise InputError("fref is given twice. Keep the one in [datasheet].")
        if self.return_resistance and self.return_resistance > (self.resistance or 0):
            raise InputError(
                "datasheet.return_resistance is a part of resistance, which is that of both "
                "conductors in series. Give resistance, as the sum of the two."
            )
        hertz, decibels = np.array(self.attenuation).reshape(-1, 2).T
        top = float(hertz[-1]) if len(hertz) else math.inf
        fref = self.fref or fref or (top if len(hertz) else Line.fref)
        if (settings["fmax"] or 0) > _FAR * top:
            raise InputError(
                f"datasheet.attenuation ends at {top:g} Hz, which says nothing of the loss at "
                'fmax. Give each frequency its unit, as in "100 MHz", or add a figure near fmax.'
            )
        pair = self.cable == "pair" if self.cable else self.impedance > _HIGHEST_COAX
        figures = self.impedance, self._velocity(), hertz, decibels, self.resistance, fref
        line = Datasheet(*figures, pair, self.return_resistance).line(length, **settings)
        self._account(line, hertz)
        if line.fmax and line.fmax > _REACH * top:
            warn(
                f"datasheet.attenuation ends at {engineering(top, 'Hz')}, far below fmax. Check "
                'that its frequencies have their unit, as in "100 MHz"; above them it is a guess.'
            )
        return line

    def _account(self, line: Line, hertz: Real) -> None:
        if self.cable is None:
            kind, other = ("pair", "coax") if line.balanced else ("coax", "pair")
            assume(f'By its impedance, the cable was taken for a {kind}, not cable = "{other}".')
        if self.return_resistance is None and line.R.any() and not line.balanced:
            assume(
                f"The shield was given {COAX_RETURN:.0%} of the cable's DC resistance. "
                "datasheet.return_resistance sets it."
            )
        if not len(hertz):
            loses = "loses only in its DC resistance" if self.resistance else "has no loss"
            assume(f"With no attenuation in its datasheet, the cable {loses}.")
            return
        if self.resistance is None:
            assume(
                f"The cable's DC resistance, {engineering(line.R.item(), 'Ω/m', 2)}, is a guess "
                "from its attenuation. datasheet.resistance sets it."
            )
        if len(hertz) == 1:
            assume("With one figure of attenuation, the cable's dielectric was given no loss.")
        if line.fmax and hertz[-1] < line.fmax <= _REACH * hertz[-1]:
            last = engineering(hertz[-1], "Hz")
            assume(f"Above its last figure, at {last}, the attenuation follows the fitted law.")
