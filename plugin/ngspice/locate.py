"""Finds ngspice's shared library. As a script, prints its path."""

import ctypes.util
import os
import platform
import re
import sys
from collections.abc import Iterator
from pathlib import Path

from modalspice.models.errors import NgspiceError

VARIABLE = "NGSPICE_LIBRARY_PATH"
HOW_TO_GET = {
    "Debian, Ubuntu": "sudo apt install libngspice0-dev",
    "Fedora": "sudo dnf install libngspice",
    "Arch": "sudo pacman -S ngspice",
    "macOS": "brew install libngspice, or install KiCad",
    "Windows": "install KiCad, or unpack ngspice-NN_dll_64.7z from ngspice.sourceforge.io in C:\\",
    "Any, with conda": "conda install -c conda-forge ngspice-lib",
}

_SO = "libngspice.so.0"
_IN_A_PREFIX = (f"lib64/{_SO}", f"lib/{_SO}", "lib/libngspice.dylib", "Library/bin/ngspice.dll")
_MAC_KICAD = "Applications/KiCad/KiCad.app/Contents/PlugIns/sim/libngspice.0.dylib"


def _places() -> Iterator[tuple[str | None, str]]:
    """Yield folders, each with a pattern: this environment's, the system's, and then KiCad's."""
    get = os.environ.get
    own = f"{sys.prefix}/ngspice", sys.prefix, get("CONDA_PREFIX"), get("HOMEBREW_PREFIX")
    yield from ((prefix, name) for prefix in own for name in _IN_A_PREFIX)
    yield from ((folder, _SO) for folder in get("LD_LIBRARY_PATH", "").split(os.pathsep))
    for prefix in ("/opt/homebrew", "/usr/local", "/opt/local", "/usr"):
        for name in (f"lib/{platform.machine()}-linux-gnu/{_SO}", *_IN_A_PREFIX):
            yield prefix, name
    yield (drive := get("SYSTEMDRIVE")) and f"{drive}/", "Spice64_dll/dll-vs/ngspice.dll"
    yield get("PROGRAMFILES"), "KiCad/*/bin/ngspice.dll"
    yield get("LOCALAPPDATA"), "Programs/KiCad/*/bin/ngspice.dll"
    yield from ((folder, _MAC_KICAD) for folder in ("/", get("HOME")))


def _version(path: Path) -> list[int]:
    return [int(number) for number in re.findall(r"\d+", str(path))]


def installed() -> Iterator[str]:
    """Yield every library in the usual places, best first, or else the loader's name for one."""
    seen = set()
    for folder, pattern in _places():
        found = Path(folder).absolute().glob(pattern) if folder and os.path.isdir(folder) else ()
        for path in sorted(filter(os.path.isfile, found), key=_version, reverse=True):
            if path.resolve() not in seen:
                seen.add(path.resolve())
                yield str(path)
    if not seen and (name := ctypes.util.find_library("ngspice")):
        yield name


def library_path() -> str:
    """Return the library that NGSPICE_LIBRARY_PATH names, or else the first one installed."""
    if chosen := os.environ.get(VARIABLE):
        # Workers run in another folder.
        return str(Path(chosen).absolute()) if os.path.exists(chosen) else chosen
    if found := next(installed(), None):
        return found
    raise NgspiceError(
        "ngspice's shared library was not found. Install it (apt install libngspice0-dev, brew "
        f"install libngspice, or KiCad on Windows), or set {VARIABLE} to it. "
        "`modalspice doctor` has more ways."
    )


if __name__ == "__main__":
    print(library_path())
