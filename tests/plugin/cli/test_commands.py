import json
import os
import re
import shutil
import subprocess
import sys
from html.parser import HTMLParser

import numpy as np
import pytest
import skrf

import modalspice
from support.lines import EXAMPLES, ROOT

RIBBON = EXAMPLES / "ribbon_cable.toml"
PAIR = EXAMPLES / "lossy_microstrip_pair.toml"
BUILD_KEYS = {
    "answer",
    "results",
    "name",
    "file",
    "form",
    "pins",
    "ports",
    "elements",
    "fmax",
    "tolerance",
    "max_step",
    "assumptions",
    "target_met",
}


def process(folder, *arguments, **settings):
    words = [sys.executable, "-m", "modalspice", *map(str, arguments)]
    return subprocess.run(
        words, cwd=folder, env=os.environ | settings, capture_output=True, text=True
    )


def test_check_prints_a_short_table_and_no_noise(tmp_path):
    result = process(tmp_path, "check", RIBBON)
    assert (result.returncode, result.stderr) == (0, "")
    assert "PASSED" in result.stdout
    assert "2 lossless conductors, length 2 m, delay 7.966 to 8.606 ns" in result.stdout
    assert len(result.stdout.splitlines()) < 25
    assert sorted(os.listdir(tmp_path / "out")) == ["ribbon.html", "ribbon.lib"]


def test_check_as_json(command):
    facts = json.loads(command("check", RIBBON, "-o", "proof", "--json").stdout)
    assert facts.keys() >= BUILD_KEYS
    assert (facts["passed"], facts["passive"], facts["file"]) == (True, True, "proof/ribbon.lib")
    assert int(facts["ngspice"]) >= 39
    assert 0 < facts["errors"]["ac"] < 1e-9
    assert facts["errors"].keys() == {"dc", "ac", "transient"}


def test_a_failed_check_exits_with_1_and_leaves_the_library_alone(command, tmp_path):
    command("build", RIBBON, "--length", "2.01m")
    before = (tmp_path / "out/ribbon.lib").read_text()
    result = command("check", RIBBON, "--lib", "out/ribbon.lib")
    assert result.exit_code == 1
    assert re.search(r"ac: S\[\d,\d\] \(\w+ to \w+\) at .*Hz", result.stdout)
    assert "FAILED" in (tmp_path / "out/ribbon.html").read_text()
    assert (tmp_path / "out/ribbon.lib").read_text() == before


def test_without_ngspice_check_exits_with_3_and_native_commands_work(tmp_path):
    missing = {"NGSPICE_LIBRARY_PATH": str(tmp_path / "missing.so")}
    result = process(tmp_path, "check", RIBBON, **missing)
    assert result.returncode == 3
    assert re.fullmatch(r"error: ngspice failed: .*missing\.so.*\n", result.stderr)
    assert os.listdir(tmp_path) == []
    assert process(tmp_path, "build", RIBBON, **missing).returncode == 0


def test_build_as_json(command, tmp_path):
    options = "--form q --fmax 100MHz --tolerance 1e-3 --set name=007 --json"
    facts = json.loads(command("build", RIBBON, "-o", "x.lib", *options.split()).stdout)
    assert facts.keys() == BUILD_KEYS
    assert (facts["name"], facts["form"], facts["max_step"]) == ("model_007", "q", None)
    assert (facts["fmax"], facts["tolerance"]) == (1e8, 1e-3)
    assert facts["ports"][2] == ["far1", "far_ref"]
    assert facts["elements"] == len(re.findall(r"(?m)^[A-Z]", (tmp_path / "x.lib").read_text()))


def test_a_tolerance_out_of_reach_exits_with_1_and_writes_nothing(command, tmp_path):
    result = command(
        "build",
        EXAMPLES / "bond_wires.toml",
        "--form",
        "q",
        "--set",
        "floor=1e-15",
        "--tolerance",
        "1e-9",
    )
    assert result.exit_code == 1
    assert "cannot meet a tolerance" in result.stderr
    assert os.listdir(tmp_path) == []


def test_a_q_form_past_its_limit_exits_with_2_and_its_advice_works(command, tmp_path):
    result = command("build", RIBBON, "--form", "q", "--length", "1km")
    assert (result.exit_code, os.listdir(tmp_path)) == (2, [])
    assert "Use --form auto" in result.stderr
    assert command("build", RIBBON, "--form", "auto", "--length", "1km").exit_code == 0


def test_sparams_writes_touchstone_at_z0(command, tmp_path):
    command("sparams", PAIR, "-o", "x.s4p", "--freq", "1MHz:1GHz:11", "--set", "z0=75")
    network = skrf.Network(tmp_path / "x.s4p")
    assert network.f == pytest.approx(np.linspace(1e6, 1e9, 11))
    assert (network.z0 == 75).all()
    network.renormalize(50)
    assert np.abs(network.s - modalspice.load(PAIR).network(network.f).s).max() < 1e-9


def test_rlgc_gives_the_matrices_as_given_or_at_a_frequency(command):
    given = json.loads(command("rlgc", PAIR, "--json").stdout)
    assert (given["conductors"], given["R"][0], given["L"][0]) == (2, [2.6, 0.1], [312e-9, 54e-9])
    assert given["impedances"] == pytest.approx([59.7556, 46.0810], abs=1e-4)
    there = json.loads(command("rlgc", PAIR, "--at", "100MHz", "--json").stdout)
    assert there["R"][0] == pytest.approx([11.6, 1.2])
    assert there["G"][0][0] == pytest.approx(2e8 * np.pi * 0.015 * 112e-12, rel=1e-3)
    assert "59.756" in command("rlgc", PAIR).stdout


