"""Finds ngspice's shared library. As a script, prints its path."""

import ctypes.util
import os
import sys
from pathlib import Path

from modalspice.models.errors import NgspiceError

_NAMES = ("lib/libngspice.so.0", "lib/libngspice.dylib", "Library/bin/ngspice.dll")


def library_path() -> str:
    """The library that NGSPICE_LIBRARY_PATH names, or else the first one installed."""
    if chosen := os.environ.get("NGSPICE_LIBRARY_PATH"):
        # Workers run in another folder.
        return str(Path(chosen).absolute()) if Path(chosen).exists() else chosen
    prefixes = [f"{sys.prefix}/ngspice", sys.prefix, "/opt/homebrew", "/usr/local"]
    prefixes += filter(None, [os.environ.get("CONDA_PREFIX"), os.environ.get("HOMEBREW_PREFIX")])
    for path in (Path(prefix, name) for prefix in prefixes for name in _NAMES):
        if path.exists():
            return str(path)
    if found := ctypes.util.find_library("ngspice"):
        return found
    raise NgspiceError(
        "ngspice's shared library was not found. Install it (apt install libngspice0-dev, brew "
        "install libngspice, or ngspice-lib from conda-forge), or set NGSPICE_LIBRARY_PATH to it."
    )


if __name__ == "__main__":
    print(library_path())
