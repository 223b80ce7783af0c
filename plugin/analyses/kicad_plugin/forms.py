"""What the plugin offers: a form to fill in, and the command that its answers give."""

import hashlib
import json
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any, Literal, NamedTuple

from modalspice.generators.subcircuit import identifier

Answers = Mapping[str, Any]

_NAME_LENGTH = 24  # of the board's part, and of the net's part, of a file's name


@dataclass(frozen=True)
class Field:
    """A line of text, a `choice` of one option, or `checks` of several.

    `options` holds each one's label by its value. `kept` fields start with their last answer.
    """

    key: str
    label: str
    value: str | list[str] = ""
    kind: Literal["text", "choice", "checks"] = "text"
    hint: str = ""
    options: dict[str, str] = field(default_factory=dict)
    kept: bool = True


class Job(NamedTuple):
    """The arguments of modalspice, and the keys of the TOML file that they name."""

    arguments: list[str]
    keys: dict[str, Any]


@dataclass(frozen=True)
class Offer:
    """`name` is the stem of its files. The offers for one rail share it, and so their answers."""

    name: str
    title: str
    note: str
    fields: Sequence[Field]
    job: Callable[[Answers], Job]


def file_stem(board: str, subjects: Sequence[str], others: Iterable[str], ending: str) -> str:
    """Return a name of ASCII letters, digits and _ for the files about some nets or parts.

    It has a digest where its words would not tell them from `others`, as with -5V and +5V.
    """

    def word(name: str) -> str:
        return identifier(f"n_{name.rpartition('/')[2]}")[1:].strip("_")

    words = "_".join(map(word, subjects))
    taken = {word(other).lower() for other in others if other not in subjects}
    is_clear = len(words) <= _NAME_LENGTH and taken.isdisjoint(
        map(str.lower, [words, *map(word, subjects)])
    )
    digest = "" if is_clear else hashlib.sha256(json.dumps(subjects).encode()).hexdigest()[:6]
    pieces = identifier(board)[:_NAME_LENGTH], words[:_NAME_LENGTH], digest, ending
    return "_".join(filter(None, pieces))


def filled(answers: Answers, *keys: str) -> dict[str, Any]:
    """Return those of some answers that are not left empty."""
    return {key: answers[key].strip() for key in keys if answers[key].strip()}
