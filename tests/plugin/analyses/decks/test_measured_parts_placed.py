"""A measured part in a deck or a circuit, against the parts that gave its samples."""

import numpy as np
import pytest

import modalspice
from modalspice import InputWarning
from support.measured import HERTZ, cable, lowpass, noisy, touchstone_text
from support.specs import loaded, spec_text

DECK = """a measured low-pass, and beside it the true one
.include {file}
V1 s 0 pulse(0 1 0 3n 3n 10n 30n) ac 1
R1 s a 25
X1 a fitted 0 part
R2 fitted 0 100
R3 s b 25
C1 b 0 8p
R4 b c 2
L1 c true 20n
C2 true 0 8p
R5 true 0 100
.tran 0.05n 30n
.ac lin 30 7meg {top}
.print v(fitted) v(true)
.end
"""


@pytest.fixture
def deck(saved):
    saved("part.s2p", touchstone_text(noisy(lowpass(), 2e-4)))
    saved("part.toml", spec_text(kind="measured", file=".\\part.s2p"))
    return lambda file, top="990meg": saved("deck.cir", DECK.format(file=file, top=top))


def test_both_engines_find_the_true_waveforms_and_phasors(deck):
    runs = modalspice.simulate(deck("part.toml")).runs
    assert len(runs) == 2
    for run in runs:
        for engine in ("native", "ngspice"):
            assert abs(run.signal("v(fitted)", engine) - run.signal("v(true)", engine)).max() < 2e-3


def test_convert_checks_the_part_against_its_samples(deck, tmp_path):
    (check,) = modalspice.convert(deck("part.s2p"), tmp_path / "new.cir").checks
    assert check.passed and check.spectra.frequencies == pytest.approx(HERTZ)
    assert ".subckt part p1 p2 ref" in (tmp_path / "new.cir").read_text()


def test_use_above_the_samples_gives_a_warning(deck):
    with pytest.warns(InputWarning, match="measured up to 1 GHz, but is used up to 2 GHz"):
        modalspice.simulate(deck("part.s2p", top="2g"), engine="native")


def test_a_part_that_cannot_be_fitted_is_refused(deck, command, saved):
    saved("part.s2p", touchstone_text(1.05 * lowpass(ohms=0)))
    result = command("simulate", deck("part.s2p"))
    assert result.exit_code == 1
    assert "a measured spec with tolerance =" in result.stderr


def test_a_circuit_of_two_measured_parts_is_their_cascade(deck, tmp_path):
    netlist = ".include part.s2p\nX1 a m 0 part\nX2 m b 0 part"
    circuit = loaded(tmp_path, kind="circuit", fmax=1e9, pins=["a", "b", "0"], netlist=netlist)
    one = modalspice.load(tmp_path / "part.s2p").network(HERTZ)
    one.s = lowpass()
    assert abs(circuit.network(HERTZ).s - (one**one).s).max() < 2e-3
    result = modalspice.check(circuit)
    assert result.passed and {"part samples", "part alone"} < {row.name for row in result.rows}


def test_a_circuit_that_magnifies_a_fits_error_fails_against_the_samples(saved, tmp_path):
    """Both engines share the fit, so they agree. Only the samples show that it is too rough."""
    saved("part.s2p", touchstone_text(noisy(lowpass(), 5e-4)))
    netlist = ".include part.s2p\nX1 a y 0 part\nE1 z 0 y 0 30\nR1 z w 1"
    circuit = loaded(tmp_path, kind="circuit", fmax=1e9, pins=["a", "w", "0"], netlist=netlist)
    rows = {row.name: row.passed for row in modalspice.check(circuit).rows}
    assert rows["ac"] and rows["part alone"] and not rows["part samples"]


@pytest.mark.slow
def test_a_circuit_keeps_the_tight_step_guard_of_a_fit_with_delays(saved, tmp_path):
    hertz = np.linspace(2e6, 1e9, 500)
    saved("cable.s2p", touchstone_text(noisy(cable(hertz), 3e-4), hertz))
    part = saved("cable.toml", spec_text(kind="measured", file="cable.s2p", tolerance=0.02, dc=1.2))
    netlist = ".include cable.toml\nX1 a m 0 cable\nX2 b m 0 cable\nR1 m 0 300"
    circuit = loaded(tmp_path, kind="circuit", fmax=1e9, pins=["a", "b", "0"], netlist=netlist)
    alone, placed = (modalspice.build(one).guard for one in (modalspice.load(part), circuit))
    assert placed == alone < 10e-9  # its lines alone would allow 20 ns
    assert modalspice.check(circuit).passed
    with pytest.raises(modalspice.ToleranceError, match="the fit of cable has delay lines"):
        modalspice.build(circuit, "q")
