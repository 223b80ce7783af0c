"""A route as one fit: in ngspice, against closed forms, and with a fault that check must find."""

import math
from dataclasses import dataclass, field, replace

import numpy as np
import pytest

import modalspice
from modalspice.generators.circuits.netlist import as_circuit
from modalspice.generators.routes.forms import route_subcircuit
from modalspice.generators.routes.samples import Samples
from modalspice.kinds.table import generate
from modalspice.models.circuits.circuit import Circuit
from modalspice.models.circuits.parts import GROUND, Part, Placed
from modalspice.models.errors import ToleranceError
from modalspice.models.model import LEAK, Model
from support.checks import failed
from support.lines import bus, single
from support.routes import own_route

FMAX = 1e9


@dataclass(frozen=True, kw_only=True, eq=False)
class Opaque(Model):
    """Shows only the wave matrix of a circuit, as a field solution does, and counts its uses."""

    kind = "board"

    inner: Circuit
    crossing: float
    asked: list = field(default_factory=list)

    groups = property(lambda self: self.inner.groups)
    delays = property(lambda self: (0.0, self.crossing))
    summary = "copper"

    def criteria(self):
        return self.inner.criteria()

    def wave_matrix(self, s):
        self.asked.append(np.size(s))
        return self.inner.wave_matrix(s)


def circuit(parts, *groups, **keys):
    return Circuit(parts=tuple(parts), terminals=groups, **{"fmax": FMAX} | keys)


def opaque(parts, *pins, crossing=None, **keys):
    inner = circuit(parts, (*pins, "ref"))
    crossing = inner.delays[1] if crossing is None else crossing
    return Opaque(inner=inner, crossing=crossing, **{"fmax": FMAX} | keys)


def placed(line, near, far):
    return Placed(f"from {near[0]}", (*near, GROUND, *far, GROUND), line)


def wire(near, far, wavelengths, ohms=0.4, impedance=60):
    return placed(single(impedance, wavelengths / FMAX, R=ohms), [near], [far])


def traces(nets, wavelengths, stretches, seed=0, loss=1.0):
    """Coupled stretches in a row, with a pad at each joint; and the nodes of the joints."""
    joints = [[f"n{k}_{net}" for net in range(nets)] for k in range(stretches + 1)]
    farads = np.random.default_rng(seed).uniform(0.1e-12, 1e-12, (stretches, nets))
    losses = {"r": 2 * loss, "rs": 1e-3 * loss, "tangent": 0.015 * loss}
    parts = []
    for k in range(stretches):
        line = bus(nets, seed + k, length=0.16 * wavelengths / stretches, **losses)
        parts.append(placed(line, joints[k], joints[k + 1]))
        parts += [
            Part("C", f"pad {node}", (node, GROUND), value)
            for node, value in zip(joints[k + 1], farads[k], strict=True)
        ]
    return parts, joints


def written(model):
    """The subcircuit, as a model that can be solved anywhere."""
    return as_circuit(modalspice.build(model), model)


def worst_error(model, hertz):
    s = 2j * math.pi * np.asarray(hertz)
    native = model.wave_matrix(s)
    return (np.abs(written(model).wave_matrix(s) - native) / model.allowed_error(native)).max()


def in_pieces(route, form):
    return route_subcircuit(route, form, lambda model: generate(model, form))


@pytest.fixture(scope="module")
def blocked_pair():
    """100 nF in each wire."""
    parts, (near, far) = traces(2, 0.7, 1)
    parts += [Part("C", f"block {node}", (node, f"{node}_out"), 100e-9) for node in far]
    return opaque(parts, *near, *(f"{node}_out" for node in far))


def test_a_blocked_pair_passes_with_its_corner_right(blocked_pair):
    assert modalspice.check(blocked_pair).passed
    corner = 1 / (2 * math.pi * 100 * 100e-9)
    through = written(blocked_pair).network([0, corner / 1000, corner]).s[:, 2, 0]
    assert abs(through) == pytest.approx([0, 1e-3, 0.5**0.5], rel=0.01, abs=1e-10)


