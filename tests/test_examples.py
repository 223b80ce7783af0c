"""Every example runs."""

import os
import re
import subprocess
import sys

import pytest

import modalspice
from modalspice.ngspice.locate import library_path
from support.lines import EXAMPLES

OPTIONS = {
    "w_element_dialects.sp": "--model spread --fmax 5GHz",
    "w_element_parameters.sp": "--length 12cm --fmax 5GHz",
}
SOURCES = sorted(
    path.name
    for path in EXAMPLES.glob("*.*")
    if path.suffix not in (".py", ".cir", ".csv", ".list")
)
TWO_FORMS = [
    name
    for name in SOURCES
    if re.search(r'kind = "(transformer|line_filter)"', (EXAMPLES / name).read_text())
]

# Each kind keeps a quick case, here or in its own tests.
QUICK = {
    "hybrid_with_balun.toml",
    "ribbon_from_wires.toml",
    "shielded_twisted_pair.toml",
    "stub_lowpass.toml",
    "three_phase_filter.toml",
    "wire_in_a_field.toml",
}


def python(folder, *arguments):
    settings = os.environ | {"NGSPICE_LIBRARY_PATH": library_path()}
    result = subprocess.run(
        [sys.executable, *arguments], cwd=folder, env=settings, capture_output=True, text=True
    )
    assert result.returncode == 0, result.stderr
    return result.stdout


@pytest.mark.parametrize(
    "name", [pytest.param(name, marks=[pytest.mark.slow] * (name not in QUICK)) for name in SOURCES]
)
def test_every_source_passes_its_check(command, name):
    result = command("check", EXAMPLES / name, *OPTIONS.get(name, "").split())
    assert (result.exit_code, result.stderr) == (0, "")


@pytest.mark.slow
@pytest.mark.parametrize("form", ["modal", pytest.param("q", marks=pytest.mark.slow)])
@pytest.mark.parametrize("name", TWO_FORMS)
def test_transformers_and_filters_pass_in_both_forms(name, form):
    result = modalspice.check(modalspice.load(EXAMPLES / name), form)
    assert result.passed
    assert (result.max_step is None) == (form == "q" or "spread" in result.model.summary)


@pytest.mark.parametrize("name", sorted(path.name for path in EXAMPLES.glob("*.cir")))
def test_both_engines_agree_on_every_deck(command, name):
    result = command("simulate", EXAMPLES / name)
    assert (result.exit_code, result.stderr) == (0, "")
    assert "Difference" in result.stdout


def test_the_pyspice_example_finds_the_known_crosstalk(tmp_path):
    assert [path.name for path in EXAMPLES.glob("*.py")] == ["crosstalk_in_pyspice.py"]
    printed = python(tmp_path, EXAMPLES / "crosstalk_in_pyspice.py")
    peaks = [float(peak) for peak in re.findall(r"([\d.]+) mV", printed)]
    assert peaks == pytest.approx([113.02, 113.02], abs=0.03)
