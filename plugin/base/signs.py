"""These patterns tell a file's type without its reader, and so without numpy."""

import contextlib
import re
from pathlib import Path

TOUCHSTONE_ENDINGS = r"[syzgh](\d+|n)p|ts"
LINE_MODEL = re.compile(r"\.model\s+(\S+)\s+(w|cpl)(?![^\s(,])", re.IGNORECASE)
_SIGNATURE = re.compile(
    rb"form, written by modalspice|! Native S-parameters of \w+, from modalspice|"
    rb'\| modalspice</title>|\(generator modalspice\)|"generator": "modalspice"'
)


def is_touchstone(path: Path) -> bool:
    """Return whether the name ends in .s2p, .y4p, .ts or the like, in any letter case."""
    return bool(re.fullmatch(TOUCHSTONE_ENDINGS, path.suffix[1:], re.IGNORECASE))


def is_ours(path: Path) -> bool:
    """Return whether the file says at its start that modalspice wrote it."""
    with contextlib.suppress(OSError):
        if path.is_file():
            with path.open("rb") as file:
                return bool(_SIGNATURE.search(file.read(2048)))
    return False
