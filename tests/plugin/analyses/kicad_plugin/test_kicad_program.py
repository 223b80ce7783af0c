"""How the plugin finds, runs and ends modalspice."""

import os
import threading
import time

import psutil
import pytest

from modalspice.analyses.kicad_plugin import package
from modalspice.analyses.kicad_plugin.action.program import (
    Cancelled,
    Problem,
    Run,
    environment,
    find,
)
from support.lines import EXAMPLES


def run(progress=lambda stage, percent: None):
    return Run({"program": package.program(), "environment": {}}, progress)


def test_the_recorded_program_comes_first_then_the_path_then_advice(monkeypatch, saved, tmp_path):
    monkeypatch.setenv("PATH", str(tmp_path))
    monkeypatch.setenv("HOME", str(tmp_path))
    with pytest.raises(Problem, match=r"not installed.* at /gone/modalspice.*kicad-plugin"):
        find("/gone/modalspice")
    (other := saved("modalspice", "")).chmod(0o755)
    assert find("/gone/modalspice") == find(None) == str(other)
    assert find(package.program()) == package.program()


def test_kicads_python_and_token_do_not_reach_modalspice(monkeypatch):
    own = "PYTHONHOME", "PYTHONPATH", "VIRTUAL_ENV", "__PYVENV_LAUNCHER__", "KICAD_API_TOKEN"
    for name in own:
        monkeypatch.setenv(name, "KiCad's")
    found = environment({"RECORDED": "kept", "PATH": "old"})
    assert not found.keys() & {*own}
    assert (found["RECORDED"], found["PATH"]) == ("kept", os.environ["PATH"])


@pytest.mark.slow
def test_a_failure_is_told_in_modalspices_own_words(monkeypatch):
    monkeypatch.setenv("PYTHONHOME", "/of/another/python")
    with pytest.raises(Problem, match=r"^\S+: nets: the board has no net 'Ω'"):
        run().report(["rail", str(EXAMPLES / "boards/demo.kicad_pcb"), "--net=Ω", "--load=U2=1A"])


@pytest.mark.slow
def test_cancel_ends_the_command_and_its_ngspice(tmp_path):
    stages, started = [], []
    running = run(lambda *stage: stages.append(stage))

    def cancel_once_ngspice_runs():
        end, before = time.monotonic() + 300, set(psutil.Process().children(recursive=True))
        while len(started) < 2 and time.monotonic() < end:
            started[:] = set(psutil.Process().children(recursive=True)) - before
            time.sleep(0.02)
        running.cancel()

    (thread := threading.Thread(target=cancel_once_ngspice_runs)).start()
    with pytest.raises(Cancelled):
        running.report(["check", str(EXAMPLES / "ribbon_cable.toml"), "-o", str(tmp_path)])
    thread.join()
    assert len(started) > 1 and ("Reading", None) in stages
    alive = psutil.wait_procs(started, timeout=10)[1]
    assert [one for one in alive if one.status() != psutil.STATUS_ZOMBIE] == []
    assert not [*tmp_path.iterdir()]