def test_a_wrong_corner_fails_the_check(blocked_pair, tmp_path):
    made = modalspice.build(blocked_pair)
    slowest = max(one.value for one in made.elements if one.name[0] == "C")
    moved = [
        one._replace(value=1.1 * one.value)
        if one.name[0] == "C" and one.value > slowest / 9
        else one
        for one in made.elements
    ]
    replace(made, elements=tuple(moved)).write(tmp_path / "wrong.lib")
    assert "ac" in failed(modalspice.check(blocked_pair, lib=tmp_path / "wrong.lib"))


def test_wires_keep_their_resistance_and_leak_nothing():
    parts = [wire("a", "b", 0.3, ohms=0.002), wire("c", "d", 0.4, ohms=1.5)]
    parts.append(Part("C", "between", ("b", "d"), 1e-12))
    at_dc = written(opaque(parts, "a", "b", "c", "d")).network([0])
    siemens = at_dc.y[0].real
    assert [-1 / siemens[0, 1], -1 / siemens[2, 3]] == pytest.approx([0.002, 1.5], rel=1e-4)
    assert np.abs(at_dc.s[0, :2, 2:]).max() < 1e-12
    assert siemens[2:, 2:].sum() == pytest.approx(1 / LEAK, rel=0.01)  # a circuit adds that


def test_a_short_net_keeps_the_capacitance_and_inductance_that_s_hides():
    """They move S by under a fifth of the tolerance at 1 MHz."""
    model = opaque([wire("a", "b", 0.05)], "a", "b")
    omega, network = 2 * math.pi * 1e6, written(model).network([1e6])
    assert 1 / network.z[0, 0, 0] == pytest.approx(1j * omega * 0.05e-9 / 60, rel=0.05)
    assert (1 / network.y[0, 0, 0]).imag == pytest.approx(omega * 0.05e-9 * 60, rel=0.05)


@pytest.mark.parametrize("hertz", [0.3137e9, 0.6551e9, 0.9873e9])
def test_a_faint_sharp_resonance_between_the_samples_is_kept(hertz):
    """A trap with a Q of 2,000 dips S21 by four times the tolerance."""
    omega, ohms = 2 * math.pi * hertz, 1200
    henries = 2000 * ohms / omega
    trap = [
        Part("R", "loss", ("b", "x"), ohms),
        Part("L", "coil", ("x", "y"), henries),
        Part("C", "plates", ("y", GROUND), 1 / (omega**2 * henries)),
    ]
    model = opaque([wire("a", "b", 1.5, impedance=50), *trap], "a", "b")
    peak, beside = np.abs(model.network([hertz, 1.01 * hertz]).s[:, 1, 0])
    assert beside - peak == pytest.approx(25 / 1225, rel=0.03)
    assert worst_error(model, hertz * np.linspace(0.997, 1.003, 61)) < 1


def test_a_long_stub_that_the_delays_leave_out_is_followed():
    model = opaque([wire("a", "b", 0.1), wire("b", "open", 3, ohms=8)], "a", "b", crossing=1e-10)
    assert worst_error(model, np.linspace(0, FMAX, 500)) < 1


@pytest.mark.parametrize("seed", range(8))
def test_any_route_is_within_its_limits_between_the_samples_and_passive(seed):
    random = np.random.default_rng(seed)
    nets, loss = int(random.integers(1, 4)), random.choice([0, 0.05, 1])
    parts, joints = traces(nets, 10 ** random.uniform(-2, 0.5), 2, seed, loss)
    if random.random() < 0.5:
        parts.append(Part("R", "end", (joints[2][0], [*joints[2], GROUND][1]), 100.0))
    pins = [node for joint in joints[: 1 + seed % 3] for node in joint]
    keys = [{}, {"floor": 1e-5}, {"tolerance": 5e-4}, {"z0": 100}][seed % 4]
    model = Opaque(
        inner=(inner := circuit(parts, (*pins, "ref"), **keys)),
        crossing=inner.delays[1],
        fmax=FMAX,
        **keys,
    )
    assert worst_error(model, FMAX * np.r_[random.random(150), np.geomspace(1e-8, 1, 30)]) < 1
    waves = written(model).wave_matrix(2j * math.pi * FMAX * np.geomspace(1e-6, 1e3, 300))
    assert np.linalg.matrix_norm(waves, ord=2).max() < 1 + 1e-6


