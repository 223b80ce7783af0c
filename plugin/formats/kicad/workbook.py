"""The workbook of KiCad's simulator: lines of text up to KiCad 7, and JSON from 8 on."""

import json
import re
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path

from modalspice.base.text import read_text
from modalspice.models.errors import InputError

_OF_KICAD = re.compile(r"(?i)\.kicad\b|\.save\s+all$|\.probe\s+all[ip]$")  # its tick boxes
_ESCAPES = {"return": "\n", "brace": "{", "tab": " ", "space": " ", "slash": "/", "dblquote": '"'}
_PHASE, _GAIN = 4, 8  # bits of a trace's type
_WITH_MEASUREMENTS = 5  # the first version of the text that has them


@dataclass(frozen=True)
class Tab:
    """One analysis: its `cards`, and its `traces` as probes, such as V(out) or Vdb(out)."""

    cards: tuple[str, ...]
    traces: tuple[str, ...]


def _tab(commands: list[str], traces: list[tuple[int, str]]) -> Tab:
    lines = (" ".join(line.split()) for command in commands for line in command.splitlines())
    cards = tuple(line for line in lines if line and not _OF_KICAD.match(line))
    return Tab(cards, tuple(_probe(kind, signal) for kind, signal in traces if kind))


def _probe(kind: int, signal: str) -> str:
    signal = re.sub(r" \(\w+\)$", "", signal)  # (gain) or (phase), in the user's language
    signal = re.sub(r"(?i)^v\(([^()]+)\) *- *v\(([^()]+)\)$", r"V(\1,\2)", signal)
    reading = "p" if kind & _PHASE else "db" if kind & _GAIN else ""
    return re.sub(r"(?i)^([vi])\(", rf"\1{reading}(", signal)


def _unescaped(text: str) -> str:
    return re.sub(r"\{(\w+)\}", lambda found: _ESCAPES.get(found[1], found[0]), text)


def _tabs_of_text(text: str) -> Iterator[Tab]:
    lines = [line.strip() for line in reversed(text.strip().split("\n"))]
    version = int(lines.pop().split()[1]) if lines[-1].startswith("version ") else 1
    for _ in range(int(lines.pop())):
        int(lines.pop())  # the kind of analysis, which its card tells too
        command, traces = _unescaped(lines.pop()), []
        for _ in range(int(lines.pop())):
            kind, name, more = int(lines.pop()), _unescaped(lines.pop()), lines.pop()
            # KiCad 6 has a net or a part and then V or I. KiCad 7 has V(net) and then a colour.
            traces.append((kind, f"{more}({name})" if re.fullmatch(r"[VI]\w?", more) else name))
        for _ in range(2 * int(lines.pop()) if version >= _WITH_MEASUREMENTS else 0):
            lines.pop()
        yield _tab([command], traces)


def _tabs_of_json(text: str) -> Iterator[Tab]:
    for tab in json.loads(text).get("tabs") or ():
        traces = [(one["trace_type"], one["signal"]) for one in tab.get("traces") or ()]
        yield _tab(tab["commands"], traces)


def read_workbook(path: Path) -> list[Tab]:
    text = read_text(path)
    try:
        return [*(_tabs_of_json if text.lstrip().startswith("{") else _tabs_of_text)(text)]
    except (ValueError, LookupError, TypeError, AttributeError, RecursionError):
        raise InputError(
            f"{path}: this workbook is damaged or cut short. Save it again in KiCad's simulator, "
            "or give --analysis."
        ) from None
