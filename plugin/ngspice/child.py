"""A Python child process that answers pickled requests. ngspice and tasks both run in one.

The pools of loky and Pebble do not fit: one crash fails all of loky's running tasks, and Pebble
imports the caller's script again. A child is started as a plain program instead. It leads a
process group, has a temporary folder of its own, and ends with its parent, however that died.
"""

import contextlib
import os
import pickle
import signal
import subprocess
import sys
import tempfile
import threading
import time
from abc import ABC, abstractmethod
from collections.abc import Mapping
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path
from typing import Any

import filelock

from modalspice.models.errors import InputError
from modalspice.ngspice.serving import LOCK, RENEW, remove

_THREAD_COUNTS = ("OPENBLAS_NUM", "OMP_NUM", "MKL_NUM", "BLIS_NUM", "VECLIB_MAXIMUM")
_PREFIX, _LOG = "modalspice-", "stderr.log"
_YOUNG = 60.0  # seconds within which a new folder may not be locked yet
_DYING = 5.0  # seconds for a child that has closed its pipe to end
_LAST_LINES, _LINE_WIDTH = 6, 300  # of its log, in a message


class NoReply(Exception):
    """A child's death or silence. `said` has the telling lines of its stderr."""

    def __init__(self, ending: str, said: str = "", *, late: bool = False) -> None:
        super().__init__(ending + (said and f" It last said: {said}"))
        self.said, self.late = said, late


def environment() -> dict[str, str]:
    """Return the environment of a Python that imports what this one does, on one thread."""
    paths = [str(Path(path).absolute()) for path in sys.path if path]
    threads = {f"{name}_THREADS": "1" for name in _THREAD_COUNTS}
    return os.environ | threads | {"PYTHONPATH": os.pathsep.join(paths)}


def clear_abandoned_folders() -> None:
    """Remove the folders of children whose parent was killed, and so holds their lock no more."""
    for lock in Path(tempfile.gettempdir()).glob(f"{_PREFIX}*/{LOCK}"):
        with contextlib.suppress(OSError):  # it is locked, or another user's, or gone by now
            if time.time() - lock.stat().st_mtime > _YOUNG:
                with filelock.FileLock(lock, timeout=0):
                    pass
                remove(lock.parent)


def _ending(code: int) -> str:
    """Return a sentence on how a process ended, from its return code."""
    names = {-number: number.name for number in signal.Signals}
    if code not in names:
        return f"The process ended with exit code {code}."
    hint = " Did it run out of memory?" * (names[code] == "SIGKILL")
    return f"The process was ended by {names[code]}.{hint}"


def _telling_lines(log: str) -> str:
    """Return a log's last lines as one. Of a traceback, the error and its place are kept."""
    lines = log.splitlines()
    place = [f"({line.strip()})" for line in lines if line.startswith('  File "')][-1:]
    told = dict.fromkeys(line for line in lines if line and not line.startswith((" ", "Traceback")))
    return " ".join(line[:_LINE_WIDTH] for line in [*told][-_LAST_LINES:] + place)


class Child:
    """Runs `module`, which calls `serve`, with further environment `settings`."""

    def __init__(self, module: str, settings: Mapping[str, str] = {}) -> None:
        clear_abandoned_folders()
        self._used = self._killed = False
        try:
            with contextlib.ExitStack() as stack:
                self._folder = Path(tempfile.mkdtemp(prefix=_PREFIX))
                stack.callback(remove, self._folder)
                stack.enter_context(filelock.FileLock(self._folder / LOCK, thread_local=False))
                with (self._folder / _LOG).open("wb") as errors:
                    self._process = subprocess.Popen(
                        [sys.executable, "-P", "-m", module, self._folder],
                        stdin=subprocess.PIPE,
                        stdout=subprocess.PIPE,
                        stderr=errors,
                        env={**environment(), **settings},
                        start_new_session=True,
                    )
                self._cleanup = stack.pop_all()
        except OSError as error:
            raise InputError(
                f"Cannot start a worker: {error.strerror}. Use fewer --workers, or set TMPDIR to "
                "a folder with room."
            ) from None

    @property
    def healthy(self) -> bool:
        return not self._killed and self._process.poll() is None and self._folder.exists()

    def ask(self, request: tuple[object, ...] | None, timeout: float | None = None) -> Any:
        """Return the reply, or raise NoReply. After `timeout` seconds the child is killed."""
        requests, replies = self._process.stdin, self._process.stdout
        assert requests and replies
        self._used = request is not RENEW
        timer = threading.Timer(timeout or threading.TIMEOUT_MAX, self.kill)
        timer.start()
        try:
            pickle.dump(request, requests)
            requests.flush()
            return pickle.load(replies)
        except (EOFError, OSError, ValueError, pickle.UnpicklingError):
            raise self._post_mortem() from None
        except BaseException:
            self.kill()  # or the next request would get the rest of this reply
            raise
        finally:
            timer.cancel()
            timer.join()  # it may be killing a child that answered just in time

    def _post_mortem(self) -> NoReply:
        late, said = self._killed, ""
        with contextlib.suppress(subprocess.TimeoutExpired):
            self._process.wait(_DYING)
        self.kill()
        with contextlib.suppress(OSError):
            said = _telling_lines((self._folder / _LOG).read_text(errors="replace"))
        return NoReply(_ending(self._process.wait()), said, late=late)

    def renew(self) -> bool:
        """Make a renewable child as good as new, and return whether it now is."""
        if self._used and sys.platform != "win32":
            with contextlib.suppress(NoReply):
                self.ask(RENEW, _DYING)
        return self.healthy and not self._used

    def kill(self) -> None:
        self._killed = True
        if self._process.returncode is None:  # not yet waited for, so its id is still its own
            with contextlib.suppress(OSError):
                if sys.platform == "win32":
                    self._process.kill()
                else:
                    os.killpg(self._process.pid, signal.SIGKILL)

    def let_go(self) -> None:
        """Close the pipes, and wait. In a fork, this leaves the child to its true parent."""
        with contextlib.suppress(OSError, ValueError), self._process:
            pass

    def close(self) -> None:
        self.kill()
        self.let_go()
        self._cleanup.close()


class Crew(ABC):
    """Children that threads share, one for each request under way. `count` threads are its own."""

    def __init__(self, count: int = 1) -> None:
        self.count, self._threads = count, ThreadPoolExecutor(count)
        self._lock = threading.Lock()
        self._idle: list[Child] = []
        self._busy: set[Child] = set()
        self._closed = False

    @abstractmethod
    def _hire(self) -> Child:
        """Return a child, when none is idle."""

    def _dismiss(self, child: Child) -> None:
        """Part with a child that is in good health."""
        child.close()

    def ask(
        self, request: tuple[object, ...], timeout: float | None = None, *, new: bool = False
    ) -> Any:
        """Return the reply of an idle child, or of a `new` one. A child that fails is not kept."""
        with self._lock:
            if self._closed:
                raise NoReply("The run was stopped.")
            child = self._idle.pop() if self._idle and not new else self._hire()
            self._busy.add(child)
        try:
            return child.ask(request, timeout)
        finally:
            with self._lock:
                self._busy.remove(child)
                if kept := child.healthy:
                    self._idle.append(child)
            if not kept:
                child.close()

    def dismiss_idle(self) -> None:
        with self._lock:
            idle, self._idle = self._idle, []
        for child in idle:
            self._dismiss(child)

    def close(self) -> None:
        with self._lock:
            self._closed = True
            for child in self._busy:
                child.kill()
        self.dismiss_idle()
        self._threads.shutdown(cancel_futures=True)
