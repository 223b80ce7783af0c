"""The `kicad-plugin` command."""

import json
import sys
from pathlib import Path

from modalspice.analyses.kicad_plugin import package

_STEPS = """\
1. In KiCad 9, open the Plugin and Content Manager, press Install from File, and choose that file.
2. Let KiCad switch its API on, or tick Enable KiCad API in Preferences, under Plugins.
3. Restart KiCad. The button comes to the board editor's toolbar within a minute.
4. Select a track or a part, and click the button."""


def kicad_plugin(output: Path, reply: bool, as_json: bool) -> None:
    if reply:
        from modalspice.analyses.kicad_plugin.replies import reply_to  # imports numpy

        print(json.dumps(reply_to(sys.stdin.buffer.read())))
        return
    file = package.kicad_plugin(output)
    if as_json:
        print(json.dumps({"file": str(file), "program": package.program(), "assumptions": []}))
    else:
        print(f"Wrote {file}\n{_STEPS}")
