import json
import re
from pathlib import Path

import pytest

import modalspice
from support.lines import EXAMPLES
from support.loops import ladder, rectangle, skin_radius

BUCK = EXAMPLES / "buck" / "buck.kicad_pcb"


def test_json_has_the_figures_and_the_files_have_the_curves(command, saved):
    path = saved("a.kicad_pcb", ladder(("C1", 12, "1u"), ("C<b>2", 6, "1uF")))
    tables = saved("parts.toml", '[[part]]\nmatch = "J1"\nesl = "5 nH"\nesr = 1\n')
    options = "--at", "50MHz", "--capacitance", "300pF", "--parts", tables, "--json"
    result = command("loop", path, "--through", "J1", *options)
    found = json.loads(result.stdout)
    assert (result.exit_code, found["at"], found["closed_by"]) == (0, 5e7, ["C<b>2", "C1"])
    assert sum(found["shares"].values()) == pytest.approx(1)
    assert 0.7 < found["copper_inductance"] / rectangle(6, 6, skin_radius(0.3)) < 1
    assert 5e-9 < found["inductance"] - found["copper_inductance"] < 5.3e-9
    assert found["resistance"] == pytest.approx(1.1, abs=0.08)
    assert found["through"] == [{"reference": "J1", "pads": [["2"], ["1"]], "nets": ["GND", "VCC"]}]
    assert any("usual ESR and ESL" in sentence for sentence in found["assumptions"])
    header, *rows = Path(found["file"]).read_text().splitlines()
    assert header.startswith("frequency (Hz),inductance (H),resistance (ohm),")
    assert len(rows) == len(found["curves"]["inductance"])
    page = Path(found["report"]).read_text(encoding="utf-8")
    assert "C&lt;b&gt;2" in page
    assert "C<b>2" not in page


@pytest.mark.slow
def test_the_example_has_the_inductance_that_pypeec_gives(command):
    """`./run bench loop` gives the figure of PyPEEC."""
    result = command("loop", BUCK, "--through", "Q1", "--through", "Q2")
    first, second, third = result.stdout.splitlines()[:3]
    assert re.fullmatch(r"The loop through Q1, Q2 has 5\.\d+ nH and \d+ mΩ at 100 MHz\.", first)
    assert float(second.split()[4]) == pytest.approx(5.512, rel=0.05)
    assert third.startswith("It is closed by C2")
    assert Path("out/buck_loop.html").read_text(encoding="utf-8").count("<figure style") == 2


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ("", "as in --through Q1 --through Q2"),
        ("--through Q7", "no part 'Q7'"),
        ("--through Q1", "as in --through Q2"),
        ("--through Q1 --through q1", "Q1 is named twice"),
        ("--through Q1.4", "two pads of one part, as in Q1.1:Q1.2"),
        ("--through Q1.4:Q2.1", "two pads of one part"),
        ("--through Q1:Q2", "two pads of one part"),
        ("--through Q1.9:Q1.1", "no pad 'Q1.9'"),
        ("--through Q1.1:Q1.1", "the same pad"),
        ("--through Q1 --through Q2 --through R3", "a loop without R3"),
        ("--through Q1 --through Q2 --at 0", "--at: it is 0 Hz"),
        ("--through Q1 --through Q2 --at 5nH", "--at: the unit"),
        ("--through Q1 --through Q2 --capacitance 300", "--capacitance: it is 300 F"),
        ("--through Q1 --through Q2 --parts none.toml", "none.toml"),
        ("--through Q1 --through Q2 --parts stray.toml", "part[1]: the board has no part"),
        ("--through Q1 --through Q2 -o a.txt", "name a .csv or an .html file"),
    ],
)
def test_bad_input_gets_one_message(command, saved, options, message):
    saved("stray.toml", '[[part]]\nmatch = "C77"\nesl = 0\n')
    result = command("loop", BUCK, *options.split())
    assert (result.exit_code, result.stdout) == (2, "")
    assert message in result.stderr


def test_a_loop_that_is_long_for_its_frequency_is_warned_of(saved):
    with pytest.warns(modalspice.InputWarning, match="capacitance to count"):
        modalspice.loop(saved("a.kicad_pcb", ladder(("C1", 12, "1u"))), "J1", at="3GHz")
