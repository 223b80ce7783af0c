"""Each dialect's cards, against values worked out by hand from that simulator's rules.

Every case is read natively where it is linear, and converted and run in stock ngspice.
"""

import contextlib
import math
import warnings

import pytest
from hypothesis import given, strategies as st

import modalspice
from modalspice import InputError, InputWarning
from modalspice.decks.reader import read_deck
from modalspice.formats.spice.dialects import DIALECTS, Dialect
from modalspice.formats.spice.files import read_files
from modalspice.kinds.sources import read_line
from modalspice.ngspice.jobs import Job
from modalspice.ngspice.pool import Pool
from support.decks import lines

LOAD = "I1 0 b 1"  # so v(b) is a resistance
SEG = ".subckt s p x=1 y=1|R1 p 0 {y}|.ends"
MINUS_TWO = "V1 a 0 -2|R1 b 0 1"
SWITCH = f"{LOAD}|S1 b 0 c 0 sw|.model sw VSWITCH(RON=1 ROFF=100 VON=2 VOFF=1)"
DIODE = "R1 a b 10|D1 b 0 d|.model d D(Ron=10 Roff=1G Vfwd=1 Vrev=3 mfg=Acme)"
BRANCHES = ".param x=1|.if (x)|.param y=1|.else|.param y=2|.endif|R1 b 0 {y}"


ONE_MEANING = [
    ("V1 a 0 1|R1 a b 4k7|R2 b 0 2k2", 2.2 / 6.9),
    (f"{LOAD}|R1 b 0 {{2R2+1d1}}", 12.2),
    (f"{LOAD}|R1 b 0 1000μ", 1e-3),
    (f"{LOAD}|.param w=1000mil|R1 b 0 {{w}}", 0.0254),
    ("B1 0 b I=2A|R1 b 0 1", 2),
    (".param i0=2A|I1 0 b {i0}|R1 b 0 1", 2),
    ("V1 a 0 1 Rser=25|L1 a b 1u Rser=25|R2 b 0 50", 0.5),
    (f"{LOAD}|C1 b 0 1u Rpar=7 Rser=1 V=16 Irms=1", 7),
    (f"{LOAD}|R_R1 b 0 50 TC=0,0", 50),
    (f"{LOAD}|R1 b 0 50 TC=0.01,1e-4|.temp 37", 55.5),
    (f"{LOAD}|R1 b 0 rm 50|.model rm RES(R=2 TC1=0.01 DEV=5%)|.options temp=37", 110),
    (f"{LOAD}|X1 b s PARAMS: r=150|.subckt s p PARAMS:|R1 p 0 {{r}}|.ends", 150),
    (f"{LOAD}|.params x=3|.if (x=3)|R1 b 0 1|.else|R1 b 0 2|.endif|.backanno", 1),
    (f"{LOAD}|R1 b 0 {{4*arctan(1)/pi+2*-(3)+7\\2+9}}", 7),
    (f"{LOAD}|.param r = 5 * ohms, by the datasheet|R1 b 0 {{r}} * the load", 5),
    ("V1 a 0 5|E1 b 0 VALUE={LIMIT(V(a),0,2)}", 2),
    ("V1 a 0 5|E1 b 0 VALUE {IF(V(a)>1 & (V(a)<2 || V(a)>4),PWRS(-2,2),0)}", -4),
    (".param n=3|V1 a 0 5|E1 b 0 VALUE={IF(n==3,V(a),0)+IF(n!=3,1,0)}", 5),
    ("V1 a 0 2|V2 c 0 3|E1 b 0 POLY(2) (a,0) (c,0) 1 10 100 1k 10k 100k", 964321),
    ("V1 a 0 2|R1 b 0 1|G1 0 b POLY(1) a 0 3", 6),
    ("I1 0 a 2|V1 a 0 0|H1 b 0 POLY(1) V1 0 1 2", 10),
    ("I1 0 a 2|V1 a 0 0|F1 0 b POLY(1) V1 1 0 0 1|R1 b 0 1", 9),
    ("V1 a 0 1.5|E1 b 0 TABLE {V(a)} = (-1,5) (1,2) (2,4)", 3),
    ("V1 a 0 9|E1 b 0 TABLE {V(a)} = (-1,5) (1,2) (2,4)", 4),
    ("V1 a 0 1.5|.param k=2|E1 b 0 a 0 table=(1 2 {k} {2*k})", 3),
    ("V1 a 0 9|E1 b 0 a 0 2 MAX=5 MIN=-5", 5),
    (f"{LOAD}|R1 b 0 {{table(3, 1,10, 5,30)}}", 20),
    (f"{SWITCH}|V1 c 0 3", 1),
    (f"{SWITCH}|V1 c 0 0", 100),
    (f"{SWITCH}|V1 c 0 1.25", 100 * 0.01 ** (3 / 16 - 2 / 64)),
    (f"{LOAD}|I2 0 c 2m|V1 c 0 0|W1 b 0 V1 sw|.model sw ISWITCH(RON=3)", 3),
    (f"V1 a 0 5|{DIODE}", 3),
    (f"V1 a 0 -5|{DIODE}", -4),
    ("I1 0 b 1m|D1 b 0 two|.model one D(IS=1n type=silicon)|.model two AKO:one D(N=2)", 0.71467),
    (f"{LOAD}|X1 b o m=2|.subckt o p|X1 p s m=3|R2 p 0 1 m=4|.ends|{SEG}", 1 / 14),
    (f"{LOAD}|X1 b o m=2|.subckt o p|B1 p 0 I=v(p)|.ends", 0.5),
    (f"{LOAD}|R1 b Net-(R1-Pad2) 1|R2 Net-(R1-Pad2) /a{{slash}}b 2|R3 /a{{slash}}b 0 4", 7),
    (f"{LOAD}|R1 b /ä 1|R2 /ä /ö 2|R3 /ö /trace-5mil 4|R4 /trace-5mil 0 8", 15),
    ("V1 value 0 1|V2 table 0 2|V3 /a//b 0 4|E1 c 0 value table 1|B1 b c V=v(/a//b)", 3),
]


