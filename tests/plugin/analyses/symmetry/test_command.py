import json
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
import skrf

import modalspice
from modalspice import symmetry
from support.browser import charts
from support.lines import EXAMPLES
from support.symmetric import random_symmetric

FOLDER = EXAMPLES / "symmetry"
WILKINSON = FOLDER / "wilkinson.toml"


@pytest.mark.parametrize("file", sorted(FOLDER.glob("*.toml")), ids=lambda file: file.stem)
def test_each_example_is_divided_and_proven(command, file):
    result = command("symmetry", file, "--json")
    facts = json.loads(result.stdout)
    assert (result.exit_code, facts["passed"]) == (0, True)
    text = Path(facts["file"]).read_text()
    assert all(f".subckt {mode['subcircuit']} " in text for mode in facts["modes"])


def test_the_written_library_passes_check_and_its_modes_stand_alone(command, ngspice):
    result = command("symmetry", WILKINSON, "--scaling", "unitary", "-o", "w.lib")
    assert result.exit_code == 0 and "C2 (cyclic)" in result.stdout and "PASSED" in result.stdout
    assert modalspice.check(modalspice.load(WILKINSON), lib="w.lib").passed
    cards = [Path("w.lib").read_text(), "X1 a b 0 wilkinson_even", "V1 s 0 dc 0 ac 2"]
    found = ngspice([*cards, "R1 s a 50", "R2 b 0 50"], "ac lin 1 1e9 1e9")
    assert [found["a"][0], found["b"][0]] == pytest.approx([1, -1j], abs=1e-6)


def test_a_random_circuit_with_transformers_in_its_modes_is_proven():
    whole, permutations = random_symmetric("C3", 2)
    assert symmetry(whole, permutations).check().passed


def test_a_wrong_part_in_one_mode_fails_the_proof():
    found = symmetry(modalspice.load(WILKINSON))
    odd = found.sections["odd"]
    parts = [replace(part, value=55.0) if part.letter == "R" else part for part in odd.parts]
    faulty = replace(found, sections=found.sections | {"odd": replace(odd, parts=tuple(parts))})
    proof = faulty.check()
    assert not proof.passed
    assert proof.errors["ac"] == pytest.approx(5 / 105 / 2, rel=0.02)


def test_parts_that_differ_leave_only_the_converter(command):
    result = command("symmetry", WILKINSON, "--permutation", "(in out1)")
    assert result.exit_code == 0 and "departs" in result.stderr
    assert "the parts do not have the symmetry (1 2)" in result.stdout
    assert Path("out/wilkinson_modes.lib").read_text().count(".subckt") == 1


def test_the_command_writes_the_page_that_python_gives(command):
    facts = json.loads(command("symmetry", WILKINSON, "--json").stdout)
    found = symmetry(modalspice.load(WILKINSON))
    assert Path(facts["report"]).read_text(encoding="utf-8") == found.html(found.check())
    hertz, level = charts(found.html())[0]["even_in to even_out1"]
    # A quarter wave of 70.7 Ω matches 100 Ω to 50 Ω. At DC they meet, and 8/9 of the power passes.
    assert np.interp([0, 1e9], hertz, level) == pytest.approx([10 * np.log10(8 / 9), 0], abs=0.01)
    assert "2 modes: even, odd" in found._repr_html_()


def test_no_symmetry_writes_nothing(command):
    result = command("symmetry", EXAMPLES / "tapped_harness.toml")
    assert result.exit_code == 0 and "no symmetry" in result.stdout and not Path("out").exists()


@pytest.mark.parametrize(
    ("options", "words"),
    [
        (["--permutation", "2,3"], "in brackets"),
        (["--permutation", "(2 4)"], "no port '4'"),
        (["--permutation", "(2 3)(out1 1)"], "named twice"),
        (["--permutation", "(2)"], "two ports or more"),
        (["--within", "wide"], "--within"),
        (["--within", "0"], "within is 0"),
        (["--scaling", "power"], "no scaling"),
        (["-o", "modes.toml"], "named like a spec"),
    ],
)
def test_bad_options_get_one_clear_error(command, options, words):
    result = command("symmetry", WILKINSON, *options)
    assert (result.exit_code, result.stdout) == (2, "")
    assert words in result.stderr and result.stderr.count("\n") == 1


def test_bad_sources_are_refused():
    hertz = skrf.Frequency.from_f([1.0], unit="Hz")
    with pytest.raises(modalspice.InputError, match="neither a model nor a network"):
        symmetry("wilkinson.toml")
    with pytest.raises(modalspice.InputError, match="finite"):
        symmetry(skrf.Network(frequency=hertz, s=np.full((1, 2, 2), np.nan)))
    with pytest.raises(modalspice.InputError, match="at most 64"):
        symmetry(skrf.Network(frequency=hertz, s=np.zeros((1, 65, 65))))
    with pytest.raises(modalspice.InputError, match="no parts to divide"):
        symmetry(skrf.Network(frequency=hertz, s=np.zeros((1, 2, 2)))).check()
