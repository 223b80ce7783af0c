"""When a deck's sources change, and after what time they repeat, wherever they stand in it."""

import math
import re
import warnings
from collections.abc import Iterator
from dataclasses import dataclass
from itertools import pairwise

from modalspice.decks.hierarchy import expand
from modalspice.decks.reader import Deck
from modalspice.decks.stimuli import groups_of
from modalspice.formats.spice.cards import assignments, words
from modalspice.formats.spice.expressions import Parameters
from modalspice.formats.spice.trees import Tree, parse, written
from modalspice.models.account import assume
from modalspice.models.errors import InputError

_DWELL = 1.0  # seconds: a source that is switched on for so long stays on for a receiver
_NEVER = 1e8  # seconds: a period that is meant not to come
_TIME_CONSTANTS = 3  # after which an exponential is within 0.5 dB of its end
_SYMBOLS = 1023  # of a longer PRBS, which then has the spectrum of the whole
_SAME = 1e-4  # the share by which the rounded frequencies of one clock may differ
_MOST_VALUES = 8  # of a shape other than PWL
_TIME = re.compile(r"(?i)\btime\b")
_DEEPEST = 16  # calls of functions within each other


@dataclass(frozen=True)
class Timing:
    """From `since` seconds on, a source repeats after its `period`, or is constant if that is 0.

    It `stays` if it is switched on for so long that its later changes do not count.
    """

    name: str
    since: float
    period: float = 0.0
    stays: bool = False


def _cycle(hertz: float) -> float:
    return abs(1 / hertz) if hertz else 0.0


def _pulse(name: str, values: list[float], stop: float) -> Timing:
    low, high, delay, rise, fall, width, period, count, *_ = values
    if low == high:
        return Timing(name, 0)
    if math.isclose(width or stop, stop) and not 0 < period < _NEVER:  # the defaults
        return Timing(name, delay + rise)
    if width >= max(_DWELL, stop):
        return Timing(name, delay + rise, stays=True)
    end = delay + period * max(count - 1, 0) + rise + width + fall
    if not 0 < period < _NEVER or count == 1 or (count and end <= stop):
        return Timing(name, end)
    return Timing(name, max(delay, 0), period)


def _pwl(name: str, given: dict[str, list[float]], stop: float) -> Timing:
    points = [*zip(given["pwl"][::2], given["pwl"][1::2], strict=False)]
    delay = sum(given.get("td", []))
    ramps = [(a + delay, b + delay) for (a, old), (b, new) in pairwise(points) if old != new]
    if "r" in given and (start := sum(given["r"])) >= 0 and ramps and ramps[-1][1] > start + delay:
        return Timing(name, start + delay, points[-1][0] - start)
    early = [end for start, end in ramps if start < stop]
    if early and len(early) < len(ramps) and ramps[len(early)][0] - early[-1] >= _DWELL:
        return Timing(name, early[-1], stays=True)
    return Timing(name, ramps[-1][1] if ramps else 0)


def _of_shape(name: str, shape: str, given: dict[str, list[float]], stop: float) -> Timing | None:
    """Return the timing of a source's keyword, if that is a waveform. Missing values are 0."""
    values = given[shape] + [0.0] * _MOST_VALUES
    match shape, values:
        case "pulse", _:
            return _pulse(name, values, stop)
        case "pwl", _:
            return _pwl(name, given, stop)
        case "exp", [first, second, start, rise, end, fall, *_]:
            if first == second:
                return Timing(name, 0)
            if end - start >= max(_DWELL, stop):
                return Timing(name, start + _TIME_CONSTANTS * rise, stays=True)
            return Timing(name, max(start, end) + _TIME_CONSTANTS * fall)
        case "sin" | "sffm", [_, 0, *_]:  # no amplitude
            return Timing(name, 0)
        case "sin", [_, _, hertz, delay, damping, *_]:
            if damping < 0:
                return Timing(name, math.inf)
            return Timing(name, max(delay, 0), _cycle(hertz or 1 / stop))
        case "sffm", [_, _, one, _, other, *_]:
            # ngspice's versions differ on which of the two frequencies is the carrier's.
            return Timing(name, 0, max(_cycle(one or 1 / stop), _cycle(other or 1 / stop)))
        case "am", _:
            # Newer versions of ngspice have a carrier's frequency where older ones have the delay.
            one, other, delay = values[3:6] if values[4] > 1 / _DWELL else values[2:5]
            return Timing(name, delay, max(_cycle(one or 1 / stop), _cycle(other)))
        case "trrandom", [_, held, delay, *_]:
            return Timing(name, delay, 2 * held)
        case "prbs" | "pam4", [_, _, rate, _, order, _, delay, *_]:
            return Timing(name, delay, min(2 ** (order or 7) - 1, _SYMBOLS) * _cycle(rate))
        case "pwm", [_, _, carrier, _, depth, hertz, *_]:
            return Timing(name, 0, _cycle(hertz if depth and hertz else carrier))
    return None


