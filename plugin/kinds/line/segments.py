"""The [[segment]] tables of a line: each changes some of the line's keys over some length."""

import math
import re
import warnings
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import replace
from itertools import pairwise
from typing import Annotated, Any

from pydantic import BeforeValidator

from modalspice.kinds.line.drawing import DrawingKeys
from modalspice.kinds.line.merging import Keys, between, merged
from modalspice.models.errors import InputError, about
from modalspice.models.lines.layout import INFINITY
from modalspice.models.lines.line import Line
from modalspice.models.model import Result
from modalspice.models.nonuniform.line import MAX_SEGMENTS, Junction, Segment
from modalspice.models.nonuniform.shapes import sampled, shaped
from modalspice.models.sections.fringing import step
from modalspice.spec.forms import Form, takes
from modalspice.spec.schema import KeyTable, entries, one_of, within

_DRAWING_ERROR = 1e-3  # before the last halving of a drawn taper's stations
_UNFELT = 1e-18  # henries or farads


class SegmentKeys(KeyTable):
    """A [[segment]]. A taper ends with its other `keys`, and starts with `start` if given."""

    length: Annotated[float | None, within("m", 1e-9, 1e9)] = None
    """The segment's length. One segment may go without, and takes the rest of the line's."""
    taper: Annotated[
        str, one_of("linear", "exponential", "none", true="linear", false="none", exp="exponential")
    ] = "none"
    """How the line changes along the segment, from the end of the segment before it to this one's
    keys."""
    start: Keys | None = None
    """The keys with which the taper starts, in place of those of the segment before it."""
    keys: Keys


@takes(Form(table=SegmentKeys).or_listed(MAX_SEGMENTS))
def _segments(value: object) -> object:
    tables: list[Any] = entries(lambda table: table, MAX_SEGMENTS, value)
    if not all(isinstance(table, dict) for table in tables):
        raise InputError("write each as a [[segment]] table.")
    own = ("length", "taper", "start")
    return [
        {key: entry for key, entry in table.items() if key.lower() in own}
        | {"keys": {key: entry for key, entry in table.items() if key.lower() not in own}}
        for table in tables
    ]


Segments = Annotated[tuple[SegmentKeys, ...], BeforeValidator(_segments)]


@contextmanager
def _messages_about(place: str) -> Iterator[None]:
    with about(place), warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        yield
    told: dict[str, warnings.WarningMessage] = {}
    for warning in caught:  # each station of a taper says the same, with figures of its own
        told.setdefault(re.sub(r"(?<= )\d[\d.,e+-]*", "", str(warning.message)), warning)
    for warning in told.values():
        warnings.warn(f"{place}: {warning.message}", warning.category, stacklevel=3)


def lengths_of(segments: tuple[SegmentKeys, ...], total: float | None) -> list[float]:
    """Return the lengths. One segment may have none, and takes the rest of `total`."""
    given = math.fsum(segment.length or 0 for segment in segments)
    missing = [k for k, segment in enumerate(segments, 1) if segment.length is None]
    if len(missing) > (total is not None):
        raise InputError(
            f"segment[{missing[-1]}].length is missing. Only one segment may go without, and it "
            "takes the rest of the line's length."
        )
    if total is not None and not (
        given < total if missing else math.isclose(given, total, rel_tol=1e-6)
    ):
        raise InputError(
            f"length is {total:g}, but the segments' lengths add up to {given:g}. Remove length, "
            "or leave one segment without, to take the rest."
        )
    return [segment.length or (total or 0) - given for segment in segments]


def _joined(before: Segment, segment: Segment) -> list[Segment]:
    """Return a segment, behind the fringing of a step in a trace's width if it starts with one."""
    fringing = step(before.ends[1], segment.ends[0])
    return [Junction.of(*fringing), segment] if fringing and min(fringing) > _UNFELT else [segment]


