"""KiCad's real board editor on a display of its own, with the plugin installed in a new profile."""

import json
import os
import select
import shutil
import subprocess
import tempfile
import time
import zipfile
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path
from urllib.parse import urlparse
from urllib.request import url2pathname

import numpy as np
import psutil
import pytest
from PIL import ImageGrab

import modalspice
from modalspice.analyses.kicad_plugin.icons import TILE

PYTHON = "/usr/bin/python3"  # KiCad's own, on Debian
_PATIENCE = 300  # seconds for any one step, on a machine that is loaded many times over
_SCREEN = 1400, 900
_TOOLBAR = 120  # pixels from the top, within which it lies

# A user's script, which selects through the API what a user would click.
_SCRIPT = """
import sys, time
from kipy import KiCad, errors
from kipy.geometry import Vector2
while True:
    try:
        board = KiCad(sys.argv[1], timeout_ms=120_000).get_board()
        board.clear_selection()
        break
    except (errors.ApiError, errors.ConnectionError):
        time.sleep(0.2)
def on(net, items):
    return [item for item in items if item.net and item.net.name == net]
def parts(*references):
    return [one for one in board.get_footprints() if one.reference_field.text.value in references]
exec(sys.argv[2])
"""


def require_kicad():
    for program in ("pcbnew", "Xvfb", "xdotool", PYTHON):
        if not shutil.which(program):
            pytest.skip(f"{program} is not installed: .ci/kicad installs it")
    if not Path("/usr/share/kicad/schemas/api.v1.schema.json").exists():
        pytest.skip("this KiCad is older than 9, and has no API")


def install(home):
    """Unpack the package as the Plugin and Content Manager does, and return its venv's Python.

    KiCad would make that venv itself, but gives pip none of this machine's settings.
    """
    with zipfile.ZipFile(modalspice.kicad_plugin(home / "plugin.zip")) as package:
        package.extractall(home / "unpacked")
        identifier = json.loads(package.read("metadata.json"))["identifier"]
    folder = home / ".local/share/kicad/9.0/3rdparty/plugins" / identifier.replace(".", "_")
    shutil.copytree(home / "unpacked/plugins", folder)
    venv = home / ".cache/kicad/9.0/python-environments" / identifier
    subprocess.run([PYTHON, "-m", "venv", "--system-site-packages", venv], check=True)
    pip = [venv / "bin/python", "-m", "pip", "install", "-q", "--only-binary", ":all:"]
    subprocess.run([*pip, "-r", folder / "requirements.txt"], check=True, timeout=_PATIENCE)
    return venv / "bin/python"


def _configure(home):
    """Answer what KiCad asks at its first start, and switch its API on."""
    folder = home / ".config/kicad/9.0"
    folder.mkdir(parents=True, exist_ok=True)
    common = {
        "meta": {"version": 3},
        "api": {"enable_server": True, "interpreter_path": PYTHON},
        "do_not_show_again": {"data_collection_prompt": True, "update_check_prompt": True},
    }
    window = {"pos_x": 0, "pos_y": 0, "size_x": _SCREEN[0], "size_y": _SCREEN[1]}
    editor = {"meta": {"version": 5}, "graphics": {"canvas_type": 2}, "window": window}  # no OpenGL
    editor["system"] = {"first_run_shown": True}
    (folder / "kicad_common.json").write_text(json.dumps(common))
    (folder / "pcbnew.json").write_text(json.dumps(editor))
    (folder / "fp-lib-table").write_text("(fp_lib_table (version 7))\n")
    (home / "browser").write_text('#!/bin/sh\nprintf "%s\\n" "$1" >>"$HOME/opened"\n')
    (home / "browser").chmod(0o755)
    (home / "opened").write_text("")


def _end(process):
    """End a process that we started, and all that it started."""
    with suppress(psutil.NoSuchProcess):
        for child in psutil.Process(process.pid).children(recursive=True):
            with suppress(psutil.NoSuchProcess):
                child.kill()
    process.terminate()
    try:
        process.wait(10)
    except subprocess.TimeoutExpired:
        process.kill()
        process.wait()