def _evaluated(text: str, parameters: Parameters) -> float | None:
    try:
        return parameters.evaluate(text)
    except InputError:  # a random value, or one of ngspice's own words
        return None


def _of_source(name: str, text: str, parameters: Parameters, stop: float) -> Iterator[Timing]:
    groups = groups_of(words(text)[2:])
    given = {key: [_evaluated(word, parameters) or 0.0 for word in texts] for key, texts in groups}
    return filter(None, (_of_shape(name, shape, given, stop) for shape in given))


_TURNS = {"sin": 2 * math.pi, "cos": 2 * math.pi, "tan": math.pi}
_TURNS |= dict.fromkeys(("floor", "ceil", "int", "nint"), 1.0)
_SWITCHES = {"u": 0, "stp": 0, "sgn": 0, "u2": 1, "tanh": 2, "atan": 10}
_SWITCHES |= dict.fromkeys(("gt0", "lt0", "ge0", "le0", "eq0", "ne0"), 0)
"""Functions of x that are constant beyond that size of x."""

_COMPARISONS = ("<", "<=", ">", ">=", "==", "!=", "<>", "min", "max", "limit")
_ARITHMETIC = ("+", "-", "*", "/", "^", "**", "uramp", "abs", "sqrt", "pow", "pwr")


@dataclass(frozen=True)
class _Formula:
    """Reads the timings of an expression from what it does with straight functions of time."""

    name: str
    parameters: Parameters

    def expanded(self, tree: Tree, known: dict[str, Tree], depth: int = 0) -> Tree:
        """Write out the user's functions, and the parameters that depend on time."""
        branches = tuple(self.expanded(branch, known, depth) for branch in tree.branches)
        if tree.kind == "name" and tree.text in known:
            return known[tree.text]
        level: Parameters | None = self.parameters
        while level and depth < _DEEPEST:
            if tree.kind == "call" and tree.text in level.functions:
                names, body = level.functions[tree.text]
                arguments = dict(zip(names, branches, strict=False))
                return self.expanded(parse(body), arguments, depth + 1)
            if tree.kind == "name" and tree.text in level.definitions:
                if self._value(tree, None) is not None:
                    break
                return self.expanded(parse(level.definitions[tree.text]), {}, depth + 1)
            level = level.outer
        return tree._replace(branches=branches)

    def _value(self, tree: Tree, time: float | None) -> float | None:
        given = {"pi": repr(math.pi)} | ({} if time is None else {"time": repr(time)})
        return _evaluated(written(tree), Parameters(self.parameters, given))

    def _is_straight(self, tree: Tree) -> bool:
        timed = ["time" in branch.names for branch in tree.branches]
        if tree.kind == "name" or not any(timed):
            return True
        is_scaled = (tree.text == "*" and not all(timed)) or (tree.text == "/" and not timed[1])
        is_linear = is_scaled or tree.text in ("+", "-")
        return is_linear and all(map(self._is_straight, tree.branches))

    def _line(self, tree: Tree) -> tuple[float, float] | None:
        """Return the value at time 0 and the slope, of a tree that is a straight line."""
        first, second = (self._value(tree, time) for time in (0.0, 1.0))
        if first is None or second is None or first == second or not self._is_straight(tree):
            return None
        return first, second - first

    def _slope(self, tree: Tree) -> float:
        """Return the slope of the straight terms of a sum, such as a phase with a modulation."""
        if line := self._line(tree):
            return line[1]
        return sum(map(self._slope, tree.branches)) if tree.text == "+" else 0.0

    def timings(self, tree: Tree, is_bounded: bool = False) -> Iterator[Timing]:
        """Yield what time does in a tree. It `is_bounded` if something around it may limit it."""
        if "time" not in tree.names:
            return
        text, branches = tree.text, tree.branches
        if not branches:
            yield from [Timing(self.name, math.inf)] * (not is_bounded)
            return
        lines = [self._line(branch) for branch in branches]
        levels = [self._value(branch, None) for branch in branches]
        start, slope = lines[0] or (0.0, 0.0)
        if text in _TURNS and (turning := self._slope(branches[0])):
            yield Timing(self.name, 0, _TURNS[text] / abs(turning))
        elif text == "%" and slope and levels[1]:
            yield Timing(self.name, 0, abs(levels[1] / slope))
        elif text in _SWITCHES and slope:
            yield Timing(self.name, -start / slope + _SWITCHES[text] / abs(slope))
        elif text == "exp" and slope:
            yield Timing(self.name, (-_TIME_CONSTANTS - start) / slope if slope < 0 else math.inf)
        elif text == "pwl" and slope:
            corners = [(level - start) / slope for level in levels[1::2] if level is not None]
            # A last piece that is level only keeps ngspice from going on along the one before.
            is_held = len(corners) > 2 and levels[-1] == levels[-3]
            yield Timing(self.name, max(corners[: -1 if is_held else None], default=0))
        elif text in _COMPARISONS or text in ("uramp", "abs"):
            bounds = [level for level in levels if level is not None] or [0.0] * (len(lines) == 1)
            for start, slope in filter(None, lines):
                yield from (Timing(self.name, (bound - start) / slope) for bound in bounds)
        # A sawtooth is often time less its whole periods, and a ramp that ends less a later one.
        calls = [node.text for node in tree.walk() if node.kind == "call"]
        is_folded = calls.count("uramp") > 1 or bool({"floor", "ceil", "int", "nint"} & {*calls})
        for branch in branches:
            yield from self.timings(branch, is_bounded or is_folded or text not in _ARITHMETIC)


