"""A measured filter, amplifier, splitter or load: what it passes, and how well it is matched."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from modalspice.models.arrays import Complex, Real, diagonal
from modalspice.models.measured.measured import Measured
from modalspice.models.waves import decibels
from modalspice.models.words import in_hertz
from modalspice.report.plotting import Axis, Chart
from modalspice.report.readings import (
    Span,
    in_decibels,
    joined,
    nearest,
    round_frequencies,
    spans,
    widest,
)
from modalspice.report.sampled import OVER_SAMPLES, level_axis, sampled_curves
from modalspice.report.sections import Section

_MOST_OUTPUTS = 4
_EDGE, _STOP, _MATCHED = 3.0, 20.0, 10.0  # dB: the usual ends of a passband, stopband and match
_STEEP = 15.0  # dB at three times the edge. A line has at most 9, and a filter of two poles 19
_APART = 2.0  # dB under their best at which two outputs cross: 3 in a diplexer, 0 in a divider
_LOOSEST = 1e-3  # of the power: a coupler of 30 dB
_UNUSED = -45.0  # dB, under the loosest usual coupler: a second output this weak is only leakage
_NO_GAIN = 0.5  # dB by which a passive part's samples may err
_EDGES = 0.1  # of a passband at each edge, where a filter reflects by design
_AS_GOOD = 0.8  # of the power
_LOGARITHMIC = 10.0  # the ratio of the last step to the first, from which a sweep is taken as such


@dataclass(frozen=True, eq=False)
class Response:
    """The samples above DC, driven at the first port that feeds two others about as well as any."""

    model: Measured

    @property
    def hertz(self) -> Real:
        return self.model.hertz[int(self.model.has_dc) :]

    @property
    def waves(self) -> Complex:
        return self.model.samples[int(self.model.has_dc) :]

    @cached_property
    def _paths(self) -> tuple[int, list[int]]:
        """The driven port, and the strongest few of the others, in that order."""
        powers = (np.abs(self.waves) ** 2).mean(axis=0) * (1 - np.eye(len(self.model.ports)))
        passed = np.sort(powers, axis=0)[-2 if len(powers) > 2 else -1]
        driven = int(np.argmax(passed >= _AS_GOOD * passed.max()))
        order = np.argsort(-powers[:, driven], kind="stable").tolist()
        return driven, [k for k in order if k != driven][:_MOST_OUTPUTS]

    @property
    def driven(self) -> str:
        return self.model.pins[self._paths[0]]

    def _level(self, port: int) -> Real:
        return decibels(self.waves[:, port, self._paths[0]])

    def _within(self, port: int, drop: float) -> list[Span]:
        level = self._level(port)
        return spans(self.hertz, level - level.max() + drop)

    @property
    def is_channel(self) -> bool:
        """Whether wires run through it that are meant as such. Filters and couplers have some."""
        return bool(self.model.wires) and not self._is_filter and not self._is_coupler

    @property
    def _is_coupler(self) -> bool:
        """A coupler's ports are matched one by one. Those of a pair reflect what they couple."""
        model, (driven, outputs) = self.model, self._paths
        if len(model.ports) != 4 or model.pairs or model.channel:
            return False
        powers = (np.abs(self.waves[:, :, driven]) ** 2).mean(axis=0)
        return bool(powers[outputs[1]] > max(2 * powers[driven], _LOOSEST))

    @property
    def _is_filter(self) -> bool:
        """Whether a two-port's transmission ends more steeply than any line's."""
        if len(self.model.ports) != 2:
            return False
        (port,) = self._paths[1]
        level, edge = self._level(port), self._within(port, _EDGE)[0].high
        beyond = level[(self.hertz > edge) & (self.hertz < 3 * edge)]
        return bool(level.max() - beyond.min(initial=np.inf) > _STEEP)

    def _match_answer(self) -> list[str]:
        loss, hertz = -self._level(0), self.hertz
        best = int(loss.argmax())
        said = f"Its best return loss is {in_decibels(loss[best])}, at {in_hertz(hertz[best])}."
        found = spans(hertz, loss - _MATCHED)
        around = (span for span in found if span.low <= hertz[best] <= span.high)
        return [said, *(f"It is over {_MATCHED:g} dB {span.words}." for span in around)]

    def _passband(self, port: int) -> tuple[Span, str]:
        """Return the band in which an output is near its best, and that in words."""
        level, passed = self._level(port), self._within(port, _EDGE)
        band, best = widest(passed) or passed[0], int(level.argmax())
        has_gain = level[best] > (0 if self.model.active else _NO_GAIN)
        what = "highest gain" if has_gain else "least loss"
        value = in_decibels(level[best] if has_gain else -level[best])
        return band, (
            f"From {self.driven} to {self.model.pins[port]}, its {what} is {value} (at "
            f"{in_hertz(self.hertz[best], band.digits)}), and it stays within "
            f"{_EDGE:g} dB of that {band.words}."
        )

    def _two_port_answer(self, port: int) -> list[str]:
        hertz, (band, said) = self.hertz, self._passband(port)
        sentences = [said]
        skirts = self._within(port, _STOP)
        (skirt,) = (span for span in skirts if span.low <= band.low and band.high <= span.high)
        ends = [(skirt.low, skirt.open_below), (skirt.high, skirt.open_above)]
        if reached := [in_hertz(end, band.digits) for end, is_open in ends if not is_open]:
            sentences.append(f"It is {_STOP:g} dB down at {' and at '.join(reached)}.")
        margin = _EDGES * (band.high - band.low)
        inner = (
            band.low + margin * (not band.open_below),
            band.high - margin * (not band.open_above),
        )
        first, last = (int(np.abs(hertz - end).argmin()) for end in inner)
        echo = self._level(self._paths[0])
        worst = first + int(echo[first : last + 1].argmax())
        low, high, at = (in_hertz(hertz[k], band.digits) for k in (first, last, worst))
        return [
            *sentences,
            f"From {low} to {high}, the return loss at {self.driven} is at least "
            f"{in_decibels(-echo[worst])} (at {at}).",
        ]

    @property
    def _leakage(self) -> Real:
        """The decibels (F, N, N) between ports, with no reflections."""
        return decibels(self.waves * (1 - np.eye(len(self.model.ports))))

    def _isolated_answer(self) -> list[str]:
        pins, leakage, echoes = self.model.pins, self._leakage, decibels(diagonal(self.waves))
        k, to, source = np.unravel_index(leakage.argmax(), leakage.shape)
        at, port = np.unravel_index(echoes.argmax(), echoes.shape)
        return [
            f"Next to nothing passes between its ports. The isolation is at least "
            f"{in_decibels(-leakage.max())} ({pins[source]} to {pins[to]}, at "
            f"{in_hertz(self.hertz[k])}).",
            f"The return loss is at least {in_decibels(-echoes.max())} ({pins[port]}, at "
            f"{in_hertz(self.hertz[at])}).",
        ]

    def _divider_answer(self) -> list[str]:
        (driven, outputs), pins = self._paths, self.model.pins
        shared = np.minimum(self._level(outputs[0]), self._level(outputs[1]))
        if shared.max() < min(self._level(port).max() for port in outputs[:2]) - _APART:
            return [self._passband(port)[1] for port in sorted(outputs[:2])]
        found = spans(self.hertz, shared - shared.max() + 1)
        band = widest(found) or found[0]
        (k,) = nearest(self.hertz, [(band.low + band.high) / 2])
        levels = [f"{pins[port]} {in_decibels(self._level(port)[k])}" for port in sorted(outputs)]
        first, second = sorted(outputs[:2])
        turn = np.angle(self.waves[k, second, driven] * self.waves[k, first, driven].conj(), True)
        return [
            f"Driven at {self.driven} with {in_hertz(self.hertz[k])}, it gives {joined(levels)}.",
            f"There the phase of {pins[second]} is {round(turn, 1) + 0.0:.1f}° from that of "
            f"{pins[first]}, and the return loss is {in_decibels(-self._level(driven)[k])}.",
            f"The weaker of the two is within 1 dB of its best {band.words}.",
        ]

    def _of_the_others(self, named: list[int]) -> list[str]:
        """Name the weakest of the ports that the answer leaves out, which may be a dead output."""
        pins = self.model.pins
        others = [k for k in range(len(self.model.ports)) if k not in (self._paths[0], *named)]
        if not others:
            return []
        most = {pins[k]: float(self._level(k).max()) for k in others}
        weakest = min(most, key=most.__getitem__)
        said = f"{weakest} gets at most {in_decibels(most[weakest])} from {self.driven}."
        return [
            f"Of its {len(others)} other ports, the weakest is {weakest}. " * bool(others[1:])
            + said
        ]

    @property
    def answer(self) -> list[str]:
        outputs = self._paths[1]
        if not outputs:
            return self._match_answer()
        if len(outputs) > 1 and self._leakage.max() < -_STOP:
            return self._isolated_answer()
        if len(outputs) > 1 and self._level(outputs[1]).max() > _UNUSED:
            return [*self._divider_answer(), *self._of_the_others(outputs)]
        return [*self._two_port_answer(outputs[0]), *self._of_the_others(outputs[:1])]

    def section(self, waves: list[Complex]) -> Section:
        """`waves` are the samples, and then ngspice's S if it ran."""
        model, (driven, outputs), hertz = self.model, self._paths, self.hertz
        entries = [(port, driven) for port in (*sorted(outputs), driven)]
        amplifies = model.active and len(outputs) == 1
        if amplifies and not model.one_path:
            entries += [(outputs[0], outputs[0]), (driven, outputs[0])]
        named = {}
        for i, j in entries:
            path = f"back from {model.pins[i]}" if i == j else f"{model.pins[j]} to {model.pins[i]}"
            name = f"S{i + 1}{',' * (len(model.ports) > 9)}{j + 1}, {path}"
            named[name] = decibels(np.array([each[-len(hertz) :, i, j] for each in waves]))
        steps = np.diff(hertz)
        is_log = len(hertz) > 2 and steps[-1] > _LOGARITHMIC * steps[0]
        across = Axis(
            unit="Hz", log=bool(is_log), range=(hertz[0], hertz[-1]) if len(steps) else None
        )
        up = level_axis("|S| (dB)", [rows[0] for rows in named.values()], 100)
        chart = Chart(across, up, sampled_curves(across, hertz, named), height=380)
        places = nearest(hertz, round_frequencies(hertz[0], hertz[-1], 12))
        table = [["The samples", *named]] + [
            [in_hertz(hertz[k]), *(in_decibels(rows[0, k]) for rows in named.values())]
            for k in places
        ]
        title = "What is its gain?" if amplifies else "What does it pass?"
        text = f"With {model.z0:g} Ω on each port." + f" {OVER_SAMPLES}" * (len(waves) > 1)
        if len(outputs) < len(model.ports) - 1:
            text += f" Only the {len(outputs)} strongest outputs are shown."
        return Section(
            title if outputs else "How well is it matched?",
            text,
            answer=self.answer,
            charts=[chart],
            table=table,
        )
