"""Makes ngspice follow a ring that the deck's time step is too long for, and sees if it did."""

import contextlib
from dataclasses import dataclass, replace
from typing import NamedTuple, Self

import numpy as np

from modalspice.decks.reader import Deck
from modalspice.formats.spice.cards import fields
from modalspice.generators.subcircuit import comment
from modalspice.models.arrays import Real
from modalspice.models.errors import InputError
from modalspice.models.ringing.figures import measure_ringing
from modalspice.ngspice.analyses import Tran

_TRTOL, _RELTOL = 7.0, 1e-3  # ngspice's own
_TIGHT = 5e-4  # trtol·reltol. A ring's frequency then errs by 0.6 %, and its overshoot by 1 %
_GEAR = 2.0  # times the steps that Gear's rule needs: it warps by (ωh)²/3, the trapezoid by a 12th
_POINTS = 19  # in a period, at which the trapezoid warps it by 0.9 %
_SEEN = 0.04  # of a waveform's swing, from crest to trough: an overshoot of 2 %
_PERIODS = 3  # after its edge, in which a ring's overshoot and frequency are set
_SLOWEST = 1e6  # hertz. A slower ring is the circuit's own: 100 nH would need 250 nF


class Ring(NamedTuple):
    """A waveform's worst ring, and ngspice's rms `step` in its first periods."""

    hertz: float
    step: float


def ring_of(time: Real, values: Real) -> Ring | None:
    """Return the ring at a waveform's worst edge, if it shows and the copper may be its cause."""
    edge = measure_ringing(time, values).worst
    if not (edge and edge.frequency and edge.frequency > _SLOWEST):
        return None
    # The step that ends in the edge may be long, since nothing moved before it.
    first, last = np.searchsorted(time, edge.time + np.array([0, _PERIODS]) / edge.frequency)
    early = values[first : last + 1]
    swings = ((np.maximum.accumulate(one) - one).max(initial=0) for one in (early, -early))
    if min(swings) < _SEEN * np.ptp(values):
        return None
    steps = np.diff(time[first : last + 1])
    weights = steps * np.abs(np.diff(early))  # the steps may grow once it has died away
    return Ring(edge.frequency, float(np.sqrt(np.average(steps**2, weights=weights))))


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
