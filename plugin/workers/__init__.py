"""The one way to run many tasks: on local processes, or on a Dask cluster.

    with Workers(count, scheduler) as workers:
        for done in workers.run(function, tasks):
            done.task, done.value, done.error, done.warnings

The function must be importable by name, and the tasks and their values picklable. A task that
reads files takes them along: see `recording` and `carried` in `modalspice.base.text`.
"""

import pickle
from collections.abc import Callable, Iterable, Iterator, Sized
from concurrent.futures import FIRST_COMPLETED, Future, wait
from dataclasses import dataclass
from itertools import islice
from typing import TYPE_CHECKING, Generic, Self, TypeVar

from modalspice.models.errors import InputError, ModalspiceError
from modalspice.models.parallel import usable_cores
from modalspice.workers.local import Machine

if TYPE_CHECKING:
    from modalspice.workers.cluster import Cluster

MAX_WORKERS = 256

Task = TypeVar("Task")
Value = TypeVar("Value")


@dataclass(frozen=True)
class Done(Generic[Task, Value]):
    """A task with its value, or else with the error that ended it, and its InputWarnings."""

    task: Task
    value: Value | None
    error: ModalspiceError | None
    warnings: tuple[str, ...]


class Workers:
    """`count` local processes, by default one for each core, or the cluster of a `scheduler`.

    Entering connects, and refuses a cluster that is unfit. Leaving ends all work under way.
    """

    def __init__(self, count: int | None = None, scheduler: str | None = None) -> None:
        if count is not None and scheduler is not None:
            raise InputError("--workers counts local processes. Leave it out with --scheduler.")
        if not isinstance(scheduler, str | None):
            raise InputError("Give the scheduler by its address, as client.scheduler.address does.")
        if count is not None and not (hasattr(count, "__index__") and 1 <= count <= MAX_WORKERS):
            raise InputError(f"workers is {count!r}. Give a whole number from 1 to {MAX_WORKERS}.")
        self._count, self._scheduler = int(count or usable_cores()), scheduler
        self._place: Machine | Cluster

    def __enter__(self) -> Self:
        if self._scheduler is None:
            self._place = Machine(self._count)
        else:
            from modalspice.workers import cluster

            self._place = cluster.Cluster(self._scheduler)
        return self

    def __exit__(self, *_: object) -> None:
        self._place.close()

    @property
    def count(self) -> int:
        """How many tasks run at once."""
        return self._place.count

    def run(
        self, function: Callable[[Task], Value], tasks: Iterable[Task]
    ) -> Iterator[Done[Task, Value]]:
        """Yield each task once, as it finishes. At most two for each worker are taken ahead."""
        few = len(tasks) if isinstance(tasks, Sized) else MAX_WORKERS
        cores = max(1, usable_cores() // max(1, min(self.count, few)))
        waiting = iter(tasks)
        flying: dict[Future[bytes], Task] = {}
        while True:
            for task in islice(waiting, max(0, 2 * self.count - len(flying))):
                flying[self._place.submit(pickle.dumps((function, task)), cores)] = task
            if not flying:
                return
            # The wait has an end, since on Windows Ctrl-C ends no other, and `count` may change.
            for future in wait(flying, 0.5, FIRST_COMPLETED).done:
                yield Done(flying.pop(future), *pickle.loads(self._place.result(future)))
