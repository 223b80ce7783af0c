"""A device's parameter is translated or refused, and never dropped.

The values are worked out from each manual's equations.
"""

import json
import math

import numpy as np
import pytest

import modalspice
from modalspice import InputError
from support.decks import lines, voltage

LOAD = "I1 0 b 1"  # so v(b) is a resistance
METER = "V1 a 0 {}|H1 b 0 V1 -1"  # so v(b) is the current that a takes
THERMAL = 8.617333e-5 * 300.15  # volts
IDEAL = ".model d D(Ron=1 Roff=1G Vfwd=2)"
ZENER = ".model d D(Is=1f BV=5 IBV=1m {})"
MOS = ".model m NMOS(KP=1 VTO=1 L=1u W=2u {})"


def switch(volts, keys, control=1):
    return f"{METER.format(volts)}|V2 c 0 {control}|S1 a 0 c 0 s|.model s SW(Vt=0.5 {keys})"


def jfet(gate, drain, keys, kind="NJF"):
    return f"{METER.format(gate)}|V2 d 0 {drain}|J1 d a 0 j|.model j {kind}(VTO=-2 BETA=1m {keys})"


LEVEL_2 = math.exp(math.log(1e4) / math.pi * math.atan(5) + math.log(1e-4) / 2)  # siemens
IONISED = 4e-3 * 0.01 * 10 * math.exp(-20 / 10)  # amperes
TRANSLATED = [
    ("ltspice", switch(10, "Ron=0.1 Roff=1Meg Vh=-0.1 Ilimit=2"), 2),
    ("ltspice", switch(-10, "Ron=0.1 Roff=1Meg Ilimit=2"), -2),
    ("ltspice", switch(10, "Ron=0.1 Roff=1k Ilimit=2", control=0), 0.01),
    ("ltspice", switch(1, "Ron=1 Roff=1Meg Vh=-0.1 Vser=0.7"), 0.3),
    ("ltspice", switch(1, "Ron=1 Vser=0.7 Lser=1n"), 0.3),
    ("ltspice", switch(9, "Ron=1 Roff=10k Vh=-0.1 level=2"), 10 * math.tanh(0.9 * LEVEL_2)),
    ("ltspice", switch(-9, "Ron=1 Roff=10k Vh=-0.1 level=2 oneway"), 0),
    ("ltspice", f"I1 0 b 10m|D1 b 0 d n=3|{IDEAL}", 6.03),
    ("ltspice", f"{LOAD}|D1 b 0 d 4 m=2|{IDEAL}", 2.125),
    ("ltspice", "I1 0 b 1m|D1 b 0 d n=3|.model d D(Is=1n Rs=10)", 3 * (THERMAL * 13.8155 + 0.01)),
    ("ltspice", "I1 b 0 0.1n|D1 b 0 d|.model d D(Is=1e-20 BV=5)|.options gmin=1e-18", -5),
    ("ltspice", f"{LOAD}|R1 b 0 10 tc=0.01,1e-3,1e-4|.temp 37", 13),
    ("ltspice", f"{METER.format(3)}|R1 a 0 R=1 + V(a) m=2 tc=0.01 temp=37", 3 / 2.2),
    ("ltspice", f"{LOAD}|R1 b 0 5 noiseless|R2 b 0 1 m=0", 5),
    ("ltspice", f"{METER.format(4)}|B1 a 0 P=10", 2.5),
    ("ltspice", f"{METER.format(4)}|I1 a 0 tbl=(0,0, 8,2)|I2 a 0 R=2", 3),
    (
        "pspice",
        f"{LOAD}|X1 b s PARAMS: r=2, k=3|.subckt s p PARAMS:r=1, k=1,|R1 p 0 {{r*k}}|.ends",
        6,
    ),
    ("hspice", "I1 0 b 1 * a remark|R1 b 0 10 tc1=0.01 * another|.temp 35", 11),
    ("hspice", f"{LOAD}|.parameter r=10|R1 b 0 r tc1=0.01|.temperature 35", 11),
    ("ltspice", f"{METER.format(3)}|M1 a a 0 0 m|.model m VDMOS(Kp=1 Vto=1 W=3 Ron=1 Qg=1n)", 6),
    ("pspice", f"{LOAD}|R1 b 0 rm 1|.model rm RES(TC1=0.004 T_MEASURED=77)", 0.8),
    ("pspice", f"{LOAD}|R1 b 0 rm 1|.model rm RES(TC1=.01 TC2=1e-4 T_MEASURED=7 T_ABS=57)", 1.75),
    ("pspice", f"{LOAD}|R1 b 0 rm 2|.model rm RES(TCE=2 T_MEASURED=17)|.temp 37", 2 * 1.01**40),
    ("pspice", f"{LOAD}|R1 b 0 2 TC=0.01|.options tnom=50", 2),
    ("pspice", f"I1 b 0 1m|D1 b 0 d|{ZENER.format('TBV1=1m TBV2=1e-5')}|.temp 127", -6),
    ("pspice", f"{METER.format(-4)}|D1 a 0 d|{ZENER.format('IBVL=2m NBVL=20 RS=1m')}", -2.8938e-4),
    ("pspice", f"{METER.format(0.5)}|M1 a 0 0 0 m m=2|{MOS.format('RDS=10 RG=5')}", 0.1),
    ("pspice", f"{METER.format(3)}|M1 a a 0 0 m|{MOS.format('UEXP=0.1 XQC=1')}", 4),
    (
        "pspice",
        f"I1 b 0 1m|M1 b b 0 0 m|{MOS.format('IS=1n N=2 RB=100').replace('VTO=1', 'VTO=9')}",
        -0.1 - THERMAL * 27.631,
    ),
    (None, "I1 0 b 1m|D1 b 0 d|.model d D(IS=1e-25 ISR=1n M=0)", THERMAL * 27.631),
    ("pspice", jfet(0.8, 0, "IS=1n N=2"), 2e-9 * math.expm1(0.4 / THERMAL)),
    ("pspice", jfet(0, 12, "ALPHA=0.01 VK=20"), -IONISED),
    ("pspice", jfet(0, -12, "ALPHA=0.01 VK=20", "PJF"), IONISED),
    ("hspice", "V1 a 0 1|E1 b 0 a 0 2 SCALE=3", 6),
    ("hspice", "V1 a 0 -1|E1 b 0 a 0 2 SCALE=3 ABS=1 MAX=5", 5),
    ("hspice", "V1 a 0 1|E1 b 0 VOL='2*v(a)' M=3 TC1=0.01|.temp 35", 2.2),
    ("hspice", "V1 a 0 1|G1 0 b VCCS a 0 2 M=2 SCALE=3 IC=1|R1 b 0 1", 12),
    ("hspice", f"{LOAD}|R1 b 0 10 0.01 1e-3 SCALE=2 M=4|.temp 35", 6),
    ("hspice", f"{LOAD}|L1 b 0 L=1u R=3", 3),
    ("hspice", f"{LOAD}|R1 b n$1 1k$load|R2 n$1 0 r=2k,$ another", 3e3),
    (None, "I1 0 b 1m|X1 b s|.subckt s p|D1 p 0 d 1e3|.model d D IS 1p|.ends", THERMAL * 13.8155),
    (
        None,
        f"{LOAD}|X1 b A-1|.subckt A-1 p r=2|X1 p A+1|.ends A-1|"
        ".subckt A+1 p r=3|R1 p 0 {r}|.ends",
        3,
    ),
]


