"""KiCad's S-expressions, as nested lists of words.

Most of a board file is corners of zones, so a run of them stays one word, for numpy to read.
"""

import math
import re
from typing import Any

import numpy as np

from modalspice.models.arrays import Real
from modalspice.models.errors import InputError

MILLIMETRE = 1e-3
_FARTHEST = 1e4  # mm. KiCad itself ends near 2 m.
_DEEPEST = 64
_TOKEN = re.compile(r'(?:\(xy\s[^()"]*+\)\s*+)++|[()]|"(?:[^"\\]++|\\.)*+"|[^\s()"]++|"', re.DOTALL)
_ESCAPES = {"n": "\n", "r": "\r", "t": "\t"}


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

    def flag(self, name: str) -> bool:
        """True for a bare word, for (name) and for (name yes)."""
        return name in self.words or (bool(self.one(name)) and self.word(name) != "no")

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


def parse(text: str) -> Node:
    """The one expression that a file holds."""
    node = Node()
    parents: list[Node] = []
    for match in _TOKEN.finditer(text):
        token = match[0]
        if token == "(":
            parents.append(node)
            node = Node()
            parents[-1].append(node)
            if len(parents) > _DEEPEST:
                raise InputError("its brackets are nested too deeply for a KiCad board.")
        elif token == ")" and parents:
            node = parents.pop()
        elif token == '"':
            break
        elif not parents:
            line = text.count("\n", 0, match.start()) + 1
            raise InputError(
                f"line {line}: {token[:20]!r} stands outside the board's brackets. Open the file "
                "in KiCad and save it again."
            )
        elif token[0] == '"':
            node.append(re.sub(r"\\(.)", _unescaped, token[1:-1]) if "\\" in token else token[1:-1])
        else:
            node.append(Corners(token) if token[0] == "(" else token)
    if parents or not node:
        raise InputError(
            "the file ends before its brackets close, so it was cut short. Copy or save it again."
        )
    return node[0]


def _unescaped(match: re.Match[str]) -> str:
    return _ESCAPES.get(match[1], match[1])
