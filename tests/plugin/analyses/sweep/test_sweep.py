"""Whole studies, as users run them."""

import json
import os
import re
import resource
import shlex
import signal
import socket
import subprocess
import sys
from dataclasses import replace
from pathlib import Path

import numpy as np
import psutil
import pytest
from hypothesis import given, strategies as st

from modalspice import InputError, InputWarning, export, load
from modalspice.analyses.sweep.journal import journal_for
from modalspice.analyses.sweep.plan import StudyRequest
from modalspice.analyses.sweep.run import run_study, sweep
from modalspice.analyses.sweep.sample import SampleRow, solve
from modalspice.analyses.sweep.table import cell
from modalspice.base.digests import release
from support.browser import charts
from support.cluster import Loopback, until, unused_address
from support.lines import EXAMPLES, ROOT
from support.page_words import answers, headings
from support.studies import LINE, planned, rows_of

slow = pytest.mark.slow
STUDY = shlex.split("sweep line.toml --vary length=+-10% --limit delay<5.3ns -o study.csv")


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    Path("line.toml").write_text(LINE)
    Path("examples").symlink_to(EXAMPLES)


def written():
    return sorted({*os.listdir()} - {"line.toml", "examples"})


def program(*arguments, **options):
    return psutil.Popen(
        [sys.executable, "-m", "modalspice", *arguments],
        stdout=subprocess.PIPE,
        stderr=subprocess.PIPE,
        text=True,
        **options,
    )


@pytest.mark.slow
def test_the_yield_of_a_known_spread_lies_in_its_interval(command):
    result = command(*STUDY, "-n", 400, "--workers", 1, "--min-yield", "95%", "--json")
    facts, rows = json.loads(result.stdout), rows_of("study.csv")
    assert (result.exit_code, result.stderr, written()) == (1, "", ["study.csv", "study.html"])
    assert facts["interval"][0] < 0.8 < facts["interval"][1] < facts["interval"][0] + 0.09
    assert facts["figures"]["delay"]["std"] == pytest.approx(0.5e-9 / np.sqrt(3), rel=0.1)
    assert [*rows[0]] == ["sample", "length (m)", "delay (s)", "status", "note"]
    assert [int(row["sample"]) for row in rows] == [*range(1, 401)]
    for row in rows:
        length = float(row["length (m)"])
        assert float(row["delay (s)"]) == pytest.approx(5e-9 * length, rel=1e-8, abs=0)
        assert row["status"] == ("pass" if length < 1.06 else "fail")
    assert facts["yield"] == sum(row["status"] == "pass" for row in rows) / 400
    page = Path("study.html").read_text()
    assert headings(page)[0] == "What is the yield?"
    assert f"{facts['passed']} of 400 samples meet every limit" in answers(page)[0]
    (delays, every), (_, passed) = charts(page)[0].values()
    assert (every.sum(), passed.sum()) == (400, facts["passed"])
    assert (passed == every * (delays < 5.3e-9)).all()
    assert "limit, 5.3 ns" in page


@slow
def test_a_grid_opens_with_its_trend_and_python_judges_the_yield():
    vary = {"length": [2, 1, 3], "z0": [50, 75]}
    result = sweep("line.toml", vary, "delay < 12 ns", workers=1, min_yield="70%")
    page = result.html()
    assert page == result.report.read_text(encoding="utf-8")
    assert headings(page)[0] == "How does delay change with length?"
    assert answers(page)[0].startswith("delay runs from 5 ns (at length = 1 m, z0 = 50) to 15 ns")
    for lengths, delays in (charts(page)[0][f"z0 = {ohms}"] for ohms in (50, 75)):
        assert lengths.tolist() == [1, 2, 3]
        assert delays == pytest.approx([5e-9, 10e-9, 15e-9], rel=1e-6, abs=0)
    assert result.target_met is False and "Target NOT met" in page


