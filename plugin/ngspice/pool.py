"""Runs jobs in worker processes, since ngspice's library can crash or hang its host."""

import atexit
import contextlib
import os
import sys
from collections import deque
from collections.abc import Iterator, Sequence
from typing import Self

from modalspice.base.timeouts import TIMEOUT
from modalspice.models.errors import NgspiceError
from modalspice.models.parallel import usable_cores
from modalspice.ngspice.child import Child, Crew, NoReply
from modalspice.ngspice.jobs import Job, Outcome
from modalspice.ngspice.locate import VARIABLE, library_path

_MOST_WORKERS = 8
_MOST_SPARES = 4

_spares: deque[tuple[dict[str, str], Child]] = deque()
"""Renewed workers that wait for the next pool, each with the settings that it was started with."""
_inherited: list[Child] = []  # in a fork: the parent's, whose locks would go if they were dropped


def cores() -> int:
    return min(usable_cores(), _MOST_WORKERS)


def _taken_spares() -> Iterator[tuple[dict[str, str], Child]]:
    """Take spare workers one at a time, so that no other thread gets the same."""
    with contextlib.suppress(IndexError):
        while True:
            yield _spares.pop()


@atexit.register
def end_spares() -> None:
    for _, child in _taken_spares():
        child.close()


def _leave_spares_to_the_parent() -> None:
    for _, child in _taken_spares():
        child.let_go()
        _inherited.append(child)


if sys.platform != "win32":
    os.register_at_fork(after_in_child=_leave_spares_to_the_parent)


class Pool(Crew):
    """Processes that each hold ngspice, as a context manager. `timeout` is seconds for a job.

    Each pool's ngspice is newly loaded, but the Python around it may have served an earlier pool.
    """

    def __init__(self, workers: int = 1, timeout: float = TIMEOUT) -> None:
        super().__init__(workers)
        self._timeout = timeout

    def __enter__(self) -> Self:
        library = library_path().replace("{", "{{").replace("}", "}}")  # PySpice formats it
        ngspices_own = {name: value for name, value in os.environ.items() if "SPICE" in name}
        self._settings = ngspices_own | {VARIABLE: library}
        with contextlib.ExitStack() as on_failure:
            on_failure.callback(self.close)
            self._idle.extend(self._hire() for _ in range(self.count))
            on_failure.pop_all()
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def _hire(self) -> Child:
        for settings, child in _taken_spares():
            if settings == self._settings and child.healthy:
                return child
            child.close()
        return Child("modalspice.ngspice.worker", self._settings)

    def _dismiss(self, child: Child) -> None:
        if len(_spares) < _MOST_SPARES and child.renew():
            _spares.append((self._settings, child))
        else:
            child.close()

    def _perform(self, job: Job) -> Outcome:
        try:
            return self.ask((job,), self._timeout)
        except NoReply as silence:
            if not silence.late:
                raise NgspiceError(f"ngspice failed: {silence}") from None
            raise NgspiceError(
                f"ngspice did not finish a run within {self._timeout:g} s. Allow more with "
                f"--timeout.{silence.said and f' It last said: {silence.said}'}"
            ) from None

    def run(self, jobs: Sequence[Job]) -> Iterator[Outcome]:
        """Start the jobs now; their outcomes come in order."""
        return self._threads.map(self._perform, jobs)
