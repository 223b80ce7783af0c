"""A Python child process that answers pickled requests. ngspice and tasks both run in one.

The pools of loky and Pebble do not fit: one crash fails all of loky's running tasks, and Pebble
imports the caller's script again. A child is started as a plain program instead. It leads a
process group, has a temporary folder of its own, and ends with its parent, however that died.
"""

import contextlib
import os
import pickle
import queue
import shutil
import signal
import subprocess
import sys
import tempfile
import threading
import time
from collections.abc import Callable, Mapping
from pathlib import Path
from typing import IO, Any, NoReturn

import filelock

from modalspice.models.errors import InputError

_THREAD_COUNTS = ("OPENBLAS_NUM", "OMP_NUM", "MKL_NUM", "BLIS_NUM", "VECLIB_MAXIMUM")
_PREFIX, _LOCK, _LOG = "modalspice-", "modalspice.lock", "stderr.log"
_YOUNG = 60.0  # seconds within which a new folder may not be locked yet


def environment() -> dict[str, str]:
    """Return the environment of a Python that imports what this one does, on one thread."""
    paths = [str(Path(path).absolute()) for path in sys.path if path]
    threads = {f"{name}_THREADS": "1" for name in _THREAD_COUNTS}
    return os.environ | threads | {"PYTHONPATH": os.pathsep.join(paths)}


def clear_abandoned_folders() -> None:
    """Remove the folders of children whose parent was killed, and so holds their lock no more."""
    for lock in Path(tempfile.gettempdir()).glob(f"{_PREFIX}*/{_LOCK}"):
        with contextlib.suppress(OSError):  # it is locked, or another user's, or gone by now
            if time.time() - lock.stat().st_mtime > _YOUNG:
                with filelock.FileLock(lock, timeout=0):
                    pass
                _remove(lock.parent)


def _remove(folder: Path) -> None:
    """Remove a folder. One that Windows still holds open keeps a lock file, and so goes later."""
    shutil.rmtree(folder, ignore_errors=True)
    with contextlib.suppress(OSError):
        (folder / _LOCK).touch()


class Child:
    """Runs `module`, which calls `serve`, with further environment `settings`."""

    def __init__(self, module: str, settings: Mapping[str, str] = {}) -> None:
        clear_abandoned_folders()
        try:
            self._folder = Path(tempfile.mkdtemp(prefix=_PREFIX))
            self._lock = filelock.FileLock(self._folder / _LOCK, thread_local=False)
            self._lock.acquire()
            with (self._folder / _LOG).open("wb") as errors:
                self._process = subprocess.Popen(
                    [sys.executable, "-P", "-m", module, self._folder],
                    stdin=subprocess.PIPE,
                    stdout=subprocess.PIPE,
                    stderr=errors,
                    env={**environment(), **settings},
                    start_new_session=True,
                )
        except OSError as error:
            raise InputError(
                f"Cannot start a worker: {error.strerror}. Use fewer --workers, or set TMPDIR to "
                "a folder with room."
            ) from None

    def ask(self, *request: object) -> Any:
        """Return the reply, or None if the process has died."""
        requests, replies = self._process.stdin, self._process.stdout
        assert requests and replies
        with contextlib.suppress(EOFError, OSError, ValueError, pickle.UnpicklingError):
            pickle.dump(request, requests)
            requests.flush()
            return pickle.load(replies)

    def stderr_tail(self, lines: int) -> str:
        with contextlib.suppress(OSError):
            text = (self._folder / _LOG).read_text(errors="replace")
            return " ".join(text.splitlines()[-lines:])[-500:]
        return ""

    def kill(self) -> None:
        if self._process.returncode is None:  # not yet waited for, so its id is still its own
            with contextlib.suppress(OSError):
                if sys.platform == "win32":
                    self._process.kill()
                else:
                    os.killpg(self._process.pid, signal.SIGKILL)

    def close(self) -> None:
        self.kill()
        with contextlib.suppress(OSError, ValueError), self._process:  # closes pipes, and waits
            pass
        self._lock.release()
        _remove(self._folder)


def serve(start: Callable[[Path], Callable[..., object]]) -> NoReturn:
    """In the child: `start` takes its folder, and returns the function that answers requests."""
    folder = Path(sys.argv[1])
    tempfile.tempdir = str(folder)
    pipe, replies = os.fdopen(os.dup(0), "rb"), os.fdopen(os.dup(1), "wb")
    os.dup2(2, 1)  # libraries also print from C
    # On Windows, SciPy's DLLs look at stdin as they load, and hang while a thread reads from it.
    os.dup2(os.open(os.devnull, os.O_RDONLY), 0)
    answer = start(folder)
    requests: queue.SimpleQueue[tuple[object, ...]] = queue.SimpleQueue()
    listener = threading.Thread(target=_listen, args=(pipe, requests, folder))
    listener.start()
    try:
        while True:
            pickle.dump(answer(*requests.get()), replies)
            replies.flush()
    except BrokenPipeError:
        listener.join()
    except BaseException:
        sys.excepthook(*sys.exc_info())
    os._exit(1)


def _listen(pipe: IO[bytes], requests: queue.SimpleQueue[Any], folder: Path) -> None:
    """Pass requests on until the parent is gone, and then end this group of processes."""
    with contextlib.suppress(EOFError, OSError, pickle.UnpicklingError):
        while True:
            requests.put(pickle.load(pipe))
    _remove(folder)
    if sys.platform != "win32":
        os.killpg(os.getpid(), signal.SIGKILL)
    os._exit(1)
