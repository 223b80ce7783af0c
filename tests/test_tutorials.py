"""Each tutorial's commands run as they stand, and give the figures that its text states.

`support.tutorials` says what is compared. Each tutorial also has a function here, which holds its
main figures to a truth from outside modalspice. It returns the arithmetic that the text may quote.
"""

import math
import re
import shutil

import numpy as np
import pytest
from scipy.signal import lsim
from tutorial_pictures import PICTURES

from support.lines import EXAMPLES, ROOT, public_file
from support.tutorials import TUTORIALS, Figure, faults, figures, follow, misprints


def after(words, output):
    """Return the value of the first figure with a unit that follows some words."""
    return next(one.value for one in figures(output[re.search(words, output).end() :]) if one.unit)


def peak(probe, output):
    """Return the largest magnitude of a probe, from the sentence that gives its range."""
    low, high, *_ = figures(output.partition(f"{probe} lies between")[2])
    return max(-low.value, high.value)


def parallel(*impedances):
    return 1 / sum(1 / one for one in impedances)


def crosstalk(first, ground_between, slower, _):
    # C. R. Paul, Analysis of Multiconductor Transmission Lines: 113.02 mV for 1 V, with no loss.
    lossless = 3.3 * 0.11302
    assert 0.985 * lossless < peak("v(quiet)", first) < lossless
    worst = [
        max(peak("v(quiet)", output), peak("v(quiet_far)", output))
        for output in (first, ground_between, slower)
    ]
    assert worst[0] > worst[1] > 0.2 > worst[2]
    return [Figure(lossless, "V"), Figure(0.2, "V"), Figure(50, "mil")]


def dip(resistance, inductance, across, capacitance, damper):
    """Return the peak volts across a bead, into a capacitor and a damper, at a step of 0.1 A."""
    s = np.polynomial.Polynomial([0, 1e6])  # time is in microseconds
    bead = resistance * (across + s * inductance) + s * inductance * across, across + s * inductance
    lag = 1 + s * damper * 10e-6
    admittance = bead[1] * lag + bead[0] * s * (capacitance * lag + 10e-6)
    time = np.linspace(0, 20, 2001)
    system = (bead[0] * lag).coef[::-1], admittance.coef[::-1]
    return lsim(system, 0.1 * (time / 0.1).clip(max=1), time)[1].max()


def touchstone(fitted, ringing, damped, _):
    dips = [dip(0.1, 2e-6, 680, 1e-6, damper) for damper in (1e6, 0.7)]
    found = [peak("v(supply,rail)", output) for output in (ringing, damped)]
    assert found == pytest.approx(dips, rel=0.005)
    assert dips[0] > 0.1 > dips[1]
    assert after("At DC", fitted) == pytest.approx(0.1, rel=0.01)
    ring = Figure(1 / (2 * math.pi * math.sqrt(2e-6 * 1e-6)), "Hz"), Figure(math.sqrt(2), "Ω")
    return [*ring, *(Figure(volts, "V") for volts in dips)]


def balun(five, nine, _):
    megahertz, real, loss = np.loadtxt(EXAMPLES / "ferrite.csv", delimiter=",", skiprows=2).T
    permeability = np.interp(3.5, megahertz, np.hypot(real, loss))
    in_air = 2e-7 * 5**2 * 12.7e-3 * math.log(35.5 / 23)
    ohms = 2 * math.pi * 3.5e6 * in_air * permeability
    found = [after("Common-mode impedance", output) for output in (five, nine)]
    assert found == pytest.approx([ohms, ohms * (9 / 5) ** 2], rel=0.04)
    assert found[0] < 1e3 < found[1]
    return [Figure(in_air, "H"), Figure(ohms, "Ω"), Figure(1e3, "Ω")]


def noise(hertz, mode, x=0.0, choke=0.0, y=0.0):
    """Return a mode's dBµV at a harmonic of supply.cir, from the circuit of one wire."""
    s = 2j * math.pi * hertz

    def harmonic(corners, values):
        time = np.arange(10_000) * 1e-9
        return math.sqrt(2) * abs(np.mean(np.interp(time, corners, values) * np.exp(-s * time)))

    receiver = 50 + 1 / (s * 0.25e-6)
    lisn = parallel(s * 50e-6, receiver)
    if mode == "common":
        source = 2 / (s * 20e-12)
        current = harmonic([0, 0.2e-6, 4e-6, 4.2e-6], [0, 400, 400, 0]) / source
    else:
        source = (0.5 + 1 / (s * 100e-6)) / 2
        current = harmonic([0, 3.8e-6, 3.801e-6, 4.001e-6], [0, 1.2, 1.2, 0])
    load, winding = lisn, 0
    if choke:
        inductance = choke * (1.99 if mode == "common" else 0.01)
        winding = parallel(0.3 + s * inductance, 50e3, 1 / (s * 8e-12))
        source = parallel(source, 0.2 + s * 5e-9 + 1 / (s * y))
        if mode != "common":
            load = parallel(lisn, (0.03 + s * 10e-9 + 1 / (s * x)) / 2)
    volts = current * source * load / (source + winding + load) * 50 / receiver
    return 20 * math.log10(abs(volts) / 1e-6)


