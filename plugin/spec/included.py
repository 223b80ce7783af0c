"""Paths into the specs that a circuit includes: `include[ribbon_cable].length`."""

import os
import re
import warnings
from pathlib import Path

from modalspice.base.text import forward_slashes
from modalspice.models.errors import InputError
from modalspice.spec.keys import Keys, value_of

_INTO = re.compile(r"\s*include(?:\[([^\[\]]+)\]|\.([^.\[\]]+))\.(.+)", re.I | re.S)


def into_include(path: str) -> tuple[str, str] | None:
    """Split a path into the included file's name and the path within that, if it has one."""
    match = _INTO.fullmatch(path)
    return ((match[1] or match[2]).strip("\"' "), match[3]) if match else None


def innermost(path: str) -> str:
    """The end of a path, which is a key of the last file that it leads into."""
    while step := into_include(path):
        path = step[1]
    return path


def included_files(keys: Keys) -> list[Path]:
    from modalspice.formats.spice.files import read_fragment

    netlist = value_of(keys.data, "netlist")
    with warnings.catch_warnings(action="ignore"):  # the circuit's reader warns, later
        cards = read_fragment(netlist, keys.file).flat if isinstance(netlist, str) else ()
    return [*{os.path.realpath(card.spec): card.spec for card in cards if card.spec}.values()]


def included_file(keys: Keys, name: str) -> Path:
    """Find an included spec by the end of its path, with or without the file's ending."""
    files, wanted = included_files(keys), "/" + forward_slashes(name).lower()
    found = [
        file
        for file in files
        if any(f"/{p.as_posix()}".lower().endswith(wanted) for p in (file, file.with_suffix("")))
    ]
    if len(found) > 1:
        raise InputError(f"{found[0]} and {found[1]} both fit include[{name}]. Give more of one.")
    if not found:
        names = ", ".join(f"include[{file.stem}]" for file in files) or "none"
        raise InputError(f"it includes no spec {name[:60]!r}. It has {names}.")
    return found[0]
