"""The command that writes the plugin for KiCad's board editor."""

from pathlib import Path
from typing import Annotated

import typer

from modalspice.cli.shared import command, option

_FILE = Path("out/modalspice-kicad.zip")


def kicad_plugin(
    output: Annotated[Path, option("-o --output", "FILE", "The .zip file to write.")] = _FILE,
    reply: Annotated[bool, typer.Option("--reply", hidden=True)] = False,  # the plugin's own call
) -> None:
    """Write the plugin for KiCad's board editor."""


kicad_plugin.__name__ = "kicad-plugin"
command("analyses.kicad_plugin.command:kicad_plugin")(kicad_plugin)
