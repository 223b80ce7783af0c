"""Work on all cores."""

import math
import os
from collections.abc import Callable, Sequence
from concurrent.futures import ThreadPoolExecutor
from contextvars import ContextVar
from typing import TypeVar

Item = TypeVar("Item")
Outcome = TypeVar("Outcome")


# A task that runs beside others has only its share of the machine.
allowed_cores: ContextVar[float] = ContextVar("allowed_cores", default=math.inf)


def usable_cores() -> int:
    present = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count()
    return int(min(present or 1, allowed_cores.get()))


def in_parallel(work: Callable[[Item], Outcome], items: Sequence[Item]) -> list[Outcome]:
    """Map `work` over threads, which suits FFTs and solvers: they release the GIL."""
    if len(items) < 2:
        return [*map(work, items)]
    pool = ThreadPoolExecutor(usable_cores())
    try:
        return list(pool.map(work, items))
    finally:
        pool.shutdown(wait=False, cancel_futures=True)
