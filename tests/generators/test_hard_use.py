"""Subcircuits behind probes, switches and rectifiers, at kilovolts and at any time step."""

from dataclasses import replace

import numpy as np
import pytest
from scipy.constants import Boltzmann

import modalspice
from modalspice import InputError, Line, build
from modalspice.generators import drift
from modalspice.models.nonuniform.line import NonuniformLine
from modalspice.ngspice.analyses import Tran
from modalspice.ngspice.bench import Bench, run_benches
from modalspice.ngspice.pool import Pool
from support.checks import failed
from support.kinds import LUMPED, WITH_DELAYS, instance, late_mean, seeded
from support.lines import EXAMPLES, bus, single

COAX = Line(L=250e-9, C=100e-12, length=2.0, fmax=1e9)
SLOW_COAX = Line(L=250e-9, C=100e-12, R=0.04, Rs=1.4e-4, length=2.0, fmax=3e7)
METHODS = ["trap", "gear"]


@pytest.fixture(scope="module")
def iterations():
    with Pool(timeout=120) as pool:

        def count(cards, step, stop):
            bench = Bench.around("\n".join(cards), (), Tran(step, stop, longest=step))
            (run,) = run_benches(pool, [bench])
            assert run.failure is None
            return run.iterations

        yield count


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize("step", ["5n", "1u"])
def test_a_ten_to_one_probe_reads_a_tenth_of_the_mean_after_5000_delays(ngspice, method, step):
    cards = [
        *(build(COAX).text, "X1 a 0 b 0 line", f".options method={method}"),
        *("V1 s 0 PULSE(0 10 1n 5n 5n 495n 1u)", "R1 s t 9meg", "C1 s t 24p", "R3 t a 50"),
        *("R2 b 0 1meg", "C2 b 0 16p", ".save b"),
    ]
    assert late_mean(ngspice(cards, f"tran {step} 50u"), "b", 4e-6) == pytest.approx(0.5, abs=0.01)


def test_an_unconnected_neighbour_keeps_its_share_of_the_mean(ngspice):
    pair = bus(2, rs=0, tangent=0, length=0.125)
    cards = [
        *(build(pair).text, "X1 a1 a2 0 b1 b2 0 line", ".save b2"),
        *("V1 s 0 PULSE(0 10 0.1p 120p 120p 6.88n 16n)", "R1 s a1 0.5"),
    ]
    share = -pair.C[0, 1] / pair.C[1, 1]
    early, late = (late_mean(ngspice(cards, f"tran 1.2n {t}u"), "b2", 320e-9) for t in (0.4, 2.4))
    assert late == pytest.approx(share * 10 * 7 / 16, abs=0.005 * 10)
    assert late == pytest.approx(early, abs=0.001 * 10)


@pytest.mark.slow
@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize("kind", WITH_DELAYS)
def test_no_kind_drifts_in_5000_delays(ngspice, kind, method):
    """Pulses with no mean fade in through a capacitor, or as the field, so every mean stays 0."""
    model, subcircuit = seeded(kind)
    delay = model.delays[0] or model.delays[1]
    period, driven = 37.3 * delay, {"field": "faded"} if kind == "field" else {}
    card, ports = instance(subcircuit, **driven)
    times = " ".join(str(count * delay) for count in (0.1, 0.2, 1.8, 13, 37.3))
    cards = [
        *(subcircuit.text, card, f".options method={method}", f".save {' '.join(ports)}"),
        f"V1 s 0 PULSE({-14 / 37.3} {1 - 14 / 37.3} {times})",
        f"B1 faded 0 V = v(s) * sin(pi / 2 * min(time / {20 * period}, 1)) ** 2",
        f"C1 {'0' if driven else 'faded'} t {3 * delay / 50}",
        f"R1 t {ports[0]} 50",
        *(f"Ropen{k} {node} 0 1e8" for k, node in enumerate(ports)),
    ]
    vectors = ngspice(cards, f"tran {delay} {5000 * delay}")
    swing = max(np.ptp(vectors[node][-2000:]) for node in ports)
    assert max(abs(late_mean(vectors, node, 20 * period)) for node in ports) < 0.01 * swing


@pytest.mark.parametrize("line", [COAX, bus(2, wavelengths=2)])
def test_the_check_fails_a_line_that_drifts_and_nothing_else(line, saved, monkeypatch):
    monkeypatch.setattr(drift, "_BOOST", 1e-3)
    monkeypatch.setattr(drift, "_LIFT", 1e-6)
    lib = saved("drifts.lib", build(replace(line), "modal").text)
    assert failed(modalspice.check(line, lib=lib)) == {"drift"}


def test_the_check_fails_a_line_that_is_slow_at_a_kilovolt_and_nothing_else(saved):
    line = bus(3, wavelengths=2)
    lib = saved("slow.lib", build(replace(line, stray=0)).text)
    assert failed(modalspice.check(line, lib=lib)) == {"iterations at 1 kV"}


def test_a_motor_cable_takes_no_longer_on_a_dc_link(iterations):
    text = build(bus(3, r=0.01, rs=3e-5, tangent=0.001, length=100.0, fmax=3e7)).text

    def on_link(volts):
        cards = [text, "X1 iu iv iw 0 mu mv mw frame line", f"Vu iu 0 {volts}"]
        cards += [f"Vv iv 0 PULSE({-volts} {volts} 2u 100n)", f"Vw iw 0 {-volts}"]
        return iterations([*cards, *(f"R{k} m{k} n 1500" for k in "uvw")], 1e-8, 6e-6)

    assert max(on_link(1e-3), on_link(280), on_link(1000)) <= 1.3 * on_link(1)