class Editor:
    def __init__(self, home, python, environment, process):
        self.home, self.process = home, process
        self._python, self._environment = python, environment
        self._pages = 0

    def screen(self):
        return ImageGrab.grab(xdisplay=self._environment["DISPLAY"])

    def wait(self, condition, what):
        """Return the condition's first true value."""
        end = time.monotonic() + _PATIENCE
        while not (found := condition()):
            if time.monotonic() > end or self.process.poll() is not None:
                self.screen().save(picture := self.home / "screen.png")
                pytest.fail(f"waited in vain for {what}, with {self.windows()}. See {picture}")
            time.sleep(0.2)
        return found

    def xdotool(self, *words):
        call = ["xdotool", *map(str, words)]
        return subprocess.run(call, env=self._environment, capture_output=True, text=True).stdout

    def windows(self, title="."):
        found = self.xdotool("search", "--onlyvisible", "--name", title).split()
        return {window: self.xdotool("getwindowname", window).strip() for window in found}

    def script(self, code):
        """Clear the selection, and run some lines that have `board`, `on` and `parts`."""
        socket = f"ipc://{self._environment['TMPDIR']}/kicad/api.sock"
        call = [self._python, "-c", _SCRIPT, socket, code]
        subprocess.run(call, env=self._environment, check=True, timeout=_PATIENCE)

    def _button(self):
        toolbar = np.asarray(self.screen().convert("RGB"), int)[:_TOOLBAR]
        rows, columns = np.nonzero(np.abs(toolbar - TILE).sum(axis=2) < 6)
        return len(rows) > 100 and (round(np.median(columns)), round(np.median(rows)))

    def click_the_button(self):
        """Return the state in which the plugin's window comes to rest."""
        self.xdotool("mousemove", *self.wait(self._button, "the toolbar's button"), "click", 1)
        return self.state()

    @property
    def dialog(self):
        return next(iter(self.wait(lambda: self.windows("^modalspice: "), "the plugin's window")))

    def state(self, leaving=""):
        """Wait until the plugin does no work and is no longer `leaving`, and return its heading."""

        def heading():
            title = self.xdotool("getwindowname", self.dialog).strip().removeprefix("modalspice: ")
            return title not in ("Reading the board", "Running", leaving) and title

        return self.wait(heading, "the plugin to finish")

    def box(self):
        lines = self.xdotool("getwindowgeometry", "--shell", self.dialog).split()
        sizes = {key: int(value) for key, value in (line.split("=") for line in lines)}
        return sizes["X"], sizes["Y"], sizes["X"] + sizes["WIDTH"], sizes["Y"] + sizes["HEIGHT"]

    def press(self, button):
        left, _, right, bottom = self.box()
        places = {"Read selection": left + 50, "Cancel": right - 150, "Run": right - 50}
        self.xdotool("mousemove", (places | {"Close": places["Cancel"]})[button], bottom - 28)
        self.xdotool("click", 1)

    def keys(self, *names):
        self.xdotool("windowfocus", "--sync", self.dialog, "key", *names)

    def type(self, text):
        self.xdotool("type", "--", text)

    def close_the_dialog(self):
        self.press("Close")
        self.wait(lambda: not self.windows("^modalspice: "), "the plugin's window to close")

    def opened(self):
        """Return the next page that the browser is asked to open."""

        def new():
            return (self.home / "opened").read_text().splitlines()[self._pages :]

        (address,) = self.wait(new, "the browser")
        self._pages += 1
        return Path(url2pathname(urlparse(address).path))

    def commands(self):
        """Return the running processes of modalspice's commands, by the command's name."""
        found = {}
        for child in psutil.Process(self.process.pid).children(recursive=True):
            with suppress(psutil.Error):
                if len(words := child.cmdline()) > 2 and words[1].endswith("/modalspice"):
                    found[words[2]] = child
        return found


@contextmanager
def editor(home, python, board, program="pcbnew"):
    """Open a board as from a desktop, whose PATH has no modalspice."""
    _configure(home)
    with ExitStack() as stack:
        # KiCad's socket lies in here, and a socket's path must be short.
        temporary = stack.enter_context(tempfile.TemporaryDirectory(prefix="kicad"))
        log = stack.enter_context((home / "log").open("ab"))
        size = f"{_SCREEN[0]}x{_SCREEN[1]}x24"
        call = ["Xvfb", "-displayfd", "1", "-screen", "0", size, "-nolisten", "tcp", "-noreset"]
        display = stack.enter_context(subprocess.Popen(call, stdout=subprocess.PIPE, stderr=log))
        stack.callback(_end, display)
        assert select.select([display.stdout], [], [], _PATIENCE)[0], "Xvfb did not start"
        environment = {
            "DISPLAY": f":{int(display.stdout.readline())}",
            "HOME": str(home),
            "TMPDIR": temporary,
            "XDG_RUNTIME_DIR": temporary,
            "PATH": "/usr/bin:/bin",
            "LANG": "C.UTF-8",
            "BROWSER": str(home / "browser"),
            "NO_AT_BRIDGE": "1",
            "DBUS_SESSION_BUS_ADDRESS": "disabled:",  # or GTK starts a bus that outlives the test
            "OPENBLAS_NUM_THREADS": "1",
            "MODALSPICE_CACHE": os.getenv("MODALSPICE_CACHE", "off"),
        }
        process = subprocess.Popen([program, board], env=environment, stdout=log, stderr=log)
        stack.callback(_end, process)
        yield Editor(home, python, environment, process)