@pytest.mark.parametrize(("dialect", "cards", "value"), TRANSLATED, ids=range(len(TRANSLATED)))
def test_a_parameter_does_what_its_manual_says(value_of, dialect, cards, value):
    assert value_of(cards, dialect) == pytest.approx(value, rel=2e-3, abs=1e-9)


REACTIVE = [
    ("ltspice", "I1 0 b 0.1 AC 1|L1 b 0 Flux=1m*tanh(5*x) Rser=0", 5e-3j / math.cosh(0.5) ** 2),
    ("ltspice", f"{METER.format('2 AC 1')}|C1 a 0 Q=1u*x*x m=3", 12e-6j),
    ("ltspice", switch("0 AC 1", "Ron=1u Lser=2"), 1 / 2j),
    (None, switch("0 AC 1", "Ron=4"), 1 / 4),
    ("ltspice", f"{METER.format('0 AC 1')}|D1 a 0 d n=4 m=2|{IDEAL[:-1]} Cjo=1)", 0.5j),
    ("ltspice", f"{METER.format('0 AC 1')}|M1 0 a 0 m|.model m VDMOS(Vto=9 Cgs=1 Cgso=2)", 3j),
    ("pspice", jfet("-3 AC 1", 0, "CGS=1 CGD=2 M=0.25"), 3j / 4**0.25),
    ("pspice", f"{METER.format('0 AC 1')}|Q1 a 0 0 0 q|.model q PNP(CJS=1)", 1j),
    ("hspice", "V1 a 0 AC 1|T1 a 0 b 0 Z0=50 TD=0.25 L=2|R1 b 0 50", np.exp(-0.5j)),
    ("hspice", "I1 0 a AC 1|L1 a 0 1|L2 b 0 4|K1 L1 L2 K=0.5|R1 b 0 1G", 1j),
]


