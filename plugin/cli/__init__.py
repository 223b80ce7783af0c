"""The command line.

These modules declare the options. A command's work is imported when it runs, since numpy and
scipy would slow down --help.
"""

import atexit
import gc
import sys
from importlib import import_module

from modalspice.cli.shared import app

__all__ = ["app", "main"]

for _commands in ("new", "models", "batches", "decks", "modes", "waveforms", "kicad", "doctor"):
    import_module(f"modalspice.cli.{_commands}")  # in the order of --help


def main() -> None:
    # Looking for garbage among the imports, as they load and at the exit, slows a short command.
    gc.set_threshold(100_000)
    atexit.register(gc.freeze)
    for stream in (sys.stdout, sys.stderr):
        if hasattr(stream, "reconfigure"):  # Ω and µ must not crash a console that lacks them
            stream.reconfigure(errors="replace")
    app(prog_name="modalspice")