def _of_one_cable(spec: DrawingKeys, first: Line) -> DrawingKeys:
    """Let a pair stay a pair, and a coax a coax, where only its impedance changes."""
    sheet = getattr(spec, "datasheet", None)
    if not sheet or sheet.cable:
        return spec
    kind = {"cable": "pair" if first.balanced else "coax"}
    return spec.model_copy(update={"datasheet": sheet.model_copy(update=kind)})


def _require_fit(line: Line, first: Line) -> None:
    if line.layout and line.layout.reference == INFINITY:
        raise InputError(
            'a line with reference = "infinity" cannot have segments. Refer it to a conductor '
            "or to a ground plane."
        )
    if line.conductors != first.conductors:
        raise InputError(
            f"there are {line.conductors} conductors here, but {first.conductors} at the near "
            "end. Give every segment the same."
        )
    if line.layout and first.layout and line.layout.names != first.layout.names:
        raise InputError(
            f"the conductors are {', '.join(line.layout.names)} here, but "
            f"{', '.join(first.layout.names)} at the near end. Keep their names and order."
        )


class SegmentBuilder:
    """Makes the segments. `parse` reads the keys of a uniform line, and `solve` gives its Line."""

    def __init__(
        self, shared: Keys, parse: Callable[[Keys], DrawingKeys], solve: Callable[[Any], Line]
    ) -> None:
        self._shared, self._parse, self._solve = shared, parse, solve
        self._made: dict[str, Line] = {}
        self.specs: dict[Line, DrawingKeys] = {}  # of each cross-section, from the near end on
        self.results: dict[str, Result] = {}

    def _uniform(self, changes: Keys, number: int) -> Line:
        data = merged(self._shared, changes)
        if repr(data) not in self._made:
            near_end, spec = next(iter(self.specs), None), self._parse(data)
            spec = _of_one_cable(spec, near_end) if near_end else spec
            line = self._made[repr(data)] = self._solve(spec)
            _require_fit(line, near_end or line)
            self.specs[line] = spec
            self._add_results(line, number)
        return self._made[repr(data)]

    def _add_results(self, line: Line, number: int) -> None:
        """Keep a segment's results under its number, but the conductors' names only once."""
        for result in line.results:
            if result.key != "conductor_names":
                key, label = f"segment_{number}_{result.key}", f"Segment {number}: {result.label}"
                result = result._replace(key=key, label=label)
            self.results.setdefault(result.key, result)

    def _taper(self, first: Line, last: Line, length: float, shape: str) -> Segment:
        if first is last:
            raise InputError(
                "this taper ends as it starts. A taper runs from the segment before it, or from "
                "the line's own keys, to the keys that it gives."
            )
        start, end = self.specs[first], self.specs[last]
        if shape == "exponential" or not (start.is_drawn and end.is_drawn):
            return shaped(first, last, length, shape == "exponential")

        def line_at(share: float) -> Line:
            spec = between(start, end, share)
            with about(f"{share:.0%} along the taper"):
                return self._solve(spec)

        return sampled(first, last, line_at, length, max(_DRAWING_ERROR, 3 * end.accuracy))

    def segments(self, tables: tuple[SegmentKeys, ...], lengths: list[float]) -> list[Segment]:
        found: list[Segment] = []
        cut: dict[tuple[Line, float], Line] = {}  # equal segments are generated once
        before: Keys = {}
        for k, (table, length) in enumerate(zip(tables, lengths, strict=True), 1):
            with _messages_about(f"segment[{k}]"):
                if table.taper == "none":
                    table.refuse("to a segment without taper", "start")
                    line = self._uniform(table.keys, k)
                    found.append(cut.setdefault((line, length), replace(line, length=length)))
                else:
                    first = self._uniform(before if table.start is None else table.start, k)
                    last = self._uniform(table.keys, k)
                    found.append(self._taper(first, last, length, table.taper))
            before = table.keys
        return [found[0], *(part for pair in pairwise(found) for part in _joined(*pair))]
