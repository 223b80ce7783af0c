"""What another simulator does as a matter of course, and ngspice does otherwise."""

import math

import numpy as np
import pytest

import modalspice

REFERENCE = ".subckt ref out GND|V1 x GND 5|E1 out GND value={v(x,GND)}|.ends"
DIODE = 8.617333e-5 * 300.15 * math.log(1e-3 / 1e-13)


def signal(saved, dialect, cards):
    deck = saved("deck.cir", "\n".join(["title", *cards.split("|"), ".end\n"]))
    return modalspice.simulate(deck, dialect=dialect, probes="v(a)").runs[0].signal("v(a)")


@pytest.mark.parametrize(
    ("dialect", "cards", "volts"),
    [
        ("pspice", f"{REFERENCE}|V1 b 0 -12|X1 a b ref|.op", -7),
        ("pspice", "V1 x 0 AC 1|E1 a 0 VALUE={DDT(v(x))}|.ac lin 1 1k 1k", 2j * math.pi * 1e3),
        ("ltspice", "V1 x 0 AC 1|B1 a 0 V=2*ddt(ddt(v(x)))|.ac lin 1 1 1", -8 * math.pi**2),
        ("ltspice", "I1 0 a 1|R1 a 0 10|.options gshunt=0.1|.op", 5),
        ("hspice", "I1 0 01 1|R1 1 00 1|R2 01 0 1|E1 a 0 1 0 1|.op", 0.5),
        ("pspice", "I1 0 a 1m|D1 a 0 d 10|.model d D(IS=1e-14)|.op", DIODE),
    ],
    ids=["pin named gnd", "ddt", "second ddt", "gshunt", "leading zeros", "area"],
)  # fmt: skip
def test_a_deck_gives_its_simulators_value(saved, dialect, cards, volts):
    assert signal(saved, dialect, cards)[-1] == pytest.approx(volts, rel=1e-3)


def test_a_derivative_holds_throughout_a_transient(saved):
    volts = signal(saved, "pspice", "E1 a 0 VALUE={DDT(time*3)}|R1 a 0 1|.tran 1u 1m")
    assert np.abs(volts[1:] - 3).max() < 0.01


PAIR = """kind = "line"
fmax = "1 MHz"
[datasheet]
impedance = 100
velocity_factor = 0.66
resistance = "0.2 ohm/m"
"""
BIASED = ".include pair.toml|V1 p 0 48|V2 n 0 12|R1 a 0 100|R2 b 0 100|.op|X1 p n a b pair"


def test_a_pair_that_steps_to_a_lower_impedance_keeps_its_equal_wires(saved):
    steps = "[[segment]]\nlength = 10\n[[segment]]\nlength = 10\ndatasheet = {impedance = 60}"
    saved("pair.toml", PAIR + steps)
    assert signal(saved, None, BIASED)[0] == pytest.approx(48 * 100 / 102, rel=1e-4)


def test_an_instances_length_in_an_unknown_unit_is_refused(saved):
    saved("pair.toml", f"length = 1\n{PAIR}")
    with pytest.raises(modalspice.InputError, match="the unit 'mi' is unknown"):
        signal(saved, None, f"{BIASED} length=1mi")


@pytest.mark.parametrize("dialect", ["ngspice", "kicad", "ltspice", "pspice", "hspice"])
def test_a_pattern_is_a_waveform_in_every_dialect(saved, dialect):
    """At a depth of 0 the duty is a half, and each pulse lies in the middle of its period."""
    deck = saved("a.cir", "t\nV1 a 0 PWM(0 2 1meg 1n 0 50)\nR1 a 0 1\n.tran 0.1u 1u")
    (run,) = modalspice.simulate(deck, engine="native", dialect=dialect).runs
    levels = np.interp([0.1e-6, 0.5e-6, 0.9e-6], run.axis, run.signal("v(a)"))
    assert levels == pytest.approx([0, 2, 0], abs=0.01)


def test_a_parameter_may_have_a_patterns_name(value_of):
    assert value_of(".param pwm=3\nV1 b 0 pwm\nR1 b 0 1", "ltspice") == pytest.approx(3)