@pytest.mark.parametrize(("cards", "value"), ONE_MEANING, ids=range(len(ONE_MEANING)))
def test_syntax_with_one_meaning_needs_no_dialect(value_of, cards, value):
    assert value_of(cards) == pytest.approx(value, rel=1e-4)


# Cards, ngspice's value, the warning without a dialect, and the values in other dialects.
TWO_MEANINGS = [
    (f"{MINUS_TWO}|E1 b 0 VALUE={{V(a)**3}}", 8, "sign", {"kicad": -8, "ltspice": -8}),
    (f"{MINUS_TWO}|.param n=3|B1 b 0 V=pow(V(a),n)", 8, "sign", {"pspice": -8, "hspice": -8}),
    (f"{MINUS_TWO}|B1 b 0 V=V(a)**2.5", 2**2.5, "sign", {"kicad": 0, "hspice": 4}),
    (f"{MINUS_TWO}|B1 b 0 V=pwr(V(a),2)", -4, "sign", {"pspice": 4, "hspice": -4}),
    (".param x=-2|V1 b 0 {pwr(x,3)}", 8, "sign", {"kicad": -8, "ltspice": 8}),
    (f"{LOAD}|R1 b 0 2x", 2, "a million", {"hspice": 2e6}),
    (f"{LOAD}|.param r = 2 *3|R1 b 0 {{r}}", 6, "a comment", {"hspice": 2}),
    (f"{LOAD}|.param y=5|X1 b s y=3|{SEG}", 3, "hides", {"hspice": 5, "pspice": 3}),
    (f"{LOAD}|.param x=5|X1 b s x=3 y={{x*2}}|{SEG}", 6, "own|hides", {"ltspice": 10}),
    (f"{LOAD}|.param z=5|X1 b s z=3|.subckt s p|R1 p 0 {{z}}|.ends", 5, "declare", {"pspice": 3}),
    (f"{LOAD}|{BRANCHES}", 2, "the last y", {"hspice": 1}),
    (f"{LOAD}|R1 b gnd! 1|R2 gnd! 0 2", 3, "ground in HSPICE", {"hspice": 1}),
]


@pytest.mark.parametrize(
    ("cards", "own", "warning", "others"), TWO_MEANINGS, ids=range(len(TWO_MEANINGS))
)
def test_ngspices_meaning_holds_with_a_warning_unless_a_dialect_is_named(
    value_of, cards, own, warning, others
):
    with pytest.warns(InputWarning, match=rf"a\.cir: line \d+: .*({warning}).*--dialect"):
        assert value_of(cards) == pytest.approx(own)
    for dialect, value in others.items():
        assert value_of(cards, dialect) == pytest.approx(value, abs=1e-9), dialect


