"""The key that `solve` changes, as a function of one number that is 0 at the source's value."""

import math
from dataclasses import dataclass

from modalspice.base.amounts import Amount, amount
from modalspice.models.errors import InputError
from modalspice.models.lines.drawing import Trace
from modalspice.models.lines.line import Line
from modalspice.models.model import Model
from modalspice.spec.keys import Keys, label

Settings = list[tuple[str, object]]


@dataclass(frozen=True)
class Unknown:
    """The places of a key, which all take one value. It keeps the sign that it starts with.

    It `is_even` if they all have that value in the source already.
    """

    paths: tuple[str, ...]
    start: Amount
    is_even: bool

    def value(self, x: float) -> float:
        return float(f"{self.start.value * math.exp(x):.9g}")

    def settings(self, x: float) -> Settings:
        return [(path, Amount(self.value(x), self.start.unit).written) for path in self.paths]


@dataclass(frozen=True)
class Gap(Unknown):
    """The gap between the feet of two traces, whose middle stays. `paths` lead to their x."""

    middle: float
    widths: tuple[float, float]

    def settings(self, x: float) -> Settings:
        offsets = [(self.value(x) + width) / 2 for width in self.widths]
        return [
            (self.paths[0], self.middle - offsets[0]),
            (self.paths[1], self.middle + offsets[1]),
        ]


def _gap(model: Model) -> Gap:
    line = model.unexcited
    drawing = line.layout.drawing if isinstance(line, Line) and line.layout else None
    traces = [part for part in (drawing.conductors if drawing else ()) if isinstance(part, Trace)]
    signals = [(k, t) for k, t in enumerate(traces, 1) if drawing and t.name != drawing.reference]
    if len(signals) != 2:
        raise InputError("gap needs a drawing with two traces. Otherwise name one's at[1].")
    (i, left), (j, right) = sorted(signals, key=lambda signal: signal[1].foot.real)
    start, stop = left.corners[1].real, right.corners[0].real
    if stop <= start:
        raise InputError("the traces lie over each other, so they have no gap. Name a layer's key.")
    paths = f"trace[{i}].at[1]", f"trace[{j}].at[1]"
    return Gap(
        paths, Amount(stop - start, "m"), True, (start + stop) / 2, (left.width, right.width)
    )


def unknown(key: str, keys: Keys, model: Model) -> Unknown:
    """`width` stands for trace.width, and `gap` for the space between two traces."""
    if key.strip().lower() == "gap":
        return _gap(model)
    places = keys.places("trace.width" if key.strip().lower() == "width" else key)
    given = [(place, keys.value(place)) for place in places]
    starts = [amount(value, keys.unit(place)) for place, value in given if value is not None]
    if not starts or not (start := starts[0]) or not start.value:
        raise InputError(
            f"{key[:60]} needs a number other than 0 to start from. Check its spelling, or give it "
            "one in the source or with --set."
        )
    paths = tuple(label(place) for place, value in given if value is not None)
    return Unknown(paths, start, len(set(starts)) == 1)
