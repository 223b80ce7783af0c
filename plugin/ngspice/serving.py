"""The child's side of `Child`. It imports little, so that a child starts quickly."""

import contextlib
import os
import pickle
import queue
import select
import shutil
import signal
import sys
import tempfile
import threading
from collections.abc import Callable
from pathlib import Path
from typing import IO, Any, NoReturn

LOCK = "modalspice.lock"
RENEW = None
"""The request to forget all earlier ones."""


def remove(folder: Path) -> None:
    """Remove a folder. One that Windows still holds open keeps a lock file, and so goes later."""
    shutil.rmtree(folder, ignore_errors=True)
    with contextlib.suppress(OSError):
        (folder / LOCK).touch()


def serve(start: Callable[[Path], Callable[..., object]], *, renewable: bool = False) -> NoReturn:
    """`start` takes the child's folder, and returns the function that answers requests.

    Where processes can fork, a `renewable` child calls `start` again after each RENEW.
    """
    folder = Path(sys.argv[1])
    tempfile.tempdir = str(folder)
    pipe, replies = os.fdopen(os.dup(0), "rb"), os.fdopen(os.dup(1), "wb")
    os.dup2(2, 1)  # libraries also print from C
    # On Windows, SciPy's DLLs look at stdin as they load, and hang while a thread reads from it.
    os.dup2(os.open(os.devnull, os.O_RDONLY), 0)
    if renewable and sys.platform != "win32":
        _go_on_in_copies(pipe, replies)
    answer = start(folder)
    requests: queue.SimpleQueue[tuple[object, ...]] = queue.SimpleQueue()
    listener = threading.Thread(target=_listen, args=(pipe, requests, folder))
    listener.start()
    try:
        while True:
            _reply(replies, answer(*requests.get()))
    except BrokenPipeError:
        listener.join()
    except BaseException:
        sys.excepthook(*sys.exc_info())
    os._exit(1)


def _reply(replies: IO[bytes], value: object) -> None:
    """Send a reply, and empty the log, which then holds only what the next request causes."""
    os.ftruncate(2, 0)
    os.lseek(2, 0, os.SEEK_SET)
    pickle.dump(value, replies)
    replies.flush()


def _go_on_in_copies(pipe: IO[bytes], replies: IO[bytes]) -> None:
    """Return in a forked copy of this process, and in a new one after each RENEW.

    The original keeps its imports and does no work, so nothing passes from one copy to the next.
    If a copy dies, the original dies in the same way.
    """
    while True:
        select.select([pipe], [], [])
        if not os.fork():
            return
        code = os.waitstatus_to_exitcode(os.wait()[1])
        if code < 0:
            signal.raise_signal(-code)
        if code:
            os._exit(code)
        with contextlib.suppress(BrokenPipeError):  # the next copy finds the parent gone
            _reply(replies, RENEW)


def _listen(pipe: IO[bytes], requests: queue.SimpleQueue[Any], folder: Path) -> NoReturn:
    """Pass requests on until the parent is gone, and then end this group of processes."""
    try:
        while (request := pickle.load(pipe)) is not RENEW:
            requests.put(request)
        os._exit(0)
    except (EOFError, OSError, pickle.UnpicklingError):
        remove(folder)
        if sys.platform != "win32":
            os.killpg(0, signal.SIGKILL)
    except BaseException:  # such as a request too large for the memory
        sys.excepthook(*sys.exc_info())
    os._exit(1)
