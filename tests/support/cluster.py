"""A real Dask scheduler and workers, as programs, on loopback and with no dashboard.

Import the fixture `cluster` for two shared workers; use `Loopback` for a cluster to break.
The workers run in an empty folder, so they cannot open a file by a relative path.
"""

import json
import os
import socket
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import pytest

from modalspice.ngspice.child import environment

LOOPBACK = ("--host", "127.0.0.1", "--no-dashboard", "--dashboard-address", "127.0.0.1:0")


def until(condition, seconds=120):
    """Waits for a condition to hold, and returns its value."""
    end = time.monotonic() + seconds
    while not (value := condition()):
        assert time.monotonic() < end, "waited in vain"
        time.sleep(0.02)
    return value


def unused_address(held: socket.socket) -> str:
    """A loopback port that `held` keeps from all others, and on which nothing listens."""
    held.bind(("127.0.0.1", 0))
    return f"tcp://127.0.0.1:{held.getsockname()[1]}"


class Loopback:
    def __init__(self, workers=2):
        self._wanted, self.workers, self._programs = workers, [], []

    def _start(self, *arguments, first_on_path=None):
        settings = environment() | {"DASK_TEMPORARY_DIRECTORY": self._folder.name}
        if first_on_path:
            settings["PYTHONPATH"] = f"{first_on_path}{os.pathsep}{settings['PYTHONPATH']}"
        with Path(self._folder.name, "log").open("ab") as log:
            program = subprocess.Popen(
                [sys.executable, "-m", "dask", *arguments, *LOOPBACK],
                cwd=self._folder.name,
                env=settings,
                stdout=log,
                stderr=log,
            )
        self._programs.append(program)
        return program

    def _logged(self, words):
        return Path(self._folder.name, "log").read_text().count(words)

    def add_workers(self, count=1, first_on_path=None):
        for _ in range(count):
            options = ("--nthreads", "1", "--no-nanny")
            worker = self._start("worker", self.address, *options, first_on_path=first_on_path)
            self.workers.append(worker)
        until(lambda: self._logged("Starting worker compute stream") >= len(self.workers))

    def __enter__(self):
        self._folder = tempfile.TemporaryDirectory(ignore_cleanup_errors=True)
        try:
            card = Path(self._folder.name, "scheduler.json")
            self.scheduler = self._start("scheduler", "--port", "0", "--scheduler-file", str(card))
            until(lambda: card.exists() and card.read_text().rstrip().endswith("}"))
            self.address = json.loads(card.read_text())["address"]
            self.add_workers(self._wanted)
        except BaseException:
            self.__exit__()
            raise
        return self

    def __exit__(self, *_):
        for program in reversed(self._programs):
            program.kill()
            program.wait()
        self._folder.cleanup()


@pytest.fixture(scope="module")
def cluster():
    """The address of a scheduler with two workers."""
    with Loopback() as running:
        yield running.address