@pytest.mark.parametrize(("dialect", "cards", "value"), REACTIVE, ids=range(len(REACTIVE)))
def test_a_parameter_gives_its_reactance_at_one_radian_a_second(value_of, dialect, cards, value):
    assert value_of(cards, dialect, hertz=1 / (2 * math.pi)) == pytest.approx(value, rel=1e-3)


@pytest.mark.parametrize(("letter", "cycles", "decay"), [("V", 3, 0), ("I", 2.25, 300)])
def test_a_sine_stops_after_its_cycles_at_its_first_level(saved, letter, cycles, decay):
    nodes = "b 0" if letter == "V" else "0 b"
    source = f"{letter}1 {nodes} SINE(1 2 1k 0.5m {decay} 30 {cycles})"
    (run,) = modalspice.simulate(saved("a.net", lines(f"t|{source}|R1 b 0 1|.tran 2u 5m"))).runs
    since = run.axis - 0.5e-3
    wave = 1 + 2 * np.exp(-decay * since) * np.sin(2e3 * np.pi * since + np.pi / 6)
    expected = np.where((since > 0) & (since < cycles * 1e-3), wave, 2)
    clear = abs(since - cycles * 1e-3) > 2e-6
    for engine in ("native", "ngspice"):
        assert run.signal("v(b)", engine)[clear] == pytest.approx(expected[clear], abs=2e-3)


@pytest.mark.parametrize(
    ("source", "wave"),
    [
        ("V1 b 0 SFFM(1 2 1k 20 100)", lambda w: 1 + 2 * np.sin(1e3 * w + 20 * np.sin(100 * w))),
        ("I1 0 b AM(2 1 100 1k 0)", lambda w: 2 * (1 + np.sin(100 * w)) * np.sin(1e3 * w)),
    ],
)
def test_a_modulated_source_follows_its_formula(vectors_of, source, wave):
    vectors = vectors_of(f"{source}|R1 b 0 1", "hspice", "tran 5u 5m")
    assert voltage(vectors, "b") == pytest.approx(wave(2 * np.pi * vectors["time"]), abs=1e-2)


@pytest.mark.parametrize("cards", ["C1 b c 1m IC=2|V1 c 0 0", "L1 0 b 1m IC=2 Rser=0"])
def test_any_part_starts_from_its_ic_without_uic(vectors_of, cards):
    vectors = vectors_of(f"{cards}|R1 b 0 1", "ltspice", "tran 2u 2m")
    assert voltage(vectors, "b") == pytest.approx(2 * np.exp(-vectors["time"] / 1e-3), rel=2e-3)


