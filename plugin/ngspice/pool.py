"""Runs jobs in worker processes, since ngspice's library can crash or hang its host."""

import contextlib
import queue
import threading
from collections.abc import Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from typing import Self

from modalspice.base.timeouts import TIMEOUT
from modalspice.models.errors import NgspiceError
from modalspice.models.parallel import usable_cores
from modalspice.ngspice.child import Child
from modalspice.ngspice.jobs import Job, Outcome
from modalspice.ngspice.locate import VARIABLE, library_path

_MOST_WORKERS = 8


def cores() -> int:
    return min(usable_cores(), _MOST_WORKERS)


class Pool:
    """Processes that each hold ngspice, as a context manager. `timeout` is seconds for a job."""

    def __init__(self, workers: int = 1, timeout: float = TIMEOUT) -> None:
        self._count, self._timeout = workers, timeout
        self._idle: queue.SimpleQueue[Child] = queue.SimpleQueue()

    def __enter__(self) -> Self:
        library = library_path().replace("{", "{{").replace("}", "}}")  # PySpice formats it
        with contextlib.ExitStack() as stack:
            self._threads = ThreadPoolExecutor(self._count)
            stack.callback(self._threads.shutdown, cancel_futures=True)
            for _ in range(self._count):
                child = Child("modalspice.ngspice.worker", {VARIABLE: library})
                stack.callback(child.close)
                self._idle.put(child)
            self._cleanup = stack.pop_all()
        return self

    def __exit__(self, *_: object) -> None:
        self._cleanup.close()

    def _perform(self, job: Job) -> Outcome:
        child, expired = self._idle.get(), threading.Event()

        def expire() -> None:
            expired.set()
            child.kill()

        timer = threading.Timer(self._timeout, expire)
        timer.start()
        try:
            outcome: Outcome | None = child.ask(job)
        finally:
            timer.cancel()
            self._idle.put(child)
        if outcome:
            return outcome
        said = child.stderr_tail(3)
        if expired.is_set():
            raise NgspiceError(
                f"ngspice did not finish a run within {self._timeout:g} s. Allow more with "
                f"--timeout.{said and f' It last said: {said}'}"
            )
        raise NgspiceError(f"ngspice failed: {said or 'it crashed without a message'}")

    def run(self, jobs: Sequence[Job]) -> Iterator[Outcome]:
        """Start the jobs now; their outcomes come in order."""
        return self._threads.map(self._perform, jobs)
