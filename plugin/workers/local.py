"""Worker processes on this machine."""

import contextlib
import pickle
import queue
import threading
from concurrent.futures import Future, ThreadPoolExecutor

from modalspice.models.errors import ModalspiceError
from modalspice.ngspice.child import Child

_PROGRAM = "modalspice.workers.worker"
ATTEMPTS = 3


def failure(message: str) -> bytes:
    """Return the reply for a task that could give none itself."""
    return pickle.dumps((None, ModalspiceError(message), ()))


class WorkerPool:
    """As many processes as there are threads that call `perform`, started when first needed."""

    def __init__(self) -> None:
        self._lock = threading.Lock()
        self._idle: list[Child] = []
        self._busy: set[Child] = set()
        self._closed = False

    def perform(self, request: bytes, cores: int) -> bytes:
        said = ""
        for attempt in range(ATTEMPTS):
            with self._lock:
                if self._closed:
                    return failure("The run was stopped.")
                process = self._idle.pop() if self._idle and not attempt else Child(_PROGRAM)
                self._busy.add(process)
            reply = process.ask(request, cores)
            with self._lock:
                self._busy.remove(process)
                if reply is not None and not self._closed:
                    self._idle.append(process)
                    return reply
            said = process.stderr_tail(1)
            process.close()
        ending = said or "Did it run out of memory?"
        return failure(f"This ended its worker process {ATTEMPTS} times. {ending}")

    def end_idle(self) -> None:
        with self._lock:
            idle, self._idle = self._idle, []
        for process in idle:
            process.close()

    def close(self) -> None:
        with self._lock:
            self._closed = True
            for process in self._busy:
                process.kill()
        self.end_idle()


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
