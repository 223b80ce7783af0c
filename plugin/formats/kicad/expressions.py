"""KiCad's S-expressions, as nested lists of words.

Most of a board file is corners of zones, so a list of them stays one word, for numpy to read.
"""

import math
import re
from typing import Any

import numpy as np
import sexpdata

from modalspice.models.arrays import Real
from modalspice.models.errors import InputError

MILLIMETRE = 1e-3
_FARTHEST = 1e4  # mm. KiCad itself ends near 2 m.
_CORNERS = re.compile(r'pts\s*+((?:\(xy\s[^()"]*+\)\s*+)++)(?=\))')


class Corners(str):
    """A run of (xy …) entries."""

    def points(self) -> Real:
        """(n, 2), in metres."""
        words = self.replace("(xy", " ").replace(")", " ").split()
        try:
            found = np.array(words, float).reshape(self.count("("), 2)
        except ValueError:
            raise InputError("a corner (xy …) does not hold two numbers.") from None
        if not np.all(np.abs(found) < _FARTHEST):
            raise InputError("a corner (xy …) lies over 10 m away.")
        return MILLIMETRE * found


class Node(list[Any]):
    """A list in brackets: its name, and then words and other nodes. A missing one is empty."""

    def all(self, *names: str) -> list["Node"]:
        return [item for item in self if type(item) is Node and item and item[0] in names]

    def one(self, name: str) -> "Node":
        for item in self:
            if type(item) is Node and item and item[0] == name:
                return item
        return Node()

    @property
    def words(self) -> list[str]:
        return [item for item in self[1:] if isinstance(item, str)]

    def word(self, name: str, default: str = "") -> str:
        return next(iter(self.one(name).words), default)

    def numbers(self, name: str) -> list[float]:
        found = []
        for word in self.one(name).words:
            if word not in ("locked", "unlocked", "oval"):
                try:
                    found.append(float(word))
                except ValueError:
                    found.append(math.nan)
                if not abs(found[-1]) < _FARTHEST:
                    raise InputError(f"({name} …) holds {word[:20]!r}, which is no usable number.")
        return found

    def number(self, name: str, default: float = 0.0) -> float:
        return next(iter(self.numbers(name)), default)

    def length(self, name: str) -> float:
        """In metres, and 0 if it is missing."""
        return MILLIMETRE * abs(self.number(name))

    def point(self, name: str, optional: bool = False) -> complex:
        """x + jy, in metres."""
        found = self.numbers(name) or [0.0, 0.0] * optional
        if len(found) < 2:
            raise InputError(f"({name} x y) is missing.")
        return MILLIMETRE * complex(found[0], found[1])


class _NodeParser(sexpdata.Parser):  # type: ignore[misc]
    """It gives nodes for lists, and leaves words as they are: pad 01 is not pad 1."""

    def atom(self, token: str) -> str:
        return token

    def parse_sexp(self, i: int) -> tuple[int, Node]:
        if run := _CORNERS.match(self.string, i):
            return run.end(), Node(["pts", Corners(run[1])])
        end, items = super().parse_sexp(i)
        return end, Node(items)


def parse(text: str) -> Node:
    """Return the one expression that a file holds."""
    try:
        end, found = _NodeParser(text, line_comment="\0").parse_sexp(0)
    except RecursionError:
        raise InputError("its brackets are nested too deeply for a KiCad board.") from None
    except (sexpdata.ExpectClosingBracket, sexpdata.ExpectSExp, AttributeError, IndexError):
        # The last two are how sexpdata meets the end of the file within quotes.
        raise InputError(
            "the file ends before its brackets close, so it was cut short. Copy or save it again."
        ) from None
    if end < len(text) or len(found) != 1:
        raise InputError(
            "text stands outside the board's brackets. Open the file in KiCad and save it again."
        )
    return found[0]
