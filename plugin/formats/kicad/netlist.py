"""Has kicad-cli export a schematic's SPICE netlist. It works on a copy, and so changes nothing."""

import contextlib
import os
import re
import shutil
import subprocess
import tempfile
from pathlib import Path

from modalspice.base.text import decoded, forward_slashes, read_bytes
from modalspice.base.timeouts import TIMEOUT
from modalspice.formats.kicad.expressions import unquoted
from modalspice.formats.kicad.schematic import Schematic, sheet_file
from modalspice.formats.kicad_project import PROJECT, SCHEMATIC, installed, project_of
from modalspice.formats.spice.files import find_file
from modalspice.models.errors import InputError
from modalspice.models.words import listed

_TEXT = r'"(?:[^"\\]|\\.)*"'
_FIELD = re.compile(rf"(\(property\s+({_TEXT})\s+)({_TEXT})")
_LIBRARY_FIELDS = ("sim.library", "spice_lib_file")
_LIBRARY_PARAMETER = re.compile(r'(?<=\blib=")[^"]+')
_MOST_QUOTED = 4  # lines of KiCad's complaints


def kicad_cli() -> str | None:
    """Return the program on the search path, or else where KiCad's installers put it."""
    found = installed("bin/kicad-cli", "MacOS/kicad-cli", "bin/kicad-cli.exe")
    return shutil.which("kicad-cli") or next(map(str, found), None)


def _moved(
    text: str, sheet: Path, root: Path, copies: dict[Path, str], missing: dict[str, None]
) -> str:
    """Return a sheet's text for another folder, in which the sheets have the names of `copies`.

    The libraries that are not found go into `missing`, since KiCad does not name them.
    """

    def library(name: str) -> str:
        for beside in dict.fromkeys((root, sheet)):
            with contextlib.suppress(InputError, ValueError):
                return forward_slashes(os.path.abspath(find_file(name, beside, moved=True)))
        missing[name] = None
        return name

    def field(found: re.Match[str]) -> str:
        name, value = unquoted(found[2]).lower(), unquoted(found[3])
        if name in _LIBRARY_FIELDS and value:
            value = library(value)
        elif name == "sim.params":
            value = _LIBRARY_PARAMETER.sub(lambda path: library(path[0]), value)
        elif value.endswith(SCHEMATIC):
            with contextlib.suppress(InputError, KeyError, ValueError):  # a symbol's field
                value = copies[sheet_file(value, sheet)]
        escaped = value.replace("\\", "\\\\").replace('"', '\\"').replace("\n", "\\n")
        return f'{found[1]}"{escaped}"'

    return _FIELD.sub(field, text)


def export_netlist(root: Path, schematic: Schematic) -> bytes:
    """Return the netlist as KiCad writes it, with the paths of the user's own libraries."""
    if not (program := kicad_cli()):
        raise InputError(
            f"{root}: this is a KiCad schematic, and kicad-cli was not found. Put that of KiCad 7 "
            "or later on the PATH. Or in the schematic editor choose File > Export > Netlist > "
            "SPICE, save that beside the project, and give that file."
        )
    copies = {path: f"{root.stem}{k or ''}{SCHEMATIC}" for k, path in enumerate(schematic.sheets)}
    missing: dict[str, None] = {}
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name).resolve()
        for path, text in schematic.sheets.items():
            moved = _moved(text, path, root, copies, missing)
            (folder / copies[path]).write_text(moved, encoding="utf-8")
        copy, output = folder / copies[root], folder / "netlist.cir"
        if project := project_of(root):
            copy.with_suffix(PROJECT).write_bytes(read_bytes(project))
        command = [program, "sch", "export", "netlist", "--format", "spice", "-o", str(output)]
        try:
            run = subprocess.run([*command, copy], capture_output=True, cwd=folder, timeout=TIMEOUT)
        except (OSError, subprocess.TimeoutExpired) as error:
            raise InputError(f"{root}: kicad-cli did not run: {error}") from None
        netlist = decoded(output.read_bytes()) if output.exists() else ""

    def at_home(text: str) -> str:
        home = forward_slashes(os.path.abspath(root.parent))
        return text.replace(str(folder), home).replace(folder.as_posix(), home)

    if run.returncode or not netlist:
        lines = at_home(decoded(run.stdout + b"\n" + run.stderr)).splitlines()
        said = [*dict.fromkeys(line.strip().rstrip(".") for line in lines if line.strip())]
        advice = "Mend that in the schematic."
        if missing:
            advice = f"No library was found at {listed([*missing])}. Put it beside the project."
        raise InputError(
            f"{root}: KiCad could not export the netlist. {advice} "
            f"KiCad said: {listed(said, _MOST_QUOTED, '; ') or 'nothing'}."
        )
    return at_home(netlist).encode()