def class_b_average(hertz):
    return max(46, 56 - 10 * math.log(hertz / 150e3) / math.log(500 / 150))


def mains_filter(bare, first_try, second_try, _):
    filters = (), (100e-9, 10e-3, 2.2e-9), (1e-6, 15e-3, 4.7e-9)
    for output, parts in zip((bare, first_try, second_try), filters, strict=True):
        for mode in ("common", "differential"):
            words = f"{mode} mode (needs|has)"
            excess = after(words, output) * (1 if f"{mode} mode needs" in output else -1)
            hertz = after(f"{words}.*? at", output)
            expected = noise(hertz, mode, *parts) - class_b_average(hertz)
            assert excess == pytest.approx(expected, abs=0.3), (mode, parts)
    assert after("Target:", second_try) > 6
    leak = Figure(230 * 2 * math.pi * 50 * 4.7e-9, "A"), Figure(230, "V"), Figure(50, "Hz")
    by_hand = Figure(noise(600e3, "common"), "dBµV"), Figure(class_b_average(600e3), "dBµV")
    drain = math.sqrt(2) * 400 * 0.4 * abs(np.sinc(6 * 0.4) * np.sinc(600e3 * 200e-9))
    return [*leak, *by_hand, Figure(drain, "V"), Figure(20 * math.log10(2), "dB")]


def power_rail(_, as_drawn, optimised, __):
    """At 90 kHz the copper hardly counts, so the rail is its regulator beside its capacitors."""
    biased = [after(f"{name}:.*? has", as_drawn) for name in ("C1", "C4", "C7")]
    farads = biased[0] + biased[1] + 3 * biased[2]
    hertz, lossless = 1 / (2 * math.pi * math.sqrt(200e-9 * farads)), 200e-9 / (0.02 * farads)
    assert after("at U2 is .*? at", as_drawn) == pytest.approx(hertz, rel=0.03)
    # The copper's loop and the capacitors' ESR are each a few milliohms.
    ohms = after("at U2 is", as_drawn)
    assert lossless * 20 / 28 < ohms < lossless * 20 / 23
    assert after("at most", optimised) < 100
    target = Figure(3.3 * 0.015 / 0.15, "Ω")
    return [target, Figure(farads, "F"), Figure(hertz, "Hz"), Figure(lossless, "Ω")]


def converter(loop, ringing, snubbed):
    # PyPEEC gives the copper 5.5 nH. Two ceramics add 0.4 nH, and the transistor has 330 pF.
    hertz = 1 / (2 * math.pi * math.sqrt(5.9e-9 * 330e-12))
    found = [after("rings at", output) for output in (loop, ringing)]
    assert found == pytest.approx([hertz, hertz], rel=0.03)
    assert after("from 0 V to", ringing) > 5 > after("from 0 V to", snubbed)
    given = [
        Figure(5, "V"),
        Figure(12, "V"),
        Figure(500e3, "Hz"),
        Figure(5.5e-9, "H"),
        Figure(0.4e-9, "H"),
    ]
    return [*given, Figure(hertz, "Hz"), Figure(1.5e-9 * 12**2 * 500e3, "W")]


def kicad_library(_, __, thin, ___, thicker):
    losses = [0.28 * 10, 0.151 * 10]  # the data sheets' decibels per metre
    volts = [10 ** (-loss / 20) for loss in losses]
    found = [peak("v(received)", output) for output in (thin, thicker)]
    assert found == pytest.approx(volts, rel=0.01)
    assert found[0] < 0.8 < found[1]
    return [*(Figure(one, "V") for one in (1, 0.8, *volts)), *(Figure(one, "dB") for one in losses)]


TRUTHS = crosstalk, touchstone, balun, mains_filter, power_rail, converter, kicad_library


def text_of(name):
    return (TUTORIALS / f"{name}.md").read_text(encoding="utf-8")


