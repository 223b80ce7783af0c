"""Every form, through .include, under the modes in which ngspice reads other simulators' syntax.

KiCad sets psa, lta, ltpsa or hsa. Without the `a`, only included files are translated.
"""

import re
from contextlib import contextmanager
from dataclasses import replace

import numpy as np
import pytest

import modalspice
from modalspice.checking.fixture import Fixture
from modalspice.checking.transient import coarse_test
from modalspice.generators.cards import Source, Wave
from modalspice.ngspice.analyses import Ac, Op, Tran
from modalspice.ngspice.jobs import Job
from modalspice.ngspice.pool import Pool
from support.lines import EXAMPLES, ROOT, bus, single
from support.measured import HERTZ, cable, lowpass, measured
from support.planes import plane_pair
from support.specs import loaded

MODES = ["ps", "lt", "psa", "lta", "ltpsa", "ki", "kiltpsa", "hsa"]
# Cards that put 2 V on `sign` only under that mode. `ki` changes commands, and no card.
SIGNS = {
    "ps": "Bsign sign 0 V = 2 * stp(1)",
    "lt": "Bsign sign 0 V = uplim(5, 2, 1e-9)",
    "hs": "Vbase base 0 -2\nBsign sign 0 V = -0.25 * v(base) ** 3",
}
# Words that the translations look for, or define.
WORDS = ["pi", "temp", "vt", "gmin", "t", "limit", "if", "int", "stp", "pwr", "uplim", "tc", "rser"]
WORDS += ["params_", "vswitch", "ako", "d", "noiseless"]


@pytest.fixture(scope="module")
def run():
    with Pool(timeout=120) as pool:

        @contextmanager
        def mode_on(mode):
            def after_a_circuit(command):
                circuit = f"{command}\nR1 a 0 1\n.end"
                list(pool.run([Job(circuit, ("op",), after=(command,))]))

            after_a_circuit(f"set ngbehavior={mode}" if mode else "unset ngbehavior")
            yield lambda job: next(pool.run([job]))

        yield mode_on


def included(folder, name, text):
    (folder / name).write_text(text)
    return f'.include "{folder / name}"'


def sign(perform, folder, flag):
    card = included(folder, f"{flag}.lib", f"* sign\n{SIGNS[flag]}\n")
    return perform(Job(f"sign\n{card}\nR1 a 0 1\n.end", ("op",))).vectors[0].get("sign", [0])[0]


def forms(folder):
    """Between them they hold every type of element."""
    board = plane_pair(folder, 5, (20, 15), 0.5, [[(2, 2)], [(17, 12)]], er=4)
    choke = "L1 a c 1u\nL2 b d 2u\nK1 L1 L2 0.5\nR1 c d 1u\nR2 d ref 5\nT1 a 0 e 0 Z0=60 TD=1n"
    yield modalspice.load(EXAMPLES / "ribbon_cable.toml"), "modal"
    yield bus(2, 1, wavelengths=2), "modal"
    yield bus(2, 1, wavelengths=0.3), "q"
    yield loaded(folder, kind="circuit", fmax=1e8, pins="a b e ref", netlist=choke), "modal"
    yield modalspice.load(EXAMPLES / "phase_inverter.toml"), "auto"
    yield modalspice.load(EXAMPLES / "three_phase_filter.toml"), "auto"
    lit = {"ground": [{"y": 0}], "wire": [{"name": "w", "at": [0, 0.02], "radius": 5e-4}]}
    lit |= {"reference": "ground", "field": {"direction": [0, -1, 1], "polarization": [0, 1, 1]}}
    yield loaded(folder, kind="line", length=1, fmax=2e8, **lit), "auto"
    yield board, "reduced"
    yield board, "peec"
    yield measured(lowpass()), "rational"
    hertz = np.r_[0, HERTZ]
    yield measured(cable(hertz, delay=10e-9), hertz), "delayed"


def jobs(folder, model, subcircuit, number):
    """An operating point and a sweep, and a transient whose step only the guard keeps safe."""
    card = included(folder, f"{number}.lib", subcircuit.text)
    fixture, (plus, minus) = Fixture(model, card, subcircuit.name), model.pin_ports[0]
    loads = [model.z0 * (1 + k) for k in range(len(model.pin_ports))]
    drive = Source("Idrive", (minus, plus), 0.02, ac=0.02)
    yield fixture, fixture.loaded(loads, [drive], Op(), Ac("lin", 7, model.band / 7, model.band))
    slow = 20 * max(model.delays[1], 1 / model.band)
    drive = Source("Idrive", (minus, plus), Wave.through([0, 4 * slow], [0, 0.02]))
    yield fixture, fixture.loaded(loads, [drive], Tran(slow, 5 * slow, longest=slow))


