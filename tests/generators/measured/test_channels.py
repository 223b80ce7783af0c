"""Long channels, against a closed form and against a direct convolution."""

import numpy as np
import pytest

import modalspice
from modalspice.models.waves import cascade
from support.channels import RATE, backplane, bits, convolved, differential, eye_cards, eye_height
from support.checks import failed
from support.lines import public_file
from support.lumped import capacitor, in_fixture
from support.measured import cable, measured, noisy, touchstone_text, two_port

pytestmark = pytest.mark.filterwarnings("ignore:.*has no sample at DC")
HERTZ = np.linspace(0, 20e9, 801)


def eyes(ngspice, model, through, order="a b c d", count=200):
    """In ngspice at the header's step, and by convolution."""
    part, levels = modalspice.build(model), bits(count)
    stop = count / RATE + model.wire_delay + 3 / RATE
    found = ngspice(
        eye_cards(part.text, part.name, levels, order),
        f"tran {part.step!r} {stop!r} 0 {part.step!r}",
    )
    true = convolved(model.hertz, through, levels, stop)
    return (
        eye_height(found["time"], found["c"] - found["d"], levels, model.wire_delay),
        eye_height(*true, levels, model.wire_delay),
    )


@pytest.fixture(scope="module")
def board():
    return measured(backplane(HERTZ), HERTZ)


@pytest.mark.slow
def test_a_backplane_holds_between_its_samples_too(board, ngspice):
    result = modalspice.check(board)
    assert not failed(result) and result.form == "delayed"
    assert result.step > 2e-12
    part = modalspice.build(board)
    cards = [part.text, "X1 a b c d 0 model", "I1 b a ac 0.02"]
    found = ngspice([*cards, *(f"R{n} {n} 0 50" for n in "abcd")], "ac lin 311 11meg 19g")
    true = differential(backplane(found["frequency"].real))
    heard = abs(true) > 0.01
    assert abs(20 * np.log10(abs((found["c"] - found["d"]) / true)))[heard].max() < 0.3


def test_its_eye_is_that_of_a_direct_convolution(board, ngspice):
    found, true = eyes(ngspice, board, differential(board.samples))
    assert true > 0.1 and found == pytest.approx(true, rel=0.03)


def test_it_stays_stable_at_a_coarse_step_between_hard_ends(board, ngspice):
    part = modalspice.build(board)
    cards = [part.text, "V1 s 0 pwl(0 0 20n 1)", "R1 s a 1", "X1 a b c d 0 model", "R2 b 0 1"]
    found = ngspice([*cards, "R3 c 0 10k", "R4 d 0 10k"], "tran 5n 600n")
    assert part.guard < 1e-9
    assert abs(found["c"]).max() < 1.5 and found["c"][-1] == pytest.approx(1, abs=0.01)


def test_the_through_row_fails_alone_on_an_error_that_s_allows(board, saved):
    """A tenth less at −36 dB is 0.0016 in S, and 0.9 dB."""
    waves = backplane(HERTZ)
    weak = np.exp(-(((HERTZ - HERTZ[abs(differential(waves)) > 0.016][-1]) / 2e9) ** 2))
    waves[:, 2:, :2] *= 1 + 0.1 * weak[:, None, None]
    library = saved("m.lib", modalspice.build(board).text)
    assert failed(modalspice.check(measured(waves, HERTZ, tolerance=0.01), lib=library)) == {
        "through"
    }


def test_delay_is_not_noise():
    hertz = HERTZ[2::2]
    clean, rough = backplane(hertz, 6e-9), noisy(backplane(hertz, 6e-9), 1e-3)
    assert modalspice.results(measured(clean, hertz))["noise"] < 3e-4
    assert modalspice.results(measured(rough, hertz))["noise"] == pytest.approx(1e-3, rel=0.3)


