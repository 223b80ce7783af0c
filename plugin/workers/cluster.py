"""Tasks on a Dask cluster.

Each thread of a Dask worker hands its task to a process of the kind that a local run uses. So a
task gives the same bytes in both places, and one that crashes does not take the cluster with it.
"""

import asyncio
import contextlib
import logging
import threading
import time
import uuid
from collections.abc import Coroutine, Iterator
from concurrent.futures import Future
from importlib.metadata import version
from typing import Any

from modalspice.base.digests import release
from modalspice.models.errors import InputError
from modalspice.workers.local import ATTEMPTS, Machine, failure

PATIENCE = 5.0  # seconds for a scheduler to answer, and for its first worker to appear
ABSENCE = 60.0  # seconds that a run waits once every worker has gone
_REST = 30.0  # seconds after which a Dask worker ends the processes of a silent client

_pools: dict[str, Machine] = {}
_timers: dict[str, threading.Timer] = {}


def _perform(run: str, wanted: dict[str, str], request: bytes) -> bytes:
    """Run a task on a Dask worker, which may have joined since the run began."""
    _require_version("A worker", release()["version"], wanted["version"])
    if release() != wanted:
        raise InputError(
            f"A worker has modalspice {wanted['version']} too, but with other code. Install the "
            "same checkout there, and start the worker again."
        )
    pool = _pools.setdefault(run, Machine())
    try:
        return pool.perform(request, 1)
    finally:
        if earlier := _timers.pop(run, None):
            earlier.cancel()
        _timers[run] = timer = threading.Timer(_REST, pool.dismiss_idle)
        timer.daemon = True
        timer.start()


def _dismiss(run: str) -> None:
    """End a run on a Dask worker. Its closed pool stays, to turn away tasks still on their way."""
    _pools.setdefault(run, Machine()).close()


def _require_version(who: str, found: object, wanted: str) -> None:
    if found != wanted:
        has = f"modalspice {found}" if isinstance(found, str) else "no modalspice"
        raise InputError(f"{who} has {has}, but this is {wanted}. Install {wanted} there.")


@contextlib.contextmanager
def _hushed() -> Iterator[None]:
    """Silence Dask's tracebacks of the failures that are put into words here."""
    with contextlib.ExitStack() as stack:
        for logger in map(logging.getLogger, ("distributed", "distributed.client")):
            stack.callback(logger.setLevel, logger.level)
            logger.setLevel(logging.CRITICAL + 1)
        yield


@contextlib.contextmanager
def _event_loop() -> Iterator[asyncio.AbstractEventLoop]:
    """Start an event loop on a thread of its own, since a notebook already runs one."""
    started: Future[asyncio.AbstractEventLoop] = Future()
    stop: Future[None] = Future()

    async def idle() -> None:
        asyncio.get_running_loop().set_exception_handler(lambda *_: None)
        started.set_result(asyncio.get_running_loop())
        await asyncio.wrap_future(stop)

    thread = threading.Thread(target=asyncio.run, args=(idle(),), daemon=True)
    thread.start()
    try:
        yield started.result()
    finally:
        stop.set_result(None)
        thread.join(PATIENCE)


class Cluster:
    """Runs as many requests at once as the scheduler's workers have threads.

    The client is asynchronous, because only so can every wait be given an end: Dask's own
    timeout does not cover a server that accepts the connection and then says nothing.
    """

    def __init__(self, address: str) -> None:
        try:
            import distributed
        except ImportError:
            raise InputError(
                "--scheduler needs Dask. Install it with: pip install distributed"
            ) from None
        if not address.strip():  # Dask would start a cluster of its own
            raise InputError("The scheduler's address is empty. Give one as tcp://HOST:8786.")
        self._address, self._run = address, uuid.uuid4().hex
        self._dask = distributed
        with contextlib.ExitStack() as stack:
            stack.enter_context(_hushed())
            self._loop = stack.enter_context(_event_loop())
            try:
                self._client = self._start(self._connect(), PATIENCE).result()
            except Exception as error:  # of many classes, for a bad address or a foreign server
                raise InputError(
                    f"No Dask scheduler answers at {address} ({str(error)[:120] or 'no reply'}). "
                    "Start one, or leave out --scheduler to use this machine."
                ) from None
            stack.callback(lambda: self._start(self._leave(), 2 * PATIENCE).exception())
            self._staffed = time.monotonic()
            while not self._take_count(PATIENCE):
                time.sleep(0.1)
            self.result(self._start(self._check_versions(), ABSENCE))
            self._cleanup = stack.pop_all()

    def _start(self, work: Coroutine[Any, Any, Any], seconds: float | None) -> Future[Any]:
        return asyncio.run_coroutine_threadsafe(asyncio.wait_for(work, seconds), self._loop)

    def result(self, future: Future[Any]) -> Any:
        try:
            return future.result()
        except InputError:
            raise
        except Exception as error:
            reason = str(error).split("for reason: ")[-1].split(". ")[0][:120].rstrip(".")
            raise InputError(
                f"The cluster at {self._address} failed ({reason or 'no reply'}). See "
                "that it runs, with modalspice installed for the scheduler too, and run this again."
            ) from None

    async def _connect(self) -> Any:
        client = self._dask.Client(
            self._address, asynchronous=True, timeout=PATIENCE, set_as_default=False
        )
        try:
            return await client
        except BaseException:
            client.status = "closed"  # or it would try to say goodbye when Python exits
            raise

    async def _threads(self) -> int:
        if self._client.status != "running":
            raise ConnectionError("the scheduler has gone")
        return sum((await self._client.nthreads()).values())

    def _take_count(self, patience: float) -> bool:
        threads = self.result(self._start(self._threads(), ABSENCE))
        self._counted = time.monotonic()
        if threads:
            self._count: int = threads
            self._staffed = self._counted
        elif self._counted - self._staffed > patience:
            raise InputError(
                f"The scheduler at {self._address} has no workers. Start some with: "
                f"dask worker {self._address}"
            )
        return bool(threads)

    async def _check_versions(self) -> None:
        found = await self._client.run(version, "modalspice", on_error="return")
        for worker, theirs in sorted(found.items()):
            if not isinstance(theirs, OSError):  # one that has just died does no harm
                _require_version(f"The worker at {worker}", theirs, release()["version"])

    async def _reply(self, request: bytes) -> bytes:
        for _ in range(ATTEMPTS):
            key = f"modalspice-{uuid.uuid4().hex}"
            # Dask moves a dead worker's tasks by itself, but blames those that it moves too often.
            with contextlib.suppress(self._dask.KilledWorker):
                return await self._client.submit(_perform, self._run, release(), request, key=key)
        return failure("This ended every Dask worker that took it.")

    async def _leave(self) -> None:
        try:
            if self._client.status == "running":
                dismissal = self._client.run(_dismiss, self._run, on_error="ignore")
                await asyncio.wait_for(dismissal, PATIENCE)
        finally:
            await self._client.close()

    @property
    def count(self) -> int:
        """The workers' threads, counted anew after a second. Raises once all have long gone."""
        if time.monotonic() - self._counted > 1:
            self._take_count(ABSENCE)
        return self._count

    def submit(self, request: bytes, cores: int) -> Future[bytes]:
        """Submit a task. It has one core on the cluster, whatever `cores` is on this machine."""
        return self._start(self._reply(request), None)

    def close(self) -> None:
        self._cleanup.close()