def test_a_bad_sample_is_a_row_and_text_stays_text():
    vary = {"length": "-1m,1m", "description": ["=1+1", "<script>$\\x$"]}
    with pytest.warns(InputWarning, match="2 of 4 samples are not valid input. Sample 1: length"):
        result = sweep("line.toml", vary, "delay > 0", workers=1)
    table = result.table()
    assert table["status"].tolist() == ["invalid", "invalid", "pass", "pass"]
    assert table["length (m)"].tolist() == [-1, -1, 1, 1]
    assert np.isnan(table["delay (s)"]).tolist() == [True, True, False, False]
    assert table["note"][0].startswith("length is -1")
    assert table["description"][0] == "'=1+1"
    assert (result.yield_, result.interval, result.file) == (0.5, None, Path("out/plain_sweep.csv"))
    assert "<script>$" not in result.report.read_text()


@given(st.text(alphabet="=+-@;\"' \t\r\na1"))
def test_no_cell_starts_a_formula(text):
    for part in cell(text).split(";"):
        assert not part.lstrip(' "').startswith(("=", "+", "-", "@", "\t", "\r"))


def test_files_that_options_name_travel_with_their_samples():
    for name, metres in (("short", 0.25), ("long", 1)):
        load("line.toml", length=metres).network([25e6, 50e6]).write_touchstone(name)
    study = planned("short.s2p", {"file": "short.s2p,long.s2p,absent.s2p"}, "S11@50MHz")
    for name in ("short.s2p", "long.s2p"):
        os.remove(name)
    short, long, absent = (solve(study.sample(number)) for number in (1, 2, 3))
    assert short.values[0] < long.values[0] == pytest.approx(20 * np.log10(0.6))
    assert absent.status == "invalid" and "absent.s2p: No such file" in absent.note


@pytest.mark.parametrize(
    ("change", "message"),
    [
        (["--seed", 1], "the study has changed"),
        (["--set", "z0=60"], "the study has changed"),
        (["--figure", "S21"], "the study has changed"),
        (None, "the source or a file that it names has changed"),
    ],
)
def test_a_changed_study_is_not_mixed_with_an_unfinished_one(command, change, message):
    identity = planned("line.toml", {"length": "+-10%"}, "delay<5.3ns").identity
    with pytest.raises(KeyboardInterrupt), journal_for(Path("study.csv"), identity, False) as rows:
        rows.add(1, SampleRow("pass", (1.0,)))
        raise KeyboardInterrupt
    if change is None:
        Path("line.toml").write_text(LINE.replace("1 m", "1.0 m"))
    result = command(*STUDY, *(change or []))
    assert (result.exit_code, written()) == (2, ["study.csv.partial"])
    assert message in result.stderr and "--restart" in result.stderr
    with journal_for(Path("study.csv"), identity, False) as rows:
        assert len(rows) == 1


def test_a_run_is_not_resumed_by_other_code_of_the_same_version(monkeypatch):
    study = planned("line.toml", {"length": "+-10%"})
    before = study.identity
    monkeypatch.setitem(release(), "code", "edited")
    assert [part for part in before if before[part] != study.identity[part]] == [
        "the version of modalspice"
    ]


@pytest.mark.parametrize(("digest", "restart", "kept"), [("1", False, [1, 4]), ("2", True, [])])
def test_resuming_retries_errors_and_restarting_discards_all(digest, restart, kept):
    with pytest.raises(KeyboardInterrupt), journal_for(Path("a.csv"), {"it": "1"}, False) as rows:
        rows.add(1, SampleRow("pass"))
        rows.add(2, SampleRow("error"))
        rows.add(3, SampleRow("pass", (1.0,), "fail", None, "ngspice timed out"))
        rows.add(4, SampleRow("fail", (None,), "fail", 0.1))
        raise KeyboardInterrupt
    with journal_for(Path("a.csv"), {"it": digest}, restart) as rows:
        assert [number for number, _ in rows] == kept