def _of_formulas(name: str, text: str, parameters: Parameters) -> Iterator[Timing]:
    head, pairs = assignments(text)
    formula = _Formula(name, parameters)
    for expression in [*(word for word in words(head) if word[0] in "{'"), *(v for _, v in pairs)]:
        try:
            yield from [*formula.timings(formula.expanded(parse(expression), {}))]
        except (InputError, RecursionError):
            if _TIME.search(expression):
                assume(f"What {name} does with time after the run is not known, and is left out.")


def _beats(found: list[Timing]) -> Iterator[Timing]:
    """Yield the beat of each two sources whose frequencies are neighbours."""
    clocks = sorted((timing for timing in found if timing.period), key=lambda one: one.period)
    for fast, slow in pairwise(clocks):
        if 1 + _SAME < slow.period / fast.period < 2:
            name = " and ".join(dict.fromkeys((fast.name, slow.name)))
            period = 1 / (1 / fast.period - 1 / slow.period)
            yield Timing(f"the beat of {name}", max(fast.since, slow.since), period)


def timings(deck: Deck, stop: float) -> list[Timing]:
    """Return the timings of all that drives a deck's transient up to `stop` seconds."""
    found: list[Timing] = []
    is_timed = any(_TIME.search(statement.rest) for statement in deck.statements)
    with warnings.catch_warnings(action="ignore"):  # the deck has been read once, and has warned
        for statement, scope in expand(deck.top):
            within = scope.prefix and f" in {scope.prefix[:-1][:60]}"
            name, text = statement.name[:40] + within, statement.rest.lower()
            if statement.keyword[0] in "vi":
                found += _of_source(name, text, scope.parameters, stop)
            is_foreign = scope.name(statement.keyword) not in deck.parts
            if is_timed and is_foreign and statement.keyword[0] in "befghrlc":
                found += _of_formulas(name, text, scope.parameters)
    return [*dict.fromkeys([*found, *_beats(found)])]
