"""What the user says of a deck's board."""

import os
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path

from modalspice.formats.kicad_project import BOARD, part_of_project
from modalspice.models.errors import InputError

FileName = str | os.PathLike[str]
Places = Mapping[str, str] | str | Sequence[str]
"""Such as {"V1": "J1"} or "V1=J1". A place is a part, or a list such as "J1.1,J2"."""


@dataclass(frozen=True)
class Asked:
    """The `board`, and the options that go with it. `at` has each element's parts or pads."""

    board: Path
    at: dict[str, tuple[str, ...]]
    nets: tuple[str, ...]
    leave_out: tuple[str, ...]
    parts: Path | None


def _several(given: str | Sequence[str] | None) -> tuple[str, ...]:
    return (given,) if isinstance(given, str) else tuple(map(str, given or ()))


def _words(text: str) -> tuple[str, ...]:
    return tuple(filter(None, map(str.strip, text.split(","))))


def _places(at: Places | None) -> dict[str, tuple[str, ...]]:
    texts = [f"{k}={v}" for k, v in at.items()] if isinstance(at, Mapping) else _several(at)
    found: dict[str, tuple[str, ...]] = {}
    for text in texts:
        element, _, places = map(str.strip, text.partition("="))
        if not (element and _words(places)) or "=" in places:
            raise InputError(
                f"--at {text[:60]}: write ELEMENT=PART, as in --at V1=J1, once for each element."
            )
        if found.setdefault(element.lower(), _words(places)) != _words(places):
            raise InputError(f"--at gives {element[:40]} two places. Keep one.")
    return found


def asked_of(
    board: FileName | None,
    at: Places | None,
    nets: str | Sequence[str] | None,
    leave_out: str | Sequence[str] | None,
    parts: FileName | None,
) -> Asked | None:
    """Gather the arguments that every function on a deck takes. Without a board there are none."""
    if board is None:
        if at or nets or leave_out or parts:
            raise InputError("--at, --net, --leave-out and --parts go with --board. Add it.")
        return None
    patterns = tuple(word for text in _several(leave_out) for word in _words(text))
    return Asked(
        part_of_project(Path(board), BOARD),
        _places(at),
        _several(nets),
        patterns,
        Path(parts) if parts else None,
    )
