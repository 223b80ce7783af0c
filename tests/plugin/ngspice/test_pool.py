"""The processes that hold ngspice, and the folders that they leave."""

import os
import signal
import subprocess
import sys
import tempfile
import time

import psutil
import pytest

from modalspice import NgspiceError
from modalspice.ngspice.child import Child, NoReply, clear_abandoned_folders, environment
from modalspice.ngspice.jobs import Job
from modalspice.ngspice.locate import VARIABLE
from modalspice.ngspice.pool import Pool, end_spares
from support.cluster import until

DIVIDER = Job("divider\nV1 a 0 2\nR1 a b 1\nR2 b 0 1\n.end", ("op",))
ENDLESS = Job("endless\nV1 a 0 sin(0 1 1k)\nR1 a 0 1\n.end", ("tran 1n 1 0.999999 1n",))


def test_a_circuit_of_many_sources_is_solved_alike_by_either_solver():
    """From ngspice 42 on, KLU solves this one."""
    chain = [f"G{k} n{k} n{k + 1} n{k} n{k + 1} 1" for k in range(5000)]
    circuit = "\n".join(["chain", "I1 0 n0 1", *chain, "R1 n5000 0 1", ".save n0", ".end"])
    with Pool() as pool:
        (outcome,) = pool.run([Job(circuit, ("op",))])
    assert outcome.vectors[0]["n0"] == pytest.approx(5001)


def test_only_folders_whose_owner_is_gone_are_cleared(tmp_path, monkeypatch):
    monkeypatch.setattr(tempfile, "tempdir", str(tmp_path))
    code = "import os; from modalspice.ngspice.child import Child; c = Child('this'); os._exit(0)"
    env = environment() | {"TMPDIR": str(tmp_path)}
    subprocess.run([sys.executable, "-c", code], env=env, check=True)
    (abandoned,) = tmp_path.iterdir()
    (users := tmp_path / "modalspice-notes").mkdir()
    child = Child("modalspice.workers.worker")
    try:
        (living,) = set(tmp_path.iterdir()) - {abandoned, users}
        for path in tmp_path.rglob("*"):
            os.utime(path, (time.time() - 600,) * 2)
        clear_abandoned_folders()
        assert set(tmp_path.iterdir()) == {living, users}
    finally:
        child.close()
    assert list(tmp_path.iterdir()) == [users]


def alone(job, **options):
    with Pool(**options) as pool:
        return next(pool.run([job]))


def divides(outcome):
    return outcome.vectors[0]["b"] == pytest.approx(1) and not outcome.messages


@pytest.fixture
def started():
    """Returns the processes that were started since the test began."""
    end_spares()
    earlier = set(psutil.Process().children())
    return lambda: set(psutil.Process().children()) - earlier


def test_the_next_pool_gets_the_same_worker_with_no_process_that_ran_a_circuit(started):
    assert divides(alone(DIVIDER))
    (worker,) = started()
    assert worker.children() == []
    assert divides(alone(DIVIDER))
    assert started() == {worker}


def test_only_a_few_workers_are_kept(started):
    with Pool(6):
        assert len(started()) == 6
    assert len(started()) == 4
    end_spares()
    assert not started()


def test_no_setting_of_ngspice_reaches_the_next_pool():
    """Within a pool, `set` outlasts its circuit."""
    power = Job("t\nV1 a 0 -2\nB1 b 0 V = v(a) ** 3\nR1 b 0 1\n.end", ("op",))
    changing = Job(DIVIDER.circuit, ("op",), after=("set ngbehavior=hsa",))
    with Pool() as pool:
        found = [outcome.vectors[0]["b"][0] for outcome in pool.run([power, changing, power])]
    assert found == pytest.approx([8, 1, -8])
    assert alone(power).vectors[0]["b"] == pytest.approx(8)