@pytest.mark.slow
@pytest.mark.parametrize("truth", TRUTHS, ids=lambda truth: truth.__name__)
def test_a_tutorial_gives_what_it_states(tmp_path, truth):
    if truth is kicad_library and not shutil.which("kicad-cli"):
        pytest.skip("kicad-cli is not installed")
    text = text_of(truth.__name__)
    outputs = follow(text, tmp_path)
    reckoned = truth(*outputs)
    assert faults(text, outputs, reckoned) == [], "\n".join(outputs)
    for name in re.findall(r"`(out/[\w/.]*)`", text):
        assert (tmp_path / name).exists(), name
    wrong = list(misprints(text, 1.15))
    assert len(wrong) > 2 and all(faults(one, outputs, reckoned) for one in wrong)


@pytest.mark.slow
def test_a_real_vendors_file_gives_the_dip_of_that_vendors_own_spice_model(command, saved):
    """Murata's capacitor of 220 µF takes the ceramic's place in the Touchstone tutorial."""
    deck = (EXAMPLES / "tutorials/load_step.cir").read_text()
    saved("bead.s2p", (EXAMPLES / "tutorials/bead.s2p").read_bytes())
    dips = []
    for name, joined in (
        ("GRM32_series.s2p", "0 GRM32_series"),
        ("GRM32.mod", "GRM32ER60J227ME05_DC0V_25degC"),
    ):
        saved(name, public_file(f"parts/{name}").read_bytes())
        cards = f".include {name}\nXceramic rail 0 {joined}"
        saved("own.cir", deck.replace("Cceramic rail 0 1u", cards))
        result = command("simulate", "own.cir", "--probe", "v(supply,rail)", "--engine", "ngspice")
        dips.append(peak("v(supply,rail)", result.stdout))
    assert dips[0] == pytest.approx(dips[1], rel=0.01) and 0.01 < dips[0] < 0.02


PAGE = """\
A cable of 2 m, as in `examples/ribbon_cable.toml`:

```toml
length = "2 m"
```

```sh
./run something --at 30MHz
```

```text
Probe   Peak
────────────
v(a)    -1.00 V  …
```

It peaks at **1 V**, which is 3.0 dB at 30 MHz, and by hand 0.99 V.
"""
PRINTED = "Title\nProbe  Peak\n─────\nv(a)   -996 mV  3.04 dB\n"


def test_a_page_may_round_its_figures():
    assert faults(PAGE, [PRINTED], [Figure(0.99, "V")]) == []


@pytest.mark.parametrize(
    ("right", "wrong"),
    [
        ("-1.00 V", "1.00 V"),
        ("-1.00 V", "-1.03 V"),
        ("-1.00 V", "-1.00 A"),
        ("v(a) ", "v(b) "),
        ("**1 V**", "**1 mV**"),
        ("**1 V**", "**2 m**"),
        ("3.0 dB", "3.3 dB"),
        ("at 30 MHz,", "at 40 MHz,"),
        ("0.99 V", "0.95 V"),
        ('length = "2 m"', 'length = "2.0 m"'),
        ("-996 mV", "-960 mV"),
        ("3.04 dB", "3.24 dB"),
    ],
)
def test_a_change_in_the_text_or_in_the_output_is_found(right, wrong):
    page, printed = PAGE.replace(right, wrong), PRINTED.replace(right, wrong)
    assert faults(page, [printed if page == PAGE else PRINTED], [Figure(0.99, "V")])


@pytest.mark.parametrize("command", ["false", "true  # exit code 1", "echo warning >&2"])
def test_a_command_that_ends_otherwise_than_stated_is_found(tmp_path, command):
    with pytest.raises(AssertionError):
        follow(f"```sh\ntrue\n{command}\n```\n", tmp_path)


def test_every_tutorial_has_its_truth_and_its_pictures():
    names = sorted(path.stem for path in TUTORIALS.glob("*.md"))
    assert names == sorted(truth.__name__ for truth in TRUTHS) == sorted(PICTURES)
    for name in names:
        shown = re.findall(r"\(\.\./pictures/(\w+)\.png\)", text_of(name))
        assert {*shown} == {*PICTURES[name]} - {"front"}
        for example in re.findall(r"examples/[\w/.-]*\w", text_of(name)):
            assert (ROOT / example).exists(), example
        for picture in PICTURES[name]:  # an empty one has 2 kB
            assert 5_000 < (ROOT / f"docs/pictures/{picture}.png").stat().st_size < 55_000, picture