@pytest.mark.parametrize(
    "kind",
    [
        kind if kind in ("lossless", "capacitor") else pytest.param(kind, marks=pytest.mark.slow)
        for kind in WITH_DELAYS | LUMPED
    ],
)
def test_every_kind_takes_as_many_iterations_at_any_amplitude(iterations, kind):
    _, subcircuit = seeded(kind)
    card, ports = instance(subcircuit)
    step, loads = subcircuit.step, [f"R{k} {node} 0 1meg" for k, node in enumerate(ports)]

    def count(volts, bias):
        source = f"B1 s 0 V = {bias} + {volts} * sin({subcircuit.fmax} * time) ** 4"
        cards = [subcircuit.text, card, source, f"Rs s {ports[0]} 50", *loads]
        return iterations(cards, step, 600 * step)

    others = [count(volts, bias) for volts in (1e-3, 1, 1e3) for bias in (0, 1e3)]
    assert max(others) <= 1.3 * count(1, 0)


def switched_off(ngspice, subcircuit):
    """The far end's volts, as a switch cuts 10 A from a source of 400 V."""
    cards = [
        *(subcircuit.text, f"X1 a 0 b 0 {subcircuit.name}", "V1 a 0 400", ".save b"),
        *("S1 b e g 0 sw", "Re e 0 40", "Vg g 0 PULSE(10 0 20n 1n)"),
        ".model sw sw(vt=5 ron=.05 roff=1e7)",
    ]
    return ngspice(cards, "tran 0.1n 0.6u")["b"]


@pytest.mark.parametrize("fmax", [1e4, 1e6, 1e7, 3e7, 4.9e7, 1e9])
def test_a_switch_overshoots_by_its_current_times_the_impedance(ngspice, fmax):
    volts = switched_off(ngspice, build(replace(SLOW_COAX, fmax=fmax)))
    assert 750 < volts.max() < 1.15 * (400 + 10 * 50)
    assert volts.min() > 400 - 10 * 50 - 0.15 * 900


@pytest.mark.parametrize("fmax", [1e6, 3e7, 2e8])
def test_so_it_does_on_a_line_of_segments(ngspice, fmax):
    halves = [replace(SLOW_COAX, length=length) for length in (0.8, 1.2)]
    line = NonuniformLine(segments=halves, fmax=fmax)
    assert 750 < switched_off(ngspice, build(line)).max() < 1.15 * (400 + 10 * 50)


def test_the_q_form_stays_lossless_and_auto_absorbs_far_above_the_band(ngspice):
    line = single(fmax=2e8)

    def power(form):
        cards = [
            build(line, form).text,
            "X1 a 0 b 0 line",
            "V1 s 0 ac 2",
            "R1 s a 50",
            "R2 b 0 50",
        ]
        vectors = ngspice(cards, "ac lin 1 1e11 1e11")
        return abs(vectors["a"][0] - 1) ** 2 + abs(vectors["b"][0]) ** 2

    assert power("q") == pytest.approx(1)
    assert power("auto") < 0.01


@pytest.mark.parametrize(
    ("line", "form"), [(SLOW_COAX, f) for f in ("auto", "q", "modal")] + [(COAX, "auto")]
)
def test_a_rectifier_runs_on_a_floating_far_end(ngspice, line, form):
    def output(reference):
        cards = [
            *(build(line, form).text, f"X1 a 0 b {reference} line", "V1 a 0 SIN(0 20 1meg)"),
            *("D1 b p dd", f"C1 p {reference} 10u", f"R1 p {reference} 100"),
            ".model dd d(is=1e-12 cjo=10p rs=.1)",
        ]
        vectors = ngspice(cards, "tran 5n 5u")
        assert vectors["time"][-1] == pytest.approx(5e-6)
        return (vectors["p"] - vectors.get(reference, 0))[-1]

    assert output("q") == pytest.approx(output("0"), rel=0.01)


@pytest.mark.parametrize("spec", ["coax", "cables/exponential_taper"])
def test_stray_is_the_capacitance_between_the_references(ngspice, spec):
    made = build(modalspice.load(EXAMPLES / f"{spec}.toml", stray="10 pF"))
    cards = [made.text, f"X1 a 0 b q {made.name}", "V1 q 0 ac 1"]
    amperes = ngspice(cards, "ac lin 1 1e6 1e6")["v1#branch"][0]
    assert -amperes.imag / (2e6 * np.pi) == pytest.approx(1e-11)


def test_a_q_form_past_its_limit_is_bad_input():
    with pytest.raises(InputError, match="--form auto"):
        build(single(delay=1e-6, fmax=1e9), "q")


@pytest.mark.parametrize(
    "kind",
    [
        kind if kind in ("lossless", "capacitor") else pytest.param(kind, marks=pytest.mark.slow)
        for kind in WITH_DELAYS | LUMPED
    ],
)
def test_no_kind_has_more_noise_than_nyquist_allows(ngspice, kind):
    """With warm loads, a passive network's port has 4kT·Re Z. A lossless one has just that."""
    _, subcircuit = seeded(kind)
    card, ports = instance(subcircuit, **{subcircuit.ports[0][0]: "out"})
    cards = [subcircuit.text, card, "I1 0 out dc 0 ac 1"]
    cards += [f"R{k} {node} 0 50" for k, node in enumerate(ports)]
    sweep = f"lin 7 {subcircuit.fmax / 1000} {subcircuit.fmax}"
    nyquist = 4 * Boltzmann * 300.15 * ngspice(cards, f"ac {sweep}")["out"].real
    found = ngspice([*cards, f".noise v(out) I1 {sweep}"], "run")["onoise_spectrum"] ** 2
    assert (found <= 1.0001 * nyquist).all()
    assert kind != "lossless" or found == pytest.approx(nyquist, rel=1e-4, abs=0)
