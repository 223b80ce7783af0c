"""Tasks on local processes and on a real Dask cluster."""

import itertools
import os
import shutil
import signal
import socket
import subprocess
import sys
import threading
from pathlib import Path

import psutil
import pytest

from modalspice import InputError, load
from modalspice.base.digests import release
from modalspice.base.text import carried, recording
from modalspice.models.parallel import usable_cores
from modalspice.ngspice.child import environment
from modalspice.workers import Workers, cluster as clusters
from support import tasks
from support.cluster import Loopback, cluster, until, unused_address  # noqa: F401
from support.lines import ROOT


@pytest.fixture(params=["local", pytest.param("dask", marks=pytest.mark.slow)])
def workers(request):
    place = (2, None) if request.param == "local" else (None, request.getfixturevalue("cluster"))
    with Workers(*place) as running:
        yield running


def test_each_task_ends_in_its_own_value_or_error(workers):
    done = {d.task: d for d in workers.run(tasks.square, [1, "crash", 2, "bad", None, 3])}
    assert [done[n].value for n in (1, 2, 3)] == [1, 4, 9]
    assert (done[3].warnings, done[2].warnings, done[3].error) == (("three",), (), None)
    assert isinstance(done["bad"].error, InputError)
    assert "worker process 3 times. The process was ended by SIGKILL" in str(done["crash"].error)
    assert "TypeError" in str(done[None].error)


def test_tasks_are_taken_only_as_they_are_needed(workers):
    endless = itertools.count()
    assert len(list(itertools.islice(workers.run(tasks.square, endless), 10))) == 10
    assert next(endless) <= 10 + 2 * workers.count


def test_a_run_that_was_left_gives_nothing_to_the_next(workers):
    next(workers.run(tasks.square, range(10, 20)))
    assert sorted(done.value for done in workers.run(tasks.square, [1, 2])) == [1, 4]


def test_a_task_has_one_thread_and_its_share_of_the_cores(monkeypatch):
    monkeypatch.setenv("OPENBLAS_NUM_THREADS", "4")
    with Workers() as workers:
        assert next(workers.run(tasks.resources, [0])).value == (min(usable_cores(), 8), {1})
        assert next(workers.run(tasks.resources, itertools.count())).value == (1, {1})


def run_with_a_kill(workers, folder, kill):
    def strike():
        until(lambda: len(list(folder.glob("*.pid"))) == 2)
        kill(int(next(folder.glob("*.pid")).stem))
        (folder / "open").touch()

    striker = threading.Thread(target=strike)
    striker.start()
    done = list(workers.run(tasks.wait_for_gate, [(folder, n) for n in range(12)]))
    striker.join()
    return sorted(d.value for d in done)


def test_a_killed_process_loses_no_task(tmp_path):
    with Workers(2) as workers:
        values = run_with_a_kill(workers, tmp_path, lambda pid: os.kill(pid, signal.SIGKILL))
    assert values == list(range(12))


def alive(process):
    try:
        return process.status() != psutil.STATUS_ZOMBIE
    except psutil.NoSuchProcess:
        return False


@pytest.mark.parametrize(
    "blow", [pytest.param(signal.SIGINT, marks=pytest.mark.slow), signal.SIGKILL]
)
def test_no_process_or_file_outlives_the_run(tmp_path, blow):
    script = (
        "import signal; signal.signal(signal.SIGINT, signal.default_int_handler)\n"
        "from modalspice.workers import Workers\nfrom support.tasks import hold_ngspice\n"
        f"with Workers(1) as workers: list(workers.run(hold_ngspice, [{str(tmp_path)!r}]))"
    )
    (scratch := tmp_path / "scratch").mkdir()
    settings = environment() | {"TMPDIR": str(scratch)}
    with psutil.Popen([sys.executable, "-c", script], env=settings, stderr=subprocess.PIPE) as run:
        until((tmp_path / "running").exists)
        family = run.children(recursive=True)
        run.send_signal(blow)
    assert len(family) == 3  # the task's worker, ngspice's, and the copy that runs the circuit
    until(lambda: not any(map(alive, family)), 20)
    assert list(scratch.iterdir()) == []


