"""A subcircuit as a typed list of elements, and its text."""

import os
import re
import textwrap
import unicodedata
from collections.abc import Iterable
from dataclasses import dataclass, field
from functools import cached_property
from importlib.metadata import version
from pathlib import Path

from modalspice.generators.cards import Element, element_lines, guard_lines
from modalspice.generators.output import write_files
from modalspice.models.account import Accounted
from modalspice.models.errors import printable
from modalspice.models.shown import Shown
from modalspice.models.words import engineering


def identifier(name: str) -> str:
    """Return a name that is safe as a subcircuit's and as a file's."""
    letters = unicodedata.normalize("NFKD", name).encode("ascii", "ignore").decode()
    plain = re.sub(r"[^A-Za-z0-9_]+", "_", letters).strip("_")[:64] or "model"
    # ngspice turns `gnd` into 0 wherever it stands, and reads the others as keywords. In its PSpice
    # mode `gmin` is a parameter.
    reserved = plain.lower() in ("gnd", "temper", "params", "gmin") or plain[0].isdigit()
    return f"model_{plain}" if reserved else plain


def fresh_name(stem: str, taken: set[str]) -> str:
    """Return a name that is not `taken` in any letter case, and take it."""
    name, count = stem, 1
    while name.lower() in taken:
        count += 1
        name = f"{stem}_{count}"
    taken.add(name.lower())
    return name


def comment(text: str) -> list[str]:
    """Turn any text into comment lines that no SPICE executes, expands or joins to the next."""
    harmless = printable(text).translate(str.maketrans("{}\\", "()/")).replace("*#", "* #")
    return [f"* {line}" for line in textwrap.wrap(harmless, 96, break_on_hyphens=False)]


def card_lines(words: list[str]) -> list[str]:
    return textwrap.wrap(" ".join(words), 98, subsequent_indent="+ ", break_long_words=False)


def definition(name: str, pins: Iterable[str], header: Iterable[str], body: Iterable[str]) -> str:
    """Return the header as comments, and then the body between .subckt and .ends."""
    comments = (line for text in header for line in comment(text))
    return "\n".join([*comments, *card_lines([".subckt", name, *pins]), *body, f".ends {name}", ""])


@dataclass(frozen=True, eq=False)
class Subcircuit(Accounted, Shown):
    """A model as an ngspice subcircuit, in one `form`. `text` is its library file.

    `name`, `description`, `fmax`, `tolerance` and `target_met` are the model's. `pins` are in the
    order of the X line, and `ports` are (plus, minus) pins in the order of the S matrix.

    `step` is the time step, in seconds, that the full band needs. `guard` is the longest step that
    the subcircuit lets ngspice take, or None if it has no delay lines and so no step guard.
    """

    page_writer = "analyses.pages:page_of_subcircuit"

    name: str
    form: str
    pins: tuple[str, ...]
    ports: tuple[tuple[str, str], ...]
    fmax: float
    tolerance: float
    step: float
    summary: str
    description: str
    elements: tuple[Element, ...] = field(repr=False)
    guard: float | None = None
    target_met: bool | None = None
    accuracy: str = field(default="", repr=False)

    @cached_property
    def _body(self) -> list[str]:
        guard = guard_lines(self.guard, self.pins) if self.guard else []
        return element_lines(self.elements) + guard

    @property
    def _notes(self) -> list[str]:
        """What the header says of its use."""
        ports = ", ".join(f"{k}=({plus},{minus})" for k, (plus, minus) in enumerate(self.ports, 1))
        return [
            f"Ports: {ports}",
            f"Valid from DC to {engineering(self.fmax, 'Hz', 6)}, "
            f"with a tolerance of {self.accuracy}.",
            f"The full band needs a time step of at most {self.step:.3g} s.",
            "Node 0 serves inner nodes only; they reach the pins through controlled sources.",
            "Only R elements add noise in .noise. That of all other losses is left out.",
        ]

    @cached_property
    def size(self) -> int:
        """The number of elements in the text, with those of the step guard."""
        return sum(line[0] not in "+." for line in self._body)

    @property
    def max_step(self) -> float | None:
        """`step` if the subcircuit holds delay elements, and otherwise None."""
        return self.step if self.guard else None

    @cached_property
    def text(self) -> str:
        """The library file. The same model always gives the same text."""
        header = [
            f"{self.name}: {self.form} form, written by modalspice {version('modalspice')}",
            f"Description: {self.description}" if self.description else "",
            self.summary,
            f"Pins: {' '.join(self.pins)}",
            *self._notes,
            *(f"Assumed: {sentence}" for sentence in self.assumptions),
        ]
        return definition(self.name, self.pins, header, self._body)

    def write(self, path: str | os.PathLike[str]) -> None:
        """Write the library file, atomically."""
        write_files({Path(path): self.text})
