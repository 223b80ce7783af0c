"""Finds and runs modalspice. Like all of this folder, it runs on KiCad's Python, from 3.9 on."""

from __future__ import annotations

import contextlib
import json
import os
import re
import shutil
import signal
import subprocess
import sys
import tempfile
import threading
from collections.abc import Callable, Mapping, Sequence
from pathlib import Path
from typing import Any

PROTOCOL = 1
"""The form of the requests and replies. An installed plugin may be older than its modalspice."""

_GRACE = 2.0  # seconds in which a cancelled command may tidy up before it is killed
_PROGRESS = re.compile(r"progress: (?:(\d+)% )?(.*)")
# KiCad and its venv set these for their own Python. The API's token is not modalspice's to hold.
_KICADS_OWN = re.compile(r"PYTHON.*|VIRTUAL_ENV.*|__PYVENV_LAUNCHER__|KICAD_API_.*")


class Problem(Exception):
    """Its message tells the user what to do."""


class Cancelled(Exception):
    pass


def installation() -> dict[str, Any]:
    """Return the `program` that wrote this package, and the `environment` that it needs."""
    return json.loads(Path(__file__).with_name("installation.json").read_bytes())


def find(recorded: str | None) -> str:
    """Return the recorded program, or else that on the PATH or in the folder of pipx and uv."""
    folders = os.pathsep.join([*os.get_exec_path(), str(Path.home() / ".local" / "bin")])
    found = (recorded and shutil.which(recorded)) or shutil.which("modalspice", path=folders)
    if not found:
        raise Problem(
            f"modalspice is not installed. It is not {f'at {recorded}, nor ' if recorded else ''}"
            "on KiCad's PATH. Install it, run `modalspice kicad-plugin`, and install the package "
            "that this writes, which records where modalspice is."
        )
    return found


def environment(recorded: Mapping[str, str]) -> dict[str, str]:
    own = {name: value for name, value in os.environ.items() if not _KICADS_OWN.fullmatch(name)}
    return {**recorded, **own, "PYTHONIOENCODING": "utf-8", "MODALSPICE_PROGRESS": "lines"}


def _stop(process: subprocess.Popen[bytes]) -> None:
    """End a command with all that it started. Its workers end when their pipes close."""
    if sys.platform == "win32":
        tree = ["taskkill", "/T", "/F", "/PID", str(process.pid)]
        subprocess.run(tree, capture_output=True, creationflags=subprocess.CREATE_NO_WINDOW)
        return
    for number in (signal.SIGINT, signal.SIGKILL):
        if process.poll() is None:
            with contextlib.suppress(ProcessLookupError, subprocess.TimeoutExpired):
                os.killpg(process.pid, number)
                process.wait(_GRACE)


class Run:
    """Some commands in a row, which another thread may cancel.

    `progress` gets each stage's name, and its percentage if that is known.
    """

    def __init__(
        self, installed: Mapping[str, Any], progress: Callable[[str, int | None], None]
    ) -> None:
        self.warnings: list[str] = []
        self._installed, self._progress = installed, progress
        self._process: subprocess.Popen[bytes] | None = None
        self._is_cancelled = False
        self._lock = threading.Lock()
        # KiCad ignores Ctrl-C if it was started in the background, and so would our commands.
        signal.signal(signal.SIGINT, signal.default_int_handler)

    def cancel(self) -> None:
        with self._lock:
            self._is_cancelled = True
            if self._process:
                _stop(self._process)

    def ask(self, request: Mapping[str, Any]) -> dict[str, Any]:
        """Return modalspice's reply to one of the plugin's requests."""
        data = json.dumps({"protocol": PROTOCOL, **request}).encode()
        return self._call(["kicad-plugin", "--reply"], data)

    def report(self, arguments: Sequence[str]) -> dict[str, Any]:
        """Return the result of a command. Its `report` is the page, also if a target is missed."""
        return self._call([*arguments, "--json"], b"")

    def _start(self, arguments: Sequence[str], **streams: Any) -> subprocess.Popen[bytes]:
        program = find(self._installed["program"])
        with self._lock:
            if self._is_cancelled:
                raise Cancelled
            try:
                self._process = subprocess.Popen(
                    [program, *arguments],
                    env=environment(self._installed["environment"]),
                    start_new_session=True,
                    creationflags=getattr(subprocess, "CREATE_NO_WINDOW", 0),
                    **streams,
                )
            except OSError as error:
                raise Problem(
                    f"modalspice does not start. {program}: {error.strerror}. Install it again."
                ) from None
            return self._process

    def _call(self, arguments: Sequence[str], data: bytes) -> dict[str, Any]:
        said = []
        # Through files, a large request or result cannot block the lines of progress.
        with tempfile.TemporaryFile() as request, tempfile.TemporaryFile() as result:
            request.write(data)
            request.seek(0)
            streams = {"stdin": request, "stdout": result, "stderr": subprocess.PIPE}
            with self._start(arguments, **streams) as process:
                for line in (raw.decode(errors="replace").rstrip() for raw in process.stderr or ()):
                    if stage := _PROGRESS.fullmatch(line):
                        self._progress(stage[2], int(stage[1]) if stage[1] else None)
                    elif line.startswith("warning: "):
                        self.warnings.append(line.removeprefix("warning: "))
                    else:
                        said.append(line.removeprefix("error: "))
            result.seek(0)
            output = result.read()
        if self._is_cancelled:
            raise Cancelled
        if process.returncode in (0, 1):
            with contextlib.suppress(ValueError):
                if "error" not in (found := json.loads(output)):
                    return found
        message = "\n".join(said).strip()
        if "No such command" in message:
            program = find(self._installed["program"])
            message = f"modalspice is too old for this plugin. Upgrade {program}."
        raise Problem(message or f"modalspice ended with exit code {process.returncode}.")