@pytest.mark.parametrize(
    ("more", "message"),
    [
        ("-o line.toml", "name a .csv file"),
        ("-o line.toml/study.csv", "Cannot write"),
        ("-o /proc/study.csv", "read-only"),
        ("--limit delay", "has no < or >"),
        ("--vary length", "write KEY=VALUES"),
        ("--min-yield 95", "give a share"),
        ("--workers 0", "from 1 to"),
        ("--check --form peec", "no form 'peec'"),
        ("--vary z0=1:2:20000", "the limit is 1,000,000"),
    ],
)
def test_bad_input_gets_one_message_and_writes_nothing(command, more, message):
    result = command(*STUDY, *more.split(), "--json")
    assert (result.exit_code, result.stdout, written()) == (2, "", [])
    assert re.fullmatch(f"error: .*{message}.*\n", result.stderr)


def test_the_report_does_not_replace_a_page_of_the_users(command):
    Path("study.html").write_text("mine")
    assert "would replace study.html" in command(*STUDY).stderr
    assert (Path("study.html").read_text(), written()) == ("mine", ["study.html"])


@slow
def test_an_ngspice_that_does_not_work_ends_the_run_and_fails_no_sample(command, monkeypatch):
    monkeypatch.setenv("NGSPICE_LIBRARY_PATH", os.path.abspath("line.toml"))
    result = command(*STUDY, "--check", "--workers", 1)
    assert (result.exit_code, written()) == (3, [])


def test_a_damaged_journal_is_named_and_left(command):
    Path("study.csv.partial").write_text("not a journal\n" * 100)
    assert "study.csv.partial is damaged" in command(*STUDY).stderr
    assert Path("study.csv.partial").read_text() == "not a journal\n" * 100


@slow
def test_an_unreachable_scheduler_leaves_the_earlier_table(command):
    Path("study.csv").write_text("earlier")
    with socket.socket() as held:
        result = command(*STUDY, "--scheduler", unused_address(held))
    assert (result.exit_code, written()) == (2, ["study.csv"])
    assert Path("study.csv").read_text() == "earlier"
    assert re.fullmatch("error: No Dask scheduler answers.*\n", result.stderr)


@slow
def test_a_run_outlasts_a_rival_a_full_disk_ctrl_c_and_a_kill(command):
    study = [*STUDY, "--figure", "S21", "-n", "400", "--workers", "2"]
    assert command(*study, "--workers", 1).exit_code == 0
    truth = Path("study.csv").read_bytes()

    def fill_up():
        resource.setrlimit(resource.RLIMIT_FSIZE, (100_000,) * 2)

    with program(*study, preexec_fn=fill_up) as run:
        assert re.fullmatch(r"error: Cannot write .* Is the disk full\?.*\n", run.communicate()[1])
    assert (run.returncode, Path("study.csv").read_bytes()) == (2, truth)

    log = Path("study.csv.partial-wal")
    for blow in (signal.SIGINT, signal.SIGKILL):
        before = log.stat().st_size if log.exists() else 0
        with program(
            *study, preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL)
        ) as run:
            until(lambda size=before: log.exists() and log.stat().st_size > size + 150_000)
            run.suspend()
            workers, rival = run.children(), command(*study)
            run.send_signal(blow)
            run.resume()
            said = run.communicate()[1]
        assert rival.exit_code == 2 and "Another run is writing study.csv" in rival.stderr
        assert said == "Stopped. Run the same command to go on.\n" * (blow == signal.SIGINT)
        assert len(workers) == 2
    os.remove("study.csv")
    assert 50 < json.loads(command(*study, "--json").stdout)["resumed"] < 400
    assert (Path("study.csv").read_bytes(), written()) == (truth, ["study.csv", "study.html"])