CARDS = [
    *("R2 a 0 1", "C2 a 0 1n", "L2 a b 1n", "V2 c 0 1", "I2 a 0 SIN(0 1 1k)", "K1 L8 L9 0.5"),
    *("E2 c 0 a 0 2", "G2 b 0 VALUE={v(a)}", "F2 b 0 V1 2", "B2 c 0 V=v(a)", "R2 a 0 R={v(a)}"),
    *("E2 c 0 TABLE {v(a)}=(0,0) (1,1)", "T2 a 0 b 0 Z0=50 TD=1n", ".ic v(a)=1"),
    *(".model m D|D2 a 0 m 2", ".model m D(Ron=1)|D2 a 0 m 2", ".model m NPN|Q2 a a 0 m 2"),
    *(".model m NJF(N=2)|J2 a a 0 m 2", ".model m NMOS|M2 a a 0 0 m", ".model m VDMOS|M2 a a 0 m"),
    *(".model m SW|S2 a b a 0 m", ".model m VSWITCH|S2 a b a 0 m", ".model m CSW|W2 a b V1 m"),
    *("D2 a 0 m|.model m D IS=1n", "D2 a 0 m|.model m D Ron=1", "Q2 a a 0 m|.model m PNP BF=9"),
    *(
        "J2 a a 0 m|.model m PJF N=2",
        "M2 a a 0 0 m|.model m PMOS KP=1",
        "R2 a 0 m 1|.model m RES R=1",
    ),
    *("M2 a a 0 0 m L=1u W=1u|.model m NMOS level=49 version=3.3.0", "Z2 a a 0 m|.model m NMF B=1"),
    *(
        "M2 a a 0 m|.model m VDMOS Kp=1",
        "S2 a b a 0 m|.model m SW Vh=-1",
        "C2 a 0 m 1|.model m CAP C=1",
    ),
    *("O2 a 0 b 0 m|.model m LTRA L=1u C=1n LEN=1", "U2 a b 0 m L=1|.model m URC K=2"),
]


@pytest.mark.slow
@pytest.mark.parametrize("cards", CARDS, ids=range(len(CARDS)))
@pytest.mark.parametrize("more", ["colour=3", "blue", "7"])
def test_nothing_at_the_end_of_a_card_vanishes(saved, cards, more):
    if more == "7" and cards.startswith(("E2 c 0 a", "F2")):
        return  # SPICE 2 takes two gains for a polynomial
    rest = "V1 a 0 1|R1 a b 1|R8 b p 1|L8 p 0 1u|L9 q 0 1u|R9 q 0 1"
    deck = saved("a.net", lines(f"t|{rest}|{cards} {more}|.op"))
    line = 8 + cards.count("|")
    with pytest.raises(InputError, match=rf"a\.net: line {line}: "):
        modalspice.convert(deck, deck.with_name("b.cir"), dialect="ltspice")
    assert not deck.with_name("b.cir").exists()


