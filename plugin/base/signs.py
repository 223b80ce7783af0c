"""The signs by which a file is known. They need no numpy, unlike its reader."""

import contextlib
import re
from pathlib import Path

LINE_MODEL = re.compile(r"\.model\s+(\S+)\s+(w|cpl)(?![^\s(,])", re.IGNORECASE)
_SIGNATURE = re.compile(
    rb"form, written by modalspice|! Native S-parameters of \w+, from modalspice|"
    rb'\| modalspice</title>|\(generator modalspice\)|"generator": "modalspice"'
)


def is_touchstone(path: Path) -> bool:
    """By its name: .s2p, .y4p, .ts and the like, in any letter case."""
    return bool(re.fullmatch(r"\.([syzgh](\d+|n)p|ts)", path.suffix.lower()))


def is_ours(path: Path) -> bool:
    """Whether the file says at its start that modalspice wrote it."""
    with contextlib.suppress(OSError):
        if path.is_file():
            with path.open("rb") as file:
                return bool(_SIGNATURE.search(file.read(2048)))
    return False
