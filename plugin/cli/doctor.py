"""The `doctor` command finds ngspice, tries it, and says how to get one."""

import json
import os
import platform
import sys
from importlib.metadata import PackageNotFoundError, version
from typing import Any

from modalspice.base.timeouts import require_timeout
from modalspice.cli.shared import Json, Timeout, app, running
from modalspice.models.errors import NgspiceError, printable
from modalspice.ngspice.locate import HOW_TO_GET, VARIABLE, installed, library_path

_OLDEST_TESTED = 39


def _dask() -> str | None:
    try:
        return version("distributed")
    except PackageNotFoundError:
        return None


def _details(timeout: float) -> dict[str, Any]:
    from modalspice.ngspice.trial import trial  # imports numpy

    library = release = error = None
    try:
        library = library_path()
        release = trial(timeout)
    except NgspiceError as failure:
        error = str(failure)
    used = library and os.path.realpath(library)
    return {
        "passed": error is None,
        "modalspice": version("modalspice"),
        "python": platform.python_version(),
        "ngspice": release,
        "library": library,
        "others": [path for path in installed() if os.path.realpath(path) != used],
        "error": error,
        "install": HOW_TO_GET if error else None,
        "dask": _dask(),
    }


def _rows(details: dict[str, Any]) -> list[tuple[str, str]]:
    rows = [
        ("modalspice", details["modalspice"]),
        ("Python", f"{details['python']}, {sys.executable}"),
    ]
    if details["passed"]:
        old = details["ngspice"].isdigit() and int(details["ngspice"]) < _OLDEST_TESTED
        doubt = f" Versions before {_OLDEST_TESTED} are untested." * old
        rows.append(("ngspice", f"{details['ngspice']}, and it solved a trial circuit.{doubt}"))
    else:
        rows.append(("ngspice", "does not work" if details["library"] else "not found"))
    if details["library"]:
        origin = f", from {VARIABLE}" * bool(os.getenv(VARIABLE))
        rows.append(("Library", details["library"] + origin))
    rows += [("Also found", f"{path} (to use it, set {VARIABLE})") for path in details["others"]]
    absent = "not installed. Only --scheduler needs it: pip install distributed"
    return [*rows, ("Dask", details["dask"] or absent)]


def _show(details: dict[str, Any]) -> None:
    for label, text in _rows(details):
        print(f"{label:<12}{printable(text)}")
    if details["install"]:
        print("\nmodalspice needs ngspice's shared library, not its program. To get it:")
        for system, advice in details["install"].items():
            print(f"  {system:<17}{advice}")
        print(f"If it lies elsewhere, set {VARIABLE} to its file.")
        print("Commands that only solve natively, such as build and sparams, work without it.")


@app.command()
def doctor(timeout: Timeout = 60, as_json: Json = False) -> None:
    """Say which ngspice is used and try it, or say how to get one."""
    with running(as_json):
        details = _details(require_timeout(timeout))
        if as_json:
            print(json.dumps(details))
        else:
            _show(details)
        if error := details["error"]:
            raise NgspiceError(error if details["library"] else "ngspice was not found.")
