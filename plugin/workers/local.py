"""Worker processes on this machine."""

import contextlib
import pickle
import queue
from concurrent.futures import Future, ThreadPoolExecutor

from modalspice.models.errors import ModalspiceError
from modalspice.ngspice.child import Child, Crew, NoReply

ATTEMPTS = 3


def failure(message: str) -> bytes:
    """Return the reply for a task that could give none itself."""
    return pickle.dumps((None, ModalspiceError(message), ()))


class WorkerPool(Crew):
    """As many processes as there are threads that call `perform`, started when first needed."""

    def __init__(self) -> None:
        super().__init__(lambda: Child("modalspice.workers.worker"))

    def perform(self, request: bytes, cores: int) -> bytes:
        for attempt in range(ATTEMPTS):
            try:
                reply: bytes = self.ask((request, cores), new=attempt > 0)
                return reply
            except NoReply as silence:
                cause = str(silence)
        return failure(f"This ended its worker process {ATTEMPTS} times. {cause}")


class Machine:
    """Runs `count` requests at once."""

    def __init__(self, count: int) -> None:
        self.count = count
        self._pool = WorkerPool()
        self._threads = ThreadPoolExecutor(count)
        self._finished: queue.SimpleQueue[Future[bytes]] = queue.SimpleQueue()

    def submit(self, request: bytes, cores: int) -> object:
        future = self._threads.submit(self._pool.perform, request, cores)
        future.add_done_callback(self._finished.put)
        return future

    def finished(self) -> tuple[object, bytes]:
        while True:
            with contextlib.suppress(queue.Empty):  # on Windows, Ctrl-C ends no endless wait
                future = self._finished.get(timeout=0.5)
                return future, future.result()

    def close(self) -> None:
        self._pool.close()
        self._threads.shutdown(cancel_futures=True)
