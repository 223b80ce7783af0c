"""Worker processes on this machine."""

import pickle
from concurrent.futures import Future

from modalspice.models.errors import ModalspiceError
from modalspice.ngspice.child import Child, Crew, NoReply

ATTEMPTS = 3


def failure(message: str) -> bytes:
    """Return the reply for a task that could give none itself."""
    return pickle.dumps((None, ModalspiceError(message), ()))


class Machine(Crew):
    """Runs `count` submitted requests at once, on processes that start when first needed."""

    def _hire(self) -> Child:
        return Child("modalspice.workers.worker")

    def perform(self, request: bytes, cores: int) -> bytes:
        for attempt in range(ATTEMPTS):
            try:
                return self.ask((request, cores), new=attempt > 0)
            except NoReply as silence:
                cause = str(silence)
        return failure(f"This ended its worker process {ATTEMPTS} times. {cause}")

    def submit(self, request: bytes, cores: int) -> Future[bytes]:
        return self._threads.submit(self.perform, request, cores)

    def result(self, future: Future[bytes]) -> bytes:
        return future.result()