def test_rlgc_output_reads_back_without_a_length(command):
    first = json.loads(command("rlgc", PAIR, "-o", "pair.rlgc", "--json").stdout)
    assert json.loads(command("rlgc", "pair.rlgc", "--json").stdout) == first | {"file": None}


def test_the_starter_spec_passes_its_check(command, tmp_path):
    assert command("new", "line", "-o", "mine.toml").exit_code == 0
    assert command("new").stdout == (tmp_path / "mine.toml").read_text()
    assert command("check", "mine.toml").exit_code == 0


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        ("sparams x.toml --freq 0:1GHz:1000000000000", "the limit for 4 ports is 1 to 100,001"),
        ("sparams x.toml --freq 1GHz:1MHz:5", "stop must lie above"),
        ("sparams x.toml --freq 1MHz:1GHz", "START:STOP:POINTS"),
        ("sparams x.toml --freq 1m:1GHz:5", "wrong dimension"),
        ("sparams x.toml -o x.s2p", "Use .s4p"),
        ("build x.toml --form ladder", "Use auto, modal, q"),
        ("build x.toml --set z0", "KEY=VALUE"),
        ("build x.toml --set fmax.top=1", "not a table"),
        ("build x.toml --model a", "--model picks among"),
        ("build x.toml -o x.toml", "is the source"),
        ("build x.toml -o other.toml", "named like a spec"),
        ("build x.toml -o .", "is a folder"),
        ("build missing.toml", "No such file"),
        ("build .", "Is a directory"),
        ("check x.toml -o x.toml", "is a file"),
        ("rlgc x.toml --at -1Hz", "negative"),
        ("modes x.s4p --port U1", "a board's options"),
        ("eye x.cir --rate 1G --probe v(a) --net D0", "a board's options"),
        ("new -o x.toml", "exists already"),
        ("new coil", "no starter 'coil'. Use line"),
    ],
)
def test_bad_arguments_exit_with_2_and_change_nothing(command, saved, tmp_path, arguments, words):
    saved("x.toml", RIBBON.read_bytes())
    result = command(*arguments.split())
    assert result.exit_code == 2
    assert words in result.stderr
    assert os.listdir(tmp_path) == ["x.toml"]
    assert (tmp_path / "x.toml").read_bytes() == RIBBON.read_bytes()


class Page(HTMLParser):
    def __init__(self, text):
        super().__init__()
        self.tags, self.links, self.text = [], [], ""
        self.feed(text)

    def handle_starttag(self, tag, attributes):
        self.tags.append(tag)
        self.links += [value for key, value in attributes if key.endswith(("src", "href"))]

    def handle_data(self, data):
        self.text += data


def test_the_report_is_whole_self_contained_and_keeps_text_as_text(command, tmp_path):
    nasty = "../<script>alert(1)</script>\n.control $x$ [red]"
    result = command("check", RIBBON, "--set", f"name={nasty}", "--set", f"description={nasty}")
    assert result.exit_code == 0
    (report,) = (tmp_path / "out").glob("*.html")
    page = Page(report.read_text())
    assert "<script>alert" not in report.read_text()
    assert nasty in page.text
    assert all(link.startswith(("#", "data:")) for link in page.links)
    for words in ("PASSED", ".include", "far_ref", "Modes", "Frequency", "Time", "|Error|"):
        assert words in page.text


def test_the_details_of_a_check_wait_for_verbose(command):
    plain, verbose = (command("check", RIBBON, *more).stdout for more in ([], ["-v"]))
    assert "Criterion" in verbose and "Criterion" not in plain
    assert set(plain.splitlines()) < set(verbose.splitlines())
    assert all(f"\n{word}" in plain for word in ("Assumed:", "Model:", "Target:", "PASSED"))


@pytest.mark.slow
def test_python_writes_the_page_that_the_command_writes(command, tmp_path):
    command("check", EXAMPLES / "coax.toml")
    (report,) = (tmp_path / "out").glob("*.html")
    proof = modalspice.check(modalspice.load(EXAMPLES / "coax.toml"))
    is_same = proof.html() == report.read_text(encoding="utf-8")  # a diff would take minutes
    assert is_same


def test_run_works_from_any_folder(tmp_path):
    result = subprocess.run([ROOT / "run", "new", "-o", "mine.toml"], cwd=tmp_path, check=True)
    written = ["mine.toml", "modalspice.line.schema.json"]
    assert (result.returncode, sorted(os.listdir(tmp_path))) == (0, written)


@pytest.mark.slow
def test_a_second_run_in_a_fresh_clone_leaves_the_package_under_running_workers(tmp_path):
    for folder in ("models", "generators", "plugin"):
        shutil.copytree(ROOT / folder, tmp_path / folder)
    for file in ("run", "pyproject.toml", "requirements.lock", "README.md"):
        shutil.copy(ROOT / file, tmp_path)

    def linked_at():
        subprocess.run([tmp_path / "run", "--version"], check=True)
        (worker,) = tmp_path.glob("build/*/modalspice/ngspice/worker.py")
        return worker.lstat().st_mtime_ns

    assert linked_at() == linked_at()