def results(perform, cases):
    for fixture, bench in cases:
        run = bench.judge(perform(bench.job))
        assert run.failure is None
        yield from ((fixture.name, fixture.port_voltages(vectors)) for vectors in run.vectors)


def require_same(run, mode, cases, plain):
    with run(mode) as perform:
        for (name, found), (_, wanted) in zip(results(perform, cases), plain, strict=True):
            assert found == pytest.approx(wanted, rel=1e-9, abs=1e-12), name


@pytest.fixture(scope="module")
def every_form(run, tmp_path_factory):
    folder = tmp_path_factory.mktemp("with space")
    built = [(model, modalspice.build(model, form)) for model, form in forms(folder)]
    assert {made.form for _, made in built} == {
        "modal",
        "q",
        "reduced",
        "peec",
        "rational",
        "delayed",
    }
    assert {e.name[0] for _, made in built for e in made.elements} == set("RLCKEFGHTV")
    cases = [job for k, pair in enumerate(built) for job in jobs(folder, *pair, k)]
    with run(None) as perform:
        return cases, list(results(perform, cases))


@pytest.mark.parametrize("mode", [mode for mode in MODES if mode != "ki"])
def test_the_mode_is_really_on(run, tmp_path, mode):
    with run(mode) as perform:
        for flag in (flag for flag in SIGNS if flag in mode):
            assert sign(perform, tmp_path, flag) == pytest.approx(2)


@pytest.mark.slow
@pytest.mark.parametrize("flag", SIGNS)
def test_its_sign_does_not_show_without_it(tmp_path, flag):
    with Pool(timeout=60) as pool:
        try:
            found = sign(lambda job: next(pool.run([job])), tmp_path, flag)
        except modalspice.NgspiceError:  # an unknown function is fatal
            found = 0
    assert found != pytest.approx(2)


@pytest.mark.slow
@pytest.mark.parametrize("mode", MODES)
def test_every_form_gives_what_it_gives_in_plain_ngspice(run, every_form, mode):
    require_same(run, mode, *every_form)


@pytest.mark.parametrize("mode", MODES)
def test_the_step_guard_works_and_is_needed(run, tmp_path, mode):
    line = single(impedance=100, fmax=1e9)
    made = modalspice.build(line, "modal")
    bare = replace(made, guard=None)
    with run(mode) as perform:
        for name, subcircuit in (("guarded", made), ("bare", bare)):
            card = included(tmp_path, f"{name}.lib", subcircuit.text)
            test = coarse_test(Fixture(line, card, made.name), 0)
            (bench,) = test.benches
            outcome = perform(bench.job)
            assert test.row(bench.judge(outcome)).passed == (name == "guarded")
            assert (np.diff(outcome.vectors[0]["time"]).max() < 1e-9) == (name == "guarded")


@pytest.mark.slow
@pytest.mark.parametrize("mode", ["kiltpsa", "hsa"])
def test_no_name_is_taken_for_another_simulators_keyword(run, tmp_path, mode):
    cases = []
    for k, word in enumerate(WORDS):
        netlist = f"R1 {word} b 10\nL1 b ref 1n\nT1 {word} 0 b 0 Z0=60 TD=1n"
        keys = {"kind": "circuit", "name": word, "fmax": 1e9, "pins": [word, "b", "ref"]}
        model = loaded(tmp_path, netlist=netlist, description=f"{word}(1) ; $ 'x", **keys)
        cases.append(next(jobs(tmp_path, model, modalspice.build(model), k)))
    with run(None) as perform:
        plain = list(results(perform, cases))
    require_same(run, mode, cases, plain)


def test_the_manuals_deck_and_script_run(ngspice, tmp_path, monkeypatch):
    page = (ROOT / "docs/subcircuits.md").read_text()
    monkeypatch.chdir(ROOT)
    names = {}
    exec(re.search(r"```python\n(.*?)```", page, re.S)[1], names)
    assert "X1 near1 near2 0 far1 far2 0 ribbon" in str(names["circuit"])
    modalspice.build(names["ribbon"]).write(tmp_path / "out/ribbon.lib")
    deck = re.search(r"```spice\n(.*?)```", page, re.S)[1].replace("out/", f"{tmp_path}/out/")
    _, *cards, analysis, _ = deck.splitlines()
    assert ngspice(cards, analysis[1:])["near1"].max() == pytest.approx(0.11302, abs=3e-5)
