"""This table picks a source's format. It imports no reader, so a format costs nothing unused."""

import contextlib
import re
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path

from modalspice.base.text import read_text
from modalspice.formats.rlgc_table import is_impedance_table

_TOUCHSTONE = r"[syzgh](\d+|n)p|ts"
LINE_MODEL = re.compile(r"\.model\s+(\S+)\s+(w|cpl)(?![^\s(,])", re.IGNORECASE)
_SIGNATURE = re.compile(
    rb"(form,|pages) written by modalspice|! Native S-parameters of \w+, from modalspice|"
    rb'\| modalspice</title>|\(generator modalspice\)|"generator": "modalspice"'
)


@dataclass(frozen=True)
class Format:
    """A type of file that describes a model.

    `endings` is a pattern of the endings that settle the format, and `fits` tells it by path and
    text where the ending does not. `in_folders` are the endings that `export` takes from a folder.
    A file with a `kind` reads as the spec `kind = KIND, file = PATH`, and `--model NAME` adds
    `model = NAME` to that if the format `has_models`.
    """

    endings: str = ""
    fits: Callable[[Path, str], object] = lambda path, text: False
    in_folders: str = ""
    kind: str = ""
    has_models: bool = False


def _holds(pattern: str) -> Callable[[Path, str], object]:
    return lambda path, text: re.search(rf"(?im)^[ \t]*(?:{pattern})", text)


FORMATS = {
    "spec": Format("toml", _holds(r"""kind *= *["']"""), in_folders="toml"),
    "touchstone": Format(_TOUCHSTONE, in_folders=_TOUCHSTONE, kind="measured"),
    "ibis": Format("ibs", in_folders="ibs", kind="ibis", has_models=True),
    "kicad": Format("kicad_pcb", _holds(r"\(kicad_pcb\b"), kind="board"),
    "spice": Format(
        fits=_holds(r"\.(model|subckt|end|inc|lib|tran)|[w+].*rlgcfile"),
        in_folders="sp|spi|spice|hsp|lib|inc|mod|model",
        has_models=True,
    ),
    "impedance table": Format(fits=is_impedance_table, kind="measured"),
    "rlgc": Format(fits=lambda path, text: True, in_folders="rlgc|rlc"),
}


def _first_with_ending(path: Path, field: str) -> str | None:
    for name, row in FORMATS.items():
        if path.suffix and re.fullmatch(getattr(row, field), path.suffix[1:], re.IGNORECASE):
            return name
    return None


def format_by_ending(path: Path) -> str | None:
    """Return the format that the file's ending settles. A deck includes such a file as a model."""
    return _first_with_ending(path, "endings")


def format_in_folder(path: Path) -> str | None:
    """Return the format that a file met in a folder is likely to have, if it may be a source."""
    return _first_with_ending(path, "in_folders")


def format_of(path: Path) -> str:
    """Return the format that the ending settles, or else the first that fits the text."""
    if name := format_by_ending(path):
        return name
    text = read_text(path)
    return next(name for name, row in FORMATS.items() if row.fits(path, text))


def is_ours(path: Path) -> bool:
    """Return whether the file says at its start that modalspice wrote it."""
    with contextlib.suppress(OSError):
        if path.is_file():
            with path.open("rb") as file:
                return bool(_SIGNATURE.search(file.read(2048)))
    return False