@pytest.mark.parametrize(
    ("dialect", "cards", "cause"),
    [
        ("ltspice", "D1 a 0 m|.model m D(Ron=1 Vp=3)", "has VP"),
        ("ltspice", "M1 a a 0 0 m|.model m NMOS(level=12)", "LTspice's level 12"),
        ("ltspice", "Z1 a a 0 m|.model m NIGBT", "no IGBT"),
        ("ltspice", "D1 a 0 m|.model m D(Is=1.5 e-9)", "has E|has 'e-9'"),
        ("ltspice", "D1 a 0 m|.model m D(BV=5,1)", "'1' with no key"),
        ("ltspice", "C1 a 0 1n C=2n", "two values"),
        ("ltspice", ".machine|.endmachine", "no .machine"),
        ("ltspice", "Q1 a a 0 m|.model m NPN(M=2)", "has M,"),
        ("ltspice", ".func d(x) {ddt(x)}|B1 b 0 V=d(v(a))|.ac lin 1 1 1", "ddt is 0"),
        ("hspice", "R1 a 0 m R='v(a)'|.model m R TC1=1", "drops model m"),
        ("pspice", "M1 a a 0 0 m|.model m NMOS(level=5)", "PSpice's level 5"),
        ("pspice", "S1 a 0 a 0 m|.model m VSWITCH(TD=1u)", "has TD"),
        ("pspice", "C1 a 0 m 1n|.model m CAP(VC1=0.1)", "has VC1"),
        ("pspice", "C1 a 0 m 1n|.model m CAP(VC1=0.1 VC2=1)", "leave_out=vc1,vc2"),
        ("pspice", "B1 a a 0 m|.model m GASFET", "GaAsFET"),
        ("hspice", "E1 b 0 TRANSFORMER a 0 10", "no TRANSFORMER"),
        ("hspice", ".option scalm=1u", "no option SCALM"),
        (None, ".param r=1|R1 a 0 r * 3", "Put a product in braces"),
        (None, "V2 b 0 SIN(0 1 1k) 5", "5 follows SIN's bracket"),
    ],
)
def test_what_cannot_be_translated_is_refused_by_name(saved, dialect, cards, cause):
    deck = saved("a.cir", lines(f"t|V1 a 0 1|{cards}|.op"))
    with pytest.raises(InputError, match=rf"a\.cir: line \d: .*({cause})"):
        modalspice.convert(deck, deck.with_name("b.cir"), dialect=dialect)


@pytest.mark.parametrize("verb", [pytest.param("simulate", marks=pytest.mark.slow), "convert"])
def test_a_key_that_ngspice_would_ignore_is_refused_and_can_be_left_out(command, saved, verb):
    part = ".subckt s p|Q1 p p 0 Fast|.model Fast NPN(mfg=Acme Parts Vceo=30 BVcbo=60)|.ends"
    deck = saved("a.cir", lines(f"t|I1 0 a 1m|X1 a s|{part}|.op"))
    result = command(verb, deck)
    assert result.exit_code == 2
    assert "a.cir: line 6: model Fast has BVCBO," in result.stderr
    advice = result.stderr.rstrip(". \n").split()[-2:]
    assumed = json.loads(command(verb, deck, *advice, "--json").stdout)["assumptions"]
    assert "By leave_out, a model's BVCBO is not modelled (Fast)." in assumed


@pytest.mark.parametrize(
    ("dialect", "card", "value"),
    [("ltspice", ".lib", 0.5), (None, ".lib", 0.5), ("ltspice", ".include", 1 / 3)],
)
def test_lib_gives_only_a_files_definitions(saved, value_of, dialect, card, value):
    saved("p.lib", lines("* parts|.subckt div a b|R1 a b 1k|.ends|Rtest b 0 1k"))
    assert value_of(f"V1 a 0 1|X1 a b div|R2 b 0 1k|{card} p.lib", dialect) == pytest.approx(value)


def test_the_dialect_and_each_of_its_defaults_are_in_the_account(saved):
    cards = "V1 a 0 PULSE(0 1 0 0 0 1m 2m)|L1 a b 1m|L2 b c 1m Rser=1|L3 c d 1m|R1 d 0 9|.tran 1m"
    deck = saved("a.net", lines(f"t|{cards}|.backanno"))
    for result in (
        modalspice.simulate(deck, engine="native"),
        modalspice.convert(deck, deck.with_name("b.cir")),
    ):
        first, *others = result.assumptions
        assert first == result.notes[0]
        assert "as LTspice would read it, because of .backanno in line 8" in first
        assert others == [
            "As in LTspice, a PULSE's edge of 0 takes a tenth of its shorter level (V1).",
            "As in LTspice, an inductor that is not coupled and has no Rser has 1 mΩ (L1, L3).",
            "A transient with no step takes at most a thousandth of its run (.tran).",
        ]
