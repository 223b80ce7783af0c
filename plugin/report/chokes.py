"""A choke or a bead as its users read it: R, X and |Z| by band, and where it is resistive."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from modalspice.models.arrays import Complex, Real
from modalspice.models.words import engineering, in_hertz
from modalspice.report.plotting import GREY, Area, Axis, Chart, Marks, Trace, hertz_axis
from modalspice.report.readings import Span, nearest, round_frequencies, spans, widest
from modalspice.report.sampled import OVER_SAMPLES, sampled_curves
from modalspice.report.sections import Section

AMATEUR_BANDS = {
    "160 m": 1.8e6,
    "80 m": 3.5e6,
    "40 m": 7e6,
    "30 m": 10.1e6,
    "20 m": 14e6,
    "17 m": 18.1e6,
    "15 m": 21e6,
    "12 m": 24.9e6,
    "10 m": 28e6,
    "6 m": 50e6,
    "2 m": 144e6,
}
"""The hertz near the lower edge of each, as in the ITU's Radio Regulations, article 5."""

HF = 1.8e6, 30e6
_WIDEST_HF_SWEEP = 500e6  # a part that is swept further is meant for higher frequencies
_BROAD = 2.0  # the ratio of frequencies over which a lossy core is resistive, and a resonance not
_ROWS = 12
_AT_THE_END = 0.95  # a peak this near the last sample, in place and in height, is only its noise
_ON_A_BAND = 0.03  # the share by which a sample may lie off a band's frequency


@dataclass(frozen=True, eq=False)
class ChokeCurve:
    """The `ohms` at `hertz` above 0. `what` names them, as in "common-mode impedance"."""

    what: str
    hertz: Real
    ohms: Complex

    @cached_property
    def resistive(self) -> Span | None:
        """The band around the highest resistance in which R is above |X|."""
        at = self.hertz[self.ohms.real.argmax()]
        found = spans(self.hertz, np.pi / 4 - np.abs(np.angle(self.ohms)))
        return widest([span for span in found if span.low <= at <= span.high] or found)

    @property
    def is_lossy(self) -> bool:
        """Whether its highest impedance is that of a core's loss, and not of a resonance."""
        span, size = self.resistive, np.abs(self.ohms)
        if span is None or span.ratio < _BROAD:
            return False
        within = (self.hertz >= span.low) & (self.hertz <= span.high)
        return bool(2 * size[within].max() > size.max())

    @cached_property
    def bands(self) -> dict[str, int]:
        """The place of each amateur band among the samples, if it is a choke for HF."""
        hertz = self.hertz
        if hertz[-1] > _WIDEST_HF_SWEEP or hertz[np.abs(self.ohms).argmax()] < HF[0]:
            return {}
        places = {name: nearest(hertz, [at])[0] for name, at in AMATEUR_BANDS.items()}
        off = {name: abs(hertz[k] / AMATEUR_BANDS[name] - 1) for name, k in places.items()}
        found = {name: k for name, k in places.items() if off[name] < _ON_A_BAND}
        return found if {"40 m", "20 m"} <= found.keys() else {}

    def _at(self, k: int) -> str:
        return f"{engineering(abs(self.ohms[k]), 'Ω')} at {in_hertz(self.hertz[k])}"

    @property
    def answer(self) -> list[str]:
        hertz, size = self.hertz, np.abs(self.ohms)
        peak = int(size.argmax())
        if min(hertz[peak] / hertz[-1], size[-1] / size[peak]) > _AT_THE_END:
            peak = len(hertz) - 1
        if self.bands:
            places = [self.bands[name] for name in ("160 m", "40 m", "10 m") if name in self.bands]
        else:
            places = nearest(hertz, round_frequencies(hertz[0], hertz[-1], 3))
        values = ", ".join(self._at(k) for k in places if k != peak)
        if peak == len(hertz) - 1:
            top = f"rises to {self._at(peak)}"
        elif size[peak] > 100 * abs(self.ohms[peak].real):  # no loss sets the height
            top = f"resonates near {in_hertz(hertz[peak])}"
        else:
            top = f"peaks with {self._at(peak)}"
        first = f"Its {self.what} {f'is {values}, and ' * bool(values)}{top}."
        if self.resistive:
            return [first, f"It is resistive, with R above |X|, {self.resistive.words}."]
        band = Span(hertz[0], hertz[-1]).words
        return [first, f"It is reactive, with |X| above R, all the way {band}."]

    def table(self) -> list[list[str]]:
        hertz, names = self.hertz, {k: name for name, k in self.bands.items()}
        rows = [["Band", "Frequency", "|Z|", "R", "X", "Mostly"]]
        for k in names or nearest(hertz, round_frequencies(hertz[0], hertz[-1], _ROWS)):
            ohms = self.ohms[k]
            reactive = "inductive" if ohms.imag > 0 else "capacitive"
            values = (engineering(part, "Ω") for part in (abs(ohms), ohms.real, ohms.imag))
            mostly = "resistive" if ohms.real >= abs(ohms.imag) else reactive
            rows.append([names.get(k, ""), in_hertz(hertz[k]), *values, mostly])
        return rows if names else [row[1:] for row in rows]

    def chart(self, ngspice: Complex | None = None) -> Chart:
        """A lossy core's is linear, as in its datasheet. A resonance needs a logarithmic axis."""
        both = np.array([self.ohms] if ngspice is None else [self.ohms, ngspice])
        size, across = np.abs(self.ohms), hertz_axis(self.hertz)
        named = {"|Z|": np.abs(both), "R": both.real}
        if self.is_lossy:
            named["X"] = both.imag
            ends = 1.1 * min(self.ohms.imag.min(), 0), 1.12 * size.max()
        else:
            named |= {"X, inductive": both.imag, "−X, capacitive": -both.imag}
            named = {n: np.where(v > 0, v, np.nan) for n, v in named.items() if v[0].max() > 0}
            ends = size.min() / 10, 2 * size.max()
        traces: list[Trace] = [*sampled_curves(across, self.hertz, named)]
        if span := self.resistive:
            corners = np.repeat([span.low, span.high], 2), np.array([*ends, *ends[::-1]])
            traces.insert(0, Area("resistive: R above |X|", *corners, GREY, 0.15))
        if places := [*self.bands.values()]:
            traces.append(Marks("", self.hertz[places], size[places], [*self.bands]))
        up = Axis(self.what.capitalize(), "Ω", range=ends)
        return Chart(across, replace(up, log=not self.is_lossy), traces, height=400)

    def section(self, text: str, ngspice: Complex | None = None) -> Section:
        return Section(
            "How well does it choke?",
            text if ngspice is None else f"{text} {OVER_SAMPLES}",
            answer=self.answer,
            charts=[self.chart(ngspice)],
            table=self.table(),
        )
