"""Tasks for the tests of workers, which must import them by name."""

import os
import signal
import time
from pathlib import Path

from modalspice.base.text import carried
from modalspice.models.errors import InputError, warn
from modalspice.ngspice.jobs import Job
from modalspice.ngspice.pool import Pool, cores


def square(number):
    print("noise on stdout")
    if number == "crash":
        os.kill(os.getpid(), signal.SIGKILL)
    if number == "bad":
        raise InputError("bad input")
    if number == 3:
        warn("three")
    return number**2


def wait_for_gate(task):
    """Says where it runs, and waits until the folder has a file called open."""
    folder, number = task
    Path(folder, f"{os.getpid()}.pid").touch()
    while not Path(folder, "open").exists():
        time.sleep(0.01)
    return number


def hold_ngspice(folder):
    """A transient of a billion steps."""
    circuit = "t\nv1 a 0 sin(0 1 1k)\nr1 a 0 1\n.end"
    with Pool() as pool:
        list(pool.run([Job(circuit, ("op",))]))
        outcomes = pool.run([Job(circuit, ("tran 1n 1 0.999999 1n",))])
        Path(folder, "running").touch()
        list(outcomes)


def resources(_):
    import scipy.linalg  # noqa: F401
    from threadpoolctl import threadpool_info

    return cores(), {pool["num_threads"] for pool in threadpool_info()}


def name_of(task):
    from modalspice import load

    path, files = task
    with carried(files):
        return load(path).name
