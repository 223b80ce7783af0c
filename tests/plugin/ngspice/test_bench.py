"""Every bench is judged in one place, and whoever runs one heeds that."""

from dataclasses import replace
from itertools import count

import numpy as np
import pytest

import modalspice
from modalspice import NgspiceError
from modalspice.analyses.noise.api import trace_noise
from modalspice.analyses.noise.in_ngspice import run_in_ngspice
from modalspice.generators.cards import Element, Formula, Instance, Source, Wave
from modalspice.ngspice.analyses import Ac, Dc, Op, Tran
from modalspice.ngspice.bench import Bench, run_benches
from modalspice.ngspice.pool import Pool
from modalspice.ngspice.trial import trial
from support.ibis import driver, ibis, series
from support.lines import EXAMPLES, single
from support.measured import lowpass, measured, touchstone_text

RC = [
    Source("V1", ("a", "0"), Wave.through([0, 1e-12], [0, 1]), ac=1),
    Element("R1", ("a", "b"), 1e3),
    Element("C1", ("b", "0"), 1e-12),
]
ADRIFT = Element("Cadrift", ("adrift", "0"), 1e-12)  # nothing holds this node at DC


def runs(*benches):
    with Pool() as pool:
        return list(run_benches(pool, benches))


def test_a_transient_finishes_or_says_how_far_it_came():
    whole = Tran.in_steps(1e-11, 1e-9)
    trans = whole, whole, replace(whole, most_points=50)
    first, again, stopped = runs(*(Bench.around("", RC, tran) for tran in trans))
    assert first.failure is None
    assert first["b"][-1] == pytest.approx(1 - np.exp(-1), abs=1e-3)
    assert first.iterations == again.iterations >= len(first.axis)
    assert stopped.failure.startswith("it took 50 steps to reach")


def test_sweeps_give_their_points():
    corner = 1e9 / (2 * np.pi)
    sweeps = Ac("lin", 1, corner, corner), Dc("v1", -1, 1, 0.1)
    ac, dc = runs(*(Bench.around("", RC, sweep, saved=["b"]) for sweep in sweeps))
    assert not (ac.failure or dc.failure)
    assert ac["b"] == pytest.approx([1 / (1 + 1j)])
    assert dc["b"] == pytest.approx(np.linspace(-1, 1, 21))


@pytest.mark.parametrize(
    ("fault", "analysis", "said"),
    [
        (Instance("X1", ("a", "b"), "nowhere"), Op(), "nowhere"),
        (ADRIFT, Tran(1e-11, 1e-9), "singular"),
        (Formula("B1", ("c", "0"), "V", "sqrt(0.5 - v(b))"), Tran(1e-11, 1e-9), "out of range"),
        (Formula("B1", ("c", "0"), "V", "sqrt(0.5 - v(b))"), Dc("v1", 0, 1, 0.1), "out of range"),
        (
            Source("V2", ("c", "0"), Wave("PULSE", [0, 1, 0, 1e-14, 1e-14, 1e-14, 1e-13])),
            Tran.in_steps(1e-11, 1e-9),
            "it took 12,0",
        ),
    ],
    ids=["no vectors", "singular", "stopped", "short sweep", "crawl"],
)
def test_a_run_that_proves_nothing_says_why(fault, analysis, said):
    (run,) = runs(Bench.around("", [*RC, fault], analysis))
    assert said in run.failure


def test_a_singular_run_fails_although_it_gives_every_vector():
    (run,) = runs(replace(Bench.around("", [*RC, ADRIFT], Tran(1e-11, 1e-9)), may_settle=True))
    assert run.unfinished is None and "singular" in run.failure


def test_a_run_without_a_vector_that_was_asked_for_fails():
    assert runs(Bench.around("", RC, Op(), saved=["b", "absent"]))[0].failure


@pytest.fixture
def plant(monkeypatch):
    """Adds a node that makes the matrix singular to each bench, after some that are `spared`."""
    around, made = Bench.around, count()

    def start(spared=0):
        def faulty(library, cards, *analyses, **options):
            return around(
                library, [*cards, *[ADRIFT] * (next(made) >= spared)], *analyses, **options
            )

        monkeypatch.setattr(Bench, "around", faulty)

    return start


def buffer(saved):
    pins = "[Pin] signal_name model_name R_pin L_pin C_pin\n1 P DRV 0.2 2n 1p\n2 N DRV 0.2 2n 1p\n"
    pins += "[Diff Pin] inv_pin vdiff tdelay_typ\n1 2 0.1 0\n"
    pins += "[Series Pin Mapping] pin_2 model_name\n1 2 T"
    text = ibis(pins, driver(), series("T", "[R Series] 100"))
    return modalspice.load(saved("pair.ibs", text), pin="1")


def circuit_of_a_measured_part(saved):
    saved("part.s2p", touchstone_text(lowpass()))
    netlist = ".include part.s2p\nX1 a b ref part"
    spec = f'kind = "circuit"\nfmax = 5e8\npins = ["a", "b", "ref"]\nnetlist = """{netlist}"""'
    return modalspice.load(saved("circuit.toml", spec))


def stepped(_):
    return modalspice.NonuniformLine(segments=[single(50), single(75)], fmax=1e9)


@pytest.mark.parametrize(
    ("make", "rows"),
    [
        (
            lambda _: single(fmax=1e9),
            {"ac", "transient", "coarse step", "drift", "iterations at 1 kV"},
        ),
        (
            lambda _: modalspice.load(EXAMPLES / "ribbon_from_wires.toml", ends="joined"),
            {"common mode"},
        ),
        (stepped, {"fast edge"}),
        (lambda _: measured(lowpass()), {"ac", "settles"}),
        (circuit_of_a_measured_part, {"part samples"}),
        (
            buffer,
            {"V-t tables in a transient", "another load in a transient", "package in ac"}
            | {"terminations at dc", "terminations in ac"},
        ),
    ],
    ids=["line", "cable", "steps", "measured", "placed", "ibis"],
)
def test_each_test_of_the_check_fails_on_a_singular_matrix(plant, saved, make, rows):
    model = make(saved)
    plant(spared=1)
    assert rows <= {
        row.name for row in modalspice.check(model, timeout=20).rows if "singular" in row.where
    }


def test_a_buffer_that_is_singular_from_the_start_fails_with_its_page(command, saved):
    text = modalspice.build(buffer(saved)).text.replace(".ends", f"{ADRIFT.card()}\n.ends")
    result = command("check", "pair.ibs", "--set", "pin=1", "--lib", saved("wrong.lib", text))
    assert result.exit_code == 1 and "no singular matrix" in result.stdout


def test_an_eye_a_noise_run_and_a_trial_refuse_a_singular_matrix(plant):
    plant()
    with pytest.raises(NgspiceError, match=r"could not run the link: .*singular"):
        modalspice.eye(single(fmax=1e10), 1e9, bits=128)
    noise = trace_noise(EXAMPLES / "ribbon_cable.toml", stop="30 ns", ngspice=False)
    with pytest.raises(NgspiceError, match="singular"):
        run_in_ngspice(modalspice.build(noise.line), noise.setup, 60)
    with pytest.raises(NgspiceError, match="singular"):
        trial(60)
