"""A KiCad project's files, and the variables in the paths that it names."""

import contextlib
import json
import os
import re
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from modalspice.base.text import files_beside, forward_slashes, read_text
from modalspice.models.errors import InputError

PROJECT, SCHEMATIC, BOARD, WORKBOOK = ".kicad_pro", ".kicad_sch", ".kicad_pcb", ".wbk"

_VARIABLE = re.compile(r"\$\{(\w+)\}|\$\((\w+)\)")
_DEEPEST = 4  # variables within the values of variables
_MAC = "Applications/KiCad/KiCad.app/Contents"


def installed(on_linux: str, on_macos: str, on_windows: str) -> Iterator[Path]:
    """Yield the copies of one of KiCad's own files that its installers have made, newest first."""
    get = os.environ.get
    places = [(prefix, on_linux) for prefix in ("/usr", "/usr/local")]
    places += [(folder, f"{_MAC}/{on_macos}") for folder in ("/", get("HOME", ""))]
    places.append((get("PROGRAMFILES", ""), f"KiCad/*/{on_windows}"))
    places.append((get("LOCALAPPDATA", ""), f"Programs/KiCad/*/{on_windows}"))
    for folder, pattern in places:
        yield from _newest_first(folder, pattern)


def _newest_first(folder: str, pattern: str) -> list[Path]:
    found = Path(folder).glob(pattern) if folder else ()
    return sorted(found, key=lambda path: [*map(int, re.findall(r"\d+", str(path)))], reverse=True)


def _setting(path: Path | None, *keys: str) -> Any:
    """Return a value in one of KiCad's JSON files, or None. KiCad too does without a bad file."""
    with contextlib.suppress(InputError, ValueError, LookupError, TypeError, RecursionError):
        found: Any = json.loads(read_text(path)) if path else None
        for key in keys:
            found = found[key]
        return found
    return None


def sibling(path: Path, ending: str) -> Path | None:
    """Return the file of the same name with another ending, if there is one."""
    alike = (one for one in files_beside(path, ending) if one.stem.lower() == path.stem.lower())
    return next(alike, None)


def project_of(path: Path) -> Path | None:
    """Return the project of a file's name, or else the only one in its folder."""
    projects = files_beside(path, PROJECT)
    return sibling(path, PROJECT) or (projects[0] if len(projects) == 1 else None)


def part_of_project(path: Path, ending: str) -> Path:
    """Return the board or the root schematic for a project's file. Any other file is itself."""
    if path.suffix.lower() not in (PROJECT, SCHEMATIC) or path.suffix.lower() == ending:
        return path
    if not path.is_file():
        raise InputError(f"{path}: No such file or directory. Check the path.")
    if found := sibling(path, ending):
        return found
    raise InputError(f"{path}: there is no {path.stem}{ending} beside it. Give that file itself.")


def workbook_of(path: Path) -> Path | None:
    """Return the workbook that a file's project names, or else the one of the file's name."""
    project = project_of(path)
    named = _setting(project, "schematic", "ngspice", "workbook_filename")
    if isinstance(named, str) and named:
        name = forward_slashes(with_variables(named, path))
        for found in (path.parent / name, path.parent / name.rpartition("/")[2]):
            if os.path.isfile(found):
                return found
    return sibling(path, WORKBOOK) or (project and sibling(project, WORKBOOK))


def _variables(beside: Path) -> dict[str, str]:
    """Return KiCad's path variables, under the environment's, under the project's."""
    get = os.environ.get
    home = get("HOME", "")
    folders = [get("XDG_CONFIG_HOME", home and f"{home}/.config"), get("APPDATA", "")]
    folders.append(home and f"{home}/Library/Preferences")
    settings = (one for folder in folders for one in _newest_first(folder, "kicad/*/*common.json"))
    tables = [_setting(next(settings, None), "environment", "vars"), dict(os.environ)]
    tables.append(_setting(project_of(beside), "text_variables"))
    found = {k: str(v) for table in tables if isinstance(table, dict) for k, v in table.items()}
    return found | {"KIPRJMOD": os.path.abspath(beside.parent)}


def with_variables(name: str, beside: Path) -> str:
    """Return a path with the values of its ${VARIABLES}. One that nothing defines stays."""
    if not _VARIABLE.search(name):
        return name
    known = _variables(beside)

    def value(found: re.Match[str]) -> str:
        key = found[1] or found[2]
        if key not in known and re.fullmatch(r"KICAD\d*_SYMBOL_DIR", key):
            shared = "share/kicad/symbols"
            return str(next(installed(shared, "SharedSupport/symbols", shared), found[0]))
        return known.get(key, found[0])

    for _ in range(_DEEPEST):
        name = _VARIABLE.sub(value, name)[:4096]
    return name


def unknown_variable(name: str) -> str | None:
    """Return the first variable that is left in a path."""
    found = _VARIABLE.search(name)
    return found and (found[1] or found[2])
