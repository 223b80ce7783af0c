"""The processes that hold ngspice, and the folders that they leave."""

import os
import subprocess
import sys
import tempfile
import time

import numpy as np
import pytest

from modalspice.ngspice.child import Child, clear_abandoned_folders, environment
from modalspice.ngspice.jobs import Job
from modalspice.ngspice.pool import Pool
from modalspice.ngspice.transient import Transient, time_points

RC = "rc\nV1 a 0 PWL(0 0 1p 1)\nR1 a b 1k\nC1 b 0 1p\n.end"


def test_a_transient_finishes_or_says_how_far_it_came():
    whole, cut = Transient(1e-11, 1e-9), Transient(1e-11, 1e-9, most_points=50)
    with Pool() as pool:
        first, again, stopped = pool.run([whole.job(RC), whole.job(RC), cut.job(RC)])
    assert whole.failure(first) is None
    assert first.vectors[0]["b"][-1] == pytest.approx(1 - np.exp(-1), abs=1e-3)
    assert first.iterations == again.iterations >= len(time_points(first))
    assert cut.failure(stopped).startswith("it took 50 steps to reach")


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