def test_a_cable_has_its_resistance_at_dc_and_does_not_leak(ngspice):
    hertz = np.linspace(3e5, 5e8, 401)
    s = 2j * np.pi * hertz
    series, shunt = 0.25 + 7e-4 * np.sqrt(s / np.pi) + s * 1.25e-6, s * 5e-10
    angle, z = np.sqrt(series) * np.sqrt(shunt), np.sqrt(series) / np.sqrt(shunt)
    waves = two_port(np.cosh(angle), z * np.sinh(angle), np.sinh(angle) / z, np.cosh(angle))
    model = measured(waves, hertz)
    assert modalspice.results(model)["dc_value"].startswith("0.25")
    cards = [modalspice.build(model).text, "X1 a b 0 model"]
    assert ngspice([*cards, "I1 0 a 1", "V1 b 0 0"], "op")["a"][0] == pytest.approx(0.25, rel=0.02)
    assert ngspice([*cards, "V1 s 0 400", "R1 s a 1meg"], "op")["b"][0] == pytest.approx(
        400, abs=0.01
    )


def test_a_library_that_leaks_at_dc_fails(saved):
    hertz = np.linspace(2e6, 1e9, 500)
    model = measured(cable(hertz, 5e-9), hertz)
    text = modalspice.build(model).text.replace(".ends", "Rleak p1 ref 1meg\n.ends")
    assert failed(modalspice.check(model, lib=saved("m.lib", text))) == {"dc resistance"}


def test_a_blocking_capacitor_in_a_cable_is_open_at_dc():
    hertz = np.linspace(3e5, 1e9, 801)
    waves = cascade(in_fixture("series", capacitor(hertz, 100e-9)), cable(hertz, 10e-9, 50.0))
    assert measured(waves, hertz).at_dc.ohms == (np.inf,)


@pytest.mark.parametrize(
    ("impedance", "farads", "shows"),
    [(50, 1e-7, True), (52, 1e-7, True), (75, 1e-8, True), (60, 1e-7, False), (60, 1, False)],
)
def test_a_blocking_capacitor_shows_at_50_mhz_or_is_said_to_hide(impedance, farads, shows):
    hertz = np.linspace(5e7, 5e9, 100)
    block = in_fixture("series", 0.02 + 1 / (2j * np.pi * hertz * farads))
    dc = measured(cascade(block, cable(hertz, 0.3e-9, impedance)).round(7), hertz).at_dc
    assert (dc.ohms == (np.inf,)) == shows and (shows or dc.hidden < farads)


@pytest.mark.parametrize("delay", [0.3e-9, pytest.param(4e-9, marks=pytest.mark.slow)])
def test_a_blocking_capacitor_that_could_hide_is_named_and_the_advice_works(saved, ngspice, delay):
    hertz = np.linspace(2e7, 5e9, 250)
    file = saved("part.s2p", touchstone_text(noisy(cable(hertz, delay), 5e-4), hertz))
    assert "in series would not show" in " ".join(modalspice.load(file).assumptions)
    result = modalspice.check(modalspice.load(file, dc="open"))
    assert not failed(result)
    cards = [result.library, "X1 a b 0 part"]
    assert abs(ngspice([*cards, "V1 a 0 1", "R1 b 0 50"], "op")["b"][0]) < 1e-9


@pytest.mark.slow
@pytest.mark.parametrize(
    ("name", "error"),
    [
        ("SerDes_Demo_02_Thru.s4p", 0.0045),
        ("TEC_Whisper42p8in_Meg6_THRU_C8C9.s4p", 0.005),
        ("peters_01_0605_B12_thru.s4p", 0.01),
    ],
)
def test_a_real_backplane_passes(name, error):
    result = modalspice.check(modalspice.load(public_file(f"channels/{name}")))
    assert not failed(result) and result.errors["ac"] < error


@pytest.mark.slow
def test_a_real_backplanes_eye_is_that_of_a_direct_convolution(ngspice):
    model = modalspice.load(public_file("channels/TEC_Whisper42p8in_Meg6_THRU_C8C9.s4p"))
    found, true = eyes(ngspice, model, differential(model.samples, (0, 2), (1, 3)), "a c b d", 1000)
    assert found == pytest.approx(true, rel=0.03)
