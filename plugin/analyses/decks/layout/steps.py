"""Makes ngspice follow a ring that the deck's time step is too long for, and sees if it did."""

import contextlib
from dataclasses import dataclass, replace
from typing import NamedTuple, Self

import numpy as np
import scipy

from modalspice.decks.reader import Deck
from modalspice.formats.spice.cards import fields
from modalspice.generators.subcircuit import comment
from modalspice.models.arrays import Real
from modalspice.models.errors import InputError
from modalspice.ngspice.analyses import Tran

_TRTOL, _RELTOL = 7.0, 1e-3  # ngspice's own
_TIGHT = 5e-5  # trtol·reltol. A ring's frequency then errs by 0.2 %, and its overshoot by 1 %
_GEAR = 2.0  # times the steps that Gear's rule needs: it warps by (ωh)²/3, the trapezoid by a 12th
_POINTS = 19  # in a period, at which the trapezoid warps it by 0.9 %
_SEEN = 0.04  # of a waveform's swing, from crest to trough: an overshoot of 2 %
_ALIKE = 1.5  # the ratio of a ring's successive half periods
_DECAY = 0.995  # the most that a swing keeps of the one before, at a quality of 300
_SLOWEST = 1e6  # hertz. A slower ring is the circuit's own: 100 nH would need 250 nF


class Ring(NamedTuple):
    """A waveform's largest oscillation, and ngspice's longest `step` in its first period."""

    hertz: float
    step: float


def ring_of(time: Real, values: Real) -> Ring | None:
    """Return the largest two swings in a row that take about equally long, and decay."""
    least = _SEEN * np.ptp(values)
    if least <= 1e-6 * np.abs(values).max():
        return None
    crests = (scipy.signal.find_peaks(sign * values, prominence=least)[0] for sign in (1, -1))
    turns = np.sort(np.concatenate(list(crests)))
    if len(turns) < 3:
        return None
    halves, sizes = np.diff(time[turns]), np.abs(np.diff(values[turns]))
    ratios = halves[1:] / halves[:-1]
    rings = (np.maximum(ratios, 1 / ratios) < _ALIKE) & (sizes[1:] < _DECAY * sizes[:-1])
    rings &= (halves[1:] + halves[:-1]) * _SLOWEST < 1
    if not rings.any():
        return None
    first = int(np.argmax(rings * sizes[1:]))
    period = time[turns[first] : turns[first + 2] + 1]
    return Ring(1 / float(np.ptp(period)), float(np.diff(period).max()))


@dataclass(frozen=True)
class StepControl:
    """ngspice's control of its own time step, which `trtol` tightens.

    Unlike a longest step, that needs no ring's frequency, and costs nothing between the edges.
    """

    trtol: float
    own_trtol: float
    is_gear: bool

    @classmethod
    def of(cls, deck: Deck) -> Self:
        cards = (card.rest.lower() for card in deck.statements if card.keyword == ".options")
        stated = dict(pair for text in cards for pair in fields(text)[1])
        numbers = {"trtol": _TRTOL, "reltol": _RELTOL}
        for key in numbers.keys() & stated.keys():
            with contextlib.suppress(InputError):  # ngspice judges these cards
                numbers[key] = abs(deck.top.parameters.evaluate(stated[key])) or numbers[key]
        is_gear = stated.get("method", "").startswith("gear")
        tight = _TIGHT / numbers["reltol"] / (_GEAR**3 if is_gear else 1)
        if deck.analyses and not any(isinstance(run, Tran) for run in deck.analyses):
            tight = numbers["trtol"]
        return cls(min(tight, numbers["trtol"]), numbers["trtol"], is_gear)

    @property
    def cards(self) -> list[str]:
        if self.trtol >= self.own_trtol:
            return []
        said = "modalspice: this makes the time step follow the layout's ringing."
        return [*comment(said), f".options trtol={self.trtol:.2g}"]

    def halved(self) -> Self:
        """Return the control that takes steps half as long. Their error goes with the cube."""
        return replace(self, trtol=self.trtol / 8)

    def longest(self, hertz: float) -> float:
        """Return the longest step that keeps a ring's frequency within 1 %."""
        return 1 / (hertz * _POINTS * (_GEAR if self.is_gear else 1))
