"""Runs jobs in worker processes, since ngspice's library can crash or hang its host."""

import contextlib
import os
import pickle
import queue
import subprocess
import sys
import tempfile
import threading
from collections.abc import Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path
from typing import Self

from modalspice.base.timeouts import TIMEOUT
from modalspice.models.errors import NgspiceError
from modalspice.models.parallel import usable_cores
from modalspice.ngspice.jobs import Job, Outcome
from modalspice.ngspice.locate import library_path

_MOST_WORKERS = 8
_THREAD_COUNTS = ("OPENBLAS_NUM", "OMP_NUM", "MKL_NUM", "BLIS_NUM", "VECLIB_MAXIMUM")


def cores() -> int:
    return min(usable_cores(), _MOST_WORKERS)


def environment() -> dict[str, str]:
    """For a Python process that imports what this one does, and computes on one thread."""
    paths = [str(Path(path).absolute()) for path in sys.path if path]
    threads = {f"{name}_THREADS": "1" for name in _THREAD_COUNTS}
    return os.environ | threads | {"PYTHONPATH": os.pathsep.join(paths)}


class _Worker:
    def __init__(self, folder: Path, log: Path, library: str) -> None:
        self._log = log
        self._expired = False
        settings = {
            "NGSPICE_LIBRARY_PATH": library.replace("{", "{{").replace("}", "}}"),
            "SPICE_USERINIT_DIR": str(folder),
        }
        with log.open("wb") as errors:
            self._process = subprocess.Popen(
                [sys.executable, "-P", "-m", "modalspice.ngspice.worker"],
                stdin=subprocess.PIPE,
                stdout=subprocess.PIPE,
                stderr=errors,
                cwd=folder,
                env=environment() | settings,
            )

    def _expire(self) -> None:
        self._expired = True
        self._process.kill()

    def perform(self, job: Job, timeout: float) -> Outcome:
        requests, replies = self._process.stdin, self._process.stdout
        assert requests and replies
        timer = threading.Timer(timeout, self._expire)
        timer.start()
        try:
            pickle.dump((job, timeout), requests)
            requests.flush()
            outcome: Outcome = pickle.load(replies)
        except (EOFError, OSError, ValueError, pickle.UnpicklingError):
            last_words = self._log.read_text(errors="replace").splitlines()[-3:]
            if self._expired:
                said = f" Its last words: {' '.join(last_words)[-500:]}" if last_words else ""
                raise NgspiceError(
                    f"ngspice did not finish a run within {timeout:g} s. Allow more with "
                    f"--timeout.{said}"
                ) from None
            reason = " ".join(last_words)[-500:] or "it crashed without a message"
            raise NgspiceError(f"ngspice failed: {reason}") from None
        finally:
            timer.cancel()
        return outcome

    def close(self) -> None:
        self._process.kill()
        with contextlib.suppress(OSError), self._process:  # closes its pipes, and waits
            pass


class Pool:
    """Workers in an empty folder, as a context manager. `timeout` is seconds for each job."""

    def __init__(self, workers: int = 1, timeout: float = TIMEOUT) -> None:
        self._count, self._timeout = workers, timeout
        self._idle: queue.SimpleQueue[_Worker] = queue.SimpleQueue()

    def __enter__(self) -> Self:
        library = library_path()
        with contextlib.ExitStack() as stack:
            folder = Path(stack.enter_context(tempfile.TemporaryDirectory(prefix="modalspice-")))
            # ngspice executes the first .spiceinit that it finds; this one hides the user's.
            (folder / ".spiceinit").write_text("* empty\n")
            self._threads = ThreadPoolExecutor(self._count)
            stack.callback(self._threads.shutdown, cancel_futures=True)
            for number in range(self._count):
                worker = _Worker(folder, folder / f"{number}.log", library)
                stack.callback(worker.close)
                self._idle.put(worker)
            self._cleanup = stack.pop_all()
        return self

    def __exit__(self, *_: object) -> None:
        self._cleanup.close()

    def _perform(self, job: Job) -> Outcome:
        worker = self._idle.get()
        try:
            return worker.perform(job, self._timeout)
        finally:
            self._idle.put(worker)

    def run(self, jobs: Sequence[Job]) -> Iterator[Outcome]:
        """Start the jobs now; their outcomes come in order."""
        return self._threads.map(self._perform, jobs)