@slow
def test_a_thousand_samples_give_one_table_here_and_on_a_cluster_that_loses_a_worker():
    asked = StudyRequest(
        Path("examples/ribbon_cable.toml"),
        [("rlgc.L[*][*]", "+-2%:3sigma"), ("rlgc.C", "+-5%")],
        ["next@10MHz < -10.25 dB", "Zdiff"],
        samples=1000,
        seed=7,
    )
    here = run_study(replace(asked, output=Path("here/study.csv"), workers=2), lambda *_: None)[1]
    with Loopback(workers=3) as dask:

        def strike(done, due):
            if done == 300:
                dask.workers[0].kill()

        remote = replace(asked, output=Path("there/study.csv"), scheduler=dask.address)
        there = run_study(remote, strike)[1]
        assert dask.workers[0].poll() == -signal.SIGKILL
    assert here.passed + here.failed == 1000 and 0.05 < here.yield_ < 0.95
    assert here.file.read_bytes() == there.file.read_bytes()
    assert here.report.read_bytes() == there.report.read_bytes()


@slow
def test_ngspice_checks_the_chosen_samples_and_can_fail_them(command):
    study = shlex.split(
        "sweep line.toml --vary length=1m:2m:3 --check-every 2 --workers 1 -o a.csv"
    )
    result = command(*study)
    assert result.exit_code == 0 and "2 of 2 checks passed" in result.stdout
    assert [row["check"] for row in rows_of("a.csv")] == ["pass", "", "pass"]
    assert 0 < float(rows_of("a.csv")[0]["check error"]) < 0.005
    active = load("line.toml").network(np.linspace(0, 5e7, 41))
    active.s *= 1.1
    active.write_touchstone("active")
    result = command("sweep", "active.s2p", "--vary", "z0=50", "--check", "-o", "a.csv")
    assert result.exit_code == 1 and "1 of 1 samples failed their check" in result.stderr
    assert [row["check"] for row in rows_of("a.csv")] == ["fail"]


@slow
def test_a_script_needs_no_main_guard_and_may_run_in_an_event_loop():
    Path("script.py").write_text(
        "import asyncio\nfrom modalspice.analyses.sweep.run import sweep\nprint('start')\n"
        "async def cell(): return sweep('line.toml', {'length': [1, 2]}, 'delay')\n"
        "print(asyncio.run(cell()).table()['delay (s)'].tolist())"
    )
    printed = subprocess.check_output([sys.executable, "script.py"], text=True)
    assert printed == "start\n[5e-09, 1e-08]\n"


def test_a_model_in_place_of_a_path_is_refused():
    with pytest.raises(InputError, match="Give its path"):
        sweep(load("line.toml"), {"length": [1]}, "delay")
    with pytest.raises(InputError, match="Give their paths"):
        export(load("line.toml"), "library")


@pytest.mark.parametrize(
    ("wrong", "message"),
    [
        ({"vary": ["length=1m"]}, "values by key"),
        ({"figures": {"delay": (0, 1)}}, "each limit with its figure"),
        ({"limits": ["delay < 1 ns"]}, "each limit with its figure"),
        ({"figures": None}, "Nothing is measured"),
        ({"scheduler": object()}, "by its address"),
    ],
)
def test_arguments_of_another_shape_are_refused(wrong, message):
    with pytest.raises(InputError, match=message):
        sweep("line.toml", **{"vary": {"length": [1]}, "figures": "delay"} | wrong)


def test_values_may_be_iterators_arrays_and_paths():
    vary = {"length": iter([1]), "rlgc.C": [np.eye(1) * 5e-11], "name": [Path("a")]}
    assert planned("line.toml", vary).values(1) == [1, [[5e-11]], "a"]


def documented():
    manual = re.findall(r"```sh\n(.*?)```", (ROOT / "docs/sweep.md").read_text(), re.S)
    scripts = [path.read_text() for path in sorted((EXAMPLES / "studies").glob("*.sh"))]
    lines = "\n".join(manual + scripts).replace("\\\n", " ").splitlines()
    return [line for line in lines if line.startswith("modalspice") and "--scheduler" not in line]


@slow
@pytest.mark.parametrize("line", documented(), ids=lambda line: Path(line.split()[2]).stem)
def test_the_documented_studies_run(command, line):
    result = command(*shlex.split(line)[1:])
    assert (result.exit_code, result.stderr) == (0, "")
    assert "have no" not in result.stdout
