"""Tables of impedance, and scikit-rf's networks, as sources."""

import numpy as np
import pytest
import skrf
from hypothesis import given, strategies as st
from PySpice.Spice.Netlist import Circuit

import modalspice
from modalspice import InputError
from support.lumped import capacitor, choke, in_fixture, in_ngspice, inductor

pytestmark = pytest.mark.filterwarnings("ignore:.*has no sample at DC")
HERTZ = np.geomspace(1e3, 1e8, 51)
Z = inductor(HERTZ, 2.2e-3, 0.5, 0, 9e3, 15e-12)
SIZE, DEGREES = abs(Z), np.degrees(np.angle(Z))


def table(header, *columns, separator=",", digits=7):
    rows = (separator.join(f"{x:.{digits}g}" for x in row) for row in zip(*columns, strict=True))
    return "\n".join([header, *rows]) + "\n"


@pytest.mark.parametrize(
    "text",
    [
        table("Frequency (Hz),|Z| (ohm),Phase (deg)", HERTZ, SIZE, DEGREES),
        table("freq [MHz],R [kΩ],X [kΩ]", HERTZ / 1e6, Z.real / 1e3, Z.imag / 1e3),
        table("f/kHz,Z (mΩ),theta (rad)", HERTZ / 1e3, SIZE * 1e3, np.angle(Z)),
        table("Freq,Impedance (MΩ),Angle", HERTZ, SIZE / 1e6, np.angle(Z)),
        table("Im(Z),Re(Z),Frequency", Z.imag[::-1], Z.real[::-1], HERTZ[::-1]),
        table("Hz\t|Z| dBΩ\tZ phase °", HERTZ, 20 * np.log10(SIZE), DEGREES, separator="\t"),
        table("A choke\n\nFrequency;Rs;Xs", HERTZ, Z.real, Z.imag, separator=";").replace(".", ","),
        table("Frequency (Hz),Z,R,X", HERTZ, SIZE, Z.real, abs(Z.imag)),
        table("Frequency (Hz),Impedance,ESR", HERTZ, SIZE, Z.real),
        table("f,Z at 25 °C,Q,phi", HERTZ, SIZE, abs(Z.imag) / Z.real, DEGREES),
    ],
    ids=range(10),
)
def test_a_table_reads_however_it_is_headed(saved, text):
    model = modalspice.load(saved("z.csv", text))
    assert model.pins == ("p1", "p2")
    assert model.lumped.ohms[:, 0] == pytest.approx(Z, rel=1e-3)


@pytest.mark.parametrize(
    ("true", "dc"),
    [
        (lambda f: inductor(f, 2.2e-3, 0.01, 0, 9e3, 15e-12), 0),
        (lambda f: inductor(f, 1e-4, 3, 0, 5e4, 15e-12), 3),
        (lambda f: capacitor(f, 1e-6, 5e-3, 2e-9), np.inf),
    ],
    ids=["choke", "coil", "capacitor"],
)
def test_the_magnitude_alone_gives_the_phase(saved, ngspice, true, dc):
    text = table("Frequency (Hz),|Z| (ohm)", HERTZ, abs(true(HERTZ)), digits=4)
    model = modalspice.load(saved("z.csv", text))
    assert modalspice.check(model).passed
    between = np.geomspace(1.2e3, 9e7, 14)
    at_dc, *found = in_ngspice(ngspice, modalspice.build(model), "reflection", [0, *between])
    assert found == pytest.approx(true(between), rel=0.05)
    assert abs(at_dc) > 1e10 if np.isinf(dc) else at_dc == pytest.approx(dc, abs=0.1)


@pytest.mark.parametrize(
    ("text", "words"),
    [
        (table("Frequency,|Z|,Phase (deg)", HERTZ, SIZE, np.angle(Z)), "seems to be in radians"),
        (table("Frequency,|Z|,Phase (rad)", HERTZ, SIZE, DEGREES), "seems to be in degrees"),
        (table("Frequency,Trace 1,Trace 2", HERTZ, SIZE, DEGREES), "cannot be told apart"),
        (table("Frequency,|Z|,Trace 2", HERTZ, SIZE, DEGREES), "cannot be told apart"),
        (table("Frequency,|Z|,Impedance", HERTZ, SIZE, SIZE), "both seem to hold"),
        (table("", HERTZ, SIZE, DEGREES), "first row that names its columns"),
        (table("Frequency,|Z|", HERTZ, -SIZE), "line 2: give |Z| from"),
        (table("Frequency,|Z|", HERTZ.round(-3), SIZE), "line 3: this frequency is there twice"),
        (table("Frequency,|Z|", HERTZ[:5], SIZE[:5]), "at least 8"),
    ],
    ids=range(9),
)
def test_a_doubtful_table_gets_a_message_with_the_cause(command, saved, text, words):
    result = command("check", saved("z.csv", text))
    assert result.exit_code == 2 and words in result.stderr


@given(st.lists(st.lists(st.text("0123456789.e-, Ωk", max_size=6), max_size=4), max_size=12))
def test_any_rows_are_read_or_refused(saved, rows):
    text = table("Frequency,|Z|,Phase", HERTZ[:9], SIZE[:9], DEGREES[:9])
    try:
        model = modalspice.load(saved("z.csv", text + "\n".join(map(",".join, rows))))
    except InputError as error:
        assert "z.csv" in str(error)
    else:
        assert np.isfinite(model.samples).all()


def network(waves):
    return skrf.Network(frequency=skrf.Frequency.from_f(HERTZ, unit="Hz"), s=waves, name="my part")


def test_a_network_goes_wherever_a_model_does():
    given = network(in_fixture("series", Z))
    assert modalspice.check(given).passed
    assert modalspice.build(given).name == "my_part"
    assert modalspice.load(given, fixture="series").pins == ("p1", "p2")
    circuit = Circuit("two")
    for name in "12":
        modalspice.attach(circuit, given, name, "a", "b", 0)
    assert str(circuit).count(".subckt") == 1


def test_a_networks_references_and_modes_are_undone():
    waves = choke(Z, inductor(HERTZ, 8e-6))
    complex_reference, mixed = network(waves), network(waves)
    complex_reference.renormalize(50 + 20j)
    mixed.se2gmm(p=2)
    for source in (complex_reference, mixed):
        assert modalspice.load(source).samples == pytest.approx(waves, abs=1e-6)
    assert complex_reference.z0[0, 0] == 50 + 20j
