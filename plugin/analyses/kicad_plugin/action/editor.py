"""Reads the open board and its selection through KiCad's API. Nothing here changes them."""

from __future__ import annotations

import os
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from kipy import KiCad, errors
from kipy.board_types import FootprintInstance, Pad
from kipy.proto.common import ApiStatusCode
from kipy.proto.common.types import KiCadObjectType

from .program import Problem

_PATIENCE = 60_000  # milliseconds, in which KiCad writes out even a large board
_NANOMETRE = 1e-9
_KINDS = ("TRACE", "ARC", "VIA", "ZONE", "SHAPE", "PAD", "FOOTPRINT")
_SWITCHED_OFF = (
    "KiCad's API does not answer. In KiCad's Preferences, under Plugins, tick Enable KiCad API. "
    "Then restart KiCad, and click the modalspice button again."
)
_BUSY = "KiCad is busy. End its present tool with Esc, close its dialogs, and try again."


@contextmanager
def _board() -> Iterator[Any]:
    # Only the KiCad that started this plugin is asked. The usual socket may be another one's.
    if not (socket := os.getenv("KICAD_API_SOCKET")):
        raise Problem(_SWITCHED_OFF)
    try:
        yield KiCad(socket, timeout_ms=_PATIENCE).get_board()
    except errors.ConnectionError:
        raise Problem(_SWITCHED_OFF) from None
    except errors.ApiError as error:
        if error.code in (ApiStatusCode.AS_BUSY, ApiStatusCode.AS_NOT_READY):
            raise Problem(_BUSY) from None
        raise Problem(f"KiCad gives no board. Open it in the board editor. ({error})") from None


def document() -> dict[str, str]:
    """Return the board's `file`, and its `text` as the editor would save it."""
    with _board() as board:
        file = Path(board.document.project.path, board.name)
        return {"file": str(file), "text": board.get_as_string()}


def selection() -> dict[str, list[Any]]:
    """Return the `nets` of the selected copper, the selected `parts`, and the selected `pads`."""
    with _board() as board:
        items = board.get_selection([KiCadObjectType.Value(f"KOT_PCB_{kind}") for kind in _KINDS])
    found: dict[str, list[Any]] = {"nets": [], "parts": [], "pads": []}
    for item in items:
        if isinstance(item, FootprintInstance):
            found["parts"].append(item.reference_field.text.value)
        elif isinstance(item, Pad):
            at = [_NANOMETRE * item.position.x, _NANOMETRE * item.position.y]
            found["pads"].append({"net": item.net.name, "at": at})
        elif item.net is not None and item.net.name:
            found["nets"].append(item.net.name)
    return found
