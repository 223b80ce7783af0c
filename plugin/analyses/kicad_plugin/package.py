"""Writes the package that KiCad's Plugin and Content Manager installs."""

import io
import json
import os
import re
import zipfile
from importlib import metadata
from pathlib import Path

from modalspice.analyses.kicad_plugin.icons import icon
from modalspice.generators.output import write_files
from modalspice.models.errors import InputError
from modalspice.ngspice.locate import VARIABLE as NGSPICE_LIBRARY

IDENTIFIER = "local.modalspice.reports"  # KiCad wants a reversed domain, and ours is none
REQUIREMENTS = "kicad-python>=0.5,<1\n"

_SUMMARY = "Reports on the selected nets or parts: a power rail, a signal route or a loop."
_DESCRIPTION = f"""\
{_SUMMARY}

Select a track, via, zone, pad or footprint in the board editor, and click the modalspice button. \
The report opens in your browser. The board is never changed.

It needs the program modalspice on this computer, and KiCad's API: in Preferences, under Plugins, \
tick Enable KiCad API, and restart KiCad. Without that there is no button.

This package states no licence. KiCad's list of licences has no entry for that, so the one that it \
shows is a placeholder, and grants nothing."""
_ENTRY = "from modalspice_action.window import main\n\nmain()\n"
_TOOLBAR_SIZES = 24, 48  # pixels, on plain and on dense screens
_LIST_SIZE = 64  # pixels, in the Plugin and Content Manager


def program() -> str | None:
    """Return the path of this installation's `modalspice` program, if it has one."""
    # In a checkout, the first may be the build's own record, which lists only sources.
    files = (file for one in metadata.distributions(name="modalspice") for file in one.files or ())
    scripts = (file for file in files if file.name in ("modalspice", "modalspice.exe"))
    return next((os.path.abspath(str(file.locate())) for file in scripts), None)


def _package() -> dict[str, object]:
    release = re.split(r"\.?[^\d.]", metadata.version("modalspice"))[0]
    return {
        "name": "modalspice",
        "description": _SUMMARY,
        "description_full": _DESCRIPTION,
        "identifier": IDENTIFIER,
        "type": "plugin",
        "author": {"name": "modalspice", "contact": {}},
        "license": "open-source",  # required, and the one entry that names no terms
        "resources": {},
        "versions": [
            {"version": release, "status": "testing", "kicad_version": "9.0", "runtime": "ipc"}
        ],
    }


def _plugin() -> dict[str, object]:
    icons = [f"icon{size}.png" for size in _TOOLBAR_SIZES]
    action = {
        "identifier": "report",
        "name": "modalspice",
        "description": _SUMMARY,
        "show-button": True,
        "scopes": ["pcb"],
        "entrypoint": "main.py",
        "icons-light": icons,
        "icons-dark": icons,
    }
    return {
        "identifier": IDENTIFIER,
        "name": "modalspice",
        "description": _SUMMARY,
        "runtime": {"type": "python", "min_version": "3.9"},
        "actions": [action],
    }


def _installation() -> dict[str, object]:
    """What a KiCad that was started from a desktop may not find in its own environment."""
    library = os.getenv(NGSPICE_LIBRARY)
    return {"program": program(), "environment": {NGSPICE_LIBRARY: library} if library else {}}


def _contents() -> dict[str, str | bytes]:
    sources = (Path(__file__).parent / "action").glob("*.py")
    return {
        "metadata.json": json.dumps(_package(), indent=2),
        "resources/icon.png": icon(_LIST_SIZE),
        "plugins/plugin.json": json.dumps(_plugin(), indent=2),
        "plugins/requirements.txt": REQUIREMENTS,
        "plugins/main.py": _ENTRY,
        "plugins/modalspice_action/__init__.py": '"""The action."""\n',
        "plugins/modalspice_action/installation.json": json.dumps(_installation(), indent=2),
        **{f"plugins/modalspice_action/{path.name}": path.read_bytes() for path in sources},
        **{f"plugins/icon{size}.png": icon(size) for size in _TOOLBAR_SIZES},
    }


def kicad_plugin(file: str | os.PathLike[str]) -> Path:
    """Write the plugin for KiCad's board editor to a .zip file, and return that file's path.

    KiCad's Plugin and Content Manager installs it with Install from File. The package records
    where this modalspice is installed, and one installation always writes the same bytes.
    """
    path = Path(file)
    if path.suffix.lower() != ".zip":
        raise InputError(f"{path}: KiCad installs a package from a .zip file. Name one.")
    packed = io.BytesIO()
    with zipfile.ZipFile(packed, "w") as archive:
        for name, content in sorted(_contents().items()):
            entry = zipfile.ZipInfo(name)  # with a fixed date
            entry.external_attr = 0o100644 << 16
            archive.writestr(entry, content)
    write_files({path: packed.getvalue()})
    return path