@pytest.fixture
def travelling(tmp_path, monkeypatch):
    """A circuit's path and files, of which nothing is left on disk."""
    monkeypatch.chdir(tmp_path)
    shutil.copytree(ROOT / "examples", "specs")
    with recording() as files:
        load("specs/tapped_harness.toml")
    shutil.rmtree("specs")
    return "specs/tapped_harness.toml", files


def test_reading_records_every_file(travelling):
    path, files = travelling
    assert len(files) > 1
    for name, content in files.items():
        assert content == (ROOT / "examples" / Path(name).name).read_bytes()
    with (
        carried({path: files[path]}),
        pytest.raises(InputError, match="no file specs/ribbon_cable"),
    ):
        load(path)


@pytest.mark.slow
def test_files_travel_with_a_task(workers, travelling):
    assert next(workers.run(tasks.name_of, [travelling])).value == "harness"


@pytest.mark.parametrize(
    ("count", "scheduler", "message"),
    [(0, None, "from 1 to"), (10**6, None, "from 1 to"), (2, "tcp://127.0.0.1:1", "Leave it out")],
)
def test_senseless_counts_are_refused(count, scheduler, message):
    with pytest.raises(InputError, match=message):
        Workers(count, scheduler)


def test_without_dask_the_message_says_how_to_get_it(monkeypatch):
    monkeypatch.setitem(sys.modules, "distributed", None)
    with socket.socket() as held, pytest.raises(InputError, match="pip install distributed"):
        Workers(scheduler=unused_address(held)).__enter__()


@pytest.mark.slow
@pytest.mark.parametrize("listens", [False, True])
def test_an_unreachable_or_silent_scheduler_is_refused(monkeypatch, listens):
    monkeypatch.setattr(clusters, "PATIENCE", 1.0)
    with socket.socket() as held:
        address = unused_address(held)
        if listens:
            held.listen()
        with pytest.raises(InputError, match=f"No Dask scheduler answers at {address}"):
            Workers(scheduler=address).__enter__()


@pytest.mark.slow
def test_a_cluster_without_workers_or_with_another_version_is_refused(tmp_path):
    (about := tmp_path / "modalspice-0.0.1.dist-info").mkdir()
    (about / "METADATA").write_text("Metadata-Version: 2.1\nName: modalspice\nVersion: 0.0.1\n")
    with Loopback(workers=0) as dask:
        with pytest.raises(InputError, match="has no workers"):
            Workers(scheduler=dask.address).__enter__()
        dask.add_workers(first_on_path=tmp_path)
        with pytest.raises(InputError, match=r"has modalspice 0\.0\.1, but this is"):
            Workers(scheduler=dask.address).__enter__()


@pytest.mark.slow
def test_a_worker_with_other_code_of_the_same_version_is_refused(cluster, monkeypatch):  # noqa: F811
    monkeypatch.setitem(release(), "code", "edited")
    with Workers(scheduler=cluster) as workers, pytest.raises(InputError, match="other code"):
        next(workers.run(abs, [1]))


@pytest.mark.slow
def test_a_cluster_may_lose_a_worker_but_not_its_scheduler(tmp_path):
    with Loopback() as dask:
        with Workers(scheduler=dask.address) as workers:
            values = run_with_a_kill(workers, tmp_path, lambda _: dask.workers[0].kill())
        assert values == list(range(12))
        assert psutil.Process(dask.workers[1].pid).children() == []
        with Workers(scheduler=dask.address) as workers:
            running = workers.run(tasks.square, itertools.count())
            next(running)
            dask.scheduler.kill()
            with pytest.raises(InputError, match=r"The cluster at .* failed"):
                list(running)
