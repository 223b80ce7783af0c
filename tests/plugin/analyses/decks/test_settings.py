"""`--set` on a deck."""

import json
import math
from pathlib import Path

import pytest

import modalspice

LINE = "W1 a 0 b 0 N=1 L={len} RLGCMODEL=m\n.model m W MODELTYPE=RLGC N=1 L0=250n C0=100p\n"
DECK = f"t\n.param len = 2 * 0.05 r=50\nV1 a 0 AC 1\n{LINE}R1 b 0 {{r}}\n.ac lin 1 1e8 1e8\n"


def delay(command, deck, *settings):
    options = [word for setting in settings for word in ("--set", setting)]
    result = command("simulate", deck, "--probe", "vp(b)", "--json", *options)
    assert result.exit_code == 0, result.stderr
    phases = json.loads(result.stdout)["analyses"][0]["probes"]["vp(b)"]
    assert phases["ngspice"] == pytest.approx(phases["native"], abs=0.5)
    return -phases["native"] / 360e8


@pytest.mark.parametrize(
    "setting", ["len=0.3", "LEN=30 cm", "len=r*6m", "W1.L=0.3", "length=0.3 m"]
)
def test_a_parameter_or_a_lines_key_is_set(command, saved, setting):
    assert delay(command, saved("a.sp", DECK), setting) == pytest.approx(1.5e-9)


def test_an_included_specs_key_is_set(command, saved):
    saved("cable.toml", 'kind="line"\nlength=0.1\n[rlgc]\nL=250e-9\nC=100e-12\n')
    deck = saved("a.sp", DECK.replace(LINE, ".include cable.toml\nX1 a 0 b 0 cable\n"))
    assert delay(command, deck, "include[cable].length=0.2") == pytest.approx(1e-9)


def test_convert_writes_the_new_value(command, saved):
    assert command("convert", saved("a.sp", DECK), "--set", "r=4k7", "-o", "b.cir").exit_code == 0
    assert ".param len=2 * 0.05 r={4700}" in Path("b.cir").read_text()


def test_the_advice_on_a_positive_capacitance_works(command, saved):
    model = ".model m cpl length=0.125 C=80p 40p 80p L=200n 100n 200n"
    loads = "R1 b 0 50\nR2 c 0 50\nR3 d 0 50"
    deck = saved("a.cir", f"t\nV1 a 0 AC 1\n{loads}\nP1 a c 0 b d 0 m\n{model}\n.ac lin 1 1e8 1e8")
    assert "--set capacitance=mutual" in command("simulate", deck).stderr
    assert command("simulate", deck, "--set", "capacitance=mutual").exit_code == 0


@pytest.mark.parametrize(
    ("option", "message"),
    [
        ("--set=lenght=1", "no top-level .param (len, r)"),
        ("--set=W2.length=1", "no top-level .param"),
        ("--set=r=1\n.control\nshell ls", "not a number or plain arithmetic"),
        ("--set=r=v(`ls`)", "give a number"),
        ("--set=ends=joined", "ends does not apply to a W or P element"),
        ("--dialect=spectre", "no dialect 'spectre'"),
    ],
)
def test_a_bad_setting_is_refused(command, saved, option, message):
    result = command("convert", saved("a.sp", DECK), option)
    assert result.exit_code == 2 and message in result.stderr
    assert not Path("out").exists()


@pytest.mark.parametrize("value", ["2 * 25", "2 *\n+ 25 other=1", "{2*{25}} ; ohms", "max(5, 50)"])
def test_a_circuits_parameter_is_replaced_whole(saved, value):
    netlist = f'netlist = """\n.param r0 = {value}\nR1 a ref {{r0}}\n"""'
    spec = saved("r.toml", f'kind="circuit"\nfmax=1e6\npins=["a", "ref"]\n{netlist}')
    waves = modalspice.load(spec, **{"netlist.r0": 75}).wave_matrix(2j * math.pi)
    assert waves.ravel() == pytest.approx([0.2])