@pytest.mark.parametrize(
    ("dialect", "cards", "value"),
    [
        ("ltspice", f"{LOAD}|L1 b 0 1u", 1e-3),
        ("ltspice", "V1 a 0 0.3|B1 b 0 V=if(V(a),1,2)+10*(1^V(a))+100*!V(a)", 112),
        ("ltspice", f"{LOAD}|V1 c 0 0|S1 b 0 c 0 sw|.model sw SW(Ron=1 Roff=100 Vt=0 Vh=-1)", 10),
        ("ltspice", f"{LOAD}|R1 b 0 2|.lib C:\\LTspice\\lib\\cmp\\standard.dio", 2),
        (
            "pspice",
            f"{LOAD}|R1 b $N_0001 2|X1 $N_0001 s|V1 $G_V 0 3|.subckt s p|R1 p $G_V 1|.ends",
            6,
        ),
        ("hspice", f"{LOAD}|.option parhier=local|.param y=5|X1 b s y=3|{SEG}", 3),
        ("hspice", f"{LOAD}|R1 b 0 50 tc1=0.01|.temp 35", 55),
        ("hspice", "P1 a 0 port=1 z0=25 dc=3|.connect a b|R1 b 0 50", 2),
    ],
)
def test_a_dialects_own_defaults_hold(value_of, dialect, cards, value):
    assert value_of(cards, dialect) == pytest.approx(value)


def test_a_minus_after_an_operator_is_read_as_ngspice_reads_it(value_of, ngspice):
    with pytest.warns(InputWarning, match="Add brackets"):
        assert value_of("V1 b 0 {10*-2**2}") == ngspice(["V1 b 0 {10*-2**2}"], "op")["b"][0] == 40


def test_parasitics_give_the_impedance_of_their_circuit(value_of):
    s, drive = 2j * math.pi * 1e7, "I1 0 b AC 1"
    coil = 1 / (1 / (2 + s * 1e-6) + 1 / 300 + s * 1e-10)
    assert value_of(f"{drive}|L1 b 0 1u Rser=2 Rpar=300 Cpar=100p", hertz=1e7) == pytest.approx(
        coil
    )
    cap = 1 / (1 / (2 + s * 1e-7 + 1 / (s * 1e-9)) + 1 / 300) / 2
    found = value_of(f"{drive}|C1 b 0 1n Rser=2 Lser=100n Rpar=300 m=2", hertz=1e7)
    assert found == pytest.approx(cap)


def test_the_last_ac_value_of_a_source_holds(value_of):
    assert value_of("V1 b 0 DC ac=3 AC 2|R1 b 0 1", hertz=1e3) == pytest.approx(2)


def test_one_k_couples_every_pair_of_windings(value_of):
    cards = "I1 0 a AC 1|L1 a 0 1m|L2 c 0 1m|L3 b 0 4m|K1 L1 L2 L3 0.99|R1 b 0 1G|R2 c 0 1G"
    assert value_of(cards, hertz=1e3) == pytest.approx(2j * math.pi * 0.99 * 2, rel=1e-6)


def test_a_multiplied_winding_is_coupled_as_in_ngspice_39(value_of):
    cards = "V1 s 0 ac 1|R0 s a 1|L1 a 0 1u m=2|L2 b 0 1u|K1 L1 L2 0.5|R1 b 0 50"
    assert value_of(cards, hertz=1e6).real == pytest.approx(0.907, abs=1e-3)


def test_kicads_functions_and_powers_are_those_of_ngspices_own_mode(saved, value_of):
    texts = ["v(a)**3", "v(a)^2", "(v(a)-1)**0.5", "pow(v(a),3)", "pwr(v(a),3)", "pwrs(v(a),2)"]
    texts += ["limit(v(a),1,-1)", "if(v(a),3,4)", "stp(v(a))", "uplim(v(a),-2,1)"]
    texts += ["uplim(v(a),-9,1)", "dnlim(v(a),-1.5,1)"]
    cards = [f"E{k} n{k} 0 VALUE={{{text}}}" for k, text in enumerate(texts)]
    library = saved("mode.lib", "\n".join(["V1 a 0 -2", *cards, ""]))
    with Pool() as pool:
        mode = Job("t\nV1 a 0 1\n.end", ("op",), after=("set ngbehavior=ltpsa",))
        _, outcome = pool.run([mode, Job(f't\n.include "{library}"\n.end', ("op",))])
    assert len(outcome.vectors[0]["a"]), outcome.reason
    for k, text in enumerate(texts):
        found = value_of(f"V1 a 0 -2|E1 b 0 VALUE={{{text}}}", "kicad")
        assert found == pytest.approx(outcome.vectors[0][f"n{k}"][0], abs=1e-9), text