def test_a_part_that_passes_one_way_stays_so():
    parts = [wire("a", "x", 0.3, impedance=50), Part("R", "in", ("x", GROUND), 50.0)]
    parts += [
        Part("G", "on", (GROUND, "b", "x", GROUND), 0.02),
        Part("R", "out", ("b", GROUND), 50.0),
    ]
    waves = np.abs(written(opaque(parts, "a", "b")).network([FMAX / 2]).s[0])
    assert [waves[1, 0], waves[0, 1]] == pytest.approx([0.5, 0], abs=0.005)


def test_a_route_with_gain_is_written_in_pieces():
    parts = [wire("a", "x", 1), Part("E", "gain", ("b", GROUND, "x", GROUND), 3.0)]
    assert in_pieces(circuit(parts, ("a", "b", "ref")), "auto").form == "modal"
    with pytest.raises(ToleranceError, match="has gain"):
        modalspice.build(opaque(parts, "a", "b"))


def test_one_long_line_stays_a_line_and_many_short_ones_become_one_fit():
    def size(count, form):
        parts = [
            wire(f"n{k}", f"n{k + 1}", 12 / count**1.5, impedance=50 + k % 2) for k in range(count)
        ]
        return in_pieces(circuit(parts, ("n0", f"n{count}", "ref")), form)

    assert size(1, "auto").form == "modal"
    assert size(1, "auto").size < size(1, "q").size / 2
    assert "one fit" in size(16, "auto").summary


def test_the_modal_form_has_lines_and_a_fit_for_each_piece():
    via = [Part("L", "barrel", ("p", "q"), 2e-9), Part("C", "ring", ("q", GROUND), 1e-12)]
    piece = opaque([*via, Part("R", "wall", ("q", "r"), 1e-3)], "p", "r", crossing=5e-11)
    parts = [wire("a", "x", 1), Placed("via", ("x", "y", GROUND), piece), wire("y", "b", 0.7)]
    made = in_pieces(route := circuit(parts, ("a", "b", "ref")), "modal")
    assert sum(one.name[0] == "T" for one in made.elements) == 2
    s = 2j * math.pi * np.linspace(0, FMAX, 77)
    assert as_circuit(made, route).wave_matrix(s) == pytest.approx(route.wave_matrix(s), abs=0.005)


def test_a_fit_solves_its_model_at_few_frequencies():
    parts, (near, far) = traces(2, 3, 1)
    modalspice.build(model := opaque(parts, *near, *far))
    assert sum(model.asked) < 130


@pytest.mark.slow
def test_a_short_bus_of_many_ports_and_little_loss_passes():
    parts, joints = traces(8, 0.1, 3, loss=0.02)
    assert modalspice.check(opaque(parts, *(node for joint in joints for node in joint))).passed


@pytest.mark.filterwarnings("ignore:.*fmax is only")
def test_a_track_is_written_for_an_audio_band():
    assert modalspice.check(own_route("plain", 3e3)).passed


def test_the_fits_own_poles_may_ask_for_more_samples(monkeypatch):
    def one_more(samples, _):
        return samples.with_more(np.array([0.5 + 1 / len(samples.omegas)]))

    monkeypatch.setattr(Samples, "with_resonances", one_more)
    assert worst_error(opaque([wire("a", "b", 0.4)], "a", "b"), np.linspace(0, FMAX, 100)) < 1