def test_each_pool_draws_its_own_random_numbers():
    job = Job("t\n.param v = agauss(0, 1, 1)\nV1 a 0 {v}\nR1 a 0 1\n.end", ("op",))
    assert alone(job).vectors[0]["a"] != alone(job).vectors[0]["a"]


def test_a_job_that_fails_leaves_nothing_to_the_next():
    broken = Job("t\nV1 a 0 1\nX1 a 0 nowhere\n.end", ("op",))
    with Pool() as pool:
        first, again, sound = pool.run([broken, broken, DIVIDER])
    assert "nowhere" in first.reason and again.reason == first.reason
    assert divides(sound)


def test_a_worker_that_is_late_is_replaced(started):
    alone(DIVIDER)
    (late,) = started()
    with Pool(timeout=0.05) as pool:
        with pytest.raises(NgspiceError, match=r"did not finish a run within 0\.05 s"):
            next(pool.run([ENDLESS]))
        assert not late.is_running()
    assert divides(alone(DIVIDER))


def test_a_crash_is_named_and_costs_only_its_own_job(started):
    with Pool() as pool:
        next(pool.run([DIVIDER]))
        (worker,) = started()
        worker.children()[0].send_signal(signal.SIGSEGV)
        with pytest.raises(NgspiceError, match=r"ngspice failed: .* ended by SIGSEGV\.$"):
            next(pool.run([ENDLESS]))
        assert divides(next(pool.run([DIVIDER])))
    assert worker not in started()


def test_a_worker_that_was_left_at_work_or_died_waiting_is_not_used_again(started):
    with Pool() as pool:
        (worker,) = started()
        pool.run([ENDLESS])
        until(worker.children)
    assert not started()
    alone(DIVIDER)
    (worker,) = started()
    worker.kill()
    until(lambda: worker.status() == psutil.STATUS_ZOMBIE and worker.num_threads() == 1)
    assert divides(alone(DIVIDER))


def test_a_worker_of_another_library_is_not_used(monkeypatch, tmp_path):
    alone(DIVIDER)
    monkeypatch.setenv(VARIABLE, str(tmp_path / "missing.so"))
    with pytest.raises(NgspiceError, match=r"exit code 1\. .* not be loaded: .*missing\.so"):
        alone(DIVIDER)


def test_a_worker_that_cannot_start_names_the_error_and_its_place(saved, monkeypatch):
    program = saved("broken_worker.py", "import os\nimport a_module_that_is_missing\n")
    monkeypatch.syspath_prepend(program.parent)
    child = Child("broken_worker")
    with pytest.raises(NoReply) as failure:
        child.ask(())
    child.close()
    assert str(failure.value) == (
        "The process ended with exit code 1. It last said: ModuleNotFoundError: No module named "
        f"'a_module_that_is_missing' (File \"{program}\", line 2, in <module>)"
    )


FORKING = """
import os, sys, psutil
from modalspice.ngspice.jobs import Job
from modalspice.ngspice.pool import Pool

def worker():
    with Pool() as pool:
        assert next(pool.run([Job("t\\nV1 a 0 2\\nR1 a 0 1\\n.end", ("op",))])).vectors[0]["a"] == 2
    print(*(child.pid for child in psutil.Process().children()), flush=True)

worker()
if not os.fork():
    worker()
    sys.exit()
os.wait()
worker()
os._exit(0)
"""


def test_a_fork_has_its_own_workers_and_none_outlives_its_parent(tmp_path):
    env = environment() | {"TMPDIR": str(tmp_path)}
    said = subprocess.check_output([sys.executable, "-c", FORKING], env=env)
    first, forks, last = map(int, said.split())
    assert first == last != forks

    def gone(pid):
        try:
            return psutil.Process(pid).status() == psutil.STATUS_ZOMBIE
        except psutil.NoSuchProcess:
            return True

    until(lambda: gone(first) and gone(forks), 20)
    assert list(tmp_path.iterdir()) == []