@pytest.mark.parametrize(
    ("text", "name"),
    [
        (".title KiCad schematic|.control|.endc", "kicad"),
        ("* C:\\work\\buck.asc", "ltspice"),
        ("t|.backanno", "ltspice"),
        ("* source FILTER", "pspice"),
        ("t|R2 $N_0001 0 1", "pspice"),
        ("t|.OPTION POST=2", "hspice"),
        ("A bus, for HSPICE", "ngspice"),
        ("Tank, to compare with LTspice", "ngspice"),
        ("* The same as tank.asc", "ngspice"),
        ("* C:\\My work\\tank 2.asc", "ltspice"),
        ("* source follower", "ngspice"),
        ("From LTspice|.control|.endc", "ngspice"),
        ("For PSpice and LTspice", "ngspice"),
    ],
)
def test_a_deck_is_known_by_what_its_writer_leaves(saved, text, name):
    deck = saved("a.cir", lines(f"{text}|V1 a 0 1|.op"))
    with warnings.catch_warnings(action="ignore"):
        result = modalspice.simulate(deck, engine="native")
    assert result.dialect == name
    assert f"read as {DIALECTS[name]} would" in result.notes[0] and "--dialect" in result.notes[0]


def test_a_vendors_library_keeps_its_dialect_and_only_the_part_in_use_is_read(saved, value_of):
    used = ".subckt cube a b|E1 b 0 VALUE={V(a)**3}|.ends"
    broken = ".subckt other a|$CDNENCSTART|eee8c5c7|$CDNENCFINISH|.ends|.model q NPN(BF={oops})"
    saved("v.lib", lines(f"* PSpice models|{broken}|{used}"))
    assert value_of(".include v.lib|V1 a 0 -2|X1 a b cube") == pytest.approx(-8)
    with pytest.raises(InputError, match=r"v\.lib: line 3: this part is encrypted"):
        value_of(".include v.lib|V1 b 0 1|X1 b other")


@pytest.mark.parametrize(
    ("cards", "cause"),
    [
        ("A1 a 0 0 0 0 0 b 0 BUF Vhigh=5", "A1 is an A device"),
        ("U1 NAND(2) $G_DPWR $G_DGND a a b D0 IO", "U1 is a digital device"),
        ("E1 b 0 LAPLACE {V(a)} = {1/(1+s)}", "no LAPLACE source"),
        ("V2 b 0 PWL REPEAT FOREVER (0 0 1 1) ENDREPEAT", "no source with REPEAT"),
        (".include secret.sub", "secret.sub is encrypted"),
        ("Q1 a a 0 2N2222", "there is no model 2N2222"),
        ("B1 b 0 V=idt(v(a))", "there is no function idt"),
        ("B1 b 0 V=gain*v(a)", "'gain' is neither"),
        (".model d D(N={oops})|D1 a 0 d", "'oops' is neither"),
        ("R2 a 0 1 colour=2", "ngspice cannot read R2: unknown parameter"),
    ],
)
def test_a_card_that_cannot_run_gets_its_file_line_and_cause(command, saved, cards, cause):
    saved("secret.sub", "* LTspice Encrypted File\n* Begin:\n 4A 1F 00\n")
    result = command("simulate", saved("a.cir", lines(f"t|V1 a 0 1|{cards}|.op")))
    assert result.exit_code == 2
    assert "a.cir: line 3: " in result.stderr and cause in result.stderr


def test_ngspices_complaint_about_an_inner_card_gets_that_cards_line(saved):
    text = "t|V1 a 0 1|X1 a s|.subckt s p|R1 p 0 1|D1 p 0 d colour=1|.ends|.model d d|.op"
    with pytest.raises(InputError, match="line 6: ngspice cannot read D1"):
        modalspice.simulate(saved("a.cir", lines(text)))


@given(st.data())
def test_any_damage_in_any_dialect_gives_a_deck_or_an_input_error(saved, data):
    for _ in range(10):
        text = lines(data.draw(st.sampled_from([case[0] for case in ONE_MEANING + TWO_MEANINGS])))
        for _ in range(2):
            at, cut = data.draw(st.integers(0, len(text))), data.draw(st.integers(0, 6))
            text = text[:at] + data.draw(st.text("\n +=(){}'*,x0-", max_size=2)) + text[at + cut :]
        dialect = Dialect.named(data.draw(st.sampled_from(list(DIALECTS))))
        with contextlib.suppress(InputError), warnings.catch_warnings(action="ignore"):
            file = read_files(saved("a.cir", f"t\n{text}\n.tran 1m"))
            deck = read_deck(file, modalspice.load, read_line, True, dialect)
            assert deck.parts.keys() == deck.origins.keys()
